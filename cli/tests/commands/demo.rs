use crate::*;

#[test]
fn the_mollifier_matches_the_reference_table() {
    let folder = Folder::new("mollifier");
    let table = [
        (2, 2.0634, 1.3229e-3, "1e-6"),
        (3, 6.0557e-1, 1.0535e-4, "1e-6"),
        (4, 1.1325e-1, 5.2287e-6, "1e-6"),
        (5, 1.2644e-2, 1.3445e-7, "1e-9"),
    ];
    for (level, source_error, error, tolerance) in table {
        let summary =
            folder.json(&format!("demo mollifier --level {level} --tolerance {tolerance}"));
        assert_close(number(&summary, "source_error"), source_error, 0.02 * source_error);
        assert_close(number(&summary, "error"), error, 0.02 * error);
        assert_close(
            number(&summary, "error") / number(&summary, "relative_error"),
            0.310004,
            1e-6,
        );
        assert!(number(&summary, "setup_seconds") > 0.0 && number(&summary, "solve_seconds") > 0.0);
        if level == 4 {
            assert_eq!(summary["cells"], 25168);
        }
    }
}

#[test]
fn adaptive_trees_meet_the_tolerance() {
    let folder = Folder::new("adaptive");
    for (dim, tolerance) in [(2, 1e-4), (2, 1e-8), (3, 1e-4), (3, 1e-6)] {
        for problem in ["mollifier", "peaks"] {
            let line = format!("demo {problem} --degree 7 --dim {dim} --tolerance {tolerance}");
            let summary = folder.json(&line);
            assert_eq!(summary["tolerance_met"], true);
            assert!(number(&summary, "relative_error") <= tolerance, "{line}: {summary}");
        }
    }
}

#[test]
fn threads_and_repeats_change_nothing() {
    let folder = Folder::new("threads");
    let error =
        |flags: &str| number(&folder.json(&format!("demo mollifier --level 2 {flags}")), "error");
    let serial = error("--threads 1");
    assert_eq!(error("--threads 3 --repeat 2"), serial);
    assert_close(error("--simd portable"), serial, 1e-12);
}

#[test]
fn people_get_a_summary_and_a_picture() {
    let folder = Folder::new("demo-picture");
    let output = folder.run("demo peaks --dim 2 --level 5 --plot peaks.png");
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(text.contains("1024 cells of degree 3") && text.contains("to solve"), "{text}");
    assert!(folder.colours("peaks.png") > 300);
}
