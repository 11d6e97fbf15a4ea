//! The choice among the fields of a file.

use anyhow::{Result, bail};

use super::text::quoted;
use crate::{UsageError, summary::joined};

/// The position of the field that `--field` names or counts, and a note if there was a choice.
pub fn choose(
    names: &[String],
    wanted: Option<&str>,
    default: usize,
    notes: &mut Vec<String>,
) -> Result<usize> {
    const LISTED: usize = 12;
    let entries = names.iter().zip(1..).map(|(name, position)| match name.is_empty() {
        true => position.to_string(),
        false => format!("{position} {}", quoted(name.as_bytes())),
    });
    let more = if names.len() > LISTED { ", ..." } else { "" };
    let list = joined(entries.take(LISTED), ", ") + more;
    let chosen = match wanted {
        None => default,
        Some(wanted) => {
            let counted = wanted.parse::<usize>().ok().filter(|n| (1..=names.len()).contains(n));
            match names.iter().position(|name| name == wanted).or(counted.map(|n| n - 1)) {
                Some(position) => position,
                None => bail!(UsageError(format!(
                    "there is no field {}; the fields are {list}",
                    quoted(wanted.as_bytes())
                ))),
            }
        }
    };
    if names.len() > 1 {
        let (position, count) = (chosen + 1, names.len());
        notes.push(format!("read field {position} of {count}; --field chooses among {list}"));
    }
    Ok(chosen)
}
