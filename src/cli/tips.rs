//! Adds a tip to a usage error where the user has typed what drat-trim or another command would take.

use std::path::Path;

use clap::error::{ContextKind, ContextValue, Error, ErrorKind};

pub fn with_tip(mut error: Error) -> Error {
    let text = |kind| error.get(kind).map(ToString::to_string).unwrap_or_default();
    let takes_a_proof = std::env::args_os().any(|word| word == "check" || word == "trim");
    let tip = match error.kind() {
        ErrorKind::UnknownArgument if takes_a_proof => counterpart(&text(ContextKind::InvalidArg)),
        ErrorKind::InvalidSubcommand if Path::new(&text(ContextKind::InvalidSubcommand)).is_file() => {
            Some("a command comes first, as in `proofloom check FORMULA PROOF`")
        }
        _ => None,
    };
    // The parser's own tip is to pass an unknown flag as a file's name, which helps only if there is such a file.
    if error.kind() == ErrorKind::UnknownArgument && !Path::new(&text(ContextKind::InvalidArg)).exists() {
        error.remove(ContextKind::Suggested);
    }
    if let Some(tip) = tip {
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    }
    error
}

fn counterpart(flag: &str) -> Option<&'static str> {
    Some(match flag {
        "-c" => "for drat-trim's -c, use `proofloom trim FORMULA PROOF --core FILE`",
        "-l" => "for drat-trim's -l, use `proofloom trim FORMULA PROOF --text -o FILE.drat`",
        "-L" => "for drat-trim's -L, use `proofloom trim FORMULA PROOF --text -o FILE.lrat`",
        "-f" => {
            "for drat-trim's -f, `proofloom check FORMULA PROOF --derivation` checks every step, but asks for no empty clause"
        }
        "-p" => "for drat-trim's -p, give --ignore-deletions",
        "-o" | "--output" | "--core" | "--text" => {
            "`proofloom check` writes no proof and no core, but `proofloom trim` does"
        }
        _ => return None,
    })
}
