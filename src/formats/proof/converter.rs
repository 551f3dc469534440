//! Rewrites steps one by one in another encoding, or without their hints.

use super::step::Step;
use super::writer::Encoding;
use crate::clause::{ClauseId, Hint, LiveLemmas, Rule};
use crate::formats::framing::Kind;

pub(crate) struct Converter {
    encoding: Encoding,
    /// The steps that were written since the caller last cleared it.
    pub out: Vec<u8>,
    last_id: Option<ClauseId>,
    /// The deletions before the first addition. In text they carry the ID before its own, so they wait for it.
    leading: Vec<Vec<Hint>>,
    /// For `drop_hints`, since a DRAT deletion names literals.
    live: LiveLemmas,
    /// Whether `drop_hints` has met the deletion of a clause whose literals it does not know.
    lost_deletion: bool,
    /// Whether a step that is not RUP follows the deletion of an input clause, which `drop_hints` cannot write.
    pub needs_lost_deletion: bool,
}

impl Converter {
    pub fn new(encoding: Encoding) -> Self {
        Self {
            encoding,
            out: Vec::new(),
            last_id: None,
            leading: Vec::new(),
            live: LiveLemmas::default(),
            lost_deletion: false,
            needs_lost_deletion: false,
        }
    }

    /// Writes the deletions of a proof that has no addition.
    pub fn finish(&mut self) {
        let largest_id = self.leading.iter().flatten().map(|hint| hint.id()).max();
        self.write_leading(largest_id.unwrap_or(ClauseId::NONE));
    }

    fn write_leading(&mut self, last_id: ClauseId) {
        for deleted in self.leading.drain(..) {
            self.encoding.lrat_deletion(&mut self.out, last_id, &deleted);
        }
    }

    pub fn copy_lrat(&mut self, step: &Step) {
        match (step.kind, self.last_id) {
            (Kind::Delete, _) if step.hints.is_empty() => {}
            (Kind::Delete, None) => self.leading.push(step.hints.clone()),
            (Kind::Delete, Some(last_id)) => self.encoding.lrat_deletion(&mut self.out, last_id, &step.hints),
            _ => {
                self.write_leading(step.id - 1);
                self.encoding.lrat_addition(&mut self.out, step.id, &step.written_lits(), &step.hints);
                self.last_id = Some(step.id);
            }
        }
    }

    pub fn copy_drat(&mut self, step: &Step) {
        match step.kind {
            Kind::Delete => self.encoding.drat_deletion(&mut self.out, &step.lits),
            _ => self.encoding.drat_addition(&mut self.out, &step.written_lits()),
        }
    }

    pub fn drop_hints(&mut self, step: &Step) {
        if step.kind == Kind::Add {
            let rule = Rule::claimed(&step.lits, &step.witness, step.hints.iter().copied());
            self.needs_lost_deletion |= rule.has_candidates() && self.lost_deletion;
            self.encoding.drat_addition(&mut self.out, &step.written_lits());
            self.live.insert(step.id, step.lits.clone());
            return;
        }
        for deleted in &step.hints {
            match self.live.remove(deleted.id()) {
                Some(lits) => self.encoding.drat_deletion(&mut self.out, &lits),
                None => self.lost_deletion = true,
            }
        }
    }
}
