//! Writes the refutation of one part's formula. No hint is propagated: the lemmas keep theirs, renumbered.
//!
//! Three kinds of steps are added. After the batch that has an exported line, one step derives the next guard. Once a
//! guard is derived, one step derives each imported line that stands under it. And unless the part has the empty
//! clause, its last step derives that from the last guard.

use std::ops::Range;
use std::sync::Arc;

use super::survey::Part;
use crate::certify::checker::ProofSink;
use crate::certify::store::BatchStore;
use crate::certify::verdict::{Ledger, PartFormula};
use crate::clause::{ClauseId, Hint, Lit, Modulus, Var};
use crate::collections::{Buffer, select};
use crate::emit::{Batch, BatchEncoder, LastUse, Numbering, OutputFormat, Renumbered};
use crate::error::Result;
use crate::formats::writer::Encoding;

/// The part's first clause is the unit of its first guard. The input clauses follow it.
const FIRST_GUARD: ClauseId = ClauseId::new(1);

/// What the writers of all of a rank's parts share.
pub(super) struct WriteContext<'a> {
    pub store: &'a BatchStore,
    pub ledger: &'a Ledger<'a>,
    /// The ID in the batches of each line that this rank holds.
    pub ids: &'a [ClauseId],
    pub input_count: u64,
    /// The last variable of the input clauses, which the guards follow.
    pub variables: Var,
    pub stride: Modulus,
}

struct PartWriter<'a> {
    writing: &'a WriteContext<'a>,
    format: OutputFormat<'a>,
    /// The ID in the part of each input clause that it imports.
    input_ids: Arc<[u32]>,
    /// The lines that the part has still to give or take, as [`PartFormula::lines`] has them.
    lines: &'a [(usize, Range<u64>)],
    /// The indices of those that it exports.
    to_export: &'a [usize],
    /// The current guard, and the ID of its unit.
    guard: Var,
    guard_id: ClauseId,
    /// By their new IDs, the clauses that are never deleted: the formula's, and the lines of the ledger. A batch tells
    /// only the last uses on the rank that pruned it, and a line may be used by a batch from another.
    stays: Vec<bool>,
    numbering: Numbering,
    encoder: BatchEncoder,
    /// The added steps, and the batch's own.
    steps: Vec<u8>,
    lemmas: Buffer<u8>,
}

impl WriteContext<'_> {
    /// Gives `sink` the proof in blocks, each with the share of the proof that came before it.
    pub fn write(&self, part: &Part, formula: &PartFormula, sink: ProofSink) -> Result<()> {
        let mut writer = PartWriter::new(self, part, formula);
        writer.import_lines();
        for (done, &index) in part.batches.iter().enumerate() {
            let share = done as f64 / part.batches.len() as f64;
            sink(&writer.steps, share)?;
            writer.steps.clear();

            let batch = self.store.load(index)?;
            let exported = writer.exported_in(&batch);
            writer.encode(&batch)?;
            sink(writer.lemmas.items(), share)?;
            if batch.lemmas().any(|lemma| lemma.lits.is_empty()) {
                return Ok(());
            }
            for new_id in exported {
                writer.export_line(new_id);
                writer.import_lines();
            }
        }
        debug_assert!(
            writer.lines.is_empty() && writer.to_export.is_empty(),
            "every line of the part has had its step"
        );
        let hints = [writer.guard_id, ClauseId::new(formula.clause_count)].map(Hint::of);
        Encoding::Binary.lrat_addition(&mut writer.steps, writer.numbering.next, &[], &hints);
        sink(&writer.steps, 1.0)
    }
}

impl<'a> PartWriter<'a> {
    fn new(writing: &'a WriteContext<'a>, part: &Part, formula: &'a PartFormula) -> Self {
        let mut input_ids = vec![0; writing.input_count as usize];
        for (index, id) in part.inputs.iter().zip(FIRST_GUARD.get() + 1..) {
            input_ids[index] = u32::try_from(id).expect("a formula's clauses are limited");
        }
        let input_ids: Arc<[u32]> = input_ids.into();
        let mut numbering = Numbering::new(writing.input_count, writing.stride);
        numbering.next = ClauseId::new(formula.clause_count + 1);
        let mut stays = vec![true; formula.clause_count as usize];
        stays.resize(stays.len() + part.lemma_count as usize + formula.lines.len(), false);
        Self {
            writing,
            format: OutputFormat::plain(formula.clause_count),
            input_ids: Arc::clone(&input_ids),
            lines: &formula.lines,
            to_export: writing.ledger.exported_by(part.number),
            guard: Var::new(writing.variables.get() + 1),
            guard_id: FIRST_GUARD,
            stays,
            numbering,
            encoder: BatchEncoder::renaming_inputs(input_ids),
            steps: Vec::new(),
            lemmas: Buffer::default(),
        }
    }

    /// Derives the lines up to the next exported one from their guarded clauses.
    fn import_lines(&mut self) {
        let count = self.lines.iter().take_while(|(line, _)| self.to_export.first() != Some(line)).count();
        let (imported, rest) = self.lines.split_at(count);
        self.lines = rest;
        let parse = |word: &[u8]| Lit::from_dimacs(str::from_utf8(word).ok()?.parse().ok()?);
        let mut lits = Vec::new();
        for ((line, clauses), id) in imported.iter().zip(self.numbering.next.through(ClauseId::MAX)) {
            lits.clear();
            lits.extend(self.writing.ledger.literals(*line).map(|word| parse(word).expect("the ledger is validated")));
            let hints = [self.guard_id, ClauseId::new(clauses.start)].map(Hint::of);
            Encoding::Binary.lrat_addition(&mut self.steps, id, &lits, &hints);
            self.stays[id.index()] = true;
        }
        self.numbering.enter_ids(&imported.iter().map(|(line, _)| self.writing.ids[*line]).collect::<Vec<_>>());
    }

    /// The new IDs that the exported lemmas of the next `batch` will have.
    fn exported_in(&mut self, batch: &Batch) -> Vec<ClauseId> {
        let mut exported = Vec::new();
        for (id, new_id) in batch.lemma_ids().zip(self.numbering.next.through(ClauseId::MAX)) {
            if self.to_export.get(exported.len()).is_some_and(|&line| self.writing.ids[line] == id) {
                self.stays[new_id.index()] = true;
                exported.push(new_id);
            }
        }
        exported
    }

    /// Derives the next guard from the next line's lemma: without it, this guard makes all of that false.
    fn export_line(&mut self, lemma: ClauseId) {
        let (line, clauses) = self.lines.split_off_first().expect("an exported line is in the part's formula");
        let exported = self.to_export.split_off_first();
        debug_assert_eq!(exported, Some(line), "the lines before it are imported");
        let mut hints = vec![Hint::of(self.guard_id)];
        hints.extend(clauses.clone().map(|id| Hint::of(ClauseId::new(id))));
        hints.push(Hint::of(lemma));
        self.guard = Var::new(self.guard.get() + 1);
        self.guard_id = self.numbering.next;
        self.numbering.next = self.guard_id + 1;
        Encoding::Binary.lrat_addition(&mut self.steps, self.guard_id, &[self.guard.positive()], &hints);
    }

    /// Puts the batch's lemmas and deletions into `lemmas`.
    fn encode(&mut self, batch: &Batch) -> Result<()> {
        let first_id = self.numbering.next;
        self.numbering.enter(batch);
        let mut new_hints: Vec<Hint> = batch.antecedent_hints().collect();
        let mut inputs = Vec::new();
        select(&new_hints, |hint| hint.id().is_input(self.writing.input_count), &mut inputs);
        let mut absent = Vec::new();
        self.numbering.try_rename(&mut new_hints, |at| absent.push(at));
        for at in inputs {
            new_hints[at] = Hint::of(ClauseId::new(self.input_ids[new_hints[at].id().index()].into()));
        }
        for at in absent {
            // Any clause may stand for an absent one. The checker rejects it, unless it follows a conflict.
            new_hints[at] = Hint::of(FIRST_GUARD);
        }

        let mut last_used = Vec::new();
        batch.select(LastUse::Yes, &mut last_used);
        last_used.retain(|&index| !self.stays[new_hints[index].id().index()]);
        self.numbering.retire(&batch.ids_at(&last_used).collect::<Vec<_>>());
        let renumbered = Renumbered { batch, first_id, new_hints: &new_hints, last_used: &last_used };
        self.lemmas.clear();
        self.encoder.encode(&self.format, &renumbered, &mut self.lemmas)
    }
}
