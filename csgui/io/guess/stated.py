"""What a file states about its instrument, beside the measurements."""

import numpy as np

from csgui.errors import InputError
from csgui.io.formats.contents import Contents, last_word
from csgui.io.guess.interpretation import Inquiry

_SHAPE = ("shape", "image_shape", "img_shape", "image_size", "im_size", "matrix_size")


def stated_shape(inquiry: Inquiry) -> tuple[int, int] | None:
    """The image's height and width, by the user's word or else by the file's."""
    entries = inquiry.contents.entries
    for name in inquiry.contents.numbers():
        if last_word(name) in _SHAPE and entries[name].size in (1, 2) and not inquiry.reading.shape:
            sides = np.resize(entries[name].load().real, 2)
            if not (np.isfinite(sides).all() and (sides >= 1).all() and not (sides % 1).any()):
                raise InputError(f"{name} holds no height and width; give them with --shape")
            inquiry.roles[name] = "the image's size"
            return int(sides[0]), int(sides[1])
    return inquiry.reading.shape


def decide_shape(inquiry: Inquiry, guess: tuple[int, int], reason: str) -> tuple[int, int]:
    return inquiry.decide(
        "shape", guess, reason, lambda size: f"the image is {size[0]} high and {size[1]} wide"
    )


def usual_pixel_order(contents: Contents) -> tuple[str, str]:
    """How the program that wrote a file flattens a picture, and why that is believed."""
    if contents.format == "matlab" and contents.path is not None:
        with contents.path.open("rb") as file:
            # MATLAB and Octave put a comma here, and SciPy does not.
            if b"MAT-file," in file.read(24):
                return "column-major", "as in MATLAB, which wrote the file"
    return "row-major", "assumed"
