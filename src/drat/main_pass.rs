//! Finds the needed lemmas from the conflict back, by itself and then through the workers' results.

use super::backward::{BackwardPass, Outcome};
use super::checked::{pick_needed, push_checked, read_checked};
use super::forward::{End, Reading, Restated, Target};
use super::groups::{Failures, Sharing};
use super::live::LiveClauses;
use super::queue::{FinishedTask, TaskQueue};
use super::search::Hints;
use super::segment::{Change, LemmaLocation, last_to_first};
use crate::backward::{Lemma, NeededClauses, Sink, TrimContext};
use crate::check::diagnosis::{NEEDS_STRICT_DELETIONS, not_redundant};
use crate::check::redundancy::Subject;
use crate::clause::{ClauseId, Hint, Lit, Mapping, Rule, show};
use crate::error::{Cause, Error, Result};
use crate::formats::Origin;
use crate::parallel::Cancel;
use crate::report::Progress;
use crate::storage::Extent;

/// What the main pass has made of the workers' results.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Speculation {
    Unused,
    Followed,
    /// They need a lemma that fails.
    Dropped,
}

/// Checks the segments last to first. Up to the first finished task, that is just what one thread does. If the
/// results then lead to a lemma that fails, the main pass goes on as if there had been none. So a rejection is always
/// that of one thread, and whatever one thread verifies is verified.
pub(super) fn go_back(
    context: &TrimContext,
    queue: &TaskQueue,
    origin: &Origin,
    End { reading, live, target, last_segment }: End,
    sink: Option<Sink>,
) -> Result<Speculation> {
    let segment_count = queue.segment_count();
    let header = last_segment.header;
    let first_id = if segment_count > 0 { queue.segment(0).header.first_id } else { header.first_id };
    let progress = context.progress(header.end_id.get() - first_id.get());
    let main_pass = MainPass { context, queue, origin, reading: &reading, progress, last_id: header.end_id };
    let mut output = Output { reading: &reading, sink, lits: Vec::new(), witness: Vec::new() };

    queue.claim(segment_count);
    let mut pass = BackwardPass::new(live, header, main_pass.wanted_hints());
    match target {
        Target::Conflict(clause) => {
            pass.search.analyse(clause);
            output.give(Lemma::rup(header.end_id, &[], &pass.search.hints))?;
        }
        Target::Goals(clauses) => clauses.into_iter().for_each(|clause| pass.search.need(clause)),
    }
    main_pass.check_segment(&mut pass, &last_segment.changes, |lemma| output.give(lemma))?;
    let mut speculation = Speculation::Unused;
    for index in (0..segment_count).rev() {
        if speculation == Speculation::Unused
            && let Some(task) = queue.claim(index)
        {
            if let Some((needed, kept)) = main_pass.follow_tasks(task, pass.search.needed.branch())? {
                main_pass.give_kept(&kept, &mut output)?;
                pass.search.needed = needed;
                speculation = Speculation::Followed;
                break;
            }
            speculation = Speculation::Dropped;
            queue.close();
        }
        let changes = queue.store.get(queue.segment(index).changes)?;
        main_pass.check_segment(&mut pass, &changes, |lemma| output.give(lemma))?;
    }
    for Restated { copy, original, lits } in reading.restated.iter().rev() {
        if pass.search.needed.contains(*copy) {
            output.give(Lemma::rup(*copy, lits, &[Hint::of(*original)]))?;
        }
    }
    Ok(speculation)
}

/// Hands lemmas to the sink, with their variables as the file has them.
struct Output<'a, 's> {
    reading: &'a Reading,
    sink: Option<Sink<'s>>,
    lits: Vec<Lit>,
    witness: Vec<Mapping>,
}

impl Output<'_, '_> {
    fn give(&mut self, lemma: Lemma) -> Result<()> {
        let Some(sink) = &mut self.sink else { return Ok(()) };
        let outer = |lit| self.reading.loader.outer(lit);
        self.lits.clear();
        self.lits.extend(lemma.lits.iter().copied().map(outer));
        self.witness.clear();
        self.witness.extend(lemma.witness.iter().map(|mapping| mapping.renamed(outer)));
        sink(Lemma { lits: &self.lits, witness: &self.witness, ..lemma })
    }
}

struct MainPass<'a> {
    context: &'a TrimContext<'a>,
    queue: &'a TaskQueue<'a>,
    origin: &'a Origin,
    reading: &'a Reading,
    progress: Progress,
    last_id: ClauseId,
}

impl MainPass<'_> {
    fn wanted_hints(&self) -> Hints {
        if self.queue.wants_lrat { Hints::AsInLrat } else { Hints::Unwanted }
    }

    /// Rejects the first needed lemma that fails.
    fn check_segment(
        &self,
        pass: &mut BackwardPass,
        changes: &[u32],
        mut give: impl FnMut(Lemma) -> Result<()>,
    ) -> Result<()> {
        let TrimContext { cluster, threads, keeps_all, .. } = *self.context;
        for change in last_to_first(changes) {
            cluster.check_cancelled()?;
            let outcome = pass.undo(change, |_| keeps_all, Sharing { cancel: cluster, threads })?;
            let (Some(Outcome { lemma, failures }), Change::Added(addition)) = (outcome, change) else { continue };
            self.progress.reach(self.last_id.get() - lemma.id.get());
            if !failures.is_empty() {
                let (lits, rule) = (self.outer(lemma.lits), lemma.rule);
                return Err(self.rejection(addition.location, &lits, rule, &failures, &pass.search.live));
            }
            give(lemma)?;
        }
        Ok(())
    }

    fn outer(&self, lits: &[Lit]) -> Vec<Lit> {
        lits.iter().map(|&lit| self.reading.loader.outer(lit)).collect()
    }

    fn rejection(
        &self,
        location: LemmaLocation,
        lits: &[Lit],
        rule: Rule,
        failures: &Failures,
        live: &LiveClauses,
    ) -> Error {
        let LemmaLocation { number, position } = location;
        let outlives_deletion = |failed: &Subject<ClauseId>| match failed {
            Subject::Candidate(id) => {
                self.reading.ignored_deletions.get(id).is_some_and(|&deletion| deletion <= position)
            }
            Subject::Lemma => false,
        };
        let at_fault = failures.iter().find(|failed| !outlives_deletion(failed));
        let named = at_fault.unwrap_or(&failures[0]).map(|id| self.outer(live.lits(id)));
        let why = format!("lemma {number}, {}, {}", show(lits), not_redundant(rule, &named));
        let rejection = self.origin.rejection(position, None, lits, why);
        if at_fault.is_none() { rejection.remark(NEEDS_STRICT_DELETIONS) } else { rejection }
    }

    /// Goes from a finished `task` to the start of the proof, and checks the segments that have none. Returns all
    /// needed clauses and the lemmas among them, or `None` if one of those fails.
    fn follow_tasks(
        &self,
        task: FinishedTask,
        mut needed: NeededClauses,
    ) -> Result<Option<(NeededClauses, Vec<Extent>)>> {
        let Self { queue, .. } = *self;
        let mut kept = Vec::new();
        let mut end = task.segments.end;
        let mut next_task = Some(task);
        let mut speculated_count = 0;
        while end > 0 {
            let mut checked = Vec::new();
            let keep = |checked: &mut Vec<u32>, lemma: Lemma| {
                if queue.wants_lrat {
                    push_checked(checked, lemma);
                }
            };
            if let Some(task) = next_task {
                let speculated = queue.store.get(task.checked)?;
                if !pick_needed(&speculated, task.header, &mut needed, |lemma| keep(&mut checked, lemma)) {
                    return Ok(None);
                }
                kept.push(queue.store.put(&checked)?);
                self.progress.reach(self.last_id.get() - task.header.first_id.get());
                speculated_count += task.segments.len();
                end = task.segments.start;
                next_task = end.checked_sub(1).and_then(|index| queue.claim(index));
                continue;
            }
            let last = queue.segment(end - 1);
            let snapshot = queue.store.get(last.snapshot.expect("segments for workers have snapshots"))?;
            let live = LiveClauses::of_snapshot(queue.shared_inputs(), &snapshot, last.header);
            let mut pass = BackwardPass::resuming(live, last.header, needed, self.wanted_hints());
            while end > 0 && next_task.is_none() {
                let changes = queue.store.get(queue.segment(end - 1).changes)?;
                let give = |lemma: Lemma| {
                    keep(&mut checked, lemma);
                    Ok(())
                };
                match self.check_segment(&mut pass, &changes, give) {
                    Err(error) if error.cause() == Cause::Rejected => return Ok(None),
                    other => other?,
                }
                kept.push(queue.store.put(&std::mem::take(&mut checked))?);
                end -= 1;
                next_task = end.checked_sub(1).and_then(|index| queue.claim(index));
            }
            needed = pass.search.needed.branch();
        }
        tracing::debug!("other threads have checked {speculated_count} of {} segments", queue.segment_count() + 1);
        Ok(Some((needed, kept)))
    }

    fn give_kept(&self, kept: &[Extent], output: &mut Output) -> Result<()> {
        let mut hints = Vec::new();
        for &stored in kept {
            for lemma in read_checked(&self.queue.store.get(stored)?) {
                lemma.copy_hints(&mut hints);
                output.give(lemma.with_hints(&hints))?;
            }
        }
        Ok(())
    }
}
