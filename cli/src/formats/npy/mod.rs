//! NumPy's .npy format, versions 1 to 3, as `numpy.lib.format` documents it.

mod dtype;
mod literal;

use std::io::{self, Read, Write};

use anyhow::{Context, Result, bail, ensure};
use newtonbox::Quantity;

use super::{
    Array, Input, Request,
    scalar::{self, Scalar},
    to_c_order, value_count,
};
use crate::{
    UsageError,
    grid::{Anchor, Density, Grid, Kind, Labels, diagonal},
    summary::joined,
};
use literal::Literal;

pub const MAGIC: &[u8] = b"\x93NUMPY";
const MAX_HEADER: usize = 1 << 20;

struct Header {
    scalar: Scalar,
    fortran_order: bool,
    shape: Vec<usize>,
    /// Where the data start.
    end: usize,
}

pub fn read(input: &mut Input, request: &Request) -> Result<Density> {
    ensure!(input.start().starts_with(MAGIC), "this is not a .npy file: it lacks the magic string");
    let Header { scalar, fortran_order, shape, end } = read_header(input.reader())?;
    let kind = request.data.unwrap_or(Kind::Averages);
    let dim = dimension(&shape, kind, request.quantity)?;
    let count = value_count(&shape)?;
    let mut values =
        input.size.vector_for(count, end as u64 + count as u64 * scalar.size as u64)?;
    let grid = grid(&shape[..dim], kind, request)?;
    let mut labels = Labels::default();
    super::fields::choose(&[String::new()], request.field.as_deref(), 0, &mut labels.notes)?;
    scalar.read(input.reader(), count, &mut values)?;
    // Reading on also makes gzip compare its checksum.
    if io::copy(&mut input.reader().take(1), &mut io::sink())? > 0 {
        labels.notes.push("ignored what follows the first array in the file".into());
    }
    if fortran_order {
        let length = |axis: usize| shape.get(axis).copied().unwrap_or(1);
        let (modes, components) = (length(3), length(4));
        let merged = [length(0), length(1), length(2), modes * components];
        values = to_c_order(&values, merged, [3, 2, 1, 0])?;
        if components > 1 {
            values = to_c_order(&values, [grid.cells(), 1, modes, components], [0, 1, 3, 2])?;
        }
    }
    Ok(Density { grid, kind, quantity: request.quantity, values, labels })
}

/// How many axes are the grid's. Those of the modes and of the components follow them.
fn dimension(shape: &[usize], kind: Kind, quantity: Quantity) -> Result<usize> {
    let is_modal = kind == Kind::Coefficients;
    let fits = |&dim: &usize| {
        let components = quantity.components(dim);
        // Without modes, a planar magnetisation may have a third component.
        let is_last = |&last: &usize| last == components || (last == 3 && !is_modal);
        shape.len() == dim + usize::from(is_modal) + usize::from(components > 1)
            && (components == 1 || shape.last().is_some_and(is_last))
    };
    [2, 3].into_iter().find(fits).with_context(|| {
        let shape = joined(shape.iter().take(32), ", ");
        let modes = if is_modal { ", modes" } else { "" };
        let last = if quantity == Quantity::Vorticity { "" } else { ", 2" };
        let need = match quantity {
            Quantity::Density => "averages and samples need 2 or 3 axes, and --data coefficients \
                                  one more; a vector needs --quantity"
                .to_owned(),
            _ => format!("a {quantity} needs (x, y, z{modes}, 3) or (x, y{modes}{last})"),
        };
        format!("the array's shape is ({shape}), but {need}")
    })
}

fn grid(shape: &[usize], kind: Kind, request: &Request) -> Result<Grid, UsageError> {
    let dim = shape.len();
    let per_axis = |flag: &str, given: &[f64]| match given.len() {
        1 => Ok([given[0]; 3]),
        len if len == dim => Ok(std::array::from_fn(|axis| given[axis % dim])),
        len => Err(UsageError(format!("{flag} has {len} numbers, but the grid is {dim}D"))),
    };
    let missing = || UsageError("a .npy file holds no geometry: give --spacing".into());
    let spacing = per_axis("--spacing", request.spacing.as_deref().ok_or_else(missing)?)?;
    let mut origin = per_axis("--origin", request.origin.as_deref().unwrap_or(&[0.0]))?;
    origin[dim..].fill(0.0);
    Ok(Grid {
        shape: std::array::from_fn(|axis| shape.get(axis).copied().unwrap_or(1)),
        flat: (dim == 2).then_some(2),
        origin,
        anchor: if kind == Kind::Samples { Anchor::Centre } else { Anchor::Corner },
        axes: diagonal(spacing),
        cell_data: kind != Kind::Samples,
    })
}

fn read_header(source: &mut dyn Read) -> Result<Header> {
    let mut take = |count: usize| -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        (&mut *source).take(count as u64).read_to_end(&mut bytes)?;
        ensure!(bytes.len() == count, "the file is truncated in its header");
        Ok(bytes)
    };
    let width = match take(MAGIC.len() + 2)?[MAGIC.len()] {
        1 => 2,
        2 | 3 => 4,
        major => bail!("this is .npy version {major}, but only 1 to 3 are known"),
    };
    let length = scalar::bits(&take(width)?, false) as usize;
    ensure!(length <= MAX_HEADER, "the header claims {length} bytes, beyond the limit of 2^20");
    let bytes = take(length)?;
    let text = String::from_utf8_lossy(&bytes);
    let Literal::Dictionary(entries) = literal::parse(&text).context("the header is malformed")?
    else {
        bail!("the header is not a dictionary");
    };
    let entry = |key: &str| {
        let mut found =
            entries.iter().filter(|(name, _)| matches!(name, Literal::Text(name) if *name == key));
        match (found.next(), found.next()) {
            (Some((_, value)), None) => Ok(value),
            (None, _) => bail!("the header has no '{key}'"),
            _ => bail!("the header has '{key}' twice"),
        }
    };
    let scalar = dtype::scalar(entry("descr")?)?;
    let fortran_order = match entry("fortran_order")? {
        Literal::Word("True") => true,
        Literal::Word("False") => false,
        _ => bail!("the header's 'fortran_order' is neither True nor False"),
    };
    let shape = lengths(entry("shape")?).context("the header's 'shape' is malformed")?;
    Ok(Header { scalar, fortran_order, shape, end: MAGIC.len() + 2 + width + length })
}

fn lengths(shape: &Literal<'_>) -> Option<Vec<usize>> {
    let Literal::Tuple(items) = shape else { return None };
    let length = |item: &Literal<'_>| match item {
        // Python 2 marks long integers with an L.
        Literal::Word(digits) => digits.trim_end_matches('L').parse().ok(),
        _ => None,
    };
    items.iter().map(length).collect()
}

pub fn write(out: &mut dyn Write, array: &Array<'_>) -> Result<()> {
    const ALIGNMENT: usize = 64;
    let outer = array.grid.live_axes().map(|axis| array.grid.shape[axis]);
    let shape = joined(outer.chain(array.inner.iter().copied()), ", ");
    let dictionary = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({shape}), }}");
    let prefix = MAGIC.len() + 4;
    let length = (prefix + dictionary.len() + 1).next_multiple_of(ALIGNMENT) - prefix;
    out.write_all(&[MAGIC, &[1, 0], &u16::try_from(length)?.to_le_bytes()].concat())?;
    writeln!(out, "{dictionary:0$}", length - 1)?;
    Ok(scalar::write(out, array.values)?)
}
