//! Generated formulas, for the tests and the benchmarks.

use fastrand::Rng;

pub type Clause = Vec<i64>;

pub fn line(numbers: &[i64]) -> String {
    numbers.iter().map(|number| format!("{number} ")).collect::<String>() + "0\n"
}

pub fn dimacs(clauses: &[Clause]) -> String {
    let variables = clauses.iter().flatten().map(|lit| lit.abs()).max().unwrap_or(0);
    format!("p cnf {variables} {}\n", clauses.len()) + &clauses.iter().map(|clause| line(clause)).collect::<String>()
}

/// Literals may repeat, or oppose one another.
pub fn random_clause(random: &mut Rng, variables: i64, len: usize) -> Clause {
    (0..len).map(|_| random.i64(1..=variables) * if random.bool() { 1 } else { -1 }).collect()
}

pub fn random_3sat(seed: u64, variables: i64, clauses: usize) -> Vec<Clause> {
    let mut random = Rng::with_seed(seed);
    let has_three_variables =
        |clause: &Clause| (0..3).all(|index| clause[index].abs() != clause[(index + 1) % 3].abs());
    std::iter::repeat_with(|| random_clause(&mut random, variables, 3))
        .filter(has_three_variables)
        .take(clauses)
        .collect()
}

/// One pigeon more than `holes`.
pub fn pigeons(holes: i64) -> Vec<Clause> {
    let sits = |pigeon: i64, hole: i64| pigeon * holes + hole + 1;
    let mut clauses: Vec<Clause> =
        (0..=holes).map(|pigeon| (0..holes).map(|hole| sits(pigeon, hole)).collect()).collect();
    for (hole, pigeon) in (0..holes).flat_map(|hole| (0..=holes).map(move |pigeon| (hole, pigeon))) {
        clauses.extend((0..pigeon).map(|other| vec![-sits(pigeon, hole), -sits(other, hole)]));
    }
    clauses
}

/// KNF for Max Squares: at least `cells` of a grid are set, and no four are a square's corners.
pub fn max_squares(side: i64, cells: i64) -> String {
    let cell = |row: i64, column: i64| row * side + column + 1;
    let mut lines = Vec::new();
    for (row, column) in (0..side).flat_map(|row| (0..side).map(move |column| (row, column))) {
        for size in 1..side - row.max(column) {
            lines.push(line(&[
                -cell(row, column),
                -cell(row + size, column),
                -cell(row, column + size),
                -cell(row + size, column + size),
            ]));
        }
    }
    format!(
        "p knf {} {}\n{}k {cells} {}",
        side * side,
        lines.len() + 1,
        lines.concat(),
        line(&(1..=side * side).collect::<Clause>())
    )
}
