//! OOMMF's vector field format, versions 1 and 2: a header, then the cells' values with the component
//! running fastest, and then x, y and z.

mod header;
mod request;
mod write;

use anyhow::{Context, Result, bail, ensure};

use super::{
    Input, Request, fields, push_value,
    scalar::{Class, Scalar},
    text::{Scanner, numbers_in, quoted, too_many},
    to_c_order, value_count,
};
use crate::{
    UsageError,
    flavour::{Flavour, Heritage, Version},
    grid::{AXES, Density, Kind, Labels},
};
use header::{Header, SEVERAL_SEGMENTS, entry, squeezed, uncommented};
pub use request::OvfRequest;
pub use write::write;

pub fn has_signature(start: &[u8]) -> bool {
    header::signature(&String::from_utf8_lossy(start)).is_some()
}

pub fn read(input: Input, request: &Request) -> Result<Density> {
    let (size, mut scanner) = (input.size, Scanner::new(input));
    let header = Header::read(&mut scanner);
    let header = header.with_context(|| format!("line {}", scanner.line_number))?;
    let (kind, mut labels) = (request.data.unwrap_or(Kind::Averages), Labels::default());
    let grid = header.grid(kind != Kind::Samples, &mut labels.notes)?;
    let ([nx, ny, nz], components) = (grid.shape, header.components()?);
    let total = value_count(&[nx, ny, nz, components])?;
    let field = choose_field(&header, components, request, &mut labels)?;
    let multiplier = header.number("valuemultiplier")?.unwrap_or(1.0);

    let Flavour { version, storage } = header.flavour;
    let least_bytes = storage.binary().map_or(2, |(size, _)| size as u64);
    let mut values = size.vector_for(total, least_bytes * total as u64)?;
    if let Some(binary) = storage.binary() {
        let scalar = byte_order(&mut scanner, binary, version, &mut labels.notes)?;
        scalar.read(scanner.bytes()?, total, &mut values)?;
    } else {
        let outcome = read_text(&mut scanner, total, &mut values, request);
        outcome.with_context(|| format!("line {}", scanner.line_number))?;
    }
    read_end(&mut scanner, total)?;
    if let Some(field) = field {
        let mut positions = (0..components).cycle();
        values.retain(|_| positions.next() == Some(field));
    }
    values.iter_mut().for_each(|value| *value *= multiplier);
    let values = to_c_order(&values, [nx, ny, nz, values.len() / grid.cells()], [2, 1, 0, 3])?;

    let mut units = header.list("valueunits");
    units.extend(header.text("valueunit").map(str::to_owned));
    units.dedup();
    let mesh_unit = header.text("meshunit").map(str::to_owned);
    let value_unit = units.pop().filter(|_| units.is_empty());
    labels.title = header.text("title").unwrap_or_default().to_owned();
    labels.unit = mesh_unit.as_deref().and_then(super::points::length_unit);
    labels.ovf = Some(Heritage { flavour: header.flavour, mesh_unit, value_unit });
    Ok(Density { grid, kind, quantity: request.quantity, values, labels })
}

/// The one component to keep, unless all are needed.
fn choose_field(
    header: &Header,
    count: usize,
    request: &Request,
    labels: &mut Labels,
) -> Result<Option<usize>> {
    if request.takes_all_fields()? {
        return Ok(None);
    }
    if matches!(count, 2 | 3) && request.field.is_none() {
        let advice = "give --quantity magnetisation or vorticity, or --field for one component";
        bail!(UsageError(format!("the file holds vectors: {advice}")));
    }
    let mut names = header.list("valuelabels");
    if names.len() != count {
        names =
            if count == 3 { AXES.map(str::to_owned).into() } else { vec![String::new(); count] };
    }
    let field = fields::choose(&names, request.field.as_deref(), 0, &mut labels.notes)?;
    labels.field = Some(names.swap_remove(field)).filter(|name| !name.is_empty());
    Ok(Some(field))
}

/// Reads the check value, which outranks the version: some programs write their machine's order.
fn byte_order(
    scanner: &mut Scanner,
    (size, expected): (usize, f64),
    version: Version,
    notes: &mut Vec<String>,
) -> Result<Scalar> {
    let mut bytes = vec![0; size];
    scanner.bytes()?.read_exact(&mut bytes).context("the file is truncated in its check value")?;
    let usual = version == Version::One;
    let [own, other] =
        [usual, !usual].map(|big_endian| Scalar::new(Class::Float, size, big_endian));
    let fits = |scalar: &Scalar| scalar.decode(&bytes) == expected;
    if other.is_some_and(|other| fits(&other)) {
        notes.push("read in the other version's byte order, as the check value says".into());
    }
    own.filter(fits).or(other.filter(fits)).with_context(|| {
        format!("the data do not start with the check value {expected}: the file is damaged")
    })
}

fn read_text(
    scanner: &mut Scanner,
    total: usize,
    values: &mut Vec<f64>,
    request: &Request,
) -> Result<()> {
    while values.len() < total {
        let before = values.len();
        let truncated = || format!("the data are truncated: there are {before} of {total} values");
        let line = scanner.line()?.with_context(truncated)?;
        ensure!(entry(line).is_none_or(|(key, _)| key != "end"), truncated());
        let numbers = line.split(|&byte| byte == b'#').next().unwrap_or_default();
        for word in numbers.split(u8::is_ascii_whitespace) {
            numbers_in(word, |value| {
                ensure!(values.len() < total, too_many(total as u64));
                push_value(values, value, request)
            })?;
        }
        // A cut inside the last number leaves a valid one.
        ensure!(!scanner.at_end, "the file is truncated in the middle of a line");
        scanner.found_values(values.len() - before);
    }
    Ok(())
}

/// The closing lines may be missing, but nothing else may stand in their place.
fn read_end(scanner: &mut Scanner, total: usize) -> Result<()> {
    let mut is_closed = false;
    while let Some(line) = scanner.line()? {
        match entry(line) {
            Some((key, value)) if key == "begin" => match &*squeezed(&value) {
                "segment" => bail!(SEVERAL_SEGMENTS),
                _ => bail!("{} follows the data", quoted(line)),
            },
            Some((key, _)) => is_closed |= key == "end",
            None => ensure!(
                is_closed || matches!(uncommented(line), [] | [b'#', ..]),
                "the data do not end after the {total} values that the header claims"
            ),
        }
    }
    Ok(())
}
