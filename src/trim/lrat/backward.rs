//! Checks a derivation from its goal backwards, and keeps only the hints that a conflict rests on.
//!
//! The check is speculative: all threads check chunks of the lemmas that the hints, as given, may need.
//! One thread at a time then takes a chunk's results in order, keeps those that are really needed, and
//! checks RAT steps and failures itself.

use super::derivation::Derivation;
use super::justifier::Justifier;
use super::replay::HintReplay;
use crate::backward::{Lemma, Sink, TrimContext};
use crate::check::diagnosis::{EARLY_LEMMAS, OTHER_CLAUSES};
use crate::clause::{ClauseId, Clauses, Hint, Lists, Rule};
use crate::error::{Cause, Result};
use crate::parallel;

const LEMMAS_IN_A_CHUNK: usize = 1024;

/// Gives `sink` the lemmas that the goal needs, last to first.
pub(crate) fn trim_derivation(trimming: &TrimContext, derivation: &Derivation, sink: Sink) -> Result<()> {
    let goal = derivation.last_id();
    let progress = trimming.progress(goal.get() + 1 - derivation.first_lemma().get());
    let mut reachable = Reachable::new(derivation, trimming.keeps_all);
    let mut justifier = Justifier::new(derivation);
    let mut chunks: Vec<LemmaChunk> = (0..trimming.threads).map(|_| LemmaChunk::default()).collect();
    let trimmed = parallel::pipeline(
        trimming.cluster,
        &mut chunks,
        |chunk| Ok(reachable.fill(&mut chunk.ids)),
        |chunk| {
            chunk.check(derivation);
            Ok(())
        },
        |chunk| {
            progress.reach(chunk.ids.last().map_or(0, |id| goal.get() - id.get()));
            chunk.give_needed(&mut justifier, trimming.keeps_all, sink)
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
        while self.next >= self.derivation.first_lemma() && ids.len() < LEMMAS_IN_A_CHUNK {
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

#[derive(Default)]
struct LemmaChunk {
    /// The chunk's lemmas, last to first.
    ids: Vec<ClauseId>,
    /// For each lemma, its literals without repeats and the hints that its conflict rests on. One
    /// that is not plain RUP has no hints here.
    lits: Clauses,
    hints: Lists<Hint>,
    replay: HintReplay,
}

impl LemmaChunk {
    fn check(&mut self, derivation: &Derivation) {
        self.lits.clear();
        self.hints.clear();
        for &id in &self.ids {
            match check_rup(&mut self.replay, derivation, id) {
                RupCheck::Conflict(conflict) => self.replay.analyse(derivation, Some(conflict), 0),
                RupCheck::NoConflict | RupCheck::NotApplicable => self.replay.hints.clear(),
            }
            self.lits.push(&self.replay.lits);
            self.hints.push(&self.replay.hints);
        }
    }

    fn give_needed(&self, justifier: &mut Justifier, gives_all: bool, sink: Sink) -> Result<()> {
        for (index, &id) in self.ids.iter().enumerate() {
            let hints = self.hints.get(index);
            if !gives_all && !justifier.needs(id) {
                continue;
            }
            if hints.is_empty() {
                if let Some(lemma) = justifier.justify(id)? {
                    sink(lemma)?;
                }
            } else {
                justifier.mark_needed(hints);
                sink(Lemma::rup(id, self.lits.get(index), hints))?;
            }
        }
        Ok(())
    }
}

#[derive(PartialEq)]
enum RupCheck {
    /// The hints reach a conflict in this clause.
    Conflict(ClauseId),
    NoConflict,
    /// The lemma is a tautology, reads like a RAT step, or names a clause that is not live.
    NotApplicable,
}

fn check_rup(replay: &mut HintReplay, derivation: &Derivation, id: ClauseId) -> RupCheck {
    let hints = derivation.hints(id);
    if Rule::claimed(derivation.lits(id), &[], hints.clone()).has_candidates()
        || !replay.start(derivation.lits(id), derivation.largest_variable())
    {
        return RupCheck::NotApplicable;
    }
    match replay.propagate(derivation, id, hints) {
        Ok(Some(conflict)) => RupCheck::Conflict(conflict),
        Ok(None) => RupCheck::NoConflict,
        Err(_) => RupCheck::NotApplicable,
    }
}

/// Whether one of the file's first lemmas reads like a RUP step, and is none.
fn fails_early(derivation: &Derivation) -> bool {
    let Some(file) = &derivation.file else { return false };
    let mut replay = HintReplay::default();
    let mut early = file.first_lemma.through(derivation.last_id()).take(EARLY_LEMMAS);
    early.any(|id| check_rup(&mut replay, derivation, id) == RupCheck::NoConflict)
}
