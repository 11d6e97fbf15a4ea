//! The comment that gives the order of a cube file's values, as in
//! `OUTER LOOP: Z, MIDDLE LOOP: Y, INNER LOOP: X`.

use anyhow::{Result, ensure};

use crate::formats::text::quoted;

/// The axes from the slowest to the fastest.
pub type Order = [usize; 3];

pub const USUAL: Order = [0, 1, 2];

/// The order that a comment gives, if it gives one.
pub fn stated(comment: &str) -> Result<Option<Order>> {
    let upper = comment.to_ascii_uppercase();
    let words: Vec<&str> =
        upper.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let axis_of = |level: &str| {
        let mut phrases = words.windows(3).filter(|phrase| phrase[..2] == [level, "LOOP"]);
        phrases.find_map(|phrase| ["X", "Y", "Z"].iter().position(|&name| name == phrase[2]))
    };
    let given = ["OUTER", "MIDDLE", "INNER"].map(axis_of);
    if given == [None; 3] {
        return Ok(None);
    }
    let mut unnamed = (0..3).filter(|&axis| !given.contains(&Some(axis)));
    let order = given.map(|axis| axis.or_else(|| unnamed.next()).unwrap_or_default());
    let is_settled = order == USUAL || given.iter().flatten().count() >= 2;
    ensure!(
        is_settled && (0..3).all(|axis| order.contains(&axis)),
        "the comment {} does not give each loop an axis of its own",
        quoted(comment.as_bytes())
    );
    Ok(Some(order))
}

/// Whether the header lists its axes in this order already, so that the comment only describes them.
pub fn describes(order: Order, axes: &[[f64; 3]; 3]) -> bool {
    let runs_along = |(step, axis): (&[f64; 3], usize)| {
        (0..3).all(|other| other == axis || step[other].abs() < step[axis].abs())
    };
    axes.iter().zip(order).all(runs_along)
}
