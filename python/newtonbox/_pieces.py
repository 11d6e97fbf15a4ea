"""Passes over large arrays in pieces, since Ctrl-C has to wait for a NumPy call to return."""

import math
from collections.abc import Iterator
from types import EllipsisType
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Index: TypeAlias = tuple[int | slice | EllipsisType, ...]
Number = TypeVar("Number", np.float64, np.int64)

_MOST_ENTRIES = 1 << 20


def pieces(shape: tuple[int, ...]) -> Iterator[Index]:
    """Indices that cover an array in C order, each for a few milliseconds of work."""
    if math.prod(shape) <= _MOST_ENTRIES:
        yield (...,)
    elif rows := _MOST_ENTRIES // math.prod(shape[1:]):
        yield from ((slice(first, first + rows),) for first in range(0, shape[0], rows))
    else:
        yield from ((row, *piece) for row in range(shape[0]) for piece in pieces(shape[1:]))


def contiguous(array: NDArray[Any], dtype: type[Number]) -> NDArray[Number]:
    """The array with this type, aligned and in C order. It is copied only if need be."""
    if array.dtype == dtype and array.flags.c_contiguous and array.flags.aligned:
        return array
    copy = np.empty(array.shape, dtype)
    for piece in pieces(array.shape):
        copy[piece] = array[piece]
    return copy
