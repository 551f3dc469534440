//! The ways in which an outside solver gives up or fails, and what a job makes of them.

use std::fs;

use super::{CONQUER, UNKNOWN, all_cubes, campaign, cube_lines, proofs, with_fewer_units_than};
use crate::certify::write_script;
use crate::solve::UNSATISFIABLE;
use crate::support::Sandbox;
use crate::support::formulas::{Clause, pigeons};

const HALVES: &str = "a 1 0\na -1 0\n";

#[test]
fn a_solver_may_give_up_in_any_words() {
    let ways = [
        "echo s INDETERMINATE; exit 0",
        "echo s INDETERMINATE; exit 15",
        "echo INDETERMINATE; exit 1",
        "exit 124",
        "echo c out of time; exit 0",
        r#"printf '1 2 3 4 5 0\n1 2' >"$2"; exit 0"#,
    ];
    for way in ways {
        let sandbox = campaign(&pigeons(4), HALVES, &with_fewer_units_than(2, way));
        let ran = sandbox.run(&format!("{CONQUER} --solver ./solver --resplit 1")).exits(0);
        assert!(!ran.says("4 of 4 cubes").prints(UNSATISFIABLE).stderr.contains("warning"), "{way}");
        assert!(proofs(&sandbox).is_empty() && sandbox.list("run/0.split").len() == 3, "{way}");
    }
    let sandbox = campaign(&pigeons(4), HALVES, "echo 2 0; echo s INDETERMINATE; exit 15");
    sandbox.run("split f.cnf --depth 1 --solver ./solver -o c.icnf").exits(0).says("variable 2, score 1");
}

#[test]
fn a_missing_model_or_a_lack_of_space_is_no_lie() {
    let cut_short = r#"yes '1 2 3 4 5 0' | head -c 4000000 >"$2"; echo s UNSATISFIABLE; exit 20"#;
    let words = format!("{CONQUER} --solver ./solver --threads 1 --scratch small");
    let on_a_small_disk = format!("unshare -rm sh -c 'mount -t tmpfs -o size=1m none small && \"$0\" {words}' \"$0\"");
    let mut cases = vec![
        ("echo s SATISFIABLE; exit 10", format!("\"$0\" {words}"), "prints no model"),
        ("echo s SATISFIABLE; echo v 1 -2; exit 10", format!("\"$0\" {words}"), "is cut short"),
        (cut_short, format!("ulimit -f 1000; \"$0\" {words}"), "the limit of 1024000 bytes on file sizes"),
    ];
    if Sandbox::new().shell("unshare -rm mount -t tmpfs none .").code == Some(0) {
        cases.push((cut_short, on_a_small_disk, "small is full"));
    }
    for (solver, command, cause) in cases {
        let sandbox = campaign(&pigeons(4), HALVES, solver);
        fs::create_dir(sandbox.path("small")).unwrap();
        let said = sandbox.shell(&command).exits(0).prints(UNKNOWN).says(cause).stderr;
        assert!(!said.contains("falsifies") && !said.contains("does not hold"), "{said}");
    }
}

#[test]
fn a_broken_solver_ends_a_job_whatever_has_worked_before() {
    let sandbox =
        campaign(&pigeons(4), &cube_lines(&all_cubes(7)), r#"echo >>starts; [ "$(wc -l <starts)" = 1 ] || exit 1"#);
    for starts in [17, 33] {
        let ran = sandbox.run(&format!("{CONQUER} --solver ./solver --threads 1")).exits(0).prints(UNKNOWN);
        ran.says("nothing has worked for 16 cubes in a row").says("1 of 128 cubes are refuted");
        assert_eq!(sandbox.read("starts").len(), starts);
    }
}

#[test]
fn a_job_that_refutes_nothing_stops_splitting() {
    for (depth, splits) in [(4, 8), (2, 58)] {
        let sandbox = campaign(&pigeons(8), HALVES, "echo s UNKNOWN; exit 0");
        let ran = sandbox.run(&format!("{CONQUER} --solver ./solver --resplit {depth} --threads 2"));
        ran.exits(0).prints(UNKNOWN).says("has stopped splitting");
        sandbox.shell("find run -name '*.split' | wc -l").exits(0).prints(&format!("{splits}\n"));
    }
}

#[test]
fn a_suspended_job_gives_up_no_cube() {
    let suspend = "kill -STOP $PPID; sleep 6; kill -CONT $PPID; sleep 0.2";
    let sandbox = campaign(&[vec![1], vec![-1]], "a 0\n", "");
    write_script(&sandbox, "solver", &format!("{suspend}; echo 0 >\"$2\"; exit 20"));
    sandbox.run(&format!("{CONQUER} --solver ./solver --cube-limit 5 --stats stats")).exits(0).prints(UNSATISFIABLE);
    assert!(sandbox.json("stats")["by_cube"][0]["seconds"].as_f64().unwrap() < 5.0);
}

#[test]
fn a_solver_that_deletes_what_it_uses_needs_the_option_once() {
    let formula: Vec<Clause> = all_cubes(3);
    let solver = r#"printf '1 2 0\nd 1 -2 3 0\nd 1 -2 -3 0\n1 0\n2 0\n0\n' | tee 0.drat >"$2"; exit 20"#;
    let sandbox = campaign(&formula, "a 0\n", solver);
    sandbox.run(&format!("{CONQUER} --solver ./solver")).exits(0).prints(UNKNOWN).says("--ignore-deletions");
    sandbox.run(&format!("{CONQUER} --solver ./solver --ignore-deletions -o out")).exits(0).prints(UNSATISFIABLE);
    sandbox.judge("out");
    sandbox.run("check f.cnf run").exits(0);

    sandbox.remove("run/0.drat.zst");
    sandbox.write("run/0.drat", sandbox.read("0.drat"));
    sandbox.run("stitch f.cnf run -o stitched").exits(1).says("--ignore-deletions");
    sandbox.run("stitch f.cnf run -o stitched --ignore-deletions").exits(0);
    sandbox.judge("stitched");
    sandbox.run(&format!("{CONQUER} --solver false --ignore-deletions -o again")).exits(0).prints(UNSATISFIABLE);
    sandbox.judge("again");
}
