"""Potentials of plain arrays."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as check
from . import _native
from ._arguments import Boundary, Floats, Quantity
from ._sources import interleaved, joined, on_own_grid, scalar, source_arrays, support_of
from ._warnings import CANCELLATION, warn_of_errors, warn_of_singularities


@dataclass(frozen=True, eq=False)
class Solution:
    """The result of a `LatticePlan`: of the same kind as the input, on the same grid."""

    potential: Floats
    """u. It is empty if the plan was made without it, or for a vector."""
    gradient: Floats | None
    """∇u with the components on the last axis, if the plan was made for it."""
    charge: float
    """∫f, or 0 if the source has several components."""
    energy: float
    """½∫fu, ½∫|v|² or -½∫M·H over the array. A density's is NaN if the plan is without u."""
    approximation: float | None
    """An estimate of the relative L² error of u or of `field` if that exceeds the tolerance, as it
    does for samples that the grid does not resolve."""
    gradient_approximation: float | None = None
    """The same for the least accurate component of ∇u."""
    background: float = 0.0
    """The mean of f if the boundaries take it off, else 0."""
    hessian: Floats | None = None
    """The Hessian with the components on the last axis, if the plan was made for it."""
    hessian_approximation: float | None = None
    """As `approximation`, for all components of the Hessian together."""
    field: Floats | None = None
    """The velocity or the magnetic field, with the components on the last axis."""
    totals: tuple[float, ...] = ()
    """The integral of each component of the source."""
    backgrounds: tuple[float, ...] = ()
    """What the boundaries take off each."""


class LatticePlan:
    """Solves -Δu = f, with the kernel 1/(4πr) or ln(1/r)/(2π), for many arrays on one grid.

    `scipy.sparse.linalg.aslinearoperator(plan)` is the map from flattened f to flattened u.
    A result that may miss the tolerance comes with an `AccuracyWarning` that estimates its error.

    Args:
        shape: The grid's shape, with 2 or 3 axes and none for components.
        spacing: A number, one number for each axis, or a matrix whose rows are the axis vectors.
        origin: The first cell's low corner, or the first sample's position.
        data: "averages" for constant cells in and cell means out. "samples" for point values of a
            smooth function, which is continued by zeros beyond a free side.
        tolerance: The relative L² error that the solver may add, from 1e-12 to 1e-3.
        degree: From 0 to 11. It has no effect.
        gradient: Whether solutions also hold ∇u.
        threads: None means all cores. The result does not depend on it.
        engine: "fft" takes any array, and "fmm" averages on cells that are cubes or split into
            cubes. "auto" takes the one that is estimated to need less time.
        solves: About how many solves the plan is for, which "auto" weighs against the set-up.
        support: An array that is zero wherever every source will be. The results still cover the
            whole grid, but a mostly empty one costs less.
        boundary: Along the array's axes. The box is the union of the cells, and samples stand at
            their cells' centres.
        potential: Whether solutions hold u.
        hessian: Whether they hold the Hessian.
        quantity: What the source is. A vector is one array with the components on the last axis,
            or a list or tuple of the components. Those are along the coordinates, however the
            axes are turned.
    """

    dtype = np.dtype(np.float64)

    def __init__(
        self,
        shape: Sequence[int],
        spacing: ArrayLike,
        *,
        origin: ArrayLike = 0.0,
        data: Literal["averages", "samples"] = "averages",
        tolerance: float = 1e-6,
        degree: int = 7,
        gradient: bool = False,
        threads: int | None = None,
        engine: Literal["auto", "fft", "fmm"] = "auto",
        solves: int = 1,
        support: ArrayLike | None = None,
        boundary: Boundary = "free",
        potential: bool = True,
        hessian: bool = False,
        quantity: Quantity = "density",
    ) -> None:
        if engine not in ("auto", "fft", "fmm"):
            raise ValueError(f'engine is {engine!r}, but must be "auto", "fft" or "fmm"')
        self._grid = check.grid_shape(shape)
        self._threads = check.thread_count(threads)
        self._samples = _are_samples(data)
        self._wanted = check.wanted(quantity, potential, gradient, hessian)
        # One for each solve that has run at the same time as others.
        self._workspaces: list[Floats] = []
        options = SimpleNamespace(
            samples=self._samples,
            degree=check.natural("degree", degree),
            tolerance=float(tolerance),
            wanted=self._wanted,
            engine=engine,
            solves=check.natural("solves", solves),
            boundary=check.boundaries(boundary, len(self._grid)),
        )
        origin = check.vector("origin", origin, len(self._grid))
        axes = _axes(spacing, len(self._grid))
        mask = None if support is None else scalar("support", support, self._grid)
        self._plan = _native.LatticePlan(origin, axes, self._grid, mask, options)

    @property
    def engine(self) -> Literal["fft", "fmm"]:
        """The engine in use."""
        return "fmm" if self._plan.is_multipole() else "fft"

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the plan as a matrix."""
        return math.prod(self._grid), math.prod(self._grid)

    def solve(
        self,
        f: ArrayLike,
        *,
        out: Floats | None = None,
        gradient_out: Floats | None = None,
        hessian_out: Floats | None = None,
    ) -> Solution:
        """Solves for one density or vector. `out` takes u or a vector field in place of a new
        array, and the other two take the derivatives; they must be float64 and in C order."""
        given = {"out": out, "gradient_out": gradient_out, "hessian_out": hessian_out}
        sources, results = source_arrays(f, self._grid, self._wanted), list[Floats]()
        for (name, array), (keyword, shape) in zip(
            given.items(), self._shapes.items(), strict=True
        ):
            if shape is not None:
                results.append(_output(name, array, shape, sources + results))
            elif array is not None:
                raise ValueError(f"{name} needs a plan with {keyword}=True")
        return self._solve(sources, [results])[0]

    def solve_many(self, sources: ArrayLike) -> list[Solution]:
        """`solve` for each source in a list or tuple, or each density on an array's last axis."""
        if isinstance(sources, list | tuple):
            count = len(sources)
            arrays = [part for f in sources for part in source_arrays(f, self._grid, self._wanted)]
        else:
            self._wanted.require_densities("solve_many with one array")
            arrays = [interleaved("sources", sources, self._grid)]
            count = arrays[0].shape[-1]
        shapes = [shape for shape in self._shapes.values() if shape is not None]
        return self._solve(arrays, [[np.zeros(shape) for shape in shapes] for _ in range(count)])

    @overload
    def potential_at(
        self, f: ArrayLike, points: ArrayLike, *, hessian: Literal[False] = ...
    ) -> tuple[Floats, Floats]: ...

    @overload
    def potential_at(
        self, f: ArrayLike, points: ArrayLike, *, hessian: Literal[True]
    ) -> tuple[Floats, Floats, Floats]: ...

    def potential_at(
        self, f: ArrayLike, points: ArrayLike, *, hessian: bool = False
    ) -> tuple[Floats, ...]:
        """u and ∇u at any points of shape (..., dim): in the cells, on their faces or outside.

        With `hessian`, that comes third.
        """
        self._wanted.require_densities("potential_at, unlike field_at,")
        points = check.point_array("points", points, len(self._grid))
        source = scalar("f", f, self._grid)
        flat, estimates = self._plan.potential_at(source, points, bool(hessian), self._threads)
        self._warn(estimates)
        return _shaped_at(points, flat[: 3 if hessian else 2])

    def field_at(self, f: ArrayLike, points: ArrayLike) -> Floats:
        """The velocity or the magnetic field at any points, in their shape (..., dim).

        Components that are apart are copied into one array first.
        """
        if not self._wanted.is_vector:
            raise ValueError("a density has no vector field: use potential_at")
        points = check.point_array("points", points, len(self._grid))
        source = joined(source_arrays(f, self._grid, self._wanted))
        flat, estimates = self._plan.potential_at(source, points, False, self._threads)
        self._warn(estimates)
        return warn_of_singularities(flat[3].reshape(points.shape))

    def matvec(self, x: ArrayLike) -> Floats:
        """The flat potential of a flat source."""
        self._wanted.require_potential("matvec")
        return self.solve(check.column(x, self.shape[1]).reshape(self._grid)).potential.ravel()

    def rmatvec(self, x: ArrayLike) -> Floats:
        """The same as `matvec`, since the operator is symmetric."""
        return self.matvec(x)

    @property
    def _shapes(self) -> dict[str, tuple[int, ...] | None]:
        """Those of a source's results, by the keyword that asks for each."""
        dim, wanted = len(self._grid), self._wanted
        shapes = [self._grid + check.component_shape(dim, order) for order in range(3)]
        held = [shapes[order] if order in wanted.orders else None for order in range(3)]
        first = shapes[1] if wanted.is_vector else held[0]
        return {"potential": first, "gradient": held[1], "hessian": held[2]}

    def _solve(self, sources: list[Floats], results: list[list[Floats]]) -> list[Solution]:
        """`results` has the arrays of each density or vector."""
        try:
            workspace = self._workspaces.pop()
        except IndexError:
            workspace = np.zeros(self._plan.workspace_len(self._threads or os.cpu_count() or 1))
        arrays = [array for own in results for array in own]
        reports = self._plan.apply(sources, arrays, len(results), workspace, self._threads)
        self._workspaces.append(workspace)
        wanted, count = self._wanted, self._wanted.components(len(self._grid))
        solutions = []
        for own, (totals, backgrounds, energy, estimates) in zip(results, reports, strict=True):
            self._warn(estimates)
            by_order = {} if wanted.is_vector else dict(zip(wanted.orders, own, strict=True))
            solution = Solution(
                potential=by_order.get(0, np.empty(0)),
                gradient=by_order.get(1),
                hessian=by_order.get(2),
                field=own[0] if wanted.is_vector else None,
                charge=totals[0] if count == 1 else 0.0,
                background=backgrounds[0] if count == 1 else 0.0,
                totals=tuple(totals[:count]),
                backgrounds=tuple(backgrounds[:count]),
                energy=energy,
                approximation=estimates[0],
                gradient_approximation=estimates[1],
                hessian_approximation=estimates[2],
            )
            solutions.append(solution)
        return solutions

    def _warn(self, estimates: list[float | None]) -> None:
        names = ["the field" if self._wanted.is_vector else "u", "its gradient", "its Hessian"]
        cause = "the grid does not resolve these samples" if self._samples else CANCELLATION
        warn_of_errors(cause, dict(zip(names, estimates, strict=False)))


def _shaped_at(points: Floats, flat: Sequence[Floats]) -> tuple[Floats, ...]:
    """Gives u, ∇u and perhaps the Hessian the shape of their points."""
    shapes = (points.shape[:-1] + check.component_shape(points.shape[-1], n) for n in range(3))
    u, gradient, *hessian = map(np.reshape, flat, shapes)
    return u, gradient, *map(warn_of_singularities, hessian)


def _output(
    name: str, given: Floats | None, shape: tuple[int, ...], others: list[Floats]
) -> Floats:
    if given is None:
        return np.zeros(shape)
    if not isinstance(given, np.ndarray) or given.dtype != np.float64:
        raise TypeError(f"{name} must be a float64 array")
    if given.shape != shape or not given.flags.carray:
        raise ValueError(f"{name} must be writable, in C order and of the shape {shape}")
    if any(np.may_share_memory(given, other) for other in others):
        raise ValueError(f"{name} overlaps another array of the call")
    return given


def _are_samples(data: str) -> bool:
    if data not in ("averages", "samples"):
        raise ValueError(f'data is {data!r}, but must be "averages" or "samples"')
    return data == "samples"


def _axes(spacing: ArrayLike, dim: int) -> Floats:
    array = check.floats("spacing", spacing)
    if array.shape == (dim, dim):
        return array
    if not np.all(array > 0):
        raise ValueError(f"the spacing is {spacing!r}, but must be positive")
    return np.diag(check.vector("spacing", array, dim))


def solve(
    f: ArrayLike,
    spacing: ArrayLike,
    *,
    data: Literal["averages", "samples"] = "averages",
    tolerance: float = 1e-6,
    degree: int = 7,
    threads: int | None = None,
    engine: Literal["auto", "fft", "fmm"] = "auto",
    boundary: Boundary = "free",
    quantity: Quantity = "density",
) -> Floats:
    """The potential of a 3D or 2D array on the same grid, with the kernel 1/(4πr) or ln(1/r)/(2π).

    For a vorticity or a magnetisation, it is the field, with the components on the last axis. The
    arguments are those of `LatticePlan`, which also gives derivatives and the totals.
    """
    wanted = check.wanted(quantity)
    arrays, grid = on_own_grid(f, wanted)
    plan = LatticePlan(
        grid,
        spacing,
        data=data,
        tolerance=tolerance,
        degree=degree,
        threads=threads,
        engine=engine,
        support=support_of(arrays, grid),
        boundary=boundary,
        quantity=quantity,
    )
    found = plan.solve(arrays[0] if len(arrays) == 1 else arrays)
    return found.potential if found.field is None else found.field
