//! The six ways to store an OVF file, and what else its results inherit.

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Version {
    #[value(name = "1", alias = "1.0")]
    One,
    #[value(name = "2", alias = "2.0")]
    Two,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Storage {
    Text,
    Binary4,
    Binary8,
}

impl Storage {
    /// As a file has it after `Begin: Data`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Text => "Text",
            Self::Binary4 => "Binary 4",
            Self::Binary8 => "Binary 8",
        }
    }

    /// The size of a binary number, and the value that precedes the data.
    pub fn binary(self) -> Option<(usize, f64)> {
        match self {
            Self::Text => None,
            Self::Binary4 => Some((4, 1_234_567.0)),
            Self::Binary8 => Some((8, 123_456_789_012_345.0)),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Flavour {
    pub version: Version,
    pub storage: Storage,
}

impl Flavour {
    /// It holds every result.
    pub const USUAL: Self = Self { version: Version::Two, storage: Storage::Binary8 };
}

/// What an OVF input hands on to the results.
#[derive(Clone, Debug, PartialEq)]
pub struct Heritage {
    pub flavour: Flavour,
    pub mesh_unit: Option<String>,
    /// That of all components, if they agree.
    pub value_unit: Option<String>,
}
