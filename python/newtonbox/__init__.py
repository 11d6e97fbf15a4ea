"""Newton potentials: u = G * f with -Δu = f, in free space, periodic or between walls.

The solver's kernel G is 1/(4πr) in 3D and ln(1/r)/(2π) in 2D. The `box_*` functions use the bare
kernels 1/r and ln(1/r). Arrays are indexed [x, y, z], and may have any real dtype and any memory
layout. Results are float64. Bad input raises `TypeError` or `ValueError`.

A `boundary` is "free", "periodic", "dirichlet" (u = 0), "neumann" (∂u/∂n = 0) or "low:high" such as
"dirichlet:free": one for all axes, or one for each, in a sequence or between commas. If every axis
is periodic or Neumann, the mean of f is taken off as a `background`, and u has the mean 0. Points
wrap around a periodic axis, and none may lie behind a wall.

A `quantity` is "density", "vorticity" or "magnetisation". The last two give one vector field: the
velocity curl(G * ω), or H = ∇(div(G * M)). They have a component for each axis, but vorticity in 2D
is a scalar. No flow crosses a Dirichlet wall, and a vorticity refuses a Neumann wall. H is normal
to a Dirichlet wall, and H + M does not cross a Neumann wall.

Results have their components on the last axis; a Hessian's are xx, xy, xz, yy, yz, zz, or in 2D xx,
xy, yy. At a point on a face where the source jumps, a Hessian or H is the limit from the high side.
For edges and corners, see `SingularityWarning`.

Calls release the GIL and read their arrays in place, so nothing may write to an input during a
call. Ctrl-C ends a call with `KeyboardInterrupt`, and every tree, field and plan stays usable.

>>> import numpy as np, newtonbox
>>> u = newtonbox.solve(np.ones((8, 8, 8)), spacing=1 / 8)
>>> print(f"{4 * np.pi * u.mean():.5f}")
1.88231
"""

from ._adaptive import AdaptiveSolution, solve_adaptive
from ._boxes import (
    box_gradient,
    box_hessian,
    box_interaction,
    box_interaction_gradient,
    box_interaction_hessian,
    box_potential,
)
from ._lattice import LatticePlan, Solution, solve
from ._native import TooRoughError
from ._native import __version__ as __version__
from ._particles import LatticeParticlePlan, ParticlePlan, particle_tree
from ._plan import Plan, TreeSolution
from ._prisms import Prisms
from ._stations import StationPlan
from ._tree import Components, Field, Tree, field_at
from ._warnings import AccuracyWarning, SingularityWarning

__all__ = [
    "AccuracyWarning",
    "AdaptiveSolution",
    "Components",
    "Field",
    "LatticeParticlePlan",
    "LatticePlan",
    "ParticlePlan",
    "Plan",
    "Prisms",
    "SingularityWarning",
    "Solution",
    "StationPlan",
    "TooRoughError",
    "Tree",
    "TreeSolution",
    "box_gradient",
    "box_hessian",
    "box_interaction",
    "box_interaction_gradient",
    "box_interaction_hessian",
    "box_potential",
    "field_at",
    "particle_tree",
    "solve",
    "solve_adaptive",
]
