"""Ordinary files of many kinds: each opens with the right values, or is named with a way out."""

import io
import struct
import tracemalloc
import zipfile

import h5py
import imagecodecs
import nibabel
import numpy as np
import pytest
import scipy.io
import scipy.sparse
import tifffile
from PIL import Image, PngImagePlugin

from csgui import AmbiguousError, InputError, load_image
from csgui.data.limits import container_room
from csgui.io.formats import base
from csgui.io.saved.archive import is_experiment
from csgui.io.sources import read_source
from csgui.settings.reading import Reading
from tests.csgui.instruments.test_coefficients import write_cfl
from tests.csgui.io.formats.test_pictures import (
    DEEP,
    GREY,
    RGB,
    path,
    same,
    write_dicom,
    write_matlab_73,
)

__all__ = ["path"]
FLOATS = np.round(GREY / 7 - 9, 2)


def untagged_tiff(values):
    tags = {256: 9, 257: 6, 258: 8 * values.itemsize, 259: 1, 273: 8, 279: values.nbytes}
    tags[339] = 3 if values.dtype.kind == "f" else 1
    directory = b"".join(struct.pack("<HHIHH", tag, 3, 1, n, 0) for tag, n in tags.items())
    start = b"II*\0" + struct.pack("<I", 8 + values.nbytes) + values.tobytes()
    return start + struct.pack("<H", len(tags)) + directory + bytes(4)


@pytest.mark.parametrize(("values", "scale"), [(FLOATS.astype("f4"), 1), (DEEP[:, :, 0], 65535)])
def test_a_tiff_is_mirrored_only_if_its_values_are(path, values, scale):
    path.write_bytes(untagged_tiff(values))
    same(path, values / scale)
    tifffile.imwrite(path, values, photometric="miniswhite", imagej=True)
    same(path, values / scale)


@pytest.mark.parametrize("options", [{"imagej": True, "byteorder": ">"}, {}])
def test_a_stack_with_one_directory(path, options):
    stack = np.arange(5, dtype="f4")[:, None, None] + GREY.astype("f4")
    tifffile.imwrite(path, stack, truncate=True, **options)
    assert load_image(path).frames == 5
    same(path, stack[3], frame=3)


def test_dicom_padding_an_empty_slope_and_deep_ybr(path):
    stored = GREY.astype("i2") + 100
    stored[0, :4] = -2000
    scan = write_dicom(path, stored, RescaleSlope="", RescaleIntercept=-1024)
    scan.add_new("PixelPaddingValue", "US", 2**16 - 2000)
    scan.save_as(path)
    same(path, stored - 1024)
    real = stored[stored > 0] - 1024
    assert load_image(path).levels == (real.min(), real.max())
    write_dicom(path, stored, RescaleSlope=1, RescaleIntercept=-1024, Modality="CT")
    assert load_image(path).levels == (real.min(), real.max())

    ybr = np.asarray(Image.fromarray(RGB).convert("YCbCr")).astype("u2") << 8
    scan.set_pixel_data(ybr, "YBR_FULL", 16)
    scan.save_as(path)
    same(path, RGB / 255, atol=0.02)


def test_a_folder_of_slices_is_in_spatial_order(tmp_path):
    (tmp_path / "notes.txt").write_text("no image")
    for name, place in enumerate((10, -2.5, 9, 100)):
        write_dicom(
            tmp_path / f"IM{name}",
            np.full((4, 5), 200 + 2 * place, "u2"),
            ImagePositionPatient=[3, place, -place / 9],
            ImageOrientationPatient=[1, 0, 0, 0, 0, -1],
            InstanceNumber=name,
            SeriesNumber=2,
        )
    assert [load_image(tmp_path, n).pixels[0, 0] for n in range(4)] == [195, 218, 220, 400]
    write_dicom(tmp_path / "scout", DEEP[:, :, 0], SeriesNumber=7)
    with pytest.raises(AmbiguousError, match=r"series2, series7.*--array"):
        load_image(tmp_path)
    same(tmp_path, DEEP[:, :, 0], array="series7")


@pytest.mark.parametrize("kind", [nibabel.Nifti1Pair, nibabel.Nifti2Pair])
@pytest.mark.parametrize("name", ["a.img", "a.img.gz"])
def test_a_nifti_pair_by_its_voxels(tmp_path, kind, name):
    nibabel.save(kind(FLOATS, np.eye(4)), tmp_path / name)
    same(tmp_path / name, np.rot90(FLOATS))


def test_pgm_and_its_kin(path):
    for image, expected in ((GREY > 99, GREY > 99), (GREY, GREY / 255), (RGB, RGB / 255)):
        Image.fromarray(image).save(path, "PPM")
        same(path, expected)
    Image.fromarray(FLOATS.astype("f4")).save(path, "PPM")
    same(path, FLOATS, atol=1e-5)
    pam = b"P7\nWIDTH 9\nHEIGHT 6\nDEPTH 3\nMAXVAL 255\nTUPLTYPE RGB\nENDHDR\n"
    for content, expected in (
        (b"P6 9 6 4095\n" + (DEEP >> 4).astype(">u2").tobytes(), (DEEP >> 4) / 4095),
        (b"P2\n# by hand\n3 2\n10\n0 1 2\n 10 4 5\n", [[0, 0.1, 0.2], [1, 0.4, 0.5]]),
        (b"P1\n2 2\n10\n0 1", [[0, 1], [1, 0]]),
        (b"P6\r\n9 6\r\n255\r\n" + RGB.tobytes(), RGB / 255),
        (b"P5\r3 1\r255\r\n\0\xff", [[10 / 255, 0, 1]]),
        (pam + RGB.tobytes(), RGB / 255),
    ):
        path.write_bytes(content)
        same(path, expected)
        path.write_bytes(content[:-3])
        with pytest.raises(InputError, match="cut off"):
            load_image(path)


def test_twelve_bit_jpeg_and_a_png_with_much_xmp(path):
    ramp = np.linspace(0, 4095, 32 * 48).reshape(32, 48).astype("u2")
    content = imagecodecs.jpeg8_encode(ramp, level=99, bitspersample=12)
    path.write_bytes(content)
    same(path, ramp / 4095, atol=0.001)
    path.write_bytes(content[:-40])
    with pytest.raises(InputError, match="cut off"):
        load_image(path)
    info = PngImagePlugin.PngInfo()
    info.add_itxt("XML:com.adobe.xmp", "<x/>" * 2**20, zip=True)
    Image.fromarray(GREY).save(path, "PNG", pnginfo=info)
    same(path, GREY / 255)


@pytest.mark.parametrize("compressed", [False, True])
def test_matlab_structs_cells_and_objects(path, compressed):
    cells = np.array([[None, None]])
    cells[0] = "a name", scipy.sparse.csc_array(FLOATS.T)
    arrays = {"study": {"scan": {"raw": FLOATS, "te": 3}, "more": cells}}
    with path.open("wb") as file:
        scipy.io.savemat(file, arrays, do_compression=compressed)
        # A MATLAB object has its class in the place of its shape.
        file.write(struct.pack("<6I", 14, 24, 6, 8, 17, 0) + struct.pack("<HH4s", 1, 1, b"s"))
    with pytest.raises(AmbiguousError, match=r"study.scan.raw, study.more\{2\}"):
        load_image(path)
    for name in ("study.scan.raw", "study/scan/raw", "study.scan"):
        same(path, FLOATS, array=name)
    for name in ("study.more{2}", "study.more[1]", "study.more.1"):
        same(path, FLOATS.T, array=name)


def test_matlab_version_4_and_cells_of_version_73(path):
    with path.open("wb") as file:
        scipy.io.savemat(file, {"image": FLOATS + 1j, "n": 3}, format="4")
    same(path, FLOATS + 1j)
    write_matlab_73(path, **{"#refs#/a": FLOATS, "label": np.ones((6, 2))})
    with h5py.File(path, "r+") as file:
        file["label"].attrs["MATLAB_object_decode"] = 3
        file.create_dataset("s/c", data=[[file["#refs#/a"].ref]], dtype=h5py.ref_dtype)
        file["s/c"].attrs["MATLAB_class"] = np.bytes_("cell")
    assert load_image(path).arrays == ("s.c{1}",)
    same(path, FLOATS)


def test_hdf5_with_a_user_block_and_records_of_parts(path):
    with h5py.File(path, "w", userblock_size=4096) as file:
        file["a/b"] = np.rec.fromarrays([GREY.astype("i2"), -GREY.astype("i2")], names="r,i")
    same(path, GREY * (1 - 1j), array="a.b")


def test_a_bart_header_in_utf_16(tmp_path):
    write_cfl(tmp_path / "a", FLOATS)
    (tmp_path / "a.hdr").write_text("# Dimensions\r\n6 9\r\n", "utf-16")
    same(tmp_path / "a.hdr", FLOATS, atol=1e-5)


MATRIX = [[1.5, -2, 1234.25], [0.125, 5, 6], [7, 8e-3, 9]]


@pytest.mark.parametrize(
    "text",
    [
        "1.5,-2,1234.25\n0.125,5,6\n7,8e-3,9",
        "1,5;-2;1234,25\r\n0,125;5;6\r\n7;0,008;9\r\n",
        "sep=;\nGröße 2024;;\n\nx;y;z\n1,5;−2;1.234,25\n0,125;5;6\n;;\n7;8,0E-03;9\nend",
        '"1,5","-2","1 234,25"\r"0,125","5","6"\r"7","0,008","9"\r',
        "1.5\t-2\t1,234.25\t\n0.125\t5\t6\t\n7\t0.008\t9\t\n",
        "# saved\n  1.5   -2 1234.25\n 0.125  5  6\n  7  8.0D-03 9\n",
        "1,5 -2 1234,25\n0,125 5 6\n7 0,008 9",
        ",0,1,2\n0,1.5,-2,1234.25\n1,0.125,5,6\n2,7,0.008,9\n",
        '"a" "b" "c"\n"1" 1.5 -2 1234.25\n"2" 0.125 5 6\n"3" 7 0.008 9\n',
        "r1|1.5|-2|1234.25\nr2|0.125|5|6\nr3|7|0.008|9\n",
        "[[1.5, -2, 1234.25],\n [0.125, 5, 6],\n [7, 0.008, 9]]",
    ],
)
def test_a_matrix_as_text(path, text):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"):
        path.write_bytes(text.replace("−", "-" if encoding == "cp1252" else "−").encode(encoding))
        same(path, MATRIX)


@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A", "#VALUE!"])
def test_a_spreadsheet_error_is_a_gap_and_no_comment(path, error):
    path.write_text(f"# a comment\n1,2,3\n{error},5,6\n7,8,９．５\n", "utf-8")
    np.testing.assert_array_equal(load_image(path).pixels, [[1, 2, 3], [np.nan, 5, 6], [7, 8, 9.5]])


def test_text_with_gaps_complex_values_or_faults(path):
    path.write_text("1,,3\n4,NA,6\n")
    same(path, [[1, np.nan, 3], [4, np.nan, 6]])
    np.savetxt(path, FLOATS - 1j)
    same(path, FLOATS - 1j)
    for text, cause in (("1,2,3\n4,5\n6,7,8", "line 2 has 2"), ("1,2,3\n4,x5,6\n7,8,9", "'x5'")):
        path.write_text(text)
        with pytest.raises(InputError, match=cause):
            load_image(path)
    path.write_text("1,234;12\n5,678;13\n")
    with pytest.raises(AmbiguousError, match="--decimal comma"):
        load_image(path)
    for decimal, first in (("comma", 1.234), ("point", 1234)):
        assert read_source(str(path), Reading(decimal=decimal)).pixels[0, 0] == first


def test_no_thousands_follow_a_lone_zero(path):
    path.write_text("1,5;0.125\n1.000.000;-0.250\n")
    found = read_source(str(path), Reading(decimal="comma"))
    np.testing.assert_array_equal(found.pixels, [[1.5, 0.125], [1e6, -0.25]])
    path.write_text("1,234;0,125\n7;8\n")
    with pytest.raises(InputError, match="'0,125', which is no number"):
        read_source(str(path), Reading(decimal="point"))


def test_a_heading_that_starts_like_a_zip_file(path):
    path.write_text("PKa,PKb\n1,2\n3,4\n")
    assert not is_experiment(path)


def zipped(name):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(name, "x")
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("scan", struct.pack("<4IQ", 0, 2, 358, 9, 10240), "Siemens twix.*ISMRMRD"),
        ("scan", struct.pack("<2I", 70000, 5) + b"Config\0", "Siemens twix.*ISMRMRD"),
        ("P12345.7", bytes(99), "GE P-file.*ISMRMRD"),
        ("a.png", b"%PDF-1.7", "PDF.*PNG"),
        ("a.nef", b"MM\0*" + bytes(99), "raw file.*TIFF"),
        ("a.xlsx", zipped("xl/workbook.xml"), "spreadsheet.*CSV"),
        ("a.pt", zipped("a/data.pkl"), "PyTorch.*numpy.save"),
    ],
    ids=range(7),
)
def test_other_formats_are_named_with_a_way_out(tmp_path, name, content, said):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=said):
        load_image(tmp_path / name)


def peak_memory(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("kind", ["png", "rgba", "tiff", "npz", "mat", "dicom", "nifti"])
def test_reading_takes_no_more_memory_than_is_assumed(path, kind):
    values = np.resize(FLOATS, (400, 400))
    writers = {
        "png": lambda file: Image.fromarray(values.astype("u2")).save(file, "PNG"),
        "rgba": lambda file: Image.fromarray(np.resize(GREY, (200, 200, 4))).save(file, "PNG"),
        "tiff": lambda file: tifffile.imwrite(file, values, photometric="miniswhite"),
        "npz": lambda file: np.savez(file, values),
        "mat": lambda file: scipy.io.savemat(file, {"a": values}),
        "dicom": lambda file: write_dicom(file, values.astype("i2"), PixelPaddingValue=3),
        "nifti": lambda file: file.write(nibabel.Nifti1Image(values, np.eye(4)).to_bytes()),
    }
    with path.open("wb") as file:
        writers[kind](file)
    load_image(path)  # the imports do not count
    assert peak_memory(lambda: load_image(path)) < base.BYTES_PER_VALUE * values.size


def test_small_files_that_declare_much_stay_small(tmp_path):
    tags = {256: 1, 257: 1, 258: 8, 259: 1, 262: 1, 273: 8, 277: 65535, 279: 1}
    content = b"II*\0\x10\0\0\0" + bytes(8)
    for page in range(50):
        content += b"\x08\0" + b"".join(struct.pack("<HHII", t, 4, 1, n) for t, n in tags.items())
        content += struct.pack("<I", (len(content) + 4) * (page < 49))
    (tmp_path / "layers").write_bytes(content)
    with h5py.File(tmp_path / "wide", "w") as file:
        file.create_dataset("coefficients", (15_000, 15_000), "c16", chunks=True)
        file["mask"] = GREY

    def refused():
        for name in ("layers", "wide"):
            with pytest.raises(InputError, match=r"cut off|damaged|limit"):
                read_source(str(tmp_path / name), Reading())

    assert peak_memory(refused) < 2e7


@pytest.mark.parametrize(
    "declared",
    [
        {"maps": (4, 7000, 7000)},
        {"calib": (4, 7000, 7000)},
        {"noise": (4, 50_000_000)},
        {"sinogram": (14_000, 14_000)},
        {"kspace": (3000, 30_000), "trajectory": (3000, 30_000, 2)},
    ],
    ids="+".join,
)
def test_arrays_of_bytes_count_as_the_floats_that_they_become(path, monkeypatch, declared):
    monkeypatch.setattr(base, "available_memory", lambda: 10**9)
    is_companion = not declared.keys() & {"kspace", "sinogram"}
    with h5py.File(path, "w") as file:
        for name, shape in declared.items():
            file.create_dataset(name, shape, "i1", chunks=True, fillvalue=1)
        file.update({"kspace": np.ones((4, 32, 32), "c8")} if is_companion else {})

    def refused():
        with pytest.raises(InputError, match=r"GB of memory|limit"):
            read_source(str(path), Reading(coil_axis=0) if is_companion else Reading())

    assert peak_memory(refused) < 2e7


def test_every_cgroup_around_the_process_counts(tmp_path):
    files = {
        "own": "4:cpu,memory:/job\n0::/user/session\n",
        "user/memory.max": "5000",
        "user/memory.current": "3000",
        "user/memory.stat": "anon 2000\ninactive_file 1000\n",
        "user/session/memory.max": "max",
        "memory/job/memory.limit_in_bytes": "700",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert sorted(container_room(tmp_path / "own", tmp_path)) == [700, 3000]
