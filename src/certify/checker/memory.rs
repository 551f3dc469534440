//! How much memory each checker gets, and how the checkers of one rank share its budget.

use std::sync::{Condvar, Mutex};

use serde::{Deserialize, Serialize};

use crate::cluster::Cluster;
use crate::error::Result;
use crate::parallel::{self, lock};

/// What cake_lpr's heap takes for a literal or clause that it holds, for each ID and for each variable,
/// with the spare half that its copying collector needs.
const HEAP_PER_LITERAL: u64 = 130;
const HEAP_PER_ID: u64 = 48;
const HEAP_PER_VARIABLE: u64 = 40;
const MIN_HEAP: u64 = 12 << 20;
/// Only a very long line of the proof takes much stack.
const MIN_STACK: u64 = 4 << 20;
/// A heap of this multiple of the need is seldom collected. A larger one only takes longer to touch.
const HEAP_FACTOR: u64 = 3;
/// How much larger the next heap or stack is after one ran out.
const GROWTH: u64 = 3;

/// What a checker has to keep in memory for one part.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct PartSize {
    /// The literals and clauses of its formulas, and of as many lemmas as are ever live.
    pub live_size: u64,
    pub last_id: u64,
    /// The number of variables in the formula's header.
    pub variables: u64,
}

impl PartSize {
    /// Adds a guess for a stored proof of this size. A heap that proves too small is enlarged.
    pub fn with_proof_of(self, bytes: u64) -> Self {
        Self { live_size: self.live_size + bytes.min(1 << 26) / 100, last_id: self.last_id + bytes / 100, ..self }
    }
}

/// The bytes that one checker may take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct MemoryLimit {
    pub heap: u64,
    pub stack: u64,
}

/// Which half of a [`MemoryLimit`] has run out.
#[derive(Clone, Copy)]
pub(crate) enum Shortage {
    Heap,
    Stack,
}

impl MemoryLimit {
    pub const MIN: Self = Self { heap: MIN_HEAP, stack: MIN_STACK };

    /// Enough for a part of this `size`, and more for speed as far as the `share` goes.
    pub fn for_part(size: PartSize, share: u64) -> Self {
        let needed = MIN_HEAP
            + HEAP_PER_LITERAL * size.live_size
            + HEAP_PER_ID * size.last_id
            + HEAP_PER_VARIABLE * size.variables;
        Self { heap: share.saturating_sub(MIN_STACK).clamp(needed, HEAP_FACTOR * needed), stack: MIN_STACK }
    }

    pub fn total(self) -> u64 {
        self.heap + self.stack
    }

    pub fn max(self, other: Self) -> Self {
        Self { heap: self.heap.max(other.heap), stack: self.stack.max(other.stack) }
    }

    /// The heap and the stack in MiB, which is how cake_lpr takes them.
    pub fn mebibytes(self) -> [u64; 2] {
        [self.heap, self.stack].map(|bytes| (bytes >> 20).max(1))
    }

    fn capped(self, maximum: u64) -> Self {
        Self { heap: self.heap.min(maximum.saturating_sub(self.stack)), ..self }
    }

    /// What to try after a `shortage`, unless nothing larger stays within the `maximum`.
    pub fn enlarged(self, shortage: Shortage, maximum: u64) -> Option<Self> {
        match shortage {
            Shortage::Heap => {
                Some(Self { heap: GROWTH * self.heap, ..self }.capped(maximum)).filter(|next| *next != self)
            }
            Shortage::Stack if GROWTH * self.stack > maximum / 2 => None,
            Shortage::Stack => Some(Self { stack: GROWTH * self.stack, ..self }.capped(maximum)),
        }
    }
}

/// The memory of one rank's checkers.
pub(crate) struct MemoryPool {
    /// The bytes that all checkers may take together. One that needs more runs alone.
    budget: u64,
    /// No checker gets more.
    pub maximum: u64,
    in_use: Mutex<u64>,
    freed: Condvar,
}

impl MemoryPool {
    /// Without a `budget`, the checkers get three quarters of the rank's share of its node's memory.
    ///
    /// Collective.
    pub fn new(cluster: &Cluster, budget: Option<u64>) -> Result<Self> {
        let share = cluster.memory_share()? / 4 * 3;
        let budget = budget.unwrap_or(share);
        Ok(Self { budget, maximum: budget.max(share), in_use: Mutex::new(0), freed: Condvar::new() })
    }

    /// What a checker starts with for a part of this `size`, where this number of `checkers` may run at once.
    pub fn first_limit(&self, size: PartSize, checkers: usize) -> MemoryLimit {
        MemoryLimit::for_part(size, self.budget / checkers as u64).capped(self.maximum)
    }

    /// Runs `work` once its `bytes` fit beside those of the running checkers.
    pub fn within<T>(&self, cluster: &Cluster, bytes: u64, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let fits = |&in_use: &u64| in_use == 0 || in_use + bytes <= self.budget;
        *parallel::wait_until(cluster, &self.in_use, &self.freed, fits)? += bytes;
        let result = work();
        *lock(&self.in_use) -= bytes;
        self.freed.notify_all();
        result
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_variables_of_the_header_count_and_the_stack_stays_small() {
        let limit = MemoryLimit::for_part(PartSize { live_size: 12, last_id: 6, variables: 50_000_000 }, 0);
        assert!(limit.heap > 36 * 50_000_000 && limit.stack == MIN_STACK);
    }

    #[test]
    fn only_what_ran_out_grows_and_only_up_to_the_limit() {
        for (shortage, largest) in [(Shortage::Heap, [96, 4]), (Shortage::Stack, [12, 36])] {
            let tried = std::iter::successors(Some(MemoryLimit::MIN), |last| last.enlarged(shortage, 100 << 20));
            assert_eq!(tried.last().unwrap().mebibytes(), largest);
        }
    }
}
