//! One solver of the portfolio. It logs its partial proof, and stops only to import clauses.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use super::diversification::Style;
use super::engine::{Derived, Engine, Observer, Verdict};
use super::mailbox::{Desk, Effort};
use super::settings::{Deadline, Settings};
use super::sharing::LONGEST_SHARED;
use crate::clause::{ClauseId, Clauses};
use crate::cluster::Cluster;
use crate::error::Result;
use crate::formats::writer::Encoding;
use crate::parallel::Cancel;
use crate::storage::Output;

/// However short the slices, the search gets this far in each.
const FEWEST_CONFLICTS: u64 = 50;

/// While the formula is added, the end of the search is looked for after so many clauses.
const CLAUSES_AT_ONCE: u64 = 1 << 14;

pub(super) struct Member<'a> {
    pub cluster: &'a Cluster,
    pub settings: &'a Settings<'a>,
    pub formula: &'a Clauses,
    pub index: u64,
    pub solvers: u64,
    pub desk: Arc<Desk>,
    /// Set by the leader when the search has ended.
    pub is_over: &'a AtomicBool,
}

impl Member<'_> {
    /// Searches until the answer is known or the leader ends the search, and returns the partial proof.
    pub fn run(&self) -> Result<Option<Output>> {
        let style = Style::new(self.settings, self.index, self.formula.len());
        let log = Log::new(self)?;
        let own_residue = log.last_id.get() % self.solvers;
        let must_end = || self.is_over.load(Relaxed) || self.cluster.check_cancelled().is_err();
        let mut engine = Engine::new(log, &style.options, |log| log.wants_imports || must_end())?;
        engine.report_conflicts();
        if self.solvers > 1 {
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
            engine.observer().start_slice(Deadline::after(Some(style.slice(start.elapsed()))));
            let verdict = engine.solve()?;
            if !matches!(verdict, Verdict::Stopped) {
                self.desk.open().verdict = Some(verdict);
                self.cluster.announce_answer();
                break;
            }
            let exchanges = std::mem::take(&mut self.desk.open().imports);
            let imports = exchanges.iter().flat_map(|clauses| clauses.iter());
            for clause in imports.filter(|clause| clause.id.get() % self.solvers != own_residue && !must_end()) {
                if engine.can_use(&clause.lits) {
                    engine.add(clause.id, &clause.lits)?;
                }
            }
        }
        Ok(engine.observer().output.take())
    }
}

struct Log {
    output: Option<Output>,
    bytes: Vec<u8>,
    last_id: ClauseId,
    stride: u64,
    desk: Arc<Desk>,
    effort: Effort,
    /// The slice ends at the first conflict past both.
    slice_end: (u64, Deadline),
    wants_imports: bool,
}

impl Log {
    fn new(member: &Member) -> Result<Self> {
        let last_id = member.desk.open().last_id;
        Ok(Self {
            output: Some(Output::create(&member.settings.partials.join(format!("proof.{}.lrat", member.index)))?),
            bytes: Vec::new(),
            last_id,
            stride: member.solvers,
            desk: Arc::clone(&member.desk),
            effort: Effort::default(),
            slice_end: (0, Deadline::after(None)),
            wants_imports: false,
        })
    }

    fn start_slice(&mut self, end: Deadline) {
        (self.slice_end, self.wants_imports) = ((self.effort.conflicts + FEWEST_CONFLICTS, end), false);
    }
}

impl Observer for Log {
    fn derived(&mut self, lemma: Derived) -> Result<ClauseId> {
        self.last_id = self.last_id + self.stride;
        self.bytes.clear();
        Encoding::Binary.lrat_addition(&mut self.bytes, self.last_id, lemma.lits, lemma.hints);
        self.output.as_mut().map_or(Ok(()), |output| output.write(&self.bytes))?;
        self.effort.bytes_logged += self.bytes.len() as u64;
        let mut papers = self.desk.open();
        (papers.last_id, papers.effort) = (self.last_id, self.effort);
        // Longer irredundant clauses only restate what the others have too.
        let longest_shared = if lemma.is_redundant { LONGEST_SHARED } else { 1 };
        if lemma.lits.is_empty() {
            papers.verdict = Some(Verdict::Unsatisfiable);
        } else if self.stride > 1 && lemma.lits.len() <= longest_shared {
            papers.exports.insert(self.last_id, lemma.lits.to_vec());
        }
        Ok(self.last_id)
    }

    fn deleted(&mut self, id: ClauseId) {
        if self.stride > 1 {
            self.desk.open().exports.remove(&id);
        }
    }

    /// A stop right after a conflict cuts no round of preprocessing or inprocessing short.
    fn conflict(&mut self) {
        self.effort.conflicts += 1;
        let (conflicts, deadline) = self.slice_end;
        self.wants_imports =
            self.effort.conflicts >= conflicts && deadline.has_passed() && !self.desk.open().imports.is_empty();
    }
}
