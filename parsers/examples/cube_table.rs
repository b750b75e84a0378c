//! Prints the table of docs/cube-pruning.md: accuracy, speed and search errors against k.
//!
//!     cargo run --release --example cube_table -- TRAIN.conllu DEV.conllu MODEL
//!
//! It trains the parser with its defaults and saves it as MODEL, unless that file exists. Parsing runs on one thread.

use semichart::Engine;
use semichart_parsers::Result;
use semichart_parsers::dependency::{
    Design, Evaluation, Parse, ParseOptions, Parser, Sentence, TrainOptions, read_conllu,
};
use std::path::Path;
use std::process::ExitCode;
use std::time::Instant;

const WIDTHS: [usize; 7] = [1, 2, 3, 5, 10, 20, 100];

fn trained(train: &str, dev: &[Sentence], model: &str) -> Result<Parser> {
    if !Path::new(model).exists() {
        let mut options = TrainOptions::default();
        let design = Design::named("cube", &mut options)?;
        Parser::train(&design, &read_conllu(train)?, Some(dev), &options, &mut |_| Ok(()))?.save(model)?;
    }
    Parser::load(model)
}

/// Each sentence's best tree, and the seconds that they took.
fn parse_all(parser: &Parser, sentences: &[Sentence], k: usize, keep_heads: bool) -> Result<(Vec<Parse>, f64)> {
    let (mut engine, mut options) = (Engine::new(), ParseOptions::default());
    (options.search.k, options.keep_heads) = (Some(k), keep_heads);
    let start = Instant::now();
    let best = |sentence| Ok(parser.parse(&mut engine, sentence, &options)?.trees.swap_remove(0));
    Ok((sentences.iter().map(best).collect::<Result<_>>()?, start.elapsed().as_secs_f64()))
}

fn evaluate(gold: &[Sentence], trees: &[Parse]) -> Result<Evaluation> {
    let mut evaluation = Evaluation::default();
    for (sentence, tree) in gold.iter().zip(trees) {
        let mut predicted = sentence.clone();
        tree.annotate(&mut predicted);
        evaluation.add(sentence, &predicted)?;
    }
    Ok(evaluation)
}

/// The percentage of sentences whose rival tree has the higher score.
fn outscored(found: &[Parse], rivals: &[Parse]) -> f64 {
    let losses = found.iter().zip(rivals).filter(|(found, rival)| rival.score > found.score + 1e-6);
    100.0 * losses.count() as f64 / found.len() as f64
}

fn print_table(train: &str, dev: &str, model: &str) -> Result<()> {
    let dev = read_conllu(dev)?;
    let parser = trained(train, &dev, model)?;
    let widest = WIDTHS[WIDTHS.len() - 1];
    let (known, gold) = (parse_all(&parser, &dev, widest, false)?.0, parse_all(&parser, &dev, widest, true)?.0);
    println!("| k | UAS | LAS | words a second | outscored by k = {widest} | outscored by the gold heads |");
    println!("|{}", " --- |".repeat(6));
    for k in WIDTHS {
        let (trees, seconds) = parse_all(&parser, &dev, k, false)?;
        let evaluation = evaluate(&dev, &trees)?;
        let (uas, las, speed) = (evaluation.uas(), evaluation.las(), evaluation.words() as f64 / seconds);
        let (by_widest, by_gold) = (outscored(&trees, &known), outscored(&trees, &gold));
        println!("| {k} | {uas:.2} | {las:.2} | {speed:.0} | {by_widest:.1}% | {by_gold:.1}% |");
    }
    Ok(())
}

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [train, dev, model] = &arguments[..] else {
        eprintln!("usage: cube_table TRAIN.conllu DEV.conllu MODEL");
        return ExitCode::from(2);
    };
    print_table(train, dev, model).map_or_else(
        |error| {
            eprintln!("{error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
