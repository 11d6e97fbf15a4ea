"""Potentials of functions, on trees that adapt to them."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as check
from . import _native
from ._arguments import Boundary, Function
from ._plan import Plan
from ._tree import Components, Field, Tree
from ._warnings import AccuracyWarning, warn


@dataclass(frozen=True, eq=False)
class AdaptiveSolution:
    """The result of `solve_adaptive`. Call `potential` on points to evaluate it."""

    source: Field
    potential: Field
    charge: float
    """∫f"""
    energy: float
    """½∫fu"""
    tolerance_met: bool
    """False if refinement ended at the depth or cell limit."""
    estimated_error: float
    """The estimated relative L² error in u."""
    background: float = 0.0
    """The mean of f if the boundaries take it off, else 0."""
    gradient: Components | None = None
    """∇u, if it was asked for."""
    hessian: Components | None = None
    """The Hessian, if it was asked for."""


def solve_adaptive(
    f: Function,
    low: ArrayLike,
    side: float,
    *,
    tolerance: float = 1e-6,
    degree: int = 7,
    min_depth: int | None = None,
    max_depth: int | None = None,
    max_cells: int | None = None,
    hints: ArrayLike | None = None,
    threads: int | None = None,
    parallel: bool = False,
    boundary: Boundary = "free",
    gradient: bool = False,
    hessian: bool = False,
) -> AdaptiveSolution:
    """Solves -Δu = f for a function on a cube, with the kernel 1/(4πr) or ln(1/r)/(2π).

    Args:
        f: Called as f(x, y, z), or f(x, y), with arrays of coordinates in the cube.
        low: The cube's low corner, with 2 or 3 numbers.
        side: The cube's side.
        tolerance: The relative L² error in u to refine for, from 1e-12 to 1e-3. An
            `AccuracyWarning` says when a limit ends the refinement first.
        degree: The total degree of f in a cell, up to 11.
        min_depth: The cube is halved at least this often.
        max_depth: No cell is halved more often.
        max_cells: The limit on the number of cells.
        hints: Points of shape (..., dim) that mark narrow features.
        threads: None means all cores.
        parallel: Whether they may call f at once. Otherwise only the calling thread does.
        boundary: Along the axes, with the cube as the box.
        gradient, hessian: Whether to compute these too. They meet the tolerance for the
            solution's `source`, but the tree is refined only for u.
    """
    low = check.floats("low", low)
    if low.shape not in ((2,), (3,)):
        raise ValueError(f"low must hold 2 or 3 numbers, not have the shape {low.shape}")
    hints = (
        np.empty(0)
        if hints is None or not np.size(hints)
        else check.point_array("hints", hints, low.size)
    )
    count = check.thread_count(threads)
    options = SimpleNamespace(
        degree=check.natural("degree", degree),
        tolerance=float(tolerance),
        min_depth=None if min_depth is None else check.natural("min_depth", min_depth, 255),
        max_depth=None if max_depth is None else check.natural("max_depth", max_depth, 255),
        max_cells=None if max_cells is None else check.natural("max_cells", max_cells),
        threads=count if parallel else 1,
        boundary=check.boundaries(boundary, low.size),
    )
    cells, flat, met, error = _native.Tree.refine(
        check.on_flat_points(f, low.size), low, side, hints, options
    )
    if not met:
        message = f"refinement ended at its limit, with an estimated relative error of {error:.1e}"
        warn(message, AccuracyWarning)
    tree = Tree(cells)
    source = Field(tree, flat.reshape(len(tree), tree._modes(degree)))
    plan = Plan(
        tree,
        degree,
        tolerance=tolerance,
        typical=source,
        threads=threads,
        gradient=gradient,
        hessian=hessian,
    )
    found = plan.solve_all(source)
    u, charge = cast(Field, found.potential), source.integral()
    energy, background = source.energy(u), cells.background(charge)
    return AdaptiveSolution(
        source, u, charge, energy, met, error, background, found.gradient, found.hessian
    )
