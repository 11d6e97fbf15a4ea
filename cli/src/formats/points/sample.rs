//! A table's first rows under one separator, and which of them look like points.

use super::{
    cell::{number, plain},
    rows::{Row, Splitter, is_any_separator},
    wanted::Wanted,
};

pub struct Sample<'a> {
    pub wanted: &'a Wanted<'a>,
    pub separator: u8,
    pub rows: Vec<Row>,
    /// How many cells of each are numbers, and how many are other text.
    pub counts: Vec<(usize, usize)>,
    /// What is wrong with their quotes.
    pub fault: Option<anyhow::Error>,
}

impl<'a> Sample<'a> {
    pub fn new(lines: &[Vec<u8>], separator: u8, wanted: &'a Wanted<'a>) -> Self {
        let mut splitter = Splitter::new(separator, wanted.width());
        let (mut rows, mut fault) = (Vec::new(), None);
        for (line, number) in lines.iter().zip(1..) {
            match splitter.feed(line, number) {
                Ok(row) => rows.extend(row.cloned()),
                Err(error) => fault = fault.or(Some(error)),
            }
        }
        let census = |row: &Row| {
            let numbers = row.texts().filter(|cell| number(cell).is_some()).count();
            (numbers, row.texts().filter(|cell| !cell.is_empty()).count() - numbers)
        };
        Self { wanted, separator, counts: rows.iter().map(census).collect(), rows, fault }
    }

    /// The first row from this one on that has the numbers for a point, if possible without a
    /// comment's mark.
    pub fn first_point(&self, from: usize) -> Option<&Row> {
        let rows = || self.rows[from..].iter().zip(&self.counts[from..]);
        let points = || rows().filter(|(_, n)| n.0 >= self.wanted.width()).map(|(row, _)| row);
        points().find(|row| !row.marked).or_else(|| points().next())
    }

    /// Whether a row with no header above it is a point, perhaps with a mistake, and not a title.
    pub fn may_be_point(&self, index: usize) -> bool {
        let (row, width) = (&self.rows[index], self.wanted.width());
        let is_rule = row.raw.len() > 3 && row.raw.iter().all(|byte| b"-=*".contains(byte));
        if row.marked || is_rule {
            return false;
        }
        // The mistake may be its separator.
        let line = plain(&row.raw);
        let words = line.split(|c| is_any_separator(c) || c == '"').filter(|word| !word.is_empty());
        let numeric: Vec<bool> = words.map(|word| number(word).is_some()).collect();
        let numbers = numeric.iter().filter(|&&is_number| is_number).count();
        let stand_ins = row.stand_ins(0..row.width);
        let filled = row.texts().filter(|cell| !cell.is_empty()).count();
        let is_like_next =
            || self.first_point(index + 1).is_none_or(|next| next.width == row.width);
        2 * numbers > numeric.len()
            || numeric.windows(width).any(|window| !window.contains(&false))
            || (self.counts[index].0 >= width && is_like_next())
            || (stand_ins > 0 && filled == width)
            || (stand_ins == filled && (filled > 1 || numeric.len() == 1))
            || self.wanted.positions().is_some_and(|columns| row.stand_ins(columns) > 0)
    }
}
