"""Times the gravity of a rough terrain beside harmonica, and how time and memory grow.

pip install . harmonica
python bench/terrain.py [--side 500] [--stations 100000] [--sample 200]

All runs take one thread and a fresh process, and include the planning.
"""

import argparse
import math
import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

import newtonbox

Array: TypeAlias = NDArray[np.float64]
Model: TypeAlias = tuple[newtonbox.Prisms, Array, Array]
"""Prisms, their densities, and stations."""

SPACING, RELIEF, DENSITY = 50.0, 2000.0, 2670.0
TOLERANCE = 1e-6
# From ∂u/∂z to downward gravity in mGal.
TO_MGAL = -4 * math.pi * 6.6743e-11 * 1e5


def terrain(side: int, count: int) -> Model:
    """Stations stand anywhere on the tops of side × side columns."""
    random = np.random.default_rng(1)
    # The relief is self-affine, with a Hurst exponent of 0.5, and levels off beyond 250 cells. So
    # a larger terrain is about as steep.
    waves = np.hypot(np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side))
    spectrum = np.fft.rfft2(random.standard_normal((side, side))) / np.hypot(waves, 1 / 250) ** 1.5
    surface = np.fft.irfft2(spectrum, (side, side))
    surface = RELIEF * (surface - surface.min()) / np.ptp(surface)
    edges = SPACING * np.arange(side + 1)
    places = random.uniform(0, side, (count, 2))
    stations = np.column_stack([SPACING * places, surface[tuple(places.astype(int).T)]])
    return newtonbox.Prisms.from_layer([edges, edges], surface), np.full(side**2, DENSITY), stations


def scattered(side: int, count: int) -> Model:
    """side² prisms that overlap and leave gaps in a cube, with stations among them."""
    random = np.random.default_rng(2)
    width = SPACING * side ** (2 / 3)
    low = random.uniform(0, width, (side**2, 3))
    bounds = np.stack([low, low + SPACING * random.uniform(0.2, 1.8, low.shape)], axis=-1)
    densities = DENSITY * random.uniform(0.5, 1.5, len(low))
    return newtonbox.Prisms(bounds), densities, random.uniform(0, width, (count, 3))


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    """The most that the evaluation added to the process, and the arrays that it was given."""
    gravity: Array


def resident_bytes(key: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return 1024 * next(int(line.split()[1]) for line in lines if line.startswith(key))


def measure(model: Callable[[int, int], Model], side: int, count: int) -> Run:
    prisms, densities, stations = model(side, count)
    # This resets the process's peak, which making the model has raised.
    Path("/proc/self/clear_refs").write_text("5")
    before, start = resident_bytes("VmRSS"), time.perf_counter()
    gradient = prisms.gradient_at(densities, stations, tolerance=TOLERANCE, threads=1)
    seconds, added = time.perf_counter() - start, resident_bytes("VmHWM") - before
    given = prisms.bounds.nbytes + densities.nbytes + stations.nbytes
    return Run(seconds, (added + given) / 1e6, TO_MGAL * gradient[:, 2])


def in_a_fresh_process(model: Callable[[int, int], Model], side: int, count: int) -> Run:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, model, side, count).result()


def against_harmonica(side: int, count: int, sample: int) -> None:
    import harmonica

    ours = in_a_fresh_process(terrain, side, count)
    prisms, densities, stations = terrain(side, count)
    rows, sample = prisms.bounds.reshape(-1, 6), min(sample, count)

    def direct(points: Array) -> Array:
        coordinates = tuple(points.T.copy())
        found = harmonica.prism_gravity(
            coordinates, rows, densities, "g_z", parallel=False, disable_checks=True
        )
        return np.asarray(found)

    # The first call compiles. The stations are in random order, so the first ones are a sample.
    direct(stations[:2])
    start = time.perf_counter()
    theirs = direct(stations[:sample])
    seconds = time.perf_counter() - start
    whole, difference = seconds * count / sample, ours.gravity[:sample] - theirs
    size, largest, rms = (
        root_mean_square(theirs),
        abs(difference).max(),
        root_mean_square(difference),
    )
    print(f"{side} × {side} prisms, {count} stations, vertical gravity at {TOLERANCE}, one thread")
    print(f"newtonbox: {ours.seconds:.3g} s for all stations, planning included")
    print(
        f"harmonica {harmonica.__version__}: {seconds:.3g} s for a sample of {sample} stations, "
        f"which makes {whole:.4g} s for all"
    )
    print(f"ratio: {whole / ours.seconds:.0f}")
    print(
        f"difference on the sample: largest {largest:.1e} mGal, rms {rms:.1e} mGal, "
        f"which is {rms / size:.1e} of the rms gravity of {size:.1f} mGal\n"
    )


def root_mean_square(values: Array) -> float:
    return math.sqrt(np.mean(values**2))


def growth(side: int, count: int) -> None:
    print("| Model | Prisms | Stations | Time (s) | Memory (MB) | Time, ratio | Memory, ratio |")
    print("|---|---|---|---|---|---|---|")
    for model in terrain, scattered:
        sizes = [(side, count), (round(side * math.sqrt(10)), 10 * count)]
        runs = [in_a_fresh_process(model, *size) for size in sizes]
        for (n, stations), run in zip(sizes, runs, strict=True):
            print(
                f"| {model.__name__} | {n * n} | {stations} | {run.seconds:.3g} "
                f"| {run.megabytes:.0f} | {run.seconds / runs[0].seconds:.1f} "
                f"| {run.megabytes / runs[0].megabytes:.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--side", type=int, default=500, help="prisms along each axis")
    parser.add_argument("--stations", type=int, default=100_000)
    parser.add_argument("--sample", type=int, default=200, help="stations that harmonica gets")
    parser.add_argument("--only", choices=["harmonica", "growth"], help="skip the other part")
    arguments = parser.parse_args()
    if arguments.only != "growth":
        against_harmonica(arguments.side, arguments.stations, arguments.sample)
    if arguments.only != "harmonica":
        growth(arguments.side, arguments.stations)
