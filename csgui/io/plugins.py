"""Other people's solvers, from a Python file."""

import hashlib
import os
import sys
import types
from collections.abc import Iterable
from pathlib import Path

from csgui.errors import InputError, describe
from csgui.io.atomic import PathLike, real_path
from csgui.io.protection import note_input
from solvers import METHODS, Method

_BUILT_IN = dict(METHODS)
_ORIGINS: dict[str, Path] = {}


def load_plugin(path: PathLike) -> list[Method]:
    """Run a Python file, and add the methods that it declares to `solvers.METHODS`.

    Loading it again replaces them. Like any script, it can do whatever its author wrote.

    Parameters
    ----------
    path : path
        A Python file in which generators are declared with `solvers.method`.

    Returns
    -------
    list of Method
        The solvers in it.

    Examples
    --------
    >>> import csgui
    >>> [method.name for method in csgui.load_plugin("mine.py")]  # doctest: +SKIP
    ['heavy-ball']
    """
    note_input(path := real_path(path))
    module = types.ModuleType(f"csgui_plugin_{hashlib.sha256(bytes(path)).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    try:
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load the plugin {path.name}: {describe(error)}") from error
    found = [
        value
        for value in vars(module).values()
        if isinstance(value, Method) and value is not _BUILT_IN.get(value.name)
    ]
    if not found:
        raise InputError(
            f"{path.name} declares no solver; put @solvers.method(NAME) on a generator"
        )
    if taken := [method.name for method in found if method.name in _BUILT_IN]:
        raise InputError(
            f"{path.name} calls a solver {taken[0]}, which is the name of a built-in one"
        )
    METHODS.update({method.name: method for method in found})
    _ORIGINS.update({method.name: path for method in found})
    return found


def plugin_of(solver: str) -> Path | None:
    """The file that a solver was loaded from."""
    return _ORIGINS.get(solver)


def load_plugins(plugins: PathLike | Iterable[PathLike] | None) -> list[str]:
    """Load one file or several, and name the solvers in them."""
    paths = [plugins] if isinstance(plugins, str | os.PathLike) else plugins or ()
    return [method.name for path in paths for method in load_plugin(path)]
