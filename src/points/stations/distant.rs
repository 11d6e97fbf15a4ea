//! The images of a closed box beyond the near ones.
//!
//! Their kernel is smooth, and a sum of products over the axes. So in Chebyshev polynomials at both ends,
//! each of its terms is three small matrices. Stations that spread along an open axis take several patches.

use super::pass::Pass;
use super::scene::{Bounds, Boxes, End, Scene, middle};
use super::tensor::{Contraction, Items, Tensor, Transfer};
use crate::base::memory::{self, try_reserve};
use crate::basis::domain::{Domain, Extent};
use crate::basis::legendre::Gauss;
use crate::integrals::distant::{DistantImages, Term};
use crate::numeric::{Dense, Kernel, Sparse};
use crate::points::curve::around;
use crate::points::proxies::{cheapest_gap, nodes_for};
use crate::{Boundary, Error, cancel};
use std::array::from_fn;
use std::f64::consts::PI;

/// The items of a patch are spread in this many parts whatever the threads.
const PARTS: usize = 8;
/// A patch of stations is wider by this share of the gap, since derivatives are poor at its ends.
const MARGIN: f64 = 0.1;
const EVERYWHERE: Bounds = [[f64::NEG_INFINITY, f64::INFINITY]; 3];

struct Patch {
    tensor: Tensor,
    ids: Vec<u32>,
}

/// A constant, and terms of a weight and a matrix for each axis: by the end that it starts from, with a row
/// for each polynomial at the other.
struct Products(f64, Vec<(f64, [[Dense; 2]; 3])>);

pub(super) struct Distant {
    boxes: Patch,
    rule: Gauss,
    /// Each with the kernel for every component.
    stations: Vec<(Patch, Vec<Products>)>,
    /// Of the largest tensor on the way from one end to the other.
    len: usize,
}

/// How the images are divided into near and distant ones.
#[derive(Clone, Copy)]
pub(super) struct Division {
    pub near: [[i64; 2]; 3],
    /// In the shape's unit, as is the gap between the box and its distant images.
    domain: Domain,
    gap: f64,
    accuracy: f64,
}

impl Division {
    /// An image of all the boxes takes as long as `polynomials` do.
    pub fn new(boxes: &Boxes, accuracy: f64, polynomials: f64) -> Result<Self, Error> {
        let domain = Domain::new(boxes.shape.dim, |axis| {
            let extent = boxes.domain.axes[axis];
            Extent { low: 0.0, len: extent.len * boxes.shape.edges[axis][axis], ..extent }
        });
        let copies = |gap: f64, axis: &Extent| (gap / axis.len * (1.0 - 1e-9)).ceil();
        let gap = match domain.closed_axes() {
            0 => 0.0,
            _ => cheapest_gap(&domain, accuracy, polynomials, &|gap, axis| {
                1.0 + 2.0 * copies(gap, axis)
            })?,
        };
        let near = domain.axes.map(|axis| {
            let copies = if axis.boundary.is_closed() { copies(gap, &axis) as i64 } else { 1 };
            axis.boundary.existing([-copies, copies])
        });
        Ok(Self { near, domain, gap, accuracy })
    }

    /// For these `ends` in the shape's unit, from which the kernel is smooth out to `gap`.
    fn tensor(&self, scene: &Scene, ends: &Bounds, gap: f64, derivatives: usize) -> Tensor {
        let Boxes { shape, domain, .. } = scene.boxes;
        let mut tensor = Tensor {
            is_chebyshev: true,
            lens: [1; 3],
            degree: usize::MAX / 2,
            centre: [0.0; 3],
            factors: [0.0; 3],
        };
        for (axis, &[low, high]) in ends[..shape.dim].iter().enumerate() {
            let (len, edge) = (high - low, shape.edges[axis][axis]);
            let accuracy = self.accuracy * (0.1 * (len / gap).min(1.0)).powi(derivatives as i32);
            tensor.lens[axis] = nodes_for(len, gap, accuracy.max(0.1 * f64::EPSILON));
            tensor.centre[axis] = domain.axes[axis].low + middle([low, high]) / edge;
            tensor.factors[axis] = 2.0 * edge / len;
        }
        tensor
    }

    /// Divides stations until each part is no wider than its distance from the box allows.
    fn patches(&self, scene: &Scene) -> Result<Vec<Patch>, Error> {
        let (Boxes { shape, domain, .. }, axes) = (scene.boxes, self.domain.live());
        let place = |id: u32, a: usize| {
            domain.axes[a].within(scene.stations[id as usize][a]) * shape.edges[a][a]
        };
        let (mut patches, mut waiting) = (Vec::new(), vec![counting(scene.stations.len())?]);
        while let Some(ids) = waiting.pop() {
            cancel::check()?;
            let mut ends = around(ids.iter().map(|&id| from_fn(|a| place(id, a))));
            let beyond =
                axes.iter().zip(ends).map(|(axis, [low, high])| (low - axis.len).max(-high));
            let gap = beyond.fold(self.gap, f64::max);
            let is_wide = |&a: &usize| ends[a][1] - ends[a][0] > axes[a].len.max(gap) + self.gap;
            if let Some(axis) = (0..shape.dim).find(is_wide) {
                let (lower, upper) =
                    ids.iter().partition(|&&id| place(id, axis) < middle(ends[axis]));
                waiting.extend([lower, upper]);
                continue;
            }
            for (ends, axis) in ends.iter_mut().zip(axes) {
                let [low, high] = if axis.boundary.is_closed() { [0.0, axis.len] } else { *ends };
                let margin =
                    MARGIN * if axis.boundary.is_closed() { gap.min(axis.len) } else { gap };
                *ends = [low - margin, high + margin];
            }
            patches.push(Patch {
                tensor: self.tensor(scene, &ends, (1.0 - MARGIN) * gap, scene.derivatives),
                ids,
            });
        }
        Ok(patches)
    }

    fn products(
        &self,
        (kernel, scene): (Kernel, &Scene),
        tensors: [&Tensor; 2],
        boundaries: &[Boundary; 3],
    ) -> Result<Products, Error> {
        let (Boxes { shape, domain: grid, .. }, dim) = (scene.boxes, scene.boxes.shape.dim);
        let angle = |i: usize, len: usize| PI * (i as f64 + 0.5) / len as f64;
        // By axis and end: the nodes, and the matrix from the values there to the coefficients.
        let lines: [[(Vec<f64>, Sparse); 2]; 3] = from_fn(|axis| {
            tensors.map(|&Tensor { lens, centre, factors, .. }| {
                let (len, labels) = (lens[axis], vec![0; lens[axis]]);
                let node = |i| {
                    (centre[axis] - grid.axes[axis].low + angle(i, len).cos() / factors[axis])
                        * shape.edges[axis][axis]
                };
                let turn =
                    |a: usize, i: usize| (a * (2 * i + 1) % (4 * len)) as f64 * angle(0, len);
                let entry = |a, i| turn(a, i).cos() * if a == 0 { 1.0 } else { 2.0 } / len as f64;
                ((0..len).map(node).collect(), Sparse::new(kernel, &labels, &labels, entry))
            })
        });
        let domain =
            Domain::new(dim, |a| Extent { boundary: boundaries[a], ..self.domain.axes[a] });
        let reach = |a: usize| {
            lines[a][1].0.iter().fold(0.0, |far, x| x.abs().max(far)) + 2.0 * domain.axes[a].len
        };
        let size = (0..dim).map(reach).fold(0.0, f64::hypot);
        let Self { near, accuracy, .. } = *self;
        let images = DistantImages {
            domain,
            near,
            gap: (1.0 - MARGIN) * self.gap,
            size,
            accuracy,
            units: [shape.unit; 2],
        };
        let entries: usize = (0..3).map(|axis| tensors[0].lens[axis] * tensors[1].lens[axis]).sum();
        memory::require(16 * (entries * images.terms().count()) as u64)?;
        // To the bare kernel, in the caller's units.
        let factor = if dim == 2 { 2.0 * PI } else { 4.0 * PI / shape.unit };
        let term = |term: Term| {
            cancel::check()?;
            let matrices = from_fn(|axis: usize| {
                let [(sources, to_source), (targets, to_target)] = &lines[axis];
                let value = |i: usize, j: usize| {
                    if axis < dim {
                        images.factor(term, axis, targets[i], sources[j])[0]
                    } else {
                        1.0
                    }
                };
                let values = Dense::from_fn(targets.len(), sources.len(), value);
                let backward = values.mapped_by(to_target).transposed().mapped_by(to_source);
                [backward.transposed(), backward]
            });
            Ok((factor * term.weight, matrices))
        };
        Ok(Products(
            factor * images.constant(),
            images.terms().map(term).collect::<Result<_, _>>()?,
        ))
    }
}

fn counting(len: usize) -> Result<Vec<u32>, Error> {
    let mut ids = Vec::new();
    try_reserve(&mut ids, len)?;
    ids.extend(0..len as u32);
    Ok(ids)
}

impl Products {
    /// Adds the field of some moments to `sums`.
    fn add(
        &self,
        (kernel, from): (Kernel, End),
        moments: &[f64],
        sums: &mut [f64],
        scratch: &mut [f64],
    ) {
        sums[0] += self.0 * moments[0];
        let (plane, rest) = scratch.split_at_mut(scratch.len() / 3);
        let (line, row) = rest.split_at_mut(rest.len() / 2);
        for (weight, [x, y, z]) in &self.1 {
            let (x, y, z) = (&x[from as usize], &y[from as usize], &z[from.other() as usize]);
            let (plane, line, row) =
                (&mut plane[..y.width * z.height], &mut line[..z.height], &mut row[..z.width]);
            for (a, sums) in sums.chunks_mut(y.height * z.width).take(x.height).enumerate() {
                kernel.combine(plane, &x[a], moments, plane.len());
                for (b, sums) in sums.chunks_mut(z.width).enumerate() {
                    kernel.combine(line, &y[b], plane, z.height);
                    kernel.combine(row, line, &z.entries, z.width);
                    sums.iter_mut().zip(&*row).for_each(|(sum, term)| *sum += weight * term);
                }
            }
        }
    }
}

impl Distant {
    /// `None` unless an axis is closed.
    pub fn new(
        (kernel, scene): (Kernel, &Scene),
        division: &Division,
        components: &[[Boundary; 3]],
    ) -> Result<Option<Self>, Error> {
        if division.domain.closed_axes() == 0 {
            return Ok(None);
        }
        let ends = division.domain.axes.map(|axis| [0.0, axis.len]);
        let tensor = division.tensor(scene, &ends, (1.0 - MARGIN) * division.gap, 0);
        let with_kernels = |patch: Patch| {
            let products = |boundaries| {
                division.products((kernel, scene), [&tensor, &patch.tensor], boundaries)
            };
            components
                .iter()
                .map(products)
                .collect::<Result<_, _>>()
                .map(|kernels| (patch, kernels))
        };
        let stations: Vec<(Patch, _)> =
            division.patches(scene)?.into_iter().map(with_kernels).collect::<Result<_, _>>()?;
        Ok(Some(Self {
            len: stations
                .iter()
                .map(|(patch, _)| patch.tensor.len())
                .fold(tensor.len(), usize::max),
            rule: Gauss::new(
                (tensor.lens.into_iter().fold(0, usize::max) + scene.boxes.modes.degree) / 2 + 1,
            ),
            boxes: Patch { tensor, ids: counting(scene.boxes.len())? },
            stations,
        }))
    }

    pub fn workspace_len(&self) -> usize {
        (PARTS + 4) * self.len
    }

    pub fn scratch_len(&self, scene: &Scene) -> usize {
        let own =
            self.stations.iter().map(|(patch, _)| patch.tensor.scratch_len(scene.derivatives));
        own.fold(self.boxes.tensor.scratch_len(scene.boxes.modes.degree), usize::max)
    }

    pub fn run(
        &self,
        component: usize,
        pass: &mut Pass,
        workspace: &mut [f64],
    ) -> Result<(), Error> {
        let (moments, rest) = workspace.split_at_mut(PARTS * self.len);
        let (field, scratch) = rest[..4 * self.len].split_at_mut(self.len);
        let is_forward = pass.from == End::Boxes;
        for (number, (patch, kernels)) in self.stations.iter().enumerate() {
            let (from, to) = if is_forward { (&self.boxes, patch) } else { (patch, &self.boxes) };
            if number == 0 || !is_forward {
                self.spread(from, pass, moments)?;
            }
            if number == 0 || is_forward {
                field.fill(0.0);
            }
            kernels[component].add((pass.kernel, pass.from), moments, field, scratch);
            if number + 1 == self.stations.len() || is_forward {
                self.gather(to, pass, field)?;
            }
        }
        Ok(())
    }

    fn spread(
        &self,
        Patch { tensor, ids }: &Patch,
        pass: &mut Pass,
        moments: &mut [f64],
    ) -> Result<(), Error> {
        let (&Pass { kernel, scene, from, numbers, .. }, len) = (&*pass, tensor.len());
        let parts = ids.chunks(ids.len().div_ceil(PARTS).max(64));
        let moments = &mut moments[..parts.len() * len];
        pass.team.for_each(parts.zip(moments.chunks_mut(len)), |(ids, own), scratch| {
            let items = Items { scene, end: from, ids, region: &EVERYWHERE, rule: &self.rule };
            kernel.dispatch(Contraction {
                tensor,
                items,
                transfer: Transfer::Spread(numbers, own),
                scratch,
            });
            cancel::check()
        })?;
        let (sums, others) = moments.split_at_mut(len);
        others
            .chunks(len)
            .for_each(|own| sums.iter_mut().zip(own).for_each(|(sum, term)| *sum += term));
        Ok(())
    }

    fn gather(
        &self,
        Patch { tensor, ids }: &Patch,
        pass: &mut Pass,
        field: &[f64],
    ) -> Result<(), Error> {
        let Pass { kernel, scene, from, width, .. } = *pass;
        let gather = |(_, ids): (usize, &[u32]), results: &mut [f64], scratch: &mut [f64]| {
            let items =
                Items { scene, end: from.other(), ids, region: &EVERYWHERE, rule: &self.rule };
            kernel.dispatch(Contraction {
                tensor,
                items,
                transfer: Transfer::Gather(field, results, width),
                scratch,
            });
            Ok(())
        };
        pass.collect(&mut ids.chunks(Pass::job_len(width)).map(|ids| (0, ids)), &gather)
    }
}
