"""Trees of cubic cells, and polynomials on them."""

import math
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as check
from . import _native
from ._arguments import Boundary, Floats, Function
from ._pieces import Index, pieces
from ._points import Progress, evaluate
from ._sources import joined

# The potential of the highest source degree, 11, has two degrees more.
_MAX_DEGREE = 13


class Tree:
    """Disjoint cubic cells in 2D or 3D, from `dense`, `from_leaves` or `solve_adaptive`."""

    def __init__(self, cells: _native.Tree) -> None:
        if not isinstance(cells, _native.Tree):
            raise TypeError("make a tree with Tree.dense or Tree.from_leaves")
        self._cells = cells

    @classmethod
    def dense(cls, shape: Sequence[int], spacing: float, *, origin: ArrayLike = 0.0) -> "Tree":
        """A full grid in C order, whose low corner is `origin`."""
        shape = check.grid_shape(shape)
        return cls(_native.Tree.dense(check.vector("origin", origin, len(shape)), spacing, shape))

    @classmethod
    def from_leaves(
        cls, indices: ArrayLike, spacing: float, *, levels: ArrayLike = 0, origin: ArrayLike = 0.0
    ) -> "Tree":
        """Any disjoint cells: each covers origin + spacing · 2^-level · (index + [0, 1]^dim)."""
        indices = check.integers("indices", indices)
        if indices.shape[1:] not in ((2,), (3,)):
            raise ValueError(f"indices must have the shape (cells, 2 or 3), not {indices.shape}")
        levels = np.full(len(indices), check.integers("levels", levels))
        origin = check.vector("origin", origin, indices.shape[1])
        return cls(_native.Tree.from_leaves(origin, spacing, levels, indices))

    def with_boundary(self, boundary: Boundary, low: ArrayLike, high: ArrayLike) -> "Tree":
        """The same cells in the box from `low` to `high`. Plans and points follow its boundaries.

        The cells need not fill the box. It must be a brick of equal root cubes, at most 1024 along
        an axis and 65536 in all, whose side is that of the largest cell times a power of two.
        """
        low, high = check.vector("low", low, self.dim), check.vector("high", high, self.dim)
        return Tree(self._cells.with_boundaries(check.boundaries(boundary, self.dim), low, high))

    @property
    def boundary(self) -> tuple[str, ...]:
        """That of each axis."""
        return tuple(self._cells.boundaries())

    def __len__(self) -> int:
        return len(self._cells)

    @property
    def dim(self) -> int:
        """2 or 3."""
        return self._cells.dimension()

    def bounds(self) -> tuple[Floats, Floats]:
        """The cells' low corners, of shape (cells, dim), and their sides."""
        lows, sides = self._cells.bounds()
        return lows.reshape(len(self), self.dim), sides

    def project(
        self, f: Function, degree: int, *, parallel: bool = False, threads: int | None = None
    ) -> "Field":
        """The L² projection of f(x, y, z), or f(x, y), which gets arrays of coordinates.

        With `parallel`, that many `threads` call f at once; None means all cores.
        """
        degree, count = check.natural("degree", degree), check.thread_count(threads)
        sampled = check.on_flat_points(f, self.dim)
        flat = self._cells.project(sampled, degree, count if parallel else 1)
        return Field(self, flat.reshape(len(self), self._modes(degree)))

    def _modes(self, degree: int) -> int:
        return math.comb(degree + self.dim, self.dim)

    def _volumes(self) -> Floats:
        return self._cells.bounds()[1] ** self.dim

    def _integral(self, means: Callable[[Index], Floats]) -> float:
        """The integral of a function, from its means in any run of cells."""
        sides = self._cells.bounds()[1]
        terms = (sides[cells] ** self.dim * means(cells) for cells in pieces(sides.shape))
        return math.fsum(chain.from_iterable(terms))


class Field:
    """A piecewise polynomial: a source or a potential.

    `coefficients` has the shape (cells, modes). The modes are products of √(2k+1) Pₖ, by total
    degree: 1; x, y, z; xx, xy, xz, yy, yz, zz; … So column 0 holds the cell means.
    """

    def __init__(self, tree: Tree, coefficients: ArrayLike) -> None:
        self.tree = tree
        self.coefficients = check.floats("coefficients", coefficients)
        degrees = {(len(tree), tree._modes(degree)): degree for degree in range(_MAX_DEGREE + 1)}
        if self.coefficients.shape not in degrees:
            raise ValueError(
                f"coefficients must have the shape ({len(tree)}, modes) with all modes up to a "
                f"degree of at most {_MAX_DEGREE}, not {self.coefficients.shape}"
            )
        parts = (self.coefficients[piece] for piece in pieces(self.coefficients.shape))
        if not all(np.isfinite(part).all() for part in parts):
            raise ValueError("coefficients holds NaN or an infinity")
        self.degree = degrees[self.coefficients.shape]

    def __call__(self, points: ArrayLike) -> Floats:
        """The values at points of shape (..., dim), which must lie in cells."""
        points = check.point_array("points", points, self.tree.dim)
        values = self.tree._cells.evaluate(self.degree, self.coefficients, points, False)
        return values.reshape(points.shape[:-1])

    def gradient(self, points: ArrayLike) -> Floats:
        """The gradients at points of shape (..., dim), which must lie in cells."""
        points = check.point_array("points", points, self.tree.dim)
        values = self.tree._cells.evaluate(self.degree, self.coefficients, points, True)
        return values.reshape(points.shape)

    def integral(self) -> float:
        """The integral over the cells: the charge of a source."""
        return self.tree._integral(lambda cells: self.coefficients[:, 0][cells])

    def background(self) -> float:
        """What a solve takes off this source: its mean over the box, if the boundaries do so."""
        return self.tree._cells.background(self.integral())

    def energy(self, potential: "Field") -> float:
        """½∫fu, where this field is f."""
        if potential.tree is not self.tree:
            raise ValueError("the two fields are on different trees")
        shared = self.tree._modes(min(self.degree, potential.degree))
        f, u = self.coefficients[:, :shared], potential.coefficients[:, :shared]
        return self.tree._integral(lambda cells: np.einsum("cm,cm->c", f[cells], u[cells])) / 2

    @overload
    def potential_at(
        self,
        points: ArrayLike,
        *,
        tolerance: float = ...,
        threads: int | None = ...,
        hessian: Literal[False] = ...,
        progress: Progress | None = ...,
    ) -> tuple[Floats, Floats]: ...

    @overload
    def potential_at(
        self,
        points: ArrayLike,
        *,
        tolerance: float = ...,
        threads: int | None = ...,
        hessian: Literal[True],
        progress: Progress | None = ...,
    ) -> tuple[Floats, Floats, Floats]: ...

    def potential_at(
        self,
        points: ArrayLike,
        *,
        tolerance: float = 1e-6,
        threads: int | None = None,
        hessian: bool = False,
        progress: Progress | None = None,
    ) -> tuple[Floats, ...]:
        """u and ∇u of this source at any points, with the kernel 1/(4πr) or ln(1/r)/(2π).

        With `hessian`, that comes third. `progress` is as for `Prisms`.
        """
        points = check.point_array("points", points, self.tree.dim)
        wanted = check.wanted("density", gradient=True, hessian=hessian)
        cells = self.tree._cells, self.degree
        return evaluate(cells, self.coefficients, points, wanted, tolerance, threads, progress)


class Components(tuple[Field, ...]):
    """The fields of a gradient, a Hessian, a velocity or a magnetic field, as a tuple."""

    def __call__(self, points: ArrayLike) -> Floats:
        """The values at points in the cells, with the components on the last axis."""
        points = check.point_array("points", points, self[0].tree.dim)
        return np.stack([field(points) for field in self], axis=-1)

    def integral(self) -> Floats:
        """That of each component over the cells."""
        return np.array([field.integral() for field in self])


def field_at(
    source: Field | Sequence[Field],
    points: ArrayLike,
    *,
    quantity: Literal["vorticity", "magnetisation"],
    tolerance: float = 1e-6,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Floats:
    """The velocity of a vorticity, or the field H of a magnetisation, at any points.

    `source` holds a field for each component, all on one tree and of one degree. The result has the
    shape of `points`, and the tolerance is relative to its root mean square over them. The
    components are copied into one array first. `progress` is as for `Prisms`.
    """
    wanted, fields = check.wanted(quantity), source if isinstance(source, Sequence) else [source]
    if not fields or not all(isinstance(field, Field) for field in fields):
        raise TypeError("source must be a Field, or a sequence with one for each component")
    tree, degree = fields[0].tree, fields[0].degree
    if any(field.tree is not tree or field.degree != degree for field in fields):
        raise ValueError("the components must be on one tree, and of one degree")
    if not wanted.is_vector:
        raise ValueError("a density has no vector field: use Field.potential_at")
    wanted.check_count(tree.dim, len(fields))
    points = check.point_array("points", points, tree.dim)
    whole = joined([field.coefficients for field in fields], axis=1)
    return evaluate((tree._cells, degree), whole, points, wanted, tolerance, threads, progress)[0]
