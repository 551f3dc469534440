//! Tries to get a verdict on satisfiable formulas out of `ledger`, with forged ledgers and a perfect prover.

use fastrand::Rng;

use super::formula::Formula;
use super::ledger::{Ledger, PartFormula};

const VARIABLES: i64 = 3;

/// The clauses of DIMACS as a tolerant checker reads them, whatever the lines.
fn read(dimacs: &[u8]) -> Vec<Vec<i64>> {
    let lines = str::from_utf8(dimacs).unwrap().lines().filter(|line| !line.starts_with(['p', 'c']));
    let numbers: Vec<i64> = lines.flat_map(str::split_whitespace).map(|word| word.parse().unwrap()).collect();
    numbers.split_inclusive(|&number| number == 0).map(|clause| clause[..clause.len() - 1].to_vec()).collect()
}

fn is_satisfiable(clauses: &[Vec<i64>]) -> bool {
    let variables = clauses.iter().flatten().map(|lit| lit.abs()).max().unwrap_or(0);
    let holds = |values: i64, lit: i64| (values >> (lit.abs() - 1) & 1 == 1) == (lit > 0);
    (0..1 << variables).any(|values| clauses.iter().all(|clause| clause.iter().any(|&lit| holds(values, lit))))
}

/// Mostly a clause of at least `shortest` literals, but now and then with a guard, cut short, or with a second one.
fn random_line(random: &mut Rng, shortest: usize) -> String {
    let mut line = String::new();
    for _ in 0..random.usize(shortest..3) {
        let variable = if random.usize(..25) == 0 { VARIABLES + random.i64(1..4) } else { random.i64(1..=VARIABLES) };
        line += &format!("{} ", if random.bool() { variable } else { -variable });
    }
    line + ["", "0 0", "0 1 0", "0\r-1 0"].get(random.usize(..80)).unwrap_or(&"0") + "\n"
}

/// Whether the files give a verdict, where each part that can be refuted is.
fn is_verified(formula: &str, ledger: &str, uses: &[Vec<u64>]) -> bool {
    let Ok(formula) = Formula::validate(formula.into()) else { return false };
    let Ok(ledger) = Ledger::validate(&formula, ledger.as_bytes(), uses.len()) else { return false };
    let refute = |built: &PartFormula| {
        let clauses = read(&built.dimacs);
        assert_eq!(clauses.len() as u64, built.clause_count);
        if is_satisfiable(&clauses) { Err(()) } else { Ok(()) }
    };
    let checked = uses.iter().enumerate().filter_map(|(part, uses)| ledger.check_part(part, uses, refute).ok());
    ledger.conclude(checked.map(|(refuted, ())| refuted).collect(), Vec::new()).is_ok()
}

#[test]
fn no_forged_ledger_passes_for_a_satisfiable_formula() {
    let mut verified = 0;
    for seed in 0..40_000 {
        let mut random = Rng::with_seed(seed);
        let (clauses, lines, parts) = (random.u64(1..6), random.u64(1..5), random.usize(1..4));
        let mut formula = format!("p cnf {VARIABLES} {clauses}\n");
        for _ in 0..clauses {
            formula += &random_line(&mut random, 1);
        }
        let mut ledger = String::new();
        for line in 1..=lines {
            let exporter = if random.usize(..20) == 0 { parts } else { random.usize(..parts) };
            let clause =
                if line == lines && random.usize(..9) > 0 { "0\n".into() } else { random_line(&mut random, 0) };
            ledger += &format!("{exporter} {clause}");
        }
        // A part may import anything, in any order: its own lines, later ones, and some that are not there.
        let mut uses = vec![Vec::new(); parts];
        for imported in &mut uses {
            imported.extend((0..clauses + lines + 2).filter(|_| random.usize(..6) > 0));
            random.shuffle(imported);
        }
        if is_verified(&formula, &ledger, &uses) {
            assert!(!is_satisfiable(&read(formula.as_bytes())), "seed {seed}:\n{formula}{ledger}{uses:?}");
            verified += 1;
        }
    }
    assert!(verified > 1000, "only {verified} ledgers of unsatisfiable formulas passed");
}

#[test]
fn a_part_has_the_documented_formula() {
    let formula = Formula::validate(b"c remark\r\np cnf 2 2\n1\t2 0\r\n\n-1 2 0".into()).unwrap();
    let ledger = Ledger::validate(&formula, b"1 -2 0\n0 1 -2 0\n1 2 0\n1 0\n", 2).unwrap();
    let built = |built: &PartFormula| Ok::<_, ()>((String::from_utf8(built.dimacs.clone()), built.lines.clone()));
    let (_, (dimacs, lines)) = ledger.check_part(0, &[2, 3, 5], built).unwrap();
    assert_eq!(dimacs.unwrap(), "p cnf 4 7\n3 0\n-1 2 0\n-3 -2 0\n-3 4 -1 0\n-3 4 2 0\n-4 2 0\n-4 0\n");
    assert_eq!(lines, [(0, 3..4), (1, 4..6), (2, 6..7)]);
}

#[test]
fn a_part_that_was_refuted_with_another_ledger_does_not_count() {
    let formula = Formula::validate(b"p cnf 1 2\n1 0\n-1 0\n".into()).unwrap();
    let [own, other] =
        [&b"0 1 0\n1 0\n"[..], b"0 -1 0\n1 0\n"].map(|text| Ledger::validate(&formula, text, 2).unwrap());
    let refuted = |ledger: &Ledger, part| vec![ledger.check_part(part, &[], |_| Ok::<_, ()>(())).unwrap().0];
    assert!(own.conclude(refuted(&own, 0), vec![own.report(refuted(&own, 1))]).is_ok());
    assert!(own.conclude(refuted(&own, 0), vec![other.report(refuted(&other, 1))]).is_err());
    assert!(own.conclude(refuted(&own, 0), vec![own.report(refuted(&own, 0))]).is_err());
}
