"""What a scene is, and what the scenes share."""

from collections.abc import Callable
from typing import NamedTuple

from csgui.errors import InputError
from csgui.lessons.facts import Facts
from csgui.lessons.figure import Figure
from csgui.lessons.lesson_file import LessonStep
from csgui.settings.recipe import TUNING
from csgui.settings.sampling import Sampling
from solvers import Option

PICTURE_KEYS = ("picture", "size", *Sampling.declared(), *TUNING)
SIGNAL_KEYS = ("n", "m", "k", "ensemble", "signal", "noise", "seed")
Visit = tuple[float, ...]


class View(NamedTuple):
    figure: Figure
    facts: Facts
    experiment: LessonStep | None = None  # to open elsewhere, if the step's own keys do not say it
    visit: Visit | None = None  # what it adds to the trail


class Scene(NamedTuple):
    """`show` takes the step, and the values of `options` and of `extras` as keywords."""

    show: Callable[..., View]
    is_of_signals: bool
    options: tuple[Option, ...]
    extras: tuple[str, ...]  # keys that hold lists; "trail" is the visits so far

    @property
    def keys(self) -> set[str]:
        shared = SIGNAL_KEYS if self.is_of_signals else PICTURE_KEYS
        own = (option.name for option in self.options)
        return {*shared, *own, *self.extras, "solvers"} - {"trail"}


SCENES: dict[str, Scene] = {}
Show = Callable[..., View]


def scene(
    name: str, *options: Option, signals: bool = False, extras: tuple[str, ...] = ()
) -> Callable[[Show], Show]:
    def register(show: Show) -> Show:
        SCENES[name] = Scene(show, signals, options, extras)
        return show

    return register


def labelled(labels: object, usual: list[str]) -> list[str]:
    """A step's `labels`, and the usual titles for the runs that have none."""
    if not isinstance(labels, list | tuple):
        raise InputError("labels is a list of texts")
    return [*map(str, labels), *usual[len(labels) :]][: len(usual)]
