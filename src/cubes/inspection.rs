//! Says what a folder of cubes' proofs holds, and what it lacks.

use std::path::Path;

use super::cover;
use super::cube::show;
use super::history::Trust;
use super::states::{CubeState, CubeStates};
use crate::clause::Clauses;
use crate::cluster::Cluster;
use crate::cubes::folder::{Detail, Folder, Known, Manifest, Model};
use crate::error::Result;
use crate::trim::TrimContext;

const UNREFUTED: [CubeState; 3] = [CubeState::Satisfiable, CubeState::GivenUp, CubeState::Open];

/// Some lines for people, and whether the folder looks complete.
pub(crate) fn describe(cluster: &Cluster, path: &Path) -> Result<(Vec<String>, bool)> {
    let manifest = Manifest::agree(cluster, path)?;
    let known = match &manifest {
        Some(manifest) => Known::Listed(manifest.cubes()),
        None => Known::InFormula(Clauses::default()),
    };
    let trust = manifest
        .as_ref()
        .map(|manifest| Trust { formula_sha256: &manifest.formula_sha256, needs_outside_checker: false });
    let (folder, states) = CubeStates::agree(cluster, path, known, Detail::Names, trust)?;
    cluster.on_root_with(states, |states| {
        let mut lines = count_cubes(&folder, &states);
        let (cover, is_covered) = describe_cover(cluster, &folder, states.of_cover().state())?;
        lines.push(cover);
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
    for checker in &states.checkers {
        lines.push(format!("receipts by {}, SHA-256 {}", checker.command.join(" "), checker.sha256));
    }
    for state in UNREFUTED {
        let count = with(state).count();
        if count > 0 || state != CubeState::Satisfiable {
            lines.push(format!("{}: {count}", state.word()));
        }
    }
    lines
}

fn list_unrefuted(folder: &Folder, states: &CubeStates) -> Vec<String> {
    let mut lines = Vec::new();
    for state in UNREFUTED {
        for (index, record) in states.of_cubes().iter().enumerate() {
            if record.state() == state {
                let time = if record.seconds > 0.0 { format!(" after {:.1} s", record.seconds) } else { String::new() };
                lines.push(format!("{} is {}{time}", folder.describe(index), state.word()));
            }
        }
    }
    lines
}

/// Ascending indices by their names, as in `0 to 5, 7`.
fn ranges(folder: &Folder, indices: &[usize]) -> String {
    if folder.names.is_empty() {
        return indices.iter().map(|&index| show(folder.cubes.get(index))).collect::<Vec<_>>().join(", ");
    }
    let range = |run: &[usize]| match run {
        [first, .., last] => format!("{} to {}", folder.names[*first], folder.names[*last]),
        _ => folder.names[run[0]].to_string(),
    };
    indices.chunk_by(|&one, &next| next == one + 1).map(range).collect::<Vec<_>>().join(", ")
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
