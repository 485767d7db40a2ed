"""No run changes a file that it reads, and no folder mixes experiments in silence."""

import os
import tempfile
from pathlib import Path

import nibabel
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from support import PLUGIN, centred_fft

from csgui import InputError, reconstruct
from csgui.cli.main import main
from csgui.data.drawings import phantom
from csgui.io.formats import cfl

PICTURE = phantom(16)
KSPACE = centred_fft(PICTURE)
STEMS = "a", "original", "mask", "figure", "zero-filled", "results"


def write(path, values):
    """A file in the format of its ending. It returns all the files that this takes."""
    if path.suffix == ".png":
        Image.fromarray((255 * abs(values)).astype("u1")).save(path)
    elif path.suffix == ".npy":
        np.save(path, values)
    elif path.suffix == ".npz":
        np.savez(path, it=values)
    elif path.suffix == ".csv":
        np.savetxt(path, abs(values), delimiter=",")
    elif path.suffix == ".cfl":
        cfl.write(path, values)
    elif path.suffix == ".img":
        nibabel.save(nibabel.Nifti1Pair(abs(values), np.eye(4)), path)
    else:
        nibabel.save(nibabel.Nifti1Image(abs(values), np.eye(4)), path)
    return [path, path.with_suffix(".hdr")] if path.suffix in (".cfl", ".img") else [path]


def spelled(path, way):
    """Another name for the same file."""
    if way == "dotted":
        return f"{path.parent}/../{path.parent.name}/./{path.name}"
    if way == "folder":
        link = Path(tempfile.mkdtemp(dir=path.parent), "link")
        link.symlink_to(path.parent)
        return str(link / path.name)
    if way == "link":
        link = Path(tempfile.mkdtemp(dir=path.parent), f"link{path.suffix}")
        link.symlink_to(path)
        return str(link)
    return os.path.relpath(path) if way == "relative" else str(path)


@settings(max_examples=100)
@given(st.data())
def test_no_run_changes_an_input(data):
    def one_of(*choices):
        return data.draw(st.sampled_from(choices))

    with tempfile.TemporaryDirectory() as name:
        folder, endings = Path(name), (".png", ".npy", ".npz", ".cfl", ".nii", ".img", ".csv")
        stems = data.draw(st.permutations(STEMS))
        source, mask = (folder / f"{stem}{one_of(*endings)}" for stem in stems[:2])
        inputs = write(source, PICTURE) + write(mask, 1.0 * (PICTURE > 0.1))
        before = [path.read_bytes() for path in inputs]

        def output(*endings):
            path = folder / f"{one_of(*stems[:3])}{one_of(*endings)}"
            return spelled(path, one_of("plain", "dotted", "folder", "link", "relative"))

        words = [str(source), one_of("--mask", "--missing"), str(mask)]
        command = one_of("one", "one", "one", "all", "compare")
        if command == "compare":
            words = ["compare", *words, "--solvers", "zero-filled", "-o", name]
        else:
            words = ["reconstruct", *words, "--solver", "zero-filled"]
        if command == "all":
            words += "--frame", "all", "-o", output(".npy", ".nii")
        if command == "one":
            words += "-o", output(".png", ".npy", ".cfl", ".nii"), "--measurements", output(".npz")
        assert main(words) in (0, 2)
        assert [path.read_bytes() for path in inputs] == before


def test_the_refusal_comes_before_any_work_and_overwrite_lifts_it(tmp_path, capsys):
    np.save(scan := tmp_path / "scan.npy", KSPACE)
    (plugin := tmp_path / "mine.py").write_text(PLUGIN)
    with pytest.raises(InputError, match=r"scan\.npy is an input"):
        reconstruct(scan, kspace=True, output=scan, plugin=plugin, solver="mine", fail_at=1)
    with pytest.raises(InputError, match="is an input"):
        reconstruct(np.load(scan, "r"), kspace=True, output=scan)
    reconstruct(scan, kspace=True, output=scan, overwrite=True, solver="zero-filled")
    np.testing.assert_allclose(np.load(scan), PICTURE, atol=1e-5)
    words = ["reconstruct", str(scan), "-o", str(scan), "--size", "8", "--kind", "picture"]
    assert main(words) == 2 and "--overwrite" in capsys.readouterr().err
    assert main([*words, "--overwrite"]) == 0 and np.load(scan).shape == (8, 8)


def test_side_files_count_and_an_earlier_result_does_not(tmp_path):
    write(tmp_path / "brain.img", PICTURE)
    with pytest.raises(InputError, match=r"brain\.hdr is an input"):
        reconstruct(tmp_path / "brain.img", output=tmp_path / "brain.cfl")
    coils = np.array([KSPACE, 1j * KSPACE])
    np.save(maps := tmp_path / "maps.npy", np.ones((2, 16, 16)))
    with pytest.raises(InputError, match="is an input"):
        reconstruct(coils, axes="coils,rows,columns", sensitivities=maps, output=maps)
    for _ in range(2):
        reconstruct(tmp_path / "brain.img", output=tmp_path / "out.cfl")


def test_outputs_are_checked_against_each_other(tmp_path, capsys):
    out = str(tmp_path / "out.png")
    assert main(["reconstruct", "sample:phantom", "-o", out, "--estimate-error", out]) == 2
    assert "two outputs" in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_a_study_keeps_its_picture(tmp_path, capsys):
    (picture,) = write(tmp_path / "figure.png", PICTURE)
    assert main(["study", "sampling-ratio", "--picture", str(picture), "-o", str(tmp_path)]) == 2
    assert "is an input" in capsys.readouterr().err and os.listdir(tmp_path) == ["figure.png"]


def test_a_folder_names_what_is_left_of_another_experiment(tmp_path, capsys):
    def compare(solver):
        words = f"compare sample:phantom --size 16 --solvers {solver} -o {tmp_path}"
        assert main(words.split()) == 0
        return capsys.readouterr().err

    (tmp_path / "holiday.png").touch()
    assert not compare("fal") and not compare("fal")
    said = compare("fista")
    assert "fal-error.png, fal.png" in said and "holiday" not in said
    assert (tmp_path / "fal.png").exists()


def test_a_link_that_loops_is_named(tmp_path):
    (link := tmp_path / "out.png").symlink_to("out.png")
    with pytest.raises(InputError, match="leads back to itself"):
        reconstruct(PICTURE, output=link)
