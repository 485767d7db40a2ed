"""Every frame of a file, into one stack."""

import json
import tracemalloc

import nibabel
import numpy as np
import pytest
import tifffile
from support import centred_fft

from csgui import InputError, Picture, load_image, reconstruct
from csgui.cli.main import main
from csgui.data.drawings import mondrian, phantom
from csgui.recon.volumes import reconstruct_volume
from csgui.settings.recipe import Recipe
from csgui.settings.sampling import Sampling

STACK = np.array([(1 + n) * np.roll(phantom(30), n, 0)[:, 2:26] for n in range(5)])
EXACT = {"frame": "all", "ratio": 1, "solver": "zero-filled"}


@pytest.mark.parametrize("name", ["out.npy", "out.tif", "out.nii.gz"])
def test_each_frame_is_as_it_would_be_alone(tmp_path, name):
    tifffile.imwrite(tmp_path / "in.tif", STACK, photometric="minisblack")
    volume = reconstruct(tmp_path / "in.tif", frame="all", ratio=0.5, output=tmp_path / name)
    alone = [reconstruct(tmp_path / "in.tif", frame=n, ratio=0.5) for n in range(5)]
    np.testing.assert_array_equal(volume.image, [run.image for run in alone])
    np.testing.assert_array_equal(
        [load_image(tmp_path / name, n).pixels for n in range(5)], volume.image
    )
    assert volume.psnr == pytest.approx(np.mean([run.psnr for run in alone]))
    assert volume.products == sum(run.products for run in alone)


def test_the_command_keeps_the_phase_of_k_space(tmp_path, capsys):
    np.save(tmp_path / "k.npy", centred_fft(1j * STACK))
    words = f"{tmp_path}/k.npy --kspace --coil-axis none --frame all -o {tmp_path}/out.npy --json"
    assert main(["reconstruct", *words.split()]) == 0
    np.testing.assert_allclose(np.load(tmp_path / "out.npy"), 1j * STACK, atol=1e-4)
    assert len(json.loads(capsys.readouterr().out)["frames"]) == 5


def test_colour_frames(tmp_path):
    frames = np.round(255 * np.array([mondrian(20), mondrian(20)[::-1]])).astype("u1")
    tifffile.imwrite(tmp_path / "in.tif", frames, photometric="rgb")
    for name in ("out.tif", "out.nii"):
        reconstruct(tmp_path / "in.tif", output=tmp_path / name, **EXACT)
        np.testing.assert_allclose(
            load_image(tmp_path / name, 1).pixels, frames[1] / 255, atol=1e-5
        )


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (2, 0, 1)])
@pytest.mark.parametrize("part", [{}, {"crop": (2, 1, 8, 6)}, {"crop": (0, 4, 8, 6), "size": 4}])
def test_a_nifti_keeps_its_geometry(tmp_path, order, part):
    """Each voxel holds a linear function of where it is in the scanner, and must still do so."""

    def by_place(shape, affine):
        places = nibabel.affines.apply_affine(affine, np.moveaxis(np.indices(shape[:3]), 0, -1))
        return (places @ [1, 0.3, -0.7])[..., None] + 50 * np.arange(2)

    affine = nibabel.affines.from_matvec(
        (nibabel.eulerangles.euler2mat(0.2, 0.1) * [-2, 1.5, 3])[list(order)], [10, -20, 5]
    )
    source = nibabel.Nifti1Image(by_place((12, 10, 3), affine), affine)
    source.set_qform(affine, "scanner")
    source.header["pixdim"][4], source.header["descrip"] = 2.5, b"a patient"
    source.header.set_xyzt_units("mm", "sec")
    nibabel.save(source, tmp_path / "in.nii")
    reconstruct(tmp_path / "in.nii", output=tmp_path / "out.nii", **EXACT, **part)
    result = nibabel.load(tmp_path / "out.nii")
    np.testing.assert_allclose(result.get_fdata(), by_place(result.shape, result.affine), atol=1e-3)
    np.testing.assert_allclose(result.get_qform(), result.affine, atol=1e-4)
    assert (result.header.get_zooms()[3], result.header.get_xyzt_units()) == (2.5, ("mm", "sec"))
    assert b"patient" not in (tmp_path / "out.nii").read_bytes()
    if not part:
        assert result.shape == source.shape
        np.testing.assert_allclose(result.affine, affine, atol=1e-5)


def volume_of(pictures, count, *arguments, **keywords):
    sources = (Picture(pixels, frames=count) for pixels in pictures)
    return reconstruct_volume(
        sources, Sampling(), lambda _: Recipe.baseline(), *arguments, **keywords
    )


def test_frames_with_no_signal_stay_zero():
    sources = [None, Picture(STACK[1], frames=3), None]
    volume = reconstruct_volume(sources, Sampling(ratio=1), lambda _: Recipe.baseline())
    np.testing.assert_allclose(volume.image, STACK[:3] * [[[0]], [[1]], [[0]]], atol=1e-5)


def test_memory_does_not_grow_with_the_frames(tmp_path):
    def peak(count):
        tracemalloc.start()
        volume_of((phantom(128) for _ in range(count)), count, tmp_path / "out.tif", jobs=1)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    few = min(peak(3), peak(3))
    assert peak(30) < few + 5 * 4 * 128**2


def test_a_cluster_gives_the_same_stack():
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 2, "processes": False, "dashboard_address": None}
    with distributed.LocalCluster(**settings) as cluster:
        shared = volume_of(STACK, 5, scheduler=cluster.scheduler_address)
    np.testing.assert_array_equal(shared.image, volume_of(STACK, 5).image)


def test_a_failure_or_a_cancellation_leaves_no_file(tmp_path):
    def cancel(done, _):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        volume_of(STACK, 5, tmp_path / "out.npy", progress=cancel)
    with pytest.raises(InputError, match=r"frame 1 .* do not stack"):
        volume_of([STACK[0], STACK[1].T], 2, tmp_path / "out.npy")
    with pytest.raises(InputError, match=r"\.nii"):
        volume_of(STACK, 5, tmp_path / "out.png")
    assert not list(tmp_path.iterdir())
