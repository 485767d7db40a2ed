"""The .csgui file: a zip of one JSON document and .npy arrays. docs/files.md describes it."""

import json
import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.experiment.acquisition import Acquisition, Intact, Source, assemble
from csgui.experiment.instruments.base import Instrument, Recording, Storable, expect
from csgui.experiment.limits import check_memory
from csgui.experiment.measured import Measured as Measured  # known to `Storable` once imported
from csgui.experiment.picture import Picture, Window
from csgui.experiment.priors import check_prior
from csgui.experiment.run import Experiment, Point, Run
from csgui.experiment.sampling import CustomMask, Sampling
from csgui.experiment.settings import Recipe
from csgui.files.atomic import PathLike, replacing
from csgui.files.formats.base import MAX_UNPACKED, blaming, read_head
from csgui.files.formats.containers import is_zip, open_zip, read_member
from csgui.files.migration import from_version_1
from csgui.files.stored import Packer, Unpacker
from solvers.declaration import Value

VERSION = 2
SUFFIX = ".csgui"
_MANIFEST = "experiment.json"
_LARGEST_MANIFEST = 2**24
_OF_THE_FILE = ("frames", "frame", "arrays")  # an experiment holds one frame, and no names
_APART = ("image", "curves", "recipe", "subject", "certificate")  # not among a run's plain fields

Part = TypeVar("Part", bound=Storable)


def is_experiment(path: Path) -> bool:
    """Whether the file is a zip that has the suffix, or the content, of an experiment."""
    with blaming(path):
        if not is_zip(path, read_head(path)):
            return False
        if path.suffix.lower() == SUFFIX:
            return True
        with zipfile.ZipFile(path) as archive:
            return _MANIFEST in archive.namelist()


def save(path: PathLike, experiment: Experiment) -> None:
    packer = Packer()
    manifest = json.dumps(_manifest(experiment, packer), indent=1)
    arrays = packer.arrays
    for number, run in enumerate(experiment.runs):
        arrays[f"runs/{number}/image"] = run.image
        arrays[f"runs/{number}/curves"] = np.array(run.curves, float)
    if sum(array.nbytes + 256 for array in arrays.values()) + _LARGEST_MANIFEST > MAX_UNPACKED:
        raise InputError(
            f"cannot write {path}: an experiment may hold {MAX_UNPACKED // 2**30} GiB at most"
        )
    with (
        replacing(path) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        archive.writestr(_MANIFEST, manifest)
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def _manifest(experiment: Experiment, packer: Packer) -> dict[str, Any]:
    def with_options(settings: Recipe | Sampling, *leave_out: str) -> dict[str, Any]:
        return packer.fields(settings, "", leave_out) | {"options": dict(settings.options)}

    taken = experiment.acquisition
    instrument, mask = taken.instrument, taken.sampling.mask
    is_measured = isinstance(experiment.source, Recording)  # a picture is its own reference
    return {
        "format": "csgui",
        "version": VERSION,
        "instrument": {"kind": instrument.kind, **packer.fields(instrument, "instrument")},
        "source": _source_entry(experiment.source, packer),
        "measurements": packer.value(instrument.raw(taken.b), "measurements"),
        "reference": packer.value(taken.original if is_measured else None, "reference"),
        "window": taken.window,
        "sampling": with_options(taken.sampling, "mask")
        | {"mask": "custom" if isinstance(mask, CustomMask) else mask},
        "curves": Point._fields,
        "runs": [
            {"recipe": with_options(run.recipe), **packer.fields(run, f"runs/{number}", _APART)}
            for number, run in enumerate(experiment.runs)
        ],
        "planned": [with_options(recipe) for recipe in experiment.planned],
    }


def _source_entry(source: Source, packer: Packer) -> dict[str, Any]:
    if isinstance(source, Recording):
        return {"kind": source.kind, **packer.fields(source, "source", _OF_THE_FILE)}
    return {
        "kind": "intact" if isinstance(source, Intact) else "picture",
        "pixels": packer.value(source.pixels, "source/pixels"),
        "missing": packer.value(source.missing, "source/missing"),
        "notes": source.notes,
    }


def load(path: PathLike) -> Experiment:
    path = Path(path)
    with blaming(path):
        read_head(path)
        with open_zip(path) as archive:
            manifest = _read_manifest(archive)
            with _as_damage():
                return _Loader(archive, manifest).experiment()


def _read_manifest(archive: zipfile.ZipFile) -> dict[str, Any]:
    if (
        _MANIFEST in archive.namelist()
        and archive.getinfo(_MANIFEST).file_size <= _LARGEST_MANIFEST
    ):
        manifest: dict[str, Any] = json.loads(archive.read(_MANIFEST))
        if manifest.get("format") == "csgui" and type(version := manifest.get("version")) is int:
            if version > VERSION:
                raise InputError(
                    f"a newer csgui saved it, in format version {version}; "
                    f"this one reads up to {VERSION}"
                )
            if version >= 1:
                return manifest
    raise InputError("this is not a csgui experiment")


@contextmanager
def _as_damage() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if type(error) is not InputError:
            raise
        raise InputError(f"the experiment is damaged: {error}") from None


class _Loader:
    """Reads an archive, and trusts nothing in it."""

    def __init__(self, archive: zipfile.ZipFile, manifest: dict[str, Any]) -> None:
        self._archive = archive
        self._members = {name.removesuffix(".npy") for name in archive.namelist()}
        self._array = cache(self._finite_array)
        self._unpacker = Unpacker(self._array)
        self._field = self._unpacker.field
        if manifest["version"] == 1:
            manifest = from_version_1(manifest, self._members, self._array)
        self._manifest = manifest

    def _any_array(self, name: str) -> Array:
        if name not in self._members:
            raise InputError(f"{name}.npy is missing")
        array = read_member(self._archive, f"{name}.npy")
        if not array.size or not (array.dtype.char in "?fdFD" or array.dtype.kind in "iu"):
            raise InputError(f"{name}.npy has the wrong shape or type")
        return np.ascontiguousarray(array, array.dtype.newbyteorder("="))

    def _finite_array(self, name: str) -> Array:
        array = self._any_array(name)
        if not np.isfinite(array).all():
            raise InputError(f"{name}.npy holds NaN or infinite values")
        return array

    def experiment(self) -> Experiment:
        manifest = self._manifest
        window = Window(*map(float, self._field(manifest, "window", tuple[float, float])))
        if not 0 < window.span < math.inf:
            raise InputError("its window makes no sense")
        instrument = self._part(self._field(manifest, "instrument", dict), Instrument)  # type: ignore[type-abstract]
        shape = instrument.shape
        if len(shape) not in (2, 3) or min(shape) < 1 or shape[2:] not in ((), (3,)):
            raise InputError("its image's shape makes no sense")
        source = self._source(shape, window)
        check_memory(shape, copies=0.25)
        b = instrument.from_raw(self._field(manifest, "measurements", Array))
        operator = instrument.operator
        expect("b", b, "c" if operator.is_complex else "fc", operator.shape[:1])
        reference = self._field(manifest, "reference", Array | None)
        taken = assemble(source, self._sampling(instrument), instrument, b, window, reference)
        expect("the reference", reference, "f", taken.shape)
        runs = enumerate(self._field(manifest, "runs", list))
        return Experiment(
            source,
            taken,
            tuple(self._run(number, entry, taken) for number, entry in runs),
            tuple(map(self._recipe, self._field(manifest, "planned", list))),
        )

    def _part(self, entry: dict[str, Any], role: type[Part]) -> Part:
        name = self._field(entry, "kind", str)
        kind = Storable.kinds.get(name)
        if kind is None or not issubclass(kind, role):
            raise InputError(f"it names an unknown {role.__name__.lower()}, {name!r}")
        part = self._unpacker.record(kind, entry)
        part.check()
        return part

    def _source(self, shape: tuple[int, ...], window: Window) -> Source:
        entry = self._field(self._manifest, "source", dict)
        kind = {"picture": Picture, "intact": Intact}.get(self._field(entry, "kind", str))
        if kind is None:
            recording = self._part(entry, Recording)  # type: ignore[type-abstract]
            if recording.size != shape[:2]:
                raise InputError("its data do not fit its instrument")
            crop, whole = recording.crop, replace(recording, crop=None)
            return whole.cropped(*crop) if crop else whole
        pixels = self._field(entry, "pixels", Array)
        missing = self._field(entry, "missing", Array | None)
        expect("the picture", pixels, "fc", shape)
        expect("the mask of missing pixels", missing, "b", shape[:2])
        notes = self._field(entry, "notes", tuple[str, ...])
        pixels = pixels.astype(np.result_type(pixels, float))
        return kind(pixels, window=window, missing=missing, notes=notes)

    def _options(self, entry: dict[str, Any]) -> tuple[tuple[str, Value], ...]:
        options = self._field(entry, "options", dict) if "options" in entry else {}
        return tuple((name, self._field(options, name, bool | float | str)) for name in options)

    def _sampling(self, instrument: Instrument) -> Sampling:
        entry = self._field(self._manifest, "sampling", dict)
        mask = self._field(entry, "mask", str | None)
        if mask == "custom" and instrument.grid_mask is not None:
            mask = CustomMask.of(instrument.grid_mask)
        return self._unpacker.record(Sampling, entry, mask=mask, options=self._options(entry))

    def _recipe(self, entry: dict[str, Any]) -> Recipe:
        recipe = self._unpacker.record(Recipe, entry, options=self._options(entry))
        check_prior(recipe.prior)
        return recipe

    def _run(self, number: int, entry: dict[str, Any], taken: Acquisition) -> Run:
        image = self._array(f"runs/{number}/image")
        expect(f"the image of run {number}", image, "fc", taken.shape)
        recipe = self._recipe(self._field(entry, "recipe", dict))
        apart = image, self._curves(number), recipe, taken, None
        return self._unpacker.record(Run, entry, **dict(zip(_APART, apart, strict=True)))

    def _curves(self, number: int) -> tuple[Point, ...]:
        """What a file does not hold of a point is not known, and so NaN."""
        names = self._field(self._manifest, "curves", tuple[str, ...])
        table = self._any_array(f"runs/{number}/curves")
        expect(f"the curves of run {number}", table, "f", (len(table), len(names)))
        rows = (dict(zip(names, row, strict=True)) for row in table.tolist())
        return tuple(Point(*(row.get(name, math.nan) for name in Point._fields)) for row in rows)
