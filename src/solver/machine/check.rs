//! The invariants that the solver's `unsafe` rests on. Debug builds check them for every plan.

use super::program::{Program, Step};
use crate::base::memory::try_filled;
use crate::{Error, cancel};
use std::ops::Range;

/// The words of a bit set that hold `numbers`, each with its mask.
fn words(Range { start, end }: Range<usize>) -> impl Iterator<Item = (usize, u64)> {
    (start / 64..end.div_ceil(64)).map(move |word| {
        let below = |bound: usize| ((1u128 << bound.saturating_sub(64 * word).min(64)) - 1) as u64;
        (word, below(end) & !below(start))
    })
}

impl Program {
    /// Asserts that no job writes what another of its stage touches, that no output is read before it
    /// is written, and that all of the potential is written. Its addresses count `stride` numbers.
    pub fn assert_sound(&self, potential_len: usize, stride: usize) -> Result<(), Error> {
        // One bit for each number of the potential, and then of the workspace.
        let len = (potential_len + self.workspace).div_ceil(64);
        let (mut claimed, mut written) = (try_filled(0u64, len)?, try_filled(0u64, len)?);
        let moves = |job: usize, visit: &mut dyn FnMut(bool, usize, u64)| {
            for step in self.steps_of(job) {
                let (Step::Load(_, pieces) | Step::Store(pieces)) = *step else { continue };
                let addresses = self.addresses_of(pieces).as_flattened().iter();
                for address in addresses.filter(|a| a.is_some() && !a.is_source()) {
                    let (array, offset) = address.array_and_offset();
                    let first = if array == 1 { offset * stride } else { potential_len + offset };
                    for (word, mask) in words(first..first + pieces.len) {
                        visit(matches!(step, Step::Store(_)), word, mask);
                    }
                }
            }
            cancel::check()
        };
        for (_, jobs) in &self.stages {
            claimed.fill(0);
            for job in jobs.clone() {
                moves(job, &mut |stores, word, mask| {
                    assert!(!stores || claimed[word] & mask == 0, "a number is written twice");
                    claimed[word] |= if stores { mask } else { 0 };
                })?;
            }
            for job in jobs.clone() {
                // A job may read what it will write itself.
                let flip = |claimed: &mut [u64]| {
                    moves(job, &mut |stores, word, mask| claimed[word] ^= u64::from(stores) * mask)
                };
                flip(&mut claimed)?;
                moves(job, &mut |stores, word, mask| {
                    written[word] |= if stores { mask } else { 0 };
                    assert!(claimed[word] & mask == 0, "a job reads what another writes");
                    assert!(written[word] & mask == mask, "a job reads what is not written");
                })?;
                flip(&mut claimed)?;
            }
        }
        let is_whole = words(0..potential_len).all(|(word, mask)| written[word] & mask == mask);
        assert!(is_whole, "a part of the potential is not written");
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::super::memory::Address;
    use super::super::program::{Pass, Register, Spread};
    use super::*;

    /// Each job of each stage moves 70 numbers: from an offset in the potential or else the source, to
    /// another offset.
    fn fault(stages: &[&[(Option<usize>, usize)]]) -> Option<&'static str> {
        let mut program = Program::default();
        for jobs in stages {
            for &(from, to) in *jobs {
                let from = from.map_or(Address::SOURCE, |from| Address::POTENTIAL.plus(from));
                let write = program.for_batches(&[()], |job| {
                    job.load(Register::Sum, 70, Spread::WHOLE, |(), _| from);
                    job.store(70, Spread::WHOLE, |(), _| Address::POTENTIAL.plus(to));
                });
                write.unwrap();
            }
            program.end_stage(Pass::Near);
        }
        let outcome = std::panic::catch_unwind(|| program.assert_sound(140, 1).unwrap());
        outcome.err().map(|panic| *panic.downcast().unwrap())
    }

    #[test]
    fn each_kind_of_unsound_program_is_caught() {
        let both: &[_] = &[(None, 0), (None, 70)];
        assert_eq!(fault(&[both, &[(Some(0), 0), (Some(70), 70)]]), None);
        assert_eq!(fault(&[&[(None, 0), (None, 69)]]), Some("a number is written twice"));
        let racing = fault(&[both, &[(Some(1), 0), (None, 70)]]);
        assert_eq!(racing, Some("a job reads what another writes"));
        let early = fault(&[&[(None, 0)], &[(Some(1), 70)]]);
        assert_eq!(early, Some("a job reads what is not written"));
        assert_eq!(fault(&[&[(None, 1)]]), Some("a part of the potential is not written"));
    }
}
