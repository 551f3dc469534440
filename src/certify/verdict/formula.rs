//! Reads the formula of a ledger, in a syntax so strict that no checker can read a clause of it otherwise.

use std::ops::Range;

/// Checkers read literals of 32 bits.
pub(super) const MAX_VARIABLE: u64 = i32::MAX as u64;

/// DIMACS with one clause to a line, apart from comments and blank lines.
pub(crate) struct Formula {
    text: Vec<u8>,
    variables: u64,
    clauses: Vec<Range<usize>>,
}

impl Formula {
    pub fn validate(text: Vec<u8>) -> Result<Self, String> {
        let mut header = None;
        let mut clauses = Vec::new();
        for (number, range) in (1..).zip(lines(&text)) {
            let line = &text[range.clone()];
            // Some readers end a comment at a carriage return, and would find other clauses.
            if skip_blanks(line).is_empty() || line[0] == b'c' && !line.contains(&b'\r') {
                continue;
            }
            match header {
                None => header = Some(parse_header(line).ok_or(format!("line {number} is no header"))?),
                Some((variables, _)) if is_clause(line, variables) => clauses.push(range),
                Some((variables, _)) => {
                    return Err(format!("line {number} is not one clause over {variables} variables"));
                }
            }
        }
        match header {
            Some((variables, count)) if count == clauses.len() as u64 => Ok(Self { text, variables, clauses }),
            _ => Err(format!("no header declares its {} clauses", clauses.len())),
        }
    }

    pub fn text(&self) -> &[u8] {
        &self.text
    }

    pub fn variables(&self) -> u64 {
        self.variables
    }

    pub fn clause_count(&self) -> usize {
        self.clauses.len()
    }

    pub(super) fn clause(&self, index: usize) -> &[u8] {
        &self.text[self.clauses[index].clone()]
    }
}

/// Where each line is, without its line feed and a carriage return before that.
pub(super) fn lines(text: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let last_end = (!text.is_empty() && !text.ends_with(b"\n")).then_some(text.len());
    let mut start = 0;
    memchr::memchr_iter(b'\n', text).chain(last_end).map(move |end| {
        let line = &text[start..end];
        let range = start..start + line.strip_suffix(b"\r").unwrap_or(line).len();
        start = end + 1;
        range
    })
}

pub(super) fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(|&byte| byte == b' ' || byte == b'\t').filter(|word| !word.is_empty())
}

/// A number of up to 18 digits, without a sign or a needless zero.
pub(super) fn parse_number(word: &[u8]) -> Option<u64> {
    if matches!(word, [] | [b'0', _, ..]) || word.len() > 18 {
        return None;
    }
    word.iter().try_fold(0, |number, digit| digit.is_ascii_digit().then(|| 10 * number + u64::from(digit - b'0')))
}

/// The numbers of variables and of clauses.
fn parse_header(line: &[u8]) -> Option<(u64, u64)> {
    match words(line).collect::<Vec<_>>()[..] {
        [b"p", b"cnf", variables, clauses] => Some((parse_number(variables)?, parse_number(clauses)?)),
        _ => None,
    }
}

/// Whether `line` is some literals of the variables up to `variables`, one `0`, and nothing else.
pub(super) fn is_clause(line: &[u8], variables: u64) -> bool {
    let mut rest = skip_blanks(line);
    loop {
        if let [b'0', after @ ..] = rest {
            return skip_blanks(after).is_empty();
        }
        rest = rest.strip_prefix(b"-").unwrap_or(rest);
        let [first @ b'1'..=b'9', after @ ..] = rest else { return false };
        let mut variable = u64::from(first - b'0');
        rest = after;
        while let [digit @ b'0'..=b'9', after @ ..] = rest
            && variable <= MAX_VARIABLE
        {
            variable = 10 * variable + u64::from(digit - b'0');
            rest = after;
        }
        if variable > variables || !matches!(rest, [b' ' | b'\t', ..]) {
            return false;
        }
        rest = skip_blanks(rest);
    }
}

fn skip_blanks(mut text: &[u8]) -> &[u8] {
    while let [b' ' | b'\t', after @ ..] = text {
        text = after;
    }
    text
}
