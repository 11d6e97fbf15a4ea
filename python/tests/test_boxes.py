import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import dblquad

import newtonbox

CUBE = [(0, 1)] * 3


def test_published_values():
    assert newtonbox.box_interaction(CUBE, CUBE) == pytest.approx(1.88231264438966016, rel=1e-13)
    force = newtonbox.box_interaction_gradient(CUBE, [(1, 2), (0, 1), (0, 1)])
    assert_allclose(force, [0.92598126055729143, 0, 0], atol=1e-13, rtol=0)
    field = newtonbox.box_gradient([(-1, 1)] * 3, [0, 0, -1]) / 8
    assert_allclose(field, [0, 0, 0.64922414456459126], atol=1e-13, rtol=0)


def test_a_monomial_in_the_plane_matches_quadrature():
    exact, _ = dblquad(lambda y, x: -x * y**2 * np.log(np.hypot(x - 3, y + 1)), 0, 1, 1, 3)
    found = newtonbox.box_potential([(0, 1), (1, 3)], (3, -1), (1, 2))
    assert found == pytest.approx(exact, rel=1e-12)


@pytest.mark.parametrize("call", [newtonbox.box_potential, newtonbox.box_gradient])
def test_boxes_points_and_powers_broadcast(call):
    rng = np.random.default_rng(5)
    boxes = np.sort(rng.uniform(-1, 1, (4, 1, 1, 3, 2)).astype("f4"))
    points, powers = rng.normal(size=(3, 5)).T[:, None], rng.integers(0, 3, (2, 3), "u1")
    together = call(boxes, points, powers)
    assert together.shape[:3] == (4, 5, 2)
    for i, k in np.ndindex(4, 2):
        assert_allclose(
            together[i, :, k], call(boxes[i, 0, 0], points[:, 0], powers[k]), atol=1e-13
        )
    assert call(boxes, np.empty((0, 3))).shape[:3] == (4, 1, 0)


def test_pairs_broadcast_over_axes_of_any_argument():
    rng = np.random.default_rng(7)
    targets, sources = np.sort(rng.random((3, 1, 1, 2, 2))), np.sort(rng.random((4, 2, 2)))
    x, y = rng.integers(0, 3, (2, 1, 2)), rng.integers(0, 3, (3, 1, 4, 2))
    together = newtonbox.box_interaction_gradient(targets, sources, x, y)
    assert together.shape == (3, 2, 4, 2)
    for i, j, k in np.ndindex(3, 2, 4):
        alone = newtonbox.box_interaction_gradient(
            targets[i, 0, 0], sources[k], x[j, 0], y[i, 0, k]
        )
        assert_array_equal(together[i, j, k], alone)


def test_many_points_keep_their_places():
    points = np.random.default_rng(8).normal(size=(10_000, 3))
    for call in [newtonbox.box_potential, newtonbox.box_gradient]:
        assert_array_equal(call(CUBE, points)[::999], call(CUBE, points[::999]))
    points[9000, 1] = np.nan
    with pytest.raises(ValueError, match="index 9000"):
        newtonbox.box_potential(CUBE, points)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        (([(1, 0), (0, 1)], (0, 0)), ValueError, "reversed"),
        ((CUBE, (0, 0)), ValueError, "shape"),
        (([0, 1], (0, 0)), ValueError, "shape"),
        ((CUBE, (0, np.inf, 0)), ValueError, "infinity"),
        (([CUBE] * 2, np.ones((3, 3))), ValueError, "broadcast"),
        ((CUBE, (0, 0, 0), (12, 0, 0)), ValueError, "degree 12"),
        ((CUBE, (0, 0, 0), (-1, 0, 0)), ValueError, "negative"),
        ((CUBE, (0, 0, 0), (0.5, 0, 0)), TypeError, "integers"),
    ],
)
def test_bad_input_raises(arguments, error, words):
    with pytest.raises(error, match=words):
        newtonbox.box_potential(*arguments)
