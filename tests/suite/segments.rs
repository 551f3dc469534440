//! DRAT in segments: on several threads and ranks, through a pipe, and in little memory.

use std::fmt::Write;

use crate::support::plain::first_bad_step;
use crate::support::steps::{Drat, read_drat, write_drat};
use crate::support::{Sandbox, data, seeds};

/// Writes the proof into the pipe `p`, and pauses before its last steps, so that the others are guessed by then.
/// The comments fill the buffers of the pipe and of its reader.
const SLOW_SOLVER: &str = "rm -f p; mkfifo p; { cat start; yes c | head -n 1500000; sleep 0.3; cat end; } >p &";

/// It leaves out the advice, which is vaguer for a pipe than for a file.
fn rejection(stderr: &str) -> Option<&str> {
    stderr.lines().find_map(|line| line.split_once(": lemma ")).and_then(|(_, why)| why.split(';').next())
}

#[test]
fn tampered_proofs_get_the_verdict_of_one_thread_on_any_ranks() {
    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", std::fs::read(data("pigeons-rat.cnf")).unwrap());
    let whole = read_drat(&std::fs::read(data("pigeons-rat.drat")).unwrap());
    let mut outcomes = [0, 0];
    for (round, mut random) in seeds(10).enumerate() {
        let mut steps = whole.clone();
        for _ in 0..3 {
            let additions: Vec<usize> = (0..steps.len() - 20).filter(|&at| !steps[at].deletes).collect();
            let at = additions[random.usize(..additions.len())];
            match round % 3 {
                0 => steps.insert(at, Drat { deletes: false, solver: 0, lits: vec![1, -2, 3, -4, 15, 16, 17, 25] }),
                1 => _ = steps.remove(at),
                _ => steps[at].lits[0] *= -1,
            }
        }
        let (start, end) = steps.split_at(steps.len() - 20);
        sandbox.write("start", write_drat(start, false));
        sandbox.write("end", write_drat(end, false));
        sandbox.write("whole", write_drat(&steps, false));
        let options = format!("--memory 8KiB -v {}", if round % 4 == 3 { "--strict-deletions" } else { "" });
        let alone = sandbox.run(&format!("check f.cnf whole --threads 1 {options}"));
        assert!(alone.code == Some(0) || first_bad_step(&sandbox.formula(), &steps, round % 4 == 3).is_some());

        let ranks = if cfg!(feature = "mpi") { 1 + round % 5 } else { 1 };
        let launcher = if ranks > 1 { format!("mpirun -np {ranks}") } else { String::new() };
        let trim = format!("{launcher} \"$0\" trim f.cnf p -o out --threads {} {options}", 1 + round % 2);
        let ran = sandbox.shell(&format!("{SLOW_SOLVER} {trim}"));
        if ran.code == Some(0) {
            sandbox.judge("out");
            ran.says("other threads have checked");
            outcomes[0] += 1;
        } else {
            assert_eq!((ran.code, rejection(&ran.stderr)), (alone.code, rejection(&alone.stderr)), "{}", ran.stderr);
            outcomes[1] += 1;
        }
    }
    assert!(outcomes[0] >= 2 && outcomes[1] >= 2, "{outcomes:?}");
}

#[test]
fn a_long_proof_waits_on_disk() {
    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", "p cnf 2000 4\n1 2 0\n1 -2 0\n-1 2 0\n-1 -2 0\n");
    let lemma = |index: usize| {
        let more: String = (0..40).map(|at| format!("{} ", 100 + at)).collect();
        format!("1 2 {} {} {more}0\n", 200 + index % 900, 1100 + index / 900)
    };
    let mut proof = String::new();
    for index in 0..400_000 {
        write!(proof, "{}d {}", lemma(index + 1), lemma(index)).unwrap();
    }
    sandbox.write("p", proof + "1 0\n0\n");
    // Its clauses alone would take 75 MB.
    let check = "/usr/bin/time -f %M -o peak \"$0\" check f.cnf p --memory 16MiB --threads 2";
    sandbox.shell(&format!("{check} --scratch .")).exits(0);
    assert!(sandbox.text("peak").trim().parse::<u64>().unwrap() < 60 << 10, "{} KiB", sandbox.text("peak"));
    sandbox.shell(&format!("{check} --scratch absent")).exits(2).says("a scratch file in absent");
}
