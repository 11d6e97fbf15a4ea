//! The Python literals of which a .npy header is made.

use anyhow::{Context, Result, anyhow, bail, ensure};

use crate::formats::text::quoted;

const MAX_DEPTH: usize = 32;

#[derive(Debug)]
pub enum Literal<'a> {
    /// What stands between the quotes, with any escapes as they are.
    Text(&'a str),
    /// A number, `True`, `False` or `None`.
    Word(&'a str),
    Tuple(Vec<Self>),
    /// Only records are described by one, so its items are of no use.
    List,
    Dictionary(Vec<(Self, Self)>),
}

pub fn parse(text: &str) -> Result<Literal<'_>> {
    let mut parser = Parser { rest: text };
    let literal = parser.literal(0)?;
    parser.skip_blanks();
    // Some writers pad the header with zero bytes.
    let rest = parser.rest.trim_matches(|c: char| c == '\0' || c.is_whitespace());
    ensure!(rest.is_empty(), parser.expected("its end"));
    Ok(literal)
}

struct Parser<'a> {
    rest: &'a str,
}

impl<'a> Parser<'a> {
    fn literal(&mut self, depth: usize) -> Result<Literal<'a>> {
        ensure!(depth <= MAX_DEPTH, "it has more than {MAX_DEPTH} levels of brackets");
        let inner = |parser: &mut Self| parser.literal(depth + 1);
        if self.take('{') {
            let entry = |parser: &mut Self| {
                let key = inner(parser)?;
                ensure!(parser.take(':'), parser.expected("a colon"));
                Ok((key, inner(parser)?))
            };
            Ok(Literal::Dictionary(self.items('}', entry)?.0))
        } else if self.take('[') {
            self.items(']', inner).map(|_| Literal::List)
        } else if self.take('(') {
            Ok(match self.items(')', inner)? {
                (mut items, false) if items.len() == 1 => items.remove(0),
                (items, _) => Literal::Tuple(items),
            })
        } else {
            self.word_or_text()
        }
    }

    /// The items before a closing bracket, and whether a comma follows the last.
    fn items<T>(
        &mut self,
        close: char,
        item: impl Fn(&mut Self) -> Result<T>,
    ) -> Result<(Vec<T>, bool)> {
        let (mut items, mut separated) = (Vec::new(), true);
        while !self.take(close) {
            ensure!(separated, self.expected(&format!("a comma or {close}")));
            items.push(item(self)?);
            separated = self.take(',');
        }
        Ok((items, separated))
    }

    fn word_or_text(&mut self) -> Result<Literal<'a>> {
        let rest =
            self.rest.trim_start_matches(|c: char| c.is_alphanumeric() || "+-._".contains(c));
        let word = &self.rest[..self.rest.len() - rest.len()];
        let quote = rest.chars().next().filter(|c| matches!(c, '\'' | '"'));
        match (word, quote) {
            ("" | "u" | "U" | "b" | "B" | "r" | "R", Some(quote)) => {
                let mut escaped = false;
                let closes = |c: char| {
                    let closes = c == quote && !escaped;
                    escaped = c == '\\' && !escaped;
                    closes
                };
                let (text, rest) = rest[1..].split_once(closes).context("a quote is not closed")?;
                self.rest = rest;
                Ok(Literal::Text(text))
            }
            ("", None) => bail!(self.expected("a value")),
            _ => {
                self.rest = rest;
                Ok(Literal::Word(word))
            }
        }
    }

    fn skip_blanks(&mut self) {
        self.rest = self.rest.trim_start();
        while self.rest.starts_with('#') {
            self.rest = self.rest.trim_start_matches(|c| c != '\n').trim_start();
        }
    }

    fn take(&mut self, symbol: char) -> bool {
        self.skip_blanks();
        self.rest.strip_prefix(symbol).inspect(|rest| self.rest = rest).is_some()
    }

    fn expected(&self, what: &str) -> anyhow::Error {
        anyhow!("expected {what} at {}", quoted(self.rest.trim_end().as_bytes()))
    }
}
