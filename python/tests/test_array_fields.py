"""Hessians, several densities and vector fields of plain arrays."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import newtonbox
from newtonbox import AccuracyWarning, LatticePlan, SingularityWarning

DIAGONAL = [0, 3, 5]


def noise(*shape):
    return np.random.default_rng(4).standard_normal(shape)


def cell_boxes(shape, spacing):
    lows = np.moveaxis(np.indices(shape), 0, -1).reshape(-1, len(shape), 1)
    return (lows + [0, 1]) * np.reshape(spacing, (-1, 1))


@pytest.mark.parametrize("engine", ["fft", "fmm"])
def test_the_hessian_matches_box_integrals_in_cells_and_at_points(engine):
    f, boxes, points = noise(4, 3, 2), cell_boxes((4, 3, 2), 0.5), noise(5, 2, 3)
    plan = LatticePlan(f.shape, 0.5, tolerance=1e-9, potential=False, hessian=True, engine=engine)
    out = np.full((4, 3, 2, 6), np.nan)
    found = plan.solve(f, hessian_out=out)
    assert found.hessian is out and found.gradient is None
    assert found.potential.size == 0 and np.isnan(found.energy)
    exact = f.ravel() @ newtonbox.box_interaction_hessian(boxes[:, None], boxes) * 2 / np.pi
    assert_allclose(out.reshape(24, 6), exact, atol=1e-9)
    assert_allclose(out[..., DIAGONAL].sum(-1), -f, atol=1e-9)
    exact = f.ravel() @ newtonbox.box_hessian(boxes, points[..., None, :]) / (4 * np.pi)
    assert_allclose(plan.potential_at(f, points, hessian=True)[2], exact, atol=1e-9)
    assert len(plan.potential_at(f, [0, 0, 0])) == 2
    with pytest.warns(SingularityWarning, match="1 of 1"):
        plan.potential_at(f, [0, 0, 0], hessian=True)


def test_several_densities_give_the_bits_of_single_solves():
    f = noise(6, 5, 3) * [1, 1e-80, 1e80]
    plan = LatticePlan((6, 5), (1, 0.7), gradient=True, hessian=True, boundary="periodic")
    for sources in f, [f[..., i] for i in range(3)]:
        for i, found in enumerate(plan.solve_many(sources)):
            single = plan.solve(f[..., i])
            for name in "potential", "gradient", "hessian", "energy", "totals":
                assert_array_equal(getattr(found, name), getattr(single, name))
            assert_allclose([found.background, *found.backgrounds], f[..., i].mean())
        assert i == 2
    assert plan.solve_many([]) == plan.solve_many(f[..., :0]) == []


def test_a_magnetised_film_has_aharonis_factors():
    shape, spacing = (10, 5, 2), (50, 25, 1.5)
    m, factors = (
        np.full((*shape, 3), [1.0, 2, 3]),
        [0.009179670364539, 0.038176123052828, 0.952644206582633],
    )
    plan = LatticePlan(shape, spacing, tolerance=1e-12, quantity="magnetisation")
    found, apart = plan.solve(m, out=np.empty_like(m)), list(np.moveaxis(m, -1, 0))
    assert_allclose(found.field.mean((0, 1, 2)), -m[0, 0, 0] * factors, rtol=1e-11)
    assert_allclose(found.totals, 187500 * m[0, 0, 0])
    assert_allclose(found.energy, 93750 * m[0, 0, 0] ** 2 @ factors, rtol=1e-12)
    assert (found.potential.size, found.charge) == (0, 0)
    for other in plan.solve_many([m, apart]):
        assert_array_equal(other.field, found.field)
    points = [[250, 60, 3], [-7, 30, 1]]
    tensor = newtonbox.box_hessian([(0, 500), (0, 125), (0, 3)], points) / (4 * np.pi)
    exact = tensor[:, [[0, 1, 2], [1, 3, 4], [2, 4, 5]]] @ m[0, 0, 0]
    assert_allclose(plan.field_at(apart, points), exact, atol=1e-13)
    with pytest.warns(SingularityWarning, match="1 of 3"):
        assert np.isnan(plan.field_at(m, [*points, [0, 0, 0]])[2]).all()


def test_one_call_finds_the_grid_and_the_support():
    m = np.zeros((5, 4, 2))
    m[1, 1, 0], m[3, 2, 1] = 2, 5
    boxes = cell_boxes((5, 4), 1)
    tensor = newtonbox.box_interaction_hessian(boxes[:, None], boxes)[..., [[0, 1], [1, 2]]]
    exact = np.einsum("tsij,sj->ti", tensor, m.reshape(20, 2)).reshape(m.shape) / (2 * np.pi)
    for source in m, (m[..., 0], m[..., 1].tolist()):
        assert_allclose(newtonbox.solve(source, 1, quantity="magnetisation"), exact, atol=1e-9)
    assert newtonbox.solve([[1, 2, 3]], 1, quantity="vorticity").shape == (1, 3, 2)
    assert newtonbox.solve(np.empty((0, 2, 2, 3)), 1, quantity="vorticity").shape == (0, 2, 2, 3)


def test_a_beltrami_flow_is_its_own_vorticity():
    x, y, z = np.indices((8, 9, 10)) * (2 * np.pi / np.array([8, 9, 10]))[:, None, None, None]
    omega = [np.sin(z) + 3 * np.cos(y), 2 * np.sin(x) + np.cos(z), 3 * np.sin(y) + 2 * np.cos(x)]
    spacing = 2 * np.pi / np.array(x.shape)
    v = newtonbox.solve(omega, spacing, data="samples", boundary="periodic", quantity="vorticity")
    assert_allclose(v, np.stack(omega, -1), atol=1e-12)


def test_a_vortex_between_walls():
    x, y = np.pi * (np.indices((12, 12)) + 0.5) / 12
    omega = 2 * np.sin(x) * np.sin(y)
    plan = LatticePlan(
        (12, 12),
        np.pi / 12,
        origin=np.pi / 24,
        data="samples",
        boundary="dirichlet",
        quantity="vorticity",
    )
    found = plan.solve(omega)
    exact = np.stack([np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y)], -1)
    assert_allclose(found.field, exact, atol=1e-12)
    assert_allclose(found.energy, np.pi**2 / 4)
    assert_allclose(plan.field_at(omega, [0, 1]), [0, -np.sin(1)], atol=1e-6)


def test_unresolved_samples_warn_of_each_result():
    f = noise(12, 12)
    with pytest.warns(AccuracyWarning, match="in its Hessian") as caught:
        found = LatticePlan(f.shape, 1, data="samples", hessian=True).solve(f)
    assert found.hessian_approximation > 1e-2 and caught[0].filename == __file__
    flow = LatticePlan(f.shape, 1, data="samples", quantity="vorticity")
    for call in lambda: flow.solve(f), lambda: flow.field_at(f, [5, 5]):
        with pytest.warns(AccuracyWarning, match="resolve.*in the field"):
            call()


def test_a_time_step_copies_nothing():
    m, out = noise(2, 200, 200), np.empty((200, 200, 2))
    plan = LatticePlan((200, 200), 1, quantity="magnetisation")
    plan.solve(list(m))
    tracemalloc.start()
    for source in list(m), m.reshape(out.shape):
        plan.solve(source, out=out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < m[0].nbytes / 10


def test_bad_requests_are_named():
    f, m = np.ones((3, 4)), np.ones((3, 4, 2))
    plain, magnet = LatticePlan((3, 4), 1), LatticePlan((3, 4), 1, quantity="magnetisation")
    for call, cause in [
        (lambda: LatticePlan((3, 4), 1, quantity="vorticity", gradient=True), "needs a density"),
        (lambda: LatticePlan((3, 4), 1, potential=False), "neither u"),
        (lambda: newtonbox.solve(f, 1, quantity="vorticity", boundary="neumann"), "neumann"),
        (lambda: newtonbox.solve(m, 1, quantity="vorticity"), r"\(nx, ny\) or"),
        (lambda: newtonbox.solve(f, 1, quantity="magnetisation"), "last axis"),
        (lambda: newtonbox.solve([f, f, f], 1, quantity="magnetisation"), "2 component"),
        (lambda: newtonbox.solve(np.nan * m, 1, quantity="magnetisation"), "NaN"),
        (lambda: plain.solve(f, hessian_out=np.ones((3, 4, 3))), "hessian=True"),
        (lambda: plain.field_at(f, [0, 0]), "potential_at"),
        (lambda: plain.solve_many(f), "last axis"),
        (lambda: magnet.solve([f, f.T]), "a component of f"),
        (lambda: magnet.solve(m, out=m), "overlaps"),
        (lambda: magnet.solve_many(m), "for densities"),
        (lambda: magnet.potential_at(m, [0, 0]), "field_at"),
        (lambda: magnet.matvec(f.ravel()), "for densities"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()
