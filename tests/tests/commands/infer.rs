//! The answers of `infer` where a closed form gives them, and the shape of its output.

use crate::arrays::{lengths_npy, npy, read_npy};
use semichart_tests::assert_close;
use semichart_tests::brute_force::{Model, Scores, solve};
use semichart_tests::command::Folder;
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

pub const TWO_WORDS: &str = "{\"n\": 2, \"arc\": [[null, 5, 4], [null, null, 1], [null, 0, null]]}\n";

fn infer(rules_and_flags: &str, scores: impl ToString) -> Value {
    Folder::new()
        .run_with_input(&format!("infer {rules_and_flags} - --json"), scores.to_string())
        .json_lines()
        .remove(0)
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

#[test]
fn only_the_keys_asked_for_are_written() {
    for rules in ["eisner", "mst", "arc-standard"] {
        assert_eq!(infer(rules, TWO_WORDS), json!({"best": {"score": 6.0, "heads": [0, 1]}}));
        assert_eq!(infer(&format!("{rules} --set multi_root=true"), TWO_WORDS)["best"]["heads"], json!([0, 0]));
        let listed = json!([{"score": 6.0, "heads": [0, 1]}, {"score": 4.0, "heads": [2, 0]}]);
        assert_eq!(infer(&format!("{rules} --k-best 5 --count"), TWO_WORDS), json!({"k_best": listed, "count": "2"}));
    }
}

#[test]
fn no_derivation_is_no_error() {
    let forbidden = Scores::from_fn(Model::Eisner, 2, |_, _| f64::NEG_INFINITY).to_json();
    let expected = json!({
        "best": null, "k_best": [], "samples": [], "log_z": null, "entropy": null, "count": "0",
        "marginals": {"arc": vec![[0.0; 3]; 3]},
    });
    for rules in ["eisner", "eisner --executor agenda", "mst"] {
        let flags = format!("{rules} --best --k-best 2 --samples 2 --log-z --entropy --count --marginals");
        assert_eq!(infer(&flags, &forbidden), expected, "{rules}");
        let text = Folder::new().run_with_input(&format!("infer {flags} -"), forbidden.to_string()).success();
        assert!(text.contains("Best: no derivation"), "{text}");
    }
}

#[test]
fn a_sentence_of_no_words_has_the_empty_tree() {
    for rules in ["eisner", "eisner --executor agenda", "mst", "arc-standard"] {
        let found = infer(&format!("{rules} --best --log-z --count --marginals"), r#"{"n": 0, "arc": [[null]]}"#);
        let best = json!({"score": 0.0, "heads": []});
        assert_eq!(found, json!({"best": best, "log_z": 0.0, "count": "1", "marginals": {"arc": [[0.0]]}}), "{rules}");
    }
}

#[test]
fn scores_in_the_millions_keep_their_digits() {
    let large = infer("eisner --marginals", Scores::from_fn(Model::Eisner, 3, |_, _| 1e6).to_json());
    for (dep, sevenths) in [(1, 3.0), (2, 1.0), (3, 3.0)] {
        assert_close(number(&large["marginals"]["arc"][0][dep]), sevenths / 7.0, dep);
    }
    let small = Scores::from_fn(Model::Eisner, 2, |_, arc| if arc == [0, 1] { f64::NEG_INFINITY } else { -1e6 });
    let small = infer("eisner --best --log-z --marginals", small.to_json());
    assert_eq!((&small["best"]["heads"], &small["marginals"]["arc"][0][1]), (&json!([2, 0]), &json!(0.0)));
    assert_close(number(&small["log_z"]), -2e6, "log Z");
    let cycle = Scores::from_fn(Model::Mst, 2, |_, arc| if arc[0] == 0 { 0.0 } else { 40.0 }).to_json();
    assert_close(number(&infer("mst --set multi_root=true --log-z", cycle)["log_z"]), 40.0 + 2f64.ln(), "mst");
}

#[test]
fn counts_are_exact_past_64_bits() {
    let zeros = Scores::from_fn(Model::Eisner, 30, |_, _| 0.0).to_json();
    let binomial = (1..30u128).fold(1, |product, k| product * (59 + k) / k);
    assert_eq!(infer("eisner --count", &zeros)["count"], (binomial / 30).to_string());
    assert_eq!(infer("mst --count", &zeros)["count"], format!("{}{}", 3u128.pow(29), "0".repeat(29)));
}

#[test]
fn padding_has_no_marginals() {
    let (folder, lengths) = (Folder::new(), [3, 1, 2]);
    let is_used = |at: usize| (at / 4 % 4).max(at % 4) <= lengths[at / 16];
    let cells: Vec<_> = (0..48).map(|at| if is_used(at) { 0.0 } else { f64::NAN }).collect();
    folder.write("arc.npy", npy(&[3, 4, 4], &cells)).write("lengths.npy", lengths_npy(&lengths));
    let outcome =
        folder.run("infer eisner arc=arc.npy lengths=lengths.npy --log-z --marginals --out a/b --json --timing");
    let timing: Value = serde_json::from_str(outcome.stderr.lines().last().unwrap()).unwrap();
    assert!(number(&timing["inference_seconds"]) > 0.0);
    for (line, trees) in outcome.json_lines().iter().zip([7f64, 1.0, 2.0]) {
        assert_close(number(&line["log_z"]), trees.ln(), "log Z");
    }
    let (_, marginals) = read_npy(&folder.path("a/b/arc.npy"));
    assert!((0..48).all(|at| is_used(at) || marginals[at] == 0.0));
    assert_close(marginals.iter().sum(), 6.0, "one head for each word");
}

#[test]
fn a_bad_score_that_a_tree_can_use_is_named() {
    for (rules, cell, value) in
        [("eisner", "NaN", "NaN"), ("mst", "Infinity", "plus infinity"), ("arc-standard", "NaN", "NaN")]
    {
        for question in ["--best", "--log-z", "--marginals", "--count", "--entropy", "--k-best 2", "--samples 1"] {
            let scores = format!("{TWO_WORDS}\n{}", TWO_WORDS.replace('4', cell));
            let outcome = Folder::new().run_with_input(&format!("infer {rules} - {question} --json"), scores);
            assert_eq!(outcome.stdout.lines().count(), 1, "the sentence before it is answered");
            let message = outcome.failure(1);
            assert!(message.contains(&format!("standard input:3: sentence 2: arc(0, 2) is {value}")), "{message}");
        }
    }
}

#[test]
fn samples_follow_the_distribution_whatever_the_threads() {
    for model in [Model::Sibling, Model::Mst] {
        let (folder, scores) = (Folder::new(), Scores::random(model, 3, 5, 0.5, 0.0));
        folder.write("scores.jsonl", format!("{}\n", scores.to_json()).repeat(4));
        let sample = |flags| folder.run(&format!("infer {} scores.jsonl --samples 500 --json {flags}", model.name()));
        let lines = sample("--seed 1 --threads 1").json_lines();
        assert_eq!(lines, sample("--seed 1 --threads 3").json_lines());
        assert_ne!(lines, sample("--seed 2").json_lines());
        assert_ne!(lines[0], lines[1], "each sentence has its own draws");
        let (samples, solution) =
            (lines.iter().flat_map(|line| line["samples"].as_array().unwrap()), solve(&scores, false));
        for ((_, heads), probability) in solution.ranked.iter().zip(solution.probabilities) {
            let share = samples.clone().filter(|sample| sample["heads"] == json!(heads)).count() as f64 / 2000.0;
            assert!((share - probability).abs() < 0.04, "{heads:?}: {share} for {probability}");
        }
    }
}

#[test]
fn divergences_and_minimum_risk_agree_with_brute_force() {
    for model in [Model::Sibling, Model::Mst] {
        let [ours, theirs] = [1, 2].map(|seed| Scores::random(model, 4, seed, 1.0, 0.0));
        let folder = Folder::new();
        folder.write("p.jsonl", ours.to_json().to_string()).write("q.jsonl", theirs.to_json().to_string());
        let command = format!("infer {} p.jsonl --against q.jsonl --minimum-risk --json", model.name());
        let (found, p, log_z) =
            (&folder.run(&command).json_lines()[0], solve(&ours, false), solve(&theirs, false).log_z);
        let surprises = p.ranked.iter().zip(&p.probabilities).map(|(tree, p)| p * (log_z - theirs.of_tree(&tree.1)));
        let cross_entropy: f64 = surprises.sum();
        assert_close(number(&found["cross_entropy"]), cross_entropy, "cross-entropy");
        assert_close(number(&found["kl_divergence"]), cross_entropy - p.entropy, "KL divergence");
        let gain = |heads: &[usize]| heads.iter().zip(1..).map(|(h, m)| p.marginals["arc"][h * 5 + m]).sum::<f64>();
        let safest = p.ranked.iter().max_by(|a, b| gain(&a.1).total_cmp(&gain(&b.1))).unwrap();
        assert_eq!(found["minimum_risk"]["heads"], json!(safest.1));
    }
}

#[test]
fn a_saved_forest_answers_as_its_scores_do() {
    let folder = Folder::new();
    folder.write("scores.jsonl", Scores::random(Model::Sibling, 4, 3, 1.0, 0.0).to_json().to_string());
    let ask = |arguments| folder.run(&format!("infer sibling {arguments} --best --count --log-z --json")).json_lines();
    let (direct, saved) = (ask("scores.jsonl --save-forests out").remove(0), ask("out/1.forest").remove(0));
    assert_eq!((&saved["best"]["heads"], &saved["count"]), (&direct["best"]["heads"], &json!("30")));
    assert_close(number(&saved["log_z"]), number(&direct["log_z"]), "log Z");
    let pruned = ask("scores.jsonl --prune 1").remove(0);
    assert_eq!((&pruned["best"]["heads"], &pruned["count"]), (&direct["best"]["heads"], &json!("1")));
    assert!(folder.run("infer eisner out/1.forest").failure(1).contains("made by a rule file named sibling"));
}

#[test]
fn a_file_with_no_arcs_gives_its_parts() {
    let scores = json!({"emission": [[1, 0], [0, 2]], "transition": [[0, 0.5], [0, 0]]});
    let parts = json!({"emission": [[0, 0], [1, 1]], "transition": [[0, 1]]});
    assert_eq!(
        infer("tag-chain --best --count", scores),
        json!({"best": {"score": 3.5, "parts": parts}, "count": "4"})
    );
    assert_eq!(infer("eisner --parts", TWO_WORDS)["best"]["parts"], json!({"arc": [[0, 1], [1, 2]]}));
    assert_eq!(infer("eisner --steps", TWO_WORDS)["best"]["steps"][0]["item"], "goal");
}

#[test]
fn relations_are_lists_of_tuples() {
    let half = 0.5f64.ln();
    let cycle = json!({
        "n": 1, "start": [[0]], "word": [[0, 0, half]], "binary": [], "unary": [[0, 1, half], [1, 0, 0]],
    });
    let found = infer("cky --log-z --count --marginals", cycle);
    assert_eq!(found["count"], "infinite");
    assert_close(number(&found["log_z"]), 0.0, "log Z");
    assert_close(number(&found["marginals"]["unary"][0][2]), 1.0, "expected times round the cycle");
}

#[test]
fn a_line_is_answered_before_the_next_is_sent() {
    let folder = Folder::new();
    let mut command = folder.command(["infer", "eisner", "-", "--count", "--json"]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut input, mut answers) = (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    for line in ["{\"arc\":[[0,0],[0,0]]}\n", "{\"arc\":[[0,0],[0,0]]}\r\n"] {
        input.write_all(line.as_bytes()).unwrap();
        assert_eq!(answers.next().unwrap().unwrap(), r#"{"count":"1"}"#);
    }
    drop(input);
    assert!(child.wait().unwrap().success());
}

#[test]
fn answers_for_a_person() {
    let questions = "--best --k-best 3 --log-z --entropy --count --marginals";
    let text =
        Folder::new().copy("grammars/examples/stars.jsonl").run(&format!("infer eisner stars.jsonl {questions}"));
    insta::assert_snapshot!(text.success());
}
