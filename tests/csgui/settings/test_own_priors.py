"""A user's function, model, object or transform as the prior."""

from functools import partial

import numpy as np
import pytest
import scipy.fft
import scipy.sparse
from scipy.ndimage import uniform_filter
from scipy.sparse.linalg import LinearOperator
from skimage.restoration import denoise_tv_chambolle

import csgui
import solvers
from csgui.cli.main import main
from solvers.operators import Wavelet
from solvers.priors import ShiftHaar, TotalVariation
from solvers.priors.onnx_model import OnnxDenoiser

CAMERA = csgui.load_image("sample:camera").shrunk(72).pixels[:48]
PICTURES = {
    "grey": CAMERA,
    "colour": csgui.load_image("sample:astronaut").shrunk(64).pixels[:, :40],
    "complex": 500 * CAMERA * np.exp(1j * np.linspace(0, 2, 72)),
}


def tv(image, sigma):
    assert np.isrealobj(image) and image.min() > -0.01 and image.max() < 1.01 and 0 < sigma < 1
    return denoise_tv_chambolle(image, sigma, channel_axis=2 if image.ndim == 3 else None)


def dct(shape):
    def way(transform):
        return lambda x: transform(x.reshape(shape), norm="ortho").ravel()

    size = shape[0] * shape[1]
    return LinearOperator((size, size), way(scipy.fft.dctn), way(scipy.fft.idctn), dtype=float)


def model(path, channels=1, sides=("h", "w"), has_level=False):
    """The mean of 3×3 pixels, times 1 + sigma."""
    onnx = pytest.importorskip("onnx")
    pytest.importorskip("onnxruntime")
    helper, shape = onnx.helper, [1, channels, *sides]

    def tensor(name, shape):
        return helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, shape)

    nodes = [helper.make_node("AveragePool", ["x"], ["y"], kernel_shape=[3, 3], pads=[1] * 4)]
    inputs, last = [tensor("x", shape)], "y"
    if has_level:
        nodes += helper.make_node("Mul", ["y", "s"], ["m"]), helper.make_node("Add", "ym", "z")
        inputs, last = [*inputs, tensor("s", [1])], "z"
    graph = helper.make_graph(nodes, "mean", inputs, [tensor(last, shape)])
    onnx.save(
        helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=8), path
    )
    return str(path)


@pytest.mark.parametrize("name", PICTURES)
def test_a_function_is_about_as_good_as_our_own_tv(name):
    how = {"sensing": "pixels", "ratio": 0.4} if name == "grey" else {"sensing": "fourier"}
    direct, ours, theirs = csgui.compare(PICTURES[name], ["admm:tv", {"prior": tv}], **how)
    assert theirs.psnr > max(ours.psnr - 0.7, direct.psnr)
    assert theirs.recipe.prior == "my-tv", "it must not pass for the built-in one"


@pytest.mark.parametrize("solver", ["rone-l1", "ist", "admm", "amp"])
@pytest.mark.parametrize("how", [{}, {"noise": 0.03}, {"sensing": "projections"}], ids=str)
def test_shrinkage_methods_take_denoisers(solver, how):
    _, usual, run = csgui.compare(CAMERA, ["fista", solver], prior="shift-haar", **how)
    assert run.psnr > usual.psnr - 0.6 and not np.array_equal(run.image, usual.image)


@pytest.mark.parametrize("prior", ["haar", "tv", "shift-haar", tv])
def test_a_plugin_takes_any_prior_through_prox(prior):
    @solvers.method("cell", priors=("basis", "analysis", "denoiser"), promise="nothing")
    def cell(problem):
        x = problem.zeros()
        for t in np.geomspace(0.3, 0.003, 60):
            x = problem.prox((x + problem.A.H @ problem.residual(x)).reshape(problem.shape), t)
            yield solvers.Step(x := x.ravel()).showing(lambda t=t: {"t": t, "x": None})

    how = {"size": 64, "ratio": 0.4}
    run = csgui.reconstruct("sample:phantom", solver=cell, prior=prior, **how)
    assert run.psnr > csgui.reconstruct("sample:phantom", solver="zero-filled", **how).psnr + 1
    steps = [int(point.iterations) - 1 for point in run.curves[:-1]]
    np.testing.assert_allclose(run.shown["t"][:-1], np.geomspace(0.3, 0.003, 60)[steps])
    assert list(run.shown) == ["t"]


def test_objects_give_what_their_names_give():
    for name, own in [
        ("shift-haar", ShiftHaar(CAMERA.shape)),
        ("shift-haar", ShiftHaar),
        ("tv", TotalVariation(CAMERA.shape)),
        ("db2", Wavelet(CAMERA.shape, "db2", 4)),
    ]:
        ours, theirs = (csgui.reconstruct(CAMERA, prior=each) for each in (name, own))
        assert theirs.recipe.solver == ours.recipe.solver
        np.testing.assert_allclose(theirs.image, ours.image, atol=2e-3)


def test_an_orthonormal_transform_is_a_basis_for_any_solver():
    spikes = np.zeros((32, 32, 3))
    spikes.flat[np.random.default_rng(0).choice(spikes.size, 40)] = 1
    picture = scipy.fft.idctn(spikes, axes=(0, 1), norm="ortho")
    run = csgui.reconstruct(picture, sensing="pixels", prior=dct((32, 32)), solver="fal")
    assert run.relative_error < 1e-2


def test_differences_as_the_transform_give_total_variation():
    step, same = scipy.sparse.eye(47, 48, 1) - scipy.sparse.eye(47, 48), scipy.sparse.eye(48)
    W = scipy.sparse.vstack([scipy.sparse.kron(step, same), scipy.sparse.kron(same, step)])
    direct, run = csgui.compare("sample:phantom", [{"prior": W}], size=48, ratio=0.4)
    assert run.psnr > direct.psnr + 6


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("sides", [("h", "w"), (40, 48)])
@pytest.mark.parametrize("shape", [(30, 700), (50, 41, 3)])
def test_tiles_of_a_model_leave_no_seams(tmp_path, channels, sides, shape):
    denoise = OnnxDenoiser(model(tmp_path / "m.onnx", channels, sides, has_level=True))
    image = np.random.default_rng(0).random(shape)
    expected = 1.1 * uniform_filter(image, 3, axes=(0, 1))
    np.testing.assert_allclose(denoise(image, 0.1), expected, atol=1e-5)


def test_a_model_reaches_the_command_and_its_result_outlives_it(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    how = {"size": 48, "sensing": "pixels"}
    run = csgui.reconstruct("sample:camera", prior=model(tmp_path / "mean.onnx"), **how)
    words = "compare sample:camera --size 48 --sensing pixels --solvers fista:mean.onnx,fal -o out"
    assert main(words.split()) == 0
    (tmp_path / "mean.onnx").unlink()
    assert main(["compare", "out/experiment.csgui", "-o", "again"]) == 0
    assert "the prior mean.onnx is not loaded" in capsys.readouterr().err
    kept = csgui.open_experiment("again/experiment.csgui")["FISTA · mean.onnx"]
    np.testing.assert_array_equal(kept.image, run.image)
    assert kept.plugins == run.plugins and kept.plugins[0].file == "mean.onnx"


@pytest.mark.parametrize(
    ("prior", "error", "message"),
    [
        (lambda image, sigma: image[1:], csgui.SolverError, "returned float.* of the shape"),
        (lambda image, sigma: image * np.nan, csgui.SolverError, "NaN"),
        (partial(tv, sigma=1), csgui.SolverError, "TypeError"),
        (ShiftHaar((8, 8)), csgui.InputError, r"for the shape \(8, 8\)"),
        (dct((8, 8)), csgui.InputError, "64 columns"),
        ("absent.onnx", csgui.InputError, "cannot read"),
        (3, csgui.InputError, "a prior is a name"),
    ],
)
def test_a_faulty_prior_is_named(prior, error, message):
    with pytest.raises(error, match=message):
        csgui.reconstruct(CAMERA, prior=prior)
