//! A trained parser as an entrant, or the trees that any parser wrote to a file.

use super::record::{Best, Outcome, Record};
use super::significance::Share;
use super::structures::Annotated;
use crate::constituency::{self, Grammar, Tree, TreeReader, category};
use crate::dependency::{self, ConlluReader, ParseOptions, Punctuation, Sentence};
use crate::files::{self, TextReader};
use crate::model::{LARGEST_FILE, ModelKind};
use crate::structured::files::{Format, Reading};
use crate::structured::{Answer, Example, Predictor, Questions, Task};
use crate::{Error, Result};
use rayon::iter::{IndexedParallelIterator, IntoParallelRefIterator, ParallelIterator};
use semichart::{Engine, Limits};
use std::path::Path;
use std::time::{Duration, Instant};

/// The sentences of a treebank, with their trees.
pub(crate) enum Corpus {
    Dependencies(Vec<Sentence>),
    Phrases(Vec<Tree>),
    Structures(Annotated),
}

/// What stands for a parser.
pub(crate) enum Trained {
    Dependencies(Box<dependency::Parser>),
    Phrases(Box<constituency::Parser>),
    Structures(Box<Predictor>),
    Written(Corpus),
}

impl Corpus {
    /// The gold file. Of CoNLL-U, it takes the column that the first tagger among the `entrants` predicts, if any does.
    pub fn open<'a>(path: &Path, mut entrants: impl Iterator<Item = &'a Path>) -> Result<Self> {
        let is_structured =
            |path: &&Path| path.is_file() && ModelKind::of_file(path) == Ok(Some(ModelKind::Structured));
        let model = entrants.find(is_structured).map(Predictor::load).transpose()?;
        let (format, lines) = Format::open(path, false)?;
        let reading = match (format, model.filter(|model| model.task() != Task::Spans)) {
            (Format::Conllu | Format::Columns | Format::Json, Some(model)) => model.reading(true)?,
            (Format::Columns | Format::Json, None) => Reading::default(),
            _ => return Self::read(lines),
        };
        Annotated::read(format, lines, reading).map(Self::Structures)
    }

    fn read(mut lines: TextReader<'_>) -> Result<Self> {
        if lines.first_letter()? == Some('(') {
            return TreeReader::new(lines).map(|tree| Ok(tree?.1)).collect::<Result<_>>().map(Self::Phrases);
        }
        let mut sentences = ConlluReader::new(lines).collect::<Result<Vec<_>>>()?;
        sentences.retain(|sentence| !sentence.words().is_empty());
        Ok(Self::Dependencies(sentences))
    }

    fn len(&self) -> usize {
        match self {
            Self::Dependencies(sentences) => sentences.len(),
            Self::Phrases(trees) => trees.len(),
            Self::Structures(all) => all.examples.len(),
        }
    }

    /// The gold trees as an entrant, to show beside the others.
    pub fn record(&self) -> Record {
        let bests: Vec<_> = match self {
            Self::Dependencies(sentences) => sentences.iter().map(|gold| Some(Best::Heads(gold.heads()))).collect(),
            Self::Phrases(trees) => trees.iter().map(phrases).collect(),
            Self::Structures(all) => all.examples.iter().map(|gold| Some(all.describe(gold.annotation()))).collect(),
        };
        let outcomes = bests.into_iter().map(|best| Outcome { best, ..Outcome::default() }).collect();
        Record { name: "gold".to_owned(), outcomes, ..Record::default() }
    }
}

impl Trained {
    /// Opens a model, a grammar in NLTK's text, or a file of answers like `gold`.
    pub fn open(path: &Path, gold: &Corpus) -> Result<Self> {
        let bytes = files::read_bytes(path, LARGEST_FILE)?;
        let is_grammar = match ModelKind::of_bytes(&bytes).map_err(|error| error.in_file(path))? {
            Some(ModelKind::Dependency | ModelKind::Text) => {
                let parser = dependency::Parser::from_bytes(&bytes).map_err(|error| error.in_file(path))?;
                return Ok(Self::Dependencies(Box::new(parser)));
            }
            Some(ModelKind::Structured) => {
                let predictor = Predictor::from_bytes(&bytes).map_err(|error| error.in_file(path))?;
                return Ok(Self::Structures(Box::new(predictor)));
            }
            Some(ModelKind::Pcfg) => true,
            None => {
                if let Corpus::Structures(gold) = gold {
                    let found = gold.read_alike(TextReader::new(path, std::io::Cursor::new(bytes))?)?;
                    return Ok(Self::Written(Corpus::Structures(found)));
                }
                let mut lines = TextReader::new(path, &bytes[..])?.map_while(Result::ok).map(|line| line.1);
                let first = lines.find(|line| line.trim_start().starts_with(|letter| letter != '#'));
                first.is_some_and(|line| {
                    !line.trim_start().starts_with(|letter: char| letter == '(' || letter.is_ascii_digit())
                })
            }
        };
        if is_grammar {
            return Ok(Self::Phrases(Box::new(constituency::Parser::new(Grammar::from_bytes(path, &bytes)?)?)));
        }
        Corpus::read(TextReader::new(path, &bytes[..])?).map(Self::Written)
    }

    /// Parses the gold file's sentences on the threads of the current pool, and scores the trees.
    pub fn run(
        &self,
        name: &str,
        gold: &Corpus,
        options: &ParseOptions,
        limits: Limits,
        punctuation: Punctuation,
    ) -> Result<Record> {
        if !matches!(self, Self::Dependencies(_) | Self::Structures(_))
            && options.search != dependency::Search::default()
        {
            return Err(Error::usage("only a dependency parser's model takes a beam or k"));
        }
        let punctuation = if let Corpus::Dependencies(gold) = gold { punctuation.rule_for(gold) } else { punctuation };
        let answers = match (self, gold) {
            (Self::Written(found), _) if found.len() != gold.len() => {
                return Err(Error::new(format_args!(
                    "it has {} sentences, and the gold file {}",
                    found.len(),
                    gold.len()
                )));
            }
            (Self::Dependencies(parser), Corpus::Dependencies(sentences)) => {
                each(sentences, limits, |engine, _, gold| {
                    let (analysis, mut found) = (parser.parse(engine, gold, options)?, gold.clone());
                    analysis.trees[0].annotate(&mut found);
                    Ok(Outcome { score: Some(analysis.trees[0].score), ..attachments(gold, &found, punctuation)? })
                })
            }
            (Self::Written(Corpus::Dependencies(found)), Corpus::Dependencies(sentences)) => {
                each(sentences, limits, |_, at, gold| attachments(gold, &found[at], punctuation))
            }
            (Self::Phrases(parser), Corpus::Phrases(trees)) => each(trees, limits, |engine, _, gold| {
                let words = gold.without_empty_elements();
                let words: Vec<_> = words.iter().flat_map(Tree::words).collect();
                let best = parser.sentence(&words)?.best(engine)?;
                let outcome = brackets(gold, best.as_ref().map(|best| &best.tree))?;
                Ok(Outcome { score: best.map(|best| best.score), ..outcome })
            }),
            (Self::Written(Corpus::Phrases(found)), Corpus::Phrases(trees)) => {
                each(trees, limits, |_, at, gold| brackets(gold, Some(&found[at])))
            }
            (Self::Structures(model), Corpus::Phrases(trees)) if model.task() == Task::Spans => {
                each(trees, limits, |engine, _, gold| {
                    let best = predict(model, engine, &Example::from_tree(gold), options)?;
                    let outcome = brackets(gold, best.as_ref().and_then(|best| best.tree.as_ref()))?;
                    Ok(Outcome { score: best.map(|best| best.score), ..outcome })
                })
            }
            (Self::Structures(model), Corpus::Structures(all)) => each(&all.examples, limits, |engine, _, gold| {
                let best = predict(model, engine, gold, options)?;
                let outcome = all.outcome(gold, best.as_ref().map(|best| &best.annotation));
                Ok(Outcome { score: best.map(|best| best.score), ..outcome })
            }),
            (Self::Written(Corpus::Structures(found)), Corpus::Structures(all)) => {
                each(&all.examples, limits, |_, at, gold| Ok(all.outcome(gold, Some(found.examples[at].annotation()))))
            }
            (Self::Structures(_), _) | (_, Corpus::Structures(_)) => {
                return Err(Error::new("it predicts another kind of structure than the gold file is read for"));
            }
            (_, Corpus::Phrases(_)) => return Err(Error::new("it has dependency trees, and the gold file brackets")),
            (_, Corpus::Dependencies(_)) => return Err(Error::new("it has phrase trees, and the gold file CoNLL-U")),
        };
        let (outcomes, times): (_, Vec<_>) = answers?.into_iter().unzip();
        let spent = if matches!(self, Self::Written(_)) { Duration::ZERO } else { times.iter().sum() };
        Ok(Record { name: name.to_owned(), cost: None, outcomes, spent })
    }
}

fn each<T: Sync>(
    gold: &[T],
    limits: Limits,
    answer: impl Fn(&mut Engine, usize, &T) -> Result<Outcome> + Sync,
) -> Result<Vec<(Outcome, Duration)>> {
    let engine = || {
        let mut engine = Engine::new();
        engine.set_limits(limits);
        engine
    };
    let timed = |engine: &mut Engine, (at, gold)| {
        let started = Instant::now();
        let outcome = answer(engine, at, gold).map_err(|error| error.context(format_args!("sentence {}", at + 1)))?;
        Ok((outcome, started.elapsed()))
    };
    // Collected in two steps, so that the error is the first in the file.
    gold.par_iter().enumerate().map_init(engine, timed).collect::<Vec<_>>().into_iter().collect()
}

fn predict(
    model: &Predictor,
    engine: &mut Engine,
    example: &Example,
    options: &ParseOptions,
) -> Result<Option<Answer>> {
    let (k, beam, max_length) = (options.search.k, options.search.beam, options.max_length);
    let found = model.predict_all(engine, &[example], &Questions { k, beam, max_length, ..Questions::default() }).pop();
    Ok(found.transpose()?.and_then(|found| found.answers.into_iter().next()))
}

fn attachments(gold: &Sentence, found: &Sentence, punctuation: Punctuation) -> Result<Outcome> {
    let mut evaluation = dependency::Evaluation::new(punctuation);
    evaluation.add(gold, found)?;
    let whole = evaluation.words();
    let share = |percent: f64| Share { part: (percent * whole as f64 / 100.0).round() as usize, whole };
    let accuracy = vec![("UAS", share(evaluation.uas())), ("LAS", share(evaluation.las()))];
    Ok(Outcome { best: Some(Best::Heads(found.heads())), accuracy, ..Outcome::default() })
}

fn brackets(gold: &Tree, found: Option<&Tree>) -> Result<Outcome> {
    let mut evaluation = constituency::Evaluation::default();
    evaluation.add(gold, found)?;
    let f1 = Share { part: 2 * evaluation.all.matched, whole: evaluation.all.gold + evaluation.all.predicted };
    Ok(Outcome { best: found.and_then(phrases), accuracy: vec![("F1", f1)], ..Outcome::default() })
}

/// Each phrase below the top as `NP(0, 2)`; `None` for a failed parse.
fn phrases(tree: &Tree) -> Option<Best> {
    let tree = tree.without_empty_elements()?;
    let nodes = tree.nodes().skip(1).filter(|node| !node.is_word() && !node.is_tag());
    let mut phrases: Vec<_> =
        nodes.map(|node| format!("{}({}, {})", category(node.label()), node.span().start, node.span().end)).collect();
    phrases.sort_unstable();
    Some(Best::Parts(phrases))
}
