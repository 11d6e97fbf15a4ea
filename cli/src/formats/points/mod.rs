//! Tables of points or boxes, and of values there, as people and spreadsheets write them.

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
mod wanted;

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use super::{
    Input,
    text::{MAX_LENGTH, Scanner, quoted},
};
use crate::{UsageError, summary::counted};
use body::Body;
pub(super) use names::length_unit;
use rows::{COMMENT_MARKS, Splitter};
pub use table::Table;
pub use wanted::{Value, Wanted};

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
    pub columns: Option<Vec<String>>,
    /// Copy the table's other columns, such as station names, to the end of each row of the output
    #[arg(long, requires = "at")]
    pub keep_columns: bool,
}

/// A table of which only the first lines have been read.
pub struct TableFile {
    name: String,
    scanner: Scanner,
    examined: Vec<Vec<u8>>,
    has_bom: bool,
    max_idle: usize,
}

impl TableFile {
    pub fn open(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let file = Input::open(path).and_then(Self::new).with_context(|| name.clone())?;
        Ok(Self { name, ..file })
    }

    pub(super) fn new(input: Input) -> Result<Self> {
        const OLD_WORKBOOK: &[u8] = b"\xd0\xcf\x11\xe0";
        let start = input.start();
        ensure!(
            !start.starts_with(b"PK\x03\x04") && !start.starts_with(OLD_WORKBOOK),
            "this is a workbook: save it as CSV"
        );
        ensure!(!start.starts_with(super::npy::MAGIC), "a table must be text, such as CSV");
        let has_bom = input.has_bom;
        let max_idle = if input.size.streamed { MAX_IDLE_LINES } else { usize::MAX };
        let mut scanner = Scanner::new(input);
        let examined = first_lines(&mut scanner)?;
        Ok(Self { name: String::new(), scanner, examined, has_bom, max_idle })
    }

    /// What `wanted` gives for the axes that the table has: all three, unless the header or the number
    /// of columns that the user chose shows a plane.
    pub fn with_own_axes<'a>(&self, wanted: impl Fn(&[usize]) -> Wanted<'a>) -> Wanted<'a> {
        let fits = |wanted: &Wanted<'_>| match wanted.columns {
            Some(entries) => entries.len() == wanted.width(),
            None => self.header(wanted).is_ok_and(|names| names.is_some()),
        };
        let all: [&[usize]; 4] = [&[0, 1, 2], &[0, 1], &[0, 2], &[1, 2]];
        all.into_iter().map(&wanted).find(fits).unwrap_or_else(|| wanted(all[0]))
    }

    /// Which of the wanted values the header or the user names.
    pub fn offers(&self, wanted: &Wanted<'_>) -> Result<Vec<bool>> {
        check_count(wanted)?;
        if wanted.columns.is_some_and(|entries| entries.len() == wanted.width()) {
            return Ok(vec![true; wanted.values.len()]);
        }
        let names = self.header(wanted).with_context(|| self.name.clone())?.unwrap_or_default();
        Ok(wanted.values.iter().map(|value| !value.columns(&names).is_empty()).collect())
    }

    /// The names in a header that gives a row's place, whatever else it lacks.
    fn header(&self, wanted: &Wanted<'_>) -> Result<Option<Vec<String>>> {
        let columns = wanted.columns.map(|entries| &entries[..wanted.lengths()]);
        let place = &Wanted { values: Vec::new(), columns, ..wanted.clone() };
        Ok(layout::find(&self.examined, place)?.texts())
    }

    /// `keep` holds on to the other columns, for the table of results. Only a list of boxes may be empty.
    pub fn read(mut self, wanted: &Wanted<'_>, keep: bool) -> Result<Table> {
        check_count(wanted)?;
        let mut table = self.decode(wanted, keep).with_context(|| self.name.clone())?;
        table.file = self.name;
        Ok(table)
    }

    pub(super) fn decode(&mut self, wanted: &Wanted<'_>, keep: bool) -> Result<Table> {
        let Self { scanner, examined, has_bom, max_idle, .. } = self;
        let layout = &layout::find(examined, wanted)?;
        let mut table = Table::new(layout, wanted, *has_bom);

        let (width, noun) = (wanted.width(), wanted.noun);
        let (mut splitter, mut body) =
            (Splitter::new(layout.separator, width), Body::new(layout, wanted));
        let mut used_lines = layout.header_lines;
        let (mut lines, mut last_new, mut like_comment) = (0, 0, None);
        while let Some(line) = match examined.get(lines) {
            Some(line) => Some(&line[..]),
            None => next_line(scanner, lines)?,
        } {
            ensure!(
                lines < examined.len() || table.rows() > 0,
                "no {noun} in the first {lines} lines, which is the limit for titles and comments"
            );
            lines += 1;
            ensure!(
                lines - last_new <= *max_idle,
                "line {lines}: the lines that give no new {noun} exceed the limit of 2^20 in a row \
                 for a gzip stream or a pipe"
            );
            let Some(row) = splitter.feed(line, lines)?.filter(|row| row.line > layout.preamble)
            else {
                continue;
            };
            let number = table.rows() + 1;
            let place = || match wanted.has_bounds {
                true => format!("line {} (row {number} of the {noun}s)", row.line),
                false => format!("line {}", row.line),
            };
            if !body.read(row, &mut table).with_context(place)? {
                continue;
            }
            table.finish_row(layout, row, keep)?;
            let mut latest = table.coordinates.rchunks(wanted.lengths());
            if latest.next() != latest.next() {
                last_new = lines;
            }
            like_comment = like_comment.or(row.marked.then_some(row.line));
            used_lines += row.last_line - row.line + 1;
            scanner.found_values(row.cells.iter().filter(|cell| !cell.is_empty()).count());
        }
        splitter.finish()?;
        table.notes.extend(body.marks.check(layout.separator)?);
        if table.rows() == 0 && !(wanted.has_bounds && layout.names.is_some()) {
            let last = examined.iter().rposition(|line| !line.trim_ascii().is_empty());
            let last = last.with_context(|| format!("the file holds no {noun}s"))?;
            let text = quoted(&examined[last]);
            bail!("no {noun}s: line {}, {text}, is not {width} numbers", last + 1);
        }
        table.skipped_lines = lines - used_lines;
        table.notes.extend(like_comment.map(|line| {
            format!("rows like that on line {line} are read as {noun}s, and not as comments")
        }));
        Ok(table)
    }
}

/// The user chooses the columns of the place, or all.
fn check_count(wanted: &Wanted<'_>) -> Result<()> {
    let Wanted { flag, owner, axes, columns, .. } = wanted;
    match columns.map(<[_]>::len) {
        Some(count) if count != wanted.lengths() && count != wanted.width() => {
            let (count, dim, names) =
                (counted(count, "column"), axes.len(), wanted.names().join(","));
            bail!(UsageError(format!(
                "{flag} has {count}, but {owner} is {dim}D and needs {names}"
            )))
        }
        _ => Ok(()),
    }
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
