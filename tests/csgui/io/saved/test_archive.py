"""The .csgui format, the readers that we wrote ourselves, and writing without loss."""

import contextlib
import errno
import io
import json
import os
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, python

from csgui import InputError, Picture, reconstruct
from csgui.data.acquisition import as_intact
from csgui.data.run import Experiment
from csgui.instruments.acquire import acquire
from csgui.io.saved import archive
from csgui.io.sources import prepare
from csgui.pipeline import open_input
from csgui.recon.job import complete
from csgui.report import tables
from csgui.settings import Settings
from csgui.settings.declaration import CustomMask
from csgui.settings.reading import Reading
from csgui.settings.recipe import Recipe
from csgui.settings.sampling import Sampling
from tests.csgui.instruments.test_coefficients import IMAGE, KSPACE, MASK, coils, write_cfl

VERSION_1 = ROOT / "tests/data/version-1.csgui"
SOURCES = {
    "colour": ("sample:mondrian", Reading(size=20), {"noise": 0.01, "sensing": "fourier"}),
    "painted": (IMAGE, Reading(), {"mask": CustomMask.of(MASK)}),
    "damaged": (IMAGE, Reading(missing=CustomMask.of(~MASK)), {}),
    "k-space": (KSPACE * MASK, Reading(kspace=True), {}),
    "coils": (coils(), Reading(kspace=True), {"ratio": 0.5}),
}


@pytest.mark.parametrize("name", SOURCES)
def test_an_experiment_comes_back_whole_and_runs_again(tmp_path, name):
    source, reading, sampling = SOURCES[name]
    opened = open_input(source, Settings(reading, sampling))
    recipe = Recipe("fal", "db2", 3, 2.0, (("max_iterations", 9),))
    run = complete(opened.acquisition, recipe, lambda job: job.observe())
    archive.save(
        tmp_path / "a", Experiment(opened.source, opened.acquisition, (run,), (Recipe("absent"),))
    )
    loaded = archive.load(tmp_path / "a")
    (again,) = loaded.runs
    assert (again.numbers(), again.settings, again.recipe) == (run.numbers(), run.settings, recipe)
    assert (loaded.planned, loaded.acquisition.sampling) == (
        (Recipe("absent"),),
        run.subject.sampling,
    )
    np.testing.assert_array_equal(again.curves, run.curves)
    np.testing.assert_array_equal(again.image, run.image)
    np.testing.assert_array_equal(complete(loaded.acquisition, recipe).image, run.image)


def test_a_version_1_file_opens():
    experiment = archive.load(VERSION_1)
    acquisition = experiment.acquisition
    assert [run.recipe.solver for run in experiment.runs] == ["zero-filled", "fal", "fista"]
    assert (
        acquisition.shape,
        acquisition.sampling.noise,
        acquisition.sampling.seed,
        acquisition.b.size,
    ) == (
        (24, 24),
        0.01,
        3,
        230,
    )
    for run in experiment.runs:
        assert run.psnr == pytest.approx(
            -10 * np.log10(np.mean((run.image - acquisition.original) ** 2)), abs=1e-4
        )
        assert run.curves[-1].products == run.products


@pytest.mark.parametrize(
    "path", sorted(VERSION_1.with_suffix("").glob("*.csgui")), ids=lambda p: p.stem
)
def test_version_1_files_of_every_source_open_whole(tmp_path, path):
    """csgui 1.0.0 wrote them, each with a zero-filled run and a run of FAL."""
    with np.load(path) as stored:
        manifest = json.loads(stored["experiment.json"])
        arrays = dict(stored)
    archive.save(tmp_path / "again.csgui", archive.load(path))
    for experiment in map(archive.load, (path, tmp_path / "again.csgui")):
        acquisition, source = experiment.acquisition, experiment.source
        found = {
            "mask": acquisition.mask,
            "measurements": acquisition.b,
            "sensitivities": acquisition.sensitivities,
            "reference": acquisition.original,
        }
        if isinstance(source, Picture):
            found |= {"picture": source.pixels, "missing": source.missing}
            assert (acquisition.original is None) == ("missing" in arrays)
        else:
            found |= {"coefficients": source.coefficients, "measured": source.mask}
            assert list(source.notes) == manifest["source"]["notes"]
        for number, (run, entry) in enumerate(zip(experiment.runs, manifest["runs"], strict=True)):
            found[f"runs/{number}/image"] = run.image
            found[f"runs/{number}/curves"] = np.array(run.curves)[:, :8]
            for name, value in entry.items():
                assert name == "recipe" or getattr(run, name) == value
        for name in arrays.keys() - {"experiment.json"}:
            np.testing.assert_array_equal(found[name], arrays[name], err_msg=name)
        baseline, solved = experiment.runs
        assert solved.recipe == Recipe("fal", "db2", 3, 2.0, (("max_iterations", 9),))
        assert experiment.planned == (Recipe("absent"),)
        assert (acquisition.sensing, list(acquisition.window)) == (
            manifest["sensing"],
            manifest["window"],
        )
        again = complete(acquisition, baseline.recipe)
        np.testing.assert_allclose(again.image, baseline.image, atol=1e-5)


def test_painted_damage_keeps_its_reference_and_real_damage_has_none(tmp_path):
    damage = Reading(missing=CustomMask.of(~MASK), size=40)
    holed = Picture.from_array(np.where(IMAGE > 0.9, np.nan, IMAGE))
    assert acquire(prepare(as_intact(holed), damage), Sampling()).original is None
    source = prepare(as_intact(Picture.from_array(IMAGE)), damage)
    acquisition = acquire(source, Sampling())
    archive.save(tmp_path / "a.csgui", Experiment(source, acquisition, ()))
    clean = Picture(IMAGE).shrunk(40).pixels
    np.testing.assert_array_equal(acquisition.b, clean[~source.missing])
    np.testing.assert_array_equal(archive.load(tmp_path / "a.csgui").acquisition.original, clean)
    assert reconstruct(tmp_path / "a.csgui", noise=0.01).psnr is not None


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    """A file of each version."""
    current = tmp_path_factory.mktemp("saved") / "current.csgui"
    archive.save(current, archive.load(VERSION_1))
    return st.sampled_from([VERSION_1, current])


def rewritten(path, change, original=VERSION_1):
    with zipfile.ZipFile(original) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(members["experiment.json"])
    change(manifest, members)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (members | {"experiment.json": json.dumps(manifest)}).items():
            archive.writestr(name, content)
    return path


def test_a_newer_or_incomplete_file_says_so(tmp_path):
    with pytest.raises(InputError, match="newer csgui"):
        archive.load(
            rewritten(
                tmp_path / "a", lambda manifest, _: manifest.update(version=archive.VERSION + 1)
            )
        )
    with pytest.raises(InputError, match=r"damaged: mask\.npy is missing"):
        archive.load(rewritten(tmp_path / "a", lambda _, members: members.pop("mask.npy")))


def use(path):
    """Only InputError may come out, of reading the file or of working with it."""
    with contextlib.suppress(InputError):
        experiment = archive.load(path)
        tables.write_results(path.with_suffix(".csv"), experiment.runs)
        for run in experiment.runs:
            complete(experiment.acquisition, run.recipe.with_options(max_iterations=2))


JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=5)
    | st.sampled_from(["fourier", "custom", "measured", "tv"]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner, max_size=2)
    ),
    max_leaves=4,
)


@settings(max_examples=300)
@given(st.data())
def test_fuzzed_manifests(tmp_path, originals, data):
    def change(node, _):
        while True:
            key = data.draw(
                st.sampled_from(list(node) if isinstance(node, dict) else range(len(node)))
            )
            if not (
                isinstance(node[key], dict | list) and node[key] and data.draw(st.integers(0, 5))
            ):
                node[key] = data.draw(JSON)
                return
            node = node[key]

    use(rewritten(tmp_path / "a.csgui", change, data.draw(originals)))


@settings(max_examples=120)
@given(
    st.data(),
    st.sampled_from(["?", "u1", ">f8", "f2", "c16", "U1"]),
    st.sampled_from([0, 1, np.nan, 1e38]),
)
def test_fuzzed_arrays(tmp_path, originals, data, dtype, value):
    def change(_, members):
        shape = data.draw(st.sampled_from([(), (0,), (230,), (24, 24), (24, 24, 3), (3, 8)]))
        with np.errstate(all="ignore"):
            np.save(file := io.BytesIO(), np.full(shape, value).astype(dtype))
        members[data.draw(st.sampled_from(sorted(members)))] = file.getvalue()

    use(rewritten(tmp_path / "a.csgui", change, data.draw(originals)))


@settings(max_examples=150)
@given(
    st.lists(st.tuples(st.floats(0, 0.9999), st.integers(0, 255)), max_size=4), st.floats(0.5, 2)
)
def test_fuzzed_bytes(tmp_path, changes, length):
    content = bytearray(VERSION_1.read_bytes())
    for place, value in changes:
        content[int(place * len(content))] = value
    (tmp_path / "a.csgui").write_bytes(content[: int(length * len(content))])
    use(tmp_path / "a.csgui")


@settings(max_examples=200)
@given(
    st.lists(
        st.sampled_from(["1", "2", "3", "4", "12", "0", "-1", "x", "9" * 30, "²", "1e3"]),
        max_size=18,
    ),
    st.binary(max_size=12),
    st.sampled_from([0, 1, np.nan, 3e38]),
)
def test_fuzzed_cfl(tmp_path, words, junk, value):
    sizes = [int(word) for word in words if word in ("1", "2", "3", "4", "12")][:5]
    path = write_cfl(tmp_path / "k", np.full(sizes, value))
    for header in (" ".join(map(str, sizes)), " ".join(words)):
        path.with_suffix(".hdr").write_bytes(f"# Dimensions\n{header}\n".encode() + junk)
        with contextlib.suppress(InputError):
            assert np.isfinite(reconstruct(path, kspace=True, max_iterations=2).image).all()


@pytest.fixture
def earlier(tmp_path):
    (tmp_path / "work").mkdir()
    (tmp_path / "work" / "a.csgui").write_text("earlier")
    yield tmp_path / "work" / "a.csgui"
    assert (tmp_path / "work" / "a.csgui").read_text() == "earlier"


def test_being_killed_during_a_save_keeps_the_earlier_file(earlier):
    script = f"""
import os, numpy
from csgui.io.saved import archive
experiment = archive.load({str(VERSION_1)!r})
numpy.lib.format.write_array = lambda *_, **__: os._exit(9)
archive.save({str(earlier)!r}, experiment)
"""
    assert python("-c", script).returncode == 9


def test_a_full_disk_keeps_the_earlier_file(earlier, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="disk is full"):
        archive.save(earlier, archive.load(VERSION_1))
    assert os.listdir(earlier.parent) == ["a.csgui"]


@pytest.mark.skipif(os.name != "posix", reason="it needs POSIX limits and permissions")
@pytest.mark.parametrize(
    ("obstacle", "cause"),
    [
        ("resource.setrlimit(resource.RLIMIT_FSIZE, (999, 999))", "too large"),
        (
            "os.chmod('a.csgui', 0o666), os.chmod('.', 0o555), os.getuid() or os.setuid(65534)",
            "denied",
        ),
    ],
)
def test_a_refused_write_keeps_the_earlier_file(earlier, obstacle, cause):
    script = f"""
import os, resource
from csgui.io.saved import archive
experiment = archive.load({str(VERSION_1)!r})
{obstacle}
archive.save("a.csgui", experiment)
"""
    last = python("-c", script, cwd=earlier.parent).stderr.splitlines()[-1]
    earlier.parent.chmod(0o755)
    assert "InputError: cannot write" in last and cause in last


def test_text_is_no_formula_in_a_spreadsheet(tmp_path):
    tables.write_csv(tmp_path / "a.csv", [{"label": "=1+1", "value": -2.0}])
    assert (tmp_path / "a.csv").read_text().split() == ["label,value", "'=1+1,-2.0"]
