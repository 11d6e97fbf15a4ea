from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Integers: TypeAlias = NDArray[np.int64]
_Approximations: TypeAlias = list[float | None]
_Source: TypeAlias = Callable[[_Floats], _Floats]
_Bodies: TypeAlias = _Floats | tuple[Tree, int]

__version__: str

class TooRoughError(ValueError): ...

class Tree:
    @staticmethod
    def dense(origin: _Floats, spacing: float, shape: Sequence[int]) -> Tree: ...
    @staticmethod
    def from_leaves(
        origin: _Floats, spacing: float, levels: _Integers, indices: _Integers
    ) -> Tree: ...
    @staticmethod
    def refine(
        f: _Source, low: _Floats, side: float, hints: _Floats, options: object
    ) -> tuple[Tree, _Floats, bool, float]: ...
    def with_boundaries(self, names: Sequence[str], low: _Floats, high: _Floats) -> Tree: ...
    def boundaries(self) -> list[str]: ...
    def background(self, charge: float) -> float: ...
    def __len__(self) -> int: ...
    def dimension(self) -> int: ...
    def bounds(self) -> tuple[_Floats, _Floats]: ...
    def project(self, f: _Source, degree: int, threads: int) -> _Floats: ...
    def evaluate(
        self, degree: int, coefficients: _Floats, points: _Floats, gradient: bool
    ) -> _Floats: ...

class Plan:
    def __init__(
        self,
        tree: Tree,
        degree: int,
        tolerance: float,
        wanted: object,
        typical: _Floats | None,
        threads: int,
    ) -> None: ...
    def solve(
        self, sources: Sequence[_Floats], count: int, threads: int
    ) -> tuple[list[_Floats], float | None, float | None]: ...

class ParticlePlan:
    @staticmethod
    def cover(
        positions: _Floats,
        order: int,
        width: float,
        spacing: float,
        names: Sequence[str],
        corners: Sequence[Sequence[float]],
    ) -> Tree: ...
    @staticmethod
    def on_tree(
        tree: Tree, degree: int, order: int, width: float, wanted: object
    ) -> ParticlePlan: ...
    @staticmethod
    def on_array(
        origin: _Floats,
        axes: _Floats,
        shape: Sequence[int],
        samples: bool,
        names: Sequence[str],
        order: int,
        wanted: object,
    ) -> ParticlePlan: ...
    def spread(self, positions: _Floats, weights: _Floats, threads: int) -> _Floats: ...
    def read(self, positions: _Floats, results: Sequence[_Floats], threads: int) -> _Floats: ...

class LatticePlan:
    def __init__(
        self,
        origin: _Floats,
        axes: _Floats,
        shape: Sequence[int],
        support: _Floats | None,
        options: object,
    ) -> None: ...
    def is_multipole(self) -> bool: ...
    def workspace_len(self, threads: int) -> int: ...
    def apply(
        self,
        sources: Sequence[_Floats],
        results: Sequence[_Floats],
        count: int,
        workspace: _Floats,
        threads: int,
    ) -> list[tuple[list[float], list[float], float, _Approximations]]: ...
    def potential_at(
        self, values: _Floats, points: _Floats, hessian: bool, threads: int
    ) -> tuple[list[_Floats], _Approximations]: ...

class StationPlan:
    def __init__(
        self,
        planned: _Bodies | LatticePlan,
        points: _Floats,
        options: tuple[float, object],
        threads: int,
    ) -> None: ...
    def apply(
        self, input: _Floats, adjoint: bool, threads: int
    ) -> tuple[_Floats, int, float | None]: ...

def evaluate(
    bodies: _Bodies,
    source: _Floats,
    points: _Floats,
    options: tuple[float, object],
    threads: int,
    progress: Callable[[int], object] | None,
) -> tuple[_Floats, float | None]: ...
def box_potentials(
    dim: int,
    shape: Sequence[int],
    sources: _Floats,
    points: _Floats,
    powers: _Integers,
    order: int,
) -> _Floats: ...
def box_interactions(
    dim: int,
    shape: Sequence[int],
    boxes: tuple[_Floats, _Floats],
    powers: tuple[_Integers, _Integers],
    order: int,
) -> _Floats: ...
