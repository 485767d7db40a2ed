"""A step as its reader has left it, and all that is on the screen then."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from csgui.errors import InputError, as_input_error
from csgui.lessons.course import spans
from csgui.lessons.facts import Facts, brief, percent
from csgui.lessons.figure import Figure, without
from csgui.lessons.formulas import typeset
from csgui.lessons.lesson_file import Control, LessonStep
from csgui.lessons.prose import Paragraph, parse, plain
from csgui.lessons.scenes import SCENES
from csgui.lessons.scenes.base import Visit
from csgui.report.ticks import log_ticks

_LOG_STOPS, _LANDMARKS = 120, 5
_LONGEST_TRAIL = 2000


class Shown(NamedTuple):
    figure: Figure
    facts: Facts
    experiment: LessonStep
    visit: Visit | None


class Prose(NamedTuple):
    text: list[Paragraph]
    question: list[Paragraph]
    explanation: list[Paragraph]
    change: list[Paragraph]


@dataclass(frozen=True)
class StepState:
    step: LessonStep
    changes: Mapping[str, Any] = field(default_factory=dict)
    trail: tuple[Visit, ...] = ()
    guess: str | None = None  # "" if the reader only asked to be shown

    @property
    def is_asking(self) -> bool:
        return self.step.prediction is not None and self.guess is None

    @property
    def values(self) -> dict[str, Any]:
        """The scene's keys as they stand, with its defaults."""
        defaults = {option.name: option.default for option in SCENES[self.step.scene].options}
        return {**defaults, **self.step.entry, **self.changes}

    def changed(self, **changes: Any) -> "StepState":
        return replace(self, changes={**self.changes, **changes})

    def revealed(self, guess: str = "") -> "StepState":
        prediction = self.step.prediction
        return replace(self.changed(**prediction.then), guess=guess) if prediction else self

    def after(self, shown: Shown) -> "StepState":
        """With what was shown added to the trail."""
        if shown.visit is None or shown.visit in self.trail:
            return self
        return replace(self, trail=(*self.trail, shown.visit)[-_LONGEST_TRAIL:])

    def typeset(self) -> None:
        """The first formula is slow, so all are made ready before the prose is wanted."""
        for span in spans(self.step):
            if span.kind == "formula":
                typeset(span.text)

    def show(self) -> Shown:
        """Compute the scene. This may be slow, and can be cancelled through `csgui.progress`."""
        self.typeset()
        if self.step.lack:
            raise InputError(self.step.lack)
        scene, values = SCENES[self.step.scene], self.values | {"trail": self.trail}
        with as_input_error():
            step = self.step.changed(self.changes)
            own = {option.name: option.check(values[option.name]) for option in scene.options}
            view = scene.show(step, **own, **{key: values.get(key, ()) for key in scene.extras})
        asked = self.step.prediction
        figure = without(view.figure, step.hide, asked.veil if asked and self.is_asking else ())
        self.prose(view.facts)  # so that a number that does not exist is reported from here
        for control in step.control:
            stops(control, view.facts)
        return Shown(figure, view.facts, view.experiment or step, view.visit)

    def prose(self, facts: Facts | None) -> Prose:
        step, asked = self.step, self.step.prediction
        texts = (
            step.text,
            *((asked.question, asked.explanation) if asked else ("", "")),
            step.change,
        )
        return Prose(*(parse(text, facts) if step.version > 1 else plain(text) for text in texts))

    def readout(self, control: Control, facts: Facts) -> str:
        """What stands beside a control."""
        value = self.values.get(control.sets)
        if control.choices:
            return next((label for label, choice in control.choices if choice == value), "")
        name = control.shows or control.sets
        return str(facts[name] if name in facts else "" if value is None else brief(value, 4))


def stops(control: Control, facts: Facts) -> list[Any]:
    """The values that a control can take. They are whole if all its own numbers are."""
    if control.choices:
        return [value for _, value in control.choices]
    low, high = control.low, control.high
    if isinstance(high, str):
        if not isinstance(facts.get(high), float):
            raise InputError(f"a control ends at {high!r}, which is no number of its scene")
        high = max(round(facts[high]), low)
    if control.by:
        count = min(int((high - low) / control.by + 1e-9), 10_000)
        return [round(low + number * control.by, 10) for number in range(count + 1)]
    rounded = (float(f"{value:.2g}") for value in np.geomspace(low, high, _LOG_STOPS))
    is_whole = isinstance(low, int) and isinstance(high, int)
    inner = {round(value) if is_whole else value for value in rounded}
    return sorted({low, high} | {value for value in inner if low < value < high})


def landmarks(control: Control, values: Sequence[float], readout: str) -> dict[int, str]:
    """Texts for the round ones among an uneven slider's values, by their places."""
    if control.by or control.shows:  # what stands beside it is then another quantity
        return {}
    low, high = np.log10([values[0], values[-1]])
    rounds = (10**place for place, _ in log_ticks(low, high, _LANDMARKS))
    write = percent if readout.endswith("%") else brief
    return {int(abs(np.subtract(values, each)).argmin()): str(write(each)) for each in rounds}
