"""Write benzene.cube.gz: a model of benzene's 30 valence electrons as a sum of Gaussians.

A Gaussian of charge q and width s has the potential q erf(r/s) / (4 pi r), so the result is known.
Lengths are in bohr. Run it with any Python 3; it needs no packages.
"""

import gzip
import itertools
import math
from pathlib import Path

Point = tuple[float, float, float]

SHAPE = (55, 51, 31)
SPACING = 0.3
CARBON_RADIUS = 2.64
HYDROGEN_RADIUS = 4.69


def ring(radius: float, start_degrees: float) -> list[Point]:
    """Give the corners of a regular hexagon around the origin."""
    angles = [math.radians(start_degrees + 60 * corner) for corner in range(6)]
    return [(radius * math.cos(angle), radius * math.sin(angle), 0.0) for angle in angles]


# Centre, charge and width: the carbon atoms, the bonds between them, and the bonds to hydrogen.
GAUSSIANS = (
    [(centre, 1.5, 1.3) for centre in ring(CARBON_RADIUS, 0)]
    + [(centre, 1.75, 0.95) for centre in ring(CARBON_RADIUS * math.sqrt(0.75), 30)]
    + [(centre, 1.75, 1.0) for centre in ring(4.3, 0)]
)


def density(point: Point) -> float:
    """Give the electrons per cubic bohr at a point."""
    return sum(
        charge * math.exp(-((math.dist(point, centre) / width) ** 2)) / (math.pi**1.5 * width**3)
        for centre, charge, width in GAUSSIANS
    )


def header_line(count: int, *numbers: float) -> str:
    """Format a line of the header in Gaussian's columns."""
    return f"{count:5d}" + "".join(f"{number:12.6f}" for number in numbers)


def main() -> None:
    """Write the file beside this script."""
    xs, ys, zs = ([SPACING * (i - (n - 1) / 2) for i in range(n)] for n in SHAPE)
    atoms = [(6, at) for at in ring(CARBON_RADIUS, 0)]
    atoms += [(1, at) for at in ring(HYDROGEN_RADIUS, 0)]
    lines = ["Benzene, model valence density", "A sum of 18 Gaussians, in electrons per cubic bohr"]
    lines.append(header_line(len(atoms), xs[0], ys[0], zs[0]))
    for axis, count in enumerate(SHAPE):
        lines.append(header_line(count, *(SPACING * (i == axis) for i in range(3))))
    lines += [header_line(number, number, *at) for number, at in atoms]
    for x, y in itertools.product(xs, ys):
        row = [f"{round(density((x, y, z)), 9):13.5E}" for z in zs]
        lines += ["".join(row[start : start + 6]) for start in range(0, len(row), 6)]
    text = "\n".join(lines) + "\n"
    Path(__file__).with_name("benzene.cube.gz").write_bytes(gzip.compress(text.encode(), mtime=0))


if __name__ == "__main__":
    main()
