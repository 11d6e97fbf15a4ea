use std::f64::consts::PI;

use crate::*;

/// The integral of 1/r over the unit cube twice (OEIS A242588), and once from a corner.
const CUBE_WITH_ITSELF: f64 = 1.882_312_644_389_66;
const CUBE_FROM_A_CORNER: f64 = 1.190_038_681_989_776_8;

/// The potential of exp(-r²) in 3D, and its derivative divided by r.
fn gaussian_potential(r: f64) -> (f64, f64) {
    if r < 1e-6 {
        return (0.5, -1.0 / 3.0);
    }
    let u = PI.sqrt() / 4.0 * libm::erf(r) / r;
    (u, (0.5 * (-r * r).exp() - u) / (r * r))
}

fn norm(point: &[f64]) -> f64 {
    point.iter().map(|x| x * x).sum::<f64>().sqrt()
}

/// The points of a lattice that is centred on 0, in C order.
fn lattice(shape: [usize; 3], axes: [[f64; 3]; 3]) -> Vec<[f64; 3]> {
    let point = |flat: usize| {
        let index = [flat / (shape[1] * shape[2]), flat / shape[2] % shape[1], flat % shape[2]];
        let steps = [0, 1, 2].map(|a| index[a] as f64 - (shape[a] - 1) as f64 / 2.0);
        [0, 1, 2].map(|i| (0..3).map(|a| steps[a] * axes[a][i]).sum())
    };
    (0..shape.iter().product()).map(point).collect()
}

#[test]
fn a_cube_of_averages_has_its_known_energy() {
    let folder = Folder::new("averages");
    for (shape, spacing) in [([8, 8, 8], "0.125"), ([2, 4, 5], "0.5,0.25,0.2")] {
        folder.save("f.npy", &shape, &vec![3.0; shape.iter().product()]);
        let flags = format!("--spacing {spacing} --tolerance 1e-10 --scale -2");
        let summary = folder.json(&format!("solve f.npy -o u.npy {flags}"));
        let mean = -2.0 * 3.0 * CUBE_WITH_ITSELF / (4.0 * PI);
        let u = folder.load("u.npy", &shape);
        assert_close(u.iter().sum::<f64>() / u.len() as f64, mean, 1e-10);
        assert_close(number(&summary, "charge"), 3.0, 1e-13);
        assert_close(number(&summary, "energy"), 1.5 * mean, 2e-10);
        assert_eq!((&summary["cells"], &summary["approximation"]), (&u.len().into(), &Value::Null));
    }
}

#[test]
fn unresolved_samples_get_an_estimate_for_every_output() {
    let folder = Folder::new("approximation");
    let points = lattice([31; 3], [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]);
    folder.save("f.npy", &[31; 3], &Vec::from_iter(points.iter().map(|x| (-norm(x)).exp())));
    folder.write("at.csv", "15,15,15\n");
    let start = "solve f.npy --spacing 1 --gradient g.npy --at at.csv -o u.csv --data";
    let keys =
        ["", "gradient_", "points_", "points_gradient_"].map(|key| format!("{key}approximation"));
    let summary = folder.json(&format!("{start} samples"));
    assert!(keys.iter().all(|key| number(&summary, key) > 1e-3), "{summary}");
    assert!(summary["notes"][0].as_str().unwrap().contains("does not resolve"));
    // The potential of exp(-r) is 1 at its centre.
    let error = folder.table("u.csv", "x,y,z,u,du_dx,du_dy,du_dz")[0][3] - 1.0;
    assert!(
        (0.5..10.0).contains(&(number(&summary, "points_approximation") / error)),
        "{error} {summary}"
    );
    let summary = folder.json(&format!("{start} averages"));
    assert!(keys.iter().all(|key| summary.get(key) == Some(&Value::Null)), "{summary}");
}

#[test]
fn gravity_on_flat_cells() {
    let folder = Folder::new("gravity");
    folder.save("rock.npy", &[100, 100, 4], &[2670.0; 40_000]);
    folder.write("at.csv", "50300,50700,100\n");
    folder.json("solve rock.npy --spacing 1000,1000,25 --scale -8.38717e-5 --at at.csv -o g.csv");
    assert_close(folder.table("g.csv", "x,y,z,u,du_dx,du_dy,du_dz")[0][6], 11.18679, 1e-5);
}

#[test]
fn either_engine_can_be_forced_where_it_works() {
    let folder = Folder::new("engines");
    folder.save("f.npy", &[2, 2, 1], &[1.0; 4]);
    let start = "solve f.npy -o u.npy --spacing 0.5,0.5,1 --degree 5";
    for (flag, engine) in [("auto", "fft"), ("fft", "fft"), ("fmm", "fmm")] {
        let summary = folder.json(&format!("{start} --engine {flag}"));
        assert_eq!(summary["engine"], engine);
        assert_close(number(&summary, "energy"), CUBE_WITH_ITSELF / (8.0 * PI), 1e-7);
    }
    for (flags, status, words) in [
        ("--engine fmm --data samples", 1, "multipole engine takes only averages"),
        ("--engine fft --data coefficients", 2, "not coefficients"),
    ] {
        let output = folder.run(&format!("solve f.npy -o u.npy --spacing 1 {flags}"));
        assert_eq!(output.status.code(), Some(status));
        assert!(String::from_utf8_lossy(&output.stderr).contains(words));
    }
}

#[test]
fn a_sampled_gaussian_gives_its_erf_potential() {
    let folder = Folder::new("samples");
    let (shape, [a, b, c]) = ([59, 46, 73], [0.2 / 1.3, 0.2, 0.16 / 1.3]);
    let points = lattice(shape, [[a, 0.0, 0.0], [0.0, b, 0.0], [0.0, 0.0, c]]);
    let f: Vec<f64> = points.iter().map(|point| (-norm(point).powi(2)).exp()).collect();
    folder.save("f.npy", &shape, &f);
    let flags = format!("--data samples --spacing {a},{b},{c} --tolerance 1e-8 --gradient g.npy");
    let summary = folder.json(&format!("solve f.npy -o u.npy {flags}"));
    let (u, gradient) = (folder.load("u.npy", &shape), folder.load("g.npy", &[59, 46, 73, 3]));
    for ((point, u), gradient) in points.iter().zip(u).zip(gradient.chunks(3)) {
        let (expected, slope) = gaussian_potential(norm(point));
        assert_close(u, expected, 0.5e-6);
        (0..3).for_each(|i| assert_close(gradient[i], slope * point[i], 1e-5));
    }
    assert_close(number(&summary, "charge"), PI.powf(1.5), 1e-7);
}

#[test]
fn points_are_right_on_sheared_left_handed_axes() {
    let folder = Folder::new("sheared");
    let (shape, axes) = ([37, 39, 35], [[0.0, 0.25, 0.0], [0.25, 0.05, 0.0], [0.04, 0.0, 0.25]]);
    let points = lattice(shape, axes);
    let row = |n: usize, [x, y, z]: [f64; 3]| format!("{n} {x} {y} {z}\n");
    let mut text = format!("\n\n{}", row(0, points[0]));
    text.extend((0..3).map(|axis| row(shape[axis], axes[axis])));
    text.extend(points.iter().map(|point| format!("{:e}\n", (-norm(point).powi(2)).exp())));
    folder.write("f.cube", text);
    folder.write("at.csv", "x;y;z\n0,3;-0,7;1,1\n0;0;0\n-40;25;3\n");
    folder.json("solve f.cube --at at.csv -o u.csv --plot slices.png");
    let rows = folder.table("u.csv", "x,y,z,u,du_dx,du_dy,du_dz");
    assert_eq!((rows.len(), &rows[0][..3]), (3, &[0.3, -0.7, 1.1][..]));
    for row in rows {
        let (u, slope) = gaussian_potential(norm(&row[..3]));
        assert_close(row[3], u, 1e-5 * u);
        (0..3).for_each(|i| assert_close(row[4 + i], slope * row[i], 1e-4 * u));
    }
    assert!(folder.colours("slices.png") > 300);
}

#[test]
fn the_origin_places_cells_in_every_format() {
    let folder = Folder::new("origin");
    folder.save("f.npy", &[2, 2, 2], &[1.0; 8]);
    folder.write("at.csv", "-1,2,3\n0,3,4\n");
    let cube = "\n\n0 -0.75 2.25 3.25\n2 .5 0 0\n2 0 .5 0\n2 0 0 .5\n1 1 1 1 1 1 1 1\n";
    folder.write("f.cube", cube);
    for input in ["f.npy --spacing 0.5 --origin -1,2,3", "f.cube --data averages"] {
        folder.json(&format!("solve {input} --at at.csv -o u.csv --tolerance 1e-10"));
        let rows = folder.table("u.csv", "x,y,z,u,du_dx,du_dy,du_dz");
        rows.iter().for_each(|row| assert_close(row[3], CUBE_FROM_A_CORNER / (4.0 * PI), 1e-11));
        assert!(rows[0][4] > 0.0 && rows[1][4] < 0.0);
    }
}

#[test]
fn planar_coefficients_with_their_gradient() {
    let folder = Folder::new("coefficients");
    // The unit square at density 1, as 2 × 2 cells of degree 1.
    folder.save("f.npy", &[2, 2, 3], &[1.0, 0.0, 0.0].repeat(4));
    folder.write("at.csv", "0 0\n");
    let start = "solve f.npy --data coefficients --spacing 0.5 --tolerance 1e-10";
    let summary = folder.json(&format!("{start} -o u.npy --gradient g.npy --plot slices.png"));
    let square_with_itself = 25.0 / 12.0 - (PI + 2f64.ln()) / 3.0;
    assert_close(number(&summary, "energy"), square_with_itself / (4.0 * PI), 1e-11);
    let (u, gradient) = (folder.load("u.npy", &[2, 2, 10]), folder.load("g.npy", &[2, 2, 6, 2]));
    assert_close(u[0], square_with_itself / (2.0 * PI), 1e-11);
    // The first mode is the mean of the true gradient, which is the force on a cell by its area.
    let exact =
        folder.run("integrate --source 0:1,0:1 --target 0:1/2,0:1/2 --gradient --digits 20");
    let force = String::from_utf8(exact.stdout).unwrap();
    let slope = force.split(' ').next().unwrap().parse::<f64>().unwrap() * 4.0 / (2.0 * PI);
    for (gradient, [x, y]) in
        gradient.chunks(12).zip([[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]])
    {
        assert_close(gradient[0], x * slope, 1e-12);
        assert_close(gradient[1], y * slope, 1e-12);
    }
    assert!(folder.colours("slices.png") > 100);
    folder.json(&format!("{start} --at at.csv -o u.csv"));
    let from_a_corner = 1.5 - PI / 4.0 - 2f64.ln() / 2.0;
    assert_close(
        folder.table("u.csv", "x,y,u,du_dx,du_dy")[0][2],
        from_a_corner / (2.0 * PI),
        1e-11,
    );
}

#[test]
fn every_format_carries_the_same_problem() {
    let folder = Folder::new("formats");
    folder.save("f.npy", &[3, 4], &(0..12).map(|i| f64::from(i * i % 7)).collect::<Vec<_>>());
    let energy = |name: &str, flags: &str| {
        folder.json(&format!("solve f.npy --spacing 0.25,0.5 -o {name}"));
        number(&folder.json(&format!("solve {name} {flags} -o twice.npy")), "energy")
    };
    let expected = energy("u.npy", "--spacing 0.25,0.5");
    assert_eq!(energy("u.vti", ""), expected);
    assert_eq!(energy("u.cube.gz", "--data averages --dim 2"), expected);
}

#[test]
fn the_example_has_the_energy_of_its_gaussians() {
    let folder = Folder::new("example");
    folder.write("benzene.cube.gz", include_bytes!("../../data/benzene.cube.gz"));
    let summary = folder.json("solve benzene.cube.gz -o u.cube");
    let rings =
        [(2.64, 0.0, 1.5, 1.3), (2.64 * 0.75f64.sqrt(), 0.5, 1.75, 0.95), (4.3, 0.0, 1.75, 1.0)];
    let ring = |(radius, turn, charge, width): (f64, f64, f64, f64)| {
        let angles = (0..6).map(move |corner| PI / 3.0 * (f64::from(corner) + turn));
        angles.map(move |angle| (radius * angle.cos(), radius * angle.sin(), charge, width))
    };
    let gaussians = || rings.into_iter().flat_map(ring);
    let mut energy = 0.0;
    for ((x, y, p, s), (a, b, q, t)) in gaussians().flat_map(|g| gaussians().map(move |h| (g, h))) {
        let width = s.hypot(t);
        let u = gaussian_potential((x - a).hypot(y - b) / width).0;
        energy += 0.5 * p * q * u / (PI.powf(1.5) * width);
    }
    assert_close(number(&summary, "charge"), 30.0, 1e-4);
    assert_close(number(&summary, "energy"), energy, 1e-5 * energy);
    let text = String::from_utf8(folder.read("u.cube")).unwrap();
    let header: Vec<&str> = text.lines().take(7).collect();
    assert_eq!(header[2], "   12   -8.100000   -7.500000   -4.500000");
    assert_eq!(header[6], "    6    6.000000    2.640000    0.000000    0.000000");
}
