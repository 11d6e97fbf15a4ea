//! The polynomial degrees that this build has tables for.

use crate::Error;

/// The total degree of the source in a cell, known to be built.
///
/// ```
/// use newtonbox::Degree;
///
/// let fixed = Degree::of::<0>();
/// assert_eq!(Degree::new(0), Ok(fixed));
/// assert!(Degree::new(12).is_err());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Degree(u8);

macro_rules! features {
    ($($feature:literal)*) => {
        const BUILT: u8 = 0 $(+ cfg!(feature = $feature) as u8)*;
        const MISSING: [&str; Degree::LIMIT] = [$(
            concat!("this degree was not built: turn on newtonbox's Cargo feature `", $feature, "`")
        ),*];
    };
}

features!(
    "degree-1" "degree-2" "degree-3" "degree-4" "degree-5" "degree-6"
    "degree-7" "degree-8" "degree-9" "degree-10" "degree-11"
);

impl Degree {
    /// The highest degree that a Cargo feature can turn on.
    pub const LIMIT: usize = 11;

    /// Checks a degree that is chosen at run time.
    ///
    /// # Errors
    /// [`Error::DegreeNotBuilt`] names the missing feature; [`Error::DegreeTooHigh`] is beyond all.
    pub const fn new(degree: usize) -> Result<Self, Error> {
        if degree > Self::LIMIT {
            Err(Error::DegreeTooHigh { degree, limit: Self::LIMIT })
        } else if degree > BUILT as usize {
            Err(Error::DegreeNotBuilt { degree })
        } else {
            Ok(Self(degree as u8))
        }
    }

    /// A constant degree. One that was not built stops the compiler, which names the feature.
    ///
    /// ```compile_fail
    /// let _ = newtonbox::Degree::of::<12>();
    /// ```
    pub const fn of<const D: usize>() -> Self {
        const {
            assert!(D <= Self::LIMIT, "newtonbox supports degrees up to 11");
            if D > BUILT as usize {
                panic!("{}", MISSING[D - 1]);
            }
            Self(D as u8)
        }
    }

    /// The degree as a number.
    pub const fn get(self) -> usize {
        self.0 as usize
    }
}
