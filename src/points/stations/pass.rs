//! One run of a sum, from one end to the other, and how its threads hand over their results.

use super::scene::{End, Numbers, Scene};
use crate::Error;
use crate::base::team::Team;
use crate::numeric::Kernel;

const MOST_JOBS: usize = 128;
/// The most results of one job, unless a pack of boxes has more.
const NUMBERS_PER_JOB: usize = 2048;

/// Some items of the part of a sum with this number.
pub(super) type Job<'a> = (usize, &'a [u32]);
/// Adds to a job's results, which start at zero, with a thread's scratch.
type Work<'a> = &'a (dyn Fn(Job, &mut [f64], &mut [f64]) -> Result<(), Error> + Sync);

pub(super) struct Pass<'a> {
    pub kernel: Kernel,
    pub scene: Scene<'a>,
    pub from: End,
    pub numbers: Numbers<'a>,
    /// Adds to the results of an item at the other end, of which there are `width`.
    pub add: &'a mut dyn FnMut(u32, &[f64]),
    pub width: usize,
    pub team: Team<'a, f64>,
    pub buffer: &'a mut [f64],
}

impl Pass<'_> {
    /// The most items in a job, for so many results to each. Packs stay whole.
    pub fn job_len(width: usize) -> usize {
        (NUMBERS_PER_JOB / width / 8).max(1) * 8
    }

    pub fn buffer_len(width: usize) -> usize {
        MOST_JOBS * width * Self::job_len(width)
    }

    /// Jobs may share items. So a batch of them writes to the buffer, and one thread adds that up in order.
    pub fn collect(
        &mut self,
        jobs: &mut dyn Iterator<Item = Job<'_>>,
        work: Work,
    ) -> Result<(), Error> {
        let (width, stride) = (self.width, self.width * Self::job_len(self.width));
        loop {
            let mut batch = [Job::default(); MOST_JOBS];
            let count = batch.iter_mut().zip(&mut *jobs).map(|(slot, job)| *slot = job).count();
            if count == 0 {
                return Ok(());
            }
            let parts = batch[..count].iter().zip(self.buffer.chunks_mut(stride));
            self.team.for_each(parts, |(&job, results), scratch| {
                let results = &mut results[..width * job.1.len()];
                results.fill(0.0);
                work(job, results, scratch)
            })?;
            for ((_, ids), results) in batch[..count].iter().zip(self.buffer.chunks(stride)) {
                ids.iter().zip(results.chunks(width)).for_each(|(&id, own)| (self.add)(id, own));
            }
        }
    }
}
