//! `semichart compare` on rule files.

use crate::verify::edited;
use semichart_tests::brute_force::{Model, Scores, solve};
use semichart_tests::command::Folder;
use serde_json::{Value, json};

fn compare(folder: &Folder, arguments: &str) -> Value {
    folder.run(&format!("compare {arguments} --json")).json_lines().remove(0)
}

fn assert_near(found: &Value, expected: f64) {
    assert!((found.as_f64().unwrap() - expected).abs() < 1e-6, "found {found}, expected {expected}");
}

/// The manual shows this snapshot.
#[test]
fn all_algorithms() {
    let entrants = "eisner arc-standard-scan arc-standard-scan:beam=8 arc-standard arc-standard:beam=1 \
        arc-standard:beam=8 mst sibling carreras model0 model2 model1 model1:k=1 model1:k=8 model1:k=64";
    insta::assert_snapshot!(
        Folder::new().run(&format!("compare {entrants} --growth 4,8,16 --format markdown")).success()
    );
}

#[test]
fn the_figures_are_those_of_brute_force() {
    let (folder, all) = (Folder::new(), [1, 2, 3].map(|seed| Scores::random(Model::Sibling, 5, seed, 1.0, 0.1)));
    folder.write("scores.jsonl", all.iter().map(|scores| format!("{}\n", scores.to_json())).collect::<String>());
    let found =
        compare(&folder, "sibling eisner mst eisner:multi_root=true --scores scores.jsonl --growth 3,6 --show 3");
    let entrants = [(Model::Sibling, false), (Model::Eisner, false), (Model::Mst, false), (Model::Eisner, true)];
    let solutions =
        entrants.map(|(model, multi_root)| all.clone().map(|scores| solve(&Scores { model, ..scores }, multi_root)));
    for (at, (ours, trees)) in solutions.iter().zip(["728", "728", "7776", "1428"]).enumerate() {
        let entrant = &found["entrants"][at];
        assert_near(&entrant["mean_best_score"], ours.iter().map(|solution| solution.ranked[0].0).sum::<f64>() / 3.0);
        assert_near(&entrant["mean_log_z"], ours.iter().map(|solution| solution.log_z).sum::<f64>() / 3.0);
        let same = ours.iter().zip(&solutions[0]).filter(|(ours, first)| ours.ranked[0].1 == first.ranked[0].1);
        assert_eq!((&entrant["same_as_first"], &entrant["search_errors"]), (&json!(same.count()), &Value::Null));
        assert_eq!((&entrant["time_degree"], &entrant["growth"][1]["derivations"]), (&json!(3), &json!(trees)));
        for difference in found["differences"].as_array().unwrap() {
            let (answer, solution) =
                (&difference["answers"][at], &ours[difference["input"].as_u64().unwrap() as usize - 1]);
            assert_eq!(
                (&answer["heads"], &answer["count"]),
                (&json!(solution.ranked[0].1), &json!(solution.count().to_string()))
            );
        }
    }
    assert_eq!(found["inputs_that_differ"], 3);
}

#[test]
fn a_wide_search_is_exact_and_a_narrow_one_errs() {
    let folder = Folder::new();
    let cubes = Model::EXACT[1..].iter().map(|model| (model.name(), "k"));
    for (name, key) in cubes.chain([("arc-standard", "beam"), ("arc-standard-scan", "beam")]) {
        let entrants = format!("{name} {name}:{key}=1000 {name}:{key}=1");
        let found = compare(&folder, &format!("{entrants} --set multi_root=true --length 6 --inputs 10 --growth 4"));
        let [exact, wide, narrow] = [0, 1, 2].map(|at| &found["entrants"][at]);
        assert_eq!((&wide["search_errors"], &wide["same_as_first"]), (&json!(0), &json!(10)), "{name}");
        assert_near(&wide["mean_log_z"], exact["mean_log_z"].as_f64().unwrap());
        let errors = narrow["search_errors"].as_u64().unwrap();
        assert!(errors > 0 && narrow["same_as_first"] == 10 - errors, "{name}: {narrow}");
    }
}

#[test]
fn only_timing_changes_the_output() {
    let text =
        |flags: &str| Folder::new().run(&format!("compare sibling sibling:prune=0.1 --growth 3 {flags}")).success();
    assert_eq!(text("--threads 1"), text("--threads 3"));
    assert_ne!(text(""), text("--seed 1"));
    assert!(text("--timing").contains("ms each") && !text("").contains("ms each"));
}

#[test]
fn files_with_no_arcs_differ_in_their_parts() {
    let folder = Folder::new();
    let text = semichart_grammars::rules("tag-chain").unwrap();
    folder.write("changes.rules", text.replace("emission(i + 1, t).", "emission(i + 1, t) if s != t."));
    insta::assert_snapshot!(
        folder.run("compare tag-chain changes.rules --length 3 --inputs 4 --growth 2,40").success()
    );
}

#[test]
fn a_length_past_a_limit_leaves_a_gap() {
    let found = compare(&Folder::new(), "model1 --growth 3,500 --inputs 1 --length 2");
    let growth = &found["entrants"][0]["growth"];
    assert_eq!((&growth[0]["derivations"], &growth[1]["derivations"]), (&json!("7"), &Value::Null));
}

#[test]
fn bad_arguments_are_refused() {
    let folder = Folder::new();
    folder.copy("grammars/examples/stars.jsonl").copy("grammars/examples/valence.rules").write("empty.jsonl", "");
    for (arguments, status, message) in [
        ("eisner:beam=2", 1, "a beam cannot search eisner"),
        ("eisner:bean=2", 1, "there is no option `bean`"),
        ("eisner:k=0", 2, "1 or more"),
        ("valence.rules:k=2", 2, "k needs a file that passes `verify`"),
        ("arc-standard:k=2", 2, "k needs a file that passes `verify`"),
        ("eisner --set longest=2", 2, "no entrant has the option `longest`"),
        ("eisner sibling --scores stars.jsonl", 1, "stars.jsonl:1: sibling: the score `sib` is not given"),
        ("eisner --scores empty.jsonl", 1, "no input"),
        ("eisner --scores -", 2, "standard input"),
    ] {
        let found = folder.run(&format!("compare {arguments} --growth 2")).failure(status);
        assert!(found.contains(message), "{arguments}: {found}");
    }
}

#[test]
fn an_option_named_k_is_the_files_own() {
    let folder = Folder::new();
    folder.copy("grammars/examples/short-arcs.rules");
    folder.write("k.rules", folder.read("short-arcs.rules").replace("longest", "k"));
    let found = &folder.run("compare k.rules:k=1 --growth 3 --inputs 1 --json").json_lines()[0];
    // With arcs between neighbours alone, the root's dependent fixes the tree.
    assert_eq!(found["entrants"][0]["growth"][0]["derivations"], "3");
}

#[test]
fn made_up_scores_converge_on_cycles() {
    let (folder, flags) = (Folder::new(), "--length 4 --inputs 3 --growth 2");
    folder.write("copy.rules", semichart_grammars::rules("earley").unwrap());
    let found = compare(&folder, &format!("earley copy.rules cky earley:prune=0.01 {flags}"));
    assert_eq!(found["entrants"][0]["mean_log_z"], found["entrants"][1]["mean_log_z"]);
    assert!(found["entrants"].as_array().unwrap().iter().all(|entrant| entrant["mean_log_z"].is_f64()), "{found}");
    assert!(folder.run(&format!("compare cky earley {flags}")).success().contains("so that cycles converge"));
}

#[test]
fn optional_inputs_and_terms_are_made_up() {
    let same = |folder: &Folder, entrants: &str| {
        let found = compare(folder, &format!("{entrants} --length 3 --inputs 3 --growth 2"));
        assert!(found["entrants"][0]["mean_log_z"].is_f64(), "{found}");
        found["entrants"][0]["mean_log_z"] == found["entrants"][1]["mean_log_z"]
    };
    let folder = edited("cky", "unary(a, b)", "unary(b, a)");
    assert!(same(&folder, "cky my.rules") && !same(&folder, "cky my.rules --optional"));
    // The goal's term is numbered before all others, in this file alone.
    let folder = edited("ccg", "goal :-", "goal :- c(fwd(pp, pp), n, 0).\ngoal :-");
    assert!(same(&folder, "ccg my.rules") && !same(&folder, "ccg ccg:compose=false"));
}
