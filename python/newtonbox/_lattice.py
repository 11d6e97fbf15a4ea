"""Potentials of plain arrays."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as check
from . import _native
from ._arguments import AccuracyWarning, Floats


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
    """Where cubic cells cannot hold the data, an upper estimate of the relative L² error."""


class LatticePlan:
    """Solves -Δu = f, with the kernel 1/(4πr) or ln(1/r)/(2π), for many arrays on one grid.

    `scipy.sparse.linalg.aslinearoperator(plan)` is the map from flattened f to flattened u.

    Args:
        shape: The arrays' shape, with 2 or 3 axes.
        spacing: A number, one number for each axis, or a matrix whose rows are the axis vectors.
        origin: The first cell's low corner, or the first sample's position.
        data: "averages" for constant cells in and cell means out. "samples" for point values of a
            smooth function, which is continued by zeros beyond the array.
        tolerance: The relative L² error that the solver may add, from 1e-12 to 1e-3.
        degree: The degree of the cubic cells onto which data is resampled where it must be.
        gradient: Whether solutions also hold ∇u.
        threads: None means all cores. The result does not depend on it.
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
    ) -> None:
        if data not in ("averages", "samples"):
            raise ValueError(f'data is {data!r}, but must be "averages" or "samples"')
        self._grid = check.grid_shape(shape)
        self._threads = check.thread_count(threads)
        self._samples = data == "samples"
        options = SimpleNamespace(
            samples=self._samples,
            degree=check.natural("degree", degree),
            tolerance=float(tolerance),
            gradient=bool(gradient),
        )
        origin = check.vector("origin", origin, len(self._grid))
        self._plan = _native.LatticePlan(
            origin, _axes(spacing, len(self._grid)), self._grid, options
        )

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the plan as a matrix."""
        return math.prod(self._grid), math.prod(self._grid)

    def solve(self, f: ArrayLike) -> Solution:
        """Solves for one array."""
        u, gradient, charge, energy, approximation = self._plan.solve(self._array(f), self._threads)
        if gradient is not None:
            gradient = gradient.reshape(*self._grid, len(self._grid))
        return Solution(u.reshape(self._grid), gradient, charge, energy, approximation)

    def potential_at(self, f: ArrayLike, points: ArrayLike) -> tuple[Floats, Floats]:
        """u and ∇u at any points of shape (..., dim), inside the grid or far from it."""
        points = check.point_array("points", points, len(self._grid))
        u, gradient = self._plan.potential_at(self._array(f), points, self._threads)
        return u.reshape(points.shape[:-1]), gradient.reshape(points.shape)

    def matvec(self, x: ArrayLike) -> Floats:
        """The flat potential of a flat source."""
        return self._plan.solve(check.column(x, self.shape[1]), self._threads)[0]

    def rmatvec(self, x: ArrayLike) -> Floats:
        """The same as `matvec`, since the operator on averages is symmetric to within its error."""
        if self._samples:
            raise NotImplementedError("the operator on samples is symmetric for smooth data only")
        return self.matvec(x)

    def _array(self, f: ArrayLike) -> Floats:
        array = check.floats("f", f)
        if array.shape != self._grid:
            raise ValueError(f"f has the shape {array.shape}, but the plan is for {self._grid}")
        return array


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
) -> Floats:
    """The potential of a 3D or 2D array on the same grid, with the kernel 1/(4πr) or ln(1/r)/(2π).

    The arguments are those of `LatticePlan`, which also gives the gradient, charge and energy.
    An `AccuracyWarning` says when resampling may have added more error than the tolerance.
    """
    array = check.floats("f", f)
    plan = LatticePlan(
        array.shape, spacing, data=data, tolerance=tolerance, degree=degree, threads=threads
    )
    solution = plan.solve(array)
    # The estimate includes the tolerance itself.
    if solution.approximation is not None and solution.approximation > 2 * tolerance:
        message = (
            f"resampling onto cubes leaves a relative error of up to {solution.approximation:.1e}"
        )
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return solution.potential
