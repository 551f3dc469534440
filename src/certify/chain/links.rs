//! Has the threads of all ranks check the parts of a chain, as the root announces them.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::certify::checker::{Confirmation, PartChecker, PartProgress, PartSize, PartTask};
use crate::certify::files::{formula_name, proof_name, write_file};
use crate::certify::formula::clean_dimacs;
use crate::certify::verdict::{Link, follow_chain};
use crate::cluster::{Cluster, RootFiles};
use crate::error::Result;
use crate::formats::Problem;
use crate::report::Progress;
use crate::storage::{Scratch, sha256};

/// The check of a chain. The root announces each part with its [`PartSize`].
pub(crate) struct ChainCheck<'a> {
    pub cluster: &'a Cluster,
    pub checker: &'a dyn PartChecker,
    pub threads: usize,
    pub scratch: &'a Scratch,
    /// The chain's folder, on the root and any other rank that sees it.
    pub folder: Option<&'a Path>,
    pub parts: usize,
    /// Whether somebody else may have written the formulas. The checker then gets clean copies, so that it cannot
    /// read other clauses than we have.
    pub is_foreign: bool,
}

#[derive(Serialize, Deserialize)]
struct CheckedLink {
    link: Link,
    confirmation: Confirmation,
}

impl ChainCheck<'_> {
    /// Succeeds if the folder's first formula is unsatisfiable. The root tells `on_checked` of each part, and
    /// alone gets the confirmations. It must give the `first_hash`, which is that formula's SHA-256.
    ///
    /// Collective.
    pub fn run(&self, first_hash: Option<&str>, mut on_checked: impl FnMut(usize) + Send) -> Result<Vec<Confirmation>> {
        let cluster = self.cluster;
        let mut checked = Vec::new();
        let own_parts = if cluster.is_root() { self.parts } else { 0 };
        Progress::of_parts(cluster, "certifying", own_parts, |advance| {
            RootFiles::serve(cluster, self.folder, self.scratch, |files| {
                let check = |part, size| self.check(part, size, files, &PartProgress::new(advance));
                cluster.share_out_as_announced(self.parts, self.threads, check, |part, outcome| {
                    checked.push((part, outcome));
                    on_checked(part);
                    Ok(())
                })
            })
        })?;
        checked.sort_by_key(|(part, _)| *part);
        let (links, confirmations): (Vec<Link>, _) =
            checked.into_iter().map(|(_, CheckedLink { link, confirmation })| (link, confirmation)).unzip();
        if cluster.is_root() {
            assert_eq!(links.len(), self.parts, "the root has heard of every part");
            follow_chain(first_hash.expect("the root knows the formula"), &links)?;
        }
        Ok(confirmations)
    }

    fn check(&self, part: usize, size: PartSize, files: &RootFiles, progress: &PartProgress) -> Result<CheckedLink> {
        let fetched = files.fetch(&files_of_part(part, self.parts))?;
        let mut paths = fetched.paths.clone();
        let copies = self.is_foreign.then(|| self.scratch.folder()).transpose()?;
        if let Some(copies) = &copies {
            for (formula, number) in paths.iter_mut().step_by(2).zip(part..) {
                let clean = clean_dimacs(&Problem::read_clauses(formula, 1)?.cnf);
                *formula = copies.path().join(formula_name(number));
                write_file(formula, &clean)?;
            }
        }
        let task = PartTask::of_files(part, &paths, size, progress);
        let link = Link { formula: sha256(task.formula)?, goal: task.goal.map(sha256).transpose()? };
        Ok(CheckedLink { link, confirmation: self.checker.confirm(task)? })
    }
}

/// A formula, a proof, and but for the last of all `parts` a goal.
pub(crate) fn files_of_part(part: usize, parts: usize) -> Vec<String> {
    let mut names = vec![formula_name(part), proof_name(part)];
    if part + 1 < parts {
        names.push(formula_name(part + 1));
    }
    names
}
