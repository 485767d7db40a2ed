"""Where data came from."""

from dataclasses import dataclass


@dataclass(frozen=True, eq=False, kw_only=True)
class Provenance:
    notes: tuple[str, ...] = ()  # what was assumed in reading them
    frames: int = 1
    frame: int = 0
    arrays: tuple[str, ...] = ()  # all that the file offers, this one first
