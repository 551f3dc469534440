//! Notices epoch tables that an earlier run left in the folder.
//!
//! With tables, a solver names a foreign clause by its aligned ID, and only after the epoch in which
//! it was derived. The hints of another run keep to neither rule, so a sample of them tells.

use super::aligned_id::AlignedId;
use super::owners::Owners;
use super::partial::PartialProof;
use super::table::{self, Table, TableColumn, TableSummary};
use crate::clause::{ClauseId, gcd};
use crate::cluster::Cluster;
use crate::error::Result;

/// Tables are left over if more than one sampled hint in so many contradicts them.
const TOLERANCE: u64 = 50;

/// Takes the tables of processes that this run cannot have had out of `summaries`, and returns their names.
pub(super) fn take_surplus(summaries: &mut Vec<TableSummary>, partials: &[PartialProof]) -> Vec<String> {
    // The first is a multiple of the number of solvers, and the second at most a process's threads.
    let stride = partials.iter().fold(0, |stride, partial| gcd(stride, partial.stride));
    let threads = summaries.first().map_or(0, |summary| summary.last_starts.len() as u64);
    summaries
        .extract_if(.., |summary| stride > 0 && summary.process * threads >= stride)
        .map(|summary| summary.name)
        .collect()
}

/// Why the tables cannot be this run's, if so. `tables` are those that this rank has read.
pub(super) fn misfit(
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
        return Ok(Some(format!(
            "{} is for {} input clauses, but clause {first_id} is derived",
            summary.name, summary.input_count
        )));
    }
    let solvers = owners.modulus.get();
    // A table that contradicts itself is garbled, whichever run it is from.
    tables.iter().try_for_each(|table| table.validate(table.solvers_by_offsets().unwrap_or(solvers)))?;
    if let Some(summary) = summaries.iter().find(|summary| summary.offsets % solvers != 0) {
        return Ok(Some(format!("the offsets in {} are not for {solvers} solvers", summary.name)));
    }
    let places = table::locate(summaries, partials, owners);
    let last_start = |TableColumn { table, column }| summaries[table].last_starts[column];
    let ends_early = |(partial, place): &(&PartialProof, &Option<_>)| {
        place.is_some_and(|place| last_start(place) > partial.last_id + solvers)
    };
    if partials.len() > 1 && 2 * partials.iter().zip(&places).filter(ends_early).count() > partials.len() {
        return Ok(Some("most proofs end before the tables' last epoch starts".into()));
    }
    let column_of = |solver_index: usize| {
        let TableColumn { table, column } = places[solver_index]?;
        Some((tables.iter().find(|own| own.summary.process == summaries[table].process)?, column))
    };
    let mut contradictions = 0;
    for (solver_index, partial) in partials.iter().enumerate() {
        for import in &partial.imports {
            let is_too_early = column_of(solver_index).is_some_and(|(table, column)| {
                AlignedId::from_clause_id(import.hint) > table.epoch_start(column, import.user)
            });
            let owner = owners.solver_index(owners.residue(import.hint)).and_then(column_of);
            let is_unknown =
                owner.is_some_and(|(table, column)| !table.aligns_to(column, AlignedId::from_clause_id(import.hint)));
            contradictions += u64::from(is_too_early) + u64::from(is_unknown);
        }
    }
    let contradictions = cluster.all_reduce(contradictions, |one, other| one + other)?;
    let sampled: u64 = partials.iter().map(|partial| partial.imports.len() as u64).sum();
    Ok((TOLERANCE * contradictions > sampled).then(|| "the proofs name shared clauses that the tables rule out".into()))
}

/// A few of the tables' `names`, for a message.
pub(super) fn listed(names: &[String]) -> String {
    match names {
        [first, .., last] if names.len() > 4 => format!("{first} to {last}"),
        _ => names.join(", "),
    }
}
