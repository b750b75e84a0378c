//! `semichart draw`.

use super::flags::Settings;
use super::problem::{Problem, Search, load_rules, parse_positive};
use super::terminal;
use crate::constituency::TreeReader;
use crate::dependency::{self, ConlluReader};
use crate::formats::scores::Sentence;
use crate::workbench::draw::{DependencyTree, PhraseTree, Picture, Proof, forest_dot, structure};
use crate::workbench::inference::{Detail, Questions, Request, Shapes, Solver};
use crate::{Error, Result, files};
use clap::{Args, Subcommand, ValueEnum};
use semichart::inspect::{self, rule_text};
use std::path::{Path, PathBuf};

const EXAMPLES: &str = "\
Examples:
  semichart draw tree parsed.conllu --gold dev.conllu --sentence 12 --out errors.svg
  semichart draw tree trees.ptb --format latex
  semichart draw best sibling scores.jsonl
  semichart draw derivation eisner scores.jsonl --out proof.svg
  semichart draw marginals eisner scores.jsonl --out marginals.svg
  semichart draw forest eisner --size n=3 | dot -Tpdf > forest.pdf
  semichart draw rules model1 --out figure.tex";

/// Draw a tree, tags, segments, an alignment, a derivation, marginals, a forest or a rule file
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    #[command(subcommand)]
    subject: Subject,

    /// The format [default: by the extension of --out; else text, but DOT for a forest and LaTeX for rules]
    #[arg(long, value_enum, global = true, ignore_case = true)]
    format: Option<Format>,

    /// Write to this file instead of standard output
    #[arg(long, value_name = "FILE", global = true)]
    out: Option<PathBuf>,

    /// Which sentence of the file
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = parse_positive, global = true)]
    sentence: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    #[value(alias = "txt")]
    Text,
    Svg,
    #[value(alias = "tex")]
    Latex,
    #[value(alias = "gv")]
    Dot,
}

#[derive(Subcommand)]
enum Subject {
    /// A dependency tree from CoNLL-U, or a phrase tree from brackets
    #[command(after_help = EXAMPLES)]
    Tree {
        /// The file; - is standard input
        file: PathBuf,

        /// Show the arcs of this CoNLL-U file too, and mark those that differ
        #[arg(long, value_name = "FILE")]
        gold: Option<PathBuf>,
    },
    /// The best tree, tags, segments, brackets or alignment under some scores
    #[command(after_help = EXAMPLES)]
    Best(Scored),
    /// The best derivation, as a proof tree
    #[command(after_help = EXAMPLES)]
    Derivation(Scored),
    /// The marginals of one score, as a heat map
    #[command(after_help = EXAMPLES)]
    Marginals {
        #[command(flatten)]
        scored: Scored,

        /// Which score [default: the first with two axes or more]
        #[arg(long, value_name = "NAME")]
        score: Option<String>,
    },
    /// Every derivation, as a graph for Graphviz
    #[command(after_help = EXAMPLES)]
    Forest(Scored),
    /// A rule file as inference rules
    #[command(after_help = EXAMPLES)]
    Rules {
        /// A built-in name, such as eisner, or the path of a rule file
        rules: String,

        #[command(flatten)]
        settings: Settings,
    },
}

#[derive(Args)]
struct Scored {
    #[command(flatten)]
    problem: Problem,

    /// Scores or a saved forest, as for infer; without them, give --size and every part scores 0
    #[arg(value_name = "SCORES", index = 2)]
    scores: Vec<String>,

    #[command(flatten)]
    search: Search,
}

pub(super) fn run(arguments: Arguments) -> Result<()> {
    let (format, number) = (chosen_format(&arguments)?, arguments.sentence);
    let render = |picture: Box<dyn Picture>| match format.unwrap_or(Format::Text) {
        Format::Text => picture.text(),
        Format::Svg => picture.svg(),
        Format::Latex => picture.latex(),
        Format::Dot => picture.dot(),
    };
    let text = match (&arguments.subject, format) {
        (Subject::Tree { file, gold }, _) => render(tree(file, gold.as_deref(), number)?),
        (Subject::Best(scored), _) => render(scored.solve(number, |solver, sentence| best(solver, sentence, false))?),
        (Subject::Derivation(scored), _) => {
            render(scored.solve(number, |solver, sentence| best(solver, sentence, true))?)
        }
        (Subject::Marginals { scored, score }, _) => {
            render(scored.solve(number, |solver, sentence| marginals(solver, sentence, score.as_deref(), scored))?)
        }
        (Subject::Forest(scored), None | Some(Format::Dot)) => {
            scored.solve(number, |solver, sentence| Ok(forest_dot(solver.forest(sentence)?.as_ref())))?
        }
        (Subject::Forest(_), _) => {
            return Err(Error::usage("a forest is drawn as DOT only; Graphviz turns that into pictures"));
        }
        (Subject::Rules { rules, settings }, None | Some(Format::Latex)) => {
            inspect::latex(&load_rules(rules, &settings.settings)?)
        }
        (Subject::Rules { rules, settings }, Some(Format::Text)) => {
            let rules = load_rules(rules, &settings.settings)?;
            rules.rules().iter().map(|rule| format!("{}: {}\n", rule.label(), rule_text(&rules, rule))).collect()
        }
        (Subject::Rules { .. }, _) => return Err(Error::usage("rules are drawn as LaTeX or text only")),
    };
    match &arguments.out {
        Some(path) => files::write_atomically(path, |file| Ok(file.write_all(text.as_bytes())?)),
        None => terminal::print(text),
    }
}

fn chosen_format(arguments: &Arguments) -> Result<Option<Format>> {
    let extension = arguments.out.as_deref().and_then(Path::extension).filter(|_| arguments.format.is_none());
    let Some(extension) = extension.map(|extension| extension.to_string_lossy()) else { return Ok(arguments.format) };
    let unknown =
        |_| Error::usage(format_args!("no format goes with .{extension}; name the file .svg, .tex, .dot or .txt"));
    Format::from_str(&extension, true).map(Some).map_err(unknown)
}

impl Scored {
    fn solve<T>(&self, number: usize, ask: impl FnOnce(&mut Solver, Sentence<'_>) -> Result<T>) -> Result<T> {
        let schema = self.problem.schema()?;
        let (batch, row) = self.problem.find(&schema, &self.scores, number)?;
        let sentence = Sentence { schema: &schema, batch: &batch, row, number };
        ask(&mut Solver::new(self.search.method(&self.problem))?, sentence).map_err(|error| sentence.locate(error))
    }
}

fn best(solver: &mut Solver, sentence: Sentence<'_>, as_proof: bool) -> Result<Box<dyn Picture>> {
    let request = Request::new(
        sentence,
        Questions { best: true, ..Questions::default() },
        Detail { parts: false, steps: as_proof },
    );
    let best = solver.answer(&request, &mut [])?.best.ok_or_else(|| Error::new("there is no derivation to draw"))?;
    match (best.picture(sentence.words()).filter(|_| !as_proof), &best.derivation) {
        (Some(tree), _) => Ok(Box::new(tree)),
        (None, Some(derivation)) => {
            let rules = sentence.rules();
            let picture = structure(rules, sentence.sizes(), derivation, sentence.words()).filter(|_| !as_proof);
            Ok(picture.unwrap_or_else(|| Box::new(Proof::new(rules, derivation))))
        }
        (None, None) => Err(Error::usage("`mst` has no rules, and so no proof to draw")),
    }
}

fn marginals(
    solver: &mut Solver,
    sentence: Sentence<'_>,
    name: Option<&str>,
    scored: &Scored,
) -> Result<Box<dyn Picture>> {
    let (shapes, questions) = (Shapes::of(sentence), Questions { marginals: true, ..Questions::default() });
    let mut cells = vec![0.0; shapes.cells(scored.problem.limits.limits())?];
    let answers = solver
        .answer(&Request { shapes: &shapes, ..Request::new(sentence, questions, Detail::default()) }, &mut cells)?;
    answers.log_z.ok_or_else(|| Error::new("there is no derivation, and so no marginals to draw"))?;
    let mut chosen =
        shapes.split(sentence, &cells).filter(|marginals| name.is_none_or(|name| marginals.predicate.name() == name));
    let named = name.map(|name| format!(" `{name}`")).unwrap_or_default();
    let missing = || Error::usage(format_args!("the input has no score{named} with two axes or more"));
    Ok(Box::new(chosen.find_map(|marginals| marginals.heat_map()).ok_or_else(missing)?))
}

fn nth<T>(entries: impl Iterator<Item = Result<T>>, number: usize, file: &Path) -> Result<T> {
    let mut passed = 0;
    for entry in entries {
        passed += 1;
        if passed == number || entry.is_err() {
            return entry;
        }
    }
    Err(Error::new(format_args!("there is no sentence {number}; the file has {passed}")).in_file(file))
}

fn tree(file: &Path, gold: Option<&Path>, number: usize) -> Result<Box<dyn Picture>> {
    let mut lines = files::open_text(file)?;
    if lines.first_letter()? == Some('(') {
        if gold.is_some() {
            return Err(Error::usage("--gold is for dependency trees; draw each phrase tree on its own"));
        }
        return Ok(Box::new(PhraseTree::from(&nth(TreeReader::new(lines), number, file)?.1)));
    }
    let sentence = nth(ConlluReader::new(lines), number, file)?;
    let Some(gold_file) = gold else { return Ok(Box::new(DependencyTree::from(&sentence))) };
    let gold = nth(ConlluReader::open(gold_file)?, number, gold_file)?;
    if !sentence.words().iter().map(dependency::Word::form).eq(gold.words().iter().map(dependency::Word::form)) {
        return Err(Error::at(
            gold_file,
            gold.line().unwrap_or(1),
            format_args!("sentence {number} has other words in {}", file.display()),
        ));
    }
    Ok(Box::new(DependencyTree::from(&sentence).against(DependencyTree::from(&gold))))
}
