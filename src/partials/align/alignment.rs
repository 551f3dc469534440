//! Finds a run's epochs, whether it has tables for all of its solvers, for some or for none.

use super::recover::recover;
use crate::clause::ClauseId;
use crate::cluster::Cluster;
use crate::error::Result;
use crate::parallel;
use crate::partials::proofs::sample::{EmptyClauseSearch, sample_ends};
use crate::partials::proofs::stage::Stage;
use crate::partials::run::Run;
use crate::partials::tables::aligned_id::AlignedId;
use crate::partials::tables::epochs::{Coverage, Epochs, OffsetTable};
use crate::partials::tables::table::{self, TableColumn};
use crate::storage::Scratch;

impl Run {
    /// The epochs that the tables give, or else recovered ones. It uses the tables up.
    ///
    /// Collective.
    pub fn epochs(&mut self, cluster: &Cluster, input_count: u64, scratch: &Scratch, threads: usize) -> Result<Epochs> {
        if !self.has_tables() {
            let mut epochs = recover(cluster, self, input_count, threads)?;
            epochs.may_lack_tables = self.may_have_had_tables();
            epochs.caveat = match (self.left_over.clone(), self.lost_tables()) {
                (Some(left_over), Some(lost)) => Some(format!("{left_over}; {lost}")),
                (left_over, lost) => left_over.or(lost),
            };
            return Ok(epochs);
        }

        let starts = table::global_starts(cluster, &self.tables, self.owners.modulus.get())?;
        let columns = table::locate(&self.summaries, &self.partials, &self.owners);
        let tables = std::mem::take(&mut self.tables);
        let offset_tables = table::scatter_columns(cluster, tables, &self.summaries, &self.partials, &columns)?;
        let Some(untabled) = columns.iter().position(Option::is_none) else {
            return Ok(self.tabled_epochs(starts, offset_tables, columns.into_iter().flatten()));
        };

        // What the tables cover is aligned in a copy. The rest is right if only clauses from before
        // their solvers' first offsets were shared, which only a check can tell.
        let mut stages = Stage::for_threads(scratch, threads);
        self.align_copies(cluster, &mut stages, &offset_tables, input_count)?;
        drop(stages);
        let mut epochs = recover(cluster, self, input_count, threads)?;
        let name = &self.partials[untabled].name;
        let process = self.first_process_without_table();
        epochs.caveat = Some(format!("no table covers {name} (clauseepochs.{process} is missing or empty)"));
        Ok(epochs)
    }

    /// For a run in which each partial proof has one of the `columns`.
    fn tabled_epochs(
        &self,
        starts: Vec<AlignedId>,
        offset_tables: Vec<OffsetTable>,
        columns: impl Iterator<Item = TableColumn>,
    ) -> Epochs {
        let mut tables = Vec::new();
        let mut last_covered_id = AlignedId::BEYOND;
        for column in columns {
            let summary = &self.summaries[column.table];
            let last_id = starts.get(summary.epochs).copied().unwrap_or(AlignedId::BEYOND);
            tables.push(Coverage { name: summary.name.clone(), last_id });
            last_covered_id = last_covered_id.min(last_id);
        }
        let has_all_owners = self.partials.len() as u64 == self.owners.modulus.get();
        Epochs {
            starts,
            offset_tables,
            tables: Some(tables),
            last_covered_id: if has_all_owners { last_covered_id } else { AlignedId::NONE },
            caveat: self.left_over.clone(),
            may_lack_tables: false,
        }
    }

    /// Whether lost tables could explain a failure, since no file is known to be cut or missing.
    fn may_have_had_tables(&self) -> bool {
        let has_all_files = self.files().count() as u64 >= self.owners.modulus.get();
        let is_palrup = self.partials.iter().any(|partial| partial.is_palrup);
        self.partials.len() > 1 && has_all_files && !is_palrup && self.cuts().next().is_none()
    }

    fn first_process_without_table(&self) -> u64 {
        let mut process = 0;
        while self.summaries.iter().any(|summary| summary.process == process) {
            process += 1;
        }
        process
    }

    /// Replaces each partial proof by a copy in which its solver's own IDs are aligned, as its foreign hints are.
    ///
    /// Collective.
    fn align_copies(
        &mut self,
        cluster: &Cluster,
        stages: &mut [Stage],
        offset_tables: &[OffsetTable],
        input_count: u64,
    ) -> Result<()> {
        let copies = parallel::map(cluster, stages, self.local.iter(), |stage, local| {
            let align_if_own = |id: ClauseId| {
                let is_own = !id.is_input(input_count) && self.owners.owner_of(id) == Some(local.solver_index);
                if is_own { offset_tables[local.solver_index].align(id).to_clause_id() } else { id }
            };
            let copy = stage.copy_renamed(cluster, local, align_if_own)?;
            let mut partial = self.partials[local.solver_index].clone();
            sample_ends(cluster, &copy, &mut partial, &mut stage.block, EmptyClauseSearch::WholeFile)?;
            Ok((copy, partial))
        })?;

        self.local.clear();
        let mut own_partials = Vec::new();
        for (copy, partial) in copies {
            own_partials.push((copy.solver_index, partial));
            self.local.push(copy);
        }
        for (solver_index, partial) in cluster.all_concat(own_partials)? {
            self.partials[solver_index] = partial;
        }
        Ok(())
    }
}
