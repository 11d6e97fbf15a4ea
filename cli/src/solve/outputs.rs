//! The files that `solve` writes.

use std::path::Path;

use anyhow::{Result, bail};

use super::{Arguments, picture, solved::Solved};
use crate::{
    UsageError,
    formats::{Array, Format, OvfRequest, points::Table},
    grid::{Density, Kind},
    output::{self, Destination, Staged},
    plot,
    quantity::Output,
    stations,
    summary::Summary,
};

/// They are all found to be writable and distinct.
pub struct Outputs<'a> {
    arguments: &'a Arguments,
    arrays: Vec<(Output, Destination, Format)>,
    table: Option<Destination>,
    pub picture: Option<Destination>,
}

fn misnamed(path: &Path, rule: &str) -> UsageError {
    UsageError(format!("{}: {rule}", path.display()))
}

fn format_for(output: Output, path: &Path) -> Result<Format, UsageError> {
    let rule = "the name must end in .npy, .cube, .vti or .ovf, or start with LOCPOT or CHGCAR";
    let format = Format::of(path).ok_or_else(|| misnamed(path, rule))?;
    if format.is_vasp() && output != Output::Potential {
        return Err(misnamed(
            path,
            "a VASP file holds no vectors: write .npy, .cube, .vti or .ovf",
        ));
    }
    Ok(format)
}

impl<'a> Outputs<'a> {
    pub fn new(arguments: &'a Arguments) -> Result<Self> {
        let Arguments { input, output, gradient, hessian, at, request, options, ovf, .. } =
            arguments;
        if at.is_some() {
            stations::check_table_name(output)?;
        }
        let mut named = Vec::new();
        for (own, path) in [
            (Output::of(request.quantity), at.is_none().then_some(output)),
            (Output::Gradient, gradient.as_ref()),
            (Output::Hessian, hessian.as_ref()),
        ] {
            if let Some(path) = path {
                named.push((own, path, format_for(own, path)?));
            }
        }
        if *ovf != OvfRequest::default() && !named.iter().any(|(.., format)| format.is_ovf()) {
            bail!(UsageError("--ovf-version and --ovf-data need an output such as u.ovf".into()));
        }
        let picture = options.plot_destination()?;
        let table = at.as_ref().map(|_| Destination::new(output)).transpose()?;
        let arrays =
            named.iter().map(|&(own, path, format)| Ok((own, Destination::new(path)?, format)));
        let arrays = arrays.collect::<Result<Vec<_>>>()?;

        let inputs = [Some(input), at.as_ref()].into_iter().flatten();
        let destinations = table.iter().chain(arrays.iter().map(|(_, to, _)| to)).chain(&picture);
        output::check_distinct(inputs, destinations)?;
        Ok(Self { arguments, arrays, table, picture })
    }

    /// Refuses, before the solve, the results that their formats cannot hold.
    pub fn check(&self, density: &Density) -> Result<()> {
        self.for_each_array(density, &Solved::default(), |_, _, _, _| Ok(()))
    }

    pub fn write(
        &self,
        density: &Density,
        table: &Table,
        solved: &Solved,
        summary: &mut Summary,
    ) -> Result<Vec<Staged>> {
        let (mut files, at) = (Vec::new(), &solved.at_points);
        let axes = &density.grid.coordinates();
        let outputs = Output::at_points(density.quantity, self.arguments.second_derivatives);
        let names = &Output::header(&outputs, axes);
        if let Some(to) = &self.table {
            files.extend(to.stage(|out| table.write(out, names, &at.arrays))?);
        }
        self.for_each_array(density, solved, |to, format, array, notes| {
            notes.into_iter().for_each(|note| summary.note(note));
            files.extend(to.stage(|out| format.write(out, array))?);
            Ok(())
        })?;
        if let Some(to) = &self.picture {
            let mut canvas =
                picture::draw(density, &solved.on_grid.arrays[0], self.arguments.nuclei)?;
            if self.table.is_some() {
                canvas =
                    canvas.above(&plot::map::draw(axes, &table.coordinates, names, &at.arrays));
            }
            files.extend(to.stage(|out| canvas.write_png(out))?);
        }
        Ok(files)
    }

    fn for_each_array(
        &self,
        Density { grid, labels, kind, .. }: &Density,
        solved: &Solved,
        mut act: impl FnMut(&Destination, Format, &Array<'_>, Vec<String>) -> Result<()>,
    ) -> Result<()> {
        let Arguments { ovf, options, scale, .. } = self.arguments;
        for &(output, ref to, format) in &self.arrays {
            let values = solved.on_grid.of(output);
            let components = output.components(&grid.coordinates()).len();
            let modes = values.len() / grid.cells() / components;
            let inner = [(*kind == Kind::Coefficients, modes), (components > 1, components)];
            let inner =
                &Vec::from_iter(inner.into_iter().filter_map(|(has, len)| has.then_some(len)));
            // Second derivatives of the potential have the unit of the source.
            let keeps_unit = output.order() == 2 && *scale == 1.0;
            let unit = labels
                .ovf
                .as_ref()
                .filter(|_| keeps_unit)
                .and_then(|own| own.value_unit.as_deref());
            let array = &Array { output, unit, grid, inner, values, labels };
            let (format, notes) = format.fitted_to(array, *ovf, options.tolerance)?;
            act(to, format, array, notes)?;
        }
        Ok(())
    }
}
