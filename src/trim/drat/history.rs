//! Applies a DRAT proof's steps, unchecked, up to the first conflict, and undoes them one by one.

use rustc_hash::FxHashMap;

use crate::check::AbsentDeletions;
use crate::check::propagation::{ClauseLoader, ClauseRef, Copies, Multiset, Propagator};
use crate::clause::{ClauseId, Lit};
use crate::error::{Cause, Result};
use crate::formats::{Kind, ProofReader, Step};
use crate::parallel::Cancel;
use crate::trim::task::{Trimming, next_id};

/// How many steps from the start are kept, to tell after a rejection whether even those fail.
const OPENING_STEPS: usize = 64;

#[derive(Clone, Copy)]
enum Change {
    Added(ClauseId),
    Deleted(ClauseId),
}

/// Where a lemma is in its file.
#[derive(Clone, Copy, Default)]
pub(super) struct LemmaLocation {
    /// The additions are numbered from 1.
    pub number: u64,
    pub position: u64,
}

/// An input clause that repeats a literal, and the copy without the repeat that stands in for it.
#[derive(Clone, Copy)]
pub(super) struct Restated {
    pub copy: ClauseId,
    pub original: ClauseId,
}

/// The proof's steps, and the propagator at one of them.
pub(super) struct History {
    pub propagator: Propagator,
    pub loader: ClauseLoader,
    /// Each clause in the propagator's arena, by the index of its ID.
    pub clauses: Vec<ClauseRef>,
    pub restated: Vec<Restated>,
    changes: Vec<Change>,
    /// Where the lemmas that are not undone yet are in the file.
    pub locations: Vec<LemmaLocation>,
    /// For each unit or reason that stayed in spite of a deletion, the position of the first deletion.
    ignored_deletions: FxHashMap<ClauseId, u64>,
}

impl History {
    /// Returns the first conflict too, and appends the first steps to `opening`.
    pub fn read(trimming: &Trimming, reader: &mut ProofReader, opening: &mut Vec<Step>) -> Result<(Self, ClauseRef)> {
        let mut history = Self {
            propagator: Propagator::default(),
            loader: ClauseLoader::new(trimming.variables, trimming.formula.len()),
            clauses: Vec::new(),
            restated: Vec::new(),
            changes: Vec::new(),
            locations: Vec::new(),
            ignored_deletions: FxHashMap::default(),
        };
        let mut live = history.enter_inputs(trimming)?;
        let mut step = Step::default();
        let mut absent = AbsentDeletions::default();
        let mut number = 0;
        loop {
            trimming.cluster.check_cancelled()?;
            if let Some(conflict) = history.propagator.settle(drop) {
                absent.warn(reader.origin());
                return Ok((history, conflict));
            }
            if !reader.read(&mut step)? {
                return Err(reader.no_refutation());
            }
            if opening.len() < OPENING_STEPS {
                opening.push(step.clone());
            }
            history.load(&step.lits);
            if step.kind == Kind::Delete {
                if !history.delete_loaded(&mut live, trimming.strict_deletions, step.position) {
                    absent.note(step.position);
                }
                continue;
            }
            number += 1;
            if step.lits.is_empty() {
                let why =
                    format!("lemma {number}, the empty clause, does not follow: unit propagation finds no conflict");
                return Err(reader.origin().error(Cause::Rejected, step.position, why));
            }
            if !history.count_copy_of_loaded(&mut live) {
                let id = history.store_loaded()?;
                history.insert(id, &mut live);
                history.changes.push(Change::Added(id));
                history.locations.push(LemmaLocation { number, position: step.position });
            }
        }
    }

    fn enter_inputs(&mut self, trimming: &Trimming) -> Result<Multiset> {
        let mut live = Multiset::default();
        let mut repeating = Vec::new();
        for lits in trimming.formula.iter().chain(trimming.cube.chunks(1)) {
            self.load(lits);
            let id = self.store_loaded()?;
            if trimming.restates_repeats && self.loader.clause.len() < lits.len() {
                repeating.push((id, lits));
            } else if !self.count_copy_of_loaded(&mut live) {
                self.insert(id, &mut live);
            }
        }
        for (original, lits) in repeating {
            self.load(lits);
            if !self.count_copy_of_loaded(&mut live) {
                let copy = self.store_loaded()?;
                self.insert(copy, &mut live);
                self.restated.push(Restated { copy, original });
            }
        }
        Ok(live)
    }

    fn load(&mut self, lits: &[Lit]) {
        self.loader.load(lits);
        self.propagator.reserve(self.loader.count());
    }

    /// Counts one more copy of the loaded clause, or answers false if it is not live yet.
    fn count_copy_of_loaded(&self, live: &mut Multiset) -> bool {
        let Some(copies) = live.get_mut(&self.propagator.arena, &self.loader) else { return false };
        copies.count += 1;
        true
    }

    fn store_loaded(&mut self) -> Result<ClauseId> {
        let id = next_id(self.clauses.len())?;
        self.clauses.push(self.propagator.arena.store(id, &self.loader.clause));
        Ok(id)
    }

    fn insert(&mut self, id: ClauseId, live: &mut Multiset) {
        let clause = self.clauses[id.index()];
        live.insert(&self.propagator.arena, Copies { clause, count: 1 });
        self.propagator.insert(clause);
    }

    /// Answers whether the clause was live. Unless `strict`, a unit or a reason stays.
    fn delete_loaded(&mut self, live: &mut Multiset, strict: bool, position: u64) -> bool {
        let propagator = &mut self.propagator;
        let Some(Copies { clause, count }) = live.get_mut(&propagator.arena, &self.loader) else { return false };
        let clause = *clause;
        if *count > 1 {
            *count -= 1;
        } else if strict || self.loader.clause.len() > 1 && propagator.implied_by(clause).is_none() {
            live.remove(&propagator.arena, clause);
            propagator.remove(clause);
            self.changes.push(Change::Deleted(propagator.arena.id(clause)));
        } else {
            self.ignored_deletions.entry(propagator.arena.id(clause)).or_insert(position);
        }
        true
    }

    /// Whether a deletion of the clause `id` was ignored up to `position`.
    pub fn outlives_deletion(&self, id: ClauseId, position: u64) -> bool {
        self.ignored_deletions.get(&id).is_some_and(|&deletion| deletion <= position)
    }

    /// Goes back to just before the previous lemma, and returns its ID.
    pub fn undo_to_lemma(&mut self) -> Option<(ClauseId, LemmaLocation)> {
        loop {
            let change = self.changes.pop()?;
            match change {
                Change::Deleted(id) => self.propagator.insert(self.clauses[id.index()]),
                Change::Added(id) => self.propagator.remove(self.clauses[id.index()]),
            }
            let conflict = self.propagator.settle(drop);
            debug_assert!(conflict.is_none(), "reading stopped at the first conflict");
            if let Change::Added(id) = change {
                return Some((id, self.locations.pop().expect("each added lemma has a location")));
            }
        }
    }

    pub fn lits(&self, id: ClauseId) -> &[Lit] {
        self.propagator.arena.lits(self.clauses[id.index()])
    }

    /// Fills `outer` with the literals as the file has them.
    pub fn to_outer(&self, inner: &[Lit], outer: &mut Vec<Lit>) {
        outer.clear();
        outer.extend(inner.iter().map(|&lit| self.loader.outer(lit)));
    }

    /// Fills `lemma`, with the pivot first.
    pub fn lemma(&self, id: ClauseId, lemma: &mut Vec<Lit>) {
        let pivot = self.propagator.arena.pivot(self.clauses[id.index()]);
        lemma.clear();
        lemma.push(pivot);
        lemma.extend(self.lits(id).iter().filter(|&&lit| lit != pivot));
    }
}
