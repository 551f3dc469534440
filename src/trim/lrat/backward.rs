//! Checks a derivation from its goal backwards, and keeps only the hints that a conflict rests on.
//!
//! All threads check blocks of the lemmas that the hints, as given, may need. One thread at a time
//! then takes a block's results in order, keeps those that are really needed, and checks RAT steps
//! and failures itself.

use super::chain::HintChain;
use super::derivation::Derivation;
use super::justifier::Justifier;
use crate::check::diagnosis::{EARLY_LEMMAS, OTHER_CLAUSES};
use crate::clause::{ClauseId, Clauses, Hint, Lists};
use crate::error::{Cause, Result};
use crate::parallel;
use crate::trim::task::{Lemma, Sink, Trimming};

const LEMMAS_IN_A_BLOCK: usize = 1024;

/// Gives `sink` the lemmas that the goal needs, last to first.
pub(crate) fn trim_derivation(trimming: &Trimming, derivation: &Derivation, sink: Sink) -> Result<()> {
    let goal = derivation.last_id();
    let progress = trimming.progress(goal.get() + 1 - derivation.first_lemma().get());
    let mut reachable = Reachable::new(derivation, trimming.keeps_all);
    let mut justifier = Justifier::new(derivation);
    let mut blocks: Vec<Block> = (0..trimming.threads).map(|_| Block::default()).collect();
    let trimmed = parallel::pipeline(
        trimming.cluster,
        &mut blocks,
        |block| Ok(reachable.fill(&mut block.ids)),
        |block| {
            block.check(derivation);
            Ok(())
        },
        |block| {
            progress.reach(block.ids.last().map_or(0, |id| goal.get() - id.get()));
            block.give_needed(&mut justifier, trimming.keeps_all, sink)
        },
    );
    trimmed.map_err(|error| {
        if error.cause() == Cause::Rejected && fails_early(derivation) { error.remark(OTHER_CLAUSES) } else { error }
    })
}

/// Walks from the goal to the lemmas that the hints reach as they are given.
struct Reachable<'a> {
    derivation: &'a Derivation<'a>,
    /// By ID, whether the hints of a reached lemma name the clause.
    is_reached: Vec<bool>,
    next: ClauseId,
}

impl<'a> Reachable<'a> {
    fn new(derivation: &'a Derivation, reaches_all: bool) -> Self {
        let goal = derivation.last_id();
        let mut is_reached = vec![reaches_all; goal.get() as usize];
        is_reached.push(true);
        Self { derivation, is_reached, next: goal }
    }

    /// Replaces `ids` by the next block's, and answers whether there is one.
    fn fill(&mut self, ids: &mut Vec<ClauseId>) -> bool {
        ids.clear();
        while self.next >= self.derivation.first_lemma() && ids.len() < LEMMAS_IN_A_BLOCK {
            if self.is_reached[self.next.get() as usize] {
                self.derivation.hints(self.next).for_each(|hint| self.is_reached[hint.id().get() as usize] = true);
                ids.push(self.next);
            }
            self.next = self.next - 1;
        }
        !ids.is_empty()
    }
}

#[derive(Default)]
struct Block {
    /// The block's lemmas, last to first.
    ids: Vec<ClauseId>,
    /// For each lemma, its literals without repeats and the hints that its conflict rests on. One
    /// that is not plain RUP has no hints here.
    lits: Clauses,
    hints: Lists<Hint>,
    chain: HintChain,
}

impl Block {
    fn check(&mut self, derivation: &Derivation) {
        self.lits.clear();
        self.hints.clear();
        for &id in &self.ids {
            let conflict = rup_conflict(&mut self.chain, derivation, id).flatten();
            self.chain.hints.clear();
            if conflict.is_some() {
                self.chain.analyse(derivation, conflict, 0);
            }
            self.lits.push(&self.chain.lits);
            self.hints.push(&self.chain.hints);
        }
    }

    fn give_needed(&self, justifier: &mut Justifier, gives_all: bool, sink: Sink) -> Result<()> {
        for (index, &id) in self.ids.iter().enumerate() {
            let hints = self.hints.get(index);
            if !gives_all && !justifier.needs(id) {
                continue;
            }
            if hints.is_empty() {
                justifier.justify(id)?.map_or(Ok(()), &mut *sink)?;
            } else {
                justifier.mark_needed(hints);
                sink(Lemma { id, lits: self.lits.get(index), hints, is_rat: false })?;
            }
        }
        Ok(())
    }
}

/// The conflict that a lemma's hints reach, if any. `None` unless it reads like a RUP step.
fn rup_conflict(chain: &mut HintChain, derivation: &Derivation, id: ClauseId) -> Option<Option<ClauseId>> {
    let hints = derivation.hints(id);
    let has_candidates = hints.clone().fold(false, |found, hint| found | hint.is_candidate());
    if has_candidates || hints.len() == 0 || !chain.start(derivation.lits(id), derivation.largest_variable()) {
        return None;
    }
    chain.propagate(derivation, id, hints).ok()
}

/// Whether one of the file's first lemmas reads like a RUP step, and is none.
fn fails_early(derivation: &Derivation) -> bool {
    let Some(source) = &derivation.source else { return false };
    let mut chain = HintChain::default();
    let mut early = source.first_in_file.through(derivation.last_id()).take(EARLY_LEMMAS);
    early.any(|id| rup_conflict(&mut chain, derivation, id) == Some(None))
}
