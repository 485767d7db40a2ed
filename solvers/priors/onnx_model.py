"""ONNX Runtime, and a denoising network in an ONNX file as a function f(image, sigma)."""

import itertools
import os
from typing import Any

import numpy as np

from solvers.compiled import Array
from solvers.threads import stated_threads

_TILE, _MARGIN, _GRAIN = 384, 32, 32  # pixels; U-Nets need sides that their strides divide
_FULL_EFFECT = 0.04  # below this noise level, a model that takes none is applied only in part
_TYPES = {"tensor(float)": "f4", "tensor(double)": "f8", "tensor(float16)": "f2"}


def session(model: bytes | str) -> Any:
    """For the weights, or the name of their file."""
    # Its wheels start an uploader on import, which the call below would not prevent.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    # A pool that spins would starve those of BLAS and ducc0, which run between the passes.
    options.add_session_config_entry("session.force_spinning_stop", "1")
    options.intra_op_num_threads = stated_threads() or 0
    return onnxruntime.InferenceSession(model, options, ["CPUExecutionProvider"])


def _length(side: object) -> int | None:
    return side if isinstance(side, int) and side > 0 else None


class OnnxDenoiser:
    """Its first input is (N, C, H, W), and so is its first output, the clean image.

    The noise level goes into a second input of any shape, or into a further channel if C is 2 or
    4, or nowhere.
    """

    def __init__(self, path: str) -> None:
        try:
            self._session = session(path)
        except ImportError:
            raise ValueError("an ONNX model needs ONNX Runtime (pip install onnxruntime)") from None
        except Exception:  # the runtime's exceptions have no common class
            raise ValueError("this is no ONNX model, or one that the runtime cannot run") from None
        inputs = sorted(self._session.get_inputs(), key=lambda each: len(each.shape) != 4)
        is_float = all(each.type in _TYPES for each in inputs)
        if len(inputs) not in (1, 2) or len(inputs[0].shape) != 4 or not is_float:
            raise ValueError("the model must take floats (N, C, H, W), and perhaps a noise level")
        self._image, *self._levels = inputs
        _, channels, *self._sides = map(_length, self._image.shape)
        if channels not in (None, 1, 2, 3, 4):
            raise ValueError(f"the model takes {channels} channels in (N, C, H, W), not 1 to 4")
        self._has_map = channels in (2, 4)
        self._colours = channels and channels - self._has_map

    def __call__(self, image: Array, sigma: float) -> Array:
        planes = np.moveaxis(np.atleast_3d(image), 2, 0)
        if self._colours == 1:
            clean = np.concatenate([self._tiled(plane[None], sigma) for plane in planes])
        elif self._colours == 3 and len(planes) == 1:
            clean = self._tiled(planes.repeat(3, 0), sigma).mean(axis=0, keepdims=True)
        else:
            clean = self._tiled(planes, sigma)
        share = 1.0 if self._levels or self._has_map else min(sigma / _FULL_EFFECT, 1.0)
        return np.asarray(image + share * (np.moveaxis(clean, 0, 2).reshape(image.shape) - image))

    def _tiled(self, planes: Array, sigma: float) -> Array:
        """Tiles overlap by a margin, and the image is mirrored at its edges."""
        spans, padding = [], [(0, 0)]
        for length, fixed in zip(planes.shape[1:], self._sides, strict=True):
            margin = min(_MARGIN, (fixed or _TILE) // 4)
            count = -(-length // ((fixed or _TILE) - 2 * margin))
            side = fixed or -(-(-(-length // count) + 2 * margin) // _GRAIN) * _GRAIN
            spans.append([(n * (side - 2 * margin), side, margin) for n in range(count)])
            padding.append((margin, count * (side - 2 * margin) + margin - length))
        padded = np.pad(planes, padding, "symmetric")
        clean = np.empty_like(padded)
        for tile in itertools.product(*spans):
            whole = slice(None), *(slice(start, start + side) for start, side, _ in tile)
            inner = slice(None), *(slice(margin, side - margin) for _, side, margin in tile)
            clean[whole][inner] = self._run(padded[whole], sigma)[inner]
        (_, (top, _), (left, _)), (_, height, width) = padding, planes.shape
        return clean[:, top : top + height, left : left + width]

    def _run(self, tile: Array, sigma: float) -> Array:
        given = np.concatenate([tile, np.full_like(tile[:1], sigma)]) if self._has_map else tile
        feed = {self._image.name: given[None].astype(_TYPES[self._image.type])}
        for level in self._levels:
            usual = (1, 1, *tile.shape[1:]) if len(level.shape) == 4 else (1,) * len(level.shape)
            shape = [_length(side) or n for side, n in zip(level.shape, usual, strict=True)]
            feed[level.name] = np.full(shape, sigma, _TYPES[level.type])
        clean = np.asarray(self._session.run(None, feed)[0])
        if clean.shape != (1, *tile.shape):
            raise ValueError(f"the model returned the shape {clean.shape} for {(1, *tile.shape)}")
        return np.asarray(clean[0])
