"""Lessons: TOML files of steps that set up experiments. docs/teaching.md has the keys."""

import tomllib
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from csgui.errors import InputError
from csgui.experiment.curves import CLOCKS, CURVES
from csgui.experiment.display import ERROR_STYLES
from csgui.experiment.settings import Recipe, Sampling
from csgui.experiment.signals import SignalSettings
from csgui.files.atomic import PathLike
from csgui.files.samples import PREFIX, assets
from csgui.files.scripts import parse_solver
from solvers import Option

_LARGEST = 2**20
_CHOICES = (
    Option("scene", str, "pictures", "", choices=("pictures", "signal", "largest", "balls")),
    Option("controls", str, None, "", choices=("sampling", "prior", "solvers", "problem")),
    Option("view", str, "picture", "", choices=("picture", "wavelets", "spectrum")),
    Option("errors", str, "absolute", "", choices=ERROR_STYLES),
    Option("curve", str, "relative_error", "", choices=tuple(CURVES)),
    Option("clock", str, "products", "", choices=tuple(CLOCKS)),
    Option("tool", str, None, "", choices=("paint", "erase")),
    Option("paused", bool, False, ""),
    Option("picture", str, "sample:phantom", ""),
    Option("size", int, None, "", 1),
    Option("keep", float, 0.05, "", 0.001, 1),
    Option("angle", float, 30.0, ""),
    Option("text", str, "", ""),
    Option("change", str, "", ""),
)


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


@dataclass(frozen=True)
class Lesson:
    title: str
    steps: tuple[LessonStep, ...]


def read_step(entry: dict[str, Any], folder: Path) -> LessonStep:
    values: dict[str, Any] = {
        option.name: option.check(entry.get(option.name)) for option in _CHOICES
    }
    settings = SignalSettings if values["scene"] == "signal" else Sampling
    names = {field.name for field in fields(settings)}
    if unknown := entry.keys() - {*values, *names, "solvers", "strength", "claims"}:
        raise InputError(f"it has the unknown key {min(unknown)!r}")
    chosen = settings(**{name: entry[name] for name in names & entry.keys()})
    if not values["picture"].startswith(PREFIX):
        values["picture"] = str(folder / values["picture"])
    if not isinstance(solvers := entry.get("solvers", []), list):
        raise InputError('solvers is a list, such as ["rone-l1", "fista:shift-haar"]')
    return LessonStep(
        **values,
        sampling=chosen if isinstance(chosen, Sampling) else Sampling(),
        signal=chosen if isinstance(chosen, SignalSettings) else SignalSettings(),
        recipes=tuple(
            parse_solver(solver, shared={"strength": entry.get("strength")}) for solver in solvers
        ),
    )


def read_lesson(path: PathLike) -> Lesson:
    path, where = Path(path), ""
    try:
        if path.stat().st_size > _LARGEST:
            raise InputError("a lesson may have 1 MiB at most")
        raw = path.read_bytes()
        document = tomllib.loads(
            raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        )
        if not isinstance(document.get("title"), str) or not document.get("step"):
            raise InputError("a lesson needs a title and at least one [[step]]")
        steps = []
        for number, entry in enumerate(document["step"], 1):
            where = f", step {number}"
            steps.append(read_step(entry, path.parent))
    except UnicodeDecodeError:
        raise InputError(f"{path.name}: this is not UTF-8 text; save the lesson as UTF-8") from None
    except (OSError, ValueError, TypeError, AttributeError) as error:
        raise InputError(f"{path.name}{where}: {getattr(error, 'strerror', error)}") from None
    return Lesson(document["title"], tuple(steps))


def bundled_lessons() -> list[Path]:
    return sorted((assets() / "lessons").glob("*.toml"))
