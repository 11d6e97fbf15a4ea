"""Spreads particles onto trees and arrays, and reads results back with the same shape."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal, cast

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as check
from . import _native
from ._arguments import Boundary, Floats, Quantity, Wanted
from ._lattice import _are_samples, _axes
from ._tree import Components, Field, Tree


def particle_tree(
    positions: ArrayLike,
    spacing: float,
    *,
    width: float,
    order: int = 4,
    boundary: Boundary = "free",
    low: ArrayLike = 0.0,
    high: ArrayLike | None = None,
) -> Tree:
    """The cells of side `spacing` that particles reach, with the shape of a `ParticlePlan`.

    The box from `low` to `high` is as for `Tree.with_boundary`. The grid begins at its sides, and
    along a free axis has a face at 0.
    """
    array = check.floats("positions", positions)
    if array.shape[-1:] not in ((2,), (3,)):
        raise ValueError(f"positions must have the shape (..., 2 or 3), not {array.shape}")
    dim, shape = array.shape[-1], (check.natural("order", order), width)
    names = check.boundaries(boundary, dim)
    if high is None:
        if any(name.split(":")[-1].strip().lower() != "free" for name in names):
            raise ValueError(f"the boundary {boundary!r} needs the box's high corner")
        high = low
    corners = [list(check.vector("low", low, dim)), list(check.vector("high", high, dim))]
    return Tree(_native.ParticlePlan.cover(array, *shape, spacing, names, corners))


class _Transfer:
    """What trees and arrays share. `plan` makes the compiled plan for one kind of result."""

    def __init__(
        self,
        plan: Callable[[Wanted], _native.ParticlePlan],
        dim: int,
        quantity: str,
        threads: int | None,
    ) -> None:
        self._plan, self._dim = plan, dim
        self._wanted, self._threads = check.wanted(quantity), check.thread_count(threads)
        self._spreading = plan(self._wanted)
        count = self._wanted.components(dim)
        self.components = (count,) if count > 1 else ()

    def spread(self, positions: ArrayLike, weights: ArrayLike) -> Floats:
        positions = check.point_array("positions", positions, self._dim)
        weights, needed = check.floats("weights", weights), positions.shape[:-1] + self.components
        if weights.shape == self.components:
            weights = np.full(needed, weights)
        elif weights.shape != needed:
            shapes = f"{needed}, or {self.components} for all particles"
            raise ValueError(f"weights must have the shape {shapes}, not {weights.shape}")
        return self._spreading.spread(positions, weights, self._threads)

    def wanted(self, last: tuple[int, ...]) -> Wanted:
        """What a result is, from the shape of what each particle reads of it."""
        shapes = [check.component_shape(self._dim, order) for order in range(3)]
        plans = {
            shape: Wanted("density", *(shape == other for other in shapes)) for shape in shapes
        }
        if self._wanted.is_vector:
            plans = {shapes[1]: self._wanted}
        if last not in plans:
            known = " or ".join(map(str, plans))
            raise ValueError(f"the result's components have the shape {last}, but need {known}")
        return plans[last]

    def read(self, positions: ArrayLike, arrays: list[Floats], last: tuple[int, ...]) -> Floats:
        positions = check.point_array("positions", positions, self._dim)
        flat = self._plan(self.wanted(last)).read(positions, arrays, self._threads)
        return flat.reshape(positions.shape[:-1] + last)


def _as_solved(field: Field, modes: int) -> Floats:
    """The compiled plan takes only means, or the `modes` that a solver of its degree gives."""
    given = field.coefficients
    if given.shape[1] in (1, modes):
        return given
    resized = np.zeros((len(given), modes))
    resized[:, : given.shape[1]] = given[:, :modes]
    return resized


class ParticlePlan:
    """Carries weights from any particles to a tree, and results back with the same shape.

    With the gradient that a `Plan` computes, a particle exerts no force on itself. Particles wrap
    around a periodic axis, and a wall mirrors them. One that reaches where there is no cell is a
    `ValueError` that names it; `particle_tree` gives the cells that are needed.

    Args:
        tree: The cells, with their boundaries.
        degree: That of the source. A particle becomes the exact L² projection of its shape.
        width: The whole width of the shape, a product of one B-spline along each axis.
        order: Its pieces, from 1 to 8: 1 is a uniform cube, 2 a tent and 4 the cubic spline. Higher
            ones approach a Gaussian with the variance width² / (12 · order).
        quantity: What the weights are the integrals of.
        threads: None means all cores. No result depends on it.
    """

    def __init__(
        self,
        tree: Tree,
        degree: int,
        *,
        width: float,
        order: int = 4,
        quantity: Quantity = "density",
        threads: int | None = None,
    ) -> None:
        if not isinstance(tree, Tree):
            raise TypeError(f"tree must be a Tree, not {type(tree).__name__}")
        self.tree, self.degree = tree, check.natural("degree", degree)
        shape = check.natural("order", order), width
        plan = partial(_native.ParticlePlan.on_tree, tree._cells, self.degree, *shape)
        self._transfer = _Transfer(plan, tree.dim, quantity, threads)

    def spread(self, positions: ArrayLike, weights: ArrayLike) -> Field | Components:
        """The source of particles at `positions` of shape (..., dim).

        `weights` has one number or vector for each particle, or one for all.
        """
        components = self._transfer.components
        shape = len(self.tree), *components, self.tree._modes(self.degree)
        source = self._transfer.spread(positions, weights).reshape(shape)
        if not components:
            return Field(self.tree, source)
        return Components(Field(self.tree, part) for part in source.swapaxes(0, 1))

    def read(self, positions: ArrayLike, result: Field | Sequence[Field] | None) -> Floats:
        """The mean over each particle of u, or of the `Components` of a derivative or a field.

        Only the modes up to the plan's degree count, which makes this the transpose of `spread`.
        """
        fields = [result] if isinstance(result, Field) else result
        if not isinstance(fields, Sequence) or not all(isinstance(f, Field) for f in fields):
            raise TypeError("result must be a Field, or a sequence with one for each component")
        if any(f.tree is not self.tree or f.degree != fields[0].degree for f in fields):
            raise ValueError("the result must be on the plan's tree, and of one degree")
        last = () if isinstance(result, Field) else (len(fields),)
        wanted = self._transfer.wanted(last)
        order = {"vorticity": 1, "magnetisation": 2}.get(wanted.quantity) or wanted.orders[0]
        modes = self.tree._modes(self.degree + 2 - order)
        return self._transfer.read(positions, [_as_solved(f, modes) for f in fields], last)


class LatticeParticlePlan:
    """A `ParticlePlan` for the arrays of a `LatticePlan`, whose arguments it takes.

    A particle is shared among `order` entries along each axis, from 1 to 8: 1 is the nearest grid
    point, 2 the cloud in cell, and 3 the triangular shaped cloud.
    """

    def __init__(
        self,
        shape: Sequence[int],
        spacing: ArrayLike,
        *,
        order: int = 2,
        origin: ArrayLike = 0.0,
        data: Literal["averages", "samples"] = "averages",
        boundary: Boundary = "free",
        quantity: Quantity = "density",
        threads: int | None = None,
    ) -> None:
        self._grid, dim = check.grid_shape(shape), len(shape)
        lattice = check.vector("origin", origin, dim), _axes(spacing, dim).copy(), self._grid
        names, order = check.boundaries(boundary, dim), check.natural("order", order)
        plan = partial(_native.ParticlePlan.on_array, *lattice, _are_samples(data), names, order)
        self._transfer = _Transfer(plan, dim, quantity, threads)

    def spread(self, positions: ArrayLike, weights: ArrayLike) -> Floats:
        """As `ParticlePlan.spread`, with a vector's components on the last axis."""
        source = self._transfer.spread(positions, weights)
        return source.reshape(self._grid + self._transfer.components)

    def read(self, positions: ArrayLike, result: ArrayLike | None) -> Floats:
        """The mean over each particle of u, ∇u, a Hessian or a vector field from a solve."""
        array, dim = check.floats("result", cast(ArrayLike, result)), len(self._grid)
        if array.shape[:dim] != self._grid:
            raise ValueError(
                f"result has the shape {array.shape}, but the plan is for {self._grid}"
            )
        return self._transfer.read(positions, [array], array.shape[dim:])
