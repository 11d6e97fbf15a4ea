//! The lines `# key: value` that surround the data.

use std::collections::BTreeMap;

use anyhow::{Context, Result, bail, ensure};

use crate::flavour::{Flavour, Storage, Version};
use crate::{
    formats::text::{Scanner, numbers_on, quoted, whole},
    grid::{AXES, Anchor, Grid, diagonal},
    summary::{joined, printable},
};

/// Far more than the format has. Programs add some of their own.
const MAX_KEYS: usize = 256;
const MAX_COMPONENTS: usize = 1 << 12;
pub const SEVERAL_SEGMENTS: &str = "the file holds several segments: keep only one";

/// Keys and keywords are the same in any case and with any blanks.
pub fn squeezed(text: &str) -> String {
    text.chars().filter(|c| !c.is_whitespace()).flat_map(char::to_lowercase).collect()
}

/// The part before any `##`.
pub fn uncommented(line: &[u8]) -> &[u8] {
    line[..line.windows(2).position(|pair| pair == b"##").unwrap_or(line.len())].trim_ascii()
}

/// The key and the value of a line that starts with `#`, if it has them.
pub fn entry(line: &[u8]) -> Option<(String, String)> {
    let text = String::from_utf8_lossy(uncommented(line).strip_prefix(b"#")?);
    text.split_once(':').map(|(key, value)| (squeezed(key), printable(value).trim().to_owned()))
}

pub struct Header {
    pub flavour: Flavour,
    entries: BTreeMap<String, String>,
}

impl Header {
    /// Reads up to and including the line that opens the data.
    pub fn read(scanner: &mut Scanner) -> Result<Self> {
        let version = version(&scanner.comment()?)?;
        let mut entries = BTreeMap::new();
        loop {
            let line = scanner.line()?.context("the file is truncated before \"Begin: Data\"")?;
            ensure!(
                matches!(uncommented(line), [] | [b'#', ..]),
                "expected \"# Begin: Data\" before {}",
                quoted(line)
            );
            let Some((key, value)) = entry(line) else { continue };
            match (&*key, &*squeezed(&value)) {
                ("begin", data) if data.starts_with("data") => {
                    let kinds = [Storage::Text, Storage::Binary4, Storage::Binary8];
                    let storage = kinds.into_iter().find(|kind| squeezed(kind.name()) == data[4..]);
                    let storage = storage.with_context(|| {
                        format!("{} is not text, binary 4 or binary 8", quoted(value.as_bytes()))
                    })?;
                    return Ok(Self { flavour: Flavour { version, storage }, entries });
                }
                ("segmentcount", count) if count.parse().is_ok_and(|count: f64| count > 1.0) => {
                    bail!(SEVERAL_SEGMENTS)
                }
                ("meshtype", kind) => ensure!(
                    kind == "rectangular",
                    "the mesh is {}, but only rectangular ones are read",
                    quoted(value.as_bytes())
                ),
                ("begin" | "end" | "desc", _) => {}
                _ => {
                    let old = entries.insert(key.clone(), value.clone());
                    let key = quoted(key.as_bytes());
                    ensure!(old.is_none_or(|old| old == value), "{key} has two different values");
                    ensure!(entries.len() <= MAX_KEYS, "the header has over {MAX_KEYS} keys");
                }
            }
        }
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        self.entries.get(key).map(String::as_str).filter(|value| !value.is_empty())
    }

    /// The items of a list in Tcl's notation, where braces or quotes hold several words together.
    pub fn list(&self, key: &str) -> Vec<String> {
        let (mut rest, mut items) = (self.text(key).unwrap_or_default(), Vec::new());
        while !rest.is_empty() {
            let (text, end) = match rest.as_bytes()[0] {
                b'{' => (&rest[1..], '}'),
                b'"' => (&rest[1..], '"'),
                _ => (rest, ' '),
            };
            let (item, after) = text.split_once(end).unwrap_or((text, ""));
            items.push(item.to_owned());
            rest = after.trim_start();
        }
        items
    }

    pub fn number(&self, key: &str) -> Result<Option<f64>> {
        let parse = |text: &str| match numbers_on(text.as_bytes()).as_deref() {
            Ok(&[number]) => Ok(number),
            _ => bail!("{key} is {}, but must be a finite number", quoted(text.as_bytes())),
        };
        self.text(key).map(parse).transpose()
    }

    fn count(&self, key: &str) -> Result<usize> {
        let number = self.number(key)?.with_context(|| format!("the header has no {key}"))?;
        let count = usize::try_from(whole(number).context(key.to_owned())?).ok();
        count.filter(|&n| n > 0).with_context(|| format!("{key} is {number}, but must be positive"))
    }

    pub fn components(&self) -> Result<usize> {
        let count = if self.flavour.version == Version::One { 3 } else { self.count("valuedim")? };
        ensure!(count <= MAX_COMPONENTS, "valuedim is {count}, not 1 to {MAX_COMPONENTS}");
        Ok(count)
    }

    /// The base point and the steps place the cells, and the bounding box stands in for them.
    pub fn grid(&self, cell_data: bool, notes: &mut Vec<String>) -> Result<Grid> {
        let (mut shape, mut origin, mut steps) = ([0; 3], [0.0; 3], [0.0; 3]);
        let mut moved = Vec::new();
        for (axis, name) in AXES.into_iter().enumerate() {
            let number = |key: &str| self.number(&format!("{name}{key}"));
            let missing = |key: &str| format!("the header has no {name}{key}");
            shape[axis] = self.count(&format!("{name}nodes"))?;
            let (bounds, count) = (number("min")?.zip(number("max")?), shape[axis] as f64);
            let step = number("stepsize")?.or(bounds.map(|(min, max)| (max - min) / count));
            let step = step.with_context(|| missing("stepsize"))?;
            let is_near = |a: f64, b: f64| (a - b).abs() < 0.01 * step.abs();
            let filled = bounds.filter(|(min, max)| is_near(max - min, count * step.abs()));
            let centre = filled.map(|(min, max)| 0.5 * step + if step > 0.0 { min } else { max });
            origin[axis] = match (number("base")?, centre) {
                // Some programs give the first cell's corner as the base.
                (Some(base), Some(centre)) if !is_near(base, centre) => {
                    moved.push(format!("{name}base"));
                    centre
                }
                (base, centre) => base.or(centre).with_context(|| missing("base"))?,
            };
            steps[axis] = step;
        }
        if !moved.is_empty() {
            let keys = joined(moved, ", ");
            notes.push(format!(
                "ignored {keys}: the cells fill the bounding box, so it places them"
            ));
        }
        Ok(Grid {
            shape,
            flat: None,
            origin,
            anchor: Anchor::Centre,
            axes: diagonal(steps),
            cell_data,
        })
    }
}

/// What follows `# OOMMF` on the first line.
pub fn signature(line: &str) -> Option<String> {
    squeezed(line).replace(':', "").strip_prefix("#oommf").map(str::to_owned)
}

fn version(line: &str) -> Result<Version> {
    let own = signature(line).context("this is not an OVF file: it does not start with # OOMMF")?;
    let starts = |starts: &[&str]| starts.iter().any(|start| own.starts_with(start));
    if starts(&["ovf2"]) {
        Ok(Version::Two)
    } else if starts(&["ovf1", "rectangularmeshv1", "rectangularmeshv0"]) {
        Ok(Version::One)
    } else if starts(&["irregular"]) {
        bail!("the mesh is irregular, but only rectangular ones are read")
    } else {
        bail!("{} is neither OVF 1 nor OVF 2", quoted(line.as_bytes()))
    }
}
