import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse.linalg import aslinearoperator
from scipy.special import erf, exp1

import newtonbox

S = 0.1
POINTS = np.random.default_rng(4).uniform(-0.4, 0.4, (5, 8, 3))


def gaussian(*coordinates):
    return np.exp(-sum(x**2 for x in coordinates) / S**2)


def test_adaptive_gaussian_in_space():
    solution = newtonbox.solve_adaptive(gaussian, [-1, -1, -1], 2, tolerance=1e-8)
    charge, r = (np.sqrt(np.pi) * S) ** 3, np.linalg.norm(POINTS, axis=-1)
    assert solution.tolerance_met
    assert solution.charge == pytest.approx(charge, rel=1e-7)
    assert solution.energy == pytest.approx(charge**2 / (2 * S * (2 * np.pi) ** 1.5), rel=1e-7)
    assert_allclose(solution.potential(POINTS), charge * erf(r / S) / (4 * np.pi * r), rtol=1e-6)
    u, gradient = solution.source.potential_at([0, 0, 100], tolerance=1e-8)
    assert_allclose([u, -100 * gradient[2]], charge / (400 * np.pi), rtol=1e-7)


def test_adaptive_gaussian_in_the_plane():
    solution = newtonbox.solve_adaptive(gaussian, (-1, -1), 2, tolerance=1e-10, hints=[0, 0])
    points = POINTS[..., :2]
    square = (points**2).sum(axis=-1)
    u = -(S**2) / 4 * (np.log(square) + exp1(square / S**2))
    slope = S**2 / 2 * np.expm1(-square / S**2) / square
    assert_allclose(solution.potential(points), u, rtol=1e-8)
    assert_allclose(solution.potential.gradient(points), slope[..., None] * points, atol=1e-8)


def test_a_jump_ends_at_the_limit_with_a_warning():
    with pytest.warns(newtonbox.AccuracyWarning, match="limit"):
        solution = newtonbox.solve_adaptive(
            lambda x, y: x < y / 3, (0, 0), 1, tolerance=1e-12, max_depth=6
        )
    assert not solution.tolerance_met
    assert solution.charge == pytest.approx(1 / 6, rel=1e-2)


def interrupted(x, y):
    raise KeyboardInterrupt("stop")


@pytest.mark.parametrize(
    ("f", "error", "words"),
    [
        (interrupted, KeyboardInterrupt, "stop"),
        (lambda x, y: np.where(x > 0.5, np.nan, y), ValueError, "NaN or infinite at"),
        (lambda x, y: x[1:], ValueError, "shape"),
        (lambda x, y: 1j * x, TypeError, "real numbers"),
        (lambda x, y: None, TypeError, "real numbers"),
        (lambda x: x, TypeError, "argument"),
    ],
)
def test_a_failing_function_raises(f, error, words):
    with pytest.raises(error, match=words):
        newtonbox.solve_adaptive(f, (0, 0), 1)
    with pytest.raises(error, match=words):
        newtonbox.Tree.dense((2, 2), 1).project(f, 1)


def test_leaves_of_two_sizes_give_the_energy_of_a_box_and_a_transpose():
    indices = [[1, 0], [0, 0], [0, 1], [1, 0], [1, 1]]
    tree = newtonbox.Tree.from_leaves(indices, 1, levels=[0, 1, 1, 1, 1], origin=(0, 1))
    assert_allclose(tree.bounds()[0][2], [0, 1.5])
    source, plan = tree.project(lambda x, y: y, 1), newtonbox.Plan(tree, 1, tolerance=1e-11)
    box = [(0, 2), (1, 2)]
    exact = newtonbox.box_interaction(box, box, (0, 1), (0, 1)) / (4 * np.pi)
    assert source.energy(plan.solve(source)) == pytest.approx(exact, rel=1e-10)
    operator, identity = aslinearoperator(plan), np.eye(15)
    assert_allclose(operator.T @ identity, (operator @ identity).T, atol=1e-11)


def test_a_fitted_plan_meets_the_tolerance_and_refuses_a_rough_source():
    tree = newtonbox.Tree.dense((64, 64), 1 / 64)
    source = tree.project(lambda x, y: 1, 0)
    plan = newtonbox.Plan(tree, 0, tolerance=1e-10, typical=source)
    exact = (25 - 4 * np.pi - 4 * np.log(2)) / (48 * np.pi)
    assert source.energy(plan.solve(source)) == pytest.approx(exact, rel=1e-10)
    checkerboard = (-1.0) ** np.indices((64, 64)).sum(axis=0).reshape(-1, 1)
    with pytest.raises(newtonbox.TooRoughError, match="rough"):
        plan.solve(checkerboard)
    with pytest.raises(ValueError, match="degree 0"):
        newtonbox.Plan(tree, 1, typical=source)


def test_many_points_keep_their_places():
    field = newtonbox.Tree.dense((2, 2), 0.5).project(lambda x, y: x * y, 2)
    points = np.random.default_rng(9).random((10_000, 2))
    assert_allclose(field(points), points.prod(axis=1), atol=1e-14)
    assert_allclose(field.gradient(points), points[:, ::-1], atol=1e-13)
    points[9000] = 2
    with pytest.raises(ValueError, match="point 9000 lies"):
        field(points)


def test_large_arrays_are_converted_checked_and_summed_in_full():
    tree = newtonbox.Tree.dense((1100, 1000), 1)
    numbers = np.random.default_rng(10).integers(0, 9, (3, len(tree)), "i1").T
    field = newtonbox.Field(tree, numbers)
    assert np.array_equal(field.coefficients, numbers)
    assert field.integral() == numbers[:, 0].sum()
    assert field.energy(field) == (numbers**2).sum() / 2
    points = np.stack([numbers[:, :2], numbers[:, 1:]])
    assert np.array_equal(field(points), field(points.astype(float, order="C")))
    field.coefficients[-1, -1] = np.nan
    with pytest.raises(ValueError, match="NaN"):
        newtonbox.Field(tree, field.coefficients)


def test_bad_trees_and_fields_raise():
    tree = newtonbox.Tree.dense((2, 2), 1)
    constant = tree.project(lambda x, y: 1, 0)
    for call, words in [
        (lambda: newtonbox.Tree.from_leaves([[0, 0], [0, 0]], 1), "overlap"),
        (lambda: newtonbox.Tree.from_leaves([[0, 0]], 1, levels=-256), "level"),
        (lambda: newtonbox.Tree.dense((10**6, 10**6), 1), "too many"),
        (lambda: newtonbox.Field(tree, np.ones((4, 2))), "modes"),
        (lambda: constant([5, 5]), "no cell"),
        (lambda: constant([1, 1, 1]), "shape"),
        (lambda: constant.potential_at([np.nan, 1]), "NaN"),
        (lambda: newtonbox.Plan(tree, 1).solve(constant), "degree 0"),
        (lambda: newtonbox.Plan(newtonbox.Tree.dense((2, 2), 3), 0).solve(constant), "another"),
    ]:
        with pytest.raises(ValueError, match=words):
            call()


def test_parallel_sampling_uses_other_threads_and_changes_no_bit():
    callers = set()

    def f(x, y):
        callers.add(threading.get_ident())
        return np.exp(-90 * (x * x + y * y))

    serial = newtonbox.solve_adaptive(f, [-1, -1], 2, degree=3)
    projected = serial.source.tree.project(f, 2)
    assert callers == {threading.get_ident()}
    callers.clear()
    options = {"parallel": True, "threads": 3}
    parallel = newtonbox.solve_adaptive(f, [-1, -1], 2, degree=3, **options)
    assert np.array_equal(parallel.potential.coefficients, serial.potential.coefficients)
    again = serial.source.tree.project(f, 2, **options)
    assert np.array_equal(again.coefficients, projected.coefficients)
    assert threading.get_ident() not in callers
    with pytest.raises(ZeroDivisionError):
        newtonbox.solve_adaptive(lambda x, y: 1 / 0, [-1, -1], 2, **options)
