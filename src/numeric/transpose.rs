//! Moves coefficients between cells, where they are contiguous, and panels, and folds on the way.

use super::fold::butterflies;
use super::{Kernel, LANES, Row, Scaling};

/// A scaling, and the cells that it is for.
type Scaled<const SETS: usize> = (Scaling, [[bool; LANES]; SETS]);

impl Kernel {
    /// Fills `rows` with the [fold](Kernel::fold) of `SETS` sets of cells. An empty cell reads as
    /// zeros.
    pub fn load<const SETS: usize>(self, cells: &[[&[f64]; LANES]; SETS], rows: &mut [Row]) {
        self.load_scaled(cells, None, rows);
    }

    pub fn load_scaled<const SETS: usize>(
        self,
        cells: &[[&[f64]; LANES]; SETS],
        scaled: Option<&Scaled<SETS>>,
        rows: &mut [Row],
    ) {
        self.transpose(rows.len() / SETS, Load { cells, scaled, rows });
    }

    /// Writes the fold of `rows` to `SETS` sets of cells. An empty cell is skipped.
    pub fn store<const SETS: usize>(self, rows: &[Row], cells: &mut [[&mut [f64]; LANES]; SETS]) {
        self.transpose(rows.len() / SETS, Store { rows, cells });
    }

    fn transpose(self, len: usize, job: impl Move) {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V4(simd) if len >= 8 => simd.vectorize(
                #[inline(always)]
                || job.run::<8>(simd),
            ),
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3(simd) if len >= 4 => simd.vectorize(
                #[inline(always)]
                || job.run::<4>(simd),
            ),
            _ if len >= 2 => job.run::<2>(Plain),
            _ => job.run::<1>(Plain),
        }
    }
}

/// Squares of side `N`, one line to a vector register.
trait Squares<const N: usize>: Copy {
    fn transpose(self, square: [[f64; N]; N]) -> [[f64; N]; N];

    fn sum_and_difference(self, a: [f64; N], b: [f64; N]) -> [[f64; N]; 2];

    /// Left to itself, the compiler would gather across the lines.
    fn scaled(self, line: [f64; N], scaling: Scaling) -> [f64; N];
}

/// Keeps spilled vectors within their cache lines.
#[repr(align(64))]
struct Aligned<T>(T);

trait Move {
    /// Moves squares no larger than a cell. The last one overlaps, so there is no remainder loop.
    fn run<const N: usize>(self, simd: impl Squares<N>);
}

struct Load<'a, const SETS: usize> {
    cells: &'a [[&'a [f64]; LANES]; SETS],
    scaled: Option<&'a Scaled<SETS>>,
    rows: &'a mut [Row],
}

impl<const SETS: usize> Move for Load<'_, SETS> {
    #[inline(always)]
    fn run<const N: usize>(self, simd: impl Squares<N>) {
        let len = self.rows.len() / SETS;
        let Aligned(squares) = &mut Aligned([[[0.0; N]; N]; SETS]);
        for part in 0..LANES / N {
            for step in 0..len.div_ceil(N) {
                let start = (step * N).min(len - N);
                for (set, (cells, transposed)) in self.cells.iter().zip(&mut *squares).enumerate() {
                    let mut square = [[0.0; N]; N];
                    for (line, cell) in square.iter_mut().zip(&cells.as_chunks::<N>().0[part]) {
                        if let Some(values) = cell.get(start..start + N) {
                            line.copy_from_slice(values);
                        }
                    }
                    if let Some((scaling, wanted)) = self.scaled {
                        for (line, &wanted) in
                            square.iter_mut().zip(&wanted[set].as_chunks::<N>().0[part])
                        {
                            *line =
                                simd.scaled(*line, if wanted { *scaling } else { Scaling::NONE });
                        }
                    }
                    *transposed = simd.transpose(square);
                }
                for i in 0..N {
                    let mut lines = [[0.0; N]; SETS];
                    for (line, square) in lines.iter_mut().zip(&*squares) {
                        *line = square[i];
                    }
                    butterflies(
                        &mut lines,
                        #[inline(always)]
                        |a, b| simd.sum_and_difference(a, b),
                    );
                    for (set, line) in lines.into_iter().enumerate() {
                        self.rows[set * len + start + i].as_chunks_mut().0[part] = line;
                    }
                }
            }
        }
    }
}

struct Store<'a, 'b, const SETS: usize> {
    rows: &'a [Row],
    cells: &'a mut [[&'b mut [f64]; LANES]; SETS],
}

impl<const SETS: usize> Move for Store<'_, '_, SETS> {
    #[inline(always)]
    fn run<const N: usize>(self, simd: impl Squares<N>) {
        let len = self.rows.len() / SETS;
        let Aligned(squares) = &mut Aligned([[[0.0; N]; N]; SETS]);
        for part in 0..LANES / N {
            for step in 0..len.div_ceil(N) {
                let start = (step * N).min(len - N);
                for i in 0..N {
                    let mut lines = [[0.0; N]; SETS];
                    for (set, line) in lines.iter_mut().enumerate() {
                        *line = self.rows[set * len + start + i].as_chunks().0[part];
                    }
                    butterflies(
                        &mut lines,
                        #[inline(always)]
                        |a, b| simd.sum_and_difference(a, b),
                    );
                    for (line, square) in lines.into_iter().zip(&mut *squares) {
                        square[i] = line;
                    }
                }
                for (cells, square) in self.cells.iter_mut().zip(&*squares) {
                    let cells = &mut cells.as_chunks_mut::<N>().0[part];
                    for (cell, line) in cells.iter_mut().zip(simd.transpose(*square)) {
                        if let Some(values) = cell.get_mut(start..start + N) {
                            values.copy_from_slice(&line);
                        }
                    }
                }
            }
        }
    }
}

/// Leaves the shuffles to the compiler, which finds them for the 2 × 2 squares of NEON and SSE2.
#[derive(Clone, Copy)]
struct Plain;

impl<const N: usize> Squares<N> for Plain {
    #[inline(always)]
    fn transpose(self, square: [[f64; N]; N]) -> [[f64; N]; N] {
        std::array::from_fn(|i| std::array::from_fn(|j| square[j][i]))
    }

    #[inline(always)]
    fn sum_and_difference(self, a: [f64; N], b: [f64; N]) -> [[f64; N]; 2] {
        [std::array::from_fn(|i| a[i] + b[i]), std::array::from_fn(|i| a[i] - b[i])]
    }

    #[inline(always)]
    fn scaled(self, line: [f64; N], scaling: Scaling) -> [f64; N] {
        line.map(|value| scaling.apply(value))
    }
}

#[cfg(target_arch = "x86_64")]
impl Squares<4> for pulp::x86::V3 {
    #[inline(always)]
    fn transpose(self, square: [[f64; 4]; 4]) -> [[f64; 4]; 4] {
        let avx = self.avx;
        let [a, b, c, d]: [std::arch::x86_64::__m256d; 4] = pulp::cast(square);
        let (ab_even, ab_odd) = (avx._mm256_unpacklo_pd(a, b), avx._mm256_unpackhi_pd(a, b));
        let (cd_even, cd_odd) = (avx._mm256_unpacklo_pd(c, d), avx._mm256_unpackhi_pd(c, d));
        pulp::cast([
            avx._mm256_permute2f128_pd::<0x20>(ab_even, cd_even),
            avx._mm256_permute2f128_pd::<0x20>(ab_odd, cd_odd),
            avx._mm256_permute2f128_pd::<0x31>(ab_even, cd_even),
            avx._mm256_permute2f128_pd::<0x31>(ab_odd, cd_odd),
        ])
    }

    #[inline(always)]
    fn sum_and_difference(self, a: [f64; 4], b: [f64; 4]) -> [[f64; 4]; 2] {
        let (a, b) = (pulp::cast(a), pulp::cast(b));
        pulp::cast([self.add_f64x4(a, b), self.sub_f64x4(a, b)])
    }

    #[inline(always)]
    fn scaled(self, line: [f64; 4], scaling: Scaling) -> [f64; 4] {
        pulp::cast(scaling.apply_to_lanes(self, pulp::cast(line)))
    }
}

#[cfg(target_arch = "x86_64")]
impl Squares<8> for pulp::x86::V4 {
    #[inline(always)]
    fn transpose(self, square: [[f64; 8]; 8]) -> [[f64; 8]; 8] {
        let avx = self.avx512f;
        let mut lines: [std::arch::x86_64::__m512d; 8] = pulp::cast(square);
        for i in [0, 2, 4, 6] {
            let (a, b) = (lines[i], lines[i + 1]);
            (lines[i], lines[i + 1]) = (avx._mm512_unpacklo_pd(a, b), avx._mm512_unpackhi_pd(a, b));
        }
        for (i, j) in [(0, 2), (1, 3), (4, 6), (5, 7), (0, 4), (1, 5), (2, 6), (3, 7)] {
            let (a, b) = (lines[i], lines[j]);
            lines[i] = avx._mm512_shuffle_f64x2::<0b10_00_10_00>(a, b);
            lines[j] = avx._mm512_shuffle_f64x2::<0b11_01_11_01>(a, b);
        }
        pulp::cast(lines)
    }

    #[inline(always)]
    fn sum_and_difference(self, a: [f64; 8], b: [f64; 8]) -> [[f64; 8]; 2] {
        let (a, b) = (pulp::cast(a), pulp::cast(b));
        pulp::cast([self.add_f64x8(a, b), self.sub_f64x8(a, b)])
    }

    #[inline(always)]
    fn scaled(self, line: [f64; 8], scaling: Scaling) -> [f64; 8] {
        pulp::cast(scaling.apply_to_lanes(self, pulp::cast(line)))
    }
}
