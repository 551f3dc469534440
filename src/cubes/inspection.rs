//! Says what a folder of cubes' proofs holds, and what it lacks.

use std::collections::BTreeSet;
use std::path::Path;

use indicatif::HumanBytes;

use super::cover;
use super::cube::show;
use super::history::{Totals, Trust};
use super::states::{CubeState, CubeStates};
use crate::clause::Clauses;
use crate::cluster::{Cluster, Role};
use crate::cubes::folder::{Detail, Folder, Known, Manifest, Model, SampleRecord};
use crate::error::{Error, Result};
use crate::report::CampaignCounts;
use crate::trim::TrimContext;

const UNREFUTED: [CubeState; 3] = [CubeState::Satisfiable, CubeState::GivenUp, CubeState::Open];

/// The most cubes of one state, or ranges of them, that are named.
const MAX_LISTED: usize = 16;

/// Every receipt for the formula of the `manifest` counts here.
///
/// Collective.
fn look(
    cluster: &Cluster,
    path: &Path,
    manifest: Option<&Manifest>,
    detail: Detail,
) -> Result<(Folder, Role<CubeStates>)> {
    let known = match manifest {
        Some(manifest) => Known::Listed(manifest.cubes()),
        None => Known::InFormula(Clauses::default()),
    };
    let trust =
        manifest.map(|manifest| Trust { formula_sha256: &manifest.formula_sha256, needs_outside_checker: false });
    CubeStates::agree(cluster, path, known, detail, trust)
}

/// The state and the time of each cube of a campaign, from all of its jobs.
///
/// Collective.
pub(crate) fn campaign_counts(cluster: &Cluster, path: &Path) -> Result<Role<CampaignCounts>> {
    let Some(manifest) = Manifest::agree(cluster, path)? else {
        let why = "has no conquer.json, and only a folder of `conquer` has the cubes' times";
        return Err(Error::malformed(format!("{} {why}", path.display())));
    };
    let (folder, states) = look(cluster, path, Some(&manifest), Detail::Names)?;
    Ok(states.map(|states| states.counts(&folder)))
}

/// Some lines for people, and whether the folder looks complete.
///
/// Collective.
pub(crate) fn describe(cluster: &Cluster, path: &Path) -> Result<(Vec<String>, bool)> {
    let manifest = Manifest::agree(cluster, path)?;
    let (folder, states) = look(cluster, path, manifest.as_ref(), Detail::Sizes)?;
    cluster.on_root_with(states, |states| {
        let mut lines = count_cubes(&folder, &states);
        let (cover, is_covered) = describe_cover(cluster, &folder, states.of_cover().state())?;
        lines.push(cover);
        lines.extend(describe_totals(&folder, states.totals));
        lines.extend(manifest.as_ref().map(|manifest| format!("formula: SHA-256 {}", manifest.formula_sha256)));
        lines.extend(folder.leftovers(path, false));
        match Model::find(path) {
            Ok(None) => {}
            Ok(Some(model)) => {
                let file = Model::path(path);
                lines.push(format!("a job has found a model under cube {}: it is in {}", model.cube, file.display()));
                return Ok((lines, false));
            }
            Err(error) => lines.push(error.to_string()),
        }
        let looks_complete = is_covered && states.count(CubeState::is_unfinished) == 0;
        let samples = SampleRecord::read_all(path)?;
        for sample in &samples {
            let outcome = if sample.passed { "has passed" } else { "is unconfirmed" };
            lines.push(format!("the sample of {} cubes with the seed {} {outcome}", sample.size, sample.seed));
        }
        if !looks_complete && holds_only_samples(&folder, &states, &samples) {
            lines.push("the folder holds a sample: no job has tried the open cubes".into());
            return Ok((lines, false));
        }
        lines.push(match (looks_complete, states.checkers.is_empty()) {
            (true, true) => "the folder looks complete: `check` verifies its proofs".into(),
            (true, false) => {
                "the folder looks complete, but only `conquer` trusts its receipts, and only if it discards".into()
            }
            (false, _) => "the folder looks incomplete".into(),
        });
        // These may be many, so they come last.
        lines.extend(list_unrefuted(&folder, &states));
        Ok((lines, looks_complete))
    })
}

/// Whether a sample has passed, and the jobs have neither left a cube unfinished nor gone beyond their samples.
fn holds_only_samples(folder: &Folder, states: &CubeStates, samples: &[SampleRecord]) -> bool {
    let tried = || states.of_cubes().iter().zip(&folder.names).filter(|(record, _)| record.attempts > 0);
    let given_numbers: BTreeSet<_> = tried().map(|(_, name)| name.given_number()).collect();
    samples.iter().any(|sample| sample.passed)
        && tried().all(|(record, _)| !record.state().is_unfinished())
        && given_numbers.len() <= samples.iter().map(|sample| sample.size).fold(0, usize::saturating_add)
}

fn count_cubes(folder: &Folder, states: &CubeStates) -> Vec<String> {
    let mut lines = vec![format!("cubes: {}, from {} that were given", folder.cubes.len(), folder.given().len())];
    let with = |state| (0..folder.cubes.len()).filter(move |&index| states.records[index].state() == state);
    let refuted = [
        (CubeState::Proof, "refuted, with a proof"),
        (CubeState::Receipt, "refuted, with a receipt"),
        (CubeState::Refuted, "contradictory"),
    ];
    for (state, heading) in refuted {
        let indices: Vec<usize> = with(state).collect();
        match indices.len() {
            0 if state == CubeState::Proof => lines.push(format!("{heading}: 0")),
            0 => {}
            count => lines.push(format!("{heading}: {count} ({})", ranges(folder, &indices))),
        }
    }
    let unchecked = states.records.iter().filter(|record| record.is_unchecked).count();
    if unchecked > 0 {
        lines.push(format!("proofs whose first check has not ended: {unchecked}"));
    }
    for checker in &states.checkers {
        lines.push(format!("receipts by {}, SHA-256 {}", checker.command.join(" "), checker.sha256));
    }
    for state in UNREFUTED {
        let count = with(state).count();
        if count > 0 || state != CubeState::Satisfiable {
            lines.push(format!("{}: {count}", state.reported().word()));
        }
    }
    lines
}

/// A folder of other tools' proofs has no times.
fn describe_totals(folder: &Folder, totals: Totals) -> Vec<String> {
    let time = |seconds: f64| match seconds {
        ..3600.0 => format!("{seconds:.3} s"),
        _ => format!("{seconds:.0} s ({:.1} h)", seconds / 3600.0),
    };
    let mut lines = Vec::new();
    if totals.attempts > 0 {
        let (all, slowest) = (time(totals.solving_seconds), time(totals.slowest_seconds));
        lines.push(format!("solving time: {all} in {} attempts, and {slowest} for the slowest", totals.attempts));
        lines.push(format!("checking time: {}", time(totals.checking_seconds)));
    }
    let mut size = format!("size of the proofs: {} kept", HumanBytes(folder.files.iter().map(|file| file.size).sum()));
    if totals.discarded_bytes > 0 {
        size += &format!(", and {} discarded", HumanBytes(totals.discarded_bytes));
    }
    lines.push(size);
    lines
}

fn list_unrefuted(folder: &Folder, states: &CubeStates) -> Vec<String> {
    let mut lines = Vec::new();
    for state in UNREFUTED {
        let word = state.reported().word();
        let mut cubes = states.of_cubes().iter().enumerate().filter(|(_, record)| record.state() == state);
        for (index, record) in cubes.by_ref().take(MAX_LISTED) {
            let time = if record.seconds > 0.0 { format!(" after {:.1} s", record.seconds) } else { String::new() };
            lines.push(format!("{} is {word}{time}", folder.describe(index)));
        }
        if let more @ 1.. = cubes.count() {
            lines.push(format!("and {more} more are {word}: the statistics of `conquer` list them all"));
        }
    }
    lines
}

/// Ascending indices by their names, as in `0 to 5, 7`.
fn ranges(folder: &Folder, indices: &[usize]) -> String {
    let is_numbered = !folder.names.is_empty();
    let range = |run: &[usize]| match run {
        [first, .., last] => format!("{} to {}", folder.names[*first], folder.names[*last]),
        _ if is_numbered => folder.names[run[0]].to_string(),
        _ => show(folder.cubes.get(run[0])),
    };
    let mut runs = indices.chunk_by(|&one, &next| is_numbered && next == one + 1);
    let mut shown: Vec<String> = runs.by_ref().take(MAX_LISTED).map(range).collect();
    if let more @ 1.. = runs.flatten().count() {
        shown.push(format!("and {more} more"));
    }
    shown.join(", ")
}

/// Also answers whether nothing seems to be left open.
fn describe_cover(cluster: &Cluster, folder: &Folder, state: CubeState) -> Result<(String, bool)> {
    if !state.is_unfinished() {
        let what = if state == CubeState::Proof { "proof" } else { "receipt" };
        return Ok((format!("cover: refuted, with a {what}"), true));
    }
    let no_formula = Clauses::default();
    Ok(match cover::gaps_if_quick(&TrimContext::new(cluster, &no_formula), &folder.cubes)?.as_deref() {
        Some([]) => ("cover: the cubes leave no gap".into(), true),
        Some([gap, ..]) => (format!("cover: {}", cover::gap_error(gap)), false),
        None => ("cover: whether the cubes leave a gap is not quick to tell".into(), true),
    })
}
