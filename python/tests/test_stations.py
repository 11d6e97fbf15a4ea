"""Plans for fixed points: their values, their adjoints, and SciPy's use of them."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import LinearOperator, aslinearoperator, lsqr

import newtonbox
from newtonbox import (
    AccuracyWarning,
    Field,
    LatticePlan,
    Prisms,
    SingularityWarning,
    StationPlan,
    Tree,
)

CUBE = np.array([(0.0, 1.0)] * 3)
# u at the centre of the unit square, for f = 1 and u = 0 on its sides.
SQUARE = 0.0736713532815138


def noise(*shape, seed=8):
    return np.random.default_rng(seed).random(shape)


def assert_transposes(forward, adjoint, source):
    result = forward(source)
    weights = noise(*result.shape, seed=9)
    sums = adjoint(weights)
    assert sums.shape == source.shape
    bound = 1e-13 * np.linalg.norm(result) * np.linalg.norm(weights)
    assert abs(np.vdot(result, weights) - np.vdot(source, sums)) <= bound


def test_the_same_cells_as_prisms_as_a_tree_and_as_an_array():
    shape, origin = (4, 3, 5), np.array([1.0, -2.0, 0.5])
    prisms = Prisms.from_edges(
        [o + np.arange(n + 1) / 2 for o, n in zip(origin, shape, strict=True)]
    )
    f, points = noise(*shape), origin + 3 * noise(6, 7, 3)
    integrals = newtonbox.box_potential, newtonbox.box_gradient, newtonbox.box_hessian
    each = [integral(prisms.bounds[:, None, None], points) for integral in integrals]
    matrix = np.concatenate([each[0][..., None], *each[1:]], axis=-1) / (4 * np.pi)
    exact, weights = np.tensordot(f.ravel(), matrix, 1), noise(6, 7, 10)
    for bodies, source in [
        (prisms, f.ravel()),
        (Tree.dense(shape, 0.5, origin=origin), f.reshape(-1, 1)),
        (LatticePlan(shape, 0.5, origin=origin), f),
    ]:
        plan = StationPlan(bodies, points, gradient=True, hessian=True, tolerance=1e-10, threads=2)
        assert plan.components == ("u", "x", "y", "z", "xx", "xy", "xz", "yy", "yz", "zz")
        assert plan.shape == (420, 60)
        assert_allclose(plan.apply(source), exact, rtol=0, atol=1e-10)
        assert_allclose(plan.adjoint(weights).ravel(), np.tensordot(matrix, weights, 3), atol=1e-9)
        assert_transposes(plan.apply, plan.adjoint, source)


def test_polynomials_and_boundaries():
    tree = Tree.dense((4, 4), 0.25)
    f, points = tree.project(lambda x, y: x * y, 2), noise(20, 2)
    plan = StationPlan(tree, points, degree=2, tolerance=1e-10)
    assert_allclose(
        plan.apply(f), newtonbox.box_potential(CUBE[:2], points, (1, 1)) / (2 * np.pi), atol=1e-11
    )
    assert_transposes(plan.apply, plan.adjoint, noise(16, 6))
    for bodies, ones in [
        (tree.with_boundary("dirichlet", 0, 1), np.ones((16, 1))),
        (LatticePlan((5, 8), (1 / 5, 1 / 8), boundary="dirichlet"), np.ones((5, 8))),
    ]:
        plan = StationPlan(bodies, [[0.5, 0.5], [0.1, 0.7]], tolerance=1e-10)
        assert_allclose(plan.apply(ones)[0], SQUARE, rtol=1e-10)
        assert_transposes(plan.apply, plan.adjoint, noise(*ones.shape))


def test_vectors_with_their_components_apart_or_together():
    m, points, tree = noise(2, 2, 2, 3), 2 * noise(15, 3), Tree.dense((2, 2, 2), 0.5)
    prisms, apart = Prisms.from_edges([[0, 0.5, 1]] * 3), list(np.moveaxis(m, -1, 0))
    fields = [Field(tree, component.reshape(8, 1)) for component in apart]
    for quantity in "magnetisation", "vorticity":
        exact = prisms.field_at(m, points, quantity=quantity, tolerance=1e-12)
        for plan, together, components in [
            (StationPlan(prisms, points, quantity=quantity), m.reshape(8, 3), apart),
            (StationPlan(tree, points, quantity=quantity), m.reshape(8, 3, 1), fields),
            (StationPlan(LatticePlan((2, 2, 2), 0.5, quantity=quantity), points), m, apart),
        ]:
            assert np.linalg.norm(plan.apply(together) - exact) < 1e-6 * np.linalg.norm(exact)
            assert_array_equal(plan.apply(components), plan.apply(together))
            assert_transposes(plan.apply, plan.adjoint, together)


def test_operators_for_components_and_directions():
    surface, points = noise(4, 3), 3 * noise(2, 9, 3)
    surface[1, 1] = np.nan
    layer = Prisms.from_layer([np.arange(5), np.arange(4)], surface, 0.5)
    plan, f = StationPlan(layer, points, gradient=True, hessian=True), noise(11)
    result, directions = plan.apply(layer.expand(f)), noise(2, 9, 3, seed=1)
    assert_allclose(result[..., 1:4], layer.gradient_at(f, points), atol=1e-7)
    along = (result[..., 1:4] * directions).sum(axis=-1) / np.linalg.norm(directions, axis=-1)
    for component, expected in [
        (None, result),
        ("z", result[..., 3]),
        (["zz", "u"], result[..., [9, 0]]),
        ([3, 0, -4], result[..., 1:4] @ [0.6, 0, -0.8]),
        (directions, along),
    ]:
        operator = plan.operator(component, scale=-7)
        assert isinstance(operator, LinearOperator) and operator.shape == (expected.size, 11)
        assert_allclose(operator @ f, -7 * expected.ravel(), rtol=0, atol=1e-14)
        assert_transposes(operator.matvec, operator.rmatvec, f)
    assert_array_equal(aslinearoperator(plan) @ np.c_[f, f], np.c_[result.ravel(), result.ravel()])
    assert_allclose(lsqr(plan, result.ravel(), atol=1e-12, btol=1e-12)[0], f, rtol=1e-8)


def test_a_station_on_an_edge_spoils_only_the_components_without_a_limit():
    plan = StationPlan(Prisms([CUBE, CUBE + 3]), [0.5, 1, 1], gradient=True, hessian=True)
    with pytest.warns(SingularityWarning, match="1 of 1 points"):
        result = plan.apply([1, 2])
    with pytest.warns(SingularityWarning, match="NaN for 1 prisms") as caught:
        assert_array_equal(np.isnan(plan.adjoint(np.ones(10))), [True, False])
    assert caught[0].filename == __file__
    along = plan.operator("xx")
    assert_array_equal(along @ [1, 2], result[4])
    assert_transposes(along.matvec, along.rmatvec, np.array([1.0, 2.0]))


def test_what_cancels_gets_a_warning_or_in_one_call_more_digits():
    prisms, points = Prisms.from_edges([np.linspace(0, 1, 11)] * 3), 3 + noise(300, 3)
    matrix = newtonbox.box_potential(prisms.bounds, points[:, None]) / (4 * np.pi)
    left, _, right = np.linalg.svd(matrix, full_matrices=False)
    weights, f, fainter = left[:, 4], right[4], right[12]
    plan = StationPlan(prisms, points, tolerance=1e-3)
    for apply, given, exact in (
        (plan.apply, f, matrix @ f),
        (plan.operator("u").matvec, f, matrix @ f),
        (plan.adjoint, weights, weights @ matrix),
        (plan.operator("u").rmatvec, weights, weights @ matrix),
    ):
        with pytest.warns(AccuracyWarning, match="estimated at") as caught:
            error = np.linalg.norm(apply(given) - exact) / np.linalg.norm(exact)
        told = float(str(caught[0].message).split("estimated at ")[1].split()[0])
        assert error / 3 < told < 3 * error
    u, exact = prisms.potential_at(fainter, points, tolerance=1e-3)[0], matrix @ fainter
    assert np.linalg.norm(u - exact) < 1e-3 * np.linalg.norm(exact)


def test_threads_may_share_a_plan_and_change_no_bit():
    prisms, points = Prisms.from_edges([np.geomspace(1, 9, 13)] * 3), 9 * noise(700, 3)
    one, three = (StationPlan(prisms, points, tolerance=1e-3, threads=n) for n in (1, 3))
    sources, weights = noise(3, 1728), noise(700)
    with ThreadPoolExecutor(3) as pool:
        assert_array_equal(list(pool.map(three.apply, sources)), list(map(one.apply, sources)))
    assert_array_equal(three.adjoint(weights), one.adjoint(weights))


def test_bad_input():
    cube, at, array = Prisms(CUBE), noise(2, 3), LatticePlan((2, 2, 2), 1)
    plan, tree = StationPlan(cube, at, gradient=True), Tree.dense((2, 2, 2), 1)
    for call, words in [
        (lambda: StationPlan(cube, at, degree=1), "only a tree"),
        (lambda: StationPlan(tree, at, degree=12), "degree"),
        (lambda: StationPlan(cube, at, potential=False), "neither u"),
        (lambda: StationPlan(cube, at[:, :2]), "points"),
        (lambda: StationPlan(array, at, quantity="vorticity"), "holds a density"),
        (lambda: StationPlan(LatticePlan((2, 2, 2), 1, data="samples"), at), "averages"),
        (lambda: StationPlan(tree.with_boundary("dirichlet", 0, 2), -at), "wall"),
        (lambda: StationPlan(tree, at).apply(np.ones((8, 4))), "degree 1"),
        (lambda: StationPlan(array, at).apply(np.ones(8)), "shape"),
        (lambda: plan.adjoint(np.ones(8)), r"needs \(2, 4\)"),
        (lambda: plan.adjoint(np.full((2, 4), np.nan)), "NaN"),
        (lambda: plan.matvec([1, 2]), "shape"),
        (lambda: plan.operator("zz"), "not 'zz'"),
        (lambda: plan.operator(["x", "x"]), "twice"),
        (lambda: plan.operator([0, 0, 0]), "not zero"),
        (lambda: plan.operator(np.ones((3, 3))), r"\(2, 3\)"),
        (lambda: plan.operator(scale=np.inf), "finite"),
        (lambda: StationPlan(cube, at).operator([0, 0, 1]), "not 'x'"),
    ]:
        with pytest.raises(ValueError, match=words):
            call()
    with pytest.raises(TypeError, match="Prisms, a Tree or a LatticePlan"):
        StationPlan(CUBE, at)
