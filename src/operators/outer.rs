//! From the moments of a box to the local expansion of all its distant images, on the top cube.

use super::Matrices;
use super::cache::Name;
use super::surface::Fit;
use super::tier::Tier;
use crate::integrals::distant::{DistantImages, Term};
use crate::numeric::{Dense, Kernel, LANES, Row, Sparse, two_sum};
use crate::{Error, cancel};
use std::array::from_fn;
use std::sync::Arc;

impl<const DIM: usize> Matrices<DIM> {
    /// `images` have the top cube's side as their unit. With a background, the kernel is taken less the
    /// paraboloids about the box's centre that make it harmonic.
    pub fn outer(&self, tier: Tier, images: DistantImages) -> Result<Arc<Sparse>, Error> {
        self.cached(Name::Outer(tier.order(), images), &|| {
            if images.domain.closed_axes() == 0 {
                let (rows, constant) = (Vec::from_iter(0..tier.len::<DIM>()), images.logarithm());
                return Ok(Sparse::new(self.kernel, &rows, &[0], |_, _| constant));
            }
            let harmonics = self.harmonics(tier)?;
            let transposed = project(self.kernel, &harmonics.fit, &images)?;
            let labels = vec![0; harmonics.len()];
            Ok(Sparse::new(self.kernel, &labels, &labels, |i, j| transposed[j][i]))
        })
    }
}

/// By the source's harmonic and the target's.
fn project<const DIM: usize>(
    kernel: Kernel,
    fit: &Fit<DIM>,
    images: &DistantImages,
) -> Result<Dense, Error> {
    // The points of the surface have few distinct coordinates.
    let mut coordinates = fit.surface.as_flattened().to_vec();
    coordinates.sort_by(f64::total_cmp);
    coordinates.dedup();
    let position = |x: f64| coordinates.partition_point(|&other| other < x);
    let points: Vec<[usize; DIM]> = fit.surface.iter().map(|point| point.map(position)).collect();
    let coordinates = Vec::from_iter(coordinates.iter().map(|x| 0.5 * (1.0 + x)));

    let (terms, count): (Vec<Term>, _) = (images.terms().collect(), coordinates.len());
    let mut factors = Vec::with_capacity(DIM);
    for axis in 0..DIM {
        cancel::check()?;
        // By the target's coordinate and the term, then by the source's coordinate.
        factors.push(Dense::from_fn(count * terms.len(), count, |row, y| {
            let (x, term) = (coordinates[row / terms.len()], terms[row % terms.len()]);
            images.factor(term, axis, x, coordinates[y])[0]
                * if axis == 0 { term.weight } else { 1.0 }
        }));
    }
    // The fit's rounding errors are those of the values' size, so a typical one stays out of it.
    let typical = |term: usize| {
        (0..DIM).map(|a| factors[a][term][usize::from(a == 0) * count / 2]).product::<f64>()
    };
    let (domain, level) = (&images.domain, (0..terms.len()).map(typical).sum::<f64>());
    let curvature = f64::from(domain.has_background()) / (2.0 * DIM as f64 * domain.volume());
    let own_part = |point: &[usize; DIM]| {
        let from_centre = (0..DIM).map(|a| coordinates[point[a]] - 0.5 * domain.axes[a].len);
        -curvature * from_centre.map(|x| x * x).sum::<f64>()
    };
    let own_parts: Vec<f64> = points.iter().map(own_part).collect();

    let mut tables: [Vec<Row>; DIM] = from_fn(|_| vec![Row::default(); count * terms.len()]);
    let mut outcome = Ok(());
    let half = fit.apply(points.len(), |sources, rows| {
        outcome = outcome.clone().and_then(|()| cancel::check());
        if outcome.is_err() {
            return;
        }
        let sources: [usize; LANES] = from_fn(|lane| sources.start + lane % sources.len());
        for (axis, table) in tables.iter_mut().enumerate() {
            let columns = sources.map(|source| points[source][axis]);
            table
                .iter_mut()
                .enumerate()
                .for_each(|(i, row)| *row = columns.map(|y| factors[axis][i][y]));
        }
        kernel.vectorise(
            #[inline(always)]
            || {
                for ((row, point), own) in rows.iter_mut().zip(&points).zip(&own_parts) {
                    // In a slender box the terms are hundreds of times their sum's variation.
                    let (mut sums, mut lost) = ([-level; LANES], [0.0; LANES]);
                    let mut add = |lane: usize, term: f64| {
                        let (sum, error) = two_sum(sums[lane], term);
                        (sums[lane], lost[lane]) = (sum, lost[lane] + error);
                    };
                    (0..LANES).for_each(|lane| add(lane, own + own_parts[sources[lane]]));
                    let lines: [&[Row]; DIM] =
                        from_fn(|a| &tables[a][point[a] * terms.len()..][..terms.len()]);
                    for term in 0..terms.len() {
                        for lane in 0..LANES {
                            add(lane, lines.iter().fold(1.0, |all, line| all * line[term][lane]));
                        }
                    }
                    *row = from_fn(|lane| sums[lane] + lost[lane]);
                }
            },
        );
    });
    outcome?;
    let mut matrix = fit.apply(half.height, |functions, rows| {
        for (lane, function) in functions.enumerate() {
            rows.iter_mut().zip(&half[function]).for_each(|(row, value)| row[lane] = *value);
        }
    });
    matrix[0][0] += level + images.constant();
    Ok(matrix)
}
