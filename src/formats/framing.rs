//! Where the steps of a binary proof start and end. Every reader of such proofs takes its rules from here.
//!
//! A step is a tag and a list of varints, which ends with a zero byte. No varint has such a byte. An addition
//! in LRAT has two lists: its *head*, with the tag, the ID and the literals, and then its hints.
//!
//! The hints have no tag, and their first byte may look like one. So a reader that starts in the middle of a
//! file can rely on two facts only: a list that starts with no tag is a list of hints, and a list that starts
//! with anything but `ADD` ends a step. A solver may also print lines of text before a tag.

use super::varint;
use crate::clause::{ClauseId, Hint};

pub(super) const ADD: u8 = b'a';
pub(super) const DELETE: u8 = b'd';
pub(super) const IMPORT: u8 = b'i';

/// dsr-trim has numbers for tags: an addition's and a deletion's in DSR, and the same in LSR. There a deletion starts
/// with an ID, as in text. Only the forward reader takes these.
pub(super) const DSR_TAGS: [u8; 2] = [1, 2];
pub(super) const LSR_TAGS: [u8; 2] = [3, 4];

/// The most bytes that a binary step, a text step in its binary form, or a comment may take.
pub(super) const MAX_STEP_BYTES: usize = 1 << 28;
pub(super) const TOO_LONG: &str = "a step or line is longer than the limit of 256 MiB";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Kind {
    #[default]
    Add,
    Delete,
    /// PalRUP's announcement of a foreign clause.
    Import,
}

/// The kind of the steps that start with `byte`, if it is a tag.
#[inline(always)]
pub(super) fn kind_of_tag(byte: u8) -> Option<Kind> {
    match byte {
        ADD => Some(Kind::Add),
        DELETE => Some(Kind::Delete),
        IMPORT => Some(Kind::Import),
        _ => None,
    }
}

/// Whether a list that starts with `byte` may be a step by itself. It is one unless it follows a head.
#[inline(always)]
pub(super) fn may_be_whole_step(byte: u8) -> bool {
    matches!(kind_of_tag(byte), Some(kind) if kind != Kind::Add)
}

/// Whether a solver's comment, answer or model can start with `byte`.
pub(super) fn may_start_solver_output(byte: u8) -> bool {
    matches!(byte, b'c' | b's' | b'v')
}

fn may_be_head(first_byte: u8) -> bool {
    first_byte == ADD || may_start_solver_output(first_byte)
}

fn is_surely_hints(first_byte: u8) -> bool {
    kind_of_tag(first_byte).is_none() && !may_start_solver_output(first_byte)
}

/// The last offset in `bytes` at which an LRAT step surely ends, or else 0.
pub(super) fn last_step_end(bytes: &[u8]) -> usize {
    let mut zeros = memchr::memrchr_iter(0, bytes);
    let Some(mut zero_after_list) = zeros.next() else { return 0 };
    for zero_before_list in zeros {
        if !may_be_head(bytes[zero_before_list + 1]) {
            return zero_after_list + 1;
        }
        zero_after_list = zero_before_list;
    }
    0
}

/// The last offset in `bytes` at which a whole LRAT addition surely starts.
pub(super) fn last_addition_start(bytes: &[u8]) -> Option<usize> {
    // The bytes after the last zero are no whole list.
    let mut zeros = memchr::memrchr_iter(0, bytes).skip(1);
    let mut zero_before_hints = zeros.next()?;
    for zero_before_head in zeros {
        if is_surely_hints(bytes[zero_before_hints + 1]) && bytes[zero_before_head + 1] == ADD {
            return Some(zero_before_head + 1);
        }
        zero_before_hints = zero_before_head;
    }
    None
}

/// Splits what follows a tag into a positive ID and the literals. `bytes` may go on past the list's `len`,
/// which lets the ID be read with one load.
#[inline(always)]
pub(super) fn split_id(bytes: &[u8], len: usize) -> Result<(ClauseId, &[u8]), &'static str> {
    if let Some((code, id_len)) = varint::first(bytes)
        && id_len <= len
        && !Hint::from_code(code).is_candidate()
    {
        return Ok((Hint::from_code(code).id(), &bytes[id_len..len]));
    }
    Err("a clause ID is missing, negative or does not fit in 63 bits (unsigned IDs are not supported)")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_surely_ends_after_a_list_that_is_no_head() {
        assert_eq!(last_step_end(b"a\x0a\0\x02\0a\x0c\0a\0c\na\x0e\0\x02"), 5);
        assert_eq!(last_step_end(b"a\x0a\0\x02\0d\x02\0a\x0c\0"), 8);
        assert_eq!(last_step_end(b"a\x0a\0\x02"), 0);
    }

    #[test]
    fn an_addition_surely_starts_before_a_list_that_has_no_tag() {
        assert_eq!(last_addition_start(b"d\x02\0a\x0a\0\x02\0a\x0c\0d\0"), Some(3));
        assert_eq!(last_addition_start(b"d\x02\0a\x0a\0\x02"), None);
    }
}
