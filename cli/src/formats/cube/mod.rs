//! Gaussian cube files: two comments, the grid, the atoms, perhaps orbital numbers, then the values
//! with the field running fastest, then z, y and x.

use std::{
    fmt::Write as _,
    io::{BufRead, Write},
};

use anyhow::{Context, Result, bail, ensure};

use super::{
    Array, Input, Request, fields,
    text::{Scanner, numbers_in, printable},
    value_count,
};
use crate::{
    UsageError,
    grid::{Anchor, Atom, Density, Grid, Kind, Labels},
    memory,
};

/// CODATA 2022.
const ANGSTROM_PER_BOHR: f64 = 0.529_177_210_544;
const MAX_FIELDS: usize = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Unit {
    Bohr,
    Angstrom,
}

struct Header {
    title: String,
    origin: [f64; 3],
    counts: [i64; 3],
    axes: [[f64; 3]; 3],
    atoms: Vec<Atom>,
    /// The orbital number of each field, where the file has them.
    orbitals: Vec<i64>,
    fields: usize,
}

pub fn read(mut input: Input, request: &Request) -> Result<Density> {
    let size = input.size;
    let mut scanner = Scanner::new(input.reader());
    let header = read_header(&mut scanner);
    let mut header = header.with_context(|| format!("line {}", scanner.line_number))?;

    let mut labels = Labels::default();
    convert_to_bohr(&mut header, request.units, &mut labels);
    let kind = request.data.unwrap_or(Kind::Samples);
    let field = match (kind, &request.field) {
        (Kind::Coefficients, None) => None,
        (Kind::Coefficients, Some(_)) => {
            bail!(UsageError("the fields of a cube file are the modes: drop --field".into()))
        }
        (_, wanted) => Some(choose_field(&header, wanted.as_deref(), &mut labels)?),
    };
    let Header { title, origin, counts, axes, atoms, fields, .. } = header;
    let shape = counts.map(|n| usize::try_from(n.unsigned_abs()).unwrap_or(usize::MAX));
    let cells = value_count(&shape)?;
    let kept = if field.is_some() { cells } else { value_count(&[cells, fields])? };
    let total = cells as u64 * fields as u64;
    let mut values = size.vector_for(kept, 2 * total)?;

    let mut position = 0;
    let outcome = read_values(&mut scanner, total, |value| {
        if field.is_none_or(|field| field == position) {
            memory::reserve(&mut values, 1, "this grid")?;
            values.push(value);
        }
        position = if position + 1 == fields { 0 } else { position + 1 };
        Ok(())
    });
    outcome.with_context(|| format!("line {}", scanner.line_number))?;
    let cell_data = kind != Kind::Samples;
    let grid = Grid { shape, flat: None, origin, anchor: Anchor::Centre, axes, cell_data };
    Ok(Density { grid, kind, values, labels: Labels { title, atoms, ..labels } })
}

fn read_header(scanner: &mut Scanner<impl BufRead>) -> Result<Header> {
    let title = String::from_utf8_lossy(scanner.line()?.unwrap_or_default()).trim().to_owned();
    scanner.line()?;
    let (atom_count, origin, fields) = match row(scanner, "the atom count and origin")?[..] {
        [count, x, y, z] => (whole(count)?, [x, y, z], 1),
        [count, x, y, z, fields] => (whole(count)?, [x, y, z], whole(fields)?),
        _ => bail!("expected the atom count and the origin's three coordinates"),
    };
    let (mut counts, mut axes) = ([0; 3], [[0.0; 3]; 3]);
    for (count, axis) in counts.iter_mut().zip(&mut axes) {
        let [n, x, y, z] = row(scanner, "a voxel count and axis")?[..] else {
            bail!("expected a voxel count and the three components of an axis");
        };
        (*count, *axis) = (whole(n)?, [x, y, z]);
    }
    let mut atoms = Vec::new();
    for position in 1..=atom_count.abs() {
        let what = format!("atom {position} of {}", atom_count.abs());
        let (number, charge, position) = match row(scanner, &what)?[..] {
            [number, charge, x, y, z] => (number, charge, [x, y, z]),
            [number, x, y, z] => (number, number, [x, y, z]),
            _ => bail!("expected {what}: its number, charge and three coordinates"),
        };
        atoms.push(Atom { number: whole(number).context(what)?, charge, position });
    }
    let orbitals = if atom_count < 0 { read_orbitals(scanner)? } else { Vec::new() };
    let fields = field_count(if orbitals.is_empty() { fields } else { orbitals.len() as i64 })?;
    Ok(Header { title, origin, counts, axes, atoms, orbitals, fields })
}

/// The numbers on the next line that is not blank.
fn row(scanner: &mut Scanner<impl BufRead>, what: &str) -> Result<Vec<f64>> {
    let mut numbers = Vec::new();
    while numbers.is_empty() {
        let line = scanner.line()?.with_context(|| format!("the file ends before {what}"))?;
        for word in line.split(u8::is_ascii_whitespace) {
            let take = |number| {
                numbers.push(number);
                Ok(())
            };
            numbers_in(word, take).with_context(|| format!("expected {what}"))?;
        }
    }
    Ok(numbers)
}

fn whole(number: f64) -> Result<i64> {
    ensure!(number.fract() == 0.0, "{number:?} is not a whole number");
    ensure!(number.abs() < 1e15, "{number:?} is too large for a count");
    Ok(number as i64)
}

fn field_count(count: i64) -> Result<usize> {
    let allowed = usize::try_from(count).ok().filter(|count| (1..=MAX_FIELDS).contains(count));
    allowed.with_context(|| format!("the number of fields is {count}, not 1 to {MAX_FIELDS}"))
}

fn read_orbitals(scanner: &mut Scanner<impl BufRead>) -> Result<Vec<i64>> {
    const WHAT: &str = "the orbital numbers that a negative atom count announces";
    let mut numbers = row(scanner, WHAT)?;
    let count = field_count(whole(numbers.remove(0)).context(WHAT)?).context(WHAT)?;
    while numbers.len() < count {
        numbers.extend(row(scanner, WHAT)?);
    }
    ensure!(numbers.len() == count, "expected {count} orbital numbers");
    numbers.into_iter().map(whole).collect::<Result<_>>().context(WHAT)
}

fn convert_to_bohr(header: &mut Header, given: Option<Unit>, labels: &mut Labels) {
    let (unit, reason) = match given {
        Some(unit) => (unit, "--units says so"),
        None if header.counts.iter().any(|&n| n < 0) => {
            (Unit::Angstrom, "a voxel count is negative; --units bohr overrides this")
        }
        None => (Unit::Bohr, "the voxel counts are positive; --units angstrom overrides this"),
    };
    let (name, action) = match unit {
        Unit::Bohr => ("bohr", ""),
        Unit::Angstrom => ("angstrom", " and converted to bohr"),
    };
    labels.unit = Some(name);
    labels.notes.push(format!("lengths read as {name}{action}, as {reason}"));
    if unit == Unit::Angstrom {
        let positions = header.atoms.iter_mut().map(|atom| &mut atom.position);
        for length in positions.chain(&mut header.axes).chain([&mut header.origin]).flatten() {
            *length /= ANGSTROM_PER_BOHR;
        }
    }
}

fn choose_field(header: &Header, wanted: Option<&str>, labels: &mut Labels) -> Result<usize> {
    let Header { orbitals, fields: count, .. } = header;
    let name = |field: usize| orbitals.get(field).map(|number| format!("mo{number}"));
    let names: Vec<String> = (0..*count).map(|field| name(field).unwrap_or_default()).collect();
    // An orbital's bare number will do where none can be mistaken for a position.
    let distinct = orbitals.iter().all(|&number| number > *count as i64);
    let orbital = wanted.map(|number| format!("mo{number}")).filter(|name| names.contains(name));
    let wanted = orbital.as_deref().filter(|_| distinct).or(wanted);
    let field = fields::choose(&names, wanted, 0, &mut labels.notes)?;
    labels.field = name(field);
    Ok(field)
}

fn read_values(
    scanner: &mut Scanner<impl BufRead>,
    total: u64,
    mut take: impl FnMut(f64) -> Result<()>,
) -> Result<()> {
    let mut count = 0;
    let (mut narrowest, mut widest) = (usize::MAX, 0);
    while let Some(word) = scanner.word()? {
        let width = word.len() - usize::from(word[0] == b'-');
        let parsed = numbers_in(word, |value| {
            count += 1;
            ensure!(
                count <= total,
                "there are more than the {total} values that the header claims"
            );
            take(value)
        });
        // A cut inside the last number leaves a valid one, which only its width gives away.
        let fixed_width = count > 4 && narrowest > 6 && widest <= narrowest + 1;
        if scanner.at_end && count <= total && fixed_width && width < narrowest {
            bail!("the file is truncated in the middle of a number");
        }
        parsed?;
        (narrowest, widest) = (narrowest.min(width), widest.max(width));
    }
    ensure!(count == total, "the file is truncated: it holds {count} of {total} values");
    Ok(())
}

pub fn write(out: &mut dyn Write, array: &Array<'_>) -> Result<()> {
    const PER_LINE: usize = 6;
    let Array { grid, labels, .. } = array;
    let title = if labels.title.is_empty() { String::new() } else { format!(": {}", labels.title) };
    let comment = printable(&format!("newtonbox {}{title}", array.name()));
    writeln!(out, "{}", comment.chars().take(200).collect::<String>())?;
    writeln!(out, "OUTER LOOP: X, MIDDLE LOOP: Y, INNER LOOP: Z")?;
    let fields = array.per_cell();
    let announced = if fields > 1 { format!(" {fields:4}") } else { String::new() };
    writeln!(out, "{:5}{}{announced}", labels.atoms.len(), columns(&grid.first(Anchor::Centre)))?;
    for (count, axis) in grid.shape.iter().zip(&grid.axes) {
        writeln!(out, "{count:5}{}", columns(axis))?;
    }
    for Atom { number, charge, position } in &labels.atoms {
        writeln!(out, "{number:5}{}{}", columns(&[*charge]), columns(position))?;
    }
    let mut text = String::new();
    for line in array.values.chunks(grid.shape[2] * fields).flat_map(|row| row.chunks(PER_LINE)) {
        text.clear();
        for value in line {
            write!(text, " {value:23.16E}")?;
        }
        writeln!(out, "{text}")?;
    }
    Ok(())
}

/// Numbers in Gaussian's columns of twelve, made wider where six decimals would change them.
fn columns(numbers: &[f64]) -> String {
    let column = |number: &f64| match format!("{number:.6}") {
        short if short.parse() == Ok(*number) => format!(" {short:>11}"),
        _ => format!(" {number:11?}"),
    };
    numbers.iter().map(column).collect()
}
