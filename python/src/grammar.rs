//! Context-free grammars and phrase-structure trees.

use crate::error::raise;
use crate::keywords::choose;
use crate::workers::{Engines, Job, Outcome, Raised};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use semichart::Engine;
use semichart_parsers::constituency::{
    self, HeadRules, LatentOptions, Node, Parse, Parser, Refinements, Sentence, Symbol, Tree,
};
use semichart_parsers::{Result, files};
use std::borrow::Cow;
use std::path::PathBuf;

#[pyclass(frozen, module = "semichart._native")]
pub struct Grammar(Parser, Engines);

impl From<Parser> for Grammar {
    fn from(parser: Parser) -> Self {
        Self(parser, Engines::default())
    }
}

/// The brackets; then for each node in preorder its label, its number of children unless it is a word, and its span.
type FlatTree = (String, Vec<(String, Option<usize>, usize, usize)>);
/// With its score, and whether a coarser grammar found it.
type ScoredTree = (FlatTree, f64, bool);
/// Each sentence's index, and the reason.
type Skipped = Vec<(usize, String)>;

/// The left side; each symbol on the right, with whether it is a word; and the weight.
type Production = (String, Vec<(String, bool)>, f64);

#[pyclass(frozen, module = "semichart._native")]
pub struct Lattice(constituency::Lattice);

#[pymethods]
impl Lattice {
    #[new]
    fn new(text: &str) -> PyResult<Self> {
        text.parse().map(Self).map_err(raise)
    }
}

#[derive(FromPyObject)]
enum Words {
    Sentence(Vec<String>),
    Lattice(Py<Lattice>),
}

impl Words {
    fn for_parser<'a>(&self, parser: &'a Parser) -> Result<Sentence<'a>> {
        match self {
            Self::Sentence(words) => parser.sentence(words),
            Self::Lattice(lattice) => parser.lattice(&lattice.get().0),
        }
    }
}

#[pyclass(frozen, module = "semichart._native")]
pub struct Prefix(constituency::Prefix);

#[pymethods]
impl Prefix {
    fn words(&self) -> &[String] {
        self.0.words()
    }

    fn log_probability(&self) -> f64 {
        self.0.log_probability()
    }
}

/// What is `None` keeps its default.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Refining {
    vertical: Option<usize>,
    horizontal: Option<usize>,
    whole_rules: bool,
    tag_parents: Option<bool>,
    head_tags: Option<Vec<String>>,
    head_rules: Option<PathBuf>,
    function_tags: Option<bool>,
    shape_marks: Option<bool>,
    unknown_words: Option<String>,
}

impl Refining {
    fn refinements(self) -> PyResult<Refinements> {
        let mut all = Refinements::default();
        all.vertical = self.vertical.unwrap_or(all.vertical);
        all.horizontal = self.horizontal.or(all.horizontal).filter(|_| !self.whole_rules);
        all.tag_parents = self.tag_parents.unwrap_or(all.tag_parents);
        all.head_tags = self.head_tags.unwrap_or(all.head_tags);
        all.function_tags = self.function_tags.unwrap_or(all.function_tags);
        all.shape_marks = self.shape_marks.unwrap_or(all.shape_marks);
        if let Some(path) = self.head_rules {
            all.head_rules = read_head_rules(path)?;
        }
        if let Some(name) = self.unknown_words {
            all.unknown_words = choose("unknown_words", &name)?;
        }
        Ok(all)
    }
}

fn read_head_rules(path: PathBuf) -> PyResult<HeadRules> {
    files::read_text(&path).and_then(|text| HeadRules::parse(&path, &text)).map_err(raise)
}

fn trees(brackets: &[String]) -> Result<Vec<Tree>> {
    brackets.iter().map(|tree| tree.parse()).collect()
}

fn flatten(tree: &Tree) -> FlatTree {
    let flat = |node: Node<'_>| {
        let children = (!node.is_word()).then(|| node.children().count());
        (node.label().to_owned(), children, node.span().start, node.span().end)
    };
    (tree.to_string(), tree.nodes().map(flat).collect())
}

fn scored(parses: impl IntoIterator<Item = Parse>) -> Vec<ScoredTree> {
    parses.into_iter().map(|parse| (flatten(&parse.tree), parse.score, parse.is_fallback)).collect()
}

#[pyfunction]
pub fn read_tree(brackets: &str) -> PyResult<FlatTree> {
    Ok(flatten(&brackets.parse().map_err(raise)?))
}

#[pyfunction]
pub fn read_trees(py: Python<'_>, path: PathBuf) -> PyResult<Vec<FlatTree>> {
    Job::run(py, &Engines::default(), |_| Ok(constituency::read_trees(path)?.iter().map(flatten).collect()))
}

impl Grammar {
    fn build(py: Python<'_>, grammar: impl FnOnce() -> Result<constituency::Grammar> + Send) -> PyResult<Self> {
        Job::run(py, &Engines::default(), |_| Parser::new(grammar()?)).map(Self::from)
    }

    fn ask<R: Send>(
        &self,
        py: Python<'_>,
        words: Words,
        question: impl Fn(&Sentence<'_>, &mut Engine) -> Result<R> + Sync,
    ) -> PyResult<R> {
        Job::run(py, &self.1, |job| {
            job.map([words], |engine, words| question(&words.for_parser(&self.0)?, engine)).swap_remove(0)
        })
    }
}

#[pymethods]
impl Grammar {
    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        Self::build(py, || constituency::Grammar::load(path))
    }

    /// From a model file's contents, or NLTK's text.
    #[staticmethod]
    fn from_bytes(py: Python<'_>, bytes: &[u8]) -> PyResult<Self> {
        Self::build(py, || constituency::Grammar::from_bytes("grammar", bytes))
    }

    #[staticmethod]
    fn from_rules(py: Python<'_>, start: &str, rules: Vec<Production>, is_weighted: bool) -> PyResult<Self> {
        fn symbol((name, is_word): &(String, bool)) -> Symbol<'_> {
            if *is_word { Symbol::Word(name) } else { Symbol::Phrase(name) }
        }
        let rules =
            rules.iter().map(|(parent, right, weight)| (&parent[..], right.iter().map(symbol).collect(), *weight));
        Self::build(py, || {
            let grammar = constituency::Grammar::from_rules(start, rules)?;
            Ok(if is_weighted { grammar } else { grammar.without_weights() })
        })
    }

    #[staticmethod]
    fn train(py: Python<'_>, brackets: Vec<String>, refining: Refining) -> PyResult<Self> {
        let refinements = refining.refinements()?;
        Self::build(py, || constituency::Grammar::train(&trees(&brackets)?, &refinements))
    }

    /// What is `None` keeps its default. `log` takes a line for a person to read.
    #[staticmethod]
    fn train_latent(
        py: Python<'_>,
        brackets: Vec<String>,
        cycles: Option<usize>,
        grammars: Option<usize>,
        seed: Option<u64>,
        log: Py<PyAny>,
    ) -> PyResult<Self> {
        let (mut options, raised) = (LatentOptions::default(), Raised::default());
        options.cycles = cycles.unwrap_or(options.cycles);
        options.grammars = grammars.unwrap_or(options.grammars);
        options.seed = seed.unwrap_or(options.seed);
        let trained = Job::run(py, &Engines::default(), |job| {
            let note = &mut |text: &str| raised.call(|py| log.call1(py, (text,))).map_or((), drop);
            Parser::new(constituency::Grammar::train_latent(
                &trees(&brackets)?,
                &options,
                || job.prepare(Engine::new()),
                note,
            )?)
        });
        raised.or(trained).map(Self::from)
    }

    #[staticmethod]
    fn train_lexicalized(py: Python<'_>, brackets: Vec<String>, head_rules: Option<PathBuf>) -> PyResult<Self> {
        let head_rules = head_rules.map_or_else(|| Ok(Refinements::default().head_rules), read_head_rules)?;
        Self::build(py, || constituency::Grammar::train_lexicalized(&trees(&brackets)?, &head_rules))
    }

    /// Each word's, and the end's.
    fn surprisals(&self, py: Python<'_>, words: Words) -> PyResult<(Vec<f64>, f64)> {
        self.ask(py, words, |sentence, engine| sentence.surprisals(engine).map(|found| (found.words, found.end)))
    }

    /// From the prefix of no words, if there is none.
    fn extend(&self, py: Python<'_>, prefix: Option<&Prefix>, words: Vec<String>) -> PyResult<Prefix> {
        let extend = |engine: &mut Engine| {
            let start =
                prefix.map_or_else(|| self.0.prefix(engine).map(Cow::Owned), |prefix| Ok(Cow::Borrowed(&prefix.0)))?;
            let longer =
                words.iter().try_fold(start, |prefix, word| self.0.extend(engine, &prefix, word).map(Cow::Owned));
            Ok(Prefix(longer?.into_owned()))
        };
        Job::run(py, &self.1, |job| job.with_engine(extend))
    }

    /// Each word's probability, and the end's.
    fn next_words(&self, py: Python<'_>, prefix: &Prefix) -> PyResult<(Vec<(String, f64)>, f64)> {
        Job::run(py, &self.1, |_| self.0.next_words(&prefix.0).map(|next| (next.words, next.end)))
    }

    /// The grammar after one step of EM, the log likelihood before it, and the sentences left out.
    fn reestimate(&self, py: Python<'_>, sentences: Vec<Vec<String>>) -> PyResult<(Self, f64, Skipped)> {
        Job::run(py, &self.1, |job| {
            let step = self.0.grammar().reestimate(&sentences, || job.prepare(Engine::new()))?;
            Ok((Parser::new(step.grammar)?.into(), step.log_likelihood, step.skipped))
        })
    }

    fn with_start(&self, py: Python<'_>, start: &str) -> PyResult<Self> {
        Self::build(py, || self.0.grammar().clone().with_start(start))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.0.grammar().save(path)).map_err(raise)
    }

    fn to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        Ok(PyBytes::new(py, &self.0.grammar().to_bytes().map_err(raise)?))
    }

    fn text(&self) -> String {
        self.0.grammar().to_nltk()
    }

    fn start(&self) -> &str {
        self.0.grammar().start()
    }

    fn rule_count(&self) -> usize {
        self.0.grammar().rule_count()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.grammar().warnings().to_vec()
    }

    /// Each sentence's best tree, if it has one.
    fn parse(&self, py: Python<'_>, sentences: Vec<Words>) -> PyResult<Vec<Outcome<Option<ScoredTree>>>> {
        let best = |engine: &mut Engine, words: Words| Ok(scored(words.for_parser(&self.0)?.best(engine)?).pop());
        Job::run(py, &self.1, |job| Ok(job.map(sentences, best))).map(Outcome::of_each)
    }

    fn why_no_parse(&self, words: Words) -> PyResult<String> {
        Ok(words.for_parser(&self.0).map_err(raise)?.why_no_parse())
    }

    fn k_best(&self, py: Python<'_>, words: Words, k: usize) -> PyResult<Vec<ScoredTree>> {
        self.ask(py, words, |sentence, engine| sentence.k_best(engine, k).map(scored))
    }

    fn samples(&self, py: Python<'_>, words: Words, count: usize, seed: u64) -> PyResult<Vec<ScoredTree>> {
        self.ask(py, words, |sentence, engine| sentence.samples(engine, count, seed).map(scored))
    }

    fn log_z(&self, py: Python<'_>, words: Words) -> PyResult<f64> {
        self.ask(py, words, |sentence, engine| sentence.log_z(engine))
    }

    fn count(&self, py: Python<'_>, words: Words) -> PyResult<String> {
        self.ask(py, words, |sentence, engine| Ok(sentence.count(engine)?.to_string()))
    }

    fn span_marginals(&self, py: Python<'_>, words: Words) -> PyResult<Vec<(String, usize, usize, f64)>> {
        let spans = self.ask(py, words, |sentence, engine| sentence.span_marginals(engine))?;
        Ok(spans.into_iter().map(|span| (span.label, span.from, span.to, span.marginal)).collect())
    }

    fn rule_marginals(&self, py: Python<'_>, words: Words) -> PyResult<Vec<(String, f64)>> {
        let rules = self.ask(py, words, |sentence, engine| sentence.rule_marginals(engine))?;
        Ok(rules.into_iter().map(|rule| (rule.rule, rule.marginal)).collect())
    }
}
