//! A certificate's script, under each shell and each awk that is installed.

use std::env;

use super::peers::is_on_path;
use super::{SQUARE, VERIFIED, with_checker, write_script};
use crate::ledger::NOT_VERIFIED;
use crate::support::program::Ran;
use crate::support::steps::{read_lrat, write_lrat};
use crate::support::{Sandbox, copy_folder, data};

const SHELLS: [&str; 4] = ["dash", "bash", "mksh", "busybox sh"];
const AWKS: [&str; 3] = ["mawk", "gawk", "busybox awk"];

/// Someone who takes the script from the program, and runs it on the folder `cert`.
#[derive(Debug)]
pub struct Referee {
    shell: &'static str,
    awk: &'static str,
}

impl Referee {
    pub fn all(sandbox: &Sandbox) -> Vec<Self> {
        let is_installed = |command: &&str| is_on_path(command.split(' ').next().unwrap());
        sandbox.write("check.sh", sandbox.run("generate check.sh").exits(0).stdout);
        let mut referees = Vec::new();
        for awk in AWKS.into_iter().filter(is_installed) {
            write_script(sandbox, &format!("{awk}/awk"), &format!(r#"exec {awk} "$@""#));
            referees.extend(SHELLS.into_iter().filter(is_installed).map(|shell| Self { shell, awk }));
        }
        assert!(!referees.is_empty(), "none of {AWKS:?} is installed");
        referees
    }

    /// Each awk once, and so that no two have the same shell.
    pub fn with_each_awk(sandbox: &Sandbox) -> Vec<Self> {
        let mut chosen: Vec<Self> = Vec::new();
        for referee in Self::all(sandbox) {
            if chosen.iter().all(|other| other.awk != referee.awk && other.shell != referee.shell) {
                chosen.push(referee);
            }
        }
        chosen
    }

    pub fn run(&self, sandbox: &Sandbox, checker: &str, words: &str) -> Ran {
        let mut command = sandbox.command("env");
        command.arg(format!("PATH={}:{}", sandbox.path(self.awk).display(), env::var("PATH").unwrap()));
        command.args(self.shell.split(' ')).args(["check.sh", "-d", "cert"]).args(words.split_whitespace());
        Ran::of(command.env("CHECKER", checker).env("LC_ALL", "C.UTF-8"))
    }

    /// Demands this exit code for the formula `f.cnf`, and the line that goes with it.
    #[track_caller]
    pub fn gets(&self, sandbox: &Sandbox, code: i32) -> Ran {
        let ran = self.run(sandbox, "./checker", "f.cnf");
        let formula = sandbox.read("f.cnf");
        assert_eq!(ran.code, Some(code), "{self:?} on {:.80}: {}", formula.escape_ascii().to_string(), ran.stderr);
        ran.prints([VERIFIED, NOT_VERIFIED, ""][code as usize])
    }
}

fn write_proof(sandbox: &Sandbox, name: &str, text: &str) {
    sandbox.write(name, write_lrat(&read_lrat(text.as_bytes()), true));
}

/// With `cert` as a certificate of this shape for the units 8 and -8.
fn with_units(shape: &str) -> Sandbox {
    let sandbox = with_checker(Sandbox::new());
    sandbox.write("f.cnf", "p cnf 10 2\n8 0\n-8 0\n");
    sandbox.write("p", "3 0 1 2 0\n");
    sandbox.run(&format!("certify f.cnf p --shape {shape} -o cert --checker none")).exits(0);
    sandbox
}

#[test]
fn stored_certificates_are_verified_by_the_present_script_and_inspect_asks_for_it() {
    for name in ["certificate-v1", "certificate-v2"] {
        let sandbox = with_checker(Sandbox::with_run("instant-2x2"));
        copy_folder(&data(name), &sandbox.path("cert"));
        for referee in Referee::all(&sandbox) {
            referee.run(&sandbox, "./checker", "-j 2 f.cnf").exits(0).prints(VERIFIED);
        }
        let inspected = || String::from_utf8(sandbox.run("inspect cert").exits(0).stdout).unwrap();
        assert!(inspected().contains("proofloom generate check.sh"), "{}", inspected());
        sandbox.write("cert/check.sh", sandbox.read("check.sh"));
        assert!(!inspected().contains("check.sh"), "{}", inspected());
    }
}

#[test]
fn a_chain_that_starts_from_a_formula_with_hidden_clauses_is_not_verified() {
    let sandbox = with_units("chain");
    let referees = Referee::all(&sandbox);
    let forgeries = [
        ("p cnf 10 1\n8 0\n", "8 0\n~8 0\n", 2),
        ("p cnf 10 1\n8 0\n", "8 0\nc \0%\n-8 0\n", 1),
        ("p cnf 10 2\n8 0\n-10 0\n", "010 0\n-10 0\n", 2),
        ("p cnf 10 1\n8 0\n", "8 0\n~0\n", 2),
    ];
    for (satisfiable, forged, code) in forgeries {
        sandbox.write("f.cnf", satisfiable);
        sandbox.write("cert/0.cnf", format!("p cnf 10 2\n{forged}"));
        write_proof(&sandbox, "cert/0.lrat", if forged.contains("~0") { "3 0 2 0\n" } else { "3 0 1 2 0\n" });
        // The checker alone is fooled, or else this would test nothing.
        sandbox
            .shell("CML_HEAP_SIZE=16 CML_STACK_SIZE=4 ./checker cert/0.cnf cert/0.lrat")
            .prints("s VERIFIED UNSAT\n");
        for referee in &referees {
            referee.gets(&sandbox, code);
        }
        for command in ["check", "certify --checker ./checker"] {
            assert!(matches!(sandbox.run(&format!("{command} f.cnf cert")).code, Some(1 | 2)), "{forged:?}");
        }
    }
}

#[test]
fn a_ledger_whose_last_line_is_of_an_unchecked_part_is_not_verified() {
    let sandbox = with_checker(Sandbox::new());
    for name in ["f.cnf", "cert/formula.cnf"] {
        sandbox.write(name, "p cnf 1 1\n1 0\n");
    }
    sandbox.write("cert/0.uses", "1\n");
    write_proof(&sandbox, "cert/0.lrat", "5 0 1 2 4 3 0\n");
    let referees = Referee::all(&sandbox);
    for (parts, giver, code) in
        [("4294967297", "1", 2), ("1", "4294967296", 1), ("1", "00", 1), ("1", "0e1", 2), ("010", "9", 2)]
    {
        sandbox.write("cert/certificate.json", format!(r#"{{"version": 2, "parts": {parts}}}"#));
        sandbox.write("cert/ledger", format!("0 1 0\n{giver} 0\n"));
        for referee in &referees {
            referee.gets(&sandbox, code);
        }
    }
    // Only the ledger's last line has kept the verdict away.
    sandbox.write("cert/certificate.json", r#"{"version": 2, "parts": 2}"#);
    sandbox.write("cert/ledger", "0 1 0\n1 0\n");
    referees[0].run(&sandbox, "./checker", "-p 0 f.cnf").exits(0).prints("c part 0 of 2 is confirmed\n");
}

#[test]
fn a_formula_or_a_ledger_that_readers_could_differ_on_gets_no_verdict() {
    let formulas: [&[u8]; 19] = [
        b"p cnf 10 2\n010 0\n-8 0\n",
        b"p cnf 10 2\n0x8 0\n-8 0\n",
        b"p cnf 10 2\n8.0 0\n-8 0\n",
        b"p cnf 10 2\n+8 0\n-8 0\n",
        b"p cnf 10 2\n8 -0\n-8 0\n",
        b"p cnf 10 2\n8 00\n-8 0\n",
        b"p cnf 10 2\n4294967304 0\n-8 0\n",
        b"p cnf 10 2\n8\0 1\n0\n-8 0\n",
        b"p cnf 10 2\n8\xa00\n-8 0\n",
        b"p cnf 10 2\n8 0\n\xff-8 0\n",
        b"p cnf 10 2\n8 0\nc \0-8 0\n",
        b"p cnf 10 2\n8 0\nc \r-8 0\n",
        b"p cnf 10 2\n8 0\n-8 0\n%\n1 0\n",
        b"p cnf 10 2\n8 0\n-8 0\n1",
        b"p dnf 10 2\n8 0\n-8 0\n",
        b"p cnf 7 2\n8 0\n-8 0\n",
        b"p cnf 10 4294967298\n8 0\n-8 0\n",
        b"p cnf 10 2\n8 0\np cnf 10 2\n-8 0\n",
        b"8 0\n-8 0\n",
    ];
    let sandbox = with_units("ledger");
    let honest = sandbox.read("f.cnf");
    for referee in Referee::with_each_awk(&sandbox) {
        for formula in formulas {
            sandbox.write("f.cnf", formula);
            referee.gets(&sandbox, 2).says("neither DIMACS nor iCNF: line");
        }
        sandbox.write("f.cnf", &honest);
        for ledger in ["0 ~0\n", "0 00\n", "0 \0 0\n", "0 0 0\n", "0 010 0\n0 0\n"] {
            sandbox.write("cert/ledger", ledger);
            referee.gets(&sandbox, 2).says("ledger, line 1");
        }
        sandbox.write("cert/ledger", "0 0\n");
        sandbox.write("f.cnf", b"c caf\xe9 \0\np inccnf\n8 c \xff\n0\t-8 0\na 1\n2 0\n");
        referee.gets(&sandbox, 0);
    }
}

#[test]
fn every_awk_writes_the_largest_guards_in_full() {
    let sandbox = Sandbox::new();
    for name in ["f.cnf", "cert/formula.cnf"] {
        sandbox.write(name, "p cnf 2147483644 1\n-2147483644 0\n");
    }
    sandbox.write("cert/certificate.json", r#"{"version": 2, "parts": 1}"#);
    sandbox.write("cert/ledger", "0 2147483644 0\n0 0\n");
    sandbox.write("cert/0.uses", "1\n");
    sandbox.write("cert/0.lrat", "");
    write_script(
        &sandbox,
        "checker",
        r#"for word; do case $word in */part.cnf) cp "$word" seen ;; esac; done; echo s VERIFIED UNSAT"#,
    );
    let built =
        "p cnf 2147483647 4\n2147483645 0\n-2147483644 0\n-2147483645 2147483646 -2147483644 0\n-2147483647 0\n";
    let referees = Referee::with_each_awk(&sandbox);
    for referee in &referees {
        referee.gets(&sandbox, 0);
        assert_eq!(sandbox.text("seen"), built, "{referee:?}");
        sandbox.remove("seen");
    }
    sandbox.write("cert/ledger", "0 1 0\n0 1 0\n0 0\n");
    for referee in &referees {
        referee.gets(&sandbox, 2).says("do not fit in 32 bits");
    }
}

#[test]
fn a_certificate_is_verified_after_git_has_changed_its_line_ends() {
    for shape in ["chain", "ledger"] {
        let sandbox = with_checker(Sandbox::with_run("instant-2x2"));
        sandbox.run(&format!("certify f.cnf run --shape {shape} --parts 2 -o cert --checker none")).exits(0);
        for name in sandbox.list("cert").iter().filter(|name| !name.ends_with(".lrat")) {
            let name = format!("cert/{name}");
            sandbox.write(&name, sandbox.text(&name).replace('\n', "\r\n"));
        }
        let referees = Referee::all(&sandbox);
        sandbox.write("check.sh", sandbox.read("cert/check.sh"));
        for referee in referees {
            referee.gets(&sandbox, 0);
        }
        sandbox.run("certify f.cnf cert --checker ./checker").exits(0).prints(VERIFIED);
        let inspected = String::from_utf8(sandbox.run("inspect cert").stdout).unwrap();
        assert!(inspected.contains("looks complete") && !inspected.contains("check.sh"), "{inspected}");
    }
}

#[test]
fn odd_paths_are_taken_as_they_are() {
    let sandbox = with_units("ledger");
    let script = r#"mkdir 'a=\t' && mv cert 'a=\t/12:30' && cp f.cnf 'file=1:2.cnf' &&
        export TMPDIR='a=\t' CHECKER=./checker && sh 'a=\t/12:30/check.sh' 'file=1:2.cnf' &&
        xz --format=lzma <f.cnf | sh 'a=\t/12:30/check.sh' - && ls 'a=\t'"#;
    sandbox.shell(script).exits(0).prints(&format!("{VERIFIED}{VERIFIED}12:30\n"));
    assert_eq!(sandbox.shell(r#"CHECKER=./checker sh a*/12:30/check.sh """#).says("usage").code, Some(2));
}

#[test]
fn a_file_that_cannot_be_read_is_not_blamed() {
    for (shape, names) in [("chain", &["0.cnf", "0.lrat"][..]), ("ledger", &["ledger", "0.uses", "0.lrat"])] {
        let sandbox = with_units(shape);
        let referee = &Referee::all(&sandbox)[0];
        sandbox.shell("mv cert whole").exits(0);
        // Reading the start of /proc/self/mem fails as a bad disk does.
        let lfs = "echo version https://git-lfs.github.com/spec/v1 >";
        for replacement in ["mkfifo", "mkdir", "ln -s nowhere", "ln -s /dev/zero", "ln -s /proc/self/mem", lfs] {
            for name in names {
                sandbox
                    .shell(&format!("rm -rf cert; cp -r whole cert; rm cert/{name}; {replacement} cert/{name}"))
                    .exits(0);
                referee.gets(&sandbox, 2).says(name);
                for command in ["check", "certify --checker ./checker"] {
                    sandbox.run(&format!("{command} f.cnf cert")).exits(2).prints("").says(name);
                }
            }
        }
    }
}

#[test]
fn a_chain_is_checked_in_several_jobs_or_by_the_part_and_a_later_version_is_refused() {
    let sandbox = with_checker(Sandbox::with_run("instant-2x2"));
    sandbox.run("certify f.cnf run -o cert --parts 4 --checker none").exits(0);
    // Part 0 goes on only once part 1 has started.
    let waiting = r#"case $2 in */1.lrat) : >started ;; */0.lrat) until [ -e started ]; do sleep 0.1; done ;; esac"#;
    write_script(&sandbox, "waiting", &format!("{waiting}; exec ./checker \"$@\""));
    let referee = &Referee::all(&sandbox)[0];
    let run = |words: &str| referee.run(&sandbox, "./waiting", &format!("{words} f.cnf"));
    run("-j 2").exits(0).prints(VERIFIED);
    sandbox.write("cert/2.lrat", "");
    for part in [0, 1, 3] {
        run(&format!("-p {part}")).exits(0).prints(&format!("c part {part} of 4 is confirmed\n"));
    }
    for words in ["-p 2", "-j 9"] {
        assert_eq!(run(words).says("2.lrat is not as it was written").prints(NOT_VERIFIED).code, Some(1));
    }
    sandbox.write("cert/certificate.json", r#"{"version": 99, "parts": 4}"#);
    referee.gets(&sandbox, 2).says("a later Proofloom");
}

#[test]
fn a_file_that_changes_during_the_check_cannot_break_the_chain() {
    let sandbox = with_checker(Sandbox::new());
    sandbox.write("f.cnf", "p cnf 2 1\n1 0\n");
    sandbox.write("cert/certificate.json", r#"{"version": 1, "parts": 2}"#);
    sandbox.write("cert/0.cnf", sandbox.read("f.cnf"));
    sandbox.write("cert/0.lrat", "");
    write_proof(&sandbox, "cert/1.lrat", "5 1 0 1 2 0\n6 0 5 3 4 0\n");
    sandbox.write("square.cnf", SQUARE);
    write_script(&sandbox, "swapping", r#"./checker "$@"; case $2 in */0.lrat) cp square.cnf cert/1.cnf ;; esac"#);
    sandbox.write("cert/1.cnf", sandbox.read("f.cnf"));
    Referee::all(&sandbox)[0].run(&sandbox, "./swapping", "f.cnf").prints(NOT_VERIFIED).says("part 1 is rejected");
    sandbox.write("cert/1.cnf", sandbox.read("f.cnf"));
    sandbox.run("certify f.cnf cert --checker ./swapping --threads 1").exits(2).says("the chain is broken");
}

#[test]
fn a_signal_ends_the_checkers_and_leaves_no_files() {
    let sandbox = with_checker(Sandbox::with_run("instant-2x2"));
    sandbox.run("certify f.cnf run -o cert --shape ledger --parts 2 --checker none").exits(0);
    let slow =
        r#"case $2 in */0.lrat) sleep 500 & sleep 1; kill -s "$SIGNAL" "$SCRIPT"; wait ;; */1.lrat) sleep 500 ;; esac"#;
    write_script(&sandbox, "slow", &format!("{slow}; exec ./checker \"$@\""));
    for (shell, signal) in SHELLS.into_iter().zip(["INT", "TERM"].into_iter().cycle()) {
        if !is_on_path(shell.split(' ').next().unwrap()) {
            continue;
        }
        // The checkers inherit the pipe of `cat`, which therefore ends only when they do.
        let script = format!(
            r#"mkdir tmp; (export TMPDIR=tmp CHECKER=./slow SIGNAL={signal} SCRIPT=$BASHPID
            exec {shell} cert/check.sh -j 2 f.cnf 3>&1) | cat; echo "$?"; rmdir tmp"#
        );
        sandbox.shell(&script).exits(0).prints("2\n");
    }
}
