//! Faults planted in each exact file, one at a time. `verify` must reject just those that change an answer.

use semichart::{Engine, Rules};
use semichart_parsers::workbench::verify::Verifier;
use semichart_tests::brute_force::{Model, Scores, Solution, solve};

const LONGEST: usize = 4;

/// Each rule's text, without its comments.
fn rules_in(text: &str) -> Vec<&str> {
    let is_rule = |statement: &&str| statement.contains(":-") || statement.starts_with("word:");
    let statements = text.split_inclusive('.').map(|statement| statement.rsplit(['{', '}']).next().unwrap().trim());
    statements.filter(is_rule).collect()
}

fn replaced_once_each<'a>(rule: &'a str, old: &'a str, new: &'a str) -> impl Iterator<Item = String> {
    rule.match_indices(old).map(move |(at, _)| format!("{}{new}{}", &rule[..at], &rule[at + old.len()..]))
}

fn off_by_one(rule: &str) -> Vec<String> {
    let changes = [(" <= ", " < "), (" < ", " <= "), (" < ", " + 1 < "), ("!= 0", "!= 1"), ("== 0", "== 1")];
    changes.into_iter().flat_map(|(old, new)| replaced_once_each(rule, old, new)).collect()
}

fn swapped_arguments(rule: &str, model: Model) -> Vec<String> {
    let mut faults = Vec::new();
    for (name, axes) in model.scores() {
        for (at, opening) in rule.match_indices(&format!(" {name}(")) {
            let (before, rest) = rule.split_at(at + opening.len());
            let (arguments, after) = rest.split_once(')').unwrap();
            for first in 1..*axes {
                let mut arguments: Vec<_> = arguments.split(", ").collect();
                arguments.swap(first - 1, first);
                faults.push(format!("{before}{}){after}", arguments.join(", ")));
            }
        }
    }
    faults
}

fn gives_right_answers(rules: &Rules, cases: &[(bool, Scores, Solution)]) -> bool {
    let policies = [false, true].map(|multi_root| rules.with_option("multi_root", multi_root).unwrap());
    cases.iter().all(|(multi_root, scores, solution)| {
        let log_z = Engine::new().log_z(&scores.input(&policies[usize::from(*multi_root)]));
        log_z.is_ok_and(|log_z| (log_z - solution.log_z).abs() < 1e-9)
    })
}

fn plant_in(model: Model) {
    let case = |multi_root, n| {
        let scores = Scores::random(model, n, 11, 0.5, 0.0);
        (multi_root, scores.clone(), solve(&scores, multi_root))
    };
    let cases: Vec<_> = (1..=LONGEST).flat_map(|n| [case(false, n), case(true, n)]).collect();
    let lines = semichart_grammars::rules(model.name()).unwrap().lines();
    let text: String = lines.flat_map(|line| [line.split('#').next().unwrap(), "\n"]).collect();
    let mut caught = [0; 4];
    for rule in rules_in(&text) {
        let doubled = format!("{rule}\n{}", rule.split_once(": ").map_or(rule, |named| named.1));
        let kinds = [vec![String::new()], vec![doubled], off_by_one(rule), swapped_arguments(rule, model)];
        for (faults, caught) in kinds.iter().zip(&mut caught) {
            for fault in faults {
                let Ok(rules) = Rules::parse("planted", &text.replacen(rule, fault, 1)) else {
                    assert!(rule.starts_with("goal") && fault.is_empty(), "`{fault}` does not compile");
                    continue;
                };
                let is_right = gives_right_answers(&rules, &cases);
                let report = Verifier::new().max_length(LONGEST).verify(&rules).unwrap();
                assert_eq!(report.passed(), is_right, "`{fault}` for `{rule}`");
                *caught += usize::from(!is_right);
            }
        }
    }
    assert!(caught.iter().all(|&count| count > 0), "dropped, doubled, off by one, swapped: {caught:?}");
}

#[test]
fn in_the_cubic_files() {
    [Model::Eisner, Model::Sibling].into_iter().for_each(plant_in);
}

#[test]
fn in_carreras() {
    plant_in(Model::Carreras);
}

#[test]
fn in_models_0_and_1() {
    [Model::Model0, Model::Model1].into_iter().for_each(plant_in);
}

#[test]
fn in_model_2() {
    plant_in(Model::Model2);
}
