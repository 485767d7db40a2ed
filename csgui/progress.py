"""How slow work says how far it is, and learns that it is no longer wanted."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

Item = TypeVar("Item")


class Cancelled(BaseException):
    """Unwinds cancelled work. Like KeyboardInterrupt, it passes `except Exception`."""


@dataclass
class Progress:
    """Shared by the work and by whoever waits for it."""

    share: float | None = None  # None while it is not known
    is_cancelled: bool = False

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Receive what this thread reports meanwhile."""
        token = _watcher.set(self)
        try:
            yield
        finally:
            _watcher.reset(token)


_watcher: ContextVar[Progress | None] = ContextVar("watcher", default=None)


def report(share: float | None = None) -> None:
    """A point at which work can be cancelled. With nobody watching, it does nothing."""
    if watcher := _watcher.get():
        if watcher.is_cancelled:
            raise Cancelled
        if share is not None:
            watcher.share = share


def counted(items: Sequence[Item], start: float = 0.0, end: float = 1.0) -> Iterator[Item]:
    """The items, reported as the stretch of the work from `start` to `end`."""
    for number, item in enumerate(items):
        report(start + (end - start) * number / len(items))
        yield item
