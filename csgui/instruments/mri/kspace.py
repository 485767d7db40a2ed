"""Centred k-space, its echo, and the fully sampled block around that."""

import ducc0
import numpy as np

from csgui.arrays import Array

_WIDEST_CENTRE = 33  # sensitivities are smooth; a wider centre only adds anatomy to them
_ECHO_WIDTH = 3  # samples to average over, so that a lone spike is not taken for the echo
_LEAST_ECHO = 3  # times the median strength, which the peaks of noise do not reach
_OFF_CENTRE = 3  # samples; nearer to the middle than this, the echo is where it should be

Block = tuple[slice, slice]


def to_images(kspace: Array, axes: tuple[int, ...] = (-2, -1)) -> Array:
    return _centred_transform(kspace, axes, forward=False)


def to_kspace(images: Array, axes: tuple[int, ...] = (-2, -1)) -> Array:
    return _centred_transform(images, axes, forward=True)


def _centred_transform(values: Array, axes: tuple[int, ...], *, forward: bool) -> Array:
    work = np.fft.ifftshift(values, axes).astype(np.result_type(values, np.complex64), copy=False)
    ducc0.fft.c2c(work, [axis % work.ndim for axis in axes], forward, inorm=1, out=work)
    return np.fft.fftshift(work, axes)


def find_echo(kspace: Array) -> tuple[int, int]:
    """The row and column at which the coils' signal peaks; the middle if there is only noise."""
    strength = np.linalg.norm(kspace, axis=0)
    # The root keeps a spike, however tall, from outweighing the broad hill of the echo.
    hill = _blurring(len(strength)) @ np.sqrt(strength) @ _blurring(strength.shape[1])
    top = np.unravel_index(hill.argmax(), hill.shape)
    near = tuple(slice(max(at - 2 * _ECHO_WIDTH, 0), at + 2 * _ECHO_WIDTH + 1) for at in top)
    if strength[near].max() < _LEAST_ECHO * np.median(strength[strength > 0]):
        return strength.shape[0] // 2, strength.shape[1] // 2
    energy = strength[near] ** 2
    row, column = (
        part.start + round(float(np.average(places, weights=energy**2)))
        for part, places in zip(near, np.indices(energy.shape), strict=True)
    )
    return row, column


def _blurring(side: int) -> Array:
    """A Gaussian filter as a matrix, which takes less time than importing SciPy's."""
    distances = np.subtract.outer(np.arange(side), np.arange(side)) / _ECHO_WIDTH
    return np.asarray(np.exp(-np.minimum(distances**2, 50) / 2))


def from_middle(echo: tuple[int, int], size: tuple[int, ...]) -> tuple[int, int]:
    return echo[0] - size[0] // 2, echo[1] - size[1] // 2


def is_off_centre(offset: tuple[int, int]) -> bool:
    return max(map(abs, offset)) >= _OFF_CENTRE


def centred_on_echo(mask: Array, kspace: Array) -> Array:
    """A mask that was drawn around the middle, moved to where the signal is."""
    offset = from_middle(find_echo(kspace), mask.shape)
    return np.roll(mask, offset, (0, 1)) if is_off_centre(offset) else mask


def full_centre(mask: Array, echo: tuple[int, int]) -> Block:
    """A large, fully sampled block around the echo. It is empty if the echo was not measured."""
    if not mask[echo]:
        return np.s_[0:0, 0:0]
    edges = np.array([[at, at + 1] for at in echo])
    for _ in range(_WIDEST_CENTRE // 2):
        for axis, side in np.ndindex(2, 2):
            wider = edges.copy()
            wider[axis, side] += 1 if side else -1
            (top, bottom), (left, right) = wider
            if 0 <= wider[axis, side] <= mask.shape[axis] and mask[top:bottom, left:right].all():
                edges = wider
    (top, bottom), (left, right) = edges.tolist()
    return np.s_[top:bottom, left:right]


def bounds(mask: Array) -> Block:
    """The least block that holds all that was measured."""
    rows, columns = (np.flatnonzero(mask.any(axis)).tolist() for axis in (1, 0))
    return np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]


def distance_from(echo: tuple[int, int], mask: Array) -> Array:
    """Of each measured sample, with 1 at the farthest along each axis."""
    down, across = (places - at for places, at in zip(np.nonzero(mask), echo, strict=True))
    return np.asarray(np.hypot(down / max(abs(down).max(), 1), across / max(abs(across).max(), 1)))


def combined(layers: Array, phase_of: Array) -> Array:
    """The root sum of squares over the first axis, with a phase."""
    if len(layers) == 1:
        return np.asarray(layers[0])
    sizes = abs(layers)
    unit = sizes.max() or 1  # the squares of single precision overflow early
    return np.asarray(unit * np.linalg.norm(sizes / unit, axis=0) * np.exp(1j * np.angle(phase_of)))
