//! Picks from a thread's batches the clauses of earlier epochs that it has not asked for yet.

use crate::assemble::job::Job;
use crate::collections::{RecentIds, ones};
use crate::emit::{Batch, LastUse};
use crate::partials::AlignedId;

pub(crate) struct RequestFilter {
    recent: RecentIds,
    places: Vec<usize>,
    ids: Vec<AlignedId>,
}

impl RequestFilter {
    pub fn new() -> Self {
        Self { recent: RecentIds::new(), places: Vec::new(), ids: Vec::new() }
    }

    /// The lemmas of earlier epochs that `batch` needs, less most of those that a batch before needed.
    /// Their uses here are not the last, which saves the root a look.
    pub fn needed_by(&mut self, job: &Job, batch: &mut Batch) -> &[AlignedId] {
        // A thread's batches reach the root in their order, but interleaving then changes that.
        let if_recent = if job.sorts_by_id { LastUse::Unknown } else { LastUse::No };
        batch.select(LastUse::Unknown, &mut self.places);
        self.ids.clear();
        for places in self.places.chunks(64) {
            batch.ids_at(places).for_each(|id| self.recent.prefetch(id));
            // Without a branch or a place that depends on the answers, the look-ups overlap.
            let mut are_new = 0u64;
            batch.revise(places, |id| {
                let is_new = self.recent.insert(id);
                are_new = are_new >> 1 | u64::from(is_new & !id.is_input(job.input_count)) << 63;
                std::hint::select_unpredictable(is_new, LastUse::Unknown, if_recent)
            });
            self.ids.extend(
                ones(are_new >> (64 - places.len()))
                    .map(|index| AlignedId::from_clause_id(batch.antecedent(places[index]).hint.id())),
            );
        }
        &self.ids
    }
}
