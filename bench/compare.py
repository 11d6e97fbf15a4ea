"""Times newtonbox beside a tuned FFT solver, prints the tables and draws the figures.

Times in yardsticks carry from machine to machine: one yardstick is an FFT convolution on 128³
points, measured just before and after each row.
"""

import argparse
from pathlib import Path

import arrays
import fft_solver
import fields
import matplotlib.pyplot as plt
import points
from command import demo, solve
from matplotlib.axes import Axes

# The arguments of `newtonbox demo`.
ROWS = {
    "mollifier, 1e-6": "mollifier --degree 6 --tolerance 2.2e-6",
    "mollifier, 1.5e-9": "mollifier --degree 8 --tolerance 3.7e-9",
    "peaks, 1e-6": "peaks --degree 7 --tolerance 2.5e-6",
    "peaks, 1.5e-9": "peaks --degree 8 --tolerance 4e-9",
    "mollifier, level 4": "mollifier --degree 3 --level 4",
    "mollifier in 2D, 1e-9": "mollifier --dim 2 --degree 8 --tolerance 2e-9",
}


def table(command: Path, _: Path) -> None:
    print("| Problem | Cells | Error | Solve (ms) | Solve | Set-up | Peak MB | Two threads |")
    print("|---|---|---|---|---|---|---|---|")
    yardsticks = [fft_solver.convolution_seconds((128,) * 3)]
    for name, case in ROWS.items():
        one, two = (demo(command, case, threads) for threads in (1, 2))
        yardsticks.append(fft_solver.convolution_seconds((128,) * 3))
        unit = min(yardsticks[-2:])
        error = f"{one.relative_error:.2e}"
        print(
            f"| {name} | {one.cells} | {error} | {1e3 * one.solve:.1f} | {one.solve / unit:.3g} "
            f"| {one.setup / unit:.1f} | {one.memory / 1e6:.0f} | {one.solve / two.solve:.2f} |",
            flush=True,
        )
    print(f"\nOne yardstick was {min(yardsticks):.3f} to {max(yardsticks):.3f} s.\n")


def first_plans(command: Path, _: Path) -> None:
    """The first plan on new operators, for 16³ cells of degree 3."""
    print("| Tolerance | First plan (s) | On two threads | Solve (s) | Peak MB |")
    print("|---|---|---|---|---|")
    source = arrays.noise(16, 16, 16, 20)
    for tolerance in ["1e-6", "1e-9", "1e-12"]:
        flags = f"--data coefficients --tolerance {tolerance}"
        runs = [[solve(command, source, flags, threads, 2) for threads in (1, 2)] for _ in range(3)]
        one, two = (min(pair[i].setup for pair in runs) for i in (0, 1))
        least, memory = min(pair[0].solve for pair in runs), runs[0][0].memory / 1e6
        print(f"| {tolerance} | {one:.2g} | {two:.2g} | {least:.2g} | {memory:.0f} |", flush=True)


def boundaries(command: Path, _: Path) -> None:
    """Times over those in free space, and periodic arrays over ducc0's. The runs take turns."""
    print("| Boundaries of `peaks` | Error | Solve (ms) | Set-up (s) | Solve | Set-up |")
    print("|---|---|---|---|---|---|")
    kinds = ["free", "periodic", "dirichlet", "neumann", "periodic,periodic,free"]
    cases = [f"{ROWS['peaks, 1e-6']} --boundary {kind}" for kind in kinds]
    rounds = [[demo(command, case) for case in cases] for _round in range(7)]
    solves = [min(run.solve for run in runs) for runs in zip(*rounds, strict=True)]
    setups = [min(run.setup for run in runs) for runs in zip(*rounds, strict=True)]
    for kind, run, seconds, setup in zip(kinds, rounds[0], solves, setups, strict=True):
        print(
            f"| {kind} | {run.relative_error:.1e} | {1e3 * seconds:.1f} | {setup:.2f} "
            f"| {seconds / solves[0]:.2f} | {setup / setups[0]:.2f} |"
        )
    arrays.under_boundaries(command)


def gains(command: Path, other: Path) -> None:
    """Against another build. The runs take turns, and the least of each kind counts."""
    print(
        "| Tolerance | First plan, other (s) | This | Gain | Two threads |\n|---|---|---|---|---|"
    )
    source = arrays.noise(16, 16, 16, 20)
    for tolerance, rounds in [("1e-6", 15), ("1e-9", 7), ("1e-12", 3)]:
        flags = f"--data coefficients --tolerance {tolerance}"
        kinds = [(other, 1), (command, 1), (command, 2)]
        times = [[solve(c, source, flags, t, 1).setup for c, t in kinds] for _ in range(rounds)]
        old, one, two = map(min, *times)
        print(f"| {tolerance} | {old:.3g} | {one:.3g} | {old / one:.1f} | {one / two:.2f} |")
    print("\n| Problem | Error, other | This | Set-up (s) | This | Solve (s) | This | Gain |")
    print("|---|---|---|---|---|---|---|---|")
    for name, case in ROWS.items():
        rounds = 2 if "1.5e-9" in name else 4
        runs = [[demo(c, case, repeat=3) for c in (other, command)] for _ in range(rounds)]
        errors = [run.relative_error for run in runs[0]]
        setups = [min(pair[i].setup for pair in runs) for i in (0, 1)]
        solves = [min(pair[i].solve for pair in runs) for i in (0, 1)]
        gain = (setups[0] + solves[0]) / (setups[1] + solves[1])
        cells = " | ".join(f"{value:.3g}" for value in [*errors, *setups, *solves])
        print(f"| {name} | {cells} | {gain:.1f} |", flush=True)


def finish(axes: Axes, title: str, x: str, y: str) -> None:
    axes.set(title=title, xlabel=x, ylabel=y)
    axes.grid(alpha=0.3)
    axes.legend()


def error_against_time(command: Path, folder: Path) -> None:
    figure, panels = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    sizes = {"mollifier": [48, 64, 100, 128, 160, 224], "peaks": [128, 192, 256, 320]}
    for axes, problem in zip(panels, sizes, strict=True):
        for degree, digits in [(3, range(3, 7)), (6, range(3, 8)), (8, range(3, 9))]:
            cases = [f"{problem} --degree {degree} --tolerance 1e-{k}" for k in digits]
            runs = [demo(command, case, repeat=3) for case in cases]
            pairs = [(run.solve, run.relative_error) for run in runs]
            axes.loglog(*zip(*pairs, strict=True), "o-", label=f"newtonbox, degree {degree}")
        pairs = [fft_solver.solve(problem, n) for n in sizes[problem]]
        axes.loglog(*zip(*pairs, strict=True), "ks--", label="FFT, error at the nodes")
        for n, (seconds, error) in zip(sizes[problem], pairs, strict=True):
            print(f"FFT, {problem}, {n}³: {1e3 * seconds:.0f} ms, error {error:.1e}", flush=True)
        finish(axes, problem, "solve time on one thread (s)", "relative L² error")
    figure.savefig(folder / "error-against-time.png", dpi=90)


def scaling(command: Path, folder: Path) -> None:
    """The paper's two figures, with cell averages and the FFT beside its timings."""
    figure, (times, errors) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    runs = [demo(command, f"mollifier --level {level}", repeat=3) for level in range(7)]
    print("\n| Level | Cells | Error in u | µs per cell | kB per cell |\n|---|---|---|---|---|")
    for level, run in enumerate(runs):
        print(
            f"| {level} | {run.cells} | {run.error:.4e} | {1e6 * run.solve / run.cells:.2f} "
            f"| {run.memory / run.cells / 1e3:.2f} |"
        )
    # The paper counts the coefficients of both f and u.
    unknowns = [(20 + 56) * run.cells for run in runs]
    times.loglog(unknowns, [run.solve for run in runs], "o-", label="mollifier, degree 3")
    sides = [16, 32, 64, 128, 256]
    unknowns = [2 * n**3 for n in sides]
    seconds = [solve(command, arrays.noise(n, n, n), "", 1, 3).solve for n in sides]
    times.loglog(unknowns, seconds, "o-", label="cell averages")
    seconds = [fft_solver.convolution_seconds((n,) * 3, runs=3) for n in sides]
    times.loglog(unknowns, seconds, "ks--", label="ducc0")
    finish(times, "Time against unknowns", "unknowns in f and u", "solve time on one thread (s)")

    # As in the paper, up to level 5. Beyond it the default tolerance limits the error.
    for name, order, values in [
        ("f", 4, [run.source_error for run in runs[:6]]),
        ("u", 6, [run.error for run in runs[:6]]),
    ]:
        (line,) = errors.semilogy(values, "o-", label=f"error in {name}")
        slope = [4 * values[5] * 4.0**order, 4 * values[5]]
        errors.semilogy([3, 5], slope, ":", color=line.get_color(), label=f"order {order}")
    finish(errors, "Mollifier at degree 3", "level k, with h = 2⁻ᵏ", "L² error")
    figure.savefig(folder / "scaling.png", dpi=90)


def main() -> None:
    parts = {
        "table": table,
        "setup": first_plans,
        "arrays": arrays.against_ducc0,
        "boundaries": boundaries,
        "fields": fields.table,
        "engines": arrays.engine_costs,
        "errors": error_against_time,
        "scaling": scaling,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", type=Path, help="the newtonbox executable")
    parser.add_argument("--only", choices=parts, help="run one part")
    parser.add_argument("--figures", type=Path, default=Path("target/figures"), metavar="FOLDER")
    parser.add_argument(
        "--against",
        type=Path,
        metavar="FILE",
        help="only compare with another newtonbox executable",
    )
    parser.add_argument("--points", action="store_true", help="with --against: time --at instead")
    options = parser.parse_args()
    if options.against:
        (points.against if options.points else gains)(options.command, options.against)
        return
    options.figures.mkdir(parents=True, exist_ok=True)
    for name in [options.only] if options.only else parts:
        parts[name](options.command, options.figures)


if __name__ == "__main__":
    main()
