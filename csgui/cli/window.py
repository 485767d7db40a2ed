"""Open the window."""

import argparse

from csgui.cli import options
from csgui.errors import InputError
from csgui.io.guess.interpretation import split_name
from csgui.io.plugins import load_plugins
from csgui.io.samples import PREFIX


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", metavar="FILE", help=options.INPUT_HELP)
    options.add_plugin(parser)
    options.add_reading(parser)


def run(arguments: argparse.Namespace) -> int:
    from csgui.qt.launch import launch

    plugins = [each.name for each in load_plugins(arguments.plugin)]
    name = arguments.file
    if name and not (name.startswith(PREFIX) or split_name(name)[0].exists()):
        raise InputError(f"{name}: no such file or command; see csgui --help")
    return launch(name, options.settings(arguments).reading, plugins)
