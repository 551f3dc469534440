//! Our own LRAT checker in the place of a verified one, for `check` of a certificate and after a rejection.

use std::time::Instant;

use rustc_hash::FxHashSet;

use super::memory::MemoryLimit;
use super::task::{Confirmation, PartChecker, PartTask, Proof};
use crate::check::{self, CheckContext, Database};
use crate::clause::{Lit, as_set, show};
use crate::cluster::Cluster;
use crate::error::{Error, Result};
use crate::formats::{Problem, ProofReader};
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
        let mut database = Database::of(&formula);
        check::lrat_forwards(&checking, &mut database, &mut ProofReader::open(proof, Some(Format::Lrat))?)?;
        let Some(goal) = task.goal else { return Ok(()) };
        let live: FxHashSet<Vec<Lit>> = database.live_clauses().map(|lits| as_set(&lits)).collect();
        let wanted = Problem::read_clauses(goal, self.threads)?.cnf.clauses;
        match wanted.iter().find(|lits| !live.contains(&as_set(lits))) {
            Some(lits) => Err(Error::rejected(format!("{} of the next part is not live at its end", show(lits)))),
            None => Ok(()),
        }
    }
}
