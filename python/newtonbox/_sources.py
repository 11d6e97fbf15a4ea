"""Densities and vectors on a grid, with their components apart or on the last axis."""

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as check
from ._arguments import Floats, Wanted
from ._pieces import pieces

Grid = tuple[int, ...]


def scalar(name: str, values: ArrayLike, grid: Grid) -> Floats:
    array = check.floats(name, values)
    if array.shape != grid:
        raise ValueError(f"{name} has the shape {array.shape}, but the plan is for {grid}")
    return array


def interleaved(name: str, values: ArrayLike, grid: Grid) -> Floats:
    array = check.floats(name, values)
    if array.shape[:-1] != grid:
        needed = f"{grid} and a last axis of components"
        raise ValueError(f"{name} has the shape {array.shape}, but the plan is for {needed}")
    return array


def source_arrays(f: ArrayLike, grid: Grid, wanted: Wanted) -> list[Floats]:
    """The arrays of one density or vector."""
    if wanted.components(len(grid)) == 1:
        return [scalar("f", f, grid)]
    if isinstance(f, list | tuple):
        wanted.check_count(len(grid), len(f))
        return [scalar("a component of f", component, grid) for component in f]
    array = interleaved("f", f, grid)
    wanted.check_count(len(grid), array.shape[-1])
    return [array]


def on_own_grid(f: ArrayLike, wanted: Wanted) -> tuple[list[Floats], Grid]:
    """`source_arrays` on the grid that their shape tells."""
    # Lists of numbers are the rows of a vorticity in the plane, not components.
    if wanted.is_vector and isinstance(f, list | tuple) and f and np.ndim(f[0]) > 1:
        f = [check.floats("a component of f", component) for component in f]
        grid = f[0].shape
    else:
        f = check.floats("f", f)
        grid = f.shape[:-1] if wanted.is_vector and f.ndim > 2 else f.shape
        if (wanted.quantity, len(grid), f.ndim) == ("vorticity", 2, 3):
            raise ValueError(f"a vorticity's shape is (nx, ny) or (nx, ny, nz, 3), not {f.shape}")
    return source_arrays(f, check.grid_shape(grid), wanted), grid


def support_of(arrays: list[Floats], grid: Grid) -> Floats:
    """An array that is zero wherever all components are."""
    if len(arrays) == 1 and arrays[0].shape == grid:
        return arrays[0]
    mask = np.zeros(grid)
    for component in arrays if len(arrays) > 1 else np.moveaxis(arrays[0], -1, 0):
        for piece in pieces(grid):
            mask[piece] += component[piece] != 0
    return mask


def joined(arrays: list[Floats], axis: int = -1) -> Floats:
    """One array with the components on a new axis."""
    if len(arrays) == 1:
        return arrays[0]
    shape, place = arrays[0].shape, axis % (arrays[0].ndim + 1)
    whole = np.empty((*shape[:place], len(arrays), *shape[place:]))
    for part, component in zip(np.moveaxis(whole, place, 0), arrays, strict=True):
        for piece in pieces(shape):
            part[piece] = component[piece]
    return whole
