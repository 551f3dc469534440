//! Lifts small proofs with disjoint IDs, and checks the batches by plain unit propagation.

use std::collections::BTreeMap;
use std::fs;
use std::sync::Mutex;

use super::stitching::Stitching;
use crate::clause::{ClauseId, Clauses, Cnf, Lit, lits};
use crate::cluster::Cluster;
use crate::cubes::Known;
use crate::emit::{Batch, Key};
use crate::error::Result;
use crate::options::{DeletionRule, Resources, StitchTrim};
use crate::parallel::{lock, unwrap_lock};

fn clauses(lists: &[&[i64]]) -> Clauses {
    lists.iter().map(|list| lits(list)).collect()
}

/// Lifts the DRAT `proofs` of the first cubes, and returns the batches in the order of the whole proof.
fn lift(formula: &Clauses, cubes: &[&[i64]], proofs: &[&str]) -> Result<(Vec<bool>, Vec<Batch>)> {
    let cluster = Cluster::alone();
    let resources = Resources::default();
    let folder = cluster.scratch(&resources, None).folder()?;
    for (index, proof) in proofs.iter().enumerate() {
        fs::write(folder.path().join(format!("{index}.drat")), proof).unwrap();
    }
    let stitching = Stitching {
        cluster: &cluster,
        cnf: &Cnf { variables: formula.max_variable(), clauses: formula.clone() },
        proofs: folder.path(),
        deletion_rule: DeletionRule::default(),
        trim: StitchTrim::Always,
        output: None,
        resources: &resources,
    };
    let batches = Mutex::new(Vec::new());
    let push = |batch| {
        lock(&batches).push(batch);
        Ok(())
    };
    let lifted = cluster.collective(|| stitching.lift_on_each_rank(Known::Listed(clauses(cubes)), &push))?;
    let lifted = lifted.expect("it does not stop at RAT steps");
    let mut batches = unwrap_lock(batches);
    batches.reverse();
    batches.sort_by_key(Batch::key);
    Ok((lifted, batches))
}

/// Checks the lemmas of the needed cubes, and returns the ID of the empty clause.
fn check(formula: &Clauses, needed: &[bool], batches: &[Batch]) -> ClauseId {
    let mut known: BTreeMap<ClauseId, Vec<Lit>> = ClauseId::all().zip(formula.iter().map(<[_]>::to_vec)).collect();
    for cube in (0..needed.len()).filter(|&cube| needed[cube]) {
        let range_start = (cube as u64 + 1) << 32;
        for batch in batches.iter().filter(|batch| batch.key() == Key::of_lemmas(0, cube)) {
            for lemma in batch.lemmas() {
                assert!(lemma.id.get() > range_start && known.keys().all(|&earlier| earlier < lemma.id));
                // Each of these literals takes one byte.
                let lits: Vec<Lit> =
                    batch.lits()[lemma.lits.clone()].iter().map(|&code| Lit::from_code(code.into())).collect();
                let mut false_lits = lits.clone();
                let mut has_conflict = false;
                for hint in batch.hints_of(&lemma) {
                    let open: Vec<&Lit> = known[&hint.id()].iter().filter(|lit| !false_lits.contains(lit)).collect();
                    match open[..] {
                        [] => has_conflict = true,
                        [&unit] => false_lits.push(!unit),
                        _ => panic!("a hint of {} is no unit", lemma.id),
                    }
                }
                assert!(has_conflict, "{}", lemma.id);
                known.insert(lemma.id, lits);
            }
        }
        assert_eq!(known.keys().last().unwrap().get(), range_start + (1 << 32) - 1);
    }
    let (id, last) = known.pop_last().unwrap();
    assert!(last.is_empty());
    id
}

/// All clauses over three variables.
fn full_formula() -> Clauses {
    let sign = |signs: i64, bit: i64| 1 - 2 * (signs >> bit & 1);
    (0..8).map(|signs| lits(&[sign(signs, 0), 2 * sign(signs, 1), 3 * sign(signs, 2)])).collect()
}

#[test]
fn the_cover_follows_the_cubes_as_one_more() {
    let formula = full_formula();
    let (lifted, batches) = lift(&formula, &[&[1], &[2, -2], &[-1]], &["2 0\n0\n"; 3]).unwrap();
    assert_eq!(lifted, [true, false, true, true]);
    assert_eq!(check(&formula, &lifted, &batches).get(), (5 << 32) - 1);
}

#[test]
fn a_cube_whose_clause_is_empty_needs_no_cover() {
    let formula = clauses(&[&[2, 3], &[2, -3], &[-2, 3], &[-2, -3]]);
    let (lifted, batches) = lift(&formula, &[&[1], &[-1]], &["2 0\n0\n"; 2]).unwrap();
    assert_eq!(lifted, [true, false, false]);
    assert_eq!(check(&formula, &lifted, &batches).get(), (2 << 32) - 1);
}

#[test]
fn gaps_and_bad_or_missing_proofs_are_errors() {
    let error = lift(&full_formula(), &[&[1], &[-1, 2]], &["0\n"]).err().unwrap().to_string();
    assert!(error.contains("gaps: 1, bad proofs: 1, missing proofs: 1"), "{error}");
}
