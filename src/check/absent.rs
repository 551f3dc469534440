//! Deletions of absent clauses in DRAT and PDRAT, which are reported once.

use crate::formats::Origin;

#[derive(Default)]
pub(crate) struct AbsentDeletions {
    count: u64,
    first_position: u64,
}

impl AbsentDeletions {
    pub fn note(&mut self, position: u64) {
        if self.count == 0 {
            self.first_position = position;
        }
        self.count += 1;
    }

    pub fn warn(&self, origin: &Origin) {
        if self.count > 0 {
            tracing::warn!(
                "{}: ignored the deletion of an absent clause ({} in all)",
                origin.at(self.first_position),
                self.count
            );
        }
    }
}
