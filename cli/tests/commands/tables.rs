//! The flags for tables of points, and what the summary says about them.

use serde_json::json;

use crate::*;

const START: &str = "solve f.npy --spacing 1 --tolerance 1e-3 --at at.csv -o u.csv";

fn with_table(name: &str, table: &str) -> Folder {
    let folder = Folder::new(name);
    folder.save("f.npy", &[1, 1, 1], &[1.0]);
    folder.write("at.csv", table);
    folder
}

#[test]
fn the_summary_names_the_columns_and_counts_skipped_lines() {
    let folder =
        with_table("summary", "Survey\r\n\r\nid;Northing;Easting;h\r\n# checked\r\n7;2;1;3\r\n");
    let summary = folder.json(START);
    assert_eq!((&summary["columns"], &summary["skipped_lines"]), (&json!([3, 2, 4]), &json!(3)));
    assert_eq!(summary["column_names"], json!(["Easting", "Northing", "h"]));
    let text = String::from_utf8(folder.run(START).stdout).unwrap();
    assert!(
        text.contains(r#"x from column 3 "Easting""#) && text.contains("3 lines skipped"),
        "{text}"
    );
    folder.write("at.csv", "0,1,2\n4,5,6\n");
    assert!(has_note(&folder.json(START), "pandas"));
    folder.write("at.csv", "1.250;2.500;3.750\n");
    assert!(has_note(&folder.json(START), "read as decimal points"));
}

#[test]
fn named_and_kept_columns() {
    let folder = with_table("kept", "station,a,depth,b\n\"Hill, top\",1,3,2\n=1+1,4,6,5\n");
    assert_fails(&folder.run(START), 1, "--columns");
    let summary = folder.json(&format!("{START} --columns a,b,depth --keep-columns"));
    assert!(has_note(&summary, "1 cell that a spreadsheet"));
    let text = String::from_utf8(folder.read("u.csv")).unwrap();
    let lines: Vec<&str> = text.lines().collect();
    assert_eq!((lines.len(), lines[0]), (3, &*format!("{},\"station\"", HEADERS[1])));
    assert!(lines[1].starts_with("1.0,2.0,3.0,") && lines[1].ends_with(",\"Hill, top\""));
    assert!(lines[2].starts_with("4.0,5.0,6.0,") && lines[2].ends_with(",\"'=1+1\""));
    folder.write("at.csv", text);
    assert_eq!(folder.json(START)["points"], 2);
}

#[test]
fn wrong_usage_is_named() {
    let folder = with_table("table-usage", "1,2,3\n");
    for (line, cause) in [
        (&*format!("{START} --columns 1,2"), "the grid is 3D"),
        (&format!("{START} --columns 1,2,2"), "column 2 twice"),
        ("solve f.npy --spacing 1 -o u.npy --columns 1,2,3", "--at"),
        ("solve f.npy --spacing 1 -o u.npy --keep-columns", "--at"),
    ] {
        assert_fails(&folder.run(line), 2, cause);
    }
}
