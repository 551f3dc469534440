//! The processes that work together, and the jobs that they run.

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread::JoinHandle;

use rustix::time::ClockId;

use super::canceller::{Cancellation, Canceller};
use super::launch::Launch;
use super::mailbox::{Channel, Mailbox, ROOT};
#[cfg(feature = "mpi")]
use super::mpi_thread;
use super::{node, wire};
use crate::error::{Error, Result};
use crate::options::{ProgressReport, Resources};
use crate::parallel::{self, Cancel, lock};
use crate::storage::Scratch;

/// Whether to use MPI.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mpi {
    /// Where a launcher started several processes.
    Auto,
    /// Always.
    On,
    /// Never.
    Off,
}

/// The processes that work together. Each must make the same calls with it, in the same order.
///
/// Calls from several threads wait for one another. For calls that run side by side, give each thread a
/// [`Cluster::alone`].
///
/// Dropping it finalises MPI, which a process can initialise only once.
pub struct Cluster {
    pub(super) mailbox: Arc<Mailbox>,
    /// This rank's share of its node's cores.
    cores: usize,
    mpi_thread: Option<JoinHandle<()>>,
    on_progress: Option<ProgressCallback>,
    cancellation: Arc<Mutex<Cancellation>>,
    /// The mailbox has one record of failure, so the library's calls take turns.
    call: Mutex<()>,
}

/// One call of the library has the cluster to itself for as long as this lives.
#[must_use = "the call must keep it until it returns"]
pub(crate) struct Reservation<'a> {
    _turn: MutexGuard<'a, ()>,
}

type ProgressCallback = Arc<dyn Fn(&ProgressReport) + Send + Sync>;

pub(crate) struct Usage {
    pub bytes_sent: u64,
    pub processor_seconds: f64,
}

impl Cluster {
    /// This process alone, without MPI.
    pub fn alone() -> Self {
        Self::new(Arc::new(Mailbox::new(ROOT, 1)), None)
    }

    fn new(mailbox: Arc<Mailbox>, mpi_thread: Option<JoinHandle<()>>) -> Self {
        Self {
            mailbox,
            cores: node::usable_cores(),
            mpi_thread,
            on_progress: None,
            cancellation: Arc::default(),
            call: Mutex::default(),
        }
    }

    /// Joins the ranks that `mpirun` or `srun` started.
    ///
    /// Collective.
    pub fn join(mpi: Mpi) -> std::result::Result<Self, Error> {
        let launch = Launch::of_this_process();
        // Without MPI, a first process that knows of no others is best taken to be alone.
        let is_alone = launch == Launch::Alone || cfg!(not(feature = "mpi")) && launch.fewest_processes() == 1;
        if mpi == Mpi::Off || mpi == Mpi::Auto && is_alone {
            return Ok(Self::alone());
        }
        // Open MPI would end the process with exit code 1, which means "no proof".
        #[cfg(feature = "mpi")]
        if let (Mpi::Auto, Launch::TaskWithoutPmi { processes }) = (mpi, launch)
            && mpi_thread::library().starts_with("Open MPI")
        {
            return Err(Error::system(format!(
                "this process is in a SLURM step of {processes} tasks that offers Open MPI no PMI. Give srun \
                 --mpi=pmix or --mpi=pmi2, or run it alone with `Mpi::Off`. `Mpi::On` tries MPI all the same"
            )));
        }
        let mut cluster = Self::connect(launch.fewest_processes())?;
        let own_cores = node::core_set();
        let all_cores = cluster.collective(|| cluster.all_gather(own_cores.clone()))?;
        let competing_ranks = all_cores.iter().filter(|cores| **cores == own_cores).count();
        cluster.cores = (cluster.cores / competing_ranks).max(1);
        Ok(cluster)
    }

    /// Collective.
    #[cfg(feature = "mpi")]
    fn connect(launched: usize) -> Result<Self> {
        let (mailbox, mpi_thread) = mpi_thread::start()?;
        let cluster = Self::new(mailbox, Some(mpi_thread));
        if cluster.size() == 1 && launched > 1 {
            return Err(Error::system(format!(
                "the launcher started at least {launched} processes, but MPI finds this one alone: the launcher does not match \
                 the MPI of this build ({}). Use that MPI's mpirun, give srun the right --mpi, or build again. \
                 `Mpi::Off` runs each process alone",
                mpi_thread::library()
            )));
        }
        Ok(cluster)
    }

    #[cfg(not(feature = "mpi"))]
    fn connect(launched: usize) -> Result<Self> {
        Err(Error::malformed(format!(
            "this build has no MPI (processes launched: {launched}): build with the `mpi` feature, \
             or run it alone with `Mpi::Off`"
        )))
    }

    /// This process's number, from 0. Rank 0 writes the outputs.
    pub fn rank(&self) -> usize {
        self.mailbox.rank
    }

    /// The number of ranks.
    pub fn size(&self) -> usize {
        self.mailbox.size
    }

    /// Has rank 0 tell `callback` of each long task, from another thread: ten times a second, and once at its end.
    pub fn on_progress(&mut self, callback: impl Fn(&ProgressReport) + Send + Sync + 'static) {
        self.on_progress = Some(Arc::new(callback));
    }

    /// A handle with which any thread can cancel this cluster's work.
    pub fn canceller(&self) -> Canceller {
        Canceller { mailbox: Arc::clone(&self.mailbox), state: Arc::clone(&self.cancellation) }
    }

    /// Waits until no other call of the library uses this cluster.
    pub(crate) fn reserve(&self) -> Reservation<'_> {
        Reservation { _turn: lock(&self.call) }
    }

    pub(crate) fn progress_callback(&self) -> Option<ProgressCallback> {
        self.on_progress.clone().filter(|_| self.is_root())
    }

    pub(crate) fn is_root(&self) -> bool {
        self.rank() == ROOT
    }

    pub(crate) fn threads(&self, resources: &Resources) -> usize {
        resources.threads.unwrap_or(self.cores).max(1)
    }

    /// The threads of the root while the other ranks wait, and so leave their cores to it.
    pub(crate) fn threads_alone(&self, resources: &Resources) -> usize {
        resources.threads.unwrap_or_else(node::usable_cores).max(1)
    }

    /// This rank's share of the memory that the job has on its node.
    ///
    /// Collective.
    pub(crate) fn memory_share(&self) -> Result<u64> {
        let host = node::host();
        let neighbours = self.all_gather(host.clone())?.iter().filter(|other| **other == host).count();
        Ok(node::usable_memory() / neighbours as u64)
    }

    /// What this rank has used so far. Its processor time leaves out the polling for messages.
    pub(crate) fn usage(&self) -> Usage {
        let state = self.mailbox.state();
        let time = node::processor_time(ClockId::ProcessCPUTime).saturating_sub(state.polling_time);
        Usage { bytes_sent: state.bytes_sent, processor_seconds: time.as_secs_f64() }
    }

    pub(crate) fn receive_from_any(&self, channel: Channel) -> Result<(usize, Vec<u8>)> {
        self.mailbox.receive(0..=self.size(), channel)
    }

    pub(crate) fn scratch(&self, resources: &Resources, output: Option<&Path>) -> Scratch {
        Scratch::new(resources.scratch.as_deref(), output.filter(|_| self.is_root()))
    }

    /// Runs `job` on every rank. If it fails on one, all return that error.
    ///
    /// Collective.
    pub(crate) fn collective<T>(&self, job: impl FnOnce() -> Result<T>) -> Result<T> {
        let result = parallel::guard(self, || {
            lock(&self.cancellation).start_job()?;
            job()
        });
        lock(&self.cancellation).end_job();
        self.mailbox.settle()?;
        result
    }

    /// Runs `job` on the root alone, and gives every rank its result.
    ///
    /// Collective.
    pub(crate) fn on_root<T: wire::Message>(&self, job: impl FnOnce() -> Result<T>) -> Result<T> {
        let result = if self.is_root() { Some(job()?) } else { None };
        self.broadcast(result)
    }

    /// Sends without waiting, so callers bound what they have under way.
    pub(crate) fn send(&self, to: usize, channel: Channel, bytes: Vec<u8>) {
        self.mailbox.send(to, channel, bytes);
    }

    pub(crate) fn receive(&self, from: usize, channel: Channel) -> Result<Vec<u8>> {
        Ok(self.mailbox.receive(from..=from, channel)?.1)
    }

    /// Tells every rank that the answer is known.
    #[cfg(feature = "solver")]
    pub(crate) fn announce_answer(&self) {
        for rank in 0..self.size() {
            self.send(rank, Channel::Answered, Vec::new());
        }
    }

    /// Returns once a rank has announced the answer, or else after `pause`.
    #[cfg(feature = "solver")]
    pub(crate) fn await_answer(&self, pause: std::time::Duration) -> Result<()> {
        self.mailbox.await_mail(Channel::Answered, pause);
        self.check_cancelled()
    }

    /// Whether a rank has announced the answer, or failed.
    #[cfg(feature = "solver")]
    pub(crate) fn should_stop(&self) -> bool {
        self.check_cancelled().is_err() || self.mailbox.has_mail(Channel::Answered)
    }
}

/// A failure on any thread cancels the job on all ranks.
impl Cancel for Cluster {
    #[inline]
    fn check_cancelled(&self) -> Result<()> {
        self.mailbox.check_cancelled()
    }

    fn cancel(&self, error: &Error) {
        self.mailbox.fail(error);
    }

    fn internal_error(&self) -> Error {
        Error::system(format!("internal error on rank {}: please report it", self.rank()))
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        if let Some(mpi_thread) = self.mpi_thread.take() {
            self.mailbox.close();
            // The MPI thread ends the whole job if it panics, so there is nothing to pass on.
            let _ = mpi_thread.join();
        }
    }
}
