"""Fits the constants of src/base/fitted.rs again, each as its comment says."""

import argparse
import functools
import json
import math
import os
import random
import re
import struct
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

RECIPE = re.compile(r"(Least|Most|Fastest) for `([^`]+)`\.\s+(\w+) = ([\d.e-]+);")
# How far beyond the present value a search for the most goes.
REACH = 64


@dataclass
class Constant:
    kind: str
    probe: list[str]
    name: str
    value: float

    def run(self, command: list[str], value: float) -> subprocess.CompletedProcess[str]:
        trial = {**os.environ, f"NEWTONBOX_FIT_{self.name}": repr(value)}
        return subprocess.run(command, env=trial, capture_output=True, text=True, check=False)


@functools.cache
def executables(*arguments: str) -> dict[str, str]:
    """Builds with Cargo, and finds what it made by name."""
    lines = subprocess.check_output(["cargo", *arguments, "--message-format=json"], text=True)
    made = [entry for entry in map(json.loads, lines.splitlines()) if entry.get("executable")]
    return {entry["target"]["name"]: entry["executable"] for entry in made}


def edge(constant: Constant, steps: int) -> str:
    """Bisects between the present value and one that is far less safe."""
    tests, *filters = constant.probe
    command = [executables("test", "--no-run")[tests], *filters]
    if ": test" not in subprocess.check_output([*command, "--list"], text=True):
        raise SystemExit(f"{constant.name}: no test matches {filters}")

    def value(step: int) -> float:
        way = step / 2**steps
        return constant.value * (1 - way if constant.kind == "Least" else math.pow(REACH, way))

    holds, fails = 0, 2**steps
    while fails - holds > 1:
        middle = (holds + fails) // 2
        passed = constant.run(command, value(middle)).returncode == 0
        holds, fails = (middle, fails) if passed else (holds, middle)
    if holds == 0 and constant.run(command, constant.value).returncode != 0:
        return "fails as it is"
    limit = "as far as was tried" if fails == 2**steps else f"fails at {value(fails):.3g}"
    return f"holds at {value(holds):.3g}, {limit}"


def write_inputs(folder: Path) -> dict[str, str]:
    """Random cell averages, and points among them."""
    rng, side = random.Random(0), 48
    header = f"{{'descr': '<f8', 'fortran_order': False, 'shape': {(side,) * 3}}}\n".encode()
    values = struct.pack(f"<{side**3}d", *(rng.random() for _ in range(side**3)))
    (folder / "f.npy").write_bytes(
        b"\x93NUMPY\1\0" + struct.pack("<H", len(header)) + header + values
    )
    inputs = {"ARRAY": f"{folder}/f.npy -o {folder}/u.csv"}
    # For the tree code, for where the multipole method takes over, and for that.
    for name, count in {"POINTS": 3000, "SOME": 17_000, "MANY": 120_000}.items():
        points = (",".join(str(side * rng.random()) for _ in range(3)) for _ in range(count))
        (folder / f"{name}.csv").write_text("\n".join(["x,y,z", *points]))
        inputs[name] = f"{folder}/{name}.csv"
    return inputs


def times(constant: Constant) -> str:
    """The least of three times for each of five values, over that for the present one."""
    program = executables("build", "--release", "-p", "newtonbox-cli")["newtonbox"]
    step = 2 if constant.value > 1 else 1.25
    values = [constant.value * step**power for power in range(-2, 3)]
    with tempfile.TemporaryDirectory() as folder:
        inputs = write_inputs(Path(folder))
        words = " ".join(inputs.get(word, word) for word in constant.probe).split()

        def seconds(value: float) -> float:
            start = time.perf_counter()
            constant.run([program, *words, "--threads=1"], value).check_returncode()
            return time.perf_counter() - start

        least = list(map(min, *([seconds(value) for value in values] for _ in range(3))))
    return ", ".join(f"{v:.3g}: {t / least[2]:.2f}" for v, t in zip(values, least, strict=True))


def main() -> None:
    recipes = RECIPE.findall(Path("src/base/fitted.rs").read_text())
    constants = {
        name: Constant(kind, probe.split(), name, float(value))
        for kind, probe, name, value in recipes
    }
    parser = argparse.ArgumentParser(prog="bench/fit", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="all by default")
    parser.add_argument("--steps", type=int, default=4, help="of each bisection")
    options = parser.parse_args()
    if unknown := set(options.names) - set(constants):
        parser.error(f"no such constant: {', '.join(sorted(unknown))}")
    for constant in map(constants.__getitem__, options.names or constants):
        found = times(constant) if constant.kind == "Fastest" else edge(constant, options.steps)
        print(f"{constant.name} = {constant.value:g}; {found}", flush=True)


if __name__ == "__main__":
    main()
