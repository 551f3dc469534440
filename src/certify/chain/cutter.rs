//! Writes the parts of a chain, first to last. One thread at a time follows the live clauses, and
//! all threads write steps.

use std::path::Path;

use super::live::LiveClauses;
use super::plan::Plan;
use super::step_batch::StepBatch;
use crate::certify::checker::PartSize;
use crate::certify::files::{Hashes, PartFile, formula_name, proof_name};
use crate::certify::store::{BatchStore, split};
use crate::clause::{Assignment, ClauseId, Clauses, Cnf, Hint, Rule, has_repeat};
use crate::cluster::Cluster;
use crate::emit::Batch;
use crate::error::Result;
use crate::formats::writer::Encoding;
use crate::parallel;

pub(super) struct CutContext<'a> {
    pub cluster: &'a Cluster,
    pub cnf: &'a Cnf,
    pub plan: &'a Plan,
    pub folder: &'a Path,
    pub threads: usize,
    /// Whether the files' SHA-256 are wanted.
    pub hashes: bool,
}

/// What one thread does at a time.
#[derive(Default)]
struct CutTask {
    steps: StepBatch,
    /// Present if a part ends with the batch.
    end: Option<PartEnd>,
}

struct PartEnd {
    number: usize,
    size: PartSize,
    /// The formula of the next part, if there is one.
    goal: Option<Vec<u8>>,
}

impl CutContext<'_> {
    /// Tells `on_part` each part once its files are whole. Returns the hashes of all but the first formula,
    /// and the rule that the steps need.
    pub fn cut(
        &self,
        lemmas: &BatchStore,
        mut on_part: impl FnMut(usize, PartSize) -> Result<()> + Send,
    ) -> Result<(Hashes, Rule)> {
        let formula = &self.cnf.clauses;
        let create = |name: String| PartFile::create(&self.folder.join(name), self.hashes);
        let mut batches = StepBatches::new(self.plan, self.cnf, lemmas);
        let mut first_proof = create(proof_name(0))?;
        first_proof.write(&opening(formula, &self.plan.input_lifetimes, &mut batches.live))?;

        let mut open_proof = Some(first_proof);
        let mut hashes = Hashes::new();
        let mut rule = Rule::Rup;
        let store = |task: &mut CutTask| {
            rule = rule.max(task.steps.rule);
            let mut proof = open_proof.take().expect("no batch follows the last part");
            proof.write(&task.steps.out)?;
            let Some(PartEnd { number, size, goal }) = task.end.take() else {
                open_proof = Some(proof);
                return Ok(());
            };
            proof.finish(&mut hashes);
            if let Some(goal) = goal {
                let mut file = create(formula_name(number + 1))?;
                file.write(&goal)?;
                file.finish(&mut hashes);
                open_proof = Some(create(proof_name(number + 1))?);
            }
            on_part(number, size)
        };
        let encode = |task: &mut CutTask| {
            task.steps.encode(formula);
            Ok(())
        };
        let mut tasks: Vec<CutTask> = (0..self.threads).map(|_| CutTask::default()).collect();
        parallel::pipeline(self.cluster, &mut tasks, |task| batches.load(task), encode, store)?;
        assert!(open_proof.is_none(), "the last part is finished");
        Ok((hashes, rule))
    }
}

/// The first steps of the first part. They restate the used input clauses that repeat a literal, and
/// delete those and the unused ones, which a RAT step would otherwise have to list.
fn opening(formula: &Clauses, lifetimes: &[u64], live: &mut LiveClauses) -> Vec<u8> {
    let mut out = Vec::new();
    let mut deleted = Vec::new();
    let mut assignment = Assignment::default();
    for (id, lits) in ClauseId::all().zip(formula.iter()) {
        let is_used = lifetimes[id.index()] > 0;
        if is_used && !has_repeat(lits) {
            continue;
        }
        deleted.extend(live.remove(id).map(Hint::of));
        if is_used && assignment.falsify_all(lits.iter().copied()).is_none() {
            let distinct = assignment.falsified();
            Encoding::Binary.lrat_addition(&mut out, live.insert(id, distinct), distinct, &[Hint::of(id)]);
        }
        assignment.undo(0);
    }
    if !deleted.is_empty() {
        Encoding::Binary.lrat_deletion(&mut out, ClauseId::NONE, &deleted);
    }
    out
}

/// Hands out the lemmas in batches, none of which spans a cut.
struct StepBatches<'a> {
    plan: &'a Plan,
    lemmas: &'a BatchStore,
    next_batch: usize,
    /// What is left of a batch that was cut.
    rest: Option<Batch>,
    live: LiveClauses<'a>,
    /// How many lemmas were handed out, and the bytes of their literals.
    done: u64,
    literal_bytes: u64,
    /// The current part, the size of its own formula, and the most lemmas that were live in it at once.
    part: usize,
    formula_size: PartSize,
    peak_lemmas: u64,
}

impl<'a> StepBatches<'a> {
    fn new(plan: &'a Plan, cnf: &'a Cnf, lemmas: &'a BatchStore) -> Self {
        let live_size = cnf.clauses.iter().map(|lits| lits.len() as u64 + 1).sum();
        Self {
            plan,
            lemmas,
            next_batch: 0,
            rest: None,
            live: LiveClauses::new(&cnf.clauses),
            done: 0,
            literal_bytes: 0,
            part: 0,
            formula_size: PartSize { live_size, last_id: 0, variables: cnf.variables.get().into() },
            peak_lemmas: 0,
        }
    }

    fn load(&mut self, task: &mut CutTask) -> Result<bool> {
        let mut batch = match self.rest.take() {
            Some(rest) => rest,
            None if self.next_batch == self.lemmas.entries().len() => return Ok(false),
            None => {
                self.next_batch += 1;
                self.lemmas.load_listed(self.next_batch - 1)?.into_owned()
            }
        };
        let end = self.plan.ends[self.part];
        assert!(self.done < end, "a part that is full has been ended");
        if self.done + batch.lemma_count() as u64 > end {
            let [first, rest] = split(&batch, (end - self.done) as usize)?;
            batch = first;
            self.rest = Some(rest);
        }
        let before = self.done;
        self.done += batch.lemma_count() as u64;
        self.literal_bytes += batch.lits().len() as u64;
        task.steps.resolve(batch, &mut self.live, &self.plan.input_lifetimes, before)?;
        self.peak_lemmas = self.peak_lemmas.max(self.live.lemma_count() as u64);
        task.end = (self.done == end).then(|| self.end_part());
        Ok(true)
    }

    fn end_part(&mut self) -> PartEnd {
        let number = self.part;
        let last_id = self.live.last_id.get();
        let variables = u64::from(self.live.largest_variable.get());
        let mut goal = (number + 1 < self.plan.parts()).then(Vec::new);
        let carried = goal.as_mut().map_or(0, |goal| self.live.cut(goal));
        // A literal takes about two bytes.
        let lemmas = self.peak_lemmas * (1 + self.literal_bytes / self.done / 2);
        let live_size = self.formula_size.live_size + lemmas + carried;
        let size = PartSize { live_size, last_id, variables: self.formula_size.variables.max(variables) };

        self.part += 1;
        self.formula_size = PartSize { live_size: carried, last_id: 0, variables };
        self.peak_lemmas = 0;
        PartEnd { number, size, goal }
    }
}
