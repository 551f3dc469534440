//! Whatever a solver leaves: how runs are found, what is wrong with them, and `inspect`.

use crate::support::simulation::{Layout, Simulation};
use crate::support::{ALONE_AND_RANKS, Sandbox, seeds};

const ASSEMBLE: &str = "assemble f.cnf run -o out";

/// Names and contents.
type Files<'a> = &'a [(&'a str, &'a str)];

/// A run on the four clauses over two variables.
fn tiny_run(files: Files) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", "p cnf 2 4\n1 2 0\n1 -2 0\n-1 2 0\n-1 -2 0\n");
    for (name, content) in files {
        sandbox.write(&format!("run/{name}"), content);
    }
    sandbox
}

#[test]
fn files_folders_and_job_folders_name_the_same_run() {
    let sandbox = Sandbox::with_run("random-2x2");
    sandbox.run("assemble f.cnf run -o expected").exits(0);
    sandbox.shell("mkdir -p 'dir/proof#1' 'dir/proof#2' && cp run/* 'dir/proof#1'").exits(0);
    sandbox.write("run/proof.0.filtered.lrat", sandbox.read("run/proof.0.lrat"));
    for partials in ["dir", "run/*", "run/proof.*.lrat", "run run/proof.1.lrat ./run/"] {
        sandbox.shell(&format!("\"$0\" assemble f.cnf {partials} -o out && cmp out expected")).exits(0);
    }
    sandbox.write("dir/proof#2/proof.0.lrat", "");
    sandbox.run("assemble f.cnf dir -o out").exits(2).says("2 jobs, name one: dir/proof#1, dir/proof#2");
    sandbox.run("assemble f.cnf run nowhere -o out").exits(2).says("cannot read nowhere");
}

#[test]
fn text_and_compressed_partial_proofs_read_as_binary_ones_do() {
    let sandbox = Sandbox::with_run("modulo-3x3");
    sandbox.run("assemble f.cnf run -o expected").exits(0);
    for (solver, options) in [(0, ".gz --text"), (1, ".zst"), (2, ".bz2"), (3, ".xz --text")] {
        sandbox.run(&format!("convert run/proof.{solver}.lrat -o run/proof.{solver}.lrat{options}")).exits(0);
        sandbox.remove(&format!("run/proof.{solver}.lrat"));
    }
    sandbox.shell("sed -i 's/$/\\r/' run/clauseepochs.* && gzip run/clauseepochs.0").exits(0);
    for &ranks in ALONE_AND_RANKS {
        sandbox.run_on(ranks, ASSEMBLE).exits(0);
        assert!(sandbox.read("out") == sandbox.read("expected"));
    }
}

#[test]
fn a_cycle_or_a_lost_clause_matters_only_if_it_is_needed() {
    let unneeded_cycle = [("proof.0.lrat", "6 1 0 5 0\n8 1 0 1 2 0\n"), ("proof.1.lrat", "5 1 0 6 0\n7 0 8 3 4 0\n")];
    let unneeded_loss = [("proof.0.lrat", "6 1 0 99 0\n8 1 0 1 2 0\n"), ("proof.1.lrat", "5 1 0 1 2 0\n7 0 8 3 4 0\n")];
    let other_goal = [("proof.0.lrat", "6 0 99 0\n"), ("proof.1.lrat", "5 1 0 1 2 0\n7 0 5 3 4 0\n")];
    for files in [unneeded_cycle, unneeded_loss, other_goal] {
        for &ranks in ALONE_AND_RANKS {
            let sandbox = tiny_run(&files);
            sandbox.run_on(ranks, ASSEMBLE).exits(0);
            assert_eq!(sandbox.judge("out"), 2);
        }
    }
}

#[test]
fn a_hint_that_breaks_a_cycle_hides_no_smaller_one() {
    let waits_for_21 = ("proof.0.lrat", "6 1 0 21 0\n8 1 0 7 0\n10 0 8 3 4 0\n");
    for &ranks in ALONE_AND_RANKS {
        let sandbox = tiny_run(&[waits_for_21, ("proof.1.lrat", "5 1 0 6 0\n7 1 0 1 2 0\n21 1 0 7 0\n")]);
        sandbox.run_on(ranks, ASSEMBLE).exits(0);
        assert_eq!(sandbox.judge("out"), 3);
    }
}

#[test]
fn steps_that_are_longer_than_a_read_are_passed_over() {
    let mut even = String::from("6 1 0 1 2 0\n");
    let mut odd = String::new();
    let long = "1 2 ".repeat(200_000);
    for id in (7..40).step_by(4) {
        odd += &format!("{id} 1 0 {} 0\n{} 1 0 {long}0\n", if id == 7 { 6 } else { id - 3 }, id + 2);
        even += &format!("{} 1 0 {id} 0\n{} 1 0 {long}0\n", id + 1, id + 3);
    }
    let sandbox = tiny_run(&[("proof.0.lrat", &(even + "44 0 40 3 4 0\n")), ("proof.1.lrat", &odd)]);
    for threads in [1, 4] {
        sandbox.run(&format!("{ASSEMBLE} --threads {threads}")).exits(0);
        assert_eq!(sandbox.judge("out"), 20);
    }
}

#[test]
fn a_run_without_a_proof_gets_its_cause_named() {
    let runs: [(Files, i32, &str); 9] = [
        (&[("proof.0.lrat", "6 1 0 5 0\n8 0 6 3 4 0\n"), ("proof.1.lrat", "5 1 0 6 0\n")], 1, "they form a cycle"),
        (&[("proof.0.lrat", "6 1 0 6 0\n8 0 6 3 4 0\n")], 1, "clause 6 needs clause 6, which does not come before it"),
        (
            &[("proof.0.lrat", "6 2 0 1 3 0\n8 0 7 3 4 0\n"), ("proof.1.lrat", "5 1 0 1 2 0\n9 1 0 5 0\n")],
            1,
            "clause 7, but run/proof.1.lrat does not derive it",
        ),
        (&[("proof.0.lrat", "6 2 0 1 3 0\n8 0 7 3 4 0\n")], 1, "run/proof.1.lrat, the file of solver 1, is missing"),
        (&[("proof.0.lrat", "5 1 0 1 2 0\n")], 1, "no partial proof derives the empty clause"),
        (
            &[("proof.0.lrat", "6 1 0 1 2 0\n8 0 6 3 4 0\n"), ("proof.1.lrat", "10 1 0 1 2 0\n")],
            2,
            "proof.0.lrat and run/proof.1.lrat have the same owner",
        ),
        (&[("proof.0.lrat", "8 1 0 1 2 0\n6 0 8 3 4 0\n")], 2, "a solver's IDs ascend"),
        (&[("0/0/out.padrup", "")], 2, "PaDRUP"),
        (&[("notes.txt", "")], 2, "no partial proof"),
    ];
    for (files, code, words) in runs {
        tiny_run(files).run(ASSEMBLE).exits(code).says(words);
    }
}

#[test]
fn steps_after_the_empty_clause_are_left_out() {
    let after: String = (7..200).map(|id| format!("{id} 1 0 1 2 0\n")).collect();
    let sandbox = tiny_run(&[("proof.0.lrat", &format!("5 1 0 1 2 0\n6 0 5 3 4 0\n{after}"))]);
    sandbox.run(ASSEMBLE).exits(0);
    assert_eq!(sandbox.judge("out"), 2);
}

#[test]
fn tables_for_only_some_processes_give_a_checked_proof_or_name_the_missing_one() {
    // Only clauses of the first epoch were shared here, and those need no table.
    for (table, &ranks) in ["run/clauseepochs.0", "run/clauseepochs.1"].into_iter().zip(ALONE_AND_RANKS.iter().cycle())
    {
        let sandbox = Sandbox::with_run("random-2x2");
        sandbox.remove(table);
        sandbox.run_on(ranks, ASSEMBLE).exits(0).says("so the proof will be checked");
        assert_eq!(sandbox.judge("out"), 1730);
    }
    let sandbox = Sandbox::new();
    Simulation::new(Layout::Tabled, 2, 2, 6, 200).write(
        &sandbox.path("run"),
        &mut fastrand::Rng::with_seed(1),
        |_, _| {},
    );
    let table = sandbox.text("run/clauseepochs.1");
    sandbox.write("run/clauseepochs.1", table.split_inclusive('\n').take(3).collect::<String>());
    sandbox.run("assemble run/formula.cnf run -o out").exits(1).says("run/clauseepochs.1");
    sandbox.remove("run/clauseepochs.1");
    sandbox.run("assemble run/formula.cnf run -o out").exits(1).says("clauseepochs.1 is missing");
    assert!(!sandbox.path("out").exists());
}

#[test]
fn a_process_may_run_fewer_threads_than_planned() {
    let sandbox = Sandbox::new();
    // Without imports the winner needs no other solver, so the last thread of each process can go.
    let simulation = Simulation { imports: 0, refuters: vec![4], ..Simulation::new(Layout::Tabled, 2, 3, 4, 100) };
    simulation.write(&sandbox.path("run"), &mut fastrand::Rng::with_seed(1), |_, _| {});
    sandbox.run("assemble run/formula.cnf run --keep-ids -o expected").exits(0);
    sandbox.shell("rm run/proof.[25].lrat && sed -i -E '2,$s/( [0-9]+){2}$//' run/clauseepochs.*").exits(0);
    sandbox.run("assemble run/formula.cnf run --keep-ids -o out").exits(0);
    assert!(sandbox.read("out") == sandbox.read("expected"));
}

#[test]
fn inspect_says_what_is_there_and_what_is_not() {
    let sandbox = Sandbox::with_run("random-2x2");
    let whole = "files: 4 of partial LRAT, 0 without additions, 316.99 KiB\nsolvers: 4\n\
        epochs: 2, from 2 tables, for a formula of 668 clauses\nempty clauses: 2, by solver 0, 1\nwinner: solver 1\nthe run looks complete\n";
    for &ranks in ALONE_AND_RANKS {
        sandbox.run_on(ranks, "inspect run").exits(0).prints(whole);
    }
    sandbox.remove("run/proof.2.lrat");
    sandbox.write("run/proof.3.lrat", &sandbox.read("run/proof.3.lrat")[..1001]);
    let said = String::from_utf8(sandbox.run("inspect run").exits(0).stdout).unwrap();
    for words in ["missing: run/proof.2.lrat\n", "cut: run/proof.3.lrat, byte", "looks incomplete"] {
        assert!(said.contains(words), "{said}");
    }
}

#[test]
fn tables_of_an_earlier_run_are_named_and_passed_over() {
    for (round, mut random) in seeds(60).enumerate() {
        let sandbox = Sandbox::new();
        let run = |layout, processes, threads, random: &mut fastrand::Rng| Simulation {
            variables: [40, 40, 60][random.usize(..3)],
            width: 6,
            ..Simulation::new(layout, processes, threads, random.usize(2..9), 100)
        };
        let (processes, threads) = random.choice([(2, 2), (2, 2), (4, 1), (3, 2), (4, 2), (1, 2)]).unwrap();
        run(Layout::Tabled, processes, threads, &mut random).write(&sandbox.path("run"), &mut random, |_, _| {});
        sandbox.shell("rm run/proof.*").exits(0);
        // A run with tables overwrites those of its own processes.
        let layout = if processes > 2 && round % 2 == 0 { Layout::Tabled } else { Layout::Untabled };
        run(layout, 2, 2, &mut random).write(&sandbox.path("run"), &mut random, |_, _| {});
        sandbox.write("f.cnf", sandbox.read("run/formula.cnf"));
        let ranks = ALONE_AND_RANKS[usize::from(round % 20 == 0) % ALONE_AND_RANKS.len()];
        sandbox.run_on(ranks, ASSEMBLE).exits(0).says("warning: ignoring run/clauseepochs.").says("left over");
        sandbox.judge("out");
        let said = String::from_utf8(sandbox.run("inspect run").exits(0).stdout).unwrap();
        assert!(said.contains("do not fit") && !said.contains("looks complete"), "{said}");
    }
}

#[test]
fn proofs_of_an_earlier_run_with_more_solvers_are_called_left_over() {
    let sandbox = Sandbox::with_run("modulo-3x3");
    crate::support::copy_folder(&crate::support::data("untabled-3x2"), &sandbox.path("run"));
    sandbox.run("assemble run/formula.cnf run -o out").exits(2).says("run/proof.").says("left over");
}

#[test]
fn a_whole_palrup_file_stands_for_the_other_forms_beside_it() {
    let sandbox = tiny_run(&[
        ("0/0/out.palrup", "6 1 0 1 2 0\n"),
        ("0/0/out.padrup", "6 1 0\n"),
        ("0/1/out.palrup", "7 0 6 3 4 0\n"),
        ("0/1/out.palrup~", "7 0 6"),
        ("0/1/out.padrup~", "7 0\n"),
    ]);
    sandbox.shell("gzip run/0/0/out.palrup").exits(0);
    for partials in ["run", "run/*/*", "run/*/*/*", "run/*/*/out.palrup*"] {
        sandbox.shell(&format!("\"$0\" assemble f.cnf {partials} -o out")).exits(0);
        assert_eq!(sandbox.judge("out"), 2);
    }
    sandbox.run("check f.cnf run").exits(0);
    sandbox.run("inspect run/0/0/out.padrup").exits(2).says("run/0/0/out.padrup: PaDRUP");
    sandbox.remove("run/0/0/out.palrup.gz");
    sandbox.run("check f.cnf run").exits(2).says("run/0/0/out.padrup: PaDRUP");
}

/// Lemmas with these IDs, of which each derives the unit 1 from the one before.
fn chain(ids: impl Iterator<Item = u64>) -> String {
    let mut hints = String::from("1 2");
    let mut text = String::new();
    for id in ids {
        text += &format!("{id} 1 0 {hints} 0\n");
        hints = id.to_string();
    }
    text
}

#[test]
fn the_number_of_solvers_rests_on_all_ids_where_their_ends_cannot_tell() {
    // All IDs of solver 0 are 4 apart, but for one in the middle.
    let even = chain((8..=800).step_by(4).chain([802]).chain((804..=1600).step_by(4))) + "1604 0 1600 3 4 0\n";
    let odd = chain((5..40).step_by(4));
    for files in [&[("proof.0.lrat", &even[..])][..], &[("proof.0.lrat", &even), ("proof.1.lrat", &odd)]] {
        for &ranks in ALONE_AND_RANKS {
            let sandbox = tiny_run(files);
            sandbox.run_on(ranks, ASSEMBLE).exits(0);
            assert_eq!(sandbox.judge("out"), 401);
            sandbox.run_on(ranks, "check f.cnf run").exits(0);
        }
    }
    let stray = chain((6..=400).step_by(2).chain([401]).chain((402..=800).step_by(2))) + "802 0 800 3 4 0\n";
    let sandbox = tiny_run(&[("proof.0.lrat", &stray), ("proof.1.lrat", &odd)]);
    sandbox.run(ASSEMBLE).exits(2).says("clause 401: the IDs at the ends of the files suggest 2 solvers");
}

#[test]
fn a_run_that_has_lost_its_tables_is_told_from_one_that_had_none() {
    for mut random in seeds(12) {
        let (processes, threads) = random.choice([(2, 1), (2, 2), (3, 3)]).unwrap();
        for layout in [Layout::Tabled, Layout::Untabled] {
            let sandbox = Sandbox::new();
            let simulation =
                Simulation { variables: 40, width: 6, ..Simulation::new(layout, processes, threads, 20, 100) };
            simulation.write(&sandbox.path("run"), &mut random, |_, _| {});
            sandbox.shell("mv run/formula.cnf f.cnf && rm -f run/clauseepochs.* run/*.txt").exits(0);
            let said = String::from_utf8(sandbox.run("inspect run").exits(0).stdout).unwrap();
            assert_eq!(said.contains("looks complete"), layout == Layout::Untabled, "{said}");
            assert_eq!(said.contains("clauseepochs"), layout == Layout::Tabled, "{said}");
            for command in [ASSEMBLE, "check f.cnf run", "certify f.cnf run -o certificate --checker none"] {
                let ran = sandbox.run(command);
                assert_eq!(ran.stderr.contains("clauseepochs"), layout == Layout::Tabled, "{}", ran.stderr);
                assert!(layout == Layout::Tabled || ran.code == Some(0), "{}", ran.stderr);
            }
        }
    }
}

#[test]
fn numbered_proofs_are_not_taken_for_those_of_literals() {
    for names in [["0.drat", "1.drat"], ["1.drat", "2.drat"], ["002.lrat", "004.lrat"]] {
        let sandbox = tiny_run(&names.map(|name| (name, "0\n")));
        for command in ["check f.cnf run", "stitch f.cnf run -o out", "certify f.cnf run -o out --checker none"] {
            sandbox.run(command).exits(2).says("need --cubes").prints("");
        }
    }
    tiny_run(&[("1.drat", "0\n")]).run("check f.cnf run").exits(1).says("give --cubes");
}

#[test]
fn a_witness_in_a_run_is_refused_by_name() {
    let commands = ["check f.cnf run", "assemble f.cnf run -o out --check", "trim f.cnf run -o out"];
    // The last step has no group, so only a check shows that it is not RUP.
    for hints in ["-4 3 ", "-5 ", "", "1 "] {
        for solvers in [1, 2] {
            let sandbox = Sandbox::new();
            sandbox.write("f.cnf", "p cnf 3 4\n1 2 0\n-1 -2 0\n1 3 0\n2 3 0\n");
            let (lemma, last) = (format!("5 1 1 -3 0 {hints}0\n"), "6 0 5 2 0\n");
            sandbox.write("run/proof.0.lrat", if solvers == 1 { lemma.clone() + last } else { lemma });
            if solvers == 2 {
                sandbox.write("run/proof.1.lrat", last);
            }
            for words in commands {
                sandbox.run(words).exits(2).prints("").says(" a witness");
            }
            if hints != "1 " {
                sandbox.run("certify f.cnf run --checker none -o cert").exits(2).says(" a witness");
            }
        }
    }
}
