use super::*;
use crate::formats::vasp::Content;

/// The cell has a volume of 48, so the density counts from 1 to 12 in C order.
pub const PLAIN: &str = "\
salt
   2.0
  1.0 0.0 0.0
  0.5 2.0 0.0
  0.0 0.25 3.0
  Na Cl
  1 2
Direct
  0.0 0.0 0.0
  0.5 0.5 0.5
  0.25 0.0 1.0

  2 2 3
 48 336 192 480 96
 384 240 528 144 432
 288 0.57600000000E+03
";

/// As VASP writes its values, whose width shows where a file was cut.
pub fn in_columns() -> String {
    let (header, values) = PLAIN.split_once("2 2 3\n").unwrap();
    let column = |word: &str| format!(" {:.11E}", word.parse::<f64>().unwrap());
    format!("{header}2 2 3\n{}\n", String::from_iter(values.split_whitespace().map(column)))
}

const OCCUPANCIES: &str = "\
augmentation occupancies   1   3
  0.2743786E+00 -0.3307158E-01  0.0000000E+00
augmentation occupancies   2   1
  0.1000000E+01
augmentation occupancies   3   2
  0.1000000E+01-0.2000000E-100
";

/// Block k holds the value -k in the cell, and the atoms' moments stand before it.
pub fn with_spin(blocks: usize, occupancies: bool) -> String {
    let after = if occupancies { OCCUPANCIES } else { "" };
    let block =
        |k| format!(" 0.6E+00 0.0 0.0\n  2 2 3\n{}\n{after}", format!(" -{}", 48 * k).repeat(12));
    PLAIN.to_owned() + after + &String::from_iter((1..blocks).map(block))
}

fn read(text: &str, request: &Request) -> Result<Density> {
    parse(text.as_bytes(), request)
}

#[test]
fn a_chgcar_holds_the_density_times_the_volume_with_x_fastest() {
    let Density { grid, kind, values, labels, .. } = read(PLAIN, &Request::default()).unwrap();
    assert_eq!((kind, values, labels.is_periodic), (Kind::Samples, counting(12), true));
    assert_eq!(grid.axes, [[1.0, 0.0, 0.0], [0.5, 2.0, 0.0], [0.0, 0.5 / 3.0, 2.0]]);
    assert_eq!(grid.first(Anchor::Centre), [0.0; 3]);
    let atoms = Vec::from_iter(labels.atoms.iter().map(|atom| (atom.number, atom.position)));
    assert_eq!(atoms, [(11, [0.0; 3]), (17, [1.5, 2.25, 3.0]), (17, [0.5, 0.5, 6.0])]);
}

#[test]
fn a_locpot_holds_its_values_as_they_are() {
    let named = Format::of(Path::new("run/LOCPOT_slab.gz"));
    let density = decode(input(PLAIN.as_bytes()).unwrap(), named, &Request::default()).unwrap();
    assert_eq!(density.values, Vec::from_iter(counting(12).iter().map(|value| 48.0 * value)));
}

#[test]
fn an_extension_counts_before_the_start_of_a_name() {
    let (density, potential) = (Format::Vasp(Content::Density), Format::Vasp(Content::Potential));
    for (name, format) in [
        ("CHGCAR", Some(density)),
        ("chgcar_diff.old.gz", Some(density)),
        ("AECCAR2", Some(density)),
        ("Si.CHGCAR.vasp", Some(density)),
        ("LOCPOT.hartree", Some(potential)),
        ("CHGCAR.cube", Some(Format::Cube)),
        ("LOCPOT.npy", Some(Format::Npy)),
        ("POSCAR", None),
    ] {
        assert_eq!(Format::of(Path::new(name)), format, "{name}");
    }
    let misnamed =
        decode(input(cube::PLAIN.as_bytes()).unwrap(), Some(density), &Request::default());
    assert!(!misnamed.unwrap().labels.is_periodic);
}

#[test]
fn every_way_to_write_the_structure_gives_the_same() {
    let whole = read(PLAIN, &Request::default()).unwrap();
    for edits in [
        &[("   2.0\n", "-48\n")][..],
        &[("   2.0\n", "2 2 2\n")],
        &[("  Na Cl\n", ""), ("salt", "Na Cl")],
        &[("Na Cl", "Na_pv/6a2f546d Cl")],
        &[("Direct", "Selective dynamics\ndirect"), ("0.5 0.5 0.5", "0.5 0.5 0.5 T T F Cl")],
        &[
            ("Direct", "Cartesian"),
            ("0.5 0.5 0.5", "0.75 1.125 1.5"),
            ("0.25 0.0 1.0", ".25 .25 3"),
        ],
        &[("\n", "\r\n")],
        &[("E+03\n", "E+03 0.0 0.0 0.0\n")],
    ] {
        let text = edits.iter().fold(PLAIN.to_owned(), |text, (old, new)| text.replace(old, new));
        let density = read(&text, &Request::default()).expect(&text);
        assert_eq!(
            (&density.values, density.grid.axes),
            (&whole.values, whole.grid.axes),
            "{text}"
        );
        assert_eq!(density.labels.atoms, whole.labels.atoms, "{text}");
    }
}

#[test]
fn spin_blocks_are_fields_and_the_total_is_the_default() {
    for occupancies in [false, true] {
        for blocks in [1, 2, 4] {
            let total = read(&with_spin(blocks, occupancies), &Request::default()).unwrap();
            assert_eq!(total.values, counting(12));
            if blocks > 1 {
                assert_noted(&total, "magnetization");
            }
        }
        for (blocks, name, value) in
            [(2, "magnetization", -1.0), (4, "magnetization_z", -3.0), (4, "3", -2.0)]
        {
            assert_eq!(
                read(&with_spin(blocks, occupancies), &field(name)).unwrap().values,
                [value; 12]
            );
        }
        assert_refused(
            read(&with_spin(2, occupancies), &field("magnetization_x")),
            "magnetization",
        );
        assert_refused(read(&with_spin(5, occupancies), &Request::default()), "four blocks");
    }
}

#[test]
fn faults_are_named() {
    for (old, new, cause) in [
        ("   2.0\n", "0\n", "scale"),
        ("1 2\n", "1 9999999\n", "limit"),
        ("1 2\n", "1 -2\n", "negative"),
        ("0.5 0.5 0.5", "0.5 0.5", "atom 2 of 3"),
        ("2 2 3", "2 2", "three counts"),
        ("2 2 3", "2 2 4", "16"),
        ("2 2 3", "2 2 2", "more than"),
        ("2 2 3", "99999 99999 99999", "limit"),
        ("384", "*****", "line 15"),
        ("384", "NaN", "finite"),
        ("0.0 0.25 3.0", "1.0 0.0 0.0", "axes"),
    ] {
        assert_refused(read(&PLAIN.replace(old, new), &Request::default()), cause);
    }
    assert_refused(read(&PLAIN.repeat(2), &Request::default()), "several steps");
}

#[test]
fn what_is_written_reads_back() {
    let Density { grid, values, labels, .. } = &read(PLAIN, &Request::default()).unwrap();
    for format in [Content::Density, Content::Potential].map(Format::Vasp) {
        let mut bytes = Vec::new();
        format
            .write(
                &mut bytes,
                &Array { output: Output::Potential, unit: None, grid, inner: &[], values, labels },
            )
            .unwrap();
        let again = decode(input(&bytes).unwrap(), Some(format), &Request::default()).unwrap();
        assert_eq!((&again.values, again.grid.axes), (values, grid.axes));
        for (found, given) in again.labels.atoms.iter().zip(&labels.atoms) {
            assert_eq!(found.number, given.number);
            assert!((0..3).all(|i| (found.position[i] - given.position[i]).abs() < 1e-14));
        }
    }
}
