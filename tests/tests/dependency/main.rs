//! Treebanks, `mst`, and the parsers that are trained from rule files.

mod evaluation;
mod learning;
mod limits;
mod models;
mod parsing;
mod released;
mod searches;
mod spanning_trees;
mod templates;
mod text;
mod treebanks;

use semichart::Engine;
use semichart_parsers::dependency::{
    Design, Evaluation, Event, Parse, ParseOptions, Parser, Sentence, TrainOptions, Word,
};

/// A parser and the notes of its training, with the first few training sentences as dev.
fn train(name: &str, treebank: &[Sentence], change: impl FnOnce(&mut TrainOptions)) -> (Parser, String) {
    let mut options = TrainOptions::default();
    let design = Design::named(name, &mut options).unwrap();
    options.epochs = Some(3);
    change(&mut options);
    train_design(&design, treebank, &options)
}

fn train_design(design: &Design, treebank: &[Sentence], options: &TrainOptions) -> (Parser, String) {
    train_on(design, treebank, &treebank[..treebank.len().min(8)], options)
}

fn train_on(design: &Design, treebank: &[Sentence], dev: &[Sentence], options: &TrainOptions) -> (Parser, String) {
    let mut notes = String::new();
    let mut observer = |event: Event<'_>| {
        if let Event::Note(note) = event {
            notes += &format!("{note}\n");
        }
        Ok(())
    };
    (Parser::train(design, treebank, Some(dev), options, &mut observer).unwrap(), notes)
}

fn parse(parser: &Parser, sentence: &Sentence, change: impl FnOnce(&mut ParseOptions)) -> Vec<Parse> {
    let mut options = ParseOptions::default();
    change(&mut options);
    parser.parse(&mut Engine::new(), sentence, &options).unwrap().trees
}

fn evaluate(parser: &Parser, gold: &[Sentence]) -> Evaluation {
    let mut evaluation = Evaluation::default();
    for sentence in gold {
        let mut predicted = sentence.clone();
        parse(parser, sentence, |_| {})[0].annotate(&mut predicted);
        evaluation.add(sentence, &predicted).unwrap();
    }
    evaluation
}

/// A sentence from each word's form, which is its tag too, head and label.
fn sentence(rows: &[(&str, u32, &str)]) -> Sentence {
    let word =
        |&(form, head, label): &(&str, u32, &str)| Word::new(form).with_upos(form).with_head(head).with_label(label);
    Sentence::new(rows.iter().map(word)).unwrap()
}
