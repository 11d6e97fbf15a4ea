//! Gaussian cube files: two comments, the grid, the atoms, perhaps orbital numbers, then the values
//! with the field running fastest, and then, unless a comment says otherwise, z, y and x.

mod loops;
mod units;
mod write;

use anyhow::{Context, Result, bail, ensure};

use super::{
    Input, Request, fields, push_value,
    text::{MAX_ATOMS, Scanner, numbers_in, too_many, whole},
    to_c_order, value_count,
};
use crate::grid::{AXES, Anchor, Atom, Density, Grid, Kind, Labels};
pub use write::{caveat, write};

const MAX_FIELDS: usize = 1 << 16;

struct Header {
    title: String,
    order: loops::Order,
    origin: [f64; 3],
    counts: [i64; 3],
    axes: [[f64; 3]; 3],
    atoms: Vec<Atom>,
    /// The orbital number of each field, where the file has them.
    orbitals: Vec<i64>,
    fields: usize,
}

pub fn read(input: Input, request: &Request) -> Result<Density> {
    let size = input.size;
    let mut scanner = Scanner::new(input);
    let header = read_header(&mut scanner);
    let mut header = header.with_context(|| format!("line {}", scanner.line_number))?;

    let mut labels = Labels::default();
    let kind = request.data.unwrap_or(Kind::Samples);
    let field = match request.takes_all_fields()? {
        true => None,
        false => Some(choose_field(&header, request.field.as_deref(), &mut labels)?),
    };
    let Header { counts, fields, order, .. } = header;
    let shape = counts.map(|n| usize::try_from(n.unsigned_abs()).unwrap_or(usize::MAX));
    let cells = value_count(&shape)?;
    let kept = if field.is_some() { cells } else { value_count(&[cells, fields])? };
    let total = cells as u64 * fields as u64;
    let mut values = size.vector_for(kept, 2 * total)?;

    let mut position = 0;
    let outcome = scanner.values(total, |value| {
        if field.is_none_or(|field| field == position) {
            push_value(&mut values, value, request)?;
        }
        position = if position + 1 == fields { 0 } else { position + 1 };
        Ok(())
    });
    let outcome = outcome.and_then(|()| match scanner.word()? {
        Some(word) => numbers_in(word, |_| Err(too_many(total))),
        None => Ok(()),
    });
    outcome.with_context(|| format!("line {}", scanner.line_number))?;
    units::convert(&mut header, &mut values, request, &mut labels);
    let Header { title, origin, axes, atoms, .. } = header;
    if order != loops::USUAL && !loops::describes(order, &axes) {
        let ([nx, ny, nz], [outer, middle, inner]) = (shape, order);
        values = to_c_order(&values, [nx, ny, nz, kept / cells], [outer, middle, inner, 3])?;
        let [slowest, _, fastest] = order.map(|axis| AXES[axis]);
        labels.notes.push(format!(
            "values read with {slowest} running slowest and {fastest} fastest, as the comment says"
        ));
    }
    let cell_data = kind != Kind::Samples;
    let grid = Grid { shape, flat: None, origin, anchor: Anchor::Centre, axes, cell_data };
    let labels = Labels { title, atoms, ..labels };
    Ok(Density { grid, kind, quantity: request.quantity, values, labels })
}

fn read_header(scanner: &mut Scanner) -> Result<Header> {
    let title = scanner.comment()?;
    let order = match loops::stated(&scanner.comment()?)? {
        Some(order) => order,
        None => loops::stated(&title)?.unwrap_or(loops::USUAL),
    };
    let (atom_count, origin, fields) = match scanner.row("the atom count and origin")?[..] {
        [count, x, y, z] => (whole(count)?, [x, y, z], 1),
        [count, x, y, z, fields] => (whole(count)?, [x, y, z], whole(fields)?),
        _ => bail!("expected the atom count and the origin's three coordinates"),
    };
    let (mut counts, mut axes) = ([0; 3], [[0.0; 3]; 3]);
    for (count, axis) in counts.iter_mut().zip(&mut axes) {
        let [n, x, y, z] = scanner.row("a voxel count and axis")?[..] else {
            bail!("expected a voxel count and the three components of an axis");
        };
        (*count, *axis) = (whole(n)?, [x, y, z]);
    }
    ensure!(
        atom_count.abs() <= MAX_ATOMS,
        "the header claims {} atoms, beyond the limit of 2^20",
        atom_count.abs()
    );
    let mut atoms = Vec::new();
    for position in 1..=atom_count.abs() {
        let what = format!("atom {position} of {}", atom_count.abs());
        let (number, charge, position) = match scanner.row(&what)?[..] {
            [number, charge, x, y, z] => (number, charge, [x, y, z]),
            [number, x, y, z] => (number, number, [x, y, z]),
            _ => bail!("expected {what}: its number, charge and three coordinates"),
        };
        atoms.push(Atom { number: whole(number).context(what)?, charge, position });
    }
    let orbitals = if atom_count < 0 { read_orbitals(scanner)? } else { Vec::new() };
    let fields = field_count(if orbitals.is_empty() { fields } else { orbitals.len() as i64 })?;
    Ok(Header { title, order, origin, counts, axes, atoms, orbitals, fields })
}

fn field_count(count: i64) -> Result<usize> {
    let allowed = usize::try_from(count).ok().filter(|count| (1..=MAX_FIELDS).contains(count));
    allowed.with_context(|| format!("the number of fields is {count}, not 1 to {MAX_FIELDS}"))
}

fn read_orbitals(scanner: &mut Scanner) -> Result<Vec<i64>> {
    const WHAT: &str = "the orbital numbers that a negative atom count announces";
    let mut numbers = scanner.row(WHAT)?;
    let count = field_count(whole(numbers.remove(0)).context(WHAT)?).context(WHAT)?;
    while numbers.len() < count {
        numbers.extend(scanner.row(WHAT)?);
    }
    ensure!(numbers.len() == count, "expected {count} orbital numbers");
    numbers.into_iter().map(whole).collect::<Result<_>>().context(WHAT)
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
