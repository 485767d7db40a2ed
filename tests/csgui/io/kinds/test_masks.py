"""Masks, as people draw and save them."""

import numpy as np
import pytest
import scipy.io
import tifffile
from PIL import Image

from csgui import reconstruct
from csgui.instruments.masks import make_mask
from csgui.io.kinds.masks import dense_place
from csgui.io.sources import read_mask
from tests.csgui.instruments.test_coefficients import write_cfl
from tests.csgui.io.kinds.test_kspace import IMAGE, anatomy


@pytest.mark.parametrize("kind", ["variable-density", "radial", "rows"])
@pytest.mark.parametrize("size", [(64, 48), (49, 63)])
def test_a_mask_with_its_low_frequencies_in_the_corners(kind, size):
    mask = make_mask(kind, size, 0.25, "fourier", 3)
    plain = {"sensing": "fourier", "solver": "zero-filled"}
    for given in (mask, np.fft.ifftshift(mask)):
        run = reconstruct(anatomy(*size), mask=given, **plain)
        np.testing.assert_array_equal(run.mask, mask)
    kept = reconstruct(anatomy(*size), mask=given, mask_layout="centred", **plain)
    np.testing.assert_array_equal(kept.mask, given)


def test_random_masks_are_left_as_they_are():
    random = np.random.default_rng(0)
    shapes = [(64, 48), (1, 128), (256, 1)]
    found = [
        dense_place(random.random(shape) < p) for shape in shapes * 20 for p in (0.1, 0.3, 0.6)
    ]
    assert found.count("corner") <= 1


def test_of_a_stack_of_masks_it_says_which_is_used(tmp_path):
    stack = np.random.default_rng(0).integers(0, 2, (2, 8, 8), "u1")
    np.save(tmp_path / "a.npy", stack)
    tifffile.imwrite(tmp_path / "a.tif", stack, photometric="minisblack")
    for name in ("a.npy", "a.tif"):
        assert read_mask(tmp_path / name).notes == ("of a stack of masks, the first is used",)


def test_a_published_mask_is_centred(data):
    mask = data / "benchmarks" / "masks" / "mask_20.mat"
    run = reconstruct("sample:phantom", sensing="fourier", mask=mask, solver="zero-filled")
    np.testing.assert_array_equal(run.mask, np.fft.fftshift(scipy.io.loadmat(mask)["mask_matrix"]))


def test_masks_as_people_draw_and_save_them(tmp_path):
    labels = np.zeros((64, 48), "u1")
    labels[:, 10:12], labels[:, 30:33] = 1, 2
    marked = labels > 0
    colours = np.array([[255, 255, 255, 0], [0, 0, 0, 255], [20, 40, 255, 90]], "u1")
    smooth = np.clip(
        marked * 255 + np.random.default_rng(0).integers(-30, 30, marked.shape), 0, 255
    )
    pictures = {"labels": labels, "greys": 127 * labels, "layer": colours[labels], "jpeg": smooth}
    pictures |= {
        "void": np.choose(labels, [0, 1, 255]),
        "fine jpeg": np.where(marked, 254, 0) + np.indices(marked.shape)[0] % 2,
        "red on white": np.where(marked[:, :, None], 255, [255, 0, 0]),
    }
    for name, pixels in pictures.items():
        Image.fromarray(pixels.astype("u1")).save(tmp_path / f"{name}.png")
    np.savez(tmp_path / "several.npz", image=IMAGE, mask=labels)
    np.savez(tmp_path / "unnamed.npz", a=IMAGE, b=labels)
    np.savetxt(tmp_path / "row.csv", marked[:1], "%d", ",")
    write_cfl(tmp_path / "bart", marked[None])
    weights = marked * np.random.default_rng(0).uniform(0.1, 1, marked.shape)
    names = [f"{name}.png" for name in pictures] + [
        "several.npz",
        "unnamed.npz:b",
        "row.csv",
        "bart",
    ]
    for given in (*(str(tmp_path / name) for name in names), marked[0], weights):
        run = reconstruct(IMAGE, mask=given, solver="zero-filled")
        np.testing.assert_array_equal(run.mask, marked, err_msg=str(given))
        np.testing.assert_array_equal(
            reconstruct(IMAGE, missing=given, solver="zero-filled").mask, ~marked
        )
