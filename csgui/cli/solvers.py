"""List the solvers, or describe one of them with its options."""

import argparse

from csgui.cli import options
from csgui.io.plugins import load_plugins
from csgui.settings.recipe import Recipe
from solvers import METHODS


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME")
    options.add_plugin(parser)


def run(arguments: argparse.Namespace) -> int:
    load_plugins(arguments.plugin)
    if not arguments.name:
        for method in METHODS.values():
            print(f"{method.name:12} {method.summary}")
        return 0
    method = Recipe(arguments.name).method
    print(*filter(None, (f"{method.title}: {method.summary}", method.reference)), sep="\n")
    print("\nOptions, for --set KEY=VALUE:")
    for option in method.all_options:
        default = method.picture_options.get(option.name, option.default)
        shown = (
            "" if default is None or option.name == "tol" else f"; default {str(default).lower()}"
        )
        print(f"  {option.name:20} {option.help} ({option.accepts}{shown})")
    return 0
