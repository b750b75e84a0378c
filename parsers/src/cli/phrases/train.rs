//! `semichart train` for grammars: from a treebank, or by EM from plain sentences.

use super::sentences::{check_length, read_lines};
use crate::cli::batches::Workers;
use crate::cli::flags::Threads;
use crate::cli::terminal::note;
use crate::constituency::{
    Evaluation, Grammar, HeadRules, LatentOptions, Parser, Refinements, Tree, UnknownWords, read_trees,
};
use crate::{Error, ErrorKind, Result, files};
use clap::builder::BoolishValueParser;
use semichart::{Engine, Limits};
use std::path::{Path, PathBuf};

const EM_EPOCHS: usize = 10;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(in crate::cli) enum Kind {
    Pcfg,
    Latent,
    Lexicalized,
}

impl Kind {
    pub fn named(name: &str) -> Option<Self> {
        clap::ValueEnum::from_str(name, false).ok()
    }
}

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Grammars (--parser pcfg, latent or lexicalized)")]
pub(in crate::cli) struct TrainFlags {
    /// Re-estimate this grammar or model by EM; --train and --dev are then one sentence a line
    #[arg(long, value_name = "FILE")]
    grammar: Option<PathBuf>,

    /// For latent: how often states are split and merged [default: 4]
    #[arg(long, value_name = "N")]
    cycles: Option<usize>,

    /// For latent: how many grammars to train and multiply [default: 1]
    #[arg(long, value_name = "N")]
    grammars: Option<usize>,

    /// A table of head rules [default: one for the Penn Treebank's labels]
    #[arg(long, value_name = "FILE")]
    head_rules: Option<PathBuf>,

    #[command(flatten)]
    refinements: RefinementFlags,
}

#[derive(clap::Args, Default, PartialEq)]
struct RefinementFlags {
    /// The labels that a phrase remembers, from its own upward: 2 is parent annotation [default: 2]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..))]
    vertical: Option<u8>,

    /// The earlier siblings that a child depends on, or `all` [default: 1]
    #[arg(long, value_name = "N", value_parser = parse_horizontal)]
    horizontal: Option<Horizontal>,

    /// Annotate tags with their parents [default: on]
    #[arg(long, value_name = "on|off", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    tag_parents: Option<bool>,

    /// The phrases to annotate with the tag of their head word, or `all`, or `none` [default: VP,S]
    #[arg(long, value_name = "LABELS", value_delimiter = ',')]
    head_tags: Option<Vec<String>>,

    /// Annotate phrases with their function tags [default: off]
    #[arg(long, value_name = "on|off", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    function_tags: Option<bool>,

    /// Mark phrases that have one child, and those that have only tags [default: on]
    #[arg(long, value_name = "on|off", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    shape_marks: Option<bool>,

    /// What stands for words that training did not see [default: shapes]
    #[arg(long, value_name = "MODEL")]
    unknown_words: Option<UnknownWords>,
}

#[derive(Clone, Copy, PartialEq)]
struct Horizontal(Option<usize>);

fn parse_horizontal(text: &str) -> Result<Horizontal, &'static str> {
    match text {
        "all" => Ok(Horizontal(None)),
        _ => text.parse().map(|order| Horizontal(Some(order))).map_err(|_| "write a number, or `all`"),
    }
}

impl RefinementFlags {
    fn refinements(&self, head_rules: HeadRules) -> Refinements {
        let default = Refinements::default();
        let head_tags = self.head_tags.clone().unwrap_or(default.head_tags);
        Refinements {
            vertical: self.vertical.map_or(default.vertical, usize::from),
            horizontal: self.horizontal.map_or(default.horizontal, |order| order.0),
            tag_parents: self.tag_parents.unwrap_or(default.tag_parents),
            head_tags: head_tags.into_iter().filter(|label| label != "none").collect(),
            head_rules,
            function_tags: self.function_tags.unwrap_or(default.function_tags),
            shape_marks: self.shape_marks.unwrap_or(default.shape_marks),
            unknown_words: self.unknown_words.unwrap_or(default.unknown_words),
        }
    }
}

pub(in crate::cli) struct TrainJob<'a> {
    pub kind: Kind,
    pub seed: u64,
    pub train: &'a Path,
    pub dev: Option<&'a Path>,
    pub out: &'a Path,
    pub epochs: Option<usize>,
    pub threads: Threads,
    pub max_length: usize,
    pub limits: Limits,
    pub flags: &'a TrainFlags,
}

impl TrainJob<'_> {
    fn engine(&self) -> Engine {
        let mut engine = Engine::new();
        engine.set_limits(self.limits);
        engine
    }
}

pub(in crate::cli) fn train(job: &TrainJob<'_>) -> Result<()> {
    let TrainFlags { grammar, cycles, grammars, head_rules, refinements } = job.flags;
    let is_refined = *refinements != RefinementFlags::default();
    let mistake = match (job.kind, grammar) {
        (Kind::Pcfg | Kind::Lexicalized, _) if cycles.or(*grammars).is_some() => {
            "--cycles and --grammars need --parser latent"
        }
        (Kind::Latent | Kind::Lexicalized, Some(_)) => "--grammar needs --parser pcfg",
        (Kind::Latent | Kind::Lexicalized, _) if is_refined => "the refinements of a treebank need --parser pcfg",
        (Kind::Latent, _) if head_rules.is_some() => "a latent grammar uses no head rules",
        (_, Some(_)) if is_refined || head_rules.is_some() => {
            "EM keeps the rules of --grammar, so it takes no refinements of a treebank"
        }
        (_, Some(grammar)) => return reestimate(Grammar::load(grammar)?, job),
        (_, None) => return read_off_treebank(job),
    };
    Err(Error::usage(mistake))
}

fn save(grammar: &Grammar, out: &Path) -> Result<()> {
    grammar.save(out)?;
    note(format_args!(
        "wrote {}: {} nonterminals, {} rules",
        out.display(),
        grammar.symbol_count(),
        grammar.rule_count()
    ));
    Ok(())
}

fn read_off_treebank(job: &TrainJob<'_>) -> Result<()> {
    if job.epochs.is_some() {
        note("warning: --epochs is for EM on plain sentences, with --grammar");
    }
    let head_rules = job.flags.head_rules.as_ref().map(|path| HeadRules::parse(path, &files::read_text(path)?));
    let (head_rules, trees) = (head_rules.transpose()?.unwrap_or_default(), read_trees(job.train)?);
    let dev = job.dev.map(read_trees).transpose()?;
    for label in
        job.flags.refinements.head_tags.iter().flatten().filter(|label| !matches!(label.as_str(), "all" | "none"))
    {
        if !trees.iter().flat_map(Tree::nodes).any(|node| !node.is_word() && node.label().starts_with(label)) {
            note(format_args!("warning: --head-tags names `{label}`, and the treebank has no such phrase"));
        }
    }
    let grammar = match job.kind {
        Kind::Pcfg => Grammar::train(&trees, &job.flags.refinements.refinements(head_rules)),
        Kind::Lexicalized => Grammar::train_lexicalized(&trees, &head_rules),
        Kind::Latent => train_latent(&trees, job),
    };
    let grammar =
        grammar.map_err(|error| if error.kind() == ErrorKind::Usage { error } else { error.in_file(job.train) })?;
    drop(trees);
    save(&grammar, job.out)?;
    dev.map_or(Ok(()), |dev| score_on_dev(&Parser::new(grammar)?, &dev, job))
}

fn train_latent(trees: &[Tree], job: &TrainJob<'_>) -> Result<Grammar> {
    let (TrainFlags { cycles, grammars, .. }, default) = (job.flags, LatentOptions::default());
    let (cycles, grammars) = (cycles.unwrap_or(default.cycles), grammars.unwrap_or(default.grammars));
    let options = LatentOptions { cycles, grammars, seed: job.seed };
    job.threads.pool()?.install(|| Grammar::train_latent(trees, &options, || job.engine(), &mut |text| note(text)))
}

fn score_on_dev(parser: &Parser, dev: &[Tree], job: &TrainJob<'_>) -> Result<()> {
    let gold: Vec<_> = dev.iter().filter_map(Tree::without_empty_elements).collect();
    let parses = Workers::new(job.threads, job.limits)?.map(
        &gold,
        |tree| tree.words().count(),
        |engine, tree| {
            let words: Vec<_> = tree.words().collect();
            check_length(words.len(), job.max_length)?;
            parser.sentence(&words)?.best(engine)
        },
    );
    let mut evaluation = Evaluation::default();
    for (gold, parse) in gold.iter().zip(parses) {
        let parse = parse.or_else(|error| if error.kind() == ErrorKind::Limit { Ok(None) } else { Err(error) })?;
        evaluation.add(gold, parse.as_ref().map(|parse| &parse.tree))?;
    }
    let Evaluation { all, failed, sentences, .. } = evaluation;
    note(format_args!("dev F1 {:.2}; no parse for {failed} of {sentences} sentences", all.f1()));
    Ok(())
}

/// The sentences within the limit on length, and their line numbers.
fn read_sentences(path: &Path, max_length: usize) -> Result<(Vec<Vec<String>>, Vec<usize>)> {
    let (mut sentences, mut numbers) = (Vec::new(), Vec::new());
    for line in read_lines(path, false)? {
        let line = line?;
        match line.words(max_length) {
            Ok(words) => {
                sentences.push(words.into_iter().map(str::to_owned).collect());
                numbers.push(line.number);
            }
            Err(error) => note(format_args!("warning: {}", error.in_file(path).at_line(line.number))),
        }
    }
    Ok((sentences, numbers))
}

fn reestimate(mut grammar: Grammar, job: &TrainJob<'_>) -> Result<()> {
    if job.epochs == Some(0) {
        return Err(Error::usage("--epochs must be at least 1"));
    }
    super::note_warnings(&grammar);
    let (sentences, numbers) = read_sentences(job.train, job.max_length)?;
    let dev = job.dev.map(|dev| read_sentences(dev, job.max_length)).transpose()?;
    let mut workers = Workers::new(job.threads, job.limits)?;
    for epoch in 1..=job.epochs.unwrap_or(EM_EPOCHS) {
        let step = workers.pool.install(|| grammar.reestimate(&sentences, || job.engine()));
        let step = step.map_err(|error| error.in_file(job.train))?;
        for (index, why) in step.skipped.iter().filter(|_| epoch == 1) {
            note(format_args!("warning: {}", Error::at(job.train, numbers[*index], format_args!("left out: {why}"))));
        }
        let parsed = sentences.len() - step.skipped.len();
        note(format_args!(
            "epoch {epoch}: log likelihood {:.6} over {parsed} of {} sentences",
            step.log_likelihood,
            sentences.len()
        ));
        grammar = step.grammar;
        if let Some((dev, _)) = &dev {
            note_likelihood(&Parser::new(grammar.clone())?, dev, &mut workers)?;
        }
    }
    save(&grammar, job.out)
}

fn note_likelihood(parser: &Parser, dev: &[Vec<String>], workers: &mut Workers) -> Result<()> {
    let mut logs = workers
        .map(dev, |words| words.len(), |engine, words| parser.sentence(words)?.log_z(engine))
        .into_iter()
        .collect::<Result<Vec<_>>>()?;
    logs.retain(|log| log.is_finite());
    note(format_args!("  then on dev: {:.6} over {} of {} sentences", logs.iter().sum::<f64>(), logs.len(), dev.len()));
    Ok(())
}
