//! One solver of the portfolio. It logs its partial proof, and stops only to import clauses.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use super::diversification::Diversification;
use super::engine::{Derived, Engine, Observer, Verdict};
use super::mailbox::{Effort, SolverMailbox};
use super::settings::{Deadline, Settings};
use super::sharing::LONGEST_SHARED;
use crate::clause::{ClauseId, Clauses};
use crate::cluster::Cluster;
use crate::error::Result;
use crate::formats::writer::Encoding;
use crate::parallel::Cancel;
use crate::storage::Output;

/// However short the intervals, the search gets this far in each.
const MIN_CONFLICTS: u64 = 50;

/// While the formula is added, the end of the search is looked for after this many clauses.
const CLAUSES_AT_ONCE: u64 = 1 << 14;

pub(super) struct SolverThread<'a> {
    pub cluster: &'a Cluster,
    pub settings: &'a Settings<'a>,
    pub formula: &'a Clauses,
    pub solver_index: u64,
    pub solver_count: u64,
    pub mailbox: Arc<SolverMailbox>,
    /// Set by the leader when the search has ended.
    pub is_over: &'a AtomicBool,
}

impl SolverThread<'_> {
    /// Searches until the answer is known or the leader ends the search, and returns the partial proof.
    pub fn run(&self) -> Result<Output> {
        let diversification = Diversification::new(self.settings, self.solver_index, self.formula.len());
        let proof = PartialProof::new(self)?;
        // A solver's IDs, aligned or not, all leave the same remainder.
        let own_residue = proof.last_id.get() % self.solver_count;
        let must_end = || self.is_over.load(Relaxed) || self.cluster.check_cancelled().is_err();
        let mut engine = Engine::new(proof, &diversification.options, |proof| proof.wants_imports || must_end())?;
        engine.report_conflicts();
        if self.solver_count > 1 {
            engine.track_eliminations();
        }
        for (id, lits) in ClauseId::all().zip(self.formula.iter()) {
            engine.add(id, lits)?;
            if id.get() % CLAUSES_AT_ONCE == 0 && must_end() {
                break;
            }
        }
        let start = Instant::now();
        while !must_end() {
            let interval = diversification.interval(start.elapsed());
            engine.observer().start_interval(Deadline::after(Some(interval)));
            let verdict = engine.solve()?;
            if !matches!(verdict, Verdict::Stopped) {
                self.mailbox.lock().verdict = Some(verdict);
                self.cluster.announce_answer();
                break;
            }
            let exchanges = std::mem::take(&mut self.mailbox.lock().imports);
            for clause in exchanges.iter().flat_map(|clauses| clauses.iter()) {
                let is_own = clause.id.get() % self.solver_count == own_residue;
                if !is_own && !must_end() && engine.can_use(&clause.lits) {
                    engine.add(clause.id, &clause.lits)?;
                }
            }
        }
        Ok(engine.observer().output.take().expect("the proof is still open"))
    }
}

/// Logs a solver's lemmas, offers the short ones for sharing, and says when to stop for imports.
struct PartialProof {
    /// `None` once the search has ended.
    output: Option<Output>,
    bytes: Vec<u8>,
    last_id: ClauseId,
    /// The distance between IDs, which is the number of solvers.
    stride: u64,
    mailbox: Arc<SolverMailbox>,
    effort: Effort,
    /// The interval ends at the first conflict past this count and this time.
    interval_end_conflicts: u64,
    interval_end_time: Deadline,
    wants_imports: bool,
}

impl PartialProof {
    fn new(solver: &SolverThread) -> Result<Self> {
        let last_id = solver.mailbox.lock().last_id;
        Ok(Self {
            output: Some(Output::create(
                &solver.settings.partials.join(format!("proof.{}.lrat", solver.solver_index)),
            )?),
            bytes: Vec::new(),
            last_id,
            stride: solver.solver_count,
            mailbox: Arc::clone(&solver.mailbox),
            effort: Effort::default(),
            interval_end_conflicts: 0,
            interval_end_time: Deadline::after(None),
            wants_imports: false,
        })
    }

    fn start_interval(&mut self, end: Deadline) {
        self.interval_end_conflicts = self.effort.conflicts + MIN_CONFLICTS;
        self.interval_end_time = end;
        self.wants_imports = false;
    }
}

impl Observer for PartialProof {
    fn derived(&mut self, lemma: Derived) -> Result<ClauseId> {
        self.last_id = self.last_id + self.stride;
        self.bytes.clear();
        Encoding::Binary.lrat_addition(&mut self.bytes, self.last_id, lemma.lits, lemma.hints);
        self.output.as_mut().expect("no lemma follows the search").write(&self.bytes)?;
        self.effort.bytes_logged += self.bytes.len() as u64;
        let mut shared = self.mailbox.lock();
        shared.last_id = self.last_id;
        shared.effort = self.effort;
        // Longer irredundant clauses only restate what the others have too.
        let longest_shared = if lemma.is_redundant { LONGEST_SHARED } else { 1 };
        if lemma.lits.is_empty() {
            shared.verdict = Some(Verdict::Unsatisfiable);
        } else if self.stride > 1 && lemma.lits.len() <= longest_shared {
            shared.exports.insert(self.last_id, lemma.lits.to_vec());
        }
        Ok(self.last_id)
    }

    fn deleted(&mut self, id: ClauseId) {
        if self.stride > 1 {
            self.mailbox.lock().exports.remove(&id);
        }
    }

    /// A stop right after a conflict cuts no round of preprocessing or inprocessing short.
    fn conflict(&mut self) {
        self.effort.conflicts += 1;
        let has_interval_ended =
            self.effort.conflicts >= self.interval_end_conflicts && self.interval_end_time.has_passed();
        self.wants_imports = has_interval_ended && !self.mailbox.lock().imports.is_empty();
    }
}
