//! Checks a derivation from its goal backwards, and keeps only the hints that a conflict rests on.
//!
//! All threads replay blocks of the lemmas that the hints, as given, may need. One thread at a time
//! then takes a block's results in order, keeps those that are really needed, and replays RAT steps
//! and failures itself.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::chain::HintChain;
use super::derivation::{Derivation, UNKNOWN};
use crate::check::diagnosis::{EARLY_LEMMAS, Named, OTHER_CLAUSES, explain};
use crate::clause::{Lit, RatHints, append_groups};
use crate::error::{Cause, Result};
use crate::trim::needed::NeededClauses;
use crate::trim::task::{Lemma, Sink, Trimming};

const LEMMAS_IN_A_BLOCK: usize = 1024;

/// Gives `sink` the lemmas that the goal needs, last to first.
pub(crate) fn trim_derivation(trimming: &Trimming, derivation: &Derivation, sink: Sink) -> Result<()> {
    let (first, goal) = (derivation.first_lemma(), derivation.last_id());
    let (mut may_be_needed, mut ids) = (vec![trimming.keeps_all; goal as usize + 1], (first..=goal).rev());
    may_be_needed[goal as usize] = true;
    let mut load = |block: &mut Block| {
        block.lemmas.clear();
        for id in ids.by_ref() {
            if may_be_needed[id as usize] {
                derivation.hints(id).iter().for_each(|hint| may_be_needed[(hint >> 1) as usize] = true);
                block.lemmas.push((id, None));
                if block.lemmas.len() == LEMMAS_IN_A_BLOCK {
                    break;
                }
            }
        }
        !block.lemmas.is_empty()
    };
    let mut justifier = Justifier { derivation, needed: NeededClauses::new(goal), chain: HintChain::default() };
    let progress = trimming.progress(u64::from(goal + 1 - first));
    let mut store = |block: &mut Block| {
        for (id, replayed) in &block.lemmas {
            if *id != goal && !trimming.keeps_all && !justifier.needed.contains(*id) {
                continue;
            }
            if let Some((lits, hints)) = replayed.clone() {
                let hints = &block.hints[hints];
                mark(&mut justifier.needed, derivation, hints);
                sink(Lemma { id: (*id).into(), lits: &block.lits[lits], hints, is_rat: false })?;
            } else if justifier.chain.start(derivation.lits(*id), derivation.largest_literal()) {
                // That leaves out tautologies, which no tidy hint is.
                let is_rat = justifier.justify(*id)?;
                sink(Lemma { id: (*id).into(), lits: &justifier.chain.lits, hints: &justifier.chain.hints, is_rat })?;
            }
        }
        progress.reach(block.lemmas.last().map_or(0, |(id, _)| u64::from(goal - id)));
        Ok(())
    };
    let mut blocks: Vec<Block> = (0..trimming.threads).map(|_| Block::default()).collect();
    let chain = |block: &mut Block| {
        block.chain(derivation);
        Ok(())
    };
    // A rejection is the caller's to report: as a thread's error, it would end the whole job.
    let (mut outcome, has_failed) = (Result::Ok(()), AtomicBool::new(false));
    let load_on = |block: &mut Block| Ok(!has_failed.load(Relaxed) && load(block));
    trimming.cluster.pipeline(&mut blocks, load_on, chain, |block| {
        if outcome.is_ok() {
            outcome = store(block);
        }
        has_failed.store(outcome.is_err(), Relaxed);
        Ok(())
    })?;
    outcome.map_err(|error| {
        if error.cause() == Cause::Rejected && fails_early(derivation) { error.remark(OTHER_CLAUSES) } else { error }
    })
}

/// Whether one of the first lemmas that read like RUP steps is none.
fn fails_early(derivation: &Derivation) -> bool {
    let mut chain = HintChain::default();
    (derivation.first_lemma()..=derivation.last_id()).filter(|&id| derivation.is_in_file(id)).take(EARLY_LEMMAS).any(
        |id| {
            let hints = derivation.hints(id);
            !hints.is_empty()
                && hints.iter().all(|hint| hint & 1 == 0)
                && chain.start(derivation.lits(id), derivation.largest_literal())
                && matches!(chain.propagate(derivation, id, hints), Ok(None))
        },
    )
}

/// Where a RUP step's literals and tidy hints are in its block.
type Replayed = (Range<usize>, Range<usize>);

#[derive(Default)]
struct Block {
    lemmas: Vec<(u32, Option<Replayed>)>,
    lits: Vec<Lit>,
    hints: Vec<u64>,
    chain: HintChain,
}

impl Block {
    fn chain(&mut self, derivation: &Derivation) {
        let Self { lemmas, lits, hints, chain } = self;
        lits.clear();
        hints.clear();
        for (id, replayed) in lemmas {
            let given = derivation.hints(*id);
            if given.iter().fold(0, |signs, hint| signs | hint) & 1 == 0
                && chain.start(derivation.lits(*id), derivation.largest_literal())
                && let Ok(conflict @ Some(_)) = chain.propagate(derivation, *id, given)
            {
                chain.analyse(derivation, conflict, 0);
                *replayed =
                    Some((lits.len()..lits.len() + chain.lits.len(), hints.len()..hints.len() + chain.hints.len()));
                lits.extend_from_slice(&chain.lits);
                hints.extend_from_slice(&chain.hints);
            }
        }
    }
}

#[inline]
fn mark(needed: &mut NeededClauses, derivation: &Derivation, hints: &[u64]) {
    hints.iter().map(|code| (code >> 1) as u32).for_each(|id| _ = needed.insert(id, || derivation.lits(id)));
}

struct Justifier<'a> {
    derivation: &'a Derivation<'a>,
    needed: NeededClauses,
    chain: HintChain,
}

impl Justifier<'_> {
    /// Fills the replay's hints, and tells whether the step is RAT.
    fn justify(&mut self, lemma: u32) -> Result<bool> {
        let hints = RatHints::new(self.derivation.hints(lemma));
        let conflict = self.chain.propagate(self.derivation, lemma, hints.common)?;
        match conflict {
            Some(_) => self.keep(conflict, 0),
            None => self.check_rat(lemma, &hints)?,
        }
        Ok(conflict.is_none())
    }

    #[inline]
    fn keep(&mut self, conflict: Option<u32>, start: usize) {
        self.chain.analyse(self.derivation, conflict, start);
        mark(&mut self.needed, self.derivation, &self.chain.hints);
    }

    /// Checks RAT. A hint that it keeps can be a candidate too, so it goes on until none is new.
    fn check_rat(&mut self, lemma: u32, hints: &RatHints<u32>) -> Result<()> {
        let derivation = self.derivation;
        let rejection = |candidate: Option<u32>| {
            let clause = |id: u64| {
                (id != u64::from(UNKNOWN))
                    .then(|| Named { id: derivation.id_in_file(id as u32), lits: derivation.lits(id as u32) })
            };
            derivation.rejection(lemma, &explain(derivation.lits(lemma), hints, candidate.map(u64::from), clause))
        };
        let pivot = *self.chain.lits.first().ok_or_else(|| rejection(None))?;
        let (level, common) = (self.chain.assignment.level(), self.chain.units.len());
        let mut groups = Vec::new();
        loop {
            self.keep(None, 0);
            let candidates = self.needed.candidates(pivot ^ 1, lemma, &groups, |id| derivation.lits(id));
            if candidates.is_empty() {
                append_groups(&mut self.chain.hints, groups);
                return Ok(());
            }
            for id in candidates {
                let others = derivation.lits(id).iter().copied().filter(|&lit| lit != pivot ^ 1);
                if let Some(blocking) = self.chain.assignment.falsify_all(others) {
                    self.chain.want(blocking);
                    self.chain.hints.clear();
                } else if let conflict @ Some(_) = self.chain.propagate(derivation, lemma, hints.of(id.into()))? {
                    self.keep(conflict, common);
                } else {
                    return Err(rejection(Some(id)));
                }
                groups.push((id, self.chain.hints.clone()));
                self.chain.assignment.undo(level);
                self.chain.units.truncate(common);
            }
            groups.sort_unstable();
        }
    }
}
