//! Checks LRAT as it streams by, on several threads.
//!
//! A step depends only on the literals of the clauses that it names. So each round first enters a
//! chunk of the proof into the database, which remembers when each clause came and went. Then
//! all threads check its steps, while one of them reads on. They only confirm plain RUP steps.
//! The others go, in order, through the full rule, so the first bad step is the same for any
//! number of threads.

mod chunk;
mod database;
mod ids;
mod rule;
mod worker;

use chunk::Chunk;
use database::Database;
use worker::{Added, Worker};

use super::diagnosis::{EARLY_LEMMAS, OTHER_CLAUSES};
use super::task::Checking;
use crate::clause::Assignment;
use crate::error::{Cause, Result};
use crate::formats::{Kind, ProofReader, varint};

/// Small enough to balance the threads.
const STEPS_IN_A_TASK: usize = 256;

/// Answers whether the formula is refuted.
pub(super) fn check(checking: &Checking, reader: &mut ProofReader) -> Result<bool> {
    let Checking { cluster, formula, progress, .. } = checking;
    let origin = reader.origin().clone();

    let mut database = Database::new(formula)?;
    let mut workers: Vec<Worker> = (0..checking.threads).map(|_| Worker::new()).collect();
    let mut refuted = formula.iter().any(<[_]>::is_empty);
    let (mut chunk, mut ahead) = (Chunk::new(checking), Chunk::new(checking));
    let (mut added, mut assignment, mut codes) = (Vec::new(), Assignment::default(), Vec::new());
    let mut lemmas = 0;
    chunk.read(reader);
    loop {
        let mut reading = chunk.ending.is_none().then_some(Task::Read(&mut ahead, &mut *reader));
        let mut done = 0;
        while done < chunk.steps.len() {
            let entered = enter(&mut database, &chunk, done, &mut added)?;
            if entered == done {
                let step = &chunk.steps[done];
                return Err(origin.error(
                    Cause::Rejected,
                    step.place,
                    format!("the ID {} is taken by a live clause", step.id),
                ));
            }
            done = entered;
            let tasks: Vec<Task> =
                reading.take().into_iter().chain(added.chunks(STEPS_IN_A_TASK).map(Task::Check)).collect();
            let unconfirmed = cluster.map(&mut workers, tasks.into_iter(), |worker, task| match task {
                Task::Read(chunk, reader) => {
                    chunk.read(reader);
                    Ok(Vec::new())
                }
                Task::Check(steps) => Ok(worker.unconfirmed(&database, steps, &chunk.hints)),
            })?;
            assignment.reserve(database.largest_variable);
            for Added { clause, step, hints } in unconfirmed.into_iter().flatten() {
                let number = || lemmas + added.iter().take_while(|other| other.step <= *step).count();
                let step = &chunk.steps[*step];
                varint::decode(&chunk.hints[hints.clone()], &mut codes)
                    .ok_or_else(|| origin.error(Cause::Malformed, step.place, varint::MALFORMED))?;
                rule::check(&mut database, &mut assignment, *clause, &codes).map_err(|why| {
                    let error =
                        origin.error(Cause::Rejected, step.place, format!("clause {} does not follow: {why}", step.id));
                    if number() <= EARLY_LEMMAS { error.remark(OTHER_CLAUSES) } else { error }
                })?;
            }
            lemmas += added.len();
            database.forget_deleted();
        }
        refuted |= chunk.has_empty_clause;
        if let Some(ending) = chunk.ending.take() {
            return ending.map(|()| refuted);
        }
        progress.reach(reader.offset());
        std::mem::swap(&mut chunk, &mut ahead);
    }
}

enum Task<'a> {
    Read(&'a mut Chunk, &'a mut ProofReader),
    Check(&'a [Added]),
}

/// Enters steps from `first` on, up to one whose ID is in the database, and returns its index. If
/// that ID was deleted, the next round has room for it.
fn enter(database: &mut Database, chunk: &Chunk, first: usize, added: &mut Vec<Added>) -> Result<usize> {
    added.clear();
    for (index, step) in chunk.steps.iter().enumerate().skip(first) {
        if step.kind == Kind::Delete {
            chunk.deleted[step.hints.clone()].iter().for_each(|deleted| database.delete(deleted.id()));
        } else if let Some(clause) = database.add(step.id, &chunk.lits[step.lits.clone()])? {
            added.push(Added { clause, step: index, hints: step.hints.clone() });
        } else {
            return Ok(index);
        }
    }
    Ok(chunk.steps.len())
}
