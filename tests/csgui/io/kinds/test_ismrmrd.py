"""ISMRMRD files that the tests write, by the format's own layout, and one real file."""

import h5py
import numpy as np
import pytest
from support import centred_fft, relative

from csgui import InputError, reconstruct
from csgui.io.sources import read_frames, read_source
from csgui.settings.reading import Reading
from tests.csgui.instruments.mri.test_cartesian import BODY, CLEAN, SCAN, lines, maps, noise

STEPS = ("kspace_encode_step_1", "kspace_encode_step_2")
COUNTERS = (*STEPS, "average", "slice", "contrast", "phase", "repetition", "set")
FIELDS = ("number_of_samples", "active_channels", "discard_pre", "discard_post", "center_sample")
HEAD = np.dtype(
    [(name, "u2") for name in (*FIELDS, "encoding_space_ref", "trajectory_dimensions")]
    + [("flags", "u8"), ("sample_time_us", "f4"), ("idx", [(name, "u2") for name in COUNTERS])]
)
NOISE, CALIBRATION, REVERSED, NAVIGATOR = (1 << (bit - 1) for bit in (19, 20, 22, 23))
KSPACE = SCAN.swapaxes(1, 2)  # 61 lines of 72 samples
IMAGE = BODY.T


def header(encoded, shown=None, more="", trajectory="cartesian"):
    def space(name, sizes):
        axes = "".join(f"<{axis}>{n}</{axis}>" for axis, n in zip("xyz", sizes, strict=False))
        inside = f"<matrixSize>{axes}</matrixSize><fieldOfView_mm>{axes}</fieldOfView_mm>"
        return f"<{name}>{inside}</{name}>"

    spaces = space("encodedSpace", encoded) + space("reconSpace", shown or encoded)
    return (
        '<ismrmrdHeader xmlns="http://www.ismrm.org/ISMRMRD"><encoding>'
        f"{spaces}<trajectory>{trajectory}</trajectory>{more}</encoding></ismrmrdHeader>"
    )


def write(path, xml, readouts):
    """Each readout is its samples and a dict of fields."""
    floats = h5py.vlen_dtype("f4")
    table = np.zeros(len(readouts), [("head", HEAD), ("traj", floats), ("data", floats)])
    for row, (samples, fields) in enumerate(readouts):
        coils, length = samples.shape
        usual = {
            "active_channels": coils,
            "number_of_samples": length,
            "center_sample": length // 2,
        }
        for name, value in (usual | fields).items():
            (table["head"]["idx"] if name in COUNTERS else table["head"])[name][row] = value
        table["data"][row] = np.ascontiguousarray(samples, "c8").view("f4").ravel()
        table["traj"][row] = np.zeros(0, "f4")
    with h5py.File(path, "w") as file:
        file["dataset/data"], file["dataset/xml"] = table, [xml]
    return path


def rows(kspace, chosen, **fields):
    return [(kspace[:, y], {STEPS[0]: y, **fields}) for y in np.flatnonzero(chosen)]


def error(run, truth=IMAGE):
    return relative(abs(run.image), truth)


def test_oversampling_noise_navigators_and_reversed_readouts(tmp_path):
    wide = centred_fft(np.pad((maps() * BODY).swapaxes(1, 2), ((0, 0), (0, 0), (36, 36))))
    wide += 0.004 * noise(wide.shape)
    slower = 0.002 * noise((8, 300))  # four times the dwell time halves the noise
    readouts = [
        (slower, {"flags": NOISE, "sample_time_us": 8}),
        *rows(9 + wide, np.arange(61) == 30, flags=NAVIGATOR),
        *rows(wide, lines(4, 0), sample_time_us=2),
        *rows(wide[:, :, ::-1], lines(2, 0) & ~lines(4, 0), flags=REVERSED),
        *rows(wide, lines(2) & ~lines(2, 0), flags=CALIBRATION),
    ]
    run = reconstruct(write(tmp_path / "a.h5", header((144, 61), (72, 61)), readouts))
    assert error(run) < 0.02 and not run.warnings
    np.testing.assert_array_equal(run.mask, np.tile(lines(2)[:, None], 72))
    assert run.subject.instrument.deviation == pytest.approx(0.004, rel=0.1)


def test_a_separate_calibration_scan_is_not_image_data(tmp_path):
    other_contrast = 5 * KSPACE[:, :, 20:52]
    readouts = rows(KSPACE, lines(2, 0)) + rows(other_contrast, lines(99, 20), flags=CALIBRATION)
    run = reconstruct(write(tmp_path / "a.h5", header((72, 61)), readouts))
    assert error(run) < 0.02 and run.mask[:, 0].sum() == 31


def test_slices_repetitions_and_averages(tmp_path):
    """The repetitions take turns at the lines, and calibrate each other."""
    readouts = []
    for slice_, repetition, average in np.ndindex(2, 2, 2):
        kspace = (1 + slice_) * KSPACE + (-1) ** average
        fields = {"slice": slice_, "repetition": repetition, "average": average}
        readouts += rows(kspace, np.arange(61) % 2 == repetition, **fields)
    path = write(tmp_path / "a.h5", header((72, 61)), readouts)
    assert error(reconstruct(path, frame=3), 2 * IMAGE) < 0.02
    assert error(reconstruct(path, frame=2), IMAGE) < 0.02
    with pytest.raises(InputError, match="frames 0 to 3"):
        reconstruct(path, frame=4)


def test_a_partial_echo_and_partial_lines_are_put_in_place_and_cropped(tmp_path):
    limits = "<kspace_encoding_step_1><center>20</center></kspace_encoding_step_1>"
    xml = header((72, 61), (60, 51), f"<encodingLimits>{limits}</encodingLimits>")
    padded = np.pad(KSPACE[:1, 10:, 14:], ((0, 0), (0, 0), (2, 0)), constant_values=99)
    readouts = rows(padded, np.ones(51), center_sample=24, discard_pre=2)
    run = reconstruct(write(tmp_path / "a.h5", xml, readouts), solver="zero-filled")
    filled = np.pad(KSPACE[0, 10:, 14:], ((10, 0), (14, 0)))
    image = np.fft.fftshift(np.fft.ifft2(np.fft.ifftshift(filled), norm="ortho"))
    assert relative(run.image, image[5:56, 6:66]) < 1e-5


def test_a_three_dimensional_scan_is_cut_along_its_readout(tmp_path):
    volume = np.random.default_rng(0).random((6, 7, 8))
    kspace = np.fft.fftshift(np.fft.fftn(np.fft.ifftshift(volume), norm="ortho"))
    readouts = [(kspace[None, z, y], {STEPS[0]: y, STEPS[1]: z}) for z, y in np.ndindex(6, 7)]
    path = write(tmp_path / "a.h5", header((8, 7, 6), (4, 7, 6)), readouts)
    image = reconstruct(path, frame="all", solver="zero-filled").image
    assert relative(image, np.moveaxis(volume, 2, 0)[2:6]) < 1e-5


@pytest.mark.parametrize(
    ("xml", "fields", "cause"),
    [
        ("<oops", {}, "not XML"),
        (header((72, 40)), {}, "outside the matrix"),
        (header((50, 61)), {}, "longer than the matrix"),
        (header((60000, 60000)), {}, "megapixels"),
        (header((72, 61), trajectory="epi"), {}, "epi"),
        (header((72, 61)), {"flags": NOISE}, "no imaging readouts"),
        (header((72, 61)), {"number_of_samples": 70}, "samples that they declare"),
    ],
    ids=range(7),
)
def test_wrong_files_are_refused_with_the_cause(tmp_path, xml, fields, cause):
    with pytest.raises(InputError, match=cause):
        reconstruct(write(tmp_path / "a.h5", xml, rows(KSPACE, np.ones(61), **fields)))


def test_a_fastmri_result_has_the_size_in_its_header(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["kspace"], file["ismrmrd_header"] = CLEAN[None], header((72, 61), (40, 41))
    run = reconstruct(tmp_path / "a.h5", kspace=True, mask="rows", ratio=0.6)
    assert error(run, BODY[16:56, 10:51]) == pytest.approx(run.relative_error, rel=1e-3)
    assert run.relative_error < 0.02


def test_all_frames_of_a_radial_scan_are_cropped_as_one_is(tmp_path):
    kspace = np.tile(np.exp(-((np.arange(32) - 16) ** 2) / 8), (1, 24, 1))
    readouts = [each for n in (0, 1) for each in rows(kspace, np.ones(24), slice=n)]
    xml = header((32, 24), (16, 16), trajectory="radial")
    path, reading = str(write(tmp_path / "a.h5", xml, readouts)), Reading(trajectory="radial")
    assert read_source(path, reading).crop == (8, 8, 16, 16)
    assert [frame.crop for frame in read_frames(path, reading)] == [(8, 8, 16, 16)] * 2


def test_the_twofold_phantom_has_no_ghost(data):
    """The skull's ghost would lie half an image away, where the phantom is a uniform 62."""
    path = data / "kspace" / "grappa2_1rep.h5"
    run, filled = reconstruct(path), reconstruct(path, solver="zero-filled")
    uniform = np.s_[166:190, 120:190]
    ghost = np.roll(abs(run.image) > 200, 128, axis=0)[uniform]

    def excess(image):
        part = abs(image[uniform])
        return (part[ghost].mean() - part[~ghost].mean()) / part[~ghost].std()

    assert excess(filled.image) > 3 and abs(excess(run.image)) < 0.6
    assert not run.warnings
