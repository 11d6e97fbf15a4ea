//! The components of one source and of its result, as they lie in the caller's arrays.

use super::problem::Problem;
use crate::base::strided::{Components, Strided};
use crate::basis::jet::{self, Jet, SLOTS};
use std::array::from_fn;

/// One density, or the components of a vector in the caller's axes.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    components: [Strided<'a>; 3],
    len: usize,
}

impl<'a> Source<'a> {
    /// The one with this `number` in arrays that have been counted.
    pub fn new(problem: &Problem, arrays: &[&'a [f64]], number: usize) -> Self {
        let (layout, len) = (layout(problem), problem.inputs());
        Self { components: from_fn(|i| layout.get(arrays, number * len + i.min(len - 1))), len }
    }

    pub fn components(&self) -> &[Strided<'a>] {
        &self.components[..self.len]
    }

    /// In the shape's own axes, given [`Turn::of_source`].
    #[inline]
    pub fn at(&self, entry: usize, turn: Option<&Turn>) -> Jet {
        let found = from_fn(|i| self.components().get(i).map_or(0.0, |all| all.cell(entry)[0]));
        turn.map_or(found, |turn| turn.apply(&found))
    }
}

pub(super) fn layout(problem: &Problem) -> Components {
    Components { cells: problem.len.iter().product(), len: 1 }
}

/// Where a component of a result is.
#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    pub array: usize,
    pub start: usize,
    pub stride: usize,
}

/// The room for one source's result. Other components may lie between its own.
pub(super) struct Results<'a> {
    pub arrays: [&'a mut [f64]; SLOTS],
    pub places: [Place; SLOTS],
}

impl<'a> Results<'a> {
    /// The one with this `number` in arrays that have been counted.
    pub fn new(problem: &Problem, arrays: &'a mut [&mut [f64]], number: usize) -> Self {
        let (entries, outputs) = (layout(problem).cells, problem.outputs());
        let mut results = Self { arrays: Default::default(), places: Default::default() };
        let (mut before, mut taken) = (0, 0);
        for array in arrays {
            let stride = array.len() / entries.max(1);
            let own = before.max(number * outputs)..(before + stride).min((number + 1) * outputs);
            for component in own.clone() {
                results.places[component % outputs] =
                    Place { array: taken, start: component - before, stride };
            }
            if !own.is_empty() {
                (results.arrays[taken], taken) = (array, taken + 1);
            }
            before += stride;
        }
        results
    }

    pub fn get(&self, output: usize) -> Strided<'_> {
        let Place { array, start, stride } = self.places[output];
        Strided { values: &self.arrays[array][start..], len: 1, stride }
    }

    #[inline]
    pub fn entry(&mut self, output: usize, entry: usize) -> &mut f64 {
        let Place { array, start, stride } = self.places[output];
        &mut self.arrays[array][entry * stride + start]
    }
}

/// Takes the components of an entry from one set of axes to another.
pub(super) struct Turn {
    /// What each component becomes.
    pub columns: [Jet; SLOTS],
    pub len: usize,
}

impl Turn {
    /// `None` if nothing changes.
    fn new(len: usize, turn: impl Fn(Jet) -> Jet) -> Option<Self> {
        let unit = |j: usize| from_fn(|i| f64::from(i == j));
        let columns = from_fn(|j| if j < len { turn(unit(j)) } else { [0.0; SLOTS] });
        (0..len).any(|j| columns[j] != unit(j)).then_some(Self { columns, len })
    }

    /// From the caller's axes to the shape's own.
    pub fn of_source(problem: &Problem) -> Option<Self> {
        let turn = |source| on_vector(source, |vector| problem.shape.for_self(vector));
        (problem.inputs() > 1).then(|| Self::new(problem.inputs(), turn))?
    }

    /// From the shape's own axes, in which a curl was taken as if they were right-handed, to the caller's.
    pub fn of_result(problem: &Problem) -> Option<Self> {
        let is_curl = problem.is_vector() && problem.highest_order() == 1;
        let sign = if is_curl { problem.shape.handedness() } else { 1.0 };
        Self::with(problem, |vector| problem.shape.for_caller(vector).map(|x| sign * x))
    }

    /// For a result, given what happens to a vector.
    pub fn with(problem: &Problem, turn: impl Fn([f64; 3]) -> [f64; 3]) -> Option<Self> {
        let slots = problem.slots();
        Self::new(problem.outputs(), |result| {
            if problem.is_vector() {
                return on_vector(result, &turn);
            }
            let spread =
                from_fn(|slot| if slots.has(slot) { result[slots.position(slot)] } else { 0.0 });
            let turned = jet::turned(spread, 2, &turn);
            from_fn(|output| slots.iter().nth(output).map_or(0.0, |slot| turned[slot]))
        })
    }

    #[inline]
    pub fn apply(&self, components: &[f64]) -> Jet {
        let terms = self.columns[..self.len].iter().zip(components);
        terms.fold([0.0; SLOTS], |sums, (column, x)| from_fn(|i| sums[i] + x * column[i]))
    }
}

fn on_vector(components: Jet, turn: impl Fn([f64; 3]) -> [f64; 3]) -> Jet {
    let turned = turn([components[0], components[1], components[2]]);
    from_fn(|i| turned.get(i).copied().unwrap_or(0.0))
}
