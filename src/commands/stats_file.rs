//! The file of statistics, for the commands that give a verdict or an answer.

use std::path::Path;
use std::time::Instant;

use crate::cluster::Cluster;
use crate::error::{Error, ErrorKind, Result};
use crate::report::Stats;
use crate::storage::{Output, Versioned, vet_outputs};

pub(super) struct StatsFile<'a> {
    cluster: &'a Cluster,
    /// Only the root has one.
    path: Option<&'a Path>,
    is_wanted: bool,
    start: Instant,
}

impl<'a> StatsFile<'a> {
    /// Fails on all ranks if the file could not be written, or is one of the job's other `outputs` or `inputs`.
    ///
    /// Collective.
    pub fn prepare(
        cluster: &'a Cluster,
        path: Option<&'a Path>,
        outputs: &[Option<&Path>],
        inputs: &[Option<&Path>],
    ) -> Result<Self> {
        let file = Self {
            cluster,
            path: path.filter(|_| cluster.is_root()),
            is_wanted: path.is_some(),
            start: Instant::now(),
        };
        if file.is_wanted {
            cluster.collective(|| file.try_path(outputs, inputs))?;
        }
        Ok(file)
    }

    fn try_path(&self, outputs: &[Option<&Path>], inputs: &[Option<&Path>]) -> Result<()> {
        let Some(path) = self.path else { return Ok(()) };
        let outputs: Vec<&Path> = outputs.iter().flatten().copied().chain([path]).collect();
        let inputs: Vec<&Path> = inputs.iter().flatten().copied().collect();
        vet_outputs(&outputs, &inputs)?;
        // Any file in a folder of proofs may be an input, unless it holds earlier statistics.
        if let Ok(existing) = path.canonicalize()
            && let Some(folder) =
                inputs.iter().find(|input| input.canonicalize().is_ok_and(|input| existing.starts_with(input)))
            && existing.is_file()
            && Stats::read(path).is_err()
        {
            let (path, folder) = (path.display(), folder.display());
            return Err(Error::malformed(format!(
                "the output {path} would overwrite the input of that name in {folder}"
            )));
        }
        Output::probe(path)
    }

    /// Writes the statistics of a job that has passed.
    ///
    /// Collective.
    pub fn record(&self, verdict: Option<&str>, complete: impl FnOnce(&mut Stats)) -> Result<()> {
        if self.is_wanted { self.cluster.collective(|| self.write(verdict, complete)) } else { Ok(()) }
    }

    /// Writes the statistics if the `outcome` is a rejection, and passes it on.
    pub fn record_rejection<T>(&self, outcome: Result<T>) -> Result<T> {
        if let Err(rejection) = &outcome
            && rejection.kind() == ErrorKind::NoProof
            && let Err(error) = self.write(Some("NOT VERIFIED"), |stats| stats.rejection = Some(rejection.to_string()))
        {
            tracing::warn!("{error}");
        }
        outcome
    }

    /// Writes the `verdict` on the root, with what `complete` adds to it.
    pub fn write(&self, verdict: Option<&str>, complete: impl FnOnce(&mut Stats)) -> Result<()> {
        let Some(path) = self.path else { return Ok(()) };
        let mut stats = Stats::of_verdict(self.cluster, verdict, self.start);
        complete(&mut stats);
        let mut output = Output::create(path)?;
        stats.write(&mut output)?;
        output.commit()
    }
}
