"""Measuring some entries of an orthonormal transform of an image."""

import ducc0
import numpy as np
from numpy.typing import ArrayLike

from solvers.compiled import Array
from solvers.kernels import gather, place, scatter
from solvers.operators.base import Operator
from solvers.shape import Shape
from solvers.threads import cores, in_parts

_PIXELS_PER_THREAD = 1 << 18  # below this, waking a thread costs more than it saves
_ROW_PADDING = 16  # rows a power of two apart evict each other from the cache


class Sensing(Operator):
    """The entries of a transform that `mask` selects, in the order of `np.flatnonzero(mask)`.

    The mask has the image's shape: (n,), (H, W) or (H, W, channels). Channels are transformed
    one by one. The rows are orthonormal.
    """

    orthonormal_rows = True
    norm_bound = 1.0
    is_centred = False  # whether the lowest frequency lies at the mask's centre, or its top left

    def __init__(self, mask: ArrayLike, *, is_complex: bool = False) -> None:
        self.mask = np.array(mask, dtype=bool)
        self._dimensions = Shape.of(self.mask.shape).dimensions
        super().__init__(int(self.mask.sum()), self.mask.size, is_complex=is_complex)

    def _summed(self, by_row: Array, by_column: Array, per_channel: int = 0) -> Array:
        """For each measurement, the sum of what its row, its column and its channel stand for."""
        mask = self.mask.reshape(len(by_row), -1)
        across = np.add.outer(by_column, per_channel * np.arange(self._dimensions[2])).ravel()
        sums = np.repeat(by_row, np.count_nonzero(mask, axis=1))
        sums += np.broadcast_to(across, mask.shape)[mask]
        return sums

    def with_mask(self, mask: Array) -> "Sensing":
        """Other entries of the same transform."""
        return type(self)(mask)

    def complement(self) -> Operator:
        return self.with_mask(~self.mask)

    def frequencies(self) -> Array | None:
        height, width, _ = self._dimensions
        rows, columns = np.arange(height), np.arange(width)
        if self.is_centred:
            rows, columns = 2 * (rows - height // 2), 2 * (columns - width // 2)
        squares = self._summed((rows / height) ** 2, (columns / width) ** 2)
        return np.asarray(np.sqrt(squares, out=squares))

    def _planes(self, image: Array) -> Array:
        return image.reshape(self._dimensions).transpose(2, 0, 1)


class PixelMask(Sensing):
    """The pixels themselves, as in inpainting.

    Parameters
    ----------
    mask : array of bool
        (n,), (H, W) or (H, W, channels): what is measured, in the order of `np.flatnonzero`.

    Examples
    --------
    >>> import numpy as np
    >>> from solvers.operators import PixelMask
    >>> PixelMask([True, False, True]) @ np.array([1.0, 2.0, 3.0])
    array([1., 3.])
    """

    def __init__(self, mask: ArrayLike) -> None:
        super().__init__(mask)
        self._indices = np.flatnonzero(self.mask)

    def _forward(self, x: Array, out: Array) -> None:
        gather(out, x, self._indices)

    def _backward(self, y: Array, out: Array) -> None:
        scatter(out, y, self._indices)

    def frequencies(self) -> None:
        return None

    def interpolated(self, x: Array) -> Array:
        from solvers.operators.holes import fill

        image, known = x.reshape(self._dimensions), self.mask.reshape(self._dimensions)
        if (known == known[:, :, :1]).all():
            return np.ravel(fill(image, known[:, :, 0]))
        planes = [fill(image[:, :, [c]], known[:, :, c]) for c in range(image.shape[2])]
        return np.ravel(np.concatenate(planes, axis=2))

    def nearest(self, values: Array) -> Array:
        """The flat image in which each missing pixel copies the nearest measured one."""
        from scipy.ndimage import distance_transform_edt

        missing = ~self.mask.reshape(self._dimensions).all(axis=2)
        rows, columns = distance_transform_edt(missing, return_distances=False, return_indices=True)
        return np.ravel(self.H.apply(values).reshape(self._dimensions)[rows, columns])


class _Spectral(Sensing):
    """A transform by ducc0, whose pass down the columns runs in a buffer with padded rows."""

    def _locate(self, rows: Array, columns: Array) -> None:
        """Say which row and column of the transform each row and column of the mask means."""
        height, width, planes = self._dimensions
        stride = width + _ROW_PADDING
        self._layout = planes, height, stride
        self._indices = self._summed(rows * stride, columns, height * stride)
        self._threads = max(1, min(self.mask.size // _PIXELS_PER_THREAD, cores()))

    def _spectrum(self, like: Array) -> tuple[Array, Array]:
        """The buffer, flat and as planes."""
        buffer = self._scratch("spectrum", self._layout, like.dtype)
        return buffer.reshape(-1), buffer[:, :, :-_ROW_PADDING]

    def _gather(self, out: Array, flat: Array) -> None:
        in_parts(lambda part: gather(out[part], flat, self._indices[part]), out.size)

    def _scatter(self, flat: Array, values: Array) -> None:
        in_parts(lambda part: flat[part].view(np.uint8).fill(0), flat.size)
        in_parts(lambda part: place(flat, values[part], self._indices[part]), values.size)


class PartialDCT(_Spectral):
    """The orthonormal DCT-II, with the lowest frequency at the top left.

    Parameters
    ----------
    mask : array of bool
        (n,), (H, W) or (H, W, channels): what is measured, in the order of `np.flatnonzero`.

    Examples
    --------
    >>> import numpy as np
    >>> from solvers.operators import PartialDCT
    >>> A = PartialDCT(np.eye(4, dtype=bool))
    >>> abs(A @ np.ones(16)).round(6)
    array([4., 0., 0., 0.])
    """

    def __init__(self, mask: ArrayLike) -> None:
        super().__init__(mask)
        self._locate(*map(np.arange, self._dimensions[:2]))

    def _transform(self, source: Array, out: Array, kind: int, axis: int) -> None:
        if np.iscomplexobj(source):
            self._transform(source.real, out.real, kind, axis)
            self._transform(source.imag, out.imag, kind, axis)
        else:
            ducc0.fft.dct(source, kind, (axis,), inorm=1, out=out, nthreads=self._threads)

    def _forward(self, x: Array, out: Array) -> None:
        flat, spectrum = self._spectrum(x)
        self._transform(self._planes(x), spectrum, 2, axis=2)
        self._transform(spectrum, spectrum, 2, axis=1)
        self._gather(out, flat)

    def _backward(self, y: Array, out: Array) -> None:
        flat, spectrum = self._spectrum(y)
        self._scatter(flat, y)
        self._transform(spectrum, spectrum, 3, axis=1)
        self._transform(spectrum, self._planes(out), 3, axis=2)


class PartialFourier(_Spectral):
    """The centred unitary Fourier transform of MRI, fftshift(fft2(ifftshift(x))).

    Parameters
    ----------
    mask : array of bool
        (n,), (H, W) or (H, W, channels): what is measured, in the order of `np.flatnonzero`.

    Examples
    --------
    >>> import numpy as np
    >>> from solvers.operators import PartialFourier
    >>> A = PartialFourier(np.eye(4, dtype=bool))
    >>> abs(A @ np.ones(16)).round(6)
    array([0., 0., 4., 0.])
    """

    is_centred = True

    def __init__(self, mask: ArrayLike) -> None:
        super().__init__(mask, is_complex=True)
        height, width, _ = self._dimensions
        rows, columns = (np.fft.fftshift(np.arange(side)) for side in (height, width))
        self._locate(rows, columns)
        # One shift became the indices; the other is a phase on the measurements alone.
        down, across = rows * (height // 2) % height, columns * (width // 2) % width
        phase = np.exp(2j * np.pi * self._summed(down / height, across / width))
        self._phases = {np.dtype(kind): phase.astype(kind) for kind in ("c8", "c16")}

    def _transform(self, source: Array, out: Array, forward: bool, axis: int) -> None:
        ducc0.fft.c2c(source, (axis,), forward, inorm=1, out=out, nthreads=self._threads)

    def _forward(self, x: Array, out: Array) -> None:
        flat, spectrum = self._spectrum(x)
        self._transform(self._planes(x), spectrum, True, axis=2)
        self._transform(spectrum, spectrum, True, axis=1)
        self._gather(out, flat)
        out *= self._phases[x.dtype]

    def _backward(self, y: Array, out: Array) -> None:
        flat, spectrum = self._spectrum(y)
        turned = np.conj(self._phases[y.dtype], out=self._scratch("turned", y.size, y.dtype))
        turned *= y
        self._scatter(flat, turned)
        self._transform(spectrum, spectrum, False, axis=1)
        self._transform(spectrum, self._planes(out), False, axis=2)
