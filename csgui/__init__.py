"""Compressed-sensing image reconstruction. Importing this package imports no Qt.

The solvers are imported when they are first needed, so that `csgui --help` answers at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from csgui.errors import AmbiguousError, InputError, SolverError

if TYPE_CHECKING:
    from csgui.api import reconstruct
    from csgui.data.picture import Picture
    from csgui.data.run import Run
    from csgui.io.plugins import load_plugin
    from csgui.io.sources import load_image
    from csgui.recon.uncertainty import ErrorEstimate, estimate_error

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
    "ErrorEstimate": "csgui.recon.uncertainty",
    "Picture": "csgui.data.picture",
    "Run": "csgui.data.run",
    "estimate_error": "csgui.recon.uncertainty",
    "load_image": "csgui.io.sources",
    "load_plugin": "csgui.io.plugins",
    "reconstruct": "csgui.api",
}
_SUBPACKAGES = ("api",)  # reachable after a plain `import csgui`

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
