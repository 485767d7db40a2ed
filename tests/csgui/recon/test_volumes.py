"""Every frame of a file, into one stack."""

import json
import tracemalloc

import nibabel
import numpy as np
import pytest
import tifffile
from support import PLUGIN, centred_fft

from csgui import InputError, Picture, SolverError, load_image, reconstruct
from csgui.cli.main import main
from csgui.data.drawings import mondrian, phantom
from csgui.recon import workers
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


def test_cancelled_work_leaves_no_output_and_resumes(tmp_path):
    def cancel(done, _):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(InputError, match=r"\.nii"):
        volume_of(STACK, 5, tmp_path / "out.png")
    with pytest.raises(KeyboardInterrupt):
        volume_of(STACK, 5, tmp_path / "out.npy", progress=cancel)
    (kept,) = tmp_path.iterdir()
    assert kept.name == "out.npy.partial" and len(list(kept.iterdir())) == 3
    volume = volume_of(changed := [STACK[0], 2 * STACK[1], *STACK[2:]], 5, tmp_path / "out.npy")
    assert volume.note.startswith("2 frames are taken over")
    np.testing.assert_array_equal(np.load(tmp_path / "out.npy"), volume_of(changed, 5).image)
    assert [path.name for path in tmp_path.iterdir()] == ["out.npy"]


def test_other_settings_and_torn_files_are_not_resumed(tmp_path):
    stack = STACK.copy()
    stack[4] = np.nan
    how = EXACT | {"output": tmp_path / "out.npy", "axes": "frames,rows,columns"}
    assert not reconstruct(stack, **how).note
    assert not reconstruct(stack, **how | {"seed": 1}).note
    assert reconstruct(stack, **how).note.startswith("4 frames")
    for path in (tmp_path / "out.npy.partial").iterdir():
        data = path.read_bytes()
        path.write_bytes(data[:1500] + b"torn" + data[1504:])
    assert not reconstruct(stack, **how).note


@pytest.mark.parametrize("bad", [0, 2, 4])
@pytest.mark.parametrize("fault", ["NaN", "infinite", "size", "damaged"])
def test_a_bad_frame_costs_only_itself(tmp_path, capsys, bad, fault):
    frames = list(STACK.astype("f4"))
    faulty = {"NaN": np.nan * frames[0], "infinite": frames[0] + np.inf, "size": frames[0][1:]}
    frames[bad] = faulty.get(fault, frames[bad])
    with tifffile.TiffWriter(path := tmp_path / "in.tif") as file:
        for frame in frames:
            file.write(frame, compression="zlib", metadata=None)
    if fault == "damaged":
        with tifffile.TiffFile(path) as file, path.open("r+b") as raw:
            raw.seek(file.pages[bad].dataoffsets[0])
            raw.write(bytes(20))
    words = f"reconstruct {path} --frame all --ratio 1 --solver zero-filled -o {tmp_path}/out.npy"
    assert main(words.split()) == 1
    assert f"Frame {bad}: It failed" in capsys.readouterr().err
    expected = STACK.copy()
    expected[bad] = np.nan
    np.testing.assert_allclose(np.load(tmp_path / "out.npy"), expected, atol=1e-5)


def test_a_solver_s_failure_costs_one_frame_unless_it_is_in_all(tmp_path):
    (plugin := tmp_path / "mine.py").write_text(
        PLUGIN.replace("count == fail_at", "problem.b.size == fail_at")
    )
    how = {"frame": "all", "plugin": plugin, "solver": "mine", "max_iterations": 2}
    stack = STACK.copy()
    stack[3, 0, 0] = np.nan
    volume = reconstruct(stack, fail_at=stack[0].size - 1, **how)
    assert (volume.failed, volume.stop) == ((3,), "failed") and "boom" in volume.warnings[0]
    with pytest.raises(SolverError, match="boom"):
        reconstruct(STACK, ratio=1, fail_at=STACK[0].size, **how)


def test_a_cluster_of_one_thread_is_used_and_one_without_workers_is_named(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "WORKERLESS_SECONDS", 1)
    settings = {"threads_per_worker": 1, "processes": False, "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, **settings) as cluster:
        volume_of(STACK, 5, scheduler=cluster.scheduler_address)
        assert cluster.workers[0].state.executed_count == 4

        def lose_the_worker(done, _):
            if done == 2:
                cluster.scale(0)

        with pytest.raises(SolverError, match="no worker"):
            volume_of(
                [STACK[0]] * 500, 500, scheduler=cluster.scheduler_address, progress=lose_the_worker
            )
