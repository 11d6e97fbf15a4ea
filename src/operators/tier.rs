//! How accurate the far field has to be on each level.

use crate::base::fitted;

/// A far-field accuracy, in twentieths of a decimal digit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Tier(u16);

/// Below this the error of a truncated expansion no longer falls fast enough with distance.
const LEAST_DIGITS: f64 = 4.0;
/// Little is left to gain beyond this, since rounding errors take over.
const MOST_DIGITS: f64 = 14.0;
/// Nothing is left beyond this.
const ALL_DIGITS: f64 = 15.0;

impl Tier {
    /// For groups whose children are `2^height` times as large as the smallest cells.
    ///
    /// The worst sources are those whose potential nearly cancels. Among the smallest cells, a
    /// checkerboard has 17 times the error of one translation. Higher up, a node's corner can cut a
    /// narrow neutral feature into parts whose potentials far exceed their sum: by the root of the
    /// ratio of sizes in 3D, and by the ratio itself in 2D. An expansion is at its worst there.
    /// Large nodes are few, so they can afford the digits. Heights share a tier because each costs
    /// time to compute.
    pub fn new<const DIM: usize>(tolerance: f64, height: usize) -> Self {
        let extra = match (DIM, height) {
            (2, _) => fitted::spare_digits_2d() + fitted::spare_growth_2d() * (height / 2) as f64,
            (_, 0..=2) => fitted::spare_digits(),
            (_, 3) => fitted::spare_digits_at_8(),
            (_, 4) => fitted::spare_digits_at_16(),
            (_, 5) => fitted::spare_digits_at_32(),
            (_, 6..=8) => fitted::spare_digits_from_64(),
            // Six levels make a factor of eight.
            _ => fitted::spare_digits_from_512() + ((height - 9) / 6) as f64,
        };
        let lacking = if DIM == 3 { (6.0 + tolerance.log10()).max(0.0) } else { 0.0 };
        let digits = extra + lacking * fitted::spare_digits_if_loose() - tolerance.log10();
        let digits = if digits > MOST_DIGITS - 0.75 { MOST_DIGITS } else { digits };
        Self((20.0 * digits - 0.01).ceil() as u16)
    }

    /// The height that counts for a derivative. The parts of a narrow feature have large potentials far
    /// away, but their derivatives fall faster.
    pub fn height_for(order: usize, height: usize) -> usize {
        height.min([usize::MAX, fitted::gradient_height() as usize, 0][order])
    }

    /// For the root cubes and the nodes above them if there are images, whose errors add while their
    /// potentials cancel. These nodes are so few that they can afford the last digit too.
    pub fn among_images(self) -> Self {
        let digits = self.digits() + fitted::image_digits();
        let digits = if digits > MOST_DIGITS { ALL_DIGITS } else { digits };
        Self((20.0 * digits).round() as u16)
    }

    /// The lowest tier of whole quarter digits whose translations err by no more than `accuracy`.
    /// Plans for similar sources then find their matrices computed.
    pub fn within(accuracy: f64) -> Self {
        let quarters = (4.0 * (-accuracy.log10()).clamp(LEAST_DIGITS, ALL_DIGITS)).ceil();
        Self(5 * quarters as u16)
    }

    pub fn digits(self) -> f64 {
        f64::from(self.0) / 20.0
    }

    /// The error of one translation, relative to the potential of a cell in itself.
    pub fn accuracy(self) -> f64 {
        10f64.powf(-self.digits())
    }

    /// The degree of the harmonics.
    pub fn order(self) -> usize {
        let early = fitted::early_orders() * (self.digits() - 1.5);
        early.max(self.digits() / -fitted::convergence().log10() - fitted::orders_ahead()).ceil()
            as usize
    }

    /// The tightest tier of the same order. Its exchanges are cut down to serve the others.
    pub fn tightest_alike(self) -> Self {
        let tighter = (self.0..=(20.0 * MOST_DIGITS) as u16).map(Self);
        tighter.take_while(|tier| tier.order() == self.order()).last().unwrap_or(self)
    }

    /// The length of an expansion.
    pub fn len<const DIM: usize>(self) -> usize {
        if DIM == 3 { (self.order() + 1).pow(2) } else { 2 * self.order() + 1 }
    }

    /// Roughly, the length of all of a group's messages together.
    pub fn traffic<const DIM: usize>(self) -> usize {
        let per_digit =
            if DIM == 3 { fitted::traffic_3d() * self.digits() } else { fitted::traffic_2d() };
        (per_digit * self.digits()) as usize
    }
}
