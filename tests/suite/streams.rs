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
