//! Grammars with head words.

use crate::fixtures::{TREEBANK, best_tree, grammar, tree, words};
use crate::latent::attachments;
use semichart::Engine;
use semichart_parsers::constituency::{Grammar, HeadRules, Parser};
use semichart_tests::assert_close;
use semichart_tests::command::Folder;

#[test]
fn head_words_decide_an_attachment_that_the_plain_rules_cannot() {
    let trees: Vec<_> = attachments().repeat(8).into_iter().map(tree).collect();
    let parses = |heads: &str, strip: bool| {
        let trained = Grammar::train_lexicalized(&trees, &HeadRules::parse("heads", heads).unwrap()).unwrap();
        assert_eq!(Grammar::from_bytes("m", &trained.to_bytes().unwrap()).unwrap(), trained);
        let parser = Parser::new(if strip { grammar(&trained.to_nltk()) } else { trained }).unwrap();
        ["eat", "stir"].map(|verb| best_tree(&parser, &format!("{verb} tea with jam")).unwrap())
    };
    assert_eq!(parses("* left", false), attachments());
    assert_eq!(parses("S left V\n* right", false), attachments());
    assert_ne!(parses("* left", true), attachments());
}

#[test]
fn sums_and_marginals_are_those_of_the_listed_trees() {
    let trees: Vec<_> = attachments().into_iter().map(tree).collect();
    let parser = Parser::new(Grammar::train_lexicalized(&trees, &HeadRules::default()).unwrap()).unwrap();
    let (sentence, mut engine) = (parser.sentence(&words("eat tea with jam")).unwrap(), Engine::new());
    let (listed, log_z) = (sentence.k_best(&mut engine, 100).unwrap(), sentence.log_z(&mut engine).unwrap());
    assert!(listed.len() > 1 && sentence.count(&mut engine).unwrap().to_u64() == Some(listed.len() as u64));
    for span in sentence.span_marginals(&mut engine).unwrap() {
        let uses = listed.iter().map(|parse| {
            let own =
                parse.tree.nodes().filter(|node| node.label() == span.label && node.span() == (span.from..span.to));
            own.count() as f64 * (parse.score - log_z).exp()
        });
        assert_close(span.marginal, uses.sum(), &span.label);
    }
    assert!(sentence.surprisals(&mut engine).unwrap_err().to_string().contains("no prefix probabilities"));
}

#[test]
fn the_command_trains_on_a_treebank_and_its_head_rules() {
    let folder = Folder::new();
    folder.copy(TREEBANK).write("heads", "S left VP\nNP right\n* left\n");
    let training =
        folder.run("train --parser lexicalized --train kitchen.ptb --dev kitchen.ptb --head-rules heads --out m");
    assert!(training.stderr.contains("dev F1 100.00; no parse for 0 of 8"), "{training:?}");
    assert!(folder.run_with_input("parse m", ". .\n").success().starts_with("(ROOT"));
    assert!(folder.run("export m").stderr.contains("cannot hold head words"));
}
