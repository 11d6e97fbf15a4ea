use super::*;
use crate::formats::points::{Table, TableFile, Wanted};

const POINTS: [f64; 6] = [1.5, -2.0, 0.25, 4.0, 5e-3, 6.0];

pub const SPELLINGS: &[&str] = &[
    "y,x,Height a.s.l. [m]\n-2,1.5,0.25\n0.005,4,6\n",
    "upward_m,northing_m,UTMEasting\n0.25,-2,1.5\n6,0.005,4\n",
    "P,N,E,H\n1,-2,1.5,0.25\n2,0.005,4,6\n",
    "zcoord;PosY;POINT_X\n0.25;-2;1.5\n6;0.005;4\n",
    "z / \u{c5},y / \u{c5},x / \u{c5}\n0.25,-2,1.5\n6,0.005,4\n",
    "elevation,x,y,z,pos_x\n9,1.5,-2,0.25,9\n9,4,0.005,6,9\n",
    "X (nT),Y (nT),Z (nT),east,north,up\n9,9,9,1.5,-2,0.25\n9,9,9,4,0.005,6\n",
    "# y x z\n-2,1.5,0.25\n0.005,4,6\n",
    "% y,x,z\n-2 1.5 0.25\n0.005 4 6\n",
    "# z y x\nx y z\n# y x z\n1.5 -2 0.25\n4 0.005 6\n",
    "# z is up\n1.5 -2 0.25\n4 0.005 6\n",
    "# z up, x east, y north\n1.5,-2,0.25\n4,0.005,6\n",
    "# x, y, z of the stations\n1.5,-2,0.25\n#7,8,9\n4,0.005,6\n",
    "z is up and x is east and y is north\n1.5 -2 0.25\n4 0.005 6\n",
    "Columns: x y z\n1.5 -2 0.25\n4 0.005 6\n",
    "Date,2024,May\n2\nx,y,z\n1.5,-2,0.25\n4,0.005,6\n",
    "#,x,y,z\n#1,1.5,-2,0.25\n# checked in May, 2024\n#B,4,0.005,6\n",
    "name, x, y, z\n \"a, \"\"b\"\"\r\nc\", \"1.5\", -2, 0.25\n5\" pipe, 4, 0.005, 6\n",
    "| y | x | z |\n|---|---|---|\n| -2 | 1.5 | 0.25 |\n| 0.005 | 4 | 6 |\n",
    "The north field\n1.5,-2,0.25\n4,0.005,6\n",
    "% z y x\n% in metres\n0.25 -2 1.5\n#run 3 done\n// 1 2 3\n6 0.005 4\n",
    "id,z/L,y/L,x/L\n1,0.25,-2,1.5\n2,6,0.005,4\n",
    "well_y well_x well_z\n-2 1.5 0.25\n0.005 4 6\n",
    "a,b,c\n1.5,-2,0.25\n4,0.005,6\n",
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
    ";east;north;up\n;1,5;-2;0,25\n;4;0,005;6\n",
    ";1,5;-2;0,25\n;4;0,005;6\n",
    "x1,x2,x3\n1.5,-2,0.25\n4,0.005,6\n",
    "rho,Points:0,Points:1,Points:2\n7,1.5,-2,0.25\n7,4,0.005,6\n",
    "A grid of 1 x 1 x 2 points\n1.5 -2 0.25\n4 0.005 6\n",
];

pub fn decode(input: Input, wanted: &Wanted<'_>) -> Result<Table> {
    TableFile::new(input)?.decode(wanted, false)
}

fn table(bytes: &[u8], axes: &[usize], columns: Option<&str>) -> Result<Table> {
    let columns: Option<Vec<String>> =
        columns.map(|list| list.split(',').map(String::from).collect());
    TableFile::new(input(bytes)?)?
        .decode(&Wanted { columns: columns.as_deref(), ..Wanted::points(axes) }, true)
}

pub fn read(bytes: &[u8], dim: usize) -> Result<Vec<f64>> {
    Ok(table(bytes, &[0, 1, 2][..dim], None)?.coordinates)
}

/// The output for these points in 2D, with all results 0.
fn written(bytes: &[u8], columns: Option<&str>) -> Vec<u8> {
    let (table, mut out) = (table(bytes, &[0, 1], columns).unwrap(), Vec::new());
    let zeros = vec![0.0; table.coordinates.len()];
    let names = ["u", "du_dx", "du_dy"].map(String::from);
    table.write(&mut out, &names, &[zeros[..zeros.len() / 2].to_vec(), zeros]).unwrap();
    out
}

#[test]
fn spellings_give_the_same_points() {
    for &text in SPELLINGS {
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
        ("1;2;3\n1.250;2;3\n", "line 2: the point in \"1.250\" could mark"),
        ("x,y,z\n", "no points"),
        ("", "no points"),
    ] {
        assert_refused(read(text.as_bytes(), 3), cause);
    }
    assert_refused(read(b"x,y,z\n1,2,3\n", 2), "the grid is 2D");
}

#[test]
fn no_column_is_taken_against_its_name() {
    for (header, cause) in [
        ("station,x,y", "line 1: no column is z"),
        ("# station x y", "line 1: no column is z"),
        ("station,x,y\n# x,y,z", "line 1: no column is z"),
        ("station,x,y,comment", "line 1: no column is z"),
        ("x,y,depth", "no column is z"),
        ("x,y,z_error", "no column is z"),
        ("x,y,z (mGal)", "no column is z"),
        ("x [mT],y [mT],z [mT]", "no column is x or y or z"),
        ("x,y,z (m2)", "no column is z"),
        ("x,y,u", "no column is z"),
        ("x,n,z", "no column is y"),
        ("lat,lon,height", "no column is x or y"),
        ("# r theta phi", "no column is x or y or z"),
        ("x_error,y_error,z_error", "no column is x or y or z"),
        ("x (m/s),y (m/s),z (m/s)", "no column is x or y or z"),
        ("lon,lat,m_x,m_y,m_z", "no column is x or y or z"),
        ("xmin,xmax,ymin,ymax,zmin,zmax", "could be x"),
        ("vx,vy,vz", "no column is x or y or z"),
        ("Nord,Ost,Oben", "no column is x or y or z"),
        ("x3,x2,x1", "no column is y or z"),
        ("X (north),Y (east),Z (down)", "no column is x"),
        ("x,y,z,X", "both column 1 (\"x\") and column 4 (\"X\") could be x"),
        ("easting,northing,elevation,z", "could be z"),
        ("# x y z\n# y x z", "lines 1 and 2 name the columns differently"),
        ("# the order is z y x", "line 1: \"# the order is z y x\" names coordinates"),
        ("x_km,y_km,z_m", "line 1: z is in m, but x is in km"),
        ("x,y,z\n[km],[km],[ft]", "line 2: z is in ft, but x is in km"),
    ] {
        assert_refused(read(format!("{header}\n1,2,3\n").as_bytes(), 3), cause);
    }
    let in_bohr = &Wanted { unit: Some("bohr"), ..Wanted::points(&[0, 1, 2]) };
    let with = |unit| decode(input(format!("x {unit},y,z\n1,2,3").as_bytes())?, in_bohr);
    assert_refused(with("(\u{c5})"), "x is in angstrom, but the grid is in bohr");
    assert_eq!(with("[a.u.]").unwrap().coordinates, counting(3));
}

#[test]
fn no_row_that_may_be_data_is_dropped() {
    for (text, cause) in [
        ("NA,NA,NA\n1,2,3\n", "line 1: x is \"NA\""),
        ("NA\n1,2,3\n", "line 1"),
        ("?,?,3\n1,2,3\n", "line 1: x is \"?\""),
        ("tbd,tbd,tbd\n1,2,3\n", "line 1"),
        ("1e3;2e3;3e3\n4,5,6\n7,8,9\n", "line 1"),
        ("Station A 1 2 3\n4 5 6\n", "line 1: found 5 columns"),
        ("x,y,z\n-,-,-\n1,2,3\n", "line 2: x is \"-\""),
        ("x,y,z\nto,be,surveyed\n1,2,3\n", "line 2: x is \"to\""),
        ("x,y,z\ny,x,z\n1,2,3\n", "line 2: x is \"y\""),
        ("x,y,z\n####,2,3\n1,2,3\n", "line 2: x is \"####\""),
        ("x;y;z\n#NV;#NV;#NV\n1;2;3\n", "line 2: x is \"#NV\""),
        ("x,y,z\n#N/A,,\n1,2,3\n", "line 2: x is \"#N/A\""),
        ("name,x,y,z\n#1,,,\nB,1,2,3\n", "line 2: x is missing"),
        ("name,x,y,z\nA,,,\nB,1,2,3\n", "line 2: x is missing"),
        ("name,x,y,z\nA,1,2,3\n#2,4,NA,6\n", "line 3: y is \"NA\""),
        ("name,x,y,z\nA,1,2,3\n#2,4,5\n", "line 3: z is missing"),
        ("name,x,y,z\nA,1,2,3\n#2,4,5,6,7\n", "line 3: found 5 columns"),
        ("A,1,2,3\nname,x,y,z\nB,4,5,6\n", "line 1: this may be a point"),
        ("name,x,y,z\nA,1,2,3\n\",4,5,6\n\",7,8,9\n", "line 3: a quote runs on to line 4"),
        ("x,y,z,name\n1,2,3,\"A\n4,5,6,B\n", "line 2: a quote is not closed"),
        ("name,x,y,z\nA,1,2,3\nTotal,1,2,3\n", "line 3: the row \"Total\" looks like a sum"),
        ("name,x,y,z,note\nA,1,2,3,\nB,7,4,5,6,\n", "line 3: found 6 columns"),
        ("name\tx\ty\tz\nA 1\t2\t\t4\nB\t1\t2\t3\n", "line 2: y is missing"),
        (",1,2,3\n4,5,6\n", "line 2"),
    ] {
        assert_refused(read(text.as_bytes(), 3), cause);
    }
}

#[test]
fn a_plane_has_the_names_of_its_own_axes() {
    let on = |axes: [usize; 2], text: &str| Ok(table(text.as_bytes(), &axes, None)?.coordinates);
    assert_eq!(on([0, 2], "elevation,x\n2,1\n").unwrap(), [1.0, 2.0]);
    assert_eq!(on([1, 2], "1 2\n").unwrap(), [1.0, 2.0]);
    assert_eq!(on([0, 1], "x,y,elevation,u\n1,2,3,4\n").unwrap(), [1.0, 2.0]);
    assert_refused(on([0, 2], "x,y\n1,2\n"), "no column is z");
    assert_refused(on([0, 1], "x,z\n1,2\n"), "no column is y");
    assert_refused(on([1, 2], "x,y,z\n1,2,3\n"), "the grid is 2D, in y and z");
}

#[test]
fn a_flag_names_the_columns() {
    let chosen =
        |text: &str, columns| Ok(table(text.as_bytes(), &[0, 1, 2], Some(columns))?.coordinates);
    for (text, columns) in [
        ("A title\nlat,LON,depth,x\n2,1,3,9\n", "lon, lat,depth"),
        ("lat,lon,depth,x\n2,1,3,9\n", "2,1,3"),
        ("# lat lon depth x\n2 1 3 9\n", "lon,1,depth"),
        ("Survey of the north field\nA 3 2 1\n", "4,3,2"),
        ("!A,1,2,3\n", "2,3,4"),
        (",0,1,2\n0,1,2,3\n", "0,1,2"),
        ("T,t,a,b\n9,1,2,3\n", "t,a,b"),
    ] {
        assert_eq!(chosen(text, columns).expect(text), counting(3), "{text}");
    }
    for (text, columns, cause) in [
        ("p,q,r\n1,2,3\n", "p,q,s", "line 1: there is no column \"s\""),
        ("1,2,3\n", "p,q,r", "no line names the columns"),
        ("p,q,r,r\n1,2,3,4\n", "p,q,r", "could be z"),
        ("p,q,r\n1,2,3\n", "p,q,1", "column 1 twice"),
        ("A,NA,NA,NA\nB,1,2,3\n", "2,3,4", "line 1: x is \"NA\""),
        ("A 1 2 3\nB 7 4 5 6\n", "2,3,4", "line 2: found 5 columns"),
        ("1,2,3\n", "1,2,9", "line 1: z is missing"),
    ] {
        assert_refused(chosen(text, columns), cause);
    }
}

#[test]
fn kept_text_stays_text() {
    for (cell, expected) in [
        ("007", "007"),
        ("-5.20", "-5.20"),
        ("-1,5", "\"-1,5\""),
        ("\"a; \"\"b\"\"\nc\"", "\"a; \"\"b\"\"\nc\""),
        ("", "\"\""),
        ("=1+1", "\"'=1+1\""),
        ("\" \t@SUM(A1)\"", "\"'@SUM(A1)\""),
        ("-A1", "\"'-A1\""),
        ("+1-2", "\"'+1-2\""),
    ] {
        let output = written(format!("u;x;y;=a\n{cell};1;2\n").as_bytes(), None);
        let expected =
            format!("x,y,u,du_dx,du_dy,\"u_1\",\"'=a\"\n1.0,2.0,0.0,0.0,0.0,{expected},\"\"\n");
        assert_eq!(String::from_utf8(output).unwrap(), expected);
    }
    let unnamed = written(b"H\xf6he,1,2,\nB,3,4,\xa0\x85\n", Some("2,3"));
    let start =
        b"x,y,u,du_dx,du_dy,\"column_1\",\"column_4\"\n1.0,2.0,0.0,0.0,0.0,\"H\xf6he\",\"\"\n";
    assert_eq!(unnamed, [&start[..], b"3.0,4.0,0.0,0.0,0.0,\"B\",\"\xa0\x85\"\n"].concat());
    for (name, start) in [("A", "x,"), ("\u{c5}", "\u{feff}x,")] {
        let wide = utf16(&format!("\u{feff}x\ty\tname\n1\t2\t{name}\n"), u16::to_le_bytes);
        let output = String::from_utf8(written(&wide, None)).unwrap();
        assert!(
            output.starts_with(start) && output.ends_with(&format!("\"{name}\"\n")),
            "{output}"
        );
    }
}
