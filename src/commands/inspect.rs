//! Says what a run's folder holds, from the ends of its files, or what a folder of cubes or a certificate holds.

use std::collections::BTreeSet;
use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

use indicatif::HumanBytes;

use super::input_kind::cascade_among;
use super::same_job::JobDescription;
use crate::cascade::Layout;
use crate::certify;
use crate::cluster::Cluster;
use crate::cubes;
use crate::error::Error;
use crate::options::Resources;
use crate::partials::{Listing, Overshoot, Run, files_of_run};

/// How many items of a list are shown.
const MAX_SHOWN: usize = 8;

/// What [`inspect`] looks at.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct InspectOptions {
    /// Files or folders, as for [`assemble`](crate::assemble), or one folder of cubes, or one certificate.
    pub partials: Vec<PathBuf>,
    /// Text and compressed files are unpacked into scratch space.
    pub resources: Resources,
}

impl InspectOptions {
    /// Inspects `partials`.
    pub fn new(partials: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Self { partials: partials.into_iter().map(Into::into).collect(), resources: Resources::default() }
    }
}

/// What [`inspect`] found. It displays as a few lines for people.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Inspection {
    /// Whether there is an empty clause, and no file seems to be missing, cut or left over.
    pub looks_complete: bool,
    lines: Vec<String>,
}

impl Display for Inspection {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        for line in &self.lines {
            writeln!(out, "{line}")?;
        }
        Ok(())
    }
}

/// Tells a run's solvers, epochs and empty clauses, and which files are missing or cut. Of a certificate, it
/// tells the parts and the recorded verdict, and compares the files with their hashes. Of cubes, it tells which are
/// refuted, open and given up. Of a cascade, it tells the steps, and which files are missing.
///
/// Collective.
pub fn inspect(cluster: &Cluster, options: &InspectOptions) -> Result<Inspection, Error> {
    let _reservation = JobDescription::new("inspect").require_on_all_ranks(cluster)?;
    cluster.collective(|| {
        let certificate = || match &options.partials[..] {
            [folder] if certify::is_certificate(folder) => certify::describe(folder).map(Some),
            _ => Ok(None),
        };
        if let Some((lines, looks_complete)) = cluster.on_root(certificate)? {
            return Ok(Inspection { looks_complete, lines });
        }
        if let Some(folder) = cascade_among(cluster, &options.partials)? {
            return describe_cascade(cluster, folder, &options.resources);
        }
        let of_cubes = match &options.partials[..] {
            [folder] => cubes::holds_cubes(folder) && files_of_run(folder)?.is_empty(),
            _ => false,
        };
        if cluster.all_reduce(of_cubes, |one, other| one | other)? {
            let folder = options.partials.first().ok_or_else(|| Error::malformed("no folder is given"))?;
            let (lines, looks_complete) = cubes::describe(cluster, folder)?;
            return Ok(Inspection { looks_complete, lines });
        }
        inspect_run(cluster, &options.partials, &options.resources)
    })
}

/// Collective.
fn inspect_run(cluster: &Cluster, partials: &[PathBuf], resources: &Resources) -> Result<Inspection, Error> {
    let listing = Listing::agree(cluster, partials, false)?;
    let run = Run::open(cluster, &listing, &cluster.scratch(resources, None), cluster.threads(resources))?;
    Ok(describe(&run))
}

/// Collective.
fn describe_cascade(cluster: &Cluster, folder: &Path, resources: &Resources) -> Result<Inspection, Error> {
    let layout = Layout::agree(cluster, folder)?;
    let (mut lines, mut looks_complete) = layout.describe();
    if let Some(name) = layout.run() {
        let run = folder.join(name);
        let has_files = !files_of_run(&run)?.is_empty();
        if cluster.all_reduce(has_files, |one, other| one | other)? {
            let of_run = inspect_run(cluster, &[run], resources)?;
            lines.extend(of_run.lines.iter().map(|line| format!("  {line}")));
            looks_complete &= of_run.looks_complete;
        } else {
            lines.push(format!("{name} has no partial proof"));
            looks_complete = false;
        }
    }
    lines.push(format!("the cascade looks {}", if looks_complete { "complete" } else { "incomplete" }));
    Ok(Inspection { looks_complete, lines })
}

fn describe(run: &Run) -> Inspection {
    let is_palrup = run.files().any(|partial| partial.is_palrup);
    // PalRUP never has tables.
    let lost_tables = if is_palrup { None } else { run.lost_tables() };
    let with_empty_clause = run.partials.iter().filter(|partial| partial.empty_clause.is_some());
    let refuters: BTreeSet<u64> = with_empty_clause.map(|partial| run.solver(partial)).collect();

    let layout = if is_palrup { "PalRUP" } else { "partial LRAT" };
    let bytes = HumanBytes(run.bytes());
    let mut lines = vec![
        format!("files: {} of {layout}, {} without additions, {bytes}", run.files().count(), run.blank.len()),
        format!("solvers: {}", run.solver_count()),
        describe_epochs(run, lost_tables.is_some()),
    ];
    let mut looks_complete = true;
    if refuters.is_empty() {
        lines.push("empty clauses: none".into());
        looks_complete = false;
    } else {
        lines.push(format!("empty clauses: {}, by solver {}", refuters.len(), some_of(&refuters)));
    }
    if let Some(winner) = &run.winner {
        if run.winning_proof().is_some() {
            lines.push(format!("winner: solver {}", winner.solver));
        } else {
            lines.push(format!("winner: solver {}, which has no empty clause", winner.solver));
            looks_complete = false;
        }
    }
    let missing = run.missing_files();
    if !missing.is_empty() {
        if is_palrup {
            lines.push(format!("absent, which PalRUP allows: {}", some_of(&missing)));
        } else {
            lines.push(format!("missing: {}", some_of(&missing)));
            looks_complete = false;
        }
    }
    let damage = describe_damage(run, lost_tables);
    looks_complete &= damage.is_empty() && run.overshoot.is_none();
    lines.extend(damage);

    let conclusion = if looks_complete {
        "the run looks complete"
    } else if refuters.is_empty() {
        "the run looks incomplete, and holds no refutation"
    } else if run.overshoot == Some(Overshoot::Aligned) {
        "the run looks incomplete, and `assemble` needs its tables"
    } else if run.left_over.is_some() {
        "the folder seems to mix two runs, and `assemble` goes without those tables"
    } else {
        "the run looks incomplete, but `assemble` succeeds if nothing needed is lost"
    };
    lines.push(conclusion.into());
    Inspection { looks_complete, lines }
}

fn describe_epochs(run: &Run, has_lost_tables: bool) -> String {
    match run.summaries.iter().max_by_key(|table| table.epochs) {
        Some(longest) => format!(
            "epochs: {}, from {} tables, for a formula of {} clauses",
            longest.epochs,
            run.summaries.len(),
            longest.input_count
        ),
        None if has_lost_tables => "epochs: no tables".into(),
        None => "epochs: no tables, so `assemble` recovers them".into(),
    }
}

/// One line for each way in which the files that are there are cut, or do not fit the tables.
fn describe_damage(run: &Run, lost_tables: Option<String>) -> Vec<String> {
    let mut lines = Vec::new();
    let untabled = run.untabled();
    if !untabled.is_empty() {
        lines.push(format!("no table for: {}", some_of(&untabled)));
    }
    let cuts: Vec<_> = run.cuts().collect();
    if !cuts.is_empty() {
        lines.push(format!("cut: {}", some_of(&cuts)));
    }
    if let Some(why) = &run.left_over {
        lines.push(format!("tables that do not fit: {why}"));
    }
    if let Some(why) = lost_tables {
        lines.push(format!("lost tables: {why}"));
    }
    if let Some(Overshoot::AlignedOrCut(solver_index)) = run.overshoot {
        let name = &run.partials[solver_index].name;
        let why = "it was cut, or the run has lost its clauseepochs tables";
        lines.push(format!("hints lie past the end of {name}: {why}"));
    }
    lines
}

/// The first few `items`, and how many more there are.
fn some_of(items: impl IntoIterator<Item: Display, IntoIter: ExactSizeIterator>) -> String {
    let items = items.into_iter();
    let count = items.len();
    let mut shown: Vec<String> = items.take(MAX_SHOWN).map(|item| item.to_string()).collect();
    if count > MAX_SHOWN {
        shown.push(format!("and {} more", count - MAX_SHOWN));
    }
    shown.join(", ")
}
