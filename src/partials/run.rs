//! All that the ranks know of a run before they prune it, and the errors that this knowledge explains.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::clause::ClauseId;
use crate::cluster::Cluster;
use crate::error::{Cause, Error, Result};
use crate::partials::proofs::local::LocalProof;
use crate::partials::proofs::owners::Owners;
use crate::partials::proofs::partial::PartialProof;
use crate::partials::tables::aligned_id::AlignedId;
use crate::partials::tables::epochs::Epochs;
use crate::partials::tables::lost::Overshoot;
use crate::partials::tables::table::{self, Table, TableSummary};

/// How many empty clauses are tried, if the first ones rest on lost clauses.
const MAX_GOALS: usize = 8;

/// How many cut files the error for a run without an empty clause names.
const MAX_NAMED_CUTS: usize = 3;

/// What `winning-id.txt` says.
#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Winner {
    pub solver: u64,
    /// The file's name.
    pub(super) name: String,
}

pub(crate) struct Run {
    /// The partial proofs with additions, by the residue of their IDs. An index into this list is a *solver index*.
    /// It need not be the number in the file's name.
    pub partials: Vec<PartialProof>,
    /// The partial proofs without additions.
    pub blank: Vec<PartialProof>,
    /// The partial proofs that this rank reads, in the order of their solver indices.
    pub local: Vec<LocalProof>,
    pub owners: Owners,
    /// All ranks' tables, by process.
    pub summaries: Vec<TableSummary>,
    /// The tables that this rank has read.
    pub(super) tables: Vec<Table>,
    pub winner: Option<Winner>,
    /// Which tables do not fit the proofs, and why. They are not among the `summaries`.
    pub left_over: Option<String>,
    /// In a run without tables, whether hints lie past the ends of their owners' files.
    pub overshoot: Option<Overshoot>,
}

impl Run {
    /// All partial proofs, with or without additions.
    pub fn files(&self) -> impl Iterator<Item = &PartialProof> {
        self.partials.iter().chain(&self.blank)
    }

    /// Where and how each unfinished file ends.
    pub fn cuts(&self) -> impl Iterator<Item = &str> {
        self.files().filter_map(|partial| partial.cut.as_deref())
    }

    pub fn bytes(&self) -> u64 {
        self.partials.iter().map(|partial| partial.bytes).sum()
    }

    pub fn has_tables(&self) -> bool {
        !self.summaries.is_empty()
    }

    /// The number of the solver that wrote `partial`.
    pub fn solver(&self, partial: &PartialProof) -> u64 {
        self.owners.solver_of(partial)
    }

    /// How many solvers the run had. That can be more than the IDs tell, if some solvers derived nothing.
    pub fn solver_count(&self) -> u64 {
        let columns: usize = self.summaries.iter().map(TableSummary::column_count).sum();
        self.owners.modulus.get().max(columns as u64).max(self.files().count() as u64)
    }

    /// The names of the partial proofs that should be there, and are not.
    pub fn missing_files(&self) -> Vec<String> {
        let mut present: BTreeSet<u64> = self.partials.iter().map(|partial| self.solver(partial)).collect();
        present.extend(self.blank.iter().filter_map(|partial| partial.solver));
        let first = if present.contains(&0) { 0 } else { self.owners.first_solver };
        let missing = (first..first + self.solver_count()).filter(|solver| !present.contains(solver));
        missing.map(|solver| self.owners.file_of(solver)).collect()
    }

    /// In a run with tables, the names of the partial proofs that none has a column for.
    pub fn untabled(&self) -> Vec<&str> {
        let mut names = Vec::new();
        if self.has_tables() {
            let columns = table::locate(&self.summaries, &self.partials, &self.owners);
            for (partial, column) in self.partials.iter().zip(columns) {
                if column.is_none() {
                    names.push(partial.name.as_str());
                }
            }
        }
        names
    }

    /// Why the run seems to have had tables, if it has none.
    pub fn lost_tables(&self) -> Option<String> {
        if self.overshoot == Some(Overshoot::Aligned) {
            let why = "the hints have aligned IDs, but the clauseepochs tables that explain them are missing";
            return Some(why.into());
        }
        match &self.winner {
            Some(Winner { name, .. }) if !self.has_tables() => {
                Some(format!("{name} is there, but the clauseepochs tables that come with it are not"))
            }
            _ => None,
        }
    }

    pub(super) fn note_left_over(&mut self, tables_and_why: String) {
        self.left_over = Some(format!("ignoring {tables_and_why} (they may be left over from an earlier run)"));
    }

    /// Goes on without the tables, and without the winner that came with them.
    pub(super) fn drop_tables(&mut self) {
        self.summaries.clear();
        self.tables.clear();
        self.winner = None;
    }

    /// Refuses a run that cannot be one on a `formula` of `input_count` clauses. If only its tables cannot, it drops those.
    pub fn fit(&mut self, formula: &str, input_count: u64) -> Result<()> {
        // A run's first ID follows its formula's last closely. If it is past this formula, then a table for a
        // smaller one is of another run.
        let first_id = self.partials.iter().map(|partial| partial.first_id).min().unwrap_or(ClauseId::NONE);
        if !first_id.is_input(input_count)
            && let Some(table) = self.summaries.iter().find(|table| table.input_count < input_count)
        {
            let TableSummary { name, input_count: clauses, .. } = table;
            self.note_left_over(format!("{name} and the other tables: it is for a formula of {clauses} clauses"));
            self.drop_tables();
        }

        let why = if let Some(table) = self.summaries.iter().find(|table| table.input_count != input_count) {
            format!("{} is for a formula of {} clauses", table.name, table.input_count)
        } else if let Some(partial) = self.partials.iter().find(|partial| partial.first_id.is_input(input_count)) {
            format!("{} derives clause {}", partial.name, partial.first_id)
        } else {
            return Ok(());
        };
        let question = "is it the formula that was solved?";
        Err(Error::malformed(format!("{why}, but {formula} has {input_count} clauses: {question}")))
    }

    /// The partial proof that `winning-id.txt` names, if it has an empty clause.
    pub fn winning_proof(&self) -> Option<&PartialProof> {
        let winner = self.winner.as_ref()?;
        self.partials.iter().find(|partial| self.solver(partial) == winner.solver && partial.empty_clause.is_some())
    }

    /// Refuses a run without an empty clause.
    pub fn require_empty_clause(&self) -> Result<()> {
        if self.partials.iter().any(|partial| partial.empty_clause.is_some()) {
            return Ok(());
        }
        let mut why = String::from("no partial proof derives the empty clause");
        if let Some(Winner { solver, name }) = &self.winner {
            why += &format!(", though by {name} it should be in {}", self.file_of(*solver));
        } else if let Some(partial) = self.files().next() {
            why += &format!(", neither {} nor another: did the run end with UNSAT?", partial.name);
        }
        for cut in self.cuts().take(MAX_NAMED_CUTS) {
            why += &format!("; {cut}");
        }
        Err(Error::rejected(why))
    }

    /// The empty clauses to try: the winner's, or else the earliest ones.
    ///
    /// Collective.
    pub fn goals(&self, cluster: &Cluster, epochs: &Epochs) -> Result<Vec<AlignedId>> {
        let winning = self.winning_proof();
        if let Some(Winner { solver, name }) = &self.winner
            && winning.is_none()
            && cluster.is_root()
        {
            let file = self.file_of(*solver);
            tracing::warn!("{name} names {file}, which has no empty clause: taking another solver's");
        }
        // Only the rank that reads a file is sure to have its offsets.
        let mut own_goals = Vec::new();
        for local in &self.local {
            let partial = &self.partials[local.solver_index];
            if let Some(empty_clause) = partial.empty_clause
                && winning.is_none_or(|winning| winning.first_id == partial.first_id)
            {
                own_goals.push(epochs.offset_tables[local.solver_index].align(empty_clause));
            }
        }
        let mut goals = cluster.all_concat(own_goals)?;
        goals.sort_unstable();
        goals.truncate(MAX_GOALS);
        Ok(goals)
    }

    /// The name that a solver's file has, or would have.
    fn file_of(&self, solver: u64) -> String {
        match self.files().find(|partial| partial.solver == Some(solver)) {
            Some(partial) => partial.name.clone(),
            None => self.owners.file_of(solver),
        }
    }

    /// The error for a needed clause that its owner did not derive. `id` is as the owner would have written it.
    #[cold]
    pub fn underived(&self, id: ClauseId) -> Error {
        let solver = self.owners.solver(id);
        let why = match self.owners.owner_of(id).map(|owner| &self.partials[owner]) {
            Some(partial) if id > partial.last_id && self.overshoot == Some(Overshoot::Aligned) => {
                format!("the IDs in {} end at {}", partial.name, partial.last_id)
            }
            Some(partial) if id > partial.last_id => {
                format!("{} ends before it, at clause {}: was the file cut?", partial.name, partial.last_id)
            }
            Some(partial) => format!("{} does not derive it", partial.name),
            None if self.blank.iter().any(|partial| partial.solver == Some(solver)) => {
                format!("{}, which should derive it, has no additions", self.file_of(solver))
            }
            None => format!("{}, the file of solver {solver}, is missing", self.file_of(solver)),
        };
        let mut message = format!("the proof needs clause {id}, but {why}");
        if self.partials.iter().all(|partial| id < partial.first_id) {
            message += " (or is it an input clause, and the formula not the one that was solved?)";
        }
        Error::new(Cause::Underived, message)
    }
}
