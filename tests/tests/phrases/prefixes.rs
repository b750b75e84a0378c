//! Grammars as language models.

use crate::fixtures::{grammar, treebank, words};
use crate::random_grammars::{as_strings, grammar_text, random_rules, random_words};
use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;
use semichart::{Engine, Executor};
use semichart_parsers::constituency::{Grammar, Parser, Refinements};
use semichart_tests::assert_close;
use semichart_tests::command::Folder;

/// Checks that both ways to the probabilities agree and are distributions, and returns the sum of the surprisals.
#[track_caller]
fn total_surprisal(parser: &Parser, engine: &mut Engine, words: &[impl AsRef<str>], what: &str) -> f64 {
    let surprisals = parser.sentence(words).unwrap().surprisals(engine).unwrap();
    let (mut prefix, mut total) = (parser.prefix(engine).unwrap(), 0.0);
    for (word, surprisal) in words.iter().map(Some).chain([None]).zip(surprisals.words.iter().chain([&surprisals.end]))
    {
        let next = parser.next_words(&prefix).unwrap();
        assert_close(next.words.iter().map(|word| word.1).sum::<f64>() + next.end, 1.0, what);
        let own = |word: &str| next.words.iter().find(|next| next.0 == word).map_or(0.0, |next| next.1);
        assert_close(word.map_or(next.end, |word| own(word.as_ref())), (-surprisal).exp(), what);
        total += surprisal;
        let Some(word) = word.filter(|_| total.is_finite()) else { break };
        prefix = parser.extend(engine, &prefix, word.as_ref()).unwrap();
        assert_close(prefix.log_probability(), -total, what);
    }
    total
}

#[test]
fn closed_forms_hold_with_left_recursion_cycles_and_empty_rules() {
    for (text, sentence, expected) in [
        ("S -> S 'a' [0.25] | 'b' [0.75]", "b a a", &[1.0, 0.25, 0.25, 0.75][..]),
        ("S -> T [0.5] | 'x' [0.3] | 'y' [0.2]\nT -> S [1.0]", "x", &[0.6, 1.0]),
        ("S -> O O 'x' [1.0]\nO -> 'y' [0.5] | [0.5]", "y x", &[0.75, 2.0 / 3.0, 1.0]),
        ("S -> 'x' S [0.5] | [0.5]", "", &[0.5]),
        // A critical grammar, one that loses weight to endless trees, and one that is not normalized.
        ("S -> S S [0.5] | 'a' [0.5]", "a a", &[1.0, 0.5, 0.25]),
        ("S -> S S [0.75] | 'a' [0.25]", "a", &[1.0, 0.75]),
        ("S -> 'a' | 'a' 'b' | 'c'", "a b", &[2.0 / 3.0, 0.5, 1.0]),
        ("S -> 'a' [0.5] | A [0.5]\nA -> A 'b' [1.0]\nB -> B B [2.0] | 'b' [2.0]", "a b", &[1.0, 0.0, 0.0]),
    ] {
        let (parser, mut engine) = (Parser::new(grammar(text)).unwrap(), Engine::new());
        let found = parser.sentence(&words(sentence)).unwrap().surprisals(&mut engine).unwrap();
        let found: Vec<_> = found.words.iter().chain([&found.end]).map(|surprisal| (-surprisal).exp()).collect();
        assert_eq!(found.len(), expected.len());
        found.iter().zip(expected).for_each(|(&found, &expected)| assert_close(found, expected, text));
        total_surprisal(&parser, &mut engine, &words(sentence), text);
    }
}

#[test]
fn surprisals_of_random_grammars_sum_to_log_z_and_next_words_to_one() {
    let mut possible = 0;
    for seed in 0..30 {
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        let mut rules = random_rules(&mut random);
        rules.iter_mut().for_each(|rule| rule.weight *= 0.6);
        let (text, mut engine) = (grammar_text(&rules), Engine::new());
        engine.set_executor([Executor::Auto, Executor::Agenda][seed as usize % 2]);
        let (parser, mut log_totals) = (Parser::new(grammar(&text)).unwrap(), Vec::new());
        for length in 1..5 {
            let words = as_strings(&random_words(&mut random, length));
            let log_z = parser.sentence(&words).unwrap().log_z(&mut engine).unwrap();
            let total = total_surprisal(&parser, &mut engine, &words, &text);
            assert_eq!(total.is_finite(), log_z.is_finite(), "{text}");
            log_totals.extend(Some(total + log_z).filter(|sum| sum.is_finite()));
        }
        log_totals.iter().for_each(|&total| assert_close(total, log_totals[0], &text));
        possible += log_totals.len();
    }
    assert!(possible > 50, "{possible}");
}

#[test]
fn a_treebank_grammar_is_a_distribution() {
    let parser = Parser::new(Grammar::train(&treebank(), &Refinements::default()).unwrap()).unwrap();
    let (sentence, mut engine) = (words("Ada poured the tea into a cup ."), Engine::new());
    let log_z = parser.sentence(&sentence).unwrap().log_z(&mut engine).unwrap();
    assert_close(total_surprisal(&parser, &mut engine, &sentence, "kitchen"), -log_z, "the sum");
}

#[test]
fn a_long_sentence_does_not_underflow() {
    let parser = Parser::new(grammar("S -> 'x' S [0.00001] | 'x' [0.99999]")).unwrap();
    let surprisals = parser.sentence(&["x"; 80]).unwrap().surprisals(&mut Engine::new()).unwrap();
    assert_close(surprisals.words[79], -(1e-5f64.ln()), "the last word");
}

#[test]
fn what_has_no_distribution_is_refused() {
    let [parser, other] = [(); 2].map(|()| Parser::new(grammar("S -> 'a'")).unwrap());
    let mut engine = Engine::new();
    let empty = parser.prefix(&mut engine).unwrap();
    let impossible = parser.extend(&mut engine, &empty, "b").unwrap();
    assert_eq!(parser.next_words(&impossible).unwrap_err().to_string(), "no sentence begins with `b`");
    assert!(other.next_words(&empty).unwrap_err().to_string().contains("another parser"));
    let endless = Parser::new(grammar("S -> S S | 'a'")).unwrap().prefix(&mut engine).unwrap_err().to_string();
    assert!(endless.contains("need a finite sum"), "{endless}");
}

#[test]
fn the_command_gives_a_surprisal_for_each_word() {
    let folder = Folder::new();
    folder.write("g.pcfg", "S -> S 'a' [0.25] | 'b' [0.75]").write("in.txt", "b a\nb c\n");
    let lines = folder.run("parse g.pcfg in.txt --surprisal --json").json_lines();
    assert_close(lines[0]["surprisal"][1].as_f64().unwrap(), 4f64.ln(), "the second word");
    assert_close(lines[0]["end_surprisal"].as_f64().unwrap(), -(0.75f64.ln()), "the end");
    assert!(lines[1]["surprisal"][1].is_null());
    assert!(folder.run("parse g.pcfg in.txt --surprisal").success().contains("# surprisal a = 1.386294\n"));
}
