"""Errors that a person can act on."""

import itertools
import traceback
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

_PACKAGES = tuple(Path(__file__).parents[1] / name for name in ("csgui", "solvers"))


class InputError(ValueError):
    """A file, an array or a setting that cannot be used. The message names the cause.

    Parameters
    ----------
    message : str
        The cause, in one line.

    Examples
    --------
    >>> import csgui
    >>> try:
    ...     csgui.reconstruct("sample:phantom", ratio=2)
    ... except csgui.InputError as error:
    ...     print(error)
    ratio must be a number from 0 to 1, not 2
    """


class TooLargeError(InputError):
    """A problem past a limit. `longest` is a longer side, in pixels, at which it would fit."""

    def __init__(self, reason: str, longest: int | None = None, size: str = "") -> None:
        hint = f"; it would work at {size} pixels (--size {longest})" if longest else ""
        super().__init__(reason + hint)
        self.reason, self.longest, self.size = reason, longest, size

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.reason, self.longest, self.size)


class AmbiguousError(InputError):
    """A file that can be read in several ways, with too little evidence to choose.

    Parameters
    ----------
    question : str
        What is in doubt.
    remedies : mapping, optional
        Each case, in words and the likeliest first, with the keywords that select it.
    advice : str, optional
        The same for the command line; it is appended to the message.

    Examples
    --------
    >>> import csgui
    >>> error = csgui.AmbiguousError("it may be k-space", {"it is k-space": {"kspace": True}})
    >>> next(iter(error.remedies.values()))
    {'kspace': True}
    """

    def __init__(
        self,
        question: str,
        remedies: Mapping[str, Mapping[str, Any]] | None = None,
        advice: str = "",
    ) -> None:
        super().__init__(f"{question}: {advice}" if advice else question)
        self.question = question
        self.remedies = dict(remedies or {})


class ChoiceError(AmbiguousError):
    """A file that offers several arrays, of which none was chosen."""

    def __init__(self, message: str, choices: Sequence[str] = ()) -> None:
        super().__init__(message, {f"it is {name}": {"array": name} for name in choices})
        self.question, self.choices = "it holds several arrays", tuple(choices)


class ComplexDataError(AmbiguousError):
    """Complex values that may be k-space, where a picture was expected."""


class ReplacesInputError(InputError):
    """An output that is also read."""

    def __init__(self, path: object) -> None:
        super().__init__(
            f"{path} is an input; choose another name, or add --overwrite to replace it"
        )
        self.path = path

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.path,)


class NoSignalError(InputError):
    """A frame of measurements that are all zero."""


class SolverError(RuntimeError):
    """A solver raised an exception. Only its own run is lost.

    Parameters
    ----------
    message : str
        The solver's name, and the exception that it raised.

    Examples
    --------
    >>> import csgui
    >>> print(csgui.SolverError("mine failed: ZeroDivisionError"))
    mine failed: ZeroDivisionError
    """


@contextmanager
def as_input_error() -> Iterator[None]:
    """Report the ValueErrors of `solvers`, which knows nothing of csgui, as wrong input."""
    try:
        yield
    except InputError:
        raise
    except ValueError as error:
        raise InputError(str(error)) from None


def describe(error: BaseException) -> str:
    """One line that names the cause."""
    text = " ".join(str(error).split())
    if isinstance(error, InputError | SolverError):
        return text
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def _is_users(frame: traceback.FrameSummary) -> bool:
    """Whether it is in neither csgui, nor the standard library, nor an installed package."""
    path = Path(frame.filename)
    return not (
        any(path.is_relative_to(each) for each in (*_PACKAGES, Path(traceback.__file__).parent))
        or path.name.startswith("<frozen")
        or {"site-packages", "dist-packages"} & {*path.parts}
    )


def _users_frames(error: BaseException) -> list[traceback.FrameSummary]:
    """From where csgui called a user's code, down to the exception."""
    frames = traceback.extract_tb(error.__traceback__)
    return list(itertools.dropwhile(lambda frame: not _is_users(frame), frames))


def located(error: BaseException) -> str:
    """`describe`, and the last line of a user's code that led there."""
    frames = list(filter(_is_users, _users_frames(error)))
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return describe(error) + place


def trace_of(error: BaseException | None) -> str:
    """The traceback within a user's code, if any, with the files' names and not their folders."""
    if error is None or not (frames := _users_frames(error)):
        return ""
    short = [(Path(each.filename).name, each.lineno, each.name, each.line) for each in frames]
    lines = traceback.format_list(short)  # type: ignore[arg-type]
    return "".join(["Traceback (most recent call last):\n", *lines, describe(error)])


@contextmanager
def blaming_code(what: str) -> Iterator[None]:
    """Report an exception in a user's code, or a fault found in it, as wrong input."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        is_verdict = type(error) is ValueError and not _users_frames(error)
        raise InputError(f"{what}: {error if is_verdict else located(error)}") from error
