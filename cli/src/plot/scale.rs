//! From values to colours, and round numbers to label them with.

use super::canvas::Colour;
use crate::summary::significant;

/// The range of magnitudes that a logarithmic scale shows.
const DECADES: f64 = 4.0;

pub struct Scale {
    low: f64,
    high: f64,
    /// For values of both signs, which get two hues around white.
    diverging: bool,
    pub logarithmic: bool,
}

impl Scale {
    /// A scale for the values that are not NaN. It is logarithmic if it may be, and if a linear
    /// one would leave nearly all of the picture in one colour.
    pub fn fit(values: impl Iterator<Item = f64> + Clone, may_be_logarithmic: bool) -> Self {
        let values = values.filter(|value| value.is_finite());
        let low = values.clone().reduce(f64::min).unwrap_or(0.0);
        let high = values.clone().reduce(f64::max).unwrap_or(0.0);
        let largest = low.abs().max(high.abs());
        let visible = values.clone().filter(|value| value.abs() > 0.05 * largest).count();
        let logarithmic = may_be_logarithmic && largest > 0.0 && 20 * visible < values.count();
        let negligible = largest * if logarithmic { 10f64.powf(-DECADES) } else { 0.02 };
        let diverging = low < -negligible && (high > negligible || logarithmic);
        let (low, high) = if diverging {
            (-largest, largest)
        } else if high - low <= 1e-12 * largest {
            let margin = if largest > 0.0 { 0.5 * largest } else { 1.0 };
            (low - margin, high + margin)
        } else {
            (low, high)
        };
        Self { low, high, diverging, logarithmic }
    }

    /// Where a value lies on the colour bar, from 0 to 1.
    fn position(&self, value: f64) -> f64 {
        if !self.logarithmic {
            return (0.5 * value - 0.5 * self.low) / (0.5 * self.high - 0.5 * self.low);
        }
        let size = (1.0 + (value.abs() / self.high).log10() / DECADES).max(0.0);
        if self.diverging { 0.5 + 0.5 * size.copysign(value) } else { size }
    }

    pub fn colour(&self, value: f64) -> Colour {
        const NO_CELL: Colour = [225; 3];
        if value.is_nan() { NO_CELL } else { self.colour_at(self.position(value)) }
    }

    pub fn colour_at(&self, position: f64) -> Colour {
        let position = position.clamp(0.0, 1.0);
        match (self.diverging, self.logarithmic) {
            (true, _) => colorous::RED_BLUE.eval_continuous(1.0 - position),
            (false, true) => colorous::MAGMA.eval_continuous(position),
            (false, false) => colorous::VIRIDIS.eval_continuous(position),
        }
        .into_array()
    }

    /// Labels, each with its position on the colour bar.
    pub fn ticks(&self) -> Vec<(f64, String)> {
        if !self.logarithmic {
            return round_ticks(self.low, self.high, 7);
        }
        let top = self.high.log10().floor();
        let powers = (0..DECADES as u8).map(|down| 10f64.powf(top - f64::from(down)));
        let mut values: Vec<f64> = powers.collect();
        if self.diverging {
            values.retain(|&value| self.position(value) > 0.56);
            values = values.iter().flat_map(|&value| [value, -value]).chain([0.0]).collect();
        }
        values.into_iter().map(|value| (self.position(value), significant(value, 1))).collect()
    }
}

/// At most `most` + 1 multiples of 1, 2 or 5 times a power of ten, each with its position from 0
/// at `low` to 1 at `high`.
pub fn round_ticks(low: f64, high: f64, most: usize) -> Vec<(f64, String)> {
    let least_step = (high - low) / most.max(1) as f64;
    let power = 10f64.powf(least_step.log10().floor());
    let steps = [1.0, 2.0, 5.0, 10.0].map(|factor| factor * power);
    let Some(step) = steps.into_iter().find(|&step| step >= least_step * (1.0 - 1e-9)) else {
        return Vec::new();
    };
    let first = (low / step - 1e-9).ceil();
    (0..=most)
        .map(|count| (first + count as f64) * step)
        .map(|value| ((value - low) / (high - low), significant(value, 13)))
        .filter(|(position, _)| *position <= 1.0 + 1e-9)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_in_place() {
        let expected = [(0.125, "-0.2"), (0.375, "0"), (0.625, "0.2"), (0.875, "0.4")];
        let ticks = round_ticks(-0.3, 0.5, 5);
        assert_eq!(ticks.len(), expected.len());
        for ((position, label), (place, text)) in ticks.iter().zip(expected) {
            assert!((position - place).abs() < 1e-12 && label == text, "{ticks:?}");
        }
    }

    #[test]
    fn scale_follows_sign_and_range() {
        let peaked = || (0..100).map(|i| (-f64::from(i)).exp());
        let scale = Scale::fit(peaked(), true);
        assert!(scale.logarithmic && !scale.diverging);
        assert!((scale.position(0.01) - 0.5).abs() < 1e-12);
        assert!(!Scale::fit(peaked(), false).logarithmic);
        assert_eq!(Scale::fit([-1.0, 3.0, f64::NAN].into_iter(), true).position(0.0), 0.5);
        assert_eq!(Scale::fit([0.0; 4].into_iter(), true).position(0.0), 0.5);
    }
}
