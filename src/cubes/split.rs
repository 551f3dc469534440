//! Splits a formula on a fixed list of variables, by the two methods of Battleman, Reeves and
//! Heule, "Problem Partitioning via Proof Prefixes".

use std::path::PathBuf;

use super::prefix;
use crate::clause::{Cnf, Lit, positive, variable};
use crate::cluster::Cluster;
use crate::error::{Error, Result};
use crate::formats::writer;
use crate::options::Resources;
use crate::solve::Instance;
use crate::storage::{Output, refuse_overwriting};

const GREATEST_DEPTH: u32 = 24;

/// How [`split`] chooses its variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SplitMethod {
    /// Those that occur most in the first clauses that a solver learns.
    Prefix,
    /// Counters in the encoding of the largest cardinality constraint.
    Totalizer,
}

/// What [`split`] splits, and how.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SplitOptions {
    /// The formula: DIMACS, KNF or WCNF.
    pub formula: PathBuf,
    /// For WCNF, how many soft clauses may be false.
    pub bound: Option<u64>,
    /// The iCNF to write: the clauses, then the cubes.
    pub output: PathBuf,
    /// Where to write the clauses alone, which the final proof refers to.
    pub cnf: Option<PathBuf>,
    /// The number of variables to split on.
    pub depth: u32,
    /// [`SplitMethod::Prefix`] by default.
    pub method: SplitMethod,
    /// Chooses the sampled cubes.
    pub seed: u64,
    /// How many clauses of each proof are counted, 100,000 by default.
    pub prefix_length: u64,
    /// How many cubes are sampled for each variable, 32 by default.
    pub samples: usize,
    /// A program and its arguments, to run in place of the embedded solver.
    pub solver: Option<Vec<String>>,
    /// The totalizer's depth at which to start. By default, whole depths are used if possible.
    pub start_depth: Option<usize>,
    /// Each thread runs one solver.
    pub resources: Resources,
}

impl SplitOptions {
    /// Splits `formula` into `2^depth` cubes, written to `output`.
    pub fn new(formula: impl Into<PathBuf>, output: impl Into<PathBuf>, depth: u32) -> Self {
        Self {
            formula: formula.into(),
            bound: None,
            output: output.into(),
            cnf: None,
            depth,
            method: SplitMethod::Prefix,
            seed: 0,
            prefix_length: 100_000,
            samples: 32,
            solver: None,
            start_depth: None,
            resources: Resources::default(),
        }
    }
}

/// What [`split`] chose.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SplitSummary {
    /// The variables, in order.
    pub variables: Vec<u32>,
}

/// Writes a formula with all the cubes over some well-chosen variables.
pub fn split(cluster: &Cluster, options: &SplitOptions) -> std::result::Result<SplitSummary, Error> {
    cluster.together(|| {
        let (outputs, instance) = cluster.is_root().then(|| open(options)).transpose()?.unzip();
        let (instance, cnf) = Instance::share(cluster, instance)?;
        let depth = options.depth.min(cnf.variables) as usize;
        if cluster.is_root() && depth < options.depth as usize {
            tracing::warn!("the formula has only {depth} variables to split on");
        }
        let variables = match options.method {
            SplitMethod::Prefix => prefix::choose(cluster, options, &cnf, depth)?,
            SplitMethod::Totalizer => cluster
                .broadcast(instance.map(|instance| choose_counters(&instance, options, &cnf, depth)).transpose()?)?,
        };
        if let Some((mut cubes, mut clauses)) = outputs {
            cubes.write(b"p inccnf\n")?;
            writer::lines(&mut cubes, "", cnf.clauses.iter())?;
            writer::lines(&mut cubes, "a ", (0..1 << depth).map(|index| cube(&variables, index)))?;
            clauses.as_mut().map_or(Ok(()), |output| writer::dimacs(output, &cnf))?;
            Output::commit_all(clauses.into_iter().chain([cubes]))?;
        }
        Ok(SplitSummary { variables })
    })
}

fn open(options: &SplitOptions) -> Result<((Output, Option<Output>), Instance)> {
    if options.depth > GREATEST_DEPTH {
        return Err(Error::malformed(format!("a depth of {} is past the limit of {GREATEST_DEPTH}", options.depth)));
    }
    let paths: Vec<_> = [Some(options.output.as_path()), options.cnf.as_deref()].into_iter().flatten().collect();
    refuse_overwriting(&paths, &[&options.formula])?;
    let outputs = (Output::create(&options.output)?, options.cnf.as_deref().map(Output::create).transpose()?);
    Ok((outputs, Instance::read(&options.formula, options.bound)?))
}

/// The cube with this `index` among all over `variables`. The first is all positive.
pub(super) fn cube(variables: &[u32], index: u32) -> Vec<Lit> {
    variables
        .iter()
        .zip((0..variables.len()).rev())
        .map(|(&variable, bit)| positive(variable) | index >> bit & 1)
        .collect()
}

/// Where a method has nothing to offer: the formula's most frequent variable that is not `chosen`.
pub(super) fn fall_back(cnf: &Cnf, chosen: &[u32]) -> u32 {
    let mut counts = vec![0; cnf.variables as usize + 1];
    cnf.clauses.iter().flatten().for_each(|&lit| counts[variable(lit) as usize] += 1);
    let (variable, count) = prefix::best(&counts, chosen);
    tracing::info!(
        "split {}: variable {variable}, score 0, taken for its {count} occurrences in the formula",
        chosen.len() + 1
    );
    variable
}

fn choose_counters(instance: &Instance, options: &SplitOptions, cnf: &Cnf, depth: usize) -> Result<Vec<u32>> {
    if !instance.has_constraints {
        return Err(Error::malformed(format!(
            "{} has no cardinality constraint: --method totalizer needs KNF or WCNF",
            instance.name
        )));
    }
    let mut chosen = Vec::new();
    if let Some(totalizer) = &instance.largest {
        for counter in
            totalizer.splitting_counters(options.start_depth.unwrap_or_else(|| totalizer.default_start(depth)))
        {
            let variable = variable(counter.lit);
            if chosen.len() < depth && !chosen.contains(&variable) {
                chosen.push(variable);
                tracing::info!(
                    "split {}: variable {variable}, counter {} of node {} at depth {}",
                    chosen.len(),
                    counter.count,
                    counter.node,
                    counter.depth
                );
            }
        }
    }
    while chosen.len() < depth {
        chosen.push(fall_back(cnf, &chosen));
    }
    Ok(chosen)
}
