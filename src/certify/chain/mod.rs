//! A chain of parts, which also carries RAT steps, but needs a checker that can follow it.
//!
//! Part `k` turns the formula `k.cnf` into `k+1.cnf`, which holds the clauses that later parts use. The last
//! part refutes its formula. The root chooses the cuts (`plan`) and writes the parts (`cutter`), while all
//! ranks run the checker on those that are written (`links`). Only `verdict/chain` is trusted.

mod cutter;
mod links;
mod live;
mod plan;
mod step_batch;

use std::fs;
use std::path::Path;
use std::sync::{Condvar, Mutex};

use cutter::CutContext;
pub(super) use links::{ChainCheck, files_of_part};
use plan::Plan;

use super::checker::{Confirmation, MemoryLimit};
use super::context::{PartContext, Root};
use super::files::{formula_name, proof_name};
use super::record::Certified;
use super::store::BatchStore;
use crate::cluster::Role;
use crate::error::Result;
use crate::options::Shape;
use crate::parallel::{self, lock};
use crate::storage::sha256;

/// Cuts the root's lemmas into a chain, and has it checked. Only the root gets the outcome.
///
/// Collective.
pub(super) fn certify(context: &PartContext, lemmas: &BatchStore) -> Result<Option<Certified>> {
    let cluster = context.cluster;
    let all_threads = cluster.all_reduce(context.threads, |one, other| one + other)?;
    let Role::Root(Root { workspace, formula }) = context.root else {
        let parts = cluster.broadcast(None)?;
        if let Some(check) = check_of(context, None, parts) {
            check.run(None, drop)?;
        }
        return Ok(None);
    };
    let cnf = &formula.problem()?.cnf;
    let plan = Plan::new(cluster, &cnf.clauses, lemmas, context.parts, all_threads)?;
    let parts = cluster.broadcast(Some(plan.parts()))?;
    tracing::info!("a chain; parts: {parts}, threads of all ranks: {all_threads}");
    let folder = workspace.empty_folder()?;
    formula.start_chain(&folder.join(formula_name(0)))?;
    let first_hash = sha256(&folder.join(formula_name(0)))?;

    let cutter = CutContext { cluster, cnf, plan: &plan, folder, threads: context.threads, hashes: context.keeps };
    let ((mut hashes, rule), confirmations) = match check_of(context, Some(folder), parts) {
        Some(check) => {
            let checked = CheckedParts::new(parts);
            let announce = |part: usize, size| {
                cluster.announce_task(&size);
                // Cutting stays only a little ahead, or else the unchecked parts would fill the disk.
                let has_room = |state: &CheckedState| part + 1 < state.count + 2 * all_threads;
                parallel::wait_until(cluster, &checked.state, &checked.changed, has_room).map(drop)
            };
            let removed_from = (!context.keeps).then_some(folder);
            let check = || check.run(Some(&first_hash), |part| checked.insert(part, removed_from));
            parallel::side_by_side(cluster, || cutter.cut(lemmas, announce), check)?
        }
        None => {
            let mut estimates = Vec::new();
            let written = cutter.cut(lemmas, |_, size| {
                estimates.push(Confirmation { seconds: 0.0, limit: MemoryLimit::for_part(size, 0) });
                Ok(())
            })?;
            (written, estimates)
        }
    };
    hashes.insert(formula_name(0), first_hash);
    Ok(Some(Certified { shape: Shape::Chain, rule, confirmations, hashes, by_rank: Vec::new() }))
}

/// `None` without a checker.
fn check_of<'a>(context: &'a PartContext, folder: Option<&'a Path>, parts: usize) -> Option<ChainCheck<'a>> {
    let PartContext { cluster, threads, scratch, .. } = *context;
    Some(ChainCheck { cluster, checker: context.checkers?, threads, scratch, folder, parts, is_foreign: false })
}

struct CheckedParts {
    state: Mutex<CheckedState>,
    changed: Condvar,
}

struct CheckedState {
    by_part: Vec<bool>,
    count: usize,
}

impl CheckedParts {
    fn new(parts: usize) -> Self {
        Self { state: Mutex::new(CheckedState { by_part: vec![false; parts], count: 0 }), changed: Condvar::new() }
    }

    /// Also removes from a `folder` the part's proof, and each of its formulas that no neighbour still needs.
    fn insert(&self, part: usize, folder: Option<&Path>) {
        let mut state = lock(&self.state);
        assert!(!state.by_part[part], "part {part} is checked once");
        state.by_part[part] = true;
        state.count += 1;
        self.changed.notify_one();
        let Some(folder) = folder else { return };
        // What cannot be removed now goes with the folder.
        let _ = fs::remove_file(folder.join(proof_name(part)));
        if part == 0 || state.by_part[part - 1] {
            let _ = fs::remove_file(folder.join(formula_name(part)));
        }
        if state.by_part.get(part + 1) == Some(&true) {
            let _ = fs::remove_file(folder.join(formula_name(part + 1)));
        }
    }
}
