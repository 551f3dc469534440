//! `--dedup`, beside plainly written versions of its two rules.

use std::collections::{BTreeMap, BTreeSet};

use crate::support::formulas::{Clause, dimacs, pigeons};
use crate::support::steps::Lrat;
use crate::support::{ALONE_AND_RANKS, Sandbox, data};

fn sorted(lits: &[i64]) -> Clause {
    lits.iter().copied().collect::<BTreeSet<_>>().into_iter().collect()
}

fn lemmas(steps: &[Lrat]) -> Vec<Clause> {
    steps.iter().filter_map(|step| if let Lrat::Add { lits, .. } = step { Some(sorted(lits)) } else { None }).collect()
}

/// The lemmas that have no live twin when they are derived.
fn without_live_twins(steps: &[Lrat]) -> Vec<Clause> {
    let (mut live, mut counts, mut kept) = (BTreeMap::new(), BTreeMap::<Clause, u32>::new(), Vec::new());
    for step in steps {
        match step {
            Lrat::Add { id, lits, .. } => {
                let count = counts.entry(sorted(lits)).or_default();
                kept.extend((*count == 0).then(|| sorted(lits)));
                *count += 1;
                live.insert(*id, sorted(lits));
            }
            Lrat::Delete(ids) => {
                ids.iter().filter_map(|id| live.remove(id)).for_each(|lits| *counts.get_mut(&lits).unwrap() -= 1);
            }
        }
    }
    kept
}

/// Real runs, and one of many solvers that start out alike.
fn runs() -> impl Iterator<Item = Sandbox> {
    let own = Sandbox::new();
    own.write("f.cnf", dimacs(&pigeons(7)));
    own.run("solve f.cnf --partials run --solvers 12 --share-every 0").exits(0);
    ["modulo-3x3", "untabled-3x2"].into_iter().map(Sandbox::with_run).chain([own])
}

#[test]
fn assemble_drops_each_lemma_that_has_a_live_twin() {
    let mut dropped = 0;
    for sandbox in runs() {
        for options in ["", "--deletions exact --text", "--keep-ids"] {
            sandbox.run(&format!("assemble f.cnf run -o all {options}")).exits(0);
            sandbox.run(&format!("assemble f.cnf run -o out --dedup --check --stats stats {options}")).exits(0);
            assert!(lemmas(&sandbox.lrat("out")) == without_live_twins(&sandbox.lrat("all")));
            let fewer = sandbox.shape("all").additions - sandbox.shape("out").additions;
            assert_eq!(sandbox.json("stats")["duplicates"], fewer);
            dropped += fewer;
            // A small budget cuts the lemmas into other batches.
            let words = format!("assemble f.cnf run -o again --dedup --memory 64KiB --threads 3 {options}");
            sandbox.run_on(ALONE_AND_RANKS[ALONE_AND_RANKS.len() - 1], &words).exits(0);
            assert!(sandbox.read("again") == sandbox.read("out"));
        }
        sandbox.run("assemble f.cnf run -o out --dedup --to drat --check").exits(0).prints("s VERIFIED\n");
    }
    assert!(dropped > 100, "{dropped}");
}

#[test]
fn trim_leaves_no_two_clauses_equal() {
    for sandbox in runs() {
        sandbox.run("assemble f.cnf run -o all").exits(0);
        sandbox.run("trim f.cnf all -o out --dedup").exits(0);
        let (count, mut clauses) = (sandbox.judge("out"), BTreeSet::new());
        clauses.extend(sandbox.formula().iter().map(|lits| sorted(lits)));
        assert!(lemmas(&sandbox.lrat("out")).into_iter().all(|lits| clauses.insert(lits)));
        assert!(count <= without_live_twins(&sandbox.lrat("all")).len());
    }
}

#[test]
fn trim_merges_into_input_clauses_but_not_into_one_that_repeats_a_literal() {
    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", "p cnf 2 5\n1 2 2 0\n1 -2 0\n-1 2 0\n-1 -2 0\n-2 1 0\n");
    sandbox.write("p.lrat", "6 2 -1 0 3 0\n7 1 0 1 2 0\n8 2 0 7 6 0\n9 1 0 8 5 0\n10 0 9 8 4 0\n");
    sandbox.run("trim f.cnf p.lrat -o out --dedup --core core").exits(0);
    assert_eq!(lemmas(&sandbox.lrat("out")), [vec![1, 2], vec![1], vec![2], vec![]]);
    assert!(sandbox.judge("out") == 4 && sandbox.text("core").starts_with("p cnf 2 4\n"));
}

#[test]
fn a_proof_with_rat_steps_is_left_as_it_is() {
    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", std::fs::read(data("pigeons-rat.cnf")).unwrap());
    sandbox.write("p.drat", std::fs::read(data("pigeons-rat.drat")).unwrap());
    sandbox.write("run/proof.0.lrat", "");
    for command in ["trim f.cnf p.drat -o run/proof.0.lrat", "assemble f.cnf run -o out"] {
        let output = command.rsplit(' ').next().unwrap();
        sandbox.run(command).exits(0);
        let plain = sandbox.read(output);
        sandbox.run(&format!("{command} --dedup")).exits(0).says("RAT steps, so its duplicates are left");
        assert!(sandbox.read(output) == plain && sandbox.shape(output).rat_steps > 0);
    }
}
