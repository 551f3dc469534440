//! `stitch` beside Proof-Stitch and drat-trim, and `split` beside a random split and Proofix.

use std::fs;
use std::os::unix::fs::symlink;

use rustsat_cadical::ProofFormat;

use crate::formulas::{Clause, dimacs, line, max_squares, pigeons, random_3sat};
use crate::inputs::{cadical_proof, kept};
use crate::measure::{Measurement, compare, in_turn, on_path, once, once_in, remove, size};

pub fn all_cubes(variables: &[i64]) -> impl Iterator<Item = Clause> {
    (0..1 << variables.len()).map(|index: u32| {
        variables
            .iter()
            .zip(0..)
            .map(|(variable, bit)| if index >> bit & 1 == 0 { *variable } else { -variable })
            .collect()
    })
}

fn cube_name(cube: &[i64]) -> String {
    cube.iter().map(|lit| lit.to_string().replace('-', "n")).collect::<Vec<_>>().join("_")
}

pub fn stitch() {
    let (drat_trim, proof_stitch) = (on_path("drat-trim"), on_path("proof_optimizer.py"));
    for (name, formula, variables) in
        [("random-250", random_3sat(2, 250, 1125), [1, 2, 3, 4]), ("pigeons-9", pigeons(9), [1, 11, 21, 31])]
    {
        let folder = kept(&format!("cubes-{name}"), |folder| {
            fs::create_dir(format!("{folder}/proofs")).unwrap();
            fs::write(format!("{folder}/formula.cnf"), dimacs(&formula)).unwrap();
            for cube in all_cubes(&variables) {
                let whole: Vec<Clause> = formula.iter().cloned().chain(cube.iter().map(|&lit| vec![lit])).collect();
                fs::write(format!("{folder}/{}.cnf", cube_name(&cube)), dimacs(&whole)).unwrap();
                cadical_proof(
                    &whole,
                    &format!("{folder}/proofs/{}.proof", cube_name(&cube)),
                    ProofFormat::Drat { binary: false },
                );
            }
        });
        println!("\n{name}: 16 cubes, {:.1} MB of text DRAT", size(format!("{folder}/proofs")));
        let stitching = |options: &str| format!("proofloom stitch {folder}/formula.cnf {folder}/proofs {options}");
        let [to_lrat, trimmed, untrimmed] = in_turn(
            3,
            ["-o tmp/out", "--to drat --text -o tmp/always", "--to drat --text --trim never -o tmp/never"]
                .map(stitching)
                .each_ref()
                .map(String::as_str),
        );
        let checker = if drat_trim.is_some() { "drat-trim" } else { "proofloom check" };
        for (mode, stitched) in [("never", &untrimmed), ("always", &trimmed)] {
            let checked = once(&format!("{checker} {folder}/formula.cnf tmp/{mode}"));
            println!(
                "--trim {mode:<6}: {:.1} MB, stitched in {:.2} s, checked by {checker} in {:.2} s",
                size(format!("tmp/{mode}")),
                stitched.seconds,
                checked.seconds
            );
        }
        let Some(drat_trim) = &drat_trim else { continue };
        let each = all_cubes(&variables)
            .map(|cube| cube_name(&cube))
            .map(|cube| once(&format!("drat-trim {folder}/{cube}.cnf {folder}/proofs/{cube}.proof")));
        compare("stitch to LRAT", &to_lrat, "drat-trim in turn", &each.sum());
        if proof_stitch.is_some() {
            // It works in the current folder, and looks for drat-trim there.
            remove("tmp/drat-trim");
            symlink(drat_trim, "tmp/drat-trim").unwrap();
            let peer = once_in("tmp", &format!("proof_optimizer.py ../{folder}/formula.cnf ../{folder}/proofs 2"));
            compare("stitch to text DRAT", &trimmed, "Proof-Stitch", &peer);
            println!("its size: {:.2} x Proof-Stitch's", size("tmp/always") / size("tmp/temp-work/final.proof"));
        }
    }
    many_cubes();
}

/// Each proof needs its whole cube: the formula is a parity chain with both parities demanded.
fn many_cubes() {
    let [few, many] = [13, 17].map(|depth: i64| {
        let folder = kept(&format!("cubes-2^{depth}"), |folder| {
            let xor = |a: i64, b: i64, c: i64| [vec![-a, -b, -c], vec![a, b, -c], vec![a, -b, c], vec![-a, b, c]];
            let chain = |base: i64| {
                (1..=depth).flat_map(move |input| xor(base + input - 1, input, base + input)).chain([vec![-base]])
            };
            let ends = [vec![100 + depth, 200 + depth], vec![-100 - depth, -200 - depth]];
            fs::write(
                format!("{folder}/formula.cnf"),
                dimacs(&chain(100).chain(chain(200)).chain(ends).collect::<Vec<_>>()),
            )
            .unwrap();
            all_cubes(&(1..=depth).collect::<Clause>())
                .for_each(|cube| fs::write(format!("{folder}/{}.proof", cube_name(&cube)), "0\n").unwrap());
        });
        let [stitched] = in_turn(3, [&format!("proofloom stitch {folder}/formula.cnf {folder} -o tmp/out")]);
        once(&format!("proofloom check {folder}/formula.cnf tmp/out"));
        stitched
    });
    println!();
    compare("stitch of 131,072 cubes", &many, "8,192 cubes", &few);
}

const DEPTH: usize = 6;

pub fn split() {
    println!("Max Squares, 42 cells of 8 by 8, 2^{DEPTH} cubes");
    fs::write("tmp/f.knf", max_squares(8, 42)).unwrap();
    let splitting = |options: &str| once(&format!("proofloom split tmp/f.knf -o tmp/c.icnf --cnf tmp/f.cnf {options}"));
    conquer("none", &splitting("--depth 0"), "tmp/c.icnf");
    conquer("totalizer", &splitting(&format!("--depth {DEPTH} --method totalizer")), "tmp/c.icnf");
    conquer("prefix", &splitting(&format!("--depth {DEPTH} --prefix-length 10000 --samples 8")), "tmp/c.icnf");
    let variables: i64 = fs::read_to_string("tmp/f.cnf").unwrap().split(' ').nth(2).unwrap().parse().unwrap();
    for seed in 1..=3 {
        let chosen = fastrand::Rng::with_seed(seed).choose_multiple(1..=variables, DEPTH);
        fs::write("tmp/cubes", all_cubes(&chosen).map(|cube| format!("a {}", line(&cube))).collect::<String>())
            .unwrap();
        conquer(&format!("random {seed}"), &Measurement::default(), "tmp/f.cnf --cubes tmp/cubes");
    }
    if on_path("proofix.py").is_some() && on_path("cadical").is_some() {
        // Proofix discards a sample that takes under half a second, so these are longer.
        println!("\nMax Squares, 62 cells of 10 by 10, 2^3 cubes");
        fs::write("tmp/f.knf", max_squares(10, 62)).unwrap();
        let settings = "--depth 3 --prefix-length 40000 --samples 2";
        let ours = splitting(settings);
        let cores = std::thread::available_parallelism().unwrap();
        let peer = once_in(
            "tmp",
            &format!(
                "proofix.py --cnf f.cnf --cube-size 3 --cutoff 40000 --num-samples 2 --cube-procs {cores} --log log --icnf peer.icnf"
            ),
        );
        compare("split by prefixes", &ours, "Proofix", &peer);
        compare(
            "the same with Proofix's cadical",
            &splitting(&format!("{settings} --solver cadical")),
            "Proofix",
            &peer,
        );
    }
}

fn conquer(method: &str, splitting: &Measurement, source: &str) {
    let [conquered] = in_turn(1, [&format!("proofloom conquer {source} --partials tmp/out")]);
    assert!(conquered.said.contains("s UNSATISFIABLE"));
    let times = conquered.said.lines().find_map(|line| line.split_once("solving took ")).unwrap().1;
    println!("{method:<10} split in {:.2} s; solving took {times}", splitting.seconds);
}
