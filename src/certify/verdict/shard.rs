//! The lines of a ledger that one rank holds, and what the root must know of them to conclude.
//!
//! Each line has a *place*, a number that orders it. A rank holds its *own* lines, which are those that its parts
//! export. Its parts may also import lines from *parcels*, which other ranks have packed from their own. Of a stored
//! ledger every rank has all lines as its own, and needs no parcel.
//!
//! No rank sees another's lines. Each gives the root an [`Account`] with their SHA-256, which covers the places too.
//! From those, [`fit_together`] makes sure of the facts (c), (d) and (e) of the argument in `ledger`.

use std::collections::{BTreeSet, HashSet};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::formula::{is_clause, lines, parse_number, words};
use super::inputs::{Fingerprint, Inputs};

/// Lines as a ledger stores them, and the place of each.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Lines {
    pub text: String,
    pub places: Vec<u64>,
}

pub(super) struct Line<'a> {
    pub place: u64,
    /// The part that exports it, and one whole clause over the variables of the inputs.
    text: &'a str,
    /// That part, if the line is one of the rank's own.
    pub own_exporter: Option<u32>,
}

/// A rank's lines, ascending by place. At first they are only its own.
pub(crate) struct Shard<'a> {
    pub(super) inputs: &'a Inputs<'a>,
    pub(super) parts: usize,
    pub(super) lines: Vec<Line<'a>>,
    pub(super) account: Account,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Account {
    own_lines: Fingerprint,
    /// The parts that export the own lines, and whether one of those lines is the empty clause.
    exporters: BTreeSet<u32>,
    has_empty_clause: bool,
    /// The parcels that the rank has packed, and those that it has unpacked.
    packed: Vec<Fingerprint>,
    unpacked: Vec<Fingerprint>,
}

impl Lines {
    /// All lines of a stored ledger. Their places count from 0.
    pub fn of_file(text: String) -> Self {
        Self { places: (0..lines(text.as_bytes()).count() as u64).collect(), text }
    }

    fn validate(&self, inputs: &Inputs, parts: usize, are_own: bool) -> Result<Vec<Line<'_>>, String> {
        if lines(self.text.as_bytes()).count() != self.places.len() {
            return Err("not every line has one place".into());
        }
        let validate = |(&place, range): (&u64, std::ops::Range<usize>)| {
            let (text, number) = (self.text[range].trim_ascii_start(), place.saturating_add(1));
            let (exporter, clause) = split_off_exporter(text);
            let Some(part) = parse_number(exporter)
                .and_then(|part| u32::try_from(part).ok())
                .filter(|&part| (part as usize) < parts)
            else {
                return Err(format!("line {number} does not start with one of the {parts} parts"));
            };
            if !is_clause(clause, inputs.variables()) {
                return Err(format!("line {number} is not one clause over {} variables", inputs.variables()));
            }
            Ok(Line { place, text, own_exporter: are_own.then_some(part) })
        };
        self.places.iter().zip(lines(self.text.as_bytes())).map(validate).collect()
    }

    fn fingerprint(&self) -> Fingerprint {
        let mut hash = Sha256::new_with_prefix(Sha256::digest(&self.text));
        self.places.iter().for_each(|place| hash.update(place.to_le_bytes()));
        hash.finalize().into()
    }
}

impl Line<'_> {
    /// In DIMACS, with its `0`.
    pub fn clause(&self) -> &[u8] {
        split_off_exporter(self.text).1.trim_ascii_start()
    }

    pub fn literals(&self) -> impl Iterator<Item = &[u8]> {
        words(self.clause()).take_while(|word| *word != b"0")
    }
}

fn split_off_exporter(line: &str) -> (&[u8], &[u8]) {
    line.as_bytes().split_at(words(line.as_bytes()).next().map_or(0, <[u8]>::len))
}

impl<'a> Shard<'a> {
    /// `parts` is the number of parts on all ranks.
    pub fn validate(inputs: &'a Inputs<'a>, own: &'a Lines, parts: usize) -> Result<Self, String> {
        let lines = in_order(own.validate(inputs, parts, true)?)?;
        let account = Account {
            own_lines: own.fingerprint(),
            exporters: lines.iter().filter_map(|line| line.own_exporter).collect(),
            has_empty_clause: lines.iter().any(|line| line.literals().next().is_none()),
            packed: Vec::new(),
            unpacked: Vec::new(),
        };
        Ok(Self { inputs, parts, lines, account })
    }

    /// A parcel for another rank, with those own lines that are at one of the `places`.
    pub fn pack(&mut self, places: &[u64]) -> Lines {
        let mut parcel = Lines::default();
        let found = places.iter().filter_map(|&place| Some(&self.lines[self.index_of(place)?]));
        for line in found.filter(|line| line.own_exporter.is_some()) {
            parcel.text.extend([line.text, "\n"]);
            parcel.places.push(line.place);
        }
        self.account.packed.push(parcel.fingerprint());
        parcel
    }

    /// Adds the lines of other ranks' `parcels`.
    pub fn unpack(mut self, parcels: &'a [Lines]) -> Result<Self, String> {
        for parcel in parcels {
            self.lines.extend(parcel.validate(self.inputs, self.parts, false)?);
            self.account.unpacked.push(parcel.fingerprint());
        }
        Ok(Self { lines: in_order(self.lines)?, ..self })
    }

    pub(super) fn index_of(&self, place: u64) -> Option<usize> {
        self.lines.binary_search_by_key(&place, |line| line.place).ok()
    }
}

fn in_order(mut lines: Vec<Line>) -> Result<Vec<Line>, String> {
    lines.sort_by_key(|line| line.place);
    let ascends = lines.is_sorted_by(|one, next| one.place < next.place);
    if ascends { Ok(lines) } else { Err("two lines have one place".into()) }
}

/// `ranks` has each rank's account, and the parts that it has refuted with those lines.
pub(super) fn fit_together(ranks: &[(Account, Vec<usize>)], parts: usize) -> Result<(), String> {
    let mut refuted_with = vec![None; parts];
    for (account, refuted) in ranks {
        refuted.iter().for_each(|&part| refuted_with[part] = Some(&account.own_lines));
    }
    if refuted_with.contains(&None) {
        return Err("a part was not checked".into());
    }
    let accounts = || ranks.iter().map(|(account, _)| account);
    for Account { own_lines, exporters, .. } in accounts() {
        if exporters.iter().any(|&part| refuted_with.get(part as usize) != Some(&Some(own_lines))) {
            return Err("a part was checked with other lines than it exports".into());
        }
    }
    let packed: HashSet<&Fingerprint> = accounts().flat_map(|account| &account.packed).collect();
    if !accounts().flat_map(|account| &account.unpacked).all(|parcel| packed.contains(parcel)) {
        return Err("a rank has imported lines that no part exports".into());
    }
    if !accounts().any(|account| account.has_empty_clause) {
        return Err("no part exports the empty clause".into());
    }
    Ok(())
}
