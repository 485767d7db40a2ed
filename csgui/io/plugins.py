"""Other people's solvers, priors and instruments, from a Python file or a model file."""

import hashlib
import importlib
import os
import sys
import types
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from csgui.data.instrument import Simulation
from csgui.errors import InputError, located
from csgui.instruments import SIMULATIONS
from csgui.io.atomic import PathLike, real_path
from csgui.io.protection import note_input
from csgui.settings.origins import ORIGINS, Origin
from csgui.settings.own_priors import MODEL_SUFFIX, from_model
from solvers import METHODS, Method
from solvers.priors import PRIORS
from solvers.priors.declaration import PriorType

Extension = Method | PriorType | Simulation

_ROLES: dict[str, tuple[type, dict[str, Any]]] = {
    "solver": (Method, METHODS),
    "prior": (PriorType, PRIORS),
    "instrument": (Simulation, SIMULATIONS),
}
_BUILT_IN = {role: dict(table) for role, (_, table) in _ROLES.items()}
_IMPORTED_BEFORE: dict[Path, frozenset[str]] = {}  # the modules, by the folder of a plugin
_ADDED: list[str] = []  # to `sys.path`, the latest first


def load_plugin(path: PathLike) -> list[Extension]:
    """Run a Python file, and make the solvers, priors and instruments that it declares known.

    It can import the modules beside it. Loading it again replaces what it declared. Like any
    script, it can do whatever its author wrote.

    Parameters
    ----------
    path : path
        A Python file that uses `solvers.method`, `csgui.denoiser`, `csgui.transform` or
        `csgui.instrument`. An ONNX file is loaded as a prior, under its file's name.

    Returns
    -------
    list
        Its declarations, the solvers first. Each has a `name`.

    Examples
    --------
    >>> import csgui
    >>> [method.name for method in csgui.load_plugin("mine.py")]  # doctest: +SKIP
    ['heavy-ball']
    """
    note_input(path := real_path(path))
    if path.suffix.lower() == MODEL_SUFFIX:
        values: list[Any] = [from_model(path)]
        origin = Origin.of(path)
    else:
        values, origin = _run(path)
    found: list[tuple[str, Any]] = [
        (role, value)
        for role, (kind, _) in _ROLES.items()
        for value in values
        if isinstance(value, kind) and value is not _BUILT_IN[role].get(value.name)  # type: ignore[attr-defined]
    ]
    if not found:
        raise InputError(
            f"{path.name} declares no solver, prior or instrument; use @solvers.method(NAME), "
            "@csgui.denoiser(NAME) or @csgui.instrument(NAME)"
        )
    for role, value in found:
        if value.name in _BUILT_IN[role]:
            raise InputError(
                f"{path.name} calls its {role} {value.name}, which is the name of a built-in one"
            )
    for role, name in [key for key, old in ORIGINS.items() if old.path == path]:
        del ORIGINS[role, name]
        _ROLES[role][1].pop(name, None)
    for role, value in found:
        _ROLES[role][1][value.name], ORIGINS[role, value.name] = value, origin
    return [value for _, value in found]


def _run(path: Path) -> tuple[list[Any], Origin]:
    """The values that the file leaves, and the digests of what was run."""
    module = types.ModuleType(f"csgui_plugin_{hashlib.sha256(bytes(path)).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    _open_folder(path.parent)
    # A cached compilation would hide an edit that was made within the same second.
    wrote_none, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        exec(compile(source := path.read_bytes(), path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load the plugin {path.name}: {located(error)}") from error
    finally:
        sys.dont_write_bytecode = wrote_none
    neighbours = tuple(map(Origin.of, _neighbours(path.parent).values()))
    return list(vars(module).values()), Origin(path, hashlib.sha256(source).hexdigest(), neighbours)


def _open_folder(folder: Path) -> None:
    """Let a plugin import afresh from its folder: after packages, before other plugins."""
    for each in _IMPORTED_BEFORE:
        for name in _neighbours(each):
            del sys.modules[name]
    _IMPORTED_BEFORE.setdefault(folder, frozenset(sys.modules))
    if str(folder) in _ADDED or str(folder) not in sys.path:
        _ADDED[:] = dict.fromkeys([str(folder), *_ADDED])
        sys.path[:] = [*(each for each in sys.path if each not in _ADDED), *_ADDED]
    importlib.invalidate_caches()


def _neighbours(folder: Path) -> dict[str, Path]:
    """The Python modules that were imported from a plugin's folder since it was first opened."""
    found = {}
    for name, module in list(sys.modules.items()):
        top = name.partition(".")[0]
        if top not in _IMPORTED_BEFORE[folder] and isinstance(module, types.ModuleType):
            file = Path(str(vars(module).get("__file__")))
            is_beside = file == folder / f"{top}.py" or file.is_relative_to(folder / top)
            if is_beside and file.suffix == ".py" and file.is_file():
                found[name] = file
    return found


def reload_edited() -> dict[Path, InputError]:
    """Load anew each plugin whose file has changed. It returns why some could not be loaded."""
    failures = {}
    for origin in dict.fromkeys(ORIGINS.values()):
        try:
            if origin.is_edited:
                load_plugin(origin.path)
        except InputError as error:
            failures[origin.path] = error
    return failures


def load_plugins(plugins: PathLike | Iterable[PathLike] | None) -> list[Extension]:
    """Load one file or several."""
    paths = [plugins] if isinstance(plugins, str | os.PathLike) else plugins or ()
    return [each for path in paths for each in load_plugin(path)]
