//! Which steps a cascade has, by the names of its files, and which rank sees each.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use indicatif::HumanBytes;
use serde::{Deserialize, Serialize};

use crate::cluster::Cluster;
use crate::error::{Error, Result};
use crate::partials::files_of_run;
use crate::storage::{is_standard_stream, without_compression_suffix};

/// The suffixes of a step that is one file. Its content decides its format.
const PROOF_SUFFIXES: [&str; 11] = ["sr", "dsr", "lsr", "pr", "dpr", "lpr", "drat", "drup", "lrat", "lrup", "out"];

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum EntryKind {
    Proof,
    /// Whatever `assemble` takes.
    Run,
    Post,
}

/// A step or a `post` formula, as one rank sees it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Entry {
    pub name: String,
    pub kind: EntryKind,
    pub rank: usize,
    number: u32,
    bytes: u64,
}

/// What all ranks see together. Of copies on several ranks, the first rank's counts.
pub(crate) struct Layout {
    /// By their numbers.
    pub(super) steps: BTreeMap<u32, Entry>,
    pub(super) posts: BTreeMap<u32, Entry>,
    /// Why the files are no whole cascade.
    faults: Vec<String>,
}

/// Whether this rank sees a step of a cascade in `folder`.
pub(crate) fn is_cascade(folder: &Path) -> bool {
    !is_standard_stream(folder)
        && entries_in(folder, 0).is_ok_and(|entries| entries.iter().any(|entry| entry.kind != EntryKind::Post))
}

/// The files of a cascade that this rank sees, those of a run included.
pub(crate) fn files_of_cascade(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in entries_in(folder, 0)? {
        let path = folder.join(entry.name);
        files.extend(if entry.kind == EntryKind::Run { files_of_run(&path)? } else { vec![path] });
    }
    Ok(files)
}

/// Sorted by name. A rank without the folder has none.
fn entries_in(folder: &Path, rank: usize) -> Result<Vec<Entry>> {
    if !folder.is_dir() {
        return Ok(Vec::new());
    }
    let cannot_read = |error| Error::io("read", folder.display(), &error);
    let mut entries = Vec::new();
    for found in fs::read_dir(folder).map_err(cannot_read)? {
        let Ok(name) = found.map_err(cannot_read)?.file_name().into_string() else { continue };
        let path = folder.join(&name);
        if let Some((kind, number)) = parse_name(&name, || path.is_dir()) {
            // Whoever opens the file reports a link that leads nowhere.
            let bytes = path.metadata().map_or(0, |found| found.len());
            entries.push(Entry { name, kind, rank, number, bytes });
        }
    }
    entries.sort_by(|one, other| one.name.cmp(&other.name));
    Ok(entries)
}

fn parse_name(name: &str, is_folder: impl FnOnce() -> bool) -> Option<(EntryKind, u32)> {
    let name = without_compression_suffix(name);
    let (stem, suffix) = name.split_once('.').unwrap_or((name, ""));
    let number_after = |prefix| {
        let digits = stem.strip_prefix(prefix).filter(|digits| digits.bytes().all(|byte| byte.is_ascii_digit()))?;
        digits.parse::<u32>().ok()
    };
    if let Some(number) = number_after("post") {
        return (suffix == "cnf").then_some((EntryKind::Post, number));
    }
    let number = number_after("step")?;
    match suffix {
        "palrup" => Some((EntryKind::Run, number)),
        "" if is_folder() => Some((EntryKind::Run, number)),
        _ => PROOF_SUFFIXES.contains(&suffix).then_some((EntryKind::Proof, number)),
    }
}

impl Layout {
    /// Collective.
    pub fn agree(cluster: &Cluster, folder: &Path) -> Result<Self> {
        Ok(Self::of(cluster.all_concat(entries_in(folder, cluster.rank())?)?))
    }

    /// The `entries` are sorted by rank.
    fn of(entries: Vec<Entry>) -> Self {
        let mut layout = Self { steps: BTreeMap::new(), posts: BTreeMap::new(), faults: Vec::new() };
        for entry in entries {
            let known = if entry.kind == EntryKind::Post { &mut layout.posts } else { &mut layout.steps };
            let Some(first) = known.get(&entry.number) else {
                known.insert(entry.number, entry);
                continue;
            };
            let is_copy = entry.rank != first.rank
                && without_compression_suffix(&entry.name) == without_compression_suffix(&first.name);
            let fault = format!("{} and {} have the same number: remove one", first.name, entry.name);
            if !is_copy && !layout.faults.contains(&fault) {
                layout.faults.push(fault);
            }
        }
        layout.find_gaps();
        layout
    }

    fn find_gaps(&mut self) {
        let mut previous: Option<&Entry> = None;
        for step in self.steps.values() {
            let expected = previous.map_or(1, |previous| previous.number + 1);
            if step.number == 0 {
                self.faults.push(format!("{} has no place, since steps count from 1", step.name));
                continue;
            }
            if step.number != expected {
                self.faults.push(format!("step {expected} is missing before {}", step.name));
            }
            if step.number > 1 && !self.posts.contains_key(&(step.number - 1)) {
                self.faults.push(format!("post{}.cnf is missing, which {} starts from", step.number - 1, step.name));
            }
            if let Some(run) = previous.filter(|previous| previous.kind == EntryKind::Run) {
                self.faults.push(format!("{} is a run, which only the last step may be", run.name));
            }
            previous = Some(step);
        }
        if self.steps.is_empty() {
            self.faults.push("there is no step".into());
        }
    }

    /// Fails unless the steps count from 1 without a gap, and each has its formula.
    pub(super) fn require_whole(&self, folder: &Path) -> Result<()> {
        match self.faults.first() {
            Some(fault) => Err(Error::malformed(format!("{} is no whole cascade: {fault}", folder.display()))),
            None => Ok(()),
        }
    }

    /// A formula after the last step shows that the job went on. That is no fault if the step refutes its formula.
    pub(super) fn lost_ending(&self) -> Option<String> {
        let (last, _) = self.steps.last_key_value()?;
        let (number, post) = self.posts.range(last..).next_back()?;
        Some(format!("{} is there, but no step {} that starts from it", post.name, u64::from(*number) + 1))
    }

    /// The name of the last step, if it is a run.
    pub fn run(&self) -> Option<&str> {
        let (_, last) = self.steps.last_key_value()?;
        (last.kind == EntryKind::Run).then_some(&last.name)
    }

    /// A line for each step, and one for each thing that is amiss. Also answers whether nothing is.
    pub fn describe(&self) -> (Vec<String>, bool) {
        let with_size = |entry: &Entry| format!("{}, {}", entry.name, HumanBytes(entry.bytes));
        let mut lines = vec![format!("steps of a cascade: {}", self.steps.len())];
        for (number, step) in &self.steps {
            let what = if step.kind == EntryKind::Run { format!("{}, a run", step.name) } else { with_size(step) };
            let result = self.posts.get(number).map(|post| format!(", gives {}", with_size(post)));
            lines.push(format!("step {number}: {what}{}", result.unwrap_or_default()));
        }
        let amiss: Vec<String> = self.faults.iter().cloned().chain(self.lost_ending()).collect();
        let is_whole = amiss.is_empty();
        lines.extend(amiss);
        (lines, is_whole)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each rank's names, of which one that ends with a slash is a folder's.
    fn layout(by_rank: &[&str]) -> Layout {
        let mut entries = Vec::new();
        for (rank, names) in by_rank.iter().enumerate() {
            for listed in names.split_whitespace() {
                let name = listed.trim_end_matches('/');
                if let Some((kind, number)) = parse_name(name, || listed.ends_with('/')) {
                    entries.push(Entry { name: name.into(), kind, rank, number, bytes: 0 });
                }
            }
        }
        Layout::of(entries)
    }

    #[test]
    fn other_files_are_passed_over_and_steps_go_by_number() {
        let whole =
            layout(&["step1.sr.xz post1.cnf.gz step02.drat post2.cnf step3/ step3.log step+4.drat post3 steps"]);
        assert!(whole.faults.is_empty() && whole.lost_ending().is_none(), "{:?}", whole.faults);
        assert_eq!((whole.steps.len(), whole.run()), (3, Some("step3")));
    }

    #[test]
    fn ranks_may_see_copies_and_parts() {
        let spread = layout(&["post1.cnf", "step1.sr.gz step2.palrup/", "step1.sr post1.cnf.xz step2.palrup/"]);
        assert!(spread.faults.is_empty(), "{:?}", spread.faults);
        assert_eq!((spread.steps[&1].rank, spread.posts[&1].rank), (1, 0));
    }

    #[test]
    fn each_fault_of_the_names_is_told() {
        let faulty: [(&[&str], &str); 8] = [
            (&["step2.drat post1.cnf"], "step 1 is missing before step2.drat"),
            (&["step1.sr step4294967295.drat"], "step 2 is missing"),
            (&["step0.sr step1.drat"], "step0.sr has no place"),
            (&["step1.sr step2.drat"], "post1.cnf is missing"),
            (&["step1.palrup/ post1.cnf step2.drat"], "step1.palrup is a run"),
            (&["step1.drat step1.drat.gz"], "step1.drat and step1.drat.gz have the same number"),
            (&["step1.drat", "step1.sr"], "step1.drat and step1.sr have the same number"),
            (&["post1.cnf"], "there is no step"),
        ];
        for (names, fault) in faulty {
            let error = layout(names).require_whole(Path::new("folder")).unwrap_err().to_string();
            assert!(error.contains(fault), "{error}");
        }
        assert!(layout(&["step1.sr post1.cnf"]).lost_ending().unwrap().contains("no step 2"));
    }
}
