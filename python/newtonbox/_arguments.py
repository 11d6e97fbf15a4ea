"""Checks arguments, and converts them to what the compiled module takes."""

import numbers
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._pieces import contiguous

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Boundary: TypeAlias = str | Sequence[str]
Function: TypeAlias = Callable[..., ArrayLike]
Quantity: TypeAlias = Literal["density", "vorticity", "magnetisation"]


@dataclass(frozen=True)
class Wanted:
    """What a plan's source is, and what is computed from a density."""

    quantity: str
    potential: bool = True
    gradient: bool = False
    hessian: bool = False

    @property
    def is_vector(self) -> bool:
        return self.quantity != "density"

    @property
    def orders(self) -> list[int]:
        """Those of the derivatives that a density's result holds."""
        flags = [] if self.is_vector else [self.potential, self.gradient, self.hessian]
        return [order for order, is_wanted in enumerate(flags) if is_wanted]

    def names(self, dim: int) -> tuple[str, ...]:
        """Those of a point's numbers in a result."""
        orders = [1] if self.is_vector else self.orders
        axes = (axes for n in orders for axes in combinations_with_replacement("xyz"[:dim], n))
        return tuple("".join(name) or "u" for name in axes)

    def components(self, dim: int) -> int:
        """Those of a source. Vorticity stands across the plane."""
        return dim if self.is_vector and (self.quantity, dim) != ("vorticity", 2) else 1

    def check_count(self, dim: int, found: int) -> None:
        if found != (needed := self.components(dim)):
            raise ValueError(f"a {self.quantity} in {dim}D has {needed} component(s), not {found}")

    def require_densities(self, call: str) -> None:
        if self.is_vector:
            raise ValueError(f"{call} is for densities, but the plan is for a {self.quantity}")

    def require_potential(self, call: str) -> None:
        self.require_densities(call)
        if not self.potential:
            raise ValueError(f"{call} needs a plan with potential=True")


def wanted(
    quantity: str, potential: bool = True, gradient: bool = False, hessian: bool = False
) -> Wanted:
    quantity = "magnetisation" if quantity == "magnetization" else quantity
    if quantity not in get_args(Quantity):
        names = '"density", "vorticity" or "magnetisation"'
        raise ValueError(f"quantity is {quantity!r}, but must be {names}")
    return Wanted(quantity, bool(potential), bool(gradient), bool(hessian))


def component_shape(dim: int, order: int) -> tuple[int, ...]:
    """The last axis of u, of its gradient or of its Hessian."""
    return [(), (dim,), (dim * (dim + 1) // 2,)][order]


def _unmasked(name: str, values: ArrayLike) -> NDArray[Any]:
    if isinstance(values, np.ma.MaskedArray) and np.any(values.mask):
        raise ValueError(f"{name} has masked entries: fill them first")
    return np.asarray(values)


def floats(name: str, values: ArrayLike) -> Floats:
    """Real numbers as an aligned float64 array in C order, copied only if need be."""
    array = _unmasked(name, values)
    boxed = array.dtype == object and all(isinstance(x, numbers.Real) for x in array.flat)
    if array.dtype.kind not in "biuf" and not boxed:
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    return contiguous(array, np.float64)


def integers(name: str, values: ArrayLike) -> Integers:
    array = _unmasked(name, values)
    if array.size and array.dtype.kind not in "iu":
        raise TypeError(f"{name} must hold integers, not {array.dtype}")
    if array.size and int(array.max()) >= 2**63:
        raise ValueError(f"{name} holds a number beyond int64")
    return contiguous(array, np.int64)


def natural(name: str, value: int, limit: int = 2**63 - 1) -> int:
    if not 0 <= operator.index(value) <= limit:
        raise ValueError(f"{name} is {value}, but must be from 0 to {limit}")
    return operator.index(value)


def grid_shape(shape: Sequence[int]) -> tuple[int, ...]:
    if len(shape) not in (2, 3):
        raise ValueError(f"a grid must have 2 or 3 axes, not the shape {tuple(shape)}")
    return tuple(natural("a size in the shape", size) for size in shape)


def thread_count(threads: int | None) -> int:
    """0 stands for all cores."""
    if threads is not None and not 1 <= operator.index(threads) <= 1024:
        raise ValueError(f"threads is {threads}, but must be from 1 to 1024, or None for all cores")
    return threads or 0


def vector(name: str, values: ArrayLike, dim: int) -> Floats:
    """One number for each axis, or one for all."""
    array = floats(name, values)
    if array.shape not in ((), (dim,)):
        raise ValueError(f"{name} must be a number or {dim} numbers, not of shape {array.shape}")
    return np.full(dim, array)


def boundaries(boundary: Boundary, dim: int) -> list[str]:
    """One name for each axis. The compiled module knows the names."""
    names = boundary.split(",") if isinstance(boundary, str) else list(boundary)
    if not all(isinstance(name, str) for name in names):
        raise TypeError(f"boundary must be a name or a sequence of names, not {boundary!r}")
    if len(names) not in (1, dim):
        raise ValueError(f"boundary must have 1 or {dim} names, not {len(names)}")
    return names * (dim // len(names))


def point_array(name: str, values: ArrayLike, dim: int) -> Floats:
    array = floats(name, values)
    if array.shape[-1:] != (dim,):
        raise ValueError(f"{name} must have the shape (..., {dim}), not {array.shape}")
    return array


def column(values: ArrayLike, size: int) -> Floats:
    """The argument of a matrix-vector product, as a flat array."""
    array = floats("x", values)
    if array.shape not in ((size,), (size, 1)):
        raise ValueError(f"x must have the shape ({size},) or ({size}, 1), not {array.shape}")
    return array.reshape(size)


def on_flat_points(f: Function, dim: int) -> Callable[[Floats], Floats]:
    """Turns f(x, y, z) on arrays into a function of the flat points of a batch."""

    def evaluate(flat: Floats) -> Floats:
        count = flat.size // dim
        values = floats("the function's result", f(*flat.reshape(count, dim).T.copy()))
        if values.shape not in ((), (count,)):
            raise ValueError(f"the function returned the shape {values.shape} for {count} points")
        return np.full(count, values)

    return evaluate
