//! Where CaDiCaL or cake_lpr accepts a formula, Proofloom reads the same clauses or refuses it.
//!
//! Plain models stand in for the two. The models are held against the real ones where those are on
//! the `PATH`.

use fastrand::Rng;
use proofloom::{Cluster, ErrorKind, SplitOptions, split};

use crate::certify::peers::{cake_lpr_model, fits_header, is_on_path};
use crate::certify::referee::Referee;
use crate::certify::write_script;
use crate::support::formulas::{Clause, dimacs};
use crate::support::program::Ran;
use crate::support::steps::read_dimacs;
use crate::support::{Sandbox, seeds};

const VARIABLES: usize = 6;

/// What is put into a formula. Much of it ends a line, a comment or a file for some reader.
const ODDITIES: [&str; 32] = [
    " ",
    "\t",
    "\n",
    "\r",
    "\r\n",
    "\x0b",
    "\x0c",
    "\x1a",
    "\0",
    "\u{85}",
    "\u{a0}",
    "\u{2028}",
    "\u{feff}",
    "c",
    " c ",
    "c\n",
    "\nc ",
    "%",
    "\n%\n0\n",
    "0",
    " 0 ",
    "-0",
    "1",
    "-",
    "+",
    "~",
    "\na 1 0\n",
    "p",
    "\np cnf 6 2\n",
    "\rc ",
    " c 1 0\n",
    "\r1 0\r",
];

fn clause_lines(random: &mut Rng, count: usize, end: &str) -> String {
    let mut text = String::new();
    for _ in 0..count {
        for _ in 0..random.usize(1..4) {
            text += &format!("{}{} ", ["", "-"][random.usize(..2)], random.usize(1..=VARIABLES));
        }
        text += "0";
        text += end;
    }
    text
}

/// A formula with a few oddities. Its comments may hide clauses, or another formula.
fn odd_formula(random: &mut Rng) -> String {
    let count = random.usize(1..4);
    let end = ["\n", "\n", "\r\n"][random.usize(..3)];
    let inner_end = ["\r", "\r", "\x0c", "\x0b", "\x1a", "\0", "\u{85}", "\u{2028}"][random.usize(..8)];
    let header = if random.usize(..4) == 0 { "p inccnf".into() } else { format!("p cnf {VARIABLES} {count}") };
    let hidden = clause_lines(random, count, inner_end);
    let mut text = String::new();
    if random.usize(..3) == 0 {
        text += &format!("c x{inner_end}{header}{inner_end}{hidden}%{end}");
    }
    text += &format!("{header}{end}");
    if random.usize(..3) == 0 {
        text += &format!("c x{inner_end}{hidden}{}{end}", ["", "%"][random.usize(..2)]);
    }
    text += &clause_lines(random, count, end);
    if random.usize(..4) == 0 {
        text += &format!("c x{inner_end}{hidden}");
    }
    let mut letters: Vec<char> = text.chars().collect();
    for _ in 0..random.usize(..3) {
        let start = random.usize(..letters.len());
        letters.splice(start..start + random.usize(..2), ODDITIES[random.usize(..ODDITIES.len())].chars());
    }
    letters.into_iter().collect()
}

/// Digits, maybe after a minus.
fn integer(word: &str) -> Option<i64> {
    word.parse().ok().filter(|_| !word.starts_with('+'))
}

/// The words of an iCNF's clauses, unless a clause follows a cube.
fn before_cubes<'a>(body: &'a [&'a str]) -> Option<&'a [&'a str]> {
    let start = body.iter().position(|word| word.starts_with('a')).unwrap_or(body.len());
    let (clauses, cubes) = body.split_at(start);
    let has_late_clause = cubes.windows(2).any(|pair| integer(pair[0]) == Some(0) && !pair[1].starts_with('a'));
    (!has_late_clause).then_some(clauses)
}

/// CaDiCaL reads a stream of numbers, in which any `c` starts a comment up to the line feed. The
/// model is more lenient about white space than any release.
fn cadical_model(text: &str) -> Option<Vec<Clause>> {
    let mut lines =
        text.split('\n').skip_while(|line| line.trim_ascii().is_empty() || line.trim_ascii().starts_with('c'));
    let mut words: Vec<&str> =
        lines.next().filter(|_| text.contains('\n'))?.split([' ', '\t', '\r', '\x0b', '\x0c']).collect();
    for line in lines {
        words.extend(line.split('c').next().unwrap().split([' ', '\t', '\r', '\x0b', '\x0c']));
    }
    words.retain(|word| !word.is_empty());
    let (counts, body) = match &words[..] {
        ["p", "cnf", variables, count, body @ ..] => (Some((integer(variables)?, integer(count)?)), body),
        ["p", "inccnf", body @ ..] => (None, before_cubes(body)?),
        _ => return None,
    };
    let mut clauses = vec![Clause::new()];
    for word in body {
        match integer(word)? {
            0 => clauses.push(Clause::new()),
            lit => clauses.last_mut().unwrap().push(lit),
        }
    }
    let is_finished = clauses.pop().unwrap().is_empty();
    let fits = counts.is_none_or(|(variables, count)| fits_header(&clauses, variables, count));
    (is_finished && fits).then_some(clauses)
}

/// The clauses that Proofloom reads from the file `f`, unless it refuses that.
fn proofloom_reads(sandbox: &Sandbox) -> Option<Vec<Clause>> {
    // Without a variable to choose, `split` only writes the clauses.
    let mut options = SplitOptions::new(sandbox.path("f"), "/dev/null", 0);
    options.cnf = Some(sandbox.path("read.cnf"));
    if let Err(error) = split(&Cluster::alone(), &options) {
        assert_eq!(error.kind(), ErrorKind::BadInput, "{error}");
        return None;
    }
    let clauses = read_dimacs(&sandbox.text("read.cnf"));
    sandbox.remove("read.cnf");
    Some(clauses)
}

#[test]
fn clauses_are_those_that_the_models_read() {
    let sandbox = Sandbox::new();
    let (mut agreements, mut rounds) = ([0; 2], 0);
    for mut random in seeds(2000) {
        let text = odd_formula(&mut random);
        sandbox.write("f", &text);
        rounds += 1;
        let Some(ours) = proofloom_reads(&sandbox) else { continue };
        for (index, model) in [cadical_model, cake_lpr_model].into_iter().enumerate() {
            if let Some(theirs) = model(&text) {
                assert_eq!(ours, theirs, "{text:?}");
                agreements[index] += 1;
            }
        }
    }
    assert!(agreements.iter().all(|&count| count > rounds / 5), "too many are refused: {agreements:?} of {rounds}");
}

#[test]
fn clauses_are_those_that_a_certificates_script_gives_the_checker() {
    let sandbox = Sandbox::new();
    write_script(
        &sandbox,
        "noting",
        r#"for word; do case $word in */0.cnf) cp "$word" seen ;; esac; done; echo s VERIFIED UNSAT"#,
    );
    sandbox.write("cert/certificate.json", r#"{"version": 1, "parts": 1}"#);
    sandbox.write("cert/0.lrat", "");
    let (mut accepted, mut rounds) = (0, 0);
    for (mut random, referee) in seeds(150).zip(Referee::all(&sandbox).iter().cycle()) {
        let text = odd_formula(&mut random);
        sandbox.write("f", &text);
        sandbox.write("cert/0.cnf", &text);
        rounds += 1;
        let ran = referee.run(&sandbox, "./noting", "f");
        if ran.code == Some(2) {
            continue;
        }
        ran.exits(0);
        let seen = cake_lpr_model(&sandbox.text("seen")).unwrap();
        sandbox.remove("seen");
        for theirs in [cadical_model(&text), cake_lpr_model(&text), proofloom_reads(&sandbox)].into_iter().flatten() {
            assert_eq!(seen, theirs, "{referee:?}: {text:?}");
        }
        accepted += 1;
    }
    assert!(accepted > rounds / 5, "too many are refused: {accepted} of {rounds}");
}

#[test]
fn clauses_are_those_that_cake_lpr_prints() {
    if !is_on_path("cake_lpr") {
        return;
    }
    let sandbox = Sandbox::new();
    let mut accepted = 0;
    for mut random in seeds(300) {
        let text = odd_formula(&mut random);
        let mut command = sandbox.command("cake_lpr");
        command.arg(sandbox.write("f", &text)).env("CML_HEAP_SIZE", "16").env("CML_STACK_SIZE", "16");
        let printed = String::from_utf8(Ran::of(&mut command).stdout).unwrap();
        if printed.starts_with("p cnf") {
            let theirs = read_dimacs(&printed);
            assert_eq!(cake_lpr_model(&text).as_ref(), Some(&theirs), "{text:?}");
            assert!(proofloom_reads(&sandbox).is_none_or(|ours| ours == theirs), "{text:?}");
            accepted += 1;
        }
    }
    assert!(accepted > 0);
}

/// The clauses without tautologies and repeats, in a fixed order.
fn normal_form(clauses: &[Clause]) -> Vec<Clause> {
    let mut normal = Vec::new();
    for clause in clauses {
        let mut clause = clause.clone();
        clause.sort_unstable();
        clause.dedup();
        if !clause.iter().any(|lit| clause.contains(&-lit)) {
            normal.push(clause);
        }
    }
    normal.sort();
    normal
}

/// CaDiCaL prints only what is left after propagation. So it gets the odd file and a clean copy
/// of the modelled clauses, and must print the same for both.
#[test]
fn clauses_are_those_that_cadical_works_on() {
    if !is_on_path("cadical") {
        return;
    }
    let sandbox = Sandbox::new();
    let simplified = |name: &str| {
        sandbox.write("left", "");
        let mut command = sandbox.command("cadical");
        command.args(["-q", "--plain", "-c", "0", "-o", "left", name]);
        let code = Ran::of(&mut command).code;
        matches!(code, Some(0 | 10 | 20)).then(|| normal_form(&read_dimacs(&sandbox.text("left"))))
    };
    let mut accepted = 0;
    for mut random in seeds(300) {
        let text = odd_formula(&mut random);
        sandbox.write("f", &text);
        let Some(theirs) = simplified("f") else { continue };
        let modelled = cadical_model(&text).unwrap_or_else(|| panic!("the model refuses {text:?}"));
        assert!(proofloom_reads(&sandbox).is_none_or(|ours| ours == modelled), "{text:?}");
        // What is left of an iCNF depends on its cubes.
        if !text.contains("inccnf") {
            sandbox.write("clean", dimacs(&modelled));
            assert_eq!(simplified("clean"), Some(theirs), "{text:?}");
            accepted += 1;
        }
    }
    assert!(accepted > 0);
}
