"""Times newtonbox's batch call beside choclo's gravity_pot, and plots the errors of both.

pip install choclo matplotlib
cargo build --release --features degree-11 --example prism --example box_errors
python bench/choclo_prism.py [--plot docs/images/box-errors.png]
"""

# mypy: disable-error-code="import-untyped, import-not-found"

import argparse
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import cast

import numba
import numpy as np
from choclo.constants import GRAVITATIONAL_CONST
from choclo.prism import gravity_pot
from numpy.typing import NDArray

Array = NDArray[np.float64]

EXAMPLES = Path(__file__).resolve().parent.parent / "target" / "release" / "examples"
POINTS = 20_000
REPEATS = 20
# Errors of zero have no place on a logarithmic axis.
FLOOR = 1e-18


def loop(low: Array, high: Array, points: Array, values: Array) -> None:
    """Fills values with choclo's potentials for the bare kernel."""
    density = 1 / GRAVITATIONAL_CONST
    west, south, bottom, east, north, top = low[0], low[1], low[2], high[0], high[1], high[2]
    for i in range(len(points)):
        x, y, z = points[i, 0], points[i, 1], points[i, 2]
        values[i] = gravity_pot(x, y, z, west, east, south, north, bottom, top, density)


compiled_loop = cast("Callable[[Array, Array, Array, Array], None]", numba.njit(loop))


def run_example(name: str, text: str = "") -> Array:
    """The table of numbers that an example prints."""
    done = subprocess.run([EXAMPLES / name], input=text, capture_output=True, text=True, check=True)
    return np.loadtxt(done.stdout.splitlines())


def compare(sides: tuple[float, float, float]) -> None:
    """Times both on points that are uniform in the box grown by its own size on every side."""
    low, high = np.zeros(3), np.array(sides)
    points = np.random.default_rng(1).uniform(-high, 2 * high, (POINTS, 3))
    values = np.empty(POINTS)
    theirs = np.inf
    for _ in range(REPEATS):
        start = time.perf_counter()
        compiled_loop(low, high, points, values)
        theirs = min(theirs, (time.perf_counter() - start) / POINTS)
    numbers = np.vstack([low, high, points]).ravel().tolist()
    output = run_example("prism", " ".join(map(repr, numbers)))
    ours, difference = output[0], np.abs(output[1:] / values - 1).max()
    print(
        f"sides {sides}: choclo {theirs * 1e9:.0f} ns, newtonbox {ours * 1e9:.1f} ns per point, "
        f"ratio {theirs / ours:.1f}, largest relative difference {difference:.1e}"
    )


def plot(path: Path) -> None:
    """Draws the errors against the exact path."""
    from matplotlib.figure import Figure

    table = run_example("box_errors")
    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    axes = figure.subplots()
    for degree in np.unique(table[:, 0]):
        rows = table[table[:, 0] == degree]
        points, exact, scale, fast = rows[:, 1:4], rows[:, 4], rows[:, 5], rows[:, 6]
        results = {f"newtonbox, D = {degree:.0f}": fast}
        if degree == 0:
            results["choclo, D = 0"] = theirs = np.empty(len(rows))
            compiled_loop(-np.ones(3), np.ones(3), points.copy(), theirs)
        for label, values in results.items():
            errors = np.maximum(np.abs(values - exact) / scale, FLOOR)
            colour = "grey" if label.startswith("choclo") else None
            axes.loglog(np.linalg.norm(points, axis=1), errors, ".", color=colour, label=label)
    axes.axhline(1e-13, color="black", linestyle="--", linewidth=0.8, label="bound, 1e-13")
    axes.set(
        title="Potential of $y_1^D$ on $[-1, 1]^3$ in f64",
        xlabel="distance from the centre",
        ylabel="error / potential of the constant 1",
        ylim=(FLOOR / 3, 10),
    )
    axes.legend(loc="upper left")
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--plot", type=Path, help="draw the errors here instead of timing")
    if (target := parser.parse_args().plot) is not None:
        plot(target)
    else:
        compare((1.0, 1.0, 1.0))
        compare((1.0, 2.0, 0.5))
