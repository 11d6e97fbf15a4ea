//! What the commands that go from tables to a table share: their flags, and their files.

use std::path::{Path, PathBuf};

use anyhow::Result;
use newtonbox::Quantity;

use crate::{
    UsageError,
    formats::points::Table,
    options::{self, Options, timed},
    output::{self, Destination, Staged},
    plot,
    progress::{Progress, Stage},
    quantity, stations,
    summary::Summary,
};

#[derive(Clone, Copy, clap::Args)]
pub struct Physics {
    /// Add the Hessian to the table of results
    #[arg(long)]
    pub second_derivatives: bool,
    // Each command has its own help for this, which names its columns.
    #[arg(long, value_name = "Q", default_value_t)]
    pub quantity: Quantity,
    /// Multiply the results, for physical units
    #[arg(long, value_name = "S", default_value_t = 1.0, value_parser = options::finite)]
    #[arg(allow_hyphen_values = true)]
    pub scale: f64,
}

impl Physics {
    pub fn check(&self) -> Result<(), UsageError> {
        let flags = [("--second-derivatives", self.second_derivatives)];
        quantity::require_density(self.quantity, &flags)
    }
}

/// The table of results, and the map of `--plot`.
pub struct Files {
    table: Destination,
    picture: Option<Destination>,
}

impl Files {
    pub fn new(inputs: &[&PathBuf], output: &Path, options: &Options) -> Result<Self> {
        stations::check_table_name(output)?;
        let (picture, table) = (options.plot_destination()?, Destination::new(output)?);
        output::check_distinct(inputs.iter().copied(), picture.iter().chain([&table]))?;
        Ok(Self { table, picture })
    }

    /// Writes the `rows` with their results. The map shows a box at its centre.
    pub fn stage(
        &self,
        (rows, axes): (&Table, &[usize]),
        (names, arrays): (&[String], &[Vec<f64>]),
        progress: &Progress,
        summary: &mut Summary,
    ) -> Result<Vec<Staged>> {
        progress.enter(Stage::Writing);
        let (files, seconds) = timed(|| -> Result<_> {
            let mut files = Vec::from_iter(self.table.stage(|out| rows.write(out, names, arrays))?);
            if let Some(to) = &self.picture {
                let centres = (rows.coordinates.len() > rows.rows() * axes.len()).then(|| {
                    let bounds = rows.coordinates.as_chunks().0.iter();
                    Vec::from_iter(bounds.map(|&[low, high]| low.midpoint(high)))
                });
                let places = centres.as_ref().unwrap_or(&rows.coordinates);
                let canvas = plot::map::draw(axes, places, names, arrays);
                files.extend(to.stage(|out| canvas.write_png(out))?);
            }
            Ok(files)
        })?;
        summary.entry("write_seconds", seconds);
        Ok(files)
    }
}
