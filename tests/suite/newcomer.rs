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

#[test]
fn swapped_arguments_are_named_as_such() {
    let sandbox = Sandbox::with_run("instant-2x2");
    sandbox.run("assemble f.cnf run -o p.lrat").exits(0);
    for command in [
        "check p.lrat f.cnf",
        "check run f.cnf",
        "trim p.lrat f.cnf -o out",
        "certify p.lrat f.cnf --checker none -o out",
        "assemble run f.cnf -o out",
        "stitch run f.cnf -o out",
    ] {
        sandbox.run(command).exits(2).says("f.cnf is a formula").says("swapped");
    }
    sandbox.run("check p.lrat p.lrat").exits(2).says("p.lrat, line 1").says("found bytes that are not text");
}

#[test]
fn habits_from_drat_trim_get_a_tip() {
    let sandbox = square();
    for (flag, tip) in [("-c x", "--core"), ("-l x", "FILE.drat"), ("-L x", "FILE.lrat"), ("-f", "--derivation")] {
        sandbox.run(&format!("check f.cnf p.drat {flag}")).exits(2).says(tip);
    }
    sandbox.run("f.cnf p.drat").exits(2).says("proofloom check");
    sandbox.run("check f.cnf p.drat -p").exits(2).says("--ignore-deletions");
}

#[test]
fn an_unknown_flag_is_not_taken_for_a_file() {
    let sandbox = square();
    sandbox.run("check f.cnf p.drat -o out").exits(2).says("`proofloom trim` does");
    for words in ["check f.cnf p.drat -o out", "check f.cnf p.drat -t 5", "inspect p.drat -o out"] {
        let ran = sandbox.run(words).exits(2);
        assert!(!ran.stderr.contains("'-- -"), "{}", ran.stderr);
    }
}

#[test]
fn inspect_counts_solvers_that_derived_nothing() {
    let sandbox = Sandbox::new();
    (0..3).for_each(|solver| _ = sandbox.write(&format!("run/proof.{solver}.lrat"), ""));
    let report = || String::from_utf8(sandbox.run("inspect run").exits(0).stdout).unwrap();
    assert!(report().contains("solvers: 3\n") && !report().contains("missing"), "{}", report());
    sandbox.write("run/clauseepochs.0", "5\n0 0 0 0 0 0 0 0 0 0\n");
    assert!(report().contains("solvers: 4\n") && report().contains("proof.3.lrat"), "{}", report());
}

#[test]
fn the_legend_explains_white_cells_and_has_no_empty_range() {
    let sandbox = Sandbox::with_run("instant-2x2");
    sandbox.run("assemble f.cnf run -o p.lrat --stats stats.json").exits(0);
    let picture = String::from_utf8(sandbox.run("plot stats.json -o -").exits(0).stdout).unwrap();
    let bounds: Vec<u64> =
        picture.split("≤ ").skip(1).map(|rest| rest.split('<').next().unwrap().parse().unwrap()).collect();
    assert!(
        picture.contains(">no lines<") && bounds[0] > 0 && bounds.is_sorted_by(|one, next| one < next),
        "{bounds:?}"
    );
}

fn printed(words: &str) -> String {
    String::from_utf8(Sandbox::new().run(words).exits(0).stdout).unwrap()
}

fn commands() -> Vec<String> {
    let help = printed("--help");
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let names: Vec<String> = listed.filter_map(|line| line.split_whitespace().next()).map(String::from).collect();
    assert!(names.len() > 8, "{help}");
    names.into_iter().filter(|name| name != "help").collect()
}

#[test]
fn each_help_has_an_example_and_speaks_of_its_own_command() {
    for command in commands() {
        let help = printed(&format!("{command} --help"));
        let (options, examples) = help.split_once("\nExample").unwrap_or_else(|| panic!("{help}"));
        assert!(examples.contains(&format!("proofloom {command} ")), "{help}");
        assert!(command == "convert" || !options.contains("convert"), "{help}");
        assert_eq!(
            options.contains("--memory"),
            ["assemble", "certify", "check", "solve", "trim"].contains(&&*command)
        );
    }
    assert!(!printed("check --help").contains("assembl"));
    square().run("trim f.cnf p.drat -o p.lrat --memory 1G").exits(0);
}

#[test]
fn completions_and_the_man_page_know_every_command() {
    let [bash, zsh, fish, man] = ["bash", "zsh", "fish", "man"].map(|what| printed(&format!("generate {what}")));
    for command in commands() {
        assert!([&bash, &zsh, &fish].iter().all(|script| script.contains(&command)), "{command}");
        assert!(man.contains(&format!("\n.SH {}\n", command.to_uppercase())), "{command}");
    }
    let complete = r#"source <("$0" generate bash); COMP_WORDS=(proofloom trim --co); COMP_CWORD=2
        _proofloom proofloom --co trim; echo "${COMPREPLY[@]}""#;
    Sandbox::new().shell(complete).exits(0).prints("--core\n");
}

#[test]
fn the_version_names_the_mpi_and_the_solver() {
    let version = printed("--version");
    assert!(version.starts_with(concat!("proofloom ", env!("CARGO_PKG_VERSION"), " (")), "{version}");
    assert_eq!(version.contains("CaDiCaL 2."), cfg!(feature = "solver"), "{version}");
    assert_eq!(version.contains("no MPI"), !cfg!(feature = "mpi"), "{version}");
}

#[test]
fn a_single_proof_is_not_taken_for_a_run() {
    let sandbox = square();
    sandbox.write("binary", b"a\x03\x04\0a\x02\0a\0");
    for (name, format) in [("p.drat", "text DRAT"), ("binary", "binary DRAT")] {
        for words in [format!("inspect {name}"), format!("assemble f.cnf {name} -o out")] {
            sandbox.run(&words).exits(2).says(&format!("a single proof in {format}")).says("proofloom check");
        }
    }
}
