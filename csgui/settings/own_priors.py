"""A user's prior as a `PriorType`: a function, an ONNX file, a prior object or a transform."""

import math
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from csgui.errors import InputError, blaming_code
from csgui.settings.origins import Origin
from solvers import Option
from solvers.declaration import Named, check_name
from solvers.operators import Operator
from solvers.operators.adapters import OnImages, as_operator
from solvers.operators.probing import check_adjoint, has_orthonormal_rows
from solvers.priors import PRIORS, find_prior
from solvers.priors.base import ImagePrior, Prior
from solvers.priors.declaration import STRENGTH, PriorType
from solvers.priors.onnx_model import OnnxDenoiser
from solvers.priors.plug_and_play import PlugAndPlay, UnderTransform
from solvers.shape import Shape

MODEL_SUFFIX = ".onnx"
OUR_STRENGTH = "_strength"  # a builder's keyword for the setting, beside any option of that name
_MEMORY = 2.0


@dataclass(frozen=True, kw_only=True)
class OwnPrior(PriorType):
    origin: Origin | None = None  # of a model file


def summary_of(thing: object, otherwise: str) -> str:
    own = None if isinstance(thing, partial) else thing.__doc__
    return (own or "").strip().partition("\n")[0] or otherwise


def _declared(name: str, kind: str, build: Callable[..., Any], **more: Any) -> OwnPrior:
    fields: dict[str, Any] = {"title": name, "help": "Your own prior.", "memory": _MEMORY} | more
    return OwnPrior(name=name, kind=kind, build=build, **fields)


def denoiser(
    name: str, *, title: str | None = None, options: Sequence[Option] = ()
) -> Callable[[Callable[..., Any]], PriorType]:
    """Declare a function `f(image, sigma, **options)` as a prior, for a plugin.

    The image is real, (H, W) or (H, W, 3), and runs from about 0 to 1. `f` returns it without
    Gaussian noise of the standard deviation `sigma`.

    Parameters
    ----------
    name : str
        Letters, digits and dashes.
    title : str, optional
        Its name for people.
    options : sequence of solvers.Option
        Further keywords of `f`.

    Returns
    -------
    callable
        A decorator. What it returns can also be passed as `prior`.

    Examples
    --------
    >>> import csgui
    >>> from scipy.ndimage import median_filter
    >>> @csgui.denoiser("median")
    ... def median(image, sigma):
    ...     return median_filter(image, 3, axes=(0, 1))
    >>> csgui.reconstruct("sample:phantom", size=32, prior=median).settings["prior"]
    'median'
    """
    check_name(name)
    if any(option.name == "sigma" for option in options):
        raise ValueError("csgui gives a denoiser its sigma, so no option can have that name")

    def declare(f: Callable[..., Any]) -> PriorType:
        def build(shape: Shape, _strength: float, **given: Any) -> Prior:
            return PlugAndPlay(partial(f, **given), shape, _strength)

        help = summary_of(f, "Your own denoiser.")
        return _declared(name, "denoiser", build, title=title or name, help=help, options=options)

    return declare


def transform(
    name: str,
    *,
    title: str | None = None,
    options: Sequence[Option] = (),
    orthonormal: bool = False,
) -> Callable[[Callable[..., Any]], PriorType]:
    """Declare `build(shape, **options)`, which returns an operator W, as the prior |Wx|_1.

    Parameters
    ----------
    name : str
        Letters, digits and dashes.
    title : str, optional
        Its name for people.
    options : sequence of solvers.Option
        Further keywords of `build`. `shape` is (H, W), and W acts on each flat channel.
    orthonormal : bool
        Whether W is real and W.H W = I, which is checked. Every solver can then use it as its
        basis. Otherwise its proximal map serves as a denoiser.

    Returns
    -------
    callable
        A decorator. What it returns can also be passed as `prior`.

    Examples
    --------
    >>> import csgui
    >>> from solvers.operators import Wavelet
    >>> fine = csgui.transform("fine", orthonormal=True)(lambda shape: Wavelet(shape, "db3", 2))
    >>> csgui.reconstruct("sample:phantom", size=32, prior=fine, solver="fal").stop
    'converged'
    """
    check_name(name)

    def declare(make: Callable[..., Any]) -> PriorType:
        def build(shape: Shape, _strength: float, **given: Any) -> Prior | Operator:
            with blaming_code(f"the transform {name}"):
                W = on_images(make(shape.plane, **given), shape)
                check_adjoint(W)
                if not orthonormal:
                    return UnderTransform(W, shape, _strength)
                if not _is_basis(W):
                    raise InputError(f"the transform {name} is complex, or W.H W is not I")
            W.orthonormal_columns, W.norm_bound = True, 1.0
            W.orthonormal_rows = W.shape[0] == W.shape[1]
            return W

        kind, help = "basis" if orthonormal else "denoiser", summary_of(make, "Your own transform.")
        return _declared(name, kind, build, title=title or name, help=help, options=options)

    return declare


def _is_basis(W: Operator) -> bool:
    return not W.is_complex and has_orthonormal_rows(W.H)


def is_operator(value: object) -> bool:
    return hasattr(value, "matvec") or hasattr(value, "tocsr") or isinstance(value, np.ndarray)


def on_images(operator: Any, shape: Shape) -> OnImages:
    """A user's operator on the flat image, or on each of its flat channels."""
    if not is_operator(operator) or len(operator.shape) != 2:
        raise InputError(f"a LinearOperator or a matrix is needed, not {type(operator).__name__}")
    columns, pixels = operator.shape[1], math.prod(shape.plane)
    if columns not in (pixels, math.prod(shape)):
        raise InputError(
            f"the operator has {columns:,} columns, but the image has "
            f"{shape.plane[0]} × {shape.plane[1]} = {pixels:,} pixels"
        )
    return OnImages(operator, math.prod(shape) // columns)


@lru_cache(4)
def _model(origin: Origin) -> OnnxDenoiser:
    try:
        return OnnxDenoiser(str(origin.path))
    except ValueError as error:
        raise InputError(f"{origin.path.name}: {error}") from None


def from_model(path: Path) -> OwnPrior:
    try:
        origin = Origin.of(path.absolute())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    _model(origin)

    def build(shape: Shape, _strength: float) -> Prior:
        return PlugAndPlay(_model(origin), shape, _strength)

    name = re.sub(r"[^\w.-]", "_", path.name)
    return _declared(name, "denoiser", build, help="Your own network.", origin=origin)


def _from_object(prior: Prior) -> OwnPrior:
    name = type(prior).__name__

    def build(shape: Shape, _strength: float) -> Prior:
        if isinstance(prior, ImagePrior) and tuple(prior.shape) != tuple(shape):
            raise InputError(
                f"the {name} is for the shape {tuple(prior.shape)}, but the unknown image has "
                f"{tuple(shape)}; its class alone would suit any"
            )
        if _strength != STRENGTH.default and prior.kind == "denoiser":
            raise InputError(f"the {name} has a strength of its own, so leave out strength")
        return prior

    if prior.kind == "basis":
        raise InputError(f"a {name} is no prior on images")
    return _declared(name, prior.kind, build)


def _from_class(kind: type[Prior]) -> OwnPrior:
    def build(shape: Shape, _strength: float) -> Prior:
        make: Any = kind
        return make(shape, _strength) if kind.kind == "denoiser" else make(shape)  # type: ignore[no-any-return]

    return _declared(kind.__name__, kind.kind, build)


def _is_known(name: str) -> bool:
    try:
        return bool(find_prior(name))
    except ValueError:
        return False


def as_prior(value: Any) -> Any:
    """The name of a prior. For one that is in no table, the name carries its declaration."""
    if value is None or isinstance(value, Named) or (isinstance(value, str) and value in PRIORS):
        return value
    if isinstance(value, str | os.PathLike):
        if not os.fspath(value).lower().endswith(MODEL_SUFFIX):
            return os.fspath(value)
        declared: PriorType = from_model(Path(value))
        return Named(declared.name, declared)
    if isinstance(value, PriorType):
        declared = value
    elif isinstance(value, Prior):
        declared = _from_object(value)
    elif isinstance(value, type) and issubclass(value, Prior):
        declared = _from_class(value)
    elif is_operator(value):
        with blaming_code("the transform"):
            orthonormal = _is_basis(as_operator(value, float))
        declared = transform("transform", orthonormal=orthonormal)(lambda shape: value)
    elif callable(value):
        name = str(getattr(getattr(value, "func", value), "__name__", type(value).__name__))
        declared = denoiser(name if name.isidentifier() else "denoiser")(value)
    else:
        raise InputError(
            "a prior is a name, a function f(image, sigma), an ONNX file, an object of "
            f"solvers.priors or a LinearOperator, not {type(value).__name__}"
        )
    if PRIORS.get(declared.name) is declared:
        return declared.name
    # In a table or a saved file, it must not pass for one of ours.
    return Named(f"my-{declared.name}" if _is_known(declared.name) else declared.name, declared)


def stored_prior(name: str, is_basis: bool) -> str:
    """The prior that a file names, or a stand-in that says that it is not loaded."""
    if _is_known(name):
        return name
    reason = f"the prior {name} is not loaded"

    def build(shape: Shape, **options: Any) -> Prior:
        raise InputError(reason)

    kind = "basis" if is_basis else "denoiser"
    return Named(name, _declared(name, kind, build, missing=lambda: reason))
