"""python -m training FOLDER: make the weights from scratch, or go on from the checkpoint."""

import argparse
from pathlib import Path

import torch

from solvers.priors.learned.network import WEIGHTS
from training.export import exported
from training.schedule import PHASES, Trainer


def main() -> None:
    parser = argparse.ArgumentParser("python -m training", description=__doc__)
    parser.add_argument("photographs", type=Path, help="the folder of the GB82 image set")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int, default=2, choices=(1, 2), help="same result")
    parser.add_argument("--checkpoint", type=Path, default=Path("build/training.pt"))
    parser.add_argument("--output", type=Path, default=WEIGHTS)
    parser.add_argument(
        "--start", type=Path, help="take the last phase, from the earlier ones' weights"
    )
    arguments = parser.parse_args()
    torch.set_num_threads(1)  # the trainer has threads of its own
    for path in arguments.checkpoint, arguments.output:
        path.parent.mkdir(parents=True, exist_ok=True)
    try:
        trainer = Trainer(arguments.photographs, arguments.seed, arguments.threads)
        if arguments.checkpoint.exists():
            trainer.load(arguments.checkpoint)
        elif arguments.start:
            trainer.skip_to_last_phase(arguments.start)
    except ValueError as error:
        parser.error(str(error))
    trainer.train(arguments.checkpoint, len(PHASES) - (not arguments.start))
    if arguments.start:
        trainer.blend_with(arguments.start)
    arguments.output.write_bytes(exported(trainer.network))


if __name__ == "__main__":
    main()
