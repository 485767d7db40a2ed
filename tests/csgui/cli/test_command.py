import csv
import json
import os
import shlex
import subprocess
import sys

import nibabel
import numpy as np
import pytest
from PIL import Image
from support import PLUGIN, environment, python

import csgui
from csgui.cli.main import main
from csgui.io.saved import archive
from csgui.recon import comparison
from csgui.recon.job import complete
from csgui.report import scripts
from csgui.report.scripts import Script
from csgui.settings.reading import Reading
from csgui.settings.sampling import Sampling
from tests.csgui.io.formats.test_pictures import DEEP, write_dicom


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line):
    return main(shlex.split(line))


@pytest.mark.parametrize("name", ["camera", "astronaut"])
def test_a_large_png_holds_the_same_pixels_as_a_small_one(monkeypatch, name):
    run(f"reconstruct sample:{name} --size 48 -o small.png")
    monkeypatch.setattr("csgui.io.writers.pictures._LARGE", 0)
    run(f"reconstruct sample:{name} --size 48 -o large.png")
    np.testing.assert_array_equal(Image.open("large.png"), Image.open("small.png"))


def test_the_command_and_the_call_give_the_same_pixels(capsys):
    options = "--size 64 --ratio 0.3 --noise 0.01 --seed 4 --mask radial --solver fal --prior db2"
    assert run(f"reconstruct sample:astronaut {options} --set long_steps=no --json -o out.npy") == 0
    settings = {
        "size": 64,
        "ratio": 0.3,
        "noise": 0.01,
        "seed": 4,
        "mask": "radial",
        "prior": "db2",
    }
    called = csgui.reconstruct("sample:astronaut", solver="fal", long_steps=False, **settings)
    np.testing.assert_array_equal(np.load("out.npy"), called.image)
    printed = capsys.readouterr()
    record = json.loads(printed.out)
    assert (record["psnr"], record["products"], record["stop"]) == (
        called.psnr,
        called.products,
        "converged",
    )
    assert record["settings"]["options"] == {"long_steps": False}
    assert printed.err == ""


def test_the_direct_inverse_goes_by_its_instruments_name(capsys):
    assert (
        run("reconstruct sample:text --size 32 --sensing spokes --solver zero-filled -o o.npy") == 0
    )
    assert "Gridding: " in capsys.readouterr().out


def test_a_png_is_the_picture():
    assert run("reconstruct sample:mondrian --size 32 --ratio 1 -o 'a b.png'") == 0
    expected = 255 * csgui.load_image("sample:mondrian").shrunk(32).pixels
    np.testing.assert_allclose(np.asarray(Image.open("a b.png")), expected, atol=0.51)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("absent.png", "no such file"),
        ("empty.png", "empty"),
        ("text.png", "not an image"),
        (".", "folder"),
        ("sample:nope", "no sample"),
        ("inf.npy", "infinite"),
        ("nan.npy --ratio 0.5", "NaN"),
        ("complex.npy", "--kspace"),
        *((f"sample:text --ratio {ratio}", "ratio must be") for ratio in ("0", "1.5", "-1", "nan")),
        ("sample:text --ratio half", "--ratio"),
        ("sample:text --noise -1", "noise must be"),
        ("sample:text --seed -1", "seed must be"),
        ("sample:text --levels 0", "levels must be"),
        ("sample:text --frame 2", "no frame 2"),
        ("sample:text --crop 400,0,100,10", "does not lie within"),
        ("sample:text --crop 1,2", "four whole numbers"),
        ("sample:text --mask small.npy", "mask is 3×2"),
        ("sample:text --missing small.npy", "3×2"),
        ("sample:text --missing transparent", "no transparent"),
        ("sample:text --mask nope", "variable-density"),
        ("sample:text --solver nope", "unknown solver"),
        ("sample:text --prior bior2.2", "not orthogonal"),
        ("sample:text --solver fal --prior tv", "does not take the prior"),
        ("sample:text --solver exact-dual --sensing fourier --no-real", "real data"),
        ("sample:text --solver lp", "--size"),
        ("sample:text --set tol", "KEY=VALUE"),
        ("sample:text --set tol=big", "tol must be"),
        ("sample:text --plugin text.png", "cannot load the plugin"),
        ("sample:text -o nowhere/out.png", "does not exist"),
        ("sample:text -o out.jpg", "must end in"),
        ("absent.png --measurements b.txt", ".npz, .mat or .cfl"),  # before any work
    ],
)
def test_wrong_input_gets_one_line_and_loses_nothing(tmp_path, capsys, arguments, cause):
    (tmp_path / "empty.png").touch()
    (tmp_path / "text.png").write_text("This is no picture.")
    (tmp_path / "out.png").write_text("earlier")
    arrays = {
        "inf": [[1, np.inf]],
        "nan": [[1, np.nan]],
        "complex": [[1j, 1]],
        "small": np.ones((2, 3)),
    }
    for name, array in arrays.items():
        np.save(name, array)
    before = sorted(os.listdir())
    assert run(f"reconstruct -o out.png {arguments}") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert (sorted(os.listdir()), (tmp_path / "out.png").read_text()) == (before, "earlier")


def test_progress_shows_on_a_terminal():
    pty, termios = pytest.importorskip("pty"), pytest.importorskip("termios")
    reader, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    command = [sys.executable, "-m", "csgui", "reconstruct", "sample:phantom", "--json"]
    printed = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=terminal, env=environment()
    ).stdout
    assert b"shift-haar" in os.read(reader, 4096)
    assert json.loads(printed)["psnr"] > 50


def test_compare_writes_everything_and_survives_a_failing_plugin(tmp_path, capsys):
    (tmp_path / "mine.py").write_text(PLUGIN)
    solvers = "mine:fail_at=3,mine,fal,fista:shift-haar"
    assert (
        run(
            "compare sample:phantom --size 48 --plugin mine.py --solvers "
            f"{solvers} --set max_products=40 --gif -o out"
        )
        == 1
    )
    printed = capsys.readouterr()
    assert "FISTA · shift-haar" in printed.out and "boom" in printed.err
    with open("out/results.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["solver"] for row in rows] == ["zero-filled", "mine", "mine", "fal", "fista"]
    assert [row["stop"] for row in rows] == ["converged", "failed", *["max_products"] * 3]
    alone = csgui.reconstruct("sample:phantom", size=48, solver="fal", max_products=40)
    assert (float(rows[3]["psnr"]), float(rows[3]["ssim"])) == (alone.psnr, alone.ssim)
    np.testing.assert_array_equal(archive.load("out/experiment.csgui").runs[3].image, alone.image)
    assert Image.open("out/fal.png").size == Image.open("out/fal-error.png").size == (48, 48)
    assert Image.open("out/figure.png").width > 1500 and Image.open("out/race.gif").n_frames > 5
    report = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert (
        "Mine &lt;b&gt;&amp;" in report
        and "Mine <b>" not in report
        and "http" not in report.split("base64")[0]
    )


def test_no_patient_detail_is_kept(tmp_path):
    import zipfile

    write_dicom(
        tmp_path / "Doe_Jane.dcm", DEEP[:, :, 0], PatientName="Doe^Jane", PatientID="Doe4711"
    )
    assert run("compare Doe_Jane.dcm --solvers fal -o out") == 0
    with zipfile.ZipFile("out/experiment.csgui") as archive:
        contents = [archive.read(name) for name in archive.namelist()]
    contents += [(tmp_path / "out" / name).read_bytes() for name in ("report.html", "results.csv")]
    assert not any(
        b"Doe" + mark in content for content in contents for mark in (b"_J", b"^J", b"4711")
    )


def test_help_comes_from_the_declarations(capsys):
    assert run("solvers fpc-as") == 0
    assert "one of cg, lbfgs, bounded" in capsys.readouterr().out


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can be without a display")
@pytest.mark.parametrize(
    ("changes", "cause"),
    [({}, "no display"), ({"QT_QPA_PLATFORM": "nonsense"}, "Qt lacks")],
)
def test_without_a_display_it_says_so(changes, cause):
    unset = dict.fromkeys(("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    ended = python("-m", "csgui", **unset | changes)
    (line,) = ended.stderr.splitlines()
    assert ended.returncode == 2
    assert cause in line and "csgui reconstruct" in line


def test_shifts_reach_the_call_the_commands_and_the_scripts(capsys):
    called = csgui.reconstruct("sample:camera", size=32, solver="fal", shifts=2)
    assert called.recipe.shifts == 2
    assert run("reconstruct sample:camera --size 32 --solver fal --shifts 2 -o out.npy") == 0
    np.testing.assert_array_equal(np.load("out.npy"), called.image)
    script = Script("sample:camera", Reading(size=32), Sampling(), (called,))
    names = {}
    exec(script.python(), names)
    np.testing.assert_array_equal(names["runs"][0].image, called.image)
    assert "fal:shifts=2" in script.command()
    capsys.readouterr()
    assert run("compare sample:camera --size 32 --solvers fal,admm:tv --shifts 2 --json -o o") == 0
    assert [each["shifts"] for each in json.loads(capsys.readouterr().out)["runs"]] == [1, 2, 1]


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        (r"C:\scans\a.png", r"C:\scans\a.png"),
        (r"C:\R&D\scan(1).png", r'"C:\R&D\scan(1).png"'),
        ("C:\\my series\\", '"C:\\my series\\\\"'),
        ("%PATH%.png", '""^%"PATH"^%".png"'),
    ],
)
def test_names_stay_text_in_a_windows_command(word, quoted):
    assert scripts._quoted_for_windows(word) == quoted


def test_all_frames_from_the_command_and_the_call(capsys):
    voxels = np.random.default_rng(0).random((16, 12, 3)).astype("f4")
    affine = np.diag([2.0, -1.5, 4, 1])
    nibabel.save(nibabel.Nifti1Image(voxels, affine), "in.nii")
    assert run("reconstruct in.nii --frame all --ratio 1 --solver zero-filled --json -o o.nii") == 0
    assert len(json.loads(capsys.readouterr().out)["frames"]) == 3
    np.testing.assert_allclose(nibabel.load("o.nii").get_fdata(), voxels, atol=1e-5)
    np.testing.assert_allclose(nibabel.load("o.nii").affine, affine)
    settings = {"mask": np.arange(16) < 9, "solver": "zero-filled"}
    stack = csgui.reconstruct("in.nii", frame="all", **settings).image
    np.testing.assert_array_equal(stack[2], csgui.reconstruct("in.nii", frame=2, **settings).image)
    assert (
        run("compare in.nii --frame all -o out") == run("reconstruct in.nii --jobs 2 --json") == 2
    )


def test_an_interrupted_comparison_resumes(tmp_path, monkeypatch, capsys):
    solved = []

    def counting(acquisition, recipe, watch):
        solved.append(recipe.solver)
        if solved == ["zero-filled", "fal", "fista"]:
            raise KeyboardInterrupt
        return complete(acquisition, recipe, watch)

    monkeypatch.setattr(comparison, "complete", counting)
    words = (
        f"compare sample:phantom --size 32 --noise 0.01 --solvers fal,fista --gif -o {tmp_path}/"
    )
    assert main(f"{words}a".split()) == 130 and main(f"{words}a".split()) == 0
    assert solved[3:] == ["fista"] and "taken over" in capsys.readouterr().out
    assert main(f"{words}b".split()) == 0 and not (tmp_path / "a" / "runs.partial").exists()
    resumed, whole = (archive.load(tmp_path / name / "experiment.csgui").runs[1] for name in "ab")
    np.testing.assert_array_equal(resumed.image, whole.image)
    assert (resumed.setup(), resumed.gap) == (whole.setup(), whole.gap)
    assert [each.psnr for each in resumed.curves] == [each.psnr for each in whole.curves]
