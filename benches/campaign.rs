//! What a campaign of 300,000 cubes costs beside its solving: start-up, the cover, memory and files.

use std::fs;
use std::path::Path;

use crate::formulas::{Clause, dimacs, line};
use crate::measure::{compare, once, remove};

pub fn run() {
    // The solver has next to nothing to do.
    fs::write("tmp/f.cnf", dimacs(&[vec![30], vec![-30]])).unwrap();
    let [few, many] = [30_000, 300_000].map(|count| {
        fs::write("tmp/cubes", tree_of(count).iter().map(|cube| format!("a {}", line(cube))).collect::<String>())
            .unwrap();
        remove("tmp/out");
        let conquer = |options: &str| {
            once(&format!("proofloom conquer tmp/f.cnf --cubes tmp/cubes --partials tmp/out {options}"))
        };
        let start_up = conquer("--time-limit 0");
        let with_proofs = conquer("");
        let most_files = most_files_in(Path::new("tmp/out"));
        let later_start_up = conquer("--slice 0/101");
        let inspection = once("proofloom inspect tmp/out");
        remove("tmp/out");
        let with_receipts = conquer("--discard");
        let answer = conquer("--discard");
        assert!([&with_proofs, &with_receipts, &answer].iter().all(|job| job.said.contains("s UNSATISFIABLE")));
        println!("{count} cubes: at most {most_files} files in a folder");
        [start_up, with_proofs, later_start_up, inspection, with_receipts, answer]
    });
    let names = [
        "the first start-up, with the cover",
        "all cubes, with proofs",
        "a slice's start-up at the end",
        "inspect",
        "all cubes, with receipts",
        "the answer from receipts",
    ];
    for ((name, many), few) in names.into_iter().zip(&many).zip(&few) {
        compare(name, many, "a tenth of them", few);
    }
}

/// The leaves of a decision tree.
fn tree_of(count: usize) -> Vec<Clause> {
    let mut leaves = std::collections::VecDeque::from([Clause::new()]);
    while leaves.len() < count {
        let cube = leaves.pop_front().unwrap();
        let variable = cube.len() as i64 + 1;
        leaves.extend([variable, -variable].map(|lit| [&cube[..], &[lit]].concat()));
    }
    leaves.into()
}

fn most_files_in(folder: &Path) -> usize {
    let entries: Vec<_> = fs::read_dir(folder).unwrap().map(Result::unwrap).collect();
    let subfolders = entries.iter().filter(|entry| entry.file_type().unwrap().is_dir());
    subfolders.map(|entry| most_files_in(&entry.path())).fold(entries.len(), usize::max)
}
