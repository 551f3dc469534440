//! Proof steps, read and written as plainly as possible.

use super::formulas::{Clause, line};

#[derive(Clone, Debug, PartialEq)]
pub enum Lrat {
    Add { id: i64, lits: Clause, hints: Vec<i64> },
    Delete(Vec<i64>),
}

/// A step of DRAT, or with a `solver` above 0 one of PDRAT.
#[derive(Clone, Debug, PartialEq)]
pub struct Drat {
    pub deletes: bool,
    pub solver: usize,
    pub lits: Clause,
}

pub fn push_number(out: &mut Vec<u8>, number: i64) {
    let mut code = 2 * number.unsigned_abs() + u64::from(number < 0);
    while code > 127 {
        out.push(code as u8 | 128);
        code >>= 7;
    }
    out.push(code as u8);
}

/// A tag and its numbers in binary, zeros included.
pub fn push_binary<'a>(out: &mut Vec<u8>, tag: u8, numbers: impl IntoIterator<Item = &'a i64>) {
    out.push(tag);
    numbers.into_iter().for_each(|&number| push_number(out, number));
}

pub fn write_lrat(steps: &[Lrat], binary: bool) -> Vec<u8> {
    let (mut out, mut last) = (Vec::new(), 1);
    for step in steps {
        match step {
            Lrat::Add { id, lits, hints } => {
                let numbers = [&[*id], &lits[..], &[0], hints].concat();
                last = *id;
                if binary {
                    push_binary(&mut out, b'a', numbers.iter().chain(&[0]))
                } else {
                    out.extend(line(&numbers).bytes())
                }
            }
            Lrat::Delete(ids) if binary => push_binary(&mut out, b'd', ids.iter().chain(&[0])),
            Lrat::Delete(ids) => out.extend(format!("{last} d {}", line(ids)).bytes()),
        }
    }
    out
}

pub fn write_drat(steps: &[Drat], binary: bool) -> Vec<u8> {
    let mut out = Vec::new();
    for Drat { deletes, solver, lits } in steps {
        let tag = if *deletes { 'd' } else { 'a' };
        match (solver, deletes) {
            (0, _) if binary => push_binary(&mut out, tag as u8, lits.iter().chain(&[0])),
            (0, false) => out.extend(line(lits).bytes()),
            (0, true) => out.extend(format!("d {}", line(lits)).bytes()),
            _ => out.extend(format!("{tag} {solver} {}", line(lits)).bytes()),
        }
    }
    out
}

pub fn is_binary(bytes: &[u8]) -> bool {
    bytes.contains(&0)
}

/// The numbers up to the next zero.
fn binary_list(bytes: &mut impl Iterator<Item = u8>) -> Vec<i64> {
    let (mut numbers, mut code, mut shift) = (Vec::new(), 0, 0);
    loop {
        let byte = bytes.next().expect("the list ends with a zero");
        code |= u64::from(byte & 127) << shift;
        shift += 7;
        if byte == 0 {
            return numbers;
        } else if byte < 128 {
            numbers.push((code / 2) as i64 * if code % 2 == 1 { -1 } else { 1 });
            (code, shift) = (0, 0);
        }
    }
}

/// The numbers of a line that ends with a zero, without that.
fn text_list(line: &str) -> Vec<i64> {
    let mut numbers: Vec<i64> = line.split(' ').map(|word| word.parse().expect("a number")).collect();
    assert_eq!(numbers.pop(), Some(0), "{line}");
    numbers
}

/// Accepts no comment, blank line or other liberty.
pub fn read_lrat(bytes: &[u8]) -> Vec<Lrat> {
    let mut steps = Vec::new();
    if is_binary(bytes) {
        let mut bytes = bytes.iter().copied();
        while let Some(tag) = bytes.next() {
            let list = binary_list(&mut bytes);
            steps.push(match tag {
                b'a' => Lrat::Add { id: list[0], lits: list[1..].to_vec(), hints: binary_list(&mut bytes) },
                b'd' => Lrat::Delete(list),
                _ => panic!("tag {tag}"),
            });
        }
        return steps;
    }
    let mut last = None;
    for line in str::from_utf8(bytes).unwrap().lines() {
        if let Some((id, ids)) = line.split_once(" d ") {
            assert!(last.is_none_or(|last| id.parse() == Ok(last)), "a deletion carries the last ID: {line}");
            steps.push(Lrat::Delete(text_list(ids)));
        } else {
            let numbers = text_list(line);
            let zero = numbers.iter().position(|&number| number == 0).expect("two lists");
            last = Some(numbers[0]);
            steps.push(Lrat::Add {
                id: numbers[0],
                lits: numbers[1..zero].to_vec(),
                hints: numbers[zero + 1..].to_vec(),
            });
        }
    }
    steps
}

pub fn read_drat(bytes: &[u8]) -> Vec<Drat> {
    if is_binary(bytes) {
        let mut bytes = bytes.iter().copied();
        return std::iter::from_fn(|| {
            Some(Drat { deletes: bytes.next()? == b'd', solver: 0, lits: binary_list(&mut bytes) })
        })
        .collect();
    }
    let step = |line: &str| Drat {
        deletes: line.starts_with("d "),
        solver: 0,
        lits: text_list(line.trim_start_matches("d ")),
    };
    str::from_utf8(bytes).unwrap().lines().map(step).collect()
}

pub fn read_dimacs(text: &str) -> Vec<Clause> {
    text.lines().filter(|line| !line.starts_with(['c', 'p', 'a'])).map(|line| text_list(line.trim())).collect()
}
