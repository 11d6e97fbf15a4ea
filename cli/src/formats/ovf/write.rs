//! OVF files of results.

use std::io::Write;

use anyhow::Result;

use crate::flavour::{Flavour, Storage, Version};
use crate::{
    formats::Array,
    grid::{AXES, Anchor, Unit},
    summary::joined,
};

/// The format demands a word for every unit.
const NO_UNIT: &str = "unspecified";

/// `flavour` is one that [`OvfRequest::choose`](super::OvfRequest::choose) gave for the array.
pub fn write(out: &mut dyn Write, flavour: Flavour, array: &Array<'_>) -> Result<()> {
    write_header(out, flavour.version, array)?;
    let (name, is_old) = (flavour.storage.name(), flavour.version == Version::One);
    writeln!(out, "# Begin: Data {name}")?;
    let mut bytes = Vec::new();
    let mut record = |numbers: &[f64]| {
        bytes.clear();
        for &number in numbers {
            match (flavour.storage, is_old) {
                (Storage::Text, _) => write!(bytes, " {number:e}")?,
                (Storage::Binary4, true) => bytes.extend((number as f32).to_be_bytes()),
                (Storage::Binary4, false) => bytes.extend((number as f32).to_le_bytes()),
                (Storage::Binary8, true) => bytes.extend(number.to_be_bytes()),
                (Storage::Binary8, false) => bytes.extend(number.to_le_bytes()),
            }
        }
        bytes.extend((flavour.storage == Storage::Text).then_some(b'\n'));
        out.write_all(&bytes)
    };
    let check = flavour.storage.binary().map(|(_, check)| check);
    check.iter().try_for_each(|&check| record(&[check]))?;
    for cell in array.cells_with_x_fastest() {
        if is_old {
            let mut vector = [0.0; 3];
            array.grid.live_axes().zip(cell).for_each(|(axis, &value)| vector[axis] = value);
            record(&vector)?;
        } else {
            record(cell)?;
        }
    }
    let gap = if check.is_some() { "\n" } else { "" };
    Ok(writeln!(out, "{gap}# End: Data {name}\n# End: Segment")?)
}

fn write_header(out: &mut dyn Write, version: Version, array: &Array<'_>) -> Result<()> {
    let Array { grid, labels, .. } = array;
    let signature = if version == Version::One { ": rectangular mesh v1.0" } else { " OVF 2.0" };
    writeln!(out, "# OOMMF{signature}")?;
    let mut entry = |key: &str, value: &str| writeln!(out, "# {key}: {value}");
    entry("Segment count", "1")?;
    entry("Begin", "Segment")?;
    entry("Begin", "Header")?;
    entry("Title", array.output.name())?;
    entry("Desc", &array.comment())?;
    entry("meshtype", "rectangular")?;
    let inherited = labels.ovf.as_ref().and_then(|own| own.mesh_unit.as_deref());
    entry("meshunit", inherited.or(labels.lengths.map(Unit::name)).unwrap_or(NO_UNIT))?;
    for (axis, name) in AXES.into_iter().enumerate() {
        let (base, count) = (grid.first(Anchor::Centre)[axis], grid.shape[axis]);
        let (step, is_flat) = (grid.axes[axis][axis], grid.flat == Some(axis));
        // A planar grid may come without a thickness.
        let step = if is_flat && step == 0.0 { 1.0 } else { step };
        let start = if is_flat { base - 0.5 * step } else { grid.first(Anchor::Corner)[axis] };
        let end = start + count as f64 * step;
        entry(&format!("{name}nodes"), &count.to_string())?;
        for (key, value) in
            [("base", base), ("stepsize", step), ("min", start.min(end)), ("max", start.max(end))]
        {
            entry(&format!("{name}{key}"), &format!("{value:?}"))?;
        }
    }
    let unit = array.unit.unwrap_or(NO_UNIT);
    if version == Version::One {
        let vectors = array.values.chunks(array.per_cell());
        let sizes = vectors.map(|vector| vector.iter().fold(0.0, |size: f64, &x| size.hypot(x)));
        let least = sizes.clone().filter(|&size| size > 0.0).reduce(f64::min).unwrap_or(0.0);
        entry("valueunit", unit)?;
        entry("valuemultiplier", "1")?;
        entry("ValueRangeMinMag", &format!("{least:?}"))?;
        entry("ValueRangeMaxMag", &format!("{:?}", sizes.fold(0.0, f64::max)))?;
    } else {
        let name = array.output.name();
        let label =
            |own: String| if own.is_empty() { name.into() } else { format!("{name}_{own}") };
        let unit = if unit.contains(' ') { format!("{{{unit}}}") } else { unit.to_owned() };
        entry("valuedim", &array.per_cell().to_string())?;
        entry("valuelabels", &joined(array.component_names().into_iter().map(label), " "))?;
        entry("valueunits", &joined(vec![unit; array.per_cell()], " "))?;
    }
    Ok(entry("End", "Header")?)
}
