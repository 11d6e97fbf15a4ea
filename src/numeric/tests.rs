use super::*;
use std::array::from_fn;

fn kernels() -> impl Iterator<Item = Kernel> {
    Simd::available().map(|simd| Kernel::new(simd).unwrap())
}

#[test]
fn load_and_store_transpose_every_length() {
    for (kernel, len) in kernels().flat_map(|k| (1..27).map(move |len| (k, len))) {
        let cells: [Vec<f64>; LANES] = from_fn(|lane| {
            (0..if lane % 5 == 3 { 0 } else { len }).map(|i| (100 * lane + i) as f64).collect()
        });
        let mut rows = vec![[f64::NAN; LANES]; len];
        kernel.load(&[from_fn(|lane| &cells[lane][..])], &mut rows);
        for (i, row) in rows.iter().enumerate() {
            assert_eq!(*row, from_fn(|lane| cells[lane].get(i).copied().unwrap_or(0.0)));
        }
        let mut copies = cells.clone().map(|cell| vec![f64::NAN; cell.len()]);
        kernel.store(&rows, &mut [copies.each_mut().map(|copy| &mut copy[..])]);
        assert_eq!(copies, cells);
    }
}

#[test]
fn fold_is_the_hadamard_transform() {
    for (kernel, sets) in kernels().flat_map(|k| [1usize, 2, 4, 8].map(|sets| (k, sets))) {
        let rows: Vec<Row> = (0..3 * sets).map(|i| from_fn(|l| (i * i + l) as f64)).collect();
        let mut folded = rows.clone();
        kernel.fold(&mut folded, sets);
        for (i, row) in folded.iter().enumerate() {
            let term = |set: usize, lane: usize| {
                (-1f64).powi((set & (i / 3)).count_ones() as i32) * rows[3 * set + i % 3][lane]
            };
            assert_eq!(*row, from_fn(|lane| (0..sets).map(|set| term(set, lane)).sum::<f64>()));
        }
    }
}

#[test]
fn load_and_store_fold_on_the_way() {
    for (kernel, len) in kernels().flat_map(|k| [1, 3, 5, 19].map(|len| (k, len))) {
        let rows: Vec<Row> = (0..8 * len).map(|i| from_fn(|l| (i * i + l) as f64)).collect();
        let mut cells: [[Vec<f64>; LANES]; 8] = from_fn(|_| from_fn(|_| vec![f64::NAN; len]));
        kernel.store(&rows, &mut cells.each_mut().map(|set| set.each_mut().map(|c| &mut c[..])));
        let (mut folded, mut twice) = (rows.clone(), rows.clone());
        kernel.fold(&mut folded, 8);
        assert!((0..8 * len).all(|i| folded[i] == from_fn(|lane| cells[i / len][lane][i % len])));
        kernel.load(&cells.each_ref().map(|set| set.each_ref().map(|c| &c[..])), &mut twice);
        assert!(twice.iter().zip(rows).all(|(twice, row)| *twice == row.map(|x| 8.0 * x)));
    }
}

#[test]
fn multiply_matches_the_definition_for_every_tile_height() {
    for (kernel, height) in kernels().flat_map(|k| (1..60).map(move |h| (k, h))) {
        let row_labels: Vec<usize> = (0..height).map(|i| i % 3).collect();
        let column_labels = [0, 1, 1, 0, 1, 0, 0];
        let entry = |i: usize, j: usize| ((i * 7 + j * 3) % 5) as f64;
        let matrix = Sparse::new(kernel, &row_labels, &column_labels, entry);
        let input: Vec<Row> = (0..7).map(|j| from_fn(|lane| (j * lane + 1) as f64)).collect();
        let mut output = vec![[f64::NAN; LANES]; height];
        matrix.multiply(&input, &mut output, false);
        matrix.multiply(&input, &mut output, true);
        for (i, row) in output.iter().enumerate() {
            let columns = (0..7).filter(|&j| column_labels[j] == row_labels[i]);
            let sum = |lane| columns.clone().map(|j| entry(i, j) * input[j][lane]).sum::<f64>();
            assert_eq!(*row, from_fn(|lane| 2.0 * sum(lane)));
        }
    }
}
