//! The choice among named columns.

use std::collections::{HashMap, HashSet};

use anyhow::{Result, bail};

use super::{
    cell::stands_for_number,
    names::{Coordinate, Side, Sureness, bound, coordinate, is_angle, likeness, pattern},
    wanted::{Value, Wanted},
};
use crate::{formats::text::quoted, grid::AXES, summary::joined};

impl Wanted<'_> {
    /// The column of each number, if the names give them all. It is an error if they give them
    /// all in more than one way.
    pub(super) fn find(&self, names: &[String]) -> Result<Option<Vec<usize>>> {
        if let Some(columns) = self.positions() {
            let is_name = |name: &String| !name.is_empty() && !stands_for_number(name);
            return Ok(columns
                .iter()
                .all(|&c| names.get(c).is_some_and(is_name))
                .then_some(columns));
        }
        let matches = self.matches(names);
        if matches.iter().any(Vec::is_empty) {
            return Ok(None);
        }
        if let Some((axis, column)) = self.third_axis(names) {
            let (name, owner) = (quoted(names[column].as_bytes()), self.owner);
            let own = joined(self.axes.iter().map(|&axis| AXES[axis]), " and ");
            let (axis, advice) = (AXES[axis], self.advice());
            bail!("the column {name} is {axis}, but {owner} is 2D, in {own}; {advice}");
        }
        for (index, columns) in matches.iter().enumerate() {
            if let [first, second, ..] = columns[..] {
                let [a, b] =
                    [first, second].map(|c| format!("{} ({})", c + 1, quoted(names[c].as_bytes())));
                let (name, advice) = (self.name(index), self.advice());
                bail!("both column {a} and column {b} could be {name}; {advice}");
            }
        }
        Ok(Some(matches.concat()))
    }

    /// Says which columns the names lack.
    pub(super) fn lack(&self, names: &[String]) -> String {
        const LISTED: usize = 12;
        let more = if names.len() > LISTED { ", ..." } else { "" };
        let list =
            joined(names.iter().take(LISTED).map(|name| quoted(name.as_bytes())), ", ") + more;
        let matches = self.matches(names);
        let lacking = Vec::from_iter((0..self.width()).filter(|&index| matches[index].is_empty()));
        if let Some(entry) = lacking.first().and_then(|&index| self.columns?.get(index)) {
            return format!("there is no column {} among {list}", quoted(entry.as_bytes()));
        }
        let lacking = joined(lacking.into_iter().map(|index| self.name(index)), " or ");
        format!("no column is {lacking} among {list}; {}", self.advice())
    }

    /// The unit that the name of a length gives.
    pub(super) fn unit_in(&self, name: &str) -> Option<&'static str> {
        if self.has_bounds { bound(name)?.0.unit } else { coordinate(name)?.unit }
    }

    /// The columns that each number may come from.
    fn matches(&self, names: &[String]) -> Vec<Vec<usize>> {
        let mut matches = match self.columns {
            Some(entries) => entries.iter().map(|entry| called(entry.trim(), names)).collect(),
            None if self.has_bounds => self.bounds(names),
            None => self.coordinates(names),
        };
        let named = self.values.iter().skip(matches.len() - self.lengths());
        matches.extend(named.map(|value| value.columns(names)));
        matches
    }

    fn coordinates(&self, names: &[String]) -> Vec<Vec<usize>> {
        let meanings = meanings(names);
        let weakest = self.weakest(&meanings);
        // `x,y,z` outranks an `elevation` beside it. Beside `easting,northing`, `z` does not.
        let rivals = |&axis: &usize| {
            let limit = weakest.min(Some(Sureness::Word)).max(surest(&meanings, axis));
            let fits = |found: &Coordinate| found.axis == axis && Some(found.sureness) <= limit;
            meanings.iter().filter(|(_, found)| fits(found)).map(|(column, _)| *column).collect()
        };
        self.axes.iter().map(rivals).collect()
    }

    /// How surely the least sure coordinate is named.
    fn weakest(&self, meanings: &[(usize, Coordinate)]) -> Option<Sureness> {
        self.axes.iter().filter_map(|&axis| surest(meanings, axis)).max()
    }

    fn bounds(&self, names: &[String]) -> Vec<Vec<usize>> {
        let found = Vec::from_iter(names.iter().map(|name| bound(name)));
        let side =
            |column: usize, axis| found[column].filter(|own| own.0.axis == axis).map(|b| b.1);
        let pair = |&axis: &usize| {
            let from_zero = (0..names.len()).any(|column| side(column, axis) == Some(Side::Zero));
            let is_high = |side| side == Side::High || (side == Side::One && from_zero);
            [false, true].map(|high| {
                (0..names.len()).filter(|&c| side(c, axis).map(is_high) == Some(high)).collect()
            })
        };
        self.axes.iter().flat_map(pair).collect()
    }

    /// The axis that a planar problem lacks and a column that names it, unless the user chose.
    fn third_axis(&self, names: &[String]) -> Option<(usize, usize)> {
        let axis = (0..3).find(|axis| self.columns.is_none() && !self.axes.contains(axis))?;
        if self.has_bounds {
            let is_bound = |name: &String| bound(name).is_some_and(|(own, _)| own.axis == axis);
            return Some((axis, names.iter().position(is_bound)?));
        }
        let meanings = meanings(names);
        let weakest = self.weakest(&meanings);
        let is_sure = |found: &Coordinate| found.axis == axis && Some(found.sureness) <= weakest;
        meanings.iter().find(|(_, found)| is_sure(found)).map(|&(column, _)| (axis, column))
    }
}

impl Value {
    /// The columns whose names are most like its own.
    pub(super) fn columns(&self, names: &[String]) -> Vec<usize> {
        let rank = |name: &String| {
            let synonyms = self.synonyms.iter().filter_map(|synonym| likeness(name, synonym));
            likeness(name, &self.name).map(|how| (0, how)).or(synonyms.min().map(|how| (1, how)))
        };
        let ranks = Vec::from_iter(names.iter().map(rank));
        let best = ranks.iter().flatten().min().copied();
        (0..names.len()).filter(|&column| best.is_some() && ranks[column] == best).collect()
    }
}

fn surest(meanings: &[(usize, Coordinate)], axis: usize) -> Option<Sureness> {
    meanings.iter().filter(|(_, found)| found.axis == axis).map(|(_, found)| found.sureness).min()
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
