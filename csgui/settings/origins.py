"""Which files of a user's the loaded solvers, priors and instruments came from."""

import hashlib
from pathlib import Path
from typing import NamedTuple


class Digest(NamedTuple):
    """What a run records of a file. A path may name a person, so it is left out."""

    file: str
    sha256: str


class Origin(NamedTuple):
    path: Path
    sha256: str
    neighbours: tuple["Origin", ...] = ()  # the modules beside it that it imported

    @classmethod
    def of(cls, path: Path) -> "Origin":
        with path.open("rb") as file:
            return cls(path, hashlib.file_digest(file, "sha256").hexdigest())

    @property
    def digests(self) -> tuple[Digest, ...]:
        return tuple(Digest(each.path.name, each.sha256) for each in (self, *self.neighbours))

    @property
    def is_edited(self) -> bool:
        """A file that is gone is not: what was loaded from it still stands."""
        files = (each for each in (self, *self.neighbours) if each.path.is_file())
        return any(Origin.of(each.path).sha256 != each.sha256 for each in files)


ORIGINS: dict[tuple[str, str], Origin] = {}  # by "solver", "prior" or "instrument", and the name
