//! The kernel of samples on a sheared lattice, split at a time t₀ of the heat kernel.
//!
//! The later part is smooth on the lattice, so a sample acts in it as a point charge. The earlier
//! part has a short range, and comes from its [Fourier transform](super::short_range).

use super::Part;
use super::factors::SMOOTH_TIME;
use super::sheared::{by_edge, set_plane, zeros};
use super::short_range::ShortRange;
use crate::Error;
use crate::basis::jet::{Jet, PAIRS};
use crate::integrals::heat::FADED;
use crate::lattice::padding::Padding;
use crate::lattice::problem::Problem;
use crate::numeric::dot;
use std::f64::consts::PI;

pub(super) fn kernels(problem: &Problem, padding: &Padding) -> Result<Vec<Vec<Part>>, Error> {
    let earlier = ShortRange::new(problem)?;
    let mut kernels = zeros(problem, padding)?;
    let [planes, rows, len] = padding.reach;
    for plane in 0..planes {
        set_plane((problem.slots(), &mut kernels), padding, [plane, rows, len], |[i, j]| {
            let offset = by_edge(padding, [plane as f64, i as f64, j as f64]);
            let parts = [earlier.at(offset), later_part(problem, problem.shape.vector(offset))];
            std::array::from_fn(|slot| parts[0][slot] + parts[1][slot])
        })?;
    }
    Ok(kernels)
}

/// The integral of the heat kernel from t₀ on, times a cell's volume.
fn later_part(Problem { shape, orders, .. }: &Problem, offset: [f64; 3]) -> Jet {
    const EULER: f64 = 0.577_215_664_901_532_9;
    let squared = dot(&offset, &offset);
    let x = squared / (4.0 * SMOOTH_TIME);
    // Sums whose terms are all positive, and grow by x over a number that rises by 1.
    let series = |start: f64, weighted: bool| {
        let (mut term, mut sum, mut weight, mut k) = (1.0, 0.0, 0.0, start);
        while term > 1e-18 * sum {
            weight = if weighted { weight + k.recip() } else { 1.0 };
            term /= k;
            (sum, term, k) = (sum + weight * term, term * x, k + 1.0);
        }
        sum * (-x).exp()
    };
    let (value, slope) = match (shape.dim, x > FADED) {
        (2, true) => (-(squared * shape.unit * shape.unit).ln(), 2.0 / squared),
        (2, false) => {
            let logarithm = (4.0 * SMOOTH_TIME * shape.unit * shape.unit).ln();
            (EULER - logarithm - x * series(1.0, true), series(1.0, false) / (2.0 * SMOOTH_TIME))
        }
        (_, true) => (squared.sqrt().recip(), (squared * squared.sqrt()).recip()),
        (_, false) => {
            let (peak, sum) = ((PI * SMOOTH_TIME).sqrt().recip(), series(1.5, false));
            (peak * ((-x).exp() + x * sum), peak * sum / (4.0 * SMOOTH_TIME))
        }
    };
    let mut field = Jet::default();
    (field[0], [field[1], field[2], field[3]]) = (value, offset.map(|x| -slope * x));
    if orders[2] {
        let half = 0.5 * shape.dim as f64;
        let fall =
            if x > FADED { half / x } else { series(half + 1.0, false) / series(half, false) };
        let bend = slope * fall / (2.0 * SMOOTH_TIME);
        field[4..].copy_from_slice(
            &PAIRS.map(|[i, j]| bend * offset[i] * offset[j] - slope * f64::from(i == j)),
        );
    }
    field.map(|term| term * shape.volume / (4.0 * PI))
}
