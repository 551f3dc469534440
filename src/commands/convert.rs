//! Rewrites a proof step by step in another encoding, or without its hints.

use std::path::PathBuf;

use super::same_job::JobDescription;
use crate::clause::Rule;
use crate::cluster::Cluster;
use crate::emit;
use crate::error::{Error, Result};
use crate::formats::writer::Encoding;
use crate::formats::{Converter, Dialect, Kind, ProofReader, Step};
use crate::options::{Deletions, Format, ProofOutput, Resources};
use crate::storage::{Output, vet_outputs};

/// What [`convert`] reads and writes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ConvertOptions {
    /// The proof, in LRAT, LSR, DRAT or DSR.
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
///
/// Collective.
pub fn convert(cluster: &Cluster, options: &ConvertOptions) -> std::result::Result<(), Error> {
    let _reservation = JobDescription::new("convert")
        .option("format", options.format)
        .proof_output(Some(&options.output))
        .input("proof", &options.proof)
        .require_on_all_ranks(cluster)?;
    cluster.collective(|| cluster.on_root(|| convert_alone(options, cluster.threads_alone(&Resources::default()))))
}

fn convert_alone(options: &ConvertOptions, threads: usize) -> Result<()> {
    emit::validate(&options.output)?;
    vet_outputs(&[&options.output.path], &[&options.proof])?;
    let mut output = Output::create(&options.output.path)?.on_threads(threads);
    let mut reader = ProofReader::open(&options.proof, options.format)?;
    let wanted = options.output.chosen_format();
    // Whoever asks for a format with witnesses has a proof that may have some.
    if wanted.is_some_and(Format::has_witnesses) {
        reader.expect_witnesses();
    }
    reader.settle_reading();
    let refusal = |why: &str| Err(Error::malformed(format!("{}: {why}", reader.origin().name)));
    let from = reader.dialect();
    let to = wanted.map_or(from, Dialect::from);
    let rewrite = match (from, to) {
        (Dialect::Lrat, Dialect::Lrat) => Converter::copy_lrat,
        (Dialect::Lrat, Dialect::Drat) => Converter::drop_hints,
        (Dialect::Drat, Dialect::Drat) => Converter::copy_drat,
        (Dialect::Drat, _) => {
            return refusal("DRAT has no hints, which LRAT needs: `proofloom::trim` finds them");
        }
        _ => return refusal("PDRAT can be checked, but not converted"),
    };
    let mut converter = Converter::new(Encoding::text_if(options.output.text));
    let mut step = Step::default();
    let mut rule = Rule::Rup;
    while reader.read(&mut step).map_err(|error| reader.explain(error))? {
        rule = rule.max(Rule::of_witness(&step.witness));
        if step.kind == Kind::Add || options.output.deletions != Some(Deletions::None) {
            rewrite(&mut converter, &step);
            output.write(&converter.out)?;
            converter.out.clear();
        }
    }
    reader.require_no_log_in_steps()?;
    converter.finish();
    output.write(&converter.out)?;
    if let (Some(_), Err(too_weak)) = (wanted, options.output.require_room_for(rule)) {
        tracing::warn!("{too_weak}; they are written all the same");
    }
    if let (false, true, Some(position)) = (reader.reads_witnesses(), from != to, reader.repeats.first_like_witness) {
        tracing::warn!(
            "{}: this lemma repeats its first literal, and is read as LRAT. If that starts a witness, the deletions are \
             wrong: give `options.format`",
            reader.origin().at(position)
        );
    }
    if converter.needs_lost_deletion {
        tracing::warn!(
            "RAT steps follow deletions of input clauses, which DRAT cannot name without the formula: `trim` can"
        );
    }
    output.commit()
}
