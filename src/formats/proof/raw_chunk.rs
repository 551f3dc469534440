//! Whole steps of an LRAT proof, cut off unparsed, so that another thread can parse them.

use std::io::Cursor;

use super::dialect::Dialect;
use super::reader::{ProofReader, Witnesses};
use crate::formats::framing;
use crate::formats::scanner::Scanner;
use crate::storage::Input;

#[derive(Default)]
pub(super) struct RawChunk {
    pub bytes: Vec<u8>,
    /// The offset and the line in the file at which they start.
    pub offset: u64,
    line: u64,
    reads_witnesses: bool,
}

impl RawChunk {
    /// Takes the next steps of `reader`, up to `len` bytes. Answers false, and takes none, if it
    /// cannot tell without parsing where a step ends.
    pub fn cut(&mut self, reader: &mut ProofReader, len: usize) -> bool {
        let binary = reader.origin().binary;
        self.bytes.clear();
        if reader.has_numeric_tags {
            return false;
        }
        self.reads_witnesses = reader.reads_witnesses();
        let scanner = reader.scanner();
        self.offset = scanner.offset();
        self.line = scanner.line();
        let ahead = scanner.peek(len);
        let ahead = &ahead[..ahead.len().min(len)];
        let end = if binary { framing::last_step_end(ahead) } else { text_step_end(ahead) };
        self.bytes.extend_from_slice(&ahead[..end]);
        let lines = if binary { 0 } else { memchr::memchr_iter(b'\n', &self.bytes).count() };
        scanner.skip(end, lines as u64);
        !self.bytes.is_empty()
    }

    /// A reader of just these steps, whose positions are those in the file `name`.
    pub fn reader(&self, name: &str, binary: bool) -> ProofReader {
        let scanner = Scanner::resuming(Input::plain(name, Cursor::new(self.bytes.clone())), self.offset);
        let mut reader = ProofReader::with_encoding(scanner.at_line(self.line), Dialect::Lrat, binary);
        reader.witnesses = if self.reads_witnesses { Witnesses::Read } else { Witnesses::TriedApart };
        reader
    }
}

/// Steps may span lines, so only a line that is one whole deletion is sure to end with a step.
fn text_step_end(bytes: &[u8]) -> usize {
    let is_plain = |byte: &u8| byte.is_ascii_digit() || b" d\r".contains(byte);
    let mut newlines = memchr::memrchr_iter(b'\n', bytes);
    let Some(mut end) = newlines.next() else { return 0 };
    for before in newlines {
        let line = bytes[before + 1..end].trim_ascii_end();
        let id_len = line.iter().take_while(|byte| byte.is_ascii_digit()).count();
        if let Some(deleted) = line[id_len..].strip_prefix(b" d")
            && deleted.iter().all(is_plain)
            && memchr::memmem::find(deleted, b" 0").is_some_and(|zero| zero + 2 == deleted.len())
        {
            return end + 1;
        }
        end = before;
    }
    0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cuts_only_where_a_step_surely_ends() {
        assert_eq!(text_step_end(b"5 1 0 1 0\n5 d 10 0\r\n6 2 0\n5 0 7 0\n6 d 1 0 7 0\nc 6 d 1 0\n6 d 2"), 20);
        assert_eq!(text_step_end(b"5 1 0 1 0\n6 0 5 0\n"), 0);
    }
}
