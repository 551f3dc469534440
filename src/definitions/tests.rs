//! Rewritten proofs against the forward check, which takes their definitions as steps or as input clauses.

use std::io::Cursor;

use super::{DefinitionsAs, Rewriter, count_definitions};
use crate::check::{self, CheckContext};
use crate::clause::{Clauses, Cnf, Rule, Var, lits};
use crate::cluster::Cluster;
use crate::emit::LemmaStack;
use crate::formats::{Kind, ProofReader, Step};
use crate::options::{DeletionRule, Format};
use crate::report::Progress;
use crate::storage::{Input, Scratch};
use crate::trim::{TrimContext, needed_lemmas};

/// Four pigeons in three holes. Pigeon `p` sits in hole `h` if `3 p + h - 3` is true.
fn pigeons() -> Cnf {
    let sits = |pigeon: i64, hole: i64| 3 * pigeon + hole - 3;
    let mut clauses: Vec<Vec<i64>> = (1..=4).map(|pigeon| (1..=3).map(|hole| sits(pigeon, hole)).collect()).collect();
    for (hole, one) in (1..=3).flat_map(|hole| (1..=4).map(move |one| (hole, one))) {
        clauses.extend((1..one).map(|other| vec![-sits(one, hole), -sits(other, hole)]));
    }
    Cnf { variables: Var::new(12), clauses: clauses.iter().map(|clause| lits(clause)).collect() }
}

/// Returns the strongest rule that `proof` needs, and the number of definitions that replace it.
fn rewrite_and_check(cnf: &Cnf, proof: &str) -> (Rule, usize) {
    let (cluster, scratch) = (&Cluster::alone(), &Scratch::new(None, None));
    let trimmed = || {
        let input = Input::plain("proof", Cursor::new(proof.as_bytes().to_vec()));
        let mut reader = ProofReader::of_input(input, Some(Format::Dsr), None).unwrap();
        reader.settle_reading();
        let mut lemmas = LemmaStack::new(scratch).unwrap();
        let needed =
            needed_lemmas(&TrimContext::new(cluster, &cnf.clauses), &mut reader, false, |batch| lemmas.push(batch));
        (lemmas, needed.unwrap())
    };
    let as_inputs = DefinitionsAs::Inputs { max_count: count_definitions(cnf.variables, &mut trimmed().0).unwrap() };
    let outcomes = [(DefinitionsAs::RatSteps, 1), (as_inputs, 1), (as_inputs, 3)].map(|(style, threads)| {
        let (mut lemmas, needed) = trimmed();
        let rewriter = Rewriter { cluster, cnf, used_inputs: &needed.used_inputs, style, threads, scratch };
        let rewritten = rewriter.rewrite(&mut lemmas).unwrap();
        let defined = rewritten.definitions.iter().zip(cnf.variables.get() + 1..);
        let of_gates: Clauses =
            defined.flat_map(|(definition, variable)| definition.clauses(Var::new(variable))).collect();
        let formula: Clauses = cnf.clauses.iter().chain(of_gates.iter()).collect();
        let deletion_rule = DeletionRule::default();
        let context = CheckContext { cluster, derivation: false, deletion_rule, threads, progress: Progress::hidden() };
        assert!(check::forwards(&context, &formula, &mut rewritten.reader().unwrap()).unwrap());

        let (mut reader, mut step) = (rewritten.reader().unwrap(), Step::default());
        while reader.read(&mut step).unwrap() {
            let is_rup = Rule::claimed(&step.lits, &[], step.hints.iter().copied()) == Rule::Rup;
            assert!(step.kind == Kind::Add && (is_rup || matches!(style, DefinitionsAs::RatSteps)));
        }
        (needed.rule, rewritten.definitions.len(), std::fs::read(rewritten.path()).unwrap())
    });
    assert!(outcomes[1] == outcomes[2], "the threads do not change the bytes");
    (outcomes[1].0, outcomes[1].1)
}

#[test]
fn swaps_of_holes_become_definitions() {
    // Pigeon 1 may as well sit in hole 1, and then pigeon 2 in hole 2.
    let proof = "1 -2 1 -2 1 4 5 5 4 7 8 8 7 10 11 11 10 0\n1 -3 1 -3 1 4 6 6 4 7 9 9 7 10 12 12 10 0\n1 0\n\
                 5 -6 5 -6 5 2 3 3 2 8 9 9 8 11 12 12 11 0\n5 0\n0\n";
    let (rule, definitions) = rewrite_and_check(&pigeons(), proof);
    assert!(rule == Rule::Sr && (10..=27).contains(&definitions), "{definitions}");
}

#[test]
fn a_lemma_that_its_witness_does_not_satisfy_has_its_own_case() {
    // Variable 1 may take the value of "2 or 3", which its own image says only by propagation.
    let clauses: [&[i64]; 7] =
        [&[2, 3], &[2, -3], &[-1, -2, 4, 5], &[-2, 1, 4, 5], &[-1, 4, -5], &[-1, -4, 5], &[-1, -4, -5]];
    let mut cnf = Cnf { variables: Var::new(5), clauses: clauses.into_iter().map(lits).collect() };
    for more in [[-2, 4, -5], [-2, -4, 5], [-2, -4, -5]] {
        cnf.clauses.push(&lits(&more));
    }
    assert_eq!(rewrite_and_check(&cnf, "-2 4 5 0\n1 1 1 1 2 0\n-1 -2 4 0\n-1 4 0\n4 0\n0\n").0, Rule::Sr);
}

#[test]
fn a_new_variable_with_rat_steps_becomes_definitions() {
    let clauses = [[1, 2], [1, -2], [-1, 2], [-1, -2]];
    let cnf = Cnf { variables: Var::new(2), clauses: clauses.iter().map(|clause| lits(clause)).collect() };
    assert_eq!(rewrite_and_check(&cnf, "1 0\n0\n"), (Rule::Rup, 0));
    let mut cnf = pigeons();
    cnf.clauses.push(&lits(&[2, 3]));
    // Variable 70 stands for pigeon 1 in hole 2, and the proof refutes that only by the new name.
    let proof = "70 -2 0\n-70 2 0\n-70 -4 9 0\n-70 -4 0\n-70 0\n-4 0\n0\n";
    assert_eq!(rewrite_and_check(&cnf, proof).0, Rule::Rat);
}

#[test]
fn a_run_of_rat_steps_on_a_new_variable_costs_one_definition() {
    // Variable 20 factors the product of three clauses and two. Of the first three, one has two literals.
    let (left, right): ([&[i64]; 3], [i64; 2]) = ([&[1], &[2], &[3, 4]], [5, 6]);
    let mut clauses: Vec<Vec<i64>> =
        left.iter().flat_map(|one| right.map(|other| [one, &[other][..]].concat())).collect();
    for [one, other] in [[7, 8], [7, -8], [-7, 8], [-7, -8]] {
        clauses.extend([vec![-5, -6, one, other], vec![-1, -2, -3, one], vec![-1, -2, -4, one]]);
    }
    let cnf = Cnf { variables: Var::new(8), clauses: clauses.iter().map(|clause| lits(clause)).collect() };
    for new in [20, -20] {
        let opening = format!("{new} 1 0\n{new} 2 0\n{new} 3 4 0\n{} 5 0\n{} 6 0\n", -new, -new);
        let product = "d 1 5 0\nd 1 6 0\nd 2 5 0\nd 2 6 0\nd 3 4 5 0\nd 3 4 6 0\n";
        let proof = format!("{opening}{product}{0} 7 0\n{0} 0\n-3 0\n0\n", -new);
        // One gate is for "3 or 4", two join the three clauses, and one stands for the variable.
        assert_eq!(rewrite_and_check(&cnf, &proof), (Rule::Rat, 4));
    }
}

#[test]
fn too_many_variables_are_refused_before_the_rewriting() {
    let error = super::gates::require_room(Var::MAX, 1).unwrap_err();
    assert!(error.to_string().contains("past the limit of 2147483647 variables"));
    super::gates::require_room(Var::new(Var::MAX.get() - 1), 1).unwrap();
}
