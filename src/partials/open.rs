//! Opens a run's files, and has all ranks agree on what they hold.

use std::path::Path;

use super::run::{Run, Winner};
use crate::clause::gcd;
use crate::cluster::Cluster;
use crate::error::{Error, Result};
use crate::formats::{Dialect, ProofReader, format_of_suffix};
use crate::options::Format;
use crate::parallel;
use crate::partials::listing::discover::Listing;
use crate::partials::listing::search::FileKind;
use crate::partials::proofs::local::LocalProof;
use crate::partials::proofs::owners::{self, Owners};
use crate::partials::proofs::partial::PartialProof;
use crate::partials::proofs::sample::{EmptyClauseSearch, find_exact_stride, sample_ends, sample_imports};
use crate::partials::proofs::stage::{Opened, Stage};
use crate::partials::tables::leftovers;
use crate::partials::tables::lost;
use crate::partials::tables::number_lines::NumberLines;
use crate::partials::tables::table::Table;
use crate::report::{Progress, Unit};
use crate::storage::{Input, Scratch, content_suffix, is_standard_stream, open_file_limit};

/// The descriptors that are left for MPI, the outputs and scratch files.
const SPARE_DESCRIPTORS: usize = 128;
const DESCRIPTORS_PER_THREAD: usize = 4;
const DESCRIPTORS_PER_RANK: usize = 2;

/// A partial proof that this rank reads.
struct OwnProof {
    local: LocalProof,
    partial: PartialProof,
}

impl Run {
    /// Collective.
    pub fn open(cluster: &Cluster, listing: &Listing, scratch: &Scratch, threads: usize) -> Result<Self> {
        let mut unopened = Vec::new();
        let mut tables = Vec::new();
        let mut winners = Vec::new();
        for found in &listing.mine {
            match found.kind {
                FileKind::Proof { solver, is_palrup } => {
                    if solver.is_none() && !is_palrup {
                        refuse_proof_without_ids(&found.path)?;
                    }
                    let name = found.path.display().to_string();
                    let partial =
                        PartialProof { name, solver, is_palrup, reader: cluster.rank(), ..Default::default() };
                    unopened.push((found.path.as_path(), partial));
                }
                FileKind::Table { process } => tables.extend(Table::read(&found.path, process, cluster.rank())?),
                FileKind::Winner => winners.extend(read_winner(&found.path)?),
            }
        }
        let mut summaries = cluster.all_concat(tables.iter().map(|table| table.summary.clone()).collect())?;
        summaries.sort_by_key(|summary| summary.process);
        let winner = cluster.all_concat(winners)?.into_iter().min();

        let mut stages = Stage::for_threads(scratch, threads);
        let progress = Progress::new(cluster, "opening", unopened.len() as u64, Unit::Count("files"));
        let mut own = open_all(cluster, &mut stages, unopened, !summaries.is_empty(), &progress)?;
        search_for_empty_clause(cluster, &mut stages, &mut own, winner.as_ref())?;
        let (mut partials, blank) = gather(cluster, &own)?;
        if owners::may_be_fewer(&partials) {
            parallel::map(cluster, &mut stages, own.iter_mut(), |_, own| {
                find_exact_stride(cluster, &own.local, &mut own.partial)
            })?;
            (partials, _) = gather(cluster, &own)?;
        }

        let surplus = leftovers::take_surplus(&mut summaries, &partials);
        tables.retain(|table| !surplus.contains(&table.summary.name));
        let offset_gcd = summaries.iter().fold(0, |all, summary| gcd(all, summary.offset_gcd));
        let owners = Owners::infer(&mut partials, offset_gcd)?;
        let mut run = Self {
            partials,
            blank,
            local: Vec::new(),
            owners,
            summaries,
            tables,
            winner,
            left_over: None,
            overshoot: None,
        };
        run.ignore_left_over_tables(cluster, surplus)?;

        run.local = by_solver_index(own, &run.owners);
        if !run.has_tables() {
            run.overshoot = lost::overshoot(cluster, &mut stages, &run.local, &run.partials, &run.owners)?;
        }
        Ok(run)
    }

    /// Drops all tables if they contradict the proofs. The `surplus` ones are dropped already.
    ///
    /// Collective.
    fn ignore_left_over_tables(&mut self, cluster: &Cluster, surplus: Vec<String>) -> Result<()> {
        if let Some(why) = leftovers::misfit(cluster, &self.tables, &self.summaries, &self.partials, &self.owners)? {
            let names: Vec<String> = self.summaries.iter().map(|summary| summary.name.clone()).chain(surplus).collect();
            self.note_left_over(format!("{}, since {why}", leftovers::listed(&names)));
            self.drop_tables();
            // The tables' offsets had a say in the number of solvers.
            self.owners = Owners::infer(&mut self.partials, 0)?;
        } else if !surplus.is_empty() {
            self.note_left_over(format!("{}: the run has too few solvers for them", leftovers::listed(&surplus)));
        }
        Ok(())
    }
}

/// For a file whose name does not make it a partial proof. Read as one, DRAT would have only senseless IDs.
fn refuse_proof_without_ids(path: &Path) -> Result<()> {
    // A pipe cannot be read twice.
    if is_standard_stream(path) || !path.is_file() {
        return Ok(());
    }
    let suffix = format_of_suffix(&content_suffix(path)).unwrap_or(Format::Lrat);
    match ProofReader::of_input(Input::open(path)?, None, Some(suffix)) {
        Ok(reader) if matches!(reader.dialect(), Dialect::Drat | Dialect::Pdrat) => Err(Error::malformed(format!(
            "{} reads as a single proof in {}, and not as the partial proof of a run: `proofloom::check` takes it",
            path.display(),
            reader.format_name()
        ))),
        _ => Ok(()),
    }
}

fn read_winner(path: &Path) -> Result<Option<Winner>> {
    let name = path.display().to_string();
    match NumberLines::open(path)?.next()? {
        None => Ok(None),
        Some((_, &[solver])) => Ok(Some(Winner { solver, name })),
        Some((line, _)) => Err(Error::malformed(format!("{name}, line {line}: expected one solver's number"))),
    }
}

/// Opens this rank's partial proofs, and samples their ends.
fn open_all(
    cluster: &Cluster,
    stages: &mut [Stage],
    unopened: Vec<(&Path, PartialProof)>,
    has_tables: bool,
    progress: &Progress,
) -> Result<Vec<OwnProof>> {
    let limit = open_file_limit();
    let for_ranks = DESCRIPTORS_PER_RANK * cluster.size().min(limit / 4);
    let max_open = limit.saturating_sub(SPARE_DESCRIPTORS + DESCRIPTORS_PER_THREAD * stages.len() + for_ranks);
    if unopened.len() > max_open {
        let closed = unopened.len() - max_open;
        tracing::debug!("with a limit of {limit} open files, {closed} are opened anew in each epoch");
    }
    parallel::map(cluster, stages, unopened.into_iter().enumerate(), |stage, (index, (path, mut partial))| {
        let Opened { local, cut } = stage.open(cluster, path, index < max_open)?;
        partial.cut = cut;
        if partial.cut.is_none() && partial.name.ends_with('~') {
            partial.cut = Some(format!("{}: its solver did not finish it", partial.name));
        }
        sample_ends(cluster, &local, &mut partial, &mut stage.block, EmptyClauseSearch::LastLemmas)?;
        if has_tables {
            partial.imports = sample_imports(&local, &partial, &mut stage.block)?;
        }
        progress.add(1);
        Ok(OwnProof { local, partial })
    })
}

/// An empty clause is usually its solver's last lemma. The whole files are searched only if none that may be the
/// `winner`'s ends with one.
///
/// Collective.
fn search_for_empty_clause(
    cluster: &Cluster,
    stages: &mut [Stage],
    own: &mut [OwnProof],
    winner: Option<&Winner>,
) -> Result<()> {
    let may_be_winner = |partial: &PartialProof| match (winner, partial.solver) {
        (Some(winner), Some(solver)) => solver == winner.solver,
        _ => true,
    };
    let is_found_here = own.iter().any(|own| own.partial.empty_clause.is_some() && may_be_winner(&own.partial));
    if !cluster.all_reduce(is_found_here, |one, other| one || other)? {
        parallel::map(cluster, stages, own.iter_mut(), |stage, own| {
            sample_ends(cluster, &own.local, &mut own.partial, &mut stage.block, EmptyClauseSearch::WholeFile)
        })?;
    }
    Ok(())
}

/// All ranks' partial proofs: those with additions, by name, and those without.
///
/// Collective.
fn gather(cluster: &Cluster, own: &[OwnProof]) -> Result<(Vec<PartialProof>, Vec<PartialProof>)> {
    let all = cluster.all_concat(own.iter().map(|own| own.partial.clone()).collect())?;
    let (mut partials, blank): (Vec<_>, Vec<_>) = all.into_iter().partition(PartialProof::has_additions);
    partials.sort_by(|one, other| one.name.cmp(&other.name));
    Ok((partials, blank))
}

/// Gives each proof with additions its solver index, and sorts them by it.
fn by_solver_index(own: Vec<OwnProof>, owners: &Owners) -> Vec<LocalProof> {
    let mut locals = Vec::new();
    for OwnProof { mut local, partial } in own {
        if partial.has_additions() {
            local.solver_index = owners.owner_of(partial.first_id).expect("a partial proof owns its first ID");
            locals.push(local);
        }
    }
    locals.sort_by_key(|local| local.solver_index);
    locals
}
