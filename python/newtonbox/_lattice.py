"""Potentials of plain arrays."""

import math
import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as check
from . import _native
from ._arguments import Boundary, Floats
from ._warnings import AccuracyWarning


@dataclass(frozen=True, eq=False)
class Solution:
    """The result of a `LatticePlan`: of the same kind as the input, on the same grid."""

    potential: Floats
    gradient: Floats | None
    """∇u with the components on the last axis, if the plan was made for it."""
    charge: float
    """∫f"""
    energy: float
    """½∫fu"""
    approximation: float | None
    """An estimate of the relative L² error of u if that exceeds the tolerance, as it does for
    samples that the grid does not resolve."""
    gradient_approximation: float | None = None
    """The same for the least accurate component of ∇u."""
    background: float = 0.0
    """The mean of f if the boundaries take it off, else 0."""


class LatticePlan:
    """Solves -Δu = f, with the kernel 1/(4πr) or ln(1/r)/(2π), for many arrays on one grid.

    `scipy.sparse.linalg.aslinearoperator(plan)` is the map from flattened f to flattened u.
    A result that may miss the tolerance comes with an `AccuracyWarning` that estimates its error.

    Args:
        shape: The arrays' shape, with 2 or 3 axes.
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
    ) -> None:
        if engine not in ("auto", "fft", "fmm"):
            raise ValueError(f'engine is {engine!r}, but must be "auto", "fft" or "fmm"')
        if data not in ("averages", "samples"):
            raise ValueError(f'data is {data!r}, but must be "averages" or "samples"')
        self._grid = check.grid_shape(shape)
        self._threads = check.thread_count(threads)
        self._samples = data == "samples"
        self._gradient = bool(gradient)
        # One for each solve that has run at the same time as others.
        self._workspaces: list[Floats] = []
        options = SimpleNamespace(
            samples=self._samples,
            degree=check.natural("degree", degree),
            tolerance=float(tolerance),
            gradient=self._gradient,
            engine=engine,
            solves=check.natural("solves", solves),
            boundary=check.boundaries(boundary, len(self._grid)),
        )
        origin = check.vector("origin", origin, len(self._grid))
        axes = _axes(spacing, len(self._grid))
        mask = None if support is None else self._array("support", support)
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
        self, f: ArrayLike, *, out: Floats | None = None, gradient_out: Floats | None = None
    ) -> Solution:
        """Solves for one array. `out` and `gradient_out` take the results in place of new arrays;
        they must be float64 and in C order."""
        return self._solve(self._array("f", f), out, gradient_out)

    def potential_at(self, f: ArrayLike, points: ArrayLike) -> tuple[Floats, Floats]:
        """u and ∇u at any points of shape (..., dim): in the cells, on their faces or outside."""
        points, f = check.point_array("points", points, len(self._grid)), self._array("f", f)
        (u, gradient), approximations = self._plan.potential_at(f, points, self._threads)
        self._warn(approximations, stacklevel=3)
        return u.reshape(points.shape[:-1]), gradient.reshape(points.shape)

    def matvec(self, x: ArrayLike) -> Floats:
        """The flat potential of a flat source."""
        return self._solve(check.column(x, self.shape[1]).reshape(self._grid)).potential.ravel()

    def rmatvec(self, x: ArrayLike) -> Floats:
        """The same as `matvec`, since the operator is symmetric."""
        return self.matvec(x)

    def _solve(
        self, f: Floats, out: Floats | None = None, gradient_out: Floats | None = None
    ) -> Solution:
        if gradient_out is not None and not self._gradient:
            raise ValueError("gradient_out needs a plan with gradient=True")
        u = _output("out", out, self._grid, [f])
        vectors = (*self._grid, len(self._grid) if self._gradient else 0)
        gradient = _output("gradient_out", gradient_out, vectors, [f, u])
        try:
            workspace = self._workspaces.pop()
        except IndexError:
            workspace = np.zeros(self._plan.workspace_len(self._threads or os.cpu_count() or 1))
        found = self._plan.apply(f, u, gradient, workspace, self._threads)
        charge, energy, background, approximations = found
        self._workspaces.append(workspace)
        self._warn(approximations, stacklevel=4)
        wanted = gradient if self._gradient else None
        return Solution(u, wanted, charge, energy, *approximations, background)

    def _warn(self, approximations: tuple[float | None, float | None], stacklevel: int) -> None:
        named = zip(approximations, ["u", "its gradient"], strict=True)
        if missed := [f"{error:.0e} in {name}" for error, name in named if error is not None]:
            cause = "the result is far smaller than its terms"
            if self._samples:
                cause = "the grid does not resolve these samples"
            message = f"{cause}: the relative error is estimated at {' and '.join(missed)}"
            warnings.warn(message, AccuracyWarning, stacklevel=stacklevel)

    def _array(self, name: str, values: ArrayLike) -> Floats:
        array = check.floats(name, values)
        if array.shape != self._grid:
            raise ValueError(
                f"{name} has the shape {array.shape}, but the plan is for {self._grid}"
            )
        return array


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
) -> Floats:
    """The potential of a 3D or 2D array on the same grid, with the kernel 1/(4πr) or ln(1/r)/(2π).

    The arguments are those of `LatticePlan`, which also gives the gradient and the totals.
    """
    array = check.floats("f", f)
    plan = LatticePlan(
        array.shape,
        spacing,
        data=data,
        tolerance=tolerance,
        degree=degree,
        threads=threads,
        engine=engine,
        support=array,
        boundary=boundary,
    )
    return plan._solve(array).potential
