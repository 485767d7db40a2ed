"""The options that several commands share."""

import argparse
import json
import math
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from csgui.api import ALL_FRAMES, Opened, instrument_options, open_input
from csgui.errors import InputError
from csgui.experiment.instruments import SIMULATIONS
from csgui.experiment.masks import MASKS
from csgui.experiment.picture import Picture
from csgui.experiment.run import Run
from csgui.files.reading import SETTINGS, flag
from csgui.files.samples import SAMPLES, SCANS
from csgui.files.scripts import parse_setting
from csgui.files.sources import Reading, choose_mask
from solvers import METHODS

INPUT_HELP = (
    f"a picture, measurements, a saved experiment, or sample:NAME ({', '.join([*SAMPLES, *SCANS])})"
)


def add_plugin(parser: Any) -> None:
    parser.add_argument(
        "--plugin", action="append", metavar="FILE", help="load solvers from this Python file"
    )


def add_reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the input").add_argument
    for name, setting in SETTINGS.items():
        if setting.metavar:
            add(flag(name), metavar=setting.metavar, help=setting.help)
        else:
            add(flag(name), action="store_true", help=setting.help)


def add_experiment(parser: argparse.ArgumentParser) -> Any:
    """Everything about one input and its runs. Returns the group for the choice of solvers."""
    parser.add_argument("input", metavar="INPUT", help=INPUT_HELP)
    parser.add_argument("--json", action="store_true", help="print the results as one JSON object")
    add_reading(parser)
    add = parser.add_argument_group("sampling").add_argument
    add("--sensing", choices=SIMULATIONS, help="what is measured (default: dct)")
    add(
        "--mask",
        metavar="KIND|FILE",
        help=f"{', '.join(MASKS)}, or a picture, white where measured",
    )
    add("--ratio", type=float, metavar="R", help="the share that is measured (default: 0.25)")
    add(
        "--noise",
        type=float,
        metavar="SIGMA",
        help="noise, as a share of the range (default: none added; found in measured data)",
    )
    add("--seed", type=int, metavar="N", help="for the mask and the noise (default: 0)")
    for option in instrument_options().values():
        add(flag(option.name), type=option.check, metavar="VALUE", help=option.help)
    group = parser.add_argument_group("solving", f"Solvers: {', '.join(METHODS)}.")
    add = group.add_argument
    add(
        "--prior",
        metavar="NAME",
        help="haar, db4 or another wavelet, shift-haar, tv, patch-dct or learned",
    )
    add("--levels", type=int, default=4, metavar="L", help="wavelet levels (default: 4)")
    add("--strength", type=float, default=1.0, metavar="S", help="multiplies the prior's weight")
    add("--shifts", type=int, default=1, metavar="N", help="average over N shifted wavelet bases")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="see `csgui solvers NAME`")
    add_plugin(group)
    return group


def reading(arguments: argparse.Namespace) -> Reading:
    if arguments.frame == ALL_FRAMES:
        raise InputError("only `csgui reconstruct` takes all frames; give the number of one")
    return Reading(**{name: getattr(arguments, name) for name in SETTINGS})


def solver_options(arguments: argparse.Namespace) -> dict[str, str]:
    return dict(map(parse_setting, arguments.set))


def sampling(arguments: argparse.Namespace) -> dict[str, Any]:
    given = {name: getattr(arguments, name) for name in ("sensing", "ratio", "noise", "seed")}
    own = {name: getattr(arguments, name) for name in instrument_options()}
    return given | {"mask": choose_mask(arguments.mask), "options": own}


def opened(arguments: argparse.Namespace) -> Opened:
    return open_input(arguments.input, reading(arguments), **sampling(arguments))


def warn(runs: Sequence[Run]) -> None:
    """Why runs ended early, and the reasons to distrust them, each once."""
    said = (text for run in runs for text in (run.message, *run.warnings) if text)
    for text in dict.fromkeys(said):
        print(f"csgui: {text}", file=sys.stderr)


def notes(opened: Opened) -> list[str]:
    """What was assumed in reading the input, and in modelling it."""
    source = opened.source
    said = list(dict.fromkeys((*source.notes, *opened.acquisition.notes)))
    if isinstance(source, Picture) and source.missing is not None:
        said.append(f"filled in {source.missing.sum():,} missing or NaN pixels")
    if source.frames > 1:
        said.append(f"frame {source.frame} of 0 to {source.frames - 1}")
    return said


def for_json(numbers: Mapping[str, Any]) -> dict[str, Any]:
    """JSON has no infinity."""
    return {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in numbers.items()
    }


def record(run: Run) -> dict[str, Any]:
    more = {"shape": run.image.shape, "settings": run.settings, "warnings": run.warnings}
    return for_json(run.numbers()) | run.settings | more


def print_json(value: dict[str, Any]) -> None:
    json.dump(value, sys.stdout)
    print()


def print_table(head: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(head, *rows, strict=True)]
    for first, *rest in (head, *rows):
        cells = (cell.rjust(width) for cell, width in zip(rest, widths[1:], strict=True))
        print(first.ljust(widths[0]), *cells, sep="  ")
