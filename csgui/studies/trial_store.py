"""A study's folder: its settings, and one line for each finished trial."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path

from csgui.errors import InputError
from csgui.io.atomic import PathLike, cannot_write, make_folder, write_text
from csgui.settings.recipe import Recipe
from csgui.studies import STUDIES
from csgui.studies.study import Done, Plan, Study, StudyResults
from csgui.studies.trials import Outcome, study_picture

STORED = "study.json", "trials.jsonl"
_VERSION = 1
_FIELDS = {"number", "error", "products", "iterations", "seconds"}


def digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()


def plugins_of(plan: Plan) -> list[Path]:
    return [file.path for each in plan.solvers for file in Recipe.parse(each).plugins]


def _files(plan: Plan) -> list[Path]:
    return [file for file in (*plugins_of(plan), Path(plan.picture)) if file.is_file()]


def identity(study: Study, plan: Plan) -> str:
    """All that the outcomes depend on, including the contents of the user's files."""
    settings = asdict(plan) | ({"picture": "file"} if Path(plan.picture).is_file() else {})
    del settings["whole"]  # it only adds trials, so one folder serves with it and without
    contents = list(map(digest, _files(plan)))
    return json.dumps(
        {"version": _VERSION, "study": study.name, **settings, "files": contents}, indent=1
    )


def read_plan(folder: PathLike, picture: str = "") -> tuple[Study, Plan]:
    """What a folder holds. It knows a picture of the user's only by contents, so name that."""
    path = Path(folder, "study.json")
    try:
        stored = json.loads(path.read_bytes())
        if stored["version"] != _VERSION:
            raise InputError(f"{path} was written by a later version of csgui")
        study, is_file = STUDIES[stored["study"]], stored["picture"] == "file"
        if is_file and not (Path(picture).is_file() and digest(Path(picture)) in stored["files"]):
            raise InputError("that study ran on a picture file: open the picture, then the study")
        return study, study.plan(
            bool(stored["full"]),
            trials=int(stored["trials"]),
            seed=int(stored["seed"]),
            solvers=tuple(map(str, stored["solvers"])) or None,
            deltas=tuple(map(float, stored["deltas"])) or None,
            picture=picture if is_file else str(stored["picture"]) or None,
        )
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, OverflowError, RecursionError):
        raise InputError(f"{path} is missing or damaged, so this is no study's folder") from None


class TrialStore:
    """Appending a line is the only write, so an interruption costs one trial at most."""

    def __init__(self, folder: PathLike, study: Study, plan: Plan) -> None:
        self.study, self.plan, self.folder = study, plan, Path(folder)
        self.trials = list(study.trials(plan))
        study_picture.cache_clear()  # the user's file may have changed
        # A study's problems grow as it goes, so each solver's last is its largest.
        self.largest = list({trial.solver: trial for trial in self.trials}.values())
        for trial in self.largest:
            trial.check()
        self.digests = {file: digest(file) for file in _files(plan)}
        self.outcomes: dict[int, Outcome] = {}
        self._lines, self._position = self.folder / "trials.jsonl", 0

    def claim(self) -> None:
        """Start the folder, or check that it holds this very study."""
        wanted, path = identity(self.study, self.plan), make_folder(self.folder) / "study.json"
        if not path.exists() and not self._lines.exists():
            write_text(path, wanted)
            return
        try:
            stored = json.loads(path.read_bytes())
            differing = [
                name for name, value in json.loads(wanted).items() if stored[name] != value
            ]
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                f"{path} is missing or damaged, so this folder cannot be resumed"
            ) from None
        if differing:
            raise InputError(
                f"{self.folder} holds a study with other settings "
                f"({', '.join(differing)}); choose another folder"
            )

    def refresh(self) -> bool:
        """Read the lines that have been added, and say whether there were any."""
        before = len(self.outcomes)
        if self._lines.exists():
            with self._lines.open("rb") as file:
                file.seek(self._position)
                for line in file:
                    if line.endswith(b"\n"):
                        self._position += len(line)
                        self._take(line)
        return len(self.outcomes) > before

    def _take(self, line: bytes) -> None:
        try:
            outcome = json.loads(line)
        except ValueError:  # torn by an interruption; that trial will run again
            return
        if (
            isinstance(outcome, dict)
            and outcome.keys() >= _FIELDS
            and outcome["number"] in range(len(self.trials))
        ):
            self.outcomes[outcome["number"]] = outcome

    def add(self, number: int, outcome: Outcome) -> None:
        self.outcomes[number] = outcome = {"number": number, **outcome}
        try:
            with self._lines.open("ab") as file:
                is_torn = file.tell() > self._position
                file.write(b"\n" * is_torn + json.dumps(outcome).encode() + b"\n")
                self._position = file.tell()
        except OSError as error:
            raise cannot_write(self._lines, error) from None

    @property
    def done(self) -> Done:
        return [(self.trials[number], self.outcomes[number]) for number in sorted(self.outcomes)]

    def record(self) -> StudyResults:
        return StudyResults(self.study, self.plan, self.done, len(self.trials))
