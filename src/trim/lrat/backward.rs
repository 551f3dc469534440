//! Checks a derivation in memory from its goal backwards.

use super::checked::{CheckedLemmas, Failure};
use super::derivation::Derivation;
use super::justifier::{Claim, Justifier};
use crate::backward::{Sink, TrimContext};
use crate::check::diagnosis::HintClause;
use crate::clause::{ClauseId, Hint};
use crate::error::{Error, Result};
use crate::parallel;

const LEMMAS_PER_CHUNK: usize = 1024;

/// Gives `sink` the lemmas that the goal needs, last to first.
pub(crate) fn trim_derivation(trimming: &TrimContext, derivation: &Derivation, sink: Sink) -> Result<()> {
    let goal = derivation.last_id();
    let progress = trimming.progress(goal.get() + 1 - derivation.first_lemma().get());
    let mut reachable = Reachable::new(derivation, trimming.keeps_all);
    let mut justifier = Justifier::new(trimming, goal);
    justifier.mark_needed(&[Hint::of(goal)]);
    let mut chunks: Vec<Chunk> = (0..trimming.threads).map(|_| Chunk::default()).collect();
    parallel::pipeline(
        trimming.cluster,
        &mut chunks,
        |chunk| Ok(reachable.fill(&mut chunk.ids)),
        |chunk| {
            chunk.check(derivation);
            Ok(())
        },
        |chunk| {
            progress.reach(chunk.ids.last().map_or(0, |id| goal.get() - id.get()));
            chunk.give_needed(&mut justifier, derivation, sink)
        },
    )
}

/// Walks from the goal to the lemmas that the hints reach as they are given.
struct Reachable<'a> {
    derivation: &'a Derivation<'a>,
    /// By ID, whether the hints of a reached lemma name the clause.
    is_reached: Vec<bool>,
    /// The lemma to look at next. The walk goes down.
    next: ClauseId,
}

impl<'a> Reachable<'a> {
    fn new(derivation: &'a Derivation, reaches_all: bool) -> Self {
        let goal = derivation.last_id();
        let mut is_reached = vec![reaches_all; goal.get() as usize];
        is_reached.push(true);
        Self { derivation, is_reached, next: goal }
    }

    /// Replaces `ids` by the next chunk's, and answers whether there is one.
    fn fill(&mut self, ids: &mut Vec<ClauseId>) -> bool {
        ids.clear();
        while self.next >= self.derivation.first_lemma() && ids.len() < LEMMAS_PER_CHUNK {
            if self.is_reached[self.next.get() as usize] {
                for hint in self.derivation.hints(self.next) {
                    self.is_reached[hint.id().get() as usize] = true;
                }
                ids.push(self.next);
            }
            self.next = self.next - 1;
        }
        !ids.is_empty()
    }
}

/// Some lemmas of a derivation.
#[derive(Default)]
pub(super) struct Chunk {
    /// Last to first.
    pub ids: Vec<ClauseId>,
    checked: CheckedLemmas,
}

impl Chunk {
    pub fn check(&mut self, derivation: &Derivation) {
        let mut hints: Vec<Hint> = Vec::new();
        self.checked.clear();
        for &id in &self.ids {
            hints.clear();
            hints.extend(derivation.hints(id));
            self.checked.check(
                derivation,
                Claim { id, lits: derivation.lits(id), witness: &[], hints: &hints },
                |id| id,
            );
        }
    }

    /// Only we make a derivation, so a lemma that does not follow is our own fault.
    pub fn give_needed(&self, justifier: &mut Justifier, derivation: &Derivation, sink: Sink) -> Result<()> {
        self.checked.give_needed(justifier, derivation, sink, |Failure { claim, flaw, .. }| {
            let why = flaw.explain(claim, claim.hints, |id| HintClause { id, lits: derivation.lits(id).to_vec() });
            let lemma = claim.id;
            Error::system(format!("internal error: lemma {lemma} of a rewritten proof does not follow: {why}"))
        })
    }
}
