//! Small inputs with their right outcomes, most of them after faults in other proof tools.

use serde_json::Value;

use crate::support::{Sandbox, data};

#[test]
fn every_case_has_its_outcome() {
    let cases: Vec<Value> = serde_json::from_slice(&std::fs::read(data("cases.json")).unwrap()).unwrap();
    assert!(!cases.is_empty());
    for case in cases {
        println!("{}", case["name"]);
        let sandbox = Sandbox::new();
        for (name, content) in case["files"].as_object().unwrap() {
            let byte = |pair: &[u8]| u8::from_str_radix(str::from_utf8(pair).unwrap(), 16).unwrap();
            match content.as_str() {
                Some(text) => sandbox.write(name, text),
                None => sandbox
                    .write(name, content["hex"].as_str().unwrap().as_bytes().chunks(2).map(byte).collect::<Vec<_>>()),
            };
        }
        let words = case["run"].as_str().unwrap();
        if words.starts_with("conquer") && !cfg!(feature = "solver") {
            continue;
        }
        let ran = sandbox.run(words);
        let code = ran.code.unwrap();
        assert!(
            case["exit"] == code || case["exit"].as_array().is_some_and(|codes| codes.contains(&code.into())),
            "{}",
            ran.stderr
        );
        let says = |key: &str| case[key].as_str().map(|words| words.split('|').any(|words| ran.stderr.contains(words)));
        assert!(says("says") != Some(false) && says("never") != Some(true), "{}", ran.stderr);
        if words.starts_with("check") {
            ran.exits(code).prints(["s VERIFIED\n", "s NOT VERIFIED\n", ""][code as usize]);
        } else if words.starts_with("convert") {
            assert!(!sandbox.lrat("out.lrat").is_empty());
        } else if code == 0 {
            let kept = sandbox.judge("out.lrat");
            assert!(case["kept"].is_null() || case["kept"] == kept);
        } else {
            assert!(!sandbox.path("out.lrat").exists());
        }
    }
}
