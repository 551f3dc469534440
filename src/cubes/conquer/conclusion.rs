//! From the cubes to the answer: whether each is refuted, and what the answer rests on.

use super::attempt::Worker;
use super::coverage::{Coverage, is_covered};
use super::job_log::JobLog;
use super::own_cubes;
use super::plan::Plan;
use super::resplit::MAX_FRUITLESS_VARIABLES;
use crate::cubes::history::Totals;
use crate::cubes::states::{CubeState, CubeStates};
use crate::error::Result;
use crate::solve::Verdict;

/// What stands between the states of the cubes and the answer that the formula is unsatisfiable.
#[derive(Debug, PartialEq)]
enum Lack {
    Refutation,
    /// Of a proof that an earlier job has left.
    Check,
    /// The cubes may yet leave no gap by themselves.
    Cover,
    Nothing,
}

impl Lack {
    fn of(states: &CubeStates) -> Self {
        if states.count(CubeState::is_unfinished) > 0 {
            Self::Refutation
        } else if states.records.iter().any(|record| record.state() == CubeState::Proof) {
            Self::Check
        } else if states.of_cover().state().is_unfinished() {
            Self::Cover
        } else {
            Self::Nothing
        }
    }
}

/// The verdict on the formula.
pub(super) fn conclude(worker: &Worker, states: &CubeStates, log: &mut JobLog, coverage: Coverage) -> Result<Verdict> {
    log_counts(worker.plan, states, log);
    log.sample = own_cubes::report(worker, states, log.model.is_some(), coverage)?;
    if let Some(values) = log.model.take() {
        return Ok(Verdict::Satisfiable(values));
    }
    match Lack::of(states) {
        Lack::Refutation => return Ok(Verdict::Stopped),
        Lack::Check => {
            tracing::info!("no cube is open. For the answer, run `check` on the folder, or this command on all cubes");
            return Ok(Verdict::Stopped);
        }
        Lack::Cover if !is_covered(worker, coverage)? => return Ok(Verdict::Stopped),
        Lack::Cover | Lack::Nothing => {}
    }
    let is_settled = |state| state == CubeState::Refuted || state == CubeState::Receipt && worker.plan.discards;
    assert_eq!(states.count(is_settled), worker.folder.cubes.len(), "no file's presence gives an answer");
    for (index, checker) in states.checkers.iter().enumerate() {
        let records = states.records.iter().filter(|record| record.state() == CubeState::Receipt);
        let count = records.filter(|record| record.checker == Some(index)).count();
        if count > 0 {
            let (name, hash) = (checker.command.join(" "), &checker.sha256);
            tracing::warn!(
                "the answer rests on {count} receipts of earlier runs, by the checker {name}, SHA-256 {hash}"
            );
        }
    }
    Ok(Verdict::Unsatisfiable)
}

fn log_counts(plan: &Plan, states: &CubeStates, log: &JobLog) {
    let Totals { solving_seconds, slowest_seconds, .. } = states.totals;
    let has_other_jobs = solving_seconds - log.seconds > 1e-6;
    let share = if has_other_jobs { format!(" jobs ({:.3} s in this one)", log.seconds) } else { String::new() };
    tracing::info!(
        "{} of {} cubes are refuted; solving took {solving_seconds:.3} s in all{share}, and {slowest_seconds:.3} s for \
         the slowest",
        states.count(|state| !state.is_unfinished()),
        states.of_cubes().len(),
    );
    let given_up = states.count(|state| state == CubeState::GivenUp);
    if given_up > 0 {
        let advice =
            if plan.resplit.is_none() { ": give them a longer `options.cube_limit`, or `options.resplit`" } else { "" };
        tracing::info!("{given_up} cubes are given up{advice}");
    }
    if given_up > 0 && log.results.split_budget.is_used_up() {
        tracing::warn!(
            "the job has stopped splitting, since {MAX_FRUITLESS_VARIABLES} more variables have not led to one refuted \
             piece. See whether the solver works, or give it a longer `options.cube_limit`; the same command splits further"
        );
    }
    if log.failures > 0 {
        tracing::info!("{} solvers or proofs have failed", log.failures);
    }
    let satisfiable = states.of_cubes().iter().position(|record| record.state() == CubeState::Satisfiable);
    if satisfiable.is_some() && log.model.is_none() {
        tracing::warn!("another job has found a model: `inspect` names its cube");
    }
}

#[cfg(test)]
mod tests {
    use super::CubeState::*;
    use super::*;

    #[test]
    fn only_checked_refutations_and_receipts_lead_to_an_answer() {
        let lack = |cube, cover| Lack::of(&CubeStates::example(&[Refuted, cube, Receipt], cover).1);
        for cover in [Refuted, Proof, Receipt, Open, GivenUp, Satisfiable] {
            for cube in [Open, GivenUp, Satisfiable] {
                assert_eq!(lack(cube, cover), Lack::Refutation);
            }
            assert_eq!(lack(Proof, cover), Lack::Check);
        }
        assert_eq!(
            [Open, GivenUp, Satisfiable].map(|cover| lack(Refuted, cover)),
            [Lack::Cover, Lack::Cover, Lack::Cover]
        );
        assert_eq!(
            [Proof, Refuted, Receipt].map(|cover| lack(Receipt, cover)),
            [Lack::Check, Lack::Nothing, Lack::Nothing]
        );
    }
}
