//! Every reader on seeded mutations of valid files.

use super::*;

/// A valid file of every kind, with the flags to read it.
fn specimens() -> Vec<(Vec<u8>, Request)> {
    let arrays = [npy::specimen(), gzip(&npy::specimen())].map(|bytes| (bytes, spaced()));
    let looped = cube::PLAIN.replace("A comment", "OUTER LOOP: Z, MIDDLE LOOP: X, INNER LOOP: Y");
    let cubes =
        [cube::PLAIN.into(), cube::ORBITALS.into(), looped.into(), gzip(cube::PLAIN.as_bytes())];
    let others = cubes
        .into_iter()
        .chain(vti::specimens())
        .chain([vti::with_ghosts().into(), vasp::in_columns().into()]);
    let vectors = ovf::specimens().map(|bytes| (bytes, magnet()));
    others.map(|bytes| (bytes, Request::default())).chain(arrays).chain(vectors).collect()
}

fn mutate(rng: &mut fastrand::Rng, original: &[u8]) -> Vec<u8> {
    let insertions = [
        "-",
        "0",
        "9999999999",
        "e400",
        "nan",
        "\n",
        "\"",
        "<",
        ",",
        " ",
        "é",
        "32767",
        "#",
        "(",
        "'",
        ";",
    ];
    let mut bytes = original.to_vec();
    for _ in 0..rng.usize(1..4) {
        let at = rng.usize(..bytes.len());
        let end = (at + rng.usize(1..12)).min(bytes.len() - 1).max(at);
        match rng.u8(..5) {
            0 => bytes[at] = rng.u8(..),
            1 => bytes[at] = rng.digit(10) as u8,
            2 => drop(bytes.drain(at..end)),
            3 => drop(bytes.splice(at..at, bytes[at..end].to_vec())),
            _ => drop(bytes.splice(at..at, rng.choice(insertions).unwrap().bytes())),
        }
    }
    bytes
}

#[test]
fn mutated_grids_are_refused_or_consistent() {
    let mut rng = fastrand::Rng::with_seed(2);
    let (mut accepted, mut refused) = (0, 0);
    let with_spin = (vasp::with_spin(2, true).into_bytes(), field("magnetization"));
    for (original, request) in specimens().into_iter().chain([with_spin]) {
        for _ in 0..2500 {
            let Ok(density) = parse(&mutate(&mut rng, &original), &request) else {
                refused += 1;
                continue;
            };
            accepted += 1;
            assert_eq!(density.values.len(), density.grid.cells() * density.components());
            assert!(density.values.iter().all(|value| value.is_finite()));
            assert!(density.values.capacity() < 1000);
        }
    }
    assert!(accepted > 1000 && refused > 1000, "{accepted} accepted, {refused} refused");
}

#[test]
fn truncation_never_changes_a_value() {
    for (original, request) in specimens() {
        let whole = parse(&original, &request).unwrap();
        for length in 0..original.len() {
            if let Ok(density) = parse(&original[..length], &request) {
                assert_eq!(density.values, whole.values, "cut at {length}");
                // An OVF file may lack its closing lines.
                let closing = original.windows(11).position(|text| text == b"# End: Data");
                let lost = original.get(length..closing.unwrap_or(original.len()));
                assert!(lost.unwrap_or_default().trim_ascii().is_empty(), "cut at {length}");
            }
        }
    }
}

#[test]
fn mutated_tables_give_whole_points_or_name_a_line() {
    let mut rng = fastrand::Rng::with_seed(3);
    let (mut accepted, mut refused) = (0, 0);
    for table in points::SPELLINGS {
        for _ in 0..200 {
            match points::read(&mutate(&mut rng, table.as_bytes()), 3) {
                Ok(points) => {
                    accepted += 1;
                    assert!(points.len() % 3 == 0 && points.iter().all(|x| x.is_finite()))
                }
                error => {
                    refused += 1;
                    assert_refused(error, "line");
                }
            }
        }
    }
    assert!(accepted > 1000 && refused > 1000, "{accepted} accepted, {refused} refused");
}

/// Tables with known points, in random layouts and among random distractions. One cell of every
/// other table is spoilt.
#[test]
fn random_tables_give_their_points_unless_a_cell_is_spoilt() {
    const NAMES: [[&str; 3]; 4] = [
        ["x", "y", "z"],
        ["X (km)", "Y (km)", "Z (km)"],
        ["Easting", "Northing", "Elevation"],
        ["pos_x", "pos_y", "pos_z"],
    ];
    const OTHERS: [&str; 5] = ["station", "z_error", "g_x", "time", "n"];
    const LABELS: [&str; 7] = ["A", "#2", "17", "\"a; b,\tc\"", "\"two\nlines\"", "x", "NA"];
    const COMMENTS: [&str; 6] = [
        "",
        "# z is up, x is east, y is north",
        "# 12 May, 2024",
        "#",
        "# a \"quote",
        "# y north, x east, z up",
    ];
    const FAULTS: [&str; 7] = ["NA", "#N/A", "-", "nan", "?", "12m", "x"];
    let mut rng = fastrand::Rng::with_seed(4);
    for case in 0..4000 {
        let separator = rng.choice([",", ", ", ";", "\t", "|", " ", "   "]).unwrap();
        let has_header = case % 8 > 1;
        let mut order: Vec<usize> = (0..if has_header { rng.usize(3..=8) } else { 3 }).collect();
        let names = [&rng.choice(NAMES).unwrap()[..], &OTHERS].concat();
        let mut lines = Vec::new();
        if has_header {
            rng.shuffle(&mut order);
            let mark = rng.choice(["", "", "# "]).unwrap();
            lines.push(format!("{mark}{}", joined(order.iter().map(|&i| names[i]), separator)));
        }
        let points: Vec<f64> =
            (0..3 * rng.usize(2..5)).map(|_| f64::from(rng.i32(-999..999)) / 4.0).collect();
        let spoilt = (case % 2 == 1).then(|| rng.usize(..points.len()));
        for start in (0..points.len()).step_by(3) {
            let cell = |&i: &usize| match i {
                0..3 if spoilt == Some(start + i) => rng.choice(FAULTS).unwrap().to_owned(),
                0..3 => points[start + i].to_string(),
                _ => rng.choice(LABELS).unwrap().to_owned(),
            };
            lines.push(joined(order.iter().map(cell), separator));
        }
        for _ in 0..rng.usize(..3) {
            lines.insert(rng.usize(..=lines.len()), rng.choice(COMMENTS).unwrap().to_owned());
        }
        let text = rng.choice(["", "Report\n\n"]).unwrap().to_owned() + &lines.join("\n");
        match (points::read(text.as_bytes(), 3), spoilt) {
            (Ok(read), None) => assert_eq!(read, points, "{text}"),
            (Err(error), Some(_)) => assert!(format!("{error:#}").contains("line"), "{text}"),
            (outcome, _) => {
                panic!("{text}\ngives {:?}", outcome.map_err(|error| format!("{error:#}")))
            }
        }
    }
}
