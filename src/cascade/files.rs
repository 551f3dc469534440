//! The root reads a cascade's single proofs and formulas, so it gets a copy of those that only another rank sees.

use std::path::{Path, PathBuf};

use super::layout::{Entry, EntryKind, Layout};
use crate::cluster::{Cluster, ROOT, receive_file, send_file};
use crate::error::Result;
use crate::storage::{Scratch, Temporary};

/// Where a step's files are. But for a run, the paths count only on the root.
pub(super) struct StepFiles {
    /// The formula that the step starts from. The first step has the given one.
    pub post: Option<PathBuf>,
    pub proof: PathBuf,
    pub is_run: bool,
}

pub(super) struct Files {
    /// First to last.
    pub steps: Vec<StepFiles>,
    /// The root's folder for copies, if it has any.
    copies: Option<Temporary>,
}

impl Files {
    /// For a whole `layout`.
    ///
    /// Collective.
    pub fn bring_to_root(cluster: &Cluster, folder: &Path, layout: &Layout, scratch: &Scratch) -> Result<Self> {
        let mut files = Self { steps: Vec::new(), copies: None };
        for (&number, step) in &layout.steps {
            let mut bring = |entry| files.bring(cluster, folder, entry, scratch);
            let post = if number > 1 { Some(bring(&layout.posts[&(number - 1)])?) } else { None };
            let proof = bring(step)?;
            files.steps.push(StepFiles { post, proof, is_run: step.kind == EntryKind::Run });
        }
        Ok(files)
    }

    /// Collective.
    fn bring(&mut self, cluster: &Cluster, folder: &Path, entry: &Entry, scratch: &Scratch) -> Result<PathBuf> {
        let path = folder.join(&entry.name);
        if entry.rank == ROOT || entry.kind == EntryKind::Run {
            return Ok(path);
        }
        if cluster.rank() == entry.rank {
            send_file(cluster, ROOT, &path)?;
        }
        if !cluster.is_root() {
            return Ok(path);
        }
        let copies = match &self.copies {
            Some(copies) => copies,
            None => self.copies.insert(scratch.folder()?),
        };
        let copy = copies.path().join(&entry.name);
        tracing::info!("copying {} from rank {} to {}", path.display(), entry.rank, copy.display());
        receive_file(cluster, entry.rank, &copy)?;
        Ok(copy)
    }
}
