//! Tells a proof's format and encoding from its first bytes.

use super::reader::Dialect;
use super::step::split_id;

pub(crate) const SAMPLE_BYTES: usize = 1 << 14;

/// A binary proof starts with a tag, and soon has a zero byte or another that text cannot have.
pub(crate) fn is_binary(sample: &[u8]) -> bool {
    let [b'a' | b'd' | b'i', rest @ ..] = sample else { return false };
    let first_line = rest.split(|byte| b"\r\nc".contains(byte)).next().unwrap_or_default();
    let is_text = |byte: &u8| byte.is_ascii_graphic() || b" \t\xc2\xa0".contains(byte);
    rest.contains(&0) || !first_line.iter().all(is_text) || !matches!(rest.first(), Some(b' ' | b'\t' | 0xc2))
}

/// The dialect that the content shows, with `suffix` to break a tie; or the name of an
/// unsupported format.
pub(super) fn dialect(sample: &[u8], binary: bool, suffix: Option<Dialect>) -> Result<Dialect, &'static str> {
    if sample.starts_with(b"o") && sample.contains(&0) {
        return Err("FRAT");
    }
    if binary { Ok(binary_dialect(sample, suffix)) } else { text_dialect(sample, suffix) }
}

fn binary_dialect(sample: &[u8], suffix: Option<Dialect>) -> Dialect {
    let lists: Vec<&[u8]> = sample.split_inclusive(|&byte| byte == 0).collect();
    let as_drat = lists.iter().take_while(|list| matches!(list[0], b'a' | b'd')).count();
    let mut as_lrat = 0;
    while let Some(list) = lists.get(as_lrat) {
        match list {
            [b'd', ..] => as_lrat += 1,
            [b'a', rest @ ..] if !rest.ends_with(&[0]) || split_id(rest, rest.len() - 1).is_ok() => as_lrat += 2,
            _ => break,
        }
    }
    match as_lrat.min(lists.len()).cmp(&as_drat) {
        std::cmp::Ordering::Greater => Dialect::Lrat,
        std::cmp::Ordering::Equal if suffix == Some(Dialect::Lrat) => Dialect::Lrat,
        _ => Dialect::Drat,
    }
}

fn text_dialect(sample: &[u8], suffix: Option<Dialect>) -> Result<Dialect, &'static str> {
    let text = String::from_utf8_lossy(sample);
    let mut votes = Vec::new();
    for line in text.split(['\n', '\r']) {
        let words: Vec<&str> = line.split_whitespace().take_while(|word| !word.starts_with('c')).collect();
        let zeros = words.iter().filter(|word| **word == "0").count();
        match words[..] {
            [first, ..] if first.starts_with("pseudo-Boolean") => return Err("VeriPB"),
            ["o" | "f" | "r", ..] => return Err("FRAT"),
            ["a", ..] if words.contains(&"l") => return Err("FRAT"),
            ["a", ..] if zeros == 2 && suffix != Some(Dialect::Pdrat) => return Ok(Dialect::Partial),
            ["a", ..] => return Ok(Dialect::Pdrat),
            ["i", ..] => return Ok(Dialect::Partial),
            // DRAT and PDRAT both delete so: only an addition tells them apart.
            ["d", ..] => votes.push(if suffix == Some(Dialect::Pdrat) { Dialect::Pdrat } else { Dialect::Drat }),
            [_, "d", ..] => votes.push(Dialect::Lrat),
            [first, .., "0"] if zeros == 2 && first != "0" && !first.starts_with('-') => votes.push(Dialect::Lrat),
            [.., "0"] if zeros == 1 => votes.push(Dialect::Drat),
            _ => {}
        }
    }
    let unanimous = votes.first().copied().filter(|first| votes.iter().all(|vote| vote == first));
    Ok(unanimous.or(suffix).or(votes.first().copied()).unwrap_or(Dialect::Drat))
}
