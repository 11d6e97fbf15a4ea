use super::*;

const POINTS: [f64; 6] = [1.5, -2.0, 0.25, 4.0, 5e-3, 6.0];

pub const SPELLINGS: [&str; 18] = [
    "y,x,depth\n-2,1.5,0.25\n0.005,4,6\n",
    "1.5,-2,0.25\n4,5e-3,6",
    "x,y,z\r\n1.5, -2, .25\r\n\r\n,,\r\n4, 5E-3, +6\r\n",
    "\u{feff}X;Y;Z\r1,5;-2;0,25;\r4;0,005;6;\r",
    "Survey 7, May 2024\n\nx (m)\ty (m)\tz (m)\n1,5\t-2\t0,25\n4\t5,0E-3\t6\n",
    "Points of run 3\n  1.5  -2 \t 0.25\n# a remark\n  4  5D-3  6\n",
    "1,5 -2 0,25\n4 0,005 6\n",
    "sep=;\n1.5;\u{2212}2;0.25\n4;0.005\u{a0};6\n",
    "\"x\",\"y\",\"z\"\n\"1,5\",\"-2\",\"0,25\"\n\"4\",\"0,005\",\"6\"\n",
    "name,z,x_error,y,x\n\"a, b\",0.25,9,-2,1.5\nc,6,,0.005,4\n",
    ",x,y,z\n0,1.5,-2,0.25\n1,4,0.005,6\n",
    "# z y x\n0.25 -2 1.5\n6 0.005 4\n",
    "x [m] y [m] z [m]\n1.5 -2 0.25\n4 0.005 6\n",
    "x,y,z\nm,m,m\n1.5,-2,0.25\n4,0.005,6\n",
    "east;north;up\n;1,5;-2;0,25\n;4;0,005;6\n",
    "x1,x2,x3\n1.5,-2,0.25\n4,0.005,6\n",
    "rho,Points:0,Points:1,Points:2\n7,1.5,-2,0.25\n7,4,0.005,6\n",
    "A grid of 1 x 1 x 2 points\n1.5 -2 0.25\n4 0.005 6\n",
];

fn read(bytes: &[u8], dim: usize) -> Result<Vec<f64>> {
    crate::formats::points::decode(input(bytes)?, dim)
}

#[test]
fn spellings_give_the_same_points() {
    for text in SPELLINGS {
        let marked = format!("\u{feff}{text}");
        let utf32 = marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect();
        let (little, big) = (utf16(&marked, u16::to_le_bytes), utf16(text, u16::to_be_bytes));
        for bytes in [text.into(), little, big, utf32] {
            assert_eq!(read(&bytes, 3).expect(text), POINTS, "{text}");
        }
    }
    assert_eq!(read(b"H\xf6he\n1,5 2,5\n", 2).unwrap(), [1.5, 2.5]);
    assert_eq!(read(b"1,5\n2,5\n", 2).unwrap(), [1.0, 5.0, 2.0, 5.0]);
}

#[test]
fn faults_name_the_line_and_the_cause() {
    for (text, cause) in [
        ("1,2,3\n\n4,5\n", "line 3: expected 3 numbers, found 2"),
        ("1,2\n4,5\n", "line 1: expected 3 numbers, found 2"),
        ("1,2,O\n4,5,6\n", "line 1: z is \"O\""),
        ("nan,2,3\n4,5,6\n", "line 1: x is \"nan\""),
        ("#N/A,2,3\n4,5,6\n", "line 1: x is \"#N/A\""),
        ("1m,2m,3m\n4,5,6\n", "line 1: x is \"1m\""),
        ("1;2;3\n4,5,6\n7,8,9\n", "line 1"),
        ("x,y,z\n1,,3\n", "line 2: y is missing"),
        ("x,y,z\n1,5,2,5,3,5\n", "line 2: found 6 columns"),
        ("1,2,3,4\n", "line 1: found 4 columns"),
        ("1,2,3\nsum,of,all\n", "line 2: x is \"sum\""),
        ("1\t2\t3\n1,250\t2\t3\n", "line 2: the comma in \"1,250\" could mark"),
        ("1.5;2;3\n1,250;2;3\n", "line 2: \"1,250\" has a comma"),
        ("x,y,z\n", "no points"),
        ("", "no points"),
    ] {
        assert_refused(read(text.as_bytes(), 3), cause);
    }
    assert_refused(read(b"x,y,z\n1,2,3\n", 2), "the grid is 2D");
}
