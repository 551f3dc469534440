//! Rewrites a proof step by step in another encoding, or without its hints.

use std::path::PathBuf;

use rustc_hash::FxHashMap;

use crate::cluster::Cluster;
use crate::emit;
use crate::error::{Error, Result};
use crate::formats::writer::Encoding;
use crate::formats::{Dialect, Kind, Lit, ProofReader, Step};
use crate::options::{Deletions, Format, ProofOutput};
use crate::storage::{Output, refuse_overwriting};

/// What [`convert`] reads and writes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ConvertOptions {
    /// The proof, in LRAT or DRAT.
    pub proof: PathBuf,
    /// The proof's format. By default its content decides.
    pub format: Option<Format>,
    /// The converted proof. Deletions pass through, unless none are asked for.
    pub output: ProofOutput,
}

impl ConvertOptions {
    /// Converts `proof` into `output`.
    pub fn new(proof: impl Into<PathBuf>, output: ProofOutput) -> Self {
        Self { proof: proof.into(), format: None, output }
    }
}

/// Changes a proof's encoding or compression, or drops LRAT's hints. It checks nothing.
pub fn convert(cluster: &Cluster, options: &ConvertOptions) -> std::result::Result<(), Error> {
    cluster.together(|| cluster.on_root(|| convert_alone(options)))
}

fn convert_alone(options: &ConvertOptions) -> Result<()> {
    emit::validate(&options.output)?;
    refuse_overwriting(&[&options.output.path], &[&options.proof])?;
    let mut output = Output::create(&options.output.path)?;
    let mut reader = ProofReader::open(&options.proof, options.format)?;
    let refusal = |why: &str| Err(Error::malformed(format!("{}: {why}", reader.origin().name)));
    let rewrite = match (reader.dialect(), options.output.format.map_or(reader.dialect(), Dialect::from)) {
        (Dialect::Lrat, Dialect::Lrat) => Converter::copy_lrat,
        (Dialect::Lrat, Dialect::Drat) => Converter::drop_hints,
        (Dialect::Drat, Dialect::Drat) => Converter::copy_drat,
        (Dialect::Drat, _) => return refusal("DRAT has no hints, and `trim` finds them with the formula"),
        _ => return refusal("PDRAT can be checked, but not converted"),
    };
    let mut converter = Converter::new(Encoding::text_if(options.output.text));
    let mut step = Step::default();
    while reader.read(&mut step).map_err(|error| reader.explain(error))? {
        if step.kind == Kind::Add || options.output.deletions != Some(Deletions::None) {
            rewrite(&mut converter, &step);
            output.write(&converter.out)?;
            converter.out.clear();
        }
    }
    let largest = converter.leading.iter().flatten().max().map_or(0, |code| code >> 1);
    converter.write_leading(largest);
    output.write(&converter.out)?;
    if converter.needs_lost_deletion {
        tracing::warn!(
            "RAT steps follow deletions of input clauses, which DRAT cannot name without the formula: `trim --to drat` can"
        );
    }
    output.commit()
}

struct Converter {
    encoding: Encoding,
    out: Vec<u8>,
    last_id: Option<u64>,
    /// Deletions before the first addition, whose ID tells which one they carry.
    leading: Vec<Vec<u64>>,
    live: FxHashMap<u64, Vec<Lit>>,
    lost_deletion: bool,
    needs_lost_deletion: bool,
}

impl Converter {
    fn new(encoding: Encoding) -> Self {
        let (out, leading, live) = Default::default();
        Self { encoding, out, last_id: None, leading, live, lost_deletion: false, needs_lost_deletion: false }
    }

    fn write_leading(&mut self, last_id: u64) {
        self.leading.drain(..).for_each(|codes| self.encoding.lrat_deletion(&mut self.out, last_id, &codes));
    }

    fn copy_lrat(&mut self, step: &Step) {
        match (step.kind, self.last_id) {
            (Kind::Delete, _) if step.hints.is_empty() => {}
            (Kind::Delete, None) => self.leading.push(step.hints.clone()),
            (Kind::Delete, Some(last_id)) => self.encoding.lrat_deletion(&mut self.out, last_id, &step.hints),
            _ => {
                self.write_leading(step.id - 1);
                self.encoding.lrat_addition(&mut self.out, step.id, &step.lits, &step.hints);
                self.last_id = Some(step.id);
            }
        }
    }

    fn copy_drat(&mut self, step: &Step) {
        match step.kind {
            Kind::Delete => self.encoding.drat_deletion(&mut self.out, &step.lits),
            _ => self.encoding.drat_addition(&mut self.out, &step.lits),
        }
    }

    fn drop_hints(&mut self, step: &Step) {
        if step.kind == Kind::Add {
            let is_rat = step.hints.is_empty() || step.hints.iter().any(|code| code & 1 == 1);
            self.needs_lost_deletion |= is_rat && self.lost_deletion;
            self.encoding.drat_addition(&mut self.out, &step.lits);
            self.live.insert(step.id, step.lits.clone());
            return;
        }
        for code in &step.hints {
            match self.live.remove(&(code >> 1)) {
                Some(lits) => self.encoding.drat_deletion(&mut self.out, &lits),
                None => self.lost_deletion = true,
            }
        }
    }
}
