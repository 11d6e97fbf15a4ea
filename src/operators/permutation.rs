//! What a permutation of the axes does to the harmonics.

/// A permutation of the axes, which mixes only functions of one degree and parity.
pub(super) struct Permutation {
    /// By row, a run of columns with their entries.
    pub entries: Vec<Vec<(usize, f64)>>,
    /// Of the rows and of the columns.
    pub labels: [Vec<usize>; 2],
}

impl Permutation {
    /// The function that one becomes, and its sign. Only swapping the first two axes is so simple.
    pub fn image(&self, function: usize) -> (usize, f64) {
        let unit = self.entries[function].iter().find(|(_, entry)| entry.abs() > 0.99);
        unit.map(|&(other, entry)| (other, entry.signum())).expect("the swap keeps the z axis")
    }
}
