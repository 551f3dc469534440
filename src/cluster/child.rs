//! Another program, which ends when this process does, however that happens.

use std::fs::{self, Metadata};
use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{self, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, thread};

use rustix::process::{Pid, Signal, WaitId, WaitIdOptions};

use crate::error::{Error, Result};

/// A running program is looked at after a hundredth of its time so far, within these bounds.
const MIN_POLL: Duration = Duration::from_micros(200);
const MAX_POLL: Duration = Duration::from_millis(80);

/// Reads the program's ID, and waits until its input closes. Then it kills the group that the program
/// may have made, as `timeout` does, and its own.
const WATCHDOG: &str = r#"read -r program && { read -r _; kill -9 "-$program"; }; kill -9 0"#;

/// How the variables start by which a launcher tells a process that it is a rank, and how to reach the others. A program
/// that inherited them would take this rank's place in our job as soon as it starts MPI.
const RANK_VARIABLES: [&str; 19] = [
    "OMPI_",
    "PMIX_",
    "PMI_",
    "PRTE_",
    "HYDRA_PROXY",
    "HYDI_",
    "MPI_LOCAL",
    "MPIR_CVAR_CH3_INTERFACE_HOSTNAME",
    "MV2_COMM_WORLD_",
    "PALS_",
    "SLURM_STEP",
    "SLURM_PROCID",
    "SLURM_LOCALID",
    "SLURM_GTIDS",
    "SLURM_PMI",
    "SLURM_MPI_TYPE",
    "SLURM_SRUN_COMM_",
    "SLURM_CPU_BIND",
    "SLURM_PTY_",
];
/// Among those, the settings of a user or a site, which the program's own MPI needs as much as ours.
const SETTINGS: [&str; 6] =
    ["OMPI_ALLOW_RUN_AS_ROOT", "OMPI_MCA_", "PMIX_MCA_", "PRTE_MCA_", "PMIX_INSTALL_PREFIX", "PRTE_PREFIX"];
/// Open MPI passes these facts about a rank as if they were settings.
const FALSE_SETTINGS: [&str; 7] = [
    "OMPI_MCA_ess",
    "OMPI_MCA_orte_",
    "OMPI_MCA_pmix",
    "OMPI_MCA_initial_wdir",
    "OMPI_MCA_num_procs",
    "OMPI_MCA_mpi_oversubscribe",
    "OMPI_MCA_shmem_RUNTIME_QUERY_hint",
];

/// A program in a process group apart from ours, so that what a wrapper script starts ends with it.
///
/// A watchdog leads that group, and so guards the program from its very start. It reads a pipe from
/// this process, which the kernel closes even after SIGKILL or an abort.
pub(crate) struct Child {
    pub process: process::Child,
    watchdog: process::Child,
}

impl Child {
    /// The program is no rank of this job, so it gets none of the launcher's variables.
    pub fn spawn(command: &mut Command) -> io::Result<Self> {
        for (name, _) in env::vars_os().filter(|(name, _)| name.to_str().is_some_and(describes_this_rank)) {
            command.env_remove(name);
        }
        let mut watchdog = Command::new("/bin/sh")
            .args(["-c", WATCHDOG])
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .process_group(0)
            .spawn()?;
        let child = match command.process_group(watchdog.id().cast_signed()).spawn() {
            Ok(process) => Self { process, watchdog },
            // Waiting closes the watchdog's input first.
            Err(error) => return watchdog.wait().and(Err(error)),
        };
        if let Some(mut pipe) = child.watchdog.stdin.as_ref() {
            pipe.write_all(format!("{}\n", child.process.id()).as_bytes())?;
        }
        Ok(child)
    }

    /// The exit code once the program has ended, or -1 after a signal. The program stays unreaped,
    /// so that the ID of a group that it made cannot pass to another.
    pub fn exit_code(&self) -> Result<Option<i32>> {
        let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        match rustix::process::waitid(WaitId::Pid(Pid::from_child(&self.process)), options) {
            Ok(status) => Ok(status.map(|status| status.exit_status().unwrap_or(-1))),
            // The library leaves its host's signals alone, so it can only say this.
            Err(error) => Err(Error::system(format!(
                "cannot learn how another program has ended ({error}): this process must not ignore SIGCHLD"
            ))),
        }
    }

    /// The exit code, or `None` as soon as the program `is_wanted` no longer. Either way, all that it started is ended.
    pub fn wait_while(self, mut is_wanted: impl FnMut(&Self) -> Result<bool>) -> Result<Option<i32>> {
        let start = Instant::now();
        loop {
            let code = self.exit_code()?;
            if code.is_some() || !is_wanted(&self)? {
                return Ok(code);
            }
            thread::sleep((start.elapsed() / 100).clamp(MIN_POLL, MAX_POLL));
        }
    }

    /// How much of the file at `path` the program has read, from 0 to 1. Only Linux tells, and only while
    /// the program itself has the file open.
    pub fn share_read_of(&self, path: &Path) -> Option<f64> {
        let wanted = path.metadata().ok()?;
        let process = PathBuf::from(format!("/proc/{}", self.process.id()));
        let is_wanted = |file: Metadata| (file.dev(), file.ino()) == (wanted.dev(), wanted.ino());
        let mut descriptors = fs::read_dir(process.join("fd")).ok()?.flatten();
        let descriptor = descriptors.find(|entry| entry.path().metadata().is_ok_and(is_wanted))?;
        let facts = fs::read_to_string(process.join("fdinfo").join(descriptor.file_name())).ok()?;
        let position: u64 = facts.lines().find_map(|line| line.strip_prefix("pos:"))?.trim().parse().ok()?;
        Some(position as f64 / wanted.len().max(1) as f64)
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        for leader in [&self.watchdog, &self.process] {
            let _ = rustix::process::kill_process_group(Pid::from_child(leader), Signal::KILL);
        }
        let _ = self.watchdog.wait();
        let _ = self.process.wait();
    }
}

fn describes_this_rank(variable: &str) -> bool {
    let is_among = |prefixes: &[&str]| prefixes.iter().any(|prefix| variable.starts_with(prefix));
    is_among(&RANK_VARIABLES) && (!is_among(&SETTINGS) || is_among(&FALSE_SETTINGS))
}

#[cfg(test)]
mod tests {
    use super::describes_this_rank;

    #[test]
    fn a_child_keeps_the_settings_of_mpi_and_loses_the_identity_of_the_rank() {
        let lost = "OMPI_COMM_WORLD_RANK OMPI_MCA_ess_base_vpid OMPI_MCA_orte_hnp_uri PMIX_RANK PMIX_SERVER_URI4 PMI_FD \
                    PMI_SIZE MPI_LOCALNRANKS PALS_RANKID SLURM_STEP_NUM_TASKS SLURM_STEPID SLURM_PROCID";
        let kept = "PATH OMPI_MCA_btl OMPI_ALLOW_RUN_AS_ROOT_CONFIRM PMIX_MCA_gds OMP_NUM_THREADS SLURM_JOB_ID";
        assert!(lost.split_whitespace().all(describes_this_rank));
        assert!(!kept.split_whitespace().any(describes_this_rank));
    }
}
