//! Says what a folder of cubes' proofs holds, and what it lacks.

use std::path::Path;

use super::census::{Census, Standing, Trust};
use super::cover;
use super::cube::show;
use crate::clause::Clauses;
use crate::cluster::Cluster;
use crate::cubes::folder::{Detail, Folder, Known, Manifest};
use crate::error::Result;
use crate::trim::TrimContext;

const UNREFUTED: [Standing; 3] = [Standing::Satisfiable, Standing::GivenUp, Standing::Open];

/// Some lines for people, and whether the folder looks complete.
pub(crate) fn describe(cluster: &Cluster, path: &Path) -> Result<(Vec<String>, bool)> {
    let manifest = Manifest::agree(cluster, path)?;
    let known = match &manifest {
        Some(manifest) => Known::Listed(manifest.cubes()),
        None => Known::InFormula(Clauses::default()),
    };
    let folder = Folder::agree(cluster, path, known, Detail::Names)?;
    cluster.on_root(|| {
        let trust = manifest
            .as_ref()
            .map(|manifest| Trust { formula_sha256: &manifest.formula_sha256, needs_outside_checker: false });
        let census = Census::take(&folder, path, trust)?;
        let mut lines = count_cubes(&folder, &census);
        let (cover, is_covered) = describe_cover(cluster, &folder, census.of_cover().standing())?;
        lines.push(cover);
        let looks_complete = is_covered && census.count(Standing::is_unfinished) == 0;
        lines.push(match (looks_complete, census.checkers.is_empty()) {
            (true, true) => "the folder looks complete: `check` verifies its proofs".into(),
            (true, false) => {
                "the folder looks complete, but only `conquer` trusts its receipts, and only if it discards".into()
            }
            (false, _) => "the folder looks incomplete".into(),
        });
        // These may be many, so they come last.
        lines.extend(list_unrefuted(&folder, &census));
        Ok((lines, looks_complete))
    })
}

fn count_cubes(folder: &Folder, census: &Census) -> Vec<String> {
    let mut lines = vec![format!("cubes: {}, from {} that were given", folder.cubes.len(), folder.given().len())];
    let with = |standing| (0..folder.cubes.len()).filter(move |&index| census.records[index].standing() == standing);
    let refuted = [
        (Standing::Proof, "refuted, with a proof"),
        (Standing::Receipt, "refuted, with a receipt"),
        (Standing::Refuted, "contradictory"),
    ];
    for (standing, heading) in refuted {
        let indices: Vec<usize> = with(standing).collect();
        match indices.len() {
            0 if standing == Standing::Proof => lines.push(format!("{heading}: 0")),
            0 => {}
            count => lines.push(format!("{heading}: {count} ({})", ranges(folder, &indices))),
        }
    }
    for checker in &census.checkers {
        lines.push(format!("receipts by {}, SHA-256 {}", checker.command.join(" "), checker.sha256));
    }
    for standing in UNREFUTED {
        let count = with(standing).count();
        if count > 0 || standing != Standing::Satisfiable {
            lines.push(format!("{}: {count}", standing.word()));
        }
    }
    lines
}

fn list_unrefuted(folder: &Folder, census: &Census) -> Vec<String> {
    let mut lines = Vec::new();
    for standing in UNREFUTED {
        for (index, record) in census.of_cubes().iter().enumerate() {
            if record.standing() == standing {
                let time = if record.seconds > 0.0 { format!(" after {:.1} s", record.seconds) } else { String::new() };
                lines.push(format!("{} is {}{time}", folder.describe(index), standing.word()));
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
fn describe_cover(cluster: &Cluster, folder: &Folder, standing: Standing) -> Result<(String, bool)> {
    if !standing.is_unfinished() {
        let evidence = if standing == Standing::Proof { "proof" } else { "receipt" };
        return Ok((format!("cover: refuted, with a {evidence}"), true));
    }
    let no_formula = Clauses::default();
    Ok(match cover::gaps_if_quick(&TrimContext::new(cluster, &no_formula), &folder.cubes)?.as_deref() {
        Some([]) => ("cover: the cubes leave no gap".into(), true),
        Some([gap, ..]) => (format!("cover: {}", cover::gap_error(gap)), false),
        None => ("cover: whether the cubes leave a gap is not quick to tell".into(), true),
    })
}
