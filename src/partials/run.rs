//! All that the ranks know of a run before they prune it.

use serde::{Deserialize, Serialize};

use super::aligned_id::AlignedId;
use super::discover::Listing;
use super::epochs::{Coverage, Epochs, OffsetTable};
use super::leftovers;
use super::lost::{self, Overshoot};
use super::owners::{self, Owners};
use super::partial::{LocalProof, Opened, PartialProof, Stage};
use super::recover::recover;
use super::search::{FileKind, Found};
use super::table::{self, Lines, Table, TableSummary};
use crate::clause::{ClauseId, gcd};
use crate::cluster::Cluster;
use crate::error::{Cause, Error, Result};
use crate::formats::Scanner;
use crate::parallel;
use crate::report::{Progress, Unit};
use crate::storage::{Input, Scratch, raise_open_file_limit};

/// Descriptors that are left for MPI, the outputs and scratch files, apart from each thread's.
const SPARE_DESCRIPTORS: usize = 128;

/// How many empty clauses are tried where the first ones rest on lost clauses.
const MOST_GOALS: usize = 8;

/// What `winning-id.txt` says.
#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Winner {
    pub solver: u64,
    /// The file's name.
    name: String,
}

pub(crate) struct Run {
    /// The partial proofs with additions. An index into this list is called a solver index.
    pub partials: Vec<PartialProof>,
    /// The partial proofs without additions.
    pub blank: Vec<PartialProof>,
    /// The partial proofs that this rank reads, in the order of their solver indices.
    pub local: Vec<LocalProof>,
    pub owners: Owners,
    pub summaries: Vec<TableSummary>,
    tables: Vec<Table>,
    pub winner: Option<Winner>,
    /// Which tables do not fit the proofs, and why. They are not among `summaries`.
    pub left_over: Option<String>,
    /// Without tables, whether hints lie past the ends of their owners' files.
    pub overshoot: Option<Overshoot>,
}

impl Run {
    pub fn survey(cluster: &Cluster, listing: &Listing, scratch: &Scratch, threads: usize) -> Result<Self> {
        let (mut proofs, mut tables, mut winners) = (Vec::new(), Vec::new(), Vec::new());
        for found in &listing.mine {
            match found.kind {
                FileKind::Proof { solver, palrup } => {
                    let name = found.path.display().to_string();
                    proofs.push((
                        found,
                        PartialProof {
                            name,
                            solver,
                            is_palrup: palrup,
                            reader: cluster.rank(),
                            ..PartialProof::default()
                        },
                    ));
                }
                FileKind::Table { process } => tables.extend(Table::read(&found.path, process, cluster.rank())?),
                FileKind::Winner => winners.extend(read_winner(found)?),
            }
        }
        let mut summaries = cluster.all_concat(tables.iter().map(|table| table.summary.clone()).collect())?;
        summaries.sort_by_key(|summary| summary.process);

        let mut winner = cluster.all_concat(winners)?.into_iter().min();

        let mut stages = Stage::for_threads(scratch, threads);
        let limit = raise_open_file_limit();
        let most_open = limit.saturating_sub(SPARE_DESCRIPTORS + 4 * threads + 2 * cluster.size().min(limit / 4));
        if proofs.len() > most_open {
            tracing::debug!(
                "with a limit of {limit} open files, {} are opened anew in each epoch",
                proofs.len() - most_open
            );
        }
        let progress = Progress::new(cluster, "opening", proofs.len() as u64, Unit::Count("files"));
        let mut opened = parallel::map(
            cluster,
            &mut stages,
            proofs.into_iter().enumerate(),
            |stage, (index, (found, mut partial))| {
                let Opened { local, cut } = LocalProof::open(cluster, &found.path, index < most_open, stage)?;
                partial.cut = cut.or_else(|| {
                    partial.name.ends_with('~').then(|| format!("{}: its solver did not finish it", partial.name))
                });
                local.survey(cluster, &mut partial, &mut stage.block, false)?;
                if !summaries.is_empty() {
                    partial.imports = local.sample_imports(&partial, &mut stage.block)?;
                }
                progress.add(1);
                Ok((local, partial))
            },
        )?;
        // An empty clause is a solver's last lemma, so only its absence there is worth a search.
        let can_win = |partial: &PartialProof| {
            partial.empty_clause.is_some()
                && winner.as_ref().is_none_or(|Winner { solver, .. }| partial.solver.is_none_or(|own| own == *solver))
        };
        if !cluster.all_reduce(opened.iter().any(|(_, partial)| can_win(partial)), |one, other| one | other)? {
            parallel::map(cluster, &mut stages, opened.iter_mut(), |stage, (local, partial)| {
                local.survey(cluster, partial, &mut stage.block, true)
            })?;
        }

        let (mut partials, blank) = gather(cluster, &opened)?;
        if owners::may_be_fewer(&partials) {
            parallel::map(cluster, &mut stages, opened.iter_mut(), |_, (local, partial)| {
                partial.stride = local.exact_stride(cluster, partial)?;
                Ok(())
            })?;
            (partials, _) = gather(cluster, &opened)?;
        }
        let surplus = leftovers::take_surplus(&mut summaries, &partials);
        tables.retain(|table| !surplus.contains(&table.summary.name));
        let mut left_over = (!surplus.is_empty())
            .then(|| format!("ignoring {}: the run has too few solvers for them", leftovers::listed(&surplus)));
        let mut owners =
            Owners::infer(&mut partials, summaries.iter().fold(0, |all, summary| gcd(all, summary.offsets)))?;
        if let Some(why) = leftovers::misfit(cluster, &tables, &summaries, &partials, &owners)? {
            let names: Vec<String> = summaries.drain(..).map(|summary| summary.name).chain(surplus).collect();
            left_over = Some(format!("ignoring {}, since {why}", leftovers::listed(&names)));
            (tables, winner, owners) = (Vec::new(), None, Owners::infer(&mut partials, 0)?);
        }
        let left_over = left_over.map(|ignored| format!("{ignored} (they may be left over from an earlier run)"));
        let in_slot = |(mut local, partial): (LocalProof, PartialProof)| {
            local.solver_index =
                owners.solver_index(owners.residue(partial.first_id)).filter(|_| partial.first_id > ClauseId::NONE)?;
            Some(local)
        };
        let mut local: Vec<_> = opened.into_iter().filter_map(in_slot).collect();
        local.sort_by_key(|local| local.solver_index);
        let overshoot = if summaries.is_empty() {
            lost::overshoot(cluster, &mut stages, &local, &partials, &owners)?
        } else {
            None
        };
        Ok(Self { partials, blank, local, owners, summaries, tables, winner, left_over, overshoot })
    }

    pub fn cuts(&self) -> impl Iterator<Item = &str> {
        self.partials.iter().chain(&self.blank).filter_map(|partial| partial.cut.as_deref())
    }

    pub fn bytes(&self) -> u64 {
        self.partials.iter().map(|partial| partial.bytes).sum()
    }

    pub fn solver(&self, partial: &PartialProof) -> u64 {
        partial.solver.unwrap_or_else(|| self.owners.solver(partial.first_id))
    }

    /// Refuses a run that cannot be one on a formula of so many clauses.
    pub fn fit(&mut self, formula: &str, input_count: u64) -> Result<()> {
        // A run's first ID follows its formula's last closely, which tells whose count is this run's.
        let first_id = self.partials.iter().map(|partial| partial.first_id).min().unwrap_or_default();
        if let Some(summary) =
            self.summaries.iter().find(|summary| summary.input_count < input_count && !first_id.is_input(input_count))
        {
            self.left_over = Some(format!(
                "ignoring {} and the other tables: it is for a formula of {} clauses (they may be left over from an earlier run)",
                summary.name, summary.input_count
            ));
            (self.summaries, self.tables, self.winner) = Default::default();
        }
        let wrong = |why: String| {
            Err(Error::malformed(format!(
                "{why}, but {formula} has {input_count} clauses: is it the formula that was solved?"
            )))
        };
        if let Some(summary) = self.summaries.iter().find(|summary| summary.input_count != input_count) {
            return wrong(format!("{} is for a formula of {} clauses", summary.name, summary.input_count));
        }
        match self.partials.iter().find(|partial| partial.first_id.is_input(input_count)) {
            Some(partial) => wrong(format!("{} derives clause {}", partial.name, partial.first_id)),
            None => Ok(()),
        }
    }

    /// The partial proofs that no table has a column for.
    pub fn untabled(&self) -> Vec<&PartialProof> {
        let places = table::locate(&self.summaries, &self.partials, &self.owners);
        self.partials.iter().zip(places).filter(|(_, place)| place.is_none()).map(|(partial, _)| partial).collect()
    }

    /// Why the run seems to have had tables, if it has none.
    pub fn lost_tables(&self) -> Option<String> {
        if self.overshoot == Some(Overshoot::Aligned) {
            return Some(
                "the hints have aligned IDs, but the clauseepochs tables that explain them are missing".into(),
            );
        }
        let Winner { name, .. } = self.winner.as_ref().filter(|_| self.summaries.is_empty())?;
        Some(format!("{name} is there, but the clauseepochs tables that come with it are not"))
    }

    /// Whether lost tables could explain a failure, where no file is known to be cut or missing.
    fn may_have_had_tables(&self) -> bool {
        let has_all_files = (self.partials.len() + self.blank.len()) as u64 >= self.owners.modulus.get();
        let is_palrup = self.partials.iter().any(|partial| partial.is_palrup);
        self.partials.len() > 1 && has_all_files && !is_palrup && self.cuts().next().is_none()
    }

    /// The epochs that the tables give, or else recovered ones.
    pub fn epochs(&mut self, cluster: &Cluster, input_count: u64, scratch: &Scratch, threads: usize) -> Result<Epochs> {
        if self.summaries.is_empty() {
            let caveat = match (self.left_over.clone(), self.lost_tables()) {
                (Some(left_over), Some(lost)) => Some(format!("{left_over}; {lost}")),
                (left_over, lost) => left_over.or(lost),
            };
            return Ok(Epochs {
                caveat,
                may_lack_tables: self.may_have_had_tables(),
                ..recover(cluster, &self.partials, &self.local, &self.owners, input_count, threads)?
            });
        }
        let starts = table::global_starts(cluster, &self.tables, self.owners.modulus.get())?;
        let places = table::locate(&self.summaries, &self.partials, &self.owners);
        let columns = table::scatter_columns(
            cluster,
            std::mem::take(&mut self.tables),
            &self.summaries,
            &self.partials,
            &places,
        )?;
        let Some(untabled) = self.untabled().first().map(|partial| partial.name.clone()) else {
            let summaries = places.into_iter().flatten().map(|place| &self.summaries[place.table]);
            let tables: Vec<_> = summaries
                .map(|summary| Coverage {
                    name: summary.name.clone(),
                    last_id: starts.get(summary.epochs).copied().unwrap_or(AlignedId::BEYOND),
                })
                .collect();
            let caveat = self.left_over.clone();
            let has_all_owners = self.partials.len() as u64 == self.owners.modulus.get();
            let last_covered_id =
                tables.iter().map(|table| table.last_id).min().filter(|_| has_all_owners).unwrap_or(AlignedId::NONE);
            return Ok(Epochs {
                starts,
                offset_tables: columns,
                tables: Some(tables),
                last_covered_id,
                caveat,
                may_lack_tables: false,
            });
        };
        // What the tables cover is aligned in a copy. The rest is right if only clauses from before
        // their solvers' first offsets were shared, which only a check can tell.
        self.align_copies(cluster, &columns, input_count, scratch, threads)?;
        let absent =
            (0..).find(|process| self.summaries.iter().all(|summary| summary.process != *process)).unwrap_or_default();
        let caveat = format!("no table covers {untabled} (clauseepochs.{absent} is missing or empty)");
        Ok(Epochs {
            caveat: Some(caveat),
            ..recover(cluster, &self.partials, &self.local, &self.owners, input_count, threads)?
        })
    }

    fn align_copies(
        &mut self,
        cluster: &Cluster,
        columns: &[OffsetTable],
        input_count: u64,
        scratch: &Scratch,
        threads: usize,
    ) -> Result<()> {
        let copies =
            parallel::map(cluster, &mut Stage::for_threads(scratch, threads), self.local.iter(), |stage, local| {
                let mut partial = self.partials[local.solver_index].clone();
                let is_own = |id: ClauseId| {
                    !id.is_input(input_count) && self.owners.residue(id) == self.owners.residue(partial.first_id)
                };
                let copy = local.renamed(cluster, stage, |id| {
                    if is_own(id) { columns[local.solver_index].align(id).to_clause_id() } else { id }
                })?;
                copy.survey(cluster, &mut partial, &mut stage.block, true)?;
                Ok((copy, (local.solver_index, partial)))
            })?;
        let partials;
        (self.local, partials) = copies.into_iter().unzip();
        cluster
            .all_concat(partials)?
            .into_iter()
            .for_each(|(solver_index, partial)| self.partials[solver_index] = partial);
        Ok(())
    }

    /// The partial proof with the empty clause that `winning-id.txt` names.
    pub fn winning_proof(&self) -> Option<&PartialProof> {
        let Winner { solver, .. } = self.winner.as_ref()?;
        self.partials.iter().find(|partial| self.solver(partial) == *solver && partial.empty_clause.is_some())
    }

    /// Refuses a run without an empty clause.
    pub fn require_empty_clause(&self) -> Result<()> {
        if self.partials.iter().any(|partial| partial.empty_clause.is_some()) {
            return Ok(());
        }
        let mut why = String::from("no partial proof derives the empty clause");
        match (&self.winner, self.partials.iter().chain(&self.blank).next()) {
            (Some(Winner { solver, name }), _) => {
                why += &format!(", though by {name} it should be in {}", self.file_of(*solver))
            }
            (None, Some(partial)) => {
                why += &format!(", neither {} nor another: did the run end with UNSAT?", partial.name)
            }
            (None, None) => {}
        }
        Err(Error::rejected(self.cuts().take(3).fold(why, |why, cut| format!("{why}; {cut}"))))
    }

    /// The aligned IDs of the empty clauses to try: the winner's, or else the earliest ones.
    pub fn goals(&self, cluster: &Cluster, epochs: &Epochs) -> Result<Vec<AlignedId>> {
        let winning = self.winning_proof();
        if let Some(Winner { solver, name }) = self.winner.as_ref().filter(|_| winning.is_none() && cluster.is_root()) {
            tracing::warn!(
                "{name} names {}, which has no empty clause: taking another solver's",
                self.file_of(*solver)
            );
        }
        let may_win = |local: &&LocalProof| {
            winning.is_none_or(|partial| partial.first_id == self.partials[local.solver_index].first_id)
        };
        let aligned = |local: &LocalProof| {
            Some(epochs.offset_tables[local.solver_index].align(self.partials[local.solver_index].empty_clause?))
        };
        let mut goals = cluster.all_concat(self.local.iter().filter(may_win).filter_map(aligned).collect())?;
        goals.sort_unstable();
        goals.truncate(MOST_GOALS);
        Ok(goals)
    }

    fn file_of(&self, solver: u64) -> String {
        let found = self.partials.iter().chain(&self.blank).find(|partial| partial.solver == Some(solver));
        found.map_or_else(|| self.owners.file_of(solver), |partial| partial.name.clone())
    }

    /// The error for a needed clause that its owner did not derive. `id` is as the owner would
    /// have written it.
    #[cold]
    pub fn underived(&self, id: ClauseId) -> Error {
        let solver = self.owners.solver(id);
        let why =
            match self.owners.solver_index(self.owners.residue(id)).map(|solver_index| &self.partials[solver_index]) {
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
        let is_before_all = self.partials.iter().all(|partial| id < partial.first_id);
        let caveat = if is_before_all {
            " (or is it an input clause, and the formula not the one that was solved?)"
        } else {
            ""
        };
        Error::new(Cause::Underived, format!("the proof needs clause {id}, but {why}{caveat}"))
    }
}

/// All ranks' partial proofs: those with additions, by name, and those without.
fn gather(cluster: &Cluster, opened: &[(LocalProof, PartialProof)]) -> Result<(Vec<PartialProof>, Vec<PartialProof>)> {
    let all = cluster.all_concat(opened.iter().map(|(_, partial)| partial.clone()).collect())?;
    let (mut partials, blank): (Vec<_>, _) = all.into_iter().partition(|partial| partial.first_id > ClauseId::NONE);
    partials.sort_by(|one, other| one.name.cmp(&other.name));
    Ok((partials, blank))
}

fn read_winner(found: &Found) -> Result<Option<Winner>> {
    let name = found.path.display().to_string();
    let mut lines = Lines::new(Scanner::new(Input::open(&found.path)?))?;
    match lines.next()? {
        None => Ok(None),
        Some((_, &[solver])) => Ok(Some(Winner { solver, name })),
        Some((line, _)) => Err(Error::malformed(format!("{name}, line {line}: expected one solver's number"))),
    }
}
