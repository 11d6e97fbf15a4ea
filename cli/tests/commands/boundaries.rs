//! `--boundary`, and VASP's files, which imply it.

use std::f64::consts::{PI, TAU};

use crate::*;

const MADELUNG: f64 = 1.747_564_594_633_182;

#[test]
fn a_uniform_source_between_dirichlet_walls_has_the_known_potential() {
    let folder = Folder::new("boundaries-dirichlet");
    for (shape, centre, expected) in [
        (&[4; 2][..], "0.5,0.5", 0.073_671_353_281_514),
        (&[4; 3], "0.5,0.5,0.5", 0.056_212_829_829_4),
    ] {
        folder.save("f.npy", shape, &vec![1.0; shape.iter().product()]);
        folder.write("at.csv", centre);
        let line = "solve f.npy --spacing 0.25 --boundary dirichlet --tolerance 1e-10 --at at.csv";
        let summary = folder.json(&format!("{line} -o u.csv"));
        assert_close(
            folder.table("u.csv", HEADERS[shape.len() - 2])[0][shape.len()],
            expected,
            1e-11,
        );
        assert_eq!(summary["boundary"], Value::from(vec!["dirichlet"; shape.len()]));
        assert_eq!(summary["background"], 0.0);
    }
}

/// A wave that fits each axis in another way, on top of a constant where there is a background.
#[test]
fn each_axis_follows_its_own_boundary_in_every_kind_of_data() {
    const SHAPE: [usize; 3] = [8, 4, 12];
    let folder = Folder::new("boundaries-waves");
    for (flag, quarters, phases, background) in [
        ("periodic,dirichlet,neumann:dirichlet", [4.0, 2.0, 1.0], [0.3, 0.5 * PI, 0.0], 0.0),
        ("neumann,periodic,neumann", [2.0, 4.0, 6.0], [0.0, 1.0, 0.0], 3.0),
    ] {
        let k = [0, 1, 2].map(|a| quarters[a] * 0.5 * PI / SHAPE[a] as f64);
        let wave = |cell: usize| -> f64 {
            let index = [cell / 48, cell / 12 % 4, cell % 12];
            (0..3).map(|a| (k[a] * (index[a] as f64 + 0.5) - phases[a]).cos()).product()
        };
        let f = Vec::from_iter((0..384).map(|cell| background + wave(cell)));
        folder.save("f.npy", &SHAPE, &f);
        let solve = |flags: &str| {
            let summary =
                folder.json(&format!("solve f.npy --spacing 1 --boundary {flag} -o u.npy {flags}"));
            assert_close(number(&summary, "background"), background, 1e-13);
            folder.read("u.npy")
        };
        solve("--data samples");
        let squared: f64 = k.iter().map(|k| k * k).sum();
        for (cell, u) in folder.load("u.npy", &SHAPE).into_iter().enumerate() {
            assert_close(u, wave(cell) / squared, 1e-12);
        }
        solve("--engine fft");
        let means = folder.load("u.npy", &SHAPE);
        solve("--engine fmm");
        folder
            .load("u.npy", &SHAPE)
            .iter()
            .zip(&means)
            .for_each(|(&u, &mean)| assert_close(u, mean, 1e-6));
        folder.save("f.npy", &[8, 4, 12, 1], &f);
        solve("--data coefficients");
        let coefficients = folder.load("u.npy", &[8, 4, 12, 10]);
        coefficients.chunks(10).zip(&means).for_each(|(u, &mean)| assert_close(u[0], mean, 1e-6));
    }
}

#[test]
fn a_chgcar_is_periodic_unless_told_otherwise_and_its_points_wrap() {
    let folder = Folder::new("boundaries-vasp");
    // The wave runs along the first axis of a cell of volume 24, whose planes lie 1.6 apart.
    let structure = "wave\n1\n2 0 0\n3 4 0\n0 0 3\nSi\n1\nDirect\n0 0 0\n\n6 2 2\n";
    let values =
        (0..24).map(|i| format!("{:e}\n", 24.0 * (0.5 + (TAU * f64::from(i) / 6.0).cos())));
    folder.write("CHGCAR_wave", structure.to_owned() + &String::from_iter(values));
    let height = (1.6 / TAU).powi(2);

    let summary = folder.json("solve CHGCAR_wave -o LOCPOT --gradient g.npy --plot u.png");
    assert!(has_note(&summary, "periodic") && !has_note(&summary, "cut off"));
    assert_eq!(summary["boundary"], Value::from(vec!["periodic"; 3]));
    assert_close(number(&summary, "charge"), 12.0, 1e-12);
    assert_close(number(&summary, "background"), 0.5, 1e-14);
    assert_close(number(&summary, "energy"), 6.0 * height, 1e-13);
    let text = String::from_utf8(folder.read("LOCPOT")).unwrap();
    for (i, word) in text.split_whitespace().rev().take(24).enumerate() {
        assert_close(word.parse().unwrap(), height * (TAU * (23 - i) as f64 / 6.0).cos(), 1e-14);
    }

    folder.write("at.csv", "0.5,0,0\n-17.5,400,7\n");
    folder.json("solve CHGCAR_wave --at at.csv -o u.csv --tolerance 1e-9");
    for (row, phase) in folder.table("u.csv", HEADERS[1]).iter().zip([0.25, -158.75]) {
        let slope = -height * TAU * (TAU * phase).sin();
        let expected = [0.0, 0.5 * slope, -0.375 * slope, 0.0];
        row[3..].iter().zip(expected).for_each(|(&found, value)| assert_close(found, value, 1e-9));
    }

    let slab = folder.json("solve CHGCAR_wave -o u.cube --boundary periodic,periodic,free");
    assert!(slab["background"] == 0.0 && has_note(&slab, "lengths in bohr"));
    let text = String::from_utf8(folder.run("solve CHGCAR_wave -o u.npy").stdout).unwrap();
    assert!(text.contains("periodic, periodic, periodic; the background 0.5"), "{text}");
}

/// Rock salt as a lattice of sodium less one of chlorine, and as one ion between Dirichlet walls.
#[test]
fn nuclei_have_their_images() {
    const NEAR: f64 = 1e-3;
    let folder = Folder::new("boundaries-nuclei");
    let potential = |axes: &str, boundary: &str, points: &str| {
        let values = "0\n".repeat(12usize.pow(3));
        folder.write("f.cube", format!("\n\n1 0 0 0\n{axes}\n1 1 0.55 0.55 0.55\n{values}"));
        folder.write("at.csv", points);
        let flags = "--nuclei --tolerance 1e-10 --at at.csv -o u.csv";
        folder.json(&format!("solve f.cube --boundary {boundary} {flags}"));
        Vec::from_iter(folder.table("u.csv", HEADERS[1]).iter().map(|row| row[3]))
    };
    let beside = format!("{},0.55,0.55\n", 0.55 + NEAR);
    let u = potential(
        "12 0 0.1 0.1\n12 0.1 0 0.1\n12 0.1 0.1 0",
        "periodic",
        &format!("{beside}{},0.55,0.55", 1.75 + NEAR),
    );
    assert_close(1.2 * (1.0 / NEAR - u[0] + u[1]), MADELUNG, 1e-8);
    let u = potential(
        "12 0.1 0 0\n12 0 0.1 0\n12 0 0 0.1",
        "dirichlet",
        &format!("{beside}-0.05,0.3,0.7"),
    );
    assert_close(1.2 * (1.0 / NEAR - u[0]), MADELUNG, 1e-8);
    assert_close(u[1], 0.0, 1e-9);
}

#[test]
fn the_demos_meet_the_tolerance_under_any_boundaries() {
    let folder = Folder::new("boundaries-demo");
    for flags in [
        "peaks --boundary periodic",
        "mollifier --boundary neumann:free,periodic,dirichlet",
        "peaks --dim 2 --boundary dirichlet",
        "mollifier --dim 2 --boundary neumann,periodic",
        "mollifier --dim 2 --boundary periodic --level 5",
    ] {
        let summary = folder.json(&format!("demo {flags} --degree 7 --tolerance 1e-5"));
        assert!(number(&summary, "relative_error") <= 1e-5, "{flags}: {summary}");
    }
}

#[test]
fn what_cannot_work_is_refused_and_writes_nothing() {
    let folder = Folder::new("boundaries-refusals");
    folder.save("f.npy", &[2, 2, 2], &[1.0; 8]);
    folder.save("flat.npy", &[2, 2], &[1.0; 4]);
    folder.write("CHGCAR", "\n1\n2 0 0\n3 4 0\n0 0 3\nSi\n1\nDirect\n0 0 0\n\n1 1 2\n1 2\n");
    folder.write("at.csv", "1,1,1\n1,1,2.5\n");
    let before = folder.names();
    for (line, status, cause) in [
        ("f.npy --spacing 1 -o u.npy --boundary open", 2, "dirichlet"),
        ("f.npy --spacing 1 -o u.npy --boundary periodic:free", 2, "periodic"),
        ("f.npy --spacing 1 -o u.npy --boundary free,periodic", 2, "2 values, but the grid is 3D"),
        ("f.npy --spacing 1 -o u.csv --boundary free:neumann --at at.csv", 1, "behind"),
        ("flat.npy --spacing 1 -o LOCPOT", 2, "only 3D"),
        ("CHGCAR -o u.npy --gradient LOCPOT", 2, "no vectors"),
        ("CHGCAR -o u.npy --boundary dirichlet,periodic,periodic", 1, "right angles"),
        ("CHGCAR -o u.npy --data averages", 1, "shear"),
        ("CHGCAR -o u.npy --nuclei", 2, "charges of the nuclei"),
    ] {
        assert_fails(&folder.run(&format!("solve {line}")), status, cause);
        assert_eq!(folder.names(), before);
    }
}
