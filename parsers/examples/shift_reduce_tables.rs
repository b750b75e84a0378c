//! Prints the tables of docs/shift-reduce.md, which repeat the experiments of Hayashi, Kondo and Matsumoto (2013).
//!
//!     cargo run --release --example shift_reduce_tables -- TRAIN.conllu DEV.conllu MODELS
//!
//! Models are trained into the folder MODELS, unless they are there already. Parsing runs on one thread.

use semichart::forest::Forest;
use semichart::{Derivation, Engine};
use semichart_parsers::dependency::{
    Analysis, Design, Evaluation, Event, ParseOptions, Parser, Sentence, TrainOptions, Transitions, Update, Word,
    read_conllu,
};
use std::collections::HashSet;
use std::path::PathBuf;
use std::time::Instant;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// A tree that this beam finds counts as known when search errors are counted.
const WIDEST: usize = 64;

struct Laboratory {
    train: Vec<Sentence>,
    dev: Vec<Sentence>,
    models: PathBuf,
    start: Instant,
}

/// One pass over some sentences.
struct Run {
    analyses: Vec<Analysis>,
    words_a_second: f64,
}

fn options(change: impl FnOnce(&mut ParseOptions)) -> ParseOptions {
    let mut options = ParseOptions::default();
    change(&mut options);
    options
}

fn words(sentences: &[Sentence]) -> f64 {
    sentences.iter().map(|sentence| sentence.words().len()).sum::<usize>() as f64
}

fn heading(title: &str, columns: &[&str]) {
    println!("\n{title}\n\n| {} |\n|{}", columns.join(" | "), " --- |".repeat(columns.len()));
}

impl Laboratory {
    /// A trained parser, and the notes that its training made.
    fn parser(&self, name: &str, design: &Design, change: impl FnOnce(&mut TrainOptions)) -> Result<(Parser, String)> {
        let [model, notes] = ["model", "notes"].map(|extension| self.models.join(name).with_extension(extension));
        if !model.exists() {
            let (mut options, mut text) = (TrainOptions::default(), String::new());
            change(&mut options);
            let parser = Parser::train(design, &self.train, Some(&self.dev), &options, &mut |event| {
                if let Event::Note(note) = event {
                    eprintln!("{name}: {note}");
                    text += &format!("{note}\n");
                }
                Ok(())
            })?;
            std::fs::write(&notes, text)?;
            parser.save(&model)?;
        }
        Ok((Parser::load(model)?, std::fs::read_to_string(notes).unwrap_or_default()))
    }

    /// This thread's processor time where the system tells it, so that other jobs do not count.
    fn seconds(&self) -> f64 {
        let statistics = std::fs::read_to_string("/proc/thread-self/schedstat").unwrap_or_default();
        let nanoseconds = statistics.split(' ').next().and_then(|field| field.parse::<f64>().ok());
        nanoseconds.map_or(self.start.elapsed().as_secs_f64(), |nanoseconds| nanoseconds / 1e9)
    }

    fn run(&self, parser: &Parser, sentences: &[Sentence], options: &ParseOptions) -> Result<Run> {
        let (mut engine, start) = (Engine::new(), self.seconds());
        let analyses = sentences.iter().map(|sentence| Ok(parser.parse(&mut engine, sentence, options)?));
        Ok(Run {
            analyses: analyses.collect::<Result<_>>()?,
            words_a_second: words(sentences) / (self.seconds() - start),
        })
    }

    /// The cells for UAS, LAS and speed.
    fn figures(&self, run: &Run) -> Result<String> {
        let mut evaluation = Evaluation::default();
        for (gold, analysis) in self.dev.iter().zip(&run.analyses) {
            let mut predicted = gold.clone();
            analysis.trees[0].annotate(&mut predicted);
            evaluation.add(gold, &predicted)?;
        }
        Ok(format!("{:.2} | {:.2} | {:.0}", evaluation.uas(), evaluation.las(), run.words_a_second))
    }

    /// Prints a row for each run. A search error is a sentence on which another run, or the gold tree, scores higher.
    fn compare_searches(&self, parser: &Parser, runs: &[(String, ParseOptions)], with_gold: bool) -> Result<()> {
        let mut done =
            runs.iter().map(|(_, options)| self.run(parser, &self.dev, options)).collect::<Result<Vec<_>>>()?;
        if with_gold {
            done.push(self.run(parser, &self.dev, &options(|options| options.keep_heads = true))?);
        }
        let score = |run: &Run, sentence: usize| run.analyses[sentence].trees[0].score;
        for ((name, _), run) in runs.iter().zip(&done) {
            let is_beaten =
                |&sentence: &usize| done.iter().any(|other| score(other, sentence) > score(run, sentence) + 1e-3);
            let errors = (0..self.dev.len()).filter(is_beaten).count();
            println!("| {name} | {} | {:.1}% |", self.figures(run)?, 100.0 * errors as f64 / self.dev.len() as f64);
        }
        Ok(())
    }

    fn beams(&self, scan: &Parser) -> Result<()> {
        heading("Beam and merging", &["beam", "merging", "UAS", "LAS", "words a second", "search errors"]);
        let merged = [1, 2, 4, 8, 12, 32, WIDEST].map(|beam| (beam, true));
        let runs = merged.into_iter().chain([4, 12, 32].map(|beam| (beam, false))).map(|(beam, merging)| {
            let options = options(|options| (options.search.beam, options.search.no_merging) = (Some(beam), !merging));
            (format!("{beam} | {}", if merging { "on" } else { "off" }), options)
        });
        self.compare_searches(scan, &runs.collect::<Vec<_>>(), true)
    }

    /// The dev text is cut into pieces of equal length, so that every row parses the same words.
    fn lengths(&self, parser: &Parser) -> Result<()> {
        heading("Time and length", &["words in a sentence", "microseconds a word"]);
        let unattached = |word: &Word| {
            Word::new(word.form())
                .with_lemma(word.lemma())
                .with_upos(word.upos())
                .with_xpos(word.xpos())
                .with_feats(word.feats())
        };
        let text: Vec<Word> = self.dev.iter().flat_map(Sentence::words).map(unattached).collect();
        for length in [20, 50, 200, 1000] {
            let pieces = text.chunks_exact(length).map(|piece| Ok(Sentence::new(piece.to_vec())?));
            let run = self.run(parser, &pieces.collect::<Result<Vec<_>>>()?, &ParseOptions::default())?;
            println!("| {length} | {:.1} |", 1e6 / run.words_a_second);
        }
        Ok(())
    }

    fn forests(&self, name: &str, parser: &Parser, beam: usize, merging: bool) -> Result<()> {
        let options = options(|options| {
            (options.forest, options.search.beam, options.search.no_merging) = (true, Some(beam), !merging);
        });
        let (mut engine, mut totals) = (Engine::new(), [0; 8]);
        for sentence in &self.dev {
            let forest = parser.parse(&mut engine, sentence, &options)?.forest.ok_or("the parser gave no forest")?;
            totals.iter_mut().zip(measure(&forest, sentence)?).for_each(|(total, count)| *total += count);
        }
        let [nodes, edges, one, ten, hundred, oracle, listed, distinct] = totals.map(|total| total as f64);
        let [nodes, edges] = [nodes, edges].map(|total| total / self.dev.len() as f64);
        let [one, ten, hundred, oracle] = [one, ten, hundred, oracle].map(|right| 100.0 * right / words(&self.dev));
        let (merging, distinct) = (if merging { "on" } else { "off" }, 100.0 * distinct / listed);
        println!(
            "| {name} | {beam} | {merging} | {nodes:.0} | {edges:.0} | {one:.2} | {ten:.2} | {hundred:.2} | {oracle:.2} | {distinct:.1}% |"
        );
        Ok(())
    }

    fn reranking(&self, reranker: &Parser, notes: &str) -> Result<()> {
        heading("Rerankers", &["reranker", "UAS", "first stage's weight"]);
        let mut rows = std::collections::BTreeMap::<&str, (&str, &str)>::new();
        for (name, rest) in notes.lines().filter_map(|line| line.split_once(": UAS ")) {
            let row = rest.split_once(" with the first stage's weight at ").unwrap_or_default();
            rows.entry(name).and_modify(|best| *best = row.max(*best)).or_insert(row);
        }
        rows.iter().for_each(|(name, (uas, weight))| println!("| {name} | {uas} | {weight} |"));
        notes.lines().filter(|line| line.contains("oracle")).for_each(|line| println!("\n{line}"));

        heading("Reranking and k", &["k", "UAS", "LAS", "words a second", "search errors"]);
        let runs = [1, 3, 5, 12, 100].map(|k| (k.to_string(), options(|options| options.search.k = Some(k))));
        self.compare_searches(reranker, &runs, false)?;
        heading("Reranking and the beam", &["beam", "UAS", "LAS", "words a second"]);
        for beam in [4, 8, 12, 32] {
            let run = self.run(reranker, &self.dev, &options(|options| options.search.beam = Some(beam)))?;
            println!("| {beam} | {} |", self.figures(&run)?);
        }
        Ok(())
    }
}

/// Nodes and hyperedges; the right heads in the best of 1, 10 and 100 derivations and in the whole forest;
/// and the derivations and distinct trees among those 100.
fn measure(forest: &Forest, gold: &Sentence) -> Result<[usize; 8]> {
    let arc = forest.rules().predicate("arc").ok_or("the rules have no arcs")?.id();
    let is_right = |arc: &[u32]| gold.words()[arc[1] as usize - 1].head() == Some(arc[0]);
    let right = |derivation: &Derivation| derivation.parts_of(arc).filter(|arc| is_right(arc)).count();
    let listed = forest.k_best(forest.scores(), 100)?;
    let [one, ten, hundred] = [1, 10, 100].map(|k| listed.iter().take(k).map(right).max().unwrap_or(0));
    let gains: Vec<_> =
        forest.parts().map(|part| f64::from(part.predicate == arc && is_right(part.arguments))).collect();
    let oracle = forest.best(&gains)?.as_ref().map_or(0, right);
    let trees = listed.iter().map(|derivation| derivation.parts_of(arc).collect::<std::collections::BTreeSet<_>>());
    let distinct = trees.collect::<HashSet<_>>().len();
    Ok([forest.node_count(), forest.edge_count(), one, ten, hundred, oracle, listed.len(), distinct])
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [train, dev, models] = &arguments[..] else {
        return Err("usage: shift_reduce_tables TRAIN.conllu DEV.conllu MODELS".into());
    };
    std::fs::create_dir_all(models)?;
    let laboratory =
        Laboratory { train: read_conllu(train)?, dev: read_conllu(dev)?, models: models.into(), start: Instant::now() };
    let shift_reduce = |name, transitions, update| {
        let change = |options: &mut TrainOptions| {
            (options.transition.transitions, options.transition.update) = (Some(transitions), Some(update));
        };
        laboratory.parser(name, &Design::ShiftReduce, change).map(|(parser, _)| parser)
    };
    let scan = shift_reduce("shift-reduce", Transitions::Scan, Update::Early)?;
    let plain = shift_reduce("shift-reduce-plain", Transitions::Plain, Update::Early)?;
    let violation = shift_reduce("shift-reduce-max-violation", Transitions::Scan, Update::MaxViolation)?;
    let (reranker, notes) =
        laboratory.parser("rerank", &Design::Rerank, |options| options.transition.compare_rerankers = true)?;

    heading("Parsers", &["parser", "UAS", "LAS", "words a second"]);
    let parsers = [
        ("shift-reduce", &scan),
        ("shift-reduce --transitions plain", &plain),
        ("shift-reduce --update max-violation", &violation),
        ("rerank", &reranker),
    ];
    for (name, parser) in parsers {
        let run = laboratory.run(parser, &laboratory.dev, &ParseOptions::default())?;
        println!("| `{name}` | {} |", laboratory.figures(&run)?);
    }
    laboratory.beams(&scan)?;
    laboratory.lengths(&scan)?;
    let sizes = ["transitions", "beam", "merging", "nodes", "hyperedges"];
    heading("Forests", &[&sizes[..], &["1-best", "10-best", "100-best", "forest", "distinct trees"]].concat());
    laboratory.forests("scan", &scan, 12, false)?;
    for (name, parser) in [("scan", &scan), ("plain", &plain)] {
        [12, 32].into_iter().try_for_each(|beam| laboratory.forests(name, parser, beam, true))?;
    }
    laboratory.reranking(&reranker, &notes)
}
