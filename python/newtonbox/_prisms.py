"""Lists of axis-aligned boxes, each with a constant source."""

from collections.abc import Sequence
from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as check
from . import _meshes
from ._arguments import Floats, Mask, Wanted
from ._pieces import contiguous
from ._points import Progress, evaluate
from ._sources import joined


class Prisms:
    """Any axis-aligned boxes in free space, with the kernel 1/(4πr) or ln(1/r)/(2π).

    `bounds` has the shape (..., dim, 2), with a (low, high) pair for each axis, or (..., 2 · dim)
    for rows such as (west, east, south, north, bottom, top). Prisms may overlap, leave gaps and
    have any sizes. An empty one counts as nothing, and using a reversed one is an error.

    A density has one number for each prism, or else broadcasts to `shape`; its entries where no
    prism is are ignored. A vector is the same with the components on a last axis, or a list or
    tuple of its components' arrays.

    `progress` is called on the calling thread, about ten times a second, with the number of points
    finished since the last call. An exception from it ends the evaluation.
    """

    bounds: Floats
    """Of the shape (prisms, dim, 2)."""
    shape: tuple[int, ...]
    """That of the grid or list from which the prisms were taken, with its inactive cells."""

    def __init__(self, bounds: ArrayLike) -> None:
        array = check.floats("bounds", bounds)
        if array.shape[-1:] in ((4,), (6,)):
            array = array.reshape(*array.shape[:-1], array.shape[-1] // 2, 2)
        if array.shape[-2:] not in ((2, 2), (3, 2)):
            shapes = "(..., 2 or 3, 2) or (..., 4 or 6)"
            raise ValueError(f"bounds must have the shape {shapes}, not {array.shape}")
        self.bounds, self.shape = array.reshape(-1, *array.shape[-2:]), array.shape[:-2]
        self._active: Mask | None = None
        self._signs: Floats | None = None

    @classmethod
    def from_edges(cls, edges: Sequence[ArrayLike], *, active: ArrayLike | None = None) -> "Prisms":
        """The cells of a graded tensor mesh in C order, from their edges along each axis.

        `active` is a boolean array, indexed [x, y, z], of the cells to keep.
        """
        arrays = _meshes.monotonic("edges", edges)
        mask = _mask(active, check.grid_shape([len(along) - 1 for along in arrays]))
        return cls._masked(_meshes.of_grid(arrays, mask, mask.ndim), mask)

    @classmethod
    def from_mesh(cls, mesh: object, *, active: ArrayLike | None = None) -> "Prisms":
        """The cells of discretize's TensorMesh or TreeMesh, in the mesh's own order.

        `active` has a boolean for each cell. A rotated or cylindrical mesh is refused.
        """
        bounds = _meshes.of_discretize(mesh)
        mask = _mask(active, (len(bounds),))
        return cls._masked(bounds[mask], mask)

    @classmethod
    def from_layer(
        cls, coordinates: Sequence[ArrayLike], surface: ArrayLike, reference: ArrayLike = 0.0
    ) -> "Prisms":
        """Terrain: a column from `reference` to `surface` on each cell of a horizontal grid.

        The two heights broadcast together and are indexed [x, y], or [x] in 2D. Where either is NaN
        or masked there is no prism. Where the surface lies below the reference, the source counts
        with the opposite sign. `coordinates` holds the cells' edges along each horizontal axis, or
        else their centres, between which the edges then lie halfway.
        """
        if len(coordinates) not in (1, 2):
            raise ValueError(f"coordinates must hold 1 or 2 axes, not {len(coordinates)}")
        top, base = np.broadcast_arrays(
            _meshes.heights("surface", surface), _meshes.heights("reference", reference)
        )
        edges, mask = _meshes.edges_of_layer(coordinates, top.shape), ~np.isnan(top - base)
        bounds, top, base = _meshes.of_grid(edges, mask, mask.ndim + 1), top[mask], base[mask]
        bounds[:, -1, 0], bounds[:, -1, 1] = np.minimum(top, base), np.maximum(top, base)
        prisms = cls._masked(bounds, mask)
        prisms._signs = np.where(top < base, -1.0, 1.0) if np.any(top < base) else None
        return prisms

    def __len__(self) -> int:
        return len(self.bounds)

    @property
    def dim(self) -> int:
        """2 or 3."""
        return int(self.bounds.shape[1])

    def expand(self, values: ArrayLike, fill: float = np.nan) -> Floats:
        """Puts a number or vector for each prism back in `shape`, with `fill` where none is."""
        array = check.floats("values", values)
        if array.shape[:1] != (len(self),):
            raise ValueError(f"values has the shape {array.shape}, but needs {len(self)} rows")
        if self._active is None:
            return array.reshape(self.shape + array.shape[1:])
        whole = np.full(self.shape + array.shape[1:], float(fill))
        whole[self._active] = array
        return whole

    @overload
    def potential_at(
        self,
        density: ArrayLike,
        points: ArrayLike,
        *,
        hessian: Literal[False] = ...,
        tolerance: float = ...,
        threads: int | None = ...,
        progress: Progress | None = ...,
    ) -> tuple[Floats, Floats]: ...

    @overload
    def potential_at(
        self,
        density: ArrayLike,
        points: ArrayLike,
        *,
        hessian: Literal[True],
        tolerance: float = ...,
        threads: int | None = ...,
        progress: Progress | None = ...,
    ) -> tuple[Floats, Floats, Floats]: ...

    def potential_at(
        self,
        density: ArrayLike,
        points: ArrayLike,
        *,
        hessian: bool = False,
        tolerance: float = 1e-6,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> tuple[Floats, ...]:
        """u and ∇u at any points of shape (..., dim). With `hessian`, that comes third."""
        wanted = check.wanted("density", gradient=True, hessian=hessian)
        return self._evaluate(density, points, wanted, tolerance, threads, progress)

    def gradient_at(
        self,
        density: ArrayLike,
        points: ArrayLike,
        *,
        tolerance: float = 1e-6,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Floats:
        """∇u alone. Gravity is 4πG times this, with Newton's constant G."""
        wanted = check.wanted("density", potential=False, gradient=True)
        return self._evaluate(density, points, wanted, tolerance, threads, progress)[0]

    def field_at(
        self,
        source: ArrayLike,
        points: ArrayLike,
        *,
        quantity: Literal["vorticity", "magnetisation"],
        tolerance: float = 1e-6,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Floats:
        """The velocity of a vorticity, or the field H of a magnetisation, in the points' shape."""
        if not (wanted := check.wanted(quantity)).is_vector:
            raise ValueError("a density has no vector field: use potential_at")
        return self._evaluate(source, points, wanted, tolerance, threads, progress)[0]

    @classmethod
    def _masked(cls, bounds: Floats, active: Mask) -> "Prisms":
        prisms = cls(bounds)
        prisms.shape, prisms._active = active.shape, None if active.all() else active.copy()
        return prisms

    def _evaluate(
        self,
        source: ArrayLike,
        points: ArrayLike,
        wanted: Wanted,
        tolerance: float,
        threads: int | None,
        progress: Progress | None,
    ) -> tuple[Floats, ...]:
        points = check.point_array("points", points, self.dim)
        signed = self._signed(self._source(source, wanted))
        return evaluate(self.bounds, signed, points, wanted, tolerance, threads, progress)

    def _source(self, source: ArrayLike, wanted: Wanted) -> Floats:
        """A row for each prism."""
        if wanted.components(self.dim) == 1:
            return self._rows(check.floats("the source", source), ())
        # Lists of numbers are vectors, as they are for points.
        if isinstance(source, list | tuple) and any(isinstance(c, np.ndarray) for c in source):
            wanted.check_count(self.dim, len(source))
            return joined([self._rows(check.floats("a component", c), ()) for c in source])
        array = check.floats("the source", source)
        wanted.check_count(self.dim, array.shape[-1] if array.ndim else 1)
        return self._rows(array, (self.dim,))

    def _rows(self, array: Floats, row: tuple[int, ...]) -> Floats:
        if array.shape == (len(self), *row):
            return array
        try:
            whole = np.broadcast_to(array, self.shape + row)
        except ValueError:
            needed = f"have the shape {(len(self), *row)} or broadcast to {self.shape + row}"
            raise ValueError(f"the source is of shape {array.shape}, but must {needed}") from None
        kept = whole if self._active is None else whole[self._active]
        return contiguous(kept, np.float64).reshape(len(self), *row)

    def _signed(self, rows: Floats) -> Floats:
        """With the signs of a layer. This map is its own transpose."""
        if self._signs is None:
            return rows
        return rows * self._signs.reshape(-1, *[1] * (rows.ndim - 1))


def _mask(active: ArrayLike | None, shape: tuple[int, ...]) -> Mask:
    if active is None:
        return np.ones(shape, bool)
    array = np.asarray(active)
    if array.dtype != bool:
        raise TypeError(f"active must hold booleans, not {array.dtype}")
    if array.shape != shape:
        raise ValueError(f"active has the shape {array.shape}, but the mesh has {shape}")
    return array
