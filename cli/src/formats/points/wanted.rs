//! What is sought in a table.

use anyhow::{Result, ensure};

use crate::grid::AXES;

/// Each row gives a place, which is a point or a box, and then some values.
#[derive(Clone)]
pub struct Wanted<'a> {
    /// The coordinates that the problem has.
    pub axes: Vec<usize>,
    /// Whether each of them has a low and a high bound.
    pub has_bounds: bool,
    pub values: Vec<Value>,
    /// What the user calls the first columns, or all. The header must give the rest.
    pub columns: Option<&'a [String]>,
    /// The unit of the problem's lengths, if it has one.
    pub unit: Option<&'static str>,
    /// For messages: what a row is, the flag that gave `columns`, and what has the axes and the unit.
    pub noun: &'static str,
    pub flag: &'static str,
    pub owner: &'static str,
}

/// A column that is no length.
#[derive(Clone, Debug)]
pub struct Value {
    pub name: String,
    /// They count only if no column has the name itself.
    pub synonyms: Vec<String>,
}

impl Value {
    pub fn new(name: &str, synonyms: &[&str]) -> Self {
        Self { name: name.into(), synonyms: synonyms.iter().map(|&name| name.into()).collect() }
    }

    /// The component of this vector along an axis.
    pub fn component(&self, axis: usize) -> Self {
        let along = |name: &String| format!("{name}_{}", AXES[axis]);
        Self { name: along(&self.name), synonyms: self.synonyms.iter().map(along).collect() }
    }
}

impl Wanted<'_> {
    pub fn points(axes: &[usize]) -> Self {
        Self {
            axes: axes.to_vec(),
            has_bounds: false,
            values: Vec::new(),
            columns: None,
            unit: None,
            noun: "point",
            flag: "--columns",
            owner: "the grid",
        }
    }

    pub fn prisms(axes: &[usize]) -> Self {
        Self { has_bounds: true, noun: "prism", flag: "--prism-columns", ..Self::points(axes) }
    }

    /// How many numbers give a row's place.
    pub fn lengths(&self) -> usize {
        self.axes.len() << usize::from(self.has_bounds)
    }

    /// How many numbers make a row.
    pub fn width(&self) -> usize {
        self.lengths() + self.values.len()
    }

    /// That of one of a row's numbers.
    pub fn name(&self, index: usize) -> String {
        match index.checked_sub(self.lengths()) {
            Some(value) => self.values[value].name.clone(),
            None if self.has_bounds => {
                format!("{}_{}", AXES[self.axes[index / 2]], ["low", "high"][index % 2])
            }
            None => AXES[self.axes[index]].into(),
        }
    }

    pub fn names(&self) -> Vec<String> {
        (0..self.width()).map(|index| self.name(index)).collect()
    }

    pub fn advice(&self) -> String {
        format!("{} chooses the columns, by name or by position from 1", self.flag)
    }

    /// The columns, if the user gives them all by position.
    pub fn positions(&self) -> Option<Vec<usize>> {
        let entries = self.columns.filter(|entries| entries.len() == self.width())?;
        entries.iter().map(|entry| entry.trim().parse::<usize>().ok()?.checked_sub(1)).collect()
    }

    /// The one unit of a row's lengths. It is an error if they differ from each other or from the problem's.
    pub fn common_unit(
        &self,
        units: impl Iterator<Item = Option<&'static str>>,
    ) -> Result<Option<&'static str>> {
        let mut known = self.unit.map(|unit| (self.owner.to_owned(), unit));
        for (unit, index) in units.zip(0..self.lengths()).filter_map(|(unit, i)| Some((unit?, i))) {
            let name = self.name(index);
            let (owner, expected) = known.get_or_insert((name.clone(), unit));
            ensure!(
                unit == *expected,
                "{name} is in {unit}, but {owner} is in {expected}: convert it"
            );
        }
        Ok(known.map(|(_, unit)| unit))
    }
}
