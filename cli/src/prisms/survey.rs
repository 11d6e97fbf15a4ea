//! The two tables that `prisms` reads.

use anyhow::{Result, ensure};
use newtonbox::{Quantity, points::Bodies};

use super::Arguments;
use crate::{
    formats::points::{Table, TableFile, Value, Wanted},
    grid::AXES,
    quantity::Output,
    stations::Request,
    summary::{Summary, counted, joined},
    tables::Physics,
};

pub struct Survey<'a> {
    pub arguments: &'a Arguments,
    /// The coordinates that the prisms have.
    pub axes: Vec<usize>,
    /// The prisms' values are the source. For the adjoint they have none, and the points' are the weights.
    pub prisms: Table,
    pub points: Table,
    /// What is evaluated at the points, or has weights there.
    pub outputs: Vec<Output>,
    /// The names of the weights.
    pub weighted: Vec<String>,
}

/// The columns of a source's components.
pub fn source_columns(quantity: Quantity, axes: &[usize]) -> Vec<Value> {
    let whole = match quantity {
        Quantity::Vorticity => Value::new("w", &["vorticity", "omega"]),
        Quantity::Magnetisation => Value::new("M", &["magnetisation", "magnetization"]),
        _ => Value::new("density", &["rho", "dens", "density_contrast", "charge_density"]),
    };
    match quantity.components(axes.len()) {
        1 => vec![whole],
        _ => axes.iter().map(|&axis| whole.component(axis)).collect(),
    }
}

impl<'a> Survey<'a> {
    pub fn read(arguments: &'a Arguments) -> Result<Self> {
        let &Arguments { physics, adjoint, ref table, .. } = arguments;
        let Physics { quantity, second_derivatives, .. } = physics;
        let owner = "the list of prisms";
        let file = TableFile::open(&arguments.prisms)?;
        let wanted = file.with_own_axes(|axes| Wanted {
            values: if adjoint { Vec::new() } else { source_columns(quantity, axes) },
            columns: arguments.prism_columns.as_deref(),
            owner,
            ..Wanted::prisms(axes)
        });
        let prisms = file.read(&wanted, table.keep_columns && adjoint)?;
        let axes = wanted.axes;

        let file = TableFile::open(&arguments.at)?;
        let (columns, unit) = (table.columns.as_deref(), prisms.unit);
        let mut wanted = Wanted { columns, unit, owner, ..Wanted::points(&axes) };
        let has_hessian = second_derivatives || (adjoint && quantity == Quantity::Density);
        let (mut outputs, mut weighted) = (Output::at_points(quantity, has_hessian), Vec::new());
        if adjoint {
            let names = Output::header(&outputs, &axes);
            wanted.values = names.iter().map(|name| Value::new(name, &[])).collect();
            let mut offered = file.offers(&wanted)?.into_iter();
            wanted.values.retain(|_| offered.next() == Some(true));
            weighted.extend(wanted.values.iter().map(|value| value.name.clone()));
            ensure!(
                !weighted.is_empty(),
                "{}: --adjoint needs weights, but the header has none of the columns {}",
                arguments.at.display(),
                names.join(", ")
            );
            outputs.retain(|output| output.columns(&axes).any(|name| weighted.contains(&name)));
        }
        let points = file.read(&wanted, table.keep_columns && !adjoint)?;
        Ok(Self { arguments, axes, prisms, points, outputs, weighted })
    }

    pub fn bodies<const DIM: usize>(&self) -> Bodies<'_, DIM> {
        Bodies::Prisms(self.prisms.coordinates.as_chunks().0.as_chunks().0)
    }

    pub fn request<const DIM: usize>(&self) -> Request<'_, DIM> {
        let (points, Arguments { physics, options, .. }) =
            (self.points.coordinates.as_chunks().0, self.arguments);
        Request { points, quantity: physics.quantity, outputs: &self.outputs, options }
    }

    /// Each prism's low and high bound along each axis.
    pub fn boxes(&self) -> impl Iterator<Item = &[[f64; 2]]> {
        self.prisms.coordinates.as_chunks().0.chunks(self.axes.len())
    }

    /// The start of the summary.
    pub fn summarise(&self) -> Summary {
        let (mut summary, count) = (Summary::default(), self.prisms.rows());
        let axes = Vec::from_iter(self.axes.iter().map(|&axis| AXES[axis]));
        summary.line("prisms", format!("{count} in {}", joined(&axes, ", ")));
        summary.entry("prisms", count);
        summary.entry("cells", count);
        summary.entry("dim", axes.len());
        summary.entry("axes", axes);
        summary.entry("units", self.prisms.unit.or(self.points.unit));
        summary.entry("quantity", self.arguments.physics.quantity.to_string());
        summary.entry("scale", self.arguments.physics.scale);
        summary.entry("adjoint", self.arguments.adjoint);
        let empty = self.boxes().filter(|own| own.iter().any(|[low, high]| low == high)).count();
        summary.entry("empty_prisms", empty);
        if count == 0 {
            summary.note("the list of prisms is empty, and counts as nothing".into());
        } else if empty > 0 {
            summary.note(format!("left out {} without thickness", counted(empty, "prism")));
        }
        summary
    }
}
