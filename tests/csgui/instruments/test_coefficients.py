"""Data with no original: k-space, stored coefficients, and damaged pictures."""

import h5py
import numpy as np
import pytest
import scipy.fft
import scipy.io
import scipy.ndimage
from PIL import Image
from support import centred_fft, relative

from csgui import InputError, load_image, reconstruct
from csgui.data.drawings import phantom
from csgui.instruments.masks import make_mask
from csgui.io.writers.measurements import write_measurements
from tests.csgui.io.formats.test_pictures import write_matlab_73

IMAGE = phantom(65)[:, 6:58]
MASK = make_mask("variable-density", IMAGE.shape, 0.5, "fourier", 0)
KSPACE = centred_fft(IMAGE * np.exp(0.7j))


def coils():
    y, x = np.mgrid[-1:1:65j, -1:1:52j]
    maps = np.array([np.exp(-(abs(x + 1j * y - 1j**c) ** 2) / 2 + 1j * c * x) for c in range(4)])
    return centred_fft(maps / np.linalg.norm(maps, axis=0) * IMAGE)


def write_cfl(path, values, more=""):
    path.with_suffix(".hdr").write_text(f"# Dimensions\n{' '.join(map(str, values.shape))}\n{more}")
    path.with_suffix(".cfl").write_bytes(values.astype("<c8").tobytes("F"))
    return path.with_suffix(".cfl")


def write_fastmri(path, kspace, **more):
    with h5py.File(path, "w") as file:
        file.update({"kspace": kspace, "reconstruction_rss": np.ones((2, 8, 8)), **more})
    return path


def test_every_container_gives_the_same_image(tmp_path):
    k = KSPACE * MASK
    np.save(tmp_path / "k.npy", k)
    np.save(tmp_path / "pairs.npy", np.dstack([k.real, k.imag]))
    np.savez(tmp_path / "k.npz", kspace=KSPACE, mask=MASK)
    scipy.io.savemat(tmp_path / "k.mat", {"data": k, "pdf": np.ones(k.shape)})
    write_matlab_73(tmp_path / "new.mat", whatever=k)
    write_cfl(tmp_path / "k", k)
    write_fastmri(tmp_path / "k.h5", k[None])
    for name in ("k.npy", "pairs.npy", "k.npz", "k.mat", "new.mat", "k.cfl", "k.hdr", "k", "k.h5"):
        run = reconstruct(tmp_path / name, kspace=True)
        assert (run.psnr, run.ssim, run.relative_error) == (None, None, None)
        np.testing.assert_array_equal(run.mask, MASK)
        assert relative(run.image, IMAGE * np.exp(0.7j)) < 0.01, name


def test_the_centre_is_detected_and_can_be_overridden():
    plain = {"kspace": True, "solver": "zero-filled"}
    corner = scipy.fft.fft2(IMAGE, norm="ortho")
    assert relative(reconstruct(corner, **plain).image, IMAGE) < 1e-5
    assert (
        relative(reconstruct(scipy.fft.fftshift(corner), layout="shifted", **plain).image, IMAGE)
        < 1e-5
    )
    assert relative(reconstruct(corner, layout="centred", **plain).image, IMAGE) > 0.5


def test_the_coil_axis_is_found_wherever_it_is(tmp_path):
    k = coils() * MASK
    sources = [(np.moveaxis(k, 0, axis), 0) for axis in range(3)]
    sources.append((write_cfl(tmp_path / "k", np.moveaxis(k, 0, 2)[:, :, None]), 0))
    sources.append((write_fastmri(tmp_path / "k.h5", np.array([k[:, ::-1], k])), 1))
    baseline = relative(abs(reconstruct(k, kspace=True, solver="zero-filled").image), IMAGE)
    for source, frame in sources:
        assert (
            relative(abs(reconstruct(source, kspace=True, frame=frame).image), IMAGE) < baseline / 2
        )
    assert reconstruct(k, kspace=True, coil_axis="none", frame=3).subject.sensitivities is None


def test_a_three_dimensional_scan_is_cut_into_slices(tmp_path):
    volume = np.array([0 * IMAGE, 0 * IMAGE + 0.1, IMAGE, 0 * IMAGE])
    k = scipy.fft.fftshift(scipy.fft.fftn(scipy.fft.ifftshift(volume), norm="ortho"))
    run = reconstruct(write_cfl(tmp_path / "k", k), kspace=True, frame=2, solver="zero-filled")
    assert relative(run.image, IMAGE) < 1e-5


def test_a_mask_of_columns_comes_from_the_file(tmp_path):
    columns = np.arange(52) % 3 != 0
    run = reconstruct(write_fastmri(tmp_path / "k.h5", KSPACE[None], mask=columns), kspace=True)
    np.testing.assert_array_equal(run.mask, np.tile(columns, (65, 1)))


@pytest.mark.parametrize("kspace", [KSPACE, coils()], ids=["one coil", "four"])
def test_a_full_scan_is_its_own_reference(kspace):
    run = reconstruct(kspace, kspace=True, ratio=0.4)
    assert run.mask.mean() == pytest.approx(0.4, abs=1e-3)
    assert run.relative_error == pytest.approx(relative(abs(run.image), IMAGE), rel=1e-4)
    with pytest.raises(InputError, match="undersampled already"):
        reconstruct(kspace * MASK, kspace=True, ratio=0.4)


def test_non_cartesian_data_need_their_trajectory(tmp_path):
    write_fastmri(tmp_path / "b.h5", KSPACE[None], ismrmrd_header="<trajectory>spiral</trajectory>")
    write_cfl(tmp_path / "c", KSPACE, "# Command\nnufft traj image ksp\n")
    spokes = np.tile(1 / (1 + np.arange(-64, 64.0) ** 2), (40, 1)) + 0j
    for source in (
        tmp_path / "b.h5",
        tmp_path / "c.cfl",
        spokes,
        KSPACE.ravel(),
    ):
        with pytest.raises(InputError, match=r"non-Cartesian.*--trajectory"):
            reconstruct(source, kspace=True)


def test_coils_need_a_centre():
    with pytest.raises(InputError, match="fully sampled centre"):
        reconstruct(coils() * (np.arange(52) % 2 == 0), kspace=True)


def test_cfl_output_is_in_bart_s_order(tmp_path):
    run = reconstruct(KSPACE * MASK, kspace=True, output=tmp_path / "out.cfl")
    assert (tmp_path / "out.hdr").read_text().split()[2:5] == ["65", "52", "1"]
    np.testing.assert_array_equal(
        np.fromfile(tmp_path / "out.cfl", "<c8").reshape(52, 65).T, run.image
    )


def test_the_eight_coil_brain(data):
    stored = np.fromfile(data / "kspace" / "bart_brain_img.cfl", "<c8").reshape(
        (180, 230, 2), order="F"
    )
    reference = np.linalg.norm(stored.astype(complex), axis=2)
    image = abs(reconstruct(data / "kspace" / "bart_brain_ksp.cfl", kspace=True).image).astype(
        float
    )
    assert relative(image * (image * reference).sum() / (image**2).sum(), reference) <= 0.060


def test_basis_pursuit_does_not_chase_the_noise_of_several_coils():
    noise = np.random.default_rng(0).standard_normal((4, *IMAGE.shape, 2)) @ [0.01, 0.01j]
    for solver in ("fal", "fista"):
        run = reconstruct((coils() + noise) * MASK, kspace=True, solver=solver)
        assert run.stop == "converged" and relative(abs(run.image), IMAGE) < 0.12


def test_the_single_coil_brain_loses_its_ghosts(data):
    """Missing columns smear the head sideways, into the background left and right of it."""
    path = data / "kspace" / "brain512.mat"
    filled, solved = (
        reconstruct(path, kspace=True, solver=name).image for name in ("zero-filled", None)
    )

    def ghosts(image):
        smooth = scipy.ndimage.uniform_filter1d(
            image, 15, axis=0
        )  # noise averages out; ghosts stay
        return np.linalg.norm(smooth[200:320, np.r_[10:65, 450:500]])

    assert ghosts(solved) < 0.85 * ghosts(filled)


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize("sensing", ["dct", "hadamard", "fourier", "pixels"])
def test_exported_measurements_come_back(tmp_path, sensing, suffix):
    first = reconstruct("sample:mondrian", size=32, sensing=sensing, ratio=0.5)
    write_measurements(tmp_path / f"m{suffix}", first.subject)
    again = reconstruct(tmp_path / f"m{suffix}")
    assert again.psnr is None
    np.testing.assert_allclose(abs(again.image), abs(first.image), atol=1e-5)


def test_the_documented_layout(tmp_path):
    mask = make_mask("variable-density", IMAGE.shape, 0.5, "dct", 0)
    np.savez(tmp_path / "m.npz", coefficients=scipy.fft.dctn(IMAGE, norm="ortho") * mask, mask=mask)
    assert relative(reconstruct(tmp_path / "m.npz").image, IMAGE) < 0.02


def test_damage_is_filled_in_however_it_is_marked(tmp_path):
    clean = load_image("sample:camera").shrunk(96).pixels
    levels, missing = np.round(255 * clean).astype("u1"), np.zeros(clean.shape, bool)
    missing[10::12], missing[5:17, 70:85] = True, True
    Image.fromarray(np.where(missing, 255, levels)).save(tmp_path / "scratched.png")
    Image.fromarray(missing).save(tmp_path / "marks.png")
    Image.fromarray(np.dstack([levels, 255 * ~missing]).astype("u1")).save(tmp_path / "holes.png")
    for source, marks in (
        (tmp_path / "scratched.png", tmp_path / "marks.png"),
        (tmp_path / "holes.png", "transparent"),
        (np.where(missing, np.nan, clean), None),
    ):
        run = reconstruct(source, missing=marks)
        assert run.psnr is None
        np.testing.assert_allclose(run.image[~missing], clean[~missing], atol=0.003)
        assert abs(run.image - clean)[missing].mean() < 0.03
