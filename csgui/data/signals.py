"""One-dimensional test problems: the matrices and signals of the papers' experiments."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from csgui.arrays import Array
from csgui.data.picture import Window
from csgui.errors import InputError, as_input_error
from csgui.settings.recipe import Recipe
from solvers import Option
from solvers.operators import PartialDCT

_MOST_ENTRIES = 100_000_000
_ROUNDING, _NEGLIGIBLE = 1e-13, 1e-6  # of the largest entry


def _rows(random: Generator, m: int, n: int) -> Array:
    return random.permutation(n) < m


def _gaussian(random: Generator, m: int, n: int) -> Array:
    # The largest singular value of a random matrix is close to √m + √n.
    return random.standard_normal((m, n)) / (math.sqrt(m) + math.sqrt(n))


def _unit_columns(random: Generator, m: int, n: int) -> Array:
    matrix = random.standard_normal((m, n))
    return np.asarray(matrix / np.linalg.norm(matrix, axis=0))


def _hadamard(random: Generator, m: int, n: int) -> Array:
    """Rows of Sylvester's matrix, cut to n columns where n is no power of two."""
    order = 1 << (n - 1).bit_length()
    parities = np.bitwise_count(np.flatnonzero(_rows(random, m, order))[:, None] & np.arange(n)) % 2
    return np.asarray((1 - 2.0 * parities) / math.sqrt(order))


class Distribution(NamedTuple):
    title: str
    draw: Callable[..., Any]


ENSEMBLES = {
    "dct": Distribution("Partial DCT", lambda random, m, n: PartialDCT(_rows(random, m, n))),
    "gaussian": Distribution("Gaussian", _gaussian),
    "orthogonal": Distribution(
        "Orthogonalised Gaussian",
        lambda random, m, n: np.linalg.qr(random.standard_normal((n, m)))[0].T.copy(),
    ),
    "bernoulli": Distribution(
        "Bernoulli ±1",
        lambda random, m, n: _signs(random, m * n).reshape(m, n) / (math.sqrt(m) + math.sqrt(n)),
    ),
    "hadamard": Distribution("Partial Hadamard", _hadamard),
    "unit-columns": Distribution("Gaussian, unit columns", _unit_columns),
}


def _signs(random: Generator, k: int) -> Array:
    return random.choice([-1.0, 1.0], k)


def _hundred_decibels(random: Generator, k: int) -> Array:
    exponents = random.random(k)
    return np.asarray(
        _signs(random, k) * 1e5 ** ((exponents - exponents.min()) / (np.ptp(exponents) or 1))
    )


def _scaled(kind: Distribution) -> Distribution:
    return Distribution(f"{kind.title} × 10⁵", lambda random, k: 1e5 * kind.draw(random, k))


_PLAIN = {
    "gaussian": Distribution("Gaussian", lambda random, k: random.standard_normal(k)),
    "uniform": Distribution("Uniform", lambda random, k: random.uniform(-1, 1, k)),
    "ones": Distribution("Ones", lambda _, k: np.ones(k)),
    "signs": Distribution("Signs", _signs),
}
# Types 1 to 11 of Wen et al., in order, and then the signal of Aybat and Iyengar.
SIGNALS = {
    **_PLAIN,
    **{f"large-{name}": _scaled(kind) for name, kind in _PLAIN.items()},
    "two-levels": Distribution(
        "Signs, half × 10⁵", lambda random, k: _signs(random, k) * 1e5 ** (np.arange(k) % 2)
    ),
    "power-law": Distribution(
        "Power-law decay", lambda random, k: _signs(random, k) * 1e5 * np.arange(1, k + 1) ** -1.5
    ),
    "exponential": Distribution(
        "Exponential decay",
        lambda random, k: _signs(random, k) * np.exp(-0.005 * np.arange(1, k + 1)),
    ),
    "100-db": Distribution("100 dB range", _hundred_decibels),
}


@dataclass(frozen=True, eq=False)
class SignalProblem:
    """Ax = b, with the x that made b as `original` if it is known."""

    operator: Any
    b: Array
    original: Array | None = None
    deviation: float = 0.0
    norm_bound: float | None = None  # of a matrix; it spares the solvers finding one

    @property
    def window(self) -> Window:
        return Window.around(np.abs(self.b if self.original is None else self.original))

    @property
    def mask(self) -> Array:
        """Which equations are measured: all of them."""
        return np.ones(self.b.size, bool)

    @property
    def full_scale(self) -> float:
        return self.window.span

    @property
    def settings(self) -> dict[str, Any]:
        return {"ratio": self.operator.shape[0] / self.operator.shape[1]}

    def image(self, flat: Array) -> Array:
        return flat

    def suited_to(self, recipe: Recipe) -> "SignalProblem":
        return self

    def warnings(self, residual: float) -> tuple[str, ...]:
        return ()


@dataclass(frozen=True)
class SignalSettings:
    """n unknowns, k non-zeros, m measurements, and noise as a share of b's typical entry."""

    n: int = 256
    m: int = 100
    k: int = 15
    ensemble: str = "dct"
    signal: str = "gaussian"
    noise: float = 0.0
    seed: int = 0

    def __post_init__(self) -> None:
        self._check(
            Option("n", int, None, "", 1, 2**22),
            Option("seed", int, 0, "", 0),
            Option("noise", float, 0.0, "", 0, 10),
            Option("ensemble", str, None, "", choices=tuple(ENSEMBLES)),
            Option("signal", str, None, "", choices=tuple(SIGNALS)),
        )
        self._check(*(Option(name, int, None, "", 1, self.n) for name in ("m", "k")))
        if self.ensemble != "dct" and self.m * self.n > _MOST_ENTRIES:
            raise InputError(f"a dense matrix may have {_MOST_ENTRIES:,} entries at most")

    def _check(self, *options: Option) -> None:
        with as_input_error():
            for each in options:
                object.__setattr__(self, each.name, each.check(getattr(self, each.name)))

    def draw(self) -> SignalProblem:
        # Separate streams, so that a change of m keeps the signal, and a change of k the matrix.
        matrix, places, values, noise = (np.random.default_rng([self.seed, n]) for n in range(4))
        A, x = ENSEMBLES[self.ensemble].draw(matrix, self.m, self.n), np.zeros(self.n)
        x[places.permutation(self.n)[: self.k]] = SIGNALS[self.signal].draw(values, self.k)
        b = A @ x
        deviation = self.noise * float(np.linalg.norm(b)) / math.sqrt(self.m)
        return SignalProblem(A, b + deviation * noise.standard_normal(self.m), x, deviation)


def true_support(truth: Array) -> Array:
    """Where a known x is non-zero. A user's own may hold rounding errors where it means zeros."""
    return np.asarray(abs(truth) > _ROUNDING * abs(truth).max(initial=0))


def support(x: Array, truth: Array | None = None) -> Array:
    """Where x counts as non-zero. As in Wen et al., a tenth of the least true entry is zero.

    Without a truth, a millionth of the largest entry is.
    """
    size = abs(x)
    if truth is not None and (true := true_support(truth)).any():
        return np.asarray(size > 0.1 * abs(truth[true]).min())
    return np.asarray(size > _NEGLIGIBLE * size.max(initial=0))


def support_errors(x: Array, truth: Array) -> tuple[Array, Array]:
    """The missed and the false entries."""
    true, found = true_support(truth), support(x, truth)
    return np.flatnonzero(true & ~found), np.flatnonzero(found & ~true)
