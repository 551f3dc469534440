//! Faults, alone and with several ranks: one message, no hang, and nothing changed or left behind.

use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use crate::support::program::{PROGRAM, Ran};
use crate::support::{ALONE_AND_RANKS, Sandbox, seeds};

const ASSEMBLE: &str = "assemble f.cnf run -o out --scratch .";

fn run_with_earlier_output() -> Sandbox {
    let sandbox = Sandbox::with_run("modulo-3x3");
    sandbox.write("out", "earlier");
    sandbox
}

#[track_caller]
fn assert_untouched(sandbox: &Sandbox, others: &[&str]) {
    assert_eq!(sandbox.text("out"), "earlier");
    let strays: Vec<_> = sandbox
        .list("")
        .into_iter()
        .filter(|name| !["f.cnf", "out", "run"].iter().chain(others).any(|known| known == name))
        .collect();
    assert!(strays.is_empty(), "{strays:?}");
}

#[test]
fn damaged_inputs_are_named() {
    let faults = [
        ("rm run/proof.0.lrat", 1, "run/proof.0.lrat, the file of solver 0, is missing"),
        ("truncate -s 20000 run/proof.0.lrat", 1, "run/proof.0.lrat ends before it"),
        (": >run/proof.0.lrat", 1, "run/proof.0.lrat, which should derive it, has no additions"),
        (
            "dd if=/dev/zero of=run/proof.2.lrat bs=1 seek=30000 count=99 conv=notrunc status=none",
            2,
            "run/proof.2.lrat, byte 300",
        ),
        ("echo '<html>' >run/proof.2.lrat", 2, "run/proof.2.lrat: this is a web page"),
        ("echo no proof >run/proof.2.lrat", 2, "run/proof.2.lrat, line 1"),
        ("echo '7 x' >>run/clauseepochs.1", 2, "run/clauseepochs.1, line 5"),
        ("sed -i 's/ 17262/ 1726/' run/clauseepochs.0", 2, "run/clauseepochs.0, line 3: the table is garbled"),
        ("sed -i 's/ 17262/ 17263/' run/clauseepochs.0", 2, "offset 17263 is no multiple of the 9 solvers"),
        ("echo 'p cnf 1 1 1 0' >f.cnf", 2, "is for a formula of 802 clauses, but f.cnf has 1"),
        ("echo one >run/winning-id.txt", 2, "run/winning-id.txt, line 1"),
    ];
    for (damage, code, words) in faults {
        for &ranks in ALONE_AND_RANKS {
            let sandbox = run_with_earlier_output();
            sandbox.shell(damage).exits(0);
            sandbox.run_on(ranks, ASSEMBLE).exits(code).says(words);
            assert_untouched(&sandbox, &[]);
        }
    }
}

#[test]
fn a_cut_anywhere_gives_a_proof_or_names_the_file() {
    let mut outcomes = [0; 2];
    for (round, mut random) in seeds(40).enumerate() {
        let sandbox = run_with_earlier_output();
        let name = format!("run/proof.{}.lrat", random.usize(..9));
        let whole = sandbox.read(&name);
        let lost = if random.bool() { random.usize(1..300) } else { random.usize(1..whole.len()) };
        sandbox.write(&name, &whole[..whole.len() - lost]);
        let ran = sandbox.run_on(ALONE_AND_RANKS[usize::from(round % 10 == 0) % ALONE_AND_RANKS.len()], ASSEMBLE);
        outcomes[usize::from(ran.code == Some(0))] += 1;
        if ran.code == Some(0) {
            sandbox.judge("out");
        } else {
            ran.exits(1).says(&name);
            assert_untouched(&sandbox, &[]);
        }
    }
    assert!(outcomes.iter().all(|count| *count > 0), "{outcomes:?}");
}

#[test]
fn a_cut_that_loses_nothing_needed_is_a_warning() {
    for cut in [
        "printf 'a\\xfe\\xff\\x7f\\x04\\0\\x02' >>run/proof.2.lrat",
        "gzip run/proof.2.lrat && truncate -s -9 run/proof.2.lrat.gz",
    ] {
        for &ranks in ALONE_AND_RANKS {
            let sandbox = run_with_earlier_output();
            sandbox.shell(cut).exits(0);
            sandbox.run_on(ranks, ASSEMBLE).exits(0).says("warning: ").says("run/proof.2.lrat");
            assert_eq!(sandbox.judge("out"), 15842);
        }
    }
}

#[test]
fn bad_outputs_are_found_before_any_input_is_read() {
    let outputs = [
        ("-o nowhere/out", "cannot write nowhere/out"),
        ("-o run", "cannot write run"),
        ("-o out --stats nowhere/stats", "cannot write nowhere/stats"),
        ("-o out --stats ./out", "two outputs"),
        ("-o f.cnf", "would overwrite the input f.cnf"),
        ("-o link", "would overwrite the input run/proof.1.lrat"),
        ("-o out --stats run/clauseepochs.0", "would overwrite"),
    ];
    for (options, words) in outputs {
        for &ranks in ALONE_AND_RANKS {
            let sandbox = run_with_earlier_output();
            sandbox.shell("echo garbage >f.cnf && ln -s run/proof.1.lrat link").exits(0);
            sandbox.run_on(ranks, &format!("assemble f.cnf run {options}")).exits(2).says(words);
            assert_untouched(&sandbox, &["link"]);
        }
    }
    run_with_earlier_output()
        .run("assemble f.cnf run -o out --scratch nowhere")
        .exits(2)
        .says("scratch file in nowhere");
}

#[test]
fn a_full_disk_is_an_error() {
    for &ranks in ALONE_AND_RANKS {
        let sandbox = run_with_earlier_output();
        sandbox.run_on(ranks, "assemble f.cnf run -o /dev/full").exits(2).says("cannot write /dev/full");
    }
    let sandbox = run_with_earlier_output();
    for (budget, file) in [("1KiB", "a scratch file in ."), ("1GiB", "out")] {
        let ran = sandbox.shell(&format!("ulimit -f 20 && \"$0\" {ASSEMBLE} --memory {budget}"));
        ran.exits(2).says(&format!("cannot write {file}"));
    }
    assert_untouched(&sandbox, &[]);
}

/// Pruning starts from the header's count, before the rest of the formula is read.
#[test]
fn a_fault_at_the_end_of_the_formula_is_found_and_comes_first() {
    for &ranks in ALONE_AND_RANKS {
        let sandbox = run_with_earlier_output();
        sandbox.write("f.cnf", sandbox.text("f.cnf") + &"1 2 0\n".repeat(200_000));
        sandbox.run_on(ranks, ASSEMBLE).exits(2).says("the header declares");
        sandbox.remove("run/proof.1.lrat");
        sandbox.run_on(ranks, ASSEMBLE).exits(2).says("the header declares");
        assert_eq!(sandbox.list("."), ["f.cnf", "out", "run"]);
    }
}

/// The launcher would hide a closed pipe, so each rank gets one from a shell of its own.
#[test]
fn a_closed_pipe_fails_without_a_message() {
    for &ranks in ALONE_AND_RANKS {
        let sandbox = Sandbox::with_run("untabled-3x2");
        let launcher = if ranks == 0 { String::new() } else { format!("mpirun -np {ranks}") };
        let script = format!("{launcher} bash -o pipefail -c '\"$0\" assemble f.cnf run -o - | head -c 1' \"$0\"");
        let ran = sandbox.shell(&script);
        assert_eq!(ran.code, Some(2));
        assert!(!ran.stderr.contains("proofloom"), "{}", ran.stderr);
    }
}

/// Starts an assembly whose root then waits for its formula, with its output open. Gives `act` each
/// rank's process, and returns the exit code, or the signal less 128.
fn interrupt(sandbox: &Sandbox, ranks: usize, act: impl FnOnce(&[Pid])) -> i32 {
    sandbox.shell("mkfifo slow && mkdir pids").exits(0);
    let mut command = sandbox.command(if ranks == 0 { "env" } else { "mpirun" });
    command.args((ranks > 0).then(|| ["-np".into(), ranks.to_string()]).into_iter().flatten());
    let script = "echo $$ >pids/${OMPI_COMM_WORLD_RANK:-${PMI_RANK:-0}} && exec env --default-signal \"$0\" assemble slow run -o out --scratch .";
    let mut child = command.args(["bash", "-c", script, PROGRAM]).stderr(Stdio::null()).spawn().unwrap();
    let mut options = fs::OpenOptions::new();
    std::os::unix::fs::OpenOptionsExt::custom_flags(options.write(true), rustix::fs::OFlags::NONBLOCK.bits() as i32);
    let _formula = loop {
        match options.open(sandbox.path("slow")) {
            Ok(pipe) => break pipe,
            Err(_) => assert!(child.try_wait().unwrap().is_none(), "it never opened the formula"),
        }
        std::thread::sleep(Duration::from_millis(10));
    };
    let pid = |rank: usize| Pid::from_raw(sandbox.text(&format!("pids/{rank}")).trim().parse().unwrap()).unwrap();
    act(&(0..ranks.max(1)).map(pid).collect::<Vec<_>>());
    let status = child.wait().unwrap();
    status.code().or(status.signal().map(|signal| 128 + signal)).unwrap()
}

#[test]
fn a_signal_to_any_rank_ends_all_and_leaves_nothing() {
    for signal in [Signal::TERM, Signal::INT, Signal::KILL] {
        for &ranks in ALONE_AND_RANKS {
            let sandbox = run_with_earlier_output();
            let victim = if signal == Signal::TERM { 0 } else { ranks.saturating_sub(1) };
            let code = interrupt(&sandbox, ranks, |pids| kill_process(pids[victim], signal).unwrap());
            // 124 would be the timeout's.
            assert!(code != 0 && code != 124, "{code}");
            assert_untouched(&sandbox, &["slow", "pids"]);
        }
    }
}

#[cfg(feature = "mpi")]
#[test]
fn a_rank_that_is_stuck_does_not_hold_up_anothers_failure() {
    let sandbox = run_with_earlier_output();
    // The root waits for a formula that never comes, and the other rank has no scratch folder.
    let script = "mkfifo slow && mpirun -np 1 \"$0\" assemble slow run -o out : -np 1 \"$0\" assemble slow run -o out --scratch nowhere";
    sandbox.shell(script).exits(2).says("scratch file in nowhere");
    assert_untouched(&sandbox, &["slow"]);
}

#[test]
fn a_launcher_that_does_not_match_the_build_is_an_error() {
    let sandbox = run_with_earlier_output();
    let ran = Ran::of(sandbox.launch(0, ASSEMBLE).env("MV2_COMM_WORLD_SIZE", "2"));
    ran.exits(2).says(if cfg!(feature = "mpi") { "the launcher does not match" } else { "this build has no MPI" });
    assert_untouched(&sandbox, &[]);
}
