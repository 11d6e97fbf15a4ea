//! How accurate the far field has to be on each level.

/// A far-field accuracy, in quarters of a decimal digit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Tier(u8);

pub(crate) fn knob(name: &str, default: f64) -> f64 {
    std::env::var(name).map_or(default, |v| v.parse().unwrap())
}

impl Tier {
    /// For groups whose children are `2^height` times as large as the smallest cells.
    ///
    /// The halves of a neutral feature that a large node cuts in two each carry a charge whose
    /// potential far exceeds their sum, so large nodes need more digits. They are few.
    pub fn new(tolerance: f64, height: usize) -> Self {
        let extra = match height {
            0..=1 => knob("T0", 0.0),
            2..=4 => knob("T1", 0.75),
            _ => knob("T2", 1.5),
        };
        Self((4.0 * (extra - tolerance.log10()).min(14.0) - 0.01).ceil() as u8)
    }

    fn digits(self) -> f64 {
        f64::from(self.0) / 4.0
    }

    /// The error of one translation, relative to the potential of a cell in itself.
    pub fn accuracy(self) -> f64 {
        10f64.powf(-self.digits())
    }

    /// The degree of the harmonics. Fitted to the norms, degree by degree, of the translation
    /// between the closest cubes that do not touch.
    pub fn order(self) -> usize {
        let digits = self.digits() + knob("P", 0.0);
        (1.75 * digits - 2.6).max(2.38 * digits - 5.8).ceil() as usize
    }

    /// The length of an expansion.
    pub fn len<const DIM: usize>(self) -> usize {
        if DIM == 3 { (self.order() + 1).pow(2) } else { 2 * self.order() + 1 }
    }

    /// Roughly, the length of all of a group's messages together.
    pub fn traffic<const DIM: usize>(self) -> usize {
        (if DIM == 3 { 60.0 * self.digits().powi(2) } else { 20.0 * self.digits() }) as usize
    }
}
