"""Prisms from lists, meshes and terrain, against direct sums of box integrals."""

import subprocess
import sys
import threading

import discretize
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import newtonbox
from newtonbox import Prisms, SingularityWarning

CUBE = np.array([(0.0, 1.0)] * 3)


def noise(*shape, seed=4):
    return np.random.default_rng(seed).random(shape)


def scattered(count, dim):
    low = noise(count, dim)
    return np.stack([low, low + 10 ** (-3 * noise(count, dim, seed=5) - 0.5)], axis=-1)


def direct(integral, bounds, density, points):
    each = integral(bounds[:, None], points) / (2 * np.pi * (points.shape[-1] - 1))
    return np.tensordot(density, each, 1)


def assert_within(found, exact, tolerance):
    assert found.shape == exact.shape
    assert np.linalg.norm(found - exact) <= tolerance * np.linalg.norm(exact)


@pytest.mark.parametrize("dim", [2, 3])
def test_densities(dim):
    bounds, density = scattered(150, dim), noise(150, seed=6)
    points = 2 * noise(120, dim, seed=7) - 0.5
    integrals = newtonbox.box_potential, newtonbox.box_gradient, newtonbox.box_hessian
    exact = [direct(integral, bounds, density, points) for integral in integrals]
    found = Prisms(bounds).potential_at(density, points, hessian=True, tolerance=1e-9, threads=3)
    for part, own in zip(found, exact, strict=True):
        assert_within(part, own, 1e-9)
        assert part.flags.c_contiguous
    assert_within(Prisms(bounds).gradient_at(density, points), exact[1], 1e-6)
    rows = Prisms(bounds.reshape(10, 15, 2 * dim))
    again = rows.potential_at(
        density.reshape(10, 15), points.reshape(4, 30, dim), hessian=True, tolerance=1e-9, threads=1
    )
    for part, own in zip(again, found, strict=True):
        assert_array_equal(part, own.reshape(4, 30, *own.shape[1:]))


@pytest.mark.parametrize("dim", [2, 3])
def test_vectors(dim):
    bounds, vectors, points = scattered(40, dim), noise(40, dim, seed=6), noise(30, dim, seed=7)
    prisms, (i, j) = Prisms(bounds), np.triu_indices(dim)
    hessians = np.empty((dim, 30, dim, dim))
    hessians[..., i, j] = hessians[..., j, i] = direct(
        newtonbox.box_hessian, bounds, vectors.T, points
    )
    h = prisms.field_at(vectors, points, quantity="magnetisation")
    assert_within(h, np.einsum("cpca->pa", hessians), 1e-6)
    assert_array_equal(prisms.field_at(tuple(vectors.T), points, quantity="magnetisation"), h)
    assert_array_equal(prisms.field_at(vectors.tolist(), points, quantity="magnetization"), h)
    gradients = direct(newtonbox.box_gradient, bounds, vectors.T, points)
    if dim == 2:
        omega, curl = vectors[:, 0], gradients[0, :, ::-1] * [1, -1]
    else:
        omega, curl = vectors, np.cross(gradients, np.eye(3)[:, None]).sum(axis=0)
    assert_within(prisms.field_at(omega, points, quantity="vorticity"), curl, 1e-6)


def test_one_prism_none_and_empty_ones():
    cube = Prisms(CUBE)
    assert (len(cube), cube.dim, cube.shape) == (1, 3, ())
    assert_allclose(cube.field_at([0, 0, 3], [0.5] * 3, quantity="magnetisation")[2], -1, 1e-6)
    with pytest.warns(SingularityWarning, match="1 of 2 points") as caught:
        hessian = cube.potential_at(1, [[0.5, 1, 1], [0.5, 0.5, 0.5]], hessian=True)[2]
    assert np.isnan(hessian[0, 4]) and caught[0].filename == __file__
    u, gradient = Prisms([CUBE, CUBE * [[1], [1], [0]]]).potential_at([2, 1e9], [0, 0, 0])
    assert u.shape == () and gradient.shape == (3,)
    assert_allclose(u, newtonbox.box_potential(CUBE, [0, 0, 0]) / (2 * np.pi), 1e-6)
    assert_array_equal(Prisms(np.empty((0, 6))).gradient_at(1, noise(2, 3)), np.zeros((2, 3)))
    assert cube.potential_at(1, np.empty((0, 3)), hessian=True)[2].shape == (0, 6)


def test_a_graded_mesh_with_a_mask():
    edges = [np.geomspace(1, 9, 5), [0.3, 0.1, -0.7], np.arange(4) / 10]
    active = noise(4, 2, 3) < 0.6
    prisms, density = Prisms.from_edges(edges, active=active), noise(4, 2, 3, seed=5)
    cells = [
        [sorted(along[i : i + 2]) for along, i in zip(edges, index, strict=True)]
        for index in np.argwhere(active)
    ]
    assert_array_equal(prisms.bounds, cells)
    on_grid, points = prisms.expand(density[active]), noise(5, 3)
    assert_array_equal(on_grid, np.where(active, density, np.nan))
    found = prisms.gradient_at(on_grid, points)
    assert_array_equal(found, prisms.gradient_at(density[active], points))
    assert_within(
        found, direct(newtonbox.box_gradient, prisms.bounds, density[active], points), 1e-6
    )
    # The faces between cells cancel only if they are the same numbers.
    inner = [edges[0][2], 0.1, 0.1]
    whole = newtonbox.box_hessian([(1, 9), (-0.7, 0.3), (0, 0.3)], inner) / (4 * np.pi)
    assert_within(Prisms.from_edges(edges).potential_at(1, inner, hessian=True)[2], whole, 1e-6)


def test_terrain():
    x, y = 0.1 * np.arange(7) + 1e3, 0.7 - 0.3 * np.arange(5)
    surface, points = noise(7, 5), [1e3, 0, 1] + noise(9, 3)
    surface[2, 3] = np.nan
    layer, known = Prisms.from_layer([x, y], surface, 0.4), ~np.isnan(surface)
    bounds = layer.expand(layer.bounds)
    assert_array_equal(bounds[1:, 0, 0, 0], bounds[:-1, 0, 0, 1])
    assert_array_equal(bounds[0, 1:, 1, 1], bounds[0, :-1, 1, 0])
    assert_allclose(bounds[0, 0, :2], [(999.95, 1000.05), (0.55, 0.85)], rtol=1e-14)
    # The layer is the ground up to the surface, less that up to the reference.
    upper, lower = layer.bounds.copy(), layer.bounds.copy()
    upper[:, 2, 0] = lower[:, 2, 0] = -1
    upper[:, 2, 1], lower[:, 2, 1] = surface[known], 0.4
    ground = [direct(newtonbox.box_gradient, b, np.full(34, 2), points) for b in (upper, lower)]
    assert_within(layer.gradient_at(2, points), ground[0] - ground[1], 1e-6)
    masked = np.ma.masked_equal(np.where(known, surface, -9999), -9999)
    assert_array_equal(Prisms.from_layer([x, y], masked, 0.4).bounds, layer.bounds)
    profile = Prisms.from_layer([[0, 1, 3]], [2, -1], [0, 1])
    assert_array_equal(profile.bounds, [[(0, 1), (0, 2)], [(1, 3), (-1, 1)]])
    assert_array_equal(
        profile.field_at([1, 2], [5, 5], quantity="magnetisation"),
        Prisms(profile.bounds).field_at([[1, 2], [-1, -2]], [5, 5], quantity="magnetisation"),
    )


@pytest.mark.parametrize("dim", [2, 3])
def test_the_meshes_of_discretize(dim):
    widths = [[(0.1, 3, -1.3), (0.1, 5)], np.full(16, 0.07), [(0.3, 8)]][:dim]
    tensor = discretize.TensorMesh(widths, origin="CNC"[:dim])
    tree = discretize.TreeMesh(widths, origin="CNC"[:dim], diagonal_balance=True)
    tree.refine_ball([0.1, -0.2, 0.1][:dim], 0.15, -1)
    for mesh in tensor, tree:
        prisms = Prisms.from_mesh(mesh)
        assert_allclose(prisms.bounds.reshape(-1, 2 * dim), mesh.cell_bounds, rtol=0, atol=1e-15)
        for axis in range(dim):
            assert np.isin(prisms.bounds[:, axis], mesh.nodes[:, axis]).all()
        active = mesh.cell_centers[:, -1] < mesh.cell_centers[:, 0] / 2
        below = Prisms.from_mesh(mesh, active=active)
        assert_array_equal(below.bounds, prisms.bounds[active])
        assert_within(
            below.gradient_at(mesh.cell_volumes, [2] * dim),
            prisms.gradient_at(mesh.cell_volumes * active, [2] * dim),
            2e-6,
        )


def test_progress_counts_the_points_on_the_calling_thread():
    prisms, points, told = Prisms(scattered(500, 3)), noise(3000, 3), []
    prisms.gradient_at(1, points, progress=lambda n: told.append((n, threading.get_ident())))
    counts, threads = zip(*told, strict=True)
    assert sum(counts) == 3000 and set(threads) == {threading.get_ident()}
    with pytest.raises(ZeroDivisionError):
        prisms.gradient_at(1, points, progress=lambda n: n / 0)


def test_neither_scipy_nor_discretize_is_imported():
    script = "import newtonbox, sys; assert not {'scipy', 'discretize'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_bad_input():
    two, at, line = Prisms([CUBE, CUBE + 1]), [0, 0, 0], [0, 1, 2]
    rotated = discretize.TensorMesh([2, 2], orientation=[[0.6, 0.8], [-0.8, 0.6]])
    for call, words in [
        (lambda: Prisms(np.ones((4, 5))), "4 or 6"),
        (lambda: Prisms([CUBE, CUBE, CUBE[:, ::-1]]).gradient_at(1, at), "prism.* 2"),
        (lambda: Prisms([CUBE, CUBE + np.inf]).gradient_at(1, at), "prisms.* 1"),
        (lambda: two.gradient_at([1, 2, 3], at), r"broadcast to \(2,\)"),
        (lambda: two.gradient_at([1, np.nan], at), "NaN"),
        (lambda: two.gradient_at(1, [at, [0, np.nan, 0]]), "points.* 1"),
        (lambda: two.gradient_at(1, [0, 0]), "points"),
        (lambda: two.gradient_at(1, at, tolerance=0.1), "tolerance"),
        (lambda: two.field_at([1, 2], at, quantity="magnetisation"), "3 component"),
        (lambda: two.field_at(1, at, quantity="density"), "potential_at"),
        (lambda: two.expand(line), "2 rows"),
        (lambda: Prisms.from_edges([line]), "2 or 3 axes"),
        (lambda: Prisms.from_edges([line, [0, 2, 1]]), "both along axis 1"),
        (lambda: Prisms.from_edges([line, [0, np.nan]]), "NaN"),
        (lambda: Prisms.from_edges([line, line], active=[True] * 4), "active has the shape"),
        (lambda: Prisms.from_layer([line, [0, 1]], np.ones((2, 3))), r"indexed \[x, y\]"),
        (lambda: Prisms.from_layer([line], [1, np.inf]), r"infinite at \(1,\)"),
        (lambda: Prisms.from_mesh(rotated), "rotated"),
        (lambda: Prisms.from_mesh(discretize.CylindricalMesh([2, 4, 2])), "cylindrical"),
        (lambda: Prisms.from_mesh(discretize.TensorMesh([3])), "2 or 3"),
    ]:
        with pytest.raises(ValueError, match=words):
            call()
    curved = discretize.CurvilinearMesh(np.meshgrid(line, line, indexing="ij"))
    for call, words in [
        (lambda: Prisms.from_mesh(curved), "CurvilinearMesh"),
        (lambda: Prisms.from_edges([line, line], active=np.ones((2, 2))), "booleans"),
        (lambda: two.gradient_at(1j, at), "real"),
        (lambda: two.gradient_at(1, at, progress=True), "progress"),
    ]:
        with pytest.raises(TypeError, match=words):
            call()
