//! The choice of the coordinates among named columns.

use std::collections::{HashMap, HashSet};

use anyhow::{Result, bail, ensure};

use super::{
    cell::stands_for_number,
    names::{Coordinate, Sureness, coordinate, is_angle, pattern},
};
use crate::{formats::text::quoted, grid::AXES, summary::joined};

pub const ADVICE: &str = "--columns chooses the columns, by name or by position from 1";

/// What is sought in a table.
pub struct Wanted<'a> {
    /// The coordinates that the grid has.
    pub axes: Vec<usize>,
    /// What `--columns` calls them.
    pub columns: Option<&'a [String]>,
    /// The unit of the grid's lengths, if it has one.
    pub unit: Option<&'static str>,
}

impl Wanted<'_> {
    pub fn dim(&self) -> usize {
        self.axes.len()
    }

    /// The columns, if `--columns` gives them all by position.
    pub fn positions(&self) -> Option<Vec<usize>> {
        let all =
            self.columns?.iter().map(|entry| entry.trim().parse::<usize>().ok()?.checked_sub(1));
        all.collect()
    }

    /// The column of each coordinate, if the names give them all. It is an error if they give them
    /// all in more than one way.
    pub fn find(&self, names: &[String]) -> Result<Option<Vec<usize>>> {
        let Some(entries) = self.columns else { return self.recognise(names) };
        if let Some(columns) = self.positions() {
            let is_name = |name: &String| !name.is_empty() && !stands_for_number(name);
            return Ok(columns
                .iter()
                .all(|&c| names.get(c).is_some_and(is_name))
                .then_some(columns));
        }
        let matches: Vec<Vec<usize>> =
            entries.iter().map(|entry| called(entry.trim(), names)).collect();
        if matches.iter().any(Vec::is_empty) {
            return Ok(None);
        }
        self.unique(&matches, names).map(Some)
    }

    /// Says which coordinate the names lack.
    pub fn lack(&self, names: &[String]) -> String {
        const LISTED: usize = 12;
        let more = if names.len() > LISTED { ", ..." } else { "" };
        let list =
            joined(names.iter().take(LISTED).map(|name| quoted(name.as_bytes())), ", ") + more;
        if let Some(entry) =
            self.columns.into_iter().flatten().find(|entry| called(entry.trim(), names).is_empty())
        {
            return format!("there is no column {} among {list}", quoted(entry.as_bytes()));
        }
        let meanings = meanings(names);
        let lacking =
            self.axes.iter().filter(|&&axis| meanings.iter().all(|(_, found)| found.axis != axis));
        format!(
            "no column is {} among {list}; {ADVICE}",
            joined(lacking.map(|&axis| AXES[axis]), " or ")
        )
    }

    /// Refuses coordinates whose units differ from each other's or from the grid's.
    pub fn check_units(&self, units: impl Iterator<Item = Option<&'static str>>) -> Result<()> {
        let mut known = self.unit.map(|unit| ("the grid", unit));
        for (unit, &axis) in units.zip(&self.axes).filter_map(|(unit, axis)| Some((unit?, axis))) {
            let (owner, expected) = *known.get_or_insert((AXES[axis], unit));
            ensure!(
                unit == expected,
                "{} is in {unit}, but {owner} is in {expected}: convert it",
                AXES[axis]
            );
        }
        Ok(())
    }

    fn recognise(&self, names: &[String]) -> Result<Option<Vec<usize>>> {
        let meanings = meanings(names);
        let naming = |axis: usize| meanings.iter().filter(move |(_, found)| found.axis == axis);
        let surest = |axis: usize| naming(axis).map(|(_, found)| found.sureness).min();
        let Some(levels) = self.axes.iter().map(|&axis| surest(axis)).collect::<Option<Vec<_>>>()
        else {
            return Ok(None);
        };
        let weakest = levels.iter().copied().max();
        if let Some(axis) = (0..3).find(|axis| !self.axes.contains(axis))
            && let Some((column, _)) =
                naming(axis).find(|(_, found)| Some(found.sureness) <= weakest)
        {
            let (name, own) =
                (quoted(names[*column].as_bytes()), self.axes.iter().map(|&a| AXES[a]));
            let own = joined(own, " and ");
            bail!("the column {name} is {}, but the grid is 2D, in {own}; {ADVICE}", AXES[axis]);
        }
        // `x,y,z` outranks an `elevation` beside it. Beside `easting,northing`, `z` does not.
        let rivals = |(&axis, level): (&usize, Sureness)| {
            let limit = weakest.min(Some(Sureness::Word)).max(Some(level));
            naming(axis)
                .filter(|(_, found)| Some(found.sureness) <= limit)
                .map(|(column, _)| *column)
                .collect()
        };
        let matches: Vec<Vec<usize>> = self.axes.iter().zip(levels).map(rivals).collect();
        self.unique(&matches, names).map(Some)
    }

    fn unique(&self, matches: &[Vec<usize>], names: &[String]) -> Result<Vec<usize>> {
        for (columns, &axis) in matches.iter().zip(&self.axes) {
            if let [first, second, ..] = columns[..] {
                let [a, b] =
                    [first, second].map(|c| format!("{} ({})", c + 1, quoted(names[c].as_bytes())));
                bail!("both column {a} and column {b} could be {}; {ADVICE}", AXES[axis]);
            }
        }
        Ok(matches.concat())
    }
}

/// The columns that name a coordinate. `E` and `N` count only together, and `U` only with them.
pub fn meanings(names: &[String]) -> Vec<(usize, Coordinate)> {
    let all =
        names.iter().enumerate().filter_map(|(column, name)| Some((column, coordinate(name)?)));
    let mut all: Vec<_> = all.collect();
    let has_initial =
        |axis| all.iter().any(|(_, c)| (c.axis, c.sureness) == (axis, Sureness::Initial));
    if !(has_initial(0) && has_initial(1)) {
        let is_height = |column: usize| names[column].starts_with(['h', 'H']);
        all.retain(|&(column, found)| found.sureness != Sureness::Initial || is_height(column));
    }
    if all.is_empty() { alike(names) } else { all }
}

/// The columns whose names differ only in an axis's letter, such as `x/L` and `y/L`.
fn alike(names: &[String]) -> Vec<(usize, Coordinate)> {
    let patterns =
        names.iter().enumerate().filter_map(|(column, name)| Some((column, pattern(name)?)));
    let patterns: Vec<_> = patterns.collect();
    let one_axis: HashMap<_, _> = patterns.iter().map(|(_, (axis, rest))| (rest, axis)).collect();
    let varied = patterns.iter().filter(|(_, (axis, rest))| one_axis[rest] != axis);
    let shared: HashSet<_> = varied.map(|(_, (_, rest))| rest).collect();
    // Beside a longitude and a latitude, they are the components of something measured there.
    if shared.is_empty() || names.iter().any(|name| is_angle(name)) {
        return Vec::new();
    }
    let members = patterns.iter().filter(|(_, (_, rest))| shared.contains(rest));
    members
        .map(|&(column, (axis, _))| {
            (column, Coordinate { axis, sureness: Sureness::Word, unit: None })
        })
        .collect()
}

/// The columns that an entry of `--columns` may mean: by its spelling, in any case, or by position.
fn called(entry: &str, names: &[String]) -> Vec<usize> {
    let lower = entry.to_lowercase();
    let position = entry.parse::<usize>().ok().and_then(|position| position.checked_sub(1));
    let tests: [&dyn Fn(&usize) -> bool; 3] = [
        &|&column| names[column] == entry,
        &|&column| names[column].to_lowercase() == lower,
        &|&column| Some(column) == position,
    ];
    let mut matches =
        tests.into_iter().map(|test| (0..names.len()).filter(test).collect::<Vec<_>>());
    matches.find(|columns| !columns.is_empty()).unwrap_or_default()
}
