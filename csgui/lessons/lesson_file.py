"""Lessons: TOML files of steps that set up experiments. docs/teaching.md has the keys.

This reads what all steps share. `csgui.lessons.course` checks them against their scenes.
"""

import math
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, NamedTuple

from csgui.data.signals import SignalSettings
from csgui.errors import InputError
from csgui.instruments.acquire import check_names
from csgui.io.atomic import PathLike
from csgui.io.protection import note_input
from csgui.io.samples import PREFIX, assets
from csgui.report.curves import CLOCKS, CURVES
from csgui.report.display import ERROR_STYLES, as_sentences
from csgui.settings.recipe import TUNING, Recipe
from csgui.settings.sampling import Sampling
from solvers import Option

_LARGEST = 2**20
_MOST_STOPS = 10_000
_MOST_CONTROLS, _MOST_CHOICES = 2, 6
_CHOICES = (
    Option("picture", str, "sample:phantom", ""),
    Option("size", int, None, "", 1),
    Option("text", str, "", ""),
    Option("change", str, "", ""),
    Option("keep", float, 0.05, "", 0.001, 1),
    Option("angle", float, 30.0, ""),
    # How version 1 sets up the workbench beside its text.
    Option("controls", str, None, "", choices=("sampling", "prior", "solvers", "problem")),
    Option("view", str, "picture", "", choices=("picture", "wavelets", "spectrum")),
    Option("errors", str, "absolute", "", choices=ERROR_STYLES),
    Option("curve", str, "relative_error", "", choices=tuple(CURVES)),
    Option("clock", str, "products", "", choices=tuple(CLOCKS)),
    Option("tool", str, None, "", choices=("paint", "erase")),
    Option("paused", bool, False, ""),
)
_FIRST_SCENES = ("pictures", "signal", "largest", "balls")


class Control(NamedTuple):
    """A slider from `low` to `high`, or buttons for `choices`, that sets one key of its step."""

    sets: str
    label: str
    shows: str = ""  # the live number beside it, if that is not named as the key is
    low: float = 0
    high: float | str = 1  # or the name of a live number
    by: float | None = None  # None: by a constant factor
    plays: bool = False
    choices: tuple[tuple[str, Any], ...] = ()  # labels and values


class Prediction(NamedTuple):
    question: str
    answers: tuple[str, ...]
    right: str
    explanation: str
    veil: tuple[str, ...]  # the parts of the figure that would give it away
    then: Mapping[str, Any]  # the keys that change with the reveal


@dataclass(frozen=True)
class LessonStep:
    scene: str
    text: str  # what to look at
    change: str  # what to try
    controls: str | None
    picture: str
    size: int | None
    sampling: Sampling
    signal: SignalSettings
    recipes: tuple[Recipe, ...]
    view: str
    errors: str
    curve: str
    clock: str
    tool: str | None
    paused: bool
    keep: float
    angle: float
    version: int = 1  # in which text is plain, and pictures and signals come with the workbench
    headline: str = ""
    control: tuple[Control, ...] = ()
    prediction: Prediction | None = None
    hide: tuple[str, ...] = ()
    entry: Mapping[str, Any] = field(default_factory=dict, compare=False)  # as written
    folder: Path = Path()

    @property
    def lack(self) -> str:
        """Why its solvers cannot run with what is installed, as a sentence, or else nothing."""
        reasons = filter(None, (recipe.prior_type.missing() for recipe in self.recipes))
        return as_sentences(list(reasons)[:1])

    def changed(self, changes: Mapping[str, Any]) -> "LessonStep":
        return read_step({**self.entry, **changes}, self.folder, self.version)


@dataclass(frozen=True)
class Lesson:
    title: str
    steps: tuple[LessonStep, ...]
    terms: Mapping[str, str] = field(default_factory=dict, compare=False)


def refuse_unknown(entry: Mapping[str, Any], known: set[str], what: str = "it") -> None:
    if unknown := entry.keys() - known:
        raise InputError(f"{what} has the unknown key {min(unknown)!r}")


def _text(entry: Mapping[str, Any], key: str, default: str | None = None) -> str:
    if not isinstance(value := entry.get(key, default), str):
        raise InputError(f"{key} must be given as text")
    return value


def texts(entry: Mapping[str, Any], key: str) -> tuple[str, ...]:
    values = entry.get(key, [])
    if not isinstance(values, list) or not all(isinstance(each, str) for each in values):
        raise InputError(f"{key} is a list of texts")
    return tuple(values)


def _table(entry: Mapping[str, Any], key: str) -> dict[str, Any]:
    if not isinstance(table := entry.get(key, {}), dict):
        raise InputError(f"{key} is a table, such as {{ a = 1 }}")
    return table


def _tables(entry: Mapping[str, Any], key: str, heading: str) -> list[dict[str, Any]]:
    tables = entry.get(key, [])
    if not isinstance(tables, list) or not all(isinstance(each, dict) for each in tables):
        raise InputError(f"each {key} begins with [[{heading}]]")
    return tables


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)


def _control(entry: Mapping[str, Any]) -> Control:
    known = {"sets", "label", "shows", "from", "to", "by", "plays", "choices"}
    refuse_unknown(entry, known, "a control")
    sets = _text(entry, "sets")
    named = Control(sets, _text(entry, "label", sets), _text(entry, "shows", ""))
    if choices := _table(entry, "choices"):
        if len(choices) > _MOST_CHOICES:
            raise InputError(f"a control may have {_MOST_CHOICES} choices at most")
        return named._replace(choices=tuple(choices.items()))
    low, high, by = entry.get("from", math.nan), entry.get("to", math.nan), entry.get("by")
    if not _is_number(low) or not (isinstance(high, str) or (_is_number(high) and low < high)):
        raise InputError(f"the control of {sets} needs choices, or a `from` below a `to`")
    if by is None and low <= 0:
        raise InputError(f"the control of {sets} needs `by`, or a `from` above 0")
    length = 0 if isinstance(high, str) else high - low
    if by is not None and not (_is_number(by) and by > length / _MOST_STOPS):
        raise InputError(f"the `by` of {sets} must be above 0, and give at most 10,000 stops")
    return named._replace(low=low, high=high, by=by, plays=bool(entry.get("plays")))


def _prediction(entry: Mapping[str, Any]) -> Prediction:
    refuse_unknown(entry, set(Prediction._fields), "its prediction")
    answers, right = texts(entry, "answers"), _text(entry, "right")
    if right not in answers or len(answers) > _MOST_CHOICES:
        raise InputError(f"a prediction has up to {_MOST_CHOICES} answers, and `right` is one")
    question, explanation = _text(entry, "question"), _text(entry, "explanation", "")
    veil, then = texts(entry, "veil"), _table(entry, "then")
    return Prediction(question, answers, right, explanation, veil, then)


def _staging(entry: Mapping[str, Any]) -> dict[str, Any]:
    """The fields that came with version 2."""
    controls = tuple(map(_control, _tables(entry, "control", "step.control")))
    if len(controls) > _MOST_CONTROLS:
        raise InputError(f"a step may have {_MOST_CONTROLS} controls at most")
    prediction = _table(entry, "prediction")
    return {
        "headline": _text(entry, "headline", ""),
        "control": controls,
        "prediction": _prediction(prediction) if prediction else None,
        "hide": texts(entry, "hide"),
    }


def _names(settings: type) -> set[str]:
    return {each.name for each in fields(settings)}


def _chosen(settings: type, entry: Mapping[str, Any]) -> Any:
    return settings(**{name: entry[name] for name in _names(settings) & entry.keys()})


def read_step(entry: dict[str, Any], folder: Path, version: int = 1) -> LessonStep:
    scene = Option("scene", str, "pictures", "", choices=_FIRST_SCENES * (version == 1))
    values: dict[str, Any] = {
        option.name: option.check(entry.get(option.name)) for option in (scene, *_CHOICES)
    }
    if version == 1:
        settings = SignalSettings if values["scene"] == "signal" else Sampling
        idle = "claims", "is_noiseless"  # a lesson simulates, so its noise is always known
        refuse_unknown(entry, {*values, *_names(settings), "solvers", *TUNING, *idle})
    else:
        values |= _staging(entry)
    if not values["picture"].startswith(PREFIX):
        values["picture"] = str(folder / values["picture"])
    if not isinstance(solvers := entry.get("solvers", []), list):
        raise InputError('solvers is a list, such as ["rone-l1", "fista:shift-haar"]')
    shared = {name: entry.get(name) for name in TUNING}
    return LessonStep(
        **values,
        sampling=check_names(_chosen(Sampling, entry)),
        signal=_chosen(SignalSettings, entry),
        recipes=tuple(Recipe.parse(solver, shared=shared) for solver in solvers),
        version=version,
        entry=entry,
        folder=folder,
    )


def read_lesson(path: PathLike) -> Lesson:
    path, where = Path(path), ""
    note_input(path)
    try:
        if path.stat().st_size > _LARGEST:
            raise InputError("a lesson may have 1 MiB at most")
        raw = path.read_bytes()
        document = tomllib.loads(
            raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        )
        if not isinstance(document.get("title"), str) or not document.get("step"):
            raise InputError("a lesson needs a title and at least one [[step]]")
        stated = document.get("format")  # version 1 ignored it, so it may be anything there
        if (version := max(stated, 1) if isinstance(stated, int) else 1) > 2:
            raise InputError(f"its format {version} needs a newer csgui")
        table = _table(document, "terms") if version > 1 else {}
        terms, steps = {term: _text(table, term) for term in table}, []
        for number, entry in enumerate(_tables(document, "step", "step"), 1):
            where = f", step {number}"
            steps.append(read_step(entry, path.parent, version))
    except UnicodeDecodeError:
        raise InputError(f"{path.name}: this is not UTF-8 text; save the lesson as UTF-8") from None
    except (OSError, ValueError, TypeError, AttributeError) as error:
        raise InputError(f"{path.name}{where}: {getattr(error, 'strerror', error)}") from None
    return Lesson(document["title"], tuple(steps), terms)


def bundled_lessons() -> list[Path]:
    return sorted((assets() / "lessons").glob("*.toml"))
