//! NLTK's grammar text, as people write it.

use crate::fixtures::{best_tree, grammar};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use semichart_parsers::constituency::{Grammar, Parser, Symbol};

#[test]
fn layout_and_comments_change_nothing() {
    let clean = grammar("S -> NP 'cools' [0.75]\nS -> NP [0.25]\nNP -> 'tea' [1.0]");
    for text in [
        "\u{feff}\r\n  S -> NP \"cools\" [.75] | NP [2.5e-1]  \r\n\r\n\tNP->'tea'[1]",
        "# Drinks\n% start S\nS -> NP 'cools' [0.75]  # a remark\n   | NP [ 0.25 ]\nNP -> 'tea' [1.0]",
        "S -> NP 'cools' [0.75] \\\n# between\n  | NP [0.25]\nNP -> 'tea' [1.0]",
        "S -> NP 'cools' [0.75] | NP [0.25]\rNP -> 'tea' [1.0]\r",
        "S -> NP'cools' [0.75]|NP [0.25]\nNP -> 'tea' [1.0]",
        "Grammar with 3 productions (start state = S)\n    S -> NP 'cools' [0.75]\n    S -> NP [0.25]\n    NP -> 'tea' [1.0]",
    ] {
        assert_eq!(grammar(text), clean, "{text}");
    }
}

#[test]
fn names_from_nltk_and_penn_are_read() {
    let text = "S -> NP|<NN--RRB-> VP/NP # \nNP|<NN--RRB-> -> 'a|b'\nVP/NP -> '->' '[1]'\n# -> '#'";
    let parser = Parser::new(grammar(text)).unwrap();
    assert_eq!(best_tree(&parser, "a|b -> [1] #").unwrap(), "(S (NP|<NN--RRB-> a|b) (VP/NP -> [1]) (# #))");
}

#[test]
fn a_word_may_hold_a_space() {
    let parser = Parser::new(grammar("S -> 'in' City\nCity -> 'New York'")).unwrap();
    let sentence = parser.sentence(&["in", "New York"]).unwrap();
    assert_eq!(sentence.best(&mut Default::default()).unwrap().unwrap().tree.to_string(), "(S in (City New_York))");
}

#[test]
fn a_mistake_is_named_with_its_line() {
    for (line, cause) in [
        ("A -> 'tea [0.5]", "a word has no closing '"),
        ("A -> 'tea' [0.5", "a `[` has no `]`"),
        ("A -> 'tea' [0,5]", "[0,5] is not a weight"),
        ("A -> 'tea' [-0.7]", "it is not a logarithm"),
        ("A -> 'tea' [nan]", "must be finite"),
        ("A -> 'tea' [1e-999]", "too small to hold"),
        ("A -> B[NUM=sg]", "feature structure"),
        ("A -> 'tea'", "weigh all or none"),
        ("A -> 'tea' [0.5] 'jam' [0.5]", "is a `|` missing?"),
        ("A -> ‘tea’ [1.0]", "curly quotes"),
        ("A B -> 'tea' [1.0]", "must be one nonterminal"),
        ("'A' -> 'tea' [1.0]", "must be one nonterminal"),
        ("A -> B [1.0] B -> C [1.0]", "a second `->`"),
        ("A : 'tea'", "found no `->`"),
        ("(S (A tea))", "this is a tree"),
        ("%begin S", "the only directive"),
        ("%start Missing", "`Missing` has no rule"),
        ("# semichart treebank grammar, version 2", "a later semichart"),
    ] {
        let message = Grammar::from_nltk("g.pcfg", &format!("S -> A [1.0]\n\n{line}")).unwrap_err().to_string();
        assert!(message.starts_with("g.pcfg:3: ") && message.contains(cause), "{line}: {message}");
    }
    assert_eq!(Grammar::from_nltk("g.pcfg", "# nothing").unwrap_err().to_string(), "g.pcfg: the grammar has no rule");
}

#[test]
fn a_likely_slip_is_a_warning() {
    let expected = [
        "test.cfg:1: `tea` has no rule; if it is a word, put it in quotes",
        "test.cfg:2: a rule for `S` is repeated; it counts once",
    ];
    assert_eq!(grammar("S -> tea | 'jam'\nS -> 'jam'").warnings(), expected);
}

#[test]
fn any_text_is_refused_or_written_back_to_the_same_grammar() {
    let pieces = [
        "S", "A", " ", " ", " ", "'x'", "\"y\"", "'", "\"", "|", "\\", "#", "[0.5]", "[", "]", "\nA -> ", "\n# -> ",
        "->", "é", "''", "<", "%", "\n",
    ];
    let (mut random, mut accepted) = (Pcg64Mcg::seed_from_u64(0), 0);
    for _ in 0..20_000 {
        let length = random.random_range(0..10);
        let text = (0..length).fold("S -> ".to_owned(), |text, _| text + pieces.choose(&mut random).unwrap());
        let Ok(read) = Grammar::from_nltk("random.cfg", &text) else { continue };
        let written = read.to_nltk();
        let reread = Grammar::from_nltk("written.cfg", &written).unwrap_or_else(|error| panic!("{text:?}: {error}"));
        assert_eq!(reread.to_nltk(), written, "{text:?}");
        accepted += 1;
    }
    assert!(accepted > 2000, "{accepted}");
}

#[test]
fn a_backslash_escapes_nothing_that_nltk_can_read() {
    assert_eq!(grammar(r"S -> '\'B 'c'"), grammar(r#"S -> "\" B "c""#));
    assert_eq!(grammar(r#"S -> '5\'3"'"#), grammar(r#"S -> "5'3"'"'"#));
}

#[test]
fn any_name_is_written_so_that_nltk_reads_it_and_comes_back() {
    let names = ["S", "ADVP|PRT", "''", "``", "#", ",", "-LRB-", "PRP$", "PRP_24_", "a b", "A->B", "", "%start", "[1]"];
    let rule = |&name: &&'static str| (name, vec![Symbol::Phrase(name), Symbol::Word(name), Symbol::Word("a\nb")], 1.0);
    let listed = Grammar::from_rules("S", names.iter().map(rule)).unwrap();
    for (listed, has_weights) in [(listed.clone(), true), (listed.without_weights(), false)] {
        let text = listed.to_nltk();
        assert_eq!(grammar(&text), listed, "{text}");
        for line in text.lines().filter(|line| !line.starts_with(['#', '%'])) {
            let (parent, rest) = line.split_once(" -> ").unwrap();
            assert!(parent.chars().all(|next| next.is_alphanumeric() || next == '_'), "{line}");
            assert_eq!((rest.starts_with(parent), rest.ends_with(" [1]")), (true, has_weights), "{line}");
        }
    }
    assert_eq!(grammar("S -> 'x'").to_nltk(), "%start S\nS -> 'x'\n");
}
