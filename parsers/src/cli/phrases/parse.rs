//! `semichart parse` with a context-free grammar.

use super::sentences::{Item, read_lattices, read_lines};
use crate::cli::batches::{Batches, TREES_PER_THREAD, Workers};
use crate::cli::flags::Threads;
use crate::cli::terminal::{note, note_timing, output};
use crate::constituency::{Grammar, Parse, Parser, RuleMarginal, SpanMarginal, Surprisals};
use crate::{Error, ErrorKind, Result, files};
use semichart::{Count, Engine, Limits};
use serde_json::{Value, json};
use std::io::{self, Write};
use std::path::Path;

/// The line of a sentence that has no tree, as the Berkeley parser writes it.
const NO_TREE: &str = "(())";

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Grammars")]
pub(in crate::cli) struct ParseFlags {
    /// Give the probability of each labelled span
    #[arg(long)]
    span_marginals: bool,

    /// Give the expected number of uses of each rule
    #[arg(long)]
    rule_marginals: bool,

    /// Leave out marginals below this [default: 0]
    #[arg(long, value_name = "P")]
    least_marginal: Option<f64>,

    /// Give the entropy of the distribution over parses, in nats
    #[arg(long)]
    entropy: bool,

    /// Give the surprisal of each word, and of the sentence's end, in nats
    #[arg(long)]
    surprisal: bool,

    /// Draw N trees, each in proportion to its weight
    #[arg(long, value_name = "N")]
    samples: Option<usize>,

    /// The seed of the samples [default: 0]
    #[arg(long, value_name = "S", requires = "samples")]
    seed: Option<u64>,

    /// Parse from this nonterminal instead of the grammar's start
    #[arg(long, value_name = "SYMBOL")]
    start: Option<String>,

    /// The rule file that parses: cky, earley, or the path of one with the same relations [default: cky]
    #[arg(long, value_name = "RULES")]
    algorithm: Option<String>,

    /// INPUT holds word lattices in OpenFst's text format, with blank lines between them
    #[arg(long, conflicts_with_all = ["surprisal", "keep_blank_lines"])]
    lattice: bool,

    /// Parse a blank line as a sentence of no words, instead of passing over it
    #[arg(long)]
    keep_blank_lines: bool,
}

pub(in crate::cli) struct ParseJob<'a> {
    pub input: &'a Path,
    pub k_best: Option<usize>,
    pub log_z: bool,
    pub count: bool,
    pub json: bool,
    pub timing: bool,
    pub threads: Threads,
    pub max_length: usize,
    pub limits: Limits,
    pub flags: &'a ParseFlags,
}

struct Answers {
    /// The best first.
    trees: Vec<Parse>,
    why_none: Option<String>,
    samples: Option<Vec<Parse>>,
    log_z: Option<f64>,
    /// If it was asked for; a sentence with no parse has none.
    entropy: Option<Option<f64>>,
    count: Option<Count>,
    /// With the words.
    surprisals: Option<(Vec<String>, Surprisals)>,
    spans: Option<Vec<SpanMarginal>>,
    rules: Option<Vec<RuleMarginal>>,
}

pub(in crate::cli) fn parse(grammar: Grammar, job: &ParseJob<'_>) -> Result<()> {
    if job.k_best == Some(0) {
        return Err(Error::usage("--k-best must be at least 1"));
    }
    super::note_warnings(&grammar);
    let grammar = job.flags.start.iter().try_fold(grammar, |grammar, start| grammar.with_start(start))?;
    let parser = match &job.flags.algorithm {
        Some(rules) => Parser::with_rules(grammar, files::load_rules(rules, &[])?)?,
        None => Parser::new(grammar)?,
    };
    if job.flags.surprisal {
        // A grammar that is no language model is the model's fault, and not the first sentence's.
        let mut engine = Engine::new();
        engine.set_limits(job.limits);
        parser.prefix(&mut engine)?;
    }
    let mut workers = Workers::new(job.threads, job.limits)?;
    let lines = match job.flags.lattice {
        true => Batches::new(read_lattices(job.input)?),
        false => Batches::new(read_lines(job.input, job.flags.keep_blank_lines)?.map(|line| line.map(Item::Sentence))),
    };
    let has_marginals = job.flags.span_marginals || job.flags.rule_marginals;
    let trees = job.k_best.unwrap_or(1).saturating_add(job.flags.samples.unwrap_or(0));
    let batch_size = job.threads.count() * if has_marginals { 2 } else { TREES_PER_THREAD.div_ceil(trees) };
    let mut report = Report { job, sentences: 0, failed: 0, refused: 0, fallbacks: 0 };
    while let Some((batch, failure)) = lines.next(batch_size) {
        let answers = workers.map(&batch, Item::length, |engine, line| answer(&parser, engine, line, job));
        let mut out = output();
        batch.iter().zip(answers).try_for_each(|(line, answers)| report.write(&mut out, line.line(), answers))?;
        out.flush()?;
        failure.map_or(Ok(()), Err)?;
    }
    report.finish()?;
    if job.timing {
        note_timing(workers.spent);
    }
    Ok(())
}

fn answer(parser: &Parser, engine: &mut Engine, item: &Item, job: &ParseJob<'_>) -> Result<Answers> {
    let sentence = item.look_up(parser, job.max_length)?;
    let trees = match job.k_best {
        Some(k) => sentence.k_best(engine, k)?,
        None => sentence.best(engine)?.into_iter().collect(),
    };
    let seed = job.flags.seed.unwrap_or(0).wrapping_add(item.line() as u64);
    let mut answers = Answers {
        why_none: trees.is_empty().then(|| sentence.why_no_parse()),
        trees,
        samples: job.flags.samples.map(|count| sentence.samples(engine, count, seed)).transpose()?,
        log_z: job.log_z.then(|| sentence.log_z(engine)).transpose()?,
        entropy: job.flags.entropy.then(|| sentence.entropy(engine)).transpose()?,
        count: job.count.then(|| sentence.count(engine)).transpose()?,
        surprisals: match item {
            Item::Sentence(line) if job.flags.surprisal => Some((
                line.words(job.max_length)?.into_iter().map(str::to_owned).collect(),
                sentence.surprisals(engine)?,
            )),
            _ => None,
        },
        spans: job.flags.span_marginals.then(|| sentence.span_marginals(engine)).transpose()?,
        rules: job.flags.rule_marginals.then(|| sentence.rule_marginals(engine)).transpose()?,
    };
    let least = job.flags.least_marginal.unwrap_or(0.0);
    answers.spans.iter_mut().for_each(|spans| spans.retain(|span| span.marginal >= least));
    answers.rules.iter_mut().for_each(|rules| rules.retain(|rule| rule.marginal >= least));
    Ok(answers)
}

struct Report<'a> {
    job: &'a ParseJob<'a>,
    sentences: usize,
    failed: usize,
    refused: usize,
    fallbacks: usize,
}

impl Report<'_> {
    fn write(&mut self, out: &mut impl Write, line: usize, answers: Result<Answers>) -> Result<()> {
        self.sentences += 1;
        let answers = match answers.map_err(|error| error.in_file(self.job.input).at_line(line)) {
            Err(error) if error.kind() == ErrorKind::Limit => {
                self.refused += 1;
                note(format_args!("warning: {error}"));
                let as_json = json!({"best": null, "error": error.to_string()}).to_string();
                return Ok(writeln!(out, "{}", if self.job.json { &as_json } else { NO_TREE })?);
            }
            answers => answers?,
        };
        if let Some(why) = &answers.why_none {
            self.failed += 1;
            note(format_args!("warning: {}", Error::at(self.job.input, line, format_args!("no parse: {why}"))));
        }
        if answers.is_fallback() {
            self.fallbacks += 1;
            let cause = "no rules of the grammar join these words, so the tree is a coarser grammar's";
            note(format_args!("warning: {}", Error::at(self.job.input, line, cause)));
        }
        let is_list = self.job.k_best.is_some();
        Ok(if self.job.json {
            writeln!(out, "{}", answers.to_json(is_list))
        } else {
            answers.write_text(out, is_list)
        }?)
    }

    fn finish(self) -> Result<()> {
        let Self { sentences, failed, refused, fallbacks, .. } = self;
        if fallbacks > 0 {
            note(format_args!("warning: a coarser grammar parsed {fallbacks} of {sentences} sentences"));
        }
        if failed > 0 {
            note(format_args!("warning: no parse for {failed} of {sentences} sentences"));
        }
        if refused > 0 {
            let cause = format!("{refused} of {sentences} sentences passed a limit, and are written unparsed");
            return Err(Error::of_kind(ErrorKind::Limit, cause));
        }
        Ok(())
    }
}

impl Answers {
    fn is_fallback(&self) -> bool {
        self.trees.first().is_some_and(|best| best.is_fallback)
    }

    fn to_json(&self, is_list: bool) -> Value {
        let tree = |parse: &Parse| json!({"score": parse.score, "tree": parse.tree.to_string()});
        let mut line = json!({"best": self.trees.first().map(tree)});
        if self.is_fallback() {
            line["fallback"] = true.into();
        }
        if is_list {
            line["k_best"] = self.trees.iter().map(tree).collect();
        }
        self.samples.iter().for_each(|samples| line["samples"] = samples.iter().map(tree).collect());
        self.log_z.iter().for_each(|log_z| line["log_z"] = json!(log_z));
        self.entropy.iter().for_each(|entropy| line["entropy"] = json!(entropy));
        self.count.iter().for_each(|count| line["count"] = json!(count.to_string()));
        if let Some((_, Surprisals { words, end })) = &self.surprisals {
            (line["surprisal"], line["end_surprisal"]) = (json!(words), json!(end));
        }
        self.spans.iter().for_each(|spans| line["marginals"]["span"] = json!(spans));
        self.rules.iter().for_each(|rules| line["marginals"]["rule"] = json!(rules));
        line
    }

    /// All but the best trees are comments, so that the output can still be read as brackets.
    fn write_text(&self, out: &mut impl Write, is_list: bool) -> io::Result<()> {
        self.log_z.iter().try_for_each(|log_z| writeln!(out, "# log_z = {log_z}"))?;
        self.entropy.iter().flatten().try_for_each(|entropy| writeln!(out, "# entropy = {entropy}"))?;
        self.count.iter().try_for_each(|count| writeln!(out, "# count = {count}"))?;
        if let Some((words, surprisals)) = &self.surprisals {
            words
                .iter()
                .zip(&surprisals.words)
                .try_for_each(|(word, nats)| writeln!(out, "# surprisal {word} = {nats:.6}"))?;
            writeln!(out, "# end_surprisal = {:.6}", surprisals.end)?;
        }
        for SpanMarginal { label, from, to, marginal } in self.spans.iter().flatten() {
            writeln!(out, "# span {label} {from} {to} = {marginal:.6}")?;
        }
        for RuleMarginal { rule, marginal } in self.rules.iter().flatten() {
            writeln!(out, "# rule {rule} = {marginal:.6}")?;
        }
        self.samples.iter().flatten().try_for_each(|sample| writeln!(out, "# sample {}", sample.tree))?;
        for (rank, Parse { tree, score, .. }) in (1..).zip(&self.trees) {
            if is_list {
                writeln!(out, "# rank = {rank}, score = {score}")?;
            }
            writeln!(out, "{tree}")?;
        }
        if self.trees.is_empty() { writeln!(out, "{NO_TREE}") } else { Ok(()) }
    }
}
