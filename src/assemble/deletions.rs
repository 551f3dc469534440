//! Finds last uses on the root, where lemmas arrive last to first: the first use seen is the last.
//!
//! The pruning ranks have settled uses within a clause's own epoch. The others are looked up in a
//! set for the clause's epoch, which goes once that epoch is reached. So the sets hold live
//! clauses only, and their sizes depend on nothing but the proof.

use bloomfilter::Bloom;
use rustc_hash::FxHashSet;

use crate::clause::{ClauseId, RecentIds};
use crate::emit::Batch;
use crate::partials::Epochs;

/// Fixed, so that the same input gives the same proof.
const SEED: [u8; 32] = *b"proofloom finds its last uses so";

/// A full filter errs for about 1 ID in 16,000.
const BYTES_FOR_AN_ID: usize = 4;
const HASHES: usize = 5;

const FIRST_CAPACITY: usize = 256;
const GROWTH: usize = 8;

pub(super) struct LastUses<'a> {
    epochs: &'a Epochs,
    input_count: u64,
    used_inputs: Vec<bool>,
    by_epoch: Vec<Seen>,
    /// Saves the filters most repeats. A repeat would not change them, so this changes no result.
    recent: RecentIds,
}

enum Seen {
    Exact(FxHashSet<ClauseId>),
    /// A larger filter is added when the last has no `room`.
    Bloom {
        filters: Vec<Bloom<ClauseId>>,
        room: usize,
    },
}

impl<'a> LastUses<'a> {
    pub fn new(epochs: &'a Epochs, input_count: u64, is_exact: bool) -> Self {
        let empty =
            |_| if is_exact { Seen::Exact(FxHashSet::default()) } else { Seen::Bloom { filters: Vec::new(), room: 0 } };
        Self {
            epochs,
            input_count,
            used_inputs: Vec::new(),
            by_epoch: (0..epochs.count()).map(empty).collect(),
            recent: RecentIds::new(),
        }
    }

    pub fn settle(&mut self, batch: &mut Batch) {
        self.by_epoch.truncate(batch.key().epoch as usize);
        batch.settle(|id| {
            if !id.is_input(self.input_count) {
                return self.recent.insert(id) && self.by_epoch[self.epochs.of(id)].insert(id);
            }
            self.used_inputs.resize(self.input_count as usize, false);
            !std::mem::replace(&mut self.used_inputs[id.index()], true)
        });
    }

    /// Whether a lemma uses each input clause. Only a lone solver's ranks ask about input clauses.
    pub fn into_used_inputs(mut self) -> Vec<bool> {
        self.used_inputs.resize(self.input_count as usize, false);
        self.used_inputs
    }
}

impl Seen {
    /// Answers true only if `id` is new.
    fn insert(&mut self, id: ClauseId) -> bool {
        let (filters, room) = match self {
            Self::Exact(ids) => return ids.insert(id),
            Self::Bloom { filters, room } => (filters, room),
        };
        if filters.iter().rev().any(|filter| filter.check(&id)) {
            return false;
        }
        if *room == 0 {
            *room = FIRST_CAPACITY * GROWTH.pow(filters.len() as u32);
            // The crate derives its number of hashes from a count of items. Few are faster.
            let items = (*room * BYTES_FOR_AN_ID * 8) as f64 * std::f64::consts::LN_2 / HASHES as f64;
            filters.push(
                Bloom::new_with_seed(*room * BYTES_FOR_AN_ID, items.ceil() as usize, &SEED)
                    .expect("the sizes are positive"),
            );
        }
        *room -= 1;
        filters.last_mut().into_iter().for_each(|filter| filter.set(&id));
        true
    }
}
