//! Checks one step of a cascade, and finds the clauses that it needs of its formula.

use std::path::Path;
use std::sync::OnceLock;

use super::context::{Cascade, Totals};
use super::files::StepFiles;
use super::store::{LemmaStore, Reverser};
use crate::assemble::{self, FormulaSource, Request};
use crate::backward::{self, Lemma};
use crate::clause::{ClauseId, Clauses, is_tautology, show};
use crate::cluster::Role;
use crate::collections::Subset;
use crate::error::{Error, Result};
use crate::formats::{Dialect, ProofReader, spell_witness};
use crate::options::{Assembly, ProofOutput};
use crate::trim::{self, TrimContext};

/// What the root knows of a step that has passed.
pub(super) struct Passed {
    /// The indices of the clauses of its formula that it needs, ascending.
    pub needed_indices: Vec<usize>,
    /// For each goal, its ID in the step, unless it is a tautology. There are none if the step refutes its formula.
    pub goal_ids: Option<Vec<Option<ClauseId>>>,
    pub lemmas: Option<LemmaStore>,
    pub totals: Totals,
}

/// The clauses of a `post` formula that a step needs, and that the step before it must derive.
pub(super) struct Goals<'a> {
    pub needed_by: &'a StepFiles,
    pub indices: Vec<usize>,
    pub clauses: Clauses,
}

impl Cascade<'_> {
    /// Collective.
    pub(super) fn check_run(&self, request: &Request, formula: Role<&Clauses>) -> Result<Role<Passed>> {
        let verified =
            assemble::verify(self.cluster, request, FormulaSource::InMemory(formula.map(Clone::clone)), None)?;
        Ok(verified.map(|verified| {
            let stats = verified.stats;
            let totals = Totals {
                lines_read: stats.lines_read,
                lines_kept: stats.lines_kept,
                has_witness: false,
                by_rank: stats.by_rank,
            };
            Passed { needed_indices: verified.used_inputs.iter().collect(), goal_ids: None, lemmas: None, totals }
        }))
    }

    /// Collective.
    pub(super) fn assemble_run(&self, request: &Request, formula: Role<&Clauses>) -> Result<Role<Passed>> {
        let cluster = self.cluster;
        let folder = cluster.collective(|| cluster.role(|| self.scratch.folder()))?;
        let target = LemmaStore::assembled_proof(match &folder {
            Role::Root(folder) => folder.path(),
            Role::Worker => Path::new(""),
        });
        let source = FormulaSource::InMemory(formula.map(Clone::clone));
        let counts = assemble::assemble(cluster, request, &Assembly::new(ProofOutput::new(target)), source, None)?;
        cluster.collective(|| {
            folder.try_map(|folder| {
                let lemmas = LemmaStore::Assembled(folder);
                let mut used = UsedInputs::new(formula.on_root());
                lemmas.for_each(|lemma| {
                    used.note(lemma.hints.iter().map(|hint| hint.id()));
                    Ok(())
                })?;
                let totals = Totals { lines_read: counts.read, lines_kept: counts.kept, ..Totals::default() };
                Ok(Passed { needed_indices: used.into_indices(), goal_ids: None, lemmas: Some(lemmas), totals })
            })
        })
    }

    /// Without `goals`, the proof must refute the `formula`.
    pub(super) fn check_proof(
        &self,
        path: &Path,
        formula: &Clauses,
        goals: Option<&Goals>,
        keeps_lemmas: bool,
    ) -> Result<Passed> {
        let Self { cluster, deletion_rule, resources, scratch, .. } = *self;
        let mut reader = ProofReader::open(path, None)?;
        let mut context = TrimContext {
            deletion_rule,
            ..TrimContext::new(cluster, formula).on_all_ranks(path, &reader, resources, scratch)
        };
        if self.is_reproducible && reader.dialect() == Dialect::Drat {
            context = TrimContext { threads: 1, has_other_ranks: false, ..context };
        }
        reader.try_readings(scratch, |reader| {
            let lemmas = keeps_lemmas.then(|| Reverser::new(scratch)).transpose()?;
            check_reading(&context, reader, goals, lemmas)
        })
    }
}

/// Checks a proof in the way that `reader` reads it, and pushes its needed lemmas onto `lemmas`.
fn check_reading(
    context: &TrimContext,
    reader: &mut ProofReader,
    goals: Option<&Goals>,
    mut lemmas: Option<Reverser>,
) -> Result<Passed> {
    let name = reader.origin().name.clone();
    // It stays empty if the proof refutes its formula.
    let goal_ids = OnceLock::new();
    let on_end = |ids: &[Option<ClauseId>]| {
        let goals = goals.expect("only a pass with goals ends without a conflict");
        goal_ids
            .get_or_init(|| goals.require_live(ids, &name).map(|()| ids.to_vec()))
            .as_ref()
            .map(drop)
            .map_err(Error::clone)
    };
    let context = TrimContext {
        goals: goals.map(|goals| backward::Goals { clauses: &goals.clauses, on_end: &on_end }),
        ..*context
    };
    let mut used = UsedInputs::new(context.formula);
    let mut totals = Totals::default();
    let checked = trim::elaborate(&context, reader, &mut |lemma: Lemma| {
        used.note(lemma.hints.iter().map(|hint| hint.id()));
        totals.lines_kept += 1;
        totals.has_witness |= !lemma.witness.is_empty();
        let Some(lemmas) = &mut lemmas else { return Ok(()) };
        lemmas.push(lemma.id, &[lemma.lits, &spell_witness(lemma.lits, lemma.witness)].concat(), lemma.hints)
    });
    // A missing goal is the fault of the `post` file, so it goes without the pass's remarks on the proof.
    let goal_ids = goal_ids.into_inner().transpose()?;
    checked?;
    used.note(goal_ids.iter().flatten().flatten().copied());
    totals.lines_read = reader.additions;
    Ok(Passed { needed_indices: used.into_indices(), goal_ids, lemmas: lemmas.map(LemmaStore::Reversed), totals })
}

impl Goals<'_> {
    /// Fails unless each goal has an ID at the end of `proof`, or is a tautology.
    fn require_live(&self, ids: &[Option<ClauseId>], proof: &str) -> Result<()> {
        assert_eq!(ids.len(), self.clauses.len());
        let is_missing = |&index: &usize| ids[index].is_none() && !is_tautology(self.clauses.get(index));
        let Some(index) = (0..ids.len()).find(is_missing) else { return Ok(()) };
        let post = self.needed_by.post.as_ref().expect("a step after another has a post formula").display().to_string();
        let (number, lits) = (self.indices[index] + 1, self.clauses.get(index));
        let user = self.needed_by.proof.display();
        let why =
            format!("{post}: {user} needs clause {number}, {}, which is not live at the end of {proof}", show(lits));
        Err(Error::rejected(why).in_file(Some(&post)))
    }
}

/// The clauses of a step's formula that its needed lemmas name, or that are goals themselves.
struct UsedInputs {
    used: Subset,
    input_count: usize,
}

impl UsedInputs {
    fn new(formula: &Clauses) -> Self {
        Self { used: Subset::empty(formula.len()), input_count: formula.len() }
    }

    fn note(&mut self, ids: impl Iterator<Item = ClauseId>) {
        self.used.extend(ids.map(|id| id.index().min(self.input_count)));
    }

    fn into_indices(mut self) -> Vec<usize> {
        self.used.remove(self.input_count);
        self.used.iter().collect()
    }
}
