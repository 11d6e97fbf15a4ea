//! From the units of a cube file to bohr.

use super::Header;
use crate::{
    formats::Request,
    grid::{Labels, Unit},
};

/// Converts the lengths and the values, and notes the units in which they were read.
pub(super) fn convert(
    header: &mut Header,
    values: &mut [f64],
    request: &Request,
    labels: &mut Labels,
) {
    let (lengths, why_lengths) = match (request.units, header.counts.map(i64::is_negative)) {
        (Some(unit), _) => (unit, "--units says so"),
        (None, [false, false, false]) => {
            (Unit::Bohr, "the voxel counts are positive; --units angstrom overrides this")
        }
        (None, [true, false, false]) => {
            (Unit::Bohr, "only the first voxel count is negative; --units angstrom overrides this")
        }
        (None, _) => (Unit::Angstrom, "voxel counts are negative; --units bohr overrides this"),
    };
    let (volume, why_values) = match request.values_per {
        Some(unit) => (unit, "--values-per says so"),
        None => (Unit::Bohr, "the default; --values-per angstrom overrides this"),
    };
    if lengths == Unit::Angstrom {
        let positions = header.atoms.iter_mut().map(|atom| &mut atom.position);
        for length in positions.chain(&mut header.axes).chain([&mut header.origin]).flatten() {
            *length /= Unit::ANGSTROM_PER_BOHR;
        }
    }
    if volume == Unit::Angstrom {
        values.iter_mut().for_each(|value| *value *= Unit::ANGSTROM_PER_BOHR.powi(3));
    }
    let described = |unit: Unit| match unit {
        Unit::Bohr => "bohr",
        Unit::Angstrom => "angstrom and converted to bohr",
    };
    labels.lengths = Some(Unit::Bohr);
    (labels.unit, labels.values_per) = (Some(lengths.name()), Some(volume.name()));
    labels.notes.push(format!(
        "lengths read as {} ({why_lengths}), and values as per cubic {} ({why_values})",
        described(lengths),
        described(volume)
    ));
}
