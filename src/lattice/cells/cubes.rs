//! Averages whose cells are blocks of whole cubes.

use crate::lattice::Lattice;

/// Splitting may make this many cubes, which take about a second and a gigabyte to solve.
const MAX_SPLIT_CUBES: usize = 1 << 23;

#[derive(Clone, Debug)]
pub(in crate::lattice) struct Cubes<const DIM: usize> {
    pub side: f64,
    /// The cubes along each axis.
    pub shape: [usize; DIM],
    /// The cubes along each axis of one lattice cell.
    split: [usize; DIM],
}

impl<const DIM: usize> Cubes<DIM> {
    /// The largest cubes that tile the cells to a relative `slack`, unless they are too many.
    pub fn tiling(lattice: &Lattice<DIM>, slack: f64) -> Option<Self> {
        let heights = lattice.heights();
        let least = heights.into_iter().fold(f64::INFINITY, f64::min);
        if lattice.is_empty() {
            return Some(Self { side: least, shape: [0; DIM], split: [1; DIM] });
        }
        if lattice.is_sheared() {
            return None;
        }
        let affordable = (MAX_SPLIT_CUBES / lattice.len()).max(1) as f64;
        let (side, ratios) = (1..)
            .map(|parts| least / f64::from(parts))
            .map(|side| (side, heights.map(|h| h / side)))
            .take_while(|(_, ratios)| ratios.map(f64::round).iter().product::<f64>() <= affordable)
            .find(|(_, ratios)| ratios.iter().all(|r| (r - r.round()).abs() <= slack * r))?;
        let split = ratios.map(|r| r.round() as usize);
        Some(Self { side, shape: std::array::from_fn(|d| lattice.shape[d] * split[d]), split })
    }

    pub fn len(&self) -> usize {
        self.shape.iter().product()
    }

    pub fn is_split(&self) -> bool {
        self.split != [1; DIM]
    }

    /// The number of cubes in a cell.
    fn per_cell(&self) -> usize {
        self.split.iter().product()
    }

    /// The cell that a cube lies in.
    pub fn cell_of(&self, mut cube: usize) -> usize {
        if !self.is_split() {
            return cube;
        }
        let (mut cell, mut stride) = (0, 1);
        for d in (0..DIM).rev() {
            cell += cube % self.shape[d] / self.split[d] * stride;
            stride *= self.shape[d] / self.split[d];
            cube /= self.shape[d];
        }
        cell
    }

    /// For each row of cubes along the last axis, the cell that it starts in.
    fn rows(&self) -> impl Iterator<Item = usize> {
        (0..self.len()).step_by(self.shape[DIM - 1]).map(|cube| self.cell_of(cube))
    }

    /// Gives every cube the first `width` numbers of its lattice cell.
    pub fn spread<const N: usize>(
        &self,
        width: usize,
        of_cell: impl Fn(usize) -> [f64; N],
        cubes: &mut [f64],
    ) {
        let (row_len, parts) = (self.shape[DIM - 1] * width, self.split[DIM - 1]);
        for (fine, first) in cubes.chunks_exact_mut(row_len).zip(self.rows()) {
            for (run, cell) in fine.chunks_exact_mut(parts * width).zip(first..) {
                let values = of_cell(cell);
                run.iter_mut()
                    .zip(values[..width].iter().cycle())
                    .for_each(|(to, &from)| *to = from);
            }
        }
    }

    /// The mean over a lattice cell of the `width` numbers that each cube has.
    #[inline]
    pub fn mean<const N: usize>(&self, cubes: &[f64], width: usize, cell: usize) -> [f64; N] {
        if !self.is_split() {
            return std::array::from_fn(|i| if i < width { cubes[cell * width + i] } else { 0.0 });
        }
        let (mut sums, parts, share) =
            ([0.0; N], self.split[DIM - 1], (self.per_cell() as f64).recip());
        for part in (0..self.per_cell()).step_by(parts) {
            let ([mut cell, mut part], mut first, mut stride) = ([cell, part], 0, 1);
            for (len, split) in self.shape.into_iter().zip(self.split).rev() {
                first += (cell % (len / split) * split + part % split) * stride;
                (cell, part, stride) = (cell / (len / split), part / split, stride * len);
            }
            for cube in cubes[first * width..][..parts * width].chunks_exact(width) {
                sums.iter_mut().zip(cube).for_each(|(sum, value)| *sum += share * value);
            }
        }
        sums
    }
}
