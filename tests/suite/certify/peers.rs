//! What the tests know of other programs.

use crate::support::formulas::Clause;

pub fn is_on_path(program: &str) -> bool {
    std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).any(|folder| folder.join(program).is_file())
}

pub fn fits_header(clauses: &[Clause], variables: i64, count: i64) -> bool {
    clauses.len() as i64 == count && clauses.iter().flatten().all(|&lit| lit.abs() <= variables)
}

/// cake_lpr reads lines: comments whose first word is `c`, the header, and one clause in each other.
pub fn cake_lpr_model(text: &str) -> Option<Vec<Clause>> {
    let number = |word: &str| word.replacen('~', "-", 1).parse::<i64>().ok();
    let mut lines = Vec::new();
    for line in text.split_terminator('\n') {
        let words: Vec<&str> = line.split([' ', '\t', '\r']).filter(|word| !word.is_empty()).collect();
        if words.first() != Some(&"c") {
            lines.push(words);
        }
    }
    let ["p", "cnf", variables, count] = lines.first()?[..] else { return None };
    let mut clauses = Vec::new();
    for words in &lines[1..] {
        let mut clause: Clause = words.iter().map(|word| number(word)).collect::<Option<_>>()?;
        if clause.pop() != Some(0) || clause.contains(&0) {
            return None;
        }
        clauses.push(clause);
    }
    fits_header(&clauses, number(variables)?, number(count)?).then_some(clauses)
}
