"""Warnings about results that are approximate, or undefined at some points."""

import sys
import warnings
from collections.abc import Mapping
from types import FrameType

import numpy as np

from ._arguments import Floats
from ._pieces import pieces

CANCELLATION = "the result is far smaller than its terms"


class AccuracyWarning(UserWarning):
    """A result is less accurate than the tolerance asks for."""


class SingularityWarning(RuntimeWarning):
    """Points lie on an edge or corner where a Hessian or a magnetic field has no limit.

    The components without one are NaN.
    """


def warn(message: str, category: type[Warning]) -> None:
    """Attributes the warning to the first caller outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("newtonbox."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_of_errors(cause: str, estimates: Mapping[str, float | None]) -> None:
    """`estimates` holds the relative error of each named result that misses the tolerance."""
    if missed := [f"{error:.0e} in {name}" for name, error in estimates.items() if error]:
        message = f"{cause}: the relative error is estimated at {' and '.join(missed)}"
        warn(message, AccuracyWarning)


def warn_of_singularities(values: Floats) -> Floats:
    """Returns `values`, which has the components of each point on its last axis."""
    rows = values.reshape(-1, values.shape[-1])
    if count := sum(int(np.isnan(rows[piece]).any(axis=-1).sum()) for piece in pieces(rows.shape)):
        message = f"components are NaN at {count} of {len(rows)} points, on an edge or corner"
        warn(f"{message} where they have no limit", SingularityWarning)
    return values


def warn_of_undefined_sums(bodies: int) -> None:
    if bodies:
        message = f"the adjoint is NaN for {bodies} prisms or cells, with a weight on an edge"
        warn(f"{message} or corner where its component has no limit", SingularityWarning)
