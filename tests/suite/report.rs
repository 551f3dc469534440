//! Statistics, and their picture.

use serde_json::json;

use crate::support::{Sandbox, data};

#[test]
fn statistics_add_up() {
    let sandbox = Sandbox::with_run("random-2x2");
    sandbox.run("assemble f.cnf run -o out --stats stats -q").exits(0).prints("");
    let stats = sandbox.json("stats");
    assert_eq!(
        [&stats["version"], &stats["solvers"], &stats["epochs"], &stats["bytes_written"]],
        [&json!(1), &json!(4), &json!(2), &json!(sandbox.read("out").len())]
    );
    let solvers = stats["by_solver"].as_array().unwrap();
    assert_eq!(
        solvers.iter().map(|counts| counts["lines_read"].as_u64().unwrap()).collect::<Vec<_>>(),
        [2263, 1818, 1141, 1087]
    );
    let cells = solvers.iter().flat_map(|counts| counts["by_epoch"].as_array().unwrap());
    assert_eq!(cells.map(|cell| cell["kept"].as_u64().unwrap()).sum::<u64>(), 1730);
    let phases: Vec<_> =
        stats["phases"].as_array().unwrap().iter().map(|phase| phase["name"].as_str().unwrap()).collect();
    assert_eq!(phases, ["discover", "epochs", "prune", "write"]);
}

#[test]
fn statistics_stored_in_format_1_still_plot() {
    let sandbox = Sandbox::new();
    sandbox.write("stats", std::fs::read(data("stats-v1.json")).unwrap());
    sandbox.run("plot stats -o out.svg").exits(0);
    let svg = sandbox.text("out.svg");
    assert!(svg.starts_with("<svg") && svg.contains("kept 1,730 of 6,309 lines") && svg.contains(">prune "));
    sandbox.write("stats", sandbox.text("stats").replace("\"version\":1", "\"version\":2"));
    sandbox.run("plot stats -o out.svg").exits(2).says("a later release");
}

#[test]
fn a_large_run_is_drawn_in_groups_and_names_are_escaped() {
    let sandbox = Sandbox::new();
    let mut stats: serde_json::Value = serde_json::from_slice(&std::fs::read(data("stats-v1.json")).unwrap()).unwrap();
    let cells: Vec<_> =
        (0..1000).step_by(9).map(|epoch| json!({"epoch": epoch, "read": 9, "kept": epoch % 7})).collect();
    stats["by_solver"] = (0..1600)
        .map(|solver| json!({"solver": solver, "lines_read": 900, "lines_kept": 300, "by_epoch": cells}))
        .collect();
    (stats["solvers"], stats["epochs"], stats["phases"][0]["name"]) = (json!(1600), json!(1000), json!("<script>&"));
    sandbox.write("stats", stats.to_string());
    sandbox.run("plot stats -o out.svg").exits(0);
    let svg = sandbox.text("out.svg");
    assert!(svg.contains("solver (20 to a cell)") && svg.contains("epoch (8 to a cell)") && svg.len() < 1 << 20);
    assert!(svg.contains("&lt;script&gt;&amp;") && !svg.contains("<script"));
}
