//! All that the ranks know of a run before they prune it.

use super::discover::{Found, Listing, Role};
use super::epochs::{Column, Epochs};
use super::leftovers;
use super::modulus::gcd;
use super::owners::Owners;
use super::part::{LocalPart, Part, Stage};
use super::recover::recover;
use super::table::{self, Head, Lines, Table};
use crate::cluster::Cluster;
use crate::error::{Cause, Error, Result};
use crate::formats::Scanner;
use crate::report::{Progress, Unit};
use crate::storage::{Input, Scratch};

/// A rank with more files opens each anew for every epoch.
const MOST_OPEN_FILES: usize = 128;

/// How many empty clauses are tried where the first ones rest on lost clauses.
const MOST_GOALS: usize = 8;

pub(crate) struct Run {
    /// Those with additions, by slot.
    pub parts: Vec<Part>,
    /// Those without.
    pub blank: Vec<Part>,
    /// This rank's, by slot.
    pub local: Vec<LocalPart>,
    pub owners: Owners,
    pub heads: Vec<Head>,
    tables: Vec<Table>,
    /// The solver in `winning-id.txt`, and that file's name.
    pub winner: Option<(u64, String)>,
    /// Which tables do not fit the proofs, and why. They are not among `heads`.
    pub left_over: Option<String>,
}

impl Run {
    pub fn survey(cluster: &Cluster, listing: &Listing, scratch: &Scratch, threads: usize) -> Result<Self> {
        let (mut proofs, mut tables, mut winners) = (Vec::new(), Vec::new(), Vec::new());
        for found in &listing.mine {
            match found.role {
                Role::Proof { solver, palrup } => {
                    let name = found.path.display().to_string();
                    proofs.push((
                        found,
                        Part { name, solver, is_palrup: palrup, reader: cluster.rank(), ..Part::default() },
                    ));
                }
                Role::Table { process } => tables.extend(Table::read(&found.path, process, cluster.rank())?),
                Role::Winner => winners.extend(read_winner(found)?),
            }
        }
        let mut heads = cluster.all_concat(tables.iter().map(|table| table.head.clone()).collect())?;
        heads.sort_by_key(|head| head.process);

        let mut winner = cluster.all_concat(winners)?.into_iter().min();

        let mut stages = Stage::for_threads(scratch, threads);
        let stay_open = proofs.len() <= MOST_OPEN_FILES;
        let progress = Progress::new(cluster, "opening", proofs.len() as u64, Unit::Count("files"));
        let mut opened = cluster.map(&mut stages, proofs.into_iter(), |stage, (found, mut part)| {
            let (local, cut) = LocalPart::open(cluster, &found.path, stay_open, stage)?;
            part.cut = cut
                .or_else(|| part.name.ends_with('~').then(|| format!("{}: its solver did not finish it", part.name)));
            local.survey(cluster, &mut part, &mut stage.buffer, false)?;
            if !heads.is_empty() {
                part.imports = local.sample_imports(&part, &mut stage.buffer)?;
            }
            progress.add(1);
            Ok((local, part))
        })?;
        // An empty clause is a solver's last line, so only its absence there is worth a search.
        let can_win = |part: &Part| {
            part.empty_clause.is_some()
                && winner.as_ref().is_none_or(|(solver, _)| part.solver.is_none_or(|own| own == *solver))
        };
        if !cluster.all_reduce(opened.iter().any(|(_, part)| can_win(part)), |one, other| one | other)? {
            cluster.map(&mut stages, opened.iter_mut(), |stage, (local, part)| {
                local.survey(cluster, part, &mut stage.buffer, true)
            })?;
        }

        let all = cluster.all_concat(opened.iter().map(|(_, part)| part.clone()).collect())?;
        let (mut parts, blank): (Vec<Part>, _) = all.into_iter().partition(|part| part.first_id > 0);
        parts.sort_by(|one, other| one.name.cmp(&other.name));
        let surplus = leftovers::take_surplus(&mut heads, &parts);
        tables.retain(|table| !surplus.contains(&table.head.name));
        let mut left_over = (!surplus.is_empty())
            .then(|| format!("ignoring {}: the run has too few solvers for them", leftovers::listed(&surplus)));
        let mut owners = Owners::infer(&mut parts, heads.iter().fold(0, |all, head| gcd(all, head.offsets)))?;
        if let Some(why) = leftovers::misfit(cluster, &tables, &heads, &parts, &owners)? {
            let names: Vec<String> = heads.drain(..).map(|head| head.name).chain(surplus).collect();
            left_over = Some(format!("ignoring {}, since {why}", leftovers::listed(&names)));
            (tables, winner, owners) = (Vec::new(), None, Owners::infer(&mut parts, 0)?);
        }
        let left_over = left_over.map(|ignored| format!("{ignored} (they may be left over from an earlier run)"));
        let in_slot = |(mut local, part): (LocalPart, Part)| {
            local.slot = owners.slot(owners.residue(part.first_id)).filter(|_| part.first_id > 0)?;
            Some(local)
        };
        let mut local: Vec<_> = opened.into_iter().filter_map(in_slot).collect();
        local.sort_by_key(|local| local.slot);
        Ok(Self { parts, blank, local, owners, heads, tables, winner, left_over })
    }

    pub fn cuts(&self) -> impl Iterator<Item = &str> {
        self.parts.iter().chain(&self.blank).filter_map(|part| part.cut.as_deref())
    }

    pub fn bytes(&self) -> u64 {
        self.parts.iter().map(|part| part.bytes).sum()
    }

    pub fn solver(&self, part: &Part) -> u64 {
        part.solver.unwrap_or_else(|| self.owners.solver(part.first_id))
    }

    /// Refuses a run that cannot be one on a formula of so many clauses.
    pub fn fit(&mut self, formula: &str, originals: u64) -> Result<()> {
        // A run's first ID follows its formula's last closely, which tells whose count is this run's.
        let first_id = self.parts.iter().map(|part| part.first_id).min().unwrap_or(0);
        if let Some(head) = self.heads.iter().find(|head| head.originals < originals && originals < first_id) {
            self.left_over = Some(format!(
                "ignoring {} and the other tables: it is for a formula of {} clauses (they may be left over from an earlier run)",
                head.name, head.originals
            ));
            (self.heads, self.tables, self.winner) = Default::default();
        }
        let wrong = |why: String| {
            Err(Error::malformed(format!(
                "{why}, but {formula} has {originals} clauses: is it the formula that was solved?"
            )))
        };
        if let Some(head) = self.heads.iter().find(|head| head.originals != originals) {
            return wrong(format!("{} is for a formula of {} clauses", head.name, head.originals));
        }
        match self.parts.iter().find(|part| part.first_id <= originals) {
            Some(part) => wrong(format!("{} derives clause {}", part.name, part.first_id)),
            None => Ok(()),
        }
    }

    /// The parts that no table has a column for.
    pub fn untabled(&self) -> Vec<&Part> {
        let places = table::locate(&self.heads, &self.parts, &self.owners);
        self.parts.iter().zip(places).filter(|(_, place)| place.is_none()).map(|(part, _)| part).collect()
    }

    /// The epochs that the tables give, or else recovered ones.
    pub fn epochs(&mut self, cluster: &Cluster, originals: u64, scratch: &Scratch, threads: usize) -> Result<Epochs> {
        if self.heads.is_empty() {
            let lone_winner = |(_, name): &(u64, String)| {
                format!("{name} is there, but the clauseepochs tables that come with it are not")
            };
            let doubt = self.left_over.clone().or(self.winner.as_ref().map(lone_winner));
            return Ok(Epochs {
                doubt,
                ..recover(cluster, &self.parts, &self.local, &self.owners, originals, threads)?
            });
        }
        let starts = table::global_starts(cluster, &self.tables, self.owners.modulus.get())?;
        let places = table::locate(&self.heads, &self.parts, &self.owners);
        let columns =
            table::deal_columns(cluster, std::mem::take(&mut self.tables), &self.heads, &self.parts, &places)?;
        let Some(untabled) = self.untabled().first().map(|part| part.name.clone()) else {
            let heads = places.into_iter().flatten().map(|(table, _)| &self.heads[table]);
            let tables =
                heads.map(|head| (head.name.clone(), starts.get(head.epochs).copied().unwrap_or(u64::MAX))).collect();
            return Ok(Epochs { starts, columns, tables: Some(tables), doubt: self.left_over.clone() });
        };
        // What the tables cover is aligned in a copy. The rest is right if only clauses from before
        // their solvers' first offsets were shared, which only a check can tell.
        self.align_copies(cluster, &columns, originals, scratch, threads)?;
        let absent = (0..).find(|process| self.heads.iter().all(|head| head.process != *process)).unwrap_or_default();
        let doubt = format!("no table covers {untabled} (clauseepochs.{absent} is missing or empty)");
        Ok(Epochs {
            doubt: Some(doubt),
            ..recover(cluster, &self.parts, &self.local, &self.owners, originals, threads)?
        })
    }

    fn align_copies(
        &mut self,
        cluster: &Cluster,
        columns: &[Column],
        originals: u64,
        scratch: &Scratch,
        threads: usize,
    ) -> Result<()> {
        let copies = cluster.map(&mut Stage::for_threads(scratch, threads), self.local.iter(), |stage, local| {
            let mut part = self.parts[local.slot].clone();
            let is_own = |id| id > originals && self.owners.residue(id) == self.owners.residue(part.first_id);
            let copy =
                local.renamed(cluster, stage, |id| if is_own(id) { columns[local.slot].align(id) } else { id })?;
            copy.survey(cluster, &mut part, &mut stage.buffer, true)?;
            Ok((copy, (local.slot, part)))
        })?;
        let parts;
        (self.local, parts) = copies.into_iter().unzip();
        cluster.all_concat(parts)?.into_iter().for_each(|(slot, part)| self.parts[slot] = part);
        Ok(())
    }

    /// The part with the empty clause that `winning-id.txt` names.
    pub fn winning_part(&self) -> Option<&Part> {
        let (solver, _) = self.winner.as_ref()?;
        self.parts.iter().find(|part| self.solver(part) == *solver && part.empty_clause.is_some())
    }

    /// Refuses a run without an empty clause.
    pub fn require_empty_clause(&self) -> Result<()> {
        if self.parts.iter().any(|part| part.empty_clause.is_some()) {
            return Ok(());
        }
        let mut why = String::from("no partial proof derives the empty clause");
        match (&self.winner, self.parts.iter().chain(&self.blank).next()) {
            (Some((solver, name)), _) => {
                why += &format!(", though by {name} it should be in {}", self.file_of(*solver))
            }
            (None, Some(part)) => why += &format!(", neither {} nor another: did the run end with UNSAT?", part.name),
            (None, None) => {}
        }
        Err(Error::rejected(self.cuts().take(3).fold(why, |why, cut| format!("{why}; {cut}"))))
    }

    /// The aligned IDs of the empty clauses to try: the winner's, or else the earliest ones.
    pub fn goals(&self, cluster: &Cluster, epochs: &Epochs) -> Result<Vec<u64>> {
        let winning = self.winning_part();
        if let Some((solver, name)) = self.winner.as_ref().filter(|_| winning.is_none() && cluster.is_root()) {
            tracing::warn!(
                "{name} names {}, which has no empty clause: taking another solver's",
                self.file_of(*solver)
            );
        }
        let may_win = |local: &&LocalPart| winning.is_none_or(|part| part.first_id == self.parts[local.slot].first_id);
        let aligned = |local: &LocalPart| Some(epochs.columns[local.slot].align(self.parts[local.slot].empty_clause?));
        let mut goals = cluster.all_concat(self.local.iter().filter(may_win).filter_map(aligned).collect())?;
        goals.sort_unstable();
        goals.truncate(MOST_GOALS);
        Ok(goals)
    }

    fn file_of(&self, solver: u64) -> String {
        let found = self.parts.iter().chain(&self.blank).find(|part| part.solver == Some(solver));
        found.map_or_else(|| self.owners.file_of(solver), |part| part.name.clone())
    }

    /// The error for a needed clause that its owner did not derive. `id` is as the owner would
    /// have written it.
    #[cold]
    pub fn underived(&self, id: u64) -> Error {
        let solver = self.owners.solver(id);
        let why = match self.owners.slot(self.owners.residue(id)).map(|slot| &self.parts[slot]) {
            Some(part) if id > part.last_id => {
                format!("{} ends before it, at clause {}: was the file cut?", part.name, part.last_id)
            }
            Some(part) => format!("{} does not derive it", part.name),
            None if self.blank.iter().any(|part| part.solver == Some(solver)) => {
                format!("{}, which should derive it, has no additions", self.file_of(solver))
            }
            None => format!("{}, the file of solver {solver}, is missing", self.file_of(solver)),
        };
        let is_before_all = self.parts.iter().all(|part| id < part.first_id);
        let doubt = if is_before_all {
            " (or is it an input clause, and the formula not the one that was solved?)"
        } else {
            ""
        };
        Error::new(Cause::Underived, format!("the proof needs clause {id}, but {why}{doubt}"))
    }
}

fn read_winner(found: &Found) -> Result<Option<(u64, String)>> {
    let name = found.path.display().to_string();
    let mut lines = Lines::new(Scanner::new(Input::open(&found.path)?))?;
    match lines.next()? {
        None => Ok(None),
        Some((_, &[solver])) => Ok(Some((solver, name))),
        Some((line, _)) => Err(Error::malformed(format!("{name}, line {line}: expected one solver's number"))),
    }
}
