"""Ticks, scales, verdicts and exports: what is made of results, without the window."""

import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from PIL import Image, ImageColor

from csgui.data.run import Experiment
from csgui.pipeline import open_input
from csgui.recon.job import complete
from csgui.recon.replay import ReplayBuffer
from csgui.report import display, ticks, verdicts
from csgui.report.charting import save_figure
from csgui.report.gif import write_race
from csgui.report.html import write_report
from csgui.report.look import Look
from csgui.report.verdicts import Remedy
from csgui.settings import Settings
from csgui.settings.reading import Reading
from csgui.settings.recipe import Recipe
from csgui.style import GAP, solver_colours

SEEDED = settings(derandomize=True, deadline=None, max_examples=150)
SUFFIXES = {"k": 1e3, "M": 1e6}


@pytest.fixture(scope="module")
def race():
    """An experiment with six runs, and their reels."""
    opened = open_input("sample:camera", Settings(Reading(size=64)))
    acquisition, runs, replay_buffers = opened.acquisition, [], []
    solvers = "fpc-as", "fal", "rone-l1", "nesta"
    for recipe in (Recipe.baseline(), *map(Recipe, solvers), Recipe("fista", "shift-haar")):
        replay_buffers.append(replay_buffer := ReplayBuffer(acquisition.window, 2**24))
        runs.append(
            complete(
                acquisition,
                recipe,
                lambda job, r=replay_buffer: job.is_point_due and r.add(*job.observe()),
            )
        )
    return Experiment(opened.source, acquisition, tuple(runs)), replay_buffers


@SEEDED
@given(st.floats(-1e7, 1e7), st.floats(-6, 7), st.integers(2, 9), st.booleans())
def test_ticks_are_few_distinct_and_say_where_they_are(low, power, most, counts):
    high = low + max(10**power, abs(low) * 1e-4)
    found = ticks.linear_ticks(low, high, most, counts=counts)
    assert len({text for _, text in found}) == len(found) <= most + 1
    for place, text in found:
        read = float(text.rstrip("kM")) * SUFFIXES.get(text[-1], 1)
        assert read == pytest.approx(place, abs=(high - low) / 100)
        assert not counts or place == round(place)


@SEEDED
@given(st.floats(-16, 6), st.floats(0.01, 18), st.integers(3, 9))
def test_logarithmic_ticks_are_few_and_distinct(low, extent, most):
    found = ticks.log_ticks(low, low + extent, most)
    assert len({text for _, text in found}) == len(found) <= most + 2
    assert all(low - 1e-9 <= place <= low + extent + 1e-9 for place, _ in found)


def test_the_error_scale_ignores_stray_pixels_and_stray_runs():
    reference = np.zeros((100, 100))
    usual = np.random.default_rng(0).uniform(0, 0.04, reference.shape)
    spiked = usual.copy()
    spiked[::30, ::30] = 1
    assert display.typical_error([spiked, usual + 0.9], reference, 1) == pytest.approx(0.05)


def test_a_verdict_counts_the_products_of_equal_answers(race):
    direct, *_, good = race[0].runs
    runs = [direct, replace(good, products=360), replace(good, products=100)]
    verdict = verdicts.of_race(runs, ["Zero-filled", "Slow", "Quick"])
    assert verdict.text == "Same answer; Quick needs 3.6× fewer products than Slow."


@pytest.mark.parametrize(
    ("changes", "words", "remedy"),
    [
        ({}, "not sparse in Haar", Remedy.SHIFT),
        ({"recipe": Recipe("fal", shifts=4)}, "not sparse in Haar", Remedy.STRONGER),
        ({"recipe": Recipe("fal", strength=3.0)}, "strength of 3", Remedy.RELAX),
        ({"stop": "stopped"}, "stopped", Remedy.RUN),
        ({"stop": "diverged"}, "diverged", None),
    ],
)
def test_a_loss_names_its_cause(race, changes, words, remedy):
    direct, _, fal, *_ = race[0].runs
    verdict = verdicts.of_run(replace(fal, psnr=direct.psnr - 1, **changes), direct, "Zero-filled")
    assert words in verdict.text and verdict.remedy == remedy and verdict.is_warning


def test_a_stalled_run_says_why(race):
    direct, *_, good = race[0].runs
    stalled = replace(good, stop="stalled", message="fal stalled: the bound is broken")
    assert verdicts.of_run(stalled, direct, "Zero-filled").text.endswith(": the bound is broken.")


def test_the_gif_has_the_original_in_rows_and_shrinks_to_fit(race, tmp_path):
    experiment, replay_buffers = race
    write_race(path := tmp_path / "race.gif", experiment, replay_buffers, Look())
    size = path.stat().st_size
    with Image.open(path) as film:
        assert film.n_frames > 8 and film.width < 5 * 224 and film.height > 4 * 224
        corner = np.asarray(film.convert("L").crop((GAP, 22, GAP + 224, 246)).resize((64, 64)))
        stripe = film.convert("RGB").getpixel((3 * GAP + 2 * 224 + 50, 20))
    assert stripe == ImageColor.getrgb(solver_colours(["fpc-as"])[0])
    assert np.corrcoef(corner.ravel(), experiment.acquisition.original.ravel())[0, 1] > 0.98
    write_race(path, experiment, replay_buffers, Look(), largest=size // 2)
    assert path.stat().st_size <= size // 2


def test_the_report_has_a_wipe_and_keeps_text_as_text(race, tmp_path):
    direct, *_, good = race[0].runs
    runs = direct, replace(good, message="<b>bold</b>")
    write_report(path := tmp_path / "report.html", replace(race[0], runs=runs), Look())
    tags, parser, text = [], HTMLParser(), path.read_text("utf-8")
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(text)
    sides = {each["class"]: each["alt"] for tag, each in tags if tag == "img" and "class" in each}
    assert sides == {"left": "Zero-filled", "right": "FISTA · shift-haar", "": "Original"}
    assert "&lt;b&gt;bold" in text and not re.search('(src|href)="(?!data:)', text)


def test_a_figure_borrows_characters_from_other_fonts_or_names_them(tmp_path, recwarn):
    def saved(text):
        figure = Figure()
        figure.text(0, 0, text, family="cmr10")
        return save_figure(tmp_path / "a.png", figure)

    assert saved("Ж") == []
    assert "No installed font has \U0010fff0" in saved("Ж\U0010fff0")[0] and not recwarn
