//! Grammars, parsers and trees that several tests use.

use semichart::{Engine, Executor};
use semichart_parsers::constituency::{Algorithm, Grammar, Parser, Sentence, Tree, read_trees};
use semichart_tests::command::repository;

pub const TREEBANK: &str = "tests/fixtures/phrases/kitchen.ptb";

#[track_caller]
pub fn grammar(text: &str) -> Grammar {
    Grammar::from_nltk("test.cfg", text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

#[track_caller]
pub fn tree(text: &str) -> Tree {
    text.parse().unwrap()
}

pub fn treebank() -> Vec<Tree> {
    read_trees(repository(TREEBANK)).unwrap()
}

pub fn words(sentence: &str) -> Vec<&str> {
    sentence.split_whitespace().collect()
}

/// CKY on the executor that suits it and on the agenda, and Earley.
pub fn parsers(grammar: &Grammar) -> [(Parser, Engine); 3] {
    let ways =
        [(Algorithm::Cky, Executor::Auto), (Algorithm::Cky, Executor::Agenda), (Algorithm::Earley, Executor::Auto)];
    ways.map(|(algorithm, executor)| {
        let mut engine = Engine::new();
        engine.set_executor(executor);
        (Parser::with_algorithm(grammar.clone(), algorithm).unwrap(), engine)
    })
}

/// Checks the sentence with each of [`parsers`].
pub fn parse_each_way(text: &str, sentence: &str, check: impl Fn(&Sentence<'_>, &mut Engine)) {
    for (parser, mut engine) in parsers(&grammar(text)) {
        check(&parser.sentence(&words(sentence)).unwrap(), &mut engine);
    }
}

pub fn best_tree(parser: &Parser, sentence: &str) -> Option<String> {
    parser.sentence(&words(sentence)).unwrap().best(&mut Engine::new()).unwrap().map(|best| best.tree.to_string())
}
