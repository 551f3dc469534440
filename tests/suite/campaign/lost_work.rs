//! A finished solve, a receipt and a model must outlast whatever happens to a job, and whatever later jobs do.

use std::process::{Command, Stdio};

use fastrand::Rng;

use super::{CONQUER, FOUR_CUBES, UNKNOWN, all_cubes, campaign, cube_lines, inspection, proofs, with_fewer_units_than};
use crate::certify::{with_checker, write_script};
use crate::solve::{UNSATISFIABLE, model};
use crate::support::formulas::{Clause, pigeons, random_3sat};
use crate::support::plain::is_satisfiable;
use crate::support::program::PROGRAM;
use crate::support::{ALONE_AND_RANKS, Sandbox, seeds};

const GIVES_UP: &str = "echo s UNKNOWN; exit 0";

/// A checker that first runs `before` for each cube's proof.
fn write_checker(sandbox: &Sandbox, name: &str, before: &str) {
    write_script(sandbox, name, &format!("case \"$*\" in *cube.cnf*) {before};; esac\nexec ./checker \"$@\""));
}

/// The words that make the read with this `number`, of each thread in the `file`, fail.
fn failing_read(file: &str, number: &str) -> String {
    format!("strace -f -qq -o /dev/null -P {file} -e trace=read,pread64 -e inject=read,pread64:error=EIO:when={number}")
}

fn files(sandbox: &Sandbox) -> String {
    String::from_utf8(sandbox.shell("find run -type f").exits(0).stdout).unwrap()
}

#[test]
fn a_split_hides_no_receipt() {
    for &ranks in ALONE_AND_RANKS {
        let sandbox = campaign(&pigeons(4), "a 1 0\na -1 0\n", &with_fewer_units_than(2, GIVES_UP));
        let trusting = format!("{CONQUER} --discard --solver false");
        // A cube has both a proof and a split, and then only a receipt.
        sandbox.run(CONQUER).exits(0);
        sandbox.write("run/0.split/split.json", r#"{"version":1,"variables":[2]}"#);
        let ran = sandbox.run_on(ranks, &trusting).exits(0).prints(UNSATISFIABLE);
        assert!(!ran.says("2 cubes have proofs").says("removes").stderr.contains("skipping"));
        // A job that counts no receipt splits the other cube too.
        sandbox.run(&format!("{CONQUER} --solver ./solver --resplit 1 --slice 1/2")).exits(0);
        sandbox.remove("run/1.split/0.drat.zst");
        sandbox.run_on(ranks, &trusting).exits(0).prints(UNSATISFIABLE).says("rests on 2 receipts");
        assert!(inspection(&sandbox).contains("with a receipt: 2 (0 to 1)"));

        let sandbox = with_checker(sandbox);
        let verified = sandbox.run(&format!("{CONQUER} --discard --checker ./checker")).exits(0);
        verified.prints(UNSATISFIABLE).says("3 cubes are solved again: their receipts are by Proofloom's own checker");
    }
}

#[test]
fn a_signal_during_a_check_loses_no_solve() {
    // The second scratch folder is on another file system, where there is one.
    let elsewhere = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
    let elsewhere = elsewhere.path().to_str().unwrap();
    let cases = [
        ("TERM", "--solver ./solver", ".", "--discard --checker ./checker"),
        ("KILL", "--solver ./solver", elsewhere, ""),
        ("INT", "", elsewhere, "--slice 0/3"),
    ];
    for ((signal, solver, scratch, later), &ranks) in cases.into_iter().zip(ALONE_AND_RANKS.iter().cycle()) {
        let sandbox = with_checker(campaign(&pigeons(4), "a 0\n", ""));
        write_checker(&sandbox, "fatal", &format!("kill -{signal} $PPID; exec sleep 500"));
        let words = format!("{CONQUER} {solver} --scratch {scratch} --discard --checker ./fatal");
        assert_ne!(sandbox.run_on(ranks, &words).code, Some(0));
        let said = inspection(&sandbox);
        assert!(said.contains("first check has not ended: 1") && said.contains(" in 1 attempts"), "{said}");
        sandbox.run("check f.cnf run").exits(0);

        sandbox.run(&format!("{CONQUER} --solver false {later}")).exits(0).prints(UNSATISFIABLE);
        assert!(!files(&sandbox).contains("unchecked") && inspection(&sandbox).contains(" in 1 attempts"));
        assert_eq!(proofs(&sandbox).len(), usize::from(!later.contains("--discard")));
    }
}

#[test]
fn a_checker_that_fails_loses_no_solve_and_a_bad_proof_waits_for_nobody() {
    let sandbox = with_checker(campaign(&pigeons(4), "a 0\n", ""));
    write_checker(&sandbox, "broken", "exit 9");
    sandbox.run(&format!("{CONQUER} --solver ./solver --discard --checker ./broken")).exits(2);
    sandbox.run(&format!("{CONQUER} --solver false --discard")).exits(0).prints(UNSATISFIABLE);

    let sandbox = campaign(&pigeons(4), FOUR_CUBES, r#"echo 0 >"$2"; exit 20"#);
    sandbox.run(&format!("{CONQUER} --solver ./solver")).exits(0).prints(UNKNOWN);
    assert!(!files(&sandbox).contains("unchecked"));
    sandbox.write("run/unchecked-0.proof", "0\n");
    sandbox.run(CONQUER).exits(0).prints(UNSATISFIABLE).says("kept as run/unchecked-0.proof.rejected-1");
}

#[test]
fn a_read_error_is_no_fault_of_the_proof_but_damaged_compression_is() {
    for (solver, proof) in [("", "run/0.lrat"), ("--solver ./solver", "run/0.drat.zst")] {
        let sandbox = campaign(&pigeons(5), "a 0\n", "");
        sandbox.run(&format!("{CONQUER} {solver}")).exits(0);
        for number in ["1+", "2+", "1", "2", "3", "4"] {
            let ran = sandbox.shell(&format!("{} \"$0\" {CONQUER} --threads 1", failing_read(proof, number)));
            // The check can do without some reads, such as one that only tells the file's size.
            if number.ends_with('+') || ran.stdout != UNSATISFIABLE.as_bytes() {
                ran.exits(2).prints("").says("Input/output error").says(&format!("{proof} is left as it is"));
            }
            assert_eq!(proofs(&sandbox), [&proof[4..]]);
        }
        let whole = sandbox.read(proof);
        sandbox.write(proof, &whole[..whole.len() / 2]);
        sandbox.run(CONQUER).exits(0).prints(UNSATISFIABLE).says(&format!("kept as {proof}.rejected-1"));
    }
}

#[test]
fn receipts_reach_the_disk_before_proofs_are_removed() {
    let sandbox = campaign(&pigeons(4), FOUR_CUBES, "");
    sandbox.run(CONQUER).exits(0);
    let trace = "strace -f -qq -y -o calls -e trace=fsync,fdatasync,unlink,unlinkat";
    sandbox.shell(&format!("{trace} \"$0\" {CONQUER} --discard")).exits(0);
    let calls = sandbox.text("calls");
    let before_removal = &calls[..calls.find(".lrat\"").unwrap()];
    assert!([".jsonl>", "/run/receipts>", "/run>"].iter().all(|synced| before_removal.contains(synced)), "{calls}");
}

#[test]
fn a_model_outlasts_its_job_and_is_checked_again() {
    for &ranks in ALONE_AND_RANKS {
        let sandbox = campaign(&pigeons(4)[1..], FOUR_CUBES, "");
        let found = model(sandbox.run_on(ranks, CONQUER), &sandbox.formula());
        for options in ["", "--slice 3/5", "--discard --time-limit 0"] {
            let later = sandbox.run_on(ranks, &format!("{CONQUER} --solver false {options}"));
            assert_eq!(model(later, &sandbox.formula()), found);
        }
        let said = inspection(&sandbox);
        assert!(said.contains("it is in run/model.json") && !said.contains("incomplete"), "{said}");
        for command in ["check f.cnf run", "stitch f.cnf run -o out"] {
            let said = sandbox.run(command).exits(2).says("the formula is satisfiable: run/model.json").stderr;
            assert!(!said.contains("again"), "{said}");
        }
        sandbox.write("run/model.json", r#"{"version":1,"cube":"0","literals":[1,2147483647,-2147483648]}"#);
        sandbox.run(&format!("{CONQUER} --time-limit 0")).exits(0).prints(UNKNOWN).says("does not satisfy the formula");
        model(sandbox.run(CONQUER), &sandbox.formula());
        model(sandbox.run(&format!("{CONQUER} --solver false")), &sandbox.formula());
    }
}

#[test]
fn leftovers_are_told_at_any_depth_but_a_slice_minds_only_stale_ones() {
    let sandbox = campaign(&pigeons(4), FOUR_CUBES, "");
    let warns = |options: &str| {
        sandbox.run(&format!("{CONQUER} --time-limit 0 {options}")).exits(0).stderr.contains("/.proofloom-")
    };
    assert!(!warns(""));
    sandbox.write("run/0.split/1.split/.proofloom-a", "");
    assert!(warns("") && inspection(&sandbox).contains("found run/0.split/1.split/.proofloom-a, which"));
    sandbox.write("run/.proofloom-b/proof", "");
    sandbox.shell("touch -t 200001010000 run/.proofloom-b").exits(0);
    assert!(!warns("--slice 1/3 --stats ./run/stats.json"));
    sandbox.shell("touch -t 200001010000 run/.proofloom-b/proof").exits(0);
    assert!(warns("--slice 1/3"));
}

/// A job with random flags, on ranks or alone, which a signal ends at a random moment or during a check.
fn doomed_job(sandbox: &Sandbox, random: &mut Rng) -> Command {
    let mut words = Vec::new();
    let on_ranks = cfg!(feature = "mpi") && random.usize(..6) == 0;
    if !on_ranks && random.usize(..4) == 0 && sandbox.path("run").exists() {
        let file = random.choice(proofs(sandbox)).unwrap_or("conquer.json".into());
        words.push(failing_read(&format!("run/{file}"), &random.usize(1..4).to_string()));
    }
    // Only a signal that it can catch makes `mpirun` end its ranks.
    let signal = if on_ranks { "TERM" } else { random.choice(["TERM", "INT", "KILL", "KILL"]).unwrap() };
    let lifetime = random.f64().powi(2) * 0.3 + if on_ranks { 0.7 } else { 0.001 };
    words.push(format!("timeout --foreground -s {signal} {lifetime}"));
    words.extend(on_ranks.then(|| "mpirun -np 2".into()));
    let options = [
        &["", "--solver ./solver", "--solver ./impatient", "--solver ./impatient --resplit 1", "--resplit 2"][..],
        &["", "", "--discard", "--discard --checker ./checker", "--discard --checker ./fatal"],
        &["", "--slice 0/3", "--slice 1/3", "--slice 2/3", "--slice 1/2", "--sample 5"],
    ];
    let options = options.map(|choices| *random.choice(choices).unwrap()).join(" ");
    let mut job = sandbox.command("sh");
    job.args(["-c", &format!("exec {} \"$0\" {CONQUER} {options} --threads 2 --scratch .", words.join(" ")), PROGRAM]);
    job.stdout(Stdio::piped()).stderr(Stdio::piped());
    job
}

#[test]
fn jobs_with_any_flags_may_share_a_folder_and_be_killed_at_any_moment() {
    for mut random in seeds(4) {
        let formula = random_3sat(random.u64(..), 14, random.usize(60..95));
        let is_satisfiable = is_satisfiable(&formula);
        let sandbox = with_checker(campaign(&formula, &cube_lines(&all_cubes(4)), ""));
        write_script(&sandbox, "impatient", &format!("{}\nexec ./solver \"$@\"", with_fewer_units_than(5, GIVES_UP)));
        write_checker(&sandbox, "fatal", "kill -KILL $PPID; exec sleep 500");
        let mut open: Vec<Clause> = vec![Vec::new()];
        let mut has_model = false;
        for _ in 0..5 {
            let jobs = [(); 3].map(|()| doomed_job(&sandbox, &mut random).spawn().unwrap());
            for job in jobs {
                let ended = job.wait_with_output().unwrap();
                let said = String::from_utf8_lossy(&ended.stderr);
                let complaints = ["panicked", "internal error", "will be solved again", "damaged", "stays open"];
                // The launcher's signal also reaches the solvers of its ranks.
                let is_news = |line: &&str| !line.contains("killed by a signal");
                assert!(
                    !said.lines().filter(is_news).any(|line| complaints.iter().any(|words| line.contains(words))),
                    "{said}"
                );
                assert!(!ended.stdout.starts_with(if is_satisfiable { b"s UNSAT" } else { b"s SATIS" }));
                has_model |= ended.stdout.starts_with(b"s SATISFIABLE");
            }
            // A slice without time changes nothing, and counts both proofs and receipts.
            let look = sandbox.run(&format!("{CONQUER} --discard --slice 0/3 --time-limit 0 --stats stats"));
            assert!(look.exits(0).stdout.starts_with(b"s SATISFIABLE") || !has_model);
            let still_open: Vec<Clause> = serde_json::from_value(sandbox.json("stats")["open"].clone()).unwrap();
            let was_open = |cube: &Clause| open.iter().any(|earlier| cube.starts_with(earlier));
            assert!(still_open.iter().all(was_open), "{open:?} became {still_open:?}");
            open = still_open;
        }
        write_script(&sandbox, "counted", "echo >>starts\nexec ./solver \"$@\"");
        sandbox.write("starts", "");
        let ran = sandbox.run(&format!("{CONQUER} --discard --solver ./counted"));
        assert!(sandbox.read("starts").len() <= open.len() && !files(&sandbox).contains("rejected"), "{}", ran.stderr);
        if is_satisfiable {
            model(ran, &formula);
        } else {
            ran.exits(0).prints(UNSATISFIABLE);
        }
    }
}
