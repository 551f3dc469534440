//! Proofs and formulas as they arrive: packed, through a pipe, or at a terminal.

use crate::support::Sandbox;

/// `f.cnf`, with its refutations `p.drat` and `p.lrat`.
fn square() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", "p cnf 2 4\n1 2 0\n1 -2 0\n-1 2 0\n-1 -2 0\n");
    sandbox.write("p.drat", "1 0\n0\n");
    sandbox.write("p.lrat", "5 1 0 1 2 0\n6 0 5 3 4 0\n");
    sandbox
}

#[test]
fn lzma_is_read_and_written_as_its_own_tool_does() {
    let sandbox = square();
    sandbox.shell("xz -F lzma f.cnf && xz -F lzma -9 <p.drat >packed").exits(0);
    sandbox.run("check f.cnf.lzma packed").exits(0);
    // Other compressions would cut this into several members.
    let long = "1 2 0\n".repeat(1 << 19);
    sandbox.write("long.drat", &long);
    sandbox.run("convert long.drat --text -o long.drat.lzma").exits(0);
    sandbox.shell("xz -F lzma -dc long.drat.lzma | cmp - long.drat").exits(0);
    let packed = sandbox.read("long.drat.lzma");
    sandbox.write("cut", &packed[..packed.len() - 9]);
    sandbox.run("convert cut -o out").exits(2).says("cannot read cut");
}

/// Each writer fails unless all of its bytes are taken, and `pipefail` makes that the script's failure.
#[test]
fn a_pipe_is_read_to_its_end_after_a_verdict() {
    let sandbox = square();
    for (proof, more) in [("p.drat", "d 1 0\n"), ("p.lrat", "6 d 1 0\n")] {
        sandbox.write("more", more.repeat(1 << 19));
        for command in ["check f.cnf", "trim -o out f.cnf"] {
            sandbox.shell(&format!("cat {proof} more | \"$0\" {command} -")).exits(0);
            // The decompressor cannot go on where its member ends, but the pipe does.
            sandbox.shell(&format!("{{ gzip <{proof}; cat more; }} | \"$0\" {command} -")).exits(0);
            let named = format!("mkfifo pipe; cat {proof} more >pipe & \"$0\" {command} pipe && wait $! && rm pipe");
            sandbox.shell(&named).exits(0);
        }
    }
    sandbox.shell("{ cat f.cnf; yes c | head -n 999999 || true; } | gzip | \"$0\" check - p.drat").exits(0);
    // A rejection does not wait for the rest.
    sandbox.shell("\"$0\" check f.cnf <(yes '5 0 1 0')").exits(1);
}

#[test]
fn the_library_reads_a_verified_proof_to_its_end() {
    let proof = format!("1 0\n0\n{}", "d 1 0\n".repeat(1 << 19));
    let mut unread = proof.as_bytes();
    let checker = proofloom::Checker::new([[1, 2], [1, -2], [-1, 2], [-1, -2]]).unwrap();
    checker.check(&proofloom::Cluster::alone(), &mut unread).unwrap();
    assert!(unread.is_empty());
}

/// `script` gives its command a terminal, and copies what appears there.
#[test]
fn a_terminal_gets_no_binary_and_is_told_what_is_awaited() {
    let sandbox = square();
    let at_terminal = |words: &str| {
        let ran = sandbox.shell(&format!("P=$0 script -qec '\"$P\" {words}' /dev/null"));
        (ran.code.unwrap(), String::from_utf8_lossy(&ran.stdout).into_owned())
    };
    for words in ["trim f.cnf p.drat -o -", "convert p.lrat -o /dev/stdout"] {
        let (code, shown) = at_terminal(words);
        assert!(code == 2 && shown.contains("give --text"), "{shown}");
        let (code, shown) = at_terminal(&format!("{words} --text"));
        assert!(code == 0 && shown.contains("5 1 0 "), "{shown}");
        assert_eq!(at_terminal(&format!("{words} >out")).0, 0);
    }
    let (code, shown) = at_terminal("check f.cnf -");
    assert!(code == 1 && shown.contains("Ctrl-D ends it"), "{shown}");
}
