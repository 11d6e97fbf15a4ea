//! Streams that go on for ever, and long ones that are valid.

use std::io::{self, Read};

use super::*;
use crate::formats::{input::MAX_FILLER, points::Wanted};

/// Repeats a pattern, and fails the test if it is read far beyond the limit.
struct Endless {
    chunk: Cursor<Vec<u8>>,
    given: usize,
}

impl Read for Endless {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        assert!(self.given < 3 * MAX_FILLER, "the reader does not stop");
        if self.chunk.position() == self.chunk.get_ref().len() as u64 {
            self.chunk.set_position(0);
        }
        self.chunk.read(buffer).inspect(|count| self.given += count)
    }
}

fn endless(start: &[u8], pattern: &[u8]) -> Input {
    let rest = Endless { chunk: Cursor::new(pattern.repeat(1 << 12)), given: 0 };
    Input::new(Cursor::new(start.to_vec()).chain(rest), None).unwrap()
}

/// The start of an image of 500³ bytes, whose size excuses nothing that is not its data.
fn large_image(attributes: &str, rest: &str) -> String {
    let extent = "0 500 0 500 0 500";
    format!(
        r#"<VTKFile type="ImageData"><ImageData WholeExtent="{extent}"><Piece Extent="{extent}">
        <CellData><DataArray type="UInt8" {attributes}>{rest}"#
    )
}

#[test]
fn endless_grids_are_refused_at_the_limit() {
    let cube = "\n\n0 0 0 0\n100 1 0 0\n100 0 1 0\n100 0 0 1\n1 2 3 ";
    let appended = r#"</DataArray></CellData></Piece></ImageData><AppendedData encoding="raw">_"#;
    let scalars = ovf::text().replace("dim: 3", "dim: 1").replace("ynodes: 1", "ynodes: 3");
    let (blanks, token) = ("16 MiB", "1 MiB");
    for (start, pattern, limit) in [
        ("", " ", token),
        ("", "\r\n", blanks),
        (cube, " ", blanks),
        (cube, "1", token),
        (cube, &format!("{:999}", 1), blanks),
        (cube::PLAIN, "\n", blanks),
        ("# OOMMF OVF 2.0\n", "# Desc: more\n", blanks),
        (scalars.split("17 18").next().unwrap(), "## more\n", blanks),
        (&scalars, "\n", blanks),
        ("<?xml ", " ", blanks),
        (&large_image("", "1 2 3"), " ", blanks),
        (&large_image("", ""), "1", blanks),
        (&large_image("", ""), "x ", blanks),
        (&large_image(r#"format="binary""#, ""), "A", blanks),
        // These symbols give the right byte count.
        (&large_image(r#"format="binary""#, "QFlzBw=="), " ", blanks),
        (&large_image(r#"format="appended" offset="0""#, appended), " ", blanks),
        (&vti::ascii("0 1 0 1 0 0", "PointData", "1 2 3 4"), "\n", blanks),
    ] {
        let input = endless(start.as_bytes(), pattern.as_bytes());
        assert_refused(decode(input, None, &Request::default()), &format!("limit of {limit}"));
    }
    assert_refused(decode(endless(b"\xff\xfe", b"\n\0"), None, &Request::default()), blanks);
}

#[test]
fn endless_tables_are_refused_at_the_limit() {
    let wanted = &Wanted::points(&[0, 1, 2]);
    for (start, pattern, limit) in [
        ("", "1", "limit of 1 MiB"),
        ("", "\n", "limit for titles and comments"),
        ("1,2,3\n", "\n", "limit of 2^20"),
        ("1,2,3\n", &format!("{:99}\n", "# a remark"), "limit of 16 MiB"),
        ("1,2,3\n\"", "text\n", "limit of 1 MiB"),
        ("", "1,2,3\n", "limit of 2^20"),
    ] {
        let input = endless(start.as_bytes(), pattern.as_bytes());
        assert_refused(points::decode(input, wanted), limit);
    }
}

/// Zeros compress as well as blanks do, and base64 makes one token of them.
#[test]
fn data_do_not_count_against_the_limit() {
    let stream = |bytes: Vec<u8>| {
        assert!(bytes.len() > MAX_FILLER + (1 << 20));
        Input::new(Cursor::new(bytes), None).unwrap()
    };
    let Density { grid, labels, .. } = &parse(cube::PLAIN.as_bytes(), &Request::default()).unwrap();
    let mut files = Vec::new();
    for (format, side) in [(Format::Cube, 92), (Format::Vti, 120)] {
        let grid = &Grid { shape: [side; 3], ..*grid };
        let (values, mut bytes) = (&vec![0.0; grid.cells()], Vec::new());
        format
            .write(
                &mut bytes,
                &Array { output: Output::Potential, unit: None, grid, inner: &[], values, labels },
            )
            .unwrap();
        files.push((bytes, grid.cells()));
    }
    let padded = format!("{:200}", 0).repeat(100_000);
    files.push((vti::ascii("0 100 0 100 0 10", "CellData", &padded).into_bytes(), 100_000));
    // As raw bytes, this number is eight blanks.
    let start = large_image(
        r#"format="appended" offset="0""#,
        "</DataArray></CellData></Piece></ImageData>",
    );
    let start = start.replace("500", "132").replace("UInt8", "UInt64")
        + r#"<AppendedData encoding="raw">_"#;
    let length = 8 * 132u32.pow(3);
    let data = [&length.to_le_bytes()[..], &vec![b' '; length as usize]].concat();
    files.push(([start.as_bytes(), &data, b"</AppendedData></VTKFile>"].concat(), 132usize.pow(3)));
    for (bytes, cells) in files {
        assert_eq!(decode(stream(bytes), None, &Request::default()).unwrap().values.len(), cells);
    }
    let table: String = (0..60_000).map(|row| format!("{row:100},{0:100},{0:100}\n", 0)).collect();
    let wanted = &Wanted::points(&[0, 1, 2]);
    assert_eq!(points::decode(stream(table.into()), wanted).unwrap().coordinates.len(), 180_000);
    let plain = format!("{}{}", cube::PLAIN, " ".repeat(MAX_FILLER + 1));
    assert_eq!(parse(plain.as_bytes(), &Request::default()).unwrap().values, counting(8));
    assert_refused(parse(&gzip(plain.as_bytes()), &Request::default()), "limit of 16 MiB");
}
