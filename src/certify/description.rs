//! What `inspect` says of a certificate.

use std::path::Path;

use indicatif::HumanBytes;

use super::files::{SCRIPT, SCRIPT_TEXT, hash_of, read_file};
use super::record::Record;
use crate::error::Result;
use crate::options::Shape;
use crate::storage::{Versioned, plain_size, sha256};

/// Lines for `inspect`, and whether all files are there with their recorded hashes.
pub(crate) fn describe(folder: &Path) -> Result<(Vec<String>, bool)> {
    let record = Record::of_certificate(folder)?;
    let names = record.file_names();
    let bytes: u64 = names.iter().map(|name| plain_size(&folder.join(name))).sum();
    let shape = match record.shape() {
        Shape::Chain => "a chain",
        Shape::Ledger if record.has_definitions() => "a ledger with definitions",
        Shape::Ledger => "a ledger",
    };
    let mut lines = vec![
        format!("certificate: version {}, {shape}, {}", record.version(), HumanBytes(bytes)),
        format!("parts: {}", record.parts),
    ];
    if let Some(version) = &record.proofloom {
        lines.push(format!("written by: proofloom {}", version.escape_debug()));
    }
    lines.push(match &record.checker {
        Some(checker) => {
            let seconds: f64 = checker.seconds.iter().sum();
            format!("recorded verdict: verified by {:?}, in {seconds:.2} s for all parts", checker.command.join(" "))
        }
        None => "recorded verdict: none, since it was written without a checker".into(),
    });
    let before_faults = lines.len();
    for name in &names {
        let path = folder.join(name);
        if !path.is_file() {
            lines.push(format!("missing: {name}"));
        } else if !has_hash(&path, record.sha256.get(name))? {
            lines.push(format!("not as recorded: {name}"));
        }
    }
    let is_whole = lines.len() == before_faults;
    if !is_present_script(&folder.join(SCRIPT))? {
        lines.push(format!(
            "{SCRIPT}: not the script of this release, so do not trust it; `proofloom generate {SCRIPT}` writes that"
        ));
    }
    lines.push(match is_whole {
        true => "the certificate looks complete; `certify` and `check` verify it".into(),
        false => "the certificate is damaged".into(),
    });
    Ok((lines, is_whole))
}

/// Git may have changed the line ends of a text file, which changes no verdict.
fn has_hash(path: &Path, recorded: Option<&String>) -> Result<bool> {
    let Some(recorded) = recorded else { return Ok(false) };
    if sha256(path)? == *recorded {
        return Ok(true);
    }
    if path.extension().is_some_and(|suffix| suffix == "lrat") {
        return Ok(false);
    }
    let text = read_file(path)?;
    Ok(["\n", "\r\n"].iter().any(|end| hash_of(&with_line_ends(&text, end)) == *recorded))
}

fn is_present_script(path: &Path) -> Result<bool> {
    let could_be = path.metadata().is_ok_and(|found| found.is_file() && found.len() <= 2 * SCRIPT_TEXT.len() as u64);
    if !could_be {
        return Ok(false);
    }
    // A mixture of line ends would change what the shell does.
    let text = read_file(path)?;
    Ok(["\n", "\r\n"].iter().any(|end| text == with_line_ends(SCRIPT_TEXT.as_bytes(), end)))
}

fn with_line_ends(text: &[u8], end: &str) -> Vec<u8> {
    let lines = text.split(|&byte| byte == b'\n').map(|line| line.strip_suffix(b"\r").unwrap_or(line));
    lines.collect::<Vec<_>>().join(end.as_bytes())
}
