//! Simulated clause-sharing runs of every shape, against a plain reachability walk.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use proofloom::{AssembleOptions, CheckOptions, Cluster, Deletions, ProofOutput};

use crate::support::simulation::{Layout, Simulation};
use crate::support::steps::Lrat;
use crate::support::{ALONE_AND_RANKS, Sandbox, ring, seeds};

pub fn random_simulation(random: &mut Rng) -> Simulation {
    let layout = [Layout::Tabled, Layout::Tabled, Layout::Untabled, Layout::Palrup][random.usize(..4)];
    let processes = random.usize(1..=4);
    let threads = random.usize(1..=3);
    Simulation {
        // Hint 50 is the byte 'd'.
        variables: random.usize(8..70),
        width: random.usize(1..8),
        usable: random.usize(1..4),
        imports: random.usize(..30),
        modulo: layout == Layout::Palrup || random.bool(),
        first_id: [0, 0, (1 << 27) - 300, (1 << 32) - 300, 1 << 61][random.usize(..5)],
        text: random.usize(..4) == 0,
        deletions: random.bool(),
        short_table: random.bool(),
        refuters: (0..random.usize(1..4)).map(|_| random.usize(..processes * threads)).collect(),
        names_winner: layout == Layout::Tabled && random.bool(),
        ..Simulation::new(layout, processes, threads, random.usize(1..9), random.usize(4..80))
    }
}

/// Writes the run, and returns for each empty clause that may be chosen the lines that it needs.
fn simulate(simulation: &Simulation, random: &mut Rng, sandbox: &Sandbox) -> Vec<Vec<Lrat>> {
    let mut lines = BTreeMap::new();
    let mut goals = Vec::new();
    simulation.write(&sandbox.path("run"), random, |solver, line| {
        let Lrat::Add { id, lits, hints } = line.clone() else { unreachable!() };
        let may_win = !simulation.names_winner || solver == simulation.refuters[0];
        if lits.is_empty() && may_win {
            goals.push(id);
        }
        lines.insert(id, (hints, line));
    });
    sandbox.write("f.cnf", sandbox.read("run/formula.cnf"));
    let reach = |goal: i64| {
        let mut reached = BTreeSet::new();
        let mut open = vec![goal];
        while let Some(id) = open.pop() {
            if lines.contains_key(&id) && reached.insert(id) {
                open.extend(&lines[&id].0);
            }
        }
        reached.iter().map(|id| lines[id].1.clone()).collect()
    };
    goals.into_iter().map(reach).collect()
}

/// Among 512 solvers, each import scanner has room for few dependencies, so it has to pause and go on.
#[test]
fn a_crowd_without_tables_keeps_what_a_plain_walk_reaches() {
    let simulation = Simulation { variables: 60, width: 20, ..Simulation::new(Layout::Untabled, 32, 16, 12, 8) };
    let sandbox = Sandbox::new();
    let expected = simulate(&simulation, &mut fastrand::Rng::with_seed(1), &sandbox);
    sandbox.run("assemble f.cnf run -o alone --threads 3").exits(0);
    assert_eq!(sandbox.judge("alone"), expected[0].len());
    for &ranks in ALONE_AND_RANKS {
        sandbox.run_on(ranks, "assemble f.cnf run -o out --threads 1").exits(0);
        assert!(sandbox.read("out") == sandbox.read("alone"));
    }
}

#[test]
fn the_proof_is_what_a_plain_walk_reaches() {
    for mut random in seeds(300) {
        let simulation = random_simulation(&mut random);
        let sandbox = Sandbox::new();
        println!("{simulation:?}");
        let expected = simulate(&simulation, &mut random, &sandbox);
        let assemble = |name: &str, change: &dyn Fn(&mut AssembleOptions)| {
            let mut options = AssembleOptions::new(
                sandbox.path("f.cnf"),
                [sandbox.path("run")],
                ProofOutput::new(sandbox.path(name)),
            );
            change(&mut options);
            proofloom::assemble(&Cluster::alone(), &options).unwrap().lines_kept as usize
        };
        let kept = assemble("roomy", &|_| {});
        assert_eq!(sandbox.judge("roomy"), kept);
        assert!(expected.iter().any(|lines| lines.len() == kept));
        let mut checking = CheckOptions::new(sandbox.path("f.cnf"), sandbox.path("run"));
        checking.resources.memory = random.u64(1..100_000);
        proofloom::check(&Cluster::alone(), &checking).unwrap();
        assemble("tight", &|options| {
            options.resources.memory = 1;
            options.resources.threads = Some(1);
        });
        assert!(sandbox.read("tight") == sandbox.read("roomy"));

        let text = random.bool();
        let memory = random.u64(1..100_000);
        assemble("aligned", &|options| {
            options.assembly.keep_ids = true;
            options.assembly.check = true;
            options.assembly.output.text = text;
            options.assembly.output.deletions = Some(Deletions::Exact);
            options.resources.memory = memory;
        });
        let shape = sandbox.shape("aligned");
        assert_eq!((shape.additions, shape.late, shape.unused, shape.loose), (kept, 0, 0, 0));
        let mut additions = sandbox.lrat("aligned");
        additions.retain(|step| matches!(step, Lrat::Add { .. }));
        assert!(additions.is_sorted_by_key(|step| if let Lrat::Add { id, .. } = step { *id } else { 0 }));
        assert!(simulation.layout != Layout::Tabled || expected.contains(&additions));
    }
}

/// Where most hints name a large formula's own clauses, batches name those directly. That takes 16,384 clauses.
#[test]
fn a_large_formula_gives_one_proof_in_every_encoding_and_on_any_threads() {
    for first_id in [0, 1 << 61] {
        let sandbox = Sandbox::new();
        ring::write_ring(&sandbox.path("run"), first_id);
        sandbox.write("f.cnf", sandbox.read("run/formula.cnf"));
        for words in ["-o out", "-o alone --threads 1", "-o text --text", "-o aligned --keep-ids"] {
            sandbox.run(&format!("assemble f.cnf run {words}")).exits(0);
        }
        assert_eq!([sandbox.judge("out"), sandbox.shape("aligned").additions], [ring::LEMMAS as usize; 2]);
        assert!(sandbox.read("alone") == sandbox.read("out") && sandbox.lrat("text") == sandbox.lrat("out"));
    }
}

#[cfg(feature = "mpi")]
#[test]
fn ranks_write_what_threads_write() {
    for mut random in seeds(12) {
        let simulation = random_simulation(&mut random);
        let sandbox = Sandbox::new();
        simulate(&simulation, &mut random, &sandbox);
        let words = format!("assemble f.cnf run {}", if random.bool() { "--keep-ids" } else { "" });
        sandbox.run(&format!("{words} -o alone")).exits(0);
        sandbox
            .run_on(random.usize(2..=5), &format!("{words} -o ranks --memory 1KiB --fan-in {}", random.usize(1..4)))
            .exits(0);
        assert!(sandbox.read("ranks") == sandbox.read("alone"));
        assert_eq!(sandbox.shape("ranks").unused, 0);
        sandbox.run_on(random.usize(2..=10), "check f.cnf run --memory 1KiB").exits(0);
    }
}

/// Epochs of many batches, so that every buffer on the way to the root fills.
#[cfg(feature = "mpi")]
#[test]
fn back_pressure_holds_no_rank_up_for_good() {
    let sandbox = Sandbox::new();
    let expected = simulate(&Simulation::new(Layout::Tabled, 2, 2, 3, 12_000), &mut Rng::with_seed(3), &sandbox);
    sandbox.run("assemble f.cnf run -o alone").exits(0);
    sandbox.run_on(4, "assemble f.cnf run -o ranks --memory 1KiB --fan-in 1").exits(0);
    assert!(sandbox.read("ranks") == sandbox.read("alone"));
    assert_eq!(sandbox.judge("ranks"), expected[0].len());
    sandbox.run_on(4, "check f.cnf run --memory 1KiB").exits(0);
    sandbox.remove("run/proof.2.lrat");
    sandbox.run_on(4, "assemble f.cnf run -o ranks --memory 1KiB --fan-in 1").exits(1).says("proof.2.lrat");
}

/// One lemma needs enough lemmas of another rank to give its batch wide hints.
#[cfg(feature = "mpi")]
#[test]
fn a_large_exchange_loses_no_id() {
    use crate::support::{formulas::dimacs, steps::write_lrat};
    let sandbox = Sandbox::new();
    let units = 150_000;
    let originals = 2 * units;
    // Solver 1 restates each unit, and solver 0 needs all of them at once.
    let mut formula: Vec<_> = (1..=units).map(|unit| vec![unit]).collect();
    formula.extend((1..units).map(|unit| vec![unit, -unit]).chain([(1..=units).map(|unit| -unit).collect()]));
    let restated: Vec<_> = (1..=units)
        .map(|unit| Lrat::Add { id: originals + 2 * unit + 1, lits: vec![unit], hints: vec![unit] })
        .collect();
    let hints = (1..=units).map(|unit| originals + 2 * unit + 1).chain([originals]).collect();
    sandbox.write("f.cnf", dimacs(&formula));
    sandbox.write("run/proof.0.lrat", write_lrat(&[Lrat::Add { id: originals + 2, lits: vec![], hints }], true));
    sandbox.write("run/proof.1.lrat", write_lrat(&restated, true));
    sandbox.run_on(2, "assemble f.cnf run -o out").exits(0);
    assert_eq!(sandbox.judge("out"), units as usize + 1);
    sandbox.run_on(2, "check f.cnf run").exits(0);
}
