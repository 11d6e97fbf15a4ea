use super::*;

pub const PLAIN: &str = "\
A title
A comment
    1   -1.000000    0.500000    0.000000
    1    0.500000    0.000000    0.000000
    2    0.100000    0.250000    0.000000
    4    0.000000    0.000000    2.000000
    8    8.000000    0.000000    0.000000    1.000000
  1.00000E+00  2.00000E+00  3.00000E+00  4.00000E+00
  5.00000E+00  6.00000E+00  7.00000E+00  8.00000E+00
";

pub const ORBITALS: &str = "

   -1 0 0 0
    1 1 0 0
    1 0 1 0
    2 0 0 1
    1 0.0 0.0 0.0
    3 11
   12 15
 1.000E+00 2.000E+00 3.000E+00 4.000E+00 5.000E+00 6.000E+00
";

fn read(text: &str) -> Result<Density> {
    parse(text.as_bytes(), &Request::default())
}

#[test]
fn spellings_give_the_same_density() {
    let plain = read(PLAIN).unwrap();
    assert_eq!((plain.kind, plain.grid.shape), (Kind::Samples, [1, 2, 4]));
    assert_eq!((plain.grid.origin, plain.grid.axes[1]), ([-1.0, 0.5, 0.0], [0.1, 0.25, 0.0]));
    assert_eq!(plain.values, counting(8));
    assert_eq!(plain.labels.atoms, [Atom { number: 8, charge: 8.0, position: [0.0, 0.0, 1.0] }]);
    let (head, tail) = PLAIN.split_at(40);
    for bytes in [
        PLAIN.replace('\n', "\r\n").into_bytes(),
        PLAIN.replace('\n', "\r").into_bytes(),
        PLAIN.replace("E+00  ", "D+00\n\n\t").into_bytes(),
        PLAIN.replace("A comment", "").into_bytes(),
        PLAIN.trim_end().into(),
        format!("\u{feff}{PLAIN}\x1a").into_bytes(),
        PLAIN.bytes().map(|byte| if byte == b'c' { 0xc5 } else { byte }).collect(),
        utf16(&format!("\u{feff}{PLAIN}"), u16::to_be_bytes),
        [gzip(head.as_bytes()), gzip(tail.as_bytes())].concat(),
    ] {
        assert_eq!(parse(&bytes, &Request::default()).unwrap(), plain);
    }
}

#[test]
fn fortran_numbers_and_no_atoms() {
    let header = "\n\n0 0 0 0\n1 1 0 0\n1 0 1 0\n7 0 0 1\n";
    let values = "1.2D-03 0.33004-101 -.5+100 1.5E-100-2.5E-100 1.5-101.25\n";
    let expected = [1.2e-3, 0.33004e-101, -0.5e100, 1.5e-100, -2.5e-100, 1.5, -101.25];
    assert_eq!(read(&format!("{header}{values}")).unwrap().values, expected);
    let mostly_nan = format!("{header}{}1", "NaN ".repeat(6));
    let request = &Request { nan_as_zero: true, ..Request::default() };
    assert_eq!(parse(mostly_nan.as_bytes(), request).unwrap().values[5..], [0.0, 1.0]);
}

#[test]
fn fields_go_by_position_or_orbital() {
    assert_eq!(read(ORBITALS).unwrap().values, [1.0, 4.0]);
    for name in ["2", "12", "mo12"] {
        assert_eq!(parse(ORBITALS.as_bytes(), &field(name)).unwrap().values, [2.0, 5.0]);
    }
    assert_refused(parse(ORBITALS.as_bytes(), &field("0")), r#"3 "mo15""#);
    let colliding = ORBITALS.replace("3 11", "3 2");
    assert_eq!(parse(colliding.as_bytes(), &field("2")).unwrap().values, [2.0, 5.0]);
    assert_refused(parse(colliding.as_bytes(), &field("12")), "no field");
    let counted = "\n\n0 0 0 0 2\n1 1 0 0\n1 0 1 0\n2 0 0 1\n1 2 3 4\n";
    assert_eq!(parse(counted.as_bytes(), &field("2")).unwrap().values, [2.0, 4.0]);
}

#[test]
fn a_negative_count_means_angstrom_unless_overridden() {
    let negative = PLAIN.replace("    2    0.1", "   -2    0.1");
    let Density { grid, labels, .. } = read(&negative).unwrap();
    for length in [-grid.origin[0], grid.axes[2][2] / 2.0, labels.atoms[0].position[2]] {
        assert!((length - 1.889_726_126).abs() < 1e-8);
    }
    assert!(labels.notes[0].contains("read as angstrom"));
    let with = |unit| Request { units: Some(unit), ..Request::default() };
    assert_eq!(parse(PLAIN.as_bytes(), &with(Unit::Angstrom)).unwrap().grid, grid);
    assert_eq!(parse(negative.as_bytes(), &with(Unit::Bohr)).unwrap().grid.axes[2][2], 2.0);
}

#[test]
fn the_units_of_lengths_and_of_values_are_separate() {
    let first_negative = read(&PLAIN.replace("    1    0.5", "   -1    0.5")).unwrap();
    assert_eq!(first_negative.grid, read(PLAIN).unwrap().grid);
    assert_noted(&first_negative, "values as per cubic bohr");
    let request = Request { values_per: Some(Unit::Angstrom), ..Request::default() };
    let density = parse(PLAIN.as_bytes(), &request).unwrap();
    assert!((density.values[0] - 0.148_184_711).abs() < 1e-9);
    assert_eq!(density.grid, first_negative.grid);
    assert_noted(&density, "values as per cubic angstrom");
    assert_refused(parse(&vti::specimens()[0], &request), "only for cube files");
}

#[test]
fn every_loop_order_gives_the_same_density() {
    let shape = [2, 3, 4];
    for order in [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
        let [outer, middle, inner] = order.map(|axis| ["x", "Y", "z"][axis]);
        let comment = format!("Outer loop:{outer}, middle loop: {middle}, inner loop: {inner}");
        let mut cells: Vec<[usize; 3]> = (0..24).map(|n| [n / 12, n / 4 % 3, n % 4]).collect();
        cells.sort_by_key(|index| order.map(|axis| index[axis]));
        let value = |[i, j, k]: [usize; 3]| 1 + 12 * i + 4 * j + k;
        let values = joined(cells.iter().map(|&index| format!("{0} -{0}", value(index))), "\n");
        let file = |listed: [usize; 3]| {
            let line =
                |axis: usize| format!("{} {}\n", shape[axis], ["1 0 0", "0 1 0", "0 0 1"][axis]);
            format!("\n{comment}\n0 0 0 0 2\n{}{values}\n", listed.map(line).concat())
        };
        assert_eq!(read(&file([0, 1, 2])).unwrap().values, counting(24), "{comment}");
        let modes = Request { data: Some(Kind::Coefficients), ..Request::default() };
        let both: Vec<f64> = counting(24).into_iter().flat_map(|value| [value, -value]).collect();
        assert_eq!(parse(file([0, 1, 2]).as_bytes(), &modes).unwrap().values, both, "{comment}");
        // With the axes listed in the loops' order, the comment only describes the file.
        let stored: Vec<f64> = cells.iter().map(|&index| value(index) as f64).collect();
        assert_eq!(read(&file(order)).unwrap().values, stored, "{comment}");
    }
}

#[test]
fn faults_are_named() {
    for (from, to, cause) in [
        ("6.00000E+00", "NaN", "line 9: a value is NaN"),
        ("6.00000E+00", "***********", "line 9"),
        ("6.00000E+00", "6,00000E+00", "line 9"),
        ("6.00000E+00", "1E999", "line 9"),
        ("6.00000E+00", "", "holds 7 of 8 values"),
        ("6.00000E+00", "6 6", "more than the 8 values"),
        ("    4    0.0", "40000000 0.0", "truncated"),
        ("    4    0.0", "4000000000 0.0", "beyond the limit"),
        ("    4    0.0", "0 0.0", "empty"),
        ("    4    0.0", "4.5 0.0", "line 6"),
        ("0.250000", "NaN", "line 5"),
        ("    1   -1.0", "2000000 -1.0", "2000000 atoms, beyond the limit"),
        ("A comment", "OUTER LOOP: X, MIDDLE LOOP: X, INNER LOOP: Z", "line 2: the comment"),
        ("A comment", "OUTER LOOP: Z", "line 2: the comment"),
        ("0.250000", "0.000000", "not independent"),
        ("2.000000", "0.000000", "axis 3 is 0"),
    ] {
        assert_refused(read(&PLAIN.replace(from, to)), cause);
    }
    assert_refused(read(&PLAIN.replace('\n', "\r\n").replace("6.0", "x")), "line 9");
    assert_refused(parse(PLAIN.as_bytes(), &spaced()), "its own geometry");
}
