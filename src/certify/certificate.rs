//! The root's folder for the chain, and the certificate that it becomes on request.

use std::collections::BTreeMap;
use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

#[cfg(target_os = "linux")]
use rustix::fs::{CWD, RenameFlags, renameat_with};
use serde::Serialize;

use super::chain::verdict::Link;
use super::checker::Checker;
use super::files::{formula_name, sha256};
use super::formula::copy_and_read;
use super::memory::Allowance;
use crate::error::{Error, Result};
use crate::formats::Problem;
use crate::storage::{Scratch, Temporary, report_leftovers};

const RECORD: &str = "certificate.json";
const SCRIPT: &str = "check.sh";

/// Version 1 of `certificate.json`.
#[derive(Serialize)]
struct Record<'a> {
    version: u32,
    parts: usize,
    /// What the script gives cake_lpr at first.
    heap_mib: u64,
    stack_mib: u64,
    /// By the file's name.
    sha256: BTreeMap<String, String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    checker: Option<Checked<'a>>,
}

#[derive(Serialize)]
struct Checked<'a> {
    command: &'a [String],
    sha256: &'a str,
    /// By part.
    seconds: Vec<f64>,
}

pub(crate) struct Workspace {
    /// Holds the chain, and at last an earlier certificate that it replaces.
    temporary: Temporary,
    chain: PathBuf,
    /// Where the certificate goes.
    target: Option<PathBuf>,
    formula_hash: String,
}

impl Workspace {
    /// Fails now if no certificate could be put at `target`, or if that would replace one of `inputs`.
    pub fn new(target: Option<&Path>, inputs: &[&Path], scratch: &Scratch) -> Result<Self> {
        let target = target.map(|target| claim(target, inputs)).transpose()?;
        let beside = target.as_deref().and_then(Path::parent).map(|parent| Scratch::new(Some(parent), None));
        target.as_deref().and_then(Path::parent).inspect(|folder| report_leftovers(folder));
        let temporary = beside.as_ref().unwrap_or(scratch).folder()?;
        let chain = temporary.path().join("chain");
        fs::create_dir(&chain).map_err(|error| Error::io("create", chain.display(), &error))?;
        Ok(Self { temporary, chain, target, formula_hash: String::new() })
    }

    /// Makes `formula` the start of the chain.
    pub fn read_formula(&mut self, formula: &Path, threads: usize) -> Result<Problem> {
        let copy = self.chain.join(formula_name(0));
        let problem = copy_and_read(formula, &copy, threads)?;
        self.formula_hash = sha256(&copy)?;
        Ok(problem)
    }

    pub(super) fn folder(&self) -> &Path {
        &self.chain
    }

    /// The folder that the certificate will be in.
    pub fn beside_target(&self) -> Option<&Path> {
        self.target.as_deref().and_then(Path::parent)
    }

    pub(super) fn is_kept(&self) -> bool {
        self.target.is_some()
    }

    pub(super) fn formula_hash(&self) -> &str {
        &self.formula_hash
    }

    /// Puts the certificate in place, if it is kept. `hashes` has all files but the first formula.
    pub(super) fn finish(
        &self,
        parts: usize,
        mut hashes: BTreeMap<String, String>,
        allowance: Allowance,
        checked: Option<(&Checker, &[Link])>,
    ) -> Result<()> {
        let Some(target) = &self.target else { return Ok(()) };
        hashes.insert(formula_name(0), self.formula_hash.clone());
        let checker = checked.map(|(checker, links)| Checked {
            command: &checker.command,
            sha256: &checker.sha256,
            seconds: links.iter().map(|link| link.seconds).collect(),
        });
        let [heap_mib, stack_mib] = allowance.mebibytes();
        let record =
            serde_json::to_string_pretty(&Record { version: 1, parts, heap_mib, stack_mib, sha256: hashes, checker })
                .map_err(Error::system)?;
        self.land(&record, target).map_err(|error| Error::io("write", target.display(), &error))
    }

    fn land(&self, record: &str, target: &Path) -> io::Result<()> {
        fs::write(self.chain.join(RECORD), format!("{record}\n"))?;
        fs::write(self.chain.join(SCRIPT), concat!(include_str!("referee.sh"), include_str!("chain/check.sh")))?;
        // Some file systems have no permissions to set.
        let _ = fs::set_permissions(self.chain.join(SCRIPT), Permissions::from_mode(0o755));
        if fs::rename(&self.chain, target).is_ok() {
            return Ok(());
        }
        if let Some(stray) = stray_file(target)? {
            return Err(io::Error::other(format!("it now holds {}", stray.display())));
        }
        // After a power loss, the earlier certificate could otherwise have made way for empty files.
        fs::read_dir(&self.chain)?.try_for_each(|entry| fs::File::open(entry?.path())?.sync_data())?;

        // An exchange leaves no moment without a certificate, but not every file system has it.
        #[cfg(target_os = "linux")]
        if renameat_with(CWD, &self.chain, CWD, target, RenameFlags::EXCHANGE).is_ok() {
            return Ok(());
        }
        let earlier = self.temporary.path().join("earlier");
        fs::rename(target, &earlier)?;
        fs::rename(&self.chain, target).inspect_err(|_| _ = fs::rename(&earlier, target))
    }
}

/// The full path of a folder that is absent or empty, or holds nothing but a certificate.
fn claim(target: &Path, inputs: &[&Path]) -> Result<PathBuf> {
    let failure = |error| Error::io("write", target.display(), &error);
    if crate::storage::is_standard_stream(target) {
        return Err(Error::malformed("a certificate is a folder, and cannot go to standard output"));
    }
    let full = match target.canonicalize() {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return std::path::absolute(target).map_err(failure),
        found => found.map_err(failure)?,
    };
    if let Some(input) = inputs.iter().find(|input| input.canonicalize().is_ok_and(|input| input.starts_with(&full))) {
        return Err(Error::malformed(format!(
            "the output {} would overwrite the input {}",
            target.display(),
            input.display()
        )));
    }
    match stray_file(&full).map_err(failure)? {
        Some(stray) => Err(Error::malformed(format!(
            "{} holds {}, which is of no certificate: choose another folder",
            target.display(),
            stray.display()
        ))),
        None => Ok(full),
    }
}

/// A file in `folder` that is not part of a certificate there.
fn stray_file(folder: &Path) -> io::Result<Option<PathBuf>> {
    let is_of_chain =
        |name: &str| matches!(name.split_once('.'), Some((part, "cnf" | "lrat")) if part.parse::<usize>().is_ok());
    let is_certificate = folder.join(RECORD).exists();
    for entry in fs::read_dir(folder)? {
        let name = entry?.file_name();
        if !is_certificate || !name.to_str().is_some_and(|name| [RECORD, SCRIPT].contains(&name) || is_of_chain(name)) {
            return Ok(Some(name.into()));
        }
    }
    Ok(None)
}
