use super::*;
use crate::{
    flavour::{Flavour, Heritage, Storage, Version},
    grid::diagonal,
};

/// The numbers 1 to 18 in C order as vectors on a 2 × 1 × 3 grid, with x running fastest.
const STORED: [u8; 18] = [1, 2, 3, 10, 11, 12, 4, 5, 6, 13, 14, 15, 7, 8, 9, 16, 17, 18];
const GEOMETRY: &str = "# meshtype: rectangular\n# meshunit: nm
# xbase: 1.25\n# ybase: -2\n# zbase: 4\n# xnodes: 2\n# ynodes: 1\n# znodes: 3
# xstepsize: 0.5\n# ystepsize: 0.25\n# zstepsize: 2
# xmin: 1\n# ymin: -2.125\n# zmin: 3\n# xmax: 2\n# ymax: -1.875\n# zmax: 9";

fn flavours() -> impl Iterator<Item = Flavour> {
    let storages = [Storage::Text, Storage::Binary4, Storage::Binary8];
    storages.into_iter().flat_map(|storage| {
        [Version::One, Version::Two].map(|version| Flavour { version, storage })
    })
}

fn header(version: Version) -> String {
    let (first, values) = match version {
        Version::One => (": rectangular mesh v1.0", "valueunit: A/m\n# valuemultiplier: 0.5"),
        Version::Two => (
            " OVF 2.0",
            "valuedim: 3\n# valuelabels: {Total field_x} \"b c\" m_z\n# valueunits: A/m A/m A/m",
        ),
    };
    format!(
        "# OOMMF{first}\n#\n# Segment count: 1\n# Begin: Segment\n# Begin: Header\n# Title: m
# Desc: Time: 0 s\n# Desc: Stage: 1\n{GEOMETRY}\n# {values}\n# End: Header\n"
    )
}

fn data(Flavour { version, storage }: Flavour, big_endian: bool) -> Vec<u8> {
    let values = STORED.map(|n| f64::from(n) * if version == Version::One { 2.0 } else { 1.0 });
    let in_order = |mut bytes: Vec<u8>| {
        if big_endian {
            bytes.reverse();
        }
        bytes
    };
    let after = |check: f64| [check].into_iter().chain(values);
    let (name, numbers): (_, Vec<u8>) = match storage {
        Storage::Text => ("Text", joined(values.chunks(3).map(|v| joined(v, " ")), "\n").into()),
        Storage::Binary4 => {
            let numbers = after(1234567.0).map(|x| (x as f32).to_le_bytes().into());
            ("Binary 4", numbers.flat_map(in_order).collect())
        }
        Storage::Binary8 => {
            let numbers = after(123456789012345.0).map(|x| x.to_le_bytes().into());
            ("Binary 8", numbers.flat_map(in_order).collect())
        }
    };
    let (start, end) = (format!("# Begin: Data {name}\n"), format!("\n# End: Data {name}\n"));
    [start.as_bytes(), &numbers, end.as_bytes(), b"# End: Segment\n"].concat()
}

fn file(flavour: Flavour) -> Vec<u8> {
    [header(flavour.version).into(), data(flavour, flavour.version == Version::One)].concat()
}

pub fn specimens() -> impl Iterator<Item = Vec<u8>> {
    flavours().map(file)
}

pub fn text() -> String {
    String::from_utf8(file(Flavour { version: Version::Two, storage: Storage::Text })).unwrap()
}

fn read(bytes: impl AsRef<[u8]>) -> Result<Density> {
    parse(bytes.as_ref(), &magnet())
}

#[test]
fn every_flavour_gives_the_same_vectors() {
    for flavour in flavours() {
        for bytes in [file(flavour), gzip(&file(flavour))] {
            let Density { grid, kind, values, labels, .. } = read(bytes).unwrap();
            assert_eq!((kind, values, labels.notes), (Kind::Averages, counting(18), Vec::new()));
            assert_eq!((grid.shape, grid.axes), ([2, 1, 3], diagonal([0.5, 0.25, 2.0])));
            assert_eq!((grid.first(Anchor::Corner), labels.unit), ([1.0, -2.125, 3.0], Some("nm")));
            let (mesh_unit, value_unit) = (Some("nm".into()), Some("A/m".into()));
            assert_eq!(labels.ovf, Some(Heritage { flavour, mesh_unit, value_unit }));
        }
    }
}

#[test]
fn spellings_and_spare_keys_change_nothing() {
    let expected = read(text()).unwrap();
    let without = |part: &str| {
        let text = text();
        joined(text.lines().filter(|line| !line.contains(part)), "\n") + "\n"
    };
    for text in [
        text().to_uppercase(),
        text().replace('\n', "\r\n"),
        text().replace('\n', "\r"),
        text().replace('\n', " ## xnodes: 7\n\n## End: Data\n"),
        text().replace("# ", "#\t").replace(": ", " :").replace("stepsize", " Step Size"),
        text().replace("OOMMF OVF", "OOMMF: OVF").replace("count: 1", "count: 000001"),
        text().replace("3\n10", "3 10").replace("4 5 6", "4.0e0\t+5\n  6. # a remark"),
        without("base"),
        without("stepsize"),
        without("min"),
        without("End"),
    ] {
        let found = read(&text).unwrap_or_else(|error| panic!("{text}: {error:#}"));
        assert_eq!((&found.grid, &found.values), (&expected.grid, &expected.values), "{text}");
    }
}

#[test]
fn binary_data_are_found_after_any_line_end_and_in_either_order() {
    for flavour in flavours().filter(|flavour| flavour.storage != Storage::Text) {
        let (start, is_old) = (header(flavour.version), flavour.version == Version::One);
        let mut bytes = data(flavour, is_old);
        bytes.insert("# Begin: Data Binary 4".len(), b'\r');
        // mumax3 starts no new line after the data.
        bytes.remove(bytes.len() - "\n# End: Data Binary 4\n# End: Segment\n".len());
        let bytes = [start.replace('\n', "\r\n").into(), bytes].concat();
        assert_eq!(read(bytes).unwrap().values, counting(18));
        let swapped = read([start.into(), data(flavour, !is_old)].concat()).unwrap();
        assert_noted(&swapped, "byte order");
        assert_eq!(swapped.values, counting(18));
    }
}

#[test]
fn the_base_places_the_cells_unless_they_fill_another_box() {
    let corner = |text: String| read(text).unwrap().grid.first(Anchor::Corner)[0];
    assert_eq!(corner(text().replace("xmin: 1", "xmin: -7")), 1.0);
    assert_eq!(corner(text().replace("xbase: 1.25", "xbase: 1")), 1.0);
    assert_noted(&read(text().replace("xbase: 1.25", "xbase: 1")).unwrap(), "ignored xbase");
    let backwards = text().replace("xbase: 1.25", "xbase: 1.75").replace("size: 0.5", "size: -0.5");
    assert_eq!(corner(backwards), 2.0);
}

#[test]
fn a_component_is_a_density_only_on_request() {
    let bytes = &text().into_bytes();
    assert_refused(parse(bytes, &Request::default()), "--quantity");
    for (name, first) in [("Total field_x", 1.0), ("b c", 2.0), ("m_z", 3.0), ("2", 2.0)] {
        let expected = [0.0, 3.0, 6.0, 9.0, 12.0, 15.0].map(|offset| first + offset);
        assert_eq!(parse(bytes, &field(name)).unwrap().values, expected);
    }
    let old = specimens().next().unwrap();
    assert_eq!(parse(&old, &field("z")).unwrap().values[1], 6.0);
    assert_refused(parse(bytes, &Request { field: Some("1".into()), ..magnet() }), "drop --field");
}

#[test]
fn faults_are_named() {
    for (old, new, cause) in [
        ("OVF 2.0", "OVF 3.0", "neither OVF 1 nor OVF 2"),
        (" OVF 2.0", ": irregular mesh v1.0", "irregular"),
        ("rectangular", "irregular", "irregular"),
        ("count: 1", "count: 2", "several segments"),
        ("End: Segment", "End: Segment\n# Begin: Segment", "several segments"),
        ("Data Text", "Data Binary 2", "not text, binary 4 or binary 8"),
        ("Data Text", "Data Binary 4", "check value"),
        ("# Begin: Data Text\n", "", "expected \"# Begin: Data\""),
        ("# ynodes: 1\n", "", "no ynodes"),
        ("# valuedim: 3\n", "", "no valuedim"),
        ("valuedim: 3", "valuedim: 99999", "not 1 to 4096"),
        ("ynodes: 1", "ynodes: 1\n# ynodes: 2", "two different values"),
        ("ynodes: 1", "ynodes: 0", "must be positive"),
        ("ynodes: 1", "ynodes: 1.5", "not a whole number"),
        ("ynodes: 1", "ynodes: 2", "there are 18 of 36 values"),
        ("ynodes: 1", "ynodes: 1000000", "truncated: its header claims"),
        ("ynodes: 1", "ynodes: 99999999999", "limit of 2^30"),
        ("znodes: 3", "znodes: 2", "do not end after the 12 values"),
        ("xstepsize: 0.5", "xstepsize: 0", "spacing along axis 1 is 0"),
        ("xstepsize: 0.5", "xstepsize: nan", "finite number"),
        ("17 18", "17 18 19", "more than the 18 values"),
        ("17 18", "17 nan", "--nan-as-zero"),
        ("17 18", "17,5 18", "line 36: \"17,5\" is not a number"),
    ] {
        assert_refused(read(text().replace(old, new)), cause);
    }
    let fewer = header(Version::Two).replace("znodes: 3", "znodes: 2");
    assert_refused(read([fewer.into(), data(Flavour::USUAL, false)].concat()), "do not end");
    let named = Format::of(Path::new("m.OMF.gz"));
    assert_refused(decode(input(b"1 2 3").unwrap(), named, &magnet()), "not an OVF file");
}

/// The flavour that a result gets, the notes on it, and the file.
fn written(
    density: &Density,
    (output, inner, values): (Output, &[usize], &[f64]),
    request: OvfRequest,
    tolerance: f64,
) -> Result<(Format, String, Vec<u8>)> {
    let Density { grid, labels, .. } = density;
    let array = &Array { output, unit: Some("k A/m"), grid, inner, values, labels };
    let (format, notes) = Format::Ovf(Flavour::USUAL).fitted_to(array, request, tolerance)?;
    let mut bytes = Vec::new();
    format.write(&mut bytes, array)?;
    Ok((format, notes.concat(), bytes))
}

#[test]
fn results_read_back_in_the_inputs_flavour_or_the_chosen_one() {
    let values = &Vec::from_iter(counting(18).iter().map(|n| -1e5 / n));
    for (own, chosen) in flavours().flat_map(|own| flavours().map(move |chosen| (own, chosen))) {
        let density = &read(file(own)).unwrap();
        let request = OvfRequest {
            ovf_version: Some(chosen.version).filter(|&version| version != own.version),
            ovf_data: Some(chosen.storage).filter(|&storage| storage != own.storage),
        };
        let (_, notes, bytes) =
            written(density, (Output::Field, &[3], values), request, 1e-6).unwrap();
        let back = read(bytes).unwrap();
        let is_single = chosen.storage == Storage::Binary4;
        let rounded = values.iter().map(|&x| if is_single { f64::from(x as f32) } else { x });
        assert_eq!((&back.grid, back.values), (&density.grid, rounded.collect()));
        let (mesh_unit, value_unit) = (Some("nm".into()), Some("k A/m".into()));
        assert_eq!(back.labels.ovf, Some(Heritage { flavour: chosen, mesh_unit, value_unit }));
        assert!(notes.is_empty() && back.labels.notes.is_empty());
    }
}

#[test]
fn single_precision_never_loses_digits_in_silence() {
    let density = &read(file(Flavour { storage: Storage::Binary4, ..Flavour::USUAL })).unwrap();
    let asked = OvfRequest { ovf_version: None, ovf_data: Some(Storage::Binary4) };
    for (value, tolerance, cause) in
        [(1.0, 1e-8, "6e-8"), (1e-44, 1e-3, "range"), (1e39, 1e-3, "range")]
    {
        let result = (Output::Potential, &[][..], &[value; 6][..]);
        let (format, notes, _) =
            written(density, result, OvfRequest::default(), tolerance).unwrap();
        assert!(format == Format::Ovf(Flavour::USUAL) && notes.contains(cause), "{notes}");
        match written(density, result, asked, tolerance) {
            Ok((_, notes, _)) => assert!(notes.starts_with("warning") && value < 1e39, "{notes}"),
            error => assert_refused(error, "reaches 1.0e39"),
        }
    }
}

#[test]
fn version_1_holds_only_vectors() {
    let density = &read(specimens().next().unwrap()).unwrap();
    let asked = OvfRequest { ovf_version: Some(Version::One), ovf_data: None };
    for (output, inner, labels) in [
        (Output::Potential, &[][..], ": potential\n"),
        (
            Output::Hessian,
            &[6],
            ": hessian_xx hessian_xy hessian_xz hessian_yy hessian_yz hessian_zz\n",
        ),
        (Output::Gradient, &[4, 3], ": gradient_0x gradient_0y gradient_0z gradient_1x "),
    ] {
        let result = (output, inner, &counting(6 * inner.iter().product::<usize>() as u32)[..]);
        assert_refused(written(density, result, asked, 1e-6), "--ovf-version 2");
        let (_, notes, bytes) = written(density, result, OvfRequest::default(), 1e-6).unwrap();
        assert!(notes.contains("written as OVF 2"));
        assert!(String::from_utf8_lossy(&bytes).contains(&format!("valuelabels{labels}")));
        let modes = Request { data: Some(Kind::Coefficients), ..Request::default() };
        assert_eq!(parse(&bytes, &modes).unwrap().values, result.2);
    }
    let planar =
        &parse(&specimens().next().unwrap(), &Request { dim: Some(2), ..magnet() }).unwrap();
    let (.., bytes) = written(planar, (Output::Field, &[2], &counting(12)), asked, 1e-6).unwrap();
    let back = read(bytes).unwrap();
    assert_eq!(
        (&back.grid, &back.values[..6]),
        (&density.grid, &[1.0, 0.0, 2.0, 3.0, 0.0, 4.0][..])
    );
}

#[test]
fn a_sheared_grid_is_refused() {
    let mut density = read(text()).unwrap();
    density.grid.axes[0][1] = 0.1;
    let outcome = written(&density, (Output::Field, &[3], &[]), OvfRequest::default(), 1e-6);
    assert_refused(outcome, "along the coordinate axes");
}
