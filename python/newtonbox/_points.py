"""One evaluation of prisms or of a tree's cells at any points."""

from collections.abc import Callable
from itertools import accumulate
from typing import TypeAlias

import numpy as np

from . import _arguments as check
from . import _native
from ._arguments import Floats, Wanted
from ._pieces import contiguous
from ._warnings import CANCELLATION, warn_of_errors, warn_of_singularities

Bodies: TypeAlias = Floats | tuple[_native.Tree, int]
"""The bounds of prisms, or a tree's cells and their degree."""
Progress: TypeAlias = Callable[[int], object]


def evaluate(
    bodies: Bodies,
    source: Floats,
    points: Floats,
    wanted: Wanted,
    tolerance: float,
    threads: int | None,
    progress: Progress | None,
) -> tuple[Floats, ...]:
    """A vector field, or those of u, ∇u and the Hessian that are wanted, in the points' shape."""
    if progress is not None and not callable(progress):
        raise TypeError(f"progress must be a function or None, not {progress!r}")
    count, dim = check.thread_count(threads), points.shape[-1]
    flat, error = _native.evaluate(bodies, source, points, (tolerance, wanted), count, progress)
    rows = checked(flat.reshape(*points.shape[:-1], len(wanted.names(dim))), wanted, error)
    if wanted.is_vector:
        return (rows,)
    shapes = [check.component_shape(dim, order) for order in wanted.orders]
    ends = list(accumulate(shape[0] if shape else 1 for shape in shapes))
    parts = zip(np.split(rows, ends[:-1], axis=-1), shapes, strict=True)
    return tuple(contiguous(p, np.float64).reshape(points.shape[:-1] + own) for p, own in parts)


def checked(rows: Floats, wanted: Wanted, error: float | None) -> Floats:
    """Warns of what is inexact or undefined in a result with the components on its last axis."""
    warn_of_errors(CANCELLATION, {"the field" if wanted.is_vector else "the result": error})
    return warn_of_singularities(rows) if wanted.is_vector or wanted.hessian else rows
