//! Checks proofs without hints: DRAT backwards, and DRAT derivations and PDRAT forwards.

mod arena;
mod backward;
mod forward;
mod history;
mod multiset;
mod portfolio;
mod propagator;

pub(super) use backward::check as check_backwards;
pub(super) use forward::check as check_forwards;

use crate::formats::Origin;

const NEITHER_RULE: &str = "is not RUP, and not RAT on its first literal";
const OTHER_FORMULA: &str = "one of the very first steps fails, so this may be a proof of another formula";

/// Deletions of absent clauses, which are reported once.
#[derive(Default)]
struct AbsentDeletions {
    count: u64,
    first: u64,
}

impl AbsentDeletions {
    fn note(&mut self, place: u64) {
        if self.count == 0 {
            self.first = place;
        }
        self.count += 1;
    }

    fn warn(&self, origin: &Origin) {
        if self.count > 0 {
            tracing::warn!(
                "{}: ignored the deletion of an absent clause ({} in all)",
                origin.at(self.first),
                self.count
            );
        }
    }
}
