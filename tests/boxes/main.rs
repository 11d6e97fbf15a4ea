//! The fast box integrals.

mod allocation;
mod counting;
mod edge_cases;
mod families;
mod reference;

use newtonbox::Degree;

fn built_degrees() -> impl Iterator<Item = Degree> + Clone {
    (0..=Degree::LIMIT).filter_map(|degree| Degree::new(degree).ok())
}
