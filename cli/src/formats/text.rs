//! Lines and numbers in text that need not be UTF-8.

use std::io::BufRead;

use anyhow::{Context, Error, Result, anyhow, bail, ensure};

use super::input::{Input, MAX_BYTES_PER_VALUE};
use crate::summary::printable;

/// The longest line of a header or table, and the longest run of characters without a space.
pub const MAX_LENGTH: usize = 1 << 20;

pub const MAX_ATOMS: i64 = 1 << 20;

/// A piece of a file, fit for a message.
pub fn quoted(bytes: &[u8]) -> String {
    const SHOWN: usize = 40;
    let text = printable(&String::from_utf8_lossy(&bytes[..bytes.len().min(SHOWN)]));
    format!("\"{text}{}\"", if bytes.len() > SHOWN { "..." } else { "" })
}

/// Splits off the number at the start of a word, as C or Fortran prints it. Fortran writes `1.2D-03`
/// and `0.33004-101`, and in fixed columns a sign can touch the number before it.
pub fn split_number(word: &[u8]) -> Option<(f64, &[u8])> {
    let parse = |bytes: &[u8]| str::from_utf8(bytes).ok()?.parse::<f64>().ok();
    let is_sign = |at: usize| matches!(word.get(at), Some(b'+' | b'-'));
    let skip = |from: usize, allowed: fn(&u8) -> bool| {
        from + word[from..].iter().take_while(|&byte| allowed(byte)).count()
    };
    let mantissa = skip(usize::from(is_sign(0)), |&byte| byte.is_ascii_digit() || byte == b'.');
    let lettered = matches!(word.get(mantissa), Some(b'e' | b'E' | b'd' | b'D'));
    let exponent = mantissa + usize::from(lettered);
    let end = skip(exponent + usize::from(is_sign(exponent)), u8::is_ascii_digit);
    let bare = end == mantissa + 4 && word[..mantissa].contains(&b'.');
    let (value, end) = if lettered && word[mantissa].eq_ignore_ascii_case(&b'e') {
        (parse(&word[..end])?, end)
    } else if lettered || (bare && word.get(end) != Some(&b'.')) {
        (parse(&[&word[..mantissa], b"e", &word[exponent..end]].concat())?, end)
    } else {
        (parse(&word[..mantissa])?, mantissa)
    };
    (end == word.len() || is_sign(end)).then_some((value, &word[end..]))
}

/// NaN or infinity, as C, Fortran, Python and Microsoft's libraries print them.
fn not_finite(word: &[u8]) -> Option<f64> {
    let word = str::from_utf8(word).ok()?.to_ascii_lowercase();
    match word.strip_prefix(['+', '-']).unwrap_or(&word) {
        "nan(ind)" | "nan(snan)" | "nanq" => Some(f64::NAN),
        old if old.starts_with("1.#qnan") || old.starts_with("1.#ind") => Some(f64::NAN),
        _ => word.parse().ok(),
    }
}

/// The numbers that make up a word. They may be NaN or infinite.
pub fn numbers_in(word: &[u8], mut take: impl FnMut(f64) -> Result<()>) -> Result<()> {
    let mut rest = word;
    while !rest.is_empty() {
        let value;
        (value, rest) = split_number(rest)
            .or_else(|| Some((not_finite(rest)?, &[][..])))
            .with_context(|| format!("{} is not a number", quoted(word)))?;
        take(value)?;
    }
    Ok(())
}

/// The finite numbers on a line.
pub fn numbers_on(line: &[u8]) -> Result<Vec<f64>> {
    let mut numbers = Vec::new();
    for word in line.split(u8::is_ascii_whitespace) {
        numbers_in(word, |number| {
            ensure!(number.is_finite(), "{} is not finite", quoted(word));
            numbers.push(number);
            Ok(())
        })?;
    }
    Ok(numbers)
}

pub fn whole(number: f64) -> Result<i64> {
    ensure!(number.fract() == 0.0, "{number:?} is not a whole number");
    ensure!(number.abs() < 1e15, "{number:?} is too large for a count");
    Ok(number as i64)
}

pub fn too_many(total: u64) -> Error {
    anyhow!("there are more than the {total} values that the header claims")
}

/// Reads lines and words, and counts lines that end in LF, CRLF or CR.
pub struct Scanner {
    input: Input,
    item: Vec<u8>,
    after_return: bool,
    breaks: usize,
    /// The bytes that held no data, and those that have not been judged yet.
    filler: usize,
    pending: usize,
    /// The line of the last item, from 1.
    pub line_number: usize,
    /// Whether the last item ended with the file.
    pub at_end: bool,
}

impl Scanner {
    pub fn new(input: Input) -> Self {
        let (item, breaks, filler, pending) = (Vec::new(), 0, 0, 0);
        Self {
            input,
            item,
            after_return: false,
            breaks,
            filler,
            pending,
            line_number: 1,
            at_end: false,
        }
    }

    /// Reports how many values the text since the last report held.
    pub fn found_values(&mut self, count: usize) {
        self.filler += self.pending.saturating_sub(count * MAX_BYTES_PER_VALUE);
        self.pending = 0;
    }

    pub fn line(&mut self) -> Result<Option<&[u8]>> {
        self.scan(|byte| matches!(byte, b'\n' | b'\r'), false)
    }

    pub fn word(&mut self) -> Result<Option<&[u8]>> {
        const DOS_END_OF_FILE: u8 = 0x1a;
        self.scan(|byte| byte.is_ascii_whitespace() || byte == DOS_END_OF_FILE, true)
    }

    /// The bytes after the last line, for binary data.
    pub fn bytes(&mut self) -> Result<&mut dyn BufRead> {
        let reader = self.input.reader();
        if std::mem::take(&mut self.after_return) && reader.fill_buf()?.starts_with(b"\n") {
            reader.consume(1);
        }
        Ok(reader)
    }

    /// The next line, as text.
    pub fn comment(&mut self) -> Result<String> {
        Ok(String::from_utf8_lossy(self.line()?.unwrap_or_default()).trim().to_owned())
    }

    /// The numbers on the next line that is not blank.
    pub fn row(&mut self, what: &str) -> Result<Vec<f64>> {
        let mut numbers = Vec::new();
        while numbers.is_empty() {
            let line = self.line()?.with_context(|| format!("the file ends before {what}"))?;
            numbers = numbers_on(line).with_context(|| format!("expected {what}"))?;
        }
        self.found_values(numbers.len());
        Ok(numbers)
    }

    /// Hands `take` the next `total` numbers.
    pub fn values(&mut self, total: u64, mut take: impl FnMut(f64) -> Result<()>) -> Result<()> {
        let mut count = 0;
        let (mut narrowest, mut widest) = (usize::MAX, 0usize);
        while count < total {
            let Some(word) = self.word()? else {
                bail!("the file is truncated: it holds {count} of {total} values");
            };
            // VASP writes -.5 for -0.5.
            let width = word.len() - usize::from(word[0] == b'-' && word.get(1) != Some(&b'.'));
            let (before, mut has_digits) = (count, true);
            let parsed = numbers_in(word, |value| {
                (count, has_digits) = (count + 1, value.is_finite());
                if count <= total { take(value) } else { Err(too_many(total)) }
            });
            // A cut inside the last number leaves a valid one, which only its width gives away.
            let fixed_width = count > 4
                && narrowest > 6
                && widest.checked_sub(narrowest).is_some_and(|gap| gap <= 1);
            if self.at_end && has_digits && count <= total && fixed_width && width < narrowest {
                bail!("the file is truncated in the middle of a number");
            }
            parsed?;
            if has_digits {
                (narrowest, widest) = (narrowest.min(width), widest.max(width));
            }
            self.found_values((count - before) as usize);
        }
        Ok(())
    }

    fn scan(&mut self, ends: impl Fn(u8) -> bool, skip_empty: bool) -> Result<Option<&[u8]>> {
        self.item.clear();
        loop {
            let buffer = self.input.reader().fill_buf()?;
            self.at_end = buffer.is_empty();
            if self.at_end {
                return Ok((!self.item.is_empty()).then_some(&self.item));
            }
            let length = buffer.iter().position(|&byte| ends(byte)).unwrap_or(buffer.len());
            let end = buffer.get(length).copied();
            self.item.extend_from_slice(&buffer[..length]);
            let consumed = length + usize::from(end.is_some());
            self.input.reader().consume(consumed);
            self.pending += consumed;
            self.line_number = self.breaks + 1;
            ensure!(
                self.item.len() <= MAX_LENGTH,
                "the text runs on without a break, beyond the limit of {} MiB",
                MAX_LENGTH >> 20
            );
            self.input.size.check_filler(self.filler + self.pending)?;
            let ends_crlf = self.after_return && length == 0 && end == Some(b'\n');
            self.after_return = end == Some(b'\r');
            if end.is_some() && !ends_crlf {
                self.breaks += usize::from(matches!(end, Some(b'\n' | b'\r')));
                if !(skip_empty && self.item.is_empty()) {
                    return Ok(Some(&self.item));
                }
            }
        }
    }
}
