//! Reads boxes and points.

use newtonbox_codegen::Rational;
use num_traits::Zero;

use super::Arguments;
use super::scanner::{Parsed, Scanner, to_f64};

/// Two or three axes, the same for both. The bounds are in order.
pub struct Geometry {
    pub source: Vec<[Rational; 2]>,
    pub target: Target,
}

pub enum Target {
    Point(Vec<Rational>),
    Box(Vec<[Rational; 2]>),
}

impl Geometry {
    /// Unless it `is_exact`, the geometry must survive rounding to `f64`.
    pub fn parse(arguments: &Arguments, is_exact: bool) -> Parsed<Self> {
        let interval = |scanner: &mut Scanner| interval(scanner, is_exact);
        let source = axes("--source", &arguments.source, None, interval)?;
        let dim = Some(source.len());
        let target = match &arguments.at {
            Some(text) => Target::Point(axes("--at", text, dim, |s| coordinate(s, is_exact))?),
            None => {
                let text = arguments.target.as_deref().unwrap_or_default();
                Target::Box(axes("--target", text, dim, interval)?)
            }
        };
        Ok(Self { source, target })
    }
}

/// A list with commas: `dim` items if that is known, else two or three.
fn axes<T>(
    flag: &'static str,
    text: &str,
    dim: Option<usize>,
    item: impl Fn(&mut Scanner) -> Parsed<T>,
) -> Parsed<Vec<T>> {
    let scanner = &mut Scanner::new(flag, text);
    let rule = dim.map_or("a box has 2 or 3 axes".into(), |dim| format!("--source has {dim} axes"));
    let mut items = vec![item(scanner)?];
    while scanner.take(",") {
        if items.len() == dim.unwrap_or(3) {
            let place = scanner.place();
            return Err(scanner.error(place, format!("too many axes: {rule}")));
        }
        items.push(item(scanner)?);
    }
    scanner.finish("',' or the end")?;
    if items.len() < dim.unwrap_or(2) {
        return Err(scanner.error(text.len(), format!("too few axes: {rule}")));
    }
    Ok(items)
}

fn interval(scanner: &mut Scanner, is_exact: bool) -> Parsed<[Rational; 2]> {
    let place = scanner.place();
    let low = coordinate(scanner, is_exact)?;
    if !scanner.take(":") {
        return Err(scanner.expected("':' and the upper bound"));
    }
    let high = coordinate(scanner, is_exact)?;
    if low > high {
        Err(scanner.error(place, "the bounds are reversed: the lower one comes first"))
    } else if !is_exact && low < high && to_f64(&low) == to_f64(&high) {
        Err(scanner.error(place, "the bounds are equal in f64; --digits takes them exactly"))
    } else {
        Ok([low, high])
    }
}

fn coordinate(scanner: &mut Scanner, is_exact: bool) -> Parsed<Rational> {
    let place = scanner.place();
    let mut number = signed(scanner)?;
    if scanner.take("/") {
        let place = scanner.place();
        let divisor = signed(scanner)?;
        if divisor.is_zero() {
            return Err(scanner.error(place, "division by zero"));
        }
        number /= divisor;
    }
    scanner.check_length(&number, place)?;
    if !is_exact {
        scanner.check_range(&number, place)?;
    }
    Ok(number)
}

fn signed(scanner: &mut Scanner) -> Parsed<Rational> {
    let is_negative = !scanner.take("+") && scanner.take("-");
    scanner.decimal().map(|number| if is_negative { -number } else { number })
}
