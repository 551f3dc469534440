//! Leads the ranks through a job of a campaign.
//!
//! Each round starts from a fresh look at the folder, which other jobs may change at any time. So the pieces of a cube
//! that one round has split are solved in the next.

use std::sync::Mutex;

use super::attempt::{Attempt, Worker};
use super::claim::claim_folder;
use super::clock::Clock;
use super::conclusion::conclude;
use super::coverage::Coverage;
use super::job_log::JobLog;
use super::plan::Plan;
use super::proof_handler::ProofHandler;
use super::recheck::recheck;
use super::round::{CubeTask, Round, Scope};
use crate::cluster::Role;
use crate::cubes::folder::journal::has_receipts;
use crate::cubes::folder::{Detail, Folder, Journal, Known, SampleRecord};
use crate::cubes::history::Trust;
use crate::cubes::states::{CubeRecord, CubeState, CubeStates};
use crate::error::Result;
use crate::parallel::lock;
use crate::report::{CampaignCounts, Progress, SampleCounts, Unit};
use crate::solve::{Verdict, release_solver_memory};

/// The folder as the job has left it.
pub(crate) struct Campaign {
    folder: Folder,
    states: CubeStates,
    sample: Option<SampleCounts>,
}

/// Every rank gets the verdict on the formula.
///
/// Collective.
pub(crate) fn conquer(plan: &Plan) -> Result<(Verdict, Role<Campaign>)> {
    Clock::during(|clock| run_rounds(plan, clock))
}

/// Collective.
fn run_rounds(plan: &Plan, clock: &Clock) -> Result<(Verdict, Role<Campaign>)> {
    let cluster = plan.cluster;
    let (layout, formula_sha256) = claim_folder(plan)?;
    let handler = &ProofHandler::new(plan, layout);
    let trust = Trust { formula_sha256: &formula_sha256, needs_outside_checker: plan.checker.is_some() };
    let journal = &Journal::new(plan.folder);
    let log = cluster.role(|| Ok(Mutex::new(JobLog::new(plan, journal, &formula_sha256))))?;
    let log = log.as_ref();
    let mut known_coverage = None;
    loop {
        let known = Known::Listed(plan.cubes.clone());
        let (folder, mut states) =
            CubeStates::agree(cluster, plan.folder, known, Detail::Names, plan.discards.then_some(trust))?;
        log.map(|log| lock(log).results.correct(states.as_mut().on_root(), &folder));
        let round = cluster.on_root_with(states.as_ref(), |states| {
            let coverage = match known_coverage {
                Some(coverage) => coverage,
                None => *known_coverage.insert(announce(plan, &folder, states)?),
            };
            let mut log = lock(log.on_root());
            log.look_for_model();
            let scope = Scope {
                takes: &|name| plan.takes(name),
                is_sliced: !plan.slice.is_whole(),
                solves_cover: plan.solves_cover && coverage != Coverage::Complete,
                discards: plan.discards,
                resplit: plan.resplit,
                threads: plan.threads * cluster.size(),
                has_time: !plan.should_stop(),
            };
            Ok(if log.is_over() { Round::End } else { Round::next(&scope, &folder, states, &log.results) })
        })?;
        let worker = Worker { plan, layout, handler, folder: &folder, clock, journal };
        match round {
            Round::Split(indices, depth) => split_all(&worker, &indices, depth, log)?,
            Round::Solve(tasks) => solve_all(&worker, &tasks, log, states.as_ref())?,
            Round::Recheck(indices) => recheck(&worker, &indices, log)?,
            Round::End => {
                release_solver_memory();
                let verdict = cluster.on_root_with(states.as_ref(), |states| {
                    let coverage = known_coverage.expect("the first round has found it");
                    conclude(&worker, states, &mut lock(log.on_root()), coverage)
                })?;
                return Ok((
                    verdict,
                    states.map(|states| Campaign { folder, states, sample: lock(log.on_root()).sample }),
                ));
            }
        }
    }
}

/// Says what the job starts from, and whether the cubes leave a gap.
fn announce(plan: &Plan, folder: &Folder, states: &CubeStates) -> Result<Coverage> {
    if let Some(leftovers) = folder.leftovers(plan.folder, !plan.slice.is_whole()) {
        tracing::warn!("{leftovers}");
    }
    if let Some(flaw) = plan.slice.flaw(plan.cubes) {
        tracing::warn!("{flaw}");
    }
    if let Some(sample) = &plan.sample {
        tracing::info!(
            "the sample has {} of {} cubes, drawn with the seed {}",
            sample.size(),
            plan.cubes.len(),
            sample.seed
        );
        SampleRecord::write(plan.folder, sample.size(), sample.seed, false)?;
    }
    let total = states.of_cubes().len();
    let [proofs, receipts] = [CubeState::Proof, CubeState::Receipt].map(|state| states.count(|other| other == state));
    for (skipped, what) in [(if plan.discards { 0 } else { proofs }, "proofs"), (receipts, "receipts")] {
        if skipped > 0 {
            tracing::info!("skipping {skipped} of {total} cubes, which have {what}");
        }
    }
    let count_own = |is_counted: &dyn Fn(&CubeRecord) -> bool| {
        let is_own = |index: usize| plan.takes(&folder.name(index));
        states.records.iter().enumerate().filter(|&(index, record)| is_counted(record) && is_own(index)).count()
    };
    let to_discard = count_own(&|record| plan.discards && record.state() == CubeState::Proof);
    if to_discard > 0 {
        tracing::warn!(
            "{to_discard} cubes have proofs in the folder. Once it has solved the others, `options.discard` checks \
             these too, and removes those that `conquer` has written: only their receipts stay"
        );
    }
    let weak = count_own(&|record| record.has_weak_receipt && record.state().is_unfinished());
    if weak > 0 {
        tracing::warn!(
            "{weak} cubes are solved again: their receipts are by Proofloom's own checker, which do not count with \
             `options.checker`, and their proofs were discarded"
        );
    }
    if !plan.discards && has_receipts(plan.folder) {
        tracing::warn!(
            "the folder has receipts, which count only with `options.discard`: their cubes are solved again"
        );
    }
    Coverage::before_solving(plan, states)
}

/// Collective.
fn split_all(worker: &Worker, indices: &[usize], depth: u32, log: Role<&Mutex<JobLog>>) -> Result<()> {
    let Worker { plan, folder, .. } = *worker;
    let progress = Progress::new(plan.cluster, "splitting", indices.len() as u64, Unit::Count("cubes"));
    let mut has_new_pieces = false;
    let split = |index| worker.split(index, depth);
    plan.cluster.share_out(indices.to_vec(), plan.threads, split, |_, is_split| {
        progress.add(1);
        has_new_pieces |= is_split;
        Ok(())
    })?;
    // No rank looks at the folder while another still writes to it.
    plan.cluster.on_root_with(log, |log| {
        lock(log).results.note_splitting(folder, indices, depth, has_new_pieces);
        Ok(())
    })
}

/// Collective.
fn solve_all(worker: &Worker, tasks: &[CubeTask], log: Role<&Mutex<JobLog>>, states: Role<&CubeStates>) -> Result<()> {
    let Worker { plan, folder, .. } = *worker;
    let progress = log.map(|log| lock(log).start_round(tasks, states.on_root()));
    plan.cluster.share_out_as_admitted(
        tasks.len(),
        plan.threads,
        |number| lock(log.on_root()).admit(number, folder.name(tasks[number].index)),
        |number| worker.attempt(tasks[number].index),
        |number, attempt| lock(log.on_root()).collect(folder, number, &tasks[number], attempt),
        Attempt::release,
    )?;
    drop(progress);
    // No rank looks at the folder while another still writes to it.
    plan.cluster.on_root_with(log, |log| lock(log).end_round())
}

impl Campaign {
    pub fn counts(&self) -> CampaignCounts {
        CampaignCounts { sample: self.sample, ..self.states.counts(&self.folder) }
    }
}
