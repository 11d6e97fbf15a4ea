//! Hessians, velocities and magnetic fields.

use std::f64::consts::PI;

use crate::*;

/// Aharoni's, for a prism of 500 × 125 × 3.
const FACTORS: [f64; 3] = [0.009179670364539, 0.038176123052828, 0.952644206582633];
const SECOND: [&str; 2] = [
    "x,y,u,du_dx,du_dy,d2u_dxx,d2u_dxy,d2u_dyy",
    "x,y,z,u,du_dx,du_dy,du_dz,d2u_dxx,d2u_dxy,d2u_dxz,d2u_dyy,d2u_dyz,d2u_dzz",
];

fn random(len: usize) -> Vec<f64> {
    let mut rng = fastrand::Rng::with_seed(len as u64);
    (0..len).map(|_| rng.f64() - 0.3).collect()
}

fn component(values: &[f64], own: usize, count: usize) -> Vec<f64> {
    values.iter().skip(own).step_by(count).copied().collect()
}

#[track_caller]
fn assert_all_close(found: &[f64], expected: &[f64], allowed: f64) {
    assert_eq!(found.len(), expected.len());
    found
        .iter()
        .zip(expected)
        .for_each(|(&found, &expected)| assert_close(found, expected, allowed));
}

/// That prism in nanometres, magnetised along (2, -1, 2) times 1e5 A/m.
fn write_film(folder: &Folder) {
    let axis = |name, count, step| {
        format!("# {name}nodes: {count}\n# {name}stepsize: {step}e-9\n# {name}base: 0\n")
    };
    let axes = axis("x", 4, 125) + &axis("y", 5, 25) + &axis("z", 1, 3);
    let header = "# OOMMF OVF 2.0\n# meshunit: m\n# valuedim: 3\n# valueunits: A/m A/m A/m\n";
    let data = "2e5 -1e5 2e5\n".repeat(20);
    folder.write("m.omf", format!("{header}{axes}# Begin: Data Text\n{data}# End: Data Text\n"));
}

#[test]
fn a_film_has_its_demagnetising_factors() {
    let folder = Folder::new("fields-film");
    write_film(&folder);
    let solve = "solve m.omf --quantity magnetisation --tolerance 1e-12";
    let summary = folder.json(&format!("{solve} -o h.ohf --plot slices.png"));
    let text = String::from_utf8(folder.read("h.ohf")).unwrap();
    assert!(text.contains("meshunit: m\n") && text.contains("valueunits: A/m A/m A/m\n"), "{text}");
    let rows = text.lines().filter(|line| !line.starts_with('#'));
    let field =
        Vec::from_iter(rows.flat_map(str::split_whitespace).map(|x| x.parse::<f64>().unwrap()));
    let (volume, mut energy) = (500.0 * 125.0 * 3e-27, 0.0);
    for (axis, own) in [2e5, -1e5, 2e5].into_iter().enumerate() {
        let mean = component(&field, axis, 3).iter().sum::<f64>() / 20.0;
        assert_close(mean / own, -FACTORS[axis], 1e-12);
        assert_close(summary["totals"][axis].as_f64().unwrap() / volume, own, 1e-8);
        energy += 0.5 * FACTORS[axis] * own * own * volume;
    }
    assert_close(number(&summary, "energy") / energy, 1.0, 1e-12);
    assert!(summary["quantity"] == "magnetisation" && folder.colours("slices.png") > 50);
    let scaled = folder.json(&format!("{solve} -o b.ovf --scale 2 --ovf-data binary4"));
    assert_close(number(&scaled, "energy") / energy, 2.0, 1e-12);
    assert!(has_note(&scaled, "warning: binary 4"));
    assert!(!String::from_utf8_lossy(&folder.read("b.ovf")).contains("A/m"));
}

/// The derivatives of each component's potential give both vector fields, on the grid and at points.
#[test]
fn vector_fields_are_derivatives_of_their_components_potentials() {
    let folder = Folder::new("fields-components");
    folder.write("at.csv", "0.3,0.7,0.1\n-2,0.4,3\n0.5,0.2,0.3\n");
    for (data, modes) in
        [("averages", [&[][..]; 3]), ("samples", [&[]; 3]), ("coefficients", [&[4], &[10], &[4]])]
    {
        let shape = |order: usize, last: &[usize]| [&[2, 3, 2], modes[order], last].concat();
        let len = |order| shape(order, &[]).iter().product::<usize>();
        let flags = format!("--spacing 0.5 --data {data} --tolerance 1e-9");
        let source = random(3 * len(0));
        // On the grid, and then at the points.
        let (mut velocity, mut field) = (vec![0.0; 3 * len(1) + 9], vec![0.0; 3 * len(2) + 9]);
        for own in 0..3 {
            folder.save("f.npy", &shape(0, &[]), &component(&source, own, 3));
            let outputs =
                "--gradient g.npy --hessian h.npy --at at.csv --second-derivatives -o u.csv";
            folder.json(&format!("solve f.npy {flags} {outputs}"));
            let (mut gradient, mut hessian) =
                (folder.load("g.npy", &shape(1, &[3])), folder.load("h.npy", &shape(2, &[6])));
            for row in folder.table("u.csv", SECOND[1]) {
                gradient.extend(&row[4..7]);
                hessian.extend(&row[7..]);
            }
            let (next, last) = ((own + 1) % 3, (own + 2) % 3);
            for (sum, slope) in velocity.chunks_mut(3).zip(gradient.chunks(3)) {
                (sum[next], sum[last]) = (sum[next] + slope[last], sum[last] - slope[next]);
            }
            for (sum, bend) in field.chunks_mut(3).zip(hessian.chunks(6)) {
                (0..3).for_each(|axis| {
                    sum[axis] += bend[[[0, 1, 2], [1, 3, 4], [2, 4, 5]][own][axis]]
                });
            }
        }
        folder.save("f.npy", &shape(0, &[3]), &source);
        for (quantity, order, header, expected) in [
            ("vorticity", 1, "x,y,z,v_x,v_y,v_z", velocity),
            ("magnetisation", 2, "x,y,z,H_x,H_y,H_z", field),
        ] {
            let solve = format!("solve f.npy {flags} --quantity {quantity}");
            folder.json(&format!("{solve} -o v.npy --plot slices.png"));
            folder.json(&format!("{solve} -o v.csv --at at.csv"));
            let mut found = folder.load("v.npy", &shape(order, &[3]));
            found.extend(folder.table("v.csv", header).iter().flat_map(|row| &row[3..]));
            assert_all_close(&found, &expected, 1e-9);
            assert!(folder.colours("slices.png") > 200);
        }
    }
}

#[test]
fn the_trace_of_a_hessian_is_minus_the_density() {
    let folder = Folder::new("fields-trace");
    for (flags, shape, diagonal) in [
        ("--engine fft", &[4, 3, 2][..], &[0, 3, 5][..]),
        ("--engine fmm --boundary dirichlet", &[4, 4, 4], &[0, 3, 5]),
        ("--data samples --boundary dirichlet", &[5, 3], &[0, 2]),
        ("--data coefficients", &[2, 3, 6], &[0, 2]),
    ] {
        let (source, count) = (random(shape.iter().product()), diagonal[diagonal.len() - 1] + 1);
        folder.save("f.npy", shape, &source);
        folder.json(&format!("solve f.npy --spacing 0.5 {flags} -o u.npy --hessian h.npy"));
        let hessian = folder.load("h.npy", &[shape, &[count]].concat());
        let traces =
            hessian.chunks(count).map(|own| -diagonal.iter().map(|&i| own[i]).sum::<f64>());
        assert_all_close(&Vec::from_iter(traces), &source, 1e-6);
    }
}

#[test]
fn a_periodic_planar_flow_has_its_velocity_and_energy() {
    let folder = Folder::new("fields-flow");
    let phase = |cell: usize| 2.0 * PI * (cell / 8 + 2 * (cell % 8)) as f64 / 8.0;
    folder.save(
        "w.npy",
        &[8, 8],
        &Vec::from_iter((0..64).map(|cell| 1.0 + 5.0 * phase(cell).sin())),
    );
    let flags = "--data samples --quantity vorticity --boundary periodic --scale 3";
    let summary = folder.json(&format!("solve w.npy --spacing {} {flags} -o v.npy", PI / 4.0));
    let expected = (0..64).flat_map(|cell| [6.0, -3.0].map(|size| size * phase(cell).cos()));
    assert_all_close(&folder.load("v.npy", &[8, 8, 2]), &Vec::from_iter(expected), 1e-12);
    assert_close(number(&summary, "energy"), 45.0 * PI * PI, 1e-10);
    assert_close(number(&summary, "background"), 1.0, 1e-14);
}

#[test]
fn points_on_an_edge_are_counted() {
    let folder = Folder::new("fields-edge");
    folder.write("at.csv", "x,y,z,H_z\n0.5,0.5,0.5,a\n0,0,0.5,b\n0.5,0.5,1,c\n");
    for (data, modes) in [("averages", &[][..]), ("coefficients", &[1])] {
        folder.save("f.npy", &[&[1, 1, 1], modes].concat(), &[1.0]);
        folder.save("m.npy", &[&[1, 1, 1], modes, &[3]].concat(), &[1.0, 0.0, 3.0]);
        let flags = format!("--spacing 1 --data {data} --at at.csv -o u.csv --scale 2");
        let summary = folder.json(&format!("solve f.npy {flags} --second-derivatives"));
        assert!(summary["undefined_points"] == 1 && has_note(&summary, "1 point on an edge"));
        let rows = folder.table("u.csv", SECOND[1]);
        assert_close(rows[0][12], -2.0 / 3.0, 1e-6);
        assert!(rows[1][8].is_nan() && rows[1][12].is_finite());
        // In the air above the top face.
        assert_close(rows[2][7] + rows[2][10] + rows[2][12], 0.0, 1e-6);
        let summary = folder.json(&format!("solve f.npy {flags} --hessian h.npy"));
        assert!(summary["undefined_points"] == 0 && folder.table("u.csv", HEADERS[1]).len() == 3);
        let summary =
            folder.json(&format!("solve m.npy {flags} --quantity magnetisation --keep-columns"));
        let text = String::from_utf8(folder.read("u.csv")).unwrap();
        assert!(
            text.starts_with("x,y,z,H_x,H_y,H_z,\"H_z_4\"\n") && text.contains(",NaN,"),
            "{text}"
        );
        assert_eq!(summary["undefined_points"], 1);
    }
}

#[test]
fn rough_samples_get_a_warning_for_each_output_that_was_asked_for() {
    let folder = Folder::new("fields-rough");
    folder.write("at.csv", "1.2,2.1\n");
    folder.save("f.npy", &[6, 6], &random(36));
    folder.save("m.npy", &[6, 6, 2], &random(72));
    let flags = "--spacing 1 --data samples";
    let summary = folder.json(&format!("solve f.npy {flags} -o u.npy --hessian h.npy"));
    assert!(
        number(&summary, "hessian_approximation") > 1e-3 && has_note(&summary, "in its Hessian")
    );
    let summary =
        folder.json(&format!("solve f.npy {flags} --at at.csv -o u.csv --second-derivatives"));
    assert!(number(&summary, "points_hessian_approximation") > 1e-3);
    assert!(
        summary["hessian_approximation"].is_null() && folder.table("u.csv", SECOND[0]).len() == 1
    );
    let summary = folder.json(&format!("solve m.npy {flags} -o h.npy --quantity magnetization"));
    assert!(number(&summary, "approximation") > 1e-3 && has_note(&summary, " in H"));
    assert!(has_note(&summary, "|M| reaches"));
}

#[test]
fn what_has_no_meaning_is_refused() {
    let folder = Folder::new("fields-refused");
    write_film(&folder);
    folder.write("at.csv", "x (nm),y,z\n1,2,3\n");
    let before = folder.names();
    for (flags, status, cause) in [
        ("-o u.ovf", 2, "--quantity magnetisation"),
        ("--quantity spin -o u.ovf", 2, "density, vorticity or magnetisation"),
        ("--quantity vorticity -o u.ovf --nuclei", 2, "--nuclei needs a density"),
        ("--quantity vorticity -o u.ovf --gradient g.ovf", 2, "--gradient needs a density"),
        ("--quantity vorticity -o u.ovf --hessian h.ovf", 2, "--hessian needs a density"),
        ("--quantity vorticity -o u.csv --at at.csv --second-derivatives", 2, "needs a density"),
        ("--quantity vorticity -o u.ovf --boundary neumann", 1, "would cross a neumann wall"),
        ("--quantity vorticity -o u.ovf --dim 2", 1, "points along z"),
        ("--quantity vorticity -o LOCPOT", 2, "holds no vectors"),
        ("--quantity vorticity -o u.csv --at at.csv", 1, "x is in nm, but the grid is in m"),
        ("--quantity vorticity -o u.npy --ovf-data text", 2, "need an output such as u.ovf"),
        ("--field 1 -o u.ovf --ovf-version 1", 2, "OVF 1 holds one vector"),
        ("--field 1 -o u.ovf --hessian u.ovf", 2, "another output"),
        ("--field 1 -o u.ovf --hessian LOCPOT", 2, "holds no vectors"),
        ("--field 1 -o u.ovf --second-derivatives", 2, "--at"),
    ] {
        assert_fails(&folder.run(&format!("solve m.omf {flags}")), status, cause);
    }
    assert_eq!(folder.names(), before);
}
