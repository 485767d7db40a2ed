"""A user's own linear operator as the instrument."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.data.instrument import Instrument, Simulation, Views
from csgui.data.storable import TRANSIENT, expect
from csgui.errors import InputError, blaming_code
from csgui.instruments.views import linear
from csgui.settings.origins import ORIGINS, Digest
from csgui.settings.own_priors import on_images, summary_of
from csgui.settings.sampling import Sampling
from solvers import Option, solve
from solvers.declaration import Value, check_name
from solvers.operators import Operator
from solvers.operators.preconditioned import least_squares
from solvers.operators.probing import check_adjoint, has_orthonormal_rows
from solvers.priors import ShiftHaar
from solvers.shape import Shape

UNNAMED = "operator"
SHARED = ("ratio", "seed")  # options of these names follow the settings
_STEPS = 10  # of least squares; more would amplify the noise
_LARGEST_KEPT = 2**24  # entries of a matrix that an experiment holds
_PROBED = 64


class _Own(Operator):
    """With None, it is known only by its shape."""

    def __init__(self, A: Operator | None, rows: int, columns: int, is_complex: bool) -> None:
        super().__init__(rows, columns, is_complex=is_complex)
        self._A, self.orthonormal_rows = A, A is not None and has_orthonormal_rows(A)

    def _loaded(self) -> Operator:
        if self._A is None:
            raise InputError("the instrument's operator is not loaded")
        return self._A

    def _forward(self, x: Array, out: Array) -> None:
        self._loaded()._forward(x, out)

    def _backward(self, y: Array, out: Array) -> None:
        self._loaded()._backward(y, out)

    def direct_inverse(self, b: Array) -> Array:
        return self.H.apply(b) if self.orthonormal_rows else least_squares(self, b, _STEPS)


@dataclass(frozen=True, eq=False)
class Custom(Instrument):
    """An experiment keeps a small matrix. Of any other operator, it keeps what identifies it."""

    kind = "custom"
    noun = "measurements"
    inverse_title = "Least squares"

    shape: tuple[int, ...]
    sensing: str
    rows: int
    probe: Array  # some values of its product with a fixed image
    seen: Array  # its drawing
    matrix: Array | None = None
    files: tuple[Digest, ...] = ()
    model: Operator | None = field(default=None, metadata=TRANSIENT)

    @classmethod
    def of(cls, operator: Any, shape: Shape, name: str) -> "Custom":
        """After the dot test."""
        origin = ORIGINS.get(("instrument", name))
        with blaming_code("the operator" if name == UNNAMED else f"the instrument {name}"):
            A = on_images(operator, shape)
            check_adjoint(A)
            image = np.random.default_rng(0).standard_normal(A.shape[1])
            values = A @ image
            seen = abs(A.H @ (A @ np.ones_like(image))).reshape(shape.dimensions).mean(axis=2)
        is_kept = isinstance(operator, np.ndarray) and operator.size <= _LARGEST_KEPT
        return cls(
            tuple(shape),
            name,
            A.shape[0],
            values[:: max(values.size // _PROBED, 1)].copy(),
            (seen / (seen.max() or 1)).astype(np.float32),
            np.asarray(operator, np.result_type(operator, "f4")) if is_kept else None,
            origin.digests if origin else (),
            operator if isinstance(operator, Operator) and operator.shape == A.shape else A,
        )

    def check(self) -> None:
        expect("the operator's drawing", self.seen, "f", self.size)
        expect("the operator's probe", self.probe, "fc")
        if self.rows < 1:
            raise InputError("its operator has no rows")

    def revived(self, simulation: Simulation | None, sampling: Sampling) -> "Custom":
        """With its operator again, if its matrix or a loaded plugin gives the same one."""
        shape = Shape.of(self.shape)
        try:
            if self.matrix is not None:
                new: Instrument = Custom.of(self.matrix, shape, self.sensing)
            else:
                new = simulation.build(shape, sampling) if simulation else self
        except InputError:
            return self
        if not isinstance(new, Custom) or new.rows != self.rows:
            return self
        apart = np.linalg.norm(new.probe - self.probe) if new.probe.size == self.probe.size else 1e9
        return new if apart <= 1e-4 * np.linalg.norm(self.probe) else self

    @property
    def title(self) -> str:
        return "Your operator" if self.sensing == UNNAMED else self.sensing

    @property
    def missing(self) -> str | None:
        if self.model is not None:
            return None
        if self.sensing == UNNAMED:
            return "the operator was an object in Python, which the file could not keep"
        return f"the instrument {self.sensing} is not loaded, or no longer measures the same"

    @property
    def plugins(self) -> tuple[Digest, ...]:
        return self.files

    @cached_property
    def operator(self) -> Operator:
        if self.model is not None and self.model.orthonormal_rows:
            return self.model
        return _Own(self.model, self.rows, math.prod(self.shape), np.iscomplexobj(self.probe))

    def describe(self) -> str:
        return f"{self.rows:,} measurements of {self.size[1]}×{self.size[0]} by {self.sensing}"

    def drawing(self) -> Array:
        return self.seen

    def views(self, b: Array) -> Views:
        def in_rows() -> Array:
            grey = abs(b) if np.iscomplexobj(b) else b
            if self.rows == math.prod(self.shape):
                return linear(grey.reshape(self.unknowns.dimensions).mean(axis=2))
            side = math.ceil(math.sqrt(b.size))
            return np.pad(linear(grey), (0, side**2 - b.size)).reshape(side, side)

        return {"Measurements": in_rows}

    def rough_image(self, b: Array) -> Array:
        """A least-squares image can have quite another range than the picture."""
        single = b.astype("c8" if np.iscomplexobj(b) else "f4")
        return self.image(solve(self.operator, single, prior=ShiftHaar(self.unknowns)).x, b)

    def exported(self, b: Array) -> Mapping[str, Any]:
        return {"measurements": b}


def instrument(
    name: str, *, title: str | None = None, options: Sequence[Option] = ()
) -> Callable[[Callable[..., Any]], Simulation]:
    """Declare `build(shape, **options)`, which returns an operator, as an instrument.

    `shape` is (H, W). The operator acts on the flat pixels of each channel, row by row, and must
    pass the dot test. As `sensing` it measures a picture; as `operator` it explains measured data.

    Parameters
    ----------
    name : str
        Letters, digits and dashes.
    title : str, optional
        Its name for people.
    options : sequence of solvers.Option
        Further keywords of `build`. Those named ratio and seed follow these settings.

    Returns
    -------
    callable
        A decorator. What it returns can also be passed as `sensing` or `operator`.

    Examples
    --------
    >>> import csgui
    >>> import scipy.sparse
    >>> @csgui.instrument("thirds")
    ... def thirds(shape):
    ...     return scipy.sparse.eye(shape[0] * shape[1], format="csr")[::3]
    >>> csgui.reconstruct("sample:camera", size=64, sensing=thirds).psnr > 20
    True
    """
    check_name(name)

    def declare(make: Callable[..., Any]) -> Simulation:
        def build(shape: Shape, sampling: Sampling) -> Custom:
            given = {each.name: _value(each, sampling) for each in options}
            with blaming_code(f"the instrument {name}"):
                operator = make(shape.plane, **given)
            return Custom.of(operator, shape, name)

        help = summary_of(make, "Your own instrument.")
        return Simulation(name, title or name, help, build, options=tuple(options), is_users=True)

    return declare


def _value(option: Option, sampling: Sampling) -> Value:
    if option.name in SHARED and option.name not in dict(sampling.options):
        shared = (option.name, getattr(sampling, option.name))
        sampling = replace(sampling, options=(*sampling.options, shared))
    return sampling.option(option)
