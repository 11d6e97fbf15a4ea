"""Round trips between the newtonbox command and numpy, ASE, VTK and discretisedfield.

Every result is compared with that of the same density in a plain .npy file.
"""

# ASE and VTK leave their functions unannotated.
# mypy: untyped-calls-exclude="ase,vtkmodules"

import contextlib
import itertools
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import discretisedfield as df  # type: ignore[import-not-found, import-untyped, unused-ignore]
import numpy as np
from ase import Atoms
from ase.calculators.vasp import VaspChargeDensity
from ase.io.cube import read_cube, write_cube
from ase.units import Bohr
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from numpy.typing import NDArray
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkIOChemistry import vtkGaussianCubeReader, vtkGaussianCubeReader2
from vtkmodules.vtkIOXML import vtkXMLImageDataReader, vtkXMLImageDataWriter

Array = NDArray[np.float64]

COMMAND = Path(sys.argv[1]).resolve()
INPUTS = Path(__file__).resolve().parents[1] / "cli/tests/data/inputs"
SHAPE = (5, 4, 7)
SPACING = np.array([0.5, 0.25, 0.75])
ORIGIN = np.array([-1.0, 2.0, 0.5])
DENSITY = np.random.default_rng(1).integers(0, 100, SHAPE).astype(np.float64)
AVERAGES = "--data averages"
# Samples are resampled coarsely, since only their passage through the files is checked.
SAMPLES = "--data samples --degree 2"


def solve(line: str) -> dict[str, Any]:
    """Run `newtonbox solve` and give its summary."""
    words = [str(COMMAND), "solve", *line.split(), "--tolerance", "1e-3", "--json"]
    output = subprocess.run(words, check=True, stdout=subprocess.PIPE).stdout  # noqa: S603
    summary: dict[str, Any] = json.loads(output)
    return summary


def geometry(dim: int) -> str:
    """Give the flags that place a .npy file on the common grid."""
    spacing, origin = (",".join(map(str, values[:dim])) for values in (SPACING, ORIGIN))
    return f"--spacing {spacing} --origin {origin}"


def load(name: str) -> Array:
    """Read a result with numpy."""
    return np.asarray(np.load(name), dtype=np.float64)


def reference(density: Array, flags: str) -> tuple[Array, Array]:
    """Give the potential and gradient of a plain array, which is left in plain.npy."""
    np.save("plain.npy", density)
    solve(f"plain.npy {geometry(density.ndim)} {flags} -o u.npy --gradient g.npy")
    return load("u.npy"), load("g.npy")


def check_numpy() -> None:
    """Read every type, byte order, memory order and header version."""
    expected, gradient = reference(DENSITY, AVERAGES)
    assert_equal((expected.shape, gradient.shape), (SHAPE, (*SHAPE, 3)))
    types = ["i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f2", "f4", "f8", "g"]
    versions = itertools.cycle([(1, 0), (2, 0), (3, 0)])
    for code, order, fortran in itertools.product(types, "<>", [False, True]):
        array = DENSITY.astype(order + code, order="F" if fortran else "C")
        with Path("f.npy").open("wb") as file:
            np.lib.format.write_array(file, array, version=next(versions))
        solve(f"f.npy {geometry(3)} -o u.npy")
        assert_array_equal(load("u.npy"), expected, err_msg=order + code)


def check_numpy_spellings() -> None:
    """Read every name that numpy has for a real type, as numpy reads it."""
    words = [name for name, kind in np.sctypeDict.items() if np.dtype(kind).kind in "biuf"]
    letters = np.typecodes["AllInteger"] + np.typecodes["Float"] + "?"
    for name in [*words, *letters, ">d", "<i", "=f4", "|b1"]:
        header = f"{{'descr': {name!r}, 'fortran_order': False, 'shape': (1, 2)}}".encode()
        data = np.array([-3, 100]).astype(name).tobytes()
        Path("f.npy").write_bytes(b"\x93NUMPY\x01\x00" + bytes([len(header), 0]) + header + data)
        charge = solve("f.npy --spacing 1 -o u.npy")["charge"]
        assert_allclose(charge, load("f.npy").sum(), rtol=1e-14, err_msg=name)


def check_ase() -> None:
    """Read a cube file of ASE's, and let ASE read the potential and the gradient."""
    expected, gradient = reference(DENSITY, SAMPLES)
    cell = np.diag(SPACING * SHAPE) * Bohr
    atoms = Atoms("OH", positions=[(0.1, 0.2, 0.3), (1.0, -0.5, 0.25)], cell=cell)
    with Path("f.cube").open("w") as file:
        write_cube(file, atoms, DENSITY, origin=ORIGIN * Bohr)
    for source, molecule in [("f.cube", atoms), (f"plain.npy {geometry(3)}", Atoms(cell=cell))]:
        solve(f"{source} {SAMPLES} -o u.cube --gradient g.cube")
        with Path("u.cube").open() as potential, Path("g.cube").open() as vectors:
            result, components = read_cube(potential), read_cube(vectors)["datas"]
        assert_array_equal(result["data"], expected)
        assert_array_equal(np.moveaxis(components, 0, -1), gradient)
        assert_allclose(result["origin"], ORIGIN * Bohr)
        assert_allclose(result["atoms"].cell[:], cell)
        assert_array_equal(result["atoms"].numbers, molecule.numbers)
        assert_allclose(result["atoms"].positions, molecule.positions, atol=1e-6)


def check_vasp() -> None:
    """Solve ASE's skewed CHGCAR with spin as numpy's FFT does, and let ASE read the result."""
    cell = np.array([[3.0, 0.2, 0.0], [-1.5, 2.6, 0.0], [0.3, 0.4, 5.0]])
    atoms = Atoms("BN2", scaled_positions=[(0, 0, 0), (0.3, 0.6, 0.5), (0.9, 0.1, 0.2)], cell=cell)
    # With odd counts no wave lies on the edge of the band.
    total = np.random.default_rng(2).random((5, 3, 7))
    given = VaspChargeDensity(None)
    given.atoms, given.chg, given.chgdiff = [atoms], [total], [total**2]
    given.aug = given.augdiff = "augmentation occupancies   1   2\n  0.27E+00 -0.33E-01\n"
    given.write("CHGCAR.spin", format="chgcar")
    counts = [np.fft.fftfreq(n, 1 / n) for n in total.shape]
    turns = np.stack(np.meshgrid(*counts, indexing="ij"), -1)
    squares = ((2 * np.pi * turns @ np.linalg.inv(cell).T) ** 2).sum(-1)
    squares[0, 0, 0] = np.inf
    for flags, density in [("", total), ("--field magnetization", total**2)]:
        expected = np.fft.ifftn(np.fft.fftn(density) / squares).real
        # ASE divides by the volume whatever the name.
        for name, factor in [("CHGCAR_u", 1.0), ("LOCPOT", atoms.get_volume())]:
            summary = solve(f"CHGCAR.spin {flags} -o {name}")
            assert_allclose(summary["background"], density.mean(), rtol=1e-6)
            result = VaspChargeDensity(name)
            assert_allclose(factor * result.chg[0], expected, atol=1e-8)
            assert_array_equal(result.atoms[0].numbers, atoms.numbers)
            assert_allclose(result.atoms[0].positions, atoms.positions, atol=1e-5)
    expected, _ = reference(DENSITY, SAMPLES)
    solve(f"plain.npy {geometry(3)} {SAMPLES} -o CHGCAR")
    assert_allclose(VaspChargeDensity("CHGCAR").chg[0], expected, rtol=1e-14)


def check_loop_order() -> None:
    """Follow the comment on the order of the loops as ASE does."""
    with (INPUTS / "loop_order.cube").open() as file:
        np.save("f.npy", read_cube(file)["data"])
    solve("f.npy --spacing 1 -o u.npy")
    shutil.copy(INPUTS / "loop_order.cube", "f.cube")
    solve(f"f.cube {AVERAGES} -o v.npy")
    assert_allclose(load("v.npy"), load("u.npy"), rtol=1e-12)


def check_cubes_open() -> None:
    """Let VTK and ASE read cube files with a long title, tiny lengths, no atoms or no thickness."""
    shutil.copy(INPUTS / "long_title.cube", "title.cube")
    Path("tiny.cube").write_text(
        "\n\n1 1e-9 0 0\n1 1 1e-17 0\n1 0 1 0\n2 0 0 1\n8 0 3e-8 0 0\n1 2\n"
    )
    np.save("solid.npy", DENSITY)
    np.save("flat.npy", DENSITY[:, :, 0])
    for source in [
        "title.cube",
        "tiny.cube --nuclei",
        "solid.npy --spacing 1e-7",
        "flat.npy --spacing 0.1 --origin 1e-20,0",
    ]:
        for name in ["u.npy", "u.cube"]:
            solve(f"{source} {AVERAGES} -o {name}")
        expected = np.atleast_3d(load("u.npy"))
        with Path("u.cube").open(encoding="utf-8") as file:
            assert_array_equal(read_cube(file)["data"], expected)
        for reader in (vtkGaussianCubeReader(), vtkGaussianCubeReader2()):
            reader.SetFileName("u.cube")
            reader.Update()
            grid = reader.GetGridOutput()
            assert_equal(grid.GetDimensions(), expected.shape, err_msg=source)
            values = vtk_to_numpy(grid.GetPointData().GetScalars())
            assert_allclose(values, expected.ravel(order="F"), rtol=1e-7, err_msg=source)


def make_image(density: Array, *, on_cells: bool, name: str = "rho") -> vtkImageData:
    """Put a density on the common grid, after an array that is not the active one."""
    image = vtkImageData()
    image.SetDimensions(*[n + on_cells for n in density.shape], *[1] * (3 - density.ndim))
    image.SetSpacing(*SPACING)
    image.SetOrigin(*ORIGIN)
    decoy = numpy_to_vtk(np.ones((density.size, 3)), deep=True)
    decoy.SetName("decoy")
    array = numpy_to_vtk(density.ravel(order="F").astype(np.float32), deep=True)
    array.SetName(name)
    section = image.GetCellData() if on_cells else image.GetPointData()
    section.AddArray(decoy)
    section.SetScalars(array)
    return image


def write_image(image: vtkImageData, *settings: str) -> None:
    """Write f.vti after calling the writer's named setters."""
    writer = vtkXMLImageDataWriter()
    writer.SetFileName("f.vti")
    writer.SetInputData(image)
    writer.SetBlockSize(128)
    for setting in settings:
        getattr(writer, setting)()
    assert_equal(writer.Write(), 1)


def read_image(name: str, like: vtkImageData) -> tuple[Array, str]:
    """Give the array of a file whose points must be those of another image, and its name."""
    reader = vtkXMLImageDataReader()
    reader.SetFileName(name)
    reader.Update()
    image = reader.GetOutput()
    points = [[i.GetPoint(n) for n in range(i.GetNumberOfPoints())] for i in (image, like)]
    assert_allclose(points[0], points[1], atol=1e-14)
    on_cells = like.GetCellData().GetNumberOfArrays() > 0
    array = (image.GetCellData() if on_cells else image.GetPointData()).GetArray(0)
    shape = [n - on_cells for n in image.GetDimensions() if n > 1]
    values = np.array(vtk_to_numpy(array), dtype=np.float64)
    return values.reshape([*shape, *values.shape[1:]], order="F"), array.GetName()


def check_vtk_storage() -> None:
    """Read every encoding, compressor, byte order and header type."""
    expected, _ = reference(DENSITY, AVERAGES)
    image = make_image(DENSITY, on_cells=True)
    modes = ["SetDataModeToAscii", "SetDataModeToBinary"]
    for settings in itertools.product(
        [*modes, "EncodeAppendedDataOn", "EncodeAppendedDataOff"],
        [f"SetCompressorTypeTo{name}" for name in ["None", "ZLib", "LZ4"]],
        ["SetByteOrderToLittleEndian", "SetByteOrderToBigEndian"],
        ["SetHeaderTypeToUInt32", "SetHeaderTypeToUInt64"],
    ):
        write_image(image, *settings)
        solve("f.vti -o u.npy")
        assert_array_equal(load("u.npy"), expected, err_msg=str(settings))


def check_vtk_geometry() -> None:
    """Keep point and cell data in place, in 2D and 3D, turned or not, and keep names as text."""
    for density, on_cells in itertools.product([DENSITY, DENSITY[:, :, 0]], [False, True]):
        flags = AVERAGES if on_cells else SAMPLES
        expected, gradient = reference(density, flags)
        image = make_image(density, on_cells=on_cells)
        if density.ndim == len(SHAPE):
            solve(f"plain.npy {geometry(3)} {flags} -o u.vti")
            assert_array_equal(read_image("u.vti", image)[0], expected)
        turn = np.array([[0.6, -0.8, 0.0], [0.8, 0.6, 0.0], [0.0, 0.0, -1.0]])
        image.SetDirectionMatrix(*turn.ravel())
        image.SetExtent(*(np.array(image.GetExtent()) + np.repeat([3, -2, 1], 2)))
        write_image(image, "SetDataModeToAscii")
        name = "\N{GREEK SMALL LETTER RHO} &quot;&lt;a&gt;&amp;"
        path = Path("f.vti")
        path.write_bytes(path.read_bytes().replace(b'"rho"', f'"{name}"'.encode()))
        summary = solve("f.vti --degree 2 -o u.vti --gradient g.vti")
        assert_equal(summary["data"], "averages" if on_cells else "samples")
        potential, written_name = read_image("u.vti", image)
        assert_allclose(potential, expected, rtol=1e-9)
        assert_equal(written_name, 'potential of \N{GREEK SMALL LETTER RHO} "<a>&')
        turned = gradient @ turn[: density.ndim, : density.ndim].T
        assert_allclose(read_image("g.vti", image)[0], turned, atol=1e-9)


def check_vtk_planes() -> None:
    """Keep an image that is turned into another coordinate plane where it is."""
    density = DENSITY[:, :, 0]
    expected, _ = reference(density, AVERAGES)
    for turn in ([1, 0, 0, 0, 0, -1, 0, 1, 0], [0, 0, 1, 1, 0, 0, 0, 1, 0]):
        image = make_image(density, on_cells=True)
        image.SetDirectionMatrix(*turn)
        write_image(image)
        solve("f.vti -o u.vti")
        assert_allclose(read_image("u.vti", image)[0], expected, rtol=1e-9)


def check_vtk_blanking() -> None:
    """Give no mass to the cells that VTK does not show."""
    image = make_image(DENSITY, on_cells=True)
    for index in (0, 17, 58):
        image.BlankCell(index)
        image.BlankPoint(3 * index + 40)
    shown = np.reshape([image.IsCellVisible(n) for n in range(DENSITY.size)], SHAPE, order="F")
    expected, _ = reference(DENSITY * shown, AVERAGES)
    write_image(image)
    solve("f.vti -o u.npy")
    assert_array_equal(load("u.npy"), expected)


def check_vtk_pieces() -> None:
    """Put overlapping and empty pieces together as VTK does."""
    shutil.copy(INPUTS / "empty_pieces.vti", "f.vti")
    reader = vtkXMLImageDataReader()
    reader.SetFileName("f.vti")
    reader.Update()
    image = reader.GetOutput()
    values = vtk_to_numpy(image.GetPointData().GetScalars())
    np.save("f.npy", values.reshape(image.GetDimensions(), order="F"))
    solve("f.npy --spacing 1 -o u.npy")
    solve(f"f.vti {AVERAGES} -o v.npy")
    assert_allclose(load("v.npy"), load("u.npy"), rtol=1e-12)


def write_field(name: str, values: Array, storage: str) -> Any:
    """Let discretisedfield write values on the common grid, and give its mesh."""
    region = df.Region(p1=ORIGIN, p2=ORIGIN + SPACING * SHAPE, units=["nm"] * 3)
    mesh = df.Mesh(region=region, n=SHAPE)
    field = df.Field(mesh, nvdim=values.shape[-1], value=values, unit="A/m")
    field.to_file(name, representation=storage)
    return mesh


def check_ovf() -> None:
    """Read discretisedfield's scalars and vectors, and let it read every flavour of a result."""
    potential, gradient = reference(DENSITY, AVERAGES)
    Path("p.csv").write_text("0,0,0\n")
    storages = {"txt": "text", "bin4": "binary4", "bin8": "binary8"}
    for given, storage in storages.items():
        # Its reader of text may be off in the last digit.
        rtol = 6e-8 if given == "bin4" else 1e-15
        mesh = write_field("f.ovf", DENSITY[..., None], given)
        write_field("f.omf", np.stack([-DENSITY, DENSITY, 0 * DENSITY], -1), given)
        solve("f.ovf -o u.ovf --gradient g.ohf")
        solve("f.omf --field field_y -o v.ovf")
        solve(f"f.ovf --at p.csv -o u.csv --gradient old.ohf --ovf-version 1 --ovf-data {storage}")
        for name, expected in [
            ("u.ovf", potential[..., None]),
            ("v.ovf", potential[..., None]),
            ("g.ohf", gradient),
            ("old.ohf", gradient),
        ]:
            result = df.Field.from_file(name)
            assert_allclose(result.array, expected, rtol=rtol, err_msg=name)
            assert_equal(result.mesh == mesh, True)
            assert_equal(result.mesh.region.units, mesh.region.units)
        assert_equal(df.Field.from_file("g.ohf").vdims, ["x", "y", "z"])


def check_vectors() -> None:
    """Give one magnetisation from numpy, VTK and discretisedfield, and let each read its field."""
    vectors = np.stack([DENSITY, DENSITY[::-1], -DENSITY[:, ::-1]], -1)
    np.save("m.npy", np.asfortranarray(vectors))
    write_field("m.omf", vectors, "bin8")
    image = make_image(DENSITY, on_cells=True)
    array = numpy_to_vtk(vectors.reshape(-1, 3, order="F"), deep=True)
    array.SetName("M")
    image.GetCellData().SetVectors(array)
    write_image(image)
    for source, name in [(f"m.npy {geometry(3)}", "h.npy"), ("m.omf", "h.ohf"), ("f.vti", "h.vti")]:
        solve(f"{source} --quantity magnetisation -o {name}")
    field = df.Field.from_file("h.ohf")
    assert_equal((field.unit, field.vdims), ("A/m", ["x", "y", "z"]))
    assert_array_equal(field.array, load("h.npy"))
    assert_array_equal(read_image("h.vti", image)[0], load("h.npy"))


def check_hessians() -> None:
    """Let discretisedfield and VTK read a Hessian, and the names of its components."""
    names = ["xx", "xy", "xz", "yy", "yz", "zz"]
    np.save("f.npy", DENSITY)
    for name in ["h.npy", "h.ovf", "h.vti"]:
        solve(f"f.npy {geometry(3)} -o u.npy --hessian {name}")
    field = df.Field.from_file("h.ovf")
    assert_equal(field.vdims, names)
    assert_array_equal(field.array, load("h.npy"))
    assert_array_equal(read_image("h.vti", make_image(DENSITY, on_cells=True))[0], load("h.npy"))
    reader = vtkXMLImageDataReader()
    reader.SetFileName("h.vti")
    reader.Update()
    array = reader.GetOutput().GetCellData().GetArray(0)
    assert_equal([array.GetComponentName(i) for i in range(len(names))], names)


def main() -> None:
    """Run the checks in a scratch folder."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for check in (
            check_numpy,
            check_numpy_spellings,
            check_ase,
            check_vasp,
            check_loop_order,
            check_cubes_open,
            check_vtk_storage,
            check_vtk_geometry,
            check_vtk_planes,
            check_vtk_blanking,
            check_vtk_pieces,
            check_ovf,
            check_vectors,
            check_hessians,
        ):
            check()
            sys.stdout.write(f"{check.__name__}: ok\n")


if __name__ == "__main__":
    main()
