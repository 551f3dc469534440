//! `assemble` on real Mallob runs, with each of its options.

use crate::support::plain::assert_drat_refutation;
use crate::support::steps::{Lrat, is_binary, read_drat};
use crate::support::{Sandbox, data};

const ASSEMBLE: &str = "assemble f.cnf run -o";

#[test]
fn real_runs_keep_the_lines_that_their_empty_clauses_need() {
    for (run, read, kept) in [
        ("instant-2x2", 173, 40),
        ("random-2x2", 6309, 1730),
        ("untabled-3x2", 28534, 14114),
        ("modulo-3x3", 47247, 15842),
    ] {
        let sandbox = Sandbox::with_run(run);
        sandbox.run(&format!("{ASSEMBLE} out --stats stats")).exits(0).prints("").says("pruning factor");
        assert_eq!(sandbox.judge("out"), kept);
        assert_eq!(
            (&sandbox.json("stats")["lines_read"], &sandbox.json("stats")["lines_kept"]),
            (&read.into(), &kept.into())
        );
    }
}

#[cfg(feature = "mpi")]
#[test]
fn any_ranks_threads_fan_in_and_budget_write_the_same_bytes() {
    for run in ["modulo-3x3", "untabled-3x2"] {
        let sandbox = Sandbox::with_run(run);
        sandbox.run(&format!("{ASSEMBLE} alone --threads 1")).exits(0);
        sandbox.judge("alone");
        for (ranks, options) in [
            (0, "--threads 5"),
            (1, "--mpi on"),
            (2, "--memory 1KiB"),
            (3, "--fan-in 1"),
            (7, "--fan-in 2 --memory 4KiB"),
        ] {
            sandbox.run_on(ranks, &format!("{ASSEMBLE} out --stats stats {options}")).exits(0);
            assert!(sandbox.read("out") == sandbox.read("alone"), "{run} on {ranks} ranks with {options}");
            assert_eq!(sandbox.json("stats")["ranks"], ranks.max(1));
            assert_eq!(sandbox.json("stats")["spilled_bytes"] != 0, options.contains("--memory"), "{run} {options}");
        }
    }
}

#[cfg(feature = "mpi")]
#[test]
fn ranks_may_see_only_their_own_disks_or_nothing() {
    let sandbox = Sandbox::with_run("modulo-3x3");
    sandbox.run(&format!("{ASSEMBLE} alone")).exits(0);
    // A table need not be beside its proofs, and a file may be on two disks.
    sandbox.shell("mkdir -p {b,c}/run && cp run/{proof.[0-4].*,clauseepochs.2} b/run && cp run/{proof.[4-8].*,*s.[01],win*} c/run").exits(0);
    sandbox.write("a/f.cnf", sandbox.read("f.cnf"));
    sandbox.run_in(&["a", "b", "c", "d"], &format!("{ASSEMBLE} out")).exits(0);
    assert!(sandbox.read("a/out") == sandbox.read("alone"));
    assert_eq!(sandbox.list("b"), ["run"]);
}

#[test]
fn deletions_are_exact_or_absent_on_request() {
    let sandbox = Sandbox::with_run("random-2x2");
    sandbox.run(&format!("{ASSEMBLE} exact --deletions exact --text --check")).exits(0).prints("s VERIFIED\n");
    assert!(!is_binary(&sandbox.read("exact")));
    assert_eq!(sandbox.shape("exact").late, 0);
    sandbox.run(&format!("{ASSEMBLE} none --deletions none")).exits(0);
    let mut additions = sandbox.lrat("exact");
    additions.retain(|step| matches!(step, Lrat::Add { .. }));
    assert_eq!(sandbox.lrat("none"), additions);
}

#[test]
fn drat_can_be_written_and_checked() {
    let sandbox = Sandbox::with_run("instant-2x2");
    sandbox.run(&format!("{ASSEMBLE} out --to drat --check")).exits(0).prints("s VERIFIED\n");
    assert_drat_refutation(&sandbox.formula(), &read_drat(&sandbox.read("out")), true);
}

#[test]
fn check_stops_the_proof_of_another_formula_of_the_same_size() {
    let sandbox = Sandbox::with_run("random-2x2");
    let mut formula = sandbox.formula();
    formula.reverse();
    sandbox.write("f.cnf", crate::support::formulas::dimacs(&formula));
    sandbox.run(&format!("{ASSEMBLE} out --check")).exits(1).prints("s NOT VERIFIED\n").says("does not follow");
    assert!(!sandbox.path("out").exists());
}

#[test]
fn a_single_solver_may_use_rat_and_several_may_not() {
    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", std::fs::read(data("pigeons-rat.cnf")).unwrap());
    sandbox.write("p.drat", std::fs::read(data("pigeons-rat.drat")).unwrap());
    sandbox.run("trim f.cnf p.drat -o proof.0.lrat").exits(0);
    sandbox.run("assemble f.cnf proof.0.lrat -o out --deletions none").exits(0).says("RAT steps");
    assert_eq!(sandbox.judge("out"), sandbox.judge("proof.0.lrat"));

    sandbox.write("f.cnf", "p cnf 2 4\n1 2 0\n1 -2 0\n-1 2 0\n-1 -2 0\n");
    sandbox.write("run/proof.0.lrat", "6 1 0 -3 1 -4 2 0\n8 0 6 3 4 0\n");
    sandbox.write("run/proof.1.lrat", "5 2 0 1 3 0\n");
    sandbox.run(&format!("{ASSEMBLE} out")).exits(2).says("proof.0.lrat").says("clause 6: this needed step is RAT");
}

#[test]
fn a_single_solvers_rat_step_may_have_only_positive_hints() {
    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", "p cnf 4 6\n-3 4 0\n3 -4 0\n1 2 0\n1 -2 0\n-1 2 0\n-1 -2 0\n");
    sandbox.write("run/proof.0.lrat", "6 d 1 0\n7 3 0 2 0\n8 1 -3 0 3 4 0\n9 0 7 8 5 6 0\n");
    for options in ["", "--deletions none"] {
        sandbox.run(&format!("{ASSEMBLE} out {options}")).exits(0);
        assert_eq!(sandbox.judge("out"), 3);
    }
    sandbox.write("run/proof.0.lrat", "6 d 1 0\n7 1 0 3 4 0\n8 0 7 5 6 0\n");
    sandbox.run(&format!("{ASSEMBLE} - --text --deletions none")).exits(0).prints("7 1 0 3 4 0\n8 0 7 5 6 0\n");
}

#[test]
fn pipes_and_compression_give_the_same_proof() {
    let sandbox = Sandbox::with_run("random-2x2");
    sandbox.run(&format!("{ASSEMBLE} plain")).exits(0);
    let piped = sandbox.shell("gzip <f.cnf | \"$0\" assemble - run -o - --check").exits(0).says("s VERIFIED");
    assert!(piped.stdout == sandbox.read("plain"));
    for suffix in ["gz", "xz", "zst", "bz2"] {
        sandbox.run(&format!("{ASSEMBLE} out.{suffix}")).exits(0);
        assert!(sandbox.read(&format!("out.{suffix}")).len() < sandbox.read("plain").len());
        assert!(
            sandbox.shell(&format!("\"$0\" convert - -o - <out.{suffix}")).exits(0).stdout == sandbox.read("plain")
        );
    }
    sandbox
        .shell("echo kept >log && \"$0\" convert plain -o /dev/stdout >>log && echo kept | cat - plain | cmp - log")
        .exits(0);
    sandbox.shell("gzip -dc out.gz | cmp - plain").exits(0);
    sandbox
        .shell("mkfifo in out; cat f.cnf >in & cat out >copy & \"$0\" assemble in run -o out && wait && cmp copy plain")
        .exits(0);
}

#[test]
fn more_files_than_descriptors_can_be_read() {
    use crate::support::simulation::{Layout, Simulation};
    for layout in [Layout::Tabled, Layout::Untabled] {
        let sandbox = Sandbox::new();
        Simulation { width: 4, variables: 20, ..Simulation::new(layout, 20, 15, 6, 8) }.write(
            &sandbox.path(""),
            &mut fastrand::Rng::with_seed(1),
            |_, _| {},
        );
        sandbox.write("f.cnf", sandbox.read("formula.cnf"));
        sandbox.shell("ulimit -n 64 && \"$0\" assemble f.cnf . -o out --threads 4").exits(0);
        assert!(sandbox.judge("out") > 10);
    }
}

#[test]
fn a_batch_script_alone_makes_no_rank() {
    let sandbox = Sandbox::with_run("instant-2x2");
    sandbox.shell("SLURM_NTASKS=4 SLURM_PROCID=0 SLURM_JOB_ID=1 \"$0\" assemble f.cnf run -o out").exits(0);
    sandbox.shell("PMI_SIZE=4 \"$0\" assemble f.cnf run -o out --mpi off").exits(0);
    assert_eq!(sandbox.judge("out"), 40);
}
