"""Integrals of the bare kernels, 1/r in 3D and ln(1/r) in 2D, over axis-aligned boxes.

A box has the shape (..., dim, 2): a (low, high) pair for each axis. Points and the powers of a
monomial have the shape (..., dim). The leading axes of all arguments broadcast together.
"""

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as check
from . import _native
from ._arguments import Floats, Integers
from ._warnings import warn_of_singularities


def box_potential(source: ArrayLike, points: ArrayLike, powers: ArrayLike = 0) -> Floats:
    """∫ y^powers G(x - y) dy over the box, at x = points, with the bare kernel 1/r or ln(1/r).

    `source` has the shape (..., dim, 2), the others (..., dim). The leading axes broadcast.
    """
    return _at_points(source, points, powers, order=0)


def box_gradient(source: ArrayLike, points: ArrayLike, powers: ArrayLike = 0) -> Floats:
    """The gradient of `box_potential` (bare kernel), with the components on the last axis."""
    return _at_points(source, points, powers, order=1)


def box_hessian(source: ArrayLike, points: ArrayLike, powers: ArrayLike = 0) -> Floats:
    """The Hessian of `box_potential` (bare kernel): xx, xy, xz, yy, yz, zz on the last axis.

    On a face it is the limit from the high side. For edges and corners, see `SingularityWarning`.
    """
    return warn_of_singularities(_at_points(source, points, powers, order=2))


def box_interaction(
    target: ArrayLike, source: ArrayLike, target_powers: ArrayLike = 0, source_powers: ArrayLike = 0
) -> Floats:
    """∫∫ x^target_powers y^source_powers G(x - y) dy dx, with the bare kernel 1/r or ln(1/r).

    The boxes have the shape (..., dim, 2), the powers (..., dim). The leading axes broadcast.
    """
    return _between(target, source, target_powers, source_powers, order=0)


def box_interaction_gradient(
    target: ArrayLike, source: ArrayLike, target_powers: ArrayLike = 0, source_powers: ArrayLike = 0
) -> Floats:
    """The gradient of `box_interaction` (bare kernel) as the target moves with its weight.

    For masses this is the force on the target. The components are on the last axis.
    """
    return _between(target, source, target_powers, source_powers, order=1)


def box_interaction_hessian(
    target: ArrayLike, source: ArrayLike, target_powers: ArrayLike = 0, source_powers: ArrayLike = 0
) -> Floats:
    """The Hessian of `box_interaction` (bare kernel) as the target moves, as in `box_hessian`.

    For two equal boxes of volume V, it is -4πV times the demagnetisation tensor, and keeps its
    digits at any distance.
    """
    return _between(target, source, target_powers, source_powers, order=2)


def _box_array(name: str, values: ArrayLike) -> Floats:
    array = check.floats(name, values)
    if array.shape[-2:] not in ((2, 2), (3, 2)):
        raise ValueError(f"{name} must have the shape (..., 2 or 3, 2), not {array.shape}")
    return array


def _power_array(name: str, values: ArrayLike, dim: int) -> Integers:
    array = check.integers(name, values)
    if array.shape == () and array == 0:
        return np.zeros(dim, np.int64)
    if array.shape[-1:] != (dim,):
        raise ValueError(f"{name} must be 0 or have the shape (..., {dim}), not {array.shape}")
    if np.any(array < 0):
        raise ValueError(f"{name} must not be negative")
    return array


def _at_points(source: ArrayLike, points: ArrayLike, powers: ArrayLike, order: int) -> Floats:
    source = _box_array("source", source)
    dim = source.shape[-2]
    points = check.point_array("points", points, dim)
    powers = _power_array("powers", powers, dim)
    shape = np.broadcast_shapes(source.shape[:-2], points.shape[:-1], powers.shape[:-1])
    flat = _native.box_potentials(dim, shape, source, points, powers, order)
    return flat.reshape(shape + check.component_shape(dim, order))[()]


def _between(
    target: ArrayLike, source: ArrayLike, x: ArrayLike, y: ArrayLike, order: int
) -> Floats:
    target, source = _box_array("target", target), _box_array("source", source)
    dim = source.shape[-2]
    if target.shape[-2] != dim:
        raise ValueError("the target and the source differ in dimension")
    x, y = _power_array("target_powers", x, dim), _power_array("source_powers", y, dim)
    shape = np.broadcast_shapes(target.shape[:-2], source.shape[:-2], x.shape[:-1], y.shape[:-1])
    flat = _native.box_interactions(dim, shape, (target, source), (x, y), order)
    return flat.reshape(shape + check.component_shape(dim, order))[()]
