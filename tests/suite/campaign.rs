//! `conquer` as a campaign uses it: outside solvers, hard cubes, many jobs, receipts and covers.

mod children;
mod lost_work;
mod record;
mod solvers;

use std::fs;

use serde_json::json;

use crate::certify::{with_checker, write_script};
use crate::solve::{UNSATISFIABLE, model};
use crate::support::formulas::{Clause, dimacs, line, pigeons, random_3sat, random_clause};
use crate::support::plain::is_satisfiable;
use crate::support::program::PROGRAM;
use crate::support::{ALONE_AND_RANKS, Sandbox, data, seeds};

const UNKNOWN: &str = "s UNKNOWN\n";
const CONQUER: &str = "conquer f.cnf --cubes cubes --partials run";
const FOUR_CUBES: &str = "a 1 0\na -1 2 0\na -1 -2 3 0\na -1 -2 -3 0\n";

/// Makes a solver hang on the cube `1`, but not on its pieces.
const HANGS_ON_1: &str = r#"[ "$(tail -n 1 "$1")" != "1 0" ] || exec sleep 500"#;

/// Makes a solver run `instead` while its formula has fewer than this `count` of units.
fn with_fewer_units_than(count: usize, instead: &str) -> String {
    format!(r#"[ "$(grep -c '^-\?[0-9]* 0$' "$1")" -ge {count} ] || {{ {instead}; }}"#)
}

/// The program `./solver` runs `first`, and then is a real solver with these `options`.
fn write_solver(sandbox: &Sandbox, first: &str, options: &str) {
    let program = shell_words::quote(PROGRAM);
    write_script(
        sandbox,
        "solver",
        &format!("{first}\nexec {program} solve \"$1\" --mpi off --solvers 1 -qq {options}"),
    );
}

fn campaign(formula: &[Clause], cubes: &str, first: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", dimacs(formula));
    sandbox.write("cubes", cubes);
    write_solver(&sandbox, first, r#"--to drat -o "$2""#);
    sandbox
}

fn cube_lines(cubes: &[Clause]) -> String {
    cubes.iter().map(|cube| format!("a {}", line(cube))).collect()
}

fn all_cubes(depth: i64) -> Vec<Clause> {
    (0..1 << depth).map(|signs: i64| (0..depth).map(|bit| (bit + 1) * (1 - 2 * (signs >> bit & 1))).collect()).collect()
}

/// The names of the proofs in `run`.
fn proofs(sandbox: &Sandbox) -> Vec<String> {
    sandbox.list("run").into_iter().filter(|name| name.contains(".lrat") || name.contains(".drat")).collect()
}

fn inspection(sandbox: &Sandbox) -> String {
    String::from_utf8(sandbox.run("inspect run").exits(0).stdout).unwrap()
}

#[test]
fn an_outside_solver_may_write_drat_or_lrat_to_a_file_or_its_output() {
    let ways =
        [(r#"--to drat -o "$2""#, "0.drat.zst"), (r#"--text -o "$2""#, "0.lrat"), ("--to drat -o -", "0.drat.zst")];
    for ((options, first_proof), &ranks) in ways.into_iter().zip(ALONE_AND_RANKS.iter().cycle()) {
        let sandbox = campaign(&pigeons(4), FOUR_CUBES, "");
        write_solver(&sandbox, "", options);
        sandbox.run_on(ranks, &format!("{CONQUER} --solver ./solver -o out")).exits(0).prints(UNSATISFIABLE);
        sandbox.judge("out");
        assert_eq!(proofs(&sandbox)[0], first_proof);
    }
    let sandbox = campaign(&pigeons(4)[1..], FOUR_CUBES, "");
    model(sandbox.run(&format!("{CONQUER} --solver ./solver")), &sandbox.formula());
    sandbox.run("conquer f.cnf --cubes cubes --solver no-such-solver").exits(2).says("cannot start the solver");
}

#[test]
fn a_crash_or_a_lie_costs_one_cube() {
    let faults = [
        ("kill -SEGV $$", "was killed by a signal"),
        ("echo no licence >&2; exit 3", r#"failed with exit code 3, and said "no licence""#),
        (r#"echo 0 >"$2"; echo s UNSATISFIABLE; exit 20"#, "the solver's proof does not hold"),
        ("echo s UNSATISFIABLE; exit 20", "the solver's proof does not hold"),
        (r"printf 's SATISFIABLE\nv 1 -2 0\n'; exit 10", "falsifies clause 2"),
    ];
    for (fault, words) in faults {
        let sandbox =
            campaign(&pigeons(4), FOUR_CUBES, &HANGS_ON_1.replace("exec sleep 500", &format!("{{ {fault}; }}")));
        let ran = sandbox.run(&format!("{CONQUER} --solver ./solver")).exits(0).prints(UNKNOWN);
        ran.says("cube 0 (1) stays open").says(words).says("3 of 4 cubes are refuted");
        assert_eq!(proofs(&sandbox).len(), 3);
    }
    let sandbox = campaign(&pigeons(4), &cube_lines(&all_cubes(8)), "echo >>starts; exit 1");
    sandbox
        .run(&format!("{CONQUER} --solver ./solver --threads 1"))
        .exits(0)
        .prints(UNKNOWN)
        .says("nothing has worked");
    assert!(sandbox.read("starts").len() < 20);
}

#[test]
fn a_hard_cube_is_given_up_and_split_again() {
    for &ranks in ALONE_AND_RANKS {
        let sandbox = with_checker(campaign(&pigeons(4), FOUR_CUBES, ""));
        // Only the hard cube meets the limit, however slow the machine is.
        sandbox.run(&format!("{CONQUER} --time-limit 0")).exits(0);
        for slice in 1..4 {
            sandbox.run(&format!("{CONQUER} --slice {slice}/4")).exits(0).prints(UNKNOWN);
        }
        write_solver(&sandbox, HANGS_ON_1, r#"-o "$2""#);
        let words = format!("{CONQUER} --solver ./solver --stats stats");
        sandbox
            .run_on(ranks, &format!("{words} --cube-limit 0.2"))
            .exits(0)
            .prints(UNKNOWN)
            .says("1 cubes are given up");
        let stats = sandbox.json("stats");
        let facts = ["verdict", "cubes", "refuted", "open", "given_up"].map(|key| stats[key].clone());
        assert_eq!(facts, [json!("UNKNOWN"), json!(4), json!(3), json!([[1]]), json!([[1]])]);
        let said = inspection(&sandbox);
        assert!(said.contains("with a proof: 3 (1 to 3)\ngiven up: 1\nopen: 0\n"), "{said}");
        assert!(said.contains("incomplete\ncube 0 (1) is given up after 0."), "{said}");
        sandbox.run("plot stats -o times.svg").exits(0);
        assert!(sandbox.text("times.svg").contains("3 of 4 cubes are refuted"));

        let finished = sandbox.read("run/1.lrat");
        sandbox.run_on(ranks, &format!("{words} --resplit 2")).exits(0).prints(UNSATISFIABLE).says("7 of 7 cubes");
        assert!(sandbox.read("run/1.lrat") == finished && inspection(&sandbox).contains("looks complete"));
        sandbox.run_on(ranks, "stitch f.cnf run -o out").exits(0);
        sandbox.judge("out");
        sandbox.run("certify f.cnf run --checker ./checker --parts 2").exits(0);
        sandbox.remove("run/0.split/2.lrat");
        sandbox.run("check f.cnf run").exits(2).says("cube 0/2 (1 ");
    }
}

#[test]
fn a_cube_is_split_as_often_as_it_takes() {
    let sandbox = campaign(&pigeons(4), "a 0\n", &with_fewer_units_than(3, "echo s UNKNOWN; exit 0"));
    sandbox.run(&format!("{CONQUER} --solver ./solver --resplit 1 -o out")).exits(0).says("8 of 8 cubes are refuted");
    sandbox.judge("out");
}

#[test]
fn a_piece_does_not_count_once_its_name_means_another_cube() {
    // The job refutes the piece 0/1 as `1 -2`. Meanwhile the split is replaced, so that this name means `1 -3`, which is
    // satisfiable, and the other piece gets a proof.
    let formula = [vec![1], vec![2], vec![-3]];
    let sandbox = campaign(&formula, "a 1 0\na -1 0\n", "");
    sandbox.run(&format!("{CONQUER} --slice 1/2")).exits(0);
    sandbox.write("run/0.split/split.json", r#"{"version":1,"variables":[2]}"#);
    let swap = r#"echo '{"version":1,"variables":[3]}' >run/0.split/split.json; echo 0 >run/0.split/0.drat; exit 3"#;
    write_solver(&sandbox, &format!(r#"[ "$(tail -n 1 "$1")" != "2 0" ] || {{ {swap}; }}"#), r#"--to drat -o "$2""#);
    sandbox.run(&format!("{CONQUER} --solver ./solver")).exits(0).says("cube 0/1 will be solved again").prints(UNKNOWN);
}

#[test]
fn a_hard_cube_at_the_front_holds_up_one_job_even_if_that_is_killed() {
    let kills_the_job = HANGS_ON_1.replace("exec sleep 500", "{ kill -KILL $PPID; exec sleep 500; }");
    let sandbox = campaign(&pigeons(4), FOUR_CUBES, &kills_the_job);
    for expected in [0, 3] {
        assert_ne!(sandbox.run(&format!("{CONQUER} --solver ./solver --threads 1 --scratch .")).code, Some(0));
        assert_eq!(proofs(&sandbox).len(), expected);
    }
}

#[test]
fn old_proofs_are_checked_only_when_an_answer_can_come_of_it() {
    let sandbox = campaign(&pigeons(4), FOUR_CUBES, HANGS_ON_1);
    sandbox.run(&format!("{CONQUER} --time-limit 0")).exits(0);
    sandbox.write("run/3.lrat", "no proof");
    let ran = sandbox.run(&format!("{CONQUER} --solver ./solver --cube-limit 0.1")).exits(0).prints(UNKNOWN);
    assert!(!ran.stderr.contains("solved again"));
    sandbox.run(CONQUER).exits(0).prints(UNSATISFIABLE).says("cube 3 will be solved again");
}

#[test]
fn a_receipt_stands_for_a_proof_only_where_that_is_asked_for() {
    let sandbox = with_checker(campaign(&pigeons(4), FOUR_CUBES, ""));
    let discard = format!("{CONQUER} --discard");
    sandbox.run(&format!("{CONQUER} --slice 0/2")).exits(0).prints(UNKNOWN);
    let ran = sandbox.run_on(*ALONE_AND_RANKS.last().unwrap(), &discard).exits(0).prints(UNSATISFIABLE);
    assert!(!ran.stderr.contains("rests on") && proofs(&sandbox).is_empty());
    sandbox
        .run(&discard)
        .exits(0)
        .prints(UNSATISFIABLE)
        .says("rests on 4 receipts of earlier runs, by the checker proofloom");
    for command in ["check f.cnf run", "certify f.cnf run --checker ./checker", "stitch f.cnf run -o out"] {
        sandbox.run(command).exits(2).prints("").says("a receipt is no proof");
    }

    // A verified checker does not trust our own receipts, and one that says nothing gives none.
    write_script(&sandbox, "mute", "true");
    sandbox.run(&format!("{discard} --checker ./mute")).exits(2).says("confirms not even a trivial proof");
    let verified = format!("{discard} --checker ./checker");
    let ran = sandbox.run(&verified).exits(0).prints(UNSATISFIABLE).says("confirmed that the cubes leave no gap");
    assert!(!ran.stderr.contains("rests on"));
    sandbox.run(&verified).exits(0).says("rests on 4 receipts of earlier runs, by the checker ./checker");
    assert!(inspection(&sandbox).contains("with a receipt: 4 (0 to 3)"));
    sandbox.run(CONQUER).exits(0).says("count only with --discard");
    assert_eq!(proofs(&sandbox).len(), 4);
}

#[test]
fn a_receipt_counts_only_for_its_formula_and_cube() {
    let refuted = campaign(&pigeons(4), FOUR_CUBES, "");
    refuted.run(&format!("{CONQUER} --discard")).exits(0).prints(UNSATISFIABLE);
    let receipts = refuted.text(&format!("run/receipts/{}", refuted.list("run/receipts")[0]));

    let satisfiable = campaign(&pigeons(4)[1..], FOUR_CUBES, "");
    satisfiable.write("run/receipts/copied.jsonl", &receipts);
    model(satisfiable.run(&format!("{CONQUER} --discard")), &satisfiable.formula());

    let reordered = campaign(&pigeons(4), "a -1 2 0\na 1 0\na -1 -2 3 0\na -1 -2 -3 0\n", "");
    reordered.write("run/receipts/copied.jsonl", format!("\0\0\n{receipts}{{\"version\":1,\"cu"));
    reordered.run(&format!("{CONQUER} --discard")).exits(0).says("rests on 2 receipts").says("line 1: this is damaged");
}

#[test]
fn random_cubes_with_a_cover_give_the_right_answer() {
    let mut refuted = 0;
    for (mut random, &ranks) in seeds(12).zip(ALONE_AND_RANKS.iter().chain(&[0; 4]).cycle()) {
        let formula = random_3sat(random.u64(..), 12, random.usize(50..90));
        let cubes: Vec<Clause> = (1..random.usize(2..7)).map(|len| random_clause(&mut random, 5, len.min(3))).collect();
        let sandbox = with_checker(campaign(&formula, &cube_lines(&cubes), ""));
        sandbox.run(&format!("{CONQUER} --time-limit 0")).exits(0);
        let split = format!(r#"{{"version":1,"variables":[{},{}]}}"#, random.u32(1..7), random.u32(1..7));
        sandbox.write(&format!("run/{}.split/split.json", random.usize(..cubes.len())), split);
        let ran = sandbox.run_on(ranks, &format!("{CONQUER} --cover -o out"));
        if is_satisfiable(&formula) {
            model(ran, &formula);
            sandbox.write("run/cover.drat", "0\n");
            assert_ne!(sandbox.run("check f.cnf run").code, Some(0));
            continue;
        }
        refuted += 1;
        ran.exits(0).prints(UNSATISFIABLE);
        sandbox.judge("out");
        for command in
            ["check f.cnf run", "certify f.cnf run --checker ./checker --parts 2", "stitch f.cnf run -o p.drat"]
        {
            sandbox.run(command).exits(0);
        }
        sandbox.run("check f.cnf p.drat").exits(0);
        sandbox.run(&format!("{CONQUER} --cover --discard --checker ./checker")).exits(0).prints(UNSATISFIABLE);
        sandbox.run(&format!("{CONQUER} --discard")).exits(0).prints(UNSATISFIABLE).says("receipts of earlier runs");
    }
    assert!(refuted > 3);
}

#[test]
fn a_gap_is_told_before_the_solving_and_a_cover_may_have_rat_steps() {
    let sandbox = with_checker(Sandbox::new());
    sandbox.write("f.cnf", fs::read(data("pigeons-rat.cnf")).unwrap());
    sandbox.write("cubes", "a 1 2 3 0\n");
    let said = sandbox.run(CONQUER).exits(0).prints(UNKNOWN).stderr;
    assert!(said.find("--cover").unwrap() < said.find("1 of 1 cubes are refuted").unwrap(), "{said}");
    sandbox.write("run/cover.drat", "0\n");
    sandbox.run("check f.cnf run").exits(1).says("the cover: run/cover.drat");
    sandbox.write("run/cover.drat", fs::read(data("pigeons-rat.drat")).unwrap());
    sandbox.run(&format!("{CONQUER} -o out")).exits(0).prints(UNSATISFIABLE);
    sandbox.judge("out");
    sandbox.run("certify f.cnf run --checker ./checker --parts 2").exits(0);
}

#[test]
fn a_large_campaign_has_small_folders() {
    // Contradictory cubes need no proofs, which keeps this quick.
    let sandbox = campaign(&pigeons(3), &format!("a 1 0\n{}a -1 0\n", "a 2 -2 0\n".repeat(10_000)), "");
    sandbox.run(&format!("{CONQUER} -o out")).exits(0).prints(UNSATISFIABLE);
    sandbox.judge("out");
    assert_eq!(sandbox.list("run"), ["0-999", "10000-10999", "attempts", "conquer.json"]);
    assert_eq!(sandbox.list("run/10000-10999"), ["10001.lrat"]);
}

#[test]
fn kept_proofs_are_trimmed_and_a_sample_gives_an_estimate() {
    let sandbox = campaign(&pigeons(7), "a 0\n", "");
    sandbox.run(&format!("{CONQUER} --discard")).exits(0).prints(UNSATISFIABLE);
    let receipt = sandbox.json(&format!("run/receipts/{}", sandbox.list("run/receipts")[0]));
    let untrimmed = receipt["discarded_bytes"].as_u64().unwrap() as usize;
    sandbox.remove("run");
    sandbox.run(&format!("{CONQUER} --memory 64KiB")).exits(0).prints(UNSATISFIABLE);
    sandbox.judge("run/0.lrat");
    assert!(sandbox.read("run/0.lrat").len() < untrimmed);

    let sandbox = campaign(&pigeons(8), "a 0\n", "");
    sandbox.run(&format!("{CONQUER} --cube-limit 1h")).exits(0).prints(UNSATISFIABLE);
    assert_eq!(proofs(&sandbox), ["0.lrat.zst"]);
    sandbox.run("check f.cnf run").exits(0);

    let sandbox = campaign(&pigeons(4), &cube_lines(&all_cubes(6)), "");
    sandbox.run(CONQUER).exits(0).says("estimate from a random sample of 16: on one core, the 64 new cubes take about");
}

#[test]
fn options_that_cannot_work_are_refused() {
    let sandbox = campaign(&pigeons(3), FOUR_CUBES, "");
    let refused = [
        ("--slice 3/3", "there is no slice 3 of 3"),
        ("--resplit 11", "limit of 10"),
        ("--cube-limit 0", "above 0"),
        ("--discard -o out", "no proofs to stitch"),
        ("--checker cake_lpr", "receipts of --discard"),
        ("--stats cubes", "would overwrite the input"),
    ];
    for (options, words) in refused {
        sandbox.run(&format!("{CONQUER} {options}")).exits(2).says(words);
    }
    sandbox.write("f.icnf", "p inccnf\n1 2 0\na 1 0\na -1 0\n");
    sandbox.run("split f.icnf --depth 1 -o again.icnf").exits(0).says("the 2 cubes of f.icnf are dropped");
}

#[test]
fn stored_campaigns_still_open() {
    let sandbox = Sandbox::with_run("campaign-v1");
    let conquer = |options: &str| sandbox.run(&format!("conquer f.cnf --cubes run/cubes {options}")).exits(0);
    conquer("--partials run/proofs").prints(UNSATISFIABLE).says("skipping 4 of 4 cubes");
    conquer("--partials run/receipts --discard").prints(UNSATISFIABLE).says("rests on 5 receipts");
    sandbox.run("stitch f.cnf run/proofs -o out").exits(0);
    sandbox.judge("out");
    sandbox.run("plot run/stats.json -o times.svg").exits(0);
    let said = String::from_utf8(sandbox.run("inspect run/grouped").exits(0).stdout).unwrap();
    assert!(said.contains("with a proof: 3 (0, 5000, 10000)\ngiven up: 0\nopen: 9998\n"), "{said}");
}

#[test]
fn a_stored_model_sample_and_unchecked_proof_still_open() {
    let sandbox = Sandbox::with_run("campaign-v2");
    let conquer = |options: &str| sandbox.run(&format!("conquer f.cnf --cubes run/cubes --solver false {options}"));
    let inspect =
        |folder: &str| String::from_utf8(sandbox.run(&format!("inspect run/{folder}")).exits(0).stdout).unwrap();
    assert_eq!(model(conquer("--partials run/model"), &sandbox.formula()), [1, 2, 3]);
    let said = inspect("sample");
    assert!(said.contains(" B discarded") && said.contains("with the seed 1 has passed"), "{said}");
    assert!(inspect("unchecked").contains(" in 1 attempts"));
    conquer("--partials run/unchecked --slice 0/3").exits(0).says("of the slice 0/3, 1 of 1 cubes are refuted");
    assert!(sandbox.path("run/unchecked/0.lrat").exists());
    sandbox.run("plot run/stats.json -o times.svg").exits(0);
}
