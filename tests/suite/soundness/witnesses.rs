//! Random and tampered PR and SR proofs of formulas with a planted symmetry, against the rule as it is defined.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use proofloom::{CheckOptions, Cluster, Error, ErrorKind, Format, ProofOutput, Resources, TrimOptions};

use super::{bad_step, has_empty_clause, mutate};
use crate::support::formulas::{Clause, dimacs, random_clause};
use crate::support::judge::judge_lsr;
use crate::support::plain::*;
use crate::support::redundancy::{Lemma, Value, is_portable};
use crate::support::steps::{Drat, Lrat, read_drat, write_drat, write_lrat};
use crate::support::symmetric::{Case, addition};
use crate::support::{Sandbox, seeds};

/// The proof `p` of `f.cnf`, and how to take it.
#[derive(Clone, Copy)]
struct Job<'a> {
    sandbox: &'a Sandbox,
    format: Option<Format>,
    strict: bool,
    threads: usize,
}

impl Job<'_> {
    /// With several threads, nearly each lemma is a segment.
    fn resources(self) -> Resources {
        let mut resources = Resources::default();
        resources.threads = Some(self.threads);
        if self.threads > 1 {
            resources.memory = 4 << 10;
        }
        resources
    }

    fn check(self, derivation: bool) -> Result<bool, Error> {
        let mut options = CheckOptions::new(self.sandbox.path("f.cnf"), self.sandbox.path("p"));
        (options.format, options.strict_deletions, options.resources) = (self.format, self.strict, self.resources());
        options.derivation = derivation;
        without_mishap(proofloom::check(&Cluster::alone(), &options)).map(|summary| summary.refuted)
    }

    /// Whether the proof is verified. If so, what is written must be a refutation in the portable shape.
    fn trim(self, random: &mut Rng, to: Format) -> bool {
        let Self { sandbox, .. } = self;
        let mut options =
            TrimOptions::new(sandbox.path("f.cnf"), sandbox.path("p"), ProofOutput::new(sandbox.path("out")));
        (options.format, options.strict_deletions, options.resources) = (self.format, self.strict, self.resources());
        (options.output.format, options.output.text) = (Some(to), random.bool());
        let _ = std::fs::remove_file(sandbox.path("out"));
        let is_verified = without_mishap(proofloom::trim(&Cluster::alone(), &options)).is_ok();
        assert_eq!(sandbox.path("out").exists(), is_verified);
        if is_verified && to == Format::Lsr {
            sandbox.judge_lsr("out");
        } else if is_verified {
            let steps = read_drat(&sandbox.read("out"));
            assert_eq!(first_bad_dsr_step(&sandbox.formula(), &steps, true), None, "{steps:?}");
            assert!(
                has_empty_clause(&steps) && steps.iter().all(|step| step.deletes || is_portable(&step.lits)),
                "{steps:?}"
            );
        }
        is_verified
    }
}

fn without_mishap<T>(result: Result<T, Error>) -> Result<T, Error> {
    result.inspect_err(|error| {
        assert!(error.kind() != ErrorKind::System && !error.to_string().contains("internal error"), "{error}")
    })
}

/// How often each kind of case has come up.
#[derive(Debug, Default)]
struct Tally(BTreeMap<&'static str, usize>);

impl Tally {
    fn note(&mut self, kind: &'static str, occurs: bool) {
        *self.0.entry(kind).or_default() += usize::from(occurs);
    }

    /// Notes what is special about the lemmas of a valid `case` that the `trimmed` proof adds by a witness.
    fn note_needed_witnesses(&mut self, case: &Case, trimmed: &[Lrat]) {
        let set = |clause: &[i64]| clause.iter().copied().collect::<BTreeSet<_>>();
        let lemmas =
            trimmed.iter().filter_map(|step| if let Lrat::Add { lits, .. } = step { Lemma::read(lits) } else { None });
        let needed: Vec<_> = lemmas.filter(|lemma| lemma.witness.is_some()).map(|lemma| set(&lemma.clause)).collect();
        let (mut portfolio, mut is_deletion_ignored) = (Portfolio::new(&case.formula, [0], case.strict), false);
        for step in &case.steps {
            let live = portfolio.formulas[0].clone();
            assert!(apply_dsr(&mut portfolio, step));
            is_deletion_ignored |= step.deletes && portfolio.formulas[0].len() == live.len();
            let Some(Lemma { clause, witness: Some(witness) }) = Lemma::read(&step.lits) else { continue };
            let (false, true, Some(fixed)) = (step.deletes, needed.contains(&set(&clause)), propagate(&live, &[]))
            else {
                continue;
            };
            let literal = |(&from, &value)| if let Value::Literal(to) = value { Some((from, to)) } else { None };
            let pairs: Vec<(i64, i64)> = witness.0.iter().filter_map(literal).collect();
            let left_sides = step.lits[step.lits.len() - 2 * pairs.len()..].iter().step_by(2);
            let touched: Vec<&Clause> = live.iter().filter(|clause| witness.touches(clause)).collect();
            self.note("only constants", pairs.is_empty());
            self.note("a moved pivot", witness.value(clause[0]) != Value::True);
            self.note("a flip", pairs.iter().any(|(from, to)| *from == -to));
            self.note("a negative left side", left_sides.into_iter().any(|from| *from < 0));
            self.note(
                "no permutation",
                pairs.iter().map(|(_, to)| to.abs()).collect::<BTreeSet<_>>().len() < pairs.len(),
            );
            self.note("a lemma with an image", witness.image(&clause).is_some());
            self.note("a fixed literal moves", witness.touches(&Vec::from_iter(fixed)));
            self.note(
                "a new variable",
                witness.0.keys().any(|&variable| live.iter().flatten().all(|lit| lit.abs() != variable)),
            );
            self.note("a huge variable", witness.0.keys().any(|&variable| variable > 1 << 30));
            self.note(
                "a touched tautology",
                touched.iter().any(|clause| clause.iter().any(|lit| clause.contains(&-lit))),
            );
            self.note(
                "touched twins",
                touched.iter().map(|clause| set(clause)).collect::<BTreeSet<_>>().len() < touched.len(),
            );
            self.note("after an ignored deletion", is_deletion_ignored);
        }
    }

    #[track_caller]
    fn assert_each_occurs(&self) {
        assert!(!self.0.is_empty() && self.0.values().all(|count| *count > 0), "{self:?}");
    }
}

/// Replaces, adds or drops a number of some lemma, or drops a step.
fn tamper(random: &mut Rng, steps: &mut Vec<Drat>) {
    let (place, lit) = (random.usize(..steps.len()), random_clause(random, 8, 1)[0]);
    let lits = &mut steps[place].lits;
    match (random.usize(..5), random.choice(0..lits.len())) {
        (0, Some(at)) => lits[at] = lit,
        (1, Some(at)) => lits[at] *= -1,
        (2, Some(at)) => _ = lits.drain(at..lits.len().min(at + random.usize(1..3))),
        (3, _) => lits.push(lit),
        _ => _ = steps.remove(place),
    }
}

#[test]
fn dsr() {
    let (sandbox, mut tally) = (Sandbox::new(), Tally::default());
    for mut random in seeds(500) {
        let may_cheat = random.usize(..3) == 0;
        let mut case = Case::random(&mut random, may_cheat);
        let (has_model, strict) = (is_satisfiable(&case.formula), case.strict);
        if random.usize(..4) == 0 && !case.steps.is_empty() {
            tamper(&mut random, &mut case.steps);
        }
        if random.usize(..8) == 0 {
            case.spread_variables();
        }
        sandbox.write("f.cnf", dimacs(&case.formula));
        sandbox.write("p", write_drat(&case.steps, false));
        let job = Job { sandbox: &sandbox, format: Some(Format::Dsr), strict, threads: 1 };
        let expected = first_bad_dsr_step(&case.formula, &case.steps, strict);
        let is_well_formed = case.steps.iter().all(|step| step.deletes || Lemma::read(&step.lits).is_some());
        if is_well_formed {
            assert_eq!(bad_step(job.check(true)), expected, "{:?} {:?}", case.formula, case.steps);
        }
        let is_refutation = is_well_formed && has_empty_clause(&case.steps[..expected.unwrap_or(case.steps.len())]);
        tally.note("a model is lost by cheating", has_model && has_empty_clause(&case.steps));

        sandbox.write("p", write_drat(&case.steps, random.bool()));
        // Whether a bad lemma is needed may depend on the output's format, and on the threads.
        assert!(if job.check(false).is_ok() { !has_model } else { !is_refutation });
        for (to, format, threads) in
            [(Format::Dsr, job.format, 1), (Format::Lsr, None, 3), (Format::Lsr, job.format, 1)]
        {
            let is_verified = Job { format, threads, ..job }.trim(&mut random, to);
            assert!(if is_verified { !has_model } else { !is_refutation });
        }
        if is_refutation && expected.is_none() {
            tally.note_needed_witnesses(&case, &sandbox.lrat("out"));
        }
    }
    tally.assert_each_occurs();
}

/// Drops a group, or gives it another's header.
fn tamper_with_group(random: &mut Rng, steps: &mut [Lrat]) {
    let grouped = steps.iter_mut().filter_map(|step| match step {
        Lrat::Add { id, hints, .. } if hints.iter().any(|hint| *hint < 0) => Some((*id, hints)),
        _ => None,
    });
    let Some((id, hints)) = random.choose_multiple(grouped, 1).pop() else { return };
    let headers: Vec<usize> = (0..hints.len()).filter(|&at| hints[at] < 0).collect();
    let [start, other] = [(); 2].map(|()| *random.choice(&headers).unwrap());
    match random.usize(..3) {
        0 => hints.swap(start, other),
        1 if !hints.contains(&-id) => hints[start] = -id,
        _ => _ = hints.drain(start..headers.iter().copied().find(|&at| at > start).unwrap_or(hints.len())),
    }
}

#[test]
fn lsr() {
    let (sandbox, mut tally) = (Sandbox::new(), Tally::default());
    for mut random in seeds(250) {
        let may_cheat = random.usize(..3) == 0;
        let mut case = Case::random(&mut random, may_cheat);
        let has_model = is_satisfiable(&case.formula);
        if !has_empty_clause(&case.steps) {
            continue;
        }
        if random.usize(..8) == 0 {
            case.spread_variables();
        }
        let untampered = case.with_hints(&mut random);
        for tampering in 0..4 {
            let (mut formula, mut steps) = (case.formula.clone(), untampered.clone());
            match tampering {
                0 => {}
                1 => tamper_with_group(&mut random, &mut steps),
                _ => mutate(&mut random, &mut formula, &mut steps),
            }
            sandbox.write("f.cnf", dimacs(&formula));
            sandbox.write("p", write_lrat(&steps, false));
            let job = Job { sandbox: &sandbox, format: Some(Format::Lsr), strict: false, threads: random.usize(1..3) };
            let (expected, result) = (judge_lsr(&formula, &steps), job.check(false));
            let is_malformed = |step: &Lrat| matches!(step, Lrat::Add { lits, .. } if Lemma::read(lits).is_none());
            let (has_model, is_well_formed) = (has_model && formula == case.formula, !steps.iter().any(is_malformed));
            assert!(!(has_model && result.is_ok()));
            if is_well_formed {
                assert_eq!(result.is_ok(), expected.is_ok(), "{result:?} {formula:?} {steps:?}");
                assert_eq!(bad_step(result), expected.as_ref().err().copied().filter(|&index| index < steps.len()));
            }
            tally.note("a witness holds", expected.as_ref().is_ok_and(|shape| shape.witness_steps > 0));
            tally.note("a model is lost by cheating", has_model);
            tally.note("a group is missed", tampering == 1 && !may_cheat && expected.is_err());

            sandbox.write("p", write_lrat(&steps, random.bool()));
            let job = Job { format: job.format.filter(|_| random.bool()), ..job };
            let to = if random.bool() { Format::Lsr } else { Format::Dsr };
            for is_verified in [job.check(false).is_ok(), job.trim(&mut random, to)] {
                assert!(if is_verified { !has_model } else { expected.is_err() || !is_well_formed });
            }
        }
    }
    tally.assert_each_occurs();
}

/// The workers need a start on the main pass, which many idle lemmas late in the proof give them.
#[test]
fn workers_check_witnesses_too() {
    let (sandbox, mut tally) = (Sandbox::new(), Tally::default());
    for mut random in seeds(80) {
        let may_cheat = random.bool();
        let Case { formula, mut steps, strict } = Case::random(&mut random, may_cheat);
        let is_refutation = has_empty_clause(&steps) && first_bad_dsr_step(&formula, &steps, strict).is_none();
        let idle = [false, true].map(|deletes| Drat { deletes, ..addition(vec![10, 11]) });
        let late = steps.len().saturating_sub(2);
        steps.splice(late..late, idle.iter().cycle().take(1000).cloned());
        sandbox.write("f.cnf", dimacs(&formula));
        sandbox.write("p", write_drat(&steps, true));
        let deletions = if strict { "--strict-deletions" } else { "" };
        let ran = sandbox.run(&format!("trim f.cnf p -o out.lsr --threads 3 --memory 8KiB -v {deletions}"));
        if is_refutation || ran.code == Some(0) {
            let has_followed_workers = ran.exits(0).stderr.contains("other threads have checked");
            let shape = sandbox.judge_lsr("out.lsr");
            tally.note("a worker's proof has a witness", has_followed_workers && shape.witness_steps > 0);
            assert!(!is_satisfiable(&formula));
        } else {
            tally.note("a rejection", ran.exits(1).stderr.contains("by its witness"));
        }
    }
    tally.assert_each_occurs();
}
