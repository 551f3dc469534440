//! What the environment says of the launcher and the node.

use std::{env, fs, thread};

/// Open MPI, MPICH's Hydra, MVAPICH and srun. `sbatch` itself sets none of these.
const SIZES: [&str; 4] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"];

/// How many processes the launcher started, or 1 without a launcher.
pub(super) fn processes() -> usize {
    SIZES.iter().find_map(|name| env::var(name).ok()?.parse().ok()).unwrap_or(1)
}

pub(super) fn usable_cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// Equal for ranks that compete for the same cores: the host, and the cores allowed there.
pub(super) fn core_set() -> String {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let allowed = status.lines().find(|line| line.starts_with("Cpus_allowed:")).unwrap_or_default();
    format!("{:?} {allowed}", rustix::system::uname().nodename())
}
