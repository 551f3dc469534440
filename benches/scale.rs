//! Simulated runs at the edges: size, spilling, large IDs, many epochs and many files.

use crate::assembly::{assemble, describe, md5sum, root_alone};
use crate::inputs::simulated;
use crate::measure::{compare, in_turn, once, size};
use crate::simulation::{Layout, Simulation};

const BUDGET: &str = "--memory 16MiB";

/// 1,600 solvers, which share nearly every needed lemma.
pub fn crowd() -> Simulation {
    Simulation { variables: 2000, imports: 1000, ..Simulation::new(Layout::Tabled, 100, 16, 40, 60) }
}

pub fn run() {
    let growing = |epochs| Simulation::new(Layout::Tabled, 8, 8, epochs, 2500);
    let (small, large) = (simulated("scale-1", &growing(16)), simulated("scale-10", &growing(146)));
    let [once_over, tenfold] =
        in_turn(3, [&small, &large].map(|run| format!("{} {BUDGET}", assemble(run))).each_ref().map(String::as_str));
    describe(&small, &once_over);
    describe(&large, &tenfold);
    compare(
        &format!("{:.1} times the input, {BUDGET}", size(&large) / size(&small)),
        &tenfold,
        "the smaller run",
        &once_over,
    );

    // No hint repeats within a batch here, so the root's scratch file is several times the input.
    let scattered = Simulation { variables: 20_000, imports: 2000, ..Simulation::new(Layout::Tabled, 8, 8, 1000, 340) };
    let edges = [
        ("solvers-1600", crowd()),
        ("scratch-past-4GiB", scattered),
        ("ids-past-2^32", Simulation { first_id: 1 << 40, ..growing(16) }),
        ("epochs-10000", Simulation { imports: 5, ..Simulation::new(Layout::Tabled, 4, 4, 10_000, 20) }),
        ("epochs-10000-untabled", Simulation { imports: 5, ..Simulation::new(Layout::Untabled, 4, 4, 10_000, 20) }),
        ("files-2000", Simulation { variables: 100, ..Simulation::new(Layout::Tabled, 125, 16, 20, 100) }),
        ("files-2000-untabled", Simulation { variables: 100, ..Simulation::new(Layout::Untabled, 125, 16, 20, 100) }),
    ];
    for (name, simulation) in edges {
        let run = simulated(name, &simulation);
        // With a single round, the baseline would otherwise be the one to wait for the disk.
        once(&md5sum(&run));
        let [baseline, assembled] =
            in_turn(1, [&md5sum(&run), &format!("prlimit --nofile=1024 {} {BUDGET} -v", assemble(&run))]);
        describe(&run, &assembled);
        assembled
            .said
            .lines()
            .filter(|line| line.contains("spilled") || line.contains("scratch file"))
            .for_each(|line| println!("{line}"));
        compare(&format!("assemble {BUDGET}, 1,024 open files"), &assembled, "md5sum", &baseline);
        once(&format!("proofloom check {run}/formula.cnf tmp/out"));
    }
    // Without renumbering, the deletions' sets are most of the root's memory.
    for options in
        ["--deletions bloom", "--deletions exact"].map(|how| [how.into(), format!("{how} --keep-ids")]).concat()
    {
        root_alone("solvers-1600", &format!("{BUDGET} {options}"));
    }
}
