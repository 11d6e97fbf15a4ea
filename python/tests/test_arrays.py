import multiprocessing
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import aslinearoperator, cg
from scipy.special import erf

import newtonbox

WHOLE_NUMBERS = np.random.default_rng(1).integers(0, 100, (5, 6, 7))


def cells(shape, spacing):
    low = np.indices(shape).reshape(len(shape), -1).T * spacing
    return np.stack([low, low + spacing], axis=-1)


@pytest.mark.parametrize("spacing", [(0.3, 0.3, 0.3), (0.2, 0.4, 0.1), (2.0, 3.0)])
def test_averages_match_direct_sums_of_box_integrals(spacing):
    f = np.random.default_rng(2).normal(size=(4, 3, 5)[: len(spacing)])
    boxes = cells(f.shape, spacing)
    scale = 2 * np.pi * (f.ndim - 1) * np.prod(spacing)
    u = newtonbox.box_interaction(boxes[:, None], boxes) @ f.ravel() / scale
    slope = f.ravel() @ newtonbox.box_interaction_gradient(boxes[:, None], boxes) / scale
    solution = newtonbox.LatticePlan(f.shape, spacing, tolerance=1e-8, gradient=True).solve(f)
    assert_allclose(solution.potential.ravel(), u, atol=1e-8 * abs(u).max(), rtol=0)
    assert_allclose(solution.gradient, slope.reshape(*f.shape, -1), atol=1e-8 * abs(slope).max())
    assert solution.energy == pytest.approx(np.prod(spacing) * (f.ravel() @ u) / 2, rel=1e-8)
    assert solution.approximation is None


def test_samples_on_turned_axes_give_the_erf_potential_on_and_off_the_grid():
    axes = np.array([[0.0, 0.2, 0.02], [0.19, 0.03, 0.0], [0.0, 0.0, 0.2]])
    origin = -26.1 * axes.sum(axis=0)
    r = np.linalg.norm(origin + np.moveaxis(np.indices((53, 53, 53)), 0, -1) @ axes, axis=-1)
    plan = newtonbox.LatticePlan(r.shape, axes, origin=origin, data="samples", tolerance=1e-8)
    f = np.exp(-(r**2))
    assert_allclose(plan.solve(f).potential, np.sqrt(np.pi) * erf(r) / (4 * r), atol=5e-9, rtol=0)
    far = np.array([30.0, -40.0, 0.0])
    u, gradient = plan.potential_at(f, far)
    assert u == pytest.approx(np.sqrt(np.pi) / 200, rel=1e-6)
    assert_allclose(gradient, -u * far / 50**2, atol=1e-10)


def unaligned(array):
    return np.frombuffer(b"\0" + array.astype(float).tobytes(), offset=1).reshape(array.shape)


@pytest.mark.parametrize(
    "convert",
    [
        *(lambda a, t=t: a.astype(t) for t in ["u1", ">i2", "u8", "f2", "f4", ">f8", "g", "O"]),
        lambda a: np.asfortranarray(a, float),
        lambda a: a[::-1].astype(float)[::-1],
        lambda a: a.astype(float).repeat(2, axis=2)[..., ::2],
        lambda a: a.tolist(),
        lambda a: a * Fraction(1),
        np.ma.masked_invalid,
        unaligned,
    ],
)
def test_any_dtype_and_layout_gives_the_same_numbers(convert):
    expected = newtonbox.solve(WHOLE_NUMBERS.astype(float), 0.5)
    assert_array_equal(newtonbox.solve(convert(WHOLE_NUMBERS), 0.5), expected)


def test_broadcast_boolean_and_empty_arrays():
    u = newtonbox.solve(np.broadcast_to(True, (4, 4, 4)), 0.25, tolerance=1e-10)
    assert 4 * np.pi * u.mean() == pytest.approx(1.88231264438966, rel=1e-10)
    assert newtonbox.solve(np.empty((0, 3)), 1).shape == (0, 3)


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"f": np.ones(4)}, ValueError, "2 or 3 axes"),
        ({"f": np.ones((2, 2), complex)}, TypeError, "real numbers"),
        ({"f": [["1", "2"]]}, TypeError, "real numbers"),
        ({"f": [[1, None]]}, TypeError, "real numbers"),
        ({"f": [[1, np.nan]]}, ValueError, "NaN"),
        ({"f": np.ma.masked_equal([[1, 2]], 2)}, ValueError, "masked"),
        ({"f": [[1e308, 1e308]], "spacing": 1e3}, OverflowError, "overflows"),
        ({"spacing": -1}, ValueError, "positive"),
        ({"spacing": (1, 1, 1)}, ValueError, "2 numbers"),
        ({"spacing": [[1, 1], [2, 2]]}, ValueError, "parallel"),
        ({"data": "points"}, ValueError, "averages"),
        ({"tolerance": 1e-20}, ValueError, "tolerance"),
        ({"degree": 12}, ValueError, "degree 12"),
        ({"degree": -1}, ValueError, "degree"),
        ({"engine": "gpu"}, ValueError, "engine"),
        ({"engine": "fmm", "data": "samples"}, ValueError, "multipole engine"),
        ({"threads": 0}, ValueError, "threads"),
    ],
)
def test_bad_input_raises(change, error, words):
    with pytest.raises(error, match=words):
        newtonbox.solve(**{"f": np.ones((2, 2)), "spacing": 1, **change})


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells its free memory")
def test_a_plan_that_cannot_fit_is_refused():
    script = """
import newtonbox, resource
resource.setrlimit(resource.RLIMIT_AS, (16 << 30, 16 << 30))
newtonbox.LatticePlan((1000, 1000, 1000), 1)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert re.search(r"MemoryError: .* 3\d{10} bytes", done.stderr)


def test_a_plan_refuses_a_transposed_array():
    with pytest.raises(ValueError, match="shape"):
        newtonbox.LatticePlan((2, 3), 1).solve(np.ones((3, 2)))


def test_any_cells_are_exact_and_unresolved_samples_warn():
    newtonbox.solve(np.eye(5), (1, np.pi), tolerance=1e-12)
    cusp = np.exp(-np.linalg.norm(np.indices((30, 30, 30)) - 15.0, axis=0))
    plan = newtonbox.LatticePlan(cusp.shape, 1, data="samples", gradient=True)
    for call in [
        lambda: newtonbox.solve(cusp, 1, data="samples"),
        lambda: plan.matvec(cusp.ravel()),
        lambda: plan.potential_at(cusp, [15, 15, 17]),
    ]:
        with pytest.warns(newtonbox.AccuracyWarning, match=r"resolve.*e-0[1-3] in u") as caught:
            call()
        assert caught[0].filename == __file__
    with pytest.warns(newtonbox.AccuracyWarning, match="in its gradient"):
        solution = plan.solve(cusp)
    # The potential of exp(-r) is 1 at its centre.
    assert 0.1 < solution.approximation / abs(solution.potential[15, 15, 15] - 1) < 10
    assert solution.gradient_approximation > solution.approximation


def test_a_station_on_flat_cells():
    plan = newtonbox.LatticePlan((100, 100, 4), (1000, 1000, 25))
    _, gradient = plan.potential_at(np.full((100, 100, 4), 2670), [50300, 50700, 100])
    assert -8.38717e-5 * gradient[2] == pytest.approx(11.18679, rel=1e-6)


def test_engines_agree_and_keep_to_a_support():
    f = np.zeros((20, 30))
    f[3:5, 20:26] = 2.5
    expected = newtonbox.LatticePlan(f.shape, 0.5, tolerance=1e-10).solve(f).potential
    for engine in ["fft", "fmm"]:
        plan = newtonbox.LatticePlan(f.shape, 0.5, tolerance=1e-10, engine=engine, support=f != 0)
        assert plan.engine == engine
        assert_allclose(plan.solve(f).potential, expected, atol=1e-10 * abs(expected).max())
        with pytest.raises(ValueError, match="index 0.*support"):
            plan.solve(f + 1)


def test_results_go_into_given_arrays():
    plan = newtonbox.LatticePlan(WHOLE_NUMBERS.shape, (1, 2, 0.3), gradient=True)
    f, u, gradient = WHOLE_NUMBERS * 1.0, np.empty((5, 6, 7)), np.empty((5, 6, 7, 3))
    found, expected = plan.solve(f, out=u, gradient_out=gradient), plan.solve(f)
    assert found.potential is u and found.gradient is gradient
    assert_array_equal(u, expected.potential)
    assert_array_equal(gradient, expected.gradient)
    for wrong, words in [(f, "overlaps"), (u[::-1], "C order"), (u.ravel(), "shape")]:
        with pytest.raises(ValueError, match=words):
            plan.solve(f, out=wrong)
    with pytest.raises(TypeError, match="float64"):
        plan.solve(f, out=u.astype("f4"))


def test_a_plan_is_a_linear_operator():
    operator = aslinearoperator(newtonbox.LatticePlan(WHOLE_NUMBERS.shape, 0.5, tolerance=1e-10))
    f = WHOLE_NUMBERS.ravel()
    recovered, failed = cg(operator, operator @ f, rtol=1e-10)
    assert not failed
    assert_allclose(recovered, f, atol=1e-4)
    assert_allclose(operator.T @ np.stack([f, -f], 1), np.outer(operator @ f, [1, -1]))


@pytest.mark.filterwarnings("ignore::newtonbox.AccuracyWarning")
def test_threads_share_a_plan_and_change_nothing():
    sources = np.random.default_rng(3).normal(size=(4, 40, 50))
    plan = newtonbox.LatticePlan((40, 50), 1, data="samples", threads=3)
    with ThreadPoolExecutor(4) as pool:
        for f, solution in zip(sources, pool.map(plan.solve, sources), strict=True):
            assert_array_equal(solution.potential, newtonbox.solve(f, 1, data="samples", threads=1))


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
def test_a_forked_child_can_solve():
    expected = newtonbox.solve(WHOLE_NUMBERS, 1)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(newtonbox.solve, (WHOLE_NUMBERS, 1)).get(60), expected)


@pytest.fixture
def no_forced_switches():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    yield
    sys.setswitchinterval(interval)


def test_other_threads_run_during_a_solve(no_forced_switches):
    plan, f = newtonbox.LatticePlan((96, 96, 96), 1, threads=1), np.ones((96, 96, 96))
    go, ran = threading.Event(), []
    other = threading.Thread(target=lambda: ran.append(go.wait()))
    other.start()
    go.set()
    # From here on, the other thread runs only if the solve gives up the GIL.
    plan.solve(f)
    assert ran
    other.join()
