"""The same problems give the same bits from Rust, the command line, C and Python."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import newtonbox

# No grid resolves such samples.
pytestmark = pytest.mark.filterwarnings("ignore::newtonbox.AccuracyWarning")

F = (7 * np.arange(504) % 11 - 4).reshape(9, 8, 7)
PROBLEMS = {"averages": (0.3, 0.3, 0.3), "samples": (1.0, 1.3, 0.8)}


@pytest.fixture
def programs():
    if "NEWTONBOX_PROGRAMS" not in os.environ:
        pytest.skip(".ci/python builds the programs, and names their folder in NEWTONBOX_PROGRAMS")
    return Path(os.environ["NEWTONBOX_PROGRAMS"])


def from_python(data):
    return newtonbox.solve(F, PROBLEMS[data], data=data, tolerance=1e-8)


@pytest.mark.parametrize("program", ["examples/agreement", "agreement-c"])
def test_rust_and_c(programs, program):
    printed = subprocess.check_output([programs / program], text=True)
    assert_array_equal(np.array(printed.split(), float), np.ravel([*map(from_python, PROBLEMS)]))


@pytest.mark.parametrize("data", PROBLEMS)
def test_command_line(programs, tmp_path, data):
    np.save(tmp_path / "f.npy", F)
    spacing = ",".join(map(str, PROBLEMS[data]))
    arguments = f"solve f.npy -o u.npy --data {data} --spacing {spacing} --tolerance 1e-8"
    subprocess.run([programs / "newtonbox", *arguments.split()], cwd=tmp_path, check=True)
    assert_array_equal(np.load(tmp_path / "u.npy"), from_python(data))
