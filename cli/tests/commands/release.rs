//! The files in `tests/data/release`, which version 0.1.0 wrote, keep their meaning.

use crate::*;

/// Each result is there in every format, and the numbers of the .npy file, as the tests read them,
/// say what the others must hold.
#[test]
fn its_grids_open_whole_and_in_place() {
    let folder = Folder::with_data("release-grids", "release");
    folder.write("far3.csv", "3,-4,9");
    folder.write("far2.csv", "3,-4");
    let gradient = folder.load("gradient.npy", &[2, 3, 2, 3]);
    let last: Vec<f64> = gradient.chunks(3).map(|vector| vector[2]).collect();
    let sheared = folder.load("sheared.npy", &[2, 3, 2]);
    let lines = sheared.iter().map(|value| format!("{value:e}\n"));
    let header = "\n\n0 1e-7 0.5 -2\n2 0 0.5 0\n3 0.25 0.125 0\n2 0 0 0.75\n";
    folder.write("samples.cube", header.to_owned() + &lines.collect::<String>());
    folder.save("last.npy", &[2, 3, 2], &last);
    folder.save("means.npy", &[2, 3, 2], &folder.load("averages.npy", &[2, 3, 2]));
    folder.save("plane.npy", &[2, 3], &folder.load("planar.npy", &[2, 3]));
    folder.save("cells.npy", &[1, 2, 10], &folder.load("modes.npy", &[1, 2, 10]));

    let (solid, planar) =
        ("--spacing 0.5,0.25,1 --origin 1,2,3", "--spacing 0.5,0.25 --origin 1,2");
    let (averages, modes) = ("--data averages", "--data coefficients");
    let cubes = "--spacing 0.5 --origin 1,2 --data coefficients";
    let cases = [
        (
            3,
            format!("means.npy {solid}"),
            vec![
                format!("averages.npy {solid}"),
                format!("averages.cube {averages}"),
                "averages.vti".into(),
                "averages.vti.gz".into(),
            ],
        ),
        (
            3,
            format!("last.npy {solid}"),
            vec![
                format!("gradient.cube {averages} --field 3"),
                "gradient.vti --field gradient:2".into(),
            ],
        ),
        (3, "samples.cube".into(), vec!["sheared.cube".into(), "sheared.vti".into()]),
        (
            2,
            format!("plane.npy {planar}"),
            vec![
                format!("planar.npy {planar}"),
                format!("planar.cube {averages} --dim 2"),
                "planar.vti".into(),
            ],
        ),
        (
            2,
            format!("cells.npy {cubes}"),
            vec![
                format!("modes.npy {cubes}"),
                format!("modes.cube {modes} --dim 2"),
                format!("modes.vti {modes}"),
            ],
        ),
    ];
    for (dim, reference, inputs) in cases {
        let outcome = |input: &str| {
            let flags = format!("--tolerance 1e-3 --degree 1 --at far{dim}.csv -o u.csv");
            let summary = folder.json(&format!("solve {input} {flags}"));
            let mut numbers = folder.table("u.csv", HEADERS[dim - 2]).concat();
            numbers.extend(["cells", "charge", "energy"].map(|key| number(&summary, key)));
            numbers
        };
        let expected = outcome(&reference);
        for input in inputs {
            for (found, expected) in outcome(&input).into_iter().zip(&expected) {
                assert!(
                    (found - expected).abs() <= 1e-12 * expected.abs(),
                    "{input}: {found}, not {expected}"
                );
            }
        }
    }
}

#[test]
fn its_tables_give_their_points() {
    let folder = Folder::with_data("release-tables", "release");
    for (dim, name) in [(2, "planar.csv"), (3, "points.csv")] {
        folder.save("f.npy", &vec![1; dim], &[1.0]);
        let summary =
            folder.json(&format!("solve f.npy --spacing 1 --tolerance 1e-3 --at {name} -o u.csv"));
        let points = |name| -> Vec<Vec<f64>> {
            folder.table(name, HEADERS[dim - 2]).iter().map(|row| row[..dim].to_vec()).collect()
        };
        assert_eq!((points("u.csv"), &summary["skipped_lines"]), (points(name), &0.into()));
    }
}
