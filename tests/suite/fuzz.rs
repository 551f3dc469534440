//! Mutated files for every parser: an answer or a clean error, and never a bad proof.
//!
//! `PROOFLOOM_TEST_ROUNDS=100` makes this a longer campaign.

use std::fs;

use fastrand::Rng;
use proofloom::*;

use crate::support::formulas::{dimacs, pigeons};
use crate::support::judge::judge;
use crate::support::simulation::{Layout, Simulation};
use crate::support::{Sandbox, data, seeds};

const WORDS: [&[u8]; 20] = [
    b"0",
    b" 0\n",
    b"-",
    b"\n",
    b"\r",
    b"\0",
    b"a",
    b"d",
    b"i",
    b"c",
    b"\x01",
    b"\x80",
    b"\xff\xff\xff\xff\x0f",
    b"2147483647",
    b"4294967296",
    b"9223372036854775807",
    b"\xfe\xff\xff\xff\xff\xff\xff\xff\xff\x01",
    b"\xef\xbb\xbf",
    b"\xff\xfe",
    b"\x1f\x8b",
];

fn mutate(random: &mut Rng, sandbox: &Sandbox, name: &str) {
    let mut bytes = sandbox.read(name);
    for _ in 0..random.usize(1..4) {
        let start = random.usize(..=bytes.len());
        let range = start..bytes.len().min(start + random.usize(..4));
        let new = match random.usize(..6) {
            0 => Vec::new(),
            1 => vec![random.u8(..)],
            2 => vec![random.u8(b'0'..=b'9')],
            3 => bytes[random.usize(..=start)..].iter().copied().take(random.usize(..40)).collect(),
            _ => WORDS[random.usize(..WORDS.len())].to_vec(),
        };
        bytes.splice(if random.usize(..20) == 0 { start..bytes.len() } else { range }, new);
    }
    sandbox.write(name, bytes);
}

/// A panic becomes an internal error, so that is what to look for.
fn is_ok<T>(result: Result<T, Error>) -> bool {
    result
        .inspect_err(|error| {
            assert!(!error.to_string().contains("internal error") && !error.to_string().contains("halted"), "{error}")
        })
        .is_ok()
}

#[test]
fn runs() {
    let cluster = Cluster::alone();
    for mut random in seeds(1500) {
        let (sandbox, layout) = (Sandbox::new(), [Layout::Tabled, Layout::Untabled, Layout::Palrup][random.usize(..3)]);
        let simulation = Simulation {
            variables: 30,
            width: 3,
            text: random.bool(),
            deletions: true,
            ..Simulation::new(layout, 2, 2, 3, 9)
        };
        simulation.write(&sandbox.path("run"), &mut random, |_, _| {});
        sandbox.write("f.cnf", sandbox.read("run/formula.cnf"));
        let mut files: Vec<_> =
            (0..4).map(|solver| simulation.file("run".as_ref(), solver).display().to_string()).collect();
        files.extend(["run/clauseepochs.0", "run/clauseepochs.1", "run/winning-id.txt"].map(String::from));
        files.retain(|name| sandbox.path(name).exists());
        let victim = random.usize(..files.len());
        mutate(&mut random, &sandbox, &files[victim]);
        is_ok(inspect(&cluster, &InspectOptions::new([sandbox.path("run")])));
        let mut options =
            AssembleOptions::new(sandbox.path("f.cnf"), [sandbox.path("run")], ProofOutput::new(sandbox.path("out")));
        (options.assembly.check, options.assembly.keep_ids, options.assembly.output.text) =
            (true, random.bool(), random.bool());
        if is_ok(assemble(&cluster, &options)) {
            sandbox.shape("out");
        } else {
            assert!(!sandbox.path("out").exists());
        }
    }
}

#[test]
fn formulas_and_proofs() {
    let (cluster, sandbox) = (Cluster::alone(), Sandbox::new());
    let formula = "c a comment\np cnf 3 6\n1 2 3 0\n1 -2 0\n-1 2 0\n-1 -2 0\n-3 1 0\n3 -3 0\n";
    let proofs: [&[u8]; 5] = [
        b"7 4 -1 0 0\n8 -4 1 0 -7 0\n9 1 0 2 5 1 0\n9 d 1 2 7 0\n10 0 9 3 4 0\n",
        b"a\x0e\x02\0\x04\x0a\x02\0d\x02\x04\0a\x10\0\x0e\x06\x08\0",
        b"4 -1 0\n-4 1 0\nd 3 -3 0\n1 0\n0\n",
        b"a\x08\x03\0d\x06\x07\0a\x02\0a\0",
        b"a 1 4 0\nd 2 1 -2 0\na 1 1 0\na 2 1 0\na 2 0\n",
    ];
    for mut random in seeds(5000) {
        let (f, p) = (sandbox.write("f.cnf", formula), sandbox.write("p", proofs[random.usize(..proofs.len())]));
        let victim = if random.usize(..3) == 0 { "f.cnf" } else { "p" };
        mutate(&mut random, &sandbox, victim);
        let mut options = CheckOptions::new(&f, &p);
        (options.derivation, options.strict_deletions) = (random.bool(), random.bool());
        is_ok(check(&cluster, &options));
        is_ok(convert(&cluster, &ConvertOptions::new(&p, ProofOutput::new("/dev/null"))));
        if is_ok(trim(&cluster, &TrimOptions::new(&f, &p, ProofOutput::new(sandbox.path("out"))))) {
            assert!(victim == "f.cnf" || judge(&sandbox.formula(), &sandbox.lrat("out")).is_ok());
            sandbox.remove("out");
        }
    }
}

/// The seeds of the coverage-guided target, which are proofs of its formula with four pigeons.
#[test]
fn proofs_with_witnesses() {
    let (cluster, sandbox) = (Cluster::alone(), Sandbox::new());
    let mut formula = pigeons(3);
    let unsatisfiable = sandbox.write("f.cnf", dimacs(&formula));
    formula.last_mut().unwrap()[0] *= -1;
    let satisfiable = sandbox.write("sat.cnf", dimacs(&formula));
    let folder = data("../.fuzz/seeds/witness");
    let mut proofs: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    proofs.sort();
    for proof in &proofs {
        check(&cluster, &CheckOptions::new(&unsatisfiable, proof)).unwrap();
    }
    let mut verdicts = [0; 2];
    for mut random in seeds(1000) {
        let p = sandbox.write("p", fs::read(random.choice(&proofs).unwrap()).unwrap());
        mutate(&mut random, &sandbox, "p");
        let mut options = CheckOptions::new(&satisfiable, &p);
        (options.derivation, options.strict_deletions) = (random.bool(), random.bool());
        let result = check(&cluster, &options);
        assert!(!result.as_ref().is_ok_and(|summary| summary.refuted));
        is_ok(result);
        is_ok(convert(&cluster, &ConvertOptions::new(&p, ProofOutput::new("/dev/null"))));
        let is_verified =
            is_ok(trim(&cluster, &TrimOptions::new(&unsatisfiable, &p, ProofOutput::new(sandbox.path("out.lsr")))));
        if is_verified {
            sandbox.judge_lsr("out.lsr");
            sandbox.remove("out.lsr");
        }
        verdicts[usize::from(is_verified)] += 1;
    }
    assert!(verdicts.iter().all(|count| *count > 20), "{verdicts:?}");
}

#[test]
fn statistics_and_cube_folders() {
    let cluster = Cluster::alone();
    for mut random in seeds(600) {
        let sandbox = Sandbox::with_run("conquered-v1");
        sandbox.write("stats", fs::read(data("stats-v1.json")).unwrap());
        mutate(&mut random, &sandbox, "stats");
        assert_eq!(
            is_ok(plot(&cluster, &PlotOptions::new(sandbox.path("stats"), sandbox.path("svg")))),
            sandbox.path("svg").exists()
        );
        let victim = ["run/conquer.json", "run/cubes.icnf", "run/1.lrat"][random.usize(..3)];
        mutate(&mut random, &sandbox, victim);
        let mut options =
            StitchOptions::new(sandbox.path("f.cnf"), sandbox.path("run"), ProofOutput::new(sandbox.path("out")));
        options.cubes = victim.ends_with("icnf").then(|| sandbox.path(victim));
        if is_ok(stitch(&cluster, &options)) {
            sandbox.judge("out");
        }
    }
}

#[cfg(feature = "solver")]
#[test]
fn cardinality_formats() {
    let (cluster, sandbox) = (Cluster::alone(), Sandbox::new());
    let formulas = [
        "p knf 4 2\n1 -2 0\nk 2 1 2 -3 4 0\n",
        "p wcnf 4 4 7\n7 1 2 0\n1 -1 0\n1 -2 3 0\n1 4 0\n",
        "h 1 2 0\n1 -1 0\n1 -2 3 0\n1 4 0\n",
    ];
    for mut random in seeds(2000) {
        let kind = random.usize(..formulas.len());
        let mut options = SplitOptions::new(sandbox.write("f", formulas[kind]), sandbox.path("c.icnf"), 2);
        mutate(&mut random, &sandbox, "f");
        (options.method, options.bound) = (SplitMethod::Totalizer, (kind > 0).then_some(1));
        if is_ok(split(&cluster, &options)) {
            assert!(sandbox.text("c.icnf").starts_with("p inccnf\n"));
            sandbox.remove("c.icnf");
        }
    }
}
