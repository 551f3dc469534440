//! Takes the chunks of a proof through the database, on all threads.
//!
//! A step depends only on the literals of the clauses that it names. So each thread loads the next chunk,
//! packs its lemmas, enters them into the database when its turn comes, and then checks them while other
//! threads enter later chunks. The database remembers when each clause came and went. Only loading and
//! entering are done by one thread at a time.
//!
//! Every chunk before a failed one is checked to its end, and the earliest failure counts. So the first bad
//! step is the same for any number of threads.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{PoisonError, RwLock, RwLockReadGuard};

use super::database::{Capacity, Database};
use super::entry::{Entry, PackedLemmas};
use crate::clause::{Assignment, ClauseId, Var};
use crate::error::Result;
use crate::parallel::{self, Cancel, Turn};

/// Making room holds up all threads, so it is made for several chunks of each.
const CHUNKS_PER_THREAD: usize = 8;

/// A chunk with more blocks has some huge lemma, which says nothing of the chunks after it.
const MAX_USUAL_BLOCKS: usize = 1 << 14;

/// Consecutive steps of a proof. The driver calls the methods in this order.
pub(super) trait Chunk: Send {
    /// Decodes the lemmas into `packed`, which is empty. Returns their largest variable.
    fn pack(&mut self, packed: &mut PackedLemmas) -> Var;

    /// The ID of the first lemma, if there is one. It only tells the database which IDs to expect.
    fn first_id(&self) -> Option<ClauseId>;

    /// Enters the additions and deletions. `entries` are the packed lemmas, and `first_block` is what
    /// `Database::add` needs for them.
    fn enter(&mut self, database: &Database, turn: &Turn, entries: &[Entry], first_block: u32) -> Result<Flow>;

    /// Checks the lemmas that were entered. `assignment` is empty, and has room for all their variables.
    fn check(&mut self, database: &Database, assignment: &mut Assignment) -> Result<()>;
}

/// Whether the chunks after one still belong to the proof.
#[derive(PartialEq)]
pub(super) enum Flow {
    Continue,
    Stop,
}

/// What one thread owns.
struct Worker<C> {
    chunk: C,
    packed: PackedLemmas,
    largest_variable: Var,
    assignment: Assignment,
}

/// A chunk that is entered and still to be checked.
struct Entered<'a> {
    /// No clause moves for as long as this is held.
    database: RwLockReadGuard<'a, Database>,
    /// The largest variable of all clauses up to the chunk's end.
    largest_variable: Var,
}

/// Checks the chunks that `load` fills, until it answers false. The database has the input clauses.
pub(super) fn check_chunks<C: Chunk>(
    cancel: &dyn Cancel,
    threads: usize,
    kept_database: &mut Database,
    new_chunk: impl Fn() -> C,
    mut load: impl FnMut(&mut C) -> Result<bool> + Send,
) -> Result<()> {
    assert!(threads > 0, "without a thread, nothing would be checked");
    let mut workers = Vec::new();
    for _ in 0..threads {
        workers.push(Worker {
            chunk: new_chunk(),
            packed: PackedLemmas::default(),
            largest_variable: Var::default(),
            assignment: Assignment::default(),
        });
    }
    let mut largest_variable = kept_database.largest_input_variable;
    let mut shared_database = RwLock::new(std::mem::take(kept_database));
    let database = &shared_database;
    let has_ended = AtomicBool::new(false);
    let checked = parallel::pipeline_with_last_stage(
        cancel,
        &mut workers,
        |worker| Ok(!has_ended.load(Relaxed) && load(&mut worker.chunk)?),
        |worker| {
            worker.packed.entries.clear();
            worker.packed.blocks.clear();
            worker.largest_variable = worker.chunk.pack(&mut worker.packed);
            Ok(())
        },
        |worker, turn| {
            if has_ended.load(Relaxed) {
                return Ok(None);
            }
            let database = with_room_for(worker, threads, database)?;
            let first_block = database.add_blocks(turn, &worker.packed.blocks);
            if worker.chunk.enter(&database, turn, &worker.packed.entries, first_block)? == Flow::Stop {
                has_ended.store(true, Relaxed);
            }
            largest_variable = largest_variable.max(worker.largest_variable);
            Ok(Some(Entered { database, largest_variable }))
        },
        |worker, entered| {
            let Some(entered) = entered else { return Ok(()) };
            worker.assignment.reserve(entered.largest_variable);
            worker.chunk.check(&entered.database, &mut worker.assignment)
        },
    );
    std::mem::swap(kept_database, shared_database.get_mut().unwrap_or_else(PoisonError::into_inner));
    checked
}

/// The database, with room for the worker's chunk. To make room, it waits until all earlier chunks are checked.
fn with_room_for<'a>(
    worker: &Worker<impl Chunk>,
    threads: usize,
    database: &'a RwLock<Database>,
) -> Result<RwLockReadGuard<'a, Database>> {
    let read = || database.read().unwrap_or_else(PoisonError::into_inner);
    let lemmas = worker.packed.entries.len();
    let blocks = worker.packed.blocks.len();
    if !read().has_room(Capacity { lemmas, blocks }) {
        let chunks = CHUNKS_PER_THREAD * threads;
        let wanted = Capacity { lemmas: lemmas * chunks, blocks: blocks.max(blocks.min(MAX_USUAL_BLOCKS) * chunks) };
        let next_id = worker.chunk.first_id().unwrap_or(ClauseId::NONE);
        database.write().unwrap_or_else(PoisonError::into_inner).make_room(wanted, next_id)?;
    }
    Ok(read())
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;
    use std::sync::atomic::AtomicU64;

    use super::*;
    use crate::check::lrat::index::Slot;
    use crate::clause::{Clauses, Lit, lits, max_variable};
    use crate::parallel::CancelFlag;

    type PlainMap = BTreeMap<ClauseId, Vec<Lit>>;

    /// An addition and a deletion.
    struct Step {
        /// The live clauses before the step.
        live: PlainMap,
        id: ClauseId,
        lits: Vec<Lit>,
        deleted: ClauseId,
        /// The lemma's slot, once it is added.
        slot: Option<Slot>,
    }

    struct TestChunk<'a> {
        steps: Vec<Step>,
        last_generation: &'a AtomicU64,
    }

    impl Chunk for TestChunk<'_> {
        fn pack(&mut self, packed: &mut PackedLemmas) -> Var {
            packed.entries.extend(self.steps.iter().map(|step| Entry::pack(&step.lits, &mut packed.blocks)));
            self.steps.iter().map(|step| max_variable(&step.lits)).max().unwrap_or_default()
        }

        fn first_id(&self) -> Option<ClauseId> {
            self.steps.first().map(|step| step.id)
        }

        fn enter(&mut self, database: &Database, turn: &Turn, entries: &[Entry], first_block: u32) -> Result<Flow> {
            for (step, &entry) in self.steps.iter_mut().zip(entries) {
                let slot = database.now();
                let is_added = database.add(turn, step.id, entry, first_block);
                assert_eq!(is_added, !step.live.contains_key(&step.id));
                step.slot = is_added.then_some(slot);
                database.delete(turn, step.deleted);
            }
            self.last_generation.store(database.generation(), Relaxed);
            Ok(Flow::Continue)
        }

        /// Asks for the clauses of the first and the last step, which are dead or unborn for some others.
        fn check(&mut self, database: &Database, _: &mut Assignment) -> Result<()> {
            for step in &self.steps {
                let Some(time) = step.slot else { continue };
                // Other threads get to enter later chunks meanwhile.
                std::thread::yield_now();
                for id in self.steps[0].live.keys().chain(self.steps[self.steps.len() - 1].live.keys()) {
                    let found = database.find(*id, time).map(|slot| database.lits(slot));
                    assert_eq!(found.as_ref(), step.live.get(id), "clause {id}");
                }
            }
            Ok(())
        }
    }

    /// IDs are dense or sparse, in order or not, and used again.
    #[test]
    fn on_any_threads_every_step_sees_the_clauses_that_a_plain_map_had() {
        for (threads, stride) in
            [1, 2, 5].into_iter().flat_map(|threads| [1, 3, 1000, 1 << 40].map(|stride| (threads, stride)))
        {
            let mut random = fastrand::Rng::with_seed(stride + threads as u64);
            let formula: Clauses = [lits(&[]), lits(&[1, 2]), lits(&[1, -2, 3, 4, 5])].into_iter().collect();
            let mut live: PlainMap = ClauseId::all().zip(formula.iter().map(Vec::from)).collect();
            let mut largest_id = 3;
            let mut chunks_left = 250;
            let load = |chunk: &mut TestChunk| {
                chunk.steps.clear();
                for _ in 0..random.usize(..10) {
                    largest_id += random.u64(1..=stride);
                    let is_old = random.usize(..5) == 0;
                    let id = ClauseId::new(if is_old { random.u64(1..=largest_id.min(50)) } else { largest_id });
                    let clause = lits(&(1..random.i64(1..12)).map(|_| random.i64(1..9)).collect::<Vec<_>>());
                    let before = live.clone();
                    live.entry(id).or_insert(clause.clone());
                    let deleted = live.keys().copied().nth(random.usize(..30)).unwrap_or(id + 1);
                    live.remove(&deleted);
                    chunk.steps.push(Step { live: before, id, lits: clause, deleted, slot: None });
                }
                chunks_left -= 1;
                Ok(chunks_left > 0)
            };
            let last_generation = AtomicU64::new(0);
            let new_chunk = || TestChunk { steps: Vec::new(), last_generation: &last_generation };
            check_chunks(&CancelFlag::default(), threads, &mut Database::of(&formula), new_chunk, load).unwrap();
            assert!(last_generation.into_inner() > 2, "garbage was collected");
        }
    }
}
