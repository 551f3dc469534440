//! Manners on a cluster: launchers, requeued jobs, limits, and the load on a file system.

use crate::support::Sandbox;
use crate::support::program::Ran;

const ASSEMBLE: &str = "assemble f.cnf run -o out --stats stats";

#[cfg(feature = "mpi")]
#[test]
fn ranks_work_together_under_a_launcher_that_tells_no_size() {
    let sandbox = Sandbox::with_run("random-2x2");
    sandbox.shell(&format!("mpirun -np 3 env -u OMPI_COMM_WORLD_SIZE \"$0\" {ASSEMBLE}")).exits(0);
    assert_eq!(sandbox.json("stats")["ranks"], 3);
}

#[test]
fn a_process_that_cannot_reach_the_others_names_the_way_to_run_alone() {
    let sandbox = Sandbox::with_run("random-2x2");
    for (name, value) in [("SLURM_STEP_NUM_TASKS", "4"), ("PALS_RANKID", "2")] {
        Ran::of(sandbox.launch(0, ASSEMBLE).env(name, value)).exits(2).says("--mpi off");
        Ran::of(sandbox.launch(0, &format!("{ASSEMBLE} --mpi off")).env(name, value)).exits(0);
    }
}
