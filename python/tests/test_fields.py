"""Derivatives, several densities and vector fields: on trees, at points and for boxes."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import newtonbox
from newtonbox import AccuracyWarning, Field, Plan, SingularityWarning, Tree

CUBE = np.array([(0.0, 1.0)] * 3)
DIAGONAL = [0, 3, 5]
# ∂²/∂z² of the unit cube's ∫1/r just above its top: the solid angles of two faces.
ABOVE_A_FACE = 2 * np.pi - 4 * np.arcsin(0.2)


def noise(*shape):
    return np.random.default_rng(3).standard_normal(shape)


def cube(value=1.0):
    return Field(Tree.dense((4, 4, 4), 0.25), np.full((64, 1), value))


def test_boxes_give_demagnetising_factors_and_the_dipole_limit():
    film = np.array([(0, 500), (0, 125), (0, 3)])
    factors = newtonbox.box_interaction_hessian(film, film) / (-4 * np.pi * 500 * 125 * 3)
    aharoni = [0.009179670364539, 0.038176123052828, 0.952644206582633]
    assert_allclose(factors[DIAGONAL], aharoni, rtol=1e-12)
    offsets = np.array([[2e5, 3e5, 6e5], [-6e5, 2e5, 3e5]])
    dipoles = [(3 * np.outer(r, r) / 49e10 - np.eye(3))[np.triu_indices(3)] for r in offsets]
    found = newtonbox.box_interaction_hessian(CUBE + offsets[..., None], CUBE)
    assert_allclose(found * 7e5**3, dipoles, atol=1e-12)


def test_a_box_at_points_in_a_batch_and_one_by_one():
    points = [[0.5, 0.5, 1], [0.2, 0.7, 0.4]]
    assert_allclose(newtonbox.box_hessian(CUBE, points)[0, 5], ABOVE_A_FACE, rtol=1e-14)
    batch = newtonbox.box_hessian(CUBE, points, (1, 0, 2))
    assert_allclose(batch[:, DIAGONAL].sum(-1), [0, -4 * np.pi * 0.2 * 0.16], atol=1e-13)
    assert_allclose(newtonbox.box_hessian([CUBE, CUBE], points, (1, 0, 2)), batch, atol=1e-13)
    assert_allclose(newtonbox.box_hessian(CUBE[:2], [0.5, 0.5]), [-np.pi, 0, -np.pi], atol=1e-14)
    for source in CUBE, [CUBE, CUBE]:
        with pytest.warns(SingularityWarning, match="1 of 2 points") as caught:
            found = newtonbox.box_hessian(source, [[0.5, 0.5, 0.5], [0.3, 1, 1]])
        assert np.isnan(found[1, 4]) and caught[0].filename == __file__


def test_the_derivatives_of_a_rough_source():
    tree = Tree.dense((4, 3, 2), 0.25)
    f = Field(tree, noise(24, 4))
    plan = Plan(tree, 1, tolerance=1e-8, gradient=True, hessian=True)
    found = plan.solve_all(f)
    assert (found.potential.degree, found.gradient[2].degree, found.hessian[5].degree) == (3, 2, 1)
    assert_allclose(
        sum(found.hessian[i].coefficients for i in DIAGONAL), -f.coefficients, atol=1e-8
    )
    assert_array_equal(plan.solve(f).coefficients, found.potential.coefficients)
    assert_array_equal(
        plan.matvec(f.coefficients.ravel()), found.potential.coefficients[:, :4].ravel()
    )
    assert found.hessian(np.full((7, 1, 3), 0.1)).shape == (7, 1, 6)
    assert (found.field, found.energy) == (None, None)


def test_several_densities_apart_or_interleaved_match_box_integrals():
    tree, f = Tree.dense((4, 3, 2), 0.25), noise(24, 2, 1)
    plan = Plan(tree, 0, tolerance=1e-8, potential=False, gradient=True, hessian=True)
    boxes = tree.bounds()[0][..., None] + [0, 0.25]
    pairs = boxes[:, None], boxes
    exact = [newtonbox.box_interaction_gradient(*pairs), newtonbox.box_interaction_hessian(*pairs)]
    exact = np.einsum("tsc,sd->dct", np.concatenate(exact, -1), f[..., 0]) * 16 / np.pi
    for sources in f, [f[:, 0], Field(tree, f[:, 1])]:
        found = plan.solve_many(sources)
        means = [[c.coefficients[:, 0] for c in one.gradient + one.hessian] for one in found]
        assert_allclose(means, exact, atol=1e-9)
        assert found[0].potential is None
    assert plan.solve_many([]) == []


def test_a_magnetised_cube():
    z = cube(3)
    zero = Field(z.tree, 0 * z.coefficients)
    plan = Plan(z.tree, 0, tolerance=1e-8, quantity="magnetisation")
    for source in (zero, zero, z), np.tile([[0], [0], [3]], (64, 1, 1)):
        found = plan.solve_all(source)
        assert_allclose([*found.field.integral(), found.energy], [0, 0, -1, 1.5], atol=1e-8)
    points = [[0.5, 0.5, 0.5], [0.5, 0.5, 1]] * 20 + [[0.3, 1, 1]]
    with pytest.warns(SingularityWarning, match="1 of 41"):
        h = newtonbox.field_at([zero, zero, z], points, quantity="magnetisation", tolerance=1e-10)
    assert_allclose(h[38:40], [[0, 0, -1], [0, 0, 0.75 * ABOVE_A_FACE / np.pi]], atol=1e-10)


def test_the_hessian_at_points_does_not_depend_on_the_threads():
    f, points = cube(), noise(5, 9, 3)
    u, gradient, hessian = f.potential_at(points, tolerance=1e-10, hessian=True, threads=3)
    for found, exact in [
        (u, newtonbox.box_potential),
        (gradient, newtonbox.box_gradient),
        (hessian, newtonbox.box_hessian),
    ]:
        assert_allclose(4 * np.pi * found, exact(CUBE, points), atol=1e-10)
    assert_array_equal(f.potential_at(points, tolerance=1e-10, hessian=True, threads=1)[2], hessian)
    assert f.potential_at(np.empty((0, 3)), hessian=True)[2].shape == (0, 6)
    with pytest.warns(SingularityWarning):
        f.potential_at([1, 1, 1], hessian=True)


def test_a_gaussian_vortex_with_a_fitted_plan():
    found = newtonbox.solve_adaptive(
        lambda x, y: np.exp(-x * x - y * y), (-6, -6), 12, tolerance=1e-11, gradient=True
    )
    omega, points = found.source, noise(40, 2)
    squares = np.sum(points**2, axis=-1, keepdims=True)
    gradient = np.expm1(-squares) / (2 * squares) * points
    assert found.hessian is None
    assert_allclose(found.gradient(points), gradient, atol=1e-8)
    velocity = gradient[:, ::-1] * [1, -1]
    plan = Plan(omega.tree, omega.degree, tolerance=1e-8, quantity="vorticity", typical=omega)
    assert_allclose(plan.solve_all(omega).field(points), velocity, atol=1e-8)
    at_points = newtonbox.field_at(omega, points, quantity="vorticity", tolerance=1e-8)
    assert_allclose(at_points, velocity, atol=1e-8)
    rough = np.zeros_like(omega.coefficients)
    rough[:, -1] = 1
    with pytest.raises(newtonbox.TooRoughError):
        plan.solve_all(rough)


def test_a_periodic_shear_flow_with_its_typical_components_apart():
    tree = Tree.dense((2, 2, 2), 0.5).with_boundary("periodic", 0, 1)
    zero, sheet = np.zeros((8, 1)), np.repeat([[4.0], [-4.0]], 4, axis=0)
    plan = Plan(tree, 0, quantity="vorticity", typical=[zero, zero, sheet])
    found = plan.solve_all([zero, zero, sheet])
    # v is a triangle wave along y, with the slope ω and the mean 0.
    assert_allclose(found.field([0.4, 0.2, 0.7]), [0, 0.6, 0], atol=1e-6)
    assert_allclose(found.energy, 1 / 6, rtol=1e-6)


def test_a_field_that_cancels_warns():
    # M = (1, 0) times a function of y has no poles on a periodic strip, so H is 0.
    tree = Tree.dense((8, 8), 1).with_boundary(["periodic", "free"], 0, 8)
    m = [Field(tree, np.tile(noise(8, 1), (8, 1))), Field(tree, np.zeros((64, 1)))]
    with pytest.warns(AccuracyWarning, match="in the field"):
        found = Plan(tree, 0, quantity="magnetisation").solve_all(m)
    assert found.approximation > 1e-6 and abs(found.field([2.2, 3.3])).max() < 1e-6
    with pytest.warns(AccuracyWarning, match="in the field"):
        newtonbox.field_at(m, 4 + noise(40, 2), quantity="magnetisation")


def test_components_are_not_copied():
    tree = Tree.dense((256, 256), 1)
    plan, m = Plan(tree, 0, tolerance=1e-3, quantity="magnetisation"), noise(2, len(tree), 1)
    for source in list(m), m.reshape(-1, 2, 1):
        # Only NumPy's own arrays are traced, and the results are the compiled module's.
        tracemalloc.start()
        plan.solve_all(source)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < m[0].nbytes / 2


def test_bad_requests_are_named():
    f = cube()
    tree, plan = f.tree, Plan(f.tree, 0, tolerance=1e-3, quantity="vorticity")
    slopes = Plan(tree, 0, tolerance=1e-3, potential=False, gradient=True)
    for call, cause in [
        (lambda: Plan(tree, 0, quantity="charge"), "quantity is 'charge'"),
        (lambda: Plan(tree, 0, quantity="vorticity", hessian=True), "needs a density"),
        (lambda: Plan(tree, 0, potential=False), "neither u"),
        (lambda: Plan(tree.with_boundary("neumann", 0, 1), 0, quantity="vorticity"), "neumann"),
        (lambda: plan.solve(f), "solve_all"),
        (lambda: plan.solve_many([f, f, f]), "for densities"),
        (lambda: plan.solve_all([f, f]), "3 component"),
        (lambda: plan.solve_all(np.ones((64, 3))), r"needs \(64, components, 1\)"),
        (lambda: plan.solve_all(np.full((64, 3, 1), np.nan)), "NaN"),
        (lambda: plan.solve_all([f, f, cube()]), "another tree"),
        (lambda: slopes.matvec(np.ones(64)), "potential=True"),
        (lambda: newtonbox.field_at(f, [0, 0, 0], quantity="density"), "potential_at"),
        (lambda: newtonbox.field_at(f, [0, 0, 0], quantity="vorticity"), "3 component"),
        (lambda: newtonbox.field_at([f, f, cube()], [0, 0, 0], quantity="vorticity"), "one tree"),
        (lambda: newtonbox.field_at([f] * 3, [0, 0, np.nan], quantity="vorticity"), "NaN"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()
    with pytest.raises(TypeError, match="must be a Field"):
        newtonbox.field_at(np.ones((64, 3, 1)), [0, 0, 0], quantity="vorticity")
