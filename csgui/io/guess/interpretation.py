"""What a file is taken for, and why.

A `Kind` of data reads a file through an `Inquiry`, and makes each of its guesses with
`Inquiry.decide`. That is what lets the user's word override the guess, the command print it, and
the window offer the alternatives. The outcome is an `Interpretation`.
"""

import math
import os
import shlex
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from csgui.arrays import Array
from csgui.data.acquisition import Source
from csgui.errors import AmbiguousError, ChoiceError, InputError
from csgui.io.formats import open_contents
from csgui.io.formats.base import blaming, frame_index
from csgui.io.formats.contents import Contents, Entry, last_word
from csgui.settings.declaration import Given, as_arguments, flag, spelled
from csgui.settings.reading import Reading

T = TypeVar("T")
FRAMES = "frames"  # the role of an axis that stacks separate pictures
AS_STATED = "as told"
_MOST_ADVICE = 4


@dataclass(frozen=True)
class Decision:
    """One thing that was settled. The field of `Reading` with this name overrides it."""

    field: str
    value: Any
    statement: str  # what was taken, as a clause; empty if that goes without saying
    reason: str
    options: Mapping[Any, str]  # the values on offer, each with its statement; empty for any value

    def __str__(self) -> str:
        return f"{self.statement} ({self.reason})"


class Listed(NamedTuple):
    """One of the file's arrays, and what it is taken for."""

    name: str
    shape: tuple[int, ...]
    type: str
    role: str = ""  # empty if it is not used


class Axes(NamedTuple):
    """The axes longer than 1 of the main array, which `Reading.axes` names in this order."""

    places: tuple[int, ...]
    lengths: tuple[int, ...]
    roles: tuple[str, ...]
    allowed: tuple[str, ...]
    needed: tuple[str, ...] = ()


@dataclass(frozen=True)
class Interpretation:
    """Either `source`, or the `problem` that stopped the reading and all that was settled first."""

    arrays: tuple[Listed, ...] = ()
    decisions: tuple[Decision, ...] = ()
    axes: Axes | None = None
    fields: tuple[str, ...] = ()  # those of `Reading` that this kind of data heeds
    notes: tuple[str, ...] = ()  # the decisions and remarks, as the command prints them
    source: Source | None = None
    problem: InputError | None = None
    frames: int = 1

    def settled(self, reading: Reading) -> Reading:
        """`reading` with every guess made explicit, so that other frames are read the same way."""
        guesses = {each.field: each.value for each in self.decisions if each.value is not None}
        guesses |= {"coil_axis": None} if "axes" in guesses and "coil_axis" not in guesses else {}
        return replace(reading, **guesses)

    def require(self) -> Source:
        if self.source is None:
            raise self.problem or InputError("nothing was read")
        return self.source


@dataclass(frozen=True)
class Kind:
    """A kind of data. `claims` says why a file is of this kind, or returns None if it is not."""

    title: str  # completes "It holds …"
    claims: Callable[["Inquiry"], str | None]
    read: Callable[["Inquiry"], Source]
    fields: tuple[str, ...] = ()  # those of `Reading` that it heeds, beyond the common ones


def advice(remedies: Mapping[str, Mapping[str, Any]]) -> str:
    """Each case with the flags that suit it."""
    return "; ".join(
        f"if {case}, add {shlex.join(as_arguments(changes))}"
        for case, changes in list(remedies.items())[:_MOST_ADVICE]
    )


def doubt(question: str, remedies: Mapping[str, Mapping[str, Any]]) -> AmbiguousError:
    """The error that asks. `remedies` maps each case, the likeliest first, to changed fields."""
    return AmbiguousError(question, remedies, advice(remedies))


@dataclass
class Inquiry:
    """One reading of one file: what it holds, what the user said, and what is settled so far."""

    contents: Contents
    reading: Reading
    sensing: str | None = None
    others: ExitStack = field(default_factory=ExitStack)  # the files opened beside this one
    roles: dict[str, str] = field(default_factory=dict)
    findings: list[Decision | str] = field(default_factory=list)
    axes: Axes | None = None
    candidates: tuple[str, ...] = ()  # for the main array, the chosen one first
    frames: int = 1
    warnings: list[str] = field(default_factory=list)  # sentences, which come with every result

    def note(self, remark: str) -> None:
        """Say something that the user cannot change."""
        self.findings.append(remark)

    def once(self, step: Callable[["Inquiry"], T]) -> T:
        """A step that is the same for all frames. It is taken once, and says the same each time."""

        def take() -> tuple[T, "Inquiry"]:
            return step(own := replace(self, roles={}, findings=[])), own

        name = getattr(step, "func", step)
        found, own = self.contents.once(name, take, replace(self.reading, frame=0))
        self.roles |= own.roles
        self.findings += own.findings
        return found

    def decide(
        self,
        name: str,
        guess: T,
        reason: str,
        options: Mapping[T, str] | Callable[[T], str],
        *,
        sure: bool = True,
        quiet: bool = False,
    ) -> T:
        """The user's value for the field `name`, or else `guess`, which `reason` supports.

        `options` gives the statement for each value, as a table or a function. If the guess is not
        `sure`, the user is asked, and `reason` says what is unclear. A `quiet` decision is too
        plain to be printed.
        """
        is_stated = name in self.reading.overrides
        value: T = getattr(self.reading, name) if is_stated else guess
        table = {} if callable(options) else options
        if table and value not in table:
            raise InputError(
                f"{flag(name)} cannot be {spelled(value)} here; "
                f"it can be {', '.join(map(spelled, table))}"
            )
        statement = options(value) if callable(options) else options[value]
        said, why = "" if quiet else statement, AS_STATED if is_stated else reason
        self.findings.append(Decision(name, value, said, why, table))
        if not (sure or is_stated):
            cases = {value: statement, **table}
            raise doubt(reason, {case: {name: each} for each, case in cases.items()})
        return value

    def take(self, name: str, role: str) -> Entry:
        """Use the array `name`, and say what for."""
        self.roles[name] = role
        self.note(f"{name} is taken for {role}")
        return self.contents.entries[name]

    def choose_array(
        self, role: str, candidates: Sequence[str], usual: Collection[str] = ()
    ) -> str:
        """The main array: the one named, the only candidate, or the only one with a usual name."""
        entries, override = self.contents.entries, self.reading.array
        named = [name for name in candidates if last_word(name) in usual]
        likely = (
            self.contents.find(override, candidates)
            if override is not None
            else named or candidates
        )
        if not likely:
            raise InputError("it holds no array of numbers")
        name = likely[0]
        self.candidates = name, *(other for other in candidates if other != name)
        offered = {each: f"{each} is taken for {role}" for each in sorted(self.candidates)}
        reason = AS_STATED if override else "by its name" if named else "nothing else fits"
        if len(likely) > 1:
            self.findings.append(Decision("array", None, "", "several arrays fit", offered))
            listed = ", ".join(likely[:20]) + (", …" if len(likely) > 20 else "")
            raise ChoiceError(
                f"it holds several arrays ({listed}); choose one with --array", likely
            )
        if not entries[name].is_number:
            raise InputError(f"{name} does not hold numbers")
        self.roles[name] = role
        if len(entries) > 1:
            self.findings.append(Decision("array", name, offered[name], reason, offered))
        return name

    def decide_axes(
        self,
        shape: tuple[int, ...],
        guess: Mapping[int, str],
        reason: str,
        allowed: Sequence[str],
        *,
        needed: Sequence[str] = (),
        rivals: Iterable[Mapping[int, str]] = (),
    ) -> dict[str, int]:
        """The axis that has each role. Axes without one stack frames.

        `guess` maps axes to roles. With `rivals`, which are as likely, the user is asked.
        """
        places = tuple(a for a, n in enumerate(shape) if n > 1 or guess.get(a) in needed)
        lengths, override = tuple(shape[a] for a in places), self.reading.axes

        def listed(roles: Mapping[int, str]) -> tuple[str, ...]:
            return tuple(roles.get(axis, FRAMES) for axis in places)

        def statement(roles: tuple[str, ...]) -> str:
            counts = (f"{n} {role}" for n, role in zip(lengths, roles, strict=True))
            return f"the axes are {' × '.join(counts)}"

        roles = listed(guess) if override is None else override
        roles = tuple(roles[a] for a in places) if len(roles) == len(shape) else roles
        self.axes = Axes(places, lengths, listed(guess), (*allowed, FRAMES), tuple(needed))
        if len(roles) != len(places):
            raise InputError(f"--axes needs {len(places)} names, one for each axis of {lengths}")
        self.axes = self.axes._replace(roles=roles)
        _check_roles(roles, allowed, needed)
        is_plain = override is None and roles == ("rows", "columns")
        said = "" if is_plain else statement(roles)
        self.findings.append(Decision("axes", roles, said, AS_STATED if override else reason, {}))
        if override is None and (others := [*map(listed, rivals)]):
            raise doubt(reason, {statement(each): {"axes": each} for each in (roles, *others)})
        return {role: axis for axis, role in zip(places, roles, strict=True) if role != FRAMES}

    def frame(self, entry: Entry, axes: Sequence[int]) -> Array:
        """The frame that was asked for, with `axes` in this order. All others stack frames."""
        stack = [axis for axis in range(len(entry.shape)) if axis not in axes]
        lengths = tuple(entry.shape[axis] for axis in stack)
        self.frames = math.prod(lengths)
        return entry.part(
            axes, dict(zip(stack, frame_index(self.reading.frame, lengths), strict=True))
        )

    def companion(self, name: str, role: str, usual: Collection[str] = ()) -> Entry | None:
        """What the field `name` gives, or else the array beside the main one with a usual name."""
        if name in self.reading.overrides:
            entry = self.open(getattr(self.reading, name), role, usual)
            self.decide(name, None, "", lambda _: f"{role}: {describe_shape(entry.shape)} values")
            return entry
        found = self.contents.beside(next(iter(self.candidates), ""), usual)
        if found is None or found in self.roles:
            return None
        self.roles[found] = role
        self.decide(name, found, "by its name", lambda _: f"{found} is taken for {role}")
        return self.contents.entries[found]

    def open(self, given: str | Given, role: str, usual: Collection[str] = ()) -> Entry:
        """An array that the user gave: as values, by its name in this file, or as FILE[:ARRAY]."""
        if isinstance(given, Given):
            return Entry.of(given.values)
        if given in self.contents.entries and not os.path.exists(given):
            self.roles[given] = role
            return self.contents.entries[given]
        path, inner = split_name(given)
        with blaming(path):
            contents = self.others.enter_context(open_contents(path, 0, self.reading.decimal))
            return contents.entries[contents.only(inner, usual, given)]

    def listed(self) -> tuple[Listed, ...]:
        return tuple(
            Listed(name, entry.shape, entry.type, self.roles.get(name, ""))
            for name, entry in self.contents.entries.items()
        )

    def notes(self) -> tuple[str, ...]:
        return tuple(str(each) for each in self.findings if isinstance(each, str) or each.statement)


def split_name(name: str) -> tuple[Path, str | None]:
    """FILE or FILE:ARRAY as the file and the array. BART names its files without a suffix."""
    file, _, inner = name.rpartition(":")
    if not os.path.exists(name) and os.path.isfile(file):
        return Path(file), inner
    is_bare = not os.path.exists(name) and os.path.exists(f"{name}.cfl")
    return Path(f"{name}.cfl" if is_bare else name), None


def describe_shape(shape: Sequence[int]) -> str:
    """Without the trailing ones that pad BART's shapes."""
    last = max([1, *np.flatnonzero(np.not_equal(shape, 1))])
    return "×".join(map(str, shape[: last + 1])) or "1"


def _check_roles(roles: Sequence[str], allowed: Sequence[str], needed: Sequence[str]) -> None:
    for role in roles:
        if role not in (*allowed, FRAMES):
            raise InputError(f"an axis is one of {', '.join((*allowed, FRAMES))}, not {role!r}")
        if role != FRAMES and roles.count(role) > 1:
            raise InputError(f"only one axis can hold the {role}")
    for role in needed:
        if role not in roles:
            raise InputError(f"one of the axes must hold the {role}")
