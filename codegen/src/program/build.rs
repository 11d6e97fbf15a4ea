//! Runs the paper's integration by parts for every monomial, and records it as a graph.
//!
//! The recurrences act on definite integrals, so neighbouring corners share their work: edges
//! come from corners, faces from edges and the volume from faces. [f] is f at the upper bound
//! minus f at the lower one, and n is the monomial's total degree.
//!
//! In space, with E on an edge at distance ρ, F on a face at height X and V in the box:
//!
//! ```text
//! Eₖ   = ∫ Zᵏ/R        k Eₖ = [Zᵏ⁻¹ R] − (k−1) ρ² Eₖ₋₂
//! H_bc = ∫∫ YᵇZᶜ/R³    H_bc = (b−1) F_b−2,c − [Yᵇ⁻¹ E_c]
//! F_bc = ∫∫ YᵇZᶜ/R     (n+1) F_bc = [Yᵇ⁺¹ E_c] + [Zᶜ⁺¹ E_b] − X² H_bc
//! V_abc                (n+2) V_abc = [Xᵃ⁺¹ F_bc] + [Yᵇ⁺¹ F_ca] + [Zᶜ⁺¹ F_ab]
//! ```
//!
//! In the plane, where a face is a line:
//!
//! ```text
//! Kₖ = ∫ Yᵏ/R²         Kₖ₊₂ = [Yᵏ⁺¹]/(k+1) − X² Kₖ
//! Fₖ = −∫ Yᵏ ln R      (k+1) Fₖ = Kₖ₊₂ − [Yᵏ⁺¹ ln R]
//! V_ab                 (n+2) V_ab = [Xᵃ⁺¹ F_b] + [Yᵇ⁺¹ F_a] + ∫∫ XᵃYᵇ
//! ```
//!
//! Moving the point, with the weight held still, gives these. In the plane, K stands for H and
//! −ln R for E.
//!
//! ```text
//! ∂x V_abc   = a V_a−1,bc − [Xᵃ F_bc]
//! ∂x∂x V_abc = a ∂x V_a−1,bc − [Xᵃ⁺¹ H_bc]
//! ∂x∂y V_abc = a ∂y V_a−1,bc + [Xᵃ ([Yᵇ E_c] − b F_b−1,c)]
//! ```
//!
//! The inputs are, in order: the bounds by axis and side; R (in the plane, ln R) by corner, with
//! bit i for the side on axis i; X H₀₀ (in the plane, X K₀) by axis and side; and in space, E₀
//! by axis and the sides on the next two axes in cyclic order.

use super::graph::{Graph, Id, Op};
use std::collections::HashMap;

type Powers = [usize; 3];

/// A quantity that the recurrences refer to. The first field is always an axis.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Quantity {
    /// A side and an exponent.
    Power(usize, usize, usize),
    /// The corner where the edge starts, and an exponent.
    Edge(usize, usize, usize),
    /// K on a side, with an exponent.
    Rational(usize, usize, usize),
    /// A side, and the exponents, of which the axis's own is zero.
    Face(usize, usize, Powers),
    /// −H on a side, with exponents as for a face, not both zero.
    Cubic(usize, usize, Powers),
    Gradient(usize, Powers),
    Volume(Powers),
}

struct Builder {
    dim: usize,
    graph: Graph,
    known: HashMap<Quantity, Id>,
}

pub(super) fn build(dim: usize, degree: usize) -> Graph {
    let inputs = 4 * dim + (1 << dim) + if dim == 3 { 12 } else { 0 };
    let graph = Graph { inputs, ..Graph::default() };
    let mut builder = Builder { dim, graph, known: HashMap::new() };
    for n in 0..=degree {
        let monomials: Vec<Powers> = (0..=n)
            .flat_map(|tail| (0..=tail).map(move |c| [n - tail, tail - c, c]))
            .filter(|powers| dim == 3 || powers[2] == 0)
            .collect();
        let values = monomials.iter().map(|&m| builder.get(Quantity::Volume(m))).collect();
        let (mut gradients, mut hessians) = (Vec::new(), Vec::new());
        for axis in 0..dim {
            gradients.extend(monomials.iter().map(|&m| builder.get(Quantity::Gradient(axis, m))));
            for other in axis..dim {
                hessians.extend(monomials.iter().map(|&m| builder.hessian([axis, other], m)));
            }
        }
        builder.graph.outputs.extend([values, gradients, hessians]);
    }
    builder.graph
}

fn with(mut powers: Powers, axis: usize, exponent: usize) -> Powers {
    powers[axis] = exponent;
    powers
}

impl Builder {
    fn get(&mut self, quantity: Quantity) -> Id {
        if let Some(&id) = self.known.get(&quantity) {
            return id;
        }
        let id = match quantity {
            Quantity::Power(_, _, 0) => self.graph.push(Op::Ratio(1, 1)),
            Quantity::Power(axis, side, 1) => self.graph.push(Op::Input(2 * axis + side)),
            Quantity::Power(axis, side, k) => {
                let (a, b) = (self.power(axis, side, k / 2), self.power(axis, side, k - k / 2));
                self.graph.push(Op::Mul(a, b))
            }
            Quantity::Edge(axis, corner, k) => self.edge(axis, corner, k),
            Quantity::Rational(axis, side, k) => self.rational(axis, side, k),
            Quantity::Face(axis, side, powers) if self.dim == 2 => self.line(axis, side, powers),
            Quantity::Face(axis, side, powers) => self.face(axis, side, powers),
            Quantity::Cubic(axis, side, powers) => self.cubic(axis, side, powers),
            Quantity::Gradient(axis, powers) => self.gradient(axis, powers),
            Quantity::Volume(powers) => self.volume(powers),
        };
        self.known.insert(quantity, id);
        id
    }

    fn power(&mut self, axis: usize, side: usize, exponent: usize) -> Id {
        self.get(Quantity::Power(axis, side, exponent))
    }

    fn corner(&mut self, corner: usize) -> Id {
        self.graph.push(Op::Input(2 * self.dim + corner))
    }

    fn angle(&mut self, axis: usize, side: usize) -> Id {
        self.graph.push(Op::Input(2 * self.dim + (1 << self.dim) + 2 * axis + side))
    }

    fn zero(&mut self) -> Id {
        self.graph.push(Op::Ratio(0, 1))
    }

    fn scaled(&mut self, value: Id, numerator: usize, denominator: usize) -> Id {
        let factor = self.graph.push(Op::Ratio(numerator, denominator));
        self.graph.push(Op::Mul(factor, value))
    }

    fn plus_product(&mut self, sum: Id, a: Id, b: Id) -> Id {
        let product = self.graph.push(Op::Mul(a, b));
        self.graph.push(Op::Add(sum, product))
    }

    fn minus_product(&mut self, sum: Id, a: Id, b: Id) -> Id {
        let product = self.graph.push(Op::Mul(a, b));
        self.graph.push(Op::Sub(sum, product))
    }

    /// sum + [Xᵏ f] along an axis, or sum − [Xᵏ f] if `first` is the lower side.
    fn bracket(&mut self, sum: Id, axis: usize, k: usize, f: [Id; 2], first: usize) -> Id {
        let (added, taken) = (self.power(axis, first, k), self.power(axis, 1 - first, k));
        let sum = self.plus_product(sum, added, f[first]);
        self.minus_product(sum, taken, f[1 - first])
    }

    /// ∫ Xᵏ along an axis.
    fn power_integral(&mut self, axis: usize, k: usize) -> Id {
        let [low, high] = [0, 1].map(|side| self.power(axis, side, k + 1));
        let difference = self.graph.push(Op::Sub(high, low));
        self.scaled(difference, 1, k + 1)
    }

    fn edge(&mut self, axis: usize, corner: usize, k: usize) -> Id {
        let across = [1, 2].map(|step| (axis + step) % 3).map(|other| (other, corner >> other & 1));
        if k == 0 {
            let first = self.graph.inputs - 12;
            return self.graph.push(Op::Input(first + 4 * axis + 2 * across[0].1 + across[1].1));
        }
        let radii = [0, 1].map(|side| self.corner(corner | side << axis));
        let zero = self.zero();
        let ends = self.bracket(zero, axis, k - 1, radii, 1);
        if k == 1 {
            return ends;
        }
        let [a, b] = across.map(|(other, side)| self.power(other, side, 2));
        let distance_squared = self.graph.push(Op::Add(a, b));
        let lower = self.get(Quantity::Edge(axis, corner, k - 2));
        let lower = self.scaled(lower, k - 1, 1);
        let sum = self.minus_product(ends, distance_squared, lower);
        self.scaled(sum, 1, k)
    }

    fn face(&mut self, axis: usize, side: usize, powers: Powers) -> Id {
        let (u, v) = ((axis + 1) % 3, (axis + 2) % 3);
        let mut edges = |across: usize, along: usize| {
            let start = |end: usize| side << axis | end << across;
            [0, 1].map(|end| self.get(Quantity::Edge(along, start(end), powers[along])))
        };
        let borders = [(u, edges(u, v)), (v, edges(v, u))];
        let mut sum = self.zero();
        for (across, edges) in borders {
            sum = self.bracket(sum, across, powers[across] + 1, edges, 1);
        }
        // The smaller positive exponent ends the recurrence soonest.
        let lowered = borders.iter().filter(|b| powers[b.0] > 0).min_by_key(|b| powers[b.0]);
        sum = match lowered {
            None => {
                let (height, angle) = (self.power(axis, side, 1), self.angle(axis, side));
                self.minus_product(sum, height, angle)
            }
            Some(&(across, edges)) => {
                let b = powers[across];
                let lower = match b {
                    1 => self.zero(),
                    _ => self.get(Quantity::Face(axis, side, with(powers, across, b - 2))),
                };
                let lower = self.scaled(lower, b - 1, 1);
                let cubic = self.bracket(lower, across, b - 1, edges, 0);
                let height_squared = self.power(axis, side, 2);
                self.minus_product(sum, height_squared, cubic)
            }
        };
        self.scaled(sum, 1, powers[u] + powers[v] + 1)
    }

    fn line_logarithms(&mut self, axis: usize, side: usize) -> [Id; 2] {
        [0, 1].map(|end| self.corner(side << axis | end << (1 - axis)))
    }

    fn rational(&mut self, axis: usize, side: usize, k: usize) -> Id {
        if k == 1 {
            let [low, high] = self.line_logarithms(axis, side);
            return self.graph.push(Op::Sub(high, low));
        }
        let polynomial = self.power_integral(1 - axis, k - 2);
        if k == 2 {
            let (height, angle) = (self.power(axis, side, 1), self.angle(axis, side));
            return self.minus_product(polynomial, height, angle);
        }
        let lower = self.get(Quantity::Rational(axis, side, k - 2));
        let height_squared = self.power(axis, side, 2);
        self.minus_product(polynomial, height_squared, lower)
    }

    fn line(&mut self, axis: usize, side: usize, powers: Powers) -> Id {
        let k = powers[1 - axis];
        let rational = self.get(Quantity::Rational(axis, side, k + 2));
        let logarithms = self.line_logarithms(axis, side);
        let sum = self.bracket(rational, 1 - axis, k + 1, logarithms, 0);
        self.scaled(sum, 1, k + 1)
    }

    fn faces(&mut self, axis: usize, powers: Powers) -> [Id; 2] {
        [0, 1].map(|side| self.get(Quantity::Face(axis, side, with(powers, axis, 0))))
    }

    fn volume(&mut self, powers: Powers) -> Id {
        let mut sum = self.zero();
        if self.dim == 2 {
            let [x, y] = [0, 1].map(|axis| self.power_integral(axis, powers[axis]));
            sum = self.plus_product(sum, x, y);
        }
        for axis in 0..self.dim {
            let faces = self.faces(axis, powers);
            sum = self.bracket(sum, axis, powers[axis] + 1, faces, 1);
        }
        self.scaled(sum, 1, powers.iter().sum::<usize>() + 2)
    }

    fn gradient(&mut self, axis: usize, powers: Powers) -> Id {
        let a = powers[axis];
        let lower = match a {
            0 => self.zero(),
            _ => self.get(Quantity::Volume(with(powers, axis, a - 1))),
        };
        let inside = self.scaled(lower, a, 1);
        let faces = self.faces(axis, powers);
        self.bracket(inside, axis, a, faces, 0)
    }

    /// The values have H in another form, so that they need not keep it for the Hessians.
    fn cubic(&mut self, axis: usize, side: usize, powers: Powers) -> Id {
        let across = (0..3).filter(|&other| powers[other] > 0).min_by_key(|&other| powers[other]);
        let across = across.expect("an exponent is positive");
        self.slope_in_face([axis, across], side, with(powers, across, powers[across] - 1))
    }

    /// [Yᵇ E_c] − b F_b−1,c on a side of the first axis, with Y along the second.
    fn slope_in_face(&mut self, [axis, across]: [usize; 2], side: usize, powers: Powers) -> Id {
        let (b, zero) = (powers[across], self.zero());
        let ends = if self.dim == 2 {
            let logarithms = self.line_logarithms(axis, side);
            self.bracket(zero, across, b, logarithms, 0)
        } else {
            let (along, start) = (3 - axis - across, |end: usize| side << axis | end << across);
            let edges =
                [0, 1].map(|end| self.get(Quantity::Edge(along, start(end), powers[along])));
            self.bracket(zero, across, b, edges, 1)
        };
        if b == 0 {
            return ends;
        }
        let lower = self.get(Quantity::Face(axis, side, with(powers, across, b - 1)));
        let factor = self.graph.push(Op::Ratio(b, 1));
        self.minus_product(ends, factor, lower)
    }

    fn hessian(&mut self, [axis, other]: [usize; 2], powers: Powers) -> Id {
        let (a, within) = (powers[axis], with(powers, axis, 0));
        let lower = match a {
            0 => self.zero(),
            _ => self.get(Quantity::Gradient(other, with(powers, axis, a - 1))),
        };
        let inside = self.scaled(lower, a, 1);
        if other != axis {
            let slopes = [0, 1].map(|side| self.slope_in_face([axis, other], side, within));
            self.bracket(inside, axis, a, slopes, 1)
        } else if within == [0; 3] {
            let angles = [0, 1].map(|side| self.angle(axis, side));
            self.bracket(inside, axis, a, angles, 0)
        } else if self.dim == 2 {
            let k = within[1 - axis];
            let rationals = [0, 1].map(|side| self.get(Quantity::Rational(axis, side, k)));
            self.bracket(inside, axis, a + 1, rationals, 0)
        } else {
            let cubics = [0, 1].map(|side| self.get(Quantity::Cubic(axis, side, within)));
            self.bracket(inside, axis, a + 1, cubics, 1)
        }
    }
}
