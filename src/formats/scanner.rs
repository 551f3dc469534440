//! A buffered input that knows its line and byte, and splits text into tokens.

use std::fmt::Display;
use std::io::{self, Read};

use super::framing::{MAX_STEP_BYTES, TOO_LONG};
use crate::error::{Cause, Error, Result};
use crate::storage::{Input, Recording, Scratch};

/// Reads start small, since some callers want only a few steps.
const FIRST_READ: usize = 1 << 12;
const LARGEST_READ: usize = 1 << 18;
const LONGEST_TOKEN: usize = 40;
/// Two spaces and 18 digits, which cannot overflow an `i64`.
const SHORT_TOKEN_BYTES: usize = 20;
/// How far past a carriage return a line feed is sought, before the file is taken for one that has none.
const LINE_FEED_SEARCH: usize = 1 << 20;
const NO_TEXT: &str = "bytes that are not text";

/// What editors put between tokens: a no-break space, and the mark of a file joined on.
const WIDE_SPACES: [&[u8]; 2] = [b"\xc2\xa0", b"\xef\xbb\xbf"];

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Token {
    Number(i64),
    Letter(u8),
    Word(String),
    End,
}

impl Display for Token {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Number(number) => write!(out, "{number}"),
            Self::Letter(letter) if letter.is_ascii_control() => out.write_str(NO_TEXT),
            Self::Word(word)
                if word.contains(|letter: char| letter.is_control() || letter == char::REPLACEMENT_CHARACTER) =>
            {
                out.write_str(NO_TEXT)
            }
            Self::Letter(letter) => write!(out, "'{}'", letter.escape_ascii()),
            Self::Word(word) => write!(out, "'{}'", word.escape_debug()),
            Self::End => write!(out, "the end of the file"),
        }
    }
}

/// Solvers and checkers end a comment only at a line feed. So a carriage return ends one only in a
/// file without any line feed, which none of them reads.
#[derive(Clone, Copy, PartialEq)]
enum CommentEnd {
    Unknown,
    LineFeed,
    CarriageReturn,
}

pub(crate) struct Scanner {
    input: Input,
    buffer: Vec<u8>,
    /// The unread bytes are those of `buffer` from `start` to `end`.
    start: usize,
    end: usize,
    /// The input's offset of `buffer[0]`.
    base: u64,
    line: u64,
    comment_end: CommentEnd,
    /// The first line whose comment went on past a carriage return.
    comment_with_return: Option<u64>,
    exhausted: bool,
    /// Why the input has ended early. It is reported only once the bytes before it are used up.
    failure: Option<Error>,
}

/// A scanner as it once was, and what has been read since.
pub(super) struct Checkpoint {
    scanner: Scanner,
    recording: Recording,
}

impl Checkpoint {
    pub fn resume(mut self) -> Result<Scanner> {
        self.scanner.input.stream = Box::new(self.recording.replay()?);
        Ok(self.scanner)
    }
}

impl Scanner {
    pub fn new(input: Input) -> Self {
        Self::resuming(input, 0)
    }

    /// For an input that starts at `offset` of its file.
    pub fn resuming(input: Input, offset: u64) -> Self {
        Self {
            input,
            buffer: Vec::new(),
            start: 0,
            end: 0,
            base: offset,
            line: 1,
            comment_end: CommentEnd::Unknown,
            comment_with_return: None,
            exhausted: false,
            failure: None,
        }
    }

    pub(super) fn at_line(self, line: u64) -> Self {
        Self { line, ..self }
    }

    /// From here on, keeps the input for a second scanner, until `max_bytes` more are read.
    pub(super) fn record(&mut self, scratch: &Scratch, max_bytes: u64) -> Checkpoint {
        let placeholder = || Input::plain("", io::empty());
        let Input { name, stream, is_transcoded } = std::mem::replace(&mut self.input, placeholder());
        let (recording, stream) = Recording::start(stream, scratch, max_bytes);
        let input = Input { name: name.clone(), is_transcoded, ..placeholder() };
        let scanner = Self { input, buffer: self.buffer.clone(), failure: self.failure.clone(), ..*self };
        self.input = Input { name, stream: Box::new(stream), is_transcoded };
        Checkpoint { scanner, recording }
    }

    pub fn name(&self) -> &str {
        &self.input.name
    }

    pub fn line(&self) -> u64 {
        self.line
    }

    pub fn offset(&self) -> u64 {
        self.base + self.start as u64
    }

    /// An error at the current line.
    pub fn error(&self, cause: Cause, why: impl Display) -> Error {
        self.error_at(cause, self.line, why)
    }

    pub(super) fn error_at(&self, cause: Cause, line: u64, why: impl Display) -> Error {
        let error = Error::new(cause, format_args!("{}, line {line}: {why}", self.name()))
            .in_file(Some(self.name()))
            .in_line(line);
        match self.comment_with_return {
            Some(line) => error.remark(format_args!(
                "the comment in line {line} goes on past a carriage return, since only a line feed ends it"
            )),
            None => error,
        }
    }

    pub fn unexpected(&self, wanted: &str, found: &Token) -> Error {
        let cause = if *found == Token::End { Cause::Cut } else { Cause::Malformed };
        self.error(cause, format_args!("expected {wanted}, found {found}"))
    }

    #[inline]
    pub(super) fn unread(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// Takes `len` unread bytes. What it returns starts with them, and may go on.
    #[inline]
    pub(super) fn consume(&mut self, len: usize) -> &[u8] {
        self.start += len;
        &self.buffer[self.start - len..]
    }

    /// Passes over `len` unread bytes, in which this number of `lines` end.
    pub(super) fn skip(&mut self, len: usize, lines: u64) {
        debug_assert!(len <= self.unread().len());
        self.start += len;
        self.line += lines;
    }

    /// Makes the `bytes` that were skipped last unread again.
    pub(super) fn give_back(&mut self, bytes: &[u8]) {
        self.base = self.offset() - bytes.len() as u64;
        self.buffer.splice(..self.start, bytes.iter().copied());
        self.end = self.end - self.start + bytes.len();
        self.start = 0;
    }

    /// At least `len` unread bytes, unless the input ends or fails first.
    pub(super) fn peek(&mut self, len: usize) -> &[u8] {
        while self.unread().len() < len && self.read_more() {}
        self.unread()
    }

    /// Adds to the unread bytes, or answers false at the end of the input.
    pub(super) fn fill(&mut self) -> Result<bool> {
        if self.read_more() {
            return Ok(true);
        }
        match &self.failure {
            Some(error) => Err(error.clone()),
            None => Ok(false),
        }
    }

    fn read_more(&mut self) -> bool {
        if self.end == self.buffer.len() {
            self.buffer.copy_within(self.start..self.end, 0);
            self.base = self.offset();
            self.end -= self.start;
            self.start = 0;
            if self.buffer.len() < LARGEST_READ || self.end > self.buffer.len() / 2 {
                self.buffer.resize((2 * self.buffer.len()).max(FIRST_READ), 0);
            }
        }
        while !self.exhausted {
            let end = self.buffer.len().min(self.end + LARGEST_READ);
            match self.input.stream.read(&mut self.buffer[self.end..end]) {
                Ok(0) => self.exhausted = true,
                Ok(len) => {
                    if !self.accepts_line_ends(len) {
                        return false;
                    }
                    self.end += len;
                    return true;
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => {
                    let cause = if error.kind() == io::ErrorKind::UnexpectedEof { Cause::Cut } else { Cause::System };
                    let offset = self.base + self.end as u64;
                    self.failure =
                        Some(Error::new(cause, format!("cannot read {} past byte {offset}: {error}", self.name())));
                    self.exhausted = true;
                }
            }
        }
        false
    }

    /// Looks for the first line feed in the `len` bytes that were just read. It comes too late if
    /// a carriage return has ended a comment.
    fn accepts_line_ends(&mut self, len: usize) -> bool {
        if self.comment_end == CommentEnd::LineFeed {
            return true;
        }
        let Some(index) = memchr::memchr(b'\n', &self.buffer[self.end..][..len]) else { return true };
        if self.comment_end == CommentEnd::Unknown {
            self.comment_end = CommentEnd::LineFeed;
            return true;
        }
        let offset = self.base + (self.end + index) as u64;
        let why =
            "a line feed follows lines that end with a carriage return alone, so it is unclear where comments end";
        self.failure = Some(Error::malformed(format!("{}, byte {offset}: {why}", self.name())));
        self.exhausted = true;
        false
    }

    /// The next token, past white space and comments.
    #[inline]
    pub fn token(&mut self) -> Result<Token> {
        // Nearly every token is a short number after one space or newline.
        if let Some(bytes) = self.unread().first_chunk::<SHORT_TOKEN_BYTES>()
            && matches!(bytes[0], b' ' | b'\n')
        {
            let negative = bytes[1] == b'-';
            let start = 1 + usize::from(negative);
            let mut end = start;
            let mut number = 0;
            while end < SHORT_TOKEN_BYTES - 1 && bytes[end].is_ascii_digit() {
                number = number * 10 + i64::from(bytes[end] - b'0');
                end += 1;
            }
            if end > start && bytes[end].is_ascii_whitespace() && (number != 0 || !negative) {
                self.line += u64::from(bytes[0] == b'\n');
                self.start += end;
                return Ok(Token::Number(if negative { -number } else { number }));
            }
        }
        self.any_token()
    }

    fn any_token(&mut self) -> Result<Token> {
        if self.skip_comments()? { self.word() } else { Ok(Token::End) }
    }

    /// Skips comments and white space, and answers whether anything follows.
    pub(super) fn skip_comments(&mut self) -> Result<bool> {
        while self.skip_space()? {
            if self.unread()[0] != b'c' {
                return Ok(true);
            }
            self.skip_line()?;
        }
        Ok(false)
    }

    /// The next token even if it starts like a comment, as `cnf` does.
    pub(super) fn header_word(&mut self) -> Result<Token> {
        if self.skip_space()? { self.word() } else { Ok(Token::End) }
    }

    /// Skips the rest of the line, but not the byte that ends it.
    pub(super) fn skip_line(&mut self) -> Result<()> {
        let start = self.offset();
        loop {
            let last_byte = self.byte_that_ends_comments();
            let found = memchr::memchr(last_byte, self.unread());
            let len = found.unwrap_or(self.unread().len());
            if self.unread()[..len].trim_ascii_end().contains(&b'\r') {
                self.comment_with_return.get_or_insert(self.line);
            }
            self.start += len;
            if found.is_some() {
                return Ok(());
            }
            if self.offset() - start > MAX_STEP_BYTES as u64 {
                return Err(self.error(Cause::Malformed, TOO_LONG));
            }
            if !self.fill()? {
                return Ok(());
            }
        }
    }

    /// If the unread bytes have a carriage return and no line feed was seen yet, it reads ahead to look for one.
    fn byte_that_ends_comments(&mut self) -> u8 {
        if self.comment_end == CommentEnd::Unknown
            && let Some(index) = memchr::memchr(b'\r', self.unread())
        {
            while self.comment_end == CommentEnd::Unknown {
                if self.unread().len() > index + LINE_FEED_SEARCH || !self.read_more() {
                    self.comment_end = CommentEnd::CarriageReturn;
                }
            }
        }
        if self.comment_end == CommentEnd::CarriageReturn { b'\r' } else { b'\n' }
    }

    /// Skips white space, and answers whether anything follows.
    pub(super) fn skip_space(&mut self) -> Result<bool> {
        loop {
            let Some(&first) = self.peek(1).first() else { return self.fill() };
            let ahead = self.peek(lookahead(first));
            let len = space_at(ahead);
            if len == 0 {
                return Ok(true);
            }
            let ends_line = ahead[0] == b'\n' || (ahead[0] == b'\r' && ahead.get(1) != Some(&b'\n'));
            self.line += u64::from(ends_line);
            self.start += len;
        }
    }

    fn word(&mut self) -> Result<Token> {
        let mut len = 0;
        while len < LONGEST_TOKEN && self.peek(len + 1).len() > len {
            let wanted = len + lookahead(self.unread()[len]);
            if space_at(&self.peek(wanted)[len..]) > 0 {
                break;
            }
            len += 1;
        }
        let is_last = self.unread().len() == len && !self.fill()?;
        let word = String::from_utf8_lossy(&self.unread()[..len]).into_owned();
        self.start += len;
        let digits = word.strip_prefix(['-', '+']).unwrap_or(&word);
        if digits.is_empty() && is_last {
            return Err(self.unexpected("a number", &Token::End));
        }
        if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return Ok(if len == 1 && word.is_ascii() { Token::Letter(word.as_bytes()[0]) } else { Token::Word(word) });
        }
        match word.parse::<i64>() {
            Ok(0) if word.starts_with('-') => Ok(Token::Word(word)),
            Ok(number) if number != i64::MIN && len < LONGEST_TOKEN => Ok(Token::Number(number)),
            _ => Err(self.error(Cause::Malformed, format_args!("{word} is past the limit of {}", i64::MAX))),
        }
    }
}

/// How many bytes tell what `first` starts. A pipe may not have more yet.
fn lookahead(first: u8) -> usize {
    match first {
        b'\r' => 2,
        0x80.. => 3,
        _ => 1,
    }
}

/// The length of the white space that `bytes` start with. DOS ends files with 0x1a.
fn space_at(bytes: &[u8]) -> usize {
    match bytes[0] {
        b' ' | b'\t'..=b'\r' | 0x1a => 1,
        _ => WIDE_SPACES.iter().find(|space| bytes.starts_with(space)).map_or(0, |space| space.len()),
    }
}
