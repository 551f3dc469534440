//! Reads the lines of numbers that Mallob's `clauseepochs` tables and `winning-id.txt` consist of.

use std::path::Path;

use crate::error::{Cause, Result};
use crate::formats::{Scanner, Token};
use crate::storage::Input;

const MAX_NUMBERS_IN_A_LINE: usize = 1 << 22;

pub(in crate::partials) struct NumberLines {
    scanner: Scanner,
    next_token: Token,
    numbers: Vec<u64>,
}

impl NumberLines {
    pub fn open(path: &Path) -> Result<Self> {
        let mut scanner = Scanner::new(Input::open(path)?);
        let next_token = scanner.token()?;
        Ok(Self { scanner, next_token, numbers: Vec::new() })
    }

    /// The next line that is not blank: its line number and its numbers, none of which is negative.
    pub fn next(&mut self) -> Result<Option<(u64, &[u64])>> {
        let line = self.scanner.line();
        self.numbers.clear();
        while self.next_token != Token::End && self.scanner.line() == line {
            let Token::Number(number @ 0..) = self.next_token else {
                return Err(self.scanner.unexpected("a number from 0 up", &self.next_token));
            };
            if self.numbers.len() > MAX_NUMBERS_IN_A_LINE {
                let why = "the line has more numbers than there can be solvers";
                return Err(self.scanner.error(Cause::Malformed, why));
            }
            self.numbers.push(number as u64);
            self.next_token = self.scanner.token()?;
        }
        if self.numbers.is_empty() { Ok(None) } else { Ok(Some((line, &self.numbers))) }
    }
}
