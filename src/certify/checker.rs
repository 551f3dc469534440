//! Runs the outside checker on one part, by cake_lpr's protocol, and says what came of it.

use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, thread};

use super::files::sha256;
use super::verdict::Link;
use crate::cluster::{Child, Cluster};
use crate::error::{Error, Result};
use crate::storage::{Extent, Scratch, ScratchFile};

/// How often a running checker is looked at.
const POLL: Duration = Duration::from_millis(4);
/// A checker that prints more is not following the protocol.
const MOST_OUTPUT: u64 = 1 << 24;
const LONGEST_QUOTE: usize = 400;

pub(crate) struct Checker {
    pub(super) command: Vec<String>,
    program: PathBuf,
    pub(super) sha256: String,
}

pub(super) enum Outcome {
    Confirmed(Link),
    OutOfMemory(Error),
}

impl Checker {
    /// Fails if the program is not there.
    pub fn find(command: &[String]) -> Result<Self> {
        let name = command.first().ok_or_else(|| Error::malformed("the checker's command is empty"))?;
        let is_program = |path: &PathBuf| {
            path.metadata().is_ok_and(|found| found.is_file() && found.permissions().mode() & 0o111 != 0)
        };
        let folders = if name.contains('/') {
            vec![PathBuf::new()]
        } else {
            env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect()
        };
        let program = folders.into_iter().map(|folder| Path::new(".").join(folder).join(name)).find(is_program).ok_or_else(|| {
            Error::system(format!(
                "cannot find the checker {name}. Get cake_lpr from https://github.com/tanyongkiam/cake_lpr, run `make` there, \
                 and put it on every rank's PATH or give --checker. `proofloom check` needs no other program"
            ))
        })?;
        // A program may be executable and not readable.
        Ok(Self { command: command.to_vec(), sha256: sha256(&program).unwrap_or_default(), program })
    }

    /// `files` are a formula, a proof and maybe a goal. Anything but a confirmation or a lack of
    /// memory is an error.
    pub(super) fn run(&self, cluster: &Cluster, files: &[PathBuf], heap: u64, scratch: &Scratch) -> Result<Outcome> {
        let (formula, goal) = (sha256(&files[0])?, files.get(2).map(|goal| sha256(goal)).transpose()?);
        let (name, start, megabytes) = (&self.command[0], Instant::now(), (heap >> 20).max(1).to_string());
        let (out, err) = (scratch.file()?, scratch.file()?);
        let mut command = Command::new(&self.program);
        command.args(&self.command[1..]).args(files).stdin(Stdio::null()).stdout(out.reader()?).stderr(err.reader()?);
        // The stack takes memory only as far as it is used.
        command.env("CML_HEAP_SIZE", &megabytes).env("CML_STACK_SIZE", &megabytes);
        let child = Child::spawn(&mut command).map_err(|error| Error::io("start the checker", name, &error))?;
        let code = loop {
            if let Some(code) = child.exit_code() {
                break code;
            }
            cluster.proceed()?;
            if printed(&out)? + printed(&err)? > MOST_OUTPUT {
                return Err(Error::system(format!("the checker {name} printed more than {} MiB", MOST_OUTPUT >> 20)));
            }
            thread::sleep(POLL.max(start.elapsed() / 500).min(20 * POLL));
        };
        drop(child);
        let (out, err) = (text(&out)?, text(&err)?);
        let answer: Vec<String> = out.lines().filter(|line| line.starts_with("s ")).map(String::from).collect();
        let link = Link { formula, goal, answer, seconds: start.elapsed().as_secs_f64() };
        if code == 0 && link.is_confirmed() {
            return Ok(Outcome::Confirmed(link));
        }
        let said = quote(&format!("{err}\n{out}"));
        if err.contains("space exhausted") {
            let why = format!("the checker {name} ran out of memory with a heap of {megabytes} MiB, and {said}");
            return Ok(Outcome::OutOfMemory(Error::system(why)));
        }
        // cake_lpr rejects on standard error, with exit code 0.
        let rejects = code == 0 && link.answer.is_empty() && !err.trim().is_empty() && !err.contains("parse failed");
        Err(match code {
            _ if rejects || code >= 0 && link.answer == ["s NOT VERIFIED"] => {
                Error::rejected(format!("the checker {name} rejected it, and {said}"))
            }
            0 => Error::system(format!("the checker {name} did not confirm it, and {said}")),
            -1 => Error::system(format!("the checker {name} was killed by a signal, and {said}")),
            _ => Error::system(format!("the checker {name} failed with exit code {code}, and {said}")),
        })
    }
}

/// How many bytes the checker has written to `file`.
fn printed(file: &ScratchFile) -> Result<u64> {
    file.reader()?
        .metadata()
        .map(|found| found.len())
        .map_err(|error| Error::io("read", "the checker's output", &error))
}

fn text(file: &ScratchFile) -> Result<String> {
    let mut bytes = Vec::new();
    file.read(Extent { start: 0, len: printed(file)?.min(MOST_OUTPUT) }, &mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

fn quote(said: &str) -> String {
    let words = said.split_whitespace().collect::<Vec<_>>().join(" ");
    let shown: String = words.chars().take(LONGEST_QUOTE).collect();
    if shown.is_empty() { "said nothing".into() } else { format!("said {shown:?}") }
}
