//! Options that mean the same wherever they apply.

use std::num::NonZeroU16;
use std::path::PathBuf;

use clap::{Arg, Args, ValueEnum};
use proofloom::{Deletions, Format, ProofOutput, Resources};

#[derive(Clone, Copy, ValueEnum)]
enum InputFormat {
    Lrat,
    Drat,
    Lsr,
    Dsr,
    Pdrat,
}

#[derive(Clone, Copy, ValueEnum)]
enum OutputFormat {
    Lrat,
    Drat,
    Lsr,
    Dsr,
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
            InputFormat::Lsr => Format::Lsr,
            InputFormat::Dsr => Format::Dsr,
            InputFormat::Pdrat => Format::Pdrat,
        })
    }
}

#[derive(Args)]
pub struct DeletionRuleFlags {
    /// In DRAT, honour deletions of unit and reason clauses
    #[arg(long)]
    pub strict_deletions: bool,
    /// In DRAT, honour no deletion, as Z3's proofs need
    #[arg(long, conflicts_with = "strict_deletions")]
    pub ignore_deletions: bool,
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
            OutputFormat::Lsr => Format::Lsr,
            OutputFormat::Dsr => Format::Dsr,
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

/// Seconds, a number with a unit, or `HOURS:MINUTES:SECONDS` after any `DAYS-`, as in SLURM.
#[cfg(feature = "solver")]
pub fn time(text: &str) -> Result<std::time::Duration, &'static str> {
    let seconds = match text.trim().split(':').collect::<Vec<_>>()[..] {
        [hours, minutes, seconds] => {
            let (days, hours) = hours.split_once('-').unwrap_or(("0", hours));
            let fields = [(days, 86400.0), (hours, 3600.0), (minutes, 60.0), (seconds, 1.0)];
            fields.iter().map(|(field, unit)| Some(f64::from(field.parse::<u32>().ok()?) * unit)).sum()
        }
        [amount] => {
            let units =
                [("ms", 0.001), ("s", 1.0), ("min", 60.0), ("m", 60.0), ("h", 3600.0), ("d", 86400.0), ("", 1.0)];
            units
                .iter()
                .find_map(|(name, unit)| Some(amount.strip_suffix(name)?.trim_end().parse::<f64>().ok()? * unit))
        }
        // 1:30 is minutes and seconds to SLURM, and hours and minutes to most people.
        _ => None,
    };
    let time = seconds.and_then(|seconds| std::time::Duration::try_from_secs_f64(seconds).ok());
    time.ok_or("expected a time, such as 90, 1.5, 90s, 15m, 2h or 01:30:00")
}

#[cfg(test)]
mod tests {
    use super::size;

    #[cfg(feature = "solver")]
    #[test]
    fn times_read_as_people_write_them() {
        let read = [
            ("90", 90.0),
            ("1.5", 1.5),
            ("1e2", 100.0),
            ("90s", 90.0),
            ("15m", 900.0),
            ("2 h", 7200.0),
            ("01:30:00", 5400.0),
            ("1-00:00:01", 86401.0),
        ];
        for (text, seconds) in read {
            assert_eq!(super::time(text).map(|time| time.as_secs_f64()), Ok(seconds), "{text}");
        }
        for text in ["", "s", "-1", "1:30", "2x", "inf", "nan", "1:-2:3"] {
            assert!(super::time(text).is_err(), "{text}");
        }
    }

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
