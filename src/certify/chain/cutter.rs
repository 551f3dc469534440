//! Writes the parts of a chain, first to last. One thread at a time follows the live clauses, and
//! all threads write steps.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::live::LiveClauses;
use super::plan::Plan;
use super::segment::Segment;
use crate::certify::files::{ChainFile, formula_name, proof_name};
use crate::certify::memory::PartSize;
use crate::clause::{Assignment, ClauseId, Clauses, Cnf, Hint, has_repeat};
use crate::cluster::Cluster;
use crate::emit::{BATCH_BYTES, Batch, BatchBuilder, Key, LemmaStack, Source};
use crate::error::Result;
use crate::formats::writer::Encoding;
use crate::parallel;

/// A part whose files are whole.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Part {
    pub number: usize,
    pub is_last: bool,
    pub size: PartSize,
}

pub(crate) struct Cutting<'a> {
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
struct Task {
    segment: Segment,
    /// The part that ends with the segment, and the formula of the next one.
    ending: Option<(Part, Vec<u8>)>,
}

impl Cutting<'_> {
    /// Tells `on_part` each part once it is written. Returns the hashes by the files' names.
    pub fn cut(
        &self,
        lemmas: &mut LemmaStack,
        mut on_part: impl FnMut(Part) -> Result<()> + Send,
    ) -> Result<BTreeMap<String, String>> {
        let formula = &self.cnf.clauses;
        let mut proof = ChainFile::create(self.folder.join(proof_name(0)), self.hashes)?;
        let mut live = LiveClauses::new(formula);
        proof.write(&opening(formula, &self.plan.input_lifetimes, &mut live))?;
        let held = formula.iter().map(|lits| lits.len() as u64 + 1).sum();
        let size = PartSize { held, last_id: 0, variables: self.cnf.variables.get().into() };
        let part = Part { size, ..Part::default() };
        let mut feed =
            Feed { plan: self.plan, lemmas, live, rest: None, done: 0, part, most_lemmas: 0, lemma_bytes: 0 };
        let (mut proof, mut hashes) = (Some(proof), BTreeMap::new());
        let store = |task: &mut Task| {
            proof.as_mut().map_or(Ok(()), |proof| proof.write(&task.segment.out))?;
            let Some((part, goal)) = task.ending.take() else { return Ok(()) };
            hashes.extend(proof.take().and_then(ChainFile::finish).map(|hash| (proof_name(part.number), hash)));
            if !part.is_last {
                let (name, next) = (formula_name(part.number + 1), proof_name(part.number + 1));
                let mut file = ChainFile::create(self.folder.join(&name), self.hashes)?;
                file.write(&goal)?;
                hashes.extend(file.finish().map(|hash| (name, hash)));
                proof = Some(ChainFile::create(self.folder.join(next), self.hashes)?);
            }
            on_part(part)
        };
        let encode = |task: &mut Task| {
            task.segment.out.clear();
            task.segment.encode(formula);
            Ok(())
        };
        let mut tasks: Vec<Task> = (0..self.threads).map(|_| Task::default()).collect();
        parallel::pipeline(self.cluster, &mut tasks, |task| feed.load(task), encode, store)?;
        Ok(hashes)
    }
}

/// The first steps of the first part. They restate the used input clauses that repeat a literal, and
/// delete those and the unused ones, which a RAT step would otherwise have to list.
fn opening(formula: &Clauses, lifetimes: &[u64], live: &mut LiveClauses) -> Vec<u8> {
    let (mut out, mut deleted, mut assignment) = (Vec::new(), Vec::new(), Assignment::default());
    for ((id, lits), &lifetime) in ClauseId::all().zip(formula.iter()).zip(lifetimes) {
        if lifetime > 0 && !has_repeat(lits) {
            continue;
        }
        deleted.extend(live.remove(id).map(Hint::of));
        if lifetime > 0 && assignment.falsify_all(lits.iter().copied()).is_none() {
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

/// Hands out the lemmas in segments, none of which spans a cut.
struct Feed<'a> {
    plan: &'a Plan,
    lemmas: &'a mut LemmaStack,
    live: LiveClauses<'a>,
    /// What is left of a batch that was cut.
    rest: Option<Batch>,
    /// How many lemmas were handed out.
    done: u64,
    part: Part,
    /// The most lemmas that were live at once in this part, and the bytes of all lemmas' literals.
    most_lemmas: u64,
    lemma_bytes: u64,
}

impl Feed<'_> {
    fn load(&mut self, task: &mut Task) -> Result<bool> {
        let Some(mut batch) = self.rest.take().map_or_else(|| self.lemmas.next(), |rest| Ok(Some(rest)))? else {
            return Ok(false);
        };
        let end = self.plan.ends[self.part.number];
        if self.done + batch.lemma_count() as u64 > end {
            let [first, rest] = split(&batch, (end - self.done) as usize)?;
            (batch, self.rest) = (first, Some(rest));
        }
        let before = self.done;
        self.done += batch.lemma_count() as u64;
        self.lemma_bytes += batch.lits().len() as u64;
        task.segment.resolve(batch, &mut self.live, &self.plan.input_lifetimes, before)?;
        self.most_lemmas = self.most_lemmas.max(self.live.lemma_count() as u64);
        task.ending = (self.done == end).then(|| self.end_part());
        Ok(true)
    }

    fn end_part(&mut self) -> (Part, Vec<u8>) {
        let (number, last_id) = (self.part.number, self.live.last_id.get());
        let (is_last, mut goal) = (number + 1 == self.plan.parts(), Vec::new());
        let carried = if is_last { 0 } else { self.live.cut(&mut goal) };
        // A literal takes about two bytes.
        let lemmas = std::mem::take(&mut self.most_lemmas) * (1 + self.lemma_bytes / self.done / 2);
        let next = PartSize { held: carried, last_id: 0, variables: self.live.largest_variable.get().into() };
        let held = self.part.size.held + lemmas + carried;
        let size = PartSize { held, last_id, variables: self.part.size.variables.max(next.variables) };
        let part = Part { number, is_last, size };
        self.part = Part { number: number + 1, is_last: false, size: next };
        (part, goal)
    }
}

/// The first `count` lemmas of `batch`, and the others.
fn split(batch: &Batch, count: usize) -> Result<[Batch; 2]> {
    let (lemmas, mut builder) = (batch.lemmas().collect::<Vec<_>>(), BatchBuilder::new(BATCH_BYTES));
    let mut repack = |lemmas: &[_]| {
        lemmas.iter().rev().try_for_each(|lemma| builder.repack(batch, lemma))?;
        Result::Ok(builder.take(Key::LONE).unwrap_or_default())
    };
    Ok([repack(&lemmas[..count])?, repack(&lemmas[count..])?])
}
