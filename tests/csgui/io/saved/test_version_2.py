"""Experiments and measurement files that commit 31ea3c1 wrote."""

import json

import numpy as np
import pytest
from support import ROOT

import csgui
from csgui.io.saved import archive

FOLDER = ROOT / "tests/data/version-2"
EXPERIMENTS = sorted(FOLDER.glob("*.csgui"))


def stored_arrays(entry, part):
    """Each array that a manifest's entry names, with the field of `part` that should hold it."""
    for name, value in entry.items():
        if isinstance(value, dict) and "array" in value:
            yield value["array"], getattr(part, name)


@pytest.mark.parametrize("path", EXPERIMENTS, ids=lambda path: path.stem)
def test_an_experiment_opens_whole_and_can_be_saved_again(tmp_path, path):
    with np.load(path) as stored:
        manifest, arrays = json.loads(stored["experiment.json"]), dict(stored)
    assert manifest["version"] == 2
    archive.save(tmp_path / "again.csgui", archive.load(path))
    for experiment in map(archive.load, (path, tmp_path / "again.csgui")):
        acquisition = experiment.acquisition
        found = {
            "measurements": acquisition.instrument.raw(acquisition.b),
            "reference": acquisition.original,
            **dict(stored_arrays(manifest["instrument"], acquisition.instrument)),
            **dict(stored_arrays(manifest["source"], experiment.source)),
        }
        for number, (run, entry) in enumerate(zip(experiment.runs, manifest["runs"], strict=True)):
            found |= {f"runs/{number}/image": run.image, f"runs/{number}/curves": run.curves}
            for name, value in entry.items():
                assert name == "recipe" or getattr(run, name) == value
            assert entry["recipe"].items() <= run.settings.items()
        for name in arrays.keys() - {"experiment.json"}:
            np.testing.assert_allclose(found[name], arrays[name], 1e-5, 1e-6, err_msg=name)
        assert list(acquisition.window) == manifest["window"]


@pytest.mark.parametrize("name", ["noise-zero", "noise-stated", "learned", "damaged", "coils"])
def test_the_direct_inverse_of_an_experiment_is_the_same_again(name):
    path = FOLDER / f"{name}.csgui"
    again = csgui.reconstruct(path, solver="zero-filled")
    np.testing.assert_allclose(again.image, archive.load(path).runs[0].image, atol=1e-5)


@pytest.mark.parametrize("name", ["noise-zero", "noise-stated"])
def test_what_was_said_about_the_noise_still_holds(name):
    path = FOLDER / f"{name}.csgui"
    np.testing.assert_allclose(
        csgui.reconstruct(path).image, archive.load(path).runs[1].image, atol=1e-3
    )


@pytest.mark.parametrize(
    ("name", "error"),
    [
        ("dct.npz", 0.16),
        ("fourier.mat", 0.02),
        ("pixels.npz", 0.27),
        ("spokes.npz", 0.13),
        ("projections.mat", 0.22),
        ("blocks.npz", 0.28),
    ],
)
def test_a_measurement_file_gives_its_picture(name, error):
    """`error` is what that commit left, rounded up."""
    truth = csgui.load_image("sample:phantom").shrunk(24).pixels
    image = abs(csgui.reconstruct(FOLDER / name).image)
    assert np.linalg.norm(image - truth) <= error * np.linalg.norm(truth)


def test_runs_that_did_without_a_constraint_say_so():
    runs = archive.load(FOLDER / "fourier-colour.csgui").runs
    assert [run.unused_constraints for run in runs] == [("real",), (), ("real",), ("real",)]
