//! VASP's CHGCAR and LOCPOT: the structure as in a POSCAR, then blocks of the grid's shape and its values
//! with x running fastest. Between the blocks may stand augmentation occupancies and a number for each atom.

mod elements;
mod structure;
mod write;

use anyhow::{Context, Result, bail, ensure};
use newtonbox::Quantity;

use super::{
    Input, Request, fields, push_value,
    text::{Scanner, numbers_on, too_many, whole},
    to_c_order, value_count,
};
use crate::{
    UsageError,
    grid::{Anchor, Density, Grid, Kind, Labels, Unit, volume},
};
use structure::Structure;
pub use write::{caveat, write};

/// The most numbers that count as one atom's augmentation occupancies in a block.
const OCCUPANCIES_PER_ATOM: usize = 1 << 12;
const SPIN_FIELDS: [&[&str]; 3] = [
    &[""],
    &["total", "magnetization"],
    &["total", "magnetization_x", "magnetization_y", "magnetization_z"],
];

/// What the values stand for, which only the name of a file tells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    /// A density times the volume of the cell.
    Density,
    Potential,
}

impl Content {
    /// For a name in lower case.
    pub fn of(name: &str) -> Option<Self> {
        let starts = |starts: &[&str]| starts.iter().any(|start| name.starts_with(start));
        if starts(&["locpot"]) {
            Some(Self::Potential)
        } else if starts(&["chg", "aeccar", "parchg"]) {
            Some(Self::Density)
        } else {
            Self::at_the_end(name)
        }
    }

    fn at_the_end(name: &str) -> Option<Self> {
        let name = name.strip_suffix(".vasp").unwrap_or(name);
        let endings = [("locpot", Self::Potential), ("chgcar", Self::Density)];
        endings.into_iter().find(|(ending, _)| name.ends_with(ending)).map(|(_, content)| content)
    }
}

/// A VASP file has three there, and a cube file four or five. `None` if `start` does not hold that line.
pub fn numbers_on_the_third_line(start: &[u8]) -> Option<usize> {
    let text = String::from_utf8_lossy(start).replace("\r\n", "\n");
    let [_, _, third, _, ..] = Vec::from_iter(text.split(['\n', '\r']))[..] else { return None };
    Some(structure::leading_numbers(third).len())
}

pub fn read(input: Input, named: Option<Content>, request: &Request) -> Result<Density> {
    let kind = request.data.unwrap_or(Kind::Samples);
    ensure!(kind != Kind::Coefficients, UsageError("a VASP file holds no coefficients".into()));
    ensure!(
        request.quantity == Quantity::Density,
        UsageError("a VASP file is read only as a density".into())
    );
    let (size, mut scanner) = (input.size, Scanner::new(input));
    let mut read = || -> Result<_> {
        let structure = Structure::read(&mut scanner)?;
        let shape =
            shape(&scanner.row("the grid's shape")?).context("expected the grid's three counts")?;
        let cells = value_count(&shape)?;
        let (mut blocks, wanted) = (0, wanted_block(request.field.as_deref()));
        let mut values = size.vector_for(cells, 2 * cells as u64)?;
        while blocks == 0 || has_another_block(&mut scanner, shape, structure.atoms.len())? {
            ensure!(blocks < 4, "there are more than the four blocks that spin can give");
            let keep = |value| {
                if blocks == wanted { push_value(&mut values, value, request) } else { Ok(()) }
            };
            scanner.values(cells as u64, keep)?;
            blocks += 1;
        }
        Ok((structure, shape, values, blocks))
    };
    let (structure, shape, values, blocks) =
        read().with_context(|| format!("line {}", scanner.line_number))?;
    let Structure { title, lattice, atoms } = structure;

    let (unit, content) = (Some(Unit::Angstrom.name()), named.unwrap_or(Content::Density));
    let mut labels = Labels {
        title,
        atoms,
        unit,
        lengths: Some(Unit::Angstrom),
        is_periodic: true,
        ..Labels::default()
    };
    let names =
        SPIN_FIELDS.into_iter().find(|names| names.len() == blocks && content == Content::Density);
    let names =
        Vec::from_iter((0..blocks).map(|block| names.map_or("", |names| names[block]).to_owned()));
    let chosen = fields::choose(&names, request.field.as_deref(), 0, &mut labels.notes)?;
    labels.field =
        Some(names[chosen].clone()).filter(|_| chosen > 0 && content == Content::Density);
    let mut values = to_c_order(&values, [shape[0], shape[1], shape[2], 1], [2, 1, 0, 3])?;
    if content == Content::Density {
        let volume = volume(lattice);
        values.iter_mut().for_each(|value| *value /= volume);
        labels.values_per = unit;
    }
    labels.notes.push(match named {
        Some(Content::Potential) => "read as a LOCPOT: lengths in angstrom, and values as they are",
        Some(_) => "read as a CHGCAR: lengths in angstrom, and values divided by the cell's volume",
        None => "read as a CHGCAR, with values divided by the cell's volume; a name that starts with LOCPOT keeps them as they are",
    }.to_owned());
    let axes = [0, 1, 2].map(|axis| lattice[axis].map(|x| x / shape[axis] as f64));
    let cell_data = kind != Kind::Samples;
    let grid =
        Grid { shape, flat: None, origin: [0.0; 3], anchor: Anchor::Centre, axes, cell_data };
    Ok(Density { grid, kind, quantity: request.quantity, values, labels })
}

/// The block that `--field` means, if the file turns out to have such a field.
fn wanted_block(field: Option<&str>) -> usize {
    let named =
        |name| SPIN_FIELDS.iter().find_map(|names| names.iter().position(|&other| other == name));
    field
        .and_then(|name| named(name).or_else(|| name.parse::<usize>().ok()?.checked_sub(1)))
        .unwrap_or(0)
}

fn shape(numbers: &[f64]) -> Option<[usize; 3]> {
    let count = |&number: &f64| usize::try_from(whole(number).ok()?).ok();
    numbers.iter().map(count).collect::<Option<Vec<_>>>()?.try_into().ok()
}

/// Skips what follows a block, up to and including the next one's shape.
fn has_another_block(scanner: &mut Scanner, grid: [usize; 3], atoms: usize) -> Result<bool> {
    let too_many = || too_many(grid.iter().product::<usize>() as u64);
    let (mut is_augmented, mut numbers, mut has_values) = (false, 0, false);
    while let Some(line) = scanner.line()? {
        let (line, words) = (
            line.trim_ascii(),
            line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()),
        );
        let count = words.count();
        if line.starts_with(b"augmentation") {
            is_augmented = true;
        } else if line.iter().all(|&byte| byte.is_ascii_digit() || byte.is_ascii_whitespace())
            && shape(&numbers_on(line)?) == Some(grid)
        {
            return Ok(true);
        } else if line.eq_ignore_ascii_case(b"direct") || line.eq_ignore_ascii_case(b"cartesian") {
            bail!("the file holds several steps of a run: keep only one");
        } else if !is_augmented {
            // Some programs fill the last line with zeros.
            has_values |=
                numbers_on(line).map_or(line != [0x1a], |row| row.iter().any(|&x| x != 0.0));
        }
        numbers += count;
        // A structure takes three numbers for each atom too, and a few lines more.
        ensure!(is_augmented || numbers <= 3 * atoms + 256, too_many());
        scanner.found_values(if numbers <= atoms * OCCUPANCIES_PER_ATOM { count } else { 0 });
    }
    ensure!(!has_values, too_many());
    Ok(false)
}
