//! The POSCAR at the start of a VASP file.

use anyhow::{Context, Result, bail, ensure};

use super::elements;
use crate::{
    formats::text::{MAX_ATOMS, Scanner, quoted, split_number, whole},
    grid::{Atom, dot, volume},
};

/// In angstrom.
pub struct Structure {
    pub title: String,
    /// By vector and coordinate.
    pub lattice: [[f64; 3]; 3],
    pub atoms: Vec<Atom>,
}

/// The finite numbers that a line starts with. Flags and comments may follow them.
pub fn leading_numbers(line: &str) -> Vec<f64> {
    let mut numbers = Vec::new();
    for word in line.split_whitespace() {
        let mut rest = word.as_bytes();
        while !rest.is_empty() {
            let Some((number, after)) = split_number(rest).filter(|(number, _)| number.is_finite())
            else {
                return numbers;
            };
            numbers.push(number);
            rest = after;
        }
    }
    numbers
}

/// The next line that is not blank.
fn text(scanner: &mut Scanner, what: &str) -> Result<String> {
    loop {
        let line = scanner.line()?.with_context(|| format!("the file ends before {what}"))?;
        let line = String::from_utf8_lossy(line).trim().to_owned();
        if !line.is_empty() {
            return Ok(line);
        }
    }
}

fn vector(scanner: &mut Scanner, what: &str) -> Result<[f64; 3]> {
    let line = text(scanner, what)?;
    let [x, y, z] = leading_numbers(&line)[..] else {
        bail!("expected the three numbers of {what}, not {}", quoted(line.as_bytes()));
    };
    scanner.found_values(3);
    Ok([x, y, z])
}

impl Structure {
    pub fn read(scanner: &mut Scanner) -> Result<Self> {
        let title = scanner.comment()?;
        let scale = leading_numbers(&text(scanner, "the scale")?);
        let mut lattice = [[0.0; 3]; 3];
        for own in &mut lattice {
            *own = vector(scanner, "a lattice vector")?;
        }
        let scales = match scale[..] {
            [size] if size < 0.0 => [(-size / volume(lattice)).cbrt(); 3],
            [factor] if factor > 0.0 => [factor; 3],
            [x, y, z] if x.min(y).min(z) > 0.0 => [x, y, z],
            _ => bail!("the second line must hold a scale, three of them, or minus the volume"),
        };
        let scaled = |vector: [f64; 3]| [0, 1, 2].map(|i| scales[i] * vector[i]);
        lattice = lattice.map(scaled);

        // Many species take several lines of each kind, and old files have no names.
        let (mut names, mut counts) = (Vec::new(), Vec::new());
        let mut line = text(scanner, "the numbers of atoms")?;
        while counts.is_empty() || !leading_numbers(&line).is_empty() {
            let numbers = leading_numbers(&line);
            if numbers.is_empty() {
                names.extend(line.split_whitespace().map(elements::number));
            }
            counts.extend(numbers.into_iter().map(whole).collect::<Result<Vec<_>>>()?);
            ensure!(names.len().max(counts.len()) <= 1 << 16, "expected the numbers of atoms");
            line = text(scanner, "the atoms")?;
        }
        let total = counts.iter().fold(0i64, |total, &count| total.saturating_add(count.abs()));
        ensure!(counts.iter().all(|&count| count >= 0), "a number of atoms is negative");
        ensure!(total <= MAX_ATOMS, "the header claims {total} atoms, beyond the limit of 2^20");
        if names.is_empty() && title.split_whitespace().count() == counts.len() {
            names.extend(title.split_whitespace().map(elements::number));
        }
        if line.starts_with(['s', 'S']) {
            line = text(scanner, "the atoms")?;
        }
        let is_cartesian = line.starts_with(['c', 'C', 'k', 'K']);
        let mut atoms = Vec::new();
        for (species, &count) in counts.iter().enumerate() {
            for _ in 0..count {
                let given = vector(scanner, &format!("atom {} of {total}", atoms.len() + 1))?;
                let position = match is_cartesian {
                    true => scaled(given),
                    false => [0, 1, 2].map(|i| dot(given, lattice.map(|vector| vector[i]))),
                };
                ensure!(position.iter().all(|x| x.is_finite()), "an atom's position is not finite");
                atoms.push(Atom {
                    number: names.get(species).copied().unwrap_or(0),
                    charge: 0.0,
                    position,
                });
            }
        }
        Ok(Self { title, lattice, atoms })
    }
}
