//! What a paper reports of a campaign, and how its referee tests that.

use serde_json::{Value, json};

use super::{CONQUER, FOUR_CUBES, UNKNOWN, all_cubes, campaign, cube_lines, inspection, with_fewer_units_than};
use crate::certify::{with_checker, write_script};
use crate::solve::UNSATISFIABLE;
use crate::support::formulas::{dimacs, line, pigeons};
use crate::support::program::Ran;
use crate::support::{ALONE_AND_RANKS, Sandbox};

fn refuted(sandbox: &Sandbox) -> Vec<String> {
    let cubes = sandbox.json("stats")["by_cube"].as_array().unwrap().clone();
    cubes.iter().filter(|cube| cube["state"] == "refuted").map(|cube| cube["name"].as_str().unwrap().into()).collect()
}

#[test]
fn a_sample_says_whether_it_has_passed() {
    for &ranks in ALONE_AND_RANKS {
        let sandbox = with_checker(campaign(&pigeons(4), &cube_lines(&all_cubes(6)), ""));
        let sample = format!("{CONQUER} --sample 4 --seed 7 --stats stats");
        let ran = sandbox.run_on(ranks, &format!("{sample} --solver false")).exits(0).prints(UNKNOWN);
        assert!(!ran.says("unconfirmed: 4 of its 4 cubes are not refuted").stderr.contains("passed"));
        assert!(inspection(&sandbox).contains("seed 7 is unconfirmed\nthe folder looks incomplete"));

        let ran = sandbox.run_on(ranks, &format!("{sample} --discard --checker ./checker")).exits(0).prints(UNKNOWN);
        ran.says("the sample has passed: its 4 cubes are refuted, and all cubes together leave nothing open");
        assert_eq!(sandbox.json("stats")["sample"], json!({"size": 4, "seed": 7, "passed": true}));
        // These have the smallest hashes, by `printf '7 %s' NUMBER | sha256sum`.
        assert_eq!(refuted(&sandbox), ["22", "32", "40", "44"]);
        let said = inspection(&sandbox);
        assert!(said.contains("the sample of 4 cubes with the seed 7 has passed") && !said.contains("incomplete"));
        sandbox.run(&format!("{sample} --discard")).exits(0).says("the sample rests on 4 receipts");
        sandbox.run(&format!("{CONQUER} --sample 99")).exits(0).prints(UNSATISFIABLE).says("its 64 cubes are refuted");
    }
}

#[test]
fn a_sample_trusts_no_file_and_knows_of_a_gap() {
    let sandbox = campaign(&pigeons(4), "a 1 0\n", "");
    sandbox.run(&format!("{CONQUER} --time-limit 0")).exits(0);
    sandbox.write("run/0.drat", "0\n");
    let sample = format!("{CONQUER} --sample 1");
    sandbox.run(&format!("{sample} --solver false")).exits(0).says("unconfirmed: 1 of its 1 cubes");
    sandbox.run(&sample).exits(0).prints(UNKNOWN).says("has passed").says("but only --cover would show");
    sandbox.run(&format!("{sample} --cover --solver false")).exits(0).says("unconfirmed: the cover is not refuted");
    sandbox.write("run/samples/notes.json", "[]");
    sandbox.run("inspect run").exits(0).says("notes.json holds no record of a sample");
    sandbox.run(&format!("{CONQUER} --sample 0")).exits(2).says("--sample must be above 0");
    sandbox.run(&format!("{CONQUER} --seed 3")).exits(2).says("--sample");
}

#[test]
fn a_referee_starts_from_the_formula_of_the_paper() {
    let sandbox = campaign(&pigeons(4)[1..], FOUR_CUBES, "");
    // The author's iCNF has a clause that the paper's formula lacks.
    sandbox.write(
        "c.icnf",
        format!("p inccnf\n{}{FOUR_CUBES}", pigeons(4).iter().map(|clause| line(clause)).collect::<String>()),
    );
    sandbox.run("conquer c.icnf --partials run --discard").exits(0).prints(UNSATISFIABLE);
    let tie = "conquer f.cnf --cubes c.icnf --partials run --discard --time-limit 0";
    sandbox.run(tie).exits(2).says("run was made for another formula");
    sandbox.run("conquer f.cnf --cubes c.icnf --sample 4 --seed 1").exits(0).says("the formula is satisfiable");
    sandbox.write("f.cnf", dimacs(&pigeons(4)));
    sandbox.run(tie).exits(0).prints(UNSATISFIABLE);
}

#[test]
fn an_unfair_or_empty_slice_gets_a_warning() {
    let sandbox = campaign(&pigeons(4), &cube_lines(&all_cubes(5)), "");
    let slice = |slice: &str| sandbox.run(&format!("{CONQUER} --slice {slice}")).exits(0).prints(UNKNOWN);
    slice("1/8").says("the slice 1/8 is unfair").says("of the slice 1/8, 4 of 4 cubes are refuted");
    slice("41/101").says("the slice 41/101 has no cube");
    assert!(!slice("1/7").stderr.contains("warning"));
}

#[test]
fn the_tasks_of_any_array_take_all_slices_of_an_odd_stride() {
    let sandbox = Sandbox::new();
    write_script(&sandbox, "stand-in", "echo \"$6\"");
    let task = |id: usize, [min, max, count]: [usize; 3], slices: &str| {
        let mut task = sandbox.command("bash");
        task.args([concat!(env!("CARGO_MANIFEST_DIR"), "/cluster-configs/conquer-array.sbatch"), "f", "run"]);
        for (name, value) in [("ID", id), ("MIN", min), ("MAX", max), ("COUNT", count)] {
            task.env(format!("SLURM_ARRAY_TASK_{name}"), value.to_string());
        }
        Ran::of(task.envs([("PROOFLOOM", "./stand-in"), ("SLURM_JOB_END_TIME", "never"), ("PROOFLOOM_SLICES", slices)]))
    };
    for (min, max, stride) in [(0, 4, 5), (1, 5, 5), (1, 6, 5), (0, 3, 3), (7, 7, 1)] {
        let said = |id| String::from_utf8(task(id, [min, max, max - min + 1], "").exits(0).stdout).unwrap();
        let mut slices: Vec<String> = (min..=max).map(said).filter(|slice| !slice.is_empty()).collect();
        slices.sort();
        assert_eq!(slices, (0..stride).map(|index| format!("{index}/{stride}\n")).collect::<Vec<_>>());
    }
    task(17, [3, 17, 2], "101").exits(0).prints("17/101\n");
    assert_eq!(task(17, [3, 17, 2], "").says("set PROOFLOOM_SLICES").code, Some(2));
}

#[test]
fn the_totals_and_the_plot_are_those_of_all_jobs() {
    let sandbox = campaign(&pigeons(4), FOUR_CUBES, &with_fewer_units_than(2, "echo s UNKNOWN; exit 0"));
    for slice in ["0/3 --resplit 1", "1/3 --discard", "2/3"] {
        sandbox.run(&format!("{CONQUER} --solver ./solver --slice {slice}")).exits(0);
    }
    let journals = sandbox.shell("cat run/attempts/* run/receipts/*").exits(0).stdout;
    let entries: Vec<Value> = serde_json::Deserializer::from_slice(&journals).into_iter().map(Result::unwrap).collect();
    let ends = || entries.iter().filter(|entry| entry["outcome"] != "solved");
    let sum = |key: &str| ends().filter_map(|entry| entry[key].as_f64()).sum::<f64>();
    let kept: usize = ["0.split/0", "0.split/1", "2", "3"]
        .iter()
        .map(|name| sandbox.read(&format!("run/{name}.drat.zst")).len())
        .sum();
    let size = |bytes: f64| indicatif::HumanBytes(bytes as u64);
    let said = inspection(&sandbox);
    for line in [
        format!("solving time: {:.3} s in 6 attempts", sum("seconds")),
        format!("checking time: {:.3} s\n", sum("check_seconds")),
        format!("size of the proofs: {} kept, and {} discarded", size(kept as f64), size(sum("discarded_bytes"))),
    ] {
        assert!(said.contains(&line), "no {line:?} in {said}");
    }
    for &ranks in ALONE_AND_RANKS {
        sandbox.run_on(ranks, "plot run -o times.svg").exits(0);
        let picture = sandbox.text("times.svg");
        assert!(picture.contains("5 of 5 cubes are refuted") && picture.contains("5 cubes have a time"));
    }
    let last = sandbox.run(&format!("{CONQUER} --discard")).exits(0).prints(UNSATISFIABLE);
    last.says(&format!("solving took {:.3} s in all jobs (0.000 s in this one)", sum("seconds")));
    sandbox.run("plot run/attempts -o times.svg").exits(2).says("has no conquer.json");
}

#[test]
fn inspect_names_only_the_first_of_many_cubes() {
    let sandbox = campaign(&pigeons(4), &cube_lines(&all_cubes(13)), "");
    sandbox.run(&format!("{CONQUER} --slice 0/101")).exits(0);
    let said = inspection(&sandbox);
    assert!(said.contains("1515, and 66 more)") && said.contains("and 8094 more are open"), "{said}");
    assert!(said.lines().count() < 40);
}
