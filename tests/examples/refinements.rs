//! Prints the manual's table of what each refinement adds to a treebank grammar.
//!
//!     cargo run --release -p semichart-tests --example refinements -- TRAIN.ptb DEV.ptb

use semichart::Engine;
use semichart_parsers::constituency::{Evaluation, Grammar, Parser, Refinements, Tree, UnknownWords, read_trees};
use semichart_parsers::{Error, Result};
use std::time::Instant;

type Change = fn(&mut Refinements);

/// Each row keeps the changes of those above it.
const ROWS: [(&str, Change); 9] = [
    ("the treebank's own rules", |_| ()),
    ("`--unknown-words single`", |refinements| refinements.unknown_words = UnknownWords::Single),
    ("`--unknown-words shapes`", |refinements| refinements.unknown_words = UnknownWords::Shapes),
    ("`--horizontal 1`", |refinements| refinements.horizontal = Some(1)),
    ("`--vertical 2`", |refinements| refinements.vertical = 2),
    ("`--tag-parents on`", |refinements| refinements.tag_parents = true),
    ("`--head-tags VP,S`", |refinements| refinements.head_tags = Refinements::default().head_tags),
    ("`--shape-marks on`", |refinements| refinements.shape_marks = true),
    ("`--function-tags on`", |refinements| refinements.function_tags = true),
];

fn row(parser: &Parser, dev: &[Tree]) -> Result<String> {
    let (mut engine, mut evaluation, start) = (Engine::new(), Evaluation::default(), Instant::now());
    for gold in dev {
        let best = parser.sentence(&gold.words().collect::<Vec<_>>())?.best(&mut engine)?;
        evaluation.add(gold, best.as_ref().map(|best| &best.tree))?;
    }
    let speed = dev.iter().map(|gold| gold.words().count()).sum::<usize>() as f64 / start.elapsed().as_secs_f64();
    let (symbols, f1, tags) = (parser.grammar().symbol_count(), evaluation.all.f1(), evaluation.tagging_accuracy());
    Ok(format!("{symbols} | {f1:.2} | {tags:.2} | {} | {speed:.0}", evaluation.failed))
}

fn main() -> Result<()> {
    let [train, dev] = &std::env::args().skip(1).collect::<Vec<_>>()[..] else {
        return Err(Error::usage("give the paths of the training and dev trees"));
    };
    let train = read_trees(train)?;
    let dev: Vec<_> = read_trees(dev)?.iter().filter_map(Tree::without_empty_elements).collect();
    println!(
        "| grammar | nonterminals | F1 | tags | no parse | words a second |\n| --- | --- | --- | --- | --- | --- |"
    );
    let mut refinements = Refinements::plain();
    for (name, change) in ROWS {
        change(&mut refinements);
        println!("| {name} | {} |", row(&Parser::new(Grammar::train(&train, &refinements)?)?, &dev)?);
    }
    Ok(())
}
