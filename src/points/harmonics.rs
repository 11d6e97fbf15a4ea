//! Regular solid harmonics, Υₙᵐ = rⁿ Pₙᵐ(cos θ) exp(imφ)/(n + m)!, and their moments.
//!
//! The moments of a node are ∫ f Υₙᵐ from its centre, with half its longest edge as the unit of
//! length. They are stored by m, then n, then real and imaginary part. The plane uses those with
//! m = n, which are powers of x + iy.

use crate::boxes::monomials::Monomials;
use crate::boxes::shape::Shape;
use crate::mirror::parity;
use std::collections::HashMap;

/// The real or the imaginary part of one harmonic.
pub(super) struct Component {
    pub n: usize,
    m: usize,
    imaginary: bool,
    /// The axes in which it is odd, as a bit mask.
    pub parity: usize,
    /// The largest term that a unit moment gives at unit distance.
    pub weight: f64,
    /// Its monomials, as exponents and a coefficient.
    terms: Vec<([usize; 3], f64)>,
}

pub(super) struct Harmonics {
    pub dim: usize,
    pub order: usize,
    pub components: Vec<Component>,
}

/// The complex coefficients of a homogeneous polynomial, by the exponents of x and y.
type Polynomial = Vec<Vec<[f64; 2]>>;

impl Harmonics {
    pub fn new(dim: usize, order: usize) -> Self {
        let factorial = |k: usize| (1..=k).fold(1.0, |product, i| product * i as f64);
        let mut components = Vec::new();
        let mut diagonal = tabulate(0, |_, _| [1.0, 0.0]);
        for m in 0..=order {
            let (mut previous, mut current) = (Polynomial::new(), diagonal.clone());
            for n in m..=if dim == 2 { m } else { order } {
                let weight = match (dim, m) {
                    (2, _) => 2f64.powi(n as i32) * factorial(n.saturating_sub(1)),
                    (_, 0) => factorial(n),
                    _ => (2.0 * factorial(n - m) * factorial(n + m)).sqrt(),
                };
                for imaginary in [false, true] {
                    let part = usize::from(imaginary);
                    let exponents =
                        (0..=n).flat_map(|a| (0..=n - a).map(move |b| [a, b, n - a - b]));
                    let terms = exponents.map(|e| (e, current[e[0]][e[1]][part]));
                    let terms = terms.filter(|term| term.1 != 0.0).collect();
                    let parity = ((m + part) % 2) | (part << 1) | (((n - m) % 2) << 2);
                    components.push(Component { n, m, imaginary, parity, weight, terms });
                }
                // ((n+1)² − m²) Υₙ₊₁ = (2n+1) z Υₙ − r² Υₙ₋₁
                let next = tabulate(n + 1, |a, b| {
                    let lower = [(a - 2, b), (a, b - 2), (a, b)].map(|(a, b)| at(&previous, a, b));
                    [0, 1].map(|part| {
                        let radial: f64 = lower.iter().map(|term| term[part]).sum();
                        let axial = (2 * n + 1) as f64 * at(&current, a, b)[part];
                        (axial - radial) / ((n + 1) * (n + 1) - m * m) as f64
                    })
                });
                (previous, current) = (current, next);
            }
            // 2(m+1) Υₘ₊₁ = (x + iy) Υₘ on the diagonal
            diagonal = tabulate(m + 1, |a, b| {
                let (x, y) = (at(&diagonal, a - 1, b), at(&diagonal, a, b - 1));
                [x[0] - y[1], x[1] + y[0]].map(|part| part / (2 * m + 2) as f64)
            });
        }
        Self { dim, order, components }
    }

    pub fn len(&self) -> usize {
        self.components.len()
    }

    /// The components' positions, by rising degree.
    pub fn by_degree(&self) -> Vec<usize> {
        let mut positions: Vec<_> = (0..self.len()).collect();
        positions.sort_by_key(|&i| self.components[i].n);
        positions
    }

    /// For each component, the modes of a cube that have such a moment, with its value.
    pub fn cell_moments(&self, modes: Monomials) -> Vec<Vec<(usize, f64)>> {
        // ∫ tʲ Pₖ by j and k, from t Pₖ = (k Pₖ₋₁ + (k+1) Pₖ₊₁)/(2k+1).
        let mut table = vec![vec![0.0; self.order + 2]; self.order + 1];
        table[0][0] = 2.0;
        for j in 1..=self.order {
            for k in 0..=j {
                let (lower, upper) = (table[j - 1][k.saturating_sub(1)], table[j - 1][k + 1]);
                table[j][k] = (k as f64 * lower + (k + 1) as f64 * upper) / (2 * k + 1) as f64;
            }
        }
        let moments = |component: &Component| {
            let candidates = modes.exponents().enumerate();
            let candidates = candidates.filter(|&(_, mode)| parity(mode) == component.parity);
            let moments = candidates.map(|(position, mode)| {
                let integral =
                    |e: [usize; 3]| (0..self.dim).map(|i| table[e[i]][mode[i]]).product::<f64>();
                let sum: f64 = component.terms.iter().map(|&(e, value)| value * integral(e)).sum();
                (position, sum * normalisation(mode))
            });
            moments.filter(|moment| moment.1 != 0.0).collect()
        };
        self.components.iter().map(moments).collect()
    }

    /// The same for a cell with all its charge at the centre.
    pub fn point_moments(&self, shape: &Shape) -> Vec<Vec<(usize, f64)>> {
        let mut moments = vec![Vec::new(); self.len()];
        moments[0].push((0, shape.volume * f64::from(1 << self.dim)));
        moments
    }

    /// For each moment of the child that has its centre at `centre` in its own unit, its share in
    /// its parent's.
    /// Harmonics add as Υₙᵐ(a + b) = Σ Υₖˡ(a) Υₙ₋ₖᵐ⁻ˡ(b), with Υₙ⁻ᵐ = (−1)ᵐ conj Υₙᵐ.
    pub fn child_to_parent(&self, centre: [f64; 3]) -> Vec<Vec<f64>> {
        let mut at_centre: HashMap<(isize, isize), [f64; 2]> = HashMap::new();
        let mirrored =
            |[re, im]: [f64; 2], m: isize| if m % 2 == 0 { [re, -im] } else { [-re, im] };
        let term_at_centre = |&(exponents, coefficient): &([usize; 3], f64)| {
            (0..3).fold(coefficient, |product, axis| {
                product * centre[axis].powi(exponents[axis] as i32)
            })
        };
        for parts in self.components.chunks(2) {
            let value = [0, 1].map(|part| parts[part].terms.iter().map(term_at_centre).sum());
            let (n, m) = (parts[0].n as isize, parts[0].m as isize);
            at_centre.extend([((n, -m), mirrored(value, m)), ((n, m), value)]);
        }
        let share = |child: &Component, parent: &Component| {
            let (l, unit) =
                (child.m as isize, if child.imaginary { [0.0, 1.0] } else { [1.0, 0.0] });
            let images = [(l, unit), (-l, mirrored(unit, l))];
            let terms = images[..if l == 0 { 1 } else { 2 }].iter().filter_map(|&(l, a)| {
                let n = parent.n.checked_sub(child.n)? as isize;
                let b = at_centre.get(&(n, parent.m as isize - l))?;
                Some(if parent.imaginary {
                    a[0] * b[1] + a[1] * b[0]
                } else {
                    a[0] * b[0] - a[1] * b[1]
                })
            });
            terms.sum::<f64>() * 0.5f64.powi((parent.n + self.dim) as i32)
        };
        let column = |child| self.components.iter().map(|parent| share(child, parent)).collect();
        self.components.iter().map(column).collect()
    }
}

/// A mode over its product of Legendre polynomials.
pub(super) fn normalisation(mode: [usize; 3]) -> f64 {
    (mode.iter().map(|k| 2 * k + 1).product::<usize>() as f64).sqrt()
}

fn tabulate(degree: usize, coefficient: impl Fn(isize, isize) -> [f64; 2]) -> Polynomial {
    let degree = degree as isize;
    (0..=degree).map(|a| (0..=degree - a).map(|b| coefficient(a, b)).collect()).collect()
}

fn at(polynomial: &Polynomial, a: isize, b: isize) -> [f64; 2] {
    let entry = || polynomial.get(usize::try_from(a).ok()?)?.get(usize::try_from(b).ok()?);
    entry().copied().unwrap_or_default()
}
