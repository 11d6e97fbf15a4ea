//! Hill's spherical vortex, on trees that are ever finer at its surface.
//!
//! In the unit ball the vorticity is 15/2 (-y, x, 0). The vortex then moves along z at speed 1, the
//! flow at its centre has speed 5/2, and its energy is 10π/7.

use newtonbox::points::VectorPlan;
use newtonbox::{Cell, Degree, Error, Field, Operators, Plan, Quantity, Tree};
use std::array::from_fn;
use std::f64::consts::PI;

const DEGREE: Degree = Degree::of::<1>();

fn vorticity([x, y, z]: [f64; 3]) -> [f64; 3] {
    if x * x + y * y + z * z < 1.0 { [-7.5 * y, 7.5 * x, 0.0] } else { [0.0; 3] }
}

/// Cells that cover the ball. Those that its surface cuts are split down to `finest`.
fn ball(finest: u8) -> Result<Tree<3>, Error> {
    let corners = || (0..8).map(|bits| from_fn::<i64, 3, _>(|axis| bits >> axis & 1));
    let mut open = Vec::from_iter(corners().map(|c| Cell { level: 0, index: c.map(|i| i - 1) }));
    let mut cells = Vec::new();
    while let Some(cell @ Cell { level, index }) = open.pop() {
        let is_inside =
            |c: &[i64; 3]| (0..3).map(|a| (index[a] + c[a]).pow(2)).sum::<i64>() < 1 << (2 * level);
        let child =
            |c: [i64; 3]| Cell { level: level + 1, index: from_fn(|a| 2 * index[a] + c[a]) };
        match corners().filter(is_inside).count() {
            0 => {}
            1..8 if level < finest => open.extend(corners().map(child)),
            _ => cells.push(cell),
        }
    }
    Tree::from_leaves([0.0; 3], 1.0, &cells)
}

/// The speed of the vortex, the speed at its centre, and its energy.
fn measure(operators: &Operators<3>, tree: &Tree<3>) -> Result<[f64; 3], Error> {
    let [x, y, z] = [0, 1, 2].map(|axis| tree.project(1, |p: [f64; 3]| vorticity(p)[axis]));
    let sources = [&x?[..], &y?[..], &z?[..]];
    let plan = Plan::new(operators, tree)?;
    let (mut flow, mut workspace) =
        (vec![0.0; plan.potential_len()], vec![0.0; plan.workspace_len(1)]);
    plan.apply_many(&sources, &mut [&mut flow], &mut workspace)?;

    // The report's energy is that in the cells. Over all space it is ∫ v · (x × ω).
    let mut energy = 0.0;
    for axis in 0..3 {
        let (next, last) = ((axis + 1) % 3, (axis + 2) % 3);
        let moment = tree.project(2, |p: [f64; 3]| {
            p[next] * vorticity(p)[last] - p[last] * vorticity(p)[next]
        })?;
        let velocity = Field::interleaved(tree, 2, &flow, axis)?;
        energy += 2.0 * Field::new(tree, 2, &moment)?.energy(&velocity)?;
    }

    // The flow at a pole moves with the vortex.
    let plan = VectorPlan::new(tree, DEGREE, operators.tolerance(), Quantity::Vorticity)?;
    let (mut workspace, mut at) = (vec![0.0; plan.workspace_len()], [[0.0; 3]; 2]);
    plan.prepare(&sources, &mut workspace)?.field(&[[0.0, 0.0, 1.0], [0.0; 3]], &mut at)?;
    Ok([at[0][2], at[1][2], energy])
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let operators = Operators::builder(DEGREE).quantity(Quantity::Vorticity).build()?;
    let (exact, mut worst) = ([1.0, 2.5, 10.0 * PI / 7.0], Vec::new());
    println!("level   cells     speed  at centre    energy  worst error");
    for level in 1..=5 {
        let tree = ball(level)?;
        let found @ [speed, centre, energy] = measure(&operators, &tree)?;
        let error = (0..3).map(|i| (found[i] / exact[i] - 1.0).abs()).fold(0.0, f64::max);
        println!("{level:5} {:7} {speed:9.6} {centre:10.6} {energy:9.6} {error:12.1e}", tree.len());
        worst.push(error);
    }
    println!("exact {:17.6} {:10.6} {:9.6}", exact[0], exact[1], exact[2]);
    match worst.is_sorted_by(|coarse, fine| *fine < 0.5 * coarse) && worst[4] < 2e-4 {
        true => Ok(()),
        false => Err("the vortex does not converge".into()),
    }
}
