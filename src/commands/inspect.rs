//! Says what a run's folder holds, from the ends of its files.

use std::collections::BTreeSet;
use std::fmt::{self, Display};
use std::path::PathBuf;

use indicatif::HumanBytes;

use super::same_job::JobDescription;
use crate::cluster::Cluster;
use crate::error::Error;
use crate::options::Resources;
use crate::partials::{Listing, Overshoot, Run};

/// What [`inspect`] looks at.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct InspectOptions {
    /// Files or folders, as for [`assemble`](crate::assemble).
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
        self.lines.iter().try_for_each(|line| writeln!(out, "{line}"))
    }
}

/// Tells a run's solvers, epochs and empty clauses, and which files are missing or cut.
pub fn inspect(cluster: &Cluster, options: &InspectOptions) -> Result<Inspection, Error> {
    JobDescription::new("inspect").require_on_all_ranks(cluster)?;
    cluster.collective(|| {
        let listing = Listing::agree(cluster, &options.partials, false)?;
        let scratch = cluster.scratch(&options.resources, None);
        Ok(describe(&Run::survey(cluster, &listing, &scratch, cluster.threads(&options.resources))?))
    })
}

fn describe(run: &Run) -> Inspection {
    let files = || run.partials.iter().chain(&run.blank);
    let is_palrup = files().any(|partial| partial.is_palrup);
    let present: BTreeSet<u64> = run
        .partials
        .iter()
        .map(|partial| run.solver(partial))
        .chain(run.blank.iter().filter_map(|partial| partial.solver))
        .collect();
    // Solvers that derived nothing leave no IDs to count them by.
    let tabled: usize = run.summaries.iter().map(|summary| summary.last_starts.len()).sum();
    let solver_count = run.owners.modulus.get().max(tabled.max(files().count()) as u64);
    let first_solver = if present.contains(&0) { 0 } else { run.owners.solvers().start };
    let missing: Vec<_> = (first_solver..first_solver + solver_count)
        .filter(|solver| !present.contains(solver))
        .map(|solver| run.owners.file_of(solver))
        .collect();
    let refuting: BTreeSet<_> = run
        .partials
        .iter()
        .filter(|partial| partial.empty_clause.is_some())
        .map(|partial| run.solver(partial))
        .collect();
    let untabled: Vec<_> = if run.summaries.is_empty() {
        Vec::new()
    } else {
        run.untabled().iter().map(|partial| partial.name.clone()).collect()
    };
    let cuts: Vec<_> = run.cuts().collect();
    let lost_tables = run.lost_tables().filter(|_| !is_palrup);

    let layout = if is_palrup { "PalRUP" } else { "partial LRAT" };
    let mut lines = vec![
        format!(
            "files: {} of {layout}, {} without additions, {}",
            files().count(),
            run.blank.len(),
            HumanBytes(run.bytes())
        ),
        format!("solvers: {solver_count}"),
        match run.summaries.iter().max_by_key(|summary| summary.epochs) {
            Some(summary) => format!(
                "epochs: {}, from {} tables, for a formula of {} clauses",
                summary.epochs,
                run.summaries.len(),
                summary.input_count
            ),
            None if lost_tables.is_some() => "epochs: no tables".into(),
            None => "epochs: no tables, so `assemble` recovers them".into(),
        },
        if refuting.is_empty() {
            "empty clauses: none".into()
        } else {
            format!("empty clauses: {}, by solver {}", refuting.len(), some_of(&refuting))
        },
    ];
    let lacks_winner = run.winner.is_some() && run.winning_proof().is_none();
    lines.extend(run.winner.iter().map(|winner| {
        format!("winner: solver {}{}", winner.solver, if lacks_winner { ", which has no empty clause" } else { "" })
    }));
    if !missing.is_empty() {
        lines.push(format!(
            "{}: {}",
            if is_palrup { "absent, which PalRUP allows" } else { "missing" },
            some_of(&missing)
        ));
    }
    lines.extend((!untabled.is_empty()).then(|| format!("no table for: {}", some_of(&untabled))));
    lines.extend((!cuts.is_empty()).then(|| format!("cut: {}", some_of(&cuts))));
    lines.extend(run.left_over.iter().map(|why| format!("tables that do not fit: {why}")));
    lines.extend(lost_tables.iter().map(|why| format!("lost tables: {why}")));
    if let Some(Overshoot::AlignedOrCut(solver_index)) = run.overshoot {
        let name = &run.partials[solver_index].name;
        lines
            .push(format!("hints lie past the end of {name}: it was cut, or the run has lost its clauseepochs tables"));
    }
    let looks_complete = !refuting.is_empty()
        && lost_tables.is_none()
        && run.overshoot.is_none()
        && run.left_over.is_none()
        && !lacks_winner
        && cuts.is_empty()
        && untabled.is_empty()
        && (is_palrup || missing.is_empty());
    lines.push(match (looks_complete, refuting.is_empty()) {
        (true, _) => "the run looks complete".into(),
        (false, false) if run.overshoot == Some(Overshoot::Aligned) => {
            "the run looks incomplete, and `assemble` needs its tables".into()
        }
        (false, false) if run.left_over.is_some() => {
            "the folder seems to mix two runs, and `assemble` goes without those tables".into()
        }
        (false, false) => "the run looks incomplete, but `assemble` succeeds if nothing needed is lost".into(),
        (false, true) => "the run looks incomplete, and holds no refutation".into(),
    });
    Inspection { looks_complete, lines }
}

fn some_of(items: impl IntoIterator<Item: Display, IntoIter: ExactSizeIterator>) -> String {
    const SHOWN: usize = 8;
    let items = items.into_iter();
    let more = items.len().checked_sub(SHOWN + 1).map(|more| format!("and {} more", more + 1));
    items.take(SHOWN).map(|item| item.to_string()).chain(more).collect::<Vec<_>>().join(", ")
}
