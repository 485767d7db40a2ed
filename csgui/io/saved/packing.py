"""Dataclasses as JSON and named arrays, and back, checked against their type hints."""

import dataclasses
import types
import typing
from collections.abc import Callable, Collection
from typing import Any, TypeVar

import numpy as np

from csgui.arrays import Array
from csgui.data.storable import TRANSIENT
from csgui.errors import InputError

Record = TypeVar("Record")


def stored_fields(record: Any) -> list[dataclasses.Field[Any]]:
    return [each for each in dataclasses.fields(record) if each.metadata != TRANSIENT]


class Packer:
    """Collects the arrays of all that it packs. An array that occurs twice is kept once."""

    def __init__(self) -> None:
        self.arrays: dict[str, Array] = {}

    def fields(self, record: Any, place: str, leave_out: Collection[str] = ()) -> dict[str, Any]:
        names = (each.name for each in stored_fields(record) if each.name not in leave_out)
        return {name: self.value(getattr(record, name), f"{place}/{name}") for name in names}

    def value(self, value: Any, place: str) -> Any:
        if isinstance(value, np.ndarray):
            name = next((name for name, kept in self.arrays.items() if kept is value), place)
            self.arrays[name] = value
            return {"array": name}
        if dataclasses.is_dataclass(value):
            return self.fields(value, place)
        if isinstance(value, tuple):
            return [self.value(each, f"{place}/{number}") for number, each in enumerate(value)]
        return value.item() if isinstance(value, np.generic) else value


class Unpacker:
    """Rebuilds what a `Packer` packed. `load` gives an array by its name."""

    def __init__(self, load: Callable[[str], Array]) -> None:
        self._load = load

    def record(self, kind: type[Record], entry: Any, **known: Any) -> Record:
        """A field that `entry` lacks gets its default, so that fields can be added later."""
        if not isinstance(entry, dict):
            raise InputError(f"its entry for {kind.__name__} is missing or wrong")
        hints = typing.get_type_hints(kind)
        for field in stored_fields(kind):
            is_optional = field.default is not dataclasses.MISSING
            if field.name not in known and (field.name in entry or not is_optional):
                known[field.name] = self.field(entry, field.name, hints[field.name])
        return kind(**known)

    def field(self, entry: Any, name: str, hint: Any) -> Any:
        try:
            return self._value(entry[name], hint)
        except (KeyError, TypeError):
            raise InputError(f"its entry {name!r} is missing or wrong") from None

    def _value(self, value: Any, hint: Any) -> Any:
        """`value` as the type `hint`, or TypeError."""
        origin, parts = typing.get_origin(hint) or hint, typing.get_args(hint)
        if origin in (typing.Union, types.UnionType):
            return self._first_that_fits(value, parts)
        if hint == Array or origin is np.ndarray:
            return self._load(self._value(value["array"], str))
        if dataclasses.is_dataclass(origin) and isinstance(origin, type) and type(value) is dict:
            return self.record(origin, value)
        if hasattr(origin, "_fields") and isinstance(value, list):
            return origin(*map(self._value, value, typing.get_type_hints(origin).values()))
        if origin is tuple and isinstance(value, list):
            parts = parts[:1] * len(value) if parts[-1] is ... else parts
            if len(parts) == len(value):
                return tuple(map(self._value, value, parts))
        elif type(value) is origin or (hint is float and type(value) is int):
            return value
        raise TypeError

    def _first_that_fits(self, value: Any, hints: tuple[Any, ...]) -> Any:
        for hint in hints:
            try:
                return self._value(value, hint)
            except (KeyError, TypeError):
                continue
        raise TypeError
