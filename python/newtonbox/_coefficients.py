"""Densities and vectors on a tree, with their components apart or interleaved."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias, cast

from numpy.typing import ArrayLike

from . import _arguments as check
from ._arguments import Floats, Wanted
from ._sources import joined
from ._tree import Field, Tree

Source: TypeAlias = Field | ArrayLike | Sequence[Field | ArrayLike]


@dataclass(frozen=True)
class Coefficients:
    """Checks the sources of a plan."""

    tree: Tree
    degree: int
    wanted: Wanted

    def scalar(self, source: Source) -> Floats:
        field = source if isinstance(source, Field) else Field(self.tree, cast(ArrayLike, source))
        if field.tree is not self.tree:
            raise ValueError("the source is on another tree than the plan")
        if field.degree != self.degree:
            raise ValueError(f"the source has degree {field.degree}, and the plan {self.degree}")
        return field.coefficients

    def one(self, source: Source) -> list[Floats]:
        """The arrays of one density or vector."""
        if self.wanted.components(self.tree.dim) == 1:
            return [self.scalar(source)]
        arrays, count = self.several(source)
        self.wanted.check_count(self.tree.dim, count)
        return arrays

    def interleaved(self, source: Source) -> Floats:
        """The same as one array."""
        return joined(self.one(source), axis=1)

    def several(self, sources: Source) -> tuple[list[Floats], int]:
        """The arrays, and how many components they hold."""
        if isinstance(sources, Field):
            return [self.scalar(sources)], 1
        if isinstance(sources, list | tuple):
            return [self.scalar(source) for source in sources], len(sources)
        array = check.floats("the source", cast(ArrayLike, sources))
        cells, modes = len(self.tree), self.tree._modes(self.degree)
        if array.ndim != 3 or array.shape[::2] != (cells, modes):
            needed = f"({cells}, components, {modes})"
            raise ValueError(f"the source has the shape {array.shape}, but needs {needed}")
        return [array], array.shape[1]
