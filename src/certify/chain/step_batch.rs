//! A batch of lemmas with all that they name, which any thread can write as steps of one part.
//!
//! cake_lpr takes only hints that are unit or the final conflict. So the hints are propagated, and
//! the others left out. A lemma that does not follow is written all the same: the checker judges.

use std::convert::Infallible;
use std::ops::Range;

use super::live::LiveClauses;
use crate::check::redundancy::{Refuter, Subject, refute_images};
use crate::clause::{Assignment, ClauseId, Clauses, Effect, GroupedHints, Hint, Lit, Rule, Var, Witness};
use crate::emit::{Batch, HintTarget, LastUse, PackedLemma};
use crate::error::{Error, Result};
use crate::formats::writer::Encoding;
use crate::formats::{decode_literals, varint};

/// An antecedent in the current part.
#[derive(Clone)]
enum Resolved {
    Input {
        new_id: ClauseId,
        index: usize,
    },
    Copied {
        new_id: ClauseId,
        lits: Range<usize>,
    },
    /// It was never derived, or is a tautology.
    Absent,
}

/// A live clause that the witness of a step touches.
struct Candidate {
    /// As the step's hints name it.
    id: ClauseId,
    new_id: ClauseId,
    lits: Vec<Lit>,
}

struct NewLemma {
    /// `NONE` for a tautology, which is left out.
    new_id: ClauseId,
    /// Without repeats.
    lits: Range<usize>,
    candidates: Vec<Candidate>,
    /// The clauses that are deleted after it.
    deleted: Range<usize>,
}

#[derive(Default)]
pub(super) struct StepBatch {
    batch: Batch,
    antecedents: Vec<Resolved>,
    lemmas: Vec<NewLemma>,
    lits: Vec<Lit>,
    deleted: Vec<Hint>,
    largest_variable: Var,
    assignment: Assignment,
    /// The strongest that a lemma claims.
    pub rule: Rule,
    /// The steps, in binary.
    pub out: Vec<u8>,
}

impl StepBatch {
    /// Enters the lemmas of `batch` into `live`, and takes out what they use last. `done` lemmas
    /// come before them.
    pub fn resolve(&mut self, batch: Batch, live: &mut LiveClauses, input_lifetimes: &[u64], done: u64) -> Result<()> {
        self.antecedents.clear();
        self.antecedents.resize(batch.antecedent_count(), Resolved::Absent);
        self.rule = Rule::Rup;
        self.lemmas.clear();
        self.lits.clear();
        self.deleted.clear();
        self.assignment.reserve(live.largest_variable);
        let has_candidates = batch.antecedent_hints().any(Hint::is_candidate);
        let mut lits = Vec::new();
        for (lemma, count) in batch.lemmas().zip(done + 1..) {
            let corrupt = |why| Error::malformed(format!("the proof's clause {} is corrupt: {why}", lemma.id));
            decode_literals(&batch.lits()[lemma.lits.clone()], &mut lits).map_err(corrupt)?;
            // In a batch without candidates, the first hint shows as much as all.
            let hints = batch.hints_of(&lemma).take(if has_candidates { usize::MAX } else { 1 });
            let rule = Rule::claimed(&lits, &[], hints);
            self.rule = self.rule.max(rule);
            let candidates =
                if rule.has_candidates() { candidates(live, &Witness::new(&lits, &[])) } else { Vec::new() };
            let first_deleted = self.deleted.len();
            self.look_up_antecedents(&batch, &lemma, live, input_lifetimes.len() as u64);
            self.delete_inputs(&batch, &lemma, live, |id| {
                input_lifetimes.get((id.get() as usize).wrapping_sub(1)) == Some(&count)
            });
            let (new_id, lits) = self.insert(lemma.id, &lits, live);
            self.lemmas.push(NewLemma { new_id, lits, candidates, deleted: first_deleted..self.deleted.len() });
        }
        self.batch = batch;
        self.largest_variable = live.largest_variable;
        Ok(())
    }

    /// Resolves the antecedents that the `lemma` introduces, and deletes the lemmas among them that it uses last.
    /// A batch introduces a clause at its last use there, when it is surely live.
    fn look_up_antecedents(&mut self, batch: &Batch, lemma: &PackedLemma, live: &mut LiveClauses, input_count: u64) {
        // A clause that is listed twice is deleted by its first entry, so that comes last.
        for index in lemma.introduced.clone().rev() {
            let antecedent = batch.antecedent(index);
            let id = antecedent.hint.id();
            self.antecedents[index] = self.look_up(live, id);
            if antecedent.last_use == LastUse::Yes && !id.is_input(input_count) {
                self.deleted.extend(live.remove(id).map(Hint::of));
            }
        }
    }

    /// Deletes the input clauses that the `lemma` uses last. The batch does not tell those.
    fn delete_inputs(
        &mut self,
        batch: &Batch,
        lemma: &PackedLemma,
        live: &mut LiveClauses,
        is_used_last: impl Fn(ClauseId) -> bool,
    ) {
        let ids = lemma.introduced.clone().map(|index| batch.antecedent(index).hint.id());
        self.deleted.extend(ids.filter(|&id| is_used_last(id)).filter_map(|id| live.remove(id)).map(Hint::of));
    }

    /// Makes a lemma live, without its repeats. Returns its new ID, and where its literals are.
    fn insert(&mut self, id: ClauseId, lits: &[Lit], live: &mut LiveClauses) -> (ClauseId, Range<usize>) {
        let start = self.lits.len();
        let is_tautology = self.assignment.falsify_all(lits.iter().copied()).is_some();
        self.lits.extend_from_slice(self.assignment.falsified());
        self.assignment.undo(0);
        let new_id = if is_tautology { ClauseId::NONE } else { live.insert(id, &self.lits[start..]) };
        (new_id, start..self.lits.len())
    }

    #[inline]
    fn look_up(&mut self, live: &LiveClauses, id: ClauseId) -> Resolved {
        if let Some(new_id) = live.input(id) {
            return Resolved::Input { new_id, index: id.index() };
        }
        let Some((new_id, lits)) = live.get(id) else { return Resolved::Absent };
        self.lits.extend_from_slice(lits);
        Resolved::Copied { new_id, lits: self.lits.len() - lits.len()..self.lits.len() }
    }

    /// Puts the steps into `out`.
    pub fn encode(&mut self, formula: &Clauses) {
        self.out.clear();
        let clause = |resolved: &Resolved| match resolved {
            Resolved::Input { new_id, index } => HintClause::new(*new_id, formula.get(*index)),
            Resolved::Copied { new_id, lits } => HintClause::new(*new_id, &self.lits[lits.clone()]),
            Resolved::Absent => HintClause::new(ClauseId::NONE, &NEVER_UNIT),
        };
        let mut antecedents: Vec<HintClause> = self.antecedents.iter().map(clause).collect();
        for antecedent in &mut antecedents {
            antecedent.load_start();
        }
        self.assignment.reserve(self.largest_variable);
        let mut writer =
            Writer { batch: &self.batch, antecedents, assignment: &mut self.assignment, out: &mut self.out };
        for (packed, lemma) in self.batch.lemmas().zip(&self.lemmas) {
            if lemma.new_id != ClauseId::NONE {
                writer.addition(&packed, lemma, &self.lits[lemma.lits.clone()]);
            }
            // The empty clause is the last step.
            if !lemma.deleted.is_empty() && !lemma.lits.is_empty() {
                Encoding::Binary.lrat_deletion(writer.out, ClauseId::NONE, &self.deleted[lemma.deleted.clone()]);
            }
        }
    }
}

fn candidates(live: &mut LiveClauses, witness: &Witness) -> Vec<Candidate> {
    let ids = live.touched_by(witness);
    ids.into_iter()
        .filter_map(|id| live.get(id).map(|(new_id, lits)| Candidate { id, new_id, lits: lits.to_vec() }))
        .collect()
}

/// A tautology, which stands for an absent clause.
const NEVER_UNIT: [Lit; 2] = [Var::new(1).lit(false), Var::new(1).lit(true)];

/// An antecedent, ready to be propagated and written.
#[derive(Clone, Copy)]
struct HintClause<'a> {
    lits: &'a [Lit],
    /// The first literals, the last of which repeats to fill the array. Most clauses have no more,
    /// and then need no loop.
    start: [Lit; 3],
    /// The encoded hint, padded, with its length in the top three bits.
    varint: [u8; 8],
}

impl<'a> HintClause<'a> {
    /// `load_start` must follow.
    #[inline]
    fn new(id: ClauseId, lits: &'a [Lit]) -> Self {
        Self { lits, start: [Lit::PADDING; 3], varint: varint::cell(Hint::of(id).code()) }
    }

    /// It has no branch that is hard to predict, so the loads for many clauses overlap.
    #[inline]
    fn load_start(&mut self) {
        if let Some(last) = self.lits.len().checked_sub(1) {
            self.start = [self.lits[0], self.lits[last.min(1)], self.lits[last.min(2)]];
        }
    }
}

struct Writer<'a> {
    batch: &'a Batch,
    antecedents: Vec<HintClause<'a>>,
    assignment: &'a mut Assignment,
    out: &'a mut Vec<u8>,
}

impl Writer<'_> {
    fn addition(&mut self, packed: &PackedLemma, lemma: &NewLemma, lits: &[Lit]) {
        Encoding::Binary.start_lrat_addition(self.out, lemma.new_id);
        for &lit in lits {
            Encoding::Binary.number(self.out, lit);
        }
        self.out.extend_from_slice(Encoding::Binary.marks().end_of_literals);
        self.assignment.falsify_all(lits.iter().copied());
        if lemma.candidates.is_empty() {
            self.propagate(packed.hints.clone());
        } else {
            self.grouped_hints(packed, &lemma.candidates, &Witness::new(lits, &[]));
        }
        self.assignment.undo(0);
        self.out.extend_from_slice(Encoding::Binary.marks().end_of_step);
    }

    /// Writes those of the hints in `range` that are unit, up to a conflict. Answers whether there is one.
    #[inline]
    fn propagate(&mut self, range: Range<usize>) -> bool {
        let hints = self.batch.hints();
        for at in range {
            let HintTarget::Antecedent(index) = hints.get(at) else {
                unreachable!("a stored batch lists its input clauses");
            };
            let HintClause { lits, start, varint: padded } = self.antecedents[index];
            let effect = if lits.len() <= start.len() {
                self.assignment.apply(start)
            } else {
                self.assignment.apply(lits.iter().copied())
            };
            if effect != Effect::Idle {
                self.out.extend_from_slice(&padded);
                self.out.truncate(self.out.len() - padded.len() + varint::cell_len(padded));
            }
            if effect == Effect::Conflict {
                return true;
            }
        }
        false
    }

    /// Lists every live candidate, also a blocked one that the proof leaves out.
    fn grouped_hints(&mut self, packed: &PackedLemma, candidates: &[Candidate], witness: &Witness) {
        let hints: Vec<Hint> = self.batch.hints_of(packed).collect();
        let groups = GroupedHints::new(&hints);
        let first_hint = packed.hints.start;
        if !self.propagate(first_hint..first_hint + groups.common.len()) {
            let indices: Vec<usize> = (0..candidates.len()).collect();
            let Ok(()) =
                refute_images(&mut GroupWriter { writer: self, candidates, groups, first_hint }, witness, &indices);
        }
    }
}

/// Writes the group of each candidate. It objects to none, since the checker judges.
struct GroupWriter<'a, 'b> {
    writer: &'a mut Writer<'b>,
    candidates: &'a [Candidate],
    groups: GroupedHints<'a>,
    /// Where the lemma's hints start among the batch's.
    first_hint: usize,
}

impl GroupWriter<'_, '_> {
    fn start_group(&mut self, index: usize) {
        Encoding::Binary.number(self.writer.out, Hint::candidate(self.candidates[index].new_id));
    }
}

impl Refuter for GroupWriter<'_, '_> {
    /// An index into `candidates`.
    type Clause = usize;
    type Failure = Infallible;

    fn lits(&self, index: usize) -> impl Iterator<Item = Lit> {
        self.candidates[index].lits.iter().copied()
    }

    fn refute(&mut self, subject: Subject<usize>, image: &[Lit]) -> std::result::Result<(), Infallible> {
        let Subject::Candidate(index) = subject else { unreachable!("only the candidates are walked") };
        self.start_group(index);
        let level = self.writer.assignment.level();
        if self.writer.assignment.falsify_all(image.iter().copied()).is_none() {
            let places = self.groups.places_of(self.candidates[index].id);
            self.writer.propagate(self.first_hint + places.start..self.first_hint + places.end);
        }
        self.writer.assignment.undo(level);
        Ok(())
    }

    /// cake_lpr wants these listed too.
    fn note_satisfied(&mut self, index: usize) {
        self.start_group(index);
    }
}
