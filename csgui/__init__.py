"""Compressed-sensing image reconstruction. Importing this package imports no Qt."""

from csgui.api import reconstruct
from csgui.errors import AmbiguousError, InputError, SolverError
from csgui.experiment.picture import Picture
from csgui.experiment.run import Run
from csgui.files.plugins import load_plugin
from csgui.files.sources import load_image

__version__ = "1.0.0"
__all__ = [
    "AmbiguousError",
    "InputError",
    "Picture",
    "Run",
    "SolverError",
    "load_image",
    "load_plugin",
    "reconstruct",
]
