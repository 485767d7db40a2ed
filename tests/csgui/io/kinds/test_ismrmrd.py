"""ISMRMRD files that the format's own package writes, and one real file."""

import h5py
import ismrmrd
import nibabel
import numpy as np
import pytest
from ismrmrd import xsd
from scipy.spatial.transform import Rotation
from support import centred_fft, relative

from csgui import InputError, reconstruct
from csgui.instruments.mri import trajectories
from csgui.io.sources import read_frames, read_source
from csgui.settings.reading import Reading
from tests.csgui.instruments.mri.test_cartesian import BODY, CLEAN, SCAN, lines, maps, noise
from tests.csgui.io.test_geometry import spot_in

STEPS = ("kspace_encode_step_1", "kspace_encode_step_2")
NOISE, CALIBRATION, BOTH, REVERSED, NAVIGATOR, COMPRESSED = (
    1 << (getattr(ismrmrd, f"ACQ_{name}") - 1)
    for name in (
        *("IS_NOISE_MEASUREMENT", "IS_PARALLEL_CALIBRATION", "IS_PARALLEL_CALIBRATION_AND_IMAGING"),
        *("IS_REVERSE", "IS_NAVIGATION_DATA", "COMPRESSION1"),
    )
)
KSPACE = SCAN.swapaxes(1, 2)  # 61 lines of 72 samples
IMAGE = BODY.T
MULTIBAND = xsd.multibandType(
    spacing=[xsd.multibandSpacingType(dZ=[30.0])],
    deltaKz=0.0,
    multiband_factor=2,
    calibration=xsd.multibandCalibrationType.OTHER,
    calibration_encoding=0,
)


def header(encoded, shown=None, trajectory="cartesian", mm=None, more=None, others=(), **encoding):
    """Sizes are (x, y, z). Unless `mm` gives both fields of view, a pixel is 1 mm."""

    def space(sizes, lengths):
        return xsd.encodingSpaceType(
            matrixSize=xsd.matrixSizeType(**dict(zip("xyz", sizes, strict=False))),
            fieldOfView_mm=xsd.fieldOfViewMm(**dict(zip("xyz", (*lengths, 5), strict=False))),
        )

    sizes = encoded, shown or encoded
    spaces = [*map(space, sizes, mm or sizes)]
    own = xsd.encodingType(
        encodedSpace=spaces[0],
        reconSpace=spaces[1],
        trajectory=xsd.trajectoryType(trajectory),
        **{"encodingLimits": xsd.encodingLimitsType()} | encoding,
    )
    conditions = xsd.experimentalConditionsType(H1resonanceFrequency_Hz=63_500_000)
    further = [xsd.CreateFromDocument(each).encoding[0] for each in others]
    return xsd.ToXML(
        xsd.ismrmrdHeader(experimentalConditions=conditions, encoding=[own, *further], **more or {})
    )


def limits(**ends):
    return xsd.encodingLimitsType(kspace_encoding_step_1=xsd.limitType(**ends))


def parallel(mode, **more):
    factor = xsd.accelerationFactorType(kspace_encoding_step_1=2, kspace_encoding_step_2=1)
    mode = xsd.calibrationModeType(mode)
    return xsd.parallelImagingType(accelerationFactor=factor, calibrationMode=mode, **more)


def write(path, xml, readouts, group="dataset"):
    """Each readout is its samples and a dict of fields."""
    acquisitions = []
    for samples, fields in readouts:
        fields = {"center_sample": samples.shape[1] // 2} | fields
        each = ismrmrd.Acquisition.from_array(samples.astype("c8"), fields.pop("traj", None))
        for name, value in fields.items():
            owner = each.idx if hasattr(each.idx, name) else each
            if np.ndim(value):
                getattr(owner, name)[: len(value)] = list(value)
            else:
                setattr(owner, name, value)
        acquisitions.append(each)
    with ismrmrd.File(path, "a") as file:
        file[group].acquisitions = acquisitions
    with ismrmrd.Dataset(path, group) as dataset:
        dataset.write_xml_header(xml)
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
    xml = header((72, 61), (60, 51), encodingLimits=limits(center=20))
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
        (header((72, 61)), {"flags": COMPRESSED}, "compressed"),
        (header((72, 61), parallelImaging=parallel("other", multiband=MULTIBAND)), {}, "multiband"),
    ],
    ids=range(8),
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


def test_a_readout_that_lacks_its_samples_is_refused(tmp_path):
    path = write(tmp_path / "a.h5", header((72, 61)), rows(KSPACE, np.ones(61)))
    with h5py.File(path, "r+") as file:
        record = file["dataset/data"][3]
        record["head"]["number_of_samples"] = 70
        file["dataset/data"][3] = record
    with pytest.raises(InputError, match="samples that they declare"):
        reconstruct(path)


def direct(path, **how):
    return reconstruct(path, solver="zero-filled", **how)


def whole(image, **fields):
    return rows(centred_fft(image[None]), np.ones(len(image)), **fields)


SMALL = np.random.default_rng(0).random((6, 8))


@pytest.mark.parametrize("mode", ["interleaved", "embedded", "other"])
def test_lines_for_calibration_and_imaging_join_those_for_calibration(tmp_path, mode):
    even, central = np.arange(61) % 2 == 0, abs(np.arange(61) - 30) < 10
    readouts = rows(KSPACE, even & ~central) + rows(KSPACE, even & central, flags=BOTH)
    readouts += rows(KSPACE, ~even & central, flags=CALIBRATION)
    xml = header((72, 61), parallelImaging=parallel(mode))
    assert error(reconstruct(write(tmp_path / "a.h5", xml, readouts))) < 0.02


def test_calibration_in_an_encoding_space_of_its_own(tmp_path):
    own = header((32, 20), encodingLimits=limits(center=10))
    xml = header((72, 61), parallelImaging=parallel("separate"), others=[own])
    lines_of = rows(KSPACE[:, 20:40, 20:52], np.ones(20), flags=CALIBRATION, encoding_space_ref=1)
    path = write(tmp_path / "a.h5", xml, rows(KSPACE, lines(2, 0)) + lines_of)
    np.testing.assert_allclose(
        read_source(str(path), Reading()).calibration[:, 20:40, 20:52],
        KSPACE[:, 20:40, 20:52],
        1e-5,
    )


def test_each_scan_of_a_file_opens_by_its_name(tmp_path):
    for number in (1, 2):
        path = write(tmp_path / "a.h5", header((8, 6)), whole(number * SMALL), f"dataset_{number}")
    assert error(direct(path, array="dataset_2"), 2 * SMALL) < 1e-5
    assert error(direct(f"{path}:dataset_2/data", frame="all"), 2 * SMALL) < 1e-5
    first = direct(path)
    assert error(first, SMALL) < 1e-5 and "of its 2 scans, dataset_1" in " ".join(
        first.subject.notes
    )
    with pytest.raises(InputError, match="no array 'dataset_3'"):
        direct(path, array="dataset_3")


@pytest.mark.parametrize(("shown", "mm", "kept"), [((4, 3), (8, 6), 8), ((2, 3), (4, 6), 4)])
def test_a_coarser_recon_space_keeps_its_field_of_view(tmp_path, shown, mm, kept):
    xml = header((8, 6), shown, mm=[(8, 6), mm])
    run = direct(write(tmp_path / "a.h5", xml, whole(SMALL)))
    assert error(run, SMALL[:, 4 - kept // 2 : 4 + kept // 2]) < 1e-5
    with h5py.File(tmp_path / "fast.h5", "w") as file:
        file["kspace"], file["ismrmrd_header"] = centred_fft(SMALL.T[None]), xml
    assert direct(tmp_path / "fast.h5", layout="centred").image.shape == (kept, 6)


def test_a_reversed_readout_has_its_centre_and_its_discarded_samples_mirrored(tmp_path):
    short = KSPACE[:1, :, 14:]
    forward = rows(short, np.ones(61), center_sample=22)
    stored = np.pad(short[:, :, ::-1], ((0, 0), (0, 0), (3, 1)), constant_values=99)
    fields = {"center_sample": 3 + 35, "discard_pre": 3, "discard_post": 1, "flags": REVERSED}
    xml = header((72, 61))
    backward = direct(write(tmp_path / "b.h5", xml, rows(stored, np.ones(61), **fields)))
    assert relative(backward.image, direct(write(tmp_path / "a.h5", xml, forward)).image) < 1e-6


def test_diffusion_weightings_are_frames_whichever_counter_counts_them(tmp_path):
    readouts = whole(SMALL, user=[0, 0]) + whole(2 * SMALL, user=[0, 1])
    sequence = xsd.sequenceParametersType(diffusionDimension=xsd.diffusionDimensionType.USER_1)
    xml = header((8, 6), more={"sequenceParameters": sequence})
    assert error(direct(write(tmp_path / "a.h5", xml, readouts), frame=1), 2 * SMALL) < 1e-5
    unexplained = direct(write(tmp_path / "b.h5", header((8, 6)), readouts))
    assert "a user's counter" in unexplained.warnings[0]


def test_what_is_not_obeyed_is_named(tmp_path):
    readouts = whole(SMALL) + whole(SMALL, average=1, position=[0, 0, 7.0])
    readouts += whole(SMALL, encoding_space_ref=1) + whole(SMALL, flags=NAVIGATOR)
    run = direct(write(tmp_path / "a.h5", header((8, 6)), readouts))
    notes = " ".join(run.subject.notes)
    assert "differ in position" in run.warnings[0]
    assert "6 readouts of other encoding spaces" in notes and "6 navigators" in notes


READ, PHASE, NORMAL = Rotation.from_rotvec([0.3, -0.5, 0.8]).as_matrix()
TURNED = {"read_dir": READ, "phase_dir": PHASE, "slice_dir": NORMAL}
MIDDLE, TO_NIFTI = np.array([10.0, -20, 30]), np.array([-1, -1, 1])


@pytest.mark.parametrize("part", [{}, {"crop": (3, 1, 4, 4)}])
@pytest.mark.parametrize("frame", ["all", 3])
def test_a_spot_stays_where_it_is_in_the_scanner(tmp_path, part, frame):
    """The readout is oversampled, and the slices are counted as they were acquired."""
    readouts = []
    for number, place in enumerate((0, 2, 4, 1, 3)):
        image = np.full((6, 16), 0.1)
        image[3 - 1, 8 + 2] = place == 3
        readouts += whole(image, slice=number, position=MIDDLE + 7 * place * NORMAL, **TURNED)
    xml = header((16, 6), (8, 6), mm=[(32, 18), (16, 18)])
    direct(write(tmp_path / "a.h5", xml, readouts), frame=frame, output=tmp_path / "a.nii", **part)
    expected = MIDDLE + 2 * 2 * READ - 3 * PHASE + 21 * NORMAL
    np.testing.assert_allclose(spot_in(tmp_path / "a.nii"), TO_NIFTI * expected, atol=1e-3)
    zooms = nibabel.load(tmp_path / "a.nii").header.get_zooms()
    assert zooms == pytest.approx((2, 3, 7 if frame == "all" else 5), 1e-4)


def test_so_does_one_in_a_three_dimensional_scan(tmp_path):
    volume = np.full((5, 7, 8), 0.1)
    volume[2 + 1, 3 - 2, 4 + 1] = 1
    kspace = np.fft.fftshift(np.fft.fftn(np.fft.ifftshift(volume), norm="ortho"))
    readouts = [
        (kspace[None, z, y], {STEPS[0]: y, STEPS[1]: z, "position": MIDDLE, **TURNED})
        for z, y in np.ndindex(5, 7)
    ]
    xml = header((8, 7, 5), (4, 7, 5), mm=[(16, 21, 20), (8, 21, 20)])
    direct(write(tmp_path / "a.h5", xml, readouts), frame="all", output=tmp_path / "a.nii")
    expected = MIDDLE + 2 * READ - 6 * PHASE + 4 * NORMAL
    np.testing.assert_allclose(spot_in(tmp_path / "a.nii"), TO_NIFTI * expected, atol=1e-3)


DISC = np.exp(-(((np.indices((16, 16)).T - [6, 10]) ** 2).sum(axis=2) ** 2) / 50).T


def on_spokes(degrees):
    points = trajectories.spokes(degrees, 32)
    waves = np.exp(-2j * np.pi * points @ (np.indices((16, 16)).reshape(2, -1) - 8))
    return points, (waves @ DISC.ravel() / 16)[None]


@pytest.mark.parametrize("given", ["radial", "golden-angle", "points"])
@pytest.mark.parametrize("form", ["averages", "shuffled", "some", "unnumbered"])
def test_spokes_go_by_their_counters(tmp_path, given, form):
    points, kspace = on_spokes(
        np.arange(30) * (6 if given == "radial" else trajectories.GOLDEN_ANGLE)
    )
    chosen = np.arange(30) % 6 < (5 if form == "some" else 6)
    readouts = rows(kspace, chosen)
    if form == "averages":
        readouts = rows(kspace + 1, chosen) + rows(kspace - 1, chosen, average=1)
    elif form == "unnumbered":
        readouts = [(samples, {}) for samples, _ in readouts]
    else:
        readouts = readouts[::2] + readouts[1::2]
    xml = header((16, 30), (16, 16), "radial", [(16, 16)] * 2, encodingLimits=limits(maximum=29))
    trajectory = points[chosen] if given == "points" else given
    assert (
        error(reconstruct(write(tmp_path / "a.h5", xml, readouts), trajectory=trajectory), DISC)
        < 0.03
    )


def test_stored_spokes_keep_their_field_of_view_and_their_place(tmp_path):
    points, kspace = on_spokes(np.arange(30) * 6)
    readouts = [
        (kspace[:, n], {STEPS[0]: n, "traj": points[n, :, ::-1].astype("f4"), **TURNED})
        for n in range(30)
    ]
    xml = header((16, 16), (12, 12), "radial", [(32, 32)] * 2)
    run = reconstruct(write(tmp_path / "a.h5", xml, readouts), output=tmp_path / "a.nii")
    assert error(run, DISC) < 0.03
    np.testing.assert_allclose(spot_in(tmp_path / "a.nii"), TO_NIFTI * 4 * (READ - PHASE), atol=0.3)
