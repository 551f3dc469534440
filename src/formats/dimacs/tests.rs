//! The full parser together with its threads.

use std::io::Cursor;

use super::problem::Problem;
use crate::clause::{Clauses, lits};
use crate::storage::Input;

/// The formula is many chunks long, with a few lines that only the full parser takes.
#[test]
fn a_long_formula_is_the_same_on_any_threads_and_its_faults_have_their_lines() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut text = String::from("p cnf 99999 100000\n");
    let mut clauses = Clauses::default();
    for _ in 0..100_000 {
        let clause: Vec<i64> =
            (0..random.usize(..6)).map(|_| random.i64(1..100_000) * [1, -1][random.usize(..2)]).collect();
        for lit in &clause {
            text += &lit.to_string();
            text += if random.usize(..20) == 0 { "\n" } else { " " };
        }
        text += match random.usize(..60_000) {
            0 => "0\nc remark 1 0\n",
            1 => "0\u{a0}\n",
            2 => "0\r\n",
            _ => "0\n",
        };
        clauses.push(&lits(&clause));
    }
    let parse = |text: &str, threads| Problem::parse_clauses(Input::plain("f", Cursor::new(text.to_owned())), threads);
    for threads in [1, 2, 5] {
        assert!(parse(&text, threads).unwrap().cnf.clauses == clauses);

        let line_start = text[..random.usize(100..text.len())].rfind('\n').unwrap() + 1;
        let (before, after) = text.split_at(line_start);
        let error = parse(&format!("{before}100000 {after}"), threads).unwrap_err().to_string();
        let expected = format!("f, line {}: the header declares 99999 var", before.lines().count() + 1);
        assert!(error.starts_with(&expected), "{error}");
    }
}
