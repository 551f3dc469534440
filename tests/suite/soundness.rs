//! Random and mutated proofs of small formulas: the fast checkers agree with plain ones, and accept
//! no refutation of a formula for which brute force finds a model.

mod witnesses;

use std::collections::HashSet;

use fastrand::Rng;
use proofloom::{CheckOptions, Cluster, Error, ErrorKind, Format, ProofOutput, TrimOptions};

use crate::support::formulas::{Clause, dimacs, random_clause};
use crate::support::judge::judge;
use crate::support::plain::*;
use crate::support::steps::{Drat, Lrat, read_drat, write_drat, write_lrat};
use crate::support::{Sandbox, seeds};

#[derive(Clone, Copy)]
struct Mode {
    format: Format,
    derivation: bool,
    strict: bool,
}

/// Checks `p` against `f.cnf`.
fn check(sandbox: &Sandbox, mode: Mode) -> Result<bool, Error> {
    let mut options = CheckOptions::new(sandbox.path("f.cnf"), sandbox.path("p"));
    (options.format, options.derivation, options.strict_deletions) = (Some(mode.format), mode.derivation, mode.strict);
    let result = proofloom::check(&Cluster::alone(), &options).map(|summary| summary.refuted);
    assert!(result.as_ref().err().is_none_or(|error| error.kind() != ErrorKind::System), "{result:?}");
    result
}

/// Trims `p` into `out`.
fn trim(sandbox: &Sandbox, from: Format, to: Format, strict: bool) -> bool {
    let mut options = TrimOptions::new(sandbox.path("f.cnf"), sandbox.path("p"), ProofOutput::new(sandbox.path("out")));
    (options.format, options.output.format, options.strict_deletions) = (Some(from), Some(to), strict);
    let _ = std::fs::remove_file(sandbox.path("out"));
    let result = proofloom::trim(&Cluster::alone(), &options);
    assert!(result.as_ref().err().is_none_or(|error| error.kind() != ErrorKind::System), "{result:?}");
    result.is_ok()
}

/// The index of the text step that an error names.
fn bad_step(result: Result<bool, Error>) -> Option<usize> {
    let message = result.err()?.to_string();
    Some(message.rsplit_once(", line ")?.1.split(':').next()?.parse::<usize>().unwrap() - 1)
}

/// Valid steps, often with a few others among them and a claim of the empty clause.
fn doubtful_proof(random: &mut Rng, formula: &[Clause], solvers: &[usize], strict: bool) -> Vec<Drat> {
    let mut steps = random_proof(random, formula, solvers, strict);
    for _ in 0..random.usize(..6).saturating_sub(2) {
        let step = random_step(random, &Portfolio::new(formula, solvers.iter().copied(), strict), solvers);
        steps.insert(random.usize(..=steps.len()), step);
    }
    if random.bool() {
        let unit = random_clause(random, 6, 1)[0];
        steps.extend([vec![unit], vec![-unit], vec![]].map(|lits| Drat { deletes: false, solver: solvers[0], lits }));
    }
    steps
}

fn has_empty_clause(steps: &[Drat]) -> bool {
    steps.iter().any(|step| !step.deletes && step.lits.is_empty())
}

#[test]
fn drat() {
    let (sandbox, mut rat_refutations) = (Sandbox::new(), 0);
    for mut random in seeds(1500) {
        let (formula, strict) = (small_formula(&mut random), random.bool());
        let mut steps = doubtful_proof(&mut random, &formula, &[0], strict);
        sandbox.write("f.cnf", dimacs(&formula));
        sandbox.write("p", write_drat(&steps, false));
        let (mode, expected) =
            (Mode { format: Format::Drat, derivation: true, strict }, first_bad_step(&formula, &steps, strict));
        assert_eq!(bad_step(check(&sandbox, mode)), expected);

        sandbox.write("p", write_drat(&steps, random.bool()));
        let accepted = check(&sandbox, Mode { derivation: false, ..mode }).is_ok();
        assert!(accepted || !has_empty_clause(&steps[..expected.unwrap_or(steps.len())]));
        assert!(!accepted || !is_satisfiable(&formula));
        assert_eq!(trim(&sandbox, Format::Drat, Format::Lrat, strict), accepted);
        if accepted {
            sandbox.judge("out");
            rat_refutations += usize::from(
                sandbox
                    .lrat("out")
                    .iter()
                    .any(|step| matches!(step, Lrat::Add { hints, .. } if hints.iter().any(|hint| *hint < 0))),
            );
            assert!(trim(&sandbox, Format::Drat, Format::Drat, strict));
            assert_drat_refutation(&formula, &read_drat(&sandbox.read("out")), strict);
        }
        if strict {
            steps.iter_mut().for_each(|step| step.solver = 1);
            sandbox.write("p", write_drat(&steps, false));
            assert_eq!(
                bad_step(check(&sandbox, Mode { format: Format::Pdrat, ..mode })),
                expected,
                "PDRAT with one solver"
            );
        }
    }
    assert!(rat_refutations > 5, "{rat_refutations}");
}

#[test]
fn pdrat() {
    let (sandbox, mut rules) = (Sandbox::new(), HashSet::new());
    let mode = Mode { format: Format::Pdrat, derivation: true, strict: false };
    for mut random in seeds(1500) {
        let formula = small_formula(&mut random);
        let generate = if random.bool() { random_proof } else { doubtful_proof };
        let steps = generate(&mut random, &formula, &[1, 2, 3], true);
        sandbox.write("f.cnf", dimacs(&formula));
        sandbox.write("p", write_drat(&steps, false));
        let expected = first_bad_step(&formula, &steps, true);
        assert_eq!(bad_step(check(&sandbox, mode)), expected);
        let accepted = check(&sandbox, Mode { derivation: false, ..mode }).is_ok();
        assert_eq!(accepted, has_empty_clause(&steps[..expected.unwrap_or(steps.len())]));
        assert!(!accepted || !is_satisfiable(&formula));
        let mut portfolio = Portfolio::new(&formula, [3], true);
        rules.extend(steps.iter().filter(|_| accepted).map_while(|step| portfolio.apply(step)));
    }
    assert_eq!(rules.len(), 4, "{rules:?}");
}

fn mutate(random: &mut Rng, formula: &mut [Clause], steps: &mut Vec<Lrat>) {
    let (place, last_id) = (random.usize(..steps.len()), (formula.len() + steps.len()) as i64);
    let any_id = random.i64(1..=last_id);
    match (random.usize(..9), &mut steps[place]) {
        (0, Lrat::Add { lits, .. }) => lits.insert(random.usize(..=lits.len()), random_clause(random, 8, 1)[0]),
        (1, Lrat::Add { lits, .. }) if !lits.is_empty() => _ = lits.remove(random.usize(..lits.len())),
        (2, Lrat::Add { hints, .. }) => {
            hints.insert(random.usize(..=hints.len()), if random.bool() { any_id } else { -any_id })
        }
        (3, Lrat::Add { hints, .. }) if !hints.is_empty() => _ = hints.remove(random.usize(..hints.len())),
        (4, Lrat::Add { hints, .. }) => random.shuffle(hints),
        (5, Lrat::Add { id, .. }) => *id = any_id,
        (6, _) => steps.insert(place, Lrat::Delete(vec![any_id])),
        (7, Lrat::Delete(ids)) => ids.clear(),
        _ => formula[random.usize(..formula.len())][0] *= -1,
    }
}

#[test]
fn lrat() {
    let (sandbox, mut verdicts) = (Sandbox::new(), [0; 2]);
    for mut random in seeds(400) {
        let original = unsatisfiable_formula(&mut random);
        sandbox.write("f.cnf", dimacs(&original));
        sandbox.write("p", write_drat(&random_proof(&mut random, &original, &[0], true), true));
        assert!(trim(&sandbox, Format::Drat, Format::Lrat, true));
        let valid = sandbox.lrat("out");
        for mutations in [0, 1, 1, 1, 1, 2, 2, 3] {
            let (mut formula, mut steps) = (original.clone(), valid.clone());
            (0..mutations).for_each(|_| mutate(&mut random, &mut formula, &mut steps));
            sandbox.write("f.cnf", dimacs(&formula));
            sandbox.write("p", write_lrat(&steps, false));
            let (expected, result) = (
                judge(&formula, &steps),
                check(&sandbox, Mode { format: Format::Lrat, derivation: false, strict: false }),
            );
            assert_eq!(result.is_ok(), expected.is_ok(), "{formula:?} {steps:?}");
            assert_eq!(bad_step(result), expected.as_ref().err().copied().filter(|&index| index < steps.len()));
            verdicts[usize::from(expected.is_ok())] += 1;
            // Trimming skips unneeded steps, so it may accept more.
            if trim(&sandbox, Format::Lrat, Format::Lrat, false) {
                assert!(!is_satisfiable(&formula));
                sandbox.judge("out");
            } else {
                assert!(expected.is_err(), "{formula:?} {steps:?}");
            }
        }
    }
    assert!(verdicts.iter().all(|count| *count > 500), "{verdicts:?}");
}
