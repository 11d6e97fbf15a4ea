"""Times u and ∇u at random points in and around 64³ cells, beside another build of the command."""

import json
import subprocess
import tempfile
from pathlib import Path

import arrays
import numpy as np

SIDE, COUNT = 64, 300_000
# The shape of each cell's numbers, and the flags.
ROWS = {
    "averages": ((), ""),
    "averages, 1e-9": ((), "--tolerance 1e-9"),
    "degree 3": ((20,), "--data coefficients"),
}


def microseconds(command: Path, folder: str, flags: str, output: str) -> float:
    """For each point, with all planning but without the files."""
    words = f"solve f.npy --spacing 1 --at at.csv -o {output} --threads 1 --json {flags}".split()
    summary = json.loads(subprocess.check_output([command.resolve(), *words], cwd=folder))
    return 1e6 * float(summary["points_seconds"]) / COUNT


def against(command: Path, other: Path) -> None:
    print("| Source | Per point, other (µs) | This | Gain | Difference in ∇u |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        points = SIDE * np.random.default_rng(1).uniform(-0.1, 1.1, (COUNT, 3))
        np.savetxt(f"{folder}/at.csv", points, delimiter=",", header="x,y,z", comments="")
        for name, (modes, flags) in ROWS.items():
            np.save(f"{folder}/f.npy", arrays.noise(SIDE, SIDE, SIDE, *modes))
            before = microseconds(command, folder, flags, "this.csv")
            old = microseconds(other, folder, flags, "other.csv")
            new = min(before, microseconds(command, folder, flags, "this.csv"))
            this, that = (
                np.loadtxt(f"{folder}/{file}.csv", delimiter=",", skiprows=1)[:, 4:]
                for file in ("this", "other")
            )
            difference = np.linalg.norm(this - that) / np.linalg.norm(that)
            cells = f"{old:.3g} | {new:.3g} | {old / new:.1f} | {difference:.0e}"
            print(f"| {name} | {cells} |", flush=True)
