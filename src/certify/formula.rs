//! The user's formula on the root: parsed, and byte for byte where a checker or the ledger can take it so.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use super::definitions::{DefinitionLine, definition_of, line_of};
use super::files::{read_file, write_file};
use crate::certify::verdict::Formula;
use crate::clause::{Clauses, Cnf, Definition, Var};
use crate::error::{Error, Result};
use crate::formats::Problem;
use crate::formats::writer::Encoding;
use crate::options::Shape;
use crate::storage::{Input, plain_size};

const MAX_CLAUSES: u64 = 1 << 31;

/// A ledger needs no parsed formula, and pruning needs only the header. So a plain file is read on demand.
pub(crate) struct GivenFormula {
    /// A file with its unpacked bytes. `None` if they were decoded from another form of text.
    unpacked: Option<PathBuf>,
    /// As the header declares it. Both ways of reading the whole file demand that it is true.
    pub clause_count: u64,
    threads: usize,
    problem: OnceLock<Result<Problem>>,
    /// The file as it is, if a ledger can take it so.
    verbatim: OnceLock<Result<Option<Formula>>>,
    clean: OnceLock<Result<Formula>>,
    definitions: OnceLock<Vec<DefinitionLine>>,
    /// The clauses of the formula and of the definitions, which few routes need.
    extended: OnceLock<Clauses>,
}

impl GivenFormula {
    /// A pipe is read only once, so all but a plain file is copied into `folder` while it is parsed.
    pub fn open(path: &Path, folder: &Path, threads: usize) -> Result<Self> {
        let new = |unpacked, clause_count, problem| Self {
            unpacked,
            clause_count,
            threads,
            problem,
            verbatim: OnceLock::new(),
            clean: OnceLock::new(),
            definitions: OnceLock::new(),
            extended: OnceLock::new(),
        };
        if plain_size(path) > 0
            && let Some(clause_count) = Problem::declared_clauses(path)?
        {
            if clause_count > MAX_CLAUSES {
                let shown = path.display();
                return Err(Error::malformed(format!(
                    "{shown}: {clause_count} clauses are past the limit of {MAX_CLAUSES}"
                )));
            }
            return Ok(new(Some(path.to_owned()), clause_count, OnceLock::new()));
        }
        let Input { name, stream, is_transcoded } = Input::open(path)?;
        let copy = folder.join("given.cnf");
        let to = File::create(&copy).map_err(|error| Error::io("write", copy.display(), &error))?;
        let problem = Problem::parse_clauses(Input::plain(name, Tee { from: stream, to }), threads)?;
        Ok(new((!is_transcoded).then_some(copy), problem.cnf.clauses.len() as u64, Ok(problem).into()))
    }

    pub fn problem(&self) -> Result<&Problem> {
        let read =
            || Problem::read_clauses(self.unpacked.as_ref().expect("only a plain file is read late"), self.threads);
        self.problem.get_or_init(read).as_ref().map_err(Error::clone)
    }

    /// Gives the variables after the formula's these `definitions`, whose clauses are input clauses from now on.
    /// Only a ledger can carry them.
    pub fn define(&self, definitions: &[Definition]) -> Result<()> {
        let count = definitions.len() as u64;
        // A ledger needs at least two guards.
        let variables = self.for_ledger()?.variables() + count + 2;
        let clauses = self.clause_count + Definition::CLAUSE_COUNT as u64 * count;
        if variables > Var::MAX.get().into() || clauses > MAX_CLAUSES {
            return Err(Error::malformed(format!(
                "with the {count} definitions that the proof needs, the formula is past the limit of {} variables or \
                 of {MAX_CLAUSES} clauses",
                Var::MAX
            )));
        }
        self.definitions.set(definitions.iter().map(line_of).collect()).expect("a formula is extended only once");
        Ok(())
    }

    pub(super) fn definitions(&self) -> &[DefinitionLine] {
        self.definitions.get().map_or(&[], Vec::as_slice)
    }

    /// The number of the [`Self::inputs`].
    pub fn input_count(&self) -> u64 {
        self.clause_count + (Definition::CLAUSE_COUNT * self.definitions().len()) as u64
    }

    /// The clauses that a proof starts from: the formula's, and those of any definitions.
    pub fn inputs(&self) -> Result<&Clauses> {
        let Cnf { clauses, variables, .. } = &self.problem()?.cnf;
        if self.definitions().is_empty() {
            return Ok(clauses);
        }
        Ok(self.extended.get_or_init(|| {
            let mut extended = clauses.clone();
            for (variable, &line) in (variables.get() + 1..).zip(self.definitions()) {
                definition_of(line).clauses(Var::new(variable)).iter().for_each(|lits| extended.push(lits));
            }
            extended
        }))
    }

    /// Reads the whole file in the way that this `shape` needs. It fails if the formula is malformed.
    pub fn read_for(&self, shape: Shape) -> Result<()> {
        if shape == Shape::Chain || self.verbatim()?.is_none() {
            self.problem()?;
        }
        Ok(())
    }

    fn verbatim(&self) -> Result<Option<&Formula>> {
        self.verbatim.get_or_init(|| self.read_verbatim()).as_ref().map(Option::as_ref).map_err(Error::clone)
    }

    fn read_verbatim(&self) -> Result<Option<Formula>> {
        let Some(path) = &self.unpacked else { return Ok(None) };
        let formula = Formula::validate(read_file(path)?).ok();
        Ok(formula.filter(|formula| formula.clause_count() as u64 == self.clause_count))
    }

    /// Writes the first formula of a chain.
    pub fn start_chain(&self, first: &Path) -> Result<()> {
        assert!(self.definitions().is_empty(), "a chain has no definitions");
        match self.read_verbatim()? {
            Some(formula) if suits_cake_lpr(&formula) => write_file(first, formula.text()),
            _ => write_file(first, &self.clean_copy("cake_lpr cannot read")?),
        }
    }

    pub fn for_ledger(&self) -> Result<&Formula> {
        if let Some(formula) = self.verbatim()? {
            return Ok(formula);
        }
        let clean = || {
            Formula::validate(self.clean_copy("a ledger needs one clause to a line, and cannot take")?)
                .map_err(|why| Error::system(format!("internal error in the clean copy of the formula: {why}")))
        };
        self.clean.get_or_init(clean).as_ref().map_err(Error::clone)
    }

    fn clean_copy(&self, obstacle: &str) -> Result<Vec<u8>> {
        let Problem { name, cnf, .. } = self.problem()?;
        tracing::warn!(
            "{obstacle} {name} as it is, so the verdict is about a clean copy, and trusts Proofloom to have read it right"
        );
        Ok(clean_dimacs(cnf))
    }
}

/// DIMACS that leaves no two readers room to differ: a header, and one clause to a line.
pub(super) fn clean_dimacs(cnf: &Cnf) -> Vec<u8> {
    let mut text = format!("p cnf {} {}\n", cnf.variables, cnf.clauses.len()).into_bytes();
    for lits in cnf.clauses.iter() {
        Encoding::Text.drat_addition(&mut text, lits);
    }
    text
}

/// Writes what is read from it.
struct Tee<R> {
    from: R,
    to: File,
}

impl<R: Read> Read for Tee<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let len = self.from.read(bytes)?;
        self.to.write_all(&bytes[..len]).map_err(|error| io::Error::other(format!("cannot copy it: {error}")))?;
        Ok(len)
    }
}

/// cake_lpr takes no blank line, and wants a space after a comment's `c`. lrat-trim would take a file that starts
/// with a space for a proof.
fn suits_cake_lpr(formula: &Formula) -> bool {
    let text = formula.text();
    let suits = |line: &[u8]| match line.trim_ascii_end() {
        [] => false,
        [b'c', next, ..] => matches!(next, b' ' | b'\t'),
        _ => true,
    };
    !text[0].is_ascii_whitespace() && text.split_inclusive(|&byte| byte == b'\n').all(suits)
}
