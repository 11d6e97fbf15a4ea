//! Moves coefficients between cells, where they are contiguous, and panels.

use super::{Kernel, LANES, Row};

impl Kernel {
    /// Fills `rows` from the cells. An empty cell reads as zeros.
    pub fn load(self, cells: &[&[f64]; LANES], rows: &mut [Row]) {
        self.transpose(Load { cells, rows });
    }

    /// Writes `rows` to the cells. An empty cell is skipped.
    pub fn store(self, rows: &[Row], cells: &mut [&mut [f64]; LANES]) {
        self.transpose(Store { rows, cells });
    }

    fn transpose(self, job: impl Move) {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V4(simd) if job.len() >= 8 => simd.vectorize(
                #[inline(always)]
                || job.run::<8>(simd),
            ),
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3(simd) if job.len() >= 4 => simd.vectorize(
                #[inline(always)]
                || job.run::<4>(simd),
            ),
            _ if job.len() >= 2 => job.run::<2>(Plain),
            _ => job.run::<1>(Plain),
        }
    }
}

trait Transpose<const N: usize>: Copy {
    fn transpose(self, square: [[f64; N]; N]) -> [[f64; N]; N];
}

trait Move {
    fn len(&self) -> usize;

    /// Moves squares of side `N <= len`. The last one overlaps, so there is no remainder loop.
    fn run<const N: usize>(self, simd: impl Transpose<N>);
}

struct Load<'a> {
    cells: &'a [&'a [f64]; LANES],
    rows: &'a mut [Row],
}

impl Move for Load<'_> {
    fn len(&self) -> usize {
        self.rows.len()
    }

    #[inline(always)]
    fn run<const N: usize>(self, simd: impl Transpose<N>) {
        let len = self.rows.len();
        for (part, cells) in self.cells.as_chunks::<N>().0.iter().enumerate() {
            for step in 0..len.div_ceil(N) {
                let start = (step * N).min(len - N);
                let mut square = [[0.0; N]; N];
                for (line, cell) in square.iter_mut().zip(cells) {
                    if let Some(values) = cell.get(start..start + N) {
                        line.copy_from_slice(values);
                    }
                }
                for (row, line) in self.rows[start..][..N].iter_mut().zip(simd.transpose(square)) {
                    row.as_chunks_mut().0[part] = line;
                }
            }
        }
    }
}

struct Store<'a, 'b> {
    rows: &'a [Row],
    cells: &'a mut [&'b mut [f64]; LANES],
}

impl Move for Store<'_, '_> {
    fn len(&self) -> usize {
        self.rows.len()
    }

    #[inline(always)]
    fn run<const N: usize>(self, simd: impl Transpose<N>) {
        let len = self.rows.len();
        for (part, cells) in self.cells.as_chunks_mut::<N>().0.iter_mut().enumerate() {
            for step in 0..len.div_ceil(N) {
                let start = (step * N).min(len - N);
                let mut square = [[0.0; N]; N];
                for (line, row) in square.iter_mut().zip(&self.rows[start..][..N]) {
                    *line = row.as_chunks().0[part];
                }
                for (cell, line) in cells.iter_mut().zip(simd.transpose(square)) {
                    if let Some(values) = cell.get_mut(start..start + N) {
                        values.copy_from_slice(&line);
                    }
                }
            }
        }
    }
}

/// Leaves the shuffles to the compiler, which finds them for the 2 × 2 squares of NEON and SSE2.
#[derive(Clone, Copy)]
struct Plain;

impl<const N: usize> Transpose<N> for Plain {
    #[inline(always)]
    fn transpose(self, square: [[f64; N]; N]) -> [[f64; N]; N] {
        std::array::from_fn(|i| std::array::from_fn(|j| square[j][i]))
    }
}

#[cfg(target_arch = "x86_64")]
impl Transpose<4> for pulp::x86::V3 {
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
}

#[cfg(target_arch = "x86_64")]
impl Transpose<8> for pulp::x86::V4 {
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
}
