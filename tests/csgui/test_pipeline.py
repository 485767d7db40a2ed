"""One problem, whoever asks: the library, the command, and a file of exported measurements."""

import json

import numpy as np
import pytest
from pinned import SENSINGS, picture

import csgui
from csgui.cli.main import main
from csgui.io.writers.measurements import write_measurements
from csgui.settings.declaration import as_arguments

TRUTH = picture("camera", 48)
SHARED = "noise", "real", "nonnegative", "solver", "prior", "levels", "strength", "shifts"


@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.parametrize("method", [{}, {"prior": "tv"}, {"solver": "fal", "max_iterations": 40}])
@pytest.mark.parametrize("sensing", SENSINGS)
def test_a_simulated_run_equals_the_run_from_its_exported_measurements(
    tmp_path, sensing, method, noise
):
    simulated = csgui.reconstruct(TRUTH, sensing=sensing, ratio=0.4, noise=noise, **method)
    write_measurements(tmp_path / "measured.npz", simulated.subject)
    settings = {name: simulated.settings[name] for name in SHARED}
    measured = csgui.reconstruct(tmp_path / "measured.npz", **method | settings)
    assert measured.psnr is None and measured.noise.origin == "stated"
    assert measured.regularisation.value == pytest.approx(simulated.regularisation.value, 1e-3)
    np.testing.assert_allclose(measured.image, simulated.image, atol=2e-5)


@pytest.mark.parametrize("sensing", SENSINGS)
def test_a_run_s_settings_repeat_it(sensing):
    run = csgui.reconstruct(TRUTH, sensing=sensing, noise=0.01, strength=2, nonnegative=True)
    np.testing.assert_array_equal(csgui.reconstruct(TRUTH, **run.settings).image, run.image)


@pytest.mark.parametrize(
    "settings",
    [{}, {"noise": 0}, {"noise": 0.03, "real": True}, {"nonnegative": True, "prior": "tv"}],
)
def test_the_command_gives_the_library_s_pixels_and_record(tmp_path, capsys, settings):
    file, out = str(tmp_path / "measured.npz"), str(tmp_path / "out.npy")
    noisy = csgui.reconstruct(picture("camera", 96), sensing="fourier", noise=0.05)
    write_measurements(file, noisy.subject)
    run = csgui.reconstruct(file, **settings)
    assert main(["reconstruct", file, *as_arguments(settings), "-o", out, "--json"]) == 0
    np.testing.assert_array_equal(np.load(out), run.image)
    record = json.loads(capsys.readouterr().out)
    assert record[run.regularisation.name] == run.regularisation.value
    assert (record["noise"], record["noise_origin"]) == (settings.get("noise"), run.noise.origin)


@pytest.mark.parametrize("ends", [[0], [1, 0], [0, np.inf], [0, 1j]])
def test_a_range_that_makes_no_sense_is_refused(tmp_path, ends):
    np.savez(tmp_path / "a.npz", coefficients=TRUTH, mask=TRUTH > 0.5, value_range=ends)
    with pytest.raises(csgui.InputError, match="value_range must be two numbers"):
        csgui.reconstruct(tmp_path / "a.npz")


@pytest.mark.parametrize("offset", [-300, 5, 1e4])
@pytest.mark.parametrize("prior", ["shift-haar", "tv"])
@pytest.mark.parametrize("sensing", ["spokes", "projections", "blocks", "pixels"])
def test_an_offset_costs_nothing(sensing, prior, offset):
    def error(added):
        image = csgui.reconstruct(
            TRUTH + added, sensing=sensing, prior=prior, nonnegative=False
        ).image
        return np.linalg.norm(image - added - TRUTH)

    assert error(offset) < 1.06 * error(0)


def test_a_strength_that_has_no_effect_is_named():
    run = csgui.reconstruct(TRUTH, solver="fista", lam=0.01, strength=3)
    assert "strength had no effect" in run.warnings[0] and run.regularisation.value == 0.01
    weak, strong = (csgui.reconstruct(TRUTH, sigma=0.01, strength=each) for each in (1, 3))
    assert strong.residual > weak.residual and not strong.warnings
