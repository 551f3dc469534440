//! What other tools write that starts like DRAT or LRAT, and is neither. A refusal names it.

use crate::formats::scanner::{Scanner, Token};

/// The tag of a clause that MathCheck adds without a proof.
pub(super) const TRUSTED: u8 = b't';

pub(super) const TRACECHECK: &str = "this is TraceCheck, which lists the input clauses too, and that format is not \
     supported: have the solver write DRAT or LRAT";

const TWO_ENCODINGS: &str = "one proof has one encoding, so `convert` its parts before you join them";

/// How far a zero byte, which shows binary steps, is sought after a token that is no text.
const BINARY_SEARCH_BYTES: usize = 1 << 12;

/// What it means that a step of DRAT starts with `letter`.
pub(super) fn meaning_of_tag(letter: u8) -> Option<&'static str> {
    match letter {
        TRUSTED => Some("this is a trusted step `t`, as MathCheck writes it: it has no proof, and is not supported"),
        b'i' => Some(
            "this is an input line `i`, as Z3's API writes it, and is not supported: \
             move such clauses into the formula",
        ),
        _ => None,
    }
}

/// Whether `bytes` start with a whole line of text that is a step. As binary, it would repeat one number.
pub(super) fn starts_with_text_step(bytes: &[u8]) -> bool {
    let Some(end) = memchr::memchr(b'\n', bytes) else { return false };
    let line = bytes[..end].trim_ascii_end();
    let numbers = line.strip_prefix(b"d ").unwrap_or(line);
    numbers.ends_with(b" 0") && numbers.iter().all(|byte| byte.is_ascii_digit() || b" -".contains(byte))
}

/// The complaint if the `unread` bytes of a binary proof are text.
pub(super) fn text_after_binary(unread: &[u8]) -> Option<String> {
    (starts_with_text_step(unread) || unread.starts_with(b"0\n"))
        .then(|| format!("text follows binary steps: {TWO_ENCODINGS}"))
}

/// The complaint if the token that was just `found` in a text proof is where binary steps start.
pub(super) fn binary_after_text(scanner: &Scanner, found: &Token) -> Option<String> {
    let word = match found {
        Token::Word(word) => word.as_bytes(),
        Token::Letter(letter) => std::slice::from_ref(letter),
        Token::Number(_) | Token::End => return None,
    };
    let has_zero = word.iter().chain(scanner.unread().iter().take(BINARY_SEARCH_BYTES)).any(|&byte| byte == 0);
    // A file that starts with zeros here was more likely cut by a crash.
    (scanner.line() > 1 && has_zero && !word.starts_with(&[0]))
        .then(|| format!("binary steps follow text: {TWO_ENCODINGS}"))
}

/// Whether these `lines` of words are TraceCheck's, or `None` if only more lines can tell.
///
/// Its lines look like LRAT's, but it lists the input clauses too, without hints. So none of its hints is below its
/// smallest ID, as those of LRAT are that name input clauses.
pub(super) fn is_tracecheck<'a>(lines: impl Iterator<Item = Vec<&'a str>>) -> Option<bool> {
    let mut smallest_id = i64::MAX;
    let mut smallest_hint = None;
    let mut listed_clauses = 0;
    for words in lines {
        // A star stands for the literals that the hints resolve to.
        if words.get(1) == Some(&"*") {
            return Some(true);
        }
        let numbers: Result<Vec<i64>, _> = words.iter().map(|word| word.parse()).collect();
        let Ok([id @ (1..), lists @ .., 0]) = numbers.as_deref() else { return Some(false) };
        let [_, hints] = lists.split(|&number| number == 0).collect::<Vec<_>>()[..] else { return Some(false) };
        smallest_id = smallest_id.min(*id);
        smallest_hint = hints.iter().copied().chain(smallest_hint).min();
        listed_clauses += usize::from(hints.is_empty());
    }
    smallest_hint.map(|hint| listed_clauses > 1 && hint >= smallest_id)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tracecheck_is_told_from_lrat_that_starts_with_definitions() {
        let of = |text: &str| is_tracecheck(text.lines().map(|line| line.split(' ').collect()));
        assert_eq!(of("3 1 0 0\n7 -1 0 0\n8 0 3 7 0"), Some(true));
        assert_eq!(of("8 0 3 7 0\n3 1 0 0\n7 -1 0 0"), Some(true));
        assert_eq!(of("1 1 0 0\n3 * 1 2 0"), Some(true));
        assert_eq!(of("3 1 0 0\n4 2 0 0"), None);
        for other in ["5 3 0 0\n6 0 5 1 0", "5 3 0 0\n6 -3 0 -5 0", "5 3 0 0\n5 d 5 0", "5 1 0 5 0", "1 2 0\n0"] {
            assert_eq!(of(other), Some(false), "{other}");
        }
    }
}
