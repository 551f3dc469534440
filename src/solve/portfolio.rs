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
use super::mailbox::{Desk, Effort};
use super::release::release_solver_memory;
use super::settings::Settings;
use super::sharing::{Shared, Sharing};
use super::solver_thread::Member;
use super::stored::store;
use crate::clause::{ClauseId, Cnf};
use crate::cluster::Cluster;
use crate::error::{Error, Result};
use crate::parallel;
use crate::report::{Progress, brief};
use crate::storage::Output;

/// Shorter epochs would only take the solvers' cores, and fill the tables.
const SHORTEST_EPOCH: Duration = Duration::from_millis(1);

/// What the ranks unite after an epoch.
#[derive(Default, Serialize, Deserialize)]
struct Exchange {
    clauses: Vec<Shared>,
    largest_id: u64,
    effort: Effort,
    /// The first solver with an answer.
    winner: Option<(u64, Verdict)>,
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
}

/// The leader's view of a solver.
struct Link {
    index: u64,
    desk: Arc<Desk>,
    /// This epoch's entries in the table.
    local_start: u64,
    offset: u64,
}

impl Link {
    fn new(index: u64, input_count: u64) -> Self {
        let desk = Arc::new(Desk::default());
        desk.open().last_id = ClauseId::new(input_count + index);
        Self { index, desk, local_start: 0, offset: 0 }
    }

    /// Ends the solver's epoch, and returns what it contributes to the exchange.
    fn end_epoch(&mut self) -> Exchange {
        let mut papers = self.desk.open();
        let (last_id, effort, verdict) = (papers.last_id, papers.effort, papers.verdict.take());
        let exports = std::mem::take(&mut papers.exports);
        drop(papers);
        self.local_start = last_id.get();
        Exchange {
            clauses: exports.into_iter().map(|(id, lits)| Shared::new(id + self.offset, lits)).collect(),
            largest_id: (last_id + self.offset).get(),
            effort,
            winner: verdict.map(|verdict| (self.index, verdict)),
            is_late: false,
        }
    }
}

pub(crate) fn run(cluster: &Cluster, settings: &Settings, cnf: &Cnf) -> Result<Verdict> {
    // Mallob's numbering has the same number of solvers in every process.
    let each = cluster.all_reduce(settings.solvers.max(1) as u64, u64::min)?;
    let (first, solvers) = (each * cluster.rank() as u64, each * cluster.size() as u64);
    let (input_count, is_over) = (cnf.clauses.len() as u64, AtomicBool::new(false));
    let links: Vec<_> = (first..first + each).map(|index| Link::new(index, input_count)).collect();
    let (files, verdict) = thread::scope(|scope| {
        let start = |link: &Link| {
            let (index, desk) = (link.index, Arc::clone(&link.desk));
            let member = Member { cluster, settings, formula: &cnf.clauses, index, solvers, desk, is_over: &is_over };
            parallel::spawn(cluster, scope, move || member.run())
        };
        let threads: Vec<_> = links.iter().map(start).collect();
        let led = parallel::guard(cluster, || lead(cluster, settings, links, input_count, solvers));
        is_over.store(true, Relaxed);
        let proofs: Vec<_> = threads.into_iter().map(|thread| thread.join()).collect();
        let (mut files, verdict) = led?;
        for proof in proofs {
            files.extend(proof?);
        }
        Ok::<_, Error>((files, verdict))
    })?;
    release_solver_memory();
    store(cluster, settings.partials, files, matches!(verdict, Verdict::Unsatisfiable))?;
    Ok(verdict)
}

/// Returns the rank's files other than the partial proofs.
fn lead(
    cluster: &Cluster,
    settings: &Settings,
    mut links: Vec<Link>,
    input_count: u64,
    solvers: u64,
) -> Result<(Vec<Output>, Verdict)> {
    let create = |name: &str| Output::create(&settings.partials.join(name));
    let mut table = create(&format!("clauseepochs.{}", cluster.rank()))?;
    table.write(format!("{input_count}\n").as_bytes())?;
    let mut sharing = Sharing::new(solvers);
    let (progress, began) = (Progress::with_status(cluster, "solving"), Instant::now());
    let (mut epoch, mut start, mut shared) = (0, 0, 0);
    let (winner, effort) = loop {
        let mut row = format!("{epoch} {start}");
        for link in &links {
            let _ = write!(row, " {} {}", link.local_start, link.offset);
        }
        table.write((row + "\n").as_bytes())?;
        let all = loop {
            let pause = settings.share_every.max(SHORTEST_EPOCH).min(settings.deadline.time_left());
            cluster.await_answer(pause)?;
            sharing.set_volume(pause, began.elapsed());
            let own = Exchange { is_late: settings.deadline.has_passed(), ..Exchange::default() };
            let own = links.iter_mut().fold(own, |own, link| own.plus(link.end_epoch(), &sharing));
            let all = cluster.all_reduce(own, |one, other| one.plus(other, &sharing))?;
            progress.set_status(describe(all.effort, shared));
            // An epoch goes on while there is nothing to share, as with a lone solver.
            if !all.clauses.is_empty() || all.winner.is_some() || all.is_late {
                break all;
            }
        };
        if all.winner.is_some() || all.is_late {
            break (all.winner, all.effort);
        }
        sharing.remember(&all.clauses);
        shared += all.clauses.len() as u64;
        (epoch, start) = (epoch + 1, input_count + (all.largest_id - input_count).next_multiple_of(solvers));
        let imports = Arc::new(all.clauses);
        for link in &mut links {
            link.offset = (start + 1 - link.local_start).next_multiple_of(solvers);
            link.desk.open().imports.push(Arc::clone(&imports));
        }
    };
    drop(progress);
    let mut files = vec![table];
    if cluster.is_root() {
        tracing::info!(
            "solvers: {solvers}, epochs: {}, {:.1} s, {}",
            epoch + 1,
            began.elapsed().as_secs_f64(),
            describe(effort, shared)
        );
        winner.iter().for_each(|(solver, _)| tracing::debug!("solver {solver} found the answer"));
        if let Some((solver, Verdict::Unsatisfiable)) = winner {
            for (name, number) in
                [("winning-id.txt", solver), ("final-epoch.txt", epoch), ("global-start-of-success-epoch.txt", start)]
            {
                let mut file = create(name)?;
                file.write(number.to_string().as_bytes())?;
                files.push(file);
            }
        }
    }
    Ok((files, winner.map_or(Verdict::Stopped, |(_, verdict)| verdict)))
}

fn describe(effort: Effort, shared: u64) -> String {
    let (conflicts, shared, bytes) = (brief(effort.conflicts), brief(shared), HumanBytes(effort.bytes_logged));
    format!("{conflicts} conflicts, {shared} clauses shared, {bytes} logged")
}
