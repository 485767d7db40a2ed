"""Pictures as their owners see them. Files are written, or decoded again, by other libraries."""

import gzip
import struct
import zipfile
import zlib

import h5py
import imagecodecs
import nibabel
import numpy as np
import pillow_heif
import pydicom
import pytest
import scipy.io
import tifffile
from PIL import Image, ImageOps
from pydicom.dataset import Dataset, FileMetaDataset
from support import python

from csgui import InputError, load_image, reconstruct

random = np.random.default_rng(0)
GREY = random.integers(0, 256, (6, 9), np.uint8)
RGB = random.integers(0, 256, (6, 9, 3), np.uint8)
DEEP = random.integers(0, 2**16, (6, 9, 3), np.uint16)


@pytest.fixture
def path(tmp_path):
    """A name that says nothing of the format."""
    return tmp_path / "Größe, 图像 #1"


def same(path, expected, atol=1e-12, **options):
    pixels = load_image(path, **options).pixels
    assert pixels.shape == np.shape(expected)
    np.testing.assert_allclose(pixels, expected, atol=atol)


def test_public_pictures_agree_with_another_decoder(data):
    files = [
        file for kind in ("png", "jpeg", "tiff") for file in (data / "formats" / kind).iterdir()
    ]
    assert len(files) == 35
    for file in files:
        pixels = np.atleast_3d(load_image(file).pixels)
        if "float" in file.name:
            expected = imagecodecs.tiff_decode(file.read_bytes()).reshape(pixels.shape)
        elif (image := Image.open(file)).mode.startswith("I;16"):
            expected = np.atleast_3d(np.asarray(image) / 65535)
        else:
            seen = ImageOps.exif_transpose(image).convert("RGBA")
            if file.name == "tbbn0g04.png":  # Pillow misses this transparency; libspng does not
                seen = Image.fromarray(imagecodecs.spng_decode(file.read_bytes())).convert("RGBA")
            expected = (
                np.asarray(Image.alpha_composite(Image.new("RGBA", seen.size, "white"), seen))[
                    :, :, :3
                ]
                / 255
            )
        assert pixels.shape[:2] == expected.shape[:2], file.name
        assert abs(pixels - expected).max() < 1.1 / 255, file.name


def decode_deep_png(content):
    """A plain 16-bit RGB file, as two 8-bit ones for Pillow: PNG's filters work byte by byte."""
    width, height = struct.unpack(">II", content[16:24])
    packed = content[content.index(b"IDAT") + 4 :]
    rows = np.frombuffer(zlib.decompressobj().decompress(packed), "u1").reshape(height, -1)
    halves = (zlib.compress(np.c_[rows[:, 0], rows[:, start::2]].tobytes()) for start in (1, 2))
    high, low = (Image.frombytes("RGB", (width, height), half, "zip", "RGB") for half in halves)
    return 256.0 * np.asarray(high) + np.asarray(low)


def test_public_deep_colour_keeps_its_depth(data):
    for name, decode in (
        ("png/basn2c16.png", decode_deep_png),
        ("tiff/rgb-3c-16b.tiff", imagecodecs.tiff_decode),
    ):
        file = data / "formats" / name
        same(file, decode(file.read_bytes()) / 65535)


def test_public_scans(data):
    folder = data / "formats" / "dicom"

    def raw(name):
        scan = pydicom.dcmread(folder / name)
        return np.frombuffer(scan.PixelData, "<i2").reshape(-1, scan.Rows, scan.Columns)

    def decoded(name, decode):
        return decode(
            next(
                pydicom.encaps.generate_frames(
                    pydicom.dcmread(folder / name).PixelData, number_of_frames=1
                )
            )
        ).astype(float)

    same(folder / "CT_small.dcm", raw("CT_small.dcm")[0] - 1024)
    same(folder / "MR_small.dcm", raw("MR_small.dcm")[0])
    same(folder / "MR_small_RLE.dcm", raw("MR_small.dcm")[0])
    same(folder / "emri_small.dcm", raw("emri_small.dcm")[7], frame=7)
    assert load_image(folder / "emri_small.dcm").frames == 10
    same(folder / "JPEG-LL.dcm", decoded("JPEG-LL.dcm", imagecodecs.jpeg_decode))
    same(
        folder / "MR2_J2KI.dcm",
        3.774114 * decoded("MR2_J2KI.dcm", imagecodecs.jpeg2k_decode),
        atol=4,
    )
    same(folder / "RG3_J2KI.dcm", 1023 - decoded("RG3_J2KI.dcm", imagecodecs.jpeg2k_decode), atol=1)
    same(
        folder / "SC_rgb_jpeg_dcmtk.dcm",
        decoded("SC_rgb_jpeg_dcmtk.dcm", imagecodecs.jpeg_decode) / 255,
        atol=0.02,
    )
    volume = data / "formats" / "nifti" / "anatomical.nii"
    voxels = np.frombuffer(volume.read_bytes(), ">i2", offset=352).reshape(25, 41, 33)
    same(volume, voxels[12, ::-1, ::-1], frame=12)


@pytest.mark.parametrize("kind", ["PNG", "BMP", "TIFF", "WEBP", "GIF"])
@pytest.mark.parametrize("pixels", [GREY, RGB], ids=["grey", "colour"])
def test_ordinary_formats_by_content(path, kind, pixels):
    Image.fromarray(pixels).save(path, kind, lossless=True)
    same(path, pixels / 255)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("kind", ["PNG", "WEBP", "TIFF"])
def test_orientation(path, kind, orientation):
    image = Image.fromarray(RGB)
    image.getexif()[0x0112] = orientation
    if kind == "TIFF":
        tifffile.imwrite(path, RGB, extratags=[(274, "H", 1, orientation)])
    else:
        image.save(path, kind, exif=image.getexif(), lossless=True)
    same(path, np.asarray(ImageOps.exif_transpose(image)) / 255)


def test_heic_is_upright_and_deep(path):
    ramp = np.linspace(0, 65535, 64 * 96).reshape(64, 96, 1).repeat(3, 2).astype(np.uint16)
    exif = Image.Exif()
    exif[0x0112] = 6
    with path.open("wb") as file:
        pillow_heif.from_bytes("RGB;16", (96, 64), ramp.tobytes()).save(
            file, quality=-1, exif=exif.tobytes()
        )
    same(path, np.rot90(ramp, -1) / 65535, atol=0.002)


@pytest.mark.parametrize(
    ("stored", "options", "expected"),
    [
        (DEEP, {"compression": "lzw"}, DEEP / 65535),
        (np.moveaxis(DEEP, 2, 0), {"photometric": "rgb", "planarconfig": "separate"}, DEEP / 65535),
        (GREY, {"photometric": "miniswhite"}, 1 - GREY / 255),
        (GREY > 99, {"photometric": "minisblack"}, GREY > 99),
        (GREY // 16, {"bitspersample": 4}, GREY // 16 / 15),
        (GREY.astype("i2") - 99, {"byteorder": ">"}, GREY - 99.0),
        (1e-7 * GREY, {}, 1e-7 * GREY),
        (np.dstack([255 - RGB, 0 * GREY]), {"photometric": "separated"}, RGB / 255),
        (
            np.dstack([RGB, 0 * GREY]),
            {"photometric": "rgb", "extrasamples": ["unassalpha"]},
            0 * RGB + 1,
        ),
        (
            np.dstack([RGB, 0 * GREY]),
            {"photometric": "rgb", "extrasamples": ["unspecified"]},
            RGB / 255,
        ),
    ],
)
def test_tiff(path, stored, options, expected):
    tifffile.imwrite(path, stored, **options)
    same(path, expected)


def test_pages_and_animations_are_frames(path):
    pages = [Image.fromarray(np.roll(GREY, shift)) for shift in range(3)]
    for kind in ("TIFF", "GIF", "PNG"):
        pages[0].save(path, kind, save_all=True, append_images=pages[1:])
        assert load_image(path).frames == 3
        same(path, np.roll(GREY, 2) / 255, frame=2)
        with pytest.raises(InputError, match="frames 0 to 2"):
            load_image(path, frame=3)


def test_twelve_bits_in_sixteen_are_not_shown_black(path, tmp_path):
    Image.fromarray(DEEP[:, :, 0] >> 4).save(path, "PNG")
    same(path, (DEEP[:, :, 0] >> 4) / 65535)
    reconstruct(path, ratio=1, output=tmp_path / "out.png")
    assert np.asarray(Image.open(tmp_path / "out.png")).max() == 255


def write_dicom(path, stored, syntax=pydicom.uid.ExplicitVRLittleEndian, **elements):
    scan = Dataset()
    scan.file_meta = FileMetaDataset()
    scan.SOPClassUID, scan.SOPInstanceUID = pydicom.uid.MRImageStorage, "1.2.3"
    scan.set_pixel_data(stored, "MONOCHROME2", 16)
    scan.file_meta.TransferSyntaxUID = syntax
    scan.update(elements)
    scan.save_as(path, enforce_file_format=True)
    return scan


def test_dicom_variants(path):
    stored = DEEP[:, :, 0]
    write_dicom(
        path,
        stored,
        pydicom.uid.DeflatedExplicitVRLittleEndian,
        RescaleSlope=2,
        RescaleIntercept=-5,
    )
    same(path, 2.0 * stored - 5)
    rescaling, group = Dataset(), Dataset()
    rescaling.RescaleSlope, rescaling.RescaleIntercept = 3, 1
    group.PixelValueTransformationSequence = [rescaling]
    scan = write_dicom(path, stored, SharedFunctionalGroupsSequence=[group])
    same(path, 3.0 * stored + 1)
    scan.preamble, scan.file_meta = None, FileMetaDataset()
    scan.save_as(path, implicit_vr=True)
    same(path, 3.0 * stored + 1)


def test_nifti_is_scaled_and_the_right_way_up(path):
    voxels = random.integers(0, 99, (4, 5, 3, 2), np.int16)
    volume = nibabel.Nifti1Image(voxels, np.eye(4))
    volume.header.set_slope_inter(2, 1)
    path.write_bytes(gzip.compress(volume.to_bytes()))
    assert load_image(path).frames == 6
    same(path, np.rot90(2 * voxels[:, :, 1, 1] + 1), frame=4)


def write_matlab_73(path, **arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            pairs = np.rec.fromarrays([array.real.T, array.imag.T], names="real,imag")
            file[name] = pairs if np.iscomplexobj(array) else array.T
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.mark.parametrize("kind", ["npz", "mat", "mat73"])
def test_a_file_of_several_arrays_needs_a_choice(path, kind):
    arrays = {"scan": GREY - 500.5, "stack": random.random((6, 9, 5))}
    with path.open("wb") as file:
        np.savez(file, **arrays) if kind == "npz" else scipy.io.savemat(file, arrays)
    if kind == "mat73":
        write_matlab_73(path, **arrays)
    with pytest.raises(InputError, match=r"scan, stack.*--array"):
        load_image(path)
    same(path, arrays["scan"], array="scan")
    same(path, arrays["stack"][:, :, 4], array="stack", frame=4)


@pytest.mark.parametrize(
    ("shape", "index"),
    [
        ((5, 8, 8), np.s_[1]),
        ((8, 8, 5), np.s_[..., 1]),
        ((2, 8, 6, 3), np.s_[1]),
        ((3, 8, 6), np.s_[1]),
    ],
)
def test_stacks_in_arrays(tmp_path, shape, index):
    stack = random.random(shape)
    np.save(tmp_path / "a.npy", np.asfortranarray(stack))
    same(tmp_path / "a.npy", stack[index], frame=1)


@pytest.mark.parametrize("suffix", [".tif", ".npy"])
def test_units_reach_the_output(tmp_path, suffix):
    write_dicom(tmp_path / "scan", DEEP[:, :, 0], RescaleSlope=1, RescaleIntercept=-1024)
    reconstruct(tmp_path / "scan", ratio=1, output=tmp_path / f"out{suffix}")
    written = (np.load if suffix == ".npy" else tifffile.imread)(tmp_path / f"out{suffix}")
    np.testing.assert_allclose(written, DEEP[:, :, 0] - 1024.0, atol=0.1)


def test_pickles_are_never_loaded(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "sprung").touch, ()

    np.save(tmp_path / "a.npy", np.array([[Trap()]]))
    np.savez(tmp_path / "a.npz", a=np.array([[Trap()]]))
    for name, cause in (("a.npy", "pickled"), ("a.npz", "no array of numbers")):
        with pytest.raises(InputError, match=cause):
            load_image(tmp_path / name)
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize(
    "kind", ["PNG", "JPEG", "TIFF", "BMP", "WEBP", "GIF", "dicom", "npy", "npz", "mat", "nifti"]
)
def test_a_cut_off_file_is_never_half_read(path, kind):
    pixels = random.integers(0, 256, (64, 64), np.uint8)
    writers = {
        "dicom": lambda file: write_dicom(file, pixels.astype("u2")),
        "npy": lambda file: np.save(file, pixels),
        "npz": lambda file: np.savez(file, pixels),
        "mat": lambda file: scipy.io.savemat(file, {"a": pixels}),
        "nifti": lambda file: file.write(nibabel.Nifti1Image(pixels, np.eye(4)).to_bytes()),
    }
    with path.open("wb") as file:
        writers.get(kind, lambda file: Image.fromarray(pixels).save(file, kind))(file)
    whole = path.read_bytes()
    for length in (3, 20, len(whole) // 2, len(whole) * 9 // 10):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match="Größe"):
            load_image(path)


def test_huge_files_are_refused_from_their_headers(tmp_path):
    pytest.importorskip("resource")

    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    for side in (16_000, 60_000):
        header = chunk(b"IHDR" + struct.pack(">IIBBBBB", side, side, 8, 0, 0, 0, 0))
        (tmp_path / f"png{side}").write_bytes(
            b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT") + chunk(b"IEND")
        )
    tifffile.imwrite(tmp_path / "tiff", shape=(20_000, 20_000), dtype="u1")
    write_dicom(tmp_path / "dicom", DEEP[:, :, 0], Rows=60_000, Columns=60_000)
    with (tmp_path / "npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": (10**5, 10**5)}
        )
    with h5py.File(tmp_path / "hdf5", "w") as file:
        file.create_dataset("a", (10**5, 10**5), "f8", chunks=True)
    header = nibabel.Nifti1Header()
    header.set_data_shape((30_000, 30_000))
    (tmp_path / "nifti").write_bytes(header.binaryblock + bytes(4))
    (tmp_path / "k.hdr").write_text("# Dimensions\n100000 100000\n")
    with zipfile.ZipFile(tmp_path / "npz", "w") as archive:
        archive.writestr("a.npy", "x")
        archive.filelist[0].file_size = 3 * 2**30
    script = """
import pathlib, resource, sys, psutil, csgui
csgui.load_image  # which loads the libraries, before the room is measured
room = psutil.Process().memory_info().vms + 2**29
resource.setrlimit(resource.RLIMIT_AS, (room, room))
for file in filter(pathlib.Path.is_file, pathlib.Path(sys.argv[1]).iterdir()):
    try:
        csgui.load_image(file)
    except csgui.InputError as error:
        print(error)
"""
    lines = python("-c", script, tmp_path).stdout.splitlines()
    assert len(lines) == 9
    assert all("limit" in line.rpartition("/")[2] for line in lines), lines
