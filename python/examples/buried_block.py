"""Recovers a buried block from its gravity with SciPy's lsqr, without storing a matrix.

pip install scipy matplotlib
python python/examples/buried_block.py [PICTURE.png]
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from scipy.sparse import diags
from scipy.sparse.linalg import aslinearoperator, lsqr

import newtonbox

# From ∂u/∂z for densities in kg/m³ and lengths in m, to downward gravity in mGal.
TO_MGAL = -4 * np.pi * 6.6743e-11 * 1e5
NOISE = 0.005
BLOCK = np.array([(-30.0, 230.0), (-190.0, 70.0), (-330.0, -130.0)])
CONTRAST = 500.0

# The survey: stations a metre above the ground.
line = np.linspace(-570, 570, 20)
stations = np.stack(np.meshgrid(line, line, [1.0], indexing="ij"), axis=-1).reshape(-1, 3)
exact = TO_MGAL * newtonbox.Prisms(BLOCK).gradient_at(CONTRAST, stations)[:, 2]
data = exact + np.random.default_rng(1).normal(0, NOISE, len(stations))

# The model: cells that thicken with depth, and whose faces miss those of the block.
across, down = np.linspace(-600, 600, 21), -np.cumsum([0, *30 * 1.12 ** np.arange(10)])
mesh = newtonbox.Prisms.from_edges([across, across, down])
centres, volumes = mesh.bounds.mean(axis=-1), np.diff(mesh.bounds).prod(axis=(1, 2))
plan = newtonbox.StationPlan(mesh, stations, potential=False, gradient=True, tolerance=1e-4)
gravity = plan.operator("z", scale=TO_MGAL)

# Gravity fades with the square of the depth, so the least model that fits would lie at the surface.
# With these weights lsqr looks for the least ∫(density / depth)² instead, down to the noise.
by_depth = -centres[:, 2] / np.sqrt(volumes)
level = NOISE * np.sqrt(len(data)) / np.linalg.norm(data)
density, iterations = np.ones(len(mesh)), 0
# That is a blur. Each further round favours the cells that the last one made dense.
for _ in range(3):
    weights = by_depth * np.sqrt(density.clip(0))
    fit = lsqr(gravity @ aslinearoperator(diags(weights)), data, atol=0, btol=level, iter_lim=50)
    density, iterations = weights * fit[0], iterations + fit[2]

misfit = np.sqrt(np.mean((gravity @ density - data) ** 2))
core = density > density.max() / 2
centre = np.average(centres[core], axis=0, weights=(density * volumes)[core])
mass = density @ volumes / (CONTRAST * np.diff(BLOCK).prod())
print(f"{len(mesh)} cells, {len(data)} stations, {iterations} iterations, misfit {misfit:.4f} mGal")
print(f"centre {centre.round()} m for {BLOCK.mean(axis=1)} m, with {mass:.2f} of the true mass")
assert misfit < 1.05 * NOISE, "the model does not explain the data"
assert np.all(np.abs(centre - BLOCK.mean(axis=1)) < 30), "the block is over half a cell away"
assert abs(mass - 1) < 0.05, "the mass is wrong"

figure = Figure(figsize=(9, 2.7), layout="constrained")
above, section = figure.subplots(1, 2, width_ratios=[1, 2])
shown = above.pcolormesh(line, line, data.reshape(len(line), -1).T)
figure.colorbar(shown, label="mGal", shrink=0.8)
above.set(title="Measured gravity", xlabel="x (m)", ylabel="y (m)", aspect=1)
row = np.searchsorted(across, BLOCK[1].mean()) - 1
shown = section.pcolormesh(across, down, mesh.expand(density)[:, row].T, cmap="magma")
figure.colorbar(shown, label="kg/m³", shrink=0.8)
section.set(title="Recovered density, and the true block", xlabel="x (m)", ylabel="z (m)", aspect=1)
for axes, (wide, high) in (above, BLOCK[:2]), (section, BLOCK[::2]):
    axes.add_patch(Rectangle((wide[0], high[0]), np.ptp(wide), np.ptp(high), fill=False, ec="cyan"))
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "buried-block.png", dpi=90)
