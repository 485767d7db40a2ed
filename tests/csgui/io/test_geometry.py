"""A spot stays where it is in the patient, and what is not known is not claimed."""

import nibabel
import numpy as np
import pydicom
import pytest
import tifffile
from PIL import Image
from pydicom.dataset import Dataset
from scipy.spatial.transform import Rotation

from csgui import load_image, reconstruct
from csgui.cli.main import main
from csgui.data.geometry import spatial_order
from tests.csgui.io.formats.test_pictures import write_dicom

EXACT = {"ratio": 1, "solver": "zero-filled"}
ACROSS, DOWN, NORMAL = Rotation.from_rotvec([0.4, 0.2, -0.9]).as_matrix()
CORNER = np.array([-30.0, 12, 80])
PLANE = {"ImageOrientationPatient": [*ACROSS.round(8), *DOWN.round(8)]}
MEASURES = {"PixelSpacing": [0.5, 0.8], "SliceThickness": 2}


def spot_in(path):
    """The centre of what is bright, in the file's space."""
    volume = nibabel.load(path)
    values = volume.get_fdata().reshape(*volume.shape[:3], -1)[..., -1]
    weights = np.nan_to_num(values - np.nanmax(values) / 2).clip(0)
    index = np.tensordot(np.indices(weights.shape), weights, 3) / weights.sum()
    return nibabel.affines.apply_affine(volume.affine, index)


def codes(path):
    header = nibabel.load(path).header
    return int(header["qform_code"]), int(header["sform_code"])


def pixels(has_spot):
    values = np.full((12, 16), 10, "u2")
    values[4:6, 10:12] += 500 * has_spot
    return values


def spot(step):
    return [-1, -1, 1] * (CORNER + 2 * step + 4.5 * 0.5 * DOWN + 10.5 * 0.8 * ACROSS)


def position(place, step):
    return {"ImagePositionPatient": list((CORNER + place * step).round(5))}


def folder_of(tmp_path, places, step=3 * NORMAL, **more):
    (folder := tmp_path / "series").mkdir()
    for number, place in enumerate(places):
        fields = PLANE | MEASURES | position(place, step) | {"InstanceNumber": number + 1}
        write_dicom(folder / f"{number}.dcm", pixels(place == 2), **fields | more)
    return folder


@pytest.mark.parametrize("part", [{}, {"crop": (4, 2, 12, 8)}, {"crop": (4, 2, 12, 8), "size": 6}])
@pytest.mark.parametrize("frame", ["all", 2])
@pytest.mark.parametrize("tilt", [0, 0.9])
def test_from_a_dicom_folder(tmp_path, part, frame, tilt):
    step = 3 * NORMAL + tilt * DOWN
    folder, out = folder_of(tmp_path, (3, 0, 2, 1), step), tmp_path / "out.nii.gz"
    reconstruct(folder, frame=frame, output=out, **EXACT, **part)
    np.testing.assert_allclose(spot_in(out), spot(step), atol=1e-3)
    assert codes(out) == (0 if tilt and frame == "all" else 1, 1)  # a qform holds no shear


def test_repeats_of_a_stack_make_a_fourth_axis(tmp_path):
    folder = folder_of(tmp_path, (0, 1, 2, 0, 1, 2))
    reconstruct(folder, frame="all", output=tmp_path / "out.nii", **EXACT)
    assert nibabel.load(tmp_path / "out.nii").shape == (16, 12, 3, 2)
    np.testing.assert_allclose(spot_in(tmp_path / "out.nii"), spot(3 * NORMAL), atol=1e-3)


def test_a_slice_that_fails_keeps_its_place(tmp_path):
    folder = folder_of(tmp_path, range(4))
    (first := folder / "0.dcm").write_bytes(first.read_bytes()[:-50])
    assert reconstruct(folder, frame="all", output=tmp_path / "out.nii", **EXACT).failed == (0,)
    np.testing.assert_allclose(spot_in(tmp_path / "out.nii"), spot(3 * NORMAL), atol=1e-3)


def item(**values):
    dataset = Dataset()
    dataset.update(values)
    return dataset


def test_from_an_enhanced_dicom_file(tmp_path):
    places = 0, 2, 1, 3
    write_dicom(
        path := tmp_path / "in.dcm",
        pixels(False),
        NumberOfFrames=4,
        PixelData=np.array([pixels(place == 2) for place in places]).tobytes(),
        SharedFunctionalGroupsSequence=[
            item(PlaneOrientationSequence=[item(**PLANE)], PixelMeasuresSequence=[item(**MEASURES)])
        ],
        PerFrameFunctionalGroupsSequence=[
            item(PlanePositionSequence=[item(**position(place, 3 * NORMAL))]) for place in places
        ],
    )
    assert load_image(path, 2).pixels.max() == 510
    reconstruct(path, frame="all", output=tmp_path / "out.nii", **EXACT)
    np.testing.assert_allclose(spot_in(tmp_path / "out.nii"), spot(3 * NORMAL), atol=1e-3)


def test_uneven_slices_claim_no_orientation(tmp_path):
    out = tmp_path / "out.nii"
    run = reconstruct(folder_of(tmp_path, (0, 1, 3)), frame="all", output=out, **EXACT)
    assert codes(out) == (0, 0) and "not evenly spaced" in run.warnings[0]
    assert nibabel.load(out).header.get_zooms()[:2] == pytest.approx((0.8, 0.5))


@pytest.mark.parametrize(
    "more", [{"ImageType": ["ORIGINAL", "MOSAIC"]}, {"AnatomicalOrientationType": "QUADRUPED"}]
)
def test_positions_with_another_meaning_are_named_and_not_claimed(tmp_path, more):
    run = reconstruct(folder_of(tmp_path, [0], **more), output=tmp_path / "out.nii", **EXACT)
    assert codes(tmp_path / "out.nii") == (0, 0)
    assert any("mosaic" in note or "quadruped" in note for note in run.subject.notes)


def test_a_plain_array_claims_nothing_and_reads_back_as_it_was(tmp_path):
    reconstruct(values := pixels(True), output=(out := tmp_path / "out.nii"), **EXACT)
    assert codes(out) == (0, 0)
    np.testing.assert_allclose(load_image(out).pixels, values, atol=1e-3)
    np.testing.assert_allclose(nibabel.load(out).get_fdata()[:, ::-1, 0].T, values, atol=1e-3)


@pytest.mark.parametrize("spaces", [(0, 0), (1, 0), (0, 4), (1, 2)])
def test_a_nifti_keeps_its_spaces_for_one_slice_too(tmp_path, spaces):
    source = nibabel.Nifti1Image(np.random.default_rng(0).random((6, 5, 4)), None)
    source.set_qform(nibabel.affines.from_matvec(np.diag([2.0, -3, 4]), [5, 6, 7]), spaces[0])
    source.set_sform(nibabel.affines.from_matvec(np.c_[DOWN, 2 * NORMAL, ACROSS]), spaces[1])
    nibabel.save(source, tmp_path / "in.nii")
    reconstruct(tmp_path / "in.nii", frame=2, output=tmp_path / "out.nii", **EXACT)
    before, after = (nibabel.load(tmp_path / name) for name in ("in.nii", "out.nii"))
    np.testing.assert_allclose(after.get_fdata(), before.get_fdata()[:, :, 2:3], atol=1e-5)
    assert codes(tmp_path / "out.nii")[0] == spaces[0]
    assert after.header.get_zooms() == ((1, 2, 1) if spaces == (0, 4) else (2, 3, 4))
    if any(spaces):
        np.testing.assert_allclose(after.affine, before.slicer[:, :, 2:3].affine, atol=1e-5)


def test_spacing_reaches_tiff_png_and_a_saved_experiment(tmp_path):
    folder = folder_of(tmp_path, range(3))
    reconstruct(folder, frame="all", size=8, output=tmp_path / "out.tif", **EXACT)
    with tifffile.TiffFile(tmp_path / "out.tif") as file:
        assert file.pages[0].get_resolution("MILLIMETER") == pytest.approx((1 / 1.6, 1))
        assert file.imagej_metadata["spacing"] == pytest.approx(0.3, 1e-4)
        assert file.imagej_metadata["unit"] == "cm"
    assert (
        main(f"compare {folder} --frame 2 --ratio 1 --solvers fista -o {tmp_path}/a".split()) == 0
    )
    assert Image.open(tmp_path / "a/fista.png").info["dpi"] == pytest.approx((31.75, 50.8))
    reconstruct(tmp_path / "a/experiment.csgui", solver="zero-filled", output=tmp_path / "out.nii")
    np.testing.assert_allclose(spot_in(tmp_path / "out.nii"), spot(3 * NORMAL), atol=1e-3)


OME = {"PhysicalSizeX": 0.25, "PhysicalSizeY": 0.5, "PhysicalSizeZ": 2.0}


@pytest.mark.parametrize(
    "how",
    [
        {"imagej": True, "resolution": (4, 2), "metadata": {"unit": "um", "spacing": 2}},
        {"ome": True, "metadata": OME},
    ],
)
def test_a_microscope_s_stack_keeps_its_voxels(tmp_path, how):
    stack = np.random.default_rng(0).random((3, 2, 6, 8), "f4")
    tifffile.imwrite(
        tmp_path / "in.tif", stack, **how | {"metadata": how["metadata"] | {"axes": "ZCYX"}}
    )
    reconstruct(tmp_path / "in.tif", frame="all", output=tmp_path / "out.nii", **EXACT)
    volume = nibabel.load(tmp_path / "out.nii")
    assert volume.header.get_zooms()[:3] == pytest.approx((0.25e-3, 0.5e-3, 2e-3))
    assert codes(tmp_path / "out.nii") == (0, 0) and volume.header.get_xyzt_units()[0] == "mm"
    np.testing.assert_allclose(volume.get_fdata().T[:, :, ::-1], stack.swapaxes(0, 1), atol=1e-5)


def test_ome_planes_go_by_their_positions_and_a_default_resolution_is_none(tmp_path):
    stack = np.arange(3, dtype="f4")[:, None, None] + np.eye(6, dtype="f4")
    planes = {"PositionZ": [0.0, 4.0, 2.0], "PositionZUnit": ["µm"] * 3}
    tifffile.imwrite(
        tmp_path / "a.tif",
        stack,
        photometric="minisblack",
        ome=True,
        metadata=OME | {"axes": "ZYX", "Plane": planes},
    )
    assert [load_image(tmp_path / "a.tif", n).pixels.min() for n in range(3)] == [0, 2, 1]
    tifffile.imwrite(tmp_path / "b.tif", stack[0], resolution=(72, 72))
    assert load_image(tmp_path / "b.tif").geometry is None


def test_a_real_dicom_file(data, tmp_path):
    header = pydicom.dcmread(path := data / "formats/dicom/CT_small.dcm")
    reconstruct(path, output=tmp_path / "out.nii", **EXACT)
    corner = nibabel.load(tmp_path / "out.nii").affine @ [0, header.Rows - 1, 0, 1]
    np.testing.assert_allclose(corner[:3] * [-1, -1, 1], header.ImagePositionPatient, atol=1e-3)


@pytest.mark.parametrize(
    ("places", "ordered"),
    [
        ([3, 2, 1], [3, 2, 1]),
        ([0, 2, 1] * 2, [0, 1, 2] * 2),
        ([0, 0, 2, 2, 1, 1], [0, 0, 1, 1, 2, 2]),
    ],
)
def test_spatial_order(places, ordered):
    assert np.take(places, spatial_order(places)).tolist() == ordered
