//! Progress with rate and time left, as reports for the cluster's callback.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, mpsc};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use indicatif::{HumanBytes, HumanCount, HumanDuration};

use crate::cluster::{Channel, Cluster, ROOT, wire};
use crate::error::Result;
use crate::options::ProgressReport;
use crate::parallel::{self, lock};

const BETWEEN_REPORTS: Duration = Duration::from_millis(100);

/// How often a rank tells the root of its progress.
const MAX_MESSAGES: u64 = 100;

/// A part's progress is counted in this many steps.
pub(crate) const TICKS_IN_A_PART: u64 = 1000;

#[derive(Clone, Copy)]
pub(crate) enum Unit {
    Bytes,
    /// Each part of a certified proof has [`TICKS_IN_A_PART`].
    Ticks,
    Count(&'static str),
}

impl Unit {
    fn show(self, amount: u64) -> String {
        match self {
            Self::Bytes => HumanBytes(amount).to_string(),
            Self::Ticks if amount == TICKS_IN_A_PART => "1 part".into(),
            Self::Ticks => Self::Count("parts").show(amount / TICKS_IN_A_PART),
            Self::Count(noun) => format!("{} {noun}", brief(amount)),
        }
    }
}

/// A count in at most seven columns.
pub(crate) fn brief(count: u64) -> String {
    let scales = [(1e15, 'P'), (1e12, 'T'), (1e9, 'G'), (1e6, 'M')];
    match scales.into_iter().find(|(scale, _)| count as f64 >= *scale) {
        Some((scale, letter)) => format!("{:.1}{letter}", count as f64 / scale),
        None => HumanCount(count).to_string(),
    }
}

/// Reported by the root until it is dropped.
pub(crate) struct Progress {
    reached: Arc<Reached>,
    display: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

#[derive(Default)]
struct Reached {
    done: AtomicU64,
    /// For work without a known end: what is shown in place of an amount.
    status: Mutex<Option<Box<dyn Fn() -> String + Send>>>,
}

impl Progress {
    /// A `total` of 0 is unknown.
    pub fn new(cluster: &Cluster, task: &'static str, total: u64, unit: Unit) -> Self {
        let reached = Arc::new(Reached::default());
        let gauge = Gauge { task, total, unit, reached: Arc::clone(&reached), start: Instant::now() };
        let (stop, stopped) = mpsc::channel();
        let display = cluster.progress_callback().and_then(|callback| {
            let report = move || {
                while stopped.recv_timeout(BETWEEN_REPORTS) == Err(mpsc::RecvTimeoutError::Timeout) {
                    callback(&gauge.report(false));
                }
                callback(&gauge.report(true));
            };
            Some((stop, thread::Builder::new().spawn(report).ok()?))
        });
        Self { reached, display }
    }

    /// Shows the time that has passed, and the last status.
    pub fn with_status(cluster: &Cluster, task: &'static str) -> Self {
        let progress = Self::new(cluster, task, 0, Unit::Bytes);
        progress.set_status("starting".into());
        progress
    }

    pub fn set_status(&self, status: String) {
        self.follow_status(move || status.clone());
    }

    /// Asks for the `status` whenever it is shown.
    pub fn follow_status(&self, status: impl Fn() -> String + Send + 'static) {
        *lock(&self.reached.status) = Some(Box::new(status));
    }

    /// Runs `work` on every rank, and shows the sum of what each says that it has done of its `share`.
    ///
    /// Collective.
    pub fn of_all_ranks<T>(
        cluster: &Cluster,
        task: &'static str,
        share: u64,
        unit: Unit,
        work: impl FnOnce(&(dyn Fn(u64) + Sync)) -> Result<T>,
    ) -> Result<T> {
        let progress = Self::new(cluster, task, cluster.all_reduce(share, |one, other| one + other)?, unit);
        let listen = || {
            // An empty message is a rank's last.
            for _ in 1..cluster.size() {
                while let (_, amount) = cluster.receive_from_any(Channel::Progress)?
                    && !amount.is_empty()
                {
                    progress.add(wire::decode(&amount)?);
                }
            }
            Ok(())
        };
        if cluster.is_root() {
            return thread::scope(|scope| {
                let listener = parallel::spawn(cluster, scope, listen);
                let worked = parallel::guard(cluster, || work(&|amount| progress.add(amount)));
                listener.join().and(worked)
            });
        }
        let untold = AtomicU64::new(0);
        let worked = work(&|amount| {
            if untold.fetch_add(amount, Relaxed) + amount > share / MAX_MESSAGES {
                cluster.send(ROOT, Channel::Progress, wire::encode(&untold.swap(0, Relaxed)));
            }
        })?;
        cluster.send(ROOT, Channel::Progress, Vec::new());
        Ok(worked)
    }

    /// As [`Self::of_all_ranks`], where this rank has this number of `parts` and counts in ticks.
    ///
    /// Collective.
    pub fn of_parts<T>(
        cluster: &Cluster,
        task: &'static str,
        parts: usize,
        work: impl FnOnce(&(dyn Fn(u64) + Sync)) -> Result<T>,
    ) -> Result<T> {
        Self::of_all_ranks(cluster, task, parts as u64 * TICKS_IN_A_PART, Unit::Ticks, work)
    }

    pub fn hidden() -> Self {
        Self { reached: Arc::default(), display: None }
    }

    pub fn add(&self, amount: u64) {
        self.reached.done.fetch_add(amount, Relaxed);
    }

    pub fn reach(&self, amount: u64) {
        self.reached.done.fetch_max(amount, Relaxed);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.display.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}

struct Gauge {
    task: &'static str,
    total: u64,
    unit: Unit,
    reached: Arc<Reached>,
    start: Instant,
}

impl Gauge {
    fn report(&self, is_last: bool) -> ProgressReport {
        let done = self.reached.done.load(Relaxed);
        let text = match &*lock(&self.reached.status) {
            Some(status) => format!("{} s, {}", self.start.elapsed().as_secs(), status()),
            None => describe(done, self.total, self.unit, self.start.elapsed()),
        };
        let share = (self.total > 0).then(|| (done as f64 / self.total as f64).min(1.0));
        ProgressReport { task: self.task, share, text, is_last }
    }
}

fn describe(done: u64, total: u64, unit: Unit, elapsed: Duration) -> String {
    let rate = done as f64 / elapsed.as_secs_f64();
    let speed = match unit {
        Unit::Count(_) if rate < 100.0 => format!("{rate:.1}/s"),
        Unit::Count(_) => format!("{}/s", brief(rate as u64)),
        Unit::Bytes => format!("{}/s", unit.show(rate as u64)),
        // Parts differ too much for a rate to mean anything, so a clock takes its place.
        Unit::Ticks => format!("{} s", elapsed.as_secs()),
    };
    match Duration::try_from_secs_f64(total.saturating_sub(done) as f64 / rate) {
        _ if total < done.max(1) => format!("{}, {speed}", unit.show(done)),
        Ok(left) => format!("{}% of {}, {speed}, {:#} left", done * 100 / total, unit.show(total), HumanDuration(left)),
        Err(_) if matches!(unit, Unit::Ticks) => format!("0% of {}, {speed}", unit.show(total)),
        Err(_) => format!("0% of {}", unit.show(total)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tells_rate_and_time_left_where_it_can() {
        let ten = Duration::from_secs(10);
        assert_eq!(describe(10 << 20, 40 << 20, Unit::Bytes, ten), "25% of 40.00 MiB, 1.00 MiB/s, 30s left");
        assert_eq!(describe(5, 0, Unit::Count("cubes"), ten), "5 cubes, 0.5/s");
        assert_eq!(describe(0, 8, Unit::Count("cubes"), ten), "0% of 8 cubes");
        assert_eq!(describe(0, 3 * TICKS_IN_A_PART, Unit::Ticks, ten), "0% of 3 parts, 10 s");
        assert_eq!(describe(TICKS_IN_A_PART / 4, TICKS_IN_A_PART, Unit::Ticks, ten), "25% of 1 part, 10 s, 30s left");
    }

    #[test]
    fn the_longest_bar_fits_80_columns() {
        let before_text = "recovering epochs [============] ".len();
        for (total, unit) in [(1023 << 30, Unit::Bytes), (999_900_000_000, Unit::Count("prefixes"))] {
            let text = describe(total / 2, total, unit, Duration::from_secs(520));
            assert!(before_text + text.len() <= 80, "{text}");
        }
    }
}
