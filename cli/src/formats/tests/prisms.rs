//! Tables with bounds and values.

use super::*;
use crate::formats::points::{Table, TableFile, Value, Wanted};

fn density() -> Vec<Value> {
    vec![Value::new("density", &["rho"])]
}

/// The table and its axes.
fn prisms(text: &str, columns: Option<&str>) -> Result<(Table, Vec<usize>)> {
    let columns = columns.map(|list| Vec::from_iter(list.split(',').map(String::from)));
    let mut file = TableFile::new(input(text.as_bytes())?)?;
    let wanted = file.with_own_axes(|axes| Wanted {
        values: density(),
        columns: columns.as_deref(),
        ..Wanted::prisms(axes)
    });
    Ok((file.decode(&wanted, false)?, wanted.axes))
}

#[test]
fn bounds_go_by_their_names() {
    for text in [
        "x_low,x_high,y_low,y_high,z_low,z_high,density\n1,2,3,4,5,6,7",
        "A model\nid;Top (m);Bottom (m);Density (kg/m3);North;South;East;West\nA;6,0;5;7;4;3;2;1",
        "# xmin ymin zmin xmax ymax zmax rho\n1 3 5 2 4 6 7",
        "x1,x2,y1,y2,z1,z2,density_kg_m3,density_error\n1,2,3,4,5,6,7,8",
        "x0 y0 z0 x1 y1 z1 rho density\n1 3 5 2 4 6 8 7",
        "minEasting,maxEasting,min_north,max_north,z_bottom,z_top,RHO\n1,2,3,4,5,6,7",
        "x,y,west,east,south,north,base,top,density\n,,m,m,m,m,m,m,kg/m3\n9,9,1,2,3,4,5,6,7",
    ] {
        let (table, _) = prisms(text, None).expect(text);
        assert_eq!([table.coordinates, table.values].concat(), counting(7), "{text}");
    }
}

#[test]
fn the_header_gives_the_axes_of_a_list_that_may_be_empty() {
    for (text, columns, axes, rows) in [
        ("west,east,south,north,bottom,top,density\n", None, &[0, 1, 2][..], 0),
        ("# west east south north bottom top density\n", None, &[0, 1, 2], 0),
        ("x_low,x_high,y_low,y_high,density\n", None, &[0, 1], 0),
        ("west east bottom top density\n1 1 2 3 4\n", None, &[0, 2], 1),
        ("1,2,3,4,5\n", Some("1,3,2,4,5"), &[0, 1], 1),
        ("a,b,c,d,e,f,g\n1,2,3,4,5,6,7\n", Some("a,d,b,e,c,f,7"), &[0, 1, 2], 1),
    ] {
        let (table, found) = prisms(text, columns).expect(text);
        assert_eq!((&found[..], table.rows()), (axes, rows), "{text}");
    }
}

#[test]
fn faults_of_a_list_name_the_row_and_the_cause() {
    let header = "west,east,south,north,bottom,top,density";
    for (row, cause) in [
        ("1,2,3,4,6,5,7", "line 4 (row 2 of the prisms): the box is reversed: z_low is 6.0"),
        ("1,inf,3,4,5,6,7", "line 4 (row 2 of the prisms): x_high is \"inf\""),
        ("1,2,3,4,5,6,NaN", "density is \"NaN\""),
        ("1,2,3,4,5,6", "density is missing"),
    ] {
        assert_refused(prisms(&format!("{header}\n1,2,3,4,5,6,7\n\n{row}\n"), None), cause);
    }
    for (header, cause) in [
        ("", "add a header such as x_low,x_high,y_low,y_high,z_low,z_high,density"),
        ("# x y z dx dy dz density", "--prism-columns"),
        ("west,east,south,north,bottom,top,density_error", "no column is density"),
        ("west,east,south,north,bottom,depth,density", "no column is z_high"),
        ("west,east,south,north,bottom,top,density,x_low", "could be x_low"),
        ("west_km,east_m,south,north,bottom,top,density", "x_high is in m, but x_low is in km"),
    ] {
        assert_refused(prisms(&format!("{header}\n1,2,3,4,5,6,7\n"), None), cause);
    }
}

#[test]
fn points_may_carry_values() {
    let wanted = &Wanted { values: density(), ..Wanted::points(&[0, 1]) };
    let read = |text: &str| points::decode(input(text.as_bytes())?, wanted);
    for text in ["1,2,3", "rho;y;x\n3;2;1", "# density x y\n3 1 2"] {
        let table = read(text).expect(text);
        assert_eq!([table.coordinates, table.values].concat(), counting(3), "{text}");
    }
    assert_refused(read("# size x y\n3 1 2"), "no column is density");
    assert_refused(read("1,2"), "expected 3 numbers, found 2");
}
