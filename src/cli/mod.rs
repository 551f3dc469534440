//! Arguments in, one library call, exit code out.

mod abort;
mod allocator;
mod assemble;
mod certify;
mod check;
#[cfg(feature = "solver")]
mod conquer;
mod convert;
mod flags;
mod generate;
mod inspect;
mod logging;
#[cfg(all(feature = "mpi", target_env = "gnu"))]
mod mpi_startup;
mod plot;
mod progress;
mod reply;
mod signals;
#[cfg(feature = "solver")]
mod solve;
#[cfg(all(feature = "solver", target_os = "linux", target_pointer_width = "64"))]
mod solver_allocator;
#[cfg(feature = "solver")]
mod split;
mod stitch;
mod terminal;
mod tips;
mod trim;
mod wording;

use std::process::ExitCode;
use std::sync::Arc;

use clap::error::ErrorKind;
use clap::{ArgAction, CommandFactory, FromArgMatches, Parser, Subcommand, ValueEnum};
use progress::ProgressDisplay;
use proofloom::{Cluster, Mpi};
use reply::Reply;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

#[global_allocator]
static ALLOCATOR: allocator::HugePages = allocator::HugePages;

/// Assembles, stitches, trims and checks the unsatisfiability proofs of parallel SAT solvers
#[derive(Parser)]
#[command(version, max_term_width = 110, after_help = AFTER_HELP)]
#[cfg_attr(
    not(feature = "solver"),
    command(before_help = "This build lacks the `solver` feature: solve, split and conquer.")
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Whether to use MPI; auto does where mpirun or srun started several processes
    #[arg(long, global = true, default_value = "auto", help_heading = "General")]
    mpi: MpiFlag,
    /// Log only warnings and errors; twice, only errors
    #[arg(short, long, global = true, action = ArgAction::Count, help_heading = "General")]
    quiet: u8,
    /// Log more
    #[arg(short, long, global = true, action = ArgAction::Count, help_heading = "General")]
    verbose: u8,
}

const AFTER_HELP: &str = "To begin:
  proofloom solve formula.cnf -o proof.lrat
  proofloom check formula.cnf proof.lrat

Inputs may be compressed with gzip, xz, lzma, zstd or bzip2. An output's suffix chooses its format and compression. \
    `-` is standard input or output.\n\n\
    Exit 0: done, or verified. Exit 1: the input is well formed and is no proof. \
    Exit 2: bad usage, unreadable or malformed input, or a failure of the system.";

#[derive(Clone, Copy, ValueEnum)]
enum MpiFlag {
    Auto,
    On,
    Off,
}

#[derive(Subcommand)]
enum Command {
    /// Turn the partial proofs of a clause-sharing run into one proof
    Assemble(assemble::Args),
    /// Check a proof, or a run or cubes where they lie
    Check(check::Args),
    /// Get a formally verified checker's verdict, on all cores
    Certify(certify::Args),
    /// Check, prune and tidy a proof, or a folder that check takes
    Trim(trim::Args),
    /// Change a proof's encoding or compression, or drop LRAT's hints
    Convert(convert::Args),
    /// Say what a run, a folder of cubes or a certificate holds, and what it lacks
    Inspect(inspect::Args),
    /// Draw the statistics of an assembly, or the times of conquer's cubes, as SVG
    Plot(plot::Args),
    /// Solve a formula with a clause-sharing portfolio that leaves partial proofs
    #[cfg(feature = "solver")]
    Solve(solve::Args),
    /// Split a formula into cubes
    #[cfg(feature = "solver")]
    Split(split::Args),
    /// Solve the cubes, with one proof each
    #[cfg(feature = "solver")]
    Conquer(conquer::Args),
    /// Turn the cubes' proofs into one proof
    Stitch(stitch::Args),
    /// Write shell completions, the man page, or the script that checks certificates
    Generate(generate::Args),
}

impl Command {
    fn run(self, cluster: &Cluster) -> Reply {
        match self {
            Self::Assemble(args) => args.run(cluster),
            Self::Check(args) => args.run(cluster),
            Self::Certify(args) => args.run(cluster),
            Self::Trim(args) => args.run(cluster),
            Self::Convert(args) => args.run(cluster),
            Self::Inspect(args) => args.run(cluster),
            Self::Plot(args) => args.run(cluster),
            #[cfg(feature = "solver")]
            Self::Solve(args) => args.run(cluster),
            #[cfg(feature = "solver")]
            Self::Split(args) => args.run(cluster),
            #[cfg(feature = "solver")]
            Self::Conquer(args) => args.run(cluster),
            Self::Stitch(args) => args.run(cluster),
            Self::Generate(args) => args.run(Cli::command()),
        }
    }
}

pub fn run() -> ExitCode {
    let cli = match parse() {
        Ok(cli) => cli,
        // Asking the libraries for their versions takes time that other commands need not spend.
        Err(error) if error.kind() == ErrorKind::DisplayVersion => {
            return Reply::text(Ok(proofloom::version() + "\n")).deliver(true);
        }
        Err(error) => tips::with_tip(error).exit(),
    };
    let rank = logging::start(i16::from(cli.verbose) - i16::from(cli.quiet));
    // Past a limit on file sizes, a write then fails with a message instead of ending the process.
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Default::default());
    abort::exit_on_abort();
    raise_open_file_limit();
    let mpi = match cli.mpi {
        MpiFlag::Auto => Mpi::Auto,
        MpiFlag::On => Mpi::On,
        MpiFlag::Off => Mpi::Off,
    };
    #[cfg(all(feature = "mpi", target_env = "gnu"))]
    let joined = mpi_startup::guarded(|| Cluster::join(mpi));
    #[cfg(not(all(feature = "mpi", target_env = "gnu")))]
    let joined = Cluster::join(mpi);
    match joined {
        // The root speaks before the cluster is dropped: once any rank exits, a launcher may end all.
        Ok(mut cluster) => {
            if cluster.size() > 1 {
                let _ = rank.set(cluster.rank());
            }
            let is_root = cluster.rank() == 0;
            let display = Arc::new(ProgressDisplay::default());
            signals::watch(is_root.then(|| Arc::clone(&display)));
            cluster.on_progress(move |report| display.show(report));
            let reply = cli.command.run(&cluster);
            signals::yield_to_ending();
            reply.deliver(is_root)
        }
        Err(error) => Reply::silent(Err::<(), _>(error)).deliver(true),
    }
}

fn parse() -> Result<Cli, clap::Error> {
    let mut command = Cli::command();
    let arguments = command.try_get_matches_from_mut(std::env::args_os())?;
    if terminal::gets_binary(&arguments) {
        return Err(command.error(ErrorKind::ArgumentConflict, terminal::BINARY_TO_TERMINAL));
    }
    Cli::from_arg_matches(&arguments)
}

/// A rank keeps as many of its partial proofs open as it may.
fn raise_open_file_limit() {
    let limit = getrlimit(Resource::Nofile);
    let _ = setrlimit(Resource::Nofile, Rlimit { current: limit.maximum, ..limit });
}
