"""The type of every array. It lives apart, so that naming it imports nothing heavy."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
