//! Checks one rank's share of a run, on all its threads.
//!
//! A lemma passes if it is RUP by its hints, and each hint has a smaller ID than the lemma. As in the
//! check of a file, the threads take turns to enter their portions into one database.

use std::sync::{Mutex, PoisonError, RwLock};

use super::database::Database;
use super::portion::{Findings, Portion};
use crate::clause::{Modulus, Var};
use crate::cluster::Cluster;
use crate::collections::DenseIndices;
use crate::emit::{Numbering, Source};
use crate::error::Result;
use crate::parallel::{self, Turns, lock, lock_briefly};

pub(crate) struct Share<'a> {
    pub cluster: &'a Cluster,
    pub threads: usize,
    /// How many clauses the formula has.
    pub input_count: u64,
    /// Where in the database those are that this rank uses.
    pub inputs: DenseIndices,
    /// The distance between one solver's IDs.
    pub stride: Modulus,
}

struct Feed<'a, S> {
    source: &'a mut S,
    numbering: Numbering,
    tickets: usize,
}

impl Share<'_> {
    /// `database` has the input clauses. `advance` is told of the lemmas that have passed.
    pub fn check(
        &self,
        database: Database,
        source: &mut impl Source,
        advance: &(dyn Fn(u64) + Sync),
    ) -> Result<Findings> {
        let feed = Mutex::new(Feed { source, numbering: Numbering::new(self.input_count, self.stride), tickets: 0 });
        let (largest_variable, database) = (Turns::new(database.largest_input_variable), RwLock::new(database));
        let outcome = Mutex::new(Findings::default());
        parallel::each_thread(self.cluster, &mut vec![(); self.threads], |()| {
            let mut portion = Portion::default();
            while lock(&outcome).fault.is_none() {
                let Some(ticket) = lock_briefly(&feed).load(&mut portion)? else { break };
                let found = self.check_portion(&mut portion, ticket, &largest_variable, &database)?;
                advance(found.lines_checked);
                let mut outcome = lock(&outcome);
                *outcome = std::mem::take(&mut *outcome).plus(found);
            }
            Ok(())
        })?;
        Ok(outcome.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    fn check_portion(
        &self,
        portion: &mut Portion,
        ticket: usize,
        largest_variable: &Turns<Var>,
        database: &RwLock<Database>,
    ) -> Result<Findings> {
        portion.unpack();
        let mut turn = largest_variable.wait(self.cluster, ticket)?;
        let read = || database.read().unwrap_or_else(PoisonError::into_inner);
        if !read().has_room(portion.room()) {
            let mut database = database.write().unwrap_or_else(PoisonError::into_inner);
            database.make_room(portion.room().for_threads(self.threads), portion.first_id())?;
        }
        // No clause moves for as long as this is held.
        let database = read();
        portion.enter(&database)?;
        *turn = portion.largest_variable.max(*turn);
        portion.assignment.reserve(*turn);
        drop(turn);
        Ok(portion.check(&database, &self.inputs, self.input_count))
    }
}

impl<S: Source> Feed<'_, S> {
    /// Returns the portion's ticket, unless there is nothing left.
    fn load(&mut self, portion: &mut Portion) -> Result<Option<usize>> {
        let is_loaded = portion.load(self.source, &mut self.numbering)?;
        self.tickets += usize::from(is_loaded);
        Ok(is_loaded.then(|| self.tickets - 1))
    }
}
