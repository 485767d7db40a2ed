"""Dataclasses that a .csgui file can hold."""

from typing import ClassVar

from csgui.arrays import Array
from csgui.errors import InputError

TRANSIENT = {"transient": True}  # the metadata of a field that no file holds


class Storable:
    """A frozen dataclass that a .csgui file stores field by field, under the name `kind`.

    Fields may be arrays, numbers, text, None, and tuples or dataclasses of these. Their types are
    checked on loading; whatever else must hold is for `check` to say.
    """

    kind: ClassVar[str]
    kinds: ClassVar[dict[str, type["Storable"]]] = {}

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            Storable.kinds[cls.kind] = cls

    def check(self) -> None:
        """Raise InputError if the fields, which came from a file, do not fit together."""


def expect(name: str, array: Array | None, kinds: str, *shapes: tuple[int, ...]) -> None:
    """Require one of NumPy's `kinds` and, if any are given, one of `shapes`. None passes."""
    if array is not None and (
        array.dtype.kind not in kinds or (shapes and array.shape not in shapes)
    ):
        raise InputError(f"{name} has the wrong shape or type")
