"""The manifests of older .csgui files, rewritten as today's."""

from collections.abc import Callable, Collection
from typing import Any

from csgui.arrays import Array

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
