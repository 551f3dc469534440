//! `certify`, with the real cake_lpr where it is on `PATH`, and else the judge behind its command line.

mod checkers;
pub mod peers;
pub mod referee;

use std::os::unix::fs::PermissionsExt;
use std::{env, fs};

use peers::{cake_lpr_model, is_on_path};
use proofloom::{CertifyOptions, Cluster};

use crate::support::formulas::{Clause, dimacs};
use crate::support::judge::judge_towards;
use crate::support::plain::{random_proof, unsatisfiable_formula};
use crate::support::steps::{Lrat, read_dimacs, read_lrat, write_drat, write_lrat};
use crate::support::{ALONE_AND_RANKS, Sandbox, data, seeds};

pub const VERIFIED: &str = "s VERIFIED\n";
pub const SQUARE: &str = "p cnf 2 4\n1 2 0\n1 -2 0\n-1 2 0\n-1 -2 0\n";

pub fn has_cake_lpr() -> bool {
    is_on_path("cake_lpr")
}

/// Whether the judge accepts a part, which must have the portable shape too.
pub fn is_confirmed(formula: &[Clause], steps: &[Lrat], goal: Option<&[Clause]>) -> bool {
    judge_towards(formula, steps, goal).is_ok_and(|shape| shape.gaps + shape.loose + shape.repeats == 0)
}

/// Also plays the checker, when the script `checker` starts it so. It then reads formulas as leniently as cake_lpr.
#[test]
fn the_judge_confirms_only_a_goal_that_is_live() {
    if let Some((formula, proof)) = env::var_os("AS_CHECKER_1").zip(env::var_os("AS_CHECKER_2")) {
        let read =
            |path| cake_lpr_model(&String::from_utf8_lossy(&fs::read(path).unwrap())).expect("DIMACS parse failed");
        let goal = env::var_os("AS_CHECKER_3").filter(|goal| !goal.is_empty()).map(read);
        return match (is_confirmed(&read(formula), &read_lrat(&fs::read(proof).unwrap()), goal.as_deref()), goal) {
            (true, Some(_)) => println!("\ns VERIFIED TRANSFORMATION"),
            (true, None) => println!("\ns VERIFIED UNSAT"),
            (false, _) => eprintln!("c Checking failed"),
        };
    }
    let (formula, steps) = (read_dimacs(SQUARE), read_lrat(b"5 1 0 1 2 0\n5 d 3 0\n"));
    let goals = [Some(vec![vec![1], vec![-2, -1]]), Some(vec![vec![-1, 2]]), None];
    assert_eq!(goals.map(|goal| is_confirmed(&formula, &steps, goal.as_deref())), [true, false, false]);
}

pub fn write_script(sandbox: &Sandbox, name: &str, body: &str) {
    fs::set_permissions(sandbox.write(name, format!("#!/bin/sh\n{body}\n")), fs::Permissions::from_mode(0o755))
        .unwrap();
}

/// Adds the program `./checker`.
pub fn with_checker(sandbox: Sandbox) -> Sandbox {
    std::os::unix::fs::symlink(env::current_exe().unwrap(), sandbox.path("judge")).unwrap();
    let judge = r#"AS_CHECKER_1=$1 AS_CHECKER_2=$2 AS_CHECKER_3=$3 "$(dirname "$0")/judge" --nocapture the_judge_confirms | sed -n '/^s /p'"#;
    write_script(&sandbox, "checker", if has_cake_lpr() { r#"exec cake_lpr "$@""# } else { judge });
    sandbox
}

/// Demands that the judge accepts each part in `cert`, and returns the number of parts.
#[track_caller]
fn follow_chain(sandbox: &Sandbox) -> usize {
    let parts = sandbox.json("cert/certificate.json")["parts"].as_u64().unwrap() as usize;
    let formula = |part: usize| read_dimacs(&sandbox.text(&format!("cert/{part}.cnf")));
    assert_eq!(formula(0), sandbox.formula());
    for part in 0..parts {
        let (goal, steps) = ((part + 1 < parts).then(|| formula(part + 1)), sandbox.lrat(&format!("cert/{part}.lrat")));
        assert!(
            is_confirmed(&formula(part), &steps, goal.as_deref()),
            "part {part}: {:?}",
            judge_towards(&formula(part), &steps, goal.as_deref())
        );
    }
    assert_eq!(sandbox.list("cert").len(), 2 * parts + 2);
    parts
}

#[test]
fn runs_cubes_and_proofs_are_certified_on_any_ranks() {
    let inputs = [
        ("random-2x2", "run"),
        ("untabled-3x2", "run"),
        ("pigeons-rat-cubes", "run/proofs"),
        ("conquered-v1", "run"),
        ("pigeons-rat-cubes", "p.drat"),
    ];
    for ((name, input), &ranks) in inputs.into_iter().zip(ALONE_AND_RANKS.iter().rev().cycle()) {
        let sandbox = with_checker(Sandbox::with_run(name));
        sandbox.write("p.drat", fs::read(data("pigeons-rat.drat")).unwrap());
        sandbox
            .run_on(ranks, &format!("certify f.cnf {input} -o cert --parts 5 --checker ./checker"))
            .exits(0)
            .prints(VERIFIED);
        assert!(follow_chain(&sandbox) == 5 && sandbox.read("cert/0.cnf") == sandbox.read("f.cnf"));
        let record = sandbox.json("cert/certificate.json");
        assert!(record["version"] == 1 && record["checker"]["seconds"].as_array().unwrap().len() == 5, "{record}");
        assert_eq!(sandbox.list(""), ["cert", "checker", "f.cnf", "judge", "p.drat", "run"]);
    }
}

#[test]
fn a_cut_carries_over_only_what_is_used_later() {
    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", SQUARE.replace("2 4", "3 5") + "3 1 0\n");
    sandbox.write("p", "9 1 0 1 2 0\n11 3 1 0 5 0\n70 2 0 9 3 0\n71 0 9 70 4 0\n");
    sandbox.run("certify f.cnf p -o cert --parts 9 --checker none").exits(0).prints("");
    assert_eq!(follow_chain(&sandbox), 3);
    assert_eq!(
        [sandbox.text("cert/1.cnf"), sandbox.text("cert/2.cnf")],
        ["p cnf 3 3\n-1 2 0\n-1 -2 0\n1 0\n", "p cnf 3 3\n-1 -2 0\n1 0\n2 0\n"]
    );
    assert!(sandbox.json("cert/certificate.json")["checker"].is_null());
    sandbox.run("certify f.cnf p -o cert --checker none").exits(0);
    assert_eq!(follow_chain(&sandbox), 1);
}

/// Gives the lemmas scattered or reused IDs, idle and trailing hints and repeated literals, and drops
/// the RAT candidates that have no hints but for one.
pub fn loosen(random: &mut fastrand::Rng, formula: &[Clause], steps: &mut [Lrat]) {
    let (mut renamed, mut free) = (std::collections::BTreeMap::new(), Vec::new());
    for step in steps {
        let rename = |id: &i64| renamed.get(&id.abs()).copied().unwrap_or(id.abs()) * id.signum();
        match step {
            Lrat::Delete(ids) => {
                *ids = ids.iter().map(rename).collect();
                free.extend(ids.iter().copied());
            }
            Lrat::Add { id, lits, hints } => {
                *hints = hints.iter().map(rename).collect();
                if hints.iter().all(|hint| *hint > 0) && !hints.is_empty() {
                    hints.insert(0, hints[random.usize(..hints.len())]);
                    hints.push(random.i64(1..=formula.len() as i64 + 9));
                } else if hints.len() > 1 && hints[hints.len() - 2..].iter().all(|hint| *hint < 0) {
                    hints.pop();
                }
                lits.extend(lits.last().copied().filter(|_| lits.len() > 1 && random.bool()));
                let new = free.pop().filter(|_| random.bool()).unwrap_or(random.i64(1000..1 << 50));
                renamed.insert(std::mem::replace(id, new), new);
            }
        }
    }
}

#[test]
fn random_proofs_with_rat_steps_and_untidy_hints_give_valid_chains() {
    let (sandbox, mut rat_proofs) = (with_checker(Sandbox::new()), 0);
    for (round, mut random) in seeds(300).enumerate() {
        // Few RAT steps of a random proof are needed, so a solver's proof takes some of the turns.
        let (formula, proof) = if round % 50 == 1 {
            let formula = read_dimacs(&fs::read_to_string(data("pigeons-rat.cnf")).unwrap());
            (formula, fs::read(data("pigeons-rat.drat")).unwrap())
        } else {
            let formula = unsatisfiable_formula(&mut random);
            let proof = write_drat(&random_proof(&mut random, &formula, &[0], false), true);
            (formula, proof)
        };
        let mut options = CertifyOptions::new(sandbox.write("f.cnf", dimacs(&formula)), sandbox.write("p", proof));
        if round % 4 > 0 {
            sandbox.run("trim f.cnf p -o tidy").exits(0);
            let mut steps = sandbox.lrat("tidy");
            rat_proofs += usize::from(
                steps.iter().any(|step| matches!(step, Lrat::Add { hints, .. } if hints.iter().any(|hint| *hint < 0))),
            );
            loosen(&mut random, &formula, &mut steps);
            sandbox.write("p", write_lrat(&steps, random.bool()));
        }
        options.checker = has_cake_lpr().then(|| vec!["cake_lpr".into()]);
        (options.output, options.parts) = (Some(sandbox.path("cert")), Some(random.usize(1..7)));
        let summary = proofloom::certify(&Cluster::alone(), &options).unwrap();
        assert_eq!((summary.parts, summary.verified), (follow_chain(&sandbox), has_cake_lpr()));
    }
    assert!(rat_proofs > 2, "{rat_proofs}");
}

#[test]
fn an_input_clause_may_repeat_a_literal_and_a_formula_need_not_be_clean() {
    let sandbox = with_checker(Sandbox::new());
    sandbox.write("p", "5 1 0 1 2 0\n6 0 5 3 4 0\n");
    let repeating = SQUARE.replace("1 2 0", "1 2 2 0");
    for formula in [
        format!("\u{feff}{repeating}"),
        repeating.replace("\n1", "\n\n1"),
        repeating.replace("0\n1", "0 1"),
        repeating.clone() + "%\n0\n",
    ] {
        sandbox.write("f.cnf", formula);
        sandbox
            .run("certify f.cnf p -o cert --parts 2 --checker ./checker")
            .exits(0)
            .prints(VERIFIED)
            .says("clean copy");
        assert_eq!(sandbox.text("cert/0.cnf"), repeating);
    }
    sandbox.write("f.cnf", format!("c as it was\nc\n{repeating}"));
    sandbox.shell("gzip <f.cnf | \"$0\" certify - <(cat p) -o cert --checker ./checker").exits(0).prints(VERIFIED);
    assert!(sandbox.read("cert/0.cnf") == sandbox.read("f.cnf"));
}

#[test]
fn the_script_fails_after_any_tampering() {
    let sandbox = with_checker(Sandbox::with_run("instant-2x2"));
    sandbox.run("certify f.cnf run -o whole --parts 4 --checker ./checker").exits(0);
    let run_script = || sandbox.shell("CHECKER=./checker sh cert/check.sh f.cnf");
    let tamperings = [
        ("true", true),
        ("sed -i '$s/^[-0-9]*/1/' 0.cnf", false),
        ("sed -i '2s/.*/0/' 2.cnf", false),
        ("sed -i '2,$s/^/1 /' 3.cnf", false),
        (": >1.lrat", false),
        (": >3.lrat", false),
        ("rm 1.lrat", false),
        ("rm 2.cnf", false),
        (r#"rm 3.cnf 3.lrat && sed -i 's/"parts": 4/"parts": 3/' certificate.json"#, false),
        (r#"mv 3.cnf 2.cnf && mv 3.lrat 2.lrat && sed -i 's/"parts": 4/"parts": 3/' certificate.json"#, false),
        (r#"sed -i '/"1.lrat"/y/0123456789abcdef/1123456789abcdfe/' certificate.json"#, true),
        ("for kind in cnf lrat; do mv 1.$kind x; mv 2.$kind 1.$kind; mv x 2.$kind; done", false),
    ];
    for (tampering, is_valid) in tamperings {
        sandbox.shell(&format!("rm -rf cert && cp -r whole cert && cd cert && {tampering}")).exits(0);
        let ran = run_script();
        assert_eq!(ran.code, Some(i32::from(!is_valid)), "{tampering}: {}", ran.stderr);
        ran.prints(if is_valid { VERIFIED } else { "s NOT VERIFIED\n" });
    }
}

#[test]
fn our_own_check_of_a_chain_demands_that_each_goal_is_still_live() {
    let sandbox = Sandbox::new();
    sandbox.write("cert/certificate.json", r#"{"version": 1, "parts": 2}"#);
    sandbox.write("cert/0.cnf", SQUARE);
    sandbox.write("cert/1.cnf", "p cnf 2 3\n1 0\n2 -1 0\n-1 -2 0\n");
    sandbox.write("cert/1.lrat", "4 0 1 2 3 0\n");
    for (deleted, code) in [("1 2", 0), ("3", 1), ("5", 1)] {
        sandbox.write("cert/0.lrat", format!("5 1 0 1 2 0\n5 d {deleted} 0\n"));
        sandbox.run("check cert/0.cnf cert").exits(code).says(if code == 1 { "is not live at its end" } else { "" });
    }
}

#[test]
fn a_certificate_of_version_1_is_checked_and_replaced() {
    let sandbox = with_checker(Sandbox::with_run("instant-2x2"));
    fs::create_dir(sandbox.path("cert")).unwrap();
    for entry in fs::read_dir(data("certificate-v1")).unwrap().map(Result::unwrap) {
        fs::copy(entry.path(), sandbox.path("cert").join(entry.file_name())).unwrap();
    }
    sandbox.shell("CHECKER=./checker sh cert/check.sh f.cnf").exits(0).prints(VERIFIED);
    let keys = |record: serde_json::Value| {
        [&record, &record["checker"]]
            .map(|object| object.as_object().unwrap().keys().cloned().collect::<Vec<_>>())
            .concat()
    };
    let stored = keys(sandbox.json("cert/certificate.json"));
    sandbox.run("certify f.cnf run -o cert --parts 3 --checker ./checker").exits(0);
    let written = keys(sandbox.json("cert/certificate.json"));
    assert!(follow_chain(&sandbox) == 3 && stored.iter().all(|key| written.contains(key)), "{written:?}");
}

#[test]
fn only_the_exact_line_is_a_success() {
    let checkers = [
        ("true", 2, "did not confirm it, and said nothing"),
        ("echo s VERIFIED TRANSFORMATION", 2, "part 3: the checker ./other did not confirm it"),
        (r#"case $* in *trial.cnf*) ./checker "$@";; *) echo s VERIFIED UNSAT;; esac"#, 2, "said \"s VERIFIED UNSAT\""),
        (r#"./checker "$@" >&2"#, 2, "not even a trivial proof"),
        (r#"echo "c Input file: $1 no such file or directory" >&2"#, 2, "cannot open the files"),
        (r#"./checker "$@" | sed 's/$/!/'"#, 2, "did not confirm it"),
        (r#"./checker "$@"; exit 3"#, 2, "failed with exit code 3"),
        (r#"./checker "$@"; kill -9 $$"#, 2, "killed by a signal"),
        ("echo CakeML heap space exhausted. >&2; exit 1", 2, "ran out of memory"),
        (r#"case $* in *trial.cnf*) ./checker "$@";; *) yes;; esac"#, 2, "printed more than"),
        (
            r#"case $2 in */2.lrat) echo c No. >&2;; *) ./checker "$@";; esac"#,
            1,
            "part 2: the checker ./other rejected it, and said \"c No.\"",
        ),
    ];
    let sandbox = with_checker(Sandbox::with_run("instant-2x2"));
    for ((script, code, words), &ranks) in checkers.into_iter().zip(ALONE_AND_RANKS.iter().cycle()) {
        write_script(&sandbox, "other", script);
        let ran =
            sandbox.run_on(ranks, "certify f.cnf run -o cert --shape chain --parts 4 --checker ./other --scratch .");
        ran.exits(code).says("error: part ").says(words).prints(if code == 1 { "s NOT VERIFIED\n" } else { "" });
        assert_eq!(sandbox.list(""), ["checker", "f.cnf", "judge", "other", "run"]);
    }
}

#[test]
fn a_proof_of_another_formula_is_rejected_by_the_checker() {
    let sandbox = with_checker(Sandbox::with_run("random-2x2"));
    let positive: Vec<Clause> =
        sandbox.formula().iter().map(|clause| [&[clause[0].abs()], &clause[1..]].concat()).collect();
    sandbox.write("f.cnf", dimacs(&positive));
    sandbox
        .run("certify f.cnf run --parts 3 --checker ./checker")
        .exits(1)
        .prints("s NOT VERIFIED\n")
        .says("rejected it");
}

#[test]
fn a_heap_that_runs_out_is_enlarged_and_checked_parts_are_removed() {
    let sandbox = with_checker(Sandbox::with_run("instant-2x2"));
    let script = r#"[ "$CML_HEAP_SIZE" -ge 100 ] || { echo CakeML heap space exhausted. >&2; exit 1; }
        case $1 in */[0-9]*.cnf) ls "$(dirname "$1")" | grep -c lrat >>counts;; esac; ./checker "$@""#;
    write_script(&sandbox, "hungry", script);
    sandbox
        .run("certify f.cnf run --parts 12 --checker ./hungry --memory 20MiB --threads 1 --scratch .")
        .exits(0)
        .prints(VERIFIED);
    let counts: Vec<u32> = sandbox.text("counts").lines().map(|count| count.parse().unwrap()).collect();
    assert!(counts.len() == 12 && counts.iter().all(|count| *count <= 4), "{counts:?}");
    assert_eq!(sandbox.list(""), ["checker", "counts", "f.cnf", "hungry", "judge", "run"]);
}

#[test]
fn deletions_can_be_ignored_and_a_pipe_is_read_to_its_end() {
    let sandbox = with_checker(Sandbox::new());
    sandbox.write("f.cnf", SQUARE);
    sandbox.write("p.drat", "d -1 2 0\n1 0\n0\n");
    sandbox.run("certify f.cnf p.drat --checker ./checker").exits(1).says("--ignore-deletions");
    let is_drained = |proof: &str, more: &str| {
        sandbox.write("more", more.repeat(1 << 19));
        let piped = format!("cat {proof} more | \"$0\" certify f.cnf - --ignore-deletions --checker ./checker");
        sandbox.shell(&piped).exits(0).prints(VERIFIED);
    };
    is_drained("p.drat", "d 1 0\n");
    sandbox.write("p.lrat", "5 1 0 1 2 0\n6 0 5 3 4 0\n");
    is_drained("p.lrat", "6 d 1 0\n");
}

#[test]
fn the_checker_ends_with_the_program() {
    let sandbox = Sandbox::with_run("instant-2x2");
    // The checker inherits the pipe of `cat`, which therefore ends only when the checker does.
    // `timeout` moves into a process group of its own.
    for script in ["kill -9 $PPID; sleep 500", r#"exec timeout 500 sh -c "sleep 1; kill -9 $PPID; sleep 500""#] {
        write_script(&sandbox, "checker", script);
        sandbox
            .shell("\"$0\" certify f.cnf run --checker ./checker --scratch . 3>&1 | cat; echo ended")
            .exits(0)
            .prints("ended\n");
    }
}

#[test]
fn what_cannot_work_is_refused_before_the_formula_is_read() {
    let sandbox = with_checker(Sandbox::new());
    sandbox.write("notes/0.cnf", "mine");
    sandbox.write("cert/certificate.json", "{}");
    sandbox.write("cert/0.cnf", SQUARE);
    let refusals = [
        ("absent p --checker nowhere", "`proofloom check` needs no other program"),
        ("absent p --checker none", "give -o"),
        ("absent p --checker ./checker --parts 0", "limit of 65536"),
        ("absent p --checker ./checker -o notes", "notes holds 0.cnf"),
        ("absent p --checker ./checker -o no/cert", "scratch folder in"),
        ("absent p --checker ./checker -o -", "a folder"),
        ("cert/0.cnf p --checker ./checker -o cert", "would overwrite the input"),
    ];
    for (words, complaint) in refusals {
        sandbox.run(&format!("certify {words}")).exits(2).says(complaint);
    }
    assert_eq!(sandbox.list(""), ["cert", "checker", "judge", "notes"]);
}
