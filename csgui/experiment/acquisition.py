"""From a source and a sampling to the measurements that all runs share."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse.linalg import lsqr

from csgui.arrays import Array
from csgui.errors import InputError, TooLargeError
from csgui.experiment.limits import check_memory, too_large
from csgui.experiment.masks import make_mask
from csgui.experiment.measured import Measured, centred_image, estimate_sensitivities
from csgui.experiment.picture import Picture, Window, check_magnitude
from csgui.experiment.priors import Model, model, noise_bound, prior_kind
from csgui.experiment.sensing import SENSINGS
from csgui.experiment.settings import DEFAULT_RATIO, CustomMask, Recipe, Sampling
from solvers.declaration import Value
from solvers.operators import Operator, Sense, Wavelet

Source = Picture | Measured

_TOL = 1e-4  # errors of 80 dB: far below what a picture shows
_TV_TOL = 1e-3


@dataclass(frozen=True, eq=False)
class Acquisition:
    """The measurements `b` of an image of `shape`, and the original if there is one."""

    sampling: Sampling  # as asked for
    sensing: str
    mask: Array
    b: Array
    shape: tuple[int, ...]
    window: Window
    original: Array | None = None
    keeps_phase: bool = False  # whether results stay complex
    sensitivities: Array | None = None
    shrinkable: bool = True

    @cached_property
    def operator(self) -> Operator:
        if self.sensitivities is not None:
            return Sense(self.mask, self.sensitivities)
        return SENSINGS[self.sensing].operator(self.mask, self.shape)

    @property
    def ratio(self) -> float:
        return np.count_nonzero(self.mask) / self.mask.size

    def image(self, flat: Array) -> Array:
        """A solver's flat image in its final form. Of a real picture, only real values remain."""
        image = flat.reshape(self.shape)
        if self.keeps_phase or not np.iscomplexobj(image):
            return image
        return np.abs(image) if self.window.low >= 0 else np.ascontiguousarray(image.real)

    def refusal(self, recipe: Recipe) -> InputError | None:
        """Why this recipe cannot run here, or None."""
        try:
            method = recipe.method
        except InputError:
            return InputError(f"the solver {recipe.solver} is not loaded")
        kind, is_complex = prior_kind(recipe.prior), np.iscomplexobj(self.b)
        if kind not in method.priors:
            return InputError(
                f"{method.name} does not take the prior {recipe.prior}; it takes wavelets"
            )
        if method.needs_orthonormal_rows and self.sensitivities is not None:
            return InputError(
                f"{method.name} needs orthonormal rows, which several coils do not give"
            )
        if objection := method.objection(1, 1, is_complex, kind):
            return InputError(objection)

        def size(height: int, width: int) -> tuple[int, int]:
            shape = (height, width, *self.shape[2:])
            rows = math.ceil(self.b.size * height * width / self.mask.size)
            slack = width * math.prod(shape[2:]) if self.sampling.mask == "rows" else 3
            shrunk = (height, width) != self.mask.shape
            return rows + slack * shrunk, Wavelet(shape, "haar", recipe.levels).shape[0]

        objection = method.objection(*size(*self.shape[:2]), is_complex, kind)
        if not objection:
            return None
        if not self.shrinkable:
            return TooLargeError(objection)
        return too_large(
            objection, (self.shape[0], self.shape[1]), lambda *s: method.fits(*size(*s))
        )

    def pose(self, recipe: Recipe) -> tuple[Model, Array, dict[str, Value]]:
        """The model, b in its working precision, and the options with a picture's defaults."""
        if refusal := self.refusal(recipe):
            raise refusal
        method, kind, (low, high) = recipe.method, prior_kind(recipe.prior), self.window
        given, peak = dict(recipe.options), max(-low, high)
        options: dict[str, Value] = {"tol": _TV_TOL if kind == "analysis" else _TOL}
        options |= method.picture_options
        # A large offset must not count as signal when accuracy is judged.
        options["tol"] = float(options["tol"] or 0) * min(1.0, self.window.span / peak)
        if method.takes and not given.keys() & {"lam", "epsilon"}:
            options[method.takes[0]] = self._allowance(recipe, kind)
        options |= given
        double = float(options["tol"] or 0) < 1e-6 or peak < 1e-20
        check_memory(self.shape, (1 + double) * (1 + np.iscomplexobj(self.b)))
        kinds = ("f4", "f8") if np.isrealobj(self.b) else ("c8", "c16")
        if recipe.is_baseline:
            return Model(self.operator), self.b.astype(kinds[double]), options
        posed = model(recipe.prior, self.operator, self.shape, recipe.levels, recipe.strength)
        return posed, self.b.astype(kinds[double]), options

    @cached_property
    def _unexplained(self) -> float:
        """Several coils contradict each other by their noise: the misfit that no image avoids."""
        if self.sensitivities is None:
            return 0.0
        return float(lsqr(self.operator, self.b, iter_lim=8)[3]) / math.sqrt(self.b.size)

    def _allowance(self, recipe: Recipe, kind: str) -> float:
        """The lam or epsilon that suits the noise."""
        deviation = self.sampling.noise * self.window.span
        if kind == "denoiser":
            return deviation
        # Past 1, strength also smooths where there is no noise.
        deviation = (
            recipe.strength * deviation + max(recipe.strength - 1, 0) * 1e-3 * self.window.span
        )
        rows, unexplained = self.b.size, recipe.strength * self._unexplained
        if recipe.method.takes[0] == "lam":
            return max(deviation / 2, unexplained / 5)
        deviation = max(deviation, 1.05 * unexplained)
        bounds = {
            "1": 0.85 * rows * deviation,
            "inf": math.sqrt(2 * math.log(rows + 1)) * deviation,
        }
        return bounds.get(str(dict(recipe.options).get("norm")), noise_bound(deviation, rows))


def acquire(source: Source, sampling: Sampling) -> Acquisition:
    """Measure a picture, or take over measurements as they are."""
    if isinstance(source, Measured):
        return _from_measured(source, sampling)
    check_memory(source.pixels.shape)
    if source.missing is not None:
        return _from_damaged(source, source.missing, sampling)
    sensing, shape = sampling.sensing or "dct", source.pixels.shape
    mask = _mask(sampling, sensing, source.size)
    b = SENSINGS[sensing].operator(mask, shape).apply(source.pixels)
    if sampling.noise:
        parts = b.view(float)  # complex noise has the stated deviation in total
        deviation = sampling.noise * source.levels.span * math.sqrt(b.size / parts.size)
        parts += deviation * np.random.default_rng([sampling.seed, 1]).standard_normal(parts.size)
    shrinkable = not isinstance(sampling.mask, CustomMask)
    return Acquisition(
        sampling, sensing, mask, b, shape, source.levels, source.pixels, shrinkable=shrinkable
    )


def _mask(sampling: Sampling, sensing: str, size: tuple[int, int]) -> Array:
    if not isinstance(sampling.mask, CustomMask):
        kind = sampling.mask or SENSINGS[sensing].masks[0]
        return make_mask(kind, size, sampling.ratio or DEFAULT_RATIO, sensing, sampling.seed)
    if sampling.mask.size != size:
        height, width = sampling.mask.size
        raise InputError(f"the mask is {width}×{height}, but the picture is {size[1]}×{size[0]}")
    mask = sampling.mask.array()
    if not mask.any():
        raise InputError("the mask is empty: it measures nothing")
    return mask


def _from_damaged(picture: Picture, missing: Array, sampling: Sampling) -> Acquisition:
    if sampling.sensing not in (None, "pixels") or sampling.mask or sampling.ratio:
        raise InputError(
            "the picture has NaN or missing pixels, so it cannot be sampled; "
            "leave out sensing, mask and ratio to have them filled in"
        )
    if missing.all():
        raise InputError("every pixel is NaN or missing, so there is nothing to go by")
    b = picture.pixels[~missing].reshape(-1)
    return Acquisition(sampling, "pixels", ~missing, b, picture.pixels.shape, picture.levels)


def _from_measured(data: Measured, sampling: Sampling) -> Acquisition:
    if sampling.sensing not in (None, data.sensing):
        raise InputError(f"these are {data.sensing} measurements, not {sampling.sensing}")
    check_memory(data.shape, 2 + data.coils / 4)
    check_magnitude(float(abs(data.coefficients).max()))
    mask, original = data.mask, None
    if sampling.mask or sampling.ratio:
        if not data.is_complete:
            raise InputError("these data are undersampled already, so they take no mask or ratio")
        mask = _mask(sampling, data.sensing, data.size) & data.mask
        if not mask.any():
            raise InputError("the mask selects none of the measured samples")
        if data.coils:
            original = np.linalg.norm(centred_image(data.coefficients), axis=0)
        else:
            whole = SENSINGS[data.sensing].operator(data.mask, data.shape).H @ data.values(
                data.mask
            )
            original = magnitude(whole).reshape(data.shape)
    maps = estimate_sensitivities(data.coefficients, mask) if data.coils else None
    b = data.values(mask)
    taken = Acquisition(
        sampling, data.sensing, mask, b, data.shape, Window(0, 1), original, True, maps, False
    )
    window = Window.around(magnitude(taken.operator.H @ b) if original is None else original)
    return replace(taken, window=Window(0.0, window.high) if np.iscomplexobj(b) else window)


def magnitude(image: Array) -> Array:
    """What is shown and compared of an image: its modulus if it is complex, else itself."""
    return np.abs(image) if np.iscomplexobj(image) else image
