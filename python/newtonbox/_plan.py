"""The solver on a tree."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as check
from . import _native
from ._arguments import Floats, Quantity
from ._coefficients import Coefficients, Source
from ._pieces import contiguous
from ._tree import Components, Field, Tree
from ._warnings import CANCELLATION, warn_of_errors


@dataclass(frozen=True, eq=False)
class TreeSolution:
    """The result of a `Plan`. What the plan was not made for is None."""

    potential: Field | None = None
    """u, of the source's degree + 2."""
    gradient: Components | None = None
    """∇u, of degree + 1."""
    hessian: Components | None = None
    """The Hessian, of the source's degree."""
    field: Components | None = None
    """A velocity, of degree + 1, or a magnetic field, of the source's degree."""
    energy: float | None = None
    """½∫|v|² or -½∫M·H over the cells. For a density, see `Field.energy`."""
    approximation: float | None = None
    """An estimate of the relative L² error of `field`, if that exceeds the tolerance because the
    components' fields all but cancel."""


class Plan:
    """Solves -Δu = f, with the kernel 1/(4πr) or ln(1/r)/(2π), for many sources on one tree.

    `scipy.sparse.linalg.aslinearoperator(plan)` is the square map from a source's flattened
    coefficients to those of its potential up to the same degree.

    Given a `typical` source, the plan serves only sources about as smooth, and on smooth ones takes
    about half the time. One so much rougher that the tolerance is at risk raises `TooRoughError`.

    `potential`, `gradient` and `hessian` choose the results of a density, and another `quantity`
    gives a vector field. Each meets the tolerance relative to its own norm.

    A density is a `Field` or its coefficients. A vector is a list or tuple of those, or one array
    of the shape (cells, components, modes).
    """

    dtype = np.dtype(np.float64)

    def __init__(
        self,
        tree: Tree,
        degree: int,
        *,
        tolerance: float = 1e-6,
        threads: int | None = None,
        typical: Source | None = None,
        potential: bool = True,
        gradient: bool = False,
        hessian: bool = False,
        quantity: Quantity = "density",
    ) -> None:
        if not isinstance(tree, Tree):
            raise TypeError(f"tree must be a Tree, not {type(tree).__name__}")
        self.tree = tree
        self.degree = check.natural("degree", degree)
        self._threads = check.thread_count(threads)
        self._wanted = check.wanted(quantity, potential, gradient, hessian)
        self._sources = Coefficients(tree, self.degree, self._wanted)
        source = None if typical is None else self._sources.interleaved(typical)
        self._plan = _native.Plan(
            tree._cells, self.degree, tolerance, self._wanted, source, self._threads
        )

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the plan as a matrix."""
        size = len(self.tree) * self.tree._modes(self.degree)
        return size, size

    def solve(self, source: Field | ArrayLike) -> Field:
        """The potential, of degree + 2, of a density. For other results, see `solve_all`."""
        self._wanted.require_potential("solve, unlike solve_all,")
        return Field(self.tree, self._potential(self._sources.scalar(source), self.degree + 2))

    def solve_all(self, source: Source) -> TreeSolution:
        """All that the plan was made for, of one density or vector."""
        results, energy, error = self._apply(self._sources.one(source), 1)
        if not self._wanted.is_vector:
            return self._split(results[0])
        warn_of_errors(CANCELLATION, {"the field": error})
        shape = len(self.tree), self.tree._modes(self.degree + self._is_flow)
        field = Components(Field(self.tree, flat.reshape(shape)) for flat in results)
        return TreeSolution(field=field, energy=energy, approximation=error)

    def solve_many(self, sources: Source) -> list[TreeSolution]:
        """`solve_all` for several densities, which are given as a vector's components are."""
        self._wanted.require_densities("solve_many")
        arrays, count = self._sources.several(sources)
        return [self._split(flat) for flat in self._apply(arrays, count)[0]] if count else []

    def matvec(self, x: ArrayLike) -> Floats:
        """The flat potential of a flat source, cut to the source's degree."""
        self._wanted.require_potential("matvec")
        return self._potential(check.column(x, self.shape[1]), self.degree).ravel()

    def rmatvec(self, x: ArrayLike) -> Floats:
        """The transpose of `matvec`, which is symmetric once weighted by the cells' volumes."""
        volumes = self.tree._volumes().repeat(self.tree._modes(self.degree))
        return volumes * self.matvec(check.column(x, self.shape[0]) / volumes)

    @property
    def _is_flow(self) -> bool:
        return self._wanted.quantity == "vorticity"

    def _apply(
        self, sources: list[Floats], count: int
    ) -> tuple[list[Floats], float | None, float | None]:
        return self._plan.solve(sources, count, self._threads)

    def _potential(self, source: Floats, degree: int) -> Floats:
        """The coefficients of u up to a degree."""
        u = self._columns(self._apply([source], 1)[0][0])[0][0]
        return contiguous(u[:, : self.tree._modes(degree)], np.float64)

    def _columns(self, flat: Floats) -> list[list[Floats]]:
        """Views of the components of u, of ∇u and of the Hessian in a density's result."""
        orders = [
            order
            for order in self._wanted.orders
            for _ in range(math.prod(check.component_shape(self.tree.dim, order)))
        ]
        ends = np.cumsum([self.tree._modes(self.degree + 2 - order) for order in orders])
        parts = np.split(flat.reshape(len(self.tree), ends[-1]), ends[:-1], axis=1)
        return [[p for p, own in zip(parts, orders, strict=True) if own == n] for n in range(3)]

    def _split(self, flat: Floats) -> TreeSolution:
        u, gradient, hessian = (
            Components(Field(self.tree, part) for part in parts) for parts in self._columns(flat)
        )
        return TreeSolution(u[0] if u else None, gradient or None, hessian or None)
