//! Seeded random grammars, on which CKY, Earley and plain enumeration must agree.
//!
//! `SEMICHART_GRAMMARS=5000` tries more of them.

use crate::enumeration::{Enumeration, Listed, Rule, Span};
use crate::fixtures::{grammar, parsers};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use semichart::{Engine, Instructions};
use semichart_parsers::constituency::{Parser, Sentence};
use semichart_tests::assert_close;
use std::collections::{BTreeMap, HashSet};

const NONTERMINALS: [char; 3] = ['S', 'A', 'B'];
const WORDS: [char; 2] = ['x', 'y'];
const LISTED: usize = 12;

/// Rules of up to four children; unary and empty ones are rarer, and some grammars have no empty rule.
pub fn random_rules(random: &mut Pcg64Mcg) -> Vec<Rule> {
    let lengths = if random.random_bool(0.4) { &[0, 0, 1, 2, 2, 3, 4][..] } else { &[1, 1, 2, 2, 2, 3, 4] };
    let mut shapes = BTreeMap::new();
    for parent in NONTERMINALS {
        shapes.insert((parent, vec![*WORDS.choose(random).unwrap()]), random.random_range(0.05..0.3));
        for _ in 0..random.random_range(2..=4) {
            let length = *lengths.choose(random).unwrap();
            let children = (0..length).map(|_| *['S', 'A', 'B', 'A', 'B', 'x', 'y'].choose(random).unwrap()).collect();
            shapes.insert((parent, children), random.random_range(0.05..0.24));
        }
    }
    shapes.into_iter().map(|((parent, children), weight)| Rule { parent, children, weight }).collect()
}

pub fn grammar_text(rules: &[Rule]) -> String {
    rules.iter().fold("%start S\n".to_owned(), |text, rule| format!("{text}{} [{}]\n", rule.text(), rule.weight))
}

pub fn random_words(random: &mut Pcg64Mcg, length: usize) -> Vec<char> {
    (0..length).map(|_| *WORDS.choose(random).unwrap()).collect()
}

pub fn as_strings(words: &[char]) -> Vec<String> {
    words.iter().map(char::to_string).collect()
}

fn span_score((label, from, to): Span) -> f64 {
    match (label as usize * 7 + from * 5 + to * 11) % 13 {
        0 => f64::NEG_INFINITY,
        other => other as f64 / -10.0,
    }
}

fn letter(label: &str) -> char {
    label.parse().unwrap()
}

fn assert_tallies<K: Ord>(found: BTreeMap<K, f64>, trees: &[Listed], keys: impl Fn(&Listed) -> Vec<K>, what: &str) {
    let total: f64 = trees.iter().map(|tree| tree.score.exp()).sum();
    let mut expected = BTreeMap::new();
    for tree in trees {
        keys(tree).into_iter().for_each(|key| *expected.entry(key).or_insert(0.0) += tree.score.exp() / total);
    }
    assert!(found.keys().eq(expected.keys()), "{what}");
    found.values().zip(expected.values()).for_each(|(&found, &expected)| assert_close(found, expected, what));
}

fn check_against_list(sentence: &Sentence<'_>, engine: &mut Engine, rules: &[Rule], trees: &[Listed], what: &str) {
    let scores: BTreeMap<_, _> = trees.iter().map(|tree| (tree.text.as_str(), tree.score)).collect();
    let best = sentence.k_best(engine, LISTED).unwrap();
    assert_eq!(best.len(), trees.len().min(LISTED), "{what}");
    best.iter().zip(trees).for_each(|(parse, listed)| assert_close(parse.score, listed.score, what));
    for parse in best.iter().chain(&sentence.samples(engine, 3, 0).unwrap()).chain(&sentence.best(engine).unwrap()) {
        assert_close(parse.score, scores[parse.tree.to_string().as_str()], what);
    }
    let spans = sentence.span_marginals(engine).unwrap().into_iter();
    let spans = spans.map(|span| ((letter(&span.label), span.from, span.to), span.marginal));
    assert_tallies(spans.collect(), trees, |tree| tree.spans.clone(), what);
    let uses = sentence.rule_marginals(engine).unwrap().into_iter().map(|rule| (rule.rule, rule.marginal));
    assert_tallies(uses.collect(), trees, |tree| tree.rules.iter().map(|&rule| rules[rule].text()).collect(), what);
}

/// Numbers that every way of parsing must share, even where the trees cannot be listed.
fn summary(sentence: &Sentence<'_>, engine: &mut Engine, has_sum: bool) -> Vec<f64> {
    let best = sentence.k_best(engine, LISTED).unwrap();
    assert_eq!(best.iter().map(|parse| &parse.tree).collect::<HashSet<_>>().len(), best.len());
    let mut numbers: Vec<_> = best.iter().map(|parse| parse.score).collect();
    if has_sum {
        numbers.push(sentence.log_z(engine).unwrap());
        numbers.extend(sentence.rule_marginals(engine).unwrap().iter().map(|rule| rule.marginal));
        numbers.extend(sentence.span_marginals(engine).unwrap().iter().map(|span| span.marginal));
    }
    numbers
}

#[track_caller]
fn assert_alike(summaries: &[Vec<f64>], what: &str) {
    for summary in summaries {
        assert_eq!(summary.len(), summaries[0].len(), "{what}");
        summary.iter().zip(&summaries[0]).for_each(|(&found, &expected)| assert_close(found, expected, what));
    }
}

#[test]
fn cky_and_earley_agree_with_enumeration() {
    let grammars = std::env::var("SEMICHART_GRAMMARS").map_or(120, |count| count.parse().unwrap());
    let (mut listed, mut endless) = (0, 0);
    for seed in 0..grammars {
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        let rules = random_rules(&mut random);
        let mut parsers = parsers(&grammar(&grammar_text(&rules)));
        for length in [seed as usize % 3, 3, 4, 5] {
            let (words, scores_spans) = (random_words(&mut random, length), random.random_bool(0.3));
            let by_span = |span| if scores_spans { span_score(span) } else { 0.0 };
            let by_label = |label: &str, from, to| span_score((letter(label), from, to));
            let right = Enumeration::new(&rules, &words, &by_span);
            let (count, total, best) = (right.count(), right.total(), right.best().unwrap());
            let trees = count.filter(|&count| count < 2000.0).map(|_| right.trees());
            let what = &format!("seed {seed}, {words:?}, span scores {scores_spans}:\n{}", grammar_text(&rules));
            let summaries = parsers.each_mut().map(|(parser, engine)| {
                let sentence = parser.sentence(&as_strings(&words)).unwrap();
                let sentence = if scores_spans { sentence.with_span_scores(&by_label) } else { sentence };
                assert_eq!(sentence.count(engine).unwrap().to_u64(), count.map(|count| count as u64), "{what}");
                let found = sentence.best(engine).unwrap();
                assert_close(found.map_or(f64::NEG_INFINITY, |found| found.score), best.ln(), what);
                total.inspect(|total| assert_close(sentence.log_z(engine).unwrap(), total.ln(), what));
                trees.iter().for_each(|trees| check_against_list(&sentence, engine, &rules, trees, what));
                summary(&sentence, engine, total.is_some())
            });
            assert_alike(&summaries, what);
            listed += u64::from(trees.is_some_and(|trees| trees.len() > 1));
            endless += u64::from(count.is_none());
        }
    }
    assert!(listed > grammars / 3 && endless > grammars / 3, "{listed} were listed, and {endless} were endless");
}

/// Short sentences fill no whole vector, and their splits fit one group.
#[test]
fn long_sentences_get_the_same_answers_from_every_instruction_set_as_from_the_agenda() {
    let mut parsed = 0;
    for (seed, length) in (0..8).zip([9, 17, 23, 38].into_iter().cycle()) {
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        let text =
            grammar_text(&random_rules(&mut random)) + "S -> S A [0.01] | S B [0.02] | S 'x' [0.01] | S 'y' [0.01]";
        let [_, (_, agenda), _] = parsers(&grammar(&text));
        let on_chart = [Instructions::Scalar, Instructions::Avx2, Instructions::Best].map(|instructions| {
            let mut engine = Engine::new();
            engine.set_instructions(instructions);
            engine
        });
        let parser = Parser::new(grammar(&text)).unwrap();
        let sentence = parser.sentence(&as_strings(&random_words(&mut random, length))).unwrap();
        let engines = [agenda].into_iter().chain(on_chart);
        let summaries: Vec<_> = engines.map(|mut engine| summary(&sentence, &mut engine, true)).collect();
        assert_alike(&summaries, &text);
        parsed += usize::from(summaries[0].len() > LISTED);
    }
    assert!(parsed >= 4, "{parsed}");
}
