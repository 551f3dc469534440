//! Draws the statistics of an assembly.

use std::path::PathBuf;

use crate::cluster::Cluster;
use crate::error::Error;
use crate::report::{Stats, draw};
use crate::storage::{Output, Versioned, vet_outputs};

/// What [`plot`] draws.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PlotOptions {
    /// The statistics that `assemble` wrote.
    pub stats: PathBuf,
    /// The SVG to write.
    pub output: PathBuf,
}

impl PlotOptions {
    /// Draws `stats` into `output`.
    pub fn new(stats: impl Into<PathBuf>, output: impl Into<PathBuf>) -> Self {
        Self { stats: stats.into(), output: output.into() }
    }
}

/// Draws what each solver contributed in each epoch, and where the time went.
pub fn plot(cluster: &Cluster, options: &PlotOptions) -> Result<(), Error> {
    cluster.together(|| {
        cluster.on_root(|| {
            vet_outputs(&[&options.output], &[&options.stats])?;
            let mut output = Output::create(&options.output)?;
            output.write(draw(&Stats::read(&options.stats)?).as_bytes())?;
            output.commit()
        })
    })
}
