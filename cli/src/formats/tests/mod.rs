//! The readers against small files, against the writers, and on mutated input.

mod cube;
mod filler;
mod mutations;
mod npy;
mod ovf;
mod points;
mod prisms;
mod vasp;
mod vectors;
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

#[track_caller]
fn assert_noted(density: &Density, remark: &str) {
    let notes = &density.labels.notes;
    assert!(notes.iter().any(|note| note.contains(remark)), "{notes:?} lack {remark:?}");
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

fn magnet() -> Request {
    Request { quantity: Quantity::Magnetisation, ..Request::default() }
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
        let array =
            Array { output: Output::Potential, unit: None, grid, inner, values: &values, labels };
        for format in [Format::Npy, Format::Cube, Format::Vti] {
            let mut bytes = Vec::new();
            format.write(&mut bytes, &array).unwrap();
            let request = if format == Format::Npy { spaced() } else { Request::default() };
            let read = parse(&bytes, &Request { data: Some(kind), ..request }).unwrap();
            assert_eq!((read.grid.shape, &read.values), (shape, &values), "{format:?}");
            match format {
                Format::Npy | Format::Vasp(_) | Format::Ovf(_) => continue,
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
fn nan_is_refused_or_read_as_zero_in_every_format() {
    let numbers = [1.0, f64::NAN, 3.0, -f64::NAN].map(f64::to_le_bytes).concat();
    let mut files = vec![(npy::array("'<f8'", "(2, 2)", &numbers), spaced())];
    for nan in ["NaN", "nan", "-nan", "-nan(ind)", "1.#QNAN0"] {
        let cube = format!("\n\n0 0 0 0\n1 1 0 0\n2 0 1 0\n2 0 0 1\n1 {nan} 3 {nan}");
        let image = vti::ascii("0 1 0 1 0 0", "PointData", &format!("1 3 {nan} {nan}"));
        files.extend([cube, image].map(|text| (text.into_bytes(), Request::default())));
    }
    for (bytes, request) in files {
        assert_refused(parse(&bytes, &request), "--nan-as-zero");
        let density = parse(&bytes, &Request { nan_as_zero: true, ..request }).unwrap();
        assert_eq!(density.values, [1.0, 0.0, 3.0, 0.0]);
        assert_noted(&density, "2 NaN values");
    }
    let infinite = npy::array("'<f8'", "(1, 1)", &f64::INFINITY.to_le_bytes());
    assert_refused(parse(&infinite, &Request { nan_as_zero: true, ..spaced() }), "is inf");
}

#[test]
fn wide_text_is_decoded_across_its_chunks() {
    let text = format!("\u{feff}{}", "a\u{1f30d}".repeat(50_000));
    for prefix in ["", "b", "bb"] {
        let bytes = utf16(&text.replacen('a', &format!("{prefix}a"), 1), u16::to_le_bytes);
        let decoded = input(&bytes).unwrap().into_bytes(|_| 0).unwrap();
        assert!(decoded == format!("{prefix}{}", &text[3..]).as_bytes());
        assert_refused(input(&bytes[..bytes.len() - 1]).unwrap().into_bytes(|_| 0), "truncated");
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
