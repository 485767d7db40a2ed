"""The .csgui file: a zip of one JSON document and .npy arrays. docs/files.md describes it."""

import json
import math
import zipfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.experiment.acquisition import Acquisition, Source
from csgui.experiment.measured import Measured
from csgui.experiment.picture import Picture, Window
from csgui.experiment.priors import check_prior
from csgui.experiment.run import Experiment, Point, Run
from csgui.experiment.sensing import SENSINGS
from csgui.experiment.settings import CustomMask, Recipe, Sampling
from csgui.files.atomic import PathLike, replacing
from csgui.files.formats.base import MAX_UNPACKED, blaming, read_head
from csgui.files.formats.containers import open_zip, read_member

VERSION = 1
SUFFIX = ".csgui"
_MANIFEST = "experiment.json"
_LARGEST_MANIFEST = 2**24
_NUMBER, _OPTIONAL = (int, float), (int, float, type(None))


def is_experiment(path: Path) -> bool:
    """Whether the file is a zip that has the suffix, or the content, of an experiment."""
    with blaming(path):
        if not read_head(path).startswith(b"PK"):
            return False
        if path.suffix.lower() == SUFFIX:
            return True
        with zipfile.ZipFile(path) as archive:
            return _MANIFEST in archive.namelist()


def save(path: PathLike, experiment: Experiment) -> None:
    source, taken = experiment.source, experiment.acquisition
    mask = taken.sampling.mask
    arrays: dict[str, Array | None] = {"mask": taken.mask, "measurements": taken.b}
    arrays["sensitivities"] = taken.sensitivities
    if isinstance(source, Picture):
        arrays |= {"picture": source.pixels, "missing": source.missing}
        described: dict[str, Any] = {"kind": "picture"}
    else:
        arrays |= {"coefficients": source.coefficients, "measured": source.mask}
        arrays["reference"] = taken.original
        described = {"kind": "measured", "coils": source.coils, "notes": source.notes}
    for number, run in enumerate(experiment.runs):
        arrays |= {
            f"runs/{number}/image": run.image,
            f"runs/{number}/curves": np.array(run.curves, float),
        }
    manifest = {
        "format": "csgui",
        "version": VERSION,
        "source": described,
        "sensing": taken.sensing,
        "window": taken.window,
        "sampling": asdict(taken.sampling)
        | {"mask": "custom" if isinstance(mask, CustomMask) else mask},
        "runs": [
            {"recipe": _recipe_entry(run.recipe), **run.numbers(), "message": run.message}
            for run in experiment.runs
        ],
        "planned": [_recipe_entry(recipe) for recipe in experiment.planned],
    }
    present = {name: array for name, array in arrays.items() if array is not None}
    if sum(array.nbytes + 256 for array in present.values()) + _LARGEST_MANIFEST > MAX_UNPACKED:
        raise InputError(
            f"cannot write {path}: an experiment may hold {MAX_UNPACKED // 2**30} GiB at most"
        )
    with (
        replacing(path) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        archive.writestr(_MANIFEST, json.dumps(manifest, indent=1))
        for name, array in present.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def _recipe_entry(recipe: Recipe) -> dict[str, Any]:
    return asdict(recipe) | {"options": dict(recipe.options)}


def load(path: PathLike) -> Experiment:
    path = Path(path)
    with blaming(path):
        read_head(path)
        with open_zip(path) as archive:
            return _Loader(archive).experiment()


def _field(entry: dict[str, Any], name: str, *kinds: type) -> Any:
    if not isinstance(entry.get(name, ...), kinds):
        raise _damaged(f"its entry {name!r} is missing or wrong")
    return entry[name]


def _damaged(reason: str) -> InputError:
    return InputError(f"the experiment is damaged: {reason}")


def _recipe(entry: dict[str, Any]) -> Recipe:
    options = _field(entry, "options", dict)
    for name in options:
        _field(options, name, str, *_NUMBER)
    solver, prior = _field(entry, "solver", str), _field(entry, "prior", str)
    check_prior(prior)
    return Recipe(solver, prior, entry["levels"], entry["strength"], tuple(options.items()))


class _Loader:
    """Reads an archive, and trusts nothing in it."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive, self._names = archive, set(archive.namelist())
        if _MANIFEST not in self._names or archive.getinfo(_MANIFEST).file_size > _LARGEST_MANIFEST:
            raise InputError("this is not a csgui experiment")
        self._manifest = json.loads(archive.read(_MANIFEST))
        version = _field(self._manifest, "version", int)
        if version > VERSION:
            raise InputError(
                f"a newer csgui saved it, in format version {version}; "
                f"this one reads up to {VERSION}"
            )
        if version < 1 or self._manifest.get("format") != "csgui":
            raise InputError("this is not a csgui experiment")

    def _array(self, name: str, kinds: str, *shapes: tuple[int, ...]) -> Array:
        if f"{name}.npy" not in self._names:
            raise _damaged(f"{name}.npy is missing")
        array = read_member(self._archive, f"{name}.npy")
        if (
            array.dtype.kind not in kinds
            or not array.size
            or (shapes and array.shape not in shapes)
        ):
            raise _damaged(f"{name}.npy has the wrong shape or type")
        if not name.endswith("curves") and not np.isfinite(array).all():
            raise _damaged(f"{name}.npy holds NaN or infinite values")
        if array.dtype.char not in "?fdFD":
            raise _damaged(f"{name}.npy has the wrong precision")
        return np.ascontiguousarray(array, array.dtype.newbyteorder("="))

    def _optional(self, name: str, kinds: str, shape: tuple[int, ...]) -> Array | None:
        return self._array(name, kinds, shape) if f"{name}.npy" in self._names else None

    def experiment(self) -> Experiment:
        manifest, mask = self._manifest, self._array("mask", "b")
        sensing, window = _field(manifest, "sensing", str), Window(*map(float, manifest["window"]))
        if (
            mask.ndim != 2
            or not mask.any()
            or sensing not in SENSINGS
            or not 0 < window.span < math.inf
        ):
            raise _damaged("its mask, sensing or window makes no sense")
        asked = _field(manifest, "sampling", dict)
        kind = _field(asked, "mask", str, type(None))
        sampling = Sampling(**asked | {"mask": CustomMask.of(mask) if kind == "custom" else kind})
        source = self._source(mask.shape, sensing, window)
        if isinstance(source, Picture):
            shape, maps = source.pixels.shape, None
            original = source.pixels if source.missing is None else None
        else:
            shape, original = source.shape, self._optional("reference", "f", source.shape)
            maps = (
                self._array("sensitivities", "c", source.coefficients.shape)
                if source.coils
                else None
            )
        count = np.count_nonzero(mask) * math.prod(shape[2:]) * (1 if maps is None else len(maps))
        b = self._array("measurements", "c" if sensing == "fourier" else "fc", (int(count),))
        measured = isinstance(source, Measured)
        shrinkable = not measured and kind != "custom"
        taken = Acquisition(
            sampling, sensing, mask, b, shape, window, original, measured, maps, shrinkable
        )
        runs = (
            self._run(n, entry, taken) for n, entry in enumerate(_field(manifest, "runs", list))
        )
        return Experiment(
            source, taken, tuple(runs), tuple(map(_recipe, _field(manifest, "planned", list)))
        )

    def _source(self, size: tuple[int, ...], sensing: str, window: Window) -> Source:
        entry, shapes = _field(self._manifest, "source", dict), (size, (*size, 3))
        if _field(entry, "kind", str) == "picture":
            pixels = self._array("picture", "f", *shapes).astype(float)
            return Picture(pixels, window=window, missing=self._optional("missing", "b", size))
        coils, notes = _field(entry, "coils", int), tuple(map(str, _field(entry, "notes", list)))
        coefficients = self._array("coefficients", "fc", *([(coils, *size)] if coils else shapes))
        measured = self._array("measured", "b", size)
        if not measured.any():
            raise _damaged("nothing in it is measured")
        return Measured(sensing, coefficients, measured, coils, notes)

    def _run(self, number: int, entry: dict[str, Any], taken: Acquisition) -> Run:
        curves = self._array(f"runs/{number}/curves", "f")
        if curves.shape[1:] != (len(Point._fields),):
            raise _damaged(f"the curves of run {number} have the wrong shape")
        return Run(
            image=self._array(f"runs/{number}/image", "fc", taken.shape),
            **{
                name: _field(entry, name, *_OPTIONAL) for name in ("psnr", "ssim", "relative_error")
            },
            **{name: _field(entry, name, *_NUMBER) for name in ("residual", "seconds")},
            **{name: _field(entry, name, int) for name in ("products", "iterations")},
            **{name: _field(entry, name, str) for name in ("stop", "message")},
            recipe=_recipe(_field(entry, "recipe", dict)),
            subject=taken,
            curves=tuple(Point(*row) for row in curves.tolist()),
        )
