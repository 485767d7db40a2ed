"""Solving in shifted wavelet bases, and averaging."""

import numpy as np
import pytest
from support import relative

import csgui
from csgui.data.signals import SignalSettings
from csgui.pipeline import open_input
from csgui.recon.job import Job, complete
from csgui.recon.problem_setup import shifts as offsets
from csgui.report.display import run_titles
from csgui.settings import Settings
from csgui.settings.reading import Reading
from csgui.settings.recipe import Recipe
from solvers import METHODS, solve
from solvers.operators import Wavelet
from solvers.operators.rolled import Rolled


def measured(name, size):
    return open_input(f"sample:{name}", Settings(Reading(size=size))).acquisition


@pytest.mark.parametrize("shape", [(5, 7), (4, 6, 3)])
def test_rolled_is_numpy_s_roll(shape):
    image = np.random.default_rng(0).random(shape)
    for offset in ((0, 0), (1, 3), (11, 0)):
        rolled = Rolled(shape, offset)
        np.testing.assert_array_equal(rolled @ image.ravel(), np.roll(image, offset, (0, 1)).flat)
        np.testing.assert_array_equal(rolled.H @ (rolled @ image.ravel()), image.flat)


def test_the_result_is_the_mean_of_separate_solutions():
    acquisition, images, products = measured("camera", 24), [], 0
    for offset in offsets(3):
        synthesis = Rolled(acquisition.shape, offset) @ Wavelet(acquisition.shape).H
        result = solve(acquisition.operator @ synthesis, acquisition.b, "exact-dual")
        images.append(synthesis @ result.x)
        products += result.products
    run = complete(acquisition, Recipe.checked("exact-dual", options={"tol": 1e-9}, shifts=3))
    assert relative(run.image, np.mean(images, axis=0)) < 1e-9
    assert (run.stop, run.products) == ("converged", products)


@pytest.mark.parametrize("name", METHODS)
def test_every_solver_streams_with_shifts(name):
    recipe = Recipe.checked(name, options={"max_products": 40}, shifts=2)
    job, costs = Job(measured("camera", 16), recipe), []
    while job.advance():
        image, point = job.observe()
        assert image.shape == (16, 16) and np.isfinite(image).all()
        costs.append(point.products)
    assert costs == sorted(costs) and job.finish().products >= costs[-1]
    assert name == "lp" or costs[-1] < 80


def test_shifts_choose_haar_are_named_and_are_checked():
    recipes = [Recipe.checked("fal"), Recipe.checked("fal", shifts=4)]
    assert run_titles(recipes, None) == ["FAL", "FAL · 4 shifts"]
    assert Recipe.checked(shifts=2).prior == "haar"
    for wrong in ({"shifts": 0}, {"shifts": 2.5}, {"shifts": 65}, {"shifts": 2, "prior": "tv"}):
        with pytest.raises(csgui.InputError, match="shifts"):
            Recipe.checked(**wrong)
    with pytest.raises(csgui.InputError, match="shifts needs a picture"):
        Job(SignalSettings().draw(), recipes[1])
