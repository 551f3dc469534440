//! Reads the proof, with workers beside that and beside the main pass.

use std::thread::{self, Scope};

use super::forward::{End, read_to_end};
use super::main_pass::{Speculation, go_back};
use super::queue::TaskQueue;
use super::ranks::{serve_other_ranks, start_other_ranks, stop_other_ranks};
use super::speculation::memory_limit;
use crate::backward::{Sink, TrimContext};
use crate::check::Advisor;
use crate::error::Result;
use crate::formats::ProofReader;
use crate::parallel::{self, Cancel, Guarded};
use crate::report::{Progress, brief};

/// Gives `sink` the needed lemmas, last to first.
pub(crate) fn check(context: &TrimContext, reader: &mut ProofReader, sink: Option<Sink>) -> Result<()> {
    let queue = &TaskQueue::new(context, sink.is_some());
    let outcome = thread::scope(|scope| {
        let mut workers = Workers { context, queue, threads: Vec::new() };
        let outcome = read_and_post(&mut workers, scope, reader)
            .and_then(|end| go_back(context, queue, reader.origin(), end, sink));
        workers.stop().and(outcome)
    });
    let TrimContext { cluster, formula, cube, deletion_rule, memory, .. } = *context;
    let advisor = Advisor { cancel: cluster, formula, cube, deletion_rule, memory };
    if outcome.map_err(|error| advisor.advise(reader, error))? == Speculation::Dropped {
        tracing::debug!("speculation needed a lemma that fails, so one thread has checked the rest");
    }
    Ok(())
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

    /// Not collective: it calls on the other ranks only if they are waiting in `with_help_of_other_ranks`.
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
) -> Result<End> {
    let Workers { context, queue, .. } = *workers;
    let progress =
        if context.shows_progress { Progress::with_status(context.cluster, "reading") } else { Progress::hidden() };
    let mut lemma_count = 0;
    read_to_end(context, reader, |segment, live| {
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
