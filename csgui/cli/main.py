"""The `csgui` command."""

import argparse
import io
import sys
from collections.abc import Sequence
from typing import NoReturn

from csgui import __version__
from csgui.cli import compare, reconstruct, solvers, study, window
from csgui.errors import InputError, SolverError, describe

_COMMANDS = {"reconstruct": reconstruct, "compare": compare, "study": study, "solvers": solvers}
_OVERVIEW = """commands:
  csgui [FILE]                                   open the window
  csgui reconstruct INPUT -o OUT                 one run, no display needed
  csgui compare INPUT --solvers a,b,c -o DIR     several runs, with a figure and a report
  csgui study NAME -o DIR                        one of the papers' experiments
  csgui solvers [NAME]                           the solvers, or one solver's options

Each takes --help."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message)


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a console's code page may lack ℓ or ×
            stream.reconfigure(errors="replace")
    name = words.pop(0) if words and words[0] in _COMMANDS else None
    command = _COMMANDS[name] if name else window
    parser = _Parser(
        prog=f"csgui {name}" if name else "csgui",
        description=command.__doc__,
        epilog=None if name else _OVERVIEW,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"csgui {__version__}")
    command.declare(parser)
    try:
        return int(command.run(parser.parse_args(words)))
    except (InputError, SolverError) as error:
        print(f"csgui: {describe(error)}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        print("csgui: there is not enough memory; try a smaller --size", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("csgui: interrupted", file=sys.stderr)
        return 130
