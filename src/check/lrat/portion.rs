//! Some batches of a rank's share of a run, which one thread unpacks, enters and checks.

use serde::{Deserialize, Serialize};

use super::database::{Database, Entry, Room};
use super::index::Slot;
use crate::clause::{Assignment, ClauseId, Hint, Lit, Var, is_tautology, max_variable};
use crate::collections::{Buffer, DenseIndices};
use crate::emit::{BATCH_BYTES, Batch, BatchKind, HintTarget, Key, LastUse, Numbering, Source};
use crate::error::{Error, Result};
use crate::formats::decode_literals;
use crate::processor::with_avx2;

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

struct Numbered {
    batch: Batch,
    /// The new ID of its first lemma, and that lemma's slot once it is entered.
    first_id: ClauseId,
    first_slot: Slot,
    /// The hint of each antecedent, with its new ID.
    named: Vec<Hint>,
    /// The index of its first lemma whose literals are corrupt.
    corrupt: Option<usize>,
}

/// A clause that a batch names.
#[derive(Clone, Copy)]
struct Copied {
    entry: Entry,
    /// Its ID in the run, or `BEYOND` if this rank does not have it.
    id: ClauseId,
}

#[derive(Default)]
pub(super) struct Portion {
    batches: Vec<Numbered>,
    /// All their lemmas as the database holds them.
    entries: Vec<Entry>,
    fours: Vec<[Lit; 4]>,
    pub largest_variable: Var,
    pub assignment: Assignment,
    lits: Vec<Lit>,
    places: Vec<usize>,
    copies: Vec<Copied>,
    /// The current lemma's hints.
    hinted: Buffer<Entry>,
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
            fault: self.fault.into_iter().chain(other.fault).min_by_key(|fault| (fault.key, fault.id)),
        }
    }
}

impl Portion {
    /// Answers false if `source` has no more.
    pub fn load(&mut self, source: &mut impl Source, numbering: &mut Numbering) -> Result<bool> {
        self.batches.clear();
        let mut bytes = 0;
        while bytes < BATCH_BYTES / 2
            && let Some(batch) = source.next()?
        {
            let (first_id, mut named) = (numbering.next, batch.antecedent_hints().collect::<Vec<_>>());
            numbering.renumber(&batch, &mut named)?;
            bytes += batch.bytes().len();
            self.batches.push(Numbered { batch, first_id, first_slot: 0, named, corrupt: None });
        }
        Ok(bytes > 0)
    }

    pub fn unpack(&mut self) {
        self.entries.clear();
        self.fours.clear();
        for Numbered { batch, corrupt, .. } in &mut self.batches {
            for (index, lemma) in batch.lemmas().enumerate() {
                if decode_literals(&batch.lits()[lemma.lits], &mut self.lits).is_err() {
                    corrupt.get_or_insert(index);
                    self.lits = TAUTOLOGY.into();
                }
                self.largest_variable = self.largest_variable.max(max_variable(&self.lits));
                self.entries.push(Entry::pack(&self.lits, &mut self.fours));
            }
        }
    }

    pub fn room(&self) -> Room {
        Room { lemmas: self.entries.len(), fours: self.fours.len() }
    }

    pub fn first_id(&self) -> ClauseId {
        self.batches[0].first_id
    }

    /// A batch's deletions come after all its lemmas.
    pub fn enter(&mut self, database: &Database) -> Result<()> {
        let (first_four, mut entries) = (database.add_fours(&self.fours), self.entries.iter());
        for Numbered { batch, first_id, first_slot, named, .. } in &mut self.batches {
            *first_slot = database.now();
            for (id, &entry) in first_id.through(ClauseId::MAX).zip(entries.by_ref().take(batch.lemma_count())) {
                if !database.add(id, entry, first_four) {
                    return Err(Error::system(format!("internal error: two clauses have the number {id}")));
                }
            }
            batch.select(LastUse::Yes, &mut self.places);
            self.places.iter().for_each(|&place| database.delete(named[place].id()));
        }
        Ok(())
    }

    /// Checks up to the first fault. `inputs` has the slots of the formula's `input_count` clauses.
    pub fn check(&mut self, database: &Database, inputs: &DenseIndices, input_count: u64) -> Findings {
        let (batches, mut findings) = (std::mem::take(&mut self.batches), Findings::default());
        for numbered in batches.iter().filter(|numbered| numbered.batch.key().kind != BatchKind::Imported) {
            findings.fault = with_avx2(
                #[inline(always)]
                || {
                    self.copy_antecedents(database, inputs, input_count, numbered);
                    self.check_batch(database, inputs, numbered, &mut findings)
                },
            );
            if findings.fault.is_some() {
                break;
            }
        }
        findings
    }

    #[inline(always)]
    fn copy_antecedents(&mut self, database: &Database, inputs: &DenseIndices, input_count: u64, numbered: &Numbered) {
        let last_slot = (numbered.first_slot + numbered.batch.lemma_count() as Slot).saturating_sub(1);
        self.copies.clear();
        for (hint, renumbered) in numbered.batch.antecedent_hints().zip(&numbered.named) {
            let slot = match hint.id() {
                _ if hint.is_candidate() => None,
                id if id.is_input(input_count) => input_slot(inputs, id.index()),
                _ => database.find(renumbered.id(), last_slot),
            };
            self.copies.push(copied(database, slot, hint.id()));
        }
    }

    #[inline(always)]
    fn check_batch(
        &mut self,
        database: &Database,
        inputs: &DenseIndices,
        numbered: &Numbered,
        findings: &mut Findings,
    ) -> Option<Fault> {
        let batch = &numbered.batch;
        let hints = batch.hints();
        for (index, lemma) in batch.lemmas().enumerate() {
            self.hinted.clear();
            let (hinted, copies) = (self.hinted.append(lemma.hints.len()), &self.copies[..]);
            let mut largest_hint = ClauseId::NONE;
            hints.gather(
                lemma.hints,
                hinted,
                #[inline(always)]
                |target| {
                    let Copied { entry, id } = match target {
                        HintTarget::Antecedent(index) => copies[index],
                        HintTarget::DirectInput(index) => {
                            copied(database, input_slot(inputs, index), ClauseId::from_index(index))
                        }
                    };
                    largest_hint = largest_hint.max(id);
                    entry
                },
            );
            let entry = database.entry(numbered.first_slot + index as Slot);
            if numbered.corrupt == Some(index) || largest_hint >= lemma.id || !self.is_rup(database, entry) {
                let hinted = self.hinted.items().iter().map(|&entry| database.lits_of(entry)).collect();
                return Some(Fault { key: batch.key(), id: lemma.id, hinted });
            }
            findings.lines_checked += 1;
            findings.has_empty_clause |= lemma.lits.is_empty();
        }
        None
    }

    #[inline(always)]
    fn is_rup(&mut self, database: &Database, lemma: Entry) -> bool {
        let assignment = &mut self.assignment;
        database.falsify(lemma, assignment);
        let mut follows = false;
        for &hint in self.hinted.items() {
            if database.is_conflict(hint, assignment) {
                follows = true;
                break;
            }
        }
        assignment.undo(0);
        follows || is_tautology(&database.lits_of(lemma))
    }
}

#[inline(always)]
fn input_slot(inputs: &DenseIndices, index: usize) -> Option<Slot> {
    inputs.of(index).map(|position| position as Slot)
}

#[inline(always)]
fn copied(database: &Database, slot: Option<Slot>, id: ClauseId) -> Copied {
    slot.map_or(Copied { entry: Entry::default(), id: ClauseId::BEYOND }, |slot| Copied {
        entry: database.entry(slot),
        id,
    })
}
