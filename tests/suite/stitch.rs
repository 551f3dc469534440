//! `stitch` on real and random sub-proofs, and on sets of cubes that are no proof.

use fastrand::Rng;
use proofloom::{Cluster, Format, ProofOutput, StitchOptions, StitchTrim, TrimOptions};

use crate::support::formulas::{Clause, dimacs, line, random_clause};
use crate::support::plain::{assert_drat_refutation, random_proof, unsatisfiable_formula};
use crate::support::steps::{read_drat, write_drat};
use crate::support::{ALONE_AND_RANKS, Sandbox, seeds};

#[test]
fn real_cubes_with_rat_steps_give_the_same_proof_on_any_ranks() {
    let sandbox = Sandbox::with_run("pigeons-rat-cubes");
    sandbox.run("stitch f.cnf run/proofs -o first --threads 1").exits(0).prints("s VERIFIED\n");
    sandbox.judge("first");
    for &ranks in ALONE_AND_RANKS {
        sandbox.run_on(ranks, "stitch f.cnf run/proofs -o out --threads 2").exits(0);
        assert!(sandbox.read("out") == sandbox.read("first"));
    }
    let [always, short, long, never] = ["always", "1", "1000", "never"].map(|mode| {
        sandbox.run(&format!("stitch f.cnf run/proofs -o out.drat --to drat --trim {mode}")).exits(0);
        sandbox.run("check f.cnf out.drat --derivation").exits(0);
        sandbox.run("trim f.cnf out.drat -o out").exits(0);
        sandbox.judge("out");
        sandbox.read("out.drat")
    });
    assert!(always == short && long == never && always.len() < never.len());
    sandbox.run("stitch f.cnf run/proofs -o out --trim never").exits(2).says("--trim is for DRAT output");
}

#[cfg(feature = "mpi")]
#[test]
fn each_rank_may_see_only_some_proofs() {
    let sandbox = Sandbox::with_run("pigeons-rat-cubes");
    sandbox.run("stitch f.cnf run/proofs -o expected").exits(0);
    sandbox
        .shell("mkdir -p b/in c/in && cp run/proofs/56* b/in && gzip run/proofs/n* && cp run/proofs/n* c/in")
        .exits(0);
    sandbox.run_in(&["a", "b", "c"], "stitch ../f.cnf in -o out").exits(0);
    assert!(sandbox.read("a/out") == sandbox.read("expected"));
}

#[cfg(feature = "mpi")]
#[test]
fn the_root_need_not_see_the_first_proof_or_the_manifest() {
    let sandbox = Sandbox::with_run("conquered-v1");
    let icnf = "{ echo p inccnf; grep -hv '^[pc]' f.cnf run/cubes.icnf; } >c.icnf";
    sandbox.shell(&format!("{icnf} && mkdir -p {{a,b}}/in && cp run/[123].lrat a/in && cp run/0.lrat b/in")).exits(0);
    // The root also holds a copy that was cut short.
    sandbox.shell("head -c 20 run/0.lrat >a/in/0.lrat").exits(0);
    sandbox.run_in(&["a", "b"], "stitch ../c.icnf in -o out").exits(0);
    sandbox.judge("a/out");
    sandbox.shell("rm a/out a/in/0.lrat && cp run/conquer.json b/in").exits(0);
    sandbox.run_in(&["a", "b"], "stitch ../f.cnf in -o out").exits(0);
    sandbox.judge("a/out");
    sandbox.run("stitch c.icnf a/in -o out").exits(2).says("cube 0 (").says("its proof is missing");
}

fn random_tree(random: &mut Rng, path: &[i64], cubes: &mut Vec<Clause>) {
    let lit = random_clause(random, 7, 1)[0];
    if path.len() > random.usize(..3) || path.iter().any(|other| other.abs() == lit.abs()) {
        cubes.push(path.to_vec());
    } else {
        [lit, -lit].into_iter().for_each(|lit| random_tree(random, &[path, &[lit]].concat(), cubes));
    }
}

/// The sub-proofs have RAT steps on any variable, share extension variables, and delete input
/// clauses and the cubes' units. Some have those units before the formula.
#[test]
fn random_sub_proofs_give_a_valid_result() {
    let cluster = Cluster::alone();
    for mut random in seeds(500) {
        let (sandbox, formula, strict) = (Sandbox::new(), unsatisfiable_formula(&mut random), random.bool());
        let mut cubes = Vec::new();
        random_tree(&mut random, &[], &mut cubes);
        if cfg!(feature = "solver") && random.usize(..4) == 0 {
            // No variable is in all of these, so they are no tree. The last two are degenerate.
            cubes = [&[1, -2][..], &[2, -3], &[3, -1], &[1, 2, 3], &[-1, -2, -3], &[2, 2], &[4, -4]]
                .map(<[i64]>::to_vec)
                .into();
        }
        random.shuffle(&mut cubes);
        for (index, cube) in cubes.iter_mut().enumerate() {
            random.shuffle(cube);
            let mut whole: Vec<Clause> = formula.iter().cloned().chain(cube.iter().map(|&lit| vec![lit])).collect();
            whole.rotate_right(if random.usize(..3) == 0 { cube.len() } else { 0 });
            let proof = write_drat(&random_proof(&mut random, &whole, &[0], strict), random.bool());
            if random.bool() {
                sandbox.write(&format!("in/{index}.drat"), proof);
                continue;
            }
            sandbox.write("in/notes.txt", "");
            let output = ProofOutput::new(sandbox.path(format!("in/{index}.lrat")));
            let mut options =
                TrimOptions::new(sandbox.write("cube.cnf", dimacs(&whole)), sandbox.write("cube.drat", proof), output);
            (options.strict_deletions, options.output.text) = (strict, random.bool());
            proofloom::trim(&cluster, &options).unwrap();
        }
        let mut options = StitchOptions::new(
            sandbox.write("f.cnf", dimacs(&formula)),
            sandbox.path("in"),
            ProofOutput::new(sandbox.path("out")),
        );
        options.cubes =
            Some(sandbox.write("cubes", cubes.iter().map(|cube| format!("a {}", line(cube))).collect::<String>()));
        options.strict_deletions = strict;
        let kept = proofloom::stitch(&cluster, &options).unwrap().lines_kept;
        assert_eq!(sandbox.judge("out") as u64, kept);
        for trim in [StitchTrim::Always, StitchTrim::Never, StitchTrim::LongerThan(3.5)] {
            sandbox.remove("out");
            (options.output.format, options.trim) = (Some(Format::Drat), trim);
            proofloom::stitch(&cluster, &options).unwrap();
            // A sub-proof that needs its units deleted can pass that need on.
            assert_drat_refutation(&formula, &read_drat(&sandbox.read("out")), strict);
        }
    }
}

#[test]
fn lrat_may_number_the_units_of_its_cube_first() {
    let sandbox = crate::certify::with_checker(Sandbox::new());
    sandbox.write("f.cnf", "p cnf 2 4\n1 2 0\n1 -2 0\n-1 2 0\n-1 -2 0\n");
    sandbox.write("cubes", "a 1 0\na -1 0\n");
    if cfg!(feature = "solver") {
        sandbox.run("conquer f.cnf --cubes cubes --partials in --time-limit 0").exits(0);
    }
    sandbox.write("in/0.lrat", "6 2 0 1 4 0\n7 0 1 6 5 0\n");
    sandbox.write("in/1.lrat", "6 0 1 2 3 0\n");
    for command in ["check", "stitch -o stitched", "trim -o trimmed", "certify --checker ./checker --parts 2"] {
        sandbox.run(&format!("{command} f.cnf in --cubes cubes")).exits(0).prints("s VERIFIED\n");
    }
    sandbox.judge("stitched");
    sandbox.judge("trimmed");
    sandbox.write("bad/0.lrat", "6 2 0 1 4 0\n7 0 1 6 3 0\n");
    sandbox.write("bad/1.lrat", "6 0 5 1 2 0\n");
    sandbox.run("check f.cnf bad --cubes cubes").exits(1).says("line 2").says("units come before the formula");
    if cfg!(feature = "solver") {
        let words = "conquer f.cnf --cubes cubes --partials in --solver false --discard --checker ./checker";
        sandbox.run(words).exits(0).prints("s UNSATISFIABLE\n");
    }
}

#[test]
fn a_witness_in_the_proof_of_a_cube_is_refused_by_name() {
    const REASON: &str = "PR and SR steps are not supported here";
    let sandbox = Sandbox::new();
    // The first lemma is the unit 1 with the witness {1, -2}. As the clause (1 -2) it would not give the conflict.
    sandbox.write("f.cnf", "p cnf 4 8\n1 2 0\n-1 -2 0\n1 3 0\n2 3 0\n-1 3 4 0\n-1 3 -4 0\n-3 4 0\n-3 -4 0\n");
    sandbox.write("cubes", "a 0\n");
    let [dpr, lpr] = ["1 1 -2 0\n0\n", "9 1 1 -2 0 -4 3 0\n10 0 9 2 4 7 8 0\n"];
    for (suffixes, proof) in [(["drat", "dpr", "pr", "dsr", "sr"].as_slice(), dpr), (&["lrat", "lpr", "lsr"], lpr)] {
        for suffix in suffixes {
            if cfg!(feature = "solver") {
                sandbox.run(&format!("conquer f.cnf --cubes cubes --partials {suffix} --time-limit 0")).exits(0);
            }
            sandbox.write(&format!("{suffix}/0.{suffix}"), proof);
            for command in ["check", "stitch -o out"] {
                sandbox.run(&format!("{command} f.cnf {suffix} --cubes cubes")).exits(2).prints("").says(REASON);
            }
            if cfg!(feature = "solver") {
                sandbox.run(&format!("conquer f.cnf --cubes cubes --partials {suffix}")).exits(0).says(REASON);
            }
        }
    }
    if cfg!(feature = "solver") {
        crate::certify::write_script(&sandbox, "solver", "cp dpr/0.dpr \"$2\"; exit 20");
        sandbox.run("conquer f.cnf --cubes cubes --solver ./solver").exits(0).says("proof is refused").says(REASON);
    }
    sandbox.write("both/0.dpr", dpr);
    sandbox.write("both/0.drat", "-3 0\n0\n");
    sandbox.run("check f.cnf both --cubes cubes").exits(0);
}

#[test]
fn drat_has_exact_deletions_by_default() {
    let sandbox = Sandbox::with_run("conquered-v1");
    let [default, exact, none] = ["", "--deletions exact", "--deletions none"].map(|option| {
        sandbox.run(&format!("stitch f.cnf run -o out --to drat {option}")).exits(0);
        read_drat(&sandbox.read("out"))
    });
    assert_drat_refutation(&sandbox.formula(), &default, true);
    assert!(default == exact && none.len() < exact.len() && none.iter().eq(exact.iter().filter(|step| !step.deletes)));
}

const FORMULA: &str = "p cnf 4 4\n3 4 0\n3 -4 0\n-3 4 0\n-3 -4 0\n";

#[test]
fn cubes_that_the_refutation_does_not_need_are_left_out() {
    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", FORMULA);
    ["1_2", "1_n2", "n1_3", "n1_n3"]
        .into_iter()
        .for_each(|cube| _ = sandbox.write(&format!("in/{cube}.proof"), "3 0\n0\n"));
    sandbox.run("stitch f.cnf in -o out").exits(0).says("rest on 1 of 4 cubes");
    assert_eq!(sandbox.judge("out"), 2);
}

#[test]
fn every_fault_is_reported_at_once() {
    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", FORMULA);
    sandbox.write("cubes", "a 1 2 0\na 1 -2 0\na -1 2 5 0\na -1 2 -5 0\n");
    for (name, proof) in [("0.drat", "3 0\n0\n"), ("1.drat", "0\n"), ("3.lrat", "8 3 0 1 2 0\n9 0 8")] {
        sandbox.write(&format!("in/{name}"), proof);
    }
    for &ranks in ALONE_AND_RANKS {
        let ran = sandbox.run_on(ranks, "stitch f.cnf in --cubes cubes -o out").exits(2).says("4 faults");
        let ran = ran
            .says("none covers the assignment (-1 -2)")
            .says("cube 1 (1 -2): in/1.drat, line 1: lemma 1, the empty clause");
        ran.says("cube 2 (-1 2 5): its proof is missing").says("cube 3 (-1 2 -5): in/3.lrat, line 2");
        assert!(!sandbox.path("out").exists());
    }
    sandbox.write("in/0.lrat", "");
    sandbox.run("stitch f.cnf in --cubes cubes -o out").exits(2).says("proofs of the same cube");
}

#[cfg(feature = "solver")]
#[test]
fn a_gap_between_cubes_that_are_no_tree_is_shown() {
    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", FORMULA);
    ["1_n2", "2_n5", "5_n1", "1_2_5"]
        .into_iter()
        .for_each(|cube| _ = sandbox.write(&format!("in/{cube}.proof"), "3 0\n0\n"));
    sandbox
        .run("stitch f.cnf in -o out")
        .exits(1)
        .prints("s NOT VERIFIED\n")
        .says("none covers the assignment (-1 -2 -5)");
}

#[test]
fn a_folder_that_conquer_stored_in_format_1_still_opens() {
    let sandbox = Sandbox::with_run("conquered-v1");
    sandbox.run("stitch f.cnf run -o out").exits(0);
    sandbox.judge("out");
    if cfg!(feature = "solver") {
        sandbox.run("conquer f.cnf --cubes run/cubes.icnf --partials run").exits(0).says("skipping 4 of 4 cubes");
    }
}
