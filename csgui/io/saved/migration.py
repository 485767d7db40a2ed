"""The manifests of older .csgui files, rewritten as today's."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.data.acquisition import Acquisition
from csgui.settings.recipe import Recipe

_VERSION_1_CURVES = [
    "iterations",
    "products",
    "seconds",
    "relative_error",
    "psnr",
    "residual",
    "objective",
    "support",
]


def from_version_1(
    old: dict[str, Any], members: Collection[str], load: Callable[[str], Array]
) -> dict[str, Any]:
    """Version 1 knew only masks on a grid, and gave every array a fixed name."""

    def optional(name: str) -> dict[str, str] | None:
        return {"array": name} if name in members else None

    mask, sensing, source = {"array": "mask"}, old["sensing"], old["source"]
    if source["kind"] == "picture":
        shape = load("picture").shape
        source = source | {
            "pixels": {"array": "picture"},
            "missing": optional("missing"),
            "notes": [],
        }
    else:
        shape = load("mask" if source["coils"] else "coefficients").shape
        arrays = {"coefficients": {"array": "coefficients"}, "mask": {"array": "measured"}}
        source = source | arrays | {"sensing": sensing}
    instrument = {"kind": "grid", "sensing": sensing}
    if source.get("coils"):
        instrument = {"kind": "coils", "maps": {"array": "sensitivities"}}
    return old | {
        "source": source,
        "instrument": instrument | {"mask": mask, "shape": list(shape)},
        "measurements": {"array": "measurements"},
        "reference": optional("reference"),
        "curves": _VERSION_1_CURVES,
    }


def from_version_2(old: dict[str, Any]) -> dict[str, Any]:
    """Up to version 2, noise that nobody stated was written as 0, and a stated 0 had a flag."""
    sampling = old.get("sampling")
    if isinstance(sampling, dict) and not (sampling.get("noise") or sampling.get("is_noiseless")):
        return old | {"sampling": sampling | {"noise": None}}
    return old


def unused_before_version_3(acquisition: Acquisition, recipe: Recipe) -> list[str]:
    """Only denoisers used constraints: `real` on one coil's grid, and `nonnegative` in CT."""
    holds, is_denoiser = acquisition.constraints, recipe.prior_type.kind == "denoiser"
    unused = {
        "real": np.iscomplexobj(acquisition.b)
        and not (is_denoiser and acquisition.instrument.kind == "grid"),
        "nonnegative": not is_denoiser,
    }
    return [name for name in unused if holds[name] and unused[name]]
