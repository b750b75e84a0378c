//! Grammars read off a treebank.

use crate::fixtures::{best_tree, grammar, tree, treebank};
use semichart::Engine;
use semichart_parsers::constituency::{Grammar, HeadRules, Parser, Refinements, Tree, UnknownWords};
use semichart_tests::assert_close;
use semichart_tests::command::repository;
use std::collections::{BTreeMap, HashSet};

fn refined(change: impl Fn(&mut Refinements)) -> Refinements {
    let mut refinements = Refinements::plain();
    change(&mut refinements);
    refinements
}

fn rules(trees: &[&str], refinements: &Refinements) -> String {
    Grammar::train(&trees.iter().map(|text| tree(text)).collect::<Vec<_>>(), refinements).unwrap().to_nltk()
}

#[track_caller]
fn assert_has(text: &str, expected: &[&str]) {
    expected.iter().for_each(|rule| assert!(text.lines().any(|line| line == *rule), "no {rule} in\n{text}"));
}

#[test]
fn a_plain_grammar_has_relative_frequencies() {
    let trees = ["(S (NP-SBJ (N tea)) (V cools))", "(S (NP (-NONE- *)) (V pour) (NP (N tea)) (NP (N jam) (N jam)))"];
    let parser = Parser::new(Grammar::train(&trees.map(tree), &Refinements::plain()).unwrap()).unwrap();
    let best = parser.sentence(&["pour", "jam", "tea"]).unwrap().best(&mut Engine::new()).unwrap().unwrap();
    assert_eq!(best.tree, tree("(S (V pour) (NP (N jam)) (NP (N tea)))"));
    assert_close(best.score.exp(), 0.5 * 0.5 * (2.0 / 3.0 * 0.5f64).powi(2), "the weight");
}

#[test]
fn each_refinement_splits_the_symbols_that_it_should() {
    let trees = ["(ROOT (S (NP-SBJ (DT the) (JJ hot) (JJ sweet) (NN tea)) (VP (VBZ cools))))"];
    let with = |change: fn(&mut Refinements)| rules(&trees, &refined(change));
    assert_has(&with(|_| ()), &["NP -> DT /NP/DT [1]", "/NP/DT/JJ -> JJ NN [1]"]);
    assert_has(&with(|it| it.horizontal = Some(1)), &["/NP/DT -> JJ /NP/JJ [1]"]);
    assert_has(&with(|it| it.horizontal = Some(0)), &["/NP -> JJ /NP [0.5]", "/NP -> JJ NN [0.5]"]);
    assert_has(&with(|it| it.vertical = 2), &["S^ROOT -> NP^S VP^S [1]", "VP^S -> VBZ [1]"]);
    assert_has(&with(|it| it.vertical = 3), &["S^ROOT -> NP^S^ROOT VP^S^ROOT [1]"]);
    assert_has(&with(|it| it.tag_parents = true), &["VP -> VBZ^VP [1]"]);
    assert_has(&with(|it| it.head_tags = vec!["all".into()]), &["S^VBZ -> NP^NN VP^VBZ [1]"]);
    assert_has(&with(|it| it.function_tags = true), &["S -> NP^SBJ VP [1]"]);
    assert_has(&with(|it| it.shape_marks = true), &["S -> NP^flat VP^unary [1]"]);
}

#[test]
fn heads_come_from_the_table() {
    let head = |table: &str| {
        let head_rules = HeadRules::parse("table", table).unwrap();
        let refinements = refined(|it| (it.head_tags, it.head_rules) = (vec!["X".into()], head_rules.clone()));
        let text = rules(&["(ROOT (X (A a) (B b) (C c) (D d)))"], &refinements);
        text.lines().find_map(|line| line.strip_prefix("ROOT -> X^")).unwrap()[..1].to_owned()
    };
    let tables =
        ["X left C B", "X left-any C B", "X right-any B C", "X left Z\nX right", "# none\n* right B", "Y right"];
    assert_eq!(tables.map(head), ["C", "B", "C", "D", "B", "A"]);
    assert!(HeadRules::parse("table", "\nX up A").unwrap_err().to_string().starts_with("table:2: after `X`"));
}

fn variety() -> [Refinements; 4] {
    let most = |it: &mut Refinements| {
        (it.vertical, it.horizontal, it.head_tags) = (3, Some(2), vec!["all".into()]);
        (it.tag_parents, it.function_tags, it.shape_marks) = (true, true, true);
    };
    let least = |it: &mut Refinements| (it.horizontal, it.unknown_words) = (Some(0), UnknownWords::Single);
    [Refinements::default(), Refinements::plain(), refined(most), refined(least)]
}

#[test]
fn every_training_tree_is_a_parse_in_the_treebanks_own_labels() {
    let (trees, mut engine) = (treebank(), Engine::new());
    for refinements in variety() {
        let parser = Parser::new(Grammar::train(&trees, &refinements).unwrap()).unwrap();
        for gold in trees.iter().filter_map(Tree::without_empty_elements) {
            let parses = parser.sentence(&gold.words().collect::<Vec<_>>()).unwrap().k_best(&mut engine, 20).unwrap();
            let plain = ["-SBJ", "-MNR", "-DIR", "-1"].iter().fold(gold.to_string(), |text, tag| text.replace(tag, ""));
            assert!(parses.iter().any(|parse| parse.tree == tree(&plain)), "{plain} with {refinements:?}");
            assert_eq!(parses.iter().map(|parse| &parse.tree).collect::<HashSet<_>>().len(), parses.len());
        }
    }
}

#[test]
fn weights_sum_to_one_and_the_exported_text_parses_alike() {
    for refinements in variety() {
        let trained = Grammar::train(&treebank(), &refinements).unwrap();
        let (text, mut totals) = (trained.to_nltk(), BTreeMap::new());
        for (parent, rest) in text.lines().filter_map(|line| line.split_once(" -> ")) {
            let weight: f64 = rest.rsplit_once('[').unwrap().1.trim_end_matches(']').parse().unwrap();
            *totals.entry(parent).or_insert(0.0) += weight;
        }
        totals.iter().for_each(|(parent, &total)| assert_close(total, 1.0, parent));
        let parsers = [grammar(&text), trained].map(|grammar| Parser::new(grammar).unwrap());
        for sentence in ["Jam ( 2 jars )", "The toast cools ."] {
            assert_eq!(best_tree(&parsers[0], sentence), best_tree(&parsers[1], sentence));
        }
    }
}

#[test]
fn odd_trees_and_labels_come_back_as_they_were() {
    for text in ["( (NP (NN tea)) (. !))", "(L (L tea) or (L jam))", "(A^b (C/d (É_1 x) (_ y) (+ z)))", "(NN tea)"] {
        let trained = Grammar::train(&[tree(text)], &Refinements::default()).unwrap();
        let parser = Parser::new(grammar(&trained.to_nltk())).unwrap();
        assert_eq!(best_tree(&parser, &tree(text).words().collect::<Vec<_>>().join(" ")).unwrap(), text);
    }
}

#[test]
fn an_unknown_word_is_tagged_by_its_shape_and_ending() {
    let tagged = |tag: &str, spell: fn(char) -> String| {
        ('a'..='j').map(spell).map(|word| format!("(X ({tag} {word}))")).collect::<Vec<_>>()
    };
    let trees = [
        tagged("RB", |letter| format!("so{letter}ly")),
        tagged("VBG", |letter| format!("so{letter}ing")),
        tagged("NNP", |letter| format!("So{letter}")),
        tagged("CD", |letter| (letter as u32).to_string()),
    ];
    let trees: Vec<_> = trees.iter().flatten().map(|text| tree(text)).collect();
    let parser = |model| Parser::new(Grammar::train(&trees, &refined(|it| it.unknown_words = model)).unwrap()).unwrap();
    for (word, tag) in [("warmly", "RB"), ("brewing", "VBG"), ("Assam", "NNP"), ("7", "CD")] {
        assert_eq!(best_tree(&parser(UnknownWords::Shapes), word).unwrap(), format!("(X ({tag} {word}))"));
        assert!(best_tree(&parser(UnknownWords::Single), word).is_some());
        assert_eq!(best_tree(&parser(UnknownWords::None), word), None);
    }
}

#[test]
fn a_model_opens_as_it_was_saved_and_damage_is_an_error() {
    let trained = Grammar::train(&treebank(), &Refinements::default()).unwrap();
    let mut bytes = trained.to_bytes().unwrap();
    assert_eq!(Grammar::from_bytes("m", &bytes).unwrap(), trained);
    assert!(Grammar::from_bytes("m", &bytes[..bytes.len() / 2]).unwrap_err().to_string().contains("cut short"));
    *bytes.last_mut().unwrap() ^= 1;
    assert!(Grammar::from_bytes("m", &bytes).unwrap_err().to_string().contains("damaged"));
}

/// The release wrote these files, and the answers beside them.
#[test]
fn format_1_still_opens_and_gives_the_same_answers() {
    let fixture = |name: &str| repository(&format!("tests/fixtures/phrases/format-1.{name}"));
    let answers = std::fs::read_to_string(fixture("answers.jsonl")).unwrap();
    for name in ["model", "pcfg"] {
        let (parser, mut engine) = (Parser::new(Grammar::load(fixture(name)).unwrap()).unwrap(), Engine::new());
        for line in answers.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap()) {
            let expected = tree(line["best"]["tree"].as_str().unwrap());
            let words = expected.words().collect::<Vec<_>>();
            let sentence = parser.sentence(&words).unwrap();
            let best = sentence.best(&mut engine).unwrap().unwrap();
            assert_eq!(best.tree, expected, "{name}");
            assert_close(best.score, line["best"]["score"].as_f64().unwrap(), name);
            assert_close(sentence.log_z(&mut engine).unwrap(), line["log_z"].as_f64().unwrap(), name);
            assert_eq!(sentence.count(&mut engine).unwrap().to_string(), line["count"], "{name}");
        }
    }
}
