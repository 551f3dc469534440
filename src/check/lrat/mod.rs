//! Checks LRAT as it streams by, on all threads.
//!
//! A step depends only on the literals of the clauses that it names. So each thread takes the next
//! chunk of the file, parses it, enters it into the database when its turn comes, and then checks
//! its lemmas while other threads enter later chunks. The database remembers when each clause came
//! and went. Only reading and entering are done by one thread at a time.
//!
//! Every chunk before a failed one is checked to its end, and the earliest failure counts. So the
//! first bad step is the same for any number of threads.

mod chunk;
mod database;
mod index;
mod portion;
mod rule;
mod share;
mod worker;

use std::sync::{Mutex, PoisonError, RwLock, RwLockReadGuard};
use std::time::{Duration, Instant};

use chunk::{CHUNK_BYTES, Chunk};
pub(crate) use database::Database;
use index::Slot;
pub(crate) use portion::{Fault, Findings};
use rule::{Occurrences, Rule};
pub(crate) use share::Share;
use worker::Worker;

use super::diagnosis::{EARLY_LEMMAS, OTHER_CLAUSES};
use super::task::Checking;
use crate::clause::{ClauseId, Var, max_variable};
use crate::error::{Cause, Error, Result};
use crate::formats::{Ending, Origin, ParsedChunk, ProofReader, varint};
use crate::parallel::{self, Turns, lock};

/// Answers whether the formula is refuted. Its clauses are those in `database`.
pub(super) fn check(checking: &Checking, database: Database, reader: &mut ProofReader) -> Result<bool> {
    let (largest_variable, refuted) = (database.largest_input_variable, database.has_empty_input);
    let checker = Checker {
        checking,
        origin: reader.origin().clone(),
        feed: Mutex::new(Feed { reader, tickets: 0, is_closed: false }),
        entered: Turns::new(Entered { lemmas: 0, largest_variable, has_ended: false }),
        database: RwLock::new(database),
        occurrences: Mutex::default(),
        serial: SerialTimes::default(),
        outcome: Mutex::new(Outcome { refuted, witness: None, failure: None }),
    };
    parallel::each_thread(checking.cluster, &mut vec![(); checking.threads], |()| checker.work())?;
    let [reading, entering] = [&checker.serial.reading, &checker.serial.entering].map(|time| lock(time).as_secs_f64());
    tracing::debug!("on one thread at a time, reading took {reading:.3} s and entering took {entering:.3} s");
    let additions = checker.entered.into_inner().lemmas as u64;
    let Outcome { refuted, witness, failure } = checker.outcome.into_inner().unwrap_or_else(PoisonError::into_inner);
    (reader.witness, reader.additions) = (witness, additions);
    failure.map_or(Ok(refuted), |failure| Err(failure.error))
}

/// What the threads share.
struct Checker<'a> {
    checking: &'a Checking<'a>,
    origin: Origin,
    feed: Mutex<Feed<'a>>,
    entered: Turns<Entered>,
    /// A thread holds this for reading from entering a chunk to the end of its check.
    database: RwLock<Database>,
    occurrences: Mutex<Occurrences>,
    outcome: Mutex<Outcome>,
    serial: SerialTimes,
}

/// The work that one thread at a time does, which bounds what more threads can gain.
#[derive(Default)]
struct SerialTimes {
    reading: Mutex<Duration>,
    entering: Mutex<Duration>,
}

fn timed<T>(total: &Mutex<Duration>, work: impl FnOnce() -> T) -> T {
    let (start, result) = (Instant::now(), work());
    *lock(total) += start.elapsed();
    result
}

struct Feed<'a> {
    reader: &'a mut ProofReader,
    /// How many chunks were taken.
    tickets: usize,
    is_closed: bool,
}

/// What the chunks that were entered so far add up to.
#[derive(Clone, Copy)]
struct Entered {
    lemmas: usize,
    largest_variable: Var,
    has_ended: bool,
}

struct Outcome {
    refuted: bool,
    witness: Option<u64>,
    failure: Option<Failure>,
}

struct Failure {
    ticket: usize,
    error: Error,
}

/// A chunk's place in the proof, once it is entered.
struct Position<'a> {
    database: RwLockReadGuard<'a, Database>,
    first_slot: Slot,
    lemmas_before: usize,
    largest_variable: Var,
}

impl Checker<'_> {
    fn work(&self) -> Result<()> {
        let (mut chunk, mut worker) = (Chunk::new(!self.checking.derivation), Worker::default());
        while let Some(ticket) = self.load(&mut chunk.passage) {
            chunk.parse(&self.origin);
            if let Some(position) = self.enter(&mut chunk, ticket)? {
                let checked = self.check(&chunk.passage, &position, &mut worker);
                self.report(&mut chunk.passage, ticket, checked);
            }
        }
        Ok(())
    }

    fn load(&self, passage: &mut ParsedChunk) -> Option<usize> {
        let mut feed = lock(&self.feed);
        if feed.is_closed {
            return None;
        }
        timed(&self.serial.reading, || passage.load(feed.reader, CHUNK_BYTES));
        self.checking.progress.reach(feed.reader.offset());
        feed.is_closed = passage.ending.is_some();
        feed.tickets += 1;
        Some(feed.tickets - 1)
    }

    /// `None` if the proof has ended before this chunk.
    fn enter(&self, chunk: &mut Chunk, ticket: usize) -> Result<Option<Position<'_>>> {
        let read = || self.database.read().unwrap_or_else(PoisonError::into_inner);
        let own_largest = max_variable(&chunk.passage.lits);
        let mut entered = self.entered.wait(self.checking.cluster, ticket)?;
        if entered.has_ended {
            return Ok(None);
        }
        if !read().has_room(chunk.room()) {
            self.make_room(chunk)?;
        }
        let (database, lemmas_before) = (read(), entered.lemmas);
        let (first_slot, largest_variable) = (database.now(), entered.largest_variable.max(own_largest));
        timed(&self.serial.entering, || chunk.enter(&database, &self.origin));
        let ParsedChunk { additions, ending, .. } = &chunk.passage;
        *entered = Entered { lemmas: lemmas_before + additions.len(), largest_variable, has_ended: ending.is_some() };
        Ok(Some(Position { database, first_slot, lemmas_before, largest_variable }))
    }

    /// Waits until all earlier chunks are checked.
    fn make_room(&self, chunk: &Chunk) -> Result<()> {
        let next_id = chunk.passage.additions.first().map_or(ClauseId::NONE, |lemma| lemma.id);
        let mut database = self.database.write().unwrap_or_else(PoisonError::into_inner);
        lock(&self.occurrences).forget_lemmas(&database);
        let room = chunk.room().for_threads(self.checking.threads);
        timed(&self.serial.entering, || database.make_room(room, next_id))
    }

    fn check(&self, passage: &ParsedChunk, position: &Position, worker: &mut Worker) -> Result<()> {
        let (database, mut hints) = (&*position.database, Vec::new());
        worker.assignment.reserve(position.largest_variable);
        for index in worker.unconfirmed(database, passage, position.first_slot) {
            let lemma = passage.additions[index];
            varint::decode(passage.encoded_hints(index), &mut hints)
                .ok_or_else(|| self.origin.error(Cause::Malformed, lemma.position, varint::MALFORMED))?;
            let (occurrences, assignment) = (&self.occurrences, &mut worker.assignment);
            let mut rule = Rule { database, occurrences, assignment, lemma: position.first_slot + index as Slot };
            rule.check(&hints).map_err(|why| {
                let error = self.origin.error(
                    Cause::Rejected,
                    lemma.position,
                    format!("clause {} does not follow: {why}", lemma.id),
                );
                if position.lemmas_before + index < EARLY_LEMMAS { error.remark(OTHER_CLAUSES) } else { error }
            })?;
        }
        Ok(())
    }

    fn report(&self, passage: &mut ParsedChunk, ticket: usize, checked: Result<()>) {
        if checked.is_err() || passage.ending.is_some() {
            lock(&self.feed).is_closed = true;
        }
        let mut outcome = lock(&self.outcome);
        outcome.refuted |= passage.has_empty_clause;
        outcome.witness = outcome.witness.into_iter().chain(passage.witness).min();
        if let (Err(error), _) | (_, Some(Ending::Failure(error))) = (checked, passage.ending.take())
            && outcome.failure.as_ref().is_none_or(|earlier| ticket < earlier.ticket)
        {
            outcome.failure = Some(Failure { ticket, error });
        }
    }
}
