"""Plain arrays: the FFT engine beside ducc0, and the constants by which `auto` chooses."""

import math
from pathlib import Path

import fft_solver
import numpy as np
from command import Array, solve


def noise(*shape: int) -> Array:
    return np.random.default_rng(0).random(shape)


def gaussian_tails() -> Array:
    """It runs through the subnormal numbers to zero."""
    x = np.linspace(-32, 32, 128)
    return np.exp(-(x[:, None, None] ** 2 + x[:, None] ** 2 + x**2) / 2)


def blocks(shape: tuple[int, ...], starts: list[float]) -> Array:
    """Blocks that are an eighth as wide as the array, on its diagonal."""
    values = np.zeros(shape)
    for start in starts:
        values[tuple(slice(int(start * n), int(start * n) + n // 8) for n in shape)] = 1
    return values


def against_ducc0(command: Path, _: Path) -> None:
    rows = [
        ("128³, cubes", noise(128, 128, 128), ""),
        ("128³, cuboids", noise(128, 128, 128), "--spacing 5,5,3.1"),
        ("128³, samples", noise(128, 128, 128), "--data samples"),
        ("128³, Gaussian tails", gaussian_tails(), "--data samples"),
        ("128³, a block in the middle", blocks((128,) * 3, [7 / 16]), ""),
        ("32³", noise(32, 32, 32), ""),
        ("97³", noise(97, 97, 97), ""),
        ("512 × 512 × 1", noise(512, 512, 1), ""),
        ("256³, tolerance 1e-12", noise(256, 256, 256), "--tolerance 1e-12"),
    ]
    print("| Array | Solve (ms) | ducc0 (ms) | Solve | Set-up | Two threads | Bytes per entry |")
    print("|---|---|---|---|---|---|---|")
    for name, values, flags in rows:
        # The rounds alternate, so that a busy moment of the machine spoils no ratio.
        repeat, ones, twos, peer = min(100, 2 + 10**7 // values.size), [], [], math.inf
        for _round in range(3 if values.size > 10**7 else 6):
            ones.append(solve(command, values, flags, 1, repeat))
            twos.append(solve(command, values, flags, 2, repeat))
            peer = min(peer, fft_solver.convolution_seconds(values.shape, repeat))
        one, two = (min(run.solve for run in runs) for runs in (ones, twos))
        setup = min(run.setup for run in ones)
        print(
            f"| {name} | {1e3 * one:.3g} | {1e3 * peer:.3g} | {one / peer:.2f} "
            f"| {setup / peer:.2f} | {one / two:.2f} | {ones[0].memory / values.size:.0f} |",
            flush=True,
        )


def under_boundaries(command: Path) -> None:
    """Beside ducc0's forward and inverse real FFT of the same array, with a product between."""
    print("\n| Boundaries of 128³ | Solve (ms) | ducc0 (ms) | Solve | Set-up |")
    print("|---|---|---|---|---|")
    values = noise(128, 128, 128)
    for flags in [
        "periodic",
        "periodic --data samples",
        "periodic,periodic,free",
        "dirichlet",
        "dirichlet:neumann",
    ]:
        runs, peer = [], math.inf
        for _round in range(6):
            runs.append(solve(command, values, f"--boundary {flags}", 1, 10))
            peer = min(peer, fft_solver.periodic_seconds(values, 10))
        one, setup = min(run.solve for run in runs), min(run.setup for run in runs)
        print(
            f"| {flags} | {1e3 * one:.3g} | {1e3 * peer:.3g} "
            f"| {one / peer:.2f} | {setup / peer:.2f} |",
            flush=True,
        )


def fit(rows: list[list[float]], seconds: list[float]) -> list[float]:
    """The costs in nanoseconds with the least relative misfit, and none negative."""
    matrix = np.array(rows) / (1e9 * np.array(seconds))[:, None]
    kept = np.ones(matrix.shape[1], bool)
    while True:
        costs = np.linalg.lstsq(matrix * kept, np.ones(len(rows)), rcond=None)[0] * kept
        if costs.min() >= 0:
            return [float(f"{cost:.2g}") for cost in costs]
        kept[costs.argmin()] = False


def engine_costs(command: Path, _: Path) -> None:
    """Prints the constants of src/base/fitted.rs."""
    fft, multipole = [], []
    for dim, sides in [(2, [512, 2048, 4096]), (3, [64, 128, 256])]:
        arrays = [noise(*(n,) * dim) for n in sides]
        runs = [solve(command, values, "--engine fft", 1, 3) for values in arrays]
        padded = [[2.0**dim * values.size] for values in arrays]
        fft.append(fit(padded, [r.setup for r in runs]) + fit(padded, [r.solve for r in runs]))
        arrays += [blocks(values.shape, [0, 7 / 8]) for values in arrays]
        runs = [solve(command, values, "--engine fmm", 1, 3) for values in arrays]
        counts = [[1.0, values.size, float(np.count_nonzero(values))] for values in arrays]
        multipole.append(
            [fit(counts, [r.setup for r in runs]), fit(counts, [r.solve for r in runs])]
        )
    print(f"FFT_COSTS = {fft}\nMULTIPOLE_COSTS = {multipole}")
