//! RAT, PR and SR steps become definitions: in a ledger, in plain LRAT, and for a campaign's receipts.

use proofloom::{CertifyOptions, Cluster, Format, ProofOutput, Shape, TrimOptions};

use super::{NOT_VERIFIED, follow_ledger, with_checkers};
use crate::certify::VERIFIED;
use crate::support::formulas::dimacs;
use crate::support::plain::is_satisfiable;
use crate::support::steps::{write_drat, write_lrat};
use crate::support::symmetric::Case;
use crate::support::{ALONE_AND_RANKS, Sandbox, data, seeds};

#[test]
fn random_witnesses_give_valid_ledgers_and_plain_lrat_and_no_model_is_lost() {
    let (sandbox, cluster) = (Sandbox::new(), Cluster::alone());
    let (mut defined, mut rejected) = (0, 0);
    for mut random in seeds(300) {
        let may_cheat = random.usize(..4) == 0;
        let case = Case::random(&mut random, may_cheat);
        let has_hints = random.bool();
        sandbox.write("f.cnf", dimacs(&case.formula));
        let binary = random.bool();
        sandbox.write(
            "p",
            if has_hints { write_lrat(&case.with_hints(&mut random), binary) } else { write_drat(&case.steps, binary) },
        );
        let format = Some(if has_hints { Format::Lsr } else { Format::Dsr });

        let mut trimming =
            TrimOptions::new(sandbox.path("f.cnf"), sandbox.path("p"), ProofOutput::new(sandbox.path("out.lrat")));
        (trimming.format, trimming.strict_deletions) = (format, case.strict);
        let is_verified = proofloom::trim(&cluster, &trimming).is_ok();
        let mut options = CertifyOptions::new(sandbox.path("f.cnf"), sandbox.path("p"));
        (options.format, options.strict_deletions) = (format, case.strict);
        (options.checker, options.shape) = (None, Some(Shape::Ledger));
        options.output = Some(sandbox.path("cert"));
        options.parts = Some(random.usize(1..5));
        assert_eq!(proofloom::certify(&cluster, &options).map(drop).is_ok(), is_verified);
        if !is_verified {
            assert!(may_cheat || is_satisfiable(&case.formula));
            rejected += 1;
            continue;
        }
        assert!(!is_satisfiable(&case.formula));
        sandbox.judge("out.lrat");
        follow_ledger(&sandbox, "cert");
        defined += usize::from(sandbox.path("cert/definitions").exists());
    }
    assert!(defined > 20 && rejected > 20, "{defined} {rejected}");
}

#[test]
fn a_checker_of_rup_confirms_rat_steps_of_proofs_and_cubes_on_any_ranks() {
    let sandbox = with_checkers(Sandbox::with_run("pigeons-rat-cubes"));
    sandbox.write("p.drat", std::fs::read(data("pigeons-rat.drat")).unwrap());
    sandbox.run("trim f.cnf p.drat --text -o p.lrat").exits(0);
    for (input, &ranks) in ["p.drat", "run/proofs", "p.lrat"].into_iter().zip(ALONE_AND_RANKS.iter().cycle()) {
        let certify = |words: &str| sandbox.run_on(ranks, &format!("certify f.cnf {input} --parts 3 {words}"));
        certify("--checker ./lrat_isa -o cert").exits(0).prints(VERIFIED).says("definitions replace the RAT steps");
        assert_eq!(follow_ledger(&sandbox, "cert"), 3);
        certify("--checker ./checker -o cert").exits(0).prints(VERIFIED).says("a chain");
        certify("--checker ./lrat_isa --shape chain").exits(2).prints("").says("cannot follow");
    }
    for input in ["p.drat", "p.lrat"] {
        sandbox.shell(&format!("cat {input} | \"$0\" certify f.cnf - --checker ./lrat_isa")).exits(0).prints(VERIFIED);
    }
    sandbox.write("f.cnf", sandbox.text("f.cnf").replace('-', ""));
    for input in ["p.drat", "p.lrat", "<(cat p.lrat)"] {
        sandbox.shell(&format!("\"$0\" certify f.cnf {input} --checker ./lrat_isa")).exits(1).prints(NOT_VERIFIED);
    }
}

#[test]
fn a_witness_is_found_by_the_content_and_fits_no_chain() {
    let sandbox = with_checkers(Sandbox::new());
    sandbox.write("f.cnf", "p cnf 3 5\n1 2 0\n-1 3 0\n-1 -3 0\n-2 3 0\n-2 -3 0\n");
    sandbox.write("p", "6 -2 -2 1 0 -2 4 -3 5 0\n7 0 6 1 2 3 0\n");
    sandbox.run("certify f.cnf p --checker ./checker -o cert").exits(0).prints(VERIFIED).says("replace the PR steps");
    follow_ledger(&sandbox, "cert");
    sandbox
        .run("certify f.cnf p --checker ./checker --shape chain")
        .exits(2)
        .says("PR steps, which a chain cannot carry");
}

#[cfg(feature = "solver")]
#[test]
fn a_checker_of_rup_gives_the_receipt_for_a_proof_with_rat_steps() {
    let sandbox = with_checkers(Sandbox::with_run("pigeons-rat-cubes"));
    sandbox.write("p.drat", std::fs::read(data("pigeons-rat.drat")).unwrap());
    sandbox.write("cubes", "a 0\n");
    crate::certify::write_script(
        &sandbox,
        "solver",
        r#"cp "$(dirname "$0")/p.drat" "$2"; echo s UNSATISFIABLE; exit 20"#,
    );
    let ran =
        sandbox.run("conquer f.cnf --cubes cubes --partials receipts --solver ./solver --discard --checker ./lrat_isa");
    ran.exits(0).prints("s UNSATISFIABLE\n");
    assert!(sandbox.text("proofs-read").contains("cube.lrat"));
}
