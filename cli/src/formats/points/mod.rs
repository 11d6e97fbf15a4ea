//! Tables of points as people and spreadsheets write them.

mod body;
mod cell;
mod columns;
mod header;
mod kept;
mod layout;
mod names;
mod rows;
mod sample;
mod table;

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use super::{
    Input,
    text::{MAX_LENGTH, Scanner, quoted},
};
use crate::{UsageError, grid::Density, memory, summary::counted};
use body::Body;
pub(super) use columns::Wanted;
pub(super) use names::length_unit;
use rows::{COMMENT_MARKS, Splitter};
pub use table::Table;

/// The most lines from which the layout is found, and the most of them that are not comments.
const EXAMINED_LINES: usize = 1 << 16;
const EXAMINED_ROWS: usize = 1000;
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

/// `results` names the columns that will follow the coordinates.
pub fn read(
    path: &Path,
    density: &Density,
    request: &TableRequest,
    results: &[String],
) -> Result<Table> {
    let axes = density.grid.live_axes().collect();
    let unit = density.labels.lengths.map(crate::grid::Unit::name).or(density.labels.unit);
    let wanted = &Wanted { axes, columns: request.columns.as_deref(), unit };
    if let Some(count) = wanted.columns.map(<[_]>::len).filter(|&count| count != wanted.dim()) {
        let count = counted(count, "column");
        bail!(UsageError(format!("--columns has {count}, but the grid is {}D", wanted.dim())));
    }
    Input::open(path)
        .and_then(|input| decode(input, wanted, results, request.keep_columns))
        .with_context(|| path.display().to_string())
}

pub(super) fn decode(
    input: Input,
    wanted: &Wanted<'_>,
    results: &[String],
    keep: bool,
) -> Result<Table> {
    const OLD_WORKBOOK: &[u8] = b"\xd0\xcf\x11\xe0";
    let start = input.start();
    ensure!(
        !start.starts_with(b"PK\x03\x04") && !start.starts_with(OLD_WORKBOOK),
        "this is a workbook: save it as CSV"
    );
    ensure!(!start.starts_with(super::npy::MAGIC), "points must be text, such as CSV");
    let has_bom = input.has_bom;
    let max_idle = if input.size.streamed { MAX_IDLE_LINES } else { usize::MAX };
    let mut scanner = Scanner::new(input);
    let examined = first_lines(&mut scanner)?;
    let layout = &layout::find(&examined, wanted)?;
    let mut table = Table::new(layout, &wanted.axes, results, has_bom);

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
            "line {lines}: the lines that give no new point exceed the limit of 2^20 in a row \
             for a gzip stream or a pipe"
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
        format!("rows like that on line {line} are read as points, and not as comments")
    }));
    Ok(table)
}

fn next_line(scanner: &mut Scanner, done: usize) -> Result<Option<&[u8]>> {
    scanner.line().with_context(|| format!("line {}", done + 1))
}

fn first_lines(scanner: &mut Scanner) -> Result<Vec<Vec<u8>>> {
    let (mut lines, mut rows, mut bytes) = (Vec::new(), 0, 0);
    while lines.len() < EXAMINED_LINES && rows < EXAMINED_ROWS && bytes < MAX_LENGTH {
        let Some(line) = next_line(scanner, lines.len())? else { break };
        let text = cell::plain(line);
        rows += usize::from(!text.is_empty() && !text.starts_with(COMMENT_MARKS));
        bytes += line.len();
        lines.push(line.to_vec());
    }
    Ok(lines)
}
