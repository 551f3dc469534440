//! What the name of a proof's file says of its cube.

use crate::clause::Lit;
use crate::storage::without_compression_suffix;

/// A proof file's name without its suffixes. `None` for any other file.
pub(super) fn stem(name: &str) -> Option<&str> {
    let (stem, suffix) = without_compression_suffix(name).rsplit_once('.')?;
    (matches!(suffix, "proof" | "drat" | "drup" | "lrat") || names_witnesses(name)).then_some(stem)
}

/// Whether the suffix stands for PR or SR steps. Such a file is read only so that its refusal can say why.
pub(super) fn names_witnesses(name: &str) -> bool {
    let suffix = without_compression_suffix(name).rsplit_once('.').map(|(_, suffix)| suffix);
    matches!(suffix, Some("pr" | "dpr" | "lpr" | "sr" | "dsr" | "lsr"))
}

/// Whether the file refutes what the cubes leave open.
pub(super) fn is_cover(name: &str) -> bool {
    stem(name) == Some("cover")
}

/// The number in `7.lrat` or `cube-007.drat`.
pub(super) fn number(name: &str) -> Option<usize> {
    stem(name)?.trim_start_matches(|letter: char| !letter.is_ascii_digit()).parse().ok()
}

/// The cube in `63_n85_74.proof`.
pub(super) fn decisions(name: &str) -> Option<Vec<Lit>> {
    let literal = |word: &str| {
        let digits = word.strip_prefix(['n', '-']).unwrap_or(word);
        let lit = Lit::from_dimacs(digits.parse::<u32>().ok()?.into())?;
        Some(if digits == word { lit } else { !lit })
    };
    stem(name)?.split('_').map(literal).collect()
}

/// Whether the name is a cube's literals, and cannot be a number.
pub(super) fn spells_a_cube(name: &str) -> bool {
    decisions(name).is_some_and(|cube| cube.len() > 1 || cube[0].is_negative())
}
