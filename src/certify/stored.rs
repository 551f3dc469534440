//! A certificate as an input: checks it again on all ranks, or says what it holds.
//!
//! Nothing in `certificate.json` is believed. It only tells the shape and the number of parts.

use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use indicatif::HumanBytes;

use super::files::{FORMULA, LEDGER, MAX_PARTS, RECORD, formula_name, proof_name, read_file, uses_name, write_file};
use super::joining::Joining;
use super::record::Record;
use super::transfer::RootFiles;
use crate::certify::chain::{ChainCheck, files_of_part};
use crate::certify::checker::{Confirmation, PartChecker, PartProgress, PartSize, PartTask};
use crate::certify::ledger;
use crate::certify::verdict::{Formula, Ledger, Refuted};
use crate::clause::{Cnf, Var};
use crate::cluster::Cluster;
use crate::error::{Error, Result};
use crate::formats::Problem;
use crate::options::Shape;
use crate::parallel::{lock, unwrap_lock};
use crate::report::Progress;
use crate::storage::{Input, Output, Scratch, Versioned, plain_size, sha256};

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
    pub fn open(cluster: &Cluster, folder: &Path, formula: &Path, threads: usize) -> Result<Self> {
        let own_record = read_file(&folder.join(RECORD)).ok();
        let (is_ledger, parts, record): (bool, usize, Option<Vec<u8>>) = cluster.on_root(|| {
            let record = read_record(folder)?;
            if let Some(name) = file_names(&record).iter().find(|name| !folder.join(name).is_file()) {
                return Err(Error::rejected(format!("{} is missing", folder.join(name).display())));
            }
            require_same_clauses(formula, &folder.join(&file_names(&record)[0]), threads)?;
            Ok((record.shape() == Shape::Ledger, record.parts, own_record.clone()))
        })?;
        let shape = if is_ledger { Shape::Ledger } else { Shape::Chain };
        Ok(Self { folder: folder.to_owned(), is_at_hand: own_record == record, shape, parts })
    }

    /// Succeeds if the formula is unsatisfiable. Only the root gets the confirmations.
    pub fn check(&self, recheck: &Recheck) -> Result<Vec<Confirmation>> {
        match self.shape {
            Shape::Chain => self.check_chain(recheck),
            Shape::Ledger => self.check_ledger(recheck),
        }
    }

    fn seen_folder(&self) -> Option<&Path> {
        self.is_at_hand.then_some(&self.folder)
    }

    fn check_chain(&self, &Recheck { cluster, checker, threads, scratch }: &Recheck) -> Result<Vec<Confirmation>> {
        let mut first_hash = None;
        if cluster.is_root() {
            first_hash = Some(sha256(&self.folder.join(formula_name(0)))?);
            for part in 0..self.parts {
                let sizes: Vec<u64> =
                    files_of_part(part, self.parts).iter().map(|name| plain_size(&self.folder.join(name))).collect();
                // A literal takes about five bytes of DIMACS.
                let held = (sizes[0] + sizes.get(2).unwrap_or(&0)) / 5;
                cluster.announce_task(&PartSize { held, ..PartSize::default() }.with_proof_of(sizes[1]));
            }
        }
        let check = ChainCheck { cluster, checker, threads, scratch, folder: self.seen_folder(), parts: self.parts };
        check.run(first_hash.as_deref(), drop)
    }

    fn check_ledger(&self, recheck: &Recheck) -> Result<Vec<Confirmation>> {
        let Recheck { cluster, threads, scratch, .. } = *recheck;
        let formula = self.validate_formula(cluster.on_root(|| read_text(&self.folder.join(FORMULA)))?)?;
        let text = cluster.on_root(|| read_text(&self.folder.join(LEDGER)))?;
        let ledger = self.validate_ledger(&formula, &text)?;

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

    fn validate_formula(&self, text: Vec<u8>) -> Result<Formula> {
        Formula::validate(text).map_err(|why| self.invalid(FORMULA, &why))
    }

    fn validate_ledger<'a>(&self, formula: &'a Formula, text: &'a [u8]) -> Result<Ledger<'a>> {
        Ledger::validate(formula, text, self.parts).map_err(|why| self.invalid(LEDGER, &why))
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
            return joining.write(&cnf.clauses, output);
        }
        let formula = self.validate_formula(read_text(&self.formula_path())?)?;
        let text = read_text(&self.folder.join(LEDGER))?;
        let ledger = self.validate_ledger(&formula, &text)?;
        let mut joining = Joining::new(cnf.variables);
        for part in 0..self.parts {
            let uses = self.read_uses(part, &path_of(uses_name(part)))?;
            let dimacs = Cursor::new(ledger.part_formula(part, &uses).dimacs);
            let clauses = Problem::parse_clauses(Input::plain(formula_name(part), dimacs), 1)?.cnf.clauses;
            joining.add_part(&clauses, &path_of(proof_name(part)))?;
        }
        joining.write(&cnf.clauses, output)
    }
}

/// A text file however an editor has saved it, without blank lines at its end.
fn read_text(path: &Path) -> Result<Vec<u8>> {
    let mut text = Vec::new();
    Input::open(path)?.stream.read_to_end(&mut text).map_err(|error| Error::io("read", path.display(), &error))?;
    text.truncate(text.trim_ascii_end().len());
    Ok(text)
}

fn read_record(folder: &Path) -> Result<Record> {
    let record = Record::read(&folder.join(RECORD))?;
    if !(1..=MAX_PARTS).contains(&record.parts) {
        let shown = folder.join(RECORD).display().to_string();
        return Err(Error::malformed(format!(
            "{shown}: {} parts are not between 1 and the limit of {MAX_PARTS}",
            record.parts
        )));
    }
    Ok(record)
}

/// The files that a verdict needs. The formula comes first.
fn file_names(record: &Record) -> Vec<String> {
    let parts = 0..record.parts;
    match record.shape() {
        Shape::Chain => parts.flat_map(|part| [formula_name(part), proof_name(part)]).collect(),
        Shape::Ledger => {
            let of_parts = parts.flat_map(|part| [uses_name(part), proof_name(part)]);
            [FORMULA.into(), LEDGER.into()].into_iter().chain(of_parts).collect()
        }
    }
}

fn require_same_clauses(given: &Path, certified: &Path, threads: usize) -> Result<()> {
    let given = Problem::read_clauses(given, threads)?;
    let certified = Problem::read_clauses(certified, threads)?;
    if given.cnf.clauses == certified.cnf.clauses {
        return Ok(());
    }
    let equal = given.cnf.clauses.iter().zip(certified.cnf.clauses.iter()).take_while(|(one, other)| one == other);
    Err(Error::rejected(format!(
        "the certificate is about another formula: {} and {} differ from clause {} on",
        certified.name,
        given.name,
        equal.count() + 1
    )))
}

/// Lines for `inspect`, and whether all files are there with their recorded hashes.
pub(crate) fn describe(folder: &Path) -> Result<(Vec<String>, bool)> {
    let record = read_record(folder)?;
    let names = file_names(&record);
    let bytes: u64 = names.iter().map(|name| plain_size(&folder.join(name))).sum();
    let shape = if record.shape() == Shape::Chain { "a chain" } else { "a ledger" };
    let mut lines = vec![
        format!("certificate: version {}, {shape}, {}", record.version(), HumanBytes(bytes)),
        format!("parts: {}", record.parts),
    ];
    if let Some(version) = &record.proofloom {
        lines.push(format!("written by: proofloom {}", version.escape_debug()));
    }
    lines.push(match &record.checker {
        Some(checker) => {
            let seconds: f64 = checker.seconds.iter().sum();
            format!("recorded verdict: verified by {:?}, in {seconds:.2} s for all parts", checker.command.join(" "))
        }
        None => "recorded verdict: none, since it was written without a checker".into(),
    });
    let before_faults = lines.len();
    for name in &names {
        let path = folder.join(name);
        if !path.is_file() {
            lines.push(format!("missing: {name}"));
        } else if record.sha256.get(name) != Some(&sha256(&path)?) {
            lines.push(format!("not as recorded: {name}"));
        }
    }
    let is_whole = lines.len() == before_faults;
    lines.push(match is_whole {
        true => "the certificate looks complete; `certify` and `check` verify it".into(),
        false => "the certificate is damaged".into(),
    });
    Ok((lines, is_whole))
}
