"""How a setting is declared. Its keyword, flag, control and stored form all follow from that."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError, as_input_error
from solvers import Option
from solvers.declaration import Value

Convert = Callable[[str, Any], Any]  # (the field's name, a value or its text) to the value
Options = tuple[tuple[str, Value], ...]  # the values of `Option`s, sorted by name


class Slider(NamedTuple):
    """The useful range of a number, in the window. A `power` above 1 gives small values room."""

    low: float
    high: float
    decimals: int = 0
    suffix: str = ""
    power: float = 1


class Setting(NamedTuple):
    """What a field of a `Declared` dataclass says about itself."""

    title: str
    metavar: str  # empty for a switch; one with FILE in it names a file
    help: str
    convert: Convert
    default: Any = None
    choices: tuple[Any, ...] = ()  # those that the window offers
    slider: Slider | None = None
    priors: tuple[str, ...] = ()  # the kinds of prior that it applies to; empty for all


@dataclass(frozen=True)
class Declared:
    """Frozen settings. Each is validated on construction, and None stands for its default."""

    def __post_init__(self) -> None:
        with as_input_error():
            for name, each in self.declared().items():
                value = getattr(self, name)
                value = value if value is None else each.convert(name, value)
                object.__setattr__(self, name, each.default if value is None else value)
        if hasattr(self, "options"):
            given = (pair for pair in dict(self.options).items() if pair[1] is not None)
            object.__setattr__(self, "options", tuple(sorted(given)))

    @classmethod
    @cache
    def declared(cls) -> dict[str, Setting]:
        return {each.name: each.metadata["setting"] for each in fields(cls) if each.metadata}

    @property
    def values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.declared()}

    @property
    def overrides(self) -> dict[str, Any]:
        """The settings that differ from their defaults."""
        declared = self.declared()
        return {name: each for name, each in self.values.items() if each != declared[name].default}


def setting(*described: Any, **more: Any) -> Any:
    """A dataclass field. The arguments are those of `Setting`."""
    declared = Setting(*described, **more)
    return field(default=declared.default, metadata={"setting": declared})


def checked(kind: type, low: float = -math.inf, high: float = math.inf, **more: Any) -> Convert:
    return lambda name, value: Option(name, kind, None, "", low, high, **more).check(value)


def number(title: str, metavar: str, option: Option, **more: Any) -> Any:
    convert = checked(option.kind, option.low, option.high)
    return setting(title, metavar, option.help, convert, option.default, **more)


def switch(title: str, help: str, default: bool | None = False) -> Any:
    """With a default of None, it is on, off, or left to csgui."""
    return setting(title, "", help, checked(bool), default)


def one_of(title: str, help: str, *choices: str) -> Any:
    return setting(title, "|".join(choices), help, checked(str, choices=choices), choices=choices)


@dataclass(frozen=True, eq=False)
class Given:
    """An array in the place of a file. It compares by identity, so a `Reading` stays hashable."""

    values: Array


@dataclass(frozen=True)
class CustomMask:
    """A mask that was painted or read from a file. Unlike an array, it compares by value."""

    size: tuple[int, int]
    bits: bytes = field(repr=False)
    path: str | None = field(default=None, compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)  # what was assumed in reading it
    is_fitted: bool = field(default=True, compare=False)  # False: it may be transposed or shifted

    @classmethod
    def of(cls, mask: Array, path: str | None = None) -> "CustomMask":
        return cls((mask.shape[0], mask.shape[1]), np.packbits(mask).tobytes(), path)

    def array(self) -> Array:
        bits = np.unpackbits(np.frombuffer(self.bits, np.uint8), count=self.size[0] * self.size[1])
        return bits.reshape(self.size).astype(bool)


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def parse_option(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise InputError(f"an option is written KEY=VALUE, not {text!r}")
    return name.strip().replace("-", "_"), value.strip()


def spelled(value: object) -> str:
    """A field's value as it is typed."""
    if isinstance(value, tuple):
        return ",".join(map(spelled, value))
    return "an array" if isinstance(value, Given | CustomMask) else str(value)


def as_arguments(changes: Mapping[str, object]) -> list[str]:
    """The command's words for these settings."""
    words = []
    for name, value in changes.items():
        text = spelled(value)
        if isinstance(value, bool):
            words.append(flag(name if value else f"no_{name}"))
        elif text.startswith("-"):
            words.append(f"{flag(name)}={text}")
        else:
            words += flag(name), text
    return words
