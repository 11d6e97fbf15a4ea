//! The readers against files written by hand, against the writers, and on mutated input.

mod cube;
mod npy;
mod points;
mod vti;

use std::io::{Cursor, Write};

use flate2::{Compression, write::GzEncoder};

use super::*;
use crate::grid::{Anchor, Atom};

fn input(bytes: &[u8]) -> Result<Input> {
    Input::new(Cursor::new(bytes.to_vec()), Some(bytes.len() as u64))
}

fn parse(bytes: &[u8], request: &Request) -> Result<Density> {
    decode(input(bytes)?, None, request)
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T>, cause: &str) {
    let message = format!("{:#}", result.expect_err(cause));
    assert!(message.contains(cause), "{message:?} does not name {cause:?}");
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

fn counting(count: u32) -> Vec<f64> {
    (1..=count).map(f64::from).collect()
}

fn field(name: &str) -> Request {
    Request { field: Some(name.into()), ..Request::default() }
}

fn spaced() -> Request {
    Request { spacing: Some(vec![0.5]), ..Request::default() }
}

#[test]
fn what_is_written_reads_back() {
    let mut rng = fastrand::Rng::with_seed(1);
    for case in 0..200 {
        let mut number = || (rng.f64() - 0.5) * 10f64.powi(rng.i32(-300..300));
        let kind = [Kind::Samples, Kind::Averages, Kind::Coefficients][case % 3];
        let shape = [2 + case % 4, 2 + case % 5, 2 + case % 7];
        let inner: &[usize] = if kind == Kind::Coefficients { &[4] } else { &[] };
        let values: Vec<f64> = (0..shape.iter().chain(inner).product()).map(|_| number()).collect();
        let grid = &Grid {
            shape,
            flat: None,
            origin: [0.1, -1234.5678901234, 1e-9],
            anchor: if kind == Kind::Samples { Anchor::Centre } else { Anchor::Corner },
            axes: [[0.3, 0.1, 0.0], [0.0, -1.0 / 3.0, 0.0], [0.05, 0.0, 0.7]],
            cell_data: kind != Kind::Samples,
        };
        let atoms = vec![Atom { number: 8, charge: 6.0, position: [-10000.25, 0.1, 1.0 / 7.0] }];
        let name = Some("a\"<b>&\n\u{1}ρ".to_owned());
        let labels = &Labels { field: name, title: "x\ry".into(), atoms, ..Labels::default() };
        let array = Array { quantity: "potential", grid, inner, values: &values, labels };
        for format in [Format::Npy, Format::Cube, Format::Vti] {
            let mut bytes = Vec::new();
            format.write(&mut bytes, &array).unwrap();
            let request = if format == Format::Npy { spaced() } else { Request::default() };
            let read = parse(&bytes, &Request { data: Some(kind), ..request }).unwrap();
            assert_eq!((read.grid.shape, &read.values), (shape, &values), "{format:?}");
            match format {
                Format::Npy => continue,
                Format::Cube => assert_eq!(read.labels.atoms, labels.atoms),
                Format::Vti => assert_eq!(read.labels.field.unwrap(), "potential of a\"<b>&  ρ"),
            }
            let geometry = |grid: &Grid| [&grid.axes[..], &[grid.first(Anchor::Centre)]].concat();
            for (a, b) in geometry(grid).iter().flatten().zip(geometry(&read.grid).as_flattened()) {
                assert!((a - b).abs() <= 1e-15 * a.abs(), "{format:?}: {a} became {b}");
            }
        }
    }
}

#[test]
fn foreign_files_are_named() {
    let request = &Request::default();
    assert_refused(parse(b"", request), "empty");
    assert_refused(parse(b"PK\x03\x04rest", request), ".npz");
    assert_refused(parse(b"# vtk DataFile Version 3.0", request), "legacy VTK");
    assert_refused(decode(input(b"1 2 3").unwrap(), Some(Format::Npy), request), "not a .npy");
    assert_eq!(Format::of(Path::new("a.b/Density.CUBE.gz")), Some(Format::Cube));
}

/// A valid file of every kind, with the flags to read it.
fn specimens() -> Vec<(Vec<u8>, Request)> {
    let arrays = [npy::specimen(), gzip(&npy::specimen())].map(|bytes| (bytes, spaced()));
    let cubes = [cube::PLAIN.into(), cube::ORBITALS.into(), gzip(cube::PLAIN.as_bytes())];
    let others = cubes.into_iter().chain(vti::specimens());
    others.map(|bytes| (bytes, Request::default())).chain(arrays).collect()
}

fn mutate(rng: &mut fastrand::Rng, original: &[u8]) -> Vec<u8> {
    let insertions =
        ["-", "0", "9999999999", "e400", "nan", "\n", "\"", "<", ",", " ", "é", "32767"];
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
    for (original, request) in specimens() {
        for _ in 0..2500 {
            let Ok(density) = parse(&mutate(&mut rng, &original), &request) else {
                refused += 1;
                continue;
            };
            accepted += 1;
            assert_eq!(density.values.len(), density.grid.cells());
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
                assert!(original[length..].trim_ascii().is_empty(), "cut at {length}");
            }
        }
    }
}

#[test]
fn mutated_tables_give_whole_points_or_name_a_line() {
    let mut rng = fastrand::Rng::with_seed(3);
    for table in points::SPELLINGS {
        for _ in 0..300 {
            let bytes = mutate(&mut rng, table.as_bytes());
            match input(&bytes).and_then(|input| super::points::decode(input, 3)) {
                Ok(points) => {
                    assert!(points.len() % 3 == 0 && points.iter().all(|x| x.is_finite()))
                }
                error => assert_refused(error, "line "),
            }
        }
    }
}
