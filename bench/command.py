"""Runs the newtonbox command, and reads its summary."""

import json
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]


@dataclass
class Run:
    """What the command reports."""

    cells: int
    solve: float
    setup: float
    memory: float
    relative_error: float
    error: float
    source_error: float


def run(command: Path, arguments: list[str], threads: int, repeat: int) -> Run:
    flags = ["--json", f"--threads={threads}", f"--repeat={repeat}"]
    summary = json.loads(subprocess.check_output([command, *arguments, *flags]))
    keys = ["solve_seconds", "setup_seconds", "peak_memory_bytes", "relative_error", "error"]
    values = [summary.get(key) or np.nan for key in [*keys, "source_error"]]
    return Run(summary["cells"], *values)


def demo(command: Path, case: str, threads: int = 1, repeat: int = 7) -> Run:
    return run(command, ["demo", *case.split()], threads, repeat)


def solve(command: Path, values: Array, flags: str, threads: int, repeat: int) -> Run:
    """`{folder}` in the flags stands for a temporary one."""
    spacing = [] if "--spacing" in flags else ["--spacing=1"]
    with tempfile.TemporaryDirectory() as folder:
        np.save(f"{folder}/f.npy", values)
        more = flags.format(folder=folder).split()
        arguments = ["solve", f"{folder}/f.npy", "-o", f"{folder}/u.npy", *spacing, *more]
        return run(command, arguments, threads, repeat)
