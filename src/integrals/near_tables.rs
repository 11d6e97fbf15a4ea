//! The generated near-field matrices.
//!
//! An entry depends on one *pair* per axis: whether the cells are neighbours along it, the two
//! Legendre degrees, and the derivatives along it. Mirroring an axis or swapping its degrees changes
//! at most the sign, and the order of the axes does not matter. So in a table, the pairs of axes with
//! equal derivatives descend, and an axis that differs comes last.

#[repr(C, align(8))]
struct AlignedBytes<T: ?Sized>(T);

struct Table {
    /// Where the entries start that share all pairs but the last.
    row_starts: &'static [u32],
    /// Little-endian `f64`s, whatever the host that built them.
    values: &'static AlignedBytes<[u8]>,
}

// PAIRS, the number of each pair by its derivatives, and TABLES_2D and TABLES_3D for u, ∂z, ∂z∂z and ∂x∂y.
include!(concat!(env!("OUT_DIR"), "/near_tables.rs"));

/// The coefficient `target` of a `derivative` of the potential of mode `source`, correctly rounded.
///
/// The cells have side 1, and the kernel is 1/(4πr) or ln(1/r)/(2π). `offset` is the source cell
/// minus the target cell, each in -1..=1. The source's total degree must have been built, and the
/// target's may be two more, less one for each derivative.
#[inline]
pub(crate) fn entry<const DIM: usize>(
    offset: [i32; DIM],
    (derivative, target): ([usize; DIM], [usize; DIM]),
    source: [usize; DIM],
) -> f64 {
    debug_assert!(offset.iter().all(|o| o.abs() <= 1));
    let degrees = target.iter().chain(&source).chain(&derivative);
    debug_assert!(degrees.sum::<usize>() <= 2 * PAIRS[0][0].len() - 4);
    let (mut is_zero, mut is_negated) = (false, false);
    let mut pairs = [0; 3];
    for axis in 0..DIM {
        let (o, d, l, k) = (offset[axis], derivative[axis], target[axis], source[axis]);
        let is_odd = (d + l + k) % 2 == 1;
        is_zero |= is_odd & (o == 0);
        // The stored pairs have the offset -1 and the higher degree on the target.
        is_negated ^= (is_odd & (o > 0)) ^ ((l + k) % 2 == 1 && l < k);
        pairs[axis] = usize::from(PAIRS[d][usize::from(o != 0)][l][k]);
    }
    if is_zero {
        return 0.0;
    }
    let is_mixed = derivative.iter().filter(|&&d| d == 1).count() == 2;
    let kind = derivative.iter().sum::<usize>() + usize::from(is_mixed);
    let apart = derivative.iter().position(|&d| (d == 0) == is_mixed).filter(|_| kind > 0);
    let last = apart.unwrap_or_else(|| (0..DIM).min_by_key(|&axis| pairs[axis]).unwrap_or(0));
    let [a, b] = [1, 2].map(|step| pairs[(last + step) % DIM]);
    let (table, row) = match DIM {
        2 => (&TABLES_2D[kind], a),
        _ => (&TABLES_3D[kind], a.max(b) * (a.max(b) + 1) / 2 + a.min(b)),
    };
    let values = table.values.0.as_chunks().0;
    let bits = u64::from_le_bytes(values[table.row_starts[row] as usize + pairs[last]]);
    f64::from_bits(bits ^ (u64::from(is_negated) << 63))
}

#[cfg(test)]
mod tests {
    use std::str::FromStr;

    use newtonbox_codegen::{Antiderivative, Integral, Polynomial, Rational, Term2, Variable};

    use super::*;
    use crate::modes;

    const BUILT: usize = PAIRS[0][0].len() - 3;

    fn parse<T: FromStr, const DIM: usize>(list: &str) -> Option<[T; DIM]> {
        list.split(',').map(|x| x.parse().ok()).collect::<Option<Vec<_>>>()?.try_into().ok()
    }

    /// Returns the number of rows that this build covers.
    fn check_reference<const DIM: usize>() -> usize {
        let check = |line: &&str| {
            let fields: Vec<_> = line.split('\t').collect();
            let Some(offset) = parse::<i32, DIM>(fields[0]) else { return false };
            let [target, source] = [1, 2].map(|i| parse::<usize, DIM>(fields[i]).unwrap());
            if target.iter().sum::<usize>() > BUILT + 2 || source.iter().sum::<usize>() > BUILT {
                return false;
            }
            let expected: f64 = fields[3].parse().unwrap();
            assert_eq!(
                entry(offset, ([0; DIM], target), source).to_bits(),
                expected.to_bits(),
                "{line}"
            );
            true
        };
        include_str!("../../tests/data/near_field.tsv").lines().filter(check).count()
    }

    #[test]
    fn entries_are_the_reference_values_to_the_last_bit() {
        let rows = check_reference::<2>() + check_reference::<3>();
        assert!(if BUILT == 11 { rows == 240 } else { rows > 0 }, "{rows} rows");
    }

    fn number(n: i64) -> Rational {
        Rational::from_integer(n.into())
    }

    /// The Legendre polynomial on [low, low + 1], by Rodrigues' formula.
    fn legendre(degree: usize, variable: Variable, low: i32) -> Polynomial {
        let t = Polynomial::from(variable) - i64::from(low);
        let power = (&t * (&t - 1)).pow(degree as u32);
        (1..=degree).fold(power, |p, k| p.differentiate(variable) * number(k as i64).recip())
    }

    fn check_against_exact_integrals<const DIM: usize>() {
        let mut rng = fastrand::Rng::with_seed(DIM as u64);
        let one_one = [1, 1, 0, 0, 0, 0].map(number);
        let quarter_pi = Antiderivative::new(Term2::ArctanOverY, 1).evaluate(&one_one).unwrap();
        let sphere = quarter_pi.to_decimal(40).unwrap().to_rational() * number(2 << DIM);
        let moved = Vec::from_iter(modes::up_to::<DIM>(2));
        for round in 0..100 {
            let derivative = moved[if round < 30 { 0 } else { round % moved.len() }];
            let order: usize = derivative.iter().sum();
            let offset = [(); DIM].map(|()| rng.i32(-1..=1));
            let [target, source] = [BUILT + 2 - order, BUILT].map(|degree| {
                modes::up_to::<DIM>(degree).nth(rng.usize(..modes::count::<DIM>(degree))).unwrap()
            });
            let weight = (0..DIM).fold(Polynomial::from(1), |weight, axis| {
                weight
                    * legendre(target[axis], Variable::X[axis], 0)
                    * legendre(source[axis], Variable::Y[axis], offset[axis])
            });
            let cell = |low: [i32; DIM]| low.map(|x| [x, x + 1].map(|x| number(x.into())));
            let integral = Integral::between(&cell(offset), &cell([0; DIM])).unwrap();
            // The target carries its weight along if the kernel alone is differentiated.
            let component = modes::index(derivative) - order.min(1) - DIM * (order / 2);
            let axes = Vec::from_iter(
                (0..DIM).flat_map(|a| [Variable::X[a]; 2].into_iter().take(derivative[a])),
            );
            let exact = match axes[..] {
                [] => integral.value(&weight).unwrap(),
                [_] => integral.force(&weight).unwrap().swap_remove(component),
                _ => {
                    let force = |by: usize| {
                        let along = axes[1 - by] as usize;
                        integral.force(&weight.differentiate(axes[by])).unwrap().swap_remove(along)
                    };
                    let twice = weight.differentiate(axes[0]).differentiate(axes[1]);
                    let all = integral.hessian(&weight).unwrap().swap_remove(component).unwrap();
                    all - force(0) - force(1) - integral.value(&twice).unwrap()
                }
            };
            let exact = exact.to_decimal(40).unwrap().to_rational();
            // Compared by signed squares, which avoids the root in the normalisation.
            let norm: usize = target.iter().chain(&source).map(|k| 2 * k + 1).product();
            let square = |x: Rational| &x * x.clone().max(-&x);
            let exact = square(exact / &sphere) * number(norm as i64);
            let value = entry(offset, (derivative, target), source);
            let [below, above] = [value.next_down(), value.next_up()].map(|neighbour| {
                let [a, b] = [value, neighbour].map(|x| Rational::from_float(x).unwrap());
                square((a + b) / number(2))
            });
            assert!(
                below < exact && exact < above,
                "{offset:?} {derivative:?} {target:?} {source:?}"
            );
        }
    }

    #[test]
    fn entries_are_the_nearest_floats_to_the_exact_integrals() {
        check_against_exact_integrals::<2>();
        check_against_exact_integrals::<3>();
    }
}
