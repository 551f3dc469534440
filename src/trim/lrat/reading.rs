//! Reads an LRAT proof into memory, up to its first empty clause.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rustc_hash::{FxHashMap, FxHashSet};

use super::decoded_chunk::{CHUNK_BYTES, DecodedAddition, DecodedChunk};
use super::derivation::{Derivation, Location, ProofFile, UNKNOWN};
use crate::backward::TrimContext;
use crate::clause::{ClauseId, CompactHint, Hint, Lit, has_repeat};
use crate::error::Result;
use crate::formats::{Addition, Ending, ProofReader};
use crate::parallel::{self, Cancel};

pub(crate) fn read<'a>(trimming: &TrimContext<'a>, reader: &mut ProofReader) -> Result<Derivation<'a>> {
    let mut reading = Reading::new(trimming, reader)?;
    let origin = reader.origin().clone();
    let is_refuted = AtomicBool::new(false);
    let mut has_ended = false;
    let mut witness = None;
    let mut chunks: Vec<DecodedChunk> = (0..trimming.threads).map(|_| DecodedChunk::new()).collect();
    let read = parallel::pipeline(
        trimming.cluster,
        &mut chunks,
        |chunk| {
            if has_ended || is_refuted.load(Relaxed) {
                return Ok(false);
            }
            chunk.parsed.load(reader, CHUNK_BYTES);
            has_ended = chunk.parsed.ending.is_some();
            Ok(true)
        },
        |chunk| {
            chunk.parse(&origin);
            Ok(())
        },
        |chunk| {
            // Whatever follows the empty clause does not count.
            if !is_refuted.load(Relaxed) {
                witness = witness.or(chunk.parsed.witness);
                is_refuted.store(reading.enter(chunk)?, Relaxed);
            }
            trimming.cluster.check_cancelled()
        },
    );
    reader.witness = witness;
    read?;
    if !is_refuted.into_inner() {
        // Without an empty lemma, only an empty input clause refutes the formula.
        let empty = trimming.formula.iter().position(<[_]>::is_empty).ok_or_else(|| reader.no_refutation())?;
        reading.derivation.lemma(&[], &[Hint::of(ClauseId::from_index(empty))])?;
    }
    let Reading { mut derivation, file, .. } = reading;
    derivation.file = Some(file);
    Ok(derivation)
}

struct Reading<'a> {
    derivation: Derivation<'a>,
    file: ProofFile,
    live: LiveIds,
    /// The current step's hints, with dense IDs.
    hints: Vec<Hint>,
}

impl<'a> Reading<'a> {
    fn new(trimming: &TrimContext<'a>, reader: &ProofReader) -> Result<Self> {
        let mut derivation = Derivation::new(trimming);
        for &lit in trimming.cube {
            derivation.premise(&[lit])?;
        }
        let mut live = LiveIds::new(derivation.first_lemma());
        let mut locations = Vec::new();
        for (id, lits) in ClauseId::all().zip(trimming.formula.iter()) {
            if trimming.restates_repeats && has_repeat(lits) {
                live.set(id, derivation.lemma(lits, &[Hint::of(id)])?);
                locations.push(Location { id, position: 0 });
            }
        }
        let file = ProofFile {
            origin: reader.origin().clone(),
            first_lemma: derivation.last_id() + 1,
            locations,
            unknown: FxHashMap::default(),
        };
        Ok(Self { derivation, file, live, hints: Vec::new() })
    }

    /// Answers whether the `chunk` ends with the empty clause.
    fn enter(&mut self, chunk: &mut DecodedChunk) -> Result<bool> {
        for DecodedAddition { deleted, addition, lits, hints } in chunk.iter() {
            self.delete(deleted);
            self.add(addition, lits, hints)?;
        }
        self.delete(chunk.parsed.last_deleted());
        match chunk.parsed.ending.take() {
            Some(Ending::Failure(error)) => Err(error),
            ending => Ok(matches!(ending, Some(Ending::EmptyClause))),
        }
    }

    #[inline]
    fn delete(&mut self, deleted: &[Hint]) {
        for hint in deleted {
            self.live.set(hint.id(), UNKNOWN);
        }
    }

    #[inline]
    fn add(&mut self, step: &Addition, lits: &[Lit], hints: &[Hint]) -> Result<()> {
        if self.live.get(step.id) != UNKNOWN {
            let why = format!("the ID {} is taken by a live clause", step.id);
            return Err(self.file.origin.rejection(step.position, Some(step.id), lits, why));
        }
        self.hints.clear();
        self.hints.extend(hints.iter().map(|hint| hint.with_id(self.live.get(hint.id()))));
        if let Some(copy) = self.restated_copy(lits) {
            self.live.set(step.id, copy);
            return Ok(());
        }
        let id = self.derivation.lemma(lits, &self.hints)?;
        if let Some(index) = self.hints.iter().position(|&hint| hint == Hint::of(UNKNOWN)) {
            self.file.unknown.insert(id, hints[index].id());
        }
        self.live.set(step.id, id);
        self.file.locations.push(Location { id: step.id, position: step.position });
        Ok(())
    }

    /// The copy of an input clause that the current step merely restates, and so need not make again.
    fn restated_copy(&self, lits: &[Lit]) -> Option<ClauseId> {
        let [hint] = self.hints[..] else { return None };
        let is_copy = (self.derivation.first_lemma()..self.file.first_lemma).contains(&hint.id());
        if !is_copy || hint.is_candidate() {
            return None;
        }
        let is_same = FxHashSet::from_iter(lits) == FxHashSet::from_iter(self.derivation.lits(hint.id()));
        is_same.then_some(hint.id())
    }
}

/// The table of [`LiveIds`] grows to at most so many entries for each clause.
const MAX_ENTRIES_PER_CLAUSE: u64 = 16;

/// From a file's IDs to dense ones: a table while the file's are dense enough, else a hash map.
struct LiveIds {
    table: Vec<CompactHint>,
    /// The IDs past the table, which stays as it is while there are any.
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
        match self.table.get(id.get() as usize).or_else(|| self.beyond.get(&id)) {
            Some(&dense) => Hint::from(dense).id(),
            None => UNKNOWN,
        }
    }

    #[inline]
    fn set(&mut self, id: ClauseId, dense: ClauseId) {
        let worth_tabling = self.table.len() as u64..MAX_ENTRIES_PER_CLAUSE * dense.get();
        if self.beyond.is_empty() && worth_tabling.contains(&id.get()) {
            self.table.resize(id.get() as usize + 1, Hint::of(UNKNOWN).into());
        }
        match self.table.get_mut(id.get() as usize) {
            Some(entry) => *entry = Hint::of(dense).into(),
            None if dense == UNKNOWN => _ = self.beyond.remove(&id),
            None => _ = self.beyond.insert(id, Hint::of(dense).into()),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn live_ids_agree_with_a_plain_map_in_the_table_and_beyond() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut live = LiveIds::new(ClauseId::new(4));
        let mut plain: BTreeMap<ClauseId, ClauseId> = ClauseId::all().take(3).map(|id| (id, id)).collect();
        for dense in ClauseId::new(4).through(ClauseId::new(2000)) {
            // The file's IDs turn sparse half way.
            let stride = if dense.get() < 1000 { 4 } else { 40 };
            let mut random_id = || ClauseId::new(random.u64(1..stride * dense.get()));
            let added = random_id();
            live.set(added, dense);
            plain.insert(added, dense);
            let deleted = random_id();
            live.set(deleted, UNKNOWN);
            plain.remove(&deleted);
        }
        assert!(live.table.len() > 1000 && !live.beyond.is_empty());
        for id in ClauseId::all().take(80_000) {
            assert_eq!(live.get(id), plain.get(&id).copied().unwrap_or(UNKNOWN));
        }
    }
}
