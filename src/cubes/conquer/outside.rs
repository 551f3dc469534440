//! Runs an outside solver on one cube. Its model is checked here, and its proof by the caller.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use rustix::process::{Resource, getrlimit};

use crate::clause::{Cnf, Lit};
use crate::cubes::solver_command::{GIVING_UP_EXIT_CODES, GOOD_EXIT_CODES, SolverCommand, write_formula};
use crate::error::{Cause, Error, Result};
use crate::storage::file_size;

const SATISFIABLE: i32 = 10;
const UNSATISFIABLE: i32 = 20;

/// A message quotes this number of the last bytes that a failed solver has printed.
const MAX_QUOTE: u64 = 300;

/// A disk that cannot take this number of bytes is full.
const PROBE_BYTES: usize = 1 << 18;

pub(super) enum Ending {
    /// The value of each variable, from 1. They satisfy the formula.
    Model(Vec<bool>),
    Proof(SolverProof),
    /// It was stopped, or has given up by itself.
    Stopped,
    /// What went wrong.
    Failed(String),
}

/// A file that may refute the formula.
pub(super) struct SolverProof {
    pub path: PathBuf,
    /// Whether the solver has answered at all. If not, only its proof tells whether it has given up.
    is_claimed: bool,
}

impl SolverProof {
    /// What went wrong, now that the proof has shown this `fault`. `None` if the solver has only given up.
    pub fn failure(&self, fault: &Error) -> Option<String> {
        let ends_early = fault.cause() == Cause::Cut || fault.cause() == Cause::Rejected && fault.position().is_none();
        if let Some(why) = self.path.parent().and_then(lack_of_space) {
            return Some(why);
        }
        match (ends_early, self.is_claimed) {
            (true, false) => None,
            (true, true) => Some(format!("the solver's proof does not hold, or its disk was full: {fault}")),
            (false, _) if fault.cause() == Cause::Malformed => Some(format!("the solver's proof is refused: {fault}")),
            (false, _) => Some(format!("the solver's proof does not hold: {fault}")),
        }
    }
}

/// All files go to the `folder`.
pub(super) fn solve(
    command: SolverCommand,
    cnf: &Cnf,
    folder: &Path,
    should_stop: impl Fn() -> bool,
) -> Result<Ending> {
    let [formula, proof, out, err] = ["cube.cnf", "proof", "output", "errors"].map(|name| folder.join(name));
    write_formula(&formula, cnf, &[])?;
    let create = |path: &Path| File::create(path).map_err(|error| Error::io("write", path.display(), &error));
    let solver = command.start(&formula, &proof, [create(&out)?.into(), create(&err)?.into()])?;
    let Some(code) = solver.wait_while(|_| Ok(!should_stop()))? else { return Ok(Ending::Stopped) };

    let name = command.name();
    let failed = |why: String| Ok(Ending::Failed(lack_of_space(folder).unwrap_or(why)));
    let answer = match code {
        UNSATISFIABLE => Answer { is_unsatisfiable: true, ..Answer::default() },
        _ => Answer::read(&out, cnf).map_err(|error| Error::io("read", out.display(), &error))?,
    };
    let has_answer = answer.is_satisfiable || code == SATISFIABLE;
    if !has_answer && code >= 0 && (answer.is_unknown || GIVING_UP_EXIT_CODES.contains(&code)) {
        return Ok(Ending::Stopped);
    }
    if !GOOD_EXIT_CODES.contains(&code) {
        let how = if code < 0 { "was killed by a signal".into() } else { format!("failed with exit code {code}") };
        let words = last_words(&err).unwrap_or_default();
        let quote = if words.is_empty() { words } else { format!(", and said {words:?}") };
        return failed(format!("the solver {name} {how}{quote}"));
    }
    if has_answer {
        let holds = |lit: &Lit| answer.values[lit.var().index() - 1] != lit.is_negative();
        return match (cnf.clauses.iter().position(|lits| !lits.iter().any(holds)), answer.last_literal) {
            (None, _) => Ok(Ending::Model(answer.values)),
            (Some(_), None) => failed(format!(
                "the solver {name} says that the cube is satisfiable, but prints no model: it may need a flag for its \
                 `v` lines, as Glucose needs -model"
            )),
            (Some(index), Some(0)) => failed(format!("the model of the solver {name} falsifies clause {}", index + 1)),
            (Some(_), Some(_)) => failed(format!("the model of the solver {name} is cut short: it has no final 0")),
        };
    }
    let path = if file_size(&proof) > 0 { proof } else { out };
    Ok(Ending::Proof(SolverProof { path, is_claimed: answer.is_unsatisfiable }))
}

/// Says why the solver could not write all of its files in `folder`, if so. Some solvers ignore a failed write.
fn lack_of_space(folder: &Path) -> Option<String> {
    let scratch = folder.parent().unwrap_or(folder).display();
    let limit = getrlimit(Resource::Fsize).current.unwrap_or(u64::MAX);
    if fs::read_dir(folder).ok()?.flatten().any(|entry| file_size(&entry.path()) >= limit) {
        return Some(format!("a file of the solver in {scratch} has reached the limit of {limit} bytes on file sizes"));
    }
    let probe = || {
        let mut file = tempfile::tempfile_in(folder)?;
        file.write_all(&vec![b'x'; PROBE_BYTES])?;
        // A network file system tells of a full disk only now.
        file.sync_data()
    };
    let error = probe().err()?;
    matches!(error.kind(), io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded).then(|| {
        format!(
            "the disk of {scratch} is full, so the solver could not write its files ({error}): give `options.scratch`"
        )
    })
}

/// What the `s` and `v` lines say.
#[derive(Default)]
struct Answer {
    is_satisfiable: bool,
    is_unsatisfiable: bool,
    is_unknown: bool,
    /// In a whole model it is 0.
    last_literal: Option<i64>,
    /// A variable that no line names is false.
    values: Vec<bool>,
}

impl Answer {
    fn read(path: &Path, cnf: &Cnf) -> io::Result<Self> {
        let mut answer = Self { values: vec![false; cnf.variables.index()], ..Self::default() };
        for line in BufReader::new(File::open(path)?).split(b'\n') {
            let line = line?;
            // A binary proof on the same stream need not end its last line.
            let line = line.trim_ascii_end();
            // MiniSat and its heirs answer without the `s`.
            let says = |word: &str| {
                line.strip_suffix(word.as_bytes()).is_some_and(|rest| rest.is_empty() || rest.ends_with(b"s "))
            };
            answer.is_satisfiable |= says("SATISFIABLE");
            answer.is_unsatisfiable |= says("UNSATISFIABLE");
            answer.is_unknown |= ["UNKNOWN", "INDETERMINATE", "TIMEOUT"].into_iter().any(says) || line == b"c UNKNOWN";
            let Some(literals) = line.strip_prefix(b"v") else { continue };
            for literal in String::from_utf8_lossy(literals).split_whitespace().flat_map(str::parse::<i64>) {
                answer.last_literal = Some(literal);
                let index = (literal.unsigned_abs() as usize).wrapping_sub(1);
                if let Some(value) = answer.values.get_mut(index) {
                    *value = literal > 0;
                }
            }
        }
        Ok(answer)
    }
}

fn last_words(path: &Path) -> io::Result<String> {
    let mut file = File::open(path)?;
    file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(MAX_QUOTE)))?;
    let mut bytes = Vec::new();
    file.take(MAX_QUOTE).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).split_whitespace().collect::<Vec<_>>().join(" "))
}
