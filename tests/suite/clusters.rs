//! Manners on a cluster: launchers, requeued jobs, limits, and the load on a file system.

use crate::support::program::Ran;
use crate::support::simulation::{Layout, Simulation};
use crate::support::{ALONE_AND_RANKS, Sandbox};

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

/// strace's lines for these system calls, from all ranks.
fn traced(sandbox: &Sandbox, ranks: usize, calls: &str, words: &str) -> Vec<String> {
    let launcher = if ranks == 0 { String::new() } else { format!("mpirun -np {ranks}") };
    let script = format!(
        "ulimit -Sn 100 && rm -rf trace && mkdir trace && {launcher} strace -ff -o trace/of -e trace={calls} \"$0\" {words}"
    );
    sandbox.shell(&script).exits(0);
    let lines = |name: String| sandbox.text(&format!("trace/{name}")).lines().map(String::from).collect::<Vec<_>>();
    sandbox.list("trace").into_iter().flat_map(lines).collect()
}

#[test]
fn an_output_is_synced_before_it_replaces_an_earlier_one() {
    let sandbox = Sandbox::with_run("random-2x2");
    sandbox.write("out", "earlier");
    let calls = traced(&sandbox, 0, "fdatasync,/^rename", "assemble f.cnf run -o out");
    let place = |call: &str| calls.iter().position(|line| line.starts_with(call)).expect(call);
    assert!(place("fdatasync") < place("rename"), "{calls:?}");
}

/// A certificate is built in a hidden folder, as any output is where files cannot be nameless.
#[test]
fn hidden_files_go_on_the_signals_of_batch_systems_and_are_reported_after_sigkill() {
    let sandbox = Sandbox::with_run("random-2x2");
    let is_hidden = |name: &String| name.starts_with(".proofloom-");
    sandbox.shell("mkfifo slow").exits(0);
    for signal in ["USR1", "USR2", "XCPU", "KILL"] {
        let start = "ulimit -c 0; \"$0\" certify slow run -o certificate --checker none";
        sandbox.shell(&format!("{start} & exec 3>slow; kill -{signal} $!; ! wait $!")).exits(0);
        assert_eq!(sandbox.list("").iter().any(is_hidden), signal == "KILL");
    }
    sandbox.run(ASSEMBLE).exits(0).says("warning: found ./.proofloom-");
}

#[cfg(all(feature = "mpi", feature = "solver"))]
#[test]
fn hidden_files_go_when_a_stuck_root_ends_the_job() {
    let sandbox = Sandbox::new();
    // The root has made a folder for its partial proofs, and waits for a formula that never comes.
    let rank = "-np 1 \"$0\" solve slow -o out";
    sandbox.shell(&format!("mkfifo slow && mpirun {rank} : {rank} --scratch nowhere")).exits(2);
    assert_eq!(sandbox.list(""), ["slow"]);
}

#[test]
fn opens_and_stats_follow_the_files_and_not_the_epochs_or_ranks() {
    let sandbox = Sandbox::new();
    let simulation = Simulation { variables: 50, ..Simulation::new(Layout::Tabled, 20, 10, 12, 6) };
    simulation.write(&sandbox.path("run"), &mut fastrand::Rng::with_seed(1), |_, _| {});
    for &ranks in ALONE_AND_RANKS {
        for partials in ["run", "run/*"] {
            let calls = traced(&sandbox, ranks, "%file", &format!("assemble run/formula.cnf {partials} -o out"));
            let count = calls.iter().filter(|line| line.contains("run/proof.") && !line.starts_with("execve")).count();
            // Each file is sized, looked at and opened. Each rank looks at the first that it is given.
            assert!((200..=3 * 200 + 3).contains(&count), "{count} calls on {ranks} ranks");
            sandbox.remove("out");
        }
    }
    sandbox
        .shell("ulimit -n 160 && \"$0\" assemble run/formula.cnf run -o out --check -v")
        .exits(0)
        .says("opened anew");
}

#[cfg(feature = "solver")]
#[test]
fn hidden_files_go_when_memory_runs_out() {
    let sandbox = Sandbox::new();
    // The solver's tables for these variables take gigabytes.
    sandbox.write("f.cnf", "p cnf 100000000 2\n100000000 0\n-100000000 0\n");
    sandbox.write("cubes", "a 1 0\na -1 0\n");
    for command in ["solve f.cnf", "conquer f.cnf --cubes cubes"] {
        let ran = sandbox.shell(&format!("ulimit -v 1500000 && \"$0\" {command} -o out --threads 2"));
        assert!(ran.code == Some(2) && ran.stderr.contains("memory allocation"), "{}", ran.stderr);
        assert_eq!(sandbox.list(""), ["cubes", "f.cnf"]);
    }
}

#[cfg(feature = "solver")]
#[test]
fn the_solvers_memory_is_given_back_before_the_proof_is_written() {
    let sandbox = Sandbox::new();
    // The last variable makes the solver large, and the chain makes the proof longer than a pipe holds.
    let chain: String = (1..60_000).map(|variable| format!("-{variable} {} 0\n", variable + 1)).collect();
    sandbox.write("f.cnf", format!("p cnf 1000000 60002\n999999 1000000 0\n{chain}1 0\n-60000 0\n"));
    sandbox.write("cubes", "a 0\n");
    for command in ["solve f.cnf", "conquer f.cnf --cubes cubes"] {
        let start = format!("rm -f pipe; mkfifo pipe; \"$0\" {command} --threads 1 --text -o - >pipe &");
        let watch = "{ head -c 1 >/dev/null; cat /proc/$!/status >status; cat >/dev/null; } <pipe; wait $!";
        sandbox.shell(&format!("{start} {watch}")).exits(0);
        let status = sandbox.text("status");
        let kib = |name: &str| -> u64 {
            status.split(name).nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap()
        };
        assert!(2 * kib("VmRSS:") < kib("VmHWM:"), "{command}: {status}");
    }
}
