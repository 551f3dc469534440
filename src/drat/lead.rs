//! The thread that reads the proof, starts the guessing ones, and then finds the needed lemmas from the conflict back.

use std::thread::{self, Scope};

use super::backward::{BackwardPass, Hints, Justification};
use super::board::{Board, Guess};
use super::findings::{pick_needed, push_finding, read_findings};
use super::forward::{Conflict, Reading, Restated, read_to_conflict};
use super::guess::allowance;
use super::live::LiveClauses;
use super::ranks::{serve_other_ranks, start_other_ranks, stop_other_ranks};
use super::segment::{LemmaLocation, Words, last_to_first};
use super::shelf::Shelved;
use crate::backward::{Lemma, NeededClauses, Sink, TrimContext};
use crate::check::diagnosis::{NEEDS_STRICT_DELETIONS, NEITHER_RULE, OTHER_FORMULA};
use crate::check::fails_early;
use crate::clause::{ClauseId, Hint, Lit, show};
use crate::error::{Cause, Error, Result};
use crate::formats::{Origin, ProofReader, Step};
use crate::parallel::{self, Cancel, Guarded};
use crate::report::{Progress, brief};

/// Gives `sink` the needed lemmas, last to first.
pub(crate) fn check(trimming: &TrimContext, reader: &mut ProofReader, sink: Option<Sink>) -> Result<()> {
    let board = &Board::new(trimming, sink.is_some());
    let mut opening = Vec::new();
    let outcome = thread::scope(|scope| {
        let mut guessers = Guessers { trimming, board, threads: Vec::new() };
        let outcome = read_and_post(&mut guessers, scope, reader, &mut opening)
            .and_then(|conflict| go_back(trimming, board, reader.origin(), conflict, &mut opening, sink));
        guessers.stop().and(outcome)
    });
    if matches!(outcome, Ok(Guesses::Dropped)) {
        tracing::debug!("the guesses needed a lemma that fails, so one thread has checked the rest");
    }
    outcome.map(drop).map_err(|error| {
        let is_early = error.cause() == Cause::Rejected
            && fails_early(trimming.formula, trimming.cube, &opening, trimming.deletion_rule);
        if is_early { error.remark(OTHER_FORMULA) } else { error }
    })
}

/// The threads that guess, here or for the other ranks. They start with the first segment.
struct Guessers<'scope> {
    trimming: &'scope TrimContext<'scope>,
    board: &'scope Board<'scope>,
    threads: Vec<Guarded<'scope, ()>>,
}

impl<'scope> Guessers<'scope> {
    fn are_wanted(&self) -> bool {
        let TrimContext { threads, is_piped, has_other_ranks, keeps_all, .. } = *self.trimming;
        (threads > 1 || is_piped || has_other_ranks) && !keeps_all
    }

    fn start(&mut self, scope: &'scope Scope<'scope, '_>) -> Result<()> {
        let TrimContext { cluster, threads, memory, is_piped, has_other_ranks, .. } = *self.trimming;
        let board = self.board;
        for index in 0..threads - 1 + usize::from(is_piped) {
            // The last one has the leader's core, until the leader needs that.
            let is_wanted = move || index < threads - 1 || !board.is_leader_back();
            board.count_guesser();
            let guess = move || board.guess_while(allowance(memory, index), is_wanted);
            self.threads.push(parallel::spawn(cluster, scope, guess));
        }
        if has_other_ranks {
            start_other_ranks(self.trimming, board)?;
            self.threads.push(parallel::spawn(cluster, scope, move || serve_other_ranks(cluster, board)));
        }
        Ok(())
    }

    fn stop(mut self) -> Result<()> {
        self.board.close();
        if self.trimming.has_other_ranks && !self.threads.is_empty() {
            stop_other_ranks(self.trimming.cluster);
        }
        std::mem::take(&mut self.threads).into_iter().try_for_each(Guarded::join)
    }
}

impl Drop for Guessers<'_> {
    /// The threads would outwait a leader that has panicked.
    fn drop(&mut self) {
        if thread::panicking() {
            self.trimming.cluster.cancel(&self.trimming.cluster.internal_error());
        }
    }
}

fn read_and_post<'scope>(
    guessers: &mut Guessers<'scope>,
    scope: &'scope Scope<'scope, '_>,
    reader: &mut ProofReader,
    opening: &mut Vec<Step>,
) -> Result<Conflict> {
    let Guessers { trimming, board, .. } = *guessers;
    let progress =
        if trimming.shows_progress { Progress::with_status(trimming.cluster, "reading") } else { Progress::hidden() };
    let mut lemma_count = 0;
    read_to_conflict(trimming, reader, opening, |segment, live| {
        lemma_count += segment.outline.lemma_count();
        progress.set_status(format!(
            "{} lemmas have come, {} are done",
            brief(lemma_count),
            brief(board.guessed_lemmas())
        ));
        board.post(segment, guessers.are_wanted().then(|| live.snapshot(board.shared_inputs().lists)))?;
        if guessers.are_wanted() && guessers.threads.is_empty() {
            guessers.start(scope)?;
        }
        Ok(())
    })
}

/// What the leader has made of the guesses.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Guesses {
    Unused,
    Followed,
    /// They need a lemma that fails.
    Dropped,
}

/// Checks the segments last to first. Up to the first finished guess, that is just what one thread does. If the
/// guesses then lead to a lemma that fails, the leader goes on as if there had been none. So a rejection is always
/// that of one thread, and whatever one thread verifies is verified.
///
/// It clears the `opening` steps where the cause of a rejection is known without them.
pub(super) fn go_back(
    trimming: &TrimContext,
    board: &Board,
    origin: &Origin,
    Conflict { reading, live, clause, last_segment }: Conflict,
    opening: &mut Vec<Step>,
    mut sink: Option<Sink>,
) -> Result<Guesses> {
    let segment_count = board.segment_count();
    let outline = last_segment.outline;
    let first_id = if segment_count > 0 { board.segment(0).outline.first_id } else { outline.first_id };
    let progress = trimming.progress(outline.end_id.get() - first_id.get());
    let leader = Leader { trimming, board, progress, last_id: outline.end_id };
    let mut outer_lits = Vec::new();
    let mut give = |lemma: Lemma| match &mut sink {
        Some(sink) => sink(Lemma { lits: reading.to_outer(lemma.lits, &mut outer_lits), ..lemma }),
        None => Ok(()),
    };
    let mut check_segment =
        |pass: &mut BackwardPass, changes: &[u32], give: &mut dyn FnMut(Lemma) -> Result<()>| match leader
            .check_segment(pass, changes, give)?
        {
            Some(location) => Err(rejection(origin, &reading, pass, location, opening)),
            None => Ok(()),
        };

    board.claim(segment_count);
    let mut pass = BackwardPass::new(live, outline, leader.wanted_hints());
    pass.analyse(clause);
    give(Lemma { id: outline.end_id, lits: &[], hints: &pass.hints, is_rat: false })?;
    check_segment(&mut pass, &last_segment.changes, &mut give)?;
    let mut guesses = Guesses::Unused;
    for index in (0..segment_count).rev() {
        if guesses == Guesses::Unused
            && let Some(guess) = board.claim(index)
        {
            if let Some((needed, kept)) = leader.follow_guesses(guess, pass.needed.branch())? {
                leader.give_kept(&kept, &mut give)?;
                pass.needed = needed;
                guesses = Guesses::Followed;
                break;
            }
            guesses = Guesses::Dropped;
            board.close();
        }
        check_segment(&mut pass, &board.shelf.get(&board.segment(index).changes)?, &mut give)?;
    }
    for Restated { copy, original, lits } in reading.restated.iter().rev() {
        if pass.needed.contains(*copy) {
            give(Lemma { id: *copy, lits, hints: &[Hint::of(*original)], is_rat: false })?;
        }
    }
    Ok(guesses)
}

struct Leader<'a> {
    trimming: &'a TrimContext<'a>,
    board: &'a Board<'a>,
    progress: Progress,
    last_id: ClauseId,
}

impl Leader<'_> {
    fn wanted_hints(&self) -> Hints {
        if self.board.wants_lrat { Hints::AsInLrat } else { Hints::Unwanted }
    }

    /// Returns where the first needed lemma is that fails.
    fn check_segment(
        &self,
        pass: &mut BackwardPass,
        changes: &[u32],
        give: &mut dyn FnMut(Lemma) -> Result<()>,
    ) -> Result<Option<LemmaLocation>> {
        for change in last_to_first(changes) {
            self.trimming.cluster.check_cancelled()?;
            let Some((id, location, justification)) = pass.undo(change, |_| self.trimming.keeps_all) else { continue };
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

    /// Goes from a finished `guess` to the start of the proof, and checks the segments that have none. Returns all
    /// needed clauses and the lemmas among them as findings, or `None` if one of those fails.
    fn follow_guesses(&self, guess: Guess, mut needed: NeededClauses) -> Result<Option<(NeededClauses, Vec<Shelved>)>> {
        let Self { board, .. } = *self;
        let mut kept = Vec::new();
        let mut end = guess.segments.end;
        let mut next_guess = Some(guess);
        let mut guessed_count = 0;
        while end > 0 {
            let mut findings = Words::new();
            let keep = |findings: &mut Words, lemma: Lemma| {
                if board.wants_lrat {
                    push_finding(findings, lemma);
                }
            };
            if let Some(guess) = next_guess {
                let guessed = board.shelf.get(&guess.findings)?;
                if !pick_needed(&guessed, guess.outline, &mut needed, |lemma| keep(&mut findings, lemma)) {
                    return Ok(None);
                }
                kept.push(board.shelf.put(findings)?);
                self.progress.reach(self.last_id.get() - guess.outline.first_id.get());
                guessed_count += guess.segments.len();
                end = guess.segments.start;
                next_guess = end.checked_sub(1).and_then(|index| board.claim(index));
                continue;
            }
            let last = board.segment(end - 1);
            let snapshot = board.shelf.get(&last.snapshot.expect("segments for guessing have snapshots"))?;
            let live = LiveClauses::of_snapshot(board.shared_inputs(), &snapshot, last.outline);
            let mut pass = BackwardPass::resuming(live, last.outline, needed, self.wanted_hints());
            while end > 0 && next_guess.is_none() {
                let changes = board.shelf.get(&board.segment(end - 1).changes)?;
                let mut give = |lemma: Lemma| {
                    keep(&mut findings, lemma);
                    Ok(())
                };
                if self.check_segment(&mut pass, &changes, &mut give)?.is_some() {
                    return Ok(None);
                }
                kept.push(board.shelf.put(std::mem::take(&mut findings))?);
                end -= 1;
                next_guess = end.checked_sub(1).and_then(|index| board.claim(index));
            }
            needed = pass.needed.branch();
        }
        tracing::debug!("other threads have checked {guessed_count} of {} segments", board.segment_count() + 1);
        Ok(Some((needed, kept)))
    }

    fn give_kept(&self, kept: &[Shelved], give: &mut dyn FnMut(Lemma) -> Result<()>) -> Result<()> {
        let mut hints = Vec::new();
        for shelved in kept {
            for finding in read_findings(&self.board.shelf.get(shelved)?) {
                hints.clear();
                hints.extend(finding.hints());
                give(Lemma { id: finding.id, lits: finding.lits, hints: &hints, is_rat: finding.is_rat })?;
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
    LemmaLocation { number, position }: LemmaLocation,
    opening: &mut Vec<Step>,
) -> Error {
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
