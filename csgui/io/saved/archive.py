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
from csgui.data.acquisition import Acquisition, Source
from csgui.data.geometry import Geometry
from csgui.data.instrument import Instrument, RawData
from csgui.data.limits import check_memory
from csgui.data.picture import Intact, Picture, Psf, Reference, Window
from csgui.data.run import Experiment, External, Point, Run
from csgui.data.storable import Storable, expect
from csgui.errors import InputError
from csgui.instruments import SIMULATIONS
from csgui.instruments.acquire import assemble, check_names
from csgui.instruments.coefficients import Coefficients as Coefficients
from csgui.instruments.custom import Custom
from csgui.instruments.measured import OperatorData
from csgui.io.atomic import PathLike, replacing
from csgui.io.formats.base import MAX_UNPACKED, blaming, read_head
from csgui.io.formats.containers import is_zip, open_zip, read_member
from csgui.io.protection import note_input
from csgui.io.saved.migration import from_version_1, from_version_2, unused_before_version_3
from csgui.io.saved.packing import Packer, Unpacker
from csgui.settings.declaration import CustomMask
from csgui.settings.own_priors import stored_prior
from csgui.settings.recipe import Recipe
from csgui.settings.sampling import Sampling
from csgui.version import __version__
from solvers.declaration import Value

VERSION = 3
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

    acquisition = experiment.acquisition
    instrument, mask = acquisition.instrument, acquisition.sampling.mask
    return {
        "format": "csgui",
        "version": VERSION,
        "csgui_version": __version__,
        "instrument": {"kind": instrument.kind, **packer.fields(instrument, "instrument")},
        "source": _source_entry(experiment.source, packer),
        "measurements": packer.value(instrument.raw(acquisition.b), "measurements"),
        "reference": packer.value(
            acquisition.original if acquisition.is_thinned else None, "reference"
        ),
        "window": acquisition.window,
        "sampling": with_options(acquisition.sampling, "mask")
        | {"mask": "custom" if isinstance(mask, CustomMask) else mask},
        "curves": Point._fields,
        "runs": [
            {"recipe": with_options(run.recipe), **packer.fields(run, f"runs/{number}", _APART)}
            for number, run in enumerate(experiment.runs)
        ],
        "planned": [with_options(recipe) for recipe in experiment.planned],
    }


def _source_entry(source: Source, packer: Packer) -> dict[str, Any]:
    if isinstance(source, RawData):
        return {"kind": source.kind, **packer.fields(source, "source", _OF_THE_FILE)}
    return {
        "kind": "intact" if isinstance(source, Intact) else "picture",
        "pixels": packer.value(source.pixels, "source/pixels"),
        "missing": packer.value(source.missing, "source/missing"),
        "notes": source.notes,
        "geometry": packer.value(source.geometry, "source/geometry"),
        "warnings": source.warnings,
        "psf": packer.value(source.psf, "source/psf"),
        "reference": packer.value(source.reference, "source/reference"),
    }


def load(path: PathLike) -> Experiment:
    note_input(path := Path(path))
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
        self._manifest = from_version_2(manifest) if manifest["version"] < 3 else manifest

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
        if source.geometry:
            source.geometry.check()
        check_memory(shape, copies=0.25)
        if given := source.reference:
            expect("the given reference", given.pixels, "f")
            if not 0 < given.peak < math.inf:
                raise InputError("the peak of its reference makes no sense")
        sampling = self._sampling(instrument)
        if isinstance(instrument, Custom):
            instrument = instrument.revived(SIMULATIONS.get(instrument.sensing), sampling)
        elif isinstance(source, OperatorData):
            raise InputError("its data do not fit its instrument")
        b = instrument.from_raw(self._field(manifest, "measurements", Array))
        operator = instrument.operator
        expect("b", b, "c" if operator.is_complex else "fc", operator.shape[:1])
        reference = self._field(manifest, "reference", Array | None)
        acquisition = assemble(source, sampling, instrument, b, window, reference)
        expect("the reference", reference, "f", acquisition.shape)
        runs = enumerate(self._field(manifest, "runs", list))
        return Experiment(
            source,
            acquisition,
            tuple(self._run(number, entry, acquisition) for number, entry in runs),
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
            recording = self._part(entry, RawData)  # type: ignore[type-abstract]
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
        entry = {"geometry": None, "warnings": [], "psf": None, "reference": None} | entry
        psf = self._field(entry, "psf", Psf | None)
        if psf and not (psf.kernel.ndim in (2, 3) and 0 < psf.scale <= 1):
            raise InputError("its PSF makes no sense")
        geometry = self._field(entry, "geometry", Geometry | None)
        warnings = self._field(entry, "warnings", tuple[str, ...])
        return kind(
            pixels,
            window=window,
            missing=missing,
            notes=notes,
            geometry=geometry,
            warnings=warnings,
            psf=psf,
            reference=self._field(entry, "reference", Reference | None),
        )

    def _options(self, entry: dict[str, Any]) -> tuple[tuple[str, Value], ...]:
        options = self._field(entry, "options", dict) if "options" in entry else {}
        return tuple((name, self._field(options, name, bool | float | str)) for name in options)

    def _sampling(self, instrument: Instrument) -> Sampling:
        entry = self._field(self._manifest, "sampling", dict)
        mask = self._field(entry, "mask", str | None)
        if mask == "custom" and instrument.grid_mask is not None:
            mask = CustomMask.of(instrument.grid_mask)
        options = self._options(entry)
        sampling = self._unpacker.record(Sampling, entry, mask=mask, options=options)
        check_names(replace(sampling, sensing=None) if isinstance(instrument, Custom) else sampling)
        return sampling

    def _recipe(self, entry: dict[str, Any]) -> Recipe:
        prior = stored_prior(self._field(entry, "prior", str), entry.get("shifts", 1) != 1)
        return self._unpacker.record(Recipe, entry, prior=prior, options=self._options(entry))

    def _run(self, number: int, entry: dict[str, Any], acquisition: Acquisition) -> Run:
        image = self._array(f"runs/{number}/image")
        expect(f"the image of run {number}", image, "fc", acquisition.shape)
        recipe = self._recipe(self._field(entry, "recipe", dict))
        apart = image, self._curves(number), recipe, acquisition, None
        entry = {"unused_constraints": unused_before_version_3(acquisition, recipe)} | entry
        kind = External if recipe.is_external else Run
        run: Run = self._unpacker.record(kind, entry, **dict(zip(_APART, apart, strict=True)))
        if any(len(each.values) != len(run.curves) for each in run.inner):
            raise InputError(f"the curves of run {number} differ in length")
        return run

    def _curves(self, number: int) -> tuple[Point, ...]:
        """What a file does not hold of a point is not known, and so NaN."""
        names = self._field(self._manifest, "curves", tuple[str, ...])
        table = self._any_array(f"runs/{number}/curves")
        expect(f"the curves of run {number}", table, "f", (len(table), len(names)))
        rows = (dict(zip(names, row, strict=True)) for row in table.tolist())
        return tuple(Point(*(row.get(name, math.nan) for name in Point._fields)) for row in rows)
