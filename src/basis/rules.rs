//! Tensor-product sums for the integrals that are not singular.

use crate::numeric::Dense;

/// Several linear functionals of one variable, as weights on shared nodes.
pub(crate) struct Rules {
    pub nodes: Vec<f64>,
    /// One row per node, one column per functional.
    pub weights: Dense,
}

impl Rules {
    /// Every product of one functional per axis, in C order, of each of the `width` functions that
    /// `sample` evaluates. The axes are summed one at a time.
    pub fn apply<const DIM: usize>(
        &self,
        width: usize,
        mut sample: impl FnMut([f64; DIM], &mut [f64]),
    ) -> Dense {
        let len = |axes: usize| self.weights.width.pow(axes as u32) * width;
        let mut sums: Vec<Vec<f64>> = (0..=DIM).map(|axis| vec![0.0; len(DIM - axis)]).collect();
        self.sum([0.0; DIM], &mut sums, &mut sample);
        Dense { height: len(DIM) / width, width, entries: sums.swap_remove(0) }
    }

    fn sum<const DIM: usize>(
        &self,
        mut point: [f64; DIM],
        sums: &mut [Vec<f64>],
        sample: &mut impl FnMut([f64; DIM], &mut [f64]),
    ) {
        let Some((total, inner)) = sums.split_first_mut() else { return };
        total.fill(0.0);
        for (node, &position) in self.nodes.iter().enumerate() {
            point[DIM - inner.len()] = position;
            match inner {
                [values] => sample(point, values),
                _ => self.sum(point, inner, sample),
            }
            for (part, weight) in total.chunks_mut(inner[0].len()).zip(&self.weights[node]) {
                part.iter_mut().zip(&inner[0]).for_each(|(sum, value)| *sum += weight * value);
            }
        }
    }
}
