"""Every step of every bundled lesson runs, its claims are true, and what it mentions is shown."""

import re
import sys
from dataclasses import replace
from itertools import combinations, pairwise
from xml.etree import ElementTree

import numpy as np
import pytest
from support import ROOT

from csgui import InputError, load_image
from csgui.instruments.acquire import acquire
from csgui.lessons.course import glossary, open_lesson, spans
from csgui.lessons.drawing import Words, draw
from csgui.lessons.figure import colours_by_name, panels
from csgui.lessons.handout import handout
from csgui.lessons.lesson_file import bundled_lessons, read_lesson
from csgui.lessons.prose import parse
from csgui.lessons.scenes import SCENES
from csgui.lessons.scenes.material import solved
from csgui.lessons.scenes.methods import course
from csgui.lessons.scenes.polytope import _faces
from csgui.lessons.step_state import StepState, stops
from csgui.recon.refusals import refusal
from csgui.style import LIGHT

LESSONS = {path.stem: open_lesson(path) for path in bundled_lessons()}
STEPS = [
    pytest.param(step, id=f"{name}-{number}")
    for name, lesson in LESSONS.items()
    for number, step in enumerate(lesson.steps, 1)
]
ROOMS = (928, 560), (690, 500)  # for a figure at 1366×768, and there in a presentation
HEAD = 'format = 2\ntitle = "x"\n[[step]]\n'


def first_step(scene):
    return next(s for lesson in LESSONS.values() for s in lesson.steps if s.scene == scene)


def written(tmp_path, text):
    (tmp_path / "mine.toml").write_text(text, "utf-8")
    return open_lesson(tmp_path / "mine.toml")


def words_in(figure, room=ROOMS[0]):
    return [item.shape for item in draw(figure, *room, LIGHT).items if type(item.shape) is Words]


@pytest.fixture(scope="module", params=STEPS)
def step(request):
    """A step's tests run together, so that they share its solutions."""
    if request.param.lack:
        pytest.skip(request.param.lack)
    return request.param


def means_of_checking(step_state):
    """What a claim may use beside the live numbers."""

    def at(**changes):
        return step_state.changed(**changes).show().facts

    def sweep():
        control = step_state.step.control[-1]
        return [at(**{control.sets: value}) for value in stops(control, at())]

    def picture(side):
        return load_image(step_state.step.picture).shrunk(side).pixels

    def smear():
        """How much more the zero-filled picture spills above the phantom than beside it."""
        image = solved(step_state.step).image.astype(float)
        return image[:8, 64:192].mean() / image[64:192, :32].mean()

    def edges_kept(axis):
        """The share of the true picture's changes along an axis that the result has too."""
        step = step_state.step
        true, found = picture(step.size) * 255, solved(step, step.recipes[-1]).image.astype(float)
        true, found = np.diff(true, axis=axis), np.diff(found, axis=axis)
        return (true * found).sum() / (true * true).sum()

    tools = {"edges_kept": edges_kept, "at": at, "sweep": sweep, "picture": picture, "smear": smear}
    return tools | {"before": at(), "np": np, "pairwise": pairwise}


def all_words(step):
    asked = step.prediction
    more = (asked.question, asked.right, asked.explanation) if asked else ()
    return " ".join(" ".join((step.headline, step.text, step.change, *more)).split())


def test_claims_hold(step):
    step_state = StepState(step).revealed()
    tools = means_of_checking(step_state)
    assert step.entry["claims"]
    for claim in step.entry["claims"]:
        assert claim["says"] in all_words(step)
        facts = tools["at"](**claim.get("after", {}))
        assert eval(claim["holds"], tools | facts), (claim["says"], *facts.items())
    for figure in re.findall(r"[\d.]+(?: dB|%)", all_words(step)):
        assert any(figure in claim["says"] for claim in step.entry["claims"])


def states(step):
    """As it opens, revealed, and with each control at its far end or at each of its choices."""
    yield StepState(step)
    yield (revealed := StepState(step).revealed())
    for control in step.control:
        values = stops(control, revealed.show().facts)
        is_quick = not step.recipes or SCENES[step.scene].is_of_signals
        for value in values if control.choices else [values[0], values[-1]] * is_quick:
            yield revealed.changed(**{control.sets: value})


def test_what_a_step_mentions_is_on_the_screen(step):
    for step_state in states(step):
        shown = step_state.show()
        prose = step_state.prose(shown.facts)
        read = prose.text + prose.question
        read += [] if step_state.is_asking else prose.explanation + prose.change
        labels = [words.text for words in words_in(shown.figure)]
        labels += (step_state.readout(control, shown.facts) for control in step.control)
        for span in (span for paragraph in read for span in paragraph):
            if span.kind == "part":
                assert span.target in colours_by_name(shown.figure), span
            elif span.kind == "number":
                whole = re.compile(rf"(?<![\d.,−]){re.escape(span.text)}(?![.,]?\d)")
                assert any(map(whole.search, labels)), (span, step_state.changes, labels)


def test_no_label_is_cut_or_overprinted(step):
    figure = StepState(step).revealed().show().figure
    for width, height in ROOMS:
        labels = words_in(figure, (width, height))
        boxes = [(words.text, words.box) for words in labels]
        for text, box in boxes:
            assert "…" not in text and 0 <= box.left < box.right <= width and box.bottom <= height
        for (one, a), (other, b) in combinations(boxes, 2):
            across = min(a.right, b.right) - max(a.left, b.left)
            assert min(across, min(a.bottom, b.bottom) - max(a.top, b.top)) < 1, (one, other, width)


def test_a_step_has_a_headline_and_something_to_do(step):
    step_state = StepState(step)
    shown = step_state.show()
    assert step.entry["headline"] and step.change
    assert step.control or any(panel.drag for panel in panels(shown.figure))
    if step.prediction:  # it is not given away, and the reveal changes what is on the screen
        for name in step.prediction.veil:
            assert name in colours_by_name(step_state.revealed().show().figure)
        assert step.prediction.right.lower() not in f"{step.headline} {step.text}".lower()
    experiment = shown.experiment  # which Compare or the lab is given
    if SCENES[step.scene].is_of_signals:
        subject = experiment.signal.draw()
    else:
        picture = load_image(experiment.picture).shrunk(experiment.size or 10**6)
        subject = acquire(picture, experiment.sampling)
    assert not any(refusal(subject, recipe) for recipe in experiment.recipes)


def test_every_scene_and_every_term_is_used():
    steps = [step for lesson in LESSONS.values() for step in lesson.steps]
    assert {step.scene for step in steps} == set(SCENES)
    used = {span.target for step in steps for span in spans(step) if span.kind == "term"}
    assert used == set(glossary())


def test_the_forming_picture_is_the_zero_filled_one_that_compare_gets():
    shown = StepState(first_step("forming")).changed(count=100).show()
    assert solved(shown.experiment).psnr == pytest.approx(shown.facts["psnr"], abs=1e-3)


def test_the_drawn_polytope_is_the_dual_s():
    run = course(first_step("polytope"), "exact-dual")
    faces = _faces(run.A)
    corners = np.vstack([corners for *_, corners in faces])
    assert np.allclose(abs(corners @ run.A).max(axis=1), 1)
    vertices, edges = len(np.unique(corners.round(8), axis=0)), len(corners) // 2
    assert vertices - edges + len(faces) == 2  # Euler
    assert (corners @ run.b).max() == pytest.approx(abs(run.steps[-1].x).sum())


def test_markup():
    text = "A {n} [dB]\n[b](#c) {big?*x* {n}|no} $\\frac{1}{2}$ \\{n\\}\n\nNext"
    first, second = parse(text, {"n": 3, "big": True})
    assert [span for span in first if span.text != " "] == [
        ("plain", "A ", ""),
        ("number", "3", "n"),
        ("term", "dB", "db"),
        ("part", "b", "c"),
        ("strong", "x", ""),
        ("number", "3", "n"),
        ("formula", "\\frac{1}{2}", ""),
        *(("plain", letter, "") for letter in "{n}"),
    ]
    assert parse("$x$.", {}) == [(("formula", "x.", ""),)]
    assert second == (("plain", "Next", ""),)


def checked_page(lesson):
    """The handout is well formed, and refers to nothing outside itself."""
    text = handout(lesson)
    assert not re.search(r'(href="|src="|url\()(?!data:|#)', text)
    return ElementTree.fromstring(text)


@pytest.mark.parametrize("name", ["01-measuring", "07-the-four-methods"])
def test_a_handout_has_every_step_with_its_figure_and_numbers(name):
    page = checked_page(LESSONS[name])
    for step, section in zip(LESSONS[name].steps, page.iter("section"), strict=True):
        assert step.headline in section.find("h2").text
        assert len(section.find("figure/svg")) > 10
        assert not re.search(r"[{}$\[\]…]", "".join(section.itertext()))
    assert [term.text.lower() for term in page.iter("dt")] == sorted(
        {each.target for step in LESSONS[name].steps for each in spans(step) if each.kind == "term"}
    )


def test_a_handout_shows_a_trail_and_keeps_text_as_text(tmp_path):
    text = (
        'headline = "<script>"\nscene = "cliff"\nn = 40\nm = 20\ntext = "<i>&amp;</i> [t] {k}"\n'
        'control = [{ sets = "k", label = "<b>", from = 1, to = 20, by = 1 }]\n[terms]\nt = \'"<\''
    )
    page = checked_page(written(tmp_path, HEAD + text))
    assert not [*page.iter("script"), *page.iter("i")]
    assert "<i>&amp;</i> t 15" in "".join(page.itertext())
    assert page.find(".//abbr").get("title") == '"<'
    assert len(page.findall(".//g[@fill='#12a877']/circle")) > 3  # the successes


def test_without_onnx_runtime_the_lesson_on_priors_opens_and_says_so(monkeypatch):
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    lesson = open_lesson(bundled_lessons()[-1])
    assert [bool(step.lack) for step in lesson.steps] == [False, False, True, True]
    with pytest.raises(InputError, match="needs ONNX Runtime"):
        StepState(lesson.steps[-1]).show()
    assert handout(replace(lesson, steps=lesson.steps[2:])).count("needs ONNX Runtime") == 2


def test_the_released_lessons_open_and_run():
    lessons = [
        open_lesson(path) for path in sorted((ROOT / "tests/data/version-1-lessons").iterdir())
    ]
    assert [len(lesson.steps) for lesson in lessons] == [3, 2, 4, 3, 3, 4, 3]
    (largest, _, pictures), (balls, signal) = (lesson.steps for lesson in lessons[:2])
    assert 30 < StepState(largest).show().facts["psnr"] < 32
    assert StepState(pictures).show().facts["psnr"] > 60
    assert StepState(balls).show().facts["l1"] == "(1.15, 0.00)"
    assert StepState(signal).show().facts["nonzeros"] == 12
    assert len(checked_page(lessons[1]).findall(".//figure")) == 2


def test_the_text_of_version_1_has_no_markup(tmp_path):
    text = "Costs $5 or $6, [see] {this} *now*"
    (step,) = written(tmp_path, f'title = "x"\nformat = "A4"\n[[step]]\ntext = "{text}"').steps
    assert StepState(step).prose({}).text == [(("plain", text, ""),)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("title = ", "Invalid value"),
        ('title = "x"', "at least one"),
        ('title = "x"\nstep = 3', "begins with"),
        ('title = "x"\n[[step]]\nratio = 7', "step 1: ratio"),
        ('title = "x"\n[[step]]\nraito = 0.2', "unknown key 'raito'"),
        ('title = "x"\n[[step]]\nsolvers = ["nope"]', "unknown solver"),
        ('title = "x"\n[[step]]\nsolvers = "fal"', "is a list"),
        ('title = "x"\n[[step]]\nscene = "signal"\nn = 1000000000', "n must be"),
        ('title = "x"\n[[step]]\nscene = "signal"\nk = 2.5', "k must be"),
        ('format = 3\ntitle = "x"\n[[step]]', "needs a newer csgui"),
        (HEAD + 'scene = "nope"', "no scene 'nope'; choose from"),
        (HEAD + 'scene = "fal"\nn = 5000', "n may be 4,096 at most"),
        (HEAD + "keep = 0.1", "unknown key 'keep'"),
        (HEAD + 'text = "[foo]"', r"\[foo\] is not explained"),
        (HEAD + 'hide = "mask"', "hide is a list"),
        (HEAD + 'control = [{ sets = "ratio" }]', "needs choices, or"),
        (HEAD + 'control = [{ sets = "ratio", from = 0, to = 1 }]', "needs `by`"),
        (HEAD + 'control = [{ sets = "ratio", from = 0.1, to = 1, by = 1e-9 }]', "10,000 stops"),
        (HEAD + 'control = [{ sets = "ratio", from = 0.1, to = 2 }]', "ratio must be"),
        (HEAD + 'control = [{ sets = "k", from = 1, to = 2 }]', "unknown key 'k'"),
        (HEAD + 'control = [{ sets = "mask", choices = { A = "a" } }]', "unknown mask"),
        (HEAD + 'prediction = { question = "?", answers = ["a"], right = "b" }', "`right` is one"),
    ],
)
def test_a_faulty_lesson_names_its_fault(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        written(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('scene = "balls"\ntext = "{psnr}"', "no number {psnr}; it has angle"),
        ('scene = "balls"\ntext = "$\\\\nope$"', "cannot be typeset"),
        ('scene = "pattern"\nsize = 33', "power of two"),
        ('scene = "polytope"', "needs m = 3"),
        ('scene = "race"', "needs solvers"),
        ('picture = "gone.png"', "gone.png"),
        ("size = 16\nzoom = [2]", "zoom is"),
        ('scene = "fal"\ncontrol = [{ sets = "k", from = 1, to = "all" }]', "ends at 'all'"),
    ],
)
def test_a_step_that_cannot_be_shown_says_why(tmp_path, text, cause):
    step_state = StepState(written(tmp_path, HEAD + text).steps[0])
    with pytest.raises(InputError, match=cause):
        step_state.show()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_lesson_opens_as_editors_save_it(tmp_path, encoding):
    text = 'title = "Größe"\r\n[[step]]\r\npicture = "mine.png"\r\nratio = 0.5\r\n'
    (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
    lesson = read_lesson(tmp_path / "mine.toml")
    assert (lesson.title, lesson.steps[0].sampling.ratio) == ("Größe", 0.5)
    assert lesson.steps[0].picture == str(tmp_path / "mine.png")


def test_labels_may_hold_line_breaks(tmp_path):
    (path := tmp_path / "a.toml").write_text(
        HEAD + 'size = 16\nsolvers = ["fista"]\nlabels = ["one\\ntwo\\r\\nthree"]\ntext = "x"\n'
    )
    assert "one two three" in handout(open_lesson(path))
