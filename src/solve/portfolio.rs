//! Leads a rank's solvers from epoch to epoch, and writes the tables that Mallob would.
//!
//! When an epoch's slice is over, the ranks unite their best clauses and their largest aligned ID.
//! The next epoch starts there, and each solver gets the offset that takes its IDs past that start.

use std::fmt::Write;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;

use serde::{Deserialize, Serialize};

use super::engine::Verdict;
use super::member::{Member, Order, Report};
use super::settings::Settings;
use super::sharing::{Shared, Sharing};
use crate::clause::Cnf;
use crate::cluster::Cluster;
use crate::error::{Error, Result};
use crate::report::{Progress, Unit};
use crate::storage::Output;

/// What the ranks unite after an epoch.
#[derive(Default, Serialize, Deserialize)]
struct Exchange {
    clauses: Vec<Shared>,
    largest_id: u64,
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
            winner: self.winner.into_iter().chain(other.winner).min_by_key(|(solver, _)| *solver),
            is_late: self.is_late | other.is_late,
        }
    }
}

/// The leader's end of a solver.
struct Link {
    index: u64,
    orders: Sender<Order>,
    reports: Receiver<Report>,
    /// This epoch's entries in the table.
    local_start: u64,
    offset: u64,
}

pub(crate) fn run(cluster: &Cluster, settings: &Settings, cnf: &Cnf) -> Result<Verdict> {
    // Mallob's numbering has the same number of solvers in every process.
    let each = cluster.all_reduce(settings.solvers.max(1) as u64, u64::min)?;
    let (first, solvers) = (each * cluster.rank() as u64, each * cluster.size() as u64);
    let (files, verdict) = thread::scope(|scope| {
        let start = |index| {
            let ((orders, ordered), (reporter, reports)) = (mpsc::channel(), mpsc::channel());
            let member = Member { cluster, settings, formula: &cnf.clauses, index, solvers };
            (
                cluster.spawn(scope, move || member.run(ordered, reporter)),
                Link { index, orders, reports, local_start: 0, offset: 0 },
            )
        };
        let (threads, links): (Vec<_>, Vec<_>) = (first..first + each).map(start).unzip();
        let led = cluster.guard(|| lead(cluster, settings, links, cnf.clauses.len() as u64, solvers));
        let proofs: Vec<_> = threads.into_iter().map(|thread| thread.join()).collect();
        let (mut files, verdict) = led?;
        for proof in proofs {
            files.extend(proof?);
        }
        Ok::<_, Error>((files, verdict))
    })?;
    Output::commit_all(files)?;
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
    let mut sharing = Sharing::new(settings.share_every, solvers);
    let progress = Progress::new(cluster, "solving", 0, Unit::Count("epochs"));
    let (mut epoch, mut start, mut imports, mut shared) = (0, 0, Arc::new(Vec::new()), 0);
    let winner = loop {
        let mut row = format!("{epoch} {start}");
        for link in &links {
            let _ = write!(row, " {} {}", link.local_start, link.offset);
            // A solver that has failed gives no report either, which is noticed below.
            let _ = link.orders.send(Order { imports: Arc::clone(&imports), offset: link.offset });
        }
        table.write((row + "\n").as_bytes())?;
        let mut own = Exchange::default();
        for link in &mut links {
            let Report { exports, last_id, verdict } = link.reports.recv().map_err(|_| Error::halted())?;
            link.local_start = last_id.get();
            let winner = (!matches!(verdict, Verdict::Stopped)).then_some((link.index, verdict));
            own = own.plus(
                Exchange {
                    clauses: exports,
                    largest_id: (last_id + link.offset).get(),
                    winner,
                    is_late: settings.deadline.has_passed(),
                },
                &sharing,
            );
        }
        let all = cluster.all_reduce(own, |one, other| one.plus(other, &sharing))?;
        if all.winner.is_some() || all.is_late {
            break all.winner;
        }
        sharing.remember(&all.clauses);
        shared += all.clauses.len();
        (epoch, start, imports) =
            (epoch + 1, input_count + (all.largest_id - input_count).next_multiple_of(solvers), Arc::new(all.clauses));
        links.iter_mut().for_each(|link| link.offset = (start + 1 - link.local_start).next_multiple_of(solvers));
        progress.add(1);
    };
    let mut files = vec![table];
    if cluster.is_root() {
        tracing::info!("solvers: {solvers}, epochs: {}, clauses shared: {shared}", epoch + 1);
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
