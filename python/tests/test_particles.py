"""Particles on trees and arrays, against closed forms, NumPy and explicit images."""

import numpy as np
import pytest

import newtonbox as nb

CUBES = [[0.5, 0.5, 0.5], [1.5, 0.5, 0.5]]
# The unit cube with itself, and the force between two that share a face, with the kernel 1/r.
SELF, FORCE = 1.88231264438966016, 0.92598126055729143


def test_two_cubes_have_their_known_energy_and_force() -> None:
    tree = nb.particle_tree(CUBES, 0.5, width=1, order=1)
    plan = nb.ParticlePlan(tree, 0, width=1, order=1)
    solver = nb.Plan(tree, 0, gradient=True, hessian=True)
    on_tree = solver.solve_all(plan.spread(CUBES, [4 * np.pi, 0]))
    grid = nb.LatticeParticlePlan((2, 1, 1), 1.0, order=1)
    array = nb.LatticePlan((2, 1, 1), 1.0, gradient=True, hessian=True)
    on_array = array.solve(grid.spread(CUBES, [4 * np.pi, 0]))
    assert len(tree) == 16
    for u, gradient, hessian in (
        [plan.read(CUBES, f) for f in (on_tree.potential, on_tree.gradient, on_tree.hessian)],
        [grid.read(CUBES, f) for f in (on_array.potential, on_array.gradient, on_array.hessian)],
    ):
        assert u[0] == pytest.approx(SELF)
        np.testing.assert_allclose(gradient, [[0, 0, 0], [-FORCE, 0, 0]], atol=1e-6)
        np.testing.assert_allclose(hessian[0] * -3 / (4 * np.pi), [1, 0, 0, 1, 0, 1], atol=1e-6)


def test_the_nearest_grid_point_is_a_histogram_on_any_number_of_threads() -> None:
    rng = np.random.default_rng(1)
    positions, weights = rng.uniform(-3, 3, (50, 40, 2)), rng.uniform(size=(50, 40))
    edges = [np.linspace(0, 2, 5), np.linspace(0, 1, 5)]
    exact = np.histogramdd((positions % [2, 1]).reshape(-1, 2), edges, weights=weights.ravel())[0]
    plans = (
        nb.LatticeParticlePlan((4, 4), [0.5, 0.25], order=1, boundary="periodic", threads=threads)
        for threads in (1, 3)
    )
    serial, parallel = (plan.spread(positions, weights) for plan in plans)
    np.testing.assert_allclose(serial, 8 * exact, rtol=1e-13)
    np.testing.assert_array_equal(serial, parallel)


def test_a_vortex_glides_along_a_wall_at_the_speed_that_its_image_gives_it() -> None:
    at, sides = [0.3, 1.0], ["free", "dirichlet:free"]
    tree = nb.particle_tree(at, 0.125, width=0.3, boundary=sides, low=0)
    plan = nb.ParticlePlan(tree, 2, width=0.3, quantity="vorticity")
    flow = nb.Plan(tree, 2, quantity="vorticity").solve_all(plan.spread(at, 4 * np.pi))
    np.testing.assert_allclose(plan.read(at, flow.field), [1, 0], atol=1e-5)


def test_vectors_keep_their_totals_and_reading_is_the_transpose() -> None:
    rng = np.random.default_rng(2)
    positions, moments = rng.uniform(0.2, 0.8, (30, 3)), rng.normal(size=(30, 3))
    plan = nb.ParticlePlan(nb.Tree.dense((4, 4, 4), 0.25), 2, width=0.4, quantity="magnetisation")
    source = plan.spread(positions, moments)
    assert isinstance(source, nb.Components)
    np.testing.assert_allclose(source.integral(), moments.sum(axis=0), rtol=1e-13)
    squared = sum(2 * component.energy(component) for component in source)
    assert np.sum(moments * plan.read(positions, source)) == pytest.approx(squared, rel=1e-13)

    grid = nb.LatticeParticlePlan((9, 9, 9), 0.125, order=3, data="samples", quantity="vorticity")
    array = grid.spread(positions, [1, 2, 3])
    np.testing.assert_allclose(array.sum(axis=(0, 1, 2)) / 512, [30, 60, 90], rtol=1e-13)
    ramps = np.moveaxis(np.indices((9, 9, 9)), 0, -1) / 8
    np.testing.assert_allclose(grid.read(positions, ramps), positions, rtol=1e-14)


@pytest.mark.parametrize("degree", [1, 2, 3, 6])
def test_a_field_of_any_degree_is_read(degree: int) -> None:
    tree, positions = nb.Tree.dense((4, 4), 0.25), [[0.3, 0.6], [0.5, 0.45]]
    ramp = tree.project(lambda x, y: x, degree)
    plan = nb.ParticlePlan(tree, 1, width=0.4)
    np.testing.assert_allclose(plan.read(positions, ramp), [0.3, 0.5], rtol=1e-14)
    for count in (2, 3):
        found = plan.read(positions, [ramp] * count)
        np.testing.assert_allclose(found, [[0.3] * count, [0.5] * count], rtol=1e-14)


def test_bad_input_is_refused() -> None:
    tree = nb.particle_tree(CUBES, 0.5, width=1)
    plan, grid = nb.ParticlePlan(tree, 0, width=1), nb.LatticeParticlePlan((2, 1, 1), 1.0)
    source = plan.spread(CUBES, 1)
    assert isinstance(source, nb.Field)
    for own in (plan, grid):
        with pytest.raises(ValueError, match="particle 1 reaches where there is no cell"):
            own.spread([CUBES[0], [1.6, 0.5, 0.5]], 1)
        with pytest.raises(ValueError, match="weights must have the shape"):
            own.spread(CUBES, [1, 2, 3])
        with pytest.raises(TypeError, match="result must"):
            own.read(CUBES, None)
    with pytest.raises(ValueError, match="components have the shape"):
        plan.read(CUBES, [source, source])
    with pytest.raises(ValueError, match="the plan's tree"):
        plan.read(CUBES, nb.Field(nb.Tree.dense((4, 2, 2), 0.5), source.coefficients))
    with pytest.raises(ValueError, match="the plan is for"):
        grid.read(CUBES, np.ones((1, 2, 1)))
    with pytest.raises(ValueError, match="order"):
        nb.ParticlePlan(tree, 0, width=1, order=9)
    with pytest.raises(ValueError, match="needs"):
        nb.particle_tree(CUBES, 0.5, width=1, boundary="periodic")
    with pytest.raises(ValueError, match="the box holds NaN"):
        nb.particle_tree(CUBES, 0.5, width=1, boundary="periodic", low=0, high=np.nan)
    assert plan.read(np.empty((0, 3)), source).shape == (0,)
