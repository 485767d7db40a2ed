"""The `csgui` command. Only the command that is asked for is imported."""

import argparse
import errno
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType
from typing import NoReturn

from csgui import __version__
from csgui.errors import InputError, SolverError, describe, trace_of
from csgui.io.protection import guarding

_COMMANDS = ("reconstruct", "compare", "study", "solvers")
_OVERVIEW = """Compressed-sensing image reconstruction: watch ℓ1 solvers rebuild a picture.

commands:
  csgui [FILE]                                   open the window
  csgui reconstruct INPUT -o OUT                 one run, no display needed
  csgui compare INPUT --solvers a,b,c -o DIR     several runs, with a figure and a report
  csgui study NAME -o DIR                        one of the papers' experiments
  csgui solvers [NAME]                           the solvers, or one solver's options

FILE and INPUT are a picture, measurements, a saved experiment, or a sample such as sample:camera.
Each named command takes --help. The window takes --plugin FILE, and the options that
`csgui reconstruct --help` lists under "reading the input"."""
_CLOSED_PIPE = 141  # what a shell reports for a program that SIGPIPE ended


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message)


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a console's code page may lack ℓ or ×
            stream.reconfigure(errors="replace")
    try:
        try:
            return _reported(list(sys.argv[1:] if arguments is None else arguments))
        finally:
            if sys.stdout:
                sys.stdout.flush()
    except OSError as error:
        if not _is_closed_pipe(error):
            raise
        nowhere = os.open(os.devnull, os.O_WRONLY)
        for stream in filter(None, (sys.stdout, sys.stderr)):
            os.dup2(nowhere, stream.fileno())  # Python flushes them once more as it exits
        return _CLOSED_PIPE


def _is_closed_pipe(error: OSError) -> bool:
    """As in `csgui solvers | head -1`. Windows calls that an invalid argument."""
    is_invalid = os.name == "nt" and error.errno == errno.EINVAL and error.filename is None
    return isinstance(error, BrokenPipeError) or is_invalid


def _reported(words: list[str]) -> int:
    """Run the command, and turn the errors that a person can act on into one line."""
    try:
        return _run(words)
    except (InputError, SolverError) as error:
        if trace := trace_of(error.__cause__):
            print(trace, file=sys.stderr)
        print(f"csgui: {describe(error)}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        print("csgui: there is not enough memory; try a smaller --size", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("csgui: interrupted", file=sys.stderr)
        return 130


def _run(words: list[str]) -> int:
    name = words.pop(0) if words and words[0] in _COMMANDS else None
    parser = _Parser(
        prog=f"csgui {name}" if name else "csgui",
        usage=None if name else "csgui [FILE | COMMAND] [options]",
        description=_OVERVIEW,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"csgui {__version__}")
    if not name:
        parser.parse_known_args(words)  # --help and --version end here
    command = _imported(f"csgui.cli.{name or 'window'}")
    parser.description = command.__doc__
    command.declare(parser)
    arguments = parser.parse_args(words)
    with guarding(getattr(arguments, "overwrite", False)):
        return int(command.run(arguments))


def _imported(name: str) -> ModuleType:
    """What a fresh process imports lives as long as it does, so the collector need not look."""
    if "numba" in sys.modules or not gc.isenabled():
        return import_module(name)
    gc.disable()
    try:
        return import_module(name)
    finally:
        gc.freeze()
        gc.enable()
