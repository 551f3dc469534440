//! Checks each step of PDRAT in turn: Algorithm 1 of Philipp's parallel DRAT, with a corrected
//! sharing rule. A DRAT derivation is the case of one solver.

use rustc_hash::{FxHashMap, FxHashSet};

use super::AbsentDeletions;
use super::portfolio::Portfolio;
use crate::check::{Checking, show};
use crate::cluster::Cluster;
use crate::error::{Cause, Result};
use crate::formats::{Clauses, Dialect, Kind, Lit, ProofReader, Step};
use crate::report::Progress;

/// Answers whether the formula is refuted.
pub(crate) fn check(
    cluster: &Cluster,
    formula: &Clauses,
    reader: &mut ProofReader,
    checking: &Checking,
    progress: &Progress,
) -> Result<bool> {
    let is_parallel = reader.dialect() == Dialect::Pdrat;
    let mut portfolio = Portfolio::new(formula);
    // Numbered as they appear, so that a huge label costs nothing.
    let mut solvers = FxHashMap::default();
    let mut melted: Vec<FxHashSet<Lit>> = Vec::new();
    let mut refuted = formula.iter().any(<[_]>::is_empty);
    let (mut step, mut absent) = (Step::default(), AbsentDeletions::default());
    while (checking.derivation || !refuted) && reader.read(&mut step)? {
        cluster.proceed()?;
        progress.reach(reader.offset());
        let solver = *solvers.entry(step.id).or_insert(melted.len());
        melted.resize_with(solvers.len(), FxHashSet::default);
        portfolio.select(solver);
        portfolio.load(&step.lits);
        if step.kind == Kind::Delete {
            if !portfolio.delete(is_parallel || checking.strict_deletions) {
                absent.note(step.place);
            }
            continue;
        }
        if !portfolio.is_implied() && !is_importable(&portfolio, &melted, solver, &step.lits) {
            if !portfolio.is_rat() {
                let rules = if is_parallel {
                    format!("for solver {} is neither AT, nor importable, nor RAT", step.id)
                } else {
                    "is neither RUP nor RAT".into()
                };
                return Err(reader.origin().error(
                    Cause::Rejected,
                    step.place,
                    format!("{} {rules}", show(&step.lits)),
                ));
            }
            melted[solver].insert(step.lits[0]);
        }
        portfolio.add();
        refuted |= step.lits.is_empty();
    }
    absent.warn(reader.origin());
    // DRAT may stop once unit propagation finds a conflict.
    Ok(refuted || !is_parallel && !melted.is_empty() && portfolio.settle())
}

/// No literal of the clause is melted at the sender, and no negation of one at the receiver.
fn is_importable(portfolio: &Portfolio, melted: &[FxHashSet<Lit>], receiver: usize, lits: &[Lit]) -> bool {
    let can_send = |sender: usize| {
        sender != receiver
            && portfolio.copies(sender).next().is_some()
            && !lits.iter().any(|lit| melted[sender].contains(lit))
    };
    !lits.iter().any(|lit| melted[receiver].contains(&(lit ^ 1))) && (0..melted.len()).any(can_send)
}
