"""A user's operator, simulated and measured."""

from pathlib import Path

import numpy as np
import pylops
import pytest
import scipy.fft
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import csgui
from csgui.cli.main import main
from csgui.instruments import SIMULATIONS

X = csgui.load_image("sample:phantom").shrunk(32).pixels[:, 4:28]
A = np.random.default_rng(0).standard_normal((400, X.size))
PLUGIN = """
import numpy as np
import csgui, solvers

options = [solvers.Option("angles", int, 3, ""), solvers.Option("seed", int, 0, "")]

@csgui.instrument("random", options=options)
def random(shape, angles, seed):
    from scipy.sparse.linalg import aslinearoperator
    size = 100 * angles, shape[0] * shape[1]
    return aslinearoperator(np.random.default_rng(seed).standard_normal(size))
"""


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(PLUGIN)


@pytest.mark.parametrize("wrap", [np.asarray, aslinearoperator, pylops.MatrixMult])
def test_simulated_and_measured_data_give_the_picture(wrap):
    simulated = csgui.reconstruct(X, sensing=wrap(A), prior="tv")
    measured = csgui.reconstruct(A @ X.ravel(), operator=wrap(A), shape=X.shape, prior="tv")
    np.testing.assert_allclose(simulated.subject.b, A @ X.ravel())
    least_norm = csgui.score((np.linalg.pinv(A) @ A @ X.ravel()).reshape(X.shape), X).psnr
    assert simulated.psnr > least_norm + 6 and measured.psnr is None
    assert csgui.score(measured.image, X).psnr == pytest.approx(simulated.psnr, abs=0.5)


def test_the_scale_of_an_operator_does_not_matter():
    small, large = (csgui.reconstruct(X, sensing=gain * A).psnr for gain in (1e-3, 1e3))
    assert small == pytest.approx(large, abs=0.3) and small > 24


def test_colour_and_complex_values():
    colour = np.dstack([X, X**2, 1 - X])
    b = A @ colour.reshape(-1, 3)
    assert csgui.reconstruct(b, operator=A, shape=colour.shape, reference=colour).psnr > 24
    F = scipy.fft.fft(A, axis=0)[:200] / 20
    run = csgui.reconstruct(F @ X.ravel(), operator=F, shape=X.shape, real=True, reference=X)
    assert run.psnr > 24


def test_a_reference_changes_the_score_and_nothing_else():
    b = A @ X.ravel() + 0.5 * np.random.default_rng(1).standard_normal(400)
    blind, scored, other = (
        csgui.reconstruct(b, operator=A, shape=X.shape, reference=each)
        for each in (None, X, 200 * X)
    )
    np.testing.assert_array_equal(blind.image, scored.image)
    np.testing.assert_array_equal(blind.image, other.image)
    assert scored.psnr == pytest.approx(-10 * np.log10(np.mean((blind.image - X) ** 2)), abs=1e-4)
    assert not scored.warnings and "different units" in other.warnings[0]
    with pytest.raises(csgui.InputError, match=r"reference has the shape \(24, 32\)"):
        csgui.reconstruct(b, operator=A, shape=X.shape, reference=X.T)


def test_a_reference_is_cropped_with_measured_k_space():
    kspace = scipy.fft.fftshift(scipy.fft.fft2(scipy.fft.ifftshift(X), norm="ortho"))
    run = csgui.reconstruct(kspace, kspace=True, reference=X, crop=(2, 3, 10, 12))
    assert run.psnr > 60 and run.image.shape == (12, 10)


@pytest.mark.parametrize(
    ("matrix", "adjoint", "cause"),
    [
        (A, lambda y: 2 * A.T @ y, "2 times the adjoint"),
        (A, lambda y: A.T[::-1] @ y, "not the adjoint"),
        (A + 1j * A[::-1], lambda y: (A + 1j * A[::-1]).T @ y, "conjugation"),
        (A, None, "needs an adjoint"),
        (A, lambda y: y[999], r"IndexError.*\(test_custom.py, line \d+\)"),
    ],
)
def test_the_dot_test_names_a_wrong_adjoint(matrix, adjoint, cause):
    wrong = LinearOperator(A.shape, matrix.dot, adjoint, dtype=matrix.dtype)
    with pytest.raises(csgui.InputError, match=cause):
        csgui.reconstruct(X, sensing=wrong)


def test_a_plugin_s_options_reach_it_from_the_library_and_the_command():
    run = csgui.reconstruct(X, plugin="mine.py", sensing="random", angles=4, seed=0)
    np.testing.assert_allclose(run.subject.b, A @ X.ravel())
    other = csgui.reconstruct(X, sensing="random", angles=4, seed=1)
    assert not np.allclose(other.subject.b, run.subject.b)
    np.save("b.npy", run.subject.b), np.save("x.npy", X), np.save("A.npy", A)
    common = "b.npy --shape 32,24 --reference x.npy --solvers fista:shift-haar"
    for name, how in ("p", "random --set angles=4 --plugin mine.py"), ("m", "A.npy"):
        assert main(f"compare {common} --operator {how} -o {name}".split()) == 0
        assert csgui.open_experiment(f"{name}/experiment.csgui")[1].psnr > 24


def test_an_experiment_runs_again_only_with_the_same_operator():
    csgui.compare(X, ["fista"], plugin="mine.py", sensing="random").save("plugin.csgui")
    csgui.compare(X, ["fista"], sensing=A).save("matrix.csgui")
    b, wrapped = A @ X.ravel(), aslinearoperator(A)
    csgui.compare(b, ["fista"], operator=wrapped, shape=X.shape).save("object.csgui")
    for name, how in ("plugin", {}), ("matrix", {}), ("object", {"operator": wrapped}):
        saved, again = csgui.open_experiment(f"{name}.csgui"), csgui.compare(f"{name}.csgui", **how)
        np.testing.assert_array_equal(again[1].image, saved[1].image)
    with pytest.raises(csgui.InputError, match="could not keep"):
        csgui.compare("object.csgui")
    Path("mine.py").write_text(PLUGIN.replace("(seed)", "(seed + 1)"))
    with pytest.raises(csgui.InputError, match="no longer measures the same"):
        csgui.compare("plugin.csgui", plugin="mine.py")
    del SIMULATIONS["random"]
    assert "FISTA" in csgui.open_experiment("plugin.csgui")._repr_html_()
