//! The file `definitions` of a certificate: one line of three literals for each new variable. A verdict trusts
//! nothing here, since `verdict/inputs` validates the numbers.

use std::path::Path;

use super::files::{Hashes, PartFile};
use crate::clause::{Definition, Lit};
use crate::error::{Error, Result};

const LINES_PER_WRITE: usize = 1 << 14;

/// A definition's condition and its two values, in DIMACS.
pub(super) type DefinitionLine = [i32; 3];

pub(super) fn line_of(definition: &Definition) -> DefinitionLine {
    [definition.condition, definition.then, definition.otherwise].map(Lit::dimacs)
}

pub(super) fn definition_of(line: DefinitionLine) -> Definition {
    let [condition, then, otherwise] = line.map(|number| Lit::from_dimacs(number.into()).expect("it is validated"));
    Definition { condition, then, otherwise }
}

pub(super) fn write(path: &Path, definitions: &[DefinitionLine], hashes: &mut Hashes) -> Result<()> {
    let mut file = PartFile::create(path, true)?;
    let mut text = Vec::new();
    for lines in definitions.chunks(LINES_PER_WRITE) {
        text.clear();
        for (&literal, &separator) in lines.iter().flat_map(|line| line.iter().zip(b"  \n")) {
            text.extend_from_slice(itoa::Buffer::new().format(literal).as_bytes());
            text.push(separator);
        }
        file.write(&text)?;
    }
    file.finish(hashes);
    Ok(())
}

/// `text` is that of the file at `path`. Blank lines do not count.
pub(super) fn parse(text: &[u8], path: &Path) -> Result<Vec<DefinitionLine>> {
    let lines = (1..).zip(text.split(|&byte| byte == b'\n')).filter(|(_, line)| !line.trim_ascii().is_empty());
    let malformed = |number: u64| Error::malformed(format!("{}: line {number} is not three literals", path.display()));
    lines.map(|(number, line)| parse_line(line).ok_or_else(|| malformed(number))).collect()
}

fn parse_line(line: &[u8]) -> Option<DefinitionLine> {
    let is_plain = |word: &&str| !word.strip_prefix('-').unwrap_or(word).starts_with(['0', '+']);
    let mut words = str::from_utf8(line).ok()?.split_ascii_whitespace();
    let mut literal = || words.next().filter(is_plain)?.parse().ok();
    let literals = [literal()?, literal()?, literal()?];
    words.next().is_none().then_some(literals)
}
