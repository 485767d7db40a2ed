"""No output takes the place of an input, or of another output.

Readers name each file that they open, and writers each file that they will write. Within
`guarding`, whichever of the two comes second is refused.
"""

import os
import sys
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from csgui.errors import InputError, ReplacesInputError

PathLike = str | os.PathLike[str]


class _Guard(NamedTuple):
    inputs: set[str]
    outputs: dict[Hashable, PathLike]  # by `_identity`
    overwrite: bool


_guard: ContextVar[_Guard | None] = ContextVar("guard", default=None)


@contextmanager
def guarding(overwrite: bool | None = False, inputs: set[str] | None = None) -> Iterator[None]:
    """Protect what this thread reads. `inputs` are the absolute paths read so far, and grow."""
    token = _guard.set(_Guard(set() if inputs is None else inputs, {}, bool(overwrite)))
    try:
        yield
    finally:
        _guard.reset(token)


def _identity(path: PathLike) -> Hashable:
    """The same for all names of one file: through links, or in another case."""
    try:
        status = os.stat(path)
        if status.st_ino:
            return status.st_dev, status.st_ino
    except (OSError, ValueError):
        pass
    real = os.path.realpath(path)
    return real.casefold() if sys.platform in ("win32", "darwin") else real


def note_input(path: PathLike) -> None:
    """Say that a file is being read."""
    if guard := _guard.get():
        guard.inputs.add(os.path.abspath(path))
        if not guard.overwrite and (output := guard.outputs.get(_identity(path))):
            raise ReplacesInputError(output)


def plan_outputs(*paths: PathLike) -> None:
    """Say which files one piece of work will write, before it starts."""
    planned: dict[Hashable, PathLike] = {}
    for path in paths:
        if (identity := _identity(path)) in planned:
            raise InputError(f"two outputs would be written to {path}; give each its own name")
        planned[identity] = path
    guard = _guard.get()
    if not guard or guard.overwrite:
        return
    guard.outputs.update(planned)
    if any(map(os.path.exists, paths)):
        for identity in map(_identity, tuple(guard.inputs)):
            if identity in planned:
                raise ReplacesInputError(planned[identity])
