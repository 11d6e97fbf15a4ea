//! The distant images of a box at a point.
//!
//! Their kernel is smooth in the box, so the source may be replaced by *proxies*: charges on a grid of
//! Chebyshev points. On those, each product of the kernel's sum costs one pass.

use super::Scaled;
use super::cells::Content;
use crate::base::fitted;
use crate::base::memory::try_reserve;
use crate::basis::domain::{Coordinate, Domain, Extent};
use crate::basis::jet::{self, Jet, SLOTS, Slots};
use crate::basis::legendre::{self, Gauss};
use crate::basis::monomials::{Monomials, padded};
use crate::integrals::distant::DistantImages;
use crate::integrals::shape::Shape;
use crate::numeric::{Kernel, dot};
use crate::{Error, Tree, cancel};
use std::array::from_fn;
use std::collections::HashMap;
use std::f64::consts::PI;

const MOST_NODES: usize = 256;
/// The most images that a point walks down the tree for. That takes some seconds.
const MOST_IMAGES: usize = 1 << 20;

/// The grid along one axis.
struct Line {
    axis: usize,
    /// From the low side of the box, in the shape's unit.
    nodes: Vec<f64>,
    /// By interval of a cell, degree and node: the charge that the node gets.
    shares: Vec<f64>,
}

pub(super) struct Proxies {
    /// In the shape's unit.
    domain: Domain,
    heights: [f64; 3],
    /// Images within this distance of a point along every axis are left to the tree code.
    gap: f64,
    accuracy: f64,
    /// The axis that 2D lacks comes first, so that the last is a long one.
    lines: [Line; 3],
    /// Each cell's interval on each line, and its number, in ascending order.
    cells: Vec<([u32; 3], u32)>,
    degree: usize,
    /// By mode, along the lines.
    exponents: Vec<[usize; 3]>,
}

/// The interpolation converges as fast as the ellipse about the line that stays `gap` away from it.
pub(super) fn nodes_for(len: f64, gap: f64, accuracy: f64) -> usize {
    (-accuracy.ln() / (2.0 * gap / len).asinh()) as usize + 2
}

/// A wide gap takes many near images, and a narrow one many proxies. An image costs as much as so many
/// `proxies`, and a closed axis has so many `copies` within a gap.
pub(super) fn cheapest_gap(
    domain: &Domain,
    accuracy: f64,
    proxies: f64,
    copies: &dyn Fn(f64, &Extent) -> f64,
) -> Result<f64, Error> {
    let longest = domain.live().iter().fold(0.0, |longest, axis| axis.len.max(longest));
    let nodes = |gap: f64| domain.live().iter().map(move |axis| nodes_for(axis.len, gap, accuracy));
    let images = |gap: f64| -> f64 {
        let closed = domain.live().iter().filter(|axis| axis.boundary.is_closed());
        closed.map(|axis| copies(gap, axis)).product()
    };
    let cost = |gap: f64| proxies * images(gap) + nodes(gap).product::<usize>() as f64;
    let gaps = (0..20).map(|step| longest * 0.7f64.powi(step));
    let gaps = gaps.filter(|&gap| nodes(gap).all(|count| count <= MOST_NODES));
    let gap = gaps.min_by(|a, b| cost(*a).total_cmp(&cost(*b))).unwrap_or(longest);
    if images(gap) > MOST_IMAGES as f64 {
        return Err(Error::TooLarge {
            what: "images of so thin a box near a point",
            limit: MOST_IMAGES,
        });
    }
    Ok(gap)
}

impl Line {
    /// Adds the shares of the interval from `low` on.
    fn add(&mut self, rule: &Gauss, degree: usize, [low, len]: [f64; 2]) -> Result<(), Error> {
        let (count, first) = (self.nodes.len(), self.shares.len());
        try_reserve(&mut self.shares, (degree + 1) * count)?;
        self.shares.resize(first + (degree + 1) * count, 0.0);
        let (mut basis, mut lagrange) = ([0.0; crate::Degree::LIMIT + 1], [0.0; MOST_NODES]);
        for (t, weight) in rule.iter() {
            // The barycentric formula. On a node, a distance that is next to nothing serves.
            for (i, (share, node)) in lagrange.iter_mut().zip(&self.nodes).enumerate() {
                let end = if i == 0 || i + 1 == count { 0.5 } else { 1.0 };
                let distance = low + 0.5 * (t + 1.0) * len - node;
                *share = if i % 2 == 0 { end } else { -end }
                    / if distance == 0.0 { 1e-60 } else { distance };
            }
            let factor = weight * len / lagrange[..count].iter().sum::<f64>();
            legendre::values(t, &mut basis[..=degree]);
            for (shares, value) in self.shares[first..].chunks_mut(count).zip(basis) {
                add_multiple(shares, factor * value, &lagrange);
            }
        }
        Ok(())
    }

    fn shares(&self, interval: u32, degrees: usize, degree: usize) -> &[f64] {
        &self.shares[(interval as usize * degrees + degree) * self.nodes.len()..]
            [..self.nodes.len()]
    }
}

#[inline(always)]
fn add_multiple(sums: &mut [f64], factor: f64, terms: &[f64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

impl Proxies {
    /// For right-angled cells. `cells` is the box in those of level 0.
    pub fn new<const DIM: usize>(
        tree: &Tree<DIM>,
        (cells, shape): (&Domain, &Shape),
        content: Content,
        accuracy: f64,
    ) -> Result<Self, Error> {
        let heights: [f64; 3] = from_fn(|axis| shape.height(axis));
        let domain = Domain::new(DIM, |a| Extent {
            low: 0.0,
            len: cells.axes[a].len * heights[a],
            ..cells.axes[a]
        });
        let copies = |gap: f64, axis: &Extent| 1.0 + 2.0 * gap / axis.len;
        let (gap, degree) = (
            cheapest_gap(&domain, accuracy, fitted::proxies_per_walk(), &copies)?,
            content.degree(),
        );
        let axes = if DIM == 2 { [2, 0, 1] } else { [0, 1, 2] };
        let mut lines = axes.map(|axis| {
            let len = domain.axes[axis].len;
            let last = if axis < DIM { nodes_for(len, gap, accuracy) - 1 } else { 0 };
            let node = |i: usize| len * (0.5 * PI * i as f64 / last.max(1) as f64).sin().powi(2);
            Line { axis, nodes: (0..=last).map(node).collect(), shares: Vec::new() }
        });
        let rules = lines.each_ref().map(|line| match content {
            Content::Charges => Gauss::new(1),
            _ => Gauss::new((line.nodes.len() + degree) / 2 + 1),
        });
        let (mut known, mut listed) = ([(); 3].map(|()| HashMap::new()), Vec::new());
        // Most cells share most of their intervals with the one before.
        let mut latest = [None; 3];
        try_reserve(&mut listed, tree.len())?;
        for (number, cell) in tree.cells().enumerate() {
            cancel::check_at(number)?;
            let mut intervals = [0; 3];
            for (i, line) in lines.iter_mut().enumerate() {
                let (level, index) =
                    (if line.axis < DIM { cell.level } else { 0 }, padded(&cell.index)[line.axis]);
                let (next, key) = (known[i].len() as u32, (level, index));
                let same =
                    latest[i].filter(|&(other, _)| other == key).map(|(_, interval)| interval);
                intervals[i] = same.unwrap_or_else(|| *known[i].entry(key).or_insert(next));
                latest[i] = Some((key, intervals[i]));
                if intervals[i] == next {
                    let side = 0.5f64.powi(level.into());
                    let low = index as f64 * side - cells.axes[line.axis].low;
                    line.add(&rules[i], degree, [low, side].map(|x| x * heights[line.axis]))?;
                }
            }
            listed.push((intervals, number as u32));
        }
        listed.sort_unstable();
        let exponents =
            Monomials { dim: DIM, degree }.exponents().map(|mode| axes.map(|axis| mode[axis]));
        Ok(Self {
            domain,
            heights,
            gap,
            accuracy,
            lines,
            cells: listed,
            degree,
            exponents: exponents.collect(),
        })
    }

    fn counts(&self) -> [usize; 3] {
        self.lines.each_ref().map(|line| line.nodes.len())
    }

    /// The proxies, and then the sums over a plane of cells and over a line, by their other degrees.
    pub fn workspace_len(&self) -> usize {
        let ([planes, rows, len], degrees) = (self.counts(), self.degree + 1);
        ((planes + degrees) * rows + degrees * degrees) * len
    }

    /// Spreads a source onto the proxies, one axis at a time.
    pub fn spread(
        &self,
        kernel: Kernel,
        source: Scaled,
        workspace: &mut [f64],
    ) -> Result<(), Error> {
        let ([planes, rows, len], degrees) = (self.counts(), self.degree + 1);
        let [first, second, third] = &self.lines;
        let (charges, sums) = workspace.split_at_mut(planes * rows * len);
        let (plane_sums, line_sums) = sums.split_at_mut(degrees * rows * len);
        charges.fill(0.0);
        for plane in self.cells.chunk_by(|a, b| a.0[0] == b.0[0]) {
            plane_sums.fill(0.0);
            for line in plane.chunk_by(|a, b| a.0[1] == b.0[1]) {
                cancel::check()?;
                line_sums.fill(0.0);
                kernel.vectorise(
                    #[inline(always)]
                    || {
                        for &([_, _, interval], number) in line {
                            for (mode, &[a, b, c]) in self.exponents.iter().enumerate() {
                                let f = source.get(number as usize, mode);
                                let shares = third.shares(interval, degrees, c);
                                add_multiple(&mut line_sums[(a * degrees + b) * len..], f, shares);
                            }
                        }
                        for &[a, b, _] in self.exponents.iter().filter(|mode| mode[2] == 0) {
                            let own = &line_sums[(a * degrees + b) * len..][..len];
                            let sums = plane_sums[a * rows * len..].chunks_mut(len);
                            for (sums, &share) in sums.zip(second.shares(line[0].0[1], degrees, b))
                            {
                                add_multiple(sums, share, own);
                            }
                        }
                    },
                );
            }
            for (a, own) in plane_sums.chunks(rows * len).enumerate() {
                let shares = first.shares(plane[0].0[0], degrees, a);
                charges
                    .chunks_mut(own.len())
                    .zip(shares)
                    .for_each(|(sums, &share)| add_multiple(sums, share, own));
            }
        }
        Ok(())
    }

    /// The images that the tree code has to add for a position, which is in the cells of `cells`, and the
    /// potential of all the others with its derivatives up to an order.
    pub fn field(
        &self,
        (kernel, shape, order): (Kernel, &Shape, usize),
        (cells, position): (&Domain, [Coordinate; 3]),
        workspace: &[f64],
    ) -> ([[i64; 2]; 3], Jet) {
        let x: [f64; 3] =
            from_fn(|axis| cells.axes[axis].within(position[axis]) * self.heights[axis]);
        let (mut gap, mut size) = (self.gap, 0f64);
        for (extent, x) in self.domain.live().iter().zip(x) {
            gap = gap.max(-x).max(x - extent.len);
            size = size.hypot(x.abs() + 2.0 * extent.len);
        }
        let near = match gap > self.gap {
            true => [[0, -1]; 3],
            false => cells.copies_near(position, |axis| self.gap / self.heights[axis]),
        };
        let (domain, accuracy) = (self.domain, self.accuracy);
        let images = DistantImages { domain, near, gap, size, accuracy, units: [shape.unit; 2] };
        let charges = &workspace[..self.counts().iter().product()];
        let (mut sums, mut factors) = (Jet::default(), [[[0.0; MOST_NODES]; 3]; 3]);
        sums[0] = images.constant() * charges.iter().sum::<f64>();
        for term in images.terms() {
            for (Line { axis, nodes, .. }, [values, slopes, bends]) in
                self.lines.iter().zip(&mut factors)
            {
                for (i, &y) in nodes.iter().enumerate() {
                    [values[i], slopes[i], bends[i]] = match *axis < domain.dim {
                        true => images.factor(term, *axis, x[*axis], y),
                        false => [1.0, 0.0, 0.0],
                    };
                }
            }
            add_multiple(
                &mut sums,
                term.weight,
                &self.contract((kernel, order), charges, &factors),
            );
        }
        let sums = from_fn(|slot| sums[slot] * shape.unit.powi(2 - jet::order(slot) as i32));
        (near, jet::turned(sums, order, |vector| shape.for_caller(vector)))
    }

    /// The sum of the charges times one product, and its derivatives up to an order.
    fn contract(
        &self,
        (kernel, order): (Kernel, usize),
        charges: &[f64],
        [first, second, third]: &[[[f64; MOST_NODES]; 3]; 3],
    ) -> Jet {
        let [planes, rows, len] = self.counts();
        let along: [[usize; 3]; SLOTS] =
            from_fn(|slot| from_fn(|i| jet::exponents(slot)[self.lines[i].axis]));
        let (mut sums, mut bands) = (Jet::default(), [[0.0; 2 * MOST_NODES]; 3]);
        let band_rows = bands[0].len() / len;
        for start in (0..rows).step_by(band_rows) {
            let count = band_rows.min(rows - start);
            for (band, weights) in bands.iter_mut().zip(first).take(order + 1) {
                kernel.combine(
                    &mut band[..count * len],
                    &weights[..planes],
                    &charges[start * len..],
                    rows * len,
                );
            }
            for row in 0..count {
                let mut lines = [[0.0; 3]; 3];
                for (a, c) in (0..=order).flat_map(|a| (0..=order - a).map(move |c| (a, c))) {
                    lines[a][c] = dot(&bands[a][row * len..][..len], &third[c][..len]);
                }
                for slot in Slots::up_to(self.domain.dim, order).iter() {
                    let [a, b, c] = along[slot];
                    sums[slot] += second[b][start + row] * lines[a][c];
                }
            }
        }
        sums
    }
}
