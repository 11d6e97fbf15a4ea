//! From the lines of a table to rows of cells.

use std::borrow::Cow;

use anyhow::{Result, bail, ensure};
use csv::ByteRecord;
use csv_core::{ReadFieldResult, Reader, ReaderBuilder};

use super::cell::{decoded, number, plain, stands_for_number};
use crate::formats::text::MAX_LENGTH;

/// In order of preference. A space stands for any run of white space.
const SEPARATORS: [u8; 5] = *b";\t|, ";
pub const COMMENT_MARKS: [char; 4] = ['#', '%', '!', '/'];

/// The separators that are worth trying, from the preferred one.
pub fn separators_in(lines: &[impl AsRef<[u8]>]) -> impl DoubleEndedIterator<Item = u8> {
    let occurs = |separator: &u8| lines.iter().any(|line| line.as_ref().contains(separator));
    SEPARATORS.into_iter().filter(move |separator| *separator == b' ' || occurs(separator))
}

pub fn is_any_separator(c: char) -> bool {
    c.is_whitespace() || u8::try_from(c).is_ok_and(|byte| SEPARATORS.contains(&byte))
}

#[derive(Clone, Default)]
pub struct Row {
    /// The numbers of its first and last line, which differ if a quoted cell holds a line break.
    pub line: usize,
    pub last_line: usize,
    /// Its first line.
    pub raw: Vec<u8>,
    /// The cells as the file has them, less their quotes.
    pub cells: ByteRecord,
    /// The number of cells without the empty ones at the end.
    pub width: usize,
    /// Whether it starts with a comment's mark, as some labels and a spreadsheet's errors do too.
    pub marked: bool,
}

impl Row {
    pub fn text(&self, column: usize) -> Cow<'_, str> {
        plain(self.cells.get(column).unwrap_or_default())
    }

    pub fn texts(&self) -> impl Iterator<Item = Cow<'_, str>> {
        (0..self.width).map(|column| self.text(column))
    }

    /// The number of empty cells at its start.
    pub fn margin(&self) -> usize {
        self.texts().take_while(|cell| cell.is_empty()).count()
    }

    /// How many of these cells are numbers, or stand where one was meant to.
    pub fn stand_ins(&self, columns: impl IntoIterator<Item = usize>) -> usize {
        columns.into_iter().filter(|&column| stands_for_number(&self.text(column))).count()
    }
}

pub struct Splitter {
    separator: u8,
    /// How many numbers are wanted of a row.
    width: usize,
    reader: Reader,
    row: Row,
    /// The cell that is being read, and how much of this buffer it fills.
    cell: Vec<u8>,
    filled: usize,
    /// The length of the row so far, while a quote is open, and else 0.
    open: usize,
}

impl Splitter {
    pub fn new(separator: u8, width: usize) -> Self {
        let reader = ReaderBuilder::new().delimiter(separator).build();
        Self { separator, width, reader, row: Row::default(), cell: Vec::new(), filled: 0, open: 0 }
    }

    /// Takes the next line, and gives the row that it completes unless that is blank.
    pub fn feed(&mut self, line: &[u8], number: usize) -> Result<Option<&Row>> {
        if self.open == 0 {
            if line.trim_ascii().is_empty() {
                return Ok(None);
            }
            self.row.cells.clear();
            line.clone_into(&mut self.row.raw);
            (self.row.line, self.filled) = (number, 0);
        }
        self.row.last_line = number;
        let text = self.with_plain_blanks(line);
        if self.open == 0 && !text.contains(&b'"') {
            self.split_unquoted(&text);
        } else if !self.split_quoted(&text) {
            // A quote in a comment opens nothing.
            let is_comment = || {
                let text = plain(line);
                text.starts_with(COMMENT_MARKS)
                    && text.trim_start_matches(COMMENT_MARKS).starts_with(' ')
            };
            if self.open > 0 || !is_comment() {
                self.open += line.len() + 1;
                ensure!(
                    self.open <= MAX_LENGTH,
                    "{} within the limit of {} MiB",
                    self.unclosed(),
                    MAX_LENGTH >> 20
                );
                return Ok(None);
            }
            self.row.cells.push_field(&self.cell[..self.filled]);
        }
        if std::mem::take(&mut self.open) > 0 {
            self.check_long_cells()?;
        }
        let row = &mut self.row;
        row.width = (0..row.cells.len())
            .rfind(|&column| !row.text(column).is_empty())
            .map_or(0, |last| last + 1);
        row.marked = row.text(0).starts_with(COMMENT_MARKS);
        let is_blank = row.texts().all(|cell| cell.chars().all(is_any_separator));
        Ok((!is_blank).then_some(row))
    }

    /// Refuses a table that ends inside quotes.
    pub fn finish(&self) -> Result<()> {
        ensure!(self.open == 0, self.unclosed());
        Ok(())
    }

    /// Splits one line on its own.
    pub fn split_line(&mut self, line: &[u8]) -> Option<&Row> {
        self.open = 0;
        self.feed(line, 0).ok().flatten()
    }

    fn unclosed(&self) -> String {
        format!("line {}: a quote is not closed", self.row.line)
    }

    fn with_plain_blanks<'a>(&self, line: &'a [u8]) -> Cow<'a, [u8]> {
        if self.separator != b' ' || line.iter().all(|byte| matches!(byte, b' '..=b'~')) {
            return line.into();
        }
        let is_blank = |&byte: &u8| byte.is_ascii_whitespace() || byte == 0xa0;
        match str::from_utf8(line) {
            Ok(text) => text.replace(char::is_whitespace, " ").into_bytes().into(),
            Err(_) => line.iter().map(|byte| if is_blank(byte) { b' ' } else { *byte }).collect(),
        }
    }

    /// The usual row needs no state, which is several times as fast.
    fn split_unquoted(&mut self, text: &[u8]) {
        for cell in text.split(|&byte| byte == self.separator) {
            let blanks = cell.iter().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
            if self.separator != b' ' || !cell.is_empty() {
                self.row.cells.push_field(&cell[blanks..]);
            }
        }
        if self.separator == b' ' && text.ends_with(b" ") {
            self.row.cells.push_field(b"");
        }
    }

    /// Says whether the row ends with this line.
    fn split_quoted(&mut self, line: &[u8]) -> bool {
        if self.open == 0 {
            self.reader.reset();
        }
        self.split(line) || self.split(b"\n")
    }

    /// Adds the cells that end in the text, and says whether the row has ended.
    fn split(&mut self, mut text: &[u8]) -> bool {
        self.cell.resize(self.cell.len().max(self.filled + text.len() + 1), 0);
        loop {
            // After a blank, a quote would not count as the start of the cell.
            while let [blank @ (b' ' | b'\t'), rest @ ..] = text
                && self.filled == 0
                && (*blank == b' ' || self.separator != b'\t')
            {
                text = rest;
            }
            if text.is_empty() {
                return false;
            }
            let (result, read, written) =
                self.reader.read_field(text, &mut self.cell[self.filled..]);
            (text, self.filled) = (&text[read..], self.filled + written);
            let ReadFieldResult::Field { record_end } = result else { return false };
            self.row.cells.push_field(&self.cell[..std::mem::take(&mut self.filled)]);
            if record_end {
                return true;
            }
        }
    }

    /// Two stray quotes, such as ditto marks, would hide the rows between them in one cell.
    fn check_long_cells(&self) -> Result<()> {
        let splits = |c: char| c == '\n' || c == char::from(self.separator);
        for cell in self.row.cells.iter().filter(|cell| cell.contains(&b'\n')).map(decoded) {
            if cell.split(splits).filter(|part| number(part.trim()).is_some()).count() >= self.width
            {
                let Row { line, last_line, .. } = self.row;
                bail!(
                    "line {line}: a quote runs on to line {last_line}, over numbers that may be rows"
                );
            }
        }
        Ok(())
    }
}
