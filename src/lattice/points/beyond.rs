//! Points clear of a slab of samples with two periodic axes. There each component of a result is a sum
//! of plane waves that fade with the distance, and u also has a uniform slope. So one plane of the
//! solution gives all of it.

use crate::base::memory::try_filled;
use crate::basis::jet::Jet;
use crate::integrals::heat::decay;
use crate::integrals::shape::{Shape, combination};
use crate::lattice::problem::{Problem, SAMPLE_REACH};
use crate::numeric::{dot, norm};
use crate::{Boundary, Error, cancel};
use rustfft::FftPlanner;
use rustfft::num_complex::Complex64;
use std::array::from_fn;
use std::f64::consts::PI;

pub(super) struct Beyond {
    shape: Shape,
    /// The periodic axes, and then the open one.
    axes: [usize; 3],
    len: [usize; 2],
    /// Below the slab and above it, where the solution reaches that far.
    sides: [Option<Plane>; 2],
}

struct Plane {
    /// Along the open axis.
    position: f64,
    /// For each component, the amplitudes in C order.
    waves: Vec<Vec<Complex64>>,
    /// The mean of ∇u, if the first component is u.
    slope: [f64; 3],
}

impl Beyond {
    /// From the results on an array that has `before` entries before the samples. `None` if it is no slab.
    pub fn new(
        solved: &Problem,
        before: [usize; 3],
        results: &[f64],
    ) -> Result<Option<Self>, Error> {
        let open =
            (0..solved.shape.dim).find(|&axis| solved.boundaries[axis] != Boundary::Periodic);
        let Some(open) = open.filter(|_| solved.periodic_axes() == 2) else { return Ok(None) };
        let (axes, strides) = (
            [(open + 1) % 3, (open + 2) % 3, open],
            [solved.len[1] * solved.len[2], solved.len[2], 1],
        );
        let ([rows, len, layers], [first, end]) =
            (axes.map(|axis| solved.len[axis]), solved.filled[open]);
        let plane = |layer: usize| {
            let entry = |i: usize| {
                i / len * strides[axes[0]] + i % len * strides[axes[1]] + layer * strides[open]
            };
            let (count, mut planner) = (rows * len, FftPlanner::new());
            let (width, mut columns) = (solved.outputs(), try_filled(Complex64::ZERO, count)?);
            let transform = |output: usize| {
                for i in 0..count {
                    columns[i % len * rows + i / len] =
                        (results[width * entry(i) + output] / count as f64).into();
                }
                planner.plan_fft_forward(rows).process(&mut columns);
                cancel::check()?;
                let mut waves = try_filled(Complex64::ZERO, count)?;
                (0..count).for_each(|i| waves[i] = columns[i % len * rows + i / len]);
                planner.plan_fft_forward(len).process(&mut waves);
                Ok(waves)
            };
            let waves: Vec<_> = (0..width).map(transform).collect::<Result<_, Error>>()?;
            let slope = from_fn(|d| if solved.orders[0] { waves[1 + d][0].re } else { 0.0 });
            Ok(Plane { position: layer as f64 - before[open] as f64, waves, slope })
        };
        let clear = [
            first.checked_sub(SAMPLE_REACH),
            Some(end - 1 + SAMPLE_REACH).filter(|&layer| layer < layers),
        ];
        let [below, above] = clear.map(|layer| layer.map(plane).transpose());
        Ok(Some(Self { shape: solved.shape, axes, len: [rows, len], sides: [below?, above?] }))
    }

    /// The position on the way to this one that the solution has to reach.
    pub fn foot(problem: &Problem, position: [f64; 3]) -> [f64; 3] {
        from_fn(|d| {
            position[d].clamp(-(SAMPLE_REACH as f64), (problem.len[d] - 1 + SAMPLE_REACH) as f64)
        })
    }

    /// The result at a position whose foot was solved for.
    pub fn field(&self, position: [f64; 3]) -> Jet {
        let (shape, [first, second, open]) = (&self.shape, self.axes);
        let side = self.sides[usize::from(position[open] > 0.0)].as_ref();
        let Plane { position: start, waves, slope } =
            side.expect("the solution reaches every foot");
        let (layers, height) = (position[open] - start, shape.height(open));
        let outward = shape.dual(open).map(|x| x * height * layers.signum());
        // The frequencies in the plane of a wave along either axis.
        let in_plane = [first, second].map(|axis| {
            let dual = shape.dual(axis);
            from_fn(|i| dual[i] - dot(&dual, &outward) * outward[i])
        });
        // A sheared slab's layers are shifted against each other.
        let along =
            [0, 1].map(|i| position[self.axes[i]] + layers * dot(&in_plane[i], &shape.edges[open]));
        let mut field = Jet::default();
        for i in 0..self.len[0] * self.len[1] {
            let angle =
                |j: usize, len: usize| 2.0 * PI * (j as f64 / len as f64 - f64::from(2 * j > len));
            let angles = [angle(i / self.len[1], self.len[0]), angle(i % self.len[1], self.len[1])];
            let k = combination([angles[0], angles[1], 0.0], &[in_plane[0], in_plane[1], [0.0; 3]]);
            let fading = decay(norm(&k) * height * layers.abs());
            if fading > 0.0 {
                let factor = fading * Complex64::cis(dot(&angles, &along));
                field.iter_mut().zip(waves).for_each(|(sum, waves)| *sum += (factor * waves[i]).re);
            }
        }
        field[0] += dot(slope, &shape.for_caller(outward)) * shape.unit * height * layers.abs();
        field
    }
}
