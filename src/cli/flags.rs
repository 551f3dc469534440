//! Options that mean the same wherever they apply.

use std::num::NonZeroU16;
use std::path::PathBuf;

use clap::{Arg, Args, ValueEnum};
use proofloom::{Deletions, Format, ProofOutput, Resources};

#[derive(Clone, Copy, ValueEnum)]
enum InputFormat {
    Lrat,
    Drat,
    Pdrat,
}

#[derive(Clone, Copy, ValueEnum)]
enum OutputFormat {
    Lrat,
    Drat,
}

#[derive(Clone, Copy, ValueEnum)]
enum DeletionsFlag {
    Bloom,
    Exact,
    None,
}

/// A program and its arguments.
#[derive(Clone)]
pub struct Words(pub Vec<String>);

impl Words {
    pub fn split(command: &str) -> Result<Self, shell_words::ParseError> {
        shell_words::split(command).map(Self)
    }
}

#[derive(Args)]
pub struct FormatFlag {
    /// The proof's format [default: by its content, then its suffix]
    #[arg(long)]
    format: Option<InputFormat>,
}

impl FormatFlag {
    pub fn get(&self) -> Option<Format> {
        self.format.map(|format| match format {
            InputFormat::Lrat => Format::Lrat,
            InputFormat::Drat => Format::Drat,
            InputFormat::Pdrat => Format::Pdrat,
        })
    }
}

/// For commands that have an `output` argument.
#[derive(Args)]
pub struct WritingFlags {
    /// Write text, not binary
    #[arg(long, requires = "output")]
    text: bool,
    /// The output's format [default: by its suffix, else lrat]
    #[arg(long, value_name = "FORMAT", requires = "output")]
    to: Option<OutputFormat>,
    /// Whether clauses are deleted after their last use; bloom is the same as exact here [default: exact]
    #[arg(long, value_name = "HOW", requires = "output")]
    deletions: Option<DeletionsFlag>,
}

impl WritingFlags {
    pub fn output(&self, path: PathBuf) -> ProofOutput {
        let mut output = ProofOutput::new(path);
        output.text = self.text;
        output.format = self.to.map(|format| match format {
            OutputFormat::Lrat => Format::Lrat,
            OutputFormat::Drat => Format::Drat,
        });
        output.deletions = self.deletions.map(|deletions| match deletions {
            DeletionsFlag::Bloom => Deletions::Bloom,
            DeletionsFlag::Exact => Deletions::Exact,
            DeletionsFlag::None => Deletions::None,
        });
        output
    }
}

#[derive(Args)]
#[command(next_help_heading = "Resources of each rank")]
pub struct ResourceFlags {
    /// Threads [default: the rank's share of its node's cores]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroU16>,
    // Every command takes a budget, and those that have a use for it show it with `memory_help`.
    #[arg(long, value_name = "SIZE", value_parser = size, hide = true)]
    pub memory: Option<u64>,
    /// Where scratch files go [default: beside the output on rank 0, else $TMPDIR]
    #[arg(long, value_name = "DIR")]
    scratch: Option<PathBuf>,
}

impl ResourceFlags {
    pub fn get(self) -> Resources {
        let mut resources = Resources::default();
        resources.threads = self.threads.map(|threads| threads.get().into());
        resources.memory = self.memory.unwrap_or(resources.memory);
        resources.scratch = self.scratch;
        resources
    }
}

pub fn memory_help(help: &'static str) -> impl FnOnce(Arg) -> Arg {
    move |memory| memory.hide(false).help(help)
}

/// For commands that write no proof.
pub fn scratch_in_tmpdir(scratch: Arg) -> Arg {
    scratch.help("Where scratch files go [default: $TMPDIR]")
}

/// `G` and `GiB` are powers of 1024, as in SLURM, and `GB` is a power of 1000.
fn size(text: &str) -> Result<u64, &'static str> {
    const EXPECTED: &str = "expected a size above 0, such as 512MiB or 2G";
    let text = text.trim().to_ascii_lowercase();
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let (power, suffix) = match unit.chars().next().and_then(|letter| "kmgt".find(letter)) {
        Some(index) => (index + 1, &unit[1..]),
        None => (0, unit),
    };
    let base: f64 = match suffix {
        "b" => 1000.0,
        "" => 1024.0,
        "i" | "ib" if power > 0 => 1024.0,
        _ => return Err(EXPECTED),
    };
    let bytes = number.trim().parse::<f64>().map_err(|_| EXPECTED)? * base.powi(power as i32);
    if bytes >= 1.0 { Ok(bytes as u64) } else { Err(EXPECTED) }
}

#[cfg(test)]
mod tests {
    use super::size;

    #[test]
    fn sizes_read_as_people_write_them() {
        let read = [("512MiB", 512 << 20), ("2G", 2 << 30), ("1.5 k", 1536), ("3MB", 3_000_000), ("77", 77), ("9B", 9)];
        for (text, bytes) in read {
            assert_eq!(size(text), Ok(bytes), "{text}");
        }
        for text in ["", "0", "-1G", "G", "2Q", "2GiBs", "1é", "5ib"] {
            assert!(size(text).is_err(), "{text}");
        }
    }
}
