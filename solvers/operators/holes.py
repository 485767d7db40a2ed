"""Filling missing pixels smoothly, along the edges that run into them.

The fill bends as little as it can, like a thin plate under a little tension. It is made twice. The
second time, bending costs more in the directions in which the first fill hardly changes.
That suits edges better than gentle slopes, so solid gaps also get a share of the biharmonic fill.
"""

import numpy as np
import scipy.sparse
from scipy.ndimage import gaussian_filter, maximum_filter
from scipy.sparse.linalg import LinearOperator, cg, splu

from solvers.compiled import Array, kernel

_DIRECTIONS = np.array([(0, 1), (1, 0), (1, 1), (1, -1)])
_EVEN = np.array([1, 1, 0.18, 0.18], np.float32)  # diagonal steps are longer, and count for less
_TENSION = 0.2  # keeps slopes from running on across a wide hole
_STEPS = 12  # of conjugate gradients, from the fill at half the resolution
_EDGE_WIDTH = 2.0  # pixels over which an edge's direction is judged
_STILL = 0.15  # a change below this share of the mean over all directions counts as none
_BIHARMONIC_SHARE = 0.45
_THINNEST = 1.05
_MOST_WORK = 2e6  # missing pixels times their thickness: a hole of 200×200 takes half a second


@kernel
def _add_forces(
    u: Array, out: Array, places: Array, offsets: Array, weights: Array, tension: float
) -> None:
    """The gradient of the energy of the terms that are centred on `places`."""
    for direction, offset in enumerate(offsets):
        for number, p in enumerate(places):
            weight = weights[direction, number]
            before, after = u[p - offset] - u[p], u[p + offset] - u[p]
            bend = weight * (before + after)
            first, second = bend + tension * weight * before, bend + tension * weight * after
            out[p - offset] += first
            out[p + offset] += second
            out[p] -= first + second


def _relax(image: Array, known: Array, weights: Array, steps: int) -> None:
    """Lower the energy by changing the missing pixels of `image`, which is (H, W, channels)."""
    height, width = known.shape
    is_near = maximum_filter(~known, 3)
    rows, columns = np.nonzero(is_near)
    weights = np.broadcast_to(weights, (4, height, width))[:, is_near]
    for weight, (down, across) in zip(weights, abs(_DIRECTIONS), strict=True):
        weight[
            (rows < down)
            | (rows >= height - down)
            | (columns < across)
            | (columns >= width - across)
        ] = 0
    places, offsets = (rows + 1) * (width + 2) + columns + 1, _DIRECTIONS @ (width + 2, 1)
    missing = np.flatnonzero(np.pad(~known, 1))
    change, out = np.zeros((2, (height + 2) * (width + 2)), image.dtype)

    def forces(u: Array) -> Array:
        out[missing] = 0
        _add_forces(u, out, places, offsets, weights, _TENSION / 2)
        return np.asarray(out[missing])

    def stiffness(values: Array) -> Array:
        change[missing] = values
        return forces(change)

    system = LinearOperator((missing.size,) * 2, stiffness, dtype=image.dtype)
    for plane in np.moveaxis(image, 2, 0):
        plane[~known] -= cg(system, forces(np.pad(plane, 1).reshape(-1)), rtol=1e-4, maxiter=steps)[
            0
        ]


def _halved(values: Array) -> Array:
    even = np.pad(values, [(0, side % 2) for side in values.shape[:2]] + [(0, 0)])
    return np.asarray(even[::2, ::2] + even[1::2, ::2] + even[::2, 1::2] + even[1::2, 1::2])


def _plate(image: Array, known: Array) -> Array:
    """The even fill of an image whose missing pixels are zero."""
    if known.all():
        return image
    counts = _halved(known[:, :, None].astype(np.float32))
    coarse = _plate(_halved(image) / np.maximum(counts, 1), counts[:, :, 0] > 0)
    enlarged = coarse.repeat(2, 0).repeat(2, 1)[: len(image), : image.shape[1]]
    filled = np.where(known[:, :, None], image, enlarged)
    _relax(filled, known, _EVEN[:, None, None], _STEPS)
    return filled


def _steered(image: Array) -> Array:
    """For each direction and pixel, what bending costs."""
    padded, (height, width, _) = np.pad(image, [(1, 1), (1, 1), (0, 0)], "edge"), image.shape
    changes = np.empty((4, height, width), np.float32)
    for change, (down, across) in zip(changes, _DIRECTIONS, strict=True):
        ahead = padded[1 + down :, 1 + across :][:height, :width]
        behind = padded[1 - down :, 1 - across :][:height, :width]
        squares = (abs(ahead - behind) ** 2).sum(axis=2) / (down**2 + across**2)
        gaussian_filter(squares, _EDGE_WIDTH, output=change, truncate=2.5)
    typical = changes.mean(axis=0) + 1e-12
    return np.asarray(_EVEN[:, None, None] / (changes / typical + _STILL) ** 2)


def smooth_fill(image: Array, known: Array) -> Array:
    """An image (H, W, channels), filled in wherever `known`, which is (H, W), is false."""
    if known.all() or not known.any():
        return image.copy()
    values = image[known]
    mean = values.mean(axis=0)
    unit = abs(values - mean).max() or 1.0
    scaled = np.where(known[:, :, None], (image - mean) / unit, 0)
    filled = _plate(scaled.astype(np.complex64 if np.iscomplexobj(image) else np.float32), known)
    _relax(filled, known, _steered(filled), 2 * _STEPS)
    return np.where(known[:, :, None], image, filled * unit + mean)


def _biharmonic(image: Array, known: Array) -> Array:
    """The missing pixels (count, channels) that make the Laplacian least, found exactly."""
    height, width = known.shape
    rows, columns = np.nonzero(maximum_filter(~known, 3))
    steps = np.array([(0, 0), (0, 1), (0, -1), (1, 0), (-1, 0)])
    places = np.clip(rows[:, None] + steps[:, 0], 0, height - 1) * width
    places += np.clip(columns[:, None] + steps[:, 1], 0, width - 1)
    entries = (
        np.tile([4.0, -1, -1, -1, -1], rows.size),
        places.ravel(),
        5 * np.arange(rows.size + 1),
    )
    laplacian = scipy.sparse.csr_array(entries, shape=(rows.size, known.size))
    free = laplacian[:, np.flatnonzero(~known)]
    mean = image[known].mean(axis=0)
    forces = free.T @ (laplacian @ ((image - mean) * known[:, :, None]).reshape(known.size, -1))
    system = (free.T @ free).tocsc().astype(forces.dtype)
    factor = splu(system, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    return np.asarray(mean - factor.solve(forces))


def thickness(known: Array) -> float:
    """Missing pixels for each one on a gap's rim: 1 if they are scattered, and more in holes."""
    rim = np.count_nonzero(maximum_filter(known, 3) & ~known)
    return float(np.count_nonzero(~known) / rim) if rim else 1.0


def fill(image: Array, known: Array) -> Array:
    """`smooth_fill`, mixed with the biharmonic fill if the gaps are solid and not huge."""
    filled, depth = smooth_fill(image, known), thickness(known)
    if depth > _THINNEST and np.count_nonzero(~known) * depth < _MOST_WORK and known.mean() > 0.5:
        filled[~known] += _BIHARMONIC_SHARE * (_biharmonic(image, known) - filled[~known])
    return filled


def clustering(known: Array) -> float:
    """The median distance from a known pixel to a gap, over that of as many scattered gaps.

    For a share p of scattered gaps, that is sqrt(ln 2 / (π p)), and at least 1.
    """
    from scipy.ndimage import distance_transform_edt

    scattered = max(np.sqrt(np.log(2) / (np.pi * (1 - known.mean()))), 1)
    return float(np.median(distance_transform_edt(known)[known]) / scattered)
