"""The options that several commands share."""

import argparse
import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from csgui.data.picture import Picture
from csgui.data.run import Run
from csgui.errors import InputError
from csgui.instruments import SIMULATIONS, instrument_options
from csgui.instruments.masks import MASKS
from csgui.instruments.samples import SCANS
from csgui.io.samples import SAMPLES
from csgui.pipeline import ALL_FRAMES, Opened, settings_from
from csgui.report.tables import aligned
from csgui.settings import Settings
from csgui.settings.declaration import Setting, flag, parse_option
from csgui.settings.reading import Reading
from csgui.settings.recipe import Recipe
from csgui.settings.sampling import Sampling
from solvers import METHODS
from solvers.priors import PRIORS

INPUT_HELP = (
    f"a picture, measurements, a saved experiment, or sample:NAME ({', '.join([*SAMPLES, *SCANS])})"
)


def add_plugin(parser: Any) -> None:
    parser.add_argument(
        "--plugin",
        action="append",
        metavar="FILE",
        help="a Python file with solvers, priors or instruments",
    )


def add_overwrite(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--overwrite", action="store_true", help="let an output replace an input")


def _parsed(name: str, setting: Setting, text: str) -> Any:
    try:
        return text if (name, text) == ("frame", ALL_FRAMES) else setting.convert(name, text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def add_settings(parser: Any, settings: Mapping[str, Setting]) -> None:
    """A flag for each. All are None unless they are given."""
    named: dict[str, Mapping[str, object]] = {
        "sensing": SIMULATIONS,
        "mask": MASKS,
        "prior": PRIORS,
    }
    for name, setting in settings.items():
        help = setting.help.rstrip(".").replace("%", "%%")
        if name in named:
            help += f": {', '.join(named[name])}"
        elif type(setting.default) in (int, float):
            help += f" (default: {setting.default:g})"
        if setting.metavar:
            parser.add_argument(
                flag(name), type=partial(_parsed, name, setting), metavar=setting.metavar, help=help
            )
        else:
            action = "store_true" if setting.default is False else argparse.BooleanOptionalAction
            parser.add_argument(flag(name), action=action, default=None, help=help)


def add_reading(parser: argparse.ArgumentParser) -> None:
    add_settings(parser.add_argument_group("reading the input"), Reading.declared())


def add_experiment(parser: argparse.ArgumentParser, *, many: bool = False) -> Any:
    """Everything about one input and its runs. Returns the group of the flags for solving."""
    parser.add_argument("input", metavar="INPUT", help=INPUT_HELP)
    parser.add_argument("--json", action="store_true", help="print the results as one JSON object")
    add_overwrite(parser)
    add_reading(parser)
    add_settings(group := parser.add_argument_group("sampling"), Sampling.declared())
    for option in instrument_options().values():
        group.add_argument(flag(option.name), type=option.check, metavar="VALUE", help=option.help)
    group = parser.add_argument_group("solving", f"Solvers: {', '.join(METHODS)}.")
    shown = {name: each for name, each in Recipe.declared().items() if name != "solver" or not many}
    add_settings(group, shown)
    group.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="see `csgui solvers NAME`"
    )
    add_plugin(group)
    return group


def settings(arguments: argparse.Namespace, *, takes_all_frames: bool = False) -> Settings:
    if arguments.frame == ALL_FRAMES and not takes_all_frames:
        raise InputError("only `csgui reconstruct` takes all frames; give the number of one")
    options = dict(map(parse_option, getattr(arguments, "set", ())))
    return settings_from(vars(arguments), options)


def warn(runs: Sequence[Run]) -> None:
    """Why runs ended early, and the reasons to distrust them, each once."""
    for trace in dict.fromkeys(run.traceback for run in runs if run.traceback):
        print(trace, file=sys.stderr)
    say(text for run in runs for text in (run.message, *run.warnings) if text)


def say(warnings: Iterable[str]) -> None:
    for text in dict.fromkeys(warnings):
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
    return for_json(run.numbers()) | run.setup() | run.settings | more


def print_json(value: dict[str, Any]) -> None:
    json.dump(value, sys.stdout)
    print()


def print_table(head: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    print(aligned(head, rows))
