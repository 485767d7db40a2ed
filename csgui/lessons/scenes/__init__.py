"""The scenes. Each turns the keys of a step into a figure and its live numbers."""

from csgui.lessons.scenes import (
    aliasing,
    geometry,
    instruments,
    measuring,
    methods,
    pictures,
    polytope,
    signals,
    sparsity,
)
from csgui.lessons.scenes.base import SCENES, View

__all__ = [
    "SCENES",
    "View",
    "aliasing",
    "geometry",
    "instruments",
    "measuring",
    "methods",
    "pictures",
    "polytope",
    "signals",
    "sparsity",
]
