//! Applies a DRAT proof's steps, unchecked, up to the first conflict or the end, and cuts them into segments.

use rustc_hash::FxHashMap;

use super::live::LiveClauses;
use super::segment::{Addition, LemmaLocation, Segment, SegmentHeader, push_addition};
use super::workload::Workload;
use crate::backward::{Goals, TrimContext, next_id};
use crate::check::AbsentDeletions;
use crate::check::propagation::{ClauseLoader, ClauseRef, Copies, Multiset};
use crate::clause::{ClauseId, Lit, Mapping, Witness, is_tautology, normalise_witness};
use crate::error::Result;
use crate::formats::{Kind, ProofReader, Step};
use crate::options::DeletionRule;
use crate::parallel::Cancel;

/// An input clause that repeats a literal, and the copy without the repeat that stands in for it.
pub(super) struct Restated {
    pub copy: ClauseId,
    pub original: ClauseId,
    pub lits: Vec<Lit>,
}

/// What only the thread that has read the proof knows of it.
pub(super) struct Reading {
    /// All other code sees the literals as this has loaded them.
    pub loader: ClauseLoader,
    pub restated: Vec<Restated>,
    /// For each unit or reason that stayed in spite of a deletion, the position of the first deletion.
    pub ignored_deletions: FxHashMap<ClauseId, u64>,
}

/// What the main pass starts from.
pub(super) enum Target {
    /// The first clause that is false at the top level.
    Conflict(ClauseRef),
    Goals(Vec<ClauseRef>),
}

/// The state after the last step that counts.
pub(super) struct End {
    pub reading: Reading,
    pub live: LiveClauses<'static>,
    pub target: Target,
    pub last_segment: Segment,
}

struct ForwardPass {
    reading: Reading,
    live: LiveClauses<'static>,
    copies: Multiset,
    /// How many clauses have got an ID.
    clause_count: usize,
    /// The current segment.
    first_id: ClauseId,
    changes: Vec<u32>,
    workload: Workload,
}

/// Gives `on_segment` each segment but the last, with the clauses at its end.
pub(super) fn read_to_end(
    context: &TrimContext,
    reader: &mut ProofReader,
    mut on_segment: impl FnMut(Segment, &LiveClauses) -> Result<()>,
) -> Result<End> {
    let mut pass = ForwardPass::of_inputs(context)?;
    let mut step = Step::default();
    let mut absent = AbsentDeletions::default();
    let mut number = 0;
    let target = loop {
        context.cluster.check_cancelled()?;
        if let Some(clause) = pass.live.propagator.settle(drop) {
            break Target::Conflict(clause);
        }
        if !reader.read(&mut step)? {
            break pass.find_goals(context.goals.ok_or_else(|| reader.no_refutation())?)?;
        }
        if step.kind == Kind::Delete && context.deletion_rule == DeletionRule::Ignore {
            continue;
        }
        pass.load(&step.lits);
        if step.kind == Kind::Delete {
            if !pass.delete_loaded(context.deletion_rule == DeletionRule::Strict, step.position) {
                absent.note(step.position);
            }
            continue;
        }
        number += 1;
        if step.lits.is_empty() {
            let why = format!("lemma {number}, the empty clause, does not follow: unit propagation finds no conflict");
            return Err(reader.origin().rejection(step.position, None, &[], why));
        }
        // A segment ends before an addition, so that the lemmas of a run of deletions are not speculated on.
        if pass.workload.take_if_full(&pass.live) {
            on_segment(pass.end_segment()?, &pass.live)?;
        }
        if !pass.count_copy_of_loaded() {
            pass.add_loaded(&mut step.witness, LemmaLocation { number, position: step.position })?;
        }
    };
    absent.warn(reader.origin());
    let last_segment = pass.end_segment()?;
    Ok(End { reading: pass.reading, live: pass.live, target, last_segment })
}

impl ForwardPass {
    fn of_inputs(context: &TrimContext) -> Result<Self> {
        let loader = ClauseLoader::new(context.variables, context.formula.len());
        let mut pass = Self {
            reading: Reading { loader, restated: Vec::new(), ignored_deletions: FxHashMap::default() },
            live: LiveClauses::new(context.formula.len()),
            copies: Multiset::default(),
            clause_count: 0,
            first_id: ClauseId::NONE,
            changes: Vec::new(),
            workload: Workload::new(context),
        };
        let mut repeating = Vec::new();
        for lits in context.formula.iter().chain(context.cube.chunks(1)) {
            pass.load(lits);
            let id = pass.new_id()?;
            if context.restates_repeats && pass.reading.loader.clause.len() < lits.len() {
                repeating.push((id, lits));
            } else if !pass.count_copy_of_loaded() {
                pass.insert_loaded(id);
            }
        }
        for (original, lits) in repeating {
            pass.load(lits);
            if !pass.count_copy_of_loaded() {
                let copy = pass.new_id()?;
                pass.insert_loaded(copy);
                pass.reading.restated.push(Restated { copy, original, lits: pass.reading.loader.clause.clone() });
            }
        }
        pass.first_id = next_id(pass.clause_count)?;
        Ok(pass)
    }

    fn find_goals(&mut self, goals: Goals) -> Result<Target> {
        let find = |lits| {
            self.load(lits);
            let copies = self.copies.get(&self.live.propagator.arena, &self.reading.loader)?;
            (!is_tautology(lits)).then_some(copies.clause)
        };
        let found: Vec<Option<ClauseRef>> = goals.clauses.iter().map(find).collect();
        let id_of = |clause: &Option<ClauseRef>| clause.map(|clause| self.live.propagator.arena.id(clause));
        (goals.on_end)(&found.iter().map(id_of).collect::<Vec<_>>())?;
        Ok(Target::Goals(found.into_iter().flatten().collect()))
    }

    fn end_segment(&mut self) -> Result<Segment> {
        let end_id = next_id(self.clause_count)?;
        let first_id = std::mem::replace(&mut self.first_id, end_id);
        let header = SegmentHeader { first_id, end_id, lit_count: self.reading.loader.count() };
        Ok(Segment { header, changes: std::mem::take(&mut self.changes) })
    }

    fn load(&mut self, lits: &[Lit]) {
        self.reading.loader.load(lits);
        self.live.propagator.reserve(self.reading.loader.count());
    }

    /// Counts one more copy of the loaded clause, or answers false if it is not live yet.
    fn count_copy_of_loaded(&mut self) -> bool {
        let Some(copies) = self.copies.get_mut(&self.live.propagator.arena, &self.reading.loader) else { return false };
        copies.count += 1;
        true
    }

    fn new_id(&mut self) -> Result<ClauseId> {
        self.clause_count += 1;
        next_id(self.clause_count - 1)
    }

    /// Adds the loaded clause as a lemma. Its `witness` is as the file has it, and is left in its normal form.
    fn add_loaded(&mut self, witness: &mut Vec<Mapping>, location: LemmaLocation) -> Result<()> {
        let id = self.new_id()?;
        let loader = &mut self.reading.loader;
        if !witness.is_empty() {
            for mapping in &mut *witness {
                *mapping = mapping.renamed(|lit| loader.inner(lit));
            }
            self.live.propagator.reserve(loader.count());
            normalise_witness(&mut loader.clause, witness);
            self.workload.note_witness(&Witness::new(&loader.clause, witness), &self.live);
        }
        self.workload.note_addition(&loader.clause);
        push_addition(&mut self.changes, Addition { id, location, pivot: loader.clause[0], witness });
        self.insert_loaded(id);
        Ok(())
    }

    fn insert_loaded(&mut self, id: ClauseId) {
        let clause = self.live.insert(id, &self.reading.loader.clause);
        self.copies.insert(&self.live.propagator.arena, Copies { clause, count: 1 });
    }

    /// Answers whether the clause was live. Unless `strict`, a unit or a reason stays.
    fn delete_loaded(&mut self, strict: bool, position: u64) -> bool {
        let propagator = &self.live.propagator;
        let loader = &self.reading.loader;
        let Some(Copies { clause, count }) = self.copies.get_mut(&propagator.arena, loader) else { return false };
        let clause = *clause;
        let id = propagator.arena.id(clause);
        if *count > 1 {
            *count -= 1;
        } else if strict || loader.clause.len() > 1 && propagator.implied_by(clause).is_none() {
            self.copies.remove(&propagator.arena, clause);
            self.live.write_clause(clause, &mut self.changes);
            self.live.remove(id);
            self.workload.note_deletion(&loader.clause);
        } else {
            self.reading.ignored_deletions.entry(id).or_insert(position);
        }
        true
    }
}
