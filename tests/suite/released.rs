//! A program that names all of the library's first release. It must compile and run unchanged for good.

use std::path::PathBuf;

use proofloom::{
    AssembleOptions, AssembleSummary, Assembly, CheckOptions, CheckSummary, Cluster, ConvertOptions, Deletions, Error,
    ErrorKind, Format, InspectOptions, Inspection, Mpi, PlotOptions, ProofOutput, Resources, StitchOptions, StitchTrim,
    TrimOptions, TrimSummary,
};

use crate::support::Sandbox;

fn resources(scratch: PathBuf) -> Resources {
    let mut resources = Resources::default();
    (resources.memory, resources.scratch, resources.threads) = (1u64 << 26, Some(scratch), Some(2usize));
    resources
}

fn is_plain_data<T: Clone + std::fmt::Debug + Send + Sync + 'static>(value: T) -> T {
    value
}

#[test]
fn a_program_that_assembles_checks_and_trims() -> Result<(), Error> {
    let (sandbox, cluster) = (Sandbox::with_run("random-2x2"), Cluster::join(Mpi::Off)?);
    let (formula, run, proof) = (sandbox.path("f.cnf"), sandbox.path("run"), sandbox.path("p"));
    assert_eq!((cluster.rank(), cluster.size(), [Mpi::Auto, Mpi::On].contains(&Mpi::Off)), (0usize, 1usize, false));

    let mut inspecting = is_plain_data(InspectOptions::new([&run]));
    (inspecting.partials, inspecting.resources) = (vec![run.clone()], resources(sandbox.path("")));
    let inspection: Inspection = is_plain_data(proofloom::inspect(&cluster, &inspecting)?);
    assert!(inspection.looks_complete && inspection.to_string().contains("solvers: 4"));

    let mut output = is_plain_data(ProofOutput::new("unused"));
    (output.path, output.text, output.format, output.deletions) =
        (proof.clone(), true, Some(Format::Lrat), Some(Deletions::Bloom));
    let mut assembly = is_plain_data(Assembly::new(output.clone()));
    (assembly.keep_ids, assembly.check, assembly.fan_in, assembly.stats) =
        (false, true, 2usize, Some(sandbox.path("stats")));
    let mut assembling = is_plain_data(AssembleOptions::new("unused", ["unused"], assembly.output.clone()));
    (assembling.formula, assembling.partials, assembling.assembly) = (formula.clone(), vec![run], assembly);
    assembling.resources = resources(sandbox.path(""));
    let AssembleSummary { lines_read, lines_kept, .. } = is_plain_data(proofloom::assemble(&cluster, &assembling)?);
    assert_eq!((lines_read, lines_kept), (6309u64, 1730u64));

    let plotting = is_plain_data(PlotOptions::new(sandbox.path("stats"), sandbox.path("p.svg")));
    let () = proofloom::plot(&cluster, &plotting)?;
    assert!(plotting.stats.exists() && plotting.output.exists());

    let mut checking = is_plain_data(CheckOptions::new("unused", "unused"));
    (checking.formula, checking.proof, checking.resources) = (formula.clone(), proof.clone(), Resources::default());
    (checking.format, checking.derivation, checking.strict_deletions) = (None, true, true);
    let CheckSummary { refuted, .. } = is_plain_data(proofloom::check(&cluster, &checking)?);
    assert!(refuted);
    checking.format = Some(Format::Pdrat);
    let error: Error = is_plain_data(proofloom::check(&cluster, &checking).unwrap_err());
    assert!(error.kind() == ErrorKind::BadInput && ![ErrorKind::NoProof, ErrorKind::System].contains(&error.kind()));
    assert!(Box::<dyn std::error::Error>::from(error).to_string().contains("line 1"));

    let mut trimming = is_plain_data(TrimOptions::new("unused", "unused", ProofOutput::new(sandbox.path("small"))));
    (trimming.formula, trimming.proof, trimming.core) = (formula, proof, Some(sandbox.path("core")));
    (trimming.format, trimming.strict_deletions, trimming.resources) = (None, false, Resources::default());
    trimming.output.deletions = Some(Deletions::Exact);
    let TrimSummary { lines_kept, .. } = is_plain_data(proofloom::trim(&Cluster::alone(), &trimming)?);
    assert_eq!(lines_kept, sandbox.judge("small") as u64);

    let mut converting = is_plain_data(ConvertOptions::new("unused", ProofOutput::new(sandbox.path("drat"))));
    (converting.proof, converting.format) = (sandbox.path("small"), Some(Format::Lrat));
    (converting.output.format, converting.output.deletions) = (Some(Format::Drat), Some(Deletions::None));
    let () = proofloom::convert(&cluster, &converting)?;
    sandbox.run("check core drat").exits(0);
    Ok(())
}

#[test]
fn a_program_that_stitches() -> Result<(), Error> {
    let sandbox = Sandbox::with_run("conquered-v1");
    let mut options = is_plain_data(StitchOptions::new("unused", "unused", ProofOutput::new("unused")));
    (options.formula, options.proofs, options.cubes) = (sandbox.path("f.cnf"), sandbox.path("run"), None::<PathBuf>);
    (options.output.path, options.strict_deletions, options.resources) =
        (sandbox.path("out"), false, Resources::default());
    assert!(
        options.trim == StitchTrim::Always
            && options.trim != StitchTrim::Never
            && options.trim != StitchTrim::LongerThan(1.0)
    );
    let summary: TrimSummary = proofloom::stitch(&Cluster::alone(), &options)?;
    assert_eq!(summary.lines_kept, sandbox.judge("out") as u64);
    Ok(())
}

#[cfg(feature = "solver")]
#[test]
fn a_program_that_solves_splits_and_conquers() -> Result<(), Error> {
    use std::time::Duration;

    use proofloom::{Answer, ConquerOptions, SolveOptions, SplitMethod, SplitOptions, SplitSummary};

    let (sandbox, cluster) = (Sandbox::with_run("conquered-v1"), Cluster::alone());
    let mut solving = is_plain_data(SolveOptions::new("unused", "unused"));
    (solving.formula, solving.partials, solving.cnf) = (sandbox.path("f.cnf"), sandbox.path("solved"), None::<PathBuf>);
    (solving.bound, solving.solvers, solving.seed) = (None::<u64>, Some(2usize), 1u64);
    (solving.share_every, solving.time_limit) = (Duration::from_millis(10), None::<Duration>);
    (solving.assembly, solving.resources) =
        (Some(Assembly::new(ProofOutput::new(sandbox.path("p")))), Resources::default());
    match is_plain_data(proofloom::solve(&cluster, &solving)?) {
        Answer::Unsatisfiable => _ = sandbox.shape("p"),
        Answer::Satisfiable(model) => panic!("{:?}", Vec::<i32>::clone(&model)),
        Answer::Unknown => panic!("no answer"),
    }

    let mut splitting = is_plain_data(SplitOptions::new("unused", "unused", 0));
    (splitting.formula, splitting.output, splitting.cnf) =
        (sandbox.path("f.cnf"), sandbox.path("c.icnf"), None::<PathBuf>);
    (splitting.depth, splitting.seed, splitting.prefix_length, splitting.samples) = (2u32, 1u64, 50u64, 2usize);
    (splitting.bound, splitting.solver, splitting.start_depth) = (None::<u64>, None::<Vec<String>>, None::<usize>);
    splitting.resources = Resources::default();
    assert!(splitting.method == SplitMethod::Prefix && splitting.method != SplitMethod::Totalizer);
    let SplitSummary { variables, .. } = is_plain_data(proofloom::split(&cluster, &splitting)?);
    assert_eq!(Vec::<u32>::len(&variables), 2);

    let mut conquering = is_plain_data(ConquerOptions::new("unused", "unused"));
    (conquering.formula, conquering.partials) = (sandbox.path("c.icnf"), sandbox.path("cubes"));
    (conquering.bound, conquering.cubes, conquering.time_limit) = (None::<u64>, None::<PathBuf>, None::<Duration>);
    (conquering.output, conquering.resources) = (Some(ProofOutput::new(sandbox.path("out"))), Resources::default());
    assert_eq!(proofloom::conquer(&cluster, &conquering)?, Answer::Unsatisfiable);
    sandbox.judge("out");
    Ok(())
}
