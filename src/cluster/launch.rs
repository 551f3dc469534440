//! What the environment says of the launcher that started this process.

use std::env;
use std::fs::{self, File};

use rustix::process::{getpgrp, getsid};

/// The number of processes, by Open MPI, MPICH's Hydra, MVAPICH and srun. `sbatch` sets none of these,
/// but passes on those of a step from which it is called.
const SIZES: [&str; 4] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", SLURM_SIZE];
const SLURM_SIZE: &str = "SLURM_STEP_NUM_TASKS";

/// PMIx's own launcher, Cray PALS and Hydra with `-pmi-port` tell no size. These variables show that they are at work.
const SIZELESS: [&str; 3] = ["PMIX_RANK", "PALS_RANKID", "PMI_PORT"];
/// The rank of this process, by those launchers.
const RANKS: [&str; 3] = ["PMIX_RANK", "PALS_RANKID", "PMI_ID"];

/// These variables are set by launchers other than srun.
const BEYOND_SRUN: [&str; 5] =
    ["OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "MPI_LOCALNRANKS", "PALS_RANKID", "PMI_PORT"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Launch {
    Alone,
    /// One of at least this many processes. Only MPI can tell more.
    Rank {
        processes: usize,
    },
    /// A task of srun, which offers MPI no way to find the others.
    TaskWithoutPmi {
        processes: usize,
    },
}

impl Launch {
    pub fn of_this_process() -> Self {
        // An interactive shell gives each command a process group of its own, on its terminal.
        let is_typed = || getsid(None).is_ok_and(|session| session != getpgrp()) && File::open("/dev/tty").is_ok();
        Self::of(|name| env::var(name).ok(), is_typed, is_under_batch_script)
    }

    fn of(
        variable: impl Fn(&str) -> Option<String>,
        is_typed: impl Fn() -> bool,
        is_in_batch: impl Fn() -> bool,
    ) -> Self {
        let number = |name: &&str| variable(name)?.parse::<usize>().ok();
        let has_any = |names: &[&str]| names.iter().any(|name| variable(name).is_some());
        let has_other_pmix = variable("PMIX_NAMESPACE").is_some_and(|name| !name.starts_with("slurm."));
        let is_of_srun = has_any(&[SLURM_SIZE]) && !has_any(&BEYOND_SRUN) && !has_other_pmix;
        // The shell of `srun --pty` hands its step's variables to every command, though none is a task.
        if is_of_srun && has_any(&["SLURM_PTY_PORT"]) && is_typed() {
            return Self::Alone;
        }
        // Nor is a command in a job's script, which has the variables of the step that submitted the job.
        let lacks_step = has_any(&["SLURM_JOB_ID"]) && !has_any(&["SLURM_STEP_ID", "SLURM_STEPID", "SLURM_PROCID"]);
        if is_of_srun && (lacks_step || is_in_batch()) {
            return Self::Alone;
        }
        // srun may only have started another launcher's daemons. If not, any other size is an earlier step's.
        let mut sizes = SIZES.iter().filter(|name| is_of_srun == (**name == SLURM_SIZE));
        match sizes.find_map(number) {
            Some(..=1) => Self::Alone,
            Some(processes) if is_of_srun && !has_any(&["PMIX_RANK", "PMI_SIZE", "PMI_RANK", "PMI_CONTROL_PORT"]) => {
                Self::TaskWithoutPmi { processes }
            }
            Some(processes) => Self::Rank { processes },
            None if has_any(&SIZELESS) => {
                Self::Rank { processes: RANKS.iter().find_map(number).unwrap_or(0).saturating_add(1) }
            }
            None => Self::Alone,
        }
    }

    pub fn fewest_processes(self) -> usize {
        match self {
            Self::Alone => 1,
            Self::Rank { processes } | Self::TaskWithoutPmi { processes } => processes,
        }
    }
}

/// Whether the task that SLURM started, and that this process descends from, is a job's script.
fn is_under_batch_script() -> bool {
    let Some(task) = env::var("SLURM_TASK_PID").ok().and_then(|task| task.parse::<u32>().ok()) else { return false };
    let read = |process: u32, file: &str| {
        String::from_utf8_lossy(&fs::read(format!("/proc/{process}/{file}")).unwrap_or_default()).into_owned()
    };
    // The task's parent has a title such as `slurmstepd: [7.batch]` or `slurmstepd: [7.0]`.
    let status = read(task, "status");
    let parent = status.lines().find_map(|line| line.strip_prefix("PPid:")?.trim().parse().ok());
    let title = parent.map(|parent| read(parent, "cmdline")).unwrap_or_default();
    if title.starts_with("slurmstepd: [") {
        return title.contains(".batch");
    }
    // Some sites hide other users' processes. SLURM runs its copy of the script under this name.
    read(task, "cmdline").split('\0').take(3).any(|word| word.ends_with("/slurm_script"))
}

#[cfg(test)]
mod tests {
    use super::Launch::{self, *};

    fn launch(variables: &str, is_typed: bool) -> Launch {
        let pairs = || variables.split_whitespace().filter_map(|pair| pair.split_once('='));
        Launch::of(
            |name| Some(pairs().find(|(own, _)| *own == name)?.1.into()),
            || is_typed,
            || variables.contains("batch"),
        )
    }

    #[test]
    fn knows_each_launcher() {
        let cases = [
            ("SLURM_JOB_ID=7 SLURM_NTASKS=4", Alone),
            ("OMPI_COMM_WORLD_SIZE=1 PMIX_RANK=0", Alone),
            ("OMPI_COMM_WORLD_SIZE=8 SLURM_STEP_NUM_TASKS=1", Rank { processes: 8 }),
            ("PMIX_RANK=2", Rank { processes: 3 }),
            ("PALS_RANKID=0", Rank { processes: 1 }),
            ("PMI_PORT=node:1234 PMI_ID=1", Rank { processes: 2 }),
            ("PMIX_RANK=0 PMIX_NAMESPACE=prterun-1 SLURM_STEP_NUM_TASKS=1", Rank { processes: 1 }),
            ("PMIX_RANK=0 PMIX_NAMESPACE=slurm.pmix.7.0 SLURM_STEP_NUM_TASKS=1", Alone),
            ("PMI_SIZE=4 SLURM_STEP_NUM_TASKS=4", Rank { processes: 4 }),
            ("PMI_SIZE=1 PMIX_RANK=0 SLURM_STEP_NUM_TASKS=4", Rank { processes: 4 }),
            ("SLURM_JOB_ID=7 SLURM_STEP_NUM_TASKS=4", Alone),
            ("SLURM_JOB_ID=7 SLURM_STEP_ID=0 SLURM_STEP_NUM_TASKS=4 PMIX_RANK=0", Rank { processes: 4 }),
            ("SLURM_JOB_ID=7 SLURM_STEP_ID=0 SLURM_STEP_NUM_TASKS=4 PMIX_RANK=0 batch", Alone),
            ("OMPI_COMM_WORLD_SIZE=2 SLURM_STEP_NUM_TASKS=4 batch", Rank { processes: 2 }),
            ("SLURM_STEP_NUM_TASKS=4", TaskWithoutPmi { processes: 4 }),
        ];
        for (variables, expected) in cases {
            assert_eq!(launch(variables, true), expected, "{variables}");
        }
    }

    #[test]
    fn a_command_in_the_shell_of_a_step_is_no_task_of_it() {
        let step = "SLURM_STEP_NUM_TASKS=4 SLURM_PTY_PORT=1 PMIX_RANK=0 PMIX_NAMESPACE=slurm.pmix.7.0";
        assert_eq!([launch(step, true), launch(step, false)], [Alone, Rank { processes: 4 }]);
        assert_eq!(launch(&format!("OMPI_COMM_WORLD_SIZE=2 {step}"), true), Rank { processes: 2 });
    }
}
