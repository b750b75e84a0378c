//! One table of cases, through every dependency rule file, executor, question and semiring, against brute force.

use crate::fixtures::{engines, heads, shipped};
use semichart::semiring::{Boolean, Counting, Entropy, Expectation, Inside, KBest, Viterbi};
use semichart::{ArrayMut, Derivation, Engine, Fact, Input, PredicateId, Rules};
use semichart_tests::assert_close;
use semichart_tests::brute_force::{Model, Scores, Solution, cases, solve};
use semichart_tests::command::repository;
use serde_json::Value;
use std::collections::BTreeMap;

type Arrays = BTreeMap<&'static str, Vec<f64>>;

struct Case<'a> {
    rules: &'a Rules,
    scores: &'a Scores,
    /// NaN wherever no tree can look.
    input: Input<'a>,
    multi_root: bool,
    solution: &'a Solution,
    name: String,
}

fn models() -> impl Iterator<Item = (Model, bool)> {
    Model::all().filter(|model| model.name() != "mst").flat_map(|model| [(model, false), (model, true)])
}

fn for_each_case(check: impl Fn(&Case<'_>, &mut Engine)) {
    for (model, multi_root) in models() {
        let rules = shipped(model, multi_root);
        for (index, scores) in cases(model, 7).iter().enumerate() {
            let (solution, padded) = (solve(scores, multi_root), scores.with_unused_nan(multi_root));
            for (executor, mut engine) in engines(&rules) {
                let name = format!("{} case {index}, multi_root {multi_root}, {executor:?}", model.name());
                let input = padded.input(&rules);
                check(&Case { rules: &rules, scores, input, multi_root, solution: &solution, name }, &mut engine);
            }
        }
    }
}

impl Case<'_> {
    /// Scores in the millions are themselves rounded at about 1e-9.
    #[track_caller]
    fn assert_near(&self, found: f64, expected: f64, what: &str) {
        let near = (found - expected).abs() <= 1e-7 * expected.abs().max(1.0);
        assert!(
            found == expected || (near && expected.is_finite()),
            "{}: {what} is {found}, not {expected}",
            self.name
        );
    }

    #[track_caller]
    fn assert_mean(&self, found: Option<f64>, expected: f64, what: &str) {
        assert_eq!(found.is_some(), self.solution.count() > 0, "{}: {what}", self.name);
        found.inspect(|&found| self.assert_near(found, expected, what));
    }

    fn assert_ranked(&self, found: &[Derivation], k: usize) {
        let expected = self.solution.k_best(k);
        assert_eq!(found.len(), expected.len(), "{}", self.name);
        for (rank, (derivation, (score, _))) in found.iter().zip(expected).enumerate() {
            assert_close(derivation.score(), *score, &self.name);
            assert_close(self.scores.of_tree(&heads(self.rules, derivation)), *score, &self.name);
            assert_close(derivation.parts().map(|part| self.cell(self.scores, part)).sum(), *score, &self.name);
            assert!(!found[..rank].contains(derivation), "{}: rank {rank} is a repeat", self.name);
        }
    }

    fn assert_arrays(&self, found: &Arrays, expected: &Arrays, what: &str) {
        for (name, cells) in found {
            cells.iter().zip(&expected[name]).for_each(|(&found, &expected)| self.assert_near(found, expected, what));
        }
    }

    fn place(&self, part: Fact<'_>) -> (&str, Vec<usize>) {
        (self.rules.predicates()[part.predicate.index()].name(), part.arguments.iter().map(|&at| at as usize).collect())
    }

    fn cell(&self, scores: &Scores, part: Fact<'_>) -> f64 {
        let (name, index) = self.place(part);
        scores.get(name, &index)
    }

    fn zeros(&self) -> Arrays {
        Scores::from_fn(self.scores.model, self.scores.n, |_, _| 0.0).arrays
    }

    fn scatter<'a>(&self, values: impl Iterator<Item = (Fact<'a>, f64)>) -> Arrays {
        let mut arrays = self.zeros();
        for (part, value) in values {
            let (name, index) = self.place(part);
            arrays.get_mut(name).unwrap()[self.scores.offset(&index)] += value;
        }
        arrays
    }

    fn targets<'a>(&self, arrays: &'a mut Arrays) -> Vec<(PredicateId, ArrayMut<'a>)> {
        let target = |(name, cells): (&&str, &'a mut Vec<f64>)| {
            (self.rules.predicate(name).unwrap().id(), ArrayMut::new(cells, &self.scores.shape(name)).unwrap())
        };
        arrays.iter_mut().map(target).collect()
    }

    fn other_scores(&self, forbidden: f64) -> Scores {
        Scores::random(self.scores.model, self.scores.n, 99, 1.0, forbidden)
    }

    fn weighted_trees(&self) -> impl Iterator<Item = (f64, &[usize])> {
        self.solution.probabilities.iter().zip(&self.solution.ranked).map(|(&weight, tree)| (weight, &tree.1[..]))
    }

    fn mean(&self, values: &Scores) -> f64 {
        self.weighted_trees().map(|(probability, tree)| probability * values.of_tree(tree)).sum()
    }
}

#[test]
fn every_question_agrees_with_brute_force() {
    for_each_case(|case, engine| {
        let Case { input, solution, name, .. } = case;
        assert_eq!(engine.recognize(input).unwrap(), solution.count() > 0, "{name}");
        assert_eq!(engine.count(input).unwrap().to_u64(), Some(solution.count() as u64), "{name}");
        assert_close(engine.log_z(input).unwrap(), solution.log_z, name);
        case.assert_mean(engine.entropy(input).unwrap(), solution.entropy, "the entropy");
        case.assert_ranked(engine.best(input).unwrap().as_slice(), 1);
        case.assert_ranked(&engine.k_best(input, 40).unwrap(), 40);

        let marginals = engine.marginals(input).unwrap();
        assert_close(marginals.log_z(), solution.log_z, name);
        assert!(marginals.iter().all(|(part, value)| marginals.get(part) == value), "{name}");
        case.assert_arrays(&case.scatter(marginals.iter()), &solution.marginals, "a listed marginal");
        let mut arrays = case.zeros();
        assert_close(engine.marginals_into(input, &mut case.targets(&mut arrays)).unwrap(), solution.log_z, name);
        case.assert_arrays(&arrays, &solution.marginals, "a marginal");

        for sample in engine.samples(input, 3, 1).unwrap() {
            assert_close(sample.score(), case.scores.of_tree(&heads(case.rules, &sample)), name);
            assert!(sample.score() > solution.log_z - 40.0, "{name}");
        }
    });
}

#[test]
fn every_semiring_agrees_with_brute_force() {
    for_each_case(|case, engine| {
        let Case { input, solution, name, .. } = case;
        let best = solution.best().map_or(f64::NEG_INFINITY, |best| best.0);
        assert_eq!(engine.evaluate(input, &Boolean).unwrap(), solution.count() > 0, "{name}");
        assert_eq!(engine.evaluate(input, &Counting).unwrap().to_string(), solution.count().to_string(), "{name}");
        assert_close(engine.evaluate(input, &Viterbi).unwrap(), best, name);
        assert_close(engine.evaluate(input, &Inside).unwrap(), solution.log_z, name);
        let scores = engine.evaluate(input, &KBest::new(7)).unwrap();
        assert_eq!(scores.len(), solution.k_best(7).len(), "{name}");
        scores.iter().zip(&solution.ranked).for_each(|(&found, expected)| assert_close(found, expected.0, name));
        if solution.count() > 0 {
            let values = case.other_scores(0.0);
            let expectation = engine.evaluate(input, &Expectation::new(|part| case.cell(&values, part))).unwrap();
            assert_close(expectation.log_weight, solution.log_z, name);
            case.assert_near(expectation.mean, case.mean(&values), "the expectation");
            case.assert_near(engine.evaluate(input, &Entropy).unwrap().mean, solution.entropy, "the entropy");
        }
    });
}

#[test]
fn expectations_and_covariances_agree_with_brute_force() {
    for_each_case(|case, engine| {
        let values = case.other_scores(0.0);
        let (value, mean) = (|part: Fact<'_>| case.cell(&values, part), case.mean(&values));
        case.assert_mean(engine.expectation(&case.input, &value).unwrap(), mean, "the expectation");

        let mut expected = case.zeros();
        for (probability, tree) in case.weighted_trees() {
            let deviation = probability * (values.of_tree(tree) - mean);
            for (name, index) in values.model.parts(tree) {
                expected.get_mut(name).unwrap()[values.offset(&index)] += deviation;
            }
        }
        let mut found = case.zeros();
        let found_mean = engine.covariance_into(&case.input, &value, &mut case.targets(&mut found)).unwrap();
        case.assert_mean(found_mean, mean, "the expectation beside the covariances");
        case.assert_arrays(&found, &expected, "a covariance");
    });
}

#[test]
fn divergences_agree_with_brute_force() {
    for_each_case(|case, engine| {
        let forest = engine.forest(&case.input).unwrap();
        for other in [case.other_scores(0.0), case.other_scores(0.1)] {
            let is_infinite = case.weighted_trees().any(|(_, tree)| other.of_tree(tree) == f64::NEG_INFINITY);
            let cross =
                if is_infinite { f64::INFINITY } else { solve(&other, case.multi_root).log_z - case.mean(&other) };
            let (p, q) = (&case.input, &other.input(case.rules));
            case.assert_mean(engine.cross_entropy(p, q).unwrap(), cross, "the cross-entropy");
            case.assert_mean(engine.kl_divergence(p, q).unwrap(), cross - case.solution.entropy, "the divergence");
        }
        case.assert_mean(forest.kl_divergence(forest.scores(), forest.scores()).unwrap(), 0.0, "KL(p, p)");
    });
}

#[test]
fn the_minimum_risk_tree_has_the_most_expected_arcs() {
    for_each_case(|case, engine| {
        let marginals = &case.solution.marginals["arc"];
        let gain = |tree: &[usize]| -> f64 {
            tree.iter().zip(1..).map(|(&h, m)| marginals[case.scores.offset(&[h, m])]).sum()
        };
        let most = case.weighted_trees().map(|(_, tree)| gain(tree)).fold(0.0, f64::max);
        let found = engine.minimum_risk(&case.input, &[case.rules.predicate("arc").unwrap().id()]).unwrap();
        case.assert_mean(found.as_ref().map(|found| gain(&heads(case.rules, found))), most, "the expected arcs");
        found.inspect(|found| assert_close(found.score(), case.scores.of_tree(&heads(case.rules, found)), &case.name));
    });
}

#[test]
fn a_forest_built_with_no_scores_takes_any() {
    for_each_case(|case, engine| {
        let Case { solution, name, .. } = case;
        let blank = Input::new(case.rules).size("n", case.scores.n);
        let forest = engine.forest(&case.scores.arrays.keys().fold(blank, |input, name| input.zero(name))).unwrap();
        let scores: Vec<f64> = forest.parts().map(|part| case.cell(case.scores, part)).collect();
        case.assert_ranked(forest.best(&scores).unwrap().as_slice(), 1);
        case.assert_ranked(&forest.k_best(&scores, 10).unwrap(), 10);
        assert_eq!(forest.count(&scores).unwrap().to_u64(), Some(solution.count() as u64), "{name}");
        case.assert_mean(forest.entropy(&scores).unwrap(), solution.entropy, "the entropy");
        let (log_z, marginals) = forest.marginals(&scores).unwrap();
        assert_close(log_z, solution.log_z, name);
        case.assert_arrays(&case.scatter(forest.parts().zip(marginals)), &solution.marginals, "a marginal");
        let cross = solve(&Scores::from_fn(case.scores.model, case.scores.n, |_, _| 0.0), case.multi_root).log_z;
        case.assert_mean(forest.cross_entropy(&scores, forest.scores()).unwrap(), cross, "the cross-entropy");

        let (kept, pruned) = (forest.prune(&scores, 0.0).unwrap(), forest.prune(&scores, 0.3).unwrap());
        assert_close(kept.log_z(kept.scores()).unwrap(), solution.log_z, name);
        case.assert_ranked(pruned.best(pruned.scores()).unwrap().as_slice(), 1);
        assert!(solution.count() < 50 || pruned.edge_count() < kept.edge_count() / 2, "{name}");
        if let Some((score, parts)) = forest.best_parts(&scores).unwrap() {
            assert_close(parts.iter().map(|&part| scores[part as usize]).sum(), score, name);
        }
    });
}

fn flatten(value: &Value) -> Vec<f64> {
    match value {
        Value::Array(rows) => rows.iter().flat_map(flatten).collect(),
        cell => vec![cell.as_f64().unwrap_or(f64::NEG_INFINITY)],
    }
}

fn json_lines(name: &str) -> Vec<Value> {
    let text = std::fs::read_to_string(repository(&format!("tests/fixtures/cases/{name}.jsonl"))).unwrap();
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn the_reference_cases_get_their_answers() {
    for (model, multi_root) in models() {
        let (rules, file) =
            (shipped(model, multi_root), format!("{}.{}", model.name(), if multi_root { "multi" } else { "single" }));
        for (given, expected) in json_lines(&file).iter().zip(json_lines(&format!("{file}.expected"))) {
            let arrays = model.scores().iter().map(|&(name, _)| (name, flatten(&given[name]))).collect();
            let scores = Scores { model, n: given["n"].as_u64().unwrap() as usize, arrays };
            let (input, solution) = (scores.input(&rules), solve(&scores, multi_root));
            let case =
                Case { rules: &rules, scores: &scores, input, multi_root, solution: &solution, name: file.clone() };
            engines(&rules).iter_mut().for_each(|(_, engine)| check_reference(&case, engine, &expected));
        }
    }
}

fn check_reference(case: &Case<'_>, engine: &mut Engine, expected: &Value) {
    assert_eq!(engine.count(&case.input).unwrap().to_string(), expected["count"], "{}", case.name);
    case.assert_near(engine.log_z(&case.input).unwrap(), flatten(&expected["log_z"])[0], "log Z");
    case.assert_mean(engine.entropy(&case.input).unwrap(), flatten(&expected["entropy"])[0], "the entropy");
    let (found, listed) = (engine.k_best(&case.input, 5).unwrap(), expected["k_best"].as_array().unwrap());
    assert_eq!(found.len(), listed.len(), "{}", case.name);
    for (found, listed) in found.iter().zip(listed) {
        case.assert_near(found.score(), listed["score"].as_f64().unwrap(), "a k-best score");
    }
    if !listed.is_empty() {
        let marginals = case.scores.arrays.keys().map(|&name| (name, flatten(&expected["marginals"][name]))).collect();
        case.assert_arrays(&case.scatter(engine.marginals(&case.input).unwrap().iter()), &marginals, "a marginal");
    }
}
