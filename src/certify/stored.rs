//! A certificate as an input: checks it again on all ranks, or joins its parts.
//!
//! Nothing in `certificate.json` is believed. It only tells the version and the number of parts. Each formula
//! is read once, by our parser, and the checker gets what we write from that.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::definitions::{self, DefinitionLine, definition_of};
use super::files::{
    DEFINITIONS, FORMULA, LEDGER, RECORD, formula_name, hash_of, proof_name, read_file, uses_name, write_file,
};
use super::formula::clean_dimacs;
use super::joining::Joining;
use super::record::Record;
use crate::certify::chain::{ChainCheck, files_of_part};
use crate::certify::checker::{Confirmation, PartChecker, PartProgress, PartSize, PartTask};
use crate::certify::ledger;
use crate::certify::verdict::{Formula, Inputs, Ledger, Lines, Refuted};
use crate::clause::{Cnf, Var};
use crate::cluster::{Cluster, Role, RootFiles};
use crate::error::{Error, Result};
use crate::formats::Problem;
use crate::options::Shape;
use crate::parallel::{lock, unwrap_lock};
use crate::report::Progress;
use crate::storage::{Input, Output, Scratch, plain_size};

const GIT_LFS: &[u8] = b"version https://git-lfs";

pub(crate) fn is_certificate(folder: &Path) -> bool {
    folder.join(RECORD).is_file()
}

/// A certificate in a folder that the root sees.
pub(crate) struct Stored {
    folder: PathBuf,
    /// Whether this rank sees it too, and so needs no copies.
    is_at_hand: bool,
    pub shape: Shape,
    pub parts: usize,
    has_definitions: bool,
    /// The clauses of the given formula, with the certificate's number of variables.
    formula: Role<Cnf>,
}

/// Who checks a stored certificate on this rank.
pub(crate) struct Recheck<'a> {
    pub cluster: &'a Cluster,
    pub checker: &'a dyn PartChecker,
    pub threads: usize,
    pub scratch: &'a Scratch,
}

impl Stored {
    /// The root also makes sure that the certificate is whole, and about the `formula`.
    ///
    /// Collective.
    pub fn open(cluster: &Cluster, folder: &Path, formula: &Path, threads: usize) -> Result<Self> {
        let own_record = read_file(&folder.join(RECORD)).ok();
        let opened = cluster.role(|| {
            let record = Record::of_certificate(folder)?;
            let paths: Vec<PathBuf> = record.file_names().iter().map(|name| folder.join(name)).collect();
            paths.iter().try_for_each(|path| require_file(path))?;
            Ok((record, read_same_formula(formula, &paths[0], threads)?))
        })?;
        let summary = opened.as_ref().map(|(record, _)| {
            (record.shape() == Shape::Ledger, record.has_definitions(), record.parts, own_record.clone())
        });
        let (is_ledger, has_definitions, parts, record) = summary.broadcast(cluster)?;
        let shape = if is_ledger { Shape::Ledger } else { Shape::Chain };
        let formula = opened.map(|(_, formula)| formula);
        Ok(Self { folder: folder.to_owned(), is_at_hand: own_record == record, shape, parts, has_definitions, formula })
    }

    /// Succeeds if the formula is unsatisfiable. Only the root gets the confirmations.
    ///
    /// Collective.
    pub fn check(&self, recheck: &Recheck) -> Result<Vec<Confirmation>> {
        match self.shape {
            Shape::Chain => self.check_chain(recheck),
            Shape::Ledger => self.check_ledger(recheck),
        }
    }

    fn seen_folder(&self) -> Option<&Path> {
        self.is_at_hand.then_some(&self.folder)
    }

    /// Collective.
    fn check_chain(&self, &Recheck { cluster, checker, threads, scratch }: &Recheck) -> Result<Vec<Confirmation>> {
        let mut first_hash = None;
        if let Role::Root(formula) = &self.formula {
            first_hash = Some(hash_of(&clean_dimacs(formula)));
            for part in 0..self.parts {
                let sizes: Vec<u64> =
                    files_of_part(part, self.parts).iter().map(|name| plain_size(&self.folder.join(name))).collect();
                // A literal takes about five bytes of DIMACS.
                let live_size = (sizes[0] + sizes.get(2).unwrap_or(&0)) / 5;
                cluster.announce_task(&PartSize { live_size, ..PartSize::default() }.with_proof_of(sizes[1]));
            }
        }
        let check = ChainCheck {
            cluster,
            checker,
            threads,
            scratch,
            folder: self.seen_folder(),
            parts: self.parts,
            is_foreign: true,
        };
        check.run(first_hash.as_deref(), drop)
    }

    /// Collective.
    fn check_ledger(&self, recheck: &Recheck) -> Result<Vec<Confirmation>> {
        let Recheck { cluster, threads, scratch, .. } = *recheck;
        let formula = self.validate_formula(self.formula.as_ref().map(clean_dimacs).broadcast(cluster)?)?;
        let definitions = cluster.on_root(|| self.read_definitions())?;
        let inputs = self.validate_inputs(&formula, &definitions)?;
        let lines = Lines::of_file(cluster.on_root(|| self.read_ledger())?);
        let ledger = self.validate_ledger(&inputs, &lines)?;

        let refuted = Mutex::new(Vec::new());
        let mut confirmations = Vec::new();
        Progress::of_parts(cluster, "certifying", if cluster.is_root() { self.parts } else { 0 }, |advance| {
            RootFiles::serve(cluster, self.seen_folder(), scratch, |files| {
                let check = |part| {
                    let (shown, confirmation) =
                        self.check_part(recheck, &ledger, part, files, &PartProgress::new(advance))?;
                    lock(&refuted).push(shown);
                    Ok(confirmation)
                };
                cluster.share_out((0..self.parts).collect(), threads, check, |_, confirmation| {
                    confirmations.push(confirmation);
                    Ok(())
                })
            })
        })?;
        ledger::conclude(cluster, &ledger, unwrap_lock(refuted))?;
        Ok(confirmations)
    }

    fn check_part(
        &self,
        recheck: &Recheck,
        ledger: &Ledger,
        part: usize,
        files: &RootFiles,
        progress: &PartProgress,
    ) -> Result<(Refuted, Confirmation)> {
        let fetched = files.fetch(&[uses_name(part), proof_name(part)])?;
        let uses = self.read_uses(part, &fetched.paths[0])?;
        let folder = recheck.scratch.folder()?;
        let paths = [folder.path().join(formula_name(part)), fetched.paths[1].clone()];
        ledger.check_part(part, &uses, |formula| {
            write_file(&paths[0], &formula.dimacs)?;
            let size = ledger::size_of_formula(formula).with_proof_of(plain_size(&paths[1]));
            recheck.checker.confirm(PartTask::of_files(part, &paths, size, progress))
        })
    }

    fn read_ledger(&self) -> Result<String> {
        let path = self.folder.join(LEDGER);
        let text = read_text(&path)?;
        let is_foreign = |line: &[u8]| line.iter().any(|byte| !b"0123456789- \t\r".contains(byte));
        match text.split(|&byte| byte == b'\n').position(is_foreign) {
            Some(index) => {
                Err(Error::malformed(format!("{}: line {} has more than numbers", path.display(), index + 1)))
            }
            None => Ok(String::from_utf8(text).expect("numbers are text")),
        }
    }

    fn validate_formula(&self, text: Vec<u8>) -> Result<Formula> {
        Formula::validate(text).map_err(|why| self.invalid(FORMULA, &why))
    }

    fn read_definitions(&self) -> Result<Vec<DefinitionLine>> {
        let path = self.folder.join(DEFINITIONS);
        if self.has_definitions { definitions::parse(&read_text(&path)?, &path) } else { Ok(Vec::new()) }
    }

    fn validate_inputs<'a>(&self, formula: &'a Formula, definitions: &'a [DefinitionLine]) -> Result<Inputs<'a>> {
        Inputs::validate(formula, definitions).map_err(|why| self.invalid(DEFINITIONS, &why))
    }

    fn validate_ledger<'a>(&self, inputs: &'a Inputs, lines: &'a Lines) -> Result<Ledger<'a>> {
        Ledger::whole(inputs, lines, self.parts).map_err(|why| self.invalid(LEDGER, &why))
    }

    fn invalid(&self, name: &str, why: &str) -> Error {
        Error::rejected(format!("{}: {why}", self.folder.join(name).display()))
    }

    /// `path` may be a copy.
    fn read_uses(&self, part: usize, path: &Path) -> Result<Vec<u64>> {
        let mut uses = Vec::new();
        for word in String::from_utf8_lossy(&read_text(path)?).split_whitespace() {
            let no_number =
                |_| Error::malformed(format!("{}: {word:?} is no number", self.folder.join(uses_name(part)).display()));
            uses.push(word.parse().map_err(no_number)?);
        }
        Ok(uses)
    }

    /// The certificate's copy of the formula, which has the same clauses as the given one.
    pub fn formula_path(&self) -> PathBuf {
        self.folder.join(if self.shape == Shape::Chain { formula_name(0) } else { FORMULA.into() })
    }

    /// On the root, writes the parts as one LRAT proof of the formula, whose clauses are `cnf`. That is not checked.
    pub fn join_parts(&self, cnf: &Cnf, output: &mut Output) -> Result<()> {
        let path_of = |name: String| self.folder.join(name);
        if self.shape == Shape::Chain {
            let mut joining = Joining::new(Var::MAX);
            for part in 0..self.parts {
                let clauses = Problem::read_clauses(&path_of(formula_name(part)), 1)?.cnf.clauses;
                joining.add_part(&clauses, &path_of(proof_name(part)))?;
            }
            return joining.write(cnf, [], output);
        }
        let formula = self.validate_formula(clean_dimacs(cnf))?;
        let definitions = self.read_definitions()?;
        let inputs = self.validate_inputs(&formula, &definitions)?;
        let lines = Lines::of_file(self.read_ledger()?);
        let ledger = self.validate_ledger(&inputs, &lines)?;
        let mut joining = Joining::new(Var::new(inputs.variables() as u32));
        for part in 0..self.parts {
            let uses = self.read_uses(part, &path_of(uses_name(part)))?;
            let dimacs = Cursor::new(ledger.part_formula(part, &uses).dimacs);
            let clauses = Problem::parse_clauses(Input::plain(formula_name(part), dimacs), 1)?.cnf.clauses;
            joining.add_part(&clauses, &path_of(proof_name(part)))?;
        }
        joining.write(cnf, definitions.iter().copied().map(definition_of), output)
    }
}

/// A text file however an editor has saved it, without blank lines at its end.
fn read_text(path: &Path) -> Result<Vec<u8>> {
    let mut text = Vec::new();
    Input::open(path)?.stream.read_to_end(&mut text).map_err(|error| Error::io("read", path.display(), &error))?;
    text.truncate(text.trim_ascii_end().len());
    Ok(text)
}

/// A missing file is the certificate's fault. One that cannot be read is not.
fn require_file(path: &Path) -> Result<()> {
    let shown = path.display();
    let failure = |error| Error::io("read", &shown, &error);
    if path.symlink_metadata().is_err_and(|error| error.kind() == io::ErrorKind::NotFound) {
        return Err(Error::rejected(format!("{shown} is missing")));
    }
    if !path.metadata().map_err(failure)?.is_file() {
        return Err(Error::malformed(format!("{shown} is not a plain file")));
    }
    let mut start = Vec::new();
    File::open(path).map_err(failure)?.take(GIT_LFS.len() as u64).read_to_end(&mut start).map_err(failure)?;
    if start == GIT_LFS {
        return Err(Error::malformed(format!("{shown} is a pointer of Git LFS: fetch the file with `git lfs pull`")));
    }
    Ok(())
}

/// The certificate's formula, which has the same clauses as the given one.
fn read_same_formula(given: &Path, certified: &Path, threads: usize) -> Result<Cnf> {
    let given = Problem::read_clauses(given, threads)?;
    let certified = Problem::read_clauses(certified, threads)?;
    if given.cnf.clauses == certified.cnf.clauses {
        return Ok(certified.cnf);
    }
    let equal = given.cnf.clauses.iter().zip(certified.cnf.clauses.iter()).take_while(|(one, other)| one == other);
    Err(Error::rejected(format!(
        "the certificate is about another formula: {} and {} differ from clause {} on",
        certified.name,
        given.name,
        equal.count() + 1
    )))
}
