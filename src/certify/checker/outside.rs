//! A rank's runs of the outside checker: what it can do, the memory that it gets, and what its end means.

use std::sync::OnceLock;
use std::time::Instant;

use super::memory::{MemoryLimit, MemoryPool, PartSize};
use super::own::OwnChecker;
use super::program::{Ended, Launch, Program};
use super::task::{Confirmation, PartChecker, PartProgress, PartTask};
use crate::certify::files::write_file;
use crate::cluster::Cluster;
use crate::error::{Error, ErrorKind, Result};
use crate::storage::Scratch;

/// Tiny valid parts, which show what a checker can do: a formula, a proof in binary LRAT, and maybe a goal.
type Trial = &'static [&'static [u8]];
const UNITS: &[u8] = b"p cnf 2 2\n1 0\n-1 0\n";
const REFUTATION: Trial = &[UNITS, b"a\x06\0\x02\x04\0"];
const TRANSFORMATION: Trial = &[UNITS, b"a\x06\x02\0\x02\0", b"p cnf 2 1\n1 0\n"];
/// The refutation uses its RAT step, since lrat-trim checks no other steps than those.
const RAT_STEP: Trial = &[
    b"p cnf 3 4\n1 2 0\n1 -2 0\n-1 2 0\n-1 -2 0\n",
    b"a\x0a\x06\0\0a\x0c\x07\x02\0\x02\x04\0a\x0e\0\x0a\x0c\x06\x08\0",
];
const MAX_TRIAL_MEMORY: u64 = 1 << 30;

pub(crate) struct OutsideCheckers<'a> {
    cluster: &'a Cluster,
    pub program: Program,
    /// How many may run at once.
    threads: usize,
    pub memory: MemoryPool,
    scratch: Scratch,
    /// The outcomes of the trials. Some builds of cake_lpr take their memory from flags. Others read the
    /// environment, and take a flag for a file's name.
    takes_flags: OnceLock<Result<bool>>,
    works_without_flags: OnceLock<Result<bool>>,
    follows_chains: OnceLock<Result<bool>>,
    knows_rat: OnceLock<Result<bool>>,
}

/// What a checker that works has said of a part.
enum Answer {
    Confirmed(Confirmation),
    Rejected(Ended),
}

impl<'a> OutsideCheckers<'a> {
    /// `budget` is for the memory of this rank's checkers together.
    ///
    /// Collective.
    pub fn new(
        cluster: &'a Cluster,
        program: Program,
        threads: usize,
        budget: Option<u64>,
        scratch: Scratch,
    ) -> Result<Self> {
        let memory = MemoryPool::new(cluster, budget)?;
        if cluster.is_root() && !program.is_known_to_be_verified() {
            tracing::warn!("the checker {} is not known to be formally verified", program.name());
        }
        Ok(Self {
            cluster,
            program,
            threads,
            memory,
            scratch,
            takes_flags: OnceLock::new(),
            works_without_flags: OnceLock::new(),
            follows_chains: OnceLock::new(),
            knows_rat: OnceLock::new(),
        })
    }

    /// Whether it is known to read a proof in one pass, so that a pipe can feed it.
    pub fn reads_pipes(&self) -> bool {
        self.program.is_lrat_isa()
    }

    pub fn follows_chains(&self) -> Result<bool> {
        self.follows_chains.get_or_init(|| self.passes(TRANSFORMATION, self.takes_flags()?)).clone()
    }

    pub fn knows_rat(&self) -> Result<bool> {
        self.knows_rat.get_or_init(|| self.passes(RAT_STEP, self.takes_flags()?)).clone()
    }

    /// Whether it confirms anything at all.
    pub fn works(&self) -> Result<bool> {
        Ok(self.takes_flags()? || self.works_without_flags.get_or_init(|| self.passes(REFUTATION, false)).clone()?)
    }

    fn takes_flags(&self) -> Result<bool> {
        if self.program.is_lrat_isa() {
            return Ok(false);
        }
        self.takes_flags.get_or_init(|| self.passes(REFUTATION, true)).clone()
    }

    fn passes(&self, trial: Trial, with_flags: bool) -> Result<bool> {
        let folder = self.scratch.folder()?;
        let mut files = Vec::new();
        for (name, content) in ["trial.cnf", "trial.lrat", "trial-goal.cnf"].into_iter().zip(trial) {
            files.push(folder.path().join(name));
            write_file(&folder.path().join(name), content)?;
        }
        let progress = PartProgress::new(&|_| {});
        let task = PartTask::of_files(0, &files, PartSize::default(), &progress);
        let (ended, _) = self.run_until_it_fits(task, MemoryLimit::MIN, with_flags, MAX_TRIAL_MEMORY)?;
        Ok(ended.confirms(task))
    }

    /// Runs the checker with ever more memory, up to the `maximum`. Tells of the last run.
    fn run_until_it_fits(
        &self,
        task: PartTask,
        mut limit: MemoryLimit,
        with_flags: bool,
        maximum: u64,
    ) -> Result<(Ended, Confirmation)> {
        loop {
            let launch = Launch { cluster: self.cluster, scratch: &self.scratch, limit, with_flags };
            let (ended, time) = self.memory.within(self.cluster, limit.total(), || {
                let start = Instant::now();
                Ok((self.program.run(task, launch)?, start.elapsed()))
            })?;
            match ended.shortage().and_then(|shortage| limit.enlarged(shortage, maximum)) {
                Some(larger) => limit = larger,
                None => return Ok((ended, Confirmation { seconds: time.as_secs_f64(), limit })),
            }
            tracing::debug!("part {}: the checker {}, so it gets more", task.number, ended.quote());
        }
    }

    /// For a first attempt: a rejection is the checker's word alone, and need not be the proof's fault.
    pub fn try_to_confirm(&self, task: PartTask) -> Result<Confirmation> {
        let confirmed = self.ask(task).and_then(|answer| match answer {
            Answer::Confirmed(confirmation) => Ok(confirmation),
            Answer::Rejected(ended) => Err(self.rejection(&ended)),
        });
        confirmed.map_err(|error| error.within(format_args!("part {}", task.number)))
    }

    /// Checkers complain alike of a bad step, of a kind of step that they do not know, and of a file that they cannot
    /// read. So the error is a rejection only once our own checker has ruled those out.
    pub(super) fn confirm_or_explain(&self, task: PartTask) -> Result<Confirmation> {
        let ended = match self.ask(task)? {
            Answer::Confirmed(confirmation) => return Ok(confirmation),
            Answer::Rejected(ended) => ended,
        };
        let advice = match (OwnChecker { cluster: self.cluster, threads: 1 }).check(task) {
            Ok(()) if !self.knows_rat()? => {
                "It knows no RAT steps: use cake_lpr v1.0.0, unless it only failed to read a file"
            }
            Ok(()) if ended.may_have_failed_to_read() => "It may have failed to read a file: try again",
            Err(error) if !matches!(error.kind(), ErrorKind::NoProof | ErrorKind::BadInput) => return Err(error),
            _ => return Err(self.rejection(&ended)),
        };
        let (name, words) = (self.program.name(), ended.quote());
        Err(Error::system(format!("the checker {name} {words}, but the proof passes our own check. {advice}")))
    }

    fn rejection(&self, ended: &Ended) -> Error {
        Error::rejected(format!("the checker {} rejected it, and {}", self.program.name(), ended.quote()))
    }

    fn ask(&self, task: PartTask) -> Result<Answer> {
        let limit = self.memory.first_limit(task.size, self.threads);
        let (ended, last_run) = self.run_until_it_fits(task, limit, self.takes_flags()?, self.memory.maximum)?;
        if ended.confirms(task) {
            task.progress.reach(1.0);
            tracing::debug!("part {} took {:.3} s", task.number, last_run.seconds);
            return Ok(Answer::Confirmed(last_run));
        }
        let what_happened = if ended.shortage().is_some() {
            let [heap, stack] = last_run.limit.mebibytes();
            format!("ran out of memory with a heap of {heap} MiB and a stack of {stack} MiB")
        } else if !ended.rejects() {
            ended.failure()
        } else if !self.works()? {
            // A checker that cannot work at all, say in a container, complains just as one that rejects.
            "confirms not even a trivial proof".into()
        } else {
            return Ok(Answer::Rejected(ended));
        };
        Err(Error::system(format!("the checker {} {what_happened}, and {}", self.program.name(), ended.quote())))
    }
}

impl PartChecker for OutsideCheckers<'_> {
    fn confirm(&self, task: PartTask) -> Result<Confirmation> {
        self.confirm_or_explain(task).map_err(|error| error.within(format_args!("part {}", task.number)))
    }
}
