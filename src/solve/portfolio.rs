//! Leads a rank's solvers from epoch to epoch, and writes the tables that Mallob would.
//!
//! No solver stops for an epoch's end. The leader notes each solver's last ID and takes its exports,
//! and whatever the solver derives from then on belongs to the next epoch. The ranks unite their best
//! clauses and their largest aligned ID. The next epoch starts there, and each solver gets the offset
//! that takes its IDs past that start. Only then are the clauses handed out, so a clause is never
//! imported in the epoch that derived it.

use std::fmt::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use indicatif::HumanBytes;
use serde::{Deserialize, Serialize};

use super::engine::Verdict;
use super::mailbox::{Effort, SolverMailbox};
use super::release::release_solver_memory;
use super::settings::Settings;
use super::sharing::{SharedClause, Sharing};
use super::solver_thread::SolverThread;
use super::stored::store;
use crate::clause::{ClauseId, Cnf};
use crate::cluster::Cluster;
use crate::error::Result;
use crate::parallel;
use crate::report::{Progress, brief};
use crate::storage::Output;

/// Shorter epochs would only take the solvers' cores, and fill the tables.
const SHORTEST_EPOCH: Duration = Duration::from_millis(1);

/// What the ranks unite after an epoch.
#[derive(Default, Serialize, Deserialize)]
struct Exchange {
    clauses: Vec<SharedClause>,
    /// The largest aligned ID so far.
    largest_id: u64,
    effort: Effort,
    /// The first solver with an answer.
    winner: Option<(u64, Verdict)>,
    /// Whether the time is up on any rank.
    is_late: bool,
}

impl Exchange {
    fn plus(mut self, other: Self, sharing: &Sharing) -> Self {
        self.clauses.extend(other.clauses);
        Self {
            clauses: sharing.select(self.clauses),
            largest_id: self.largest_id.max(other.largest_id),
            effort: self.effort + other.effort,
            winner: self.winner.into_iter().chain(other.winner).min_by_key(|(solver, _)| *solver),
            is_late: self.is_late | other.is_late,
        }
    }

    fn ends_search(&self) -> bool {
        self.winner.is_some() || self.is_late
    }
}

/// The leader's view of a solver.
struct SolverHandle {
    solver_index: u64,
    mailbox: Arc<SolverMailbox>,
    /// The solver's last ID before this epoch, unaligned.
    local_start: u64,
    /// What aligns the solver's IDs of this epoch.
    offset: u64,
}

impl SolverHandle {
    fn new(solver_index: u64, input_count: u64) -> Self {
        let mailbox = Arc::new(SolverMailbox::default());
        mailbox.lock().last_id = ClauseId::new(input_count + solver_index);
        Self { solver_index, mailbox, local_start: 0, offset: 0 }
    }

    /// Ends the solver's epoch, and returns what it contributes to the exchange.
    fn end_epoch(&mut self) -> Exchange {
        let mut shared = self.mailbox.lock();
        let last_id = shared.last_id;
        let effort = shared.effort;
        let verdict = shared.verdict.take();
        let exports = std::mem::take(&mut shared.exports);
        drop(shared);
        self.local_start = last_id.get();
        Exchange {
            clauses: exports.into_iter().map(|(id, lits)| SharedClause::new(id + self.offset, lits)).collect(),
            largest_id: (last_id + self.offset).get(),
            effort,
            winner: verdict.map(|verdict| (self.solver_index, verdict)),
            is_late: false,
        }
    }
}

/// Runs the portfolio on all ranks, and leaves its run in the folder that `settings` names.
///
/// Collective.
pub(crate) fn run(cluster: &Cluster, settings: &Settings, cnf: &Cnf) -> Result<Verdict> {
    // Mallob's numbering has the same number of solvers in every process.
    let solvers_in_a_rank = cluster.all_reduce(settings.solvers.max(1) as u64, u64::min)?;
    let solver_count = solvers_in_a_rank * cluster.size() as u64;
    let first_solver = solvers_in_a_rank * cluster.rank() as u64;
    let input_count = cnf.clauses.len() as u64;
    let own_solvers = first_solver..first_solver + solvers_in_a_rank;
    let mut leader = Leader {
        cluster,
        settings,
        solvers: own_solvers.map(|solver_index| SolverHandle::new(solver_index, input_count)).collect(),
        input_count,
        solver_count,
        sharing: Sharing::new(solver_count),
        epoch: 0,
        epoch_start: 0,
        shared_count: 0,
    };
    let is_over = AtomicBool::new(false);
    let (files, verdict) = thread::scope(|scope| -> Result<_> {
        let mut threads = Vec::new();
        for handle in &leader.solvers {
            let solver = SolverThread {
                cluster,
                settings,
                formula: &cnf.clauses,
                solver_index: handle.solver_index,
                solver_count,
                mailbox: Arc::clone(&handle.mailbox),
                is_over: &is_over,
            };
            threads.push(parallel::spawn(cluster, scope, move || solver.run()));
        }
        let led = parallel::guard(cluster, || leader.lead());
        is_over.store(true, Relaxed);
        let proofs: Vec<Result<Output>> = threads.into_iter().map(|thread| thread.join()).collect();
        let (mut files, verdict) = led?;
        for proof in proofs {
            files.push(proof?);
        }
        Ok((files, verdict))
    })?;
    drop(leader);
    release_solver_memory();
    store(cluster, settings.partials, files, matches!(verdict, Verdict::Unsatisfiable))?;
    Ok(verdict)
}

/// The thread that exchanges clauses for the solvers of one rank.
struct Leader<'a> {
    cluster: &'a Cluster,
    settings: &'a Settings<'a>,
    solvers: Vec<SolverHandle>,
    input_count: u64,
    /// The solvers of all ranks together.
    solver_count: u64,
    sharing: Sharing,
    epoch: u64,
    /// The aligned IDs of this epoch lie above this one.
    epoch_start: u64,
    /// The clauses of all exchanges so far.
    shared_count: u64,
}

impl Leader<'_> {
    /// Returns the rank's files other than the partial proofs.
    ///
    /// Collective.
    fn lead(&mut self) -> Result<(Vec<Output>, Verdict)> {
        let mut table = self.create(&format!("clauseepochs.{}", self.cluster.rank()))?;
        table.write(format!("{}\n", self.input_count).as_bytes())?;
        let progress = Progress::with_status(self.cluster, "solving");
        let began = Instant::now();
        let Exchange { winner, effort, .. } = loop {
            table.write(self.table_row().as_bytes())?;
            let exchange = self.await_end_of_epoch(began, &progress)?;
            if exchange.ends_search() {
                break exchange;
            }
            self.start_next_epoch(exchange);
        };
        drop(progress);

        let mut files = vec![table];
        if self.cluster.is_root() {
            tracing::info!(
                "solvers: {}, epochs: {}, {:.1} s, {}",
                self.solver_count,
                self.epoch + 1,
                began.elapsed().as_secs_f64(),
                describe(effort, self.shared_count)
            );
        }
        let Some((solver_index, verdict)) = winner else { return Ok((files, Verdict::Stopped)) };
        if self.cluster.is_root() {
            tracing::debug!("solver {solver_index} found the answer");
            if matches!(verdict, Verdict::Unsatisfiable) {
                files.push(self.note("winning-id.txt", solver_index)?);
                files.push(self.note("final-epoch.txt", self.epoch)?);
                files.push(self.note("global-start-of-success-epoch.txt", self.epoch_start)?);
            }
        }
        Ok((files, verdict))
    }

    /// This epoch's line in the rank's table.
    fn table_row(&self) -> String {
        let mut row = format!("{} {}", self.epoch, self.epoch_start);
        for solver in &self.solvers {
            let _ = write!(row, " {} {}", solver.local_start, solver.offset);
        }
        row + "\n"
    }

    /// Returns what all ranks have at the epoch's end. An epoch goes on while there is nothing to share, as
    /// with a lone solver.
    ///
    /// Collective.
    fn await_end_of_epoch(&mut self, began: Instant, progress: &Progress) -> Result<Exchange> {
        let deadline = self.settings.deadline;
        loop {
            let pause = self.settings.share_every.max(SHORTEST_EPOCH).min(deadline.time_left());
            self.cluster.await_answer(pause)?;
            self.sharing.set_volume(pause, began.elapsed());
            let mut own = Exchange { is_late: deadline.has_passed(), ..Exchange::default() };
            for solver in &mut self.solvers {
                own = own.plus(solver.end_epoch(), &self.sharing);
            }
            let all = self.cluster.all_reduce(own, |one, other| one.plus(other, &self.sharing))?;
            progress.set_status(describe(all.effort, self.shared_count));
            if !all.clauses.is_empty() || all.ends_search() {
                return Ok(all);
            }
        }
    }

    /// Moves each solver's IDs past those of the `exchange`, and only then hands out its clauses.
    fn start_next_epoch(&mut self, exchange: Exchange) {
        self.sharing.remember(&exchange.clauses);
        self.shared_count += exchange.clauses.len() as u64;
        self.epoch += 1;
        self.epoch_start =
            self.input_count + (exchange.largest_id - self.input_count).next_multiple_of(self.solver_count);
        let imports = Arc::new(exchange.clauses);
        for solver in &mut self.solvers {
            solver.offset = (self.epoch_start + 1 - solver.local_start).next_multiple_of(self.solver_count);
            solver.mailbox.lock().imports.push(Arc::clone(&imports));
        }
    }

    fn create(&self, name: &str) -> Result<Output> {
        Output::create(&self.settings.partials.join(name))
    }

    /// A file that holds one number.
    fn note(&self, name: &str, number: u64) -> Result<Output> {
        let mut file = self.create(name)?;
        file.write(number.to_string().as_bytes())?;
        Ok(file)
    }
}

fn describe(effort: Effort, shared_count: u64) -> String {
    format!(
        "{} conflicts, {} clauses shared, {} logged",
        brief(effort.conflicts),
        brief(shared_count),
        HumanBytes(effort.bytes_logged)
    )
}
