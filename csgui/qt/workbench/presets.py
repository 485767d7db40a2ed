"""What the window starts with, and the races that it can set up at a click."""

from typing import NamedTuple

from csgui.settings.recipe import Recipe
from csgui.settings.sampling import Sampling
from solvers.priors import best_prior

FIRST_PICTURE, FIRST_SAMPLING = "sample:astronaut", Sampling(ratio=0.08)
FAST = Recipe("fista", "shift-haar")
FIRST_RECIPES = (Recipe("fpc-as"), Recipe("rone-l1"), Recipe("fal"), FAST)
PAPERS = ("fpc-as", "rone-l1", "fal", "exact-dual")


def best() -> Recipe:
    return Recipe("fista", best_prior())


class Preset(NamedTuple):
    help: str
    recipes: tuple[Recipe, ...]
    picture: str | None = None  # None: the picture and the measurement stay
    sampling: Sampling | None = None
    size: int | None = None  # the longer side to shrink the picture to


def _plain(*solvers: str) -> tuple[Recipe, ...]:
    return tuple(map(Recipe, solvers))


def presets() -> dict[str, Preset]:
    priors = Recipe("rone-l1"), Recipe("admm", "tv"), FAST, best()
    return {
        "The four papers": Preset(
            "All four methods recover the Mondrian exactly. What does it cost each?",
            _plain(*PAPERS),
            "sample:mondrian",
            Sampling(),
        ),
        "From Haar to the best prior": Preset(
            "On a photograph, the prior matters more than the solver.",
            priors,
            "sample:camera",
            Sampling(ratio=0.15),
        ),
        "What shifts are worth": Preset(
            "One solver in one, two and four shifted Haar bases.",
            tuple(Recipe("fal", shifts=count) for count in (1, 2, 4)),
            "sample:camera",
            Sampling(),
        ),
        "Shrinkage, step by step": Preset(
            "Plain shrinkage, then with continuation, momentum, and an active set.",
            _plain("ist", "fpc", "fista", "fpc-as"),
            "sample:phantom",
            Sampling(),
        ),
        "Eight solvers, one problem": Preset(
            "The papers' solvers among their rivals, with noise in the measurements.",
            _plain("fpc-as", "rone-l1", "fal", "fista", "nesta", "spgl1", "yall1", "admm"),
            "sample:phantom",
            Sampling(noise=0.005),
        ),
        "The papers on this picture": Preset(
            "FPC_AS, rONE-L1 and FAL beside the fast default.", FIRST_RECIPES
        ),
        "The priors on this picture": Preset("Haar, total variation, Fast and Best.", priors),
    }
