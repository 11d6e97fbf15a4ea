//! Reference values that were computed without closed forms or multipoles.

use crate::direct::touching_matrix;
use crate::support::*;
use newtonbox::{Degree, Field, Plan, Tree, modes};
use std::collections::BTreeMap;

fn rows(table: &str) -> impl Iterator<Item = Vec<&str>> {
    table.lines().skip(1).map(|line| line.split('\t').collect())
}

fn near_field_rows_match<const DIM: usize>() {
    let numbers = |text: &str| -> Option<[i64; DIM]> {
        text.split(',').map(|n| n.parse().unwrap()).collect::<Vec<_>>().try_into().ok()
    };
    // Higher degrees in 3D take a solve for each of hundreds of modes; the tables' own tests have them.
    let degree = (0..=if DIM == 2 { 11 } else { 5 }).rfind(|&d| Degree::new(d).is_ok()).unwrap();
    let (operators, mut matrices, mut checked) =
        (operators::<DIM>(degree, 1e-3), BTreeMap::new(), 0);
    for row in rows(include_str!("../data/near_field.tsv")) {
        let Some(offset) = numbers(row[0]) else { continue };
        let [target, source] =
            [1, 2].map(|i| modes::index(numbers(row[i]).unwrap().map(|k| k as usize)));
        let matrix = matrices.entry(offset).or_insert_with(|| touching_matrix(&operators, offset));
        if let Some(entry) = matrix.get(source).and_then(|column| column.get(target)) {
            assert!((entry - row[3].parse::<f64>().unwrap()).abs() < 2e-16, "{row:?}: {entry}");
            checked += 1;
        }
    }
    assert!(checked > 20);
}

#[test]
fn two_touching_cells_give_the_near_field_table() {
    near_field_rows_match::<2>();
    near_field_rows_match::<3>();
}

#[test]
fn one_cell_has_the_energy_of_a_cube() {
    let tree = Tree::dense([5.0; 3], 1.0, [1; 3]).unwrap();
    let potential = Plan::new(&operators(0, 1e-6), &tree).unwrap().solve(&[1.0]).unwrap();
    let energy =
        Field::new(&tree, 0, &[1.0]).unwrap().energy(&Field::new(&tree, 2, &potential).unwrap());
    assert!((8.0 * std::f64::consts::PI * energy.unwrap() - 1.882_312_644_389_660_2).abs() < 1e-15);
}

#[test]
fn the_papers_experiment_has_the_reference_errors() {
    let operators = operators(3, 1e-6);
    for row in rows(include_str!("../data/mollifier.tsv")).skip(2).take(2) {
        let [level, source_error, error] = [0, 1, 2].map(|i| row[i].parse::<f64>().unwrap());
        let h = 0.5f64.powf(level);
        let tree = Tree::dense([-1.0 - h; 3], h, [(2.0 / h) as usize + 2; 3]).unwrap();
        let source = tree.project(3, mollifier_source).unwrap();
        let potential = Plan::new(&operators, &tree).unwrap().solve(&source).unwrap();
        let found = Field::new(&tree, 3, &source).unwrap().distance(mollifier_source).unwrap();
        assert!((found / source_error - 1.0).abs() < 0.02, "{found:e} at level {level}");
        let found = Field::new(&tree, 5, &potential).unwrap().distance(mollifier).unwrap();
        assert!((found / error - 1.0).abs() < 0.02, "{found:e} at level {level}");
    }
}
