//! A ledger of parts: each part is a plain refutation, which any LRAT checker takes, on the rank that has
//! its lemmas.
//!
//! The ranks even out their loads (`spread`), and each packs its lemmas into parts (`pack`). A `survey` finds the
//! few lemmas that pass between parts. From those each rank must `compile` its own lines of the ledger, and it sends
//! them to the ranks that import them (`parcels`). It then writes its parts (`writer`) and runs the checker on them
//! (`part`). Only for a certificate is anything gathered on the root (`gather`).
//!
//! None of that is trusted: `verdict/ledger` says why.

mod compile;
mod gather;
mod pack;
mod parcels;
mod part;
mod spread;
mod survey;
mod writer;

use std::cmp::Reverse;

use compile::{Compiled, Totals};
use parcels::Held;
use part::PartCheck;
pub(super) use part::size_of_formula;
use rustc_hash::FxHashMap;
use survey::Part;
use writer::WriteContext;

use super::checker::{Confirmation, PartProgress};
use super::context::PartContext;
use super::definitions;
use super::files::{DEFINITIONS, FORMULA, Hashes, LEDGER, write_file};
use super::record::Certified;
use super::store::BatchStore;
use super::verdict::{Formula, Inputs, Ledger, Refuted, Shard};
use crate::clause::{ClauseId, Modulus, Rule, Var};
use crate::cluster::{Cluster, Role};
use crate::error::{Error, Result};
use crate::options::Shape;
use crate::parallel;
use crate::report::{Progress, RankCounts};
use crate::storage::sha256;

/// A proof's parts, before they are written.
struct Layout {
    /// How many parts each rank has. They are numbered rank by rank.
    counts: Vec<usize>,
    own: Vec<Part>,
    ledger: Compiled,
}

/// Makes parts of all ranks' `lemmas`, and has them checked. Only the root gets the outcome. One solver's
/// IDs are `stride` apart.
///
/// Collective.
pub(super) fn certify(
    context: &PartContext,
    formula: &Formula,
    lemmas: &mut BatchStore,
    stride: Modulus,
) -> Result<Option<Certified>> {
    let cluster = context.cluster;
    let definitions = context.root.map(|root| root.formula.definitions().to_vec()).broadcast(cluster)?;
    let inputs = &Inputs::validate(formula, &definitions)
        .map_err(|why| Error::system(format!("internal error in the definitions: {why}")))?;
    let layout = lay_out(context, inputs, lemmas, stride)?;
    let parts = layout.counts.iter().sum();
    let internal = |why| Error::system(format!("internal error in the ledger: {why}"));
    let mut shard = Shard::validate(inputs, &layout.ledger.own, parts).map_err(internal)?;
    let (parcels, held) = parcels::exchange(cluster, &layout.ledger, &mut shard)?;
    let ledger = shard.unpack(&parcels).and_then(Ledger::of_shard).map_err(internal)?;
    let ids: Vec<ClauseId> = held.iter().map(|&(_, id)| id).collect();
    if cluster.is_root() {
        let Totals { lines, bytes, .. } = layout.ledger.totals;
        tracing::info!("a ledger of {lines} lines, {}; parts: {parts}", indicatif::HumanBytes(bytes));
    }

    let own_folder;
    let folder = match context.root {
        Role::Root(root) if context.keeps => root.workspace.empty_folder()?,
        _ => {
            own_folder = context.scratch.folder()?;
            own_folder.path()
        }
    };
    let writing = WriteContext {
        store: lemmas,
        ledger: &ledger,
        ids: &ids,
        input_count: inputs.clause_count() as u64,
        variables: Var::new(inputs.variables() as u32),
        stride,
    };
    let (refuted, confirmations) = check_own_parts(&PartCheck { context, writing, folder }, &layout.own, &held)?;
    if context.checkers.is_some() {
        conclude(cluster, &ledger, refuted)?;
    }

    let mut hashes = Hashes::new();
    if context.keeps {
        hashes = gather::files_of_parts(cluster, folder, &layout.counts)?;
        gather::ledger(cluster, &layout.ledger, &folder.join(LEDGER))?;
        if cluster.is_root() {
            write_file(&folder.join(FORMULA), formula.text())?;
            for name in [FORMULA, LEDGER] {
                hashes.insert(name.into(), sha256(&folder.join(name))?);
            }
            if !definitions.is_empty() {
                definitions::write(&folder.join(DEFINITIONS), &definitions, &mut hashes)?;
            }
        }
    }
    let usage = cluster.usage();
    let counts = RankCounts {
        rank: cluster.rank(),
        lines_checked: layout.own.iter().filter(|_| context.checkers.is_some()).map(|part| part.lemma_count).sum(),
        bytes_sent: usage.bytes_sent,
        processor_seconds: usage.processor_seconds,
        ledger_bytes: parcels.iter().chain([&layout.ledger.own]).map(|lines| lines.text.len() as u64).sum(),
    };
    Ok(cluster.gather((confirmations, counts))?.map(|by_rank| {
        let (confirmations, by_rank): (Vec<_>, _) = by_rank.into_iter().unzip();
        Certified { shape: Shape::Ledger, rule: Rule::Rup, confirmations: confirmations.concat(), hashes, by_rank }
    }))
}

/// Collective.
fn lay_out(context: &PartContext, inputs: &Inputs, lemmas: &mut BatchStore, stride: Modulus) -> Result<Layout> {
    let PartContext { cluster, threads, .. } = *context;
    let counts = spread::spread(cluster, lemmas, threads, context.parts)?;
    let batches: Vec<_> = lemmas.entries().iter().map(|entry| (entry.key.kind, entry.cost)).collect();
    let packed = pack::pack(&batches, counts[cluster.rank()]);
    assert_eq!(packed.len(), counts[cluster.rank()], "the ranks number their parts by these counts");
    let first_number: usize = counts[..cluster.rank()].iter().sum();
    let input_count = inputs.clause_count() as u64;
    let own =
        parallel::map(cluster, &mut vec![(); threads], packed.into_iter().enumerate(), |(), (index, batches)| {
            survey::survey(cluster, lemmas, first_number + index, batches, input_count, stride)
        })?;
    let ledger = compile::compile(cluster, lemmas, &own, stride, threads)?;
    let has_own_variable = u64::from(ledger.totals.largest_variable.get()) > inputs.variables();
    if !has_own_variable && Ledger::has_room_for_guards(inputs, ledger.totals.lines as usize) {
        return Ok(Layout { counts, own, ledger });
    }
    if context.parts == Some(1) {
        return Err(Error::malformed(format!(
            "the formula's {} variables leave a ledger no room for its own below the limit of {}: \
             ask for a chain with `options.shape`",
            inputs.variables(),
            Var::MAX
        )));
    }
    if cluster.is_root() {
        tracing::warn!("the ledger would need variables past the formula's, so the proof stays in one part");
    }
    lay_out(&PartContext { parts: Some(1), ..*context }, inputs, lemmas, stride)
}

/// Returns the confirmations in the order of the parts.
///
/// Collective.
fn check_own_parts(check: &PartCheck, parts: &[Part], held: &Held) -> Result<(Vec<Refuted>, Vec<Confirmation>)> {
    let PartContext { cluster, threads, .. } = *check.context;
    let line_of: FxHashMap<ClauseId, u64> = held.iter().map(|&(place, id)| (id, place + 1)).collect();
    let uses_of = |part: &Part| {
        let mut uses: Vec<u64> = part.inputs.iter().map(|index| index as u64 + 1).collect();
        let input_count = uses.len();
        uses.extend(part.imported.iter().filter_map(|id| Some(check.writing.input_count + line_of.get(id)?)));
        uses[input_count..].sort_unstable();
        uses
    };
    // The threads end together if the costliest parts come first.
    let mut parts: Vec<&Part> = parts.iter().collect();
    parts.sort_by_key(|part| Reverse(part.cost));
    let mut checked = Progress::of_parts(cluster, "certifying", parts.len(), |advance| {
        parallel::map(cluster, &mut vec![(); threads], parts.into_iter(), |(), part| {
            Ok((part.number, check.run(part, &uses_of(part), &PartProgress::new(advance))?))
        })
    })?;
    checked.sort_by_key(|(number, _)| *number);
    let (refuted, confirmations): (Vec<Option<Refuted>>, _) = checked.into_iter().map(|(_, outcome)| outcome).unzip();
    Ok((refuted.into_iter().flatten().collect(), confirmations))
}

/// Succeeds on the root only if all ranks together have `refuted` every part.
///
/// Collective.
pub(super) fn conclude(cluster: &Cluster, ledger: &Ledger, refuted: Vec<Refuted>) -> Result<()> {
    if !cluster.is_root() {
        return cluster.gather(Some(ledger.report(refuted))).map(drop);
    }
    let others = cluster.gather(None)?.expect("the root gathers").into_iter().flatten().collect();
    ledger.conclude(refuted, others).map_err(|why| Error::system(format!("internal error: {why}")))
}
