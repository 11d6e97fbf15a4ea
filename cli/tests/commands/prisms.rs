//! `prisms`, against sums of box integrals.

use std::{array::from_fn, f64::consts::PI};

use newtonbox::boxes::{Cuboid, Term};
use serde_json::json;

use crate::*;

const START: &str = "prisms p.csv --at at.csv -o u.csv";
const COMPASS: &str = "west,east,south,north,bottom,top,density";
const HESSIANS: [&str; 2] =
    ["d2u_dxx,d2u_dxy,d2u_dyy", "d2u_dxx,d2u_dxy,d2u_dxz,d2u_dyy,d2u_dyz,d2u_dzz"];

/// Overlapping boxes of mixed shapes, and points in them, on their tops and far away.
struct Scene<const DIM: usize> {
    folder: Folder,
    boxes: Vec<Cuboid<DIM>>,
    points: Vec<[f64; DIM]>,
    rng: fastrand::Rng,
}

fn csv(header: &str, rows: impl Iterator<Item = Vec<f64>>) -> String {
    let line = |row: Vec<f64>| Vec::from_iter(row.iter().map(f64::to_string)).join(",") + "\n";
    format!("{header}\n") + &rows.map(line).collect::<String>()
}

fn named(prefix: &str, dim: usize) -> String {
    Vec::from_iter(["x", "y", "z"][..dim].iter().map(|axis| format!("{prefix}{axis}"))).join(",")
}

/// In the relative L² norm.
#[track_caller]
fn assert_meets(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let error: f64 = found.iter().zip(expected).map(|(a, b)| (a - b).powi(2)).sum();
    let norm: f64 = expected.iter().map(|x| x * x).sum();
    assert!(norm > 0.0 && (error / norm).sqrt() <= tolerance, "{:e}", (error / norm).sqrt());
}

fn columns(rows: &[Vec<f64>], range: std::ops::Range<usize>) -> Vec<f64> {
    rows.iter().flat_map(|row| row[range.clone()].to_vec()).collect()
}

impl<const DIM: usize> Scene<DIM> {
    fn new(name: &str) -> Self {
        let mut rng = fastrand::Rng::with_seed(DIM as u64);
        let boxes = Vec::from_iter((0..60).map(|_| {
            let low: [f64; DIM] = from_fn(|_| 4.0 * rng.f64() - 2.0);
            Cuboid::new(low, low.map(|x| x + 2.0 * 1e-3f64.powf(rng.f64()))).unwrap()
        }));
        let points = Vec::from_iter(boxes.iter().enumerate().map(|(i, own)| {
            let mut point = from_fn(|a| own.low()[a].midpoint(own.high()[a]));
            match i % 3 {
                0 => point[DIM - 1] = own.high()[DIM - 1],
                1 => point = point.map(|x| 5.0 * x),
                _ => {}
            }
            point
        }));
        let folder = Folder::new(&format!("prisms-{name}-{DIM}"));
        folder.write("at.csv", csv(&named("", DIM), points.iter().map(|point| point.to_vec())));
        Self { folder, boxes, points, rng }
    }

    fn random(&mut self, rows: usize, width: usize) -> Vec<Vec<f64>> {
        (0..rows).map(|_| (0..width).map(|_| self.rng.f64() - 0.3).collect()).collect()
    }

    /// Writes the prisms with random values, which come first, and then the corners.
    fn fill(&mut self, names: &str) -> Vec<Vec<f64>> {
        let source = self.random(self.boxes.len(), names.split(',').count());
        let corner = |end| named("", DIM).replace(',', &format!("_{end},")) + "_" + end;
        let header = format!("{names},{},{}", corner("high"), corner("low"));
        let rows = self.boxes.iter().zip(&source);
        let rows = rows.map(|(own, values)| [&values[..], &own.high(), &own.low()].concat());
        self.folder.write("p.csv", csv(&header, rows));
        source
    }

    /// What a unit source in a box gives at a point: for a density u, ∇u and the Hessian, else the field.
    fn response(
        own: &Cuboid<DIM>,
        point: [f64; DIM],
        quantity: &str,
        component: usize,
    ) -> Vec<f64> {
        let unit = &[Term { coefficient: 1.0 / (2.0 * PI * (DIM - 1) as f64), ..Term::ONE }];
        let (slope, bend) = (own.gradient(point, unit).unwrap(), own.hessian(point, unit).unwrap());
        match (quantity, DIM) {
            ("magnetisation", _) => bend[component].to_vec(),
            ("vorticity", 2) => vec![slope[1], -slope[0]],
            ("vorticity", _) => {
                let (mut velocity, [a, b]) = (vec![0.0; 3], [1, 2].map(|i| (component + i) % 3));
                (velocity[a], velocity[b]) = (slope[b], -slope[a]);
                velocity
            }
            _ => {
                let upper = (0..DIM).flat_map(|a| bend[a][a..].to_vec());
                [own.potential(point, unit).unwrap()]
                    .into_iter()
                    .chain(slope)
                    .chain(upper)
                    .collect()
            }
        }
    }

    fn expected(&self, quantity: &str, source: &[Vec<f64>], scale: f64) -> Vec<Vec<f64>> {
        let at = |&point: &[f64; DIM]| {
            let mut sums = Vec::new();
            for (own, values) in self.boxes.iter().zip(source) {
                for (component, value) in values.iter().enumerate() {
                    let terms = Self::response(own, point, quantity, component);
                    sums.resize(terms.len(), 0.0);
                    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += scale * value * term);
                }
            }
            sums
        };
        self.points.iter().map(at).collect()
    }
}

fn check_density<const DIM: usize>() {
    let mut scene = Scene::<DIM>::new("density");
    let source = scene.fill("density");
    let line = format!("{START} --second-derivatives --scale -3 --tolerance 1e-9");
    let (folder, expected) = (&scene.folder, scene.expected("density", &source, -3.0));
    let summary = folder.json(&format!("{line} --threads 2"));
    let rows = folder.table("u.csv", &format!("{},{}", HEADERS[DIM - 2], HESSIANS[DIM - 2]));
    assert_eq!(columns(&rows, 0..DIM), scene.points.as_flattened());
    for own in [0..1, 1..1 + DIM, 1 + DIM..expected[0].len()] {
        let found = columns(&rows, DIM + own.start..DIM + own.end);
        assert_meets(&found, &columns(&expected, own), 1e-9);
    }
    let volume =
        |own: &Cuboid<DIM>| (0..DIM).map(|a| own.high()[a] - own.low()[a]).product::<f64>();
    let charge: f64 = scene.boxes.iter().zip(&source).map(|(own, f)| volume(own) * f[0]).sum();
    assert_close(number(&summary, "charge"), charge, 1e-13);
    assert_eq!(
        ["cells", "points", "dim"].map(|key| number(&summary, key)),
        [60.0, 60.0, DIM as f64]
    );
    assert_eq!((&summary["notes"], &summary["undefined_points"]), (&json!([]), &json!(0)));
    let first = folder.read("u.csv");
    folder.json(&format!("{line} --threads 1"));
    assert_eq!(folder.read("u.csv"), first);
}

#[test]
fn a_density_gives_the_sums_of_box_integrals() {
    check_density::<2>();
    check_density::<3>();
}

fn check_vectors<const DIM: usize>() {
    let mut scene = Scene::<DIM>::new("vectors");
    let vorticity = if DIM == 2 { "vorticity".into() } else { named("w_", 3) };
    for (quantity, names, result) in
        [("magnetisation", named("M_", DIM), "H_"), ("vorticity", vorticity, "v_")]
    {
        let source = scene.fill(&names);
        scene.folder.json(&format!("{START} --quantity {quantity}"));
        let rows =
            scene.folder.table("u.csv", &format!("{},{}", named("", DIM), named(result, DIM)));
        let expected = scene.expected(quantity, &source, 1.0).concat();
        assert_meets(&columns(&rows, DIM..2 * DIM), &expected, 1e-6);
    }
}

#[test]
fn vectors_give_their_fields() {
    check_vectors::<2>();
    check_vectors::<3>();
}

/// `weighted` has the weights' names, and `places` says where they are among the results.
fn check_adjoint<const DIM: usize>(quantity: &str, source: &str, weighted: &str, places: &[usize]) {
    let mut scene = Scene::<DIM>::new("adjoint");
    scene.fill("unused");
    let weights = scene.random(scene.points.len(), places.len());
    let Scene { folder, boxes, points, .. } = &scene;
    let rows = points.iter().zip(&weights).map(|(point, own)| [&own[..], point].concat());
    folder.write("at.csv", csv(&format!("{weighted},{}", named("", DIM)), rows));
    folder.json(&format!("{START} --adjoint --scale 2 --quantity {quantity}"));
    let bounds = ["x_low,x_high", "y_low,y_high", "z_low,z_high"][..DIM].join(",");
    let (rows, count) =
        (folder.table("u.csv", &format!("{bounds},{source}")), source.split(',').count());
    let sum = |own, component| -> f64 {
        let term = |(&point, weights): (_, &Vec<f64>)| -> f64 {
            let response = Scene::response(own, point, quantity, component);
            places.iter().zip(weights).map(|(&place, weight)| 2.0 * weight * response[place]).sum()
        };
        points.iter().zip(&weights).map(term).sum()
    };
    let expected =
        boxes.iter().flat_map(|own| (0..count).map(move |component| sum(own, component)));
    assert_meets(&columns(&rows, 2 * DIM..2 * DIM + count), &Vec::from_iter(expected), 1e-6);
    assert_eq!(rows[7][..2], [boxes[7].low()[0], boxes[7].high()[0]]);
}

#[test]
fn the_adjoint_takes_any_of_the_columns_back_to_the_prisms() {
    check_adjoint::<3>("density", "density", "du_dz", &[3]);
    check_adjoint::<2>("density", "density", "d2u_dxy,u", &[4, 0]);
    check_adjoint::<3>("magnetisation", "M_x,M_y,M_z", "H_z,H_x", &[2, 0]);
    check_adjoint::<2>("vorticity", "w", "v_x,v_y", &[0, 1]);
}

fn with_tables(name: &str, prisms: &str, points: &str) -> Folder {
    let folder = Folder::new(name);
    folder.write("p.csv", prisms);
    folder.write("at.csv", points);
    folder
}

#[test]
fn empty_boxes_and_lists_count_as_nothing() {
    let folder =
        with_tables("prisms-empty", &format!("{COMPASS}\n0,1,0,1,0,1,1\n"), "2,3,4\n0,0,5");
    folder.json(START);
    let alone = folder.table("u.csv", HEADERS[1]).concat();
    folder.write("p.csv", format!("{COMPASS}\n0,9,0,9,5,5,1e9\n0,1,0,1,0,1,1\n"));
    assert_eq!(folder.json(START)["empty_prisms"], 1);
    assert_meets(&folder.table("u.csv", HEADERS[1]).concat(), &alone, 1e-14);
    folder.write("p.csv", COMPASS);
    assert!(has_note(&folder.json(&format!("{START} --plot map.png")), "counts as nothing"));
    assert_eq!(columns(&folder.table("u.csv", HEADERS[1]), 3..7), [0.0; 8]);
    folder.write("at.csv", "x,y,z,u\n1,2,3,4");
    folder.json(&format!("{START} --adjoint --plot map.png"));
    assert_eq!(folder.read("u.csv"), b"x_low,x_high,y_low,y_high,z_low,z_high,density\n");
}

#[test]
fn prisms_that_cancel_get_a_warning_with_the_error() {
    let rest = format!("{COMPASS}\n0,1,0,1,0,1,1e-13\n");
    let folder = with_tables("prisms-cancel", &rest, "0.3,0.2,0.7\n2,-3,1\n");
    folder.json(START);
    let expected = columns(&folder.table("u.csv", HEADERS[1]), 4..7);
    folder.write("p.csv", rest + "0,1,0,1,0,1,1\n0,1,0,1,0,0.375,-1\n0,1,0,1,0.375,1,-1\n");
    let summary = folder.json(START);
    assert!(has_note(&summary, "warning: this is an approximation"), "{summary}");
    let estimate = number(&summary, "points_gradient_approximation");
    assert!(estimate < 0.1, "{estimate}");
    assert_meets(&columns(&folder.table("u.csv", HEADERS[1]), 4..7), &expected, 5.0 * estimate);
}

#[test]
fn weights_that_cancel_get_a_warning_with_the_error() {
    let row = |i: i32| format!("{i},{},0,1,0,1\n", i + 1);
    let prisms =
        format!("west,east,south,north,bottom,top\n{}", String::from_iter((0..9).map(row)));
    let rest = "x,y,z,u\n0.3,2,0.7,1e-13\n";
    let folder = with_tables("weights-cancel", &prisms, rest);
    let command = format!("{START} --adjoint");
    let sums = || folder.table("u.csv", "x_low,x_high,y_low,y_high,z_low,z_high,density");
    assert!(folder.json(&command)["approximation"].is_null());
    let expected = columns(&sums(), 6..7);
    folder.write("at.csv", format!("{rest}2,3,1,1\n2,3,1,-0.375\n2,3,1,-0.625\n"));
    let summary = folder.json(&command);
    assert!(has_note(&summary, "in the sums"), "{summary}");
    let estimate = number(&summary, "approximation");
    assert!(estimate < 0.1, "{estimate}");
    assert_meets(&columns(&sums(), 6..7), &expected, 5.0 * estimate);
}

#[test]
fn a_section_keeps_its_axes_and_other_columns() {
    let prisms = "unit;West;East;Bottom;Top;Density\nsalt;-1;1;-3;-1;2\n";
    let folder = with_tables("prisms-section", prisms, "name,elevation,x,u\nA,-1,1,1\n");
    let summary = folder.json(&format!("{START} --second-derivatives --keep-columns"));
    assert_eq!((&summary["axes"], &summary["undefined_points"]), (&json!(["x", "z"]), &json!(1)));
    assert_eq!(summary["prism_columns"], json!([2, 3, 4, 5, 6]));
    assert!(has_note(&summary, "1 point on an edge or corner"));
    let text = String::from_utf8(folder.read("u.csv")).unwrap();
    let header = "x,z,u,du_dx,du_dz,d2u_dxx,d2u_dxz,d2u_dzz,\"name\",\"u_4\"\n1.0,-1.0,";
    assert!(
        text.starts_with(header) && text.contains("NaN") && text.ends_with("\"A\",1\n"),
        "{text}"
    );
    folder.json(&format!("{START} --adjoint --keep-columns"));
    let text = String::from_utf8(folder.read("u.csv")).unwrap();
    let header = "x_low,x_high,z_low,z_high,density,\"unit\",\"Density\"\n-1.0,1.0,-3.0,-1.0,";
    assert!(text.starts_with(header) && text.ends_with("\"salt\",2\n"), "{text}");
}

#[test]
fn mistakes_are_named_and_leave_no_file() {
    let folder = with_tables("prisms-mistakes", "", "x (m),y,z\n1,2,3\n");
    let cube = format!("{COMPASS}\n0,1,0,1,0,1,1\n");
    for (prisms, flags, status, cause) in [
        (
            &*format!("{cube}0,1,3,2,0,1,1"),
            "",
            1,
            "p.csv: line 3 (row 2 of the prisms): the box is rev",
        ),
        (&format!("{cube}0,1,2,3,-inf,1,1"), "", 1, "line 3 (row 2 of the prisms): z_low"),
        (&format!("{cube}0,1e200,2,3,0,1,1"), "", 1, "p.csv: line 3"),
        (&format!("{cube}0,9,0,9,0,9,1e300"), "--scale 1e300", 1, "overflows"),
        (&cube.replace("top", "top_km"), "", 1, "x is in m, but the list of prisms is in km"),
        ("x0,x1,y0,y1,density\n0,1,0,1,1", "", 1, "the list of prisms is 2D"),
        ("", "", 1, "p.csv"),
        (&cube, "--quantity magnetisation", 1, "no column is M_x or M_y or M_z"),
        (&cube, "--adjoint", 1, "at.csv: --adjoint needs weights"),
        (&cube, "--quantity vorticity --second-derivatives", 2, "needs a density"),
        (&cube, "--prism-columns 1,2,3", 2, "--prism-columns has 3 columns"),
        (&cube, "--boundary periodic", 2, "free space"),
    ] {
        folder.write("p.csv", prisms);
        assert_fails(&folder.run(&format!("{START} {flags}")), status, cause);
        assert_eq!(folder.names(), ["at.csv", "p.csv"]);
    }
    assert_fails(&folder.run("prisms p.csv --at at.csv -o p.csv"), 2, "would replace an input");
    assert_fails(&folder.run("prisms p.csv --at at.csv -o u.npy"), 2, "name it .csv");
    assert_fails(&folder.run("prisms p.csv -o u.csv"), 2, "--at");
}

#[test]
fn a_map_shows_one_point_a_profile_or_a_survey() {
    let folder = with_tables("prisms-map", &format!("{COMPASS}\n0,9,0,9,-9,-1,1\n"), "");
    // The colour bars have up to 400 colours in any case, so the points are counted by their area.
    let areas = [[1, 1], [30, 1], [30, 30]].map(|[nx, ny]| {
        let rows = (0..nx * ny).map(|i| vec![f64::from(i % nx), f64::from(i / nx), 0.0]);
        folder.write("at.csv", csv("x,y,z", rows));
        folder.json(&format!("{START} --tolerance 1e-3 --plot map.png"));
        folder.coloured_pixels("map.png").len()
    });
    assert!(areas[1] > areas[0] + 4 * 30 * 50 && areas[2] > areas[1] + 4 * 800 * 50, "{areas:?}");

    folder.save("f.npy", &[1, 1, 1], &[1.0]);
    let solve = "solve f.npy --spacing 1 --tolerance 1e-3";
    folder.json(&format!("{solve} -o u.npy --plot slices.png"));
    folder.json(&format!("{solve} --at at.csv -o u.csv --plot both.png"));
    let [slices, both] = ["slices.png", "both.png"].map(|name| folder.coloured_pixels(name));
    assert!(both.starts_with(&slices) && both.len() > slices.len() + 4 * 800 * 50);
}
