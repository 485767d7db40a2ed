"""The course of training. It is counted in rounds, each seeded by its number, so it can resume."""

import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from training.examples import Example, any_example, make_example
from training.export import load_exported
from training.network import Refiner
from training.pictures import Pictures
from training.unrolled import Batch, errors, loss


class Phase(NamedTuple):
    rounds: int
    passes: int
    side: int  # of a patch
    batch: int
    rates: tuple[float, float]  # at its start and at its end, as shares of the highest
    is_drill: bool = False
    is_wide: bool = False  # with blur, spokes and projections


# Denoising teaches what pictures look like much sooner than the real task does. Then few passes
# teach that task cheaply, and more passes on larger patches finish it. The last phase adds the
# instruments whose examples are slow to make.
PHASES = (
    Phase(60, 1, 64, 8, (1.0, 0.7), is_drill=True),
    Phase(42, 3, 64, 8, (0.7, 0.61)),
    Phase(50, 4, 64, 8, (0.61, 0.25)),
    Phase(22, 6, 96, 4, (0.25, 0.0)),
    Phase(70, 6, 96, 4, (0.25, 0.0), is_wide=True),
)
_KEPT = 0.3  # with less, the pictures that are kept apart are denoised worse than before
_RATE = 3e-3
_DECAY = 0.03
_STEPS = 100  # in a round
_USES = 4  # of each example, mirrored differently: making one costs as much as learning from it
_PARTS = 2  # of a batch, for threads to share; PyTorch's own threads spin whenever one must wait
_REPORT_EVERY = 10  # rounds


class Trainer:
    def __init__(self, folder: Path, seed: int, threads: int) -> None:
        torch.manual_seed(seed)
        self.network, self.rounds_done, self._seed = Refiner(), 0, seed
        self._pictures = Pictures(folder, seed)
        apart, random = Pictures(folder, seed, apart=True), np.random.default_rng(seed)
        self._apart = [any_example(random, apart, 96) for _ in range(160)]
        self._weights = weights = list(self.network.parameters())
        self._threads = ThreadPoolExecutor(
            threads, initializer=torch.set_num_threads, initargs=(1,)
        )
        self._optimisers = (
            torch.optim.Muon(
                [w for w in weights if w.ndim == 2],
                _RATE,
                _DECAY,
                0.9,
                adjust_lr_fn="match_rms_adamw",
            ),
            torch.optim.AdamW([w for w in weights if w.ndim != 2], _RATE, weight_decay=_DECAY),
        )

    def save(self, path: Path) -> None:
        states = [part.state_dict() for part in (self.network, *self._optimisers)]
        torch.save((self._seed, self.rounds_done, states), path.with_suffix(".part"))
        path.with_suffix(".part").replace(path)

    def load(self, path: Path) -> None:
        seed, self.rounds_done, states = torch.load(path, weights_only=True)
        if seed != self._seed:
            raise ValueError(f"{path} was made with the seed {seed}")
        for part, state in zip((self.network, *self._optimisers), states, strict=True):
            part.load_state_dict(state)

    def skip_to_last_phase(self, weights: Path) -> None:
        """Take the network from an exported file, in the place of the earlier phases."""
        load_exported(self.network, weights.read_bytes())
        self.rounds_done = sum(phase.rounds for phase in PHASES[:-1])

    def blend_with(self, weights: Path) -> None:
        """Move back towards the weights that the last phase began with, which denoise better.

        Wortsman et al., "Robust Fine-Tuning of Zero-Shot Models".
        """
        load_exported(earlier := Refiner(), weights.read_bytes())
        with torch.no_grad():
            for weight, old in zip(self._weights, earlier.parameters(), strict=True):
                weight.lerp_(old, _KEPT)

    def train(self, checkpoint: Path, phases: int) -> None:
        plan = [(phase, number) for phase in PHASES[:phases] for number in range(phase.rounds)]
        for phase, number in plan[self.rounds_done :]:
            began, gain = time.process_time(), self._round(phase, number)
            self.rounds_done += 1
            self.save(checkpoint)
            spent = time.process_time() - began
            print(
                f"round {self.rounds_done}/{len(plan)}: {gain:+.2f} dB, {spent:.1f} s", flush=True
            )
            if self.rounds_done % _REPORT_EVERY == 0:
                print("kept apart:", self._report(phase.passes), flush=True)

    def _round(self, phase: Phase, number: int) -> float:
        random = np.random.default_rng([self._seed, 2, self.rounds_done])
        count = _STEPS * phase.batch // _USES
        examples = [
            any_example(random, self._pictures, phase.side)
            if phase.is_wide
            else make_example(random, self._pictures, phase.side, phase.is_drill)
            for _ in range(count)
        ]
        order = np.concatenate([random.permutation(count) for _ in range(_USES)])
        gains = []
        for step, chosen in enumerate(order.reshape(_STEPS, _PARTS, -1)):
            batches = [
                Batch([examples[i] for i in part], int(random.integers(16))) for part in chosen
            ]
            results = self._threads.map(self._gradients, batches, [phase.passes] * _PARTS)
            found, gradients = zip(*results, strict=True)
            for weight, *parts in zip(self._weights, *gradients, strict=True):
                weight.grad = torch.stack(parts).mean(0)
            torch.nn.utils.clip_grad_norm_(self._weights, 1.0, error_if_nonfinite=True)
            share = np.interp(number + step / _STEPS, (0, phase.rounds), phase.rates)
            for optimiser in self._optimisers:
                optimiser.param_groups[0]["lr"] = _RATE * float(share)
                optimiser.step()
            gains.append(_gain(torch.cat(found, 1)))
        return float(np.mean(gains))

    def _gradients(self, batch: Batch, passes: int) -> tuple[Tensor, tuple[Tensor, ...]]:
        found = errors(self.network, batch, passes)
        return found.detach(), torch.autograd.grad(loss(found), self._weights)

    @torch.no_grad()
    def _report(self, passes: int) -> str:
        """The median gain over the start, in dB, for each kind of instrument."""
        kinds: dict[str, list[Example]] = defaultdict(list)
        for example in self._apart:
            kinds[example.kind].append(example)
        return ", ".join(
            f"{kind} {_gain(errors(self.network, Batch(examples), passes)):+.2f}"
            for kind, examples in sorted(kinds.items())
        )


def _gain(found: Tensor) -> float:
    return float(10 * torch.log10((found[0] + 1e-9) / (found[-1] + 1e-9)).detach().quantile(0.5))
