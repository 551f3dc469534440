//! Words the rejection of a run's lemma in the terms of its partial proof.

use rustc_hash::FxHashMap;

use crate::assemble::job::Job;
use crate::assemble::witnesses::{NO_WITNESS_IN_A_RUN, reads_like_witness};
use crate::assemble::write::CORRUPT_OR_OTHER_FORMULA;
use crate::check::Fault;
use crate::check::diagnosis::{HintClause, HintedStep};
use crate::clause::{ClauseId, GroupedHints};
use crate::emit::BatchKind;
use crate::error::{Cause, Error, Result};
use crate::formats::{Block, Kind, Step};
use crate::partials::{AlignedId, LocalProof};

/// The error for a `fault` that all ranks know. Only the rank that has the lemma's file can word it. Its error ends
/// the job on all, so the others just halt.
pub(super) fn rejection(job: &Job, fault: &Fault) -> Result<Error> {
    let BatchKind::Lemmas { solver_index } = fault.key.kind else {
        unreachable!("only a solver's own lemmas are checked");
    };
    let Some(local) = job.run.local.iter().find(|local| local.solver_index == solver_index as usize) else {
        return Ok(Error::halted());
    };
    let id = job.epochs.offset_tables[local.solver_index].unalign(AlignedId::from_clause_id(fault.id));
    let step = find_addition(local, id)?;
    if reads_like_witness(&step.lits) {
        return Ok(local.origin.error(Cause::Malformed, step.position, format!("clause {id}: {NO_WITNESS_IN_A_RUN}")));
    }

    // The fault has the hinted clauses in the order of the hints, and the file has their IDs as written.
    let hinted: FxHashMap<ClauseId, _> = step.hints.iter().map(|hint| hint.id()).zip(&fault.hinted).collect();
    let look_up = |id| Some(HintClause { id, lits: hinted.get(&id)?.to_vec() });
    let why = HintedStep { id, lits: &step.lits, witness: &[], hints: &GroupedHints::new(&step.hints) }
        .explain(None, look_up);
    let error =
        local.origin.rejection(step.position, Some(id), &step.lits, format!("clause {id} does not follow: {why}"));
    Ok(error.remark(CORRUPT_OR_OTHER_FORMULA))
}

/// Finds a lemma that pruning has kept in its file again.
fn find_addition(local: &LocalProof, id: ClauseId) -> Result<Step> {
    let mut block = Block::default();
    let mut reader = local.backward(&mut block, local.end)?;
    while let Some(encoded) = reader.previous()? {
        if encoded.kind == Kind::Add && encoded.id == id {
            let mut step = Step::default();
            return match step.decode(&encoded) {
                Ok(()) => Ok(step),
                Err(why) => Err(local.origin.error(Cause::Malformed, encoded.position, format!("clause {id}: {why}"))),
            };
        }
    }
    Err(Error::malformed(format!("{}: clause {id} is gone, so the file changed while it was read", local.origin.name)))
}
