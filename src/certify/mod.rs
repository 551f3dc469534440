//! A verified checker's verdict on many cores: cuts a proof into a chain of parts, and has every
//! link checked.
//!
//! Part `k` turns the formula `k.cnf` into `k+1.cnf`, which holds the clauses that later parts use.
//! The last part refutes its formula. The root finds the needed lemmas (`prune`), chooses the cuts
//! (`plan`) and writes the parts (`cutter`), while all ranks run the checker on those that are
//! written (`dispatch`, `worker`). None of that is trusted: only `verdict` is.

mod certificate;
mod chain;
mod checker;
mod files;
mod formula;
mod ledger;
mod memory;
mod proof;
mod store;
mod verdict;

use std::thread;

pub(crate) use certificate::Workspace;
pub(crate) use chain::plan::{MOST_PARTS, Plan};
pub(crate) use chain::worker::Workers;
use chain::{cutter, dispatch};
pub(crate) use checker::Checker;
use memory::Allowance;
pub(crate) use proof::prune::PlainLrat;

use crate::clause::Cnf;
use crate::cluster::Cluster;
use crate::emit::LemmaStack;
use crate::error::Result;
use crate::parallel;

/// What only the root has.
pub(crate) struct Chain<'a> {
    pub workspace: &'a Workspace,
    pub cnf: &'a Cnf,
    pub lemmas: LemmaStack,
    pub plan: Plan,
    /// For cutting.
    pub threads: usize,
}

/// Cuts the root's chain, and has `workers` check it, if there are any. Returns the number of parts.
pub(crate) fn run(cluster: &Cluster, chain: Option<Chain>, workers: Option<&Workers>) -> Result<usize> {
    let all_threads = cluster.all_reduce(workers.map_or(0, |workers| workers.threads), |one, other| one + other)?;
    let Some(Chain { workspace, cnf, mut lemmas, plan, threads }) = chain else {
        workers.map_or(Ok(()), |workers| workers.work(None))?;
        return cluster.broadcast(None);
    };
    let folder = workspace.folder();
    let cutting = cutter::Cutting { cluster, cnf, plan: &plan, folder, threads, hashes: workspace.is_kept() };
    let Some(workers) = workers else {
        let mut estimate = Allowance::SMALLEST;
        let hashes = cutting.cut(&mut lemmas, |part| {
            estimate = estimate.max(Allowance::for_part(part.size, 0));
            Ok(())
        })?;
        workspace.finish(plan.parts(), hashes, estimate, None)?;
        return cluster.broadcast(Some(plan.parts()));
    };
    let (hashes, links) = thread::scope(|scope| {
        let dispatcher = parallel::spawn(cluster, scope, || {
            dispatch::serve(cluster, folder, plan.parts(), all_threads, workspace.is_kept())
        });
        let checking = parallel::spawn(cluster, scope, || workers.work(Some(folder)));
        let hashes =
            parallel::guard(cluster, || cutting.cut(&mut lemmas, |part| dispatch::offer(cluster, part, all_threads)));
        (hashes, checking.join().and(dispatcher.join()))
    });
    let hashes = hashes?;
    let (links, allowance) = links?;
    chain::verdict::follow_chain(workspace.formula_hash(), &links)?;
    workspace.finish(plan.parts(), hashes, allowance, Some((&workers.checker, &links)))?;
    cluster.broadcast(Some(plan.parts()))
}
