"""Derivatives and vector fields beside the plain solve, and a magnet beside other codes."""

import importlib.util
import math
import time
from pathlib import Path

import numpy as np
from arrays import noise
from command import Array, solve
from ducc0 import fft

FILM = (256, 256, 4)
MAGNET = "--quantity magnetisation --spacing 5e-9,5e-9,3e-9"


def against_the_plain_solve(command: Path) -> None:
    print("| Source | u (ms) | With ∇u | With ∇u and the Hessian | Velocity | Magnetic field |")
    print("|---|---|---|---|---|---|")
    derivatives = "--gradient {folder}/g.npy"
    for name, shape, flags in [
        ("128³ averages", (128,) * 3, "--engine fft"),
        ("128³ averages, periodic", (128,) * 3, "--boundary periodic"),
        ("A tree of 64³ cells, means", (64,) * 3, "--engine fmm"),
        ("A tree of 32³ cells, degree 3", (32, 32, 32, 20), "--data coefficients"),
        ("A tree of 16³ cells, degree 6", (16, 16, 16, 84), "--data coefficients"),
    ]:
        scalar, vector = noise(*shape), noise(*shape, 3)
        cases = [
            (scalar, ""),
            (scalar, derivatives),
            (scalar, derivatives + " --hessian {folder}/h.npy"),
            (vector, "--quantity vorticity"),
            (vector, "--quantity magnetisation"),
        ]
        # The runs take turns, so that a busy moment of the machine spoils no ratio.
        rounds = [
            [solve(command, values, f"{flags} {more}", 1, 4).solve for values, more in cases]
            for _round in range(3)
        ]
        plain, *others = map(min, *rounds)
        ratios = " | ".join(f"{seconds / plain:.2f}" for seconds in others)
        print(f"| {name} | {1e3 * plain:.3g} | {ratios} |", flush=True)


def tensor_convolution_seconds(values: Array, runs: int) -> float:
    """Three transforms each way and a real symmetric tensor between, with ducc0. No transform
    touches rows that are all padding."""
    sources = np.ascontiguousarray(values.transpose(3, 2, 0, 1))
    _, m, n, length = sources.shape
    shape = (fft.good_size(2 * m - 1), fft.good_size(2 * n - 1), length + 1)
    tensor, places = noise(6, *shape), [[0, 1, 2], [1, 3, 4], [2, 4, 5]]
    spectra, (total, term) = np.empty((3, *shape), complex), np.empty((2, *shape), complex)
    padded, result = np.zeros((2, 3, m, n, 2 * length))
    padded[..., :length], least = sources, math.inf
    for _ in range(runs):
        start = time.perf_counter()
        for source, work in zip(padded, spectra, strict=True):
            fft.r2c(source, axes=(2,), out=work[:m, :n])
            work[:m, n:] = 0
            fft.c2c(work[:m], axes=(1,), out=work[:m])
            work[m:] = 0
            fft.c2c(work, axes=(0,), out=work)
        for row, component in zip(places, result, strict=True):
            np.multiply(spectra[0], tensor[row[0]], out=total)
            for j in (1, 2):
                total += np.multiply(spectra[j], tensor[row[j]], out=term)
            fft.c2c(total, axes=(0,), forward=False, out=total)
            fft.c2c(total[:m], axes=(1,), forward=False, out=total[:m])
            fft.c2r(total[:m, :n], axes=(2,), lastsize=2 * length, forward=False, out=component)
        least = min(least, time.perf_counter() - start)
    return least


def magnum_seconds(values: Array, runs: int) -> float:
    """The demagnetising field of magnum.np, in f64 on one thread, once it has been compiled."""
    magnum, torch = map(importlib.import_module, ["magnumnp", "torch"])
    torch.set_num_threads(1)
    state = magnum.State(magnum.Mesh(FILM, (5e-9, 5e-9, 3e-9)))
    state.material = {"Ms": 1.0}
    state.m = torch.tensor(values)
    field, least = magnum.DemagField(), math.inf
    for _ in range(runs):
        start = time.perf_counter()
        field.h(state)
        least = min(least, time.perf_counter() - start)
    return least


def table(command: Path, _: Path) -> None:
    against_the_plain_solve(command)
    values, peers = noise(*FILM, 3), {"ducc0": tensor_convolution_seconds}
    if importlib.util.find_spec("magnumnp"):
        peers["magnum.np"] = magnum_seconds
    else:
        print("\nmagnum.np is left out. To time it: target/bench-venv/bin/pip install magnumnp")
    print("\n| 256 × 256 × 4 magnetised cells | Its time (ms) | Ours | Ours is faster by |")
    print("|---|---|---|---|")
    for name, peer in peers.items():
        before = solve(command, values, MAGNET, 1, 30).solve
        theirs = peer(values, 30)
        ours = min(before, solve(command, values, MAGNET, 1, 30).solve)
        print(f"| {name} | {1e3 * theirs:.3g} | {1e3 * ours:.3g} | {theirs / ours:.2f} |")
