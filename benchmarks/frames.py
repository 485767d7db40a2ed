"""Whether reading is linear: the time for each of 1,000 frames, over that for each of 100."""

import tempfile
from functools import partial
from pathlib import Path

import h5py
import imageio.v3 as iio
import ismrmrd
import nibabel
import numpy as np
import pillow_heif
import pydicom
import scipy.io
import tifffile
from ismrmrd import xsd
from PIL import Image

import csgui
from benchmarks.common import Row, seconds
from csgui.data.drawings import phantom
from csgui.instruments.mri import trajectories
from csgui.io.formats import cfl

SIDE, COUNTS, TARGET = 48, (100, 1000), 1.5


def fourier(values, axes=(-2, -1)):
    return np.fft.fftshift(np.fft.fftn(np.fft.ifftshift(values, axes), axes=axes), axes)


def animation(path, frames):
    first, *rest = map(Image.fromarray, frames)
    first.save(path, save_all=True, append_images=rest, speed=10)


def heif(path, frames):
    file = pillow_heif.HeifFile()
    for frame in frames:
        file.add_from_pillow(Image.fromarray(frame))
    file.save(path, enc_params={"preset": "ultrafast"})


def dicom(path, frames, syntax=None):
    data = pydicom.Dataset()
    data.SOPClassUID, data.SeriesInstanceUID = pydicom.uid.MRImageStorage, "1.2"
    data.set_pixel_data(frames, "MONOCHROME2", 8)
    if syntax:
        data.compress(syntax)
    data.save_as(path, enforce_file_format=True)


def dicom_folder(path, frames):
    path.mkdir()
    for number, frame in enumerate(frames):
        dicom(path / f"{number}.dcm", frame)


def hdf5(path, **arrays):
    with h5py.File(path, "w") as file:
        for name, values in arrays.items():
            file.create_dataset(name, data=values, compression="gzip", compression_opts=1)


def raw_data(path, frames, counter):
    """Of 16×16 pixels. Repetitions take turns at the lines, and so calibrate each other."""
    is_volume = counter == "kspace_encode_step_2"
    kspace = fourier(frames[:, ::3, ::3], (0, 1, 2) if is_volume else (1, 2))
    kspace = kspace.transpose(2, 1, 0) if is_volume else kspace
    readouts = []
    for number, line in np.ndindex(kspace.shape[:2]):
        if counter != "repetition" or (number + line) % 2:
            each = ismrmrd.Acquisition.from_array(kspace[None, number, line].astype("c8"))
            each.idx.kspace_encode_step_1 = line
            setattr(each.idx, counter, number)
            readouts.append(each)
    size = {"x": kspace.shape[2], "y": 16, "z": 16 if is_volume else 1}
    space = xsd.encodingSpaceType(
        matrixSize=xsd.matrixSizeType(**size), fieldOfView_mm=xsd.fieldOfViewMm(**size)
    )
    encoding = xsd.encodingType(
        encodedSpace=space,
        reconSpace=space,
        encodingLimits=xsd.encodingLimitsType(),
        trajectory=xsd.trajectoryType.CARTESIAN,
    )
    conditions = xsd.experimentalConditionsType(H1resonanceFrequency_Hz=1)
    with ismrmrd.File(path, "w") as file:
        file["dataset"].acquisitions = readouts
        file["dataset"].header = xsd.ismrmrdHeader(
            experimentalConditions=conditions, encoding=[encoding]
        )


def projections(path, frames):
    views = np.exp(-frames.mean(axis=1) / 255)[None].repeat(30, 0)
    fields = {"data": views, "data_white": np.ones_like(views[:2]), "theta": 6 * np.arange(30)}
    hdf5(path, **{f"exchange/{name}": values for name, values in fields.items()})


def spokes(path, frames):
    """Each frame has spokes of its own."""
    turns = trajectories.GOLDEN_ANGLE * np.arange(13 * len(frames))
    points = trajectories.spokes(turns, 32).reshape(len(frames), 13, 32, 2)
    np.savez(path, kspace=np.exp(-200 * (points**2).sum(axis=3)) + 0j, traj=points, shape=(16, 16))


STACKED = {"axes": "frames,rows,columns"}
FORMATS = {
    "TIFF": ("a.tif", tifffile.imwrite, {}),
    "TIFF, compressed": ("a.tif", partial(tifffile.imwrite, compression="zlib"), {}),
    "GIF": ("a.gif", animation, {}),
    "PNG": ("a.png", animation, {}),
    "WebP": ("a.webp", animation, {}),
    "AVIF": ("a.avif", animation, {}),
    "HEIC": ("a.heic", heif, {}),
    "MP4": (
        "a.mp4",
        lambda p, f: iio.imwrite(p, f, plugin="pyav", codec="h264", in_pixel_format="gray"),
        {},
    ),
    "NIfTI, gzipped": (
        "a.nii.gz",
        lambda p, f: nibabel.save(nibabel.Nifti1Image(f.T, np.eye(4)), p),
        {},
    ),
    "NIfTI pair, gzipped": (
        "a.img.gz",
        lambda p, f: nibabel.save(nibabel.Nifti1Pair(f.T, np.eye(4)), p),
        {},
    ),
    "DICOM": ("a.dcm", dicom, {}),
    "DICOM, compressed": ("a.dcm", partial(dicom, syntax=pydicom.uid.RLELossless), {}),
    "DICOM folder": ("a", dicom_folder, {}),
    "`.npy`": ("a.npy", np.save, STACKED),
    "`.npz`": ("a.npz", np.savez_compressed, STACKED),
    "`.mat`": ("a.mat", lambda p, f: scipy.io.savemat(p, {"a": f.T}, do_compression=True), {}),
    "`.cfl`": ("a.cfl", lambda p, f: cfl.write(p, f.T), {}),
    "HDF5, compressed": ("a.h5", lambda p, f: hdf5(p, a=f), STACKED),
    "k-space, slices": ("a.h5", lambda p, f: hdf5(p, kspace=fourier(f)), STACKED),
    "k-space, 3-D": (
        "a.npy",
        lambda p, f: np.save(p, fourier(f, (0, 1, 2))),
        {"kspace": True, "axes": "depth,rows,columns", "layout": "centred"},
    ),
    "Spokes": ("a.npz", spokes, {"axes": "frames,readouts,samples"}),
    "ISMRMRD, slices": ("a.h5", partial(raw_data, counter="slice"), {}),
    "ISMRMRD, repetitions": ("a.h5", partial(raw_data, counter="repetition"), {}),
    "ISMRMRD, 3-D": ("a.h5", partial(raw_data, counter="kspace_encode_step_2"), {}),
    "Data Exchange": ("a.h5", projections, {}),
}


def per_frame(name, write, how, count):
    """The least of two whole calls, with the direct inverse."""
    grain = np.random.default_rng(0).random((count, SIDE, SIDE))
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, name), (200 * phantom(SIDE) + 50 * grain).astype("u1"))

        def read():
            run = csgui.reconstruct(path, frame="all", jobs=1, solver="zero-filled", **how)
            assert len(run.image) == count and not run.failed, run.warnings

        return min(seconds(read), seconds(read)) / count


def run(titles=FORMATS):
    for title in titles:
        few, many = (per_frame(*FORMATS[title], count) for count in COUNTS)
        measured = f"{many / few:.2f}× ({1e3 * many:.1f} ms against {1e3 * few:.1f} ms)"
        yield Row(title, measured, f"{TARGET}×", many <= TARGET * few)
