//! Whether the cubes leave a gap: a quick look before the solving, and the proof that an answer needs.

use super::attempt::Worker;
use super::plan::Plan;
use crate::clause::{ClauseId, Clauses, Cnf, Hint, Lit};
use crate::cubes::cover::{self, Cover};
use crate::cubes::cube::negations;
use crate::cubes::states::{CubeState, CubeStates};
use crate::error::{Error, Result};
use crate::formats::writer::Encoding;
use crate::storage::Output;
use crate::trim::{Derivation, TrimContext};

/// What the given cubes leave open without the formula.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Coverage {
    Complete,
    Gap,
    Unknown,
}

impl Coverage {
    /// Warns of a gap that nothing will close.
    pub fn before_solving(plan: &Plan, states: &CubeStates) -> Result<Self> {
        if states.of_cover().state() == CubeState::Receipt {
            return Ok(Self::Unknown);
        }
        let no_formula = Clauses::default();
        Ok(match cover::gaps_if_quick(&TrimContext::new(plan.cluster, &no_formula), plan.cubes)?.as_deref() {
            Some([]) => Self::Complete,
            Some([gap, ..]) => {
                if !plan.solves_cover && states.of_cover().state().is_unfinished() {
                    tracing::warn!("{}", gap_error(gap));
                }
                Self::Gap
            }
            None => Self::Unknown,
        })
    }
}

fn gap_error(gap: &[Lit]) -> Error {
    cover::gap_error(gap).remark("give `options.cover` to refute what they leave open too")
}

/// Whether the cubes leave no gap. An outside checker must confirm that too.
pub(super) fn is_covered(worker: &Worker, coverage: Coverage) -> Result<bool> {
    let Worker { plan, folder, .. } = *worker;
    if coverage == Coverage::Complete && plan.checker.is_none() {
        return Ok(true);
    }
    if coverage != Coverage::Complete && plan.solves_cover {
        tracing::info!("the cover is still open");
        return Ok(false);
    }
    let no_formula = Clauses::default();
    let negations = negations(&folder.cubes);
    match cover::prove(&TrimContext::new(plan.cluster, &no_formula), &folder.cubes, &negations)? {
        Cover::Proven(derivation) if plan.checker.is_some() => {
            confirm_cover(worker, negations, &derivation).map(|()| true)
        }
        Cover::Proven(_) => Ok(true),
        Cover::Gaps(gaps) if plan.refuses_gap => Err(gap_error(&gaps[0])),
        Cover::Gaps(gaps) => {
            tracing::warn!("{}", gap_error(&gaps[0]));
            Ok(false)
        }
    }
}

/// Has the checker confirm that the `derivation` refutes the cubes' `negations`.
fn confirm_cover(worker: &Worker, negations: Clauses, derivation: &Derivation) -> Result<()> {
    let scratch = worker.plan.scratch.folder()?;
    let path = scratch.path().join("cover.lrat");
    let mut output = Output::create(&path)?;
    let mut bytes = Vec::new();
    if let Some(index) = negations.iter().position(<[Lit]>::is_empty) {
        let hints = [Hint::of(ClauseId::from_index(index))];
        Encoding::Binary.lrat_addition(&mut bytes, derivation.first_lemma(), &[], &hints);
    } else {
        for id in derivation.first_lemma().through(derivation.last_id()) {
            Encoding::Binary.lrat_addition(
                &mut bytes,
                id,
                derivation.lits(id),
                &derivation.hints(id).collect::<Vec<_>>(),
            );
        }
    }
    output.write(&bytes)?;
    output.commit()?;
    let cnf = Cnf { variables: negations.max_variable(), clauses: negations };
    let check = worker.handler.check(&cnf, &path, worker.plan.threads).map_err(|error| error.within("the cover"))?;
    tracing::info!("the checker has confirmed that the cubes leave no gap, in {:.2} s", check.check_seconds);
    Ok(())
}
