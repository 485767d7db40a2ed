"""Measurements that come with the operator that made them."""

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.instruments import SIMULATIONS, find_simulation
from csgui.instruments.measured import OperatorData
from csgui.io.formats import open_contents
from csgui.io.formats.base import blaming, check_frame
from csgui.io.guess.interpretation import Inquiry, Kind, split_name
from csgui.io.kinds.coefficients import finite, numbers
from csgui.settings.declaration import Given
from solvers.declaration import Named

_DATA_NAMES = ("measurements", "b", "y")


def _matrix(name: str) -> Array:
    path, array = split_name(name)
    if not path.exists():
        known = [each.name for each in SIMULATIONS.values() if each.is_users]
        raise InputError(
            f"the operator {name!r} is no file, nor a plugin's instrument"
            + (f" ({', '.join(known)})" if known else "")
        )
    with blaming(path), open_contents(path) as contents:
        grids = [array] if array else ["A"] if "A" in contents.entries else contents.grids()
        if len(grids) != 1:
            raise InputError("say which array is the matrix, as in FILE:ARRAY")
        return numbers(contents, grids[0])


def read(inquiry: Inquiry) -> OperatorData:
    contents, reading, operator = inquiry.contents, inquiry.reading, inquiry.reading.operator
    check_frame(reading.frame, 1)
    if not (operator and reading.shape):
        raise InputError("such data need their operator, and the image's height and width as shape")
    named = [name for name in _DATA_NAMES if name in contents.entries][:1]
    name = inquiry.choose_array("the measurements", named or contents.numbers())
    values = finite(numbers(contents, name), "the data")
    if not values.any():
        raise InputError("the measurements are all zero")
    if values.squeeze().ndim > 1:
        inquiry.note("the measurements are taken row by row")
    if isinstance(operator, Given):
        return OperatorData(values.ravel(), reading.shape, matrix=operator.values)
    if isinstance(operator, Named) or (operator in SIMULATIONS):
        if not find_simulation(operator).is_users:
            raise InputError(f"{operator} is built in, and reads its own kind of file")
        return OperatorData(values.ravel(), reading.shape, operator)
    inquiry.note("the matrix takes the pixels row by row")
    return OperatorData(values.ravel(), reading.shape, matrix=_matrix(operator))


KIND = Kind(
    "measurements by your own operator",
    lambda inquiry: "an operator was given" if inquiry.reading.operator else None,
    read,
    ("operator", "shape"),
)
