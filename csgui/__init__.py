"""Compressed-sensing image reconstruction. Importing this package imports no Qt.

The solvers are imported when they are first needed, so that `csgui --help` answers at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from csgui.errors import AmbiguousError, InputError, SolverError
from csgui.version import __version__ as __version__

if TYPE_CHECKING:
    from csgui.api import compare, reconstruct
    from csgui.data.picture import Picture
    from csgui.data.run import Run
    from csgui.instruments.custom import instrument
    from csgui.io.plugins import load_plugin
    from csgui.io.sources import load_image
    from csgui.recon.metrics import score
    from csgui.recon.uncertainty import ErrorEstimate, estimate_error
    from csgui.session import Comparison, open_experiment
    from csgui.settings.own_priors import denoiser, transform

__all__ = [
    "AmbiguousError",
    "Comparison",
    "ErrorEstimate",
    "InputError",
    "Picture",
    "Run",
    "SolverError",
    "compare",
    "denoiser",
    "estimate_error",
    "instrument",
    "load_image",
    "load_plugin",
    "open_experiment",
    "reconstruct",
    "score",
    "transform",
]

_HOMES = {
    "Comparison": "csgui.session",
    "ErrorEstimate": "csgui.recon.uncertainty",
    "Picture": "csgui.data.picture",
    "Run": "csgui.data.run",
    "compare": "csgui.api",
    "denoiser": "csgui.settings.own_priors",
    "estimate_error": "csgui.recon.uncertainty",
    "instrument": "csgui.instruments.custom",
    "load_image": "csgui.io.sources",
    "load_plugin": "csgui.io.plugins",
    "open_experiment": "csgui.session",
    "reconstruct": "csgui.api",
    "score": "csgui.recon.metrics",
    "transform": "csgui.settings.own_priors",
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
