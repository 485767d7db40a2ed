"""Opening lessons: those of version 1 are brought up to date, and all are checked."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path

from csgui.errors import InputError
from csgui.io.atomic import PathLike
from csgui.io.samples import assets
from csgui.lessons.lesson_file import Control, Lesson, LessonStep, read_lesson, refuse_unknown
from csgui.lessons.prose import Span, every_span
from csgui.lessons.scenes import SCENES

_LONGEST_SIGNAL = 4096
_OF_EVERY_STEP = {"scene", "headline", "text", "change", "control", "prediction", "hide", "claims"}
_FIRST_CONTROLS = {
    "largest": Control("keep", "Keep", low=0.001, high=1.0),
    "balls": Control("angle", "Turn the line", low=-180, high=180, by=1),
}


@cache
def glossary() -> dict[str, str]:
    return tomllib.loads((assets() / "glossary.toml").read_text("utf-8"))


def spans(step: LessonStep) -> Iterator[Span]:
    """All the markup of a step, whatever its numbers turn out to be."""
    if step.version > 1:
        asked = step.prediction
        for text in (
            step.text,
            step.change,
            *((asked.question, asked.explanation) if asked else ()),
        ):
            yield from every_span(text)


def needs_workbench(step: LessonStep) -> bool:
    """Version 1 speaks of the controls of Compare and of the lab, so these must be there."""
    return step.version == 1 and step.scene not in _FIRST_CONTROLS


def _check(step: LessonStep, terms: Mapping[str, str]) -> None:
    if step.scene not in SCENES:
        raise InputError(f"there is no scene {step.scene!r}; choose from {', '.join(SCENES)}")
    scene, then = SCENES[step.scene], step.prediction.then if step.prediction else {}
    refuse_unknown(step.entry, scene.keys | _OF_EVERY_STEP)
    reachable = [{}, then]
    for control in step.control:
        ends = [value for _, value in control.choices] or [control.low, control.high]
        is_live = not control.choices and isinstance(control.high, str)
        reachable += ({control.sets: end} for end in (ends[:1] if is_live else ends))
    for changes in reachable:
        refuse_unknown(changes, scene.keys, "what it sets")
        reached = step.changed(changes)
        if reached.signal.n > _LONGEST_SIGNAL:
            raise InputError(f"n may be {_LONGEST_SIGNAL:,} at most, since every entry is drawn")
        for option in scene.options:
            option.check(reached.entry.get(option.name))
    for span in spans(step):
        if span.kind == "term" and span.target not in terms:
            raise InputError(f"[{span.target}] is not explained; add it under [terms]")


def open_lesson(path: PathLike) -> Lesson:
    lesson, steps = read_lesson(path), []
    terms = glossary() | {term.lower(): meaning for term, meaning in lesson.terms.items()}
    for number, step in enumerate(lesson.steps, 1):
        try:
            if step.version > 1:
                _check(step, terms)
        except (ValueError, TypeError, AttributeError) as error:
            raise InputError(f"{Path(path).name}, step {number}: {error}") from None
        if step.version == 1 and step.scene in _FIRST_CONTROLS:
            step = replace(step, control=(_FIRST_CONTROLS[step.scene],))
        steps.append(replace(step, headline=step.headline or lesson.title))
    return Lesson(lesson.title, tuple(steps), terms)
