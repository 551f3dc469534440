//! Parses plain lines of DIMACS clauses on several threads. All else is left to the full parser.

use std::thread;

use super::scanner::Scanner;
use crate::clause::{Clauses, Var};

/// What one thread parses at a time.
const PIECE_BYTES: usize = 1 << 19;
const MOST_THREADS: usize = 8;

/// What was made of some lines.
#[derive(Default)]
struct Piece {
    clauses: Clauses,
    /// The bytes up to the end of the last clause, and the lines that end among them.
    len: usize,
    lines: u64,
}

pub(super) struct Bulk {
    pieces: Vec<Piece>,
    /// Before this offset, the full parser goes on alone.
    resume_at: u64,
}

impl Bulk {
    pub fn new(threads: usize) -> Self {
        Self { pieces: (0..threads.clamp(1, MOST_THREADS)).map(|_| Piece::default()).collect(), resume_at: 0 }
    }

    /// Gives `take` the next clauses for as long as they are plain, with no variable above `allowed`.
    /// `scanner` must be between two clauses.
    #[inline]
    pub fn read(&mut self, scanner: &mut Scanner, allowed: Var, mut take: impl FnMut(&Clauses)) {
        while scanner.offset() >= self.resume_at {
            let wanted = self.pieces.len() * PIECE_BYTES;
            let ahead = scanner.peek(wanted);
            let texts = split_at_lines(&ahead[..ahead.len().min(wanted)], self.pieces.len());
            parse_all(&mut self.pieces, &texts, allowed);
            // A piece counts only if the one before it was parsed to its end.
            let whole = self.pieces.iter().zip(&texts).take_while(|(piece, text)| piece.len == text.len()).count();
            let is_stuck = whole < texts.len() || texts.iter().all(|text| text.is_empty());
            for piece in self.pieces.iter().take(whole + 1) {
                take(&piece.clauses);
                scanner.skip(piece.len, piece.lines);
            }
            if is_stuck {
                self.resume_at = scanner.offset() + wanted as u64;
            }
        }
    }
}

/// So many texts, each of which ends just before a line does.
fn split_at_lines(mut bytes: &[u8], count: usize) -> Vec<&[u8]> {
    let next = |left: usize| {
        let end = memchr::memrchr2(b'\n', b'\r', &bytes[..bytes.len() / left]).unwrap_or(0);
        let text;
        (text, bytes) = bytes.split_at(bytes[..end].trim_ascii_end().len());
        text
    };
    (1..=count).rev().map(next).collect()
}

fn parse_all(pieces: &mut [Piece], texts: &[&[u8]], allowed: Var) {
    thread::scope(|scope| {
        for (piece, text) in pieces.iter_mut().zip(texts).rev() {
            piece.clauses.clear();
            (piece.len, piece.lines) = (0, 0);
            if std::ptr::eq(*text, texts[0]) || text.len() < PIECE_BYTES / 8 {
                piece.parse(text, allowed);
            } else {
                // Without a thread the piece stays empty, and the full parser takes its text.
                let _ = thread::Builder::new().spawn_scoped(scope, move || piece.parse(text, allowed));
            }
        }
    });
}

impl Piece {
    /// Stops before the first clause that is anything but numbers, spaces and line ends.
    fn parse(&mut self, text: &[u8], allowed: Var) {
        let (mut at, mut lines) = (0, 0);
        while let Some(&separator) = text.get(at) {
            if !matches!(separator, b' ' | b'\n' | b'\t') && text.get(at..at + 2) != Some(b"\r\n") {
                break;
            }
            lines += u64::from(separator == b'\n');
            let is_negative = text.get(at + 1) == Some(&b'-');
            at += 1 + usize::from(is_negative);
            let (number, digits) = leading_number(&text[at..]);
            at += digits;
            if number.wrapping_sub(1) < allowed.get().into() {
                self.clauses.extend_last(Var::new(number as u32).lit(is_negative));
            } else if number != 0 || is_negative || digits > 0 && text.get(at).is_some_and(|byte| *byte > b' ') {
                break;
            } else if digits > 0 {
                self.clauses.end_last();
                (self.len, self.lines) = (at, lines);
            }
        }
        self.clauses.drop_unended();
    }
}

/// The value of the first digits of `text`, and how many they are. It takes at most 12.
#[inline]
fn leading_number(text: &[u8]) -> (u64, usize) {
    if let Some(word) = text.first_chunk().map(|word| u64::from_le_bytes(*word) ^ 0x3030_3030_3030_3030) {
        // A byte is a digit if it is now below 10.
        let others = (word | word.wrapping_add(0x7676_7676_7676_7676)) & 0x8080_8080_8080_8080;
        if others != 0 {
            let digits = others.trailing_zeros() / 8;
            let aligned = word << 8 << (56 - 8 * digits);
            let pairs = (aligned.wrapping_mul(10) + (aligned >> 8)) & 0x00ff_00ff_00ff_00ff;
            let fours = (pairs.wrapping_mul(100) + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
            return ((fours.wrapping_mul(10_000) + (fours >> 32)) & 0xffff_ffff, digits as usize);
        }
    }
    let digits = text.iter().take(12).take_while(|byte| byte.is_ascii_digit());
    digits.fold((0, 0), |(number, count), digit| (number * 10 + u64::from(digit - b'0'), count + 1))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clause::lits;

    #[test]
    fn numbers_of_every_length_have_their_values() {
        for digits in 0..=12 {
            for after in ["", " 1 2 3 0\n", "/:aé-1111111"] {
                let text = &"907856341299"[..digits];
                assert_eq!(leading_number(format!("{text}{after}").as_bytes()), (text.parse().unwrap_or(0), digits));
            }
        }
    }

    #[test]
    fn a_piece_ends_before_the_first_clause_that_is_not_plain() {
        let plain = "\n1 -2  0\r\n-30\t\n4 0 0";
        for rest in ["", "\n5", "\n5 31 0", "\n5 -0", "\n5-6 0", "\n5 0x", "\n- 5 0", "\nc 5 0", "\r5 0", "\n+5 0"] {
            let mut piece = Piece::default();
            piece.parse(format!("{plain}{rest}").as_bytes(), Var::new(30));
            assert_eq!(piece.clauses, [lits(&[1, -2]), lits(&[-30, 4]), lits(&[])].into_iter().collect(), "{rest:?}");
            assert_eq!((piece.len, piece.lines), (plain.len(), 3));
        }
    }
}
