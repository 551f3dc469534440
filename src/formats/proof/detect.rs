//! Tells a proof's format and encoding from its first steps.

use super::dialect::Dialect;
use super::foreign::{self, TRUSTED};
use super::solver_output;
use crate::clause::Hint;
use crate::formats::framing::{ADD, DELETE, DSR_TAGS, IMPORT, LSR_TAGS, kind_of_tag, split_id};
use crate::formats::varint;

/// The length of the first sample. It grows for as long as it decides nothing.
pub(crate) const SAMPLE_BYTES: usize = 1 << 14;

/// This number of additions that read as LRAT's, where nothing else tells, is no accident in DRAT.
const CONVINCING_ADDITIONS: usize = 8;

/// After this number of binary additions that read both ways, a longer sample is not worth its time.
const AMBIGUOUS_ADDITIONS: usize = 256;

/// What a sample shows.
#[derive(Debug, PartialEq)]
pub(super) enum Finding {
    Sure(Dialect),
    /// A longer sample may tell more. Without one, this is the best guess.
    Unsure(Dialect),
    /// The name of a format that is not supported.
    Unsupported(&'static str),
}

/// A binary proof starts with a tag, and soon has a zero byte or another that text cannot have.
pub(crate) fn is_binary(sample: &[u8]) -> bool {
    let Some((&first, rest)) = sample.split_first() else { return false };
    if dialect_of_numeric_tag(sample).is_some() {
        return true;
    }
    let has_tag = kind_of_tag(first).is_some() || (first == TRUSTED && rest.contains(&0));
    if !has_tag || foreign::starts_with_text_step(sample) {
        return false;
    }
    let first_line = rest.split(|byte| b"\r\nc".contains(byte)).next().unwrap_or_default();
    let is_text = |byte: &u8| byte.is_ascii_graphic() || b" \t\xc2\xa0".contains(byte);
    rest.contains(&0) || !first_line.iter().all(is_text) || !matches!(rest.first(), Some(b' ' | b'\t' | 0xc2))
}

/// The dialect of a proof that starts with one of dsr-trim's tags.
pub(super) fn dialect_of_numeric_tag(sample: &[u8]) -> Option<Dialect> {
    match sample.first()? {
        tag if DSR_TAGS.contains(tag) => Some(Dialect::Drat),
        tag if LSR_TAGS.contains(tag) => Some(Dialect::Lrat),
        _ => None,
    }
}

/// The dialect that the content shows, with that of the file's `suffix` to break a tie.
pub(super) fn dialect(sample: &[u8], binary: bool, suffix: Option<Dialect>) -> Finding {
    if sample.starts_with(b"o") && sample.contains(&0) {
        return Finding::Unsupported("FRAT");
    }
    if let Some(dialect) = dialect_of_numeric_tag(sample) {
        return Finding::Sure(dialect);
    }
    if binary { binary_dialect(sample, suffix) } else { text_dialect(&String::from_utf8_lossy(sample), suffix) }
}

/// In DRAT every list starts with a tag. In LRAT the list of hints hardly ever does.
fn binary_dialect(sample: &[u8], suffix: Option<Dialect>) -> Finding {
    let mut has_imports = false;
    let mut expects_hints = false;
    let mut additions = 0;
    // The last addition's first number, which in LRAT is its ID.
    let mut id = 0;
    let mut has_likely_hints = false;
    for list in sample.split_inclusive(|&byte| byte == 0) {
        let is_last = !list.ends_with(&[0]);
        let is_hints = expects_hints;
        expects_hints = false;
        let list = without_solver_output(list);
        match list {
            [] => {}
            [IMPORT, ..] if additions == 0 => has_imports = true,
            [b'l' | b'q', ..] if has_imports => return Finding::Unsupported("IDRUP"),
            [ADD, ..] if has_imports => return Finding::Sure(Dialect::Partial),
            [ADD, rest @ ..] if !is_hints => {
                if !is_last {
                    let Ok((first_number, _)) = split_id(rest, rest.len() - 1) else {
                        return Finding::Sure(Dialect::Drat);
                    };
                    id = first_number.get();
                }
                expects_hints = true;
                additions += 1;
            }
            [ADD | DELETE, ..] => {}
            // This tag is also the hint 58, so the later lists decide.
            [TRUSTED, ..] if is_hints => has_likely_hints |= are_hints_below(list, id),
            [TRUSTED, ..] => return Finding::Sure(Dialect::Drat),
            _ if is_hints => return Finding::Sure(Dialect::Lrat),
            // Neither reading goes on from here, and the reader will say so.
            _ => return Finding::Sure(suffix.unwrap_or(Dialect::Drat)),
        }
    }
    let guess = if suffix == Some(Dialect::Lrat) || (suffix.is_none() && has_likely_hints) {
        Dialect::Lrat
    } else {
        Dialect::Drat
    };
    if has_imports {
        Finding::Unsure(Dialect::Partial)
    } else if additions < AMBIGUOUS_ADDITIONS {
        Finding::Unsure(guess)
    } else {
        Finding::Sure(guess)
    }
}

fn are_hints_below(list: &[u8], id: u64) -> bool {
    let mut hints: Vec<Hint> = Vec::new();
    varint::decode(list.strip_suffix(&[0]).unwrap_or(list), &mut hints).is_some()
        && hints.iter().all(|hint| hint.id().get() < id)
}

/// What follows the lines of text at the start of a binary list.
fn without_solver_output(mut list: &[u8]) -> &[u8] {
    while solver_output::starts_line(list) {
        let is_text = |byte: &&u8| **byte >= b' ' || b"\t\r".contains(byte);
        match list.split_at(list.iter().take_while(is_text).count()) {
            (_, [b'\n', rest @ ..]) if matches!(rest, [] | [ADD | DELETE, ..]) || solver_output::starts_line(rest) => {
                list = rest
            }
            (_, []) => return &[],
            _ => break,
        }
    }
    list
}

/// The words of each line that holds steps.
pub(super) fn lines(text: &str) -> impl Iterator<Item = Vec<&str>> {
    // DOS ends a file with this byte.
    let text = text.trim_end_matches('\x1a');
    let comment_end = if text.contains('\n') { '\n' } else { '\r' };
    let of_steps =
        text.split(comment_end).filter(|line| !solver_output::starts_line(line.as_bytes())).map(before_comment);
    let words = of_steps.flat_map(|line| line.split('\r')).map(|line| line.split_whitespace().collect());
    words.filter(|words: &Vec<&str>| !words.is_empty())
}

fn before_comment(line: &str) -> &str {
    for (index, _) in line.match_indices('c') {
        if index == 0 || line[..index].ends_with(char::is_whitespace) {
            return &line[..index];
        }
    }
    line
}

/// The first line that starts with a letter other than `d` or `i` names the format. DRAT, PDRAT and
/// PalRUP all delete with `d`, and IDRUP and PalRUP both have `i`.
fn text_dialect(text: &str, suffix: Option<Dialect>) -> Finding {
    let mut has_imports = false;
    let mut has_inputs = false;
    let mut has_deletions = false;
    let mut is_inside_step = false;
    for words in lines(text) {
        let zeros = words.iter().filter(|word| **word == "0").count();
        match words[..] {
            _ if is_inside_step => {}
            [first, ..] if first.starts_with("pseudo-Boolean") => return Finding::Unsupported("VeriPB"),
            ["o" | "f" | "r", ..] => return Finding::Unsupported("FRAT"),
            ["a", ..] if words.contains(&"l") => return Finding::Unsupported("FRAT"),
            ["l" | "q", ..] | ["p", "idrup" | "lidrup", ..] => return Finding::Unsupported("IDRUP"),
            ["a", ..] if has_inputs => return Finding::Sure(Dialect::Drat),
            ["a", ..] if has_imports || (zeros == 2 && suffix != Some(Dialect::Pdrat)) => {
                return Finding::Sure(Dialect::Partial);
            }
            ["a", ..] => return Finding::Sure(Dialect::Pdrat),
            // An import starts with an ID, so this is IDRUP's line, or Z3's, which the reader of DRAT names.
            ["i", first, ..] if first.starts_with('-') => has_inputs = true,
            ["i", ..] => has_imports = true,
            ["d", ..] => has_deletions = true,
            _ if has_deletions => return Finding::Sure(Dialect::Drat),
            _ => return LratReading::of(text).finding(suffix),
        }
        is_inside_step = words.last() != Some(&"0");
    }
    Finding::Unsure(match suffix {
        _ if has_inputs => Dialect::Drat,
        _ if has_imports => Dialect::Partial,
        Some(Dialect::Lrat) if has_deletions => Dialect::Drat,
        _ => suffix.unwrap_or(Dialect::Drat),
    })
}

/// What comes of reading lists of numbers as LRAT. Any LRAT without deletions is DRAT by its syntax.
#[derive(Default)]
struct LratReading {
    additions: usize,
    /// How many of them fill exactly one line.
    on_own_line: usize,
    /// How many have a larger ID than the one before, and hints, all smaller than that ID.
    orderly: usize,
    has_deletion: bool,
    /// A step reads `ID i`, as in CaDiCaL's PalRUP.
    has_import: bool,
    has_empty_clause: bool,
    /// A step starts with something other than an ID.
    fails: bool,
}

impl LratReading {
    fn of(text: &str) -> Self {
        let mut reading = Self::default();
        let mut step: Vec<i64> = Vec::new();
        let mut zeros = 0;
        let mut last_id = 0;
        for words in lines(text) {
            for word in &words {
                match (word.parse::<i64>(), step.len()) {
                    (Err(_), 1) if *word == "d" => return Self { has_deletion: true, ..reading },
                    (Err(_), 1) if *word == "i" => return Self { has_import: true, ..reading },
                    (Ok(..=0), 0) | (Err(_), _) => return Self { fails: true, ..reading },
                    (Ok(number), _) => step.push(number),
                }
                zeros += usize::from(*word == "0");
                if zeros < 2 {
                    continue;
                }
                let id = step[0];
                let hints = step.rsplit(|&number| number == 0).nth(1).unwrap_or_default();
                let are_earlier =
                    !hints.is_empty() && hints.iter().all(|&hint| hint.unsigned_abs() < id as u64 || hint == -id);
                reading.additions += 1;
                reading.on_own_line += usize::from(step.len() == words.len());
                reading.orderly += usize::from(id > last_id && are_earlier);
                reading.has_empty_clause |= step[1] == 0;
                zeros = 0;
                last_id = id;
                step.clear();
            }
        }
        reading
    }

    fn finding(&self, suffix: Option<Dialect>) -> Finding {
        if self.has_import {
            return Finding::Sure(Dialect::Partial);
        }
        let has_lrat_lines = self.additions > 0 && self.on_own_line == self.additions;
        let is_orderly = self.orderly == self.additions;
        let is_whole = self.has_empty_clause && self.additions > 1;
        let is_lrat = if self.fails {
            // Damaged LRAT is still LRAT, whose reader names the damage.
            has_lrat_lines && !self.has_empty_clause && (is_orderly || suffix == Some(Dialect::Lrat))
        } else {
            let is_mostly_orderly = 10 * self.orderly >= 9 * self.additions.max(CONVINCING_ADDITIONS);
            let suffix_decides = suffix == Some(Dialect::Lrat) && (self.orderly > 0 || !self.has_empty_clause);
            has_lrat_lines || is_mostly_orderly || (is_orderly && is_whole) || suffix_decides
        };
        let dialect = if self.has_deletion || is_lrat { Dialect::Lrat } else { Dialect::Drat };
        if self.has_deletion || self.fails || self.additions > 2 * CONVINCING_ADDITIONS {
            Finding::Sure(dialect)
        } else {
            Finding::Unsure(dialect)
        }
    }
}
