//! Some batches of a rank's share of a run, as a chunk for the driver.
//!
//! The database wants ascending IDs, so the lemmas get consecutive ones as they are loaded. Their aligned IDs
//! serve to see that each hint is earlier than its lemma, and to name a fault.

use std::sync::Mutex;

use serde::{Deserialize, Serialize};

use super::database::Database;
use super::driver::{Chunk, Flow};
use super::entry::{Entry, PackedLemmas};
use super::index::Slot;
use super::rup::is_rup;
use crate::clause::{Assignment, ClauseId, Hint, Lit, Var, is_tautology, max_variable};
use crate::collections::{Buffer, DenseIndices};
use crate::emit::{BATCH_BYTES, Batch, BatchKind, HintTarget, Key, LastUse, Numbering, Source};
use crate::error::{Error, Result};
use crate::formats::decode_literals;
use crate::parallel::{Turn, lock};
use crate::processor::with_avx2;

/// Small batches are joined until a chunk has this size, which outweighs taking turns.
const CHUNK_BYTES: usize = BATCH_BYTES / 2;

/// Stands for a lemma whose literals are corrupt. Nothing follows from it, and it needs no proof.
const TAUTOLOGY: [Lit; 2] = [Var::new(1).lit(false), Var::new(1).lit(true)];

/// A lemma that does not follow, or whose literals are corrupt.
#[derive(Serialize, Deserialize)]
pub(crate) struct Fault {
    pub key: Key,
    pub id: ClauseId,
    /// The literals of its hints.
    pub hinted: Vec<Vec<Lit>>,
}

/// What the check of some lemmas came to.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Findings {
    pub lines_checked: u64,
    /// Whether a lemma that passed is the empty clause.
    pub has_empty_clause: bool,
    /// The first by epoch, solver and ID. The lemmas after it may not have been checked.
    pub fault: Option<Fault>,
}

impl Findings {
    pub fn plus(self, other: Self) -> Self {
        Self {
            lines_checked: self.lines_checked + other.lines_checked,
            has_empty_clause: self.has_empty_clause | other.has_empty_clause,
            fault: [self.fault, other.fault].into_iter().flatten().min_by_key(|fault| (fault.key, fault.id)),
        }
    }
}

/// What the chunks of one rank share.
pub(super) struct Shared<'a> {
    /// By index in the formula, the slots of the input clauses that this rank has.
    pub inputs: &'a DenseIndices,
    pub input_count: u64,
    pub advance: &'a (dyn Fn(u64) + Sync),
    pub findings: Mutex<Findings>,
}

struct NumberedBatch {
    batch: Batch,
    /// The consecutive ID of its first lemma.
    first_id: ClauseId,
    /// That lemma's slot, once it is entered.
    first_slot: Slot,
    /// Its antecedents, with consecutive IDs.
    antecedent_ids: Vec<Hint>,
    /// The index of its first lemma whose literals are corrupt.
    first_corrupt: Option<usize>,
}

/// A clause that a batch names.
#[derive(Clone, Copy)]
struct Antecedent {
    entry: Entry,
    /// Its aligned ID. If this rank does not have the clause, it is `BEYOND`: that is earlier than no lemma, so
    /// the entry never reaches the kernel.
    id: ClauseId,
}

impl Antecedent {
    #[inline(always)]
    fn new(database: &Database, slot: Option<Slot>, id: ClauseId) -> Self {
        match slot {
            Some(slot) => Self { entry: database.entry(slot), id },
            None => Self { entry: Entry::default(), id: ClauseId::BEYOND },
        }
    }
}

pub(super) struct BatchChunk<'a> {
    shared: &'a Shared<'a>,
    batches: Vec<NumberedBatch>,
    /// The literals of the lemma that is being packed.
    lits: Vec<Lit>,
    /// The indices of the antecedents that the current batch uses for the last time.
    last_uses: Vec<usize>,
    /// The current batch's antecedents.
    antecedents: Vec<Antecedent>,
    /// The clauses that the current lemma's hints name.
    hinted: Buffer<Entry>,
}

impl Chunk for BatchChunk<'_> {
    fn pack(&mut self, packed: &mut PackedLemmas) -> Var {
        let mut largest_variable = Var::default();
        for NumberedBatch { batch, first_corrupt, .. } in &mut self.batches {
            for (index, lemma) in batch.lemmas().enumerate() {
                if decode_literals(&batch.lits()[lemma.lits], &mut self.lits).is_err() {
                    first_corrupt.get_or_insert(index);
                    self.lits = TAUTOLOGY.into();
                }
                largest_variable = largest_variable.max(max_variable(&self.lits));
                packed.entries.push(Entry::pack(&self.lits, &mut packed.blocks));
            }
        }
        largest_variable
    }

    fn first_id(&self) -> Option<ClauseId> {
        self.batches.first().map(|numbered| numbered.first_id)
    }

    /// A batch's deletions come after all its lemmas.
    fn enter(&mut self, database: &Database, turn: &Turn, mut entries: &[Entry], first_block: u32) -> Result<Flow> {
        for numbered in &mut self.batches {
            numbered.first_slot = database.now();
            let (own_entries, later_entries) = entries.split_at(numbered.batch.lemma_count());
            entries = later_entries;
            for (id, &entry) in numbered.first_id.through(ClauseId::MAX).zip(own_entries) {
                if !database.add(turn, id, entry, first_block) {
                    return Err(Error::system(format!("internal error: two clauses have the number {id}")));
                }
            }
            numbered.batch.select(LastUse::Yes, &mut self.last_uses);
            for &index in &self.last_uses {
                database.delete(turn, numbered.antecedent_ids[index].id());
            }
        }
        assert!(entries.is_empty(), "each lemma belongs to a batch");
        Ok(Flow::Continue)
    }

    /// Checks up to the first fault, and adds to the shared findings.
    fn check(&mut self, database: &Database, assignment: &mut Assignment) -> Result<()> {
        let mut findings = Findings::default();
        for numbered in &std::mem::take(&mut self.batches) {
            // The rank that has derived an imported lemma checks it.
            if numbered.batch.key().kind == BatchKind::Imported {
                continue;
            }
            findings.fault = with_avx2(
                #[inline(always)]
                || {
                    self.look_up_antecedents(database, numbered);
                    self.check_batch(database, assignment, numbered, &mut findings)
                },
            );
            if findings.fault.is_some() {
                break;
            }
        }
        (self.shared.advance)(findings.lines_checked);
        let mut total = lock(&self.shared.findings);
        let earlier = std::mem::take(&mut *total);
        *total = earlier.plus(findings);
        Ok(())
    }
}

impl<'a> BatchChunk<'a> {
    pub fn new(shared: &'a Shared<'a>) -> Self {
        Self {
            shared,
            batches: Vec::new(),
            lits: Vec::new(),
            last_uses: Vec::new(),
            antecedents: Vec::new(),
            hinted: Buffer::default(),
        }
    }

    /// Takes the next batches, or answers false if `source` has no more.
    pub fn load(&mut self, source: &mut impl Source, numbering: &mut Numbering) -> Result<bool> {
        self.batches.clear();
        let mut bytes = 0;
        while bytes < CHUNK_BYTES
            && let Some(batch) = source.next()?
        {
            let first_id = numbering.next;
            let mut antecedent_ids: Vec<Hint> = batch.antecedent_hints().collect();
            numbering.renumber(&batch, &mut antecedent_ids)?;
            bytes += batch.bytes().len();
            self.batches.push(NumberedBatch { batch, first_id, first_slot: 0, antecedent_ids, first_corrupt: None });
        }
        Ok(bytes > 0)
    }

    /// Finds the antecedents as the batch's last lemma sees them. No deletion comes before that.
    #[inline(always)]
    fn look_up_antecedents(&mut self, database: &Database, numbered: &NumberedBatch) {
        let Shared { inputs, input_count, .. } = *self.shared;
        let last_slot = (numbered.first_slot + numbered.batch.lemma_count() as Slot).saturating_sub(1);
        self.antecedents.clear();
        for (aligned, consecutive) in numbered.batch.antecedent_hints().zip(&numbered.antecedent_ids) {
            let slot = if aligned.is_candidate() {
                None
            } else if aligned.id().is_input(input_count) {
                input_slot(inputs, aligned.id().index())
            } else {
                database.find(consecutive.id(), last_slot)
            };
            self.antecedents.push(Antecedent::new(database, slot, aligned.id()));
        }
    }

    /// Counts the lemmas that pass in `findings`, and returns the first that does not.
    #[inline(always)]
    fn check_batch(
        &mut self,
        database: &Database,
        assignment: &mut Assignment,
        numbered: &NumberedBatch,
        findings: &mut Findings,
    ) -> Option<Fault> {
        let inputs = self.shared.inputs;
        let antecedents = &self.antecedents[..];
        let batch = &numbered.batch;
        let hints = batch.hints();
        for (index, lemma) in batch.lemmas().enumerate() {
            self.hinted.clear();
            let hinted = self.hinted.append(lemma.hints.len());
            let mut largest_hint = ClauseId::NONE;
            hints.gather(
                lemma.hints,
                hinted,
                #[inline(always)]
                |target| {
                    let antecedent = match target {
                        HintTarget::Antecedent(index) => antecedents[index],
                        HintTarget::DirectInput(index) => {
                            Antecedent::new(database, input_slot(inputs, index), ClauseId::from_index(index))
                        }
                    };
                    largest_hint = largest_hint.max(antecedent.id);
                    antecedent.entry
                },
            );
            let entry = database.entry(numbered.first_slot + index as Slot);
            let is_well_formed = numbered.first_corrupt != Some(index) && largest_hint < lemma.id;
            let passes = is_well_formed
                && (is_rup(database, assignment, entry, hinted.iter().copied())
                    || is_tautology(&database.lits_of(entry)));
            if !passes {
                let hinted = hinted.iter().map(|&entry| database.lits_of(entry)).collect();
                return Some(Fault { key: batch.key(), id: lemma.id, hinted });
            }
            findings.lines_checked += 1;
            findings.has_empty_clause |= lemma.lits.is_empty();
        }
        None
    }
}

#[inline(always)]
fn input_slot(inputs: &DenseIndices, index: usize) -> Option<Slot> {
    inputs.of(index).map(|dense_index| dense_index as Slot)
}
