//! `infer` against answers that were found by listing every tree, for every model, executor and format.

use crate::arrays::{lengths_npy, npy, npz, padded, read_npy};
use semichart_tests::brute_force::Model;
use semichart_tests::command::{Folder, repository};
use serde_json::Value;

const QUESTIONS: &str = "--best --log-z --marginals --count --entropy --k-best 5 --json";

struct Cases {
    model: Model,
    stem: String,
    command: String,
    inputs: Vec<Value>,
    expected: Vec<Value>,
}

fn all_cases() -> impl Iterator<Item = Cases> {
    let lines = |path: String| -> Vec<Value> {
        let text = std::fs::read_to_string(repository(&path)).unwrap();
        text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    };
    Model::all().flat_map(move |model| {
        [("single", false), ("multi", true)].map(|(policy, multi_root)| {
            let stem = format!("tests/fixtures/cases/{}.{policy}", model.name());
            Cases {
                model,
                command: format!("infer {} --set multi_root={multi_root} {QUESTIONS}", model.name()),
                inputs: lines(format!("{stem}.jsonl")),
                expected: lines(format!("{stem}.expected.jsonl")),
                stem,
            }
        })
    })
}

/// All that `expected` holds must be in `found`.
#[track_caller]
fn assert_matches(found: &Value, expected: &Value, place: &str) {
    match expected {
        Value::Object(fields) => {
            for (key, expected) in fields {
                let found = found.get(key).unwrap_or_else(|| panic!("{place} has no {key}"));
                assert_matches(found, expected, &format!("{place}.{key}"));
            }
        }
        Value::Array(entries) => {
            assert_eq!(found.as_array().map(Vec::len), Some(entries.len()), "{place}");
            (0..entries.len()).for_each(|at| assert_matches(&found[at], &entries[at], &format!("{place}[{at}]")));
        }
        Value::Number(number) => {
            let (found, expected) = (found.as_f64().unwrap_or(f64::NAN), number.as_f64().unwrap());
            assert!((found - expected).abs() < 1e-7, "{place}: found {found}, expected {expected}");
        }
        _ => assert_eq!(found, expected, "{place}"),
    }
}

impl Cases {
    fn side(&self) -> usize {
        1 + self.lengths().into_iter().max().unwrap()
    }

    fn lengths(&self) -> Vec<usize> {
        self.inputs.iter().map(|input| input["n"].as_u64().unwrap() as usize).collect()
    }

    fn shape(&self, axes: usize) -> Vec<usize> {
        [vec![self.inputs.len()], vec![self.side(); axes]].concat()
    }

    /// One batch, padded with NaN.
    fn arrays(&self) -> Vec<(&'static str, Vec<u8>)> {
        let array = |&(name, axes): &(&'static str, usize)| {
            let rows = self.inputs.iter().flat_map(|input| padded(&input[name], axes, self.side(), f64::NAN));
            (name, npy(&self.shape(axes), &rows.collect::<Vec<_>>()))
        };
        self.model.scores().iter().map(array).chain([("lengths", lengths_npy(&self.lengths()))]).collect()
    }
}

#[test]
fn json_lines_on_every_executor_and_instruction_set() {
    for cases in all_cases() {
        let folder = Folder::new();
        folder.write("scores.jsonl", std::fs::read(repository(&format!("{}.jsonl", cases.stem))).unwrap());
        let on_chart = ["--executor chart", "--instructions avx2", "--instructions scalar"];
        let on_chart = on_chart.into_iter().filter(|_| Model::EXACT.contains(&cases.model));
        for flags in ["--executor auto --threads 1", "--executor agenda --threads 3"].into_iter().chain(on_chart) {
            let found = folder.run(&format!("{} scores.jsonl {flags}", cases.command)).json_lines();
            assert_matches(&found.into(), &cases.expected.clone().into(), &format!("{} {flags}", cases.stem));
        }
    }
}

#[test]
fn a_padded_npz_archive() {
    for cases in all_cases() {
        let folder = Folder::new();
        folder.write("batch.npz", npz(&cases.arrays(), zip::CompressionMethod::Stored));
        let found = folder.run(&format!("{} batch.npz", cases.command)).json_lines();
        assert_matches(&found.into(), &cases.expected.into(), &cases.stem);
    }
}

#[test]
fn padded_npy_arrays_in_and_out() {
    for mut cases in all_cases() {
        let (folder, mut named) = (Folder::new(), String::new());
        for (name, bytes) in cases.arrays() {
            folder.write(&format!("{name}.npy"), bytes);
            named += &format!(" {name}={name}.npy");
        }
        let found = folder.run(&format!("{}{named} --out out", cases.command)).json_lines();
        assert!(found.iter().all(|line| line.get("marginals").is_none()));
        let take = |line: &mut Value| line.as_object_mut().unwrap().remove("marginals").unwrap_or_default();
        let marginals: Vec<_> = cases.expected.iter_mut().map(take).collect();
        for &(name, axes) in cases.model.scores() {
            let (shape, cells) = read_npy(&folder.path(&format!("out/{name}.npy")));
            assert_eq!(shape, cases.shape(axes));
            let none = Value::Array(Vec::new());
            let rows = marginals.iter().flat_map(|row| padded(row.get(name).unwrap_or(&none), axes, cases.side(), 0.0));
            assert_matches(&cells.into(), &rows.collect(), &format!("{} {name}", cases.stem));
        }
        assert_matches(&found.into(), &cases.expected.into(), &cases.stem);
    }
}
