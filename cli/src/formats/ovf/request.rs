//! The choice of how an OVF file is stored.

use anyhow::{Result, bail, ensure};

use crate::{
    UsageError,
    flavour::{Flavour, Storage, Version},
    formats::Array,
};

/// Single precision rounds by up to 6e-8, which must leave the method some of its tolerance.
const SINGLE_TOLERANCE: f64 = 1e-7;
/// Below this largest value, those that underflow in single precision would matter.
const SINGLE_LEAST: f64 = 1e-30;

/// The flags that say how to write OVF files.
#[derive(Clone, Copy, Debug, Default, PartialEq, clap::Args)]
#[command(next_help_heading = "OVF output")]
pub struct OvfRequest {
    /// Version 1 holds only vectors [default: as an OVF input, else 2]
    #[arg(long, value_name = "N")]
    pub ovf_version: Option<Version>,
    /// How the numbers are stored [default: as an OVF input, else binary8]
    #[arg(long, value_name = "KIND")]
    pub ovf_data: Option<Storage>,
}

impl OvfRequest {
    /// What the flags ask for, or else the input's flavour as far as that can hold the array.
    pub fn choose(
        self,
        array: &Array<'_>,
        tolerance: f64,
        notes: &mut Vec<String>,
    ) -> Result<Flavour> {
        let (grid, name) = (array.grid, array.output.name());
        ensure!(
            grid.live_axes().all(|a| (0..3).all(|i| i == a || grid.axes[a][i] == 0.0)),
            UsageError("an OVF file needs a grid along the coordinate axes: write .vti".into())
        );
        let inherited = array.labels.ovf.as_ref().map_or(Flavour::USUAL, |own| own.flavour);
        let mut version = self.ovf_version.unwrap_or(inherited.version);
        let mut storage = self.ovf_data.unwrap_or(inherited.storage);
        if version == Version::One && !(array.output.is_vector() && array.inner.len() == 1) {
            let what = if array.output.is_vector() { "coefficients" } else { "values" };
            let cause = format!("OVF 1 holds one vector in each cell, and not the {name}'s {what}");
            if self.ovf_version.is_some() {
                bail!(UsageError(format!("{cause}: use --ovf-version 2")));
            }
            notes.push(format!("{cause}, so these are written as OVF 2"));
            version = Version::Two;
        }
        if storage == Storage::Binary4 {
            let largest = array.values.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
            let overflows = (largest as f32).is_infinite();
            let loss = if overflows || (0.0 < largest && largest < SINGLE_LEAST) {
                format!("binary 4 lacks the range for the {name}, which reaches {largest:.1e}")
            } else if tolerance < SINGLE_TOLERANCE {
                format!("binary 4 rounds the {name} by up to 6e-8, too much for the tolerance")
            } else {
                return Ok(Flavour { version, storage });
            };
            if self.ovf_data.is_none() {
                notes.push(format!("{loss}, so it is written as binary 8"));
                storage = Storage::Binary8;
            } else {
                ensure!(!overflows, "{loss}: use --ovf-data binary8");
                notes.push(format!("warning: {loss}"));
            }
        }
        Ok(Flavour { version, storage })
    }
}
