//! Models that the first release trained on a made-up treebank, each beside the answers that it gave with them.

use semichart_tests::command::{Folder, repository};
use serde_json::Value;

const FIXTURES: &str = "tests/fixtures/dependency/released";

fn agrees(found: &Value, expected: &Value) -> bool {
    match (found, expected) {
        (Value::Number(a), Value::Number(b)) => (a.as_f64().unwrap() - b.as_f64().unwrap()).abs() < 1e-6,
        (Value::Array(a), Value::Array(b)) => a.len() == b.len() && a.iter().zip(b).all(|(a, b)| agrees(a, b)),
        (Value::Object(a), Value::Object(b)) => b.iter().all(|(key, b)| a.get(key).is_some_and(|a| agrees(a, b))),
        _ => found == expected,
    }
}

/// The release labelled a tree differently if refining it repeated an earlier one, so a list is held to its scores.
fn without_refinements(line: &mut Value) {
    for tree in line.get_mut("k_best").and_then(Value::as_array_mut).into_iter().flatten() {
        tree.as_object_mut().unwrap().retain(|key, _| key == "score");
    }
}

#[test]
fn released_models_parse_as_they_did() {
    let folder = Folder::new();
    folder.copy(&format!("{FIXTURES}/input.conllu"));
    for name in ["eisner", "mst", "model1", "labelled", "cube", "shift-reduce", "rerank"] {
        folder.copy(&format!("{FIXTURES}/{name}.model"));
        // That model's rules are ambiguous, and the release gave the probability of one derivation.
        let sums = if name == "shift-reduce" { "--log-z --count" } else { "--log-z --count --confidence" };
        let parse = |flags| folder.run(&format!("parse {name}.model input.conllu --json {flags}")).json_lines();
        let found = [sums, "--keep-heads", "--k-best 3"].map(parse).concat();
        let expected = std::fs::read_to_string(repository(&format!("{FIXTURES}/{name}.jsonl"))).unwrap();
        assert_eq!(found.len(), expected.lines().count(), "{name}");
        for (found, expected) in found.iter().zip(expected.lines()) {
            let mut expected = serde_json::from_str(expected).unwrap();
            without_refinements(&mut expected);
            assert!(agrees(found, &expected), "{name} gives\n{found}\nand gave\n{expected}");
        }
    }
}
