//! What rounding can do to the results at points.

use super::zone::beyond;
use crate::base::fitted;
use crate::lattice::LatticePlan;
use crate::lattice::problem::Problem;
use crate::numeric::{Scaling, norm};
use crate::{Error, cancel};
use std::array::from_fn;
use std::f64::consts::PI;

impl<const DIM: usize> LatticePlan<DIM> {
    /// By order, the norms of the rounding errors, which show where the cells' contributions cancel
    /// almost entirely, and the norms to judge errors by. All are scaled like the source.
    pub(super) fn rounding(
        &self,
        (values, scaling): (&[f64], Scaling),
        points: &[[f64; DIM]],
        found: &[Vec<f64>; 3],
    ) -> Result<([f64; 3], [f64; 3]), Error> {
        let Problem { shape, len, .. } = self.problem;
        let radius =
            0.5 * norm(&shape.vector(from_fn(|d| if d < DIM { len[d] as f64 } else { 0.0 })));
        let noise = fitted::rounding() * f64::EPSILON * scaling.squares(values).sqrt();
        let (charge, entries) = (
            noise * shape.volume / (2.0 * PI * (DIM - 1) as f64),
            self.options.lattice.len() as f64,
        );
        let (mut errors, mut norms) = ([0f64; 3], [0f64; 3]);
        let widths = found.each_ref().map(|all| all.len() / points.len());
        for (i, point) in points.iter().enumerate() {
            cancel::check_at(i)?;
            let position = self.position(point);
            let at = |order: usize| &found[order][i * widths[order]..][..widths[order]];
            let is_undefined = widths[..2] == [0; 2] && at(2).iter().all(|x| x.is_nan());
            if is_undefined || !position.iter().all(|x| x.abs() < 1e100) {
                continue;
            }
            let gap = norm(&shape.vector(beyond(&self.problem, position)));
            let distance = radius + gap;
            let kernel =
                if DIM == 2 { 1.0 + (distance * shape.unit).ln().abs() } else { distance.recip() };
            // The images within that distance add their terms.
            let images = |axis: usize| match self.problem.boundaries[axis] {
                closed if closed.is_closed() => {
                    1.0 + distance / (len[axis] as f64 * shape.height(axis))
                }
                open => 1.0 + f64::from(open.has_wall()),
            };
            let charge = charge * (0..DIM).map(images).product::<f64>();
            errors[0] = errors[0].hypot(charge * kernel * shape.unit * shape.unit);
            errors[1] = errors[1].hypot(charge * shape.unit / distance.powi(DIM as i32 - 1));
            // A Hessian is made mostly by the nearest cells, each with about its density.
            let nearness = (entries * shape.volume / gap.powi(DIM as i32)).min(1.0);
            errors[2] = errors[2]
                .hypot(charge / distance.powi(DIM as i32))
                .hypot(nearness * noise / entries.sqrt());
            // At a centre of symmetry a derivative is zero, and its error is judged by the size that the
            // one before suggests.
            let mut size = 0.0;
            for (order, norm) in norms.iter_mut().enumerate() {
                let defined = at(order).iter().filter(|x| !x.is_nan());
                let own = defined.fold(0.0, |sum: f64, x| sum.hypot(scaling.factor() * x));
                size = own.max(
                    size / (distance
                        * shape.unit
                        * if DIM == 2 && order == 1 { kernel } else { 1.0 }),
                );
                *norm = norm.hypot(size);
            }
        }
        Ok((errors, norms))
    }
}
