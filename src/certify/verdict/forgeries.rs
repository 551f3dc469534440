//! Tries to get a verdict on satisfiable formulas out of `ledger`, with forged files and a perfect prover.

use fastrand::Rng;

use super::formula::Formula;
use super::inputs::Inputs;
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
fn random_line(random: &mut Rng, variables: i64, shortest: usize) -> String {
    let mut line = String::new();
    for _ in 0..random.usize(shortest..3) {
        let variable = if random.usize(..25) == 0 { variables + random.i64(1..4) } else { random.i64(1..=variables) };
        line += &format!("{} ", if random.bool() { variable } else { -variable });
    }
    line + ["", "0 0", "0 1 0", "0\r-1 0"].get(random.usize(..80)).unwrap_or(&"0") + "\n"
}

/// Mostly of earlier variables, but now and then of its own `variable`, of a later one, of a guard or of none.
fn random_definition(random: &mut Rng, variable: i64) -> [i32; 3] {
    [(); 3].map(|()| {
        let forged = [variable, variable, variable + 1, variable + 2, 0];
        let variable = forged.get(random.usize(..40)).copied().unwrap_or(random.i64(1..variable));
        (if random.bool() { variable } else { -variable }) as i32
    })
}

/// Whether the files give a verdict, where each part that can be refuted is.
fn is_verified(formula: &str, definitions: &[[i32; 3]], ledger: &str, uses: &[Vec<u64>]) -> bool {
    let Ok(formula) = Formula::validate(formula.into()) else { return false };
    let Ok(inputs) = Inputs::validate(&formula, definitions) else { return false };
    let Ok(ledger) = Ledger::validate(&inputs, ledger.as_bytes(), uses.len()) else { return false };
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
    let mut verified = [0, 0];
    for seed in 0..40_000 {
        let mut random = Rng::with_seed(seed);
        let (clauses, lines, parts) = (random.u64(1..6), random.u64(1..5), random.usize(1..4));
        let mut formula = format!("p cnf {VARIABLES} {clauses}\n");
        for _ in 0..clauses {
            formula += &random_line(&mut random, VARIABLES, 1);
        }
        let variables = VARIABLES + random.i64(0..3);
        let definitions: Vec<_> = (VARIABLES + 1..=variables).map(|new| random_definition(&mut random, new)).collect();
        let clauses = clauses + 4 * definitions.len() as u64;
        let mut ledger = String::new();
        for line in 1..=lines {
            let exporter = if random.usize(..20) == 0 { parts } else { random.usize(..parts) };
            let clause = if line == lines && random.usize(..9) > 0 {
                "0\n".into()
            } else {
                random_line(&mut random, variables, 0)
            };
            ledger += &format!("{exporter} {clause}");
        }
        // A part may import anything, in any order: its own lines, later ones, and some that are not there.
        let mut uses = vec![Vec::new(); parts];
        for imported in &mut uses {
            imported.extend((0..clauses + lines + 2).filter(|_| random.usize(..6) > 0));
            random.shuffle(imported);
        }
        if is_verified(&formula, &definitions, &ledger, &uses) {
            assert!(
                !is_satisfiable(&read(formula.as_bytes())),
                "seed {seed}:\n{formula}{definitions:?}\n{ledger}{uses:?}"
            );
            verified[usize::from(!definitions.is_empty())] += 1;
        }
    }
    assert!(verified.iter().all(|&count| count > 300), "only {verified:?} ledgers of unsatisfiable formulas passed");
}

#[test]
fn a_part_has_the_documented_formula() {
    let formula = Formula::validate(b"c remark\r\np cnf 2 2\n1\t2 0\r\n\n-1 2 0".into()).unwrap();
    let inputs = Inputs::validate(&formula, &[]).unwrap();
    let ledger = Ledger::validate(&inputs, b"1 -2 0\n0 1 -2 0\n1 2 0\n1 0\n", 2).unwrap();
    let built = |built: &PartFormula| Ok::<_, ()>((String::from_utf8(built.dimacs.clone()), built.lines.clone()));
    let (_, (dimacs, lines)) = ledger.check_part(0, &[2, 3, 5], built).unwrap();
    assert_eq!(dimacs.unwrap(), "p cnf 4 7\n3 0\n-1 2 0\n-3 -2 0\n-3 4 -1 0\n-3 4 2 0\n-4 2 0\n-4 0\n");
    assert_eq!(lines, [(0, 3..4), (1, 4..6), (2, 6..7)]);
}

#[test]
fn a_part_that_was_refuted_with_another_ledger_does_not_count() {
    let formula = Formula::validate(b"p cnf 1 2\n1 0\n-1 0\n".into()).unwrap();
    let inputs = Inputs::validate(&formula, &[]).unwrap();
    let [own, other] = [&b"0 1 0\n1 0\n"[..], b"0 -1 0\n1 0\n"].map(|text| Ledger::validate(&inputs, text, 2).unwrap());
    let refuted = |ledger: &Ledger, part| vec![ledger.check_part(part, &[], |_| Ok::<_, ()>(())).unwrap().0];
    assert!(own.conclude(refuted(&own, 0), vec![own.report(refuted(&own, 1))]).is_ok());
    assert!(own.conclude(refuted(&own, 0), vec![other.report(refuted(&other, 1))]).is_err());
    assert!(own.conclude(refuted(&own, 0), vec![own.report(refuted(&own, 0))]).is_err());
}

#[test]
fn definitions_follow_the_formula_and_the_guards_follow_them() {
    let formula = Formula::validate(b"p cnf 2 1\n1 2 0\n".into()).unwrap();
    let inputs = Inputs::validate(&formula, &[[1, -2, 2], [3, 3, -1]]).unwrap();
    let built = Ledger::validate(&inputs, b"1 4 0\n0 0\n", 2).unwrap().part_formula(0, &Vec::from_iter(1..=10));
    let defined = "-1 2 3 0\n-1 -2 -3 0\n1 -2 3 0\n1 2 -3 0\n-3 4 0\n-3 3 -4 0\n3 1 4 0\n3 -1 -4 0\n";
    assert_eq!(String::from_utf8(built.dimacs).unwrap(), format!("p cnf 6 12\n5 0\n1 2 0\n{defined}-5 4 0\n-6 0\n"));
}

#[test]
fn no_variable_passes_32_bits() {
    let formula = Formula::validate(b"p cnf 2147483644 0\n".into()).unwrap();
    let passes = |definitions: &[[i32; 3]]| {
        Inputs::validate(&formula, definitions).map(|inputs| Ledger::validate(&inputs, b"0 0", 1).is_ok()).ok()
    };
    assert_eq!([1, 2, 3, 4].map(|count| passes(&vec![[1; 3]; count])), [Some(true), Some(false), Some(false), None]);
    assert_eq!([i32::MIN, i32::MAX, -2147483645].map(|literal| passes(&[[1, 1, literal]])), [None; 3]);
}
