"""`real` and `nonnegative` are the same for all runs, and never read from the original."""

import csv

import numpy as np
import pytest
from pinned import picture
from support import centred_fft

import csgui
from csgui.cli.main import main
from csgui.instruments.masks import make_mask

CAMERA, PHANTOM = picture("camera", 64), csgui.load_image("sample:phantom").shrunk(64).pixels
MASK = make_mask("variable-density", (64, 64), 0.3, "fourier", 0)


@pytest.mark.parametrize("method", [{"prior": "tv"}, {"solver": "fal"}, {"prior": "shift-haar"}])
def test_every_kind_of_prior_gains_from_a_real_picture(method):
    told, plain = (
        csgui.reconstruct(CAMERA, sensing="fourier", real=real, **method) for real in (None, False)
    )
    assert told.psnr > plain.psnr + 0.5 and not told.unused_constraints
    assert (told.settings["real"], plain.settings["real"]) == (True, False)


def test_a_method_for_real_data_takes_the_k_space_of_a_real_picture():
    small = np.kron(np.eye(2), np.ones((8, 8)))
    assert csgui.reconstruct(small, sensing="fourier", ratio=0.5, solver="exact-dual").psnr > 80
    with pytest.raises(csgui.InputError, match="needs real data"):
        csgui.reconstruct(small, sensing="fourier", solver="exact-dual", real=False)


def test_measured_data_are_real_only_if_they_prove_it_or_the_user_says_so():
    turned = CAMERA * np.exp(2j * np.linspace(0, 1, 64))
    proven, free, wrong = (
        csgui.reconstruct(centred_fft(image) * MASK, kspace=True, noise=0, real=real)
        for image, real in ((CAMERA, None), (turned, None), (turned, True))
    )
    assert proven.settings["real"] and not proven.image.imag.any() and not proven.warnings
    assert not free.settings["real"] and free.image.imag.any()
    assert "stated to be real" in wrong.warnings[0]


@pytest.mark.parametrize("prior", ["tv", "shift-haar", "patch-dct", "learned"])
def test_nonnegative_helps_on_black_and_only_if_it_is_asked_for(prior):
    told, plain = (csgui.reconstruct(PHANTOM, prior=prior, nonnegative=n) for n in (True, None))
    assert plain.image.min() < 0 <= told.image.min() and not told.unused_constraints
    clipped = csgui.Picture.from_array(np.maximum(plain.image, 0)).pixels
    assert np.linalg.norm(told.image - PHANTOM) < 0.97 * np.linalg.norm(clipped - PHANTOM)


def test_ct_is_nonnegative_unless_its_rays_or_the_user_say_otherwise():
    def run(truth, **more):
        return csgui.reconstruct(truth, sensing="projections", ratio=0.5, **more)

    assert run(PHANTOM).image.min() == 0 > run(PHANTOM, nonnegative=False).image.min()
    assert run(PHANTOM, noise=0.1).settings["nonnegative"]
    assert not run(CAMERA - 0.5).settings["nonnegative"]
    spotted = np.where(CAMERA < 0.15, -0.05, CAMERA)
    assert "has negative values" in run(spotted).warnings[0]


def test_the_table_says_which_method_cannot_use_which_constraint(tmp_path, capsys):
    words = "compare sample:phantom --size 32 --sensing spokes --nonnegative --solvers"
    assert main([*words.split(), "fal,primal-dual:tv,pnp", "-o", str(tmp_path)]) == 0
    with open(tmp_path / "results.csv", encoding="utf-8") as file:
        unused = [row["unused_constraints"] for row in csv.DictReader(file)]
    assert unused == ["real nonnegative", "nonnegative", "", ""]
    head, _, fal, *_ = capsys.readouterr().out.split("\n\n")[1].splitlines()
    assert "Cannot use" in head and "x ≥ 0" in fal
    assert "Cannot use" in (tmp_path / "report.html").read_text("utf-8")


def test_contradictory_constraints_are_refused():
    with pytest.raises(csgui.InputError, match="non-negative image is real"):
        csgui.reconstruct(CAMERA, real=False, nonnegative=True)
