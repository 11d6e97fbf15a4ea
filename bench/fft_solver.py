"""The FFT solver that newtonbox is compared with, on ducc0 and one thread."""

import time
from collections.abc import Callable

import numpy as np
from ducc0 import fft
from numpy.typing import NDArray

Array = NDArray[np.float64]
Problem = Callable[[Array, Array, Array], tuple[Array, Array]]


class Convolution:
    """A free-space convolution in 3D. No transform touches rows that are all padding."""

    def __init__(self, shape: tuple[int, ...], symbol: Array) -> None:
        self.shape, self.symbol = shape, symbol
        self.padded = np.zeros((*shape[:2], 2 * symbol.shape[2] - 2))
        self.work = np.empty(symbol.shape, np.complex128)
        self.result = np.empty_like(self.padded)

    def run(self) -> None:
        (m, n, _), work = self.shape, self.work
        slab, core = work[:m], work[:m, :n]
        fft.r2c(self.padded, axes=(2,), out=core)
        slab[:, n:] = 0
        fft.c2c(slab, axes=(1,), out=slab)
        if m > 1:
            work[m:] = 0
            fft.c2c(work, axes=(0,), out=work)
        work *= self.symbol
        if m > 1:
            fft.c2c(work, axes=(0,), forward=False, out=work)
        fft.c2c(slab, axes=(1,), forward=False, out=slab)
        fft.c2r(core, axes=(2,), lastsize=self.padded.shape[2], forward=False, out=self.result)

    def timed(self, values: Array, runs: int) -> tuple[Array, float]:
        """The result, and the least time that the transforms and the product took."""
        self.padded[..., : self.shape[2]] = values
        seconds = []
        for _ in range(runs):
            start = time.perf_counter()
            self.run()
            seconds.append(time.perf_counter() - start)
        return self.result[..., : self.shape[2]], min(seconds)


def convolution_seconds(shape: tuple[int, ...], runs: int = 12) -> float:
    """The time of one convolution, which for 128³ is the yardstick. The padding is to lengths that
    ducc0 is quick for, and an axis of length 1 is left out."""
    rng, shape = np.random.default_rng(0), tuple(sorted(shape))
    padded = [fft.good_size(2 * n - 1) for n in shape[:2]]
    symbol = rng.random((*padded, fft.good_size(shape[2], True) + 1))
    return Convolution(shape, symbol).timed(rng.random(shape), runs)[1]


def periodic_seconds(values: Array, runs: int) -> float:
    """The least time of a forward and an inverse real FFT with a product between."""
    last = values.shape[2]
    shape = (*values.shape[:2], last // 2 + 1)
    symbol = np.random.default_rng(0).random(shape)
    work, result, seconds = np.empty(shape, np.complex128), np.empty_like(values), []
    for _ in range(runs):
        start = time.perf_counter()
        fft.r2c(values, out=work)
        work *= symbol
        fft.c2r(work, lastsize=last, forward=False, out=result, allow_overwriting_input=True)
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def truncated_kernel(n: int, side: float) -> Array:
    """The symbol of 1/(4πr) cut off beyond the cube's diagonal, which is spectrally accurate.

    It oscillates, so it is first sampled for a period of 3n points. The kernel that this gives is
    even, hence the cosine transforms.
    """
    half, reach = (3 * n + 1) // 2, np.sqrt(3) * side
    wave = np.arange(half + 1) * np.pi * n / (half * side)
    size = np.sqrt(wave[:, None, None] ** 2 + wave[:, None] ** 2 + wave**2)
    symbol = 0.5 * (reach * np.sinc(size * reach / (2 * np.pi))) ** 2
    kernel = fft.dct(symbol, type=1)[: n + 1, : n + 1, : n + 1] / (2 * half) ** 3
    octant = fft.dct(kernel, type=1) / (2 * n) ** 3
    mirrored = n - np.abs(np.arange(2 * n) - n)
    return np.ascontiguousarray(octant[mirrored][:, mirrored])


def mollifier(x: Array, y: Array, z: Array) -> tuple[Array, Array]:
    """u and f = -Δu."""
    square = x * x + y * y + z * z
    w = 1 / np.maximum(1 - square, 1e-3)
    u = np.exp(-w)
    return u, u * w * w * (6 + 4 * square * w * (2 - w))


def peaks(x: Array, y: Array, z: Array) -> tuple[Array, Array]:
    """u and f = -Δu."""
    u, f = np.zeros(1), np.zeros(1)
    for a, b, c, s in [(0.3, 0.35, 0.4, 0.04), (0.62, 0.55, 0.48, 0.01), (0.45, 0.7, 0.66, 0.0025)]:
        exponent = ((x - a) ** 2 + (y - b) ** 2 + (z - c) ** 2) / s**2
        peak = np.exp(-exponent)
        u, f = u + peak, f + peak * (6 - 4 * exponent) / s**2
    return u, f


PROBLEMS: dict[str, tuple[Problem, float, float]] = {
    "mollifier": (mollifier, -1.0, 2.0),
    "peaks": (peaks, 0.0, 1.0),
}


def solve(name: str, n: int) -> tuple[float, float]:
    """The time of a solve on n³ points, and its relative error at those points."""
    problem, low, side = PROBLEMS[name]
    t = low + (np.arange(n, dtype=np.float64) + 0.5) * side / n
    exact, source = problem(t[:, None, None], t[:, None], t)
    found, seconds = Convolution((n,) * 3, truncated_kernel(n, side)).timed(source, runs=4)
    return seconds, float(np.linalg.norm(found - exact) / np.linalg.norm(exact))
