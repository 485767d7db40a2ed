"""The learned prior: what it gains, what it keeps, and what happens without ONNX Runtime."""

import subprocess
import sys

import numpy as np
import pytest
from support import relative

import csgui
from csgui.data.drawings import phantom
from csgui.errors import InputError
from csgui.instruments.acquire import acquire
from csgui.instruments.masks import make_mask
from csgui.instruments.samples import eight_coil_scan
from csgui.recon.job import complete
from csgui.settings.recipe import Recipe
from csgui.settings.sampling import Sampling
from solvers import iterate, priors, solve
from solvers.operators import PartialDCT, PartialFourier
from solvers.priors import Learned, PatchDCT, learned
from solvers.priors.learned import network
from solvers.validation import hold_out

needs_runtime = pytest.mark.skipif(not learned.is_available(), reason="ONNX Runtime is missing")


def crop(name="camera"):
    return csgui.load_image(f"sample:{name}").pixels[90:189, 190:322].astype(float)


def measured(image, ratio=0.25):
    sensing = "fourier" if np.iscomplexobj(image) else "dct"
    mask = make_mask("variable-density", image.shape[:2], ratio, sensing, 0)
    mask = np.broadcast_to(mask.T, image.T.shape).T
    A = (PartialFourier if sensing == "fourier" else PartialDCT)(mask)
    return A, A @ image.ravel()


@needs_runtime
@pytest.mark.parametrize(
    "settings",
    [{"sensing": name} for name in ("dct", "fourier", "hadamard", "pixels", "blocks")]
    + [{"noise": 0.04}, {"noise": 0.1, "ratio": 1}],
    ids=str,
)
def test_it_beats_patch_dct(settings):
    best, rival = (csgui.reconstruct(crop(), prior=p, **settings) for p in ("learned", "patch-dct"))
    assert best.psnr > rival.psnr + 0.2
    assert "noise" in settings or best.residual < 1e-5


@needs_runtime
@pytest.mark.parametrize("kind", ["colour", "complex"])
def test_it_gains_on_colour_and_on_complex_images_at_any_scale(kind):
    image = crop("astronaut") if kind == "colour" else crop() * np.exp(0.03j * np.arange(132))
    A, b = measured(image)
    x, rival = (solve(A, b, "fista", prior=each(image.shape)).x for each in (Learned, PatchDCT))
    assert relative(x, image) < relative(rival, image)
    for scale in (1e-12, 1e12):
        scaled = solve(A, scale * b, "fista", prior=Learned(image.shape)).x
        assert relative(scaled / scale, x) < 1e-3


@needs_runtime
def test_a_picture_on_black_gains_from_having_no_negative_values():
    how = {"sensing": "fourier", "mask": "radial", "ratio": 0.1, "prior": "learned"}
    told, plain = (csgui.reconstruct(phantom(96), nonnegative=each, **how) for each in (True, None))
    assert told.psnr > plain.psnr + 0.3
    assert plain.residual < 1e-5 and told.image.min() == 0


@needs_runtime
@pytest.mark.parametrize("kind", [float, complex])
def test_a_faint_negative_spot_is_never_cut_off(kind):
    scan = phantom(96).astype(kind)
    scan[4:10, 4:10] = -0.1
    run = csgui.reconstruct(scan, sensing="fourier", ratio=0.3, prior="learned")
    assert run.image[5:9, 5:9].real.mean() == pytest.approx(-0.1, abs=0.01)
    assert not run.settings["nonnegative"]


@needs_runtime
@pytest.mark.parametrize("shape", [(1, 1), (1, 30), (9, 3), (5, 7, 3)])
@pytest.mark.parametrize("contrast", [0, 1])
def test_tiny_and_constant_images_come_through(shape, contrast):
    image = 0.5 + contrast * np.random.default_rng(0).random(shape)
    A, b = measured(image, 0.6)
    x = solve(A, b, "fista", prior=Learned(shape)).x
    assert relative(A @ x, b) < 1e-6
    assert contrast or relative(x, image) < 1e-3


@needs_runtime
@pytest.mark.parametrize("view", range(4))
def test_a_view_is_undone_exactly(monkeypatch, view):
    def fitting(plane, correction, context, memory):
        return plane + correction, memory

    monkeypatch.setattr(network, "run", fitting)
    x, correction = np.random.default_rng(0).random((2, 13 * 21 * 3))
    expected = x + correction
    Learned((13, 21, 3)).refinement(x, np.copy, 0.0, view)(x, correction)
    np.testing.assert_allclose(x, expected, atol=1e-5)


@needs_runtime
def test_small_images_gain_from_several_views():
    image = crop()
    (A, b), several, one = measured(image), Learned(image.shape), Learned(image.shape)
    one.views = 1
    better, plain = (relative(solve(A, b, "fista", prior=p).x, image) for p in (several, one))
    assert better < plain and (several.views, Learned((512, 512)).views) == (4, 1)


@needs_runtime
def test_tiles_leave_no_seams(monkeypatch):
    random = np.random.default_rng(0)
    plane, correction = random.random((2, 200, 208), np.float32)
    context = 0.1 + random.random((5, 200, 208), np.float32)
    memory = random.random((network.MEMORY, 100, 104), np.float32)
    whole = network.run(plane, correction, context, memory)
    monkeypatch.setattr(network, "_TILE", 104)
    for tiled, expected in zip(network.run(plane, correction, context, memory), whole, strict=True):
        np.testing.assert_allclose(tiled, expected, atol=1e-4)


@needs_runtime
def test_each_pass_is_a_step_that_agrees_with_the_measurements():
    image = crop()
    A, b = measured(image)
    steps, before = (
        [step.x for step in iterate(A, b, "fista", prior=each(image.shape))]
        for each in (Learned, PatchDCT)
    )
    assert len(steps) >= len(before) + Learned.passes
    assert relative(A @ steps[-2], b) < 0.01
    assert relative(steps[-2], steps[-3]) > 1e-6


@needs_runtime
@pytest.mark.parametrize("sensing", ["dct", "pixels", "blocks"])
def test_the_hold_out_overrules_a_network_that_invents(monkeypatch, sensing):
    random = np.random.default_rng(0)
    rival = csgui.reconstruct(crop(), sensing=sensing, prior="patch-dct")

    def inventing(plane, correction, context, memory):
        return plane + 0.1 * random.standard_normal(plane.shape, np.float32), memory

    monkeypatch.setattr(network, "run", inventing)
    assert csgui.reconstruct(crop(), sensing=sensing, prior="learned").psnr > rival.psnr - 0.2


@needs_runtime
def test_a_held_frequency_is_hidden_in_every_colour():
    image = crop("astronaut")
    A, b = measured(image)
    held = np.zeros(b.size)
    held[hold_out(A, Learned(image.shape)).rows] = 1
    places = np.zeros(image.shape)
    places[A.mask] = held
    hidden = places.sum(axis=2)
    assert np.count_nonzero(hidden == 3) > 50 and np.count_nonzero(hidden % 3) <= 1


@needs_runtime
def test_the_hold_out_guards_coils_too(monkeypatch):
    def inventing(plane, correction, context, memory):
        return plane + np.float32(0.05) * np.sin(np.arange(plane.shape[1], dtype="f4")), memory

    monkeypatch.setattr(network, "run", inventing)
    scan = acquire(eight_coil_scan(64), Sampling())
    ours, rival = (complete(scan, Recipe("fista", p)).image for p in ("learned", "patch-dct"))
    assert relative(abs(ours), phantom(64)) < 1.2 * relative(abs(rival), phantom(64))


def test_the_weights_are_small():
    assert network.WEIGHTS.stat().st_size < 5e6


def test_the_runtime_is_not_imported_until_it_is_used():
    program = (
        "import sys, csgui.api, solvers.priors as p; p.best_prior(); "
        "sys.exit('onnxruntime' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_without_the_runtime_the_next_best_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    assert priors.best_prior() == "patch-dct"
    with pytest.raises(InputError, match="pip install onnxruntime"):
        csgui.reconstruct(crop(), prior="learned")
    with pytest.raises(ValueError, match="ONNX Runtime"):
        Learned((8, 8))
