//! Sources and results with components, in the formats other than OVF.

use super::*;

fn numpy(shape: &str, count: u32) -> Vec<u8> {
    let bytes = Vec::from_iter(counting(count).into_iter().flat_map(f64::to_le_bytes));
    npy::array("'<f8'", shape, &bytes)
}

fn of(quantity: Quantity, kind: Kind) -> Request {
    Request { quantity, data: Some(kind), ..spaced() }
}

#[test]
fn the_last_axes_of_an_array_are_modes_and_components() {
    use {Kind::*, Quantity::*};
    for (shape, quantity, kind, expected) in [
        ("(2, 1, 4, 3)", Magnetisation, Averages, Some((3, 1, 3))),
        ("(2, 1, 4, 3)", Vorticity, Samples, Some((3, 1, 3))),
        ("(3, 4, 2)", Magnetisation, Averages, Some((2, 1, 2))),
        ("(6, 4)", Vorticity, Averages, Some((2, 1, 1))),
        ("(2, 1, 1, 4, 3)", Vorticity, Coefficients, Some((3, 4, 3))),
        ("(2, 2, 3, 2)", Magnetisation, Coefficients, Some((2, 3, 2))),
        ("(2, 4, 3)", Vorticity, Coefficients, Some((2, 3, 1))),
        ("(2, 1, 4, 3)", Density, Averages, None),
        ("(3, 2, 2, 2)", Magnetisation, Averages, None),
        ("(6, 4)", Magnetisation, Averages, None),
        ("(3, 4, 2)", Vorticity, Averages, None),
        ("(2, 1, 1, 3, 4)", Vorticity, Coefficients, None),
        ("(2, 2, 2, 3)", Magnetisation, Coefficients, None),
    ] {
        let outcome = parse(&numpy(shape, 24), &of(quantity, kind));
        if expected.is_none() {
            assert_refused(outcome, &format!("shape is {shape}"));
            continue;
        }
        let read = outcome.unwrap();
        assert_eq!(Some((read.grid.dim(), read.modes(), read.components())), expected, "{shape}");
        assert_eq!(read.values, counting(24));
    }
}

#[test]
fn five_axes_in_fortran_order_are_put_in_place() {
    let mut bytes = numpy("(2, 3, 1, 4, 3)", 72);
    let at = bytes.windows(5).position(|word| word == b"False").unwrap();
    bytes[at..at + 5].copy_from_slice(b"True ");
    let read = parse(&bytes, &of(Quantity::Magnetisation, Kind::Coefficients)).unwrap();
    let stored = |n: u32| f64::from(1 + n / 36 + 2 * (n / 12 % 3) + 6 * (n / 3 % 4) + 24 * (n % 3));
    assert_eq!(read.values, Vec::from_iter((0..72).map(stored)));
}

/// Two cells with scalars, and with vectors of which the second array is the active one.
fn image(extent: &str, vectors: &str) -> Vec<u8> {
    let array = |name: &str, count: usize, text: &str| {
        format!(
            r#"<DataArray type="Int8" Name="{name}" NumberOfComponents="{count}">{text}</DataArray>"#
        )
    };
    let arrays = array("a", 3, "9 9 9 9 9 9") + &array("b", 3, vectors);
    let text = vti::ascii(extent, "CellData", "7 8");
    text.replace("<CellData>", &format!(r#"<CellData Scalars="f" Vectors="b">{arrays}"#)).into()
}

#[test]
fn an_image_gives_its_active_vectors() {
    let bytes = &image("0 2 0 1 0 1", "1 2 3 4 5 6");
    let named = |name: &str| Request { field: Some(name.into()), ..magnet() };
    assert_eq!(parse(bytes, &magnet()).unwrap().values, counting(6));
    assert_eq!(parse(bytes, &named("a")).unwrap().values, [9.0; 6]);
    assert_refused(parse(bytes, &named("f")), "has 3 components, but a cell holds 1 number");
    assert_eq!(parse(bytes, &Request::default()).unwrap().values, [7.0, 8.0]);
}

#[test]
fn a_planar_problem_keeps_its_own_components() {
    let read = parse(&image("0 2 0 0 0 1", "1 2 3 4 5 6"), &magnet()).unwrap();
    assert_eq!(read.values, [1.0, 3.0, 4.0, 6.0]);
    assert_noted(&read, "left out the y component");
    let flow = Request { quantity: Quantity::Vorticity, ..Request::default() };
    assert_eq!(parse(&image("0 2 0 1 0 0", "1 2 3 4 5 6"), &flow).unwrap().values, [7.0, 8.0]);
    let flow = &Request { field: Some("b".into()), ..flow };
    assert_eq!(parse(&image("0 2 0 1 0 0", "0 0 3 0 0 6"), flow).unwrap().values, [3.0, 6.0]);
    assert_eq!(parse(&image("0 2 0 0 0 1", "0 2 0 0 5 0"), flow).unwrap().values, [-2.0, -5.0]);
    assert_refused(parse(&image("0 2 0 1 0 0", "0 0 3 1 0 6"), flow), "points along z");
}

#[test]
fn results_read_back_and_name_their_components() {
    let Density { grid, labels, .. } = &parse(ovf::text().as_bytes(), &magnet()).unwrap();
    let write = |format: Format, output, grid: &Grid, inner: &[usize]| {
        let (values, mut bytes) =
            (&counting(6 * inner.iter().product::<usize>() as u32), Vec::new());
        format
            .write(&mut bytes, &Array { output, unit: None, grid, inner, values, labels })
            .unwrap();
        bytes
    };
    for (kind, inner) in [(Kind::Averages, &[3][..]), (Kind::Coefficients, &[4, 3])] {
        for format in [Format::Npy, Format::Cube, Format::Vti] {
            let spacing = (format == Format::Npy).then(|| vec![1.0]);
            let request = Request { spacing, ..of(Quantity::Vorticity, kind) };
            let read = parse(&write(format, Output::Velocity, grid, inner), &request).unwrap();
            assert_eq!(read.values, counting(6 * inner.iter().product::<usize>() as u32));
        }
    }
    let planar = &Grid { flat: Some(1), ..*grid };
    for (output, grid, count, part) in [
        (Output::Hessian, grid, 6, r#"Name1="xy" ComponentName2="xz" ComponentName3="yy""#),
        (Output::Hessian, planar, 3, r#"Name0="xx" ComponentName1="xz" ComponentName2="zz" f"#),
        (Output::Hessian, planar, 3, "<CellData>"),
        (Output::Field, grid, 3, r#"<CellData Vectors="field">"#),
        (Output::Gradient, grid, 3, r#"NumberOfComponents="3" format"#),
    ] {
        let text = String::from_utf8(write(Format::Vti, output, grid, &[count])).unwrap();
        assert!(text.contains(part), "{text}");
    }
}
