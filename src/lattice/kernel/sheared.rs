//! Kernels of sheared cells, which have no symmetry but that through the centre. They are computed
//! a plane of offsets at a time, and split into parts that are even or odd along each axis.

use super::Part;
use crate::base::memory::try_filled;
use crate::basis::jet::{self, Jet, PAIRS, SLOTS, Slots};
use crate::basis::mirror::{self, bit, sign};
use crate::integrals::quadrature::Quadrature;
use crate::lattice::padding::Padding;
use crate::lattice::problem::Problem;
use crate::{Error, cancel};
use std::array::from_fn;
use std::f64::consts::PI;

/// The quadrature's work grows with the product of a cell's edges over its volume.
const MOST_OBLIQUE: f64 = 1e4;

/// Zeros for every part that the slots have: ∇u is odd through the centre, and the others even.
pub(super) fn zeros(problem: &Problem, padding: &Padding) -> Result<Vec<Vec<Part>>, Error> {
    let live = mirror::axes_where::<3>(|axis| padding.axes[axis] < problem.shape.dim);
    let parts = |slot: usize| {
        let parities =
            mirror::subsets(live).filter(|&parity| (sign(parity) > 0.0) == (jet::order(slot) != 1));
        parities.map(|parity| Part::zero(padding, parity)).collect()
    };
    problem.slots().iter().map(parts).collect()
}

/// A part's share of four numbers. Bits 0 and 1 of their index are set where the second and the
/// third axis are mirrored.
#[inline]
fn share(parity: usize, images: [f64; 4]) -> f64 {
    0.25 * (0..4).map(|image| sign(image & (parity >> 1)) * images[image]).sum::<f64>()
}

/// Sets the first `rows` and `len` columns of one plane of every part, given the field at each offset
/// along the other two axes.
pub(super) fn set_plane(
    (slots, kernels): (Slots, &mut [Vec<Part>]),
    padding: &Padding,
    [plane, rows, len]: [usize; 3],
    field: impl Fn([isize; 2]) -> Jet,
) -> Result<(), Error> {
    let octant = padding.octant();
    for row in 0..rows {
        cancel::check()?;
        for k in 0..len {
            let signed =
                |offset: usize, mirrored: usize| offset as isize * (1 - 2 * mirrored as isize);
            let images =
                [0, 1, 2, 3].map(|i| field([signed(row, bit(i, 0)), signed(k, bit(i, 1))]));
            for (slot, parts) in slots.iter().zip(kernels.iter_mut()) {
                for Part { parity, values } in parts {
                    values[(plane * octant[1] + row) * octant[2] + k] =
                        share(*parity, from_fn(|image| images[image][slot]));
                }
            }
        }
    }
    Ok(())
}

/// Puts numbers that are in the order of the transforms in that of the array's axes.
pub(super) fn by_edge(padding: &Padding, numbers: [f64; 3]) -> [f64; 3] {
    let mut ordered = [0.0; 3];
    padding.axes.into_iter().zip(numbers).for_each(|(axis, number)| ordered[axis] = number);
    ordered
}

/// The offsets of a plane, with a rim that takes what falls outside.
fn plane_shape(padding: &Padding) -> [usize; 2] {
    [1, 2].map(|axis| 2 * padding.reach[axis] + 1)
}

pub(super) fn memory(problem: &Problem, padding: &Padding) -> Result<usize, Error> {
    let shape = &problem.shape;
    let oblique = (0..3).map(|axis| shape.length(axis)).product::<f64>() / shape.volume;
    if oblique > MOST_OBLIQUE {
        return Err(Error::OutOfRange {
            what: "the product of a cell's edges over its volume",
            value: oblique,
            allowed: "at most 1e4 for averages: the axes are nearly parallel",
        });
    }
    Ok(2 * SLOTS * plane_shape(padding).iter().product::<usize>())
}

/// The mean over one cell of another's potential is the integral of G against a tent: the product
/// of hat functions about their offset. Each cell of offsets lies under the tents of its corners.
/// For a Hessian, one derivative goes to G and the other to the tent.
pub(super) fn of_averages(
    problem: &Problem,
    padding: &Padding,
    accuracy: f64,
) -> Result<Vec<Vec<Part>>, Error> {
    let (shape, mut kernels) = (&problem.shape, zeros(problem, padding)?);
    let quadrature = Quadrature::new(shape, accuracy);
    let ([planes, rows, len], [height, width]) = (padding.reach, plane_shape(padding));
    let zero = || try_filled(Jet::default(), height * width);
    let mut sums = [zero()?, zero()?];
    let factor = 0.5 / (PI * (shape.dim - 1) as f64);
    let constant = if shape.dim == 2 { -shape.volume * shape.unit.ln() } else { 0.0 };
    let duals: Vec<_> =
        (0..shape.dim).filter(|_| problem.orders[2]).map(|d| shape.dual(d)).collect();
    // In 2D, the added axis has only the cell whose low end is the offset 0.
    let cells = |axis: usize| {
        let len = padding.reach[axis];
        if padding.axes[axis] == shape.dim { len..len + 1 } else { 0..2 * len }
    };
    for plane in 0..=planes {
        for (i, j) in cells(1).flat_map(|i| cells(2).map(move |j| (i, j))) {
            cancel::check()?;
            let low = [plane as f64 - 1.0, i as f64 - rows as f64, j as f64 - len as f64];
            let corners = quadrature.by_corner(problem.kernel, by_edge(padding, low));
            for (corner, field) in corners.iter().enumerate() {
                let [ahead, down, right] = padding.axes.map(|axis| bit(corner, axis));
                let sum = &mut sums[ahead][(i + down) * width + j + right];
                sum.iter_mut().zip(field).for_each(|(sum, term)| *sum += term);
                for (d, dual) in duals.iter().enumerate() {
                    let (across, slope) = (corners[corner ^ 1 << d], -sign(bit(corner, d)));
                    for (sum, [i, j]) in sum[4..].iter_mut().zip(PAIRS) {
                        *sum += slope * dual[j] * (field[1 + i] + across[1 + i]);
                    }
                }
            }
        }
        if plane > 0 {
            set_plane(
                (problem.slots(), &mut kernels),
                padding,
                [plane - 1, rows, len],
                |[i, j]| {
                    let mut field =
                        sums[0][rows.wrapping_add_signed(i) * width + len.wrapping_add_signed(j)];
                    field[0] += constant;
                    // The quadrature's offsets lead to the source, and the kernel's to the target.
                    from_fn(|slot| factor * sign(jet::order(slot) % 2) * field[slot])
                },
            )?;
        }
        sums.swap(0, 1);
        sums[1].fill(Jet::default());
    }
    Ok(kernels)
}
