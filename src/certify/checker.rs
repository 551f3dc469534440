//! Runs the outside checker on one part, and says what came of it.

use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::OnceLock;
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use super::chain::verdict::Link;
use super::files::sha256;
use super::memory::{Allowance, Shortage};
use crate::cluster::{Child, Cluster};
use crate::error::{Error, Result};
use crate::parallel::Cancel;
use crate::storage::{Extent, Scratch, ScratchFile};

/// A running checker is looked at after a hundredth of its time so far, within these bounds.
const SHORTEST_POLL: Duration = Duration::from_micros(200);
const LONGEST_POLL: Duration = Duration::from_millis(80);
/// A checker that prints more is not following the protocol.
const MOST_OUTPUT: u64 = 1 << 24;
const LONGEST_QUOTE: usize = 400;

/// A refutation that every checker must confirm, in DIMACS and binary LRAT.
const TRIAL_FORMULA: &str = "p cnf 1 2\n1 0\n-1 0\n";
const TRIAL_PROOF: &[u8] = b"a\x06\0\x02\x04\0";
const MOST_TRIAL_MEMORY: u64 = 1 << 30;

pub(crate) struct Checker {
    pub(crate) command: Vec<String>,
    program: PathBuf,
    pub(crate) sha256: String,
    /// cake_lpr has taken its memory from flags since July 2026. Earlier builds read the environment, and
    /// take a flag for a file's name.
    takes_flags: OnceLock<Result<bool>>,
}

pub(crate) enum Outcome {
    Confirmed(Link),
    OutOfMemory(Shortage, Error),
}

/// How one run of the checker ended.
struct Ended {
    /// The exit code, or -1 after a signal.
    code: i32,
    out: String,
    err: String,
}

impl Checker {
    /// Fails if the program is not there.
    pub fn find(command: &[String]) -> Result<Self> {
        let name = command.first().ok_or_else(|| Error::malformed("the checker's command is empty"))?;
        let program = find_program(name).ok_or_else(|| {
            Error::system(format!(
                "cannot find the checker {name}. Get cake_lpr's last release, the tag cake_lpr/v1.0.0 of \
                 https://github.com/tanyongkiam/cake_lpr, run `make` there, and put it on every rank's PATH or give \
                 --checker. `proofloom check` needs no other program"
            ))
        })?;
        // A program may be executable and not readable.
        let sha256 = sha256(&program).unwrap_or_default();
        Ok(Self { command: command.to_vec(), sha256, program, takes_flags: OnceLock::new() })
    }

    /// `files` are a formula, a proof and maybe a goal. Anything but a confirmation or a lack of
    /// memory is an error.
    pub(crate) fn run(
        &self,
        cluster: &Cluster,
        files: &[PathBuf],
        allowance: Allowance,
        scratch: &Scratch,
    ) -> Result<Outcome> {
        let with_flags = self.takes_flags.get_or_init(|| self.passes_trial(cluster, true, scratch)).clone()?;
        let formula = sha256(&files[0])?;
        let goal = files.get(2).map(|goal| sha256(goal)).transpose()?;
        let start = Instant::now();
        let ended = self.execute(cluster, files, allowance, with_flags, scratch)?;
        let link = Link { formula, goal, answer: ended.answer(), seconds: start.elapsed().as_secs_f64() };
        if ended.code == 0 && link.is_confirmed() {
            return Ok(Outcome::Confirmed(link));
        }
        let name = &self.command[0];
        let said = ended.quote();
        if let Some(shortage) = ended.shortage() {
            let [heap, stack] = allowance.mebibytes();
            let why = format!(
                "the checker {name} ran out of memory with a heap of {heap} MiB and a stack of {stack} MiB, and {said}"
            );
            return Ok(Outcome::OutOfMemory(shortage, Error::system(why)));
        }
        if !ended.is_rejection() {
            return Err(Error::system(format!("the checker {name} {}, and {said}", ended.failure())));
        }
        // A checker that cannot work at all, say in a container, complains just as one that rejects.
        if with_flags || self.passes_trial(cluster, false, scratch)? {
            return Err(Error::rejected(format!("the checker {name} rejected it, and {said}")));
        }
        Err(Error::system(format!("the checker {name} confirms not even a trivial proof, and {said}")))
    }

    /// Whether the checker confirms a trivial refutation.
    fn passes_trial(&self, cluster: &Cluster, with_flags: bool, scratch: &Scratch) -> Result<bool> {
        let folder = scratch.folder()?;
        let files = ["trial.cnf", "trial.lrat"].map(|name| folder.path().join(name));
        for (path, content) in files.iter().zip([TRIAL_FORMULA.as_bytes(), TRIAL_PROOF]) {
            fs::write(path, content).map_err(|error| Error::io("write", path.display(), &error))?;
        }
        let mut allowance = Allowance::SMALLEST;
        loop {
            let ended = self.execute(cluster, &files, allowance, with_flags, scratch)?;
            match ended.shortage().and_then(|shortage| allowance.enlarged(shortage, MOST_TRIAL_MEMORY)) {
                Some(larger) => allowance = larger,
                None => return Ok(ended.code == 0 && ended.answer() == ["s VERIFIED UNSAT"]),
            }
        }
    }

    fn execute(
        &self,
        cluster: &Cluster,
        files: &[PathBuf],
        allowance: Allowance,
        with_flags: bool,
        scratch: &Scratch,
    ) -> Result<Ended> {
        let name = &self.command[0];
        let mut command = Command::new(&self.program);
        command.args(&self.command[1..]);
        for (variable, size) in ["CML_HEAP_SIZE", "CML_STACK_SIZE"].into_iter().zip(allowance.mebibytes()) {
            command.env(variable, size.to_string());
            // A size that the user has put into the command stays.
            let flag = format!("--{variable}=");
            if with_flags && !self.command.iter().any(|word| word.starts_with(&flag)) {
                command.arg(format!("{flag}{size}"));
            }
        }
        let out = scratch.file()?;
        let err = scratch.file()?;
        command.args(files).stdin(Stdio::null()).stdout(out.reader()?).stderr(err.reader()?);
        let start = Instant::now();
        let child = Child::spawn(&mut command).map_err(|error| Error::io("start the checker", name, &error))?;
        let code = loop {
            if let Some(code) = child.exit_code() {
                break code;
            }
            cluster.check_cancelled()?;
            if printed(&out)? + printed(&err)? > MOST_OUTPUT {
                return Err(Error::system(format!("the checker {name} printed more than {} MiB", MOST_OUTPUT >> 20)));
            }
            thread::sleep((start.elapsed() / 100).clamp(SHORTEST_POLL, LONGEST_POLL));
        };
        drop(child);
        Ok(Ended { code, out: text(&out)?, err: text(&err)? })
    }
}

impl Ended {
    /// The lines of standard output that start with `s `.
    fn answer(&self) -> Vec<String> {
        self.out.lines().filter(|line| line.starts_with("s ")).map(String::from).collect()
    }

    fn shortage(&self) -> Option<Shortage> {
        if self.err.contains("stack space exhausted") {
            Some(Shortage::Stack)
        } else {
            self.err.contains("space exhausted").then_some(Shortage::Heap)
        }
    }

    /// Whether the checker says that the proof is at fault.
    fn is_rejection(&self) -> bool {
        let answer = self.answer();
        if self.code >= 0 && answer == ["s NOT VERIFIED"] {
            return true;
        }
        // cake_lpr complains on standard error and exits with 0, also about a file that it cannot open or parse.
        let is_about_a_file = ["no such file", "parse failed"].iter().any(|words| self.err.contains(words));
        self.code == 0 && answer.is_empty() && !self.err.trim().is_empty() && !is_about_a_file
    }

    /// What happened, where that is neither a verdict nor a lack of memory.
    fn failure(&self) -> String {
        match self.code {
            0 if self.err.contains("no such file") => "cannot open the files in the scratch folder".into(),
            0 => "did not confirm it".into(),
            -1 => "was killed by a signal".into(),
            code => format!("failed with exit code {code}"),
        }
    }

    fn quote(&self) -> String {
        let words: Vec<&str> = self.err.split_whitespace().chain(self.out.split_whitespace()).collect();
        let shown: String = words.join(" ").chars().take(LONGEST_QUOTE).collect();
        if shown.is_empty() { "said nothing".into() } else { format!("said {shown:?}") }
    }
}

/// Looks for a program as a shell would.
fn find_program(name: &str) -> Option<PathBuf> {
    let is_program =
        |path: &PathBuf| path.metadata().is_ok_and(|found| found.is_file() && found.permissions().mode() & 0o111 != 0);
    let folders = if name.contains('/') {
        vec![PathBuf::new()]
    } else {
        env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect()
    };
    folders.into_iter().map(|folder| Path::new(".").join(folder).join(name)).find(is_program)
}

/// How many bytes the checker has written to `file`.
fn printed(file: &ScratchFile) -> Result<u64> {
    let found = file.reader()?.metadata().map_err(|error| Error::io("read", "the checker's output", &error))?;
    Ok(found.len())
}

fn text(file: &ScratchFile) -> Result<String> {
    let mut bytes = Vec::new();
    file.read(Extent { start: 0, len: printed(file)?.min(MOST_OUTPUT) }, &mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
