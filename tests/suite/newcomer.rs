//! What a new user tries first, and the mistakes that they are likely to make.

use crate::support::Sandbox;

const VERIFIED: &str = "s VERIFIED\n";

/// `f.cnf` with a clause that no proof needs, and its refutation `p.drat`.
fn square() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", "p cnf 4 5\n3 4 0\n1 2 0\n1 -2 0\n-1 2 0\n-1 -2 0\n");
    sandbox.write("p.drat", "1 0\n0\n");
    sandbox
}

#[test]
fn the_suffix_chooses_the_format_unless_a_flag_does() {
    let sandbox = Sandbox::with_run("random-2x2");
    sandbox.run("assemble f.cnf run -o p.lrat").exits(0);
    for command in ["assemble f.cnf run", "trim f.cnf p.lrat", "convert p.lrat"] {
        for (output, format) in
            [("a.drat", "drat"), ("a.DRUP.gz", "drat"), ("a.drat.old", "lrat"), ("a.drat --to lrat", "lrat")]
        {
            sandbox.run(&format!("{command} -o {output}")).exits(0);
            let name = output.split(' ').next().unwrap();
            sandbox.run(&format!("check f.cnf {name} --format {format}")).exits(0).prints(VERIFIED);
        }
    }
}

#[test]
fn a_suffix_that_cannot_be_honoured_is_refused() {
    let sandbox = square();
    sandbox.write("stats.json", include_str!("../data/stats-v1.json"));
    let before = sandbox.list(".");
    sandbox.run("convert p.drat -o p.lrat").exits(2).says("proofloom trim");
    sandbox.run("trim f.cnf p.drat -o p.pdrat").exits(2).says("p.pdrat: PDRAT can be checked, but not written");
    sandbox.run("trim f.cnf p.drat -o p.frat.xz").exits(2).says("FRAT is not supported");
    sandbox.run("plot stats.json -o x.PNG").exits(2).says("only SVG");
    assert_eq!(sandbox.list("."), before);
}

#[test]
fn a_core_needs_no_proof_output() {
    let sandbox = square();
    sandbox.run("trim f.cnf p.drat --core core.cnf").exits(0).prints(VERIFIED).says("use 4 of 5 input clauses");
    assert_eq!(sandbox.text("core.cnf"), "p cnf 4 4\n1 2 0\n1 -2 0\n-1 2 0\n-1 -2 0\n");
    assert_eq!(sandbox.list("."), ["core.cnf", "f.cnf", "p.drat"]);
    sandbox.run("trim f.cnf p.drat").exits(2).says("--output");
}

#[test]
fn check_says_what_it_checked_and_what_that_took() {
    let sandbox = square();
    sandbox.write("p.pdrat", "a 1 1 0\na 1 0\n");
    sandbox.run("trim f.cnf p.drat -o p.lrat").exits(0);
    for (arguments, said) in [
        ("p.lrat", "binary LRAT with 2 addition steps"),
        ("p.drat --derivation", "text DRAT with 2 addition steps"),
        ("p.pdrat", "text PDRAT with 2 addition steps"),
    ] {
        let ran = sandbox.run(&format!("check f.cnf {arguments}")).exits(0).prints(VERIFIED).says(said);
        ran.says(" s, with a peak memory of ").says(" MiB");
    }
    assert_eq!(sandbox.run("check f.cnf p.drat -q").exits(0).stderr, "");
}

#[test]
fn assemble_says_when_its_proof_is_unchecked() {
    let sandbox = Sandbox::with_run("instant-2x2");
    sandbox.run("assemble f.cnf run -o p.lrat").exits(0).says("unchecked").says("proofloom check");
    assert!(!sandbox.run("assemble f.cnf run -o p.lrat --check").exits(0).stderr.contains("unchecked"));
}
