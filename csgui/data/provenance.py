"""Where data came from."""

from dataclasses import dataclass

from csgui.data.geometry import Geometry


@dataclass(frozen=True, eq=False, kw_only=True)
class Provenance:
    notes: tuple[str, ...] = ()  # what was assumed in reading them
    frames: int = 1
    frame: int = 0
    arrays: tuple[str, ...] = ()  # all that the file offers, this one first
    geometry: Geometry | None = None  # of the whole image, before any crop
    warnings: tuple[str, ...] = ()  # reasons to doubt how they were read, as sentences
