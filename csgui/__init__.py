"""Compressed-sensing image reconstruction. Importing this package imports no Qt.

The solvers are imported when they are first needed, so that `csgui --help` answers at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from csgui.errors import AmbiguousError, InputError, SolverError

if TYPE_CHECKING:
    from csgui.api import reconstruct
    from csgui.experiment.picture import Picture
    from csgui.experiment.run import Run
    from csgui.experiment.uncertainty import ErrorEstimate, estimate_error
    from csgui.files.plugins import load_plugin
    from csgui.files.sources import load_image

__version__ = "1.0.0"
__all__ = [
    "AmbiguousError",
    "ErrorEstimate",
    "InputError",
    "Picture",
    "Run",
    "SolverError",
    "estimate_error",
    "load_image",
    "load_plugin",
    "reconstruct",
]

_HOMES = {
    "ErrorEstimate": "csgui.experiment.uncertainty",
    "Picture": "csgui.experiment.picture",
    "Run": "csgui.experiment.run",
    "estimate_error": "csgui.experiment.uncertainty",
    "load_image": "csgui.files.sources",
    "load_plugin": "csgui.files.plugins",
    "reconstruct": "csgui.api",
}
_SUBPACKAGES = ("api", "experiment", "files")  # reachable after a plain `import csgui`

if not TYPE_CHECKING:  # or mypy would accept any name

    def __getattr__(name: str) -> Any:
        if name not in (*_HOMES, *_SUBPACKAGES):
            raise AttributeError(f"module 'csgui' has no attribute {name!r}")
        import_module("csgui.api")
        if name in _HOMES:
            globals()[name] = getattr(import_module(_HOMES[name]), name)
        return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
