"""The bounds of the cells of meshes and layers. Neighbours share theirs to the last bit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as check
from ._arguments import Floats, Mask


def monotonic(name: str, axes: Sequence[ArrayLike]) -> list[Floats]:
    """The coordinates along each axis."""
    arrays = [check.floats(name, values) for values in axes]
    for axis, array in enumerate(arrays):
        if array.ndim != 1 or len(array) < 2:
            needed = "a row of at least 2 numbers for each axis"
            raise ValueError(f"{name} must hold {needed}, not the shape {array.shape}")
        if not np.isfinite(array).all():
            raise ValueError(f"{name} holds NaN or an infinity along axis {axis}")
        if np.any(array[1:] < array[:-1]) and np.any(array[1:] > array[:-1]):
            raise ValueError(f"{name} must only rise or only fall, but does both along axis {axis}")
    return arrays


def of_grid(edges: Sequence[Floats], active: Mask, dim: int) -> Floats:
    """The active cells of a tensor grid in C order. Further axes are left to be filled in."""
    bounds = np.empty((np.count_nonzero(active), dim, 2))
    for axis, (along, cells) in enumerate(zip(edges, np.nonzero(active), strict=True)):
        bounds[:, axis] = np.sort(np.stack([along[:-1], along[1:]], axis=-1))[cells]
    return bounds


def edges_of_layer(coordinates: Sequence[ArrayLike], grid: tuple[int, ...]) -> list[Floats]:
    """From the columns' edges or their centres, which the lengths tell apart."""
    arrays = monotonic("coordinates", coordinates)
    lengths = tuple(map(len, arrays))
    if lengths == tuple(size + 1 for size in grid):
        return arrays
    if lengths != grid:
        raise ValueError(
            f"the surface has the shape {grid}, but is indexed [x, y] and needs an entry for each "
            f"of the {lengths} coordinates, or for each gap between them"
        )
    middles = [(centres[:-1] + centres[1:]) / 2 for centres in arrays]
    return [
        np.concatenate([2 * centres[:1] - inner[:1], inner, 2 * centres[-1:] - inner[-1:]])
        for centres, inner in zip(arrays, middles, strict=True)
    ]


def heights(name: str, values: ArrayLike) -> Floats:
    """NaN stands for no data, and so does a masked entry."""
    array = check.floats(name, np.ma.getdata(values))
    if isinstance(values, np.ma.MaskedArray):
        array = np.where(values.mask, np.nan, array)
    if np.isinf(array).any():
        index = tuple(np.argwhere(np.isinf(array))[0].tolist())
        raise ValueError(f"{name} is infinite at {index}; NaN stands for no data")
    return array


def of_discretize(mesh: Any) -> Floats:
    """All cells of a TensorMesh or a TreeMesh, in its order."""
    if (system := getattr(mesh, "reference_system", "cartesian")) != "cartesian":
        raise ValueError(f"the mesh is {system}, but prisms need a Cartesian one")
    if not all(hasattr(mesh, name) for name in ("dim", "nodes_x", "cell_centers", "h_gridded")):
        raise TypeError(f"mesh must be like a TensorMesh or a TreeMesh, not {type(mesh).__name__}")
    if mesh.dim not in (2, 3):
        raise ValueError(f"the mesh has {mesh.dim} axes, but must have 2 or 3")
    if not np.array_equal(getattr(mesh, "orientation", np.eye(mesh.dim)), np.eye(mesh.dim)):
        raise ValueError("the mesh is rotated: make it unrotated, and turn the points instead")
    lines = monotonic("the mesh", [getattr(mesh, f"nodes_{axis}") for axis in "xyz"[: mesh.dim]])
    centres = check.point_array("cell_centers", mesh.cell_centers, mesh.dim)
    bounds = centres[..., None] + check.floats("h_gridded", mesh.h_gridded)[..., None] * [-0.5, 0.5]
    # These are rounded differently from cell to cell, so each becomes the nearest line of nodes.
    for axis, nodes in enumerate(lines):
        bounds[:, axis] = nodes[np.searchsorted((nodes[:-1] + nodes[1:]) / 2, bounds[:, axis])]
    return bounds
