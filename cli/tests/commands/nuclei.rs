//! `--nuclei`, on an atom whose electrons are a Gaussian.

use std::f64::consts::PI;

use crate::*;

const SIDE: usize = 33;
const STEP: f64 = 0.25;
const CENTRE: usize = SIDE * SIDE * SIDE / 2;

fn position(cell: usize) -> [f64; 3] {
    [cell / SIDE / SIDE, cell / SIDE % SIDE, cell % SIDE].map(|i| STEP * i as f64 - 4.0)
}

fn radius(point: &[f64]) -> f64 {
    point[0].hypot(point[1]).hypot(point[2])
}

/// Writes f.cube, with these lines of atoms.
fn write_cube(folder: &Folder, atoms: &[&str], values: impl IntoIterator<Item = f64>) {
    let axes = format!("{SIDE} {STEP} 0 0\n{SIDE} 0 {STEP} 0\n{SIDE} 0 0 {STEP}");
    let mut text = format!("\n\n{} -4 -4 -4\n{axes}\n{}\n", atoms.len(), atoms.join("\n"));
    text.extend(values.into_iter().map(|value| format!("{value:e}\n")));
    folder.write("f.cube", text);
}

/// The same with this many electrons in a Gaussian around the origin.
fn write_atom(folder: &Folder, electrons: f64, atoms: &[&str]) {
    let density = |cell| electrons * (-radius(&position(cell)).powi(2)).exp() / PI.powf(1.5);
    write_cube(folder, atoms, (0..SIDE.pow(3)).map(density));
}

/// The potential of the neutral atom with Z = 1, and its derivative divided by r.
fn screened(r: f64) -> (f64, f64) {
    let value = libm::erfc(r) / r;
    (value, -(value + 2.0 / PI.sqrt() * (-r * r).exp()) / (r * r))
}

#[test]
fn a_neutral_atom_has_its_screened_potential() {
    let folder = Folder::new("nuclei-grid");
    write_atom(&folder, 2.0, &["2 0 0 0 0"]);
    let flags = "--nuclei --scale 1.5 --gradient g.npy --plot slices.png";
    let summary = folder.json(&format!("solve f.cube -o u.npy {flags}"));
    let (u, gradient) =
        (folder.load("u.npy", &[SIDE; 3]), folder.load("g.npy", &[SIDE, SIDE, SIDE, 3]));
    for cell in (0..u.len()).filter(|&cell| cell != CENTRE) {
        let (value, slope) = screened(radius(&position(cell)));
        assert_close(u[cell], 3.0 * value, 1e-4);
        (0..3).for_each(|i| {
            assert_close(gradient[3 * cell + i], 3.0 * slope * position(cell)[i], 1e-3)
        });
    }
    let ball = STEP * (0.75 / PI).cbrt();
    assert_close(u[CENTRE], 3.0 * (1.5 / ball - 2.0 / PI.sqrt()), 1e-4);
    assert_close(radius(&gradient[3 * CENTRE..]), 0.0, 1e-3);
    assert_close(number(&summary, "energy"), 1.5 * 4.0 / (2.0 * PI).sqrt(), 1e-4);
    assert_close(number(&summary, "charge"), 2.0, 1e-6);
    assert_close(number(&summary, "net_charge"), 0.0, 1e-6);
    assert!(has_note(&summary, "1 sample on a nucleus") && has_note(&summary, "atomic number"));
    assert!(!has_note(&summary, "add up") && folder.colours("slices.png") > 200);
}

#[test]
fn points_get_the_potential_of_an_ion_and_a_note() {
    let folder = Folder::new("nuclei-points");
    folder.write("at.csv", "0.3,-0.7,1.1\n-40,25,3\n0,0.000001,0\n");
    // The second file holds the electrons' charge, and the third has its values per cubic ångström.
    for (electrons, flags) in
        [(5.0, ""), (-5.0, ""), (5.0 / 0.148_184_711_17, "--values-per angstrom")]
    {
        write_atom(&folder, electrons, &["8 6 0 0 0"]);
        let summary = folder.json(&format!("solve f.cube --nuclei --at at.csv -o u.csv {flags}"));
        let rows = folder.table("u.csv", HEADERS[1]);
        for row in &rows[..2] {
            let (r, (value, slope)) = (radius(row), screened(radius(row)));
            assert_close(row[3], 5.0 * value + 1.0 / r, 1e-4);
            (0..3)
                .for_each(|i| assert_close(row[4 + i], (5.0 * slope - r.powi(-3)) * row[i], 1e-3));
        }
        assert_close(rows[2][3], -10.0 / PI.sqrt(), 2e-4);
        assert_close(radius(&rows[2][4..]), 0.0, 1e-3);
        assert_eq!(
            (number(&summary, "nuclear_charge"), number(&summary, "energy") > 0.0),
            (6.0, true)
        );
        for note in ["add up to 5", "pseudopotentials", "1 point on a nucleus"] {
            assert!(has_note(&summary, note), "{summary}");
        }
        assert_eq!(has_note(&summary, "values are negative"), electrons < 0.0);
    }
}

#[test]
fn the_tolerance_holds_where_nuclei_and_electrons_cancel() {
    let folder = Folder::new("nuclei-cancelling");
    write_atom(&folder, 1.0, &["1 0 0.01 0 0"]);
    let line = "solve f.cube --data averages --nuclei --at at.csv -o u.csv";
    // The electrons act as a point charge here, and the dipole leaves 1e-5 of their term.
    folder.write("at.csv", "600,0,800");
    let summary = folder.json(line);
    let dipole = 1.0 / radius(&[599.99, 0.0, 800.0]) - number(&summary, "charge") / 1000.0;
    assert_close(folder.table("u.csv", HEADERS[1])[0][3], dipole, 1e-6 * dipole);
    assert!(summary["points_approximation"].is_null(), "{summary}");
    // No tolerance gives twelve digits of that.
    let summary = folder.json(&format!("{line} --tolerance 1e-12"));
    assert!((1e-12..1e-6).contains(&number(&summary, "points_approximation")), "{summary}");
}

#[test]
fn a_core_that_the_grid_misses_gets_an_estimate_near_its_error() {
    // Oxygen, as electrons and exponents.
    const SHELLS: [(f64, f64); 2] = [(2.0, 12.0), (6.0, 3.0)];
    let folder = Folder::new("nuclei-core");
    for shift in [[0.5; 3], [0.3, 0.2, 0.4], [0.25; 3], [0.35; 3], [0.1, 0.1, 0.2]] {
        let [x, y, z] = shift.map(|share| STEP * share);
        let sum = |term: fn(f64, f64) -> f64| -> Vec<f64> {
            let distances =
                (0..SIDE.pow(3)).map(position).map(|[a, b, c]| radius(&[a - x, b - y, c - z]));
            distances
                .map(|r| SHELLS.iter().map(|&(q, a)| q * (-a * r).exp() * term(a, r)).sum())
                .collect()
        };
        write_cube(&folder, &[&format!("8 8 {x} {y} {z}")], sum(|a, _| a.powi(3) / (8.0 * PI)));
        let summary = folder.json("solve f.cube --nuclei -o u.npy");
        let (mut error, mut norm) = (0f64, 0f64);
        for (u, exact) in folder.load("u.npy", &[SIDE; 3]).iter().zip(sum(|a, r| 1.0 / r + a / 2.0))
        {
            (error, norm) = (error.hypot(u - exact), norm.hypot(exact));
        }
        let ratio = number(&summary, "approximation") / (error / norm);
        println!("{shift:?}: {ratio:.2} times {:.3}", error / norm);
        assert!((0.5..15.0).contains(&ratio), "{shift:?}: {ratio}");
    }
}

#[test]
fn averages_get_the_cell_means_of_the_nuclei() {
    // The integral of 1/r over the unit cube from a corner, and its derivative along an edge.
    let from_a_corner = 1.5 * (2.0 + 3f64.sqrt()).ln() - PI / 4.0;
    let pull = PI / 6.0 + 2.0 * (1.0 + 2f64.sqrt()).ln() - (2.0 + 3f64.sqrt()).ln();
    let folder = Folder::new("nuclei-means");
    // Eight empty cells of side 2 meet at the nucleus. Their axes are turned about z.
    let axes = [[1.2, 1.6, 0.0], [-1.6, 1.2, 0.0], [0.0, 0.0, 2.0]];
    let lines = axes.map(|[x, y, z]| format!("2 {x} {y} {z}\n")).concat();
    folder.write("f.cube", format!("\n\n1 0.2 -1.4 -1\n{lines}3 3 0 0 0\n{}", "0 ".repeat(8)));
    folder.json("solve f.cube --data averages --nuclei -o u.npy --gradient g.npy");
    let (u, gradient) = (folder.load("u.npy", &[2; 3]), folder.load("g.npy", &[2, 2, 2, 3]));
    for cell in 0..8 {
        assert_close(u[cell], 1.5 * from_a_corner, 1e-12);
        let inwards = |i: usize| {
            (0..3).map(|a| (0.5 - (cell >> (2 - a) & 1) as f64) * axes[a][i]).sum::<f64>()
        };
        (0..3).for_each(|i| assert_close(gradient[3 * cell + i], 0.75 * pull * inwards(i), 1e-12));
    }
}

#[test]
fn what_is_no_electron_density_is_refused() {
    let folder = Folder::new("nuclei-refusals");
    folder.save("f.npy", &[1, 1, 1], &[1.0]);
    let axes = "1 1 0 0\n1 0.5 1 0\n1 0 0 1\n1 1 0 0 0";
    folder.write("f.cube", format!("\n\n1 0 0 0\n{axes}\n1\n"));
    folder.write("orbital.cube", format!("\n\n-1 0 0 0\n{axes}\n1 7\n1\n"));
    for (input, cause) in [
        ("f.npy --spacing 1", "lists its atoms"),
        ("orbital.cube", "orbitals"),
        ("f.cube --dim 2", "3D"),
        ("f.cube --data coefficients", "samples or averages"),
        ("f.cube --data averages", "right angles"),
    ] {
        assert_fails(&folder.run(&format!("solve {input} --nuclei -o u.npy")), 2, cause);
    }
}

/// The atom is neutral, so far from the sides the boundaries change nothing.
#[test]
fn the_hessian_is_that_of_the_screened_potential() {
    let folder = Folder::new("nuclei-hessian");
    write_atom(&folder, 1.0, &["1 0 0 0 0"]);
    folder.write("at.csv", "0.3,-0.7,1.1\n0,0,0\n");
    let header = format!("{},d2u_dxx,d2u_dxy,d2u_dxz,d2u_dyy,d2u_dyz,d2u_dzz", HEADERS[1]);
    let laplacian = |r: f64| 4.0 / PI.sqrt() * (-r * r).exp();
    let check = |point: &[f64], found: &[f64]| {
        let (r, slope) = (radius(point), screened(radius(point)).1);
        for (found, [a, b]) in found.iter().zip([[0, 0], [0, 1], [0, 2], [1, 1], [1, 2], [2, 2]]) {
            let radial = (laplacian(r) - 3.0 * slope) * point[a] * point[b] / (r * r);
            assert_close(*found, radial + slope * f64::from(a == b), 1e-5);
        }
    };
    for boundary in ["free", "periodic"] {
        let outputs = "--hessian h.npy --at at.csv --second-derivatives -o u.csv";
        folder.json(&format!("solve f.cube --nuclei --boundary {boundary} {outputs}"));
        let (rows, hessian) =
            (folder.table("u.csv", &header), folder.load("h.npy", &[SIDE, SIDE, SIDE, 6]));
        check(&rows[0][..3], &rows[0][7..]);
        let cell = CENTRE + (SIDE - 3) * SIDE + 2;
        check(&position(cell), &hessian[6 * cell..]);
        assert_close(rows[1][7], laplacian(0.0) / 3.0, 1e-5);
        assert_close(
            hessian[6 * CENTRE + 5],
            (laplacian(0.0) - 4.0 * PI / STEP.powi(3)) / 3.0,
            1e-5,
        );
    }
    let averages = folder.run("solve f.cube --nuclei --data averages -o u.npy --hessian h.npy");
    assert_fails(&averages, 2, "samples for --hessian");
}
