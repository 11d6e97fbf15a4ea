//! Reads a polynomial and multiplies it out, within limits that keep this quick.
//!
//! ```text
//! sum     = product {("+" | "-") product}
//! product = power {("*" | "/") power}
//! power   = {"+" | "-"} atom [("^" | "**") digits]
//! atom    = decimal | variable | "(" sum ")"
//! ```

use newtonbox::Degree;
use newtonbox_codegen::{Polynomial, Variable};

use super::scanner::{Parsed, Scanner};

/// The total degree with `--digits`.
pub const MAX_DEGREE: u32 = 32;
pub const MAX_TERMS: usize = 5000;
pub const MAX_NESTING: usize = 64;
/// Operations on coefficients in all, where long ones count for more.
const MAX_WORK: usize = 500_000;

struct Parser<'a> {
    scanner: Scanner<'a>,
    dim: usize,
    is_exact: bool,
    nesting: usize,
    work: usize,
}

/// Unless it `is_exact`, the polynomial must suit the `f64` functions.
pub fn parse(text: &str, dim: usize, is_exact: bool) -> Parsed<Polynomial> {
    let scanner = Scanner::new("--polynomial", text);
    let mut parser = Parser { scanner, dim, is_exact, nesting: 0, work: 0 };
    let polynomial = parser.sum()?;
    parser.scanner.finish("an operator or the end")?;
    Ok(polynomial)
}

impl Parser<'_> {
    fn sum(&mut self) -> Parsed<Polynomial> {
        let mut sum = Polynomial::default();
        loop {
            // The sign is left to the next power.
            let place = self.scanner.place();
            let product = self.product()?;
            if !self.is_exact && self.nesting == 0 {
                product.monomials().try_for_each(|(_, c)| self.scanner.check_range(c, place))?;
            }
            self.charge(weight(&product), place)?;
            sum += product;
            self.check_size(&sum, place)?;
            if !self.scanner.is_at(|c| c == '+' || c == '-') {
                return Ok(sum);
            }
        }
    }

    fn product(&mut self) -> Parsed<Polynomial> {
        let mut product = self.power()?;
        loop {
            let is_division = self.scanner.take("/");
            if !is_division && !self.scanner.take("*") {
                return Ok(product);
            }
            let place = self.scanner.place();
            let mut factor = self.power()?;
            if is_division {
                let inverse = match factor.monomials().last() {
                    None => Err("division by zero"),
                    Some(([0, 0, 0, 0, 0, 0], number)) => Ok(number.recip()),
                    Some(_) => Err("a polynomial can be divided by numbers only"),
                };
                factor = inverse.map_err(|cause| self.scanner.error(place, cause))?.into();
            }
            self.check_degree(|of| product.degree_in(of) + factor.degree_in(of), place)?;
            product = self.multiply(&product, &factor, place)?;
        }
    }

    fn power(&mut self) -> Parsed<Polynomial> {
        let mut is_negative = false;
        while self.scanner.is_at(|c| c == '+' || c == '-') {
            is_negative ^= !self.scanner.take("+") && self.scanner.take("-");
        }
        let mut power = self.atom()?;
        if self.scanner.take("^") || self.scanner.take("**") {
            let place = self.scanner.place();
            let digits = self.scanner.take_while(|c| c.is_ascii_digit());
            if digits.is_empty() {
                return Err(self.scanner.expected("an exponent: 0, 1, 2, ..."));
            }
            let exponent = digits.parse().unwrap_or(u32::MAX);
            let base = std::mem::replace(&mut power, 1.into());
            self.check_degree(|of| base.degree_in(of).saturating_mul(exponent), place)?;
            for _ in 0..exponent {
                power = self.multiply(&power, &base, place)?;
            }
        }
        Ok(if is_negative { -power } else { power })
    }

    fn atom(&mut self) -> Parsed<Polynomial> {
        let place = self.scanner.place();
        if self.scanner.take("(") {
            self.nesting += 1;
            if self.nesting > MAX_NESTING {
                let cause = format!("the nesting exceeds the limit of {MAX_NESTING} parentheses");
                return Err(self.scanner.error(place, cause));
            }
            let sum = self.sum()?;
            self.nesting -= 1;
            if self.scanner.take(")") {
                Ok(sum)
            } else {
                Err(self.scanner.expected("an operator or ')'"))
            }
        } else if self.scanner.is_at(char::is_alphabetic) {
            let name = self.scanner.take_while(|c| c.is_alphanumeric() || c == '_');
            let known = [&Variable::X[..self.dim], &Variable::Y[..self.dim]].concat();
            let names: Vec<_> = known.iter().map(Variable::to_string).collect();
            let position = names.iter().position(|known| known == name).ok_or_else(|| {
                let cause = format!("unknown variable; {}D has {}", self.dim, names.join(", "));
                self.scanner.error(place, cause)
            })?;
            Ok(known[position].into())
        } else if self.scanner.is_at(|c| c.is_ascii_digit() || c == '.') {
            self.scanner.decimal().map(Polynomial::from)
        } else {
            Err(self.scanner.expected("a number, a variable or '('"))
        }
    }

    fn multiply(&mut self, a: &Polynomial, b: &Polynomial, place: usize) -> Parsed<Polynomial> {
        self.charge(weight(a).saturating_mul(weight(b)), place)?;
        let product = a * b;
        self.check_size(&product, place).map(|()| product)
    }

    /// `degree` gives the total degree in some variables.
    fn check_degree(&self, degree: impl Fn(&[Variable]) -> u32, place: usize) -> Parsed<()> {
        let limit = Degree::LIMIT as u32;
        let cause = if self.is_exact && degree(&Variable::ALL) > MAX_DEGREE {
            format!("the degree exceeds the limit of {MAX_DEGREE}")
        } else if !self.is_exact && degree(&Variable::X).max(degree(&Variable::Y)) > limit {
            format!(
                "the degree exceeds the limit of {limit} in x and {limit} in y; \
                 with --digits it is {MAX_DEGREE} in all"
            )
        } else {
            return Ok(());
        };
        Err(self.scanner.error(place, cause))
    }

    fn check_size(&self, polynomial: &Polynomial, place: usize) -> Parsed<()> {
        if polynomial.monomials().len() > MAX_TERMS {
            let cause = format!("multiplied out, this exceeds the limit of {MAX_TERMS} terms");
            return Err(self.scanner.error(place, cause));
        }
        polynomial.monomials().try_for_each(|(_, number)| self.scanner.check_length(number, place))
    }

    fn charge(&mut self, work: usize, place: usize) -> Parsed<()> {
        self.work = self.work.saturating_add(work);
        if self.work <= MAX_WORK {
            return Ok(());
        }
        let cause = format!("multiplying out exceeds the limit of {MAX_WORK} operations");
        Err(self.scanner.error(place, cause))
    }
}

/// The number of terms, with a long coefficient counted once for each 64 bits. At least 1.
fn weight(polynomial: &Polynomial) -> usize {
    let words = polynomial.monomials().map(|(_, c)| 1 + (c.numer().bits() + c.denom().bits()) / 64);
    words.sum::<u64>().max(1) as usize
}
