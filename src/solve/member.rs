//! One solver of the portfolio: it solves in slices, and logs its partial proof.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender};

use super::engine::{Derived, Engine, Observer, Verdict};
use super::settings::{Deadline, Settings};
use super::sharing::{LONGEST_SHARED, Shared};
use crate::clause::{ClauseId, Clauses, Lit};
use crate::cluster::Cluster;
use crate::error::Result;
use crate::formats::writer::Encoding;
use crate::storage::Output;

/// However short the slices, the search gets this far in each.
const FEWEST_LEMMAS: u64 = 50;

/// Solvers take these in turn, so that the first few differ most.
const STYLES: [&[(&str, i32)]; 8] = [
    &[],
    &[("stabilize", 0), ("phase", 0), ("reverse", 1)],
    &[("elim", 0), ("restartint", 50)],
    &[("stabilizeonly", 1), ("phase", 0)],
    &[("stabilize", 0), ("chrono", 0), ("elim", 0)],
    &[("reverse", 1), ("scorefactor", 900)],
    &[("phase", 0), ("walk", 0), ("reducetarget", 90)],
    &[("stabilize", 0), ("inprocessing", 0), ("restartint", 10)],
];

/// The start of an epoch.
pub(super) struct Order {
    pub imports: Arc<Vec<Shared>>,
    /// What aligns this solver's IDs in the epoch.
    pub offset: u64,
}

/// The end of an epoch.
pub(super) struct Report {
    pub exports: Vec<Shared>,
    /// The last ID used, unaligned.
    pub last_id: ClauseId,
    pub verdict: Verdict,
}

pub(super) struct Member<'a> {
    pub cluster: &'a Cluster,
    pub settings: &'a Settings<'a>,
    pub formula: &'a Clauses,
    pub index: u64,
    pub solvers: u64,
}

impl Member<'_> {
    /// Solves a slice for each order, and returns the partial proof when the orders end.
    pub fn run(&self, orders: Receiver<Order>, reports: Sender<Report>) -> Result<Option<Output>> {
        let output = Some(Output::create(&self.settings.partials.join(format!("proof.{}.lrat", self.index)))?);
        let last_id = ClauseId::new(self.formula.len() as u64 + self.index);
        let log = Log {
            output,
            bytes: Vec::new(),
            last_id,
            stride: self.solvers,
            fresh: BTreeMap::new(),
            lemmas: 0,
            slice_end: Deadline::after(None),
        };
        let should_stop = |log: &Log| {
            log.lemmas >= FEWEST_LEMMAS && log.slice_end.has_passed()
                || self.settings.deadline.has_passed()
                || self.cluster.should_stop()
        };
        let mut engine = Engine::new(log, &self.options(), should_stop)?;
        engine.add_all(self.formula.iter())?;
        for Order { imports, offset } in orders {
            for clause in imports.iter().filter(|clause| clause.id.get() % self.solvers != last_id.get() % self.solvers)
            {
                if !clause.lits.iter().any(|&lit| engine.has_eliminated(lit)) {
                    engine.add(clause.id, &clause.lits)?;
                }
            }
            engine.observer().start_slice(Deadline::after((self.solvers > 1).then_some(self.settings.share_every)));
            let verdict = engine.solve()?;
            if !matches!(verdict, Verdict::Stopped) {
                self.cluster.announce_answer();
            }
            let mut log = engine.observer();
            let exports =
                std::mem::take(&mut log.fresh).into_iter().map(|(id, lits)| Shared { lits, id: id + offset }).collect();
            // Nobody listens once the job has failed.
            let _ = reports.send(Report { exports, last_id: log.last_id, verdict });
        }
        Ok(engine.observer().output.take())
    }

    fn options(&self) -> Vec<(&'static str, i32)> {
        let mut options = STYLES[self.index as usize % STYLES.len()].to_vec();
        let mut random = fastrand::Rng::with_seed(self.settings.seed.wrapping_mul(1 << 20).wrapping_add(self.index));
        options.push(("seed", random.i32(0..1 << 30)));
        // CaDiCaL's seed alone changes little. Any small change sends the search another way.
        if self.settings.seed != 0 || self.index >= STYLES.len() as u64 {
            options.extend([
                ("reduceinit", random.i32(200..400)),
                ("rephaseint", random.i32(700..1300)),
                ("stabilizeinit", random.i32(700..1300)),
            ]);
        }
        options
    }
}

struct Log {
    output: Option<Output>,
    bytes: Vec<u8>,
    last_id: ClauseId,
    stride: u64,
    /// This slice's clauses that are worth sharing and not deleted yet.
    fresh: BTreeMap<ClauseId, Vec<Lit>>,
    lemmas: u64,
    slice_end: Deadline,
}

impl Log {
    fn start_slice(&mut self, end: Deadline) {
        (self.lemmas, self.slice_end) = (0, end);
    }
}

impl Observer for Log {
    fn derived(&mut self, lemma: Derived) -> Result<ClauseId> {
        self.last_id = self.last_id + self.stride;
        self.lemmas += 1;
        self.bytes.clear();
        Encoding::Binary.lrat_addition(&mut self.bytes, self.last_id, lemma.lits, lemma.hints);
        self.output.as_mut().map_or(Ok(()), |output| output.write(&self.bytes))?;
        // Longer irredundant clauses only restate what the others have too.
        if self.stride > 1 && (1..=if lemma.is_redundant { LONGEST_SHARED } else { 2 }).contains(&lemma.lits.len()) {
            self.fresh.entry(self.last_id).or_insert(lemma.lits.to_vec()).sort_unstable();
        }
        Ok(self.last_id)
    }

    fn deleted(&mut self, id: ClauseId) {
        self.fresh.remove(&id);
    }
}
