//! PR and SR proofs beside dsr-trim, dpr-trim and lsr-check, and a witness that touches millions of clauses.

use std::fs::File;
use std::io::{self, BufWriter, Write};

use crate::inputs::{given_proofs, kept};
use crate::measure::{compare, on_path, once, size};

/// How many pairs of variables the large witness swaps, beside those of its lemma.
const SWAPPED_PAIRS: usize = 25_000;

/// Each command runs once, since a peer takes many seconds.
pub fn beside_peers() {
    let has_lsr_check = on_path("lsr-check").is_some();
    for (suffix, peer, output_flag) in [(".dsr", "dsr-trim", ""), (".pr", "dpr-trim", "-L")] {
        if on_path(peer).is_none() {
            continue;
        }
        for (formula, proof) in given_proofs(suffix) {
            println!("\n{proof}: {:.1} MB", size(&proof));
            let theirs = once(&format!("{peer} {formula} {proof} {output_flag} tmp/peer.lsr"));
            compare("check", &once(&format!("proofloom check {formula} {proof}")), peer, &theirs);
            compare("trim", &once(&format!("proofloom trim {formula} {proof} --text -o tmp/out.lsr")), peer, &theirs);
            if has_lsr_check {
                let ours = once(&format!("proofloom check {formula} tmp/peer.lsr"));
                compare(
                    "check of the peer's LSR",
                    &ours,
                    "lsr-check",
                    &once(&format!("lsr-check {formula} tmp/peer.lsr")),
                );
                once(&format!("lsr-check {formula} tmp/out.lsr"));
            }
        }
    }
}

pub fn large_steps() {
    let sizes = [(1_000_000, 0), (10_000_000, 0), (1_000_000, 10_000)];
    let folders = sizes.map(|(touched, small_steps)| {
        kept(&format!("witness-{touched}-{small_steps}"), |folder| {
            write_symmetric(folder, touched / 2, small_steps).unwrap();
            once(&format!("proofloom trim {folder}/formula.cnf {folder}/proof.dsr -o {folder}/proof.lsr"));
        })
    });
    for format in ["dsr", "lsr"] {
        let check = |folder: &String, threads: usize| {
            once(&format!("proofloom check {folder}/formula.cnf {folder}/proof.{format} --threads {threads}"))
        };
        let [small, large, with_small_steps] = folders.each_ref().map(|folder| check(folder, 2));
        compare(&format!("{format}: 10 million touched clauses"), &large, "1 million", &small);
        compare(&format!("{format}: those on two threads"), &large, "one thread", &check(&folders[1], 1));
        compare(&format!("{format}: 1 million, and 10,000 small steps"), &with_small_steps, "none", &small);
    }
}

/// A path of implications ends in a contradiction. Each of its `links` is there twice, under a selector that `a` sets
/// and under one that `b` sets, and one step swaps the two sides. The path starts once `small_steps` little
/// symmetries are broken too. So every step and every clause is needed.
fn write_symmetric(folder: &str, links: usize, small_steps: usize) -> io::Result<()> {
    let [a, b, y, z] = [1, 2, 3, 4];
    let selectors = |index: usize| [5 + 2 * index, 6 + 2 * index];
    let small = |index: usize| [0, 1, 2].map(|offset| 5 + 2 * SWAPPED_PAIRS + 3 * index + offset);
    let node = |index: usize| small(small_steps)[0] + index;
    let mut formula = BufWriter::new(File::create(format!("{folder}/formula.cnf"))?);
    let mut proof = BufWriter::new(File::create(format!("{folder}/proof.dsr"))?);

    writeln!(formula, "p cnf {} {}\n{a} {b} 0", node(links), 6 + 2 * SWAPPED_PAIRS + 3 * small_steps + 2 * links)?;
    let mut start = node(0).to_string();
    for [one, other, done] in (0..small_steps).map(small) {
        writeln!(formula, "{one} {other} 0\n-{one} {done} 0\n-{other} {done} 0")?;
        writeln!(proof, "{one} -{other} {one} -{other} 0\n{one} 0")?;
        start += &format!(" -{done}");
    }
    writeln!(formula, "{start} 0")?;
    write!(proof, "{a} -{b} {a} -{b} {a}")?;
    for [of_a, of_b] in (0..SWAPPED_PAIRS).map(selectors) {
        writeln!(formula, "-{a} {of_a} 0\n-{b} {of_b} 0")?;
        write!(proof, " {of_a} {of_b} {of_b} {of_a}")?;
    }
    for link in 0..links {
        for selector in selectors(link % SWAPPED_PAIRS) {
            writeln!(formula, "-{selector} -{} {} 0", node(link), node(link + 1))?;
        }
    }
    for (y, z) in [(y, z), (y, -z), (-y, z), (-y, -z)] {
        writeln!(formula, "-{} {y} {z} 0", node(links))?;
    }
    writeln!(proof, " 0\n{a} 0\n{y} 0\n0")?;
    formula.flush()?;
    proof.flush()
}
