//! Estimates the cost of all untried cubes from the pilot, which is drawn from them at random.

use std::time::Duration;

use indicatif::{HumanBytes, HumanDuration};

use super::attempt::{Attempt, AttemptResult};

#[derive(Default)]
pub(super) struct Estimate {
    /// How many cubes the pilot stands for, and how many it has.
    population: usize,
    size: usize,
    /// The time of each cube that has ended.
    seconds: Vec<f64>,
    bytes: u64,
    unfinished: usize,
}

impl Estimate {
    pub fn new(population: usize, size: usize) -> Self {
        Self { population, size, ..Self::default() }
    }

    pub fn add(&mut self, attempt: &Attempt) {
        match &attempt.result {
            AttemptResult::Refuted(check) => {
                self.seconds.push(attempt.seconds + check.check_seconds);
                self.bytes += check.bytes;
            }
            _ => {
                self.seconds.push(attempt.seconds);
                self.unfinished += 1;
            }
        }
    }

    pub fn is_complete(&self) -> bool {
        self.seconds.len() == self.size
    }

    /// `None` while too few cubes have ended.
    pub fn describe(&self) -> Option<String> {
        let count = Some(self.seconds.len() as f64).filter(|&count| count > 1.0)?;
        let scale = self.population as f64 / count;
        let sum: f64 = self.seconds.iter().sum();
        let variance = self.seconds.iter().map(|seconds| (seconds - sum / count).powi(2)).sum::<f64>() / (count - 1.0);
        let standard_error = self.population as f64 * (variance / count).sqrt();
        let time = match self.unfinished {
            0 => format!("about {} (standard error {})", core_time(scale * sum), core_time(standard_error)),
            unfinished => {
                format!("about {} or more ({unfinished} of the sample did not finish)", core_time(scale * sum))
            }
        };
        let disk = match self.bytes {
            0 => String::new(),
            bytes => format!(", and keep {} of proofs", HumanBytes((scale * bytes as f64) as u64)),
        };
        Some(format!(
            "estimate from a random sample of {count}: on one core, the {} new cubes take {time}{disk}",
            self.population
        ))
    }
}

/// Computing time is granted in hours.
fn core_time(seconds: f64) -> String {
    if seconds < 3600.0 { format!("{seconds:.1} s") } else { format!("{:.1} h", seconds / 3600.0) }
}

/// The time that is left, if that can be told: the oldest running cube may well take as long again.
pub(super) fn time_left(waiting: usize, running: usize, mean_seconds: f64, oldest: Duration) -> Option<String> {
    let left = Duration::try_from_secs_f64(waiting as f64 * mean_seconds / running as f64).ok()?;
    (left > oldest).then(|| format!("{:#} left", HumanDuration(left)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cubes::conquer::proof_handler::CheckResult;

    #[test]
    fn a_sample_is_scaled_and_an_unfinished_cube_is_named() {
        let mut estimate = Estimate::new(3600, 3);
        for seconds in [1.0, 3.0] {
            estimate.add(&Attempt::new(
                AttemptResult::Refuted(CheckResult { bytes: 1024, ..CheckResult::default() }),
                seconds,
            ));
        }
        let text = estimate.describe().unwrap();
        assert!(text.ends_with("take about 2.0 h (standard error 1.0 h), and keep 3.52 MiB of proofs"), "{text}");
        estimate.add(&Attempt::new(AttemptResult::GivenUp, 8.0));
        assert!(estimate.is_complete() && estimate.describe().unwrap().contains("4.0 h or more (1 of"));
    }

    #[test]
    fn no_time_is_promised_while_a_cube_runs_on() {
        let minute = Duration::from_secs(60);
        assert_eq!(time_left(1200, 2, 1.0, minute).unwrap(), "10m left");
        assert_eq!(
            [time_left(2, 2, 1.0, minute), time_left(0, 1, 1.0, minute), time_left(9, 1, f64::NAN, minute)],
            [None, None, None]
        );
    }
}
