//! Reads the steps of a text proof, and gives their lists in binary form.

use super::dialect::Dialect;
use super::reader::{IS_PARTIAL, ProofReader};
use super::step::{EncodedStep, past_limit};
use super::{foreign, solver_output};
use crate::clause::{ClauseId, Lit};
use crate::error::{Cause, Error, Result};
use crate::formats::framing::{Kind, MAX_STEP_BYTES, TOO_LONG};
use crate::formats::scanner::Token;
use crate::formats::varint;

/// What the numbers of a list stand for.
#[derive(Clone, Copy, PartialEq)]
enum List {
    Literals,
    Ids,
}

impl ProofReader {
    pub(super) fn text_step(&mut self) -> Result<Option<EncodedStep<'_>>> {
        use Dialect::{Drat, Lrat, Partial, Pdrat};
        let mut first = self.scanner.token()?;
        while matches!(first, Token::Letter(b's' | b'v')) {
            self.is_satisfiable |= solver_output::skip_line(&mut self.scanner)?;
            first = self.scanner.token()?;
        }
        let position = self.scanner.line();
        // `token` is the first of the step's lists.
        let (kind, id, token) = match (self.dialect, &first) {
            (_, Token::End) => return Ok(None),
            (Drat, Token::Number(_)) => (Kind::Add, 0, first),
            (Drat | Partial, Token::Letter(b'd')) => (Kind::Delete, 0, self.scanner.token()?),
            (Pdrat | Partial, Token::Letter(b'a')) => (Kind::Add, self.label()?, self.scanner.token()?),
            (Pdrat, Token::Letter(b'd')) => (Kind::Delete, self.label()?, self.scanner.token()?),
            (Partial, Token::Letter(b'i')) => (Kind::Import, self.label()?, self.scanner.token()?),
            (Lrat | Partial, &Token::Number(id @ 0..)) => match self.scanner.token()? {
                Token::Letter(b'd') => (Kind::Delete, 0, self.scanner.token()?),
                Token::Letter(b'i') if self.dialect == Lrat => {
                    let why = format!("an import shows that {IS_PARTIAL}");
                    return Err(self.scanner.error(Cause::Malformed, why));
                }
                Token::Letter(b'i') if id > 0 => (Kind::Import, id as u64, self.scanner.token()?),
                token if id > 0 => (Kind::Add, id as u64, token),
                _ => return Err(self.scanner.unexpected("a positive clause ID", &first)),
            },
            _ => return Err(self.unexpected_start(&first)),
        };
        self.encoded.clear();
        let has_ids = matches!(self.dialect, Lrat | Partial);
        let names_ids = has_ids && kind == Kind::Delete;
        self.text_list(token, if names_ids { List::Ids } else { List::Literals })?;
        let lits_len = if names_ids { 0 } else { self.encoded.len() };
        if has_ids && kind == Kind::Add {
            let token = self.scanner.token()?;
            self.text_list(token, List::Ids)?;
        }
        let (lits, hints) = self.encoded.split_at(lits_len);
        Ok(Some(EncodedStep { kind, id: ClauseId::new(id), lits, hints, position }))
    }

    #[cold]
    fn unexpected_start(&self, found: &Token) -> Error {
        if let (Dialect::Drat, Token::Letter(letter)) = (self.dialect, found)
            && let Some(meaning) = foreign::meaning_of_tag(*letter)
        {
            return self.scanner.error(Cause::Malformed, meaning);
        }
        self.unexpected_in_step("the start of a step", found)
    }

    #[cold]
    fn unexpected_in_step(&self, wanted: &str, found: &Token) -> Error {
        if let Some(why) = foreign::binary_after_text(&self.scanner, found) {
            return self.scanner.error(Cause::Malformed, why);
        }
        if solver_output::starts_in(found) {
            return self.scanner.error(Cause::Malformed, solver_output::INSIDE_STEP);
        }
        let error = self.scanner.unexpected(wanted, found);
        match found {
            // MiniSat and its heirs answer without the `s`.
            Token::Word(word) if word == "SAT" || word == "SATISFIABLE" => {
                error.remark("the solver found the formula satisfiable, so it wrote no refutation")
            }
            _ => error,
        }
    }

    /// The clause ID or solver after a letter.
    fn label(&mut self) -> Result<u64> {
        match self.scanner.token()? {
            Token::Number(label @ 1..) => Ok(label as u64),
            other if self.dialect == Dialect::Pdrat => Err(self.scanner.unexpected("a solver, counted from 1", &other)),
            other => Err(self.scanner.unexpected("a positive clause ID", &other)),
        }
    }

    /// Appends the numbers from `token` up to a zero to `encoded`.
    #[inline]
    fn text_list(&mut self, mut token: Token, list: List) -> Result<()> {
        loop {
            let Token::Number(number) = token else { return Err(self.unexpected_in_step("a number", &token)) };
            if number == 0 {
                return Ok(());
            }
            if list == List::Literals && Lit::from_dimacs(number).is_none() {
                return Err(self.scanner.error(Cause::Malformed, past_limit(number)));
            }
            if self.encoded.len() > MAX_STEP_BYTES {
                return Err(self.scanner.error(Cause::Malformed, TOO_LONG));
            }
            varint::push(&mut self.encoded, varint::code(number));
            token = self.scanner.token()?;
        }
    }
}
