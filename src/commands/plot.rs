//! Draws the statistics of a run, or of a campaign of cubes.

use std::path::{Path, PathBuf};

use super::same_job::JobDescription;
use crate::cluster::Cluster;
use crate::cubes::{Manifest, campaign_counts};
use crate::error::Error;
use crate::report::{Stats, draw_cubes, draw_run};
use crate::storage::{Output, Versioned, content_suffix, vet_outputs};

/// What [`plot`] draws.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PlotOptions {
    /// The statistics of a run, or those of `conquer`; or the folder of a campaign.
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

/// Draws what each solver contributed in each epoch, and where the time went. For `conquer`, it draws the cubes' times.
///
/// Collective.
pub fn plot(cluster: &Cluster, options: &PlotOptions) -> Result<(), Error> {
    let _reservation = JobDescription::new("plot")
        .output("output", Some(&options.output))
        .input("file of statistics", &options.stats)
        .require_on_all_ranks(cluster)?;
    cluster.collective(|| {
        let output = cluster.role(|| {
            refuse_other_picture(&options.output)?;
            vet_outputs(&[&options.output], &[&options.stats, &Manifest::path(&options.stats)])?;
            Output::create(&options.output)
        })?;
        let is_folder = cluster.all_reduce(options.stats.is_dir(), |one, other| one | other)?;
        let picture = if is_folder {
            campaign_counts(cluster, &options.stats)?.map(|counts| draw_cubes(&counts))
        } else {
            cluster.role(|| draw(&options.stats))?
        };
        cluster.on_root_with(output, |mut output| {
            output.write(picture.on_root().as_bytes())?;
            output.commit()
        })
    })
}

fn draw(path: &Path) -> Result<String, Error> {
    let stats = Stats::read(path)?;
    match &stats.campaign {
        Some(counts) => Ok(draw_cubes(counts)),
        None if stats.solvers == 0 && stats.by_solver.is_empty() && stats.phases.len() == 1 => Err(Error::malformed(
            format!("{} has only a verdict: plot draws the statistics of a run, or those of `conquer`", path.display()),
        )),
        None => Ok(draw_run(&stats)),
    }
}

fn refuse_other_picture(output: &Path) -> Result<(), Error> {
    const OTHER_PICTURES: [&str; 12] =
        ["avif", "bmp", "eps", "gif", "jpeg", "jpg", "pdf", "png", "ps", "tif", "tiff", "webp"];
    if OTHER_PICTURES.contains(&content_suffix(output).as_str()) {
        return Err(Error::malformed(format!(
            "{}: plot writes only SVG; name the output .svg, and let a converter such as rsvg-convert do the rest",
            output.display()
        )));
    }
    Ok(())
}
