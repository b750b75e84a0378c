//! `train`, `parse` and `eval` with rule files that are no dependency parsers.

mod em;
mod files;
mod probabilities;
mod searches;

use semichart_parsers::dependency::Sentence;
use semichart_parsers::structured::{Example, Options, Predictor, Task};
use semichart_tests::command::Folder;
use semichart_tests::treebank::treebank;
use serde_json::Value;

/// Each base pairs with at most one other, and no two bonds cross.
const BONDS: &str = "
    size n.  range Gap = 0..n.  range Base = 0..n - 1.
    score bond(left: Base, right: Base).
    item fold(from: Gap, to: Gap).
    fold(i, i).
    fold(i, j + 1) :- fold(i, j).
    fold(i, j + 1) :- fold(i, k), fold(k + 1, j), bond(k, j) if k < j.
    goal :- fold(0, n).";

/// Noun phrases, in BIO.
fn chunks(sentence: &Sentence) -> Vec<&'static str> {
    let chunk = |tag| match tag {
        "DET" => "B-NP",
        "ADJ" | "NOUN" => "I-NP",
        _ => "O",
    };
    sentence.words().iter().map(|word| chunk(word.upos())).collect()
}

fn chunk_file(sentences: usize, seed: u64) -> String {
    let rows = |one: &Sentence| {
        let rows = one.words().iter().zip(chunks(one)).map(|(word, tag)| format!("{}\t{tag}\n", word.form()));
        rows.collect::<String>() + "\n"
    };
    treebank(sentences, seed).iter().map(rows).collect()
}

fn words(sentence: &Sentence) -> Example {
    Example::new(sentence.words().iter().map(|word| word.form()))
}

fn tagged(sentences: usize, seed: u64) -> Vec<Example> {
    treebank(sentences, seed)
        .iter()
        .map(|one| words(one).with_tags(one.words().iter().map(|word| word.upos())))
        .collect()
}

/// The model, and all that training noted.
fn train(
    rules: &semichart::Rules,
    task: Task,
    examples: &[Example],
    change: impl FnOnce(&mut Options),
) -> (Predictor, String) {
    let (mut options, mut notes) = (Options::default(), String::new());
    (options.epochs, options.hash_bits) = (Some(2), Some(14));
    change(&mut options);
    let mut hear = |event: semichart_parsers::structured::Event<'_>| {
        if let semichart_parsers::structured::Event::Note(text) = event {
            notes += &format!("{text}\n");
        }
        Ok(())
    };
    let predictor = Predictor::train(rules, task, examples, Some(&examples[..1]), &options, &mut hear).unwrap();
    (predictor, notes)
}

/// Parses a gold file with `model`, and scores the result.
fn score(folder: &Folder, gold: &str) -> Value {
    folder.write("parsed", folder.run(&format!("parse model {gold}")).success());
    folder.run(&format!("eval {gold} parsed --json")).json_lines().remove(0)
}
