//! A batch of a pruned proof together with the clauses that its hints name, so that a thread can check it alone.

use std::hint::select_unpredictable;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::checked::CheckedLemmas;
use super::derivation::{ClauseTable, UNKNOWN, lits_among};
use super::justifier::Claim;
use super::lemma_decoder::LemmaDecoder;
use super::premises::Premises;
use super::pruned::{LastUsed, PrunedProof};
use crate::clause::{ClauseId, Clauses, Hint, Lit, Var};
use crate::emit::{Batch, HintTarget, LastUse, PackedLemma};
use crate::error::Result;

/// What is the same for all batches.
pub(super) struct Common<'a> {
    pub formula: &'a Clauses,
    pub premises: &'a Premises<'a>,
    pub reads_witnesses: bool,
    pub largest_variable: Var,
    /// The new ID of the last lemma.
    pub last_id: ClauseId,
    /// Whether that lemma only names the goals of a derivation.
    pub ends_with_goals: bool,
    /// By the index of an input clause, how many lemmas follow its deletion. It is empty if none is deleted.
    pub lemmas_after_deletion: &'a [u32],
}

/// A lemma between its last use and its own step.
#[derive(Clone)]
pub(super) struct LiveLemma {
    pub id_in_file: ClauseId,
    pub new_id: ClauseId,
    pub lits: Arc<[Lit]>,
}

/// Within the batch, a clause has a *local* ID. Those of the inputs are their own, and one for each antecedent that is
/// a lemma follows.
#[derive(Default)]
pub(super) struct ResolvedBatch {
    /// Which batch this is, from the last one back.
    pub index: usize,
    pub batch: Batch,
    /// Last to first.
    pub lemmas: Vec<PackedLemma>,
    /// The new ID of the last lemma.
    last_id: ClauseId,
    /// For each antecedent, its hint with the local ID.
    local_hints: Vec<Hint>,
    /// The local clauses after the formula's.
    clauses: Clauses,
    /// Their new IDs, from index 1 on.
    new_ids: Vec<ClauseId>,
    /// The lemmas that the batch is the last to use.
    pub last_used: Vec<LiveLemma>,
    pub checked: CheckedLemmas,
}

/// Loads the batches one by one, from the last.
pub(super) struct Resolver<'a> {
    common: &'a Common<'a>,
    pruned: &'a PrunedProof,
    next_index: usize,
    next_id: ClauseId,
    /// By their IDs in the file, the lemmas that the batches so far name, and that are still to come.
    live: FxHashMap<ClauseId, (ClauseId, Arc<[Lit]>)>,
}

impl<'a> Resolver<'a> {
    pub fn new(common: &'a Common<'a>, pruned: &'a PrunedProof) -> Self {
        Self { common, pruned, next_index: 0, next_id: common.last_id, live: FxHashMap::default() }
    }

    /// Answers false once there is no batch left.
    pub fn load(&mut self, into: &mut ResolvedBatch) -> Result<bool> {
        if self.next_index == self.pruned.batch_count() {
            assert_eq!(self.next_id, self.common.premises.derivation.last_id(), "every lemma was loaded");
            return Ok(false);
        }
        into.start(self.common, self.next_index, self.pruned.batch(self.next_index)?, self.next_id);
        let mut last_used = self.pruned.last_used(self.next_index)?;
        for index in 0..into.lemmas.len() {
            let lemma = into.lemmas[index].id;
            self.live.remove(&lemma);
            for antecedent in into.lemmas[index].introduced.clone() {
                let local = self.resolve(lemma, antecedent, &mut last_used, into);
                into.local_hints.push(local);
            }
            self.next_id = self.next_id - 1;
        }
        assert!(last_used.is_empty(), "each carried clause has its last use");
        self.next_index += 1;
        Ok(true)
    }

    /// The hint of an `antecedent` that `lemma` introduces, with its local ID.
    #[inline]
    fn resolve(
        &mut self,
        lemma: ClauseId,
        antecedent: usize,
        last_used: &mut LastUsed,
        into: &mut ResolvedBatch,
    ) -> Hint {
        let antecedent = into.batch.antecedent(antecedent);
        let id_in_file = antecedent.hint.id();
        if id_in_file.is_input(self.common.premises.input_count()) {
            return antecedent.hint;
        }
        if antecedent.last_use == LastUse::Yes {
            let (new_id, lits): (_, Arc<[Lit]>) = last_used.pop();
            if new_id == UNKNOWN {
                self.live.remove(&id_in_file);
            } else {
                into.last_used.push(LiveLemma { id_in_file, new_id, lits: Arc::clone(&lits) });
                self.live.insert(id_in_file, (new_id, lits));
            }
        }
        // The group of a lemma's own image has the lemma's ID. Nothing asks for the literals of such a header.
        if antecedent.hint == Hint::candidate(lemma) {
            return Hint::candidate(into.add_local(self.common, self.next_id, &[]));
        }
        let Some((new_id, lits)) = self.live.get(&id_in_file) else { return antecedent.hint.with_id(UNKNOWN) };
        assert!(*new_id < self.next_id, "no lemma rests on itself or on a later one");
        antecedent.hint.with_id(into.add_local(self.common, *new_id, lits))
    }
}

impl ResolvedBatch {
    fn start(&mut self, common: &Common, index: usize, batch: Batch, last_id: ClauseId) {
        self.lemmas.clear();
        self.lemmas.extend(batch.lemmas());
        self.lemmas.reverse();
        (self.index, self.batch, self.last_id) = (index, batch, last_id);
        self.local_hints.clear();
        self.clauses.clear();
        self.new_ids.clear();
        self.new_ids.push(UNKNOWN);
        self.last_used.clear();
        let premises = &common.premises.derivation;
        for unit in ClauseId::from_index(common.formula.len()).through(premises.first_lemma() - 1) {
            self.add_local(common, unit, premises.lits(unit));
        }
    }

    /// Returns the local ID.
    #[inline]
    fn add_local(&mut self, common: &Common, new_id: ClauseId, lits: &[Lit]) -> ClauseId {
        self.clauses.push(lits);
        self.new_ids.push(new_id);
        ClauseId::new((common.formula.len() + self.clauses.len()) as u64)
    }

    /// Fills `checked`.
    pub fn check(&mut self, common: &Common) {
        let table = LocalClauses { common, clauses: &self.clauses };
        let restated = &common.premises.restated;
        let new_id = |local: ClauseId| {
            let index = local.get().saturating_sub(common.formula.len() as u64) as usize;
            let id = select_unpredictable(index == 0, local, self.new_ids[index]);
            if restated.is_empty() { id } else { restated.get(&id).copied().unwrap_or(id) }
        };
        let mut decoder = LemmaDecoder::new(common.reads_witnesses);
        let mut hints = Vec::new();
        self.checked.clear();
        for (lemma, later_count) in self.lemmas.iter().zip(0..) {
            let id = self.last_id - later_count;
            decoder.decode(&self.batch.lits()[lemma.lits.clone()]).expect("they were decoded before");
            hints.resize(lemma.hints.len(), Hint::default());
            self.batch.hints().gather(lemma.hints.clone(), &mut hints, |target| match target {
                HintTarget::DirectInput(index) => Hint::of(ClauseId::from_index(index)),
                HintTarget::Antecedent(index) => self.local_hints[index],
            });
            common.hide_deleted_inputs(id, &mut hints);
            if common.ends_with_goals && id == common.last_id {
                self.checked.pass_over(id, hints.iter().map(|hint| Hint::of(new_id(hint.id()))));
                continue;
            }
            self.checked.check(
                &table,
                Claim { id, lits: &decoder.lits, witness: &decoder.witness, hints: &hints },
                new_id,
            );
        }
    }
}

impl Common<'_> {
    #[inline]
    fn hide_deleted_inputs(&self, lemma: ClauseId, hints: &mut [Hint]) {
        if self.lemmas_after_deletion.is_empty() {
            return;
        }
        let later_lemmas = self.last_id.get() - lemma.get();
        for hint in hints {
            let after_deletion = self.lemmas_after_deletion.get((hint.id().get() as usize).wrapping_sub(1));
            if after_deletion.is_some_and(|&count| later_lemmas < count.into()) {
                *hint = hint.with_id(UNKNOWN);
            }
        }
    }
}

struct LocalClauses<'a> {
    common: &'a Common<'a>,
    clauses: &'a Clauses,
}

impl ClauseTable for LocalClauses<'_> {
    #[inline(always)]
    fn lits(&self, id: ClauseId) -> &[Lit] {
        lits_among(self.common.formula, self.clauses, id)
    }

    fn largest_variable(&self) -> Var {
        self.common.largest_variable
    }
}
