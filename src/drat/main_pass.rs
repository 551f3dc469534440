//! The thread that reads the proof, starts the workers, and then finds the needed lemmas from the conflict back.

use std::thread::{self, Scope};

use super::backward::{BackwardPass, Hints, Justification};
use super::checked::{pick_needed, push_checked, read_checked};
use super::forward::{Conflict, Reading, Restated, read_to_conflict};
use super::live::LiveClauses;
use super::queue::{FinishedTask, TaskQueue};
use super::ranks::{serve_other_ranks, start_other_ranks, stop_other_ranks};
use super::segment::{LemmaLocation, last_to_first};
use super::speculation::memory_limit;
use super::store::Stored;
use crate::backward::{Lemma, NeededClauses, Sink, TrimContext};
use crate::check::Advisor;
use crate::check::diagnosis::{NEEDS_STRICT_DELETIONS, NEITHER_RULE};
use crate::clause::{ClauseId, Hint, Lit, show};
use crate::error::{Error, Result};
use crate::formats::{Origin, ProofReader, Step};
use crate::parallel::{self, Cancel, Guarded};
use crate::report::{Progress, brief};

/// Gives `sink` the needed lemmas, last to first.
pub(crate) fn check(context: &TrimContext, reader: &mut ProofReader, sink: Option<Sink>) -> Result<()> {
    let queue = &TaskQueue::new(context, sink.is_some());
    let mut opening = Vec::new();
    let outcome = thread::scope(|scope| {
        let mut workers = Workers { context, queue, threads: Vec::new() };
        let outcome = read_and_post(&mut workers, scope, reader, &mut opening)
            .and_then(|conflict| go_back(context, queue, reader.origin(), conflict, &mut opening, sink));
        workers.stop().and(outcome)
    });
    if matches!(outcome, Ok(Speculation::Dropped)) {
        tracing::debug!("speculation needed a lemma that fails, so one thread has checked the rest");
    }
    let TrimContext { cluster, formula, cube, deletion_rule, memory, .. } = *context;
    let advisor = Advisor { cancel: cluster, formula, cube, deletion_rule, memory };
    outcome.map(drop).map_err(|error| advisor.advise(reader, error))
}

/// The threads that speculate, and the one that serves the other ranks. They start with the first segment.
struct Workers<'scope> {
    context: &'scope TrimContext<'scope>,
    queue: &'scope TaskQueue<'scope>,
    threads: Vec<Guarded<'scope, ()>>,
}

impl<'scope> Workers<'scope> {
    fn are_wanted(&self) -> bool {
        let TrimContext { threads, is_piped, has_other_ranks, keeps_all, .. } = *self.context;
        (threads > 1 || is_piped || has_other_ranks) && !keeps_all
    }

    fn start(&mut self, scope: &'scope Scope<'scope, '_>) -> Result<()> {
        let TrimContext { cluster, threads, memory, is_piped, has_other_ranks, .. } = *self.context;
        let queue = self.queue;
        for index in 0..threads - 1 + usize::from(is_piped) {
            // The last one has the reader's core, until the main pass needs that.
            let is_wanted = move || index < threads - 1 || !queue.has_main_pass_begun();
            queue.count_worker();
            let work = move || queue.speculate_while(memory_limit(memory, index), is_wanted);
            self.threads.push(parallel::spawn(cluster, scope, work));
        }
        if has_other_ranks {
            start_other_ranks(self.context, queue)?;
            self.threads.push(parallel::spawn(cluster, scope, move || serve_other_ranks(cluster, queue)));
        }
        Ok(())
    }

    fn stop(mut self) -> Result<()> {
        self.queue.close();
        if self.context.has_other_ranks && !self.threads.is_empty() {
            stop_other_ranks(self.context.cluster);
        }
        std::mem::take(&mut self.threads).into_iter().try_for_each(Guarded::join)
    }
}

impl Drop for Workers<'_> {
    /// The threads would outwait a main pass that has panicked.
    fn drop(&mut self) {
        if thread::panicking() {
            self.context.cluster.cancel(&self.context.cluster.internal_error());
        }
    }
}

fn read_and_post<'scope>(
    workers: &mut Workers<'scope>,
    scope: &'scope Scope<'scope, '_>,
    reader: &mut ProofReader,
    opening: &mut Vec<Step>,
) -> Result<Conflict> {
    let Workers { context, queue, .. } = *workers;
    let progress =
        if context.shows_progress { Progress::with_status(context.cluster, "reading") } else { Progress::hidden() };
    let mut lemma_count = 0;
    read_to_conflict(context, reader, opening, |segment, live| {
        lemma_count += segment.header.lemma_count();
        progress.set_status(format!(
            "{} lemmas have come, {} are done",
            brief(lemma_count),
            brief(queue.checked_lemmas())
        ));
        queue.post(segment, workers.are_wanted().then(|| live.snapshot(queue.shared_inputs().lists)))?;
        if workers.are_wanted() && workers.threads.is_empty() {
            workers.start(scope)?;
        }
        Ok(())
    })
}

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
///
/// It clears the `opening` steps where the cause of a rejection is known without them.
pub(super) fn go_back(
    context: &TrimContext,
    queue: &TaskQueue,
    origin: &Origin,
    Conflict { reading, live, clause, last_segment }: Conflict,
    opening: &mut Vec<Step>,
    mut sink: Option<Sink>,
) -> Result<Speculation> {
    let segment_count = queue.segment_count();
    let header = last_segment.header;
    let first_id = if segment_count > 0 { queue.segment(0).header.first_id } else { header.first_id };
    let progress = context.progress(header.end_id.get() - first_id.get());
    let main_pass = MainPass { context, queue, progress, last_id: header.end_id };
    let mut outer_lits = Vec::new();
    let mut give = |lemma: Lemma| match &mut sink {
        Some(sink) => sink(Lemma { lits: reading.to_outer(lemma.lits, &mut outer_lits), ..lemma }),
        None => Ok(()),
    };
    let mut check_segment =
        |pass: &mut BackwardPass, changes: &[u32], give: &mut dyn FnMut(Lemma) -> Result<()>| match main_pass
            .check_segment(pass, changes, give)?
        {
            Some(location) => Err(rejection(origin, &reading, pass, location, opening)),
            None => Ok(()),
        };

    queue.claim(segment_count);
    let mut pass = BackwardPass::new(live, header, main_pass.wanted_hints());
    pass.analyse(clause);
    give(Lemma { id: header.end_id, lits: &[], hints: &pass.hints, is_rat: false })?;
    check_segment(&mut pass, &last_segment.changes, &mut give)?;
    let mut speculation = Speculation::Unused;
    for index in (0..segment_count).rev() {
        if speculation == Speculation::Unused
            && let Some(task) = queue.claim(index)
        {
            if let Some((needed, kept)) = main_pass.follow_tasks(task, pass.needed.branch())? {
                main_pass.give_kept(&kept, &mut give)?;
                pass.needed = needed;
                speculation = Speculation::Followed;
                break;
            }
            speculation = Speculation::Dropped;
            queue.close();
        }
        check_segment(&mut pass, &queue.store.get(&queue.segment(index).changes)?, &mut give)?;
    }
    for Restated { copy, original, lits } in reading.restated.iter().rev() {
        if pass.needed.contains(*copy) {
            give(Lemma { id: *copy, lits, hints: &[Hint::of(*original)], is_rat: false })?;
        }
    }
    Ok(speculation)
}

struct MainPass<'a> {
    context: &'a TrimContext<'a>,
    queue: &'a TaskQueue<'a>,
    progress: Progress,
    last_id: ClauseId,
}

impl MainPass<'_> {
    fn wanted_hints(&self) -> Hints {
        if self.queue.wants_lrat { Hints::AsInLrat } else { Hints::Unwanted }
    }

    /// Returns where the first needed lemma is that fails.
    fn check_segment(
        &self,
        pass: &mut BackwardPass,
        changes: &[u32],
        give: &mut dyn FnMut(Lemma) -> Result<()>,
    ) -> Result<Option<LemmaLocation>> {
        for change in last_to_first(changes) {
            self.context.cluster.check_cancelled()?;
            let Some((id, location, justification)) = pass.undo(change, |_| self.context.keeps_all) else { continue };
            self.progress.reach(self.last_id.get() - id.get());
            let is_rat = justification == Justification::Rat;
            if is_rat && pass.failed_candidates().next().is_some() {
                return Ok(Some(location));
            }
            if justification != Justification::Tautology {
                give(Lemma { id, lits: &pass.lemma, hints: &pass.hints, is_rat })?;
            }
        }
        Ok(None)
    }

    /// Goes from a finished `task` to the start of the proof, and checks the segments that have none. Returns all
    /// needed clauses and the lemmas among them, or `None` if one of those fails.
    fn follow_tasks(
        &self,
        task: FinishedTask,
        mut needed: NeededClauses,
    ) -> Result<Option<(NeededClauses, Vec<Stored>)>> {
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
                let speculated = queue.store.get(&task.checked)?;
                if !pick_needed(&speculated, task.header, &mut needed, |lemma| keep(&mut checked, lemma)) {
                    return Ok(None);
                }
                kept.push(queue.store.put(checked)?);
                self.progress.reach(self.last_id.get() - task.header.first_id.get());
                speculated_count += task.segments.len();
                end = task.segments.start;
                next_task = end.checked_sub(1).and_then(|index| queue.claim(index));
                continue;
            }
            let last = queue.segment(end - 1);
            let snapshot = queue.store.get(&last.snapshot.expect("segments for workers have snapshots"))?;
            let live = LiveClauses::of_snapshot(queue.shared_inputs(), &snapshot, last.header);
            let mut pass = BackwardPass::resuming(live, last.header, needed, self.wanted_hints());
            while end > 0 && next_task.is_none() {
                let changes = queue.store.get(&queue.segment(end - 1).changes)?;
                let mut give = |lemma: Lemma| {
                    keep(&mut checked, lemma);
                    Ok(())
                };
                if self.check_segment(&mut pass, &changes, &mut give)?.is_some() {
                    return Ok(None);
                }
                kept.push(queue.store.put(std::mem::take(&mut checked))?);
                end -= 1;
                next_task = end.checked_sub(1).and_then(|index| queue.claim(index));
            }
            needed = pass.needed.branch();
        }
        tracing::debug!("other threads have checked {speculated_count} of {} segments", queue.segment_count() + 1);
        Ok(Some((needed, kept)))
    }

    fn give_kept(&self, kept: &[Stored], give: &mut dyn FnMut(Lemma) -> Result<()>) -> Result<()> {
        let mut hints = Vec::new();
        for stored in kept {
            for lemma in read_checked(&self.queue.store.get(stored)?) {
                hints.clear();
                hints.extend(lemma.hints());
                give(Lemma { id: lemma.id, lits: lemma.lits, hints: &hints, is_rat: lemma.is_rat })?;
            }
        }
        Ok(())
    }
}

/// For the lemma that `pass` has just failed on.
fn rejection(
    origin: &Origin,
    reading: &Reading,
    pass: &BackwardPass,
    location: LemmaLocation,
    opening: &mut Vec<Step>,
) -> Error {
    let LemmaLocation { number, position } = location;
    let mut lits: Vec<Lit> = Vec::new();
    let why = format!("lemma {number}, {}, {NEITHER_RULE}", show(reading.to_outer(&pass.lemma, &mut lits)));
    let rejection = origin.rejection(position, None, &lits, why);
    let outlives_deletion = |id| reading.ignored_deletions.get(&id).is_some_and(|&deletion| deletion <= position);
    if pass.failed_candidates().all(outlives_deletion) {
        opening.clear();
        return rejection.remark(NEEDS_STRICT_DELETIONS);
    }
    rejection
}
