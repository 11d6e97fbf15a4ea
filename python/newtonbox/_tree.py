"""Trees of cubic cells, polynomials on them, and the solver for those."""

import math
from collections.abc import Callable, Sequence
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as check
from . import _native
from ._arguments import Boundary, Floats, Function
from ._pieces import Index, contiguous, pieces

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

    def potential_at(
        self, points: ArrayLike, *, tolerance: float = 1e-6, threads: int | None = None
    ) -> tuple[Floats, Floats]:
        """u and ∇u of this source at any points, with the kernel 1/(4πr) or ln(1/r)/(2π)."""
        points = check.point_array("points", points, self.tree.dim)
        u, gradient = self.tree._cells.potential_at(
            self.degree, self.coefficients, points, tolerance, check.thread_count(threads)
        )
        return u.reshape(points.shape[:-1]), gradient.reshape(points.shape)


class Plan:
    """Solves -Δu = f, with the kernel 1/(4πr) or ln(1/r)/(2π), for many sources on one tree.

    `scipy.sparse.linalg.aslinearoperator(plan)` is the square map from a source's flattened
    coefficients to those of its potential up to the same degree.

    Given a `typical` source, the plan serves only sources about as smooth, and on smooth ones takes
    about half the time. One so much rougher that the tolerance is at risk raises `TooRoughError`.
    """

    dtype = np.dtype(np.float64)

    def __init__(
        self,
        tree: Tree,
        degree: int,
        *,
        tolerance: float = 1e-6,
        threads: int | None = None,
        typical: Field | ArrayLike | None = None,
    ) -> None:
        if not isinstance(tree, Tree):
            raise TypeError(f"tree must be a Tree, not {type(tree).__name__}")
        self.tree = tree
        self.degree = check.natural("degree", degree)
        self._threads = check.thread_count(threads)
        source = None if typical is None else self._coefficients(typical)
        self._plan = _native.Plan(tree._cells, self.degree, tolerance, source, self._threads)

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the plan as a matrix."""
        size = len(self.tree) * self.tree._modes(self.degree)
        return size, size

    def solve(self, source: Field | ArrayLike) -> Field:
        """The potential, of degree + 2, of a field or of its coefficients."""
        return Field(self.tree, self._apply(self._coefficients(source)))

    def matvec(self, x: ArrayLike) -> Floats:
        """The flat potential of a flat source, cut to the source's degree."""
        potential = self._apply(check.column(x, self.shape[1]))
        return contiguous(potential[:, : self.tree._modes(self.degree)], np.float64).ravel()

    def rmatvec(self, x: ArrayLike) -> Floats:
        """The transpose of `matvec`, which is symmetric once weighted by the cells' volumes."""
        volumes = self.tree._volumes().repeat(self.tree._modes(self.degree))
        return volumes * self.matvec(check.column(x, self.shape[0]) / volumes)

    def _coefficients(self, source: Field | ArrayLike) -> Floats:
        field = source if isinstance(source, Field) else Field(self.tree, source)
        if field.tree is not self.tree:
            raise ValueError("the source is on another tree than the plan")
        if field.degree != self.degree:
            raise ValueError(f"the source has degree {field.degree}, and the plan {self.degree}")
        return field.coefficients

    def _apply(self, source: Floats) -> Floats:
        flat = self._plan.solve(source, self._threads)
        return flat.reshape(len(self.tree), self.tree._modes(self.degree + 2))
