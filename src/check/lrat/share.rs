//! Checks one rank's share of a run, on all its threads.
//!
//! A lemma passes if it is RUP by its hints, and each hint has a smaller ID than the lemma. The second rules
//! out a circle among the lemmas of different ranks, which each take the others' on trust.

use std::sync::Mutex;

use super::batch_chunk::{BatchChunk, Findings, Shared};
use super::database::Database;
use super::driver::check_chunks;
use crate::clause::Modulus;
use crate::cluster::Cluster;
use crate::collections::DenseIndices;
use crate::emit::{Numbering, Source};
use crate::error::Result;
use crate::parallel::{guard, lock, unwrap_lock};

pub(crate) struct Share<'a> {
    pub cluster: &'a Cluster,
    pub threads: usize,
    /// How many clauses the formula has.
    pub input_count: u64,
    /// The slots of the input clauses that this rank uses.
    pub inputs: DenseIndices,
    /// The distance between one solver's IDs.
    pub stride: Modulus,
}

impl Share<'_> {
    /// `database` has the input clauses. `advance` is told of the lemmas that have passed.
    ///
    /// A bad lemma is a finding, which the ranks compare afterwards. Any error cancels the job.
    pub fn check(
        &self,
        mut database: Database,
        source: &mut impl Source,
        advance: &(dyn Fn(u64) + Sync),
    ) -> Result<Findings> {
        let mut numbering = Numbering::new(self.input_count, self.stride);
        let shared =
            Shared { inputs: &self.inputs, input_count: self.input_count, advance, findings: Mutex::default() };
        let load = |chunk: &mut BatchChunk| {
            let has_fault = lock(&shared.findings).fault.is_some();
            Ok(!has_fault && chunk.load(source, &mut numbering)?)
        };
        guard(self.cluster, || {
            check_chunks(self.cluster, self.threads, &mut database, || BatchChunk::new(&shared), load)
        })?;
        Ok(unwrap_lock(shared.findings))
    }
}
