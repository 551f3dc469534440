//! Tells when a segment holds enough work for a task.

use super::live::LiveClauses;
use crate::backward::TrimContext;
use crate::clause::{Lit, Witness};

/// The usual length of a segment.
const SEGMENT_LEMMAS: u64 = 1 << 13;
/// A small budget makes segments shorter, in this proportion.
const BUDGET_PER_LEMMA: u64 = 1 << 12;
/// Many live clauses make segments longer, which keeps the cost of snapshots linear. Input clauses cost less.
const LIVE_LEMMAS_PER_LEMMA: u64 = 4;
const INPUT_CLAUSES_PER_LEMMA: u64 = 16;
/// A witness counts as one more lemma each time that it touches this many clauses. That also bounds the hints which a
/// worker holds.
const TOUCHED_CLAUSES_PER_LEMMA: u64 = 32;

pub(super) struct Workload {
    min_lemmas: u64,
    input_count: u64,
    /// Those of the current segment.
    lemmas: u64,
    touched_clauses: u64,
    /// By literal, how many live clauses hold it. They are counted from the first witness on.
    occurrence_counts: Option<Vec<u32>>,
}

impl Workload {
    pub fn new(context: &TrimContext) -> Self {
        Self {
            min_lemmas: (context.memory / BUDGET_PER_LEMMA).clamp(1, SEGMENT_LEMMAS),
            input_count: context.formula.len() as u64,
            lemmas: 0,
            touched_clauses: 0,
            occurrence_counts: None,
        }
    }

    /// Whether the segment is to end. If so, the next one starts.
    pub fn take_if_full(&mut self, live: &LiveClauses) -> bool {
        let for_snapshot =
            live.other_ids().len() as u64 / LIVE_LEMMAS_PER_LEMMA + self.input_count / INPUT_CLAUSES_PER_LEMMA;
        let is_full =
            self.lemmas + self.touched_clauses / TOUCHED_CLAUSES_PER_LEMMA >= self.min_lemmas.max(for_snapshot);
        if is_full {
            self.lemmas = 0;
            self.touched_clauses = 0;
        }
        is_full
    }

    /// Counts a lemma that has become live.
    #[inline]
    pub fn note_addition(&mut self, lits: &[Lit]) {
        self.lemmas += 1;
        if let Some(counts) = &mut self.occurrence_counts {
            count_occurrences(counts, lits);
        }
    }

    #[inline]
    pub fn note_deletion(&mut self, lits: &[Lit]) {
        if let Some(counts) = &mut self.occurrence_counts {
            for lit in lits {
                counts[lit.index()] -= 1;
            }
        }
    }

    pub fn note_witness(&mut self, witness: &Witness, live: &LiveClauses) {
        let counts = self.occurrence_counts.get_or_insert_with(|| {
            let mut counts = Vec::new();
            for clause in live.clauses() {
                count_occurrences(&mut counts, live.propagator.arena.lits(clause));
            }
            counts
        });
        let touched = witness.touched_lits().filter_map(|lit| counts.get(lit.index()));
        self.touched_clauses += touched.map(|&count| u64::from(count)).sum::<u64>();
    }
}

fn count_occurrences(counts: &mut Vec<u32>, lits: &[Lit]) {
    for lit in lits {
        if counts.len() <= lit.index() {
            counts.resize(lit.index() + 1, 0);
        }
        counts[lit.index()] += 1;
    }
}
