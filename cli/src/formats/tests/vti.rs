use base64::{Engine, engine::general_purpose::STANDARD};
use flate2::write::ZlibEncoder;

use super::*;

/// The numbers 1 to 12 in C order on a 2 × 3 × 2 grid, as VTK orders them.
const STORED: [i16; 12] = [1, 7, 3, 9, 5, 11, 2, 8, 4, 10, 6, 12];

fn document(root: &str, extent: &str, pieces: &str, appended: &[u8]) -> Vec<u8> {
    let geometry = format!(r#"WholeExtent="{extent}" Origin="1 2 3" Spacing="0.5 0.25 2""#);
    let start = format!(r#"<VTKFile type="ImageData" {root}><ImageData {geometry}>"#);
    [start.as_bytes(), pieces.as_bytes(), b"</ImageData>\n", appended, b"</VTKFile>\n"].concat()
}

fn piece(extent: &str, section: &str, attributes: &str, text: &str) -> String {
    let array = format!(r#"<DataArray type="Int16" Name="f" {attributes}>{text}</DataArray>"#);
    format!(r#"<Piece Extent="{extent}"><{section}>{array}</{section}></Piece>"#)
}

pub fn ascii(extent: &str, section: &str, text: &str) -> String {
    let piece = piece(extent, section, r#"format="ascii""#, text);
    String::from_utf8(document("", extent, &piece, b"")).unwrap()
}

/// The same point data in every way that it can be stored.
pub fn specimens() -> Vec<Vec<u8>> {
    let extent = "0 1 0 2 0 1";
    let mut files = vec![ascii(extent, "PointData", &joined(STORED, " ")).into_bytes()];
    let little = STORED.map(i16::to_le_bytes).concat();
    let deflate = |block: &[u8]| {
        let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
        encoder.write_all(block).unwrap();
        encoder.finish().unwrap()
    };
    let blocks: Vec<Vec<u8>> = little.chunks(16).map(deflate).collect();
    let counts = [2, 16, 8, blocks[0].len() as u32, blocks[1].len() as u32];
    let big = (24u64.to_be_bytes().to_vec(), STORED.map(i16::to_be_bytes).concat());
    let zlib = (counts.map(u32::to_le_bytes).concat(), blocks.concat());
    for (root, (header, data)) in [
        (r#"byte_order="BigEndian" header_type="UInt64""#, big),
        (r#"compressor="vtkZLibDataCompressor""#, zlib),
    ] {
        let raw = [&header[..], &data].concat();
        let apart = STANDARD.encode(&header) + &STANDARD.encode(&data);
        for text in [&STANDARD.encode(&raw), &apart] {
            let text =
                format!("<InformationKey>1</InformationKey>\n{}\n {}", &text[..9], &text[9..]);
            let piece = piece(extent, "PointData", r#"format="binary""#, &text);
            files.push(document(root, extent, &piece, b""));
        }
        for (encoding, bytes) in [("raw", raw), ("base64", apart.into_bytes())] {
            let start = format!("<AppendedData encoding=\"{encoding}\">\n _AAAA");
            let appended = [start.as_bytes(), &bytes, b"\n</AppendedData>"].concat();
            let piece = piece(extent, "PointData", r#"format="appended" offset="4""#, "");
            files.push(document(root, extent, &piece, &appended));
        }
    }
    let halves = [("0 1 0 2 0 0", &STORED[..6]), ("0 1 0 2 1 1", &STORED[6..])]
        .map(|(extent, half)| piece(extent, "PointData", "", &joined(half, " ")));
    files.push(document("", extent, &halves.concat(), b""));
    files
}

#[test]
fn every_storage_gives_the_same_density() {
    for bytes in specimens() {
        let Density { grid, kind, values, .. } = parse(&bytes, &Request::default()).unwrap();
        assert_eq!((grid.shape, grid.spacing()), ([2, 3, 2], [0.5, 0.25, 2.0]));
        assert_eq!((kind, values), (Kind::Samples, counting(12)));
    }
}

#[test]
fn planar_cell_data_with_an_offset_and_a_direction() {
    let text = ascii("2 4 0 0 -1 2", "CellData", "1 4 2 5 3 6");
    let turned = text.replace("Origin", r#"Direction="0 0 -1 0 1 0 1 0 0" Origin"#);
    let Density { grid, kind, values, .. } = parse(turned.as_bytes(), &Request::default()).unwrap();
    assert_eq!((kind, values), (Kind::Averages, counting(6)));
    assert_eq!((grid.shape, grid.flat), ([2, 1, 3], Some(1)));
    assert_eq!(grid.first(Anchor::Corner), [3.0, 2.0, 4.0]);
    assert_eq!(grid.live(grid.axes), [[0.0, 0.0, 0.5], [-2.0, 0.0, 0.0]]);
}

#[test]
fn a_planar_image_has_the_coordinates_of_its_plane_and_is_written_as_it_came() {
    let text = ascii("0 2 0 3 0 0", "CellData", "1 4 2 5 3 6");
    for (direction, flat, axes) in [
        ("0 1 0 1 0 0 0 0 -1", 2, [[0.0, 0.5], [0.25, 0.0]]),
        ("1 0 0 0 0 -1 0 1 0", 1, [[0.5, 0.0], [0.0, 0.25]]),
        ("0 0 1 0 -1 0 1 0 0", 0, [[0.0, 0.5], [-0.25, 0.0]]),
    ] {
        let turned = text.replace("Origin", &format!(r#"Direction="{direction}" Origin"#));
        let Density { grid, values, labels, .. } =
            &parse(turned.as_bytes(), &Request::default()).unwrap();
        assert_eq!((grid.flat, grid.live(grid.shape), values), (Some(flat), [2, 3], &counting(6)));
        assert_eq!(grid.live(grid.axes).map(|axis| grid.live(axis)), axes);
        let mut bytes = Vec::new();
        Format::Vti
            .write(
                &mut bytes,
                &Array { output: Output::Potential, unit: None, grid, inner: &[], values, labels },
            )
            .unwrap();
        assert!(String::from_utf8_lossy(&bytes).contains(r#"WholeExtent="0 2 0 3 0 0""#));
        assert_eq!(&parse(&bytes, &Request::default()).unwrap().grid, grid);
    }
}

fn ghost_array(name: &str, flags: &str) -> String {
    format!(r#"<DataArray type="UInt8" Name="{name}">{flags}</DataArray>"#)
}

/// Three cells in a row, in two pieces. Each piece has a stale copy of a cell of the other's.
pub fn with_ghosts() -> String {
    let half = |extent, values, flags| {
        let end = ghost_array("vtkGhostType", flags) + "</CellData>";
        piece(extent, "CellData", "", values).replace("</CellData>", &end)
    };
    let empty = piece("0 -1 0 -1 0 -1", "CellData", r#"format="appended" offset="""#, "");
    let halves = [half("0 2 0 1 0 0", "1 77", "0 1"), half("0 3 0 1 0 0", "88 2 3", "1 0 0")];
    let pieces = [empty, halves.concat(), piece("3 3 0 1 0 0", "CellData", "", "")].concat();
    String::from_utf8(document("", "0 3 0 1 0 0", &pieces, b"")).unwrap()
}

#[test]
fn empty_pieces_are_skipped_and_duplicates_give_way() {
    let density = parse(with_ghosts().as_bytes(), &Request::default()).unwrap();
    assert_eq!(density.values, counting(3));
    assert_noted(&density, "2 duplicate ghost cells left out");
}

#[test]
fn what_vtk_hides_carries_no_mass() {
    let (points, cells) = ("PointData", "CellData");
    for (section, marked, name, flags, expected, note) in [
        (cells, cells, "vtkGhostType", "32 0", &[0, 2][..], "1 hidden cell read"),
        (cells, cells, "vtkGhostType", "22 8", &[1, 0], "1 hidden cell read"),
        (cells, cells, "vtkGhostType", "1 33", &[1, 0], "1 duplicate ghost cell included"),
        (cells, cells, "vtkGhostLevels", "0 2", &[1, 2], "1 duplicate ghost cell included"),
        (cells, points, "vtkGhostType", "1 1 0 1 1 2", &[1, 0], "1 hidden cell read"),
        (points, points, "vtkGhostType", "2 0 0 0 0 3", &[0, 2, 3, 4, 5, 0], "2 hidden points"),
        (points, cells, "vtkGhostType", "32 0", &[0, 0, 3, 4, 5, 6], "2 hidden points"),
        (points, cells, "vtkGhostType", "0 1", &[1, 2, 3, 4, 5, 6], "2 duplicate ghost points"),
    ] {
        let text =
            ascii("0 2 0 1 0 0", section, if section == cells { "1 2" } else { "1 3 5 2 4 6" });
        // Coming first must not make the flags the default field.
        let start = format!("<{marked}>{}</{marked}><{section}>", ghost_array(name, flags));
        let text = text.replace(&format!("<{section}>"), &start);
        let density = parse(text.as_bytes(), &Request::default()).unwrap();
        assert_eq!(
            density.values,
            expected.iter().map(|&n| f64::from(n)).collect::<Vec<_>>(),
            "{text}"
        );
        assert_noted(&density, note);
    }
    let hidden_nan = ascii("0 2 0 1 0 0", cells, "nan 2")
        .replace("</CellData>", &(ghost_array("vtkGhostType", "32 0") + "</CellData>"));
    assert_eq!(parse(hidden_nan.as_bytes(), &Request::default()).unwrap().values, [0.0, 2.0]);
}

#[test]
fn the_active_scalars_are_the_default_field() {
    let other = r#"<CellData Scalars="a&amp;b">
        <DataArray type="Float32" Name="v" NumberOfComponents="2">7 8</DataArray>
        <DataArray type="UInt8" Name="a&amp;b">9</DataArray></CellData></Piece>"#;
    let text = ascii("0 1 0 1 0 0", "PointData", "1 3 2 4").replace("</Piece>", other);
    let values = |request: Request| parse(text.as_bytes(), &request).unwrap().values;
    assert_eq!(values(Request::default()), [9.0]);
    assert_eq!(values(field("a&b")), [9.0]);
    assert_eq!(values(field("v:1")), [8.0]);
    assert_eq!(values(field("1")), counting(4));
    let bits = parse(text.replace("UInt8", "Bit").as_bytes(), &Request::default()).unwrap();
    assert_noted(&bits, r#"read "f", as the active scalars "a&b" are bits"#);
}

#[test]
fn faults_are_named() {
    let text = ascii("0 1 0 1 0 0", "PointData", "1 3 2 4");
    let binary = String::from_utf8(specimens().swap_remove(5)).unwrap();
    for (text, from, to, cause) in [
        (&text, "1 3 2 4", "1 3 2", "has 3 values"),
        (&text, "1 3 2 4", "1 x 2 4", "value 2"),
        (&text, "0 1 0 1 0 0", "0 99999 0 99999 0 99999", "beyond the limit"),
        (&text, "WholeExtent=\"0 1", "WholeExtent=\"0 99999999", "do not fill"),
        (&text, "0 1 0 1 0 0", "0 3 0 0 0 0", "a line"),
        (&text, "0.5 0.25", "0.5 0", "axis 2 is 0"),
        (&text, "type=\"ImageData", "type=\"PolyData", "must be ImageData"),
        (&text, "WholeExtent=\"0 1", "WholeExtent=\"0 -1", "WholeExtent is empty"),
        (&text, "Origin", "Direction=\"1 0 0 0 .8 -.6 0 .6 .8\" Origin", "tilted"),
        (&text, "<PointData>", &"<a>".repeat(99), "levels"),
        (&with_ghosts(), ">0 1<", ">0 -1<", "its ghost array"),
        (&text, "Int16", "String", "no numeric array"),
        (&binary, "0 1 0 2 0 1", "0 999 0 999 0 999", "has 24 bytes"),
        (&binary, "ZLib", "LZMA", "save with zlib"),
    ] {
        assert_refused(parse(text.replace(from, to).as_bytes(), &Request::default()), cause);
    }
}
