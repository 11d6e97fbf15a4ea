"""Ctrl-C ends a call inside the compiled module, and leaves nothing behind."""

import faulthandler
import gc
import os
import signal
import subprocess
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import newtonbox

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs interval timers and /proc")

CUBE = np.array([(0.0, 1.0)] * 3)


@pytest.fixture(autouse=True)
def watchdog() -> Iterator[None]:
    """Some of these calls would run for hours."""
    faulthandler.dump_traceback_later(600, exit=True, file=sys.__stderr__)
    yield
    faulthandler.cancel_dump_traceback_later()


@contextmanager
def alarms(handler: Callable[[int, FrameType], None]) -> Iterator[None]:
    """Keeps a signal pending nearly all the time."""
    previous = signal.signal(signal.SIGALRM, handler)
    signal.setitimer(signal.ITIMER_REAL, 0.02, 0.02)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


def interrupt(call: Callable[[], object], caller: str) -> None:
    """Interrupts `call` while the function named `caller` waits for the compiled module.

    Python itself handles signals once when a compiled call has returned. Only a second time at the
    same instruction shows that the call was still running.
    """
    looks: Counter[int] = Counter()

    def handler(number: int, frame: FrameType) -> None:
        if frame.f_code.co_name == caller:
            looks[frame.f_lasti] += 1
            if looks[frame.f_lasti] == 2:
                raise KeyboardInterrupt

    threads = set(os.listdir("/proc/self/task"))
    with alarms(handler), pytest.raises(KeyboardInterrupt):
        call()
    # The system lists a thread for a moment after its end.
    for _ in range(100):
        if set(os.listdir("/proc/self/task")) <= threads:
            return
        time.sleep(0.01)
    pytest.fail("a thread outlived the call")


def noise(*shape: int) -> np.ndarray:
    return np.random.default_rng(6).random(shape)


def test_trees_and_set_up() -> None:
    tree = newtonbox.Tree.dense((8, 8, 8), 1)
    # This displaces any matrices that an earlier test has left to share.
    newtonbox.Plan(tree, 0, tolerance=1e-3)
    gc.collect()
    interrupt(lambda: newtonbox.Tree.dense((512, 512, 512), 1), "dense")
    interrupt(lambda: newtonbox.Plan(tree, 7, tolerance=1e-12, threads=1), "__init__")
    interrupt(lambda: newtonbox.LatticePlan((320, 320, 320), 1, gradient=True), "__init__")
    assert newtonbox.Plan(tree, 0).solve(np.ones((512, 1))).integral() > 0


def test_sampling() -> None:
    tree = newtonbox.Tree.dense((100, 100, 100), 1)
    # Any exception from f ends these, so there is no need to aim the signal.
    for call in [
        lambda: tree.project(lambda x, y, z: np.sin(50 * x), 3),
        lambda: newtonbox.solve_adaptive(lambda x, y, z: x < y * z, (0, 0, 0), 1, tolerance=1e-12),
    ]:
        threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
        with pytest.raises(KeyboardInterrupt):
            call()


def test_the_solves_within_refinement() -> None:
    def f(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        return np.exp(-30 * (x * x + y * y + z * z))

    interrupt(
        lambda: newtonbox.solve_adaptive(f, (-1, -1, -1), 2, tolerance=1e-12), "solve_adaptive"
    )


def test_a_plan_gives_the_same_bits_afterwards() -> None:
    tree = newtonbox.Tree.dense((36, 36, 36), 1)
    plan, source = newtonbox.Plan(tree, 11, tolerance=1e-3, threads=1), noise(len(tree), 364)
    expected = plan.matvec(source.ravel())
    interrupt(lambda: plan.solve(source), "_apply")
    assert_array_equal(plan.matvec(source.ravel()), expected)


def test_a_lattice_plan_gives_the_same_bits_afterwards() -> None:
    f = noise(256, 256, 256)
    plan = newtonbox.LatticePlan(f.shape, 1, threads=1)
    expected = plan.solve(f).potential
    interrupt(lambda: plan.solve(f), "_solve")
    assert_array_equal(plan.solve(f).potential, expected)


def test_points() -> None:
    field = newtonbox.Field(newtonbox.Tree.dense((8, 8, 8), 1 / 8), noise(512, 364))
    plan, points = newtonbox.LatticePlan((8, 8, 8), 1 / 8, data="samples"), noise(5_000_000, 3)
    interrupt(lambda: field.potential_at(points, tolerance=1e-12, threads=3), "evaluate")
    interrupt(lambda: plan.potential_at(noise(8, 8, 8), points), "potential_at")
    interrupt(lambda: newtonbox.field_at([field] * 3, points, quantity="magnetisation"), "evaluate")
    interrupt(lambda: field(points), "__call__")
    interrupt(lambda: field.gradient(points), "gradient")


def test_prisms_and_stations() -> None:
    # Each of these prisms is near each point, so that no expansion helps.
    prisms, points = newtonbox.Prisms(CUBE + noise(20_000, 3, 1)), 2 * noise(20_000, 3)
    interrupt(lambda: prisms.gradient_at(1, points, threads=2), "evaluate")
    plan = newtonbox.StationPlan(prisms, points, threads=2)
    interrupt(lambda: plan.apply(1), "_forward")
    interrupt(lambda: plan.adjoint(np.ones(20_000)), "rmatvec")


def test_box_integrals() -> None:
    boxes, points = CUBE + noise(5000, 3, 1), noise(3_000_000, 3)
    interrupt(lambda: newtonbox.box_potential(CUBE, points, (4, 4, 3)), "_at_points")
    interrupt(
        lambda: newtonbox.box_gradient(boxes[:, None], points[:5000], (4, 4, 3)), "_at_points"
    )
    interrupt(lambda: newtonbox.box_hessian(CUBE, points, (4, 4, 3)), "_at_points")
    needle = np.array([1, 1e-20, 1e-40])
    interrupt(
        lambda: newtonbox.box_gradient(CUBE * needle[:, None], points[:1000] * needle, (4, 4, 3)),
        "_at_points",
    )
    interrupt(lambda: newtonbox.box_interaction(boxes[:, None], boxes, (1, 1, 1)), "_between")
    interrupt(lambda: newtonbox.box_interaction_gradient(boxes[:, None], boxes), "_between")


def test_a_handler_that_returns_lets_the_call_go_on_and_may_use_the_library() -> None:
    points, values = noise(50_000, 3), []
    expected = newtonbox.box_potential(CUBE, points, (4, 4, 3))
    with alarms(lambda *_: values.append(newtonbox.box_potential(CUBE, points[0], (4, 4, 3)))):
        assert_array_equal(newtonbox.box_potential(CUBE, points, (4, 4, 3)), expected)
    assert set(values) == {expected[0]}


def test_python_can_exit_while_a_daemon_thread_is_in_a_call() -> None:
    script = """
import newtonbox, threading, time
tree = newtonbox.Tree.dense((8, 8, 8), 1)
threading.Thread(target=lambda: newtonbox.Plan(tree, 7, tolerance=1e-12), daemon=True).start()
time.sleep(0.3)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
