//! What a solver's log tells where it shares a stream with the proof.

use crate::error::Result;
use crate::formats::framing::may_start_solver_output;
use crate::formats::scanner::{Scanner, Token};

/// Kissat writes its proof in blocks that may end anywhere, and its log between them.
pub(super) const INSIDE_STEP: &str =
    "the solver's log is inside this step: run the solver with -q, or have it write the proof to a file of its own";

pub(super) const SATISFIABLE: &str = "the solver answered `s SATISFIABLE`, so it wrote no refutation";

/// How many bytes `starts_line` needs.
pub(super) const TELLING_BYTES: usize = 8;

/// Whether `bytes` start with a line that a solver prints beside its proof: a comment, its answer,
/// a model, or the header of Glucose or PicoSAT.
pub(super) fn starts_line(bytes: &[u8]) -> bool {
    match *bytes {
        [letter] | [letter, b' ' | b'\t' | b'\r' | b'\n', ..] if may_start_solver_output(letter) => true,
        _ => bytes.starts_with(b"o proof ") || bytes.starts_with(b"%RUP"),
    }
}

/// Skips the rest of a line of the log, before or after its first letter. Answers whether it says
/// that the formula is satisfiable.
pub(super) fn skip_line(scanner: &mut Scanner) -> Result<bool> {
    let ahead = scanner.peek("s SATISFIABLE".len());
    let is_satisfiable = ahead.strip_prefix(b"s").unwrap_or(ahead).starts_with(b" SATISFIABLE");
    scanner.skip_line()?;
    Ok(is_satisfiable)
}

/// Whether `token`, which does not belong in a text step, is where a line of the log starts. That
/// may be glued to a part of a number, or to a `d`.
pub(super) fn starts_in(token: &Token) -> bool {
    match token {
        Token::Letter(letter) => *letter == b's',
        Token::Word(word) => word.strip_suffix(['c', 's']).is_some_and(|before| {
            before == "d" || before.strip_prefix('-').unwrap_or(before).bytes().all(|byte| byte.is_ascii_digit())
        }),
        Token::Number(_) | Token::End => false,
    }
}

/// Whether the literals of a binary step hold a comment line of several words. Its spaces would be
/// one literal over and over, which no solver writes.
pub(super) fn is_among(lits: &[u8]) -> bool {
    let is_printable = |byte: u8| byte == b' ' || byte.is_ascii_graphic();
    for end in memchr::memchr_iter(b'\n', lits) {
        let start = lits[..end].iter().rposition(|&byte| !is_printable(byte)).map_or(0, |index| index + 1);
        let text = &lits[start..end];
        if let Some(comment) = text.windows(2).position(|pair| pair == b"c ")
            && text[comment + 2..].contains(&b' ')
        {
            return true;
        }
    }
    false
}
