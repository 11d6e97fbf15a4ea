//! A potential with its derivatives, or a vector field, and the doubts about them.

use anyhow::Result;
use newtonbox::Error;

use crate::{memory, quantity::Output, summary::Summary};

/// Why a result of exact data misses the tolerance.
pub const CANCELLATION: &str = "the result is far smaller than its terms";

/// Each comes as u or the vector field, then ∇u, then the Hessian.
#[derive(Default)]
pub struct Results {
    /// With the components last; empty unless asked for.
    pub arrays: [Vec<f64>; 3],
    /// The relative errors, where they exceed the tolerance.
    pub approximations: [Option<f64>; 3],
}

impl Results {
    pub fn of(&self, output: Output) -> &[f64] {
        &self.arrays[output.slot()]
    }

    /// Takes apart values that have these widths in turn for each place.
    pub fn interleaved(values: Vec<f64>, widths: [usize; 3]) -> Result<Self> {
        let (mut results, stride, mut start) = (Self::default(), widths.iter().sum(), 0);
        if widths[0] == stride {
            results.arrays[0] = values;
            return Ok(results);
        }
        for (array, width) in results.arrays.iter_mut().zip(widths) {
            memory::reserve(array, values.len() / stride * width, "the results")?;
            array.extend(values.chunks(stride).flat_map(|place| &place[start..][..width]));
            start += width;
        }
        Ok(results)
    }

    /// `has_nan` says that some components have no limit.
    pub fn scale(&mut self, factor: f64, has_nan: bool) -> Result<(), Error> {
        let mut finite = true;
        for value in self.arrays.iter_mut().flatten() {
            *value *= factor;
            finite &= value.is_finite() || (has_nan && value.is_nan());
        }
        if finite { Ok(()) } else { Err(Error::Overflow) }
    }

    /// The arrays' parts for `len` at a time of their `count` places. An empty array has empty parts.
    pub fn chunks(&mut self, count: usize, len: usize) -> impl Iterator<Item = [&mut [f64]; 3]> {
        let mut rests =
            self.arrays.each_mut().map(|array| (array.len() / count.max(1), &mut array[..]));
        (0..count).step_by(len).map(move |start| {
            rests.each_mut().map(|(width, rest)| {
                rest.split_off_mut(..*width * len.min(count - start)).unwrap_or_default()
            })
        })
    }
}

/// Every output that misses the tolerance gets its estimate, and a note names them all. Each comes with
/// its key and its name.
pub fn report_approximations(
    summary: &mut Summary,
    estimates: impl IntoIterator<Item = ((&'static str, String), Option<f64>)>,
    cause: &str,
) {
    let mut missed = Vec::new();
    for ((key, name), estimate) in estimates {
        summary.entry(key, estimate);
        missed.extend(estimate.map(|error| format!("{error:.0e} in {name}")));
    }
    if !missed.is_empty() {
        summary.note(format!(
            "warning: this is an approximation beyond the tolerance, since {cause}: the relative \
             L2 error is estimated at {}",
            missed.join(", ")
        ));
    }
}
