//! The report at the end of a run, for people or as JSON.

use std::io::{self, Write};

use anyhow::{Context, Result};
use newtonbox::{Boundary, Quantity};
use serde_json::{Map, Value};

use crate::memory;

#[derive(Default)]
pub struct Summary {
    lines: Vec<(&'static str, String)>,
    entries: Map<String, Value>,
    notes: Vec<String>,
}

impl Summary {
    /// Adds a line for people.
    pub fn line(&mut self, label: &'static str, text: String) {
        self.lines.push((label, text));
    }

    /// Adds an entry to the JSON object.
    pub fn entry(&mut self, key: &str, value: impl Into<Value>) {
        self.entries.insert(key.to_owned(), value.into());
    }

    /// Adds a number to both.
    pub fn quantity(&mut self, key: &'static str, value: f64) {
        self.line(key, significant(value, 13));
        self.entry(key, value);
    }

    /// Adds a remark to both.
    pub fn note(&mut self, text: String) {
        self.notes.push(text);
    }

    /// People are told only of boundaries other than free space, and of a background that they take off.
    pub fn boundaries(&mut self, boundaries: &[Boundary], background: f64) {
        self.entry("boundary", Vec::from_iter(boundaries.iter().map(Boundary::to_string)));
        self.entry("background", background);
        if boundaries.iter().any(|&boundary| boundary != Boundary::FREE) {
            let taken = format!("; the background {} was taken off f", significant(background, 13));
            self.line(
                "sides",
                joined(boundaries, ", ") + if background == 0.0 { "" } else { &taken },
            );
        }
    }

    /// `totals` are the integrals of the source's components.
    pub fn source(&mut self, quantity: Quantity, totals: &[f64]) {
        self.entry("quantity", quantity.to_string());
        if quantity == Quantity::Density {
            return self.quantity("charge", totals[0]);
        }
        self.line("source", format!("{quantity} with the integral {}", listed(totals)));
        // A vector has no net charge.
        self.entry("charge", if let &[total] = totals { total } else { 0.0 });
        self.entry("totals", totals);
    }

    pub fn times(&mut self, setup: f64, solve: f64) {
        self.entry("setup_seconds", setup);
        self.entry("solve_seconds", solve);
        let (setup, solve) = (significant(setup, 3), significant(solve, 3));
        self.line("time", format!("{setup} s to set up, {solve} s to solve"));
    }

    pub fn print(mut self, json: bool) -> Result<()> {
        if let Some(bytes) = newtonbox::peak_memory() {
            self.entry("peak_memory_bytes", bytes);
            self.line("memory", memory::size(bytes));
        }
        let text = if json {
            self.entry("notes", self.notes.clone());
            format!("{}\n", Value::Object(self.entries))
        } else {
            let notes = self.notes.into_iter().map(|note| ("note", note));
            let lines = self.lines.into_iter().chain(notes);
            lines.map(|(label, text)| format!("{label:<8}{}\n", printable(&text))).collect()
        };
        match io::stdout().write_all(text.as_bytes()) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            result => result.context("cannot print the summary"),
        }
    }
}

/// A number rounded to `digits`, with an exponent only if it is very large or small.
pub fn significant(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 {
        "0".to_owned()
    } else if (1e-3..1e7).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// A vector's components, with the digits of a summary.
pub fn listed(numbers: &[f64]) -> String {
    joined(numbers.iter().map(|&x| significant(x, 13)), ", ")
}

/// A count with its noun: "1 line", "2 lines".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The items with a separator between them.
pub fn joined<T: ToString>(items: impl IntoIterator<Item = T>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

/// The text on one line, without the characters that would steer a terminal or break XML.
pub fn printable(text: &str) -> String {
    let unfit =
        |c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}' | '\u{fffe}' | '\u{ffff}');
    text.chars().map(|c| if unfit(c) { ' ' } else { c }).collect()
}
