//! Finds last uses on the root, where lemmas arrive last to first: the first use seen is the last.
//!
//! The pruning ranks have settled uses within a clause's own epoch. The others are looked up in a
//! set for the clause's range of IDs, which goes once no lemma can name it. So the sets hold live
//! clauses only, and their sizes depend on nothing but the proof.

use rustc_hash::FxHashSet;

use super::bloom::BloomChain;
use crate::emit::{Batch, LastUse};
use crate::partials::{AlignedId, Epochs};

/// A range has at least 2 to this power of IDs.
const FEWEST_RANGE_BITS: u32 = 16;

pub(crate) struct LastUses<'a> {
    epochs: &'a Epochs,
    input_count: u64,
    used_inputs: Vec<bool>,
    ranges: Ranges,
    by_range: Vec<Seen>,
    /// The indices of the current batch's antecedents whose last use is unknown.
    unknown: Vec<usize>,
}

/// The first epoch is one range. The IDs after it are cut into equal ones of about an epoch each.
#[derive(Clone, Copy)]
struct Ranges {
    first_end: AlignedId,
    bits: u32,
}

impl Ranges {
    #[inline]
    fn of(self, id: AlignedId) -> usize {
        ((id.get() + ((1 << self.bits) - 1)).saturating_sub(self.first_end.get()) >> self.bits) as usize
    }

    fn last_id(self, range: usize) -> AlignedId {
        AlignedId::new(self.first_end.get() + ((range as u64) << self.bits))
    }
}

enum Seen {
    Exact(FxHashSet<AlignedId>),
    Bloom(BloomChain),
}

impl<'a> LastUses<'a> {
    pub fn new(epochs: &'a Epochs, input_count: u64, is_exact: bool) -> Self {
        // The last epoch's clauses have no use in a later one.
        let [first_end, last] = [epochs.starts.get(1), epochs.starts.last()].map(|id| id.copied().unwrap_or_default());
        let average = (last.get() - first_end.get()) / epochs.count().max(1) as u64;
        let ranges = Ranges { first_end, bits: (average | 1).ilog2().max(FEWEST_RANGE_BITS) };
        let empty = |range: usize| {
            let start = range
                .checked_sub(1)
                .map_or(AlignedId::new(input_count).min(first_end), |before| ranges.last_id(before));
            if is_exact {
                Seen::Exact(FxHashSet::default())
            } else {
                Seen::Bloom(BloomChain::new(start, ranges.last_id(range)))
            }
        };
        let by_range = (0..=ranges.of(last)).map(empty).collect();
        Self { epochs, input_count, used_inputs: Vec::new(), ranges, by_range, unknown: Vec::new() }
    }

    pub fn settle(&mut self, batch: &mut Batch) {
        let (ranges, input_count) = (self.ranges, self.input_count);
        self.by_range.truncate(ranges.of(self.epochs.starts[batch.key().epoch as usize]) + 1);
        batch.select(LastUse::Unknown, &mut self.unknown);
        batch.revise(&self.unknown, |id| {
            let is_last = if id.is_input(input_count) {
                self.used_inputs.resize(input_count as usize, false);
                !std::mem::replace(&mut self.used_inputs[id.index()], true)
            } else {
                let id = AlignedId::from_clause_id(id);
                self.by_range[ranges.of(id)].insert(id)
            };
            if is_last { LastUse::Yes } else { LastUse::No }
        });
    }

    /// Whether a lemma uses each input clause. Only a single solver's ranks ask about input clauses.
    pub fn into_used_inputs(mut self) -> Vec<bool> {
        self.used_inputs.resize(self.input_count as usize, false);
        self.used_inputs
    }
}

impl Seen {
    /// Answers true only if `id` is new.
    #[inline]
    fn insert(&mut self, id: AlignedId) -> bool {
        match self {
            Self::Exact(ids) => ids.insert(id),
            Self::Bloom(chain) => chain.insert(id),
        }
    }
}
