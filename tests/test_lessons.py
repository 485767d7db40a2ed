"""Every step of every bundled lesson runs, and each claim in its text is true of the result."""

import re
import tomllib
from dataclasses import replace

import numpy as np
import pytest

from csgui import InputError, load_image
from csgui.experiment.acquisition import acquire
from csgui.experiment.demonstrations import foot_at, keep_largest, least_norm_points
from csgui.experiment.run import complete
from csgui.experiment.settings import CustomMask, Recipe
from csgui.experiment.signals import support_errors
from csgui.files.lessons import bundled_lessons, read_lesson, read_step
from solvers.theory import phase_transition

STEPS = [
    pytest.param(path.parent, entry, id=f"{path.stem}-{number}")
    for path in bundled_lessons()
    for number, entry in enumerate(tomllib.loads(path.read_text("utf-8"))["step"], 1)
]


def facts(entry, folder):
    """What a claim may speak of."""
    step = read_step(entry, folder)
    if step.scene == "balls":
        l1, l2 = least_norm_points(foot_at(step.angle))
        zeros = {name: (z.real == 0) + (z.imag == 0) for name, z in (("l1", l1), ("l2", l2))}
        return {"l1": l1, "zeros": zeros}
    picture = load_image(step.picture).shrunk(step.size or 10**6)
    if step.scene == "largest":
        return {"psnr": keep_largest(picture, step.keep).psnr}
    subject = step.signal.draw() if step.scene == "signal" else acquire(picture, step.sampling)
    recipes = {"zero-filled": Recipe("zero-filled")}
    recipes |= dict(zip(entry["solvers"], step.recipes, strict=True))
    runs = {name: complete(subject, recipe) for name, recipe in recipes.items()}
    readers = {
        "psnr": lambda run: run.psnr,
        "error": lambda run: run.relative_error,
        "residual": lambda run: run.residual,
        "products": lambda run: run.products,
        "iterations": lambda run: run.iterations,
        "norm": lambda run: abs(run.image).sum(),
        "wrong": lambda run: sum(map(len, support_errors(run.image, subject.original))),
        "certified": is_certified,
    }
    found = {key: {name: read(run) for name, run in runs.items()} for key, read in readers.items()}
    found["norm"]["truth"] = abs(subject.original).sum()
    found["support"] = {
        name: supports(subject, recipe) for name, recipe in recipes.items() if step.paused
    }
    found["limit"] = phase_transition(step.signal.m / step.signal.n) * step.signal.m
    if step.scene == "pictures":
        found["dab"] = lambda place: (
            dab_gain(picture, subject, place) - found["psnr"]["zero-filled"]
        )
    return found


def supports(subject, recipe):
    seen = []
    complete(subject, recipe, lambda job: seen.append(np.count_nonzero(job.driver.x)))
    return seen


def is_certified(run):
    p, x = run.certificate, run.image
    return p is not None and abs(p).max() < 1 + 1e-9 and abs(p * x - abs(x)).max() < 1e-9


def dab_gain(picture, taken, place):
    rows, columns = np.indices(taken.mask.shape) / len(taken.mask)
    mask = CustomMask.of(taken.mask | (np.hypot(rows - place, columns - place) < 0.05))
    return complete(
        acquire(picture, replace(taken.sampling, mask=mask)), Recipe("zero-filled")
    ).psnr


def test_there_are_seven_lessons():
    assert [len(read_lesson(path).steps) > 1 for path in bundled_lessons()] == [True] * 7


@pytest.mark.parametrize(("folder", "entry"), STEPS)
def test_claims_hold(folder, entry):
    words, before = " ".join(f"{entry['text']} {entry['change']}".split()), facts(entry, folder)
    for claim in entry["claims"]:
        assert claim["says"] in words
        now = facts(entry | claim["after"], folder) if "after" in claim else before
        shown = {name: value for name, value in now.items() if name in claim["holds"]}
        assert eval(claim["holds"], {"before": before, **now}), (claim["says"], shown)
    # No figure in decibels may go unchecked.
    for figure in re.findall(r"\d+ dB", words):
        assert any(figure in claim["says"] for claim in entry["claims"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("title = ", "Invalid value"),
        ('title = "x"', "at least one"),
        ('title = "x"\n[[step]]\nratio = 7', "step 1: ratio"),
        ('title = "x"\n[[step]]\nraito = 0.2', "unknown key 'raito'"),
        ('title = "x"\n[[step]]\nsolvers = ["nope"]', "unknown solver"),
        ('title = "x"\n[[step]]\nsolvers = "fal"', "is a list"),
        ('title = "x"\n[[step]]\nscene = "signal"\nn = 1000000000', "n must be"),
        ('title = "x"\n[[step]]\nscene = "signal"\nk = 2.5', "k must be"),
    ],
)
def test_a_faulty_lesson_names_its_fault(tmp_path, text, cause):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_lesson(tmp_path / "mine.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_lesson_opens_as_editors_save_it(tmp_path, encoding):
    text = 'title = "Größe"\r\n[[step]]\r\npicture = "mine.png"\r\nratio = 0.5\r\n'
    (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
    lesson = read_lesson(tmp_path / "mine.toml")
    assert (lesson.title, lesson.steps[0].sampling.ratio) == ("Größe", 0.5)
    assert lesson.steps[0].picture == str(tmp_path / "mine.png")
