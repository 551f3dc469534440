//! Our own LRAT checker in the place of a verified one, for `check` of a certificate and after a rejection.

use std::path::Path;
use std::time::Instant;

use rustc_hash::{FxHashMap, FxHashSet};

use super::memory::MemoryLimit;
use super::task::{Confirmation, PartChecker, PartTask, Proof};
use crate::check::{self, CheckContext};
use crate::clause::{ClauseId, Clauses, Lit, as_set, show};
use crate::cluster::Cluster;
use crate::error::{Error, Result};
use crate::formats::{Kind, Problem, ProofReader, Step};
use crate::options::{DeletionRule, Format};
use crate::report::Progress;

pub(crate) struct OwnChecker<'a> {
    pub cluster: &'a Cluster,
    /// For each part.
    pub threads: usize,
}

impl PartChecker for OwnChecker<'_> {
    fn confirm(&self, task: PartTask) -> Result<Confirmation> {
        let start = Instant::now();
        self.check(task).map_err(|error| error.within(format_args!("part {}", task.number)))?;
        task.progress.reach(1.0);
        Ok(Confirmation { seconds: start.elapsed().as_secs_f64(), limit: MemoryLimit::default() })
    }
}

impl OwnChecker<'_> {
    pub(super) fn check(&self, task: PartTask) -> Result<()> {
        let Proof::File(proof) = task.proof else { unreachable!("only a first attempt is piped") };
        let formula = Problem::read_clauses(task.formula, self.threads)?.cnf.clauses;
        let checking = CheckContext {
            cluster: self.cluster,
            derivation: task.goal.is_some(),
            deletion_rule: DeletionRule::default(),
            threads: self.threads,
            progress: Progress::hidden(),
        };
        check::forwards(&checking, &formula, &mut ProofReader::open(proof, Some(Format::Lrat))?)?;
        let Some(goal) = task.goal else { return Ok(()) };
        let live = live_at_the_end(&formula, proof)?;
        let wanted = Problem::read_clauses(goal, self.threads)?.cnf.clauses;
        match wanted.iter().find(|lits| !live.contains(&as_set(lits))) {
            Some(lits) => Err(Error::rejected(format!("{} of the next part is not live at its end", show(lits)))),
            None => Ok(()),
        }
    }
}

/// The `proof` must have passed its check, so that no ID is given to two live clauses.
fn live_at_the_end(formula: &Clauses, proof: &Path) -> Result<FxHashSet<Vec<Lit>>> {
    let mut live: FxHashMap<ClauseId, Vec<Lit>> = ClauseId::all().zip(formula.iter().map(as_set)).collect();
    let mut reader = ProofReader::open(proof, Some(Format::Lrat))?;
    let mut step = Step::default();
    while reader.read(&mut step)? {
        if step.kind == Kind::Add {
            live.insert(step.id, as_set(&step.lits));
        } else {
            for deleted in &step.hints {
                live.remove(&deleted.id());
            }
        }
    }
    Ok(live.into_values().collect())
}
