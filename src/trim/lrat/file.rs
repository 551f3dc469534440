//! Checks an LRAT file from its empty clause backwards: prunes it, and checks only what is left.

use rustc_hash::FxHashMap;

use super::backward::Chunk;
use super::checked::Failure;
use super::derivation::{ClauseTable, Derivation, UNKNOWN};
use super::justifier::Justifier;
use super::lemma_decoder::LemmaDecoder;
use super::plain::PlainProof;
use super::premises::Premises;
use super::prune::Pruner;
use super::pruned::{Place, PrunedProof};
use super::replay::HintReplay;
use super::resolved_batch::{Common, LiveLemma, ResolvedBatch, Resolver};
use crate::backward::{Goals, Sink, TrimContext, next_id};
use crate::check::diagnosis::{EARLY_LEMMAS, HintClause, OTHER_CLAUSES, note_early_failure};
use crate::clause::{ClauseId, Hint, Lit, Rule, Var, as_set, max_variable};
use crate::error::{Cause, Error, Result};
use crate::formats::{Kind, PivotRepeats, ProofReader, Step, split_witness};
use crate::parallel::{self, Cancel};
use crate::storage::Scratch;

/// Gives `sink` the lemmas that the first empty clause needs, or else the goals, last to first.
/// `reader` has not read a step.
pub(in crate::trim) fn trim_file(trimming: &TrimContext, reader: &mut ProofReader, sink: Sink) -> Result<()> {
    let TrimContext { cluster, formula, keeps_all, shows_progress, threads, memory, .. } = *trimming;
    assert!(trimming.goals.is_none() || trimming.cube.is_empty(), "a cube is refuted");
    let premises = &Premises::new(trimming)?;
    let scratch = &Scratch::new(trimming.scratch, None);
    let pruner = Pruner {
        cluster,
        input_count: premises.input_count(),
        allows_direct_inputs: true,
        honours_deletions: true,
        goals: trimming.goals.map(|goals| goals.clauses),
        keeps_all,
        shows_progress,
        threads,
        memory,
        scratch,
    };
    let mut pruned = PrunedProof::new(memory, scratch);
    let (plain, findings) = pruner.prune(reader, || Ok(formula), |kept| pruned.push(kept))?;
    let last_id = next_id((premises.derivation.last_id().get() + findings.kept_count - 1) as usize)?;

    let reads_witnesses = reader.reads_witnesses();
    let mut decoder = LemmaDecoder::new(reads_witnesses);
    let malformed = pruned.carry_to_last_uses(premises, &mut decoder, cluster)?;
    if decoder.has_repeated_pivot {
        // That asks for a second reading if this one fails. Where the repeats are matters only up to the failed step,
        // and the reader will have seen all of those.
        reader.repeats.merge(PivotRepeats { first: Some(u64::MAX), ..PivotRepeats::default() });
    }
    let common = Common {
        formula,
        premises,
        reads_witnesses,
        largest_variable: decoder.largest_variable.max(premises.derivation.largest_variable()),
        last_id,
        ends_with_goals: plain.goals().is_some(),
        lemmas_after_deletion: &findings.kept_after_deletion,
    };
    let mut file = ProofFile { cancel: cluster, reader, plain, pruned: &pruned, additions: findings.addition_count };
    if let Some((place, why)) = malformed {
        let position = file.position(place)?;
        return Err(file.plain.origin.error(Cause::Malformed, position, why));
    }
    check_pruned(trimming, &common, file, sink)
}

fn check_pruned(trimming: &TrimContext, common: &Common, mut file: ProofFile, sink: Sink) -> Result<()> {
    let premises = &common.premises.derivation;
    let progress = trimming.progress(common.last_id.get() - premises.last_id().get());
    let mut resolver = Resolver::new(common, file.pruned);
    let mut justifier = Justifier::new(trimming, common.last_id);
    let mut live = LiveClauses { premises, lemmas: FxHashMap::default(), largest_variable: common.largest_variable };
    let threads = trimming.threads.min(file.pruned.batch_count());
    let mut batches: Vec<ResolvedBatch> = (0..threads).map(|_| ResolvedBatch::default()).collect();
    parallel::pipeline(
        trimming.cluster,
        &mut batches,
        |batch| resolver.load(batch),
        |batch| {
            batch.check(common);
            Ok(())
        },
        |batch| {
            let is_of_file = |lemma: &LiveLemma| lemma.new_id > premises.last_id();
            live.lemmas.extend(batch.last_used.drain(..).filter(is_of_file).map(|lemma| (lemma.new_id, lemma)));
            if batch.index == 0 {
                let targets = match trimming.goals.zip(file.plain.goals()) {
                    Some((goals, found)) => reach_goals(goals, found, batch.checked.hints(0), common, &live)?,
                    None => vec![Hint::of(common.last_id)],
                };
                justifier.mark_needed(&targets);
            }
            batch.checked.give_needed(&mut justifier, &live, sink, |failure| file.rejection(batch, &live, failure))?;
            for id in &batch.checked.ids {
                live.lemmas.remove(id);
            }
            progress.add(batch.lemmas.len() as u64);
            trimming.cluster.check_cancelled()
        },
    )?;
    assert!(live.lemmas.is_empty(), "every lemma that a hint names was met");

    let mut restated = Chunk::default();
    restated.ids.extend(premises.first_lemma().through(premises.last_id()).rev());
    restated.check(premises);
    restated.give_needed(&mut justifier, premises, sink)
}

/// Tells the new IDs of the clauses that were `found` for the `goals`, and returns them. Those of the `lemmas` among
/// them are known already.
fn reach_goals(
    goals: Goals,
    found: &[Option<ClauseId>],
    lemmas: &[Hint],
    common: &Common,
    live: &LiveClauses,
) -> Result<Vec<Hint>> {
    let mut lemmas = lemmas.iter();
    let mut new_id = |id: ClauseId| {
        if id.is_input(common.premises.input_count()) {
            return common.premises.restated.get(&id).copied().unwrap_or(id);
        }
        lemmas.next().expect("the last step names each such lemma").id()
    };
    let new_ids: Vec<Option<ClauseId>> = found.iter().map(|id| id.map(&mut new_id)).collect();
    for (goal, id) in goals.clauses.iter().zip(&new_ids) {
        assert!(id.is_none_or(|id| as_set(live.lits(id)) == as_set(goal)), "the clause that is checked is the goal");
    }
    (goals.on_end)(&new_ids)?;
    Ok(new_ids.into_iter().flatten().map(Hint::of).collect())
}

/// The clauses that a hint can name, by their new IDs.
struct LiveClauses<'a> {
    premises: &'a Derivation<'a>,
    lemmas: FxHashMap<ClauseId, LiveLemma>,
    largest_variable: Var,
}

impl ClauseTable for LiveClauses<'_> {
    fn lits(&self, id: ClauseId) -> &[Lit] {
        if id <= self.premises.last_id() { self.premises.lits(id) } else { &self.lemmas[&id].lits }
    }

    fn largest_variable(&self) -> Var {
        self.largest_variable
    }
}

impl LiveClauses<'_> {
    fn id_in_file(&self, id: ClauseId) -> ClauseId {
        match self.lemmas.get(&id) {
            Some(lemma) => lemma.id_in_file,
            None if id < self.premises.first_lemma() => id,
            // The only hint of a restated input clause is the original.
            None => self.premises.hints(id).next().map_or(id, Hint::id),
        }
    }
}

/// What a message needs to know of the file.
struct ProofFile<'a> {
    cancel: &'a dyn Cancel,
    reader: &'a mut ProofReader,
    plain: PlainProof,
    pruned: &'a PrunedProof,
    additions: u64,
}

impl ProofFile<'_> {
    fn position(&mut self, place: Place) -> Result<u64> {
        let index = self.additions - 1 - self.pruned.later_additions(place)?;
        self.plain.position_of(index, self.reader, self.cancel)
    }

    #[cold]
    fn rejection(&mut self, batch: &ResolvedBatch, live: &LiveClauses, failure: Failure) -> Error {
        let Failure { index, claim, flaw } = failure;
        let position = match self.position(Place { batch: batch.index, lemma: index }) {
            Ok(position) => position,
            Err(error) => return error,
        };
        let (lemma, plain) = (&batch.lemmas[index], &self.plain);
        let written = batch.batch.hints_of(lemma).map(|hint| hint.with_id(plain.original_id(hint.id())));
        let clause = |id| HintClause { id: plain.original_id(live.id_in_file(id)), lits: live.lits(id).to_vec() };
        let why = flaw.explain(claim, &written.collect::<Vec<_>>(), clause);
        let id = plain.original_id(lemma.id);
        let error =
            plain.origin.rejection(position, Some(id), claim.lits, format!("clause {id} does not follow: {why}"));
        match early_failure(plain, live.premises, self.reader.reads_witnesses()) {
            Some(early) => note_early_failure(error, &plain.origin, early, OTHER_CLAUSES),
            None => error,
        }
    }
}

/// Where one of the file's first lemmas, needed or not, claims RUP by known clauses, and reaches no conflict.
fn early_failure(plain: &PlainProof, premises: &Derivation, reads_witnesses: bool) -> Option<u64> {
    let mut early =
        LiveClauses { premises, lemmas: FxHashMap::default(), largest_variable: premises.largest_variable() };
    let mut new_ids: FxHashMap<ClauseId, ClauseId> = FxHashMap::default();
    let (mut reader, mut step, mut replay) = (plain.reader(), Step::default(), HintReplay::default());
    while early.lemmas.len() < EARLY_LEMMAS && reader.read(&mut step).unwrap_or(false) {
        if step.kind != Kind::Add {
            continue;
        }
        if reads_witnesses {
            split_witness(&mut step.lits, &mut step.witness).ok()?;
        }
        let new_id = premises.last_id() + reader.additions;
        let new_hint = |hint: &Hint| match new_ids.get(&hint.id()) {
            Some(&lemma) => hint.with_id(lemma),
            None if hint.id() < premises.first_lemma() => *hint,
            None => Hint::of(UNKNOWN),
        };
        early.largest_variable = early.largest_variable.max(max_variable(&step.lits));
        if Rule::claimed(&step.lits, &step.witness, step.hints.iter().copied()) == Rule::Rup
            && replay.start(&step.lits, early.largest_variable)
            && matches!(replay.propagate(&early, new_id, step.hints.iter().map(new_hint)), Ok(None))
        {
            return plain.original_position(reader.additions - 1, step.position).ok();
        }
        if step.lits.is_empty() {
            break;
        }
        new_ids.insert(step.id, new_id);
        early.lemmas.insert(new_id, LiveLemma { id_in_file: step.id, new_id, lits: step.lits[..].into() });
    }
    None
}
