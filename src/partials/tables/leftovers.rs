//! Notices epoch tables that an earlier run left in the folder.
//!
//! With tables, a solver names a foreign clause by its aligned ID, and only after the epoch in which
//! it was derived. The hints of another run keep to neither rule, so a sample of them tells.

use super::aligned_id::AlignedId;
use super::table::{self, Table, TableColumn, TableSummary};
use crate::clause::ClauseId;
use crate::cluster::Cluster;
use crate::error::Result;
use crate::partials::proofs::owners::Owners;
use crate::partials::proofs::partial::{PartialProof, common_stride};

/// Tables are left over if more than one sampled hint in this many contradicts them.
const TOLERANCE: u64 = 50;

/// A message names up to this many tables one by one.
const MAX_LISTED: usize = 4;

/// Takes the tables of processes that this run cannot have had out of `summaries`, and returns their names.
pub(in crate::partials) fn take_surplus(summaries: &mut Vec<TableSummary>, partials: &[PartialProof]) -> Vec<String> {
    let most_solvers = common_stride(partials);
    let fewest_threads = summaries.first().map_or(0, |summary| summary.column_count() as u64);
    let is_surplus = |summary: &mut TableSummary| most_solvers > 0 && summary.process * fewest_threads >= most_solvers;
    summaries.extract_if(.., is_surplus).map(|summary| summary.name).collect()
}

/// Why the tables cannot be this run's, if they cannot. `tables` are those that this rank has read.
///
/// Collective.
pub(in crate::partials) fn misfit(
    cluster: &Cluster,
    tables: &[Table],
    summaries: &[TableSummary],
    partials: &[PartialProof],
    owners: &Owners,
) -> Result<Option<String>> {
    if let Some([one, other]) = summaries.windows(2).find(|pair| pair[0].process == pair[1].process) {
        return Ok(Some(format!("{} and {} are both the table of process {}", one.name, other.name, one.process)));
    }
    let first_id = partials.iter().map(|partial| partial.first_id).min().unwrap_or(ClauseId::BEYOND);
    if let Some(summary) = summaries.iter().find(|summary| first_id.is_input(summary.input_count)) {
        let TableSummary { name, input_count, .. } = summary;
        return Ok(Some(format!("{name} is for {input_count} input clauses, but clause {first_id} is derived")));
    }

    let solvers = owners.modulus.get();
    // A table that contradicts itself is garbled, whichever run it is from.
    for table in tables {
        table.validate(table.solvers_by_offsets().unwrap_or(solvers))?;
    }
    if let Some(summary) = summaries.iter().find(|summary| summary.offset_gcd % solvers != 0) {
        return Ok(Some(format!("the offsets in {} are not for {solvers} solvers", summary.name)));
    }

    let columns = table::locate(summaries, partials, owners);
    let mut ending_early = 0;
    for (partial, column) in partials.iter().zip(&columns) {
        if let Some(TableColumn { table, column }) = *column
            && summaries[table].last_starts[column] > partial.last_id + solvers
        {
            ending_early += 1;
        }
    }
    if partials.len() > 1 && 2 * ending_early > partials.len() {
        return Ok(Some("most proofs end before the tables' last epoch starts".into()));
    }

    let own_column = |solver_index: usize| {
        let TableColumn { table, column } = columns[solver_index]?;
        let own = tables.iter().find(|own| own.summary.process == summaries[table].process)?;
        Some((own, column))
    };
    let contradictions = count_contradictions(partials, owners, own_column);
    let contradictions = cluster.all_reduce(contradictions, |one, other| one + other)?;
    let sampled: u64 = partials.iter().map(|partial| partial.imports.len() as u64).sum();
    if TOLERANCE * contradictions > sampled {
        return Ok(Some("the proofs name shared clauses that the tables rule out".into()));
    }
    Ok(None)
}

/// Counts how often the sampled imports contradict this rank's tables. `own_column` finds a solver in those.
fn count_contradictions<'a>(
    partials: &[PartialProof],
    owners: &Owners,
    own_column: impl Fn(usize) -> Option<(&'a Table, usize)>,
) -> u64 {
    let mut contradictions = 0;
    for (solver_index, partial) in partials.iter().enumerate() {
        for import in &partial.imports {
            let imported = AlignedId::from_clause_id(import.hint);
            // The clause was not shared yet.
            if let Some((table, column)) = own_column(solver_index)
                && imported > table.epoch_start(column, import.user)
            {
                contradictions += 1;
            }
            // No clause of its owner has this aligned ID.
            if let Some((table, column)) = owners.owner_of(import.hint).and_then(&own_column)
                && !table.aligns_to(column, imported)
            {
                contradictions += 1;
            }
        }
    }
    contradictions
}

/// The tables' `names` for a message.
pub(in crate::partials) fn listed(names: &[String]) -> String {
    match names {
        [first, .., last] if names.len() > MAX_LISTED => format!("{first} to {last}"),
        _ => names.join(", "),
    }
}
