//! Tables of points as people and spreadsheets write them, and the table of results.

mod body;
mod cell;
mod columns;
mod header;
mod kept;
mod layout;
mod names;
mod rows;
mod sample;

use std::{fmt::Write as _, io::Write, path::Path};

use anyhow::{Context, Result, bail, ensure};
use csv::{QuoteStyle, WriterBuilder};

use super::{
    Input,
    text::{MAX_LENGTH, Scanner, quoted},
};
use crate::{
    UsageError,
    grid::{AXES, Density},
    memory,
    summary::{Summary, counted, joined},
};
use body::Body;
pub(super) use columns::Wanted;
use kept::Kept;
use rows::{Row, Splitter};

/// The most lines, and the most that are not comments, from which the layout is found.
const EXAMINED: [usize; 2] = [1 << 16, 1000];
/// The most lines in a row of a gzip stream or a pipe that may give no new point. It allows for all
/// the empty rows of a spreadsheet.
const MAX_IDLE_LINES: usize = 1 << 20;

/// The flags that say how to read the table for `--at`.
#[derive(clap::Args)]
#[command(next_help_heading = "Points")]
pub struct TableRequest {
    /// The columns of the coordinates, by name or by position from 1 [default: as the header says]
    #[arg(long, value_name = "X,Y,Z", value_delimiter = ',', requires = "at")]
    #[arg(action = clap::ArgAction::Set)]
    columns: Option<Vec<String>>,
    /// Copy the table's other columns, such as station names, to the end of each row of the output
    #[arg(long, requires = "at")]
    keep_columns: bool,
}

#[derive(Debug, Default)]
pub struct Table {
    /// One point after another.
    pub coordinates: Vec<f64>,
    /// The coordinates that a point has, the columns that they came from, and their names there.
    axes: Vec<usize>,
    columns: Vec<usize>,
    names: Option<Vec<String>>,
    kept: Kept,
    /// Whether the file had a byte-order mark.
    has_bom: bool,
    skipped_lines: usize,
    notes: Vec<String>,
}

pub fn read(path: &Path, density: &Density, request: &TableRequest) -> Result<Table> {
    let axes = density.grid.live_axes().collect();
    let unit = density.labels.unit.map(|_| "bohr");
    let wanted = &Wanted { axes, columns: request.columns.as_deref(), unit };
    if let Some(count) = wanted.columns.map(<[_]>::len).filter(|&count| count != wanted.dim()) {
        let count = counted(count, "column");
        bail!(UsageError(format!("--columns has {count}, but the grid is {}D", wanted.dim())));
    }
    Input::open(path)
        .and_then(|input| decode(input, wanted, request.keep_columns))
        .with_context(|| path.display().to_string())
}

pub(super) fn decode(input: Input, wanted: &Wanted<'_>, keep: bool) -> Result<Table> {
    const OLD_WORKBOOK: &[u8] = b"\xd0\xcf\x11\xe0";
    let start = input.start();
    ensure!(
        !start.starts_with(b"PK\x03\x04") && !start.starts_with(OLD_WORKBOOK),
        "this is a workbook: save it as CSV"
    );
    ensure!(!start.starts_with(super::npy::MAGIC), "points must be text, such as CSV");
    let mut table = Table { axes: wanted.axes.clone(), has_bom: input.has_bom, ..Table::default() };
    let max_idle = if input.size.streamed { MAX_IDLE_LINES } else { usize::MAX };
    let mut scanner = Scanner::new(input);
    let examined = first_lines(&mut scanner)?;
    let layout = &layout::find(&examined, wanted)?;
    let name = |names: &[Vec<u8>], column: usize| cell::plain(&names[column]).into_owned();
    table.names =
        layout.names.as_ref().map(|names| layout.columns.iter().map(|&c| name(names, c)).collect());
    table.columns.clone_from(&layout.columns);

    let dim = wanted.dim();
    let (mut splitter, mut body) =
        (Splitter::new(layout.separator, dim), Body::new(layout, wanted));
    let mut used_lines = layout.header_lines;
    let (mut lines, mut last_new, mut like_comment) = (0, 0, None);
    while let Some(line) = match examined.get(lines) {
        Some(line) => Some(&line[..]),
        None => next_line(&mut scanner, lines)?,
    } {
        ensure!(
            lines < examined.len() || !table.coordinates.is_empty(),
            "no point in the first {lines} lines, which is the limit for titles and comments"
        );
        lines += 1;
        ensure!(
            lines - last_new <= max_idle,
            "line {lines}: the lines that give no new point exceed the limit of 2^20 in a row for a gzip stream or a pipe"
        );
        let Some(row) = splitter.feed(line, lines)?.filter(|row| row.line > layout.preamble) else {
            continue;
        };
        memory::reserve(&mut table.coordinates, dim, "this table")?;
        if !body.read(row, &mut table.coordinates).with_context(|| format!("line {}", row.line))? {
            continue;
        }
        if keep {
            table.keep(layout, row);
        }
        let mut latest = table.coordinates.rchunks(dim);
        if latest.next() != latest.next() {
            last_new = lines;
        }
        like_comment = like_comment.or(row.marked.then_some(row.line));
        used_lines += row.last_line - row.line + 1;
        scanner.found_values(row.cells.iter().filter(|cell| !cell.is_empty()).count());
    }
    splitter.finish()?;
    table.notes.extend(body.marks.check(layout.separator)?);
    if table.coordinates.is_empty() {
        let last = examined.iter().rposition(|line| !line.trim_ascii().is_empty());
        let last = last.context("the file holds no points")?;
        bail!("no points: line {}, {}, is not {dim} numbers", last + 1, quoted(&examined[last]));
    }
    table.skipped_lines = lines - used_lines;
    table.notes.extend(like_comment.map(|line| {
        format!("rows that start like a comment but have a point's columns are read as points, as on line {line}")
    }));
    Ok(table)
}

fn next_line(scanner: &mut Scanner, done: usize) -> Result<Option<&[u8]>> {
    scanner.line().with_context(|| format!("line {}", done + 1))
}

fn first_lines(scanner: &mut Scanner) -> Result<Vec<Vec<u8>>> {
    let (mut lines, mut telling, mut bytes) = (Vec::new(), 0, 0);
    while lines.len() < EXAMINED[0] && telling < EXAMINED[1] && bytes < MAX_LENGTH {
        let Some(line) = next_line(scanner, lines.len())? else { break };
        telling += usize::from(line.trim_ascii().first().is_some_and(|&first| first != b'#'));
        bytes += line.len();
        lines.push(line.to_vec());
    }
    Ok(lines)
}

impl Table {
    fn keep(&mut self, layout: &layout::Layout, row: &Row) {
        if self.coordinates.len() == self.axes.len() {
            self.kept = Kept::new(layout, row, &self.result_names());
        }
        self.kept.push(row);
    }

    fn result_names(&self) -> Vec<String> {
        let named = |prefix| self.axes.iter().map(move |&axis| format!("{prefix}{}", AXES[axis]));
        named("").chain(["u".to_owned()]).chain(named("du_d")).collect()
    }

    /// Writes each point with its potential and gradient, in digits that read back exactly.
    pub fn write(&self, out: &mut dyn Write, values: &[f64], gradients: &[f64]) -> Result<()> {
        // Some spreadsheets know UTF-8 only by this mark.
        if self.has_bom && !self.kept.is_ascii() {
            write!(out, "\u{feff}")?;
        }
        let names = self.kept.names();
        write!(
            out,
            "{}{}",
            self.result_names().join(","),
            if names.is_empty() { '\n' } else { ',' }
        )?;
        let mut rows = WriterBuilder::new()
            .flexible(true)
            .quote_style(QuoteStyle::NonNumeric)
            .from_writer(out);
        if !names.is_empty() {
            rows.write_record(names)?;
        }
        let (dim, mut digits) = (self.axes.len(), String::new());
        let results = values.iter().zip(gradients.chunks(dim));
        for (index, (point, (value, gradient))) in
            self.coordinates.chunks(dim).zip(results).enumerate()
        {
            for number in point.iter().chain([value]).chain(gradient) {
                digits.clear();
                write!(digits, "{number:?}")?;
                rows.write_field(&digits)?;
            }
            rows.write_record(self.kept.row(index))?;
        }
        Ok(rows.flush()?)
    }

    /// Says how the table was read.
    pub fn summarise(&self, summary: &mut Summary) {
        let source = |(i, (&axis, column)): (usize, (&usize, &usize))| {
            let name = self.names.as_ref().map(|names| format!(" {}", quoted(names[i].as_bytes())));
            format!("{} from column {}{}", AXES[axis], column + 1, name.unwrap_or_default())
        };
        let sources = joined(self.axes.iter().zip(&self.columns).enumerate().map(source), ", ");
        summary
            .line("table", format!("{sources}; {} skipped", counted(self.skipped_lines, "line")));
        summary.entry("columns", self.columns.iter().map(|column| column + 1).collect::<Vec<_>>());
        summary.entry("column_names", self.names.clone());
        summary.entry("skipped_lines", self.skipped_lines);
        self.notes.iter().for_each(|note| summary.note(note.clone()));
        if self.kept.defused > 0 {
            let cells = counted(self.kept.defused, "cell");
            summary
                .note(format!("put ' before {cells} that a spreadsheet would take for a formula"));
        }
        if self.names.is_none()
            && self.coordinates.iter().zip(&self.columns).all(|(&x, &column)| x == column as f64)
        {
            let advice = "if these are the columns' names, as pandas writes them, remove them";
            summary.note(format!(
                "the first row, {}, is read as a point; {advice}",
                joined(&self.columns, ", ")
            ));
        }
    }
}
