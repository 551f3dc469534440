//! Tries to get a verdict on satisfiable formulas out of `ledger`, with forged files and a perfect prover.

use fastrand::Rng;

use super::formula::Formula;
use super::inputs::Inputs;
use super::ledger::{Ledger, PartFormula, Refuted};
use super::shard::{Lines, Shard};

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
    let lines = Lines::of_file(ledger.into());
    let Ok(ledger) = Ledger::whole(&inputs, &lines, uses.len()) else { return false };
    ledger.conclude(refutable(&ledger, uses.iter().enumerate()), Vec::new()).is_ok()
}

/// Those of the `parts`, each with its uses, whose formulas are unsatisfiable.
fn refutable<'a>(ledger: &Ledger, parts: impl Iterator<Item = (usize, &'a Vec<u64>)>) -> Vec<Refuted> {
    let refute = |built: &PartFormula| {
        let clauses = read(&built.dimacs);
        assert_eq!(clauses.len() as u64, built.clause_count);
        if is_satisfiable(&clauses) { Err(()) } else { Ok(()) }
    };
    parts.filter_map(|(part, uses)| Some(ledger.check_part(part, uses, refute).ok()?.0)).collect()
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
    let lines = Lines::of_file("1 -2 0\n0 1 -2 0\n1 2 0\n1 0\n".into());
    let ledger = Ledger::whole(&inputs, &lines, 2).unwrap();
    let built = |built: &PartFormula| Ok::<_, ()>((String::from_utf8(built.dimacs.clone()), built.lines.clone()));
    let (_, (dimacs, lines)) = ledger.check_part(0, &[2, 3, 5], built).unwrap();
    assert_eq!(dimacs.unwrap(), "p cnf 4 7\n3 0\n-1 2 0\n-3 -2 0\n-3 4 -1 0\n-3 4 2 0\n-4 2 0\n-4 0\n");
    assert_eq!(lines, [(0, 3..4), (1, 4..6), (2, 6..7)]);
}

#[test]
fn a_part_that_was_refuted_with_another_ledger_does_not_count() {
    let formula = Formula::validate(b"p cnf 1 2\n1 0\n-1 0\n".into()).unwrap();
    let inputs = Inputs::validate(&formula, &[]).unwrap();
    let lines = ["0 1 0\n1 0\n", "0 -1 0\n1 0\n"].map(|text| Lines::of_file(text.into()));
    let [own, other] = lines.each_ref().map(|lines| Ledger::whole(&inputs, lines, 2).unwrap());
    let refuted = |ledger: &Ledger, part| vec![ledger.check_part(part, &[], |_| Ok::<_, ()>(())).unwrap().0];
    assert!(own.conclude(refuted(&own, 0), vec![own.report(refuted(&own, 1))]).is_ok());
    assert!(own.conclude(refuted(&own, 0), vec![other.report(refuted(&other, 1))]).is_err());
    assert!(own.conclude(refuted(&own, 0), vec![own.report(refuted(&own, 0))]).is_err());
}

#[test]
fn definitions_follow_the_formula_and_the_guards_follow_them() {
    let formula = Formula::validate(b"p cnf 2 1\n1 2 0\n".into()).unwrap();
    let inputs = Inputs::validate(&formula, &[[1, -2, 2], [3, 3, -1]]).unwrap();
    let lines = Lines::of_file("1 4 0\n0 0\n".into());
    let built = Ledger::whole(&inputs, &lines, 2).unwrap().part_formula(0, &Vec::from_iter(1..=10));
    let defined = "-1 2 3 0\n-1 -2 -3 0\n1 -2 3 0\n1 2 -3 0\n-3 4 0\n-3 3 -4 0\n3 1 4 0\n3 -1 -4 0\n";
    assert_eq!(String::from_utf8(built.dimacs).unwrap(), format!("p cnf 6 12\n5 0\n1 2 0\n{defined}-5 4 0\n-6 0\n"));
}

#[test]
fn no_variable_passes_32_bits() {
    let formula = Formula::validate(b"p cnf 2147483644 0\n".into()).unwrap();
    let lines = Lines::of_file("0 0".into());
    let passes = |definitions: &[[i32; 3]]| {
        Inputs::validate(&formula, definitions).map(|inputs| Ledger::whole(&inputs, &lines, 1).is_ok()).ok()
    };
    assert_eq!([1, 2, 3, 4].map(|count| passes(&vec![[1; 3]; count])), [Some(true), Some(false), Some(false), None]);
    assert_eq!([i32::MIN, i32::MAX, -2147483645].map(|literal| passes(&[[1, 1, literal]])), [None; 3]);
}

/// The verdict of ranks with these `own` lines. Rank `k` checks part `k`, which imports all that it can. Each rank
/// packs a parcel for every other, and `deliver` may change what a rank gets.
fn verdict_of_ranks(
    inputs: &Inputs,
    own: &[Lines],
    mut deliver: impl FnMut(usize, &mut Vec<Lines>),
) -> Result<(), String> {
    let mut shards =
        own.iter().map(|own_lines| Shard::validate(inputs, own_lines, own.len())).collect::<Result<Vec<_>, _>>()?;
    let packed: Vec<Lines> = shards.iter_mut().zip(own).map(|(shard, own)| shard.pack(&own.places)).collect();
    let mut parcels = vec![packed; own.len()];
    for (rank, parcels) in parcels.iter_mut().enumerate() {
        parcels.remove(rank);
        deliver(rank, parcels);
    }
    let ledger_of = |(shard, parcels)| Ledger::of_shard(Shard::unpack(shard, parcels)?);
    let ledgers =
        shards.into_iter().zip(parcels.iter().map(Vec::as_slice)).map(ledger_of).collect::<Result<Vec<_>, _>>()?;
    let uses = Vec::from_iter(1..40);
    let refuted = |rank: usize| refutable(&ledgers[rank], [(rank, &uses)].into_iter());
    ledgers[0].conclude(refuted(0), (1..own.len()).map(|rank| ledgers[rank].report(refuted(rank))).collect())
}

fn placed(lines: &[(u64, &str)]) -> Lines {
    let text = lines.iter().map(|(_, line)| format!("{line}\n")).collect();
    Lines { text, places: lines.iter().map(|&(place, _)| place).collect() }
}

#[test]
fn ranks_that_disagree_on_a_line_get_no_verdict() {
    let formula = Formula::validate(b"p cnf 2 1\n1 0\n".into()).unwrap();
    let inputs = Inputs::validate(&formula, &[]).unwrap();
    // Each rank's own lines, and the parcel that it gets. The formula is satisfiable, but all parts are refuted.
    type Rank = [&'static [(u64, &'static str)]; 2];
    let forgeries: [([Rank; 2], &str); 7] = [
        // Other literals, another place, and a line that nobody exports.
        ([[&[(0, "0 1 0")], &[]], [&[(1, "1 0")], &[(0, "0 -1 0")]]], "no part exports"),
        ([[&[(1, "0 -1 0")], &[(0, "1 0")]], [&[(2, "1 0")], &[(1, "0 -1 0")]]], "no part exports"),
        ([[&[(0, "0 1 0")], &[]], [&[(2, "1 0")], &[(1, "0 -1 0")]]], "no part exports"),
        // Two parts import each other's line, at one place.
        ([[&[(0, "0 0")], &[(0, "1 0")]], [&[(0, "1 0")], &[(0, "0 0")]]], "one place"),
        // A rank has an own line of a part that another rank checks without it.
        ([[&[(0, "0 1 0"), (1, "1 0")], &[]], [&[(2, "1 1 0")], &[]]], "other lines than it exports"),
        ([[&[(0, "0 1 0")], &[]], [&[(1, "1 1 0")], &[(0, "0 1 0")]]], "the empty clause"),
        ([[&[(0, "0 1 0")], &[]], [&[(1, "1 0")], &[(0, "0 -3 0")]]], "not one clause over 2"),
    ];
    for (ranks, why) in forgeries {
        let deliver = |rank: usize, parcels: &mut Vec<Lines>| {
            *parcels = Vec::from_iter(Some(placed(ranks[rank][1])).filter(|parcel| !parcel.places.is_empty()));
        };
        let refusal = verdict_of_ranks(&inputs, &ranks.map(|[own, _]| placed(own)), deliver).unwrap_err();
        assert!(refusal.contains(why), "{ranks:?}: {refusal}");
    }
}

#[test]
fn ranks_with_other_definitions_get_no_verdict() {
    let formula = Formula::validate(b"p cnf 1 1\n1 0\n".into()).unwrap();
    let lines = Lines::of_file("1 2 0\n0 0\n".into());
    let inputs = [&[[1, -1, -1]], &[[1, 1, 1]]].map(|definitions| Inputs::validate(&formula, definitions).unwrap());
    let [root, other] = inputs.each_ref().map(|inputs| Ledger::whole(inputs, &lines, 2).unwrap());
    let refuted = |ledger, part| refutable(ledger, [(part, &Vec::from_iter(1..8))].into_iter());
    let refusal = root.conclude(refuted(&root, 0), vec![other.report(refuted(&other, 1))]).unwrap_err();
    assert!(refuted(&root, 0).len() == 1 && refuted(&other, 1).len() == 1 && refusal.contains("same formula"));
}

#[test]
fn no_forged_shards_pass_for_a_satisfiable_formula() {
    let mut verified = 0;
    for seed in 0..20_000 {
        let mut random = Rng::with_seed(seed);
        let (clauses, ranks) = (random.u64(1..6), random.usize(2..4));
        let text: String = (0..clauses).map(|_| random_line(&mut random, VARIABLES, 1)).collect();
        let Ok(formula) = Formula::validate(format!("p cnf {VARIABLES} {clauses}\n{text}").into()) else { continue };
        let mut own = vec![Lines::default(); ranks];
        for line in 0..random.usize(ranks..5) {
            let rank = line % ranks;
            let exporter = if random.usize(..10) == 0 { random.usize(..ranks) } else { rank };
            own[rank].text += &format!("{exporter} {}", random_line(&mut random, VARIABLES, 0));
            own[rank].places.push(random.u64(1..20));
        }
        let forge = |_, parcels: &mut Vec<Lines>| {
            let forged_line = format!("0 {}", random_line(&mut random, VARIABLES, 0));
            match random.usize(..16) {
                0 => parcels[0].places[0] = random.u64(..20),
                1 => parcels[0].text = parcels[0].text.replace('-', ""),
                2 => parcels.push(Lines { text: forged_line, places: vec![random.u64(..20)] }),
                3 => parcels.clear(),
                _ => {}
            }
        };
        if verdict_of_ranks(&Inputs::validate(&formula, &[]).unwrap(), &own, forge).is_ok() {
            assert!(!is_satisfiable(&read(formula.text())), "seed {seed}");
            verified += 1;
        }
    }
    assert!(verified > 300, "only {verified} ledgers of unsatisfiable formulas passed");
}
