//! Reads symbols and exact numbers from a flag's text, and points at its mistakes.

use std::fmt::Display;

use newtonbox_codegen::Rational;
use num_bigint::BigInt;
use num_traits::{ToPrimitive, Zero};

use crate::UsageError;

/// For the numerator and the denominator in lowest terms. Every `f64` fits.
pub const MAX_NUMBER_DIGITS: u32 = 1000;

pub type Parsed<T> = Result<T, UsageError>;

pub struct Scanner<'a> {
    flag: &'static str,
    text: &'a str,
    rest: &'a str,
    /// The least integer with too many digits.
    bound: BigInt,
}

impl<'a> Scanner<'a> {
    pub fn new(flag: &'static str, text: &'a str) -> Self {
        Self { flag, text, rest: text, bound: BigInt::from(10).pow(MAX_NUMBER_DIGITS) }
    }

    /// Skips white space, and gives the byte offset of what comes next.
    pub fn place(&mut self) -> usize {
        self.rest = self.rest.trim_start();
        self.text.len() - self.rest.len()
    }

    /// Takes `symbol` if it comes next.
    pub fn take(&mut self, symbol: &str) -> bool {
        self.place();
        self.take_adjacent(symbol)
    }

    fn take_adjacent(&mut self, symbol: &str) -> bool {
        self.rest.strip_prefix(symbol).map(|rest| self.rest = rest).is_some()
    }

    pub fn take_while(&mut self, accept: impl Fn(char) -> bool) -> &'a str {
        let length = self.rest.find(|c| !accept(c)).unwrap_or(self.rest.len());
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }

    pub fn is_at(&mut self, accept: impl Fn(char) -> bool) -> bool {
        self.place();
        self.rest.starts_with(accept)
    }

    pub fn finish(&mut self, expected: &str) -> Parsed<()> {
        if self.is_at(|_| true) { Err(self.expected(expected)) } else { Ok(()) }
    }

    /// An unsigned decimal such as `12`, `.5` or `1.5e-3`.
    pub fn decimal(&mut self) -> Parsed<Rational> {
        let (place, start) = (self.place(), self.rest);
        let whole = self.take_while(|c| c.is_ascii_digit());
        let fraction =
            if self.take_adjacent(".") { self.take_while(|c| c.is_ascii_digit()) } else { "" };
        if whole.is_empty() && fraction.is_empty() {
            self.rest = start;
            return Err(self.expected("a number"));
        }
        let mut exponent = 0;
        if self.take_adjacent("e") || self.take_adjacent("E") {
            let is_negative = !self.take_adjacent("+") && self.take_adjacent("-");
            let digits = self.take_while(|c| c.is_ascii_digit());
            if digits.is_empty() {
                return Err(self.expected("the digits of an exponent"));
            }
            exponent = digits.parse().unwrap_or(i32::MAX) * if is_negative { -1 } else { 1 };
        }
        // Generous, since the fraction may still reduce; it keeps the powers of ten small.
        let limit = 4 * MAX_NUMBER_DIGITS;
        if whole.len() + fraction.len() > limit as usize || exponent.unsigned_abs() > limit {
            return Err(self.too_long(place));
        }
        let digits = whole.bytes().chain(fraction.bytes());
        let mantissa = digits.fold(BigInt::zero(), |sum, digit| sum * 10 + (digit - b'0'));
        let ten = Rational::from_integer(10.into());
        let number = ten.pow(exponent - fraction.len() as i32) * mantissa;
        self.check_length(&number, place).map(|()| number)
    }

    pub fn check_length(&self, number: &Rational, place: usize) -> Parsed<()> {
        let longest = number.numer().magnitude().max(number.denom().magnitude());
        if longest < self.bound.magnitude() { Ok(()) } else { Err(self.too_long(place)) }
    }

    /// Refuses a number that would turn into zero or an infinity in `f64`.
    pub fn check_range(&self, number: &Rational, place: usize) -> Parsed<()> {
        let float = to_f64(number);
        if float.is_finite() && (float != 0.0 || number.is_zero()) {
            return Ok(());
        }
        Err(self.error(place, "a number is beyond the range of f64; --digits takes it exactly"))
    }

    fn too_long(&self, place: usize) -> UsageError {
        self.error(place, format!("a number exceeds the limit of {MAX_NUMBER_DIGITS} digits"))
    }

    pub fn expected(&mut self, what: &str) -> UsageError {
        let place = self.place();
        let found = self.rest.chars().next().map_or("the end".into(), |c| format!("{c:?}"));
        self.error(place, format!("expected {what}, found {found}"))
    }

    /// The cause, then the text around `place` with a mark under it.
    pub fn error(&self, place: usize, cause: impl Display) -> UsageError {
        const CONTEXT: usize = 36;
        let column = self.text[..place].chars().count();
        let skipped = column.saturating_sub(CONTEXT);
        let shown = self.text.chars().skip(skipped).take(2 * CONTEXT);
        let shown: String = shown.map(|c| if c.is_control() { ' ' } else { c }).collect();
        let (flag, indent) = (self.flag, " ".repeat(column - skipped));
        UsageError(format!("{flag}, column {}: {cause}\n  {shown}\n  {indent}^", column + 1))
    }
}

/// The nearest `f64`.
pub fn to_f64(number: &Rational) -> f64 {
    number.to_f64().unwrap_or(f64::NAN)
}
