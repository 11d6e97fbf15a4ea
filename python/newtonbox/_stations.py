"""The map from a source to its results at fixed points, and its transpose."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as check
from . import _native
from ._arguments import Floats, Quantity, Wanted
from ._coefficients import Coefficients, Source
from ._lattice import LatticePlan
from ._points import Bodies, checked
from ._prisms import Prisms
from ._sources import joined, source_arrays
from ._tree import Tree
from ._warnings import CANCELLATION, warn_of_errors, warn_of_undefined_sums

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator


@dataclass(frozen=True)
class _Layout:
    """What prisms, trees and arrays differ in."""

    native: Bodies | _native.LatticePlan
    dim: int
    wanted: Wanted
    shape: tuple[int, ...]
    """That of a source."""
    read: Callable[[Source], Floats]
    signed: Callable[[Floats], Floats] = lambda source: source


class StationPlan:
    """Evaluates many sources at the same points, with the kernel 1/(4πr) or ln(1/r)/(2π).

    `scipy.sparse.linalg.lsqr` and `aslinearoperator` take the plan as the matrix from a flattened
    source to its flattened result. `operator` gives that of one component. No matrix is stored.

    Args:
        bodies: `Prisms`, a `Tree` with its boundaries, or the `LatticePlan` of an array of averages
            in right-angled cells, with its boundaries. A source is given as it is to those.
        points: The stations, of the shape (..., dim).
        degree: That of a tree's sources.
        potential: Whether a density's result holds u.
        gradient: Whether it holds ∇u.
        hessian: Whether it holds the Hessian.
        quantity: What the source is. None means that of a `LatticePlan`, and else a density.
        tolerance: The relative L² error over the points, from 1e-12 to 1e-3.
        threads: None means all cores. The result does not depend on it.
    """

    dtype = np.dtype(np.float64)

    components: tuple[str, ...]
    """The names of a point's numbers: "u", then "x", … for ∇u or a vector field, then "xx", …"""

    def __init__(
        self,
        bodies: Prisms | Tree | LatticePlan,
        points: ArrayLike,
        *,
        degree: int = 0,
        potential: bool = True,
        gradient: bool = False,
        hessian: bool = False,
        quantity: Quantity | None = None,
        tolerance: float = 1e-6,
        threads: int | None = None,
    ) -> None:
        own = bodies._wanted.quantity if isinstance(bodies, LatticePlan) else "density"
        wanted = check.wanted(own if quantity is None else quantity, potential, gradient, hessian)
        self._layout = layout = _layout(bodies, check.natural("degree", degree), wanted)
        self._threads = check.thread_count(threads)
        points = check.point_array("points", points, layout.dim)
        self._plan = _native.StationPlan(layout.native, points, (tolerance, wanted), self._threads)
        self.components = wanted.names(layout.dim)
        self._stations = points.shape[:-1]

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the plan as a matrix."""
        return math.prod(self._result_shape), math.prod(self._layout.shape)

    def apply(self, source: Source) -> Floats:
        """The result in the points' shape, with `components` on a last axis unless u is alone."""
        return self.matvec(self._layout.read(source).ravel()).reshape(self._result_shape)

    def adjoint(self, weights: ArrayLike) -> Floats:
        """The transpose of `apply`, for weights in the shape of its result.

        The sums have a row for each prism, or the shape of the array or of a tree's coefficients.
        """
        array = check.floats("weights", weights)
        if array.shape != self._result_shape:
            raise ValueError(f"weights has the shape {array.shape}, but needs {self._result_shape}")
        return self.rmatvec(array.ravel()).reshape(self._layout.shape)

    def matvec(self, x: ArrayLike) -> Floats:
        """The flat result of a flat source."""
        rows, error = self._forward(x)
        return checked(rows, self._layout.wanted, error).ravel()

    def rmatvec(self, x: ArrayLike) -> Floats:
        """The transpose of `matvec`."""
        weights = check.column(x, self.shape[0])
        flat, undefined, error = self._plan.apply(weights, True, self._threads)
        warn_of_errors(CANCELLATION, {"the adjoint": error})
        warn_of_undefined_sums(undefined)
        return self._layout.signed(flat.reshape(self._layout.shape)).ravel()

    def operator(
        self, component: str | Sequence[str] | ArrayLike | None = None, *, scale: float = 1.0
    ) -> "LinearOperator":
        """SciPy's `LinearOperator` for `scale` times a part of the result. This imports SciPy.

        `component` is one of `components`, such as "z", or several, or None for all. Or it is a
        direction of any length, one for all points or one for each, and gives the part of ∇u or of
        the vector field along it. The tolerance remains that of the whole vector or Hessian.
        """
        from scipy.sparse.linalg import LinearOperator

        if not math.isfinite(scale):
            raise ValueError(f"scale is {scale}, but must be finite")
        columns, factors = self._terms(self.components if component is None else component)
        count, factors = math.prod(self._stations), scale * factors

        def matvec(x: ArrayLike) -> Floats:
            rows, error = self._forward(x)
            # A component that is not asked for may be NaN.
            terms = np.where(factors != 0, factors * rows[:, columns], 0.0)
            return checked(terms.sum(axis=-1), self._layout.wanted, error).ravel()

        def rmatvec(x: ArrayLike) -> Floats:
            given = check.column(x, count * len(columns)).reshape(count, len(columns), 1)
            weights = np.zeros((count, len(self.components)))
            weights[:, columns] = factors * given
            return self.rmatvec(weights.ravel())

        shape = count * len(columns), self.shape[1]
        return LinearOperator(shape, matvec=matvec, rmatvec=rmatvec, dtype=self.dtype)

    @property
    def _result_shape(self) -> tuple[int, ...]:
        return self._stations + (() if self.components == ("u",) else (len(self.components),))

    def _forward(self, x: ArrayLike) -> tuple[Floats, float | None]:
        """A row for each point, and the approximation."""
        source = self._layout.signed(check.column(x, self.shape[1]).reshape(self._layout.shape))
        flat, _, error = self._plan.apply(source, False, self._threads)
        return flat.reshape(-1, len(self.components)), error

    def _terms(self, component: Sequence[str] | ArrayLike) -> tuple[list[list[int]], Floats]:
        """For each number that an operator gives at a point, the columns that it sums. Their
        factors broadcast to [point][number][column]."""
        if np.asarray(component).dtype.kind == "U":
            names = np.ravel(component).tolist()
            return [[column] for column in self._columns(names)], np.ones(1)
        dim = self._layout.dim
        directions = check.point_array("a direction", component, dim)
        if directions.shape[:-1] not in ((), self._stations):
            needed = f"{(dim,)} or {(*self._stations, dim)}"
            raise ValueError(f"the direction has the shape {directions.shape}, but needs {needed}")
        lengths = np.hypot.reduce(directions, axis=-1, keepdims=True)
        if not np.all(np.isfinite(lengths) & (lengths > 0)):
            raise ValueError("a direction must be finite and not zero")
        return [self._columns("xyz"[:dim])], (directions / lengths).reshape(-1, 1, dim)

    def _columns(self, names: Sequence[str]) -> list[int]:
        if missing := [name for name in names if name not in self.components]:
            raise ValueError(f"the plan has the components {self.components}, not {missing[0]!r}")
        if len(set(names)) < len(names):
            raise ValueError(f"a component is named twice in {names}")
        return [self.components.index(name) for name in names]


def _layout(bodies: Prisms | Tree | LatticePlan, degree: int, wanted: Wanted) -> _Layout:
    if not isinstance(bodies, Prisms | Tree | LatticePlan):
        kinds = "Prisms, a Tree or a LatticePlan"
        raise TypeError(f"bodies must be {kinds}, not {type(bodies).__name__}")
    dim = len(bodies._grid) if isinstance(bodies, LatticePlan) else bodies.dim
    vector = () if wanted.components(dim) == 1 else (dim,)
    if isinstance(bodies, Tree):
        shape = (len(bodies), *vector, bodies._modes(degree))
        read = Coefficients(bodies, degree, wanted).interleaved
        return _Layout((bodies._cells, degree), dim, wanted, shape, read)
    if degree:
        raise ValueError(f"degree is {degree}, but only a tree's cells hold polynomials")
    if isinstance(bodies, Prisms):

        def read_rows(source: Source) -> Floats:
            return bodies._source(cast(ArrayLike, source), wanted)

        shape = (len(bodies), *vector)
        return _Layout(bodies.bounds, dim, wanted, shape, read_rows, bodies._signed)
    if wanted.quantity != bodies._wanted.quantity:
        raise ValueError(f"the array holds a {bodies._wanted.quantity}, not a {wanted.quantity}")
    grid = bodies._grid

    def read_array(source: Source) -> Floats:
        return joined(source_arrays(cast(ArrayLike, source), grid, wanted))

    return _Layout(bodies._plan, dim, wanted, grid + vector, read_array)
