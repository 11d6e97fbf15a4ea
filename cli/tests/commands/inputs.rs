//! The files in `tests/data/inputs`, each of which is easily misread.

use crate::*;

const QUICK: &str = "--tolerance 1e-3";

#[test]
fn tables_give_their_points_or_are_refused() {
    let folder = Folder::with_data("input-tables", "inputs");
    folder.save("f.npy", &[1, 1, 1], &[1.0]);
    let line = |name| format!("solve f.npy --spacing 1 {QUICK} --at {name}.csv -o u.csv");
    for (name, count, skipped) in [
        ("prose_comment", 2, 1),
        ("comment_after_header", 2, 1),
        ("northing", 1, 0),
        ("hash_label", 3, 0),
        ("two_line_cell", 2, 0),
    ] {
        assert_eq!(folder.json(&line(name))["skipped_lines"], skipped, "{name}");
        let rows = folder.table("u.csv", HEADERS[1]);
        let points: Vec<f64> = rows.iter().flat_map(|row| &row[..3]).copied().collect();
        assert_eq!(points, (1..=3 * count).map(f64::from).collect::<Vec<_>>(), "{name}");
    }
    assert_fails(&folder.run(&line("station_x_y")), 1, "line 1: no column is z");
    assert_fails(&folder.run(&line("first_row_missing")), 1, "line 2: x is \"NA\"");
}

#[test]
fn grids_have_their_charge() {
    let folder = Folder::with_data("input-grids", "inputs");
    let per_bohr = 0.529_177_210_544f64.powi(-3);
    for (input, charge, note) in [
        ("mask.npy --spacing 1", 16.0, None),
        ("blanked.vti", 32.0, Some("32 hidden cells")),
        ("coronal.vti", 89.0, Some("the plane y = 0")),
        ("first_count_negative.cube --data averages", 1.0, Some("lengths read as bohr")),
        ("per_cubic_angstrom.cube --data averages", per_bohr, Some("values as per cubic bohr")),
        (
            "per_cubic_angstrom.cube --data averages --values-per angstrom",
            1.0,
            Some("per cubic angstrom"),
        ),
    ] {
        let summary = folder.json(&format!("solve {input} {QUICK} -o u.npy"));
        assert_close(number(&summary, "charge"), charge, 1e-13 * charge);
        assert!(note.is_none_or(|note| has_note(&summary, note)), "{summary}");
    }
}

/// `.ci/interop` compares every value with what VTK reads.
#[test]
fn empty_pieces_leave_what_vtk_reads() {
    const SUM_IN_VTK: f64 = 8_878.097_461_760_044;
    let folder = Folder::with_data("input-pieces", "inputs");
    let summary = folder.json(&format!("solve empty_pieces.vti --data averages {QUICK} -o u.npy"));
    assert_eq!(summary["shape"], serde_json::json!([5, 5, 4]));
    assert_close(number(&summary, "charge"), SUM_IN_VTK, 1e-9);
    assert!(has_note(&summary, "duplicate ghost points"));
}

#[test]
fn a_plane_keeps_the_names_of_its_axes() {
    let folder = Folder::with_data("input-planes", "inputs");
    // Both images have these values, which run fastest in x.
    let stored = [7, 7, 7, 3, 1, 1, 5, 1, 5, 1, 4, 3, 5, 3, 5, 6, 4, 7, 6, 8];
    let values: Vec<f64> = (0..20).map(|n| f64::from(stored[n / 5 + 4 * (n % 5)])).collect();
    folder.save("f.npy", &[4, 5], &values);
    folder.write("xy.csv", "1,20");
    folder.json("solve f.npy --spacing 1 --at xy.csv -o u.csv");
    let expected = folder.table("u.csv", HEADERS[0]);
    for image in ["xz_plane", "coronal"] {
        folder.json(&format!("solve {image}.vti --at xz_plane.csv -o u.csv --plot slices.png"));
        assert_eq!(folder.table("u.csv", "x,z,u,du_dx,du_dz"), expected);
    }
    assert_eq!(expected[0][..2], [1.0, 20.0]);
}

#[test]
fn the_loop_order_places_the_peak() {
    let folder = Folder::with_data("input-loops", "inputs");
    folder.json(&format!("solve loop_order.cube --data averages {QUICK} -o u.npy"));
    let u = folder.load("u.npy", &[4, 4, 4]);
    assert_eq!((0..64).max_by(|&a, &b| u[a].total_cmp(&u[b])), Some(3));
}

/// `.ci/interop` lets VTK read it.
#[test]
fn a_long_title_is_cut_to_what_vtk_reads() {
    let folder = Folder::with_data("input-title", "inputs");
    let start = format!("solve long_title.cube --data averages {QUICK} -o u.cube");
    assert!(!has_note(&folder.json(&start), "VTK"));
    let text = String::from_utf8(folder.read("u.cube")).unwrap();
    let title = text.lines().next().unwrap();
    assert!(title.len() < 254 && title.contains("水分子"), "{title}");
    assert!(has_note(&folder.json(&format!("{start} --gradient g.cube")), "several fields"));
    assert!(has_note(&folder.json(&format!("{start} --scale 1e-60")), "single precision"));
}
