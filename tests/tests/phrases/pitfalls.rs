//! Small grammars on which other tools went wrong.

use crate::fixtures::{best_tree, grammar, parse_each_way, tree};
use semichart::Engine;
use semichart_parsers::constituency::{Parse, Parser};
use semichart_tests::assert_close;

#[track_caller]
fn assert_list(found: &[Parse], expected: &[(&str, f64)]) {
    let trees: Vec<_> = found.iter().map(|parse| parse.tree.to_string()).collect();
    assert_eq!(trees, expected.iter().map(|entry| entry.0).collect::<Vec<_>>());
    found.iter().zip(expected).for_each(|(parse, (tree, weight))| assert_close(parse.score.exp(), *weight, tree));
}

#[test]
fn a_unary_cycle_has_its_true_sum_and_endless_parses() {
    parse_each_way("S -> T [0.5] | 'x' [0.5]\nT -> S [1.0]", "x", |sentence, engine| {
        assert_close(sentence.log_z(engine).unwrap(), 0.0, "log Z");
        assert!(sentence.count(engine).unwrap().is_infinite());
        assert_list(sentence.best(engine).unwrap().as_slice(), &[("(S x)", 0.5)]);
        let expected = [("(S x)", 0.5), ("(S (T (S x)))", 0.25), ("(S (T (S (T (S x)))))", 0.125)];
        assert_list(&sentence.k_best(engine, 3).unwrap(), &expected);
    });
}

#[test]
fn a_cycle_of_weight_one_or_more_diverges_and_is_named() {
    for weight in ["1.0", "1.5"] {
        parse_each_way(&format!("S -> T [{weight}] | 'x' [0.5]\nT -> S [1.0]"), "x", |sentence, engine| {
            let message = sentence.log_z(engine).unwrap_err().to_string();
            assert!(
                ["diverge", "phrase(S, 0, 1)", "phrase(T, 0, 1)"].iter().all(|part| message.contains(part)),
                "{message}"
            );
            assert_eq!(sentence.best(engine).is_ok(), weight == "1.0");
        });
    }
}

#[test]
fn unary_rules_keep_derivations_apart() {
    parse_each_way("S -> T [0.3] | 'x' [0.7]\nT -> 'x' [1.0]", "x", |sentence, engine| {
        assert_eq!(sentence.count(engine).unwrap().to_u64(), Some(2));
        assert_list(&sentence.k_best(engine, 5).unwrap(), &[("(S x)", 0.7), ("(S (T x))", 0.3)]);
    });
}

#[test]
fn an_empty_alternative_is_an_empty_rule() {
    parse_each_way("S -> 'x' O [1.0]\nO -> 'y' [0.6] | [0.4]", "x", |sentence, engine| {
        assert_close(sentence.log_z(engine).unwrap().exp(), 0.4, "Z");
        assert_list(&sentence.k_best(engine, 5).unwrap(), &[("(S x (O ))", 0.4)]);
    });
}

#[test]
fn a_billion_parses_are_counted_and_not_listed() {
    parse_each_way("L -> L 'or' L [0.25] | 'tea' [0.75]", &["tea"; 20].join(" or "), |sentence, engine| {
        assert_eq!(sentence.count(engine).unwrap().to_u64(), Some(1_767_263_190));
        assert_eq!(format!("{:.6}", sentence.best(engine).unwrap().unwrap().score), "-32.093234");
        assert_eq!(format!("{:.6}", sentence.log_z(engine).unwrap()), "-10.800536");
    });
}

#[test]
fn a_long_sentence_does_not_underflow() {
    parse_each_way("S -> 'x' S [0.01] | 'x' [0.99]", &"x ".repeat(201), |sentence, engine| {
        assert_eq!(format!("{:.6}", sentence.best(engine).unwrap().unwrap().score), "-921.044088");
        assert_eq!(format!("{:.6}", sentence.log_z(engine).unwrap()), "-921.044088");
    });
}

#[test]
fn a_failure_names_the_start_or_the_unknown_word() {
    let rules = "N -> 'tea' [1.0]\nS -> N N [1.0]";
    for (words, named) in [("tea tea", "the start symbol is N"), ("tea jam", "`jam`")] {
        parse_each_way(rules, words, |sentence, engine| {
            assert_eq!(sentence.best(engine).unwrap(), None);
            assert_eq!(sentence.log_z(engine).unwrap(), f64::NEG_INFINITY);
            assert!(sentence.why_no_parse().contains(named), "{}", sentence.why_no_parse());
        });
    }
    parse_each_way(&format!("%start S\n{rules}"), "tea tea", |sentence, engine| {
        assert_list(&sentence.k_best(engine, 2).unwrap(), &[("(S (N tea) (N tea))", 1.0)]);
    });
}

#[test]
fn whatever_is_written_is_read_back() {
    let original = grammar(
        r#"S -> PRP$ , -LRB- '' [1e-05] | '5\'3"' [0.99999]
           PRP$ -> 'my' [1.0]
           , -> ',' [1.0]
           -LRB- -> '(' [1.0]
           '' -> "''" [1.0]"#,
    );
    let reread = grammar(&original.to_nltk());
    assert_eq!(reread, original);
    let parser = Parser::new(reread).unwrap();
    assert_eq!(best_tree(&parser, "5'3\"").unwrap(), "(S 5'3\")");
    assert_eq!(best_tree(&parser, "my , ( ''").unwrap(), "(S (PRP$ my) (, ,) (-LRB- -LRB-) ('' ''))");
}

#[test]
fn brackets_within_tokens_are_escaped() {
    let parser = Parser::new(grammar("S -> 'cup(s)' ')'")).unwrap();
    let best = parser.sentence(&["cup(s)", ")"]).unwrap().best(&mut Engine::new()).unwrap().unwrap();
    assert_eq!(best.tree.to_string(), "(S cup-LRB-s-RRB- -RRB-)");
    assert_eq!(tree(&best.tree.to_string()).words().count(), 2);
}

#[test]
fn a_top_may_have_no_label_and_words_may_stand_beside_phrases() {
    for (text, label, children) in [("( (NP (NN tea)) (. !))", "", 2), ("(L (L tea) or (L jam))", "L", 3)] {
        let read = tree(text);
        assert_eq!((read.root().label(), read.root().children().count()), (label, children));
        assert_eq!(read.to_string(), text);
    }
}
