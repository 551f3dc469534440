//! `certify` with a ledger of parts, and certificates of all versions as inputs.

mod definitions;

mod witnesses;

use std::collections::BTreeSet;

use proofloom::{CertifyOptions, Cluster, Shape};

use crate::certify::{SQUARE, VERIFIED, is_confirmed, loosen, with_checker, write_script};
use crate::simulated::random_simulation;
use crate::support::formulas::{Clause, dimacs};
use crate::support::plain::{random_proof, unsatisfiable_formula};
use crate::support::steps::{read_dimacs, read_lrat, write_drat, write_lrat};
use crate::support::{ALONE_AND_RANKS, Sandbox, copy_folder, data, seeds};

pub const NOT_VERIFIED: &str = "s NOT VERIFIED\n";

/// Behaves as lrat_isa does: it reads its proof once, follows no chain, knows no RAT, and rejects with `c ERROR`.
const LIKE_LRAT_ISA: &str = r#"here=$(dirname "$0")
    [ $# = 2 ] || { echo "usage: lrat_isa CNF LRAT"; exit 1; }
    proof=$(mktemp) && cat "$2" >"$proof"
    case $1 in *trial.cnf) [ "$(wc -c <"$proof")" -lt 10 ] || : >"$proof" ;; *) echo "$2" >>"$here/proofs-read" ;; esac
    said=$("$here/checker" "$1" "$proof" 2>/dev/null)
    rm "$proof"
    [ "$said" = "s VERIFIED UNSAT" ] || { echo "c ERROR"; exit 1; }
    echo "$said""#;

/// Adds the programs `./checker` and `./lrat_isa`.
pub fn with_checkers(sandbox: Sandbox) -> Sandbox {
    write_script(&sandbox, "lrat_isa", LIKE_LRAT_ISA);
    with_checker(sandbox)
}

/// Builds each part's formula as the manual says, and demands that the judge accepts its proof.
/// Returns the number of parts.
#[track_caller]
fn follow_ledger(sandbox: &Sandbox, folder: &str) -> usize {
    let text_of = |name: &str| sandbox.text(&format!("{folder}/{name}"));
    let record = sandbox.json(&format!("{folder}/certificate.json"));
    let parts = record["parts"].as_u64().unwrap() as usize;
    let mut formula = read_dimacs(&text_of("formula.cnf"));
    let header = text_of("formula.cnf").lines().find(|line| line.starts_with('p')).unwrap().to_owned();
    let mut variables: i64 = header.split(' ').nth(2).unwrap().parse().unwrap();
    let numbers = |text: &str| text.split_whitespace().map(|word| word.parse().unwrap()).collect::<Vec<i64>>();
    let has_definitions = record["version"] == 3;
    let definitions = if has_definitions { text_of("definitions") } else { String::new() };
    for line in definitions.lines() {
        variables += 1;
        let ([c, t, e], x) = (numbers(line).try_into().unwrap(), variables);
        assert!([c, t, e].iter().all(|lit| (1..x).contains(&lit.abs())));
        for mut clause in [[-c, -t, x], [-c, t, -x], [c, -e, x], [c, e, -x]].map(Vec::from) {
            clause.dedup();
            formula.push(clause);
        }
    }
    let ledger: Vec<Vec<i64>> = text_of("ledger").lines().map(numbers).collect();
    assert!((record["version"] == 2 || has_definitions) && ledger.last().unwrap().len() == 2);
    assert!(ledger.iter().all(|line| line[0] < parts as i64 && line[1..].iter().all(|lit| lit.abs() <= variables)));

    for part in 0..parts {
        let uses = numbers(&text_of(&format!("{part}.uses")));
        assert!(uses.is_sorted_by(|one, next| one < next));
        let uses: BTreeSet<usize> = uses.into_iter().map(|number| number as usize - 1).collect();
        let mut guard = variables + 1;
        let mut clauses: Vec<Clause> = vec![vec![guard]];
        clauses.extend(uses.range(..formula.len()).map(|&index| formula[index].clone()));
        for (index, line) in ledger.iter().enumerate() {
            let lits = &line[1..line.len() - 1];
            if line[0] == part as i64 {
                clauses.extend(lits.iter().map(|lit| vec![-guard, guard + 1, -lit]));
                guard += 1;
            } else if uses.contains(&(formula.len() + index)) {
                clauses.push([&[-guard], lits].concat());
            }
        }
        clauses.push(vec![-guard]);
        assert!(is_confirmed(&clauses, &sandbox.lrat(&format!("{folder}/{part}.lrat")), None), "part {part}");
    }
    assert_eq!(sandbox.list(folder).len(), 2 * parts + 4 + usize::from(has_definitions));
    parts
}

#[test]
fn runs_cubes_and_proofs_make_a_ledger_on_any_ranks() {
    let inputs = [("random-2x2", "run"), ("untabled-3x2", "run"), ("conquered-v1", "run"), ("random-2x2", "p.lrat")];
    for ((name, input), &ranks) in inputs.into_iter().zip(ALONE_AND_RANKS.iter().rev().cycle()) {
        let sandbox = with_checkers(Sandbox::with_run(name));
        if input == "p.lrat" {
            sandbox.run("assemble f.cnf run -o p.lrat").exits(0);
        }
        let certify = |words: &str| sandbox.run_on(ranks, &format!("certify f.cnf {input} --parts 5 {words}"));
        certify("--checker ./lrat_isa").exits(0).prints(VERIFIED).says("./lrat_isa confirmed every part");
        assert!(!sandbox.text("proofs-read").contains("/dev/stdin"));
        certify("--checker ./lrat_isa --memory 1KiB --threads 8").exits(0).prints(VERIFIED);
        assert!(sandbox.text("proofs-read").contains("/dev/stdin"));
        certify("--checker ./lrat_isa -o cert").exits(0).prints(VERIFIED);
        assert!(follow_ledger(&sandbox, "cert") == 5 && sandbox.read("cert/formula.cnf") == sandbox.read("f.cnf"));
        let record = sandbox.json("cert/certificate.json");
        assert!(record["verdict"] == "VERIFIED" && record["proofloom"] == env!("CARGO_PKG_VERSION"), "{record}");
    }
}

#[test]
fn simulated_runs_give_valid_ledgers_in_any_number_of_parts() {
    for mut random in seeds(60) {
        let sandbox = Sandbox::new();
        random_simulation(&mut random).write(&sandbox.path("run"), &mut random, |_, _| {});
        let mut options = CertifyOptions::new(sandbox.path("run/formula.cnf"), sandbox.path("run"));
        options.checker = None;
        options.shape = Some(Shape::Ledger);
        options.output = Some(sandbox.path("cert"));
        options.parts = Some(random.usize(1..20));
        options.resources.memory = 1 << random.u32(12..24);
        let summary = proofloom::certify(&Cluster::alone(), &options).unwrap();
        assert!(!summary.verified && summary.parts == follow_ledger(&sandbox, "cert"));
    }
}

#[test]
fn random_proofs_with_untidy_hints_give_valid_ledgers() {
    let sandbox = with_checkers(Sandbox::new());
    for (round, mut random) in seeds(200).enumerate() {
        let formula = unsatisfiable_formula(&mut random);
        sandbox.write("f.cnf", dimacs(&formula));
        sandbox.write("p", write_drat(&random_proof(&mut random, &formula, &[0], false), true));
        sandbox.run("trim f.cnf p -o tidy").exits(0);
        let mut steps = sandbox.lrat("tidy");
        loosen(&mut random, &formula, &mut steps);
        sandbox.write("p", write_lrat(&steps, random.bool()));
        let parts = random.usize(1..7);
        sandbox.run(&format!("certify f.cnf p --checker none --shape ledger -o cert --parts {parts}")).exits(0);
        assert!(follow_ledger(&sandbox, "cert") <= parts);
        if round % 10 == 0 {
            sandbox.run(&format!("certify f.cnf p --checker ./lrat_isa --parts {parts}")).exits(0).prints(VERIFIED);
        }
    }
}

#[cfg(feature = "mpi")]
#[test]
fn ranks_that_share_no_folder_check_their_own_parts_and_the_root_keeps_all() {
    let sandbox = with_checkers(Sandbox::with_run("untabled-3x2"));
    for solver in 0..6 {
        let name = format!("proof.{solver}.lrat");
        sandbox.write(&format!("node{}/run/{name}", solver / 2), sandbox.read(&format!("run/{name}")));
    }
    sandbox.write("node0/f.cnf", sandbox.read("f.cnf"));
    write_script(&sandbox, "noting", r#"case $1 in *trial.cnf) ;; *) echo >>checked ;; esac; exec ../lrat_isa "$@""#);
    let nodes = ["node0", "node1", "node2"];
    sandbox.run_in(&nodes, "certify f.cnf run -o cert --checker ../noting --scratch .").exits(0).prints(VERIFIED);
    assert_eq!(follow_ledger(&sandbox, "node0/cert"), 3);
    for node in &nodes[1..] {
        assert_eq!(sandbox.list(node), ["checked", "run"]);
    }
    for command in ["certify --checker ../noting", "check"] {
        sandbox.run_in(&nodes, &format!("{command} f.cnf cert --scratch .")).exits(0).prints(VERIFIED);
    }
}

#[cfg(feature = "mpi")]
#[test]
fn a_rank_holds_only_the_lines_that_its_parts_export_or_import() {
    let sandbox = with_checkers(Sandbox::with_run("modulo-3x3"));
    let certify = "certify f.cnf run --parts 3 --threads 1 --checker ./lrat_isa -o cert --stats s.json";
    let held = || {
        let by_rank = sandbox.json("s.json")["by_rank"].as_array().unwrap().clone();
        by_rank.iter().map(|rank| rank["ledger_bytes"].as_u64().unwrap() as usize).collect::<Vec<_>>()
    };
    sandbox.run(certify).exits(0).prints(VERIFIED);
    assert_eq!(held(), [sandbox.read("cert/ledger").len()]);
    let stats = sandbox.json("s.json");
    assert!(stats["parts"] == 3 && stats["checker"]["command"][0] == "./lrat_isa", "{stats}");

    sandbox.run_on(3, certify).exits(0).prints(VERIFIED);
    assert_eq!(follow_ledger(&sandbox, "cert"), 3);
    let ledger = sandbox.text("cert/ledger");
    let needed = [0, 1, 2].map(|part| {
        let uses: BTreeSet<usize> =
            sandbox.text(&format!("cert/{part}.uses")).lines().map(|number| number.parse().unwrap()).collect();
        let lines = ledger.split_inclusive('\n').zip(sandbox.formula().len() + 1..);
        let is_needed =
            |&(line, number): &(&str, usize)| line.starts_with(&format!("{part} ")) || uses.contains(&number);
        lines.filter(is_needed).map(|(line, _)| line.len()).sum::<usize>()
    });
    assert!(held() == needed && needed.iter().all(|&bytes| bytes < ledger.len()), "{:?}, {needed:?}", held());
}

#[test]
fn a_proof_of_another_formula_is_rejected() {
    let sandbox = with_checkers(Sandbox::with_run("random-2x2"));
    let positive: Vec<Clause> =
        sandbox.formula().iter().map(|clause| [&[clause[0].abs()], &clause[1..]].concat()).collect();
    sandbox.write("f.cnf", dimacs(&positive));
    for &ranks in ALONE_AND_RANKS {
        let ran = sandbox.run_on(ranks, "certify f.cnf run --parts 3 --checker ./lrat_isa -o cert");
        ran.exits(1).prints(NOT_VERIFIED).says("rejected it");
    }
    assert!(!sandbox.path("cert").exists());
}

#[test]
fn the_default_checker_is_cake_lpr_and_without_it_lrat_isa() {
    let sandbox = Sandbox::with_run("instant-2x2");
    let certify = || sandbox.shell(r#"PATH=bin "$0" certify f.cnf run"#).exits(0);
    write_script(&sandbox, "bin/lrat_isa", "echo s VERIFIED UNSAT");
    assert!(!certify().says("lrat_isa confirmed").stderr.contains("LLVM"));
    write_script(&sandbox, "bin/cake_lpr", "echo s VERIFIED UNSAT");
    assert_eq!(certify().says("cake_lpr confirmed").stderr.matches("LLVM IR").count(), 1);
}

#[test]
fn progress_moves_within_a_part_and_has_a_clock() {
    let sandbox = with_checkers(Sandbox::with_run("random-2x2"));
    let halting = r#"case $1 in *trial.cnf) ;; *)
        exec 3<"$2"; dd bs=$(($(wc -c <"$2") / 2 + 1)) count=1 <&3 >/dev/null 2>&1; sleep 3 ;;
        esac; exec ./checker "$@""#;
    write_script(&sandbox, "halting", halting);
    sandbox.run("certify f.cnf run --parts 1 --checker ./halting").exits(0).says("certifying: 50% of 1 part, 2 s");
}

#[test]
fn stored_certificates_of_both_versions_are_inputs() {
    for (name, shape) in [("certificate-v1", "version 1, a chain"), ("certificate-v2", "version 2, a ledger")] {
        let sandbox = with_checkers(Sandbox::with_run("instant-2x2"));
        copy_folder(&data(name), &sandbox.path("cert"));
        sandbox.write("other.cnf", SQUARE);
        for (command, &ranks) in
            ["certify --checker ./checker", "check"].into_iter().zip(ALONE_AND_RANKS.iter().cycle())
        {
            sandbox.run_on(ranks, &format!("{command} f.cnf cert")).exits(0).prints(VERIFIED);
            sandbox.run(&format!("{command} other.cnf cert")).exits(1).says("another formula");
        }
        sandbox.shell("CHECKER=./checker sh cert/check.sh f.cnf").exits(0).prints(VERIFIED);
        sandbox.run("certify f.cnf cert --checker ./checker -o again").exits(2).says("leave out -o");
        let plain = sandbox.run("certify f.cnf cert --checker ./lrat_isa");
        if name == "certificate-v1" {
            plain.exits(2).says("cannot follow");
        } else {
            plain.exits(0).prints(VERIFIED);
        }

        let inspected = || String::from_utf8(sandbox.run("inspect cert").stdout).unwrap();
        assert!(inspected().contains(shape) && inspected().contains("looks complete"), "{}", inspected());
        sandbox.write("cert/1.lrat", "");
        assert!(inspected().contains("not as recorded: 1.lrat"), "{}", inspected());
        sandbox.run("check f.cnf cert").exits(1).prints(NOT_VERIFIED);
    }
}

#[test]
fn a_ledger_reads_the_same_after_an_editor_has_saved_it() {
    let sandbox = with_checker(Sandbox::with_run("instant-2x2"));
    copy_folder(&data("certificate-v2"), &sandbox.path("cert"));
    for name in ["cert/ledger", "cert/0.uses", "cert/formula.cnf"] {
        sandbox.write(name, format!("\u{feff}{} \r\n\r\n", sandbox.text(name).replace('\n', "\r\n")));
    }
    sandbox.run("check f.cnf cert").exits(0).prints(VERIFIED);
    sandbox
        .shell(r#""$0" generate check.sh >check.sh && CHECKER=./checker sh check.sh -d cert f.cnf"#)
        .exits(0)
        .prints(VERIFIED);
}

#[test]
fn a_ledger_is_trimmed_although_its_proof_has_a_unit_on_a_new_variable() {
    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", "p cnf 2 4\n1 2 0\n-1 2 0\n1 -2 0\n-1 -2 0\n");
    // The variable 3 is also the first guard, and 4 the second.
    for new in [3, 4, 9] {
        let proof = "5 -N 2 0 1 2 0\n6 N 2 0 1 2 0\n7 N -2 0 3 4 0\n8 N 0 6 7 0\n9 0 8 5 3 4 0\n";
        sandbox.write("p", proof.replace('N', &new.to_string()));
        sandbox.run("certify f.cnf p --shape ledger -o cert --checker none").exits(0);
        sandbox.run("trim f.cnf cert -o out").exits(0);
        assert_eq!(sandbox.judge("out"), 5);
    }
}

#[test]
fn the_script_checks_one_part_or_several_at_a_time() {
    let sandbox = with_checkers(Sandbox::with_run("instant-2x2"));
    sandbox.run("certify f.cnf run -o cert --parts 4 --checker ./lrat_isa").exits(0);
    let script = |words: &str| sandbox.shell(&format!("CHECKER=./lrat_isa sh cert/check.sh {words} f.cnf"));
    script("-j 3").exits(0).prints(VERIFIED);
    sandbox.write("cert/2.lrat", "");
    script("-p 3").exits(0).prints("c part 3 of 4 is confirmed\n");
    assert_eq!([script("-p 2").code, script("-j 3").code, script("-p 4").code], [Some(1), Some(1), Some(2)]);
}

#[test]
fn no_forged_certificate_passes() {
    /// A formula, a ledger, and each part's uses and proof.
    type Certificate = (&'static str, &'static str, &'static [(&'static str, &'static str)]);
    const SATISFIABLE: &str = "p cnf 1 1\n1 0\n";
    let honest: Certificate = ("p cnf 1 2\n1 0\n-1 0\n", "0 0\n", &[("1 2", "5 0 2 3 0")]);
    let forgeries: [Certificate; 7] = [
        // All parts of these four are refuted: no empty clause, an absent part, and a guard in either file.
        (SATISFIABLE, "0 1 0\n", &[("1", "5 0 1 4 2 3 0")]),
        (SATISFIABLE, "1 -1 0\n0 0\n", &[("1 2", "5 0 1 2 3 0")]),
        ("p cnf 1 1\n-2 0\n", "0 0\n", &[("1", "4 0 1 2 0")]),
        (SATISFIABLE, "1 -3 0\n0 1 0\n0 0\n", &[("1 2", "6 0 1 2 3 4 0"), ("", "4 0 1 3 2 0")]),
        // Two clauses on a line, two parts that take each other's lines, and one that takes its own.
        (SATISFIABLE, "1 1 0 0\n0 0\n", &[("2", "5 0 3 0"), ("1", "5 0 1 4 2 3 0")]),
        (SATISFIABLE, "0 -1 0\n1 -1 0\n1 0\n", &[("3", "5 0 1 4 2 3 0"), ("1 2", "6 0 1 2 3 0")]),
        (SATISFIABLE, "0 -1 0\n0 0\n", &[("1 2", "5 0 1 2 3 4 0")]),
    ];
    let sandbox = with_checkers(Sandbox::new());
    sandbox.write("f.cnf", SQUARE);
    sandbox.write("p", "5 1 0 1 2 0\n6 0 5 3 4 0\n");
    sandbox.run("certify f.cnf p -o cert --checker none --shape ledger").exits(0);
    for certificate @ (formula, ledger, parts) in forgeries.into_iter().chain([honest]) {
        sandbox.write("cert/formula.cnf", formula);
        sandbox.write("cert/ledger", ledger);
        sandbox.write(
            "cert/certificate.json",
            format!(r#"{{"version": 2, "parts": {}, "verdict": "VERIFIED"}}"#, parts.len()),
        );
        for (part, (uses, proof)) in parts.iter().enumerate() {
            sandbox.write(&format!("cert/{part}.uses"), uses.replace(' ', "\n") + "\n");
            let steps = read_lrat(format!("{proof}\n").as_bytes());
            sandbox.write(&format!("cert/{part}.lrat"), write_lrat(&steps, true));
        }
        let commands = ["CHECKER=./checker sh cert/check.sh cert/formula.cnf", "\"$0\" check cert/formula.cnf cert"];
        for command in commands.into_iter().chain(["\"$0\" certify cert/formula.cnf cert --checker ./checker"]) {
            let ran = sandbox.shell(command);
            let is_honest = certificate == honest;
            assert_eq!(ran.code == Some(0), is_honest, "{command}: {formula}{ledger}{}", ran.stderr);
            assert_eq!(ran.stdout == VERIFIED.as_bytes(), is_honest);
        }
    }
}

#[test]
fn the_script_fails_after_any_tampering() {
    let sandbox = with_checkers(Sandbox::with_run("random-2x2"));
    sandbox.run("certify f.cnf run -o whole --parts 3 --checker ./lrat_isa").exits(0);
    let tamperings = [
        ("true", true),
        ("sed -i '$s/^[-0-9]*/1/' formula.cnf", false),
        ("sed -i '$d' ledger", false),
        ("sed -i '1s/ .*/ 0/' ledger", false),
        ("sed -i '1s/^[0-9]*/3/' ledger", false),
        ("sed -i 1d 1.uses", false),
        (": >1.lrat", false),
        ("rm 2.uses", false),
        (r#"sed -i 's/"parts": 3/"parts": 2/' certificate.json"#, false),
    ];
    for (tampering, is_valid) in tamperings {
        let copy = format!("rm -rf cert && cp -r whole cert && cd cert && {tampering}");
        sandbox.shell(&copy).exits(0);
        let ran = sandbox.shell("CHECKER=./checker sh cert/check.sh f.cnf");
        assert_eq!(ran.code, Some(i32::from(!is_valid)), "{tampering}: {}", ran.stderr);
        ran.prints(if is_valid { VERIFIED } else { NOT_VERIFIED });
    }
}
