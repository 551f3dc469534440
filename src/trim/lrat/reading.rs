//! Reads an LRAT proof into memory, up to its first empty clause.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rustc_hash::{FxHashMap, FxHashSet};

use super::decoded_chunk::{DecodedAddition, PASSAGE_BYTES, Steps};
use super::derivation::{Derivation, Location, Source, UNKNOWN};
use crate::clause::{ClauseId, CompactHint, Hint, Lit, has_repeat};
use crate::error::{Cause, Result};
use crate::formats::{Addition, Ending, ProofReader};
use crate::parallel::{self, Cancel};
use crate::trim::task::Trimming;

pub(crate) fn read<'a>(trimming: &Trimming<'a>, reader: &mut ProofReader) -> Result<Derivation<'a>> {
    let mut reading = Reading::new(trimming, reader)?;
    let (origin, is_refuted) = (reader.origin().clone(), AtomicBool::new(false));
    let (mut goes_on, mut witness) = (true, None);
    let read = parallel::pipeline(
        trimming.cluster,
        &mut (0..trimming.threads).map(|_| Steps::new()).collect::<Vec<_>>(),
        |steps| {
            let loads = goes_on && !is_refuted.load(Relaxed);
            if loads {
                steps.passage.load(reader, PASSAGE_BYTES);
                goes_on = steps.passage.ending.is_none();
            }
            Ok(loads)
        },
        |steps| {
            steps.parse(&origin);
            Ok(())
        },
        |steps| {
            // Whatever follows the empty clause does not count.
            if !is_refuted.load(Relaxed) {
                witness = witness.or(steps.passage.witness);
                is_refuted.store(reading.enter(steps)?, Relaxed);
            }
            trimming.cluster.check_cancelled()
        },
    );
    reader.witness = witness;
    read?;
    if !is_refuted.into_inner() {
        let empty = trimming.formula.iter().position(<[_]>::is_empty).ok_or_else(|| reader.no_refutation())?;
        reading.derivation.lemma(&[], &[Hint::of(ClauseId::from_index(empty))])?;
    }
    let Reading { mut derivation, source, .. } = reading;
    derivation.source = Some(source);
    Ok(derivation)
}

struct Reading<'a> {
    derivation: Derivation<'a>,
    source: Source,
    live: LiveIds,
    /// The current step's, with dense IDs.
    hints: Vec<Hint>,
}

impl<'a> Reading<'a> {
    fn new(trimming: &Trimming<'a>, reader: &ProofReader) -> Result<Self> {
        let mut derivation = Derivation::new(trimming);
        trimming.cube.iter().try_for_each(|&lit| derivation.premise(&[lit]).map(drop))?;
        let (mut live, mut locations) = (LiveIds::new(derivation.first_lemma()), Vec::new());
        for (id, lits) in ClauseId::all().zip(trimming.formula.iter()) {
            if trimming.restates_repeats && has_repeat(lits) {
                live.set(id, derivation.lemma(lits, &[Hint::of(id)])?);
                locations.push(Location { id, position: 0 });
            }
        }
        let (origin, first_in_file) = (reader.origin().clone(), derivation.last_id() + 1);
        let source = Source { origin, first_in_file, locations, unknown: FxHashMap::default() };
        Ok(Self { derivation, source, live, hints: Vec::new() })
    }

    /// Answers whether the last of `steps` is the empty clause.
    fn enter(&mut self, steps: &mut Steps) -> Result<bool> {
        for DecodedAddition { deleted, addition, lits, hints } in steps.iter() {
            self.delete(deleted);
            self.add(addition, lits, hints)?;
        }
        self.delete(steps.passage.last_deleted());
        match steps.passage.ending.take() {
            Some(Ending::Failure(error)) => Err(error),
            ending => Ok(matches!(ending, Some(Ending::EmptyClause))),
        }
    }

    #[inline]
    fn delete(&mut self, deleted: &[Hint]) {
        deleted.iter().for_each(|hint| self.live.set(hint.id(), UNKNOWN));
    }

    #[inline]
    fn add(&mut self, step: &Addition, lits: &[Lit], hints: &[Hint]) -> Result<()> {
        if self.live.get(step.id) != UNKNOWN {
            let why = format!("the ID {} is taken by a live clause", step.id);
            return Err(self.source.origin.error(Cause::Rejected, step.position, why));
        }
        self.hints.clear();
        self.hints.extend(hints.iter().map(|hint| hint.with_id(self.live.get(hint.id()))));
        if let Some(copy) = self.restated_copy(lits) {
            self.live.set(step.id, copy);
            return Ok(());
        }
        let id = self.derivation.lemma(lits, &self.hints)?;
        if let Some(index) = self.hints.iter().position(|&hint| hint == Hint::of(UNKNOWN)) {
            self.source.unknown.insert(id, hints[index].id());
        }
        self.live.set(step.id, id);
        self.source.locations.push(Location { id: step.id, position: step.position });
        Ok(())
    }

    /// The copy of an input clause that the current step merely restates, and so need not make again.
    fn restated_copy(&self, lits: &[Lit]) -> Option<ClauseId> {
        let [hint] = self.hints[..] else { return None };
        let is_copy = (self.derivation.first_lemma()..self.source.first_in_file).contains(&hint.id());
        let is_same = || FxHashSet::from_iter(lits) == FxHashSet::from_iter(self.derivation.lits(hint.id()));
        (is_copy && !hint.is_candidate() && is_same()).then_some(hint.id())
    }
}

/// From a file's IDs to dense ones: a table while the file's are dense enough, else a hash map.
struct LiveIds {
    table: Vec<CompactHint>,
    beyond: FxHashMap<ClauseId, CompactHint>,
}

impl LiveIds {
    /// The IDs before `first_lemma` stand for themselves.
    fn new(first_lemma: ClauseId) -> Self {
        let table = UNKNOWN.through(first_lemma - 1).map(|id| Hint::of(id).into()).collect();
        Self { table, beyond: FxHashMap::default() }
    }

    #[inline]
    fn get(&self, id: ClauseId) -> ClauseId {
        self.table
            .get(id.get() as usize)
            .or_else(|| self.beyond.get(&id))
            .map_or(UNKNOWN, |&dense| Hint::from(dense).id())
    }

    #[inline]
    fn set(&mut self, id: ClauseId, dense: ClauseId) {
        if self.beyond.is_empty() && (self.table.len() as u64..16 * dense.get()).contains(&id.get()) {
            self.table.resize(id.get() as usize + 1, Hint::of(UNKNOWN).into());
        }
        match self.table.get_mut(id.get() as usize) {
            Some(entry) => *entry = Hint::of(dense).into(),
            None if dense == UNKNOWN => _ = self.beyond.remove(&id),
            None => _ = self.beyond.insert(id, Hint::of(dense).into()),
        }
    }
}
