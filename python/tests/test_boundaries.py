import numpy as np
import pytest
from numpy.testing import assert_allclose

import newtonbox

SQUARE = 0.073671353281514


def test_periodic_samples_match_numpy():
    x, y, z = np.indices((24, 25, 20)) * (2 * np.pi / np.array([24, 25, 20]))[:, None, None, None]
    f = np.exp(0.2 * np.sin(x + y) + 0.1 * np.cos(z))
    axes = np.array([[0.3, 0, 0], [0.1, 0.2, 0], [0, 0.1, 0.4]])
    turns = np.stack(np.meshgrid(*map(np.fft.fftfreq, f.shape), indexing="ij"), axis=-1)
    squares = np.sum((2 * np.pi * turns @ np.linalg.inv(axes).T) ** 2, axis=-1)
    squares[0, 0, 0] = np.inf
    found = newtonbox.LatticePlan(f.shape, axes, data="samples", boundary="periodic").solve(f)
    assert_allclose(found.potential, np.fft.ifftn(np.fft.fftn(f) / squares).real, atol=1e-12)
    assert_allclose(found.background, f.mean(), rtol=1e-14)


def test_arrays_trees_and_refinement_give_the_dirichlet_square():
    array = newtonbox.LatticePlan((5, 8), (0.2, 0.125), boundary="dirichlet", tolerance=1e-11)
    assert_allclose(array.potential_at(np.ones((5, 8)), [0.5, 0.5])[0], SQUARE, rtol=1e-10)
    tree = newtonbox.Tree.dense((3, 3), 1 / 3).with_boundary("dirichlet", 0, 1)
    f = newtonbox.Field(tree, np.ones((9, 1)))
    assert (tree.boundary, f.background()) == (("dirichlet", "dirichlet"), 0)
    assert_allclose(f.potential_at([0.5, 0.5], tolerance=1e-11)[0], SQUARE, rtol=1e-10)
    means = newtonbox.Plan(tree, 0, tolerance=1e-11).solve(f).coefficients[:, 0]
    assert_allclose(newtonbox.solve(np.ones((3, 3)), 1 / 3, boundary="dirichlet").ravel(), means)
    found = newtonbox.solve_adaptive(lambda x, y: 1, [0, 0], 1, boundary="dirichlet")
    assert_allclose(found.potential([0.5, 0.5]), SQUARE, rtol=1e-6)


def test_an_adaptive_solution_names_its_background_and_wraps():
    def f(x, y):
        return 7 + np.sin(np.pi * x) * np.cos(np.pi * y / 2)

    found = newtonbox.solve_adaptive(f, [0, 0], 2, boundary=["periodic", "neumann"], tolerance=1e-9)
    assert_allclose([found.background, found.source.background()], 7)
    assert_allclose(found.potential([-3.5, 0]), 0.8 / np.pi**2, rtol=1e-7)


def test_bad_boundaries_are_named():
    ones, tree = np.ones((4, 4)), newtonbox.Tree.dense((4, 4), 1)
    for boundary, cause in [("wall", "a boundary is"), ("free,free,free", "1 or 2 names")]:
        with pytest.raises(ValueError, match=cause):
            newtonbox.solve(ones, 1, boundary=boundary)
    with pytest.raises(TypeError, match="names"):
        newtonbox.solve(ones, 1, boundary=[True, False])
    with pytest.raises(ValueError, match="right angles"):
        newtonbox.solve(ones, [[1, 0], [1, 1]], data="samples", boundary="neumann")
    with pytest.raises(ValueError, match=r"no brick .* such as 4\.0 or 5\.0"):
        tree.with_boundary("periodic", 0, 4.5)
    field = newtonbox.Field(tree.with_boundary("neumann:free", 0, np.inf), np.ones((16, 1)))
    with pytest.raises(ValueError, match="point 40 lies behind a wall"):
        field.potential_at([[9, 9]] * 40 + [[-1, 0]])
