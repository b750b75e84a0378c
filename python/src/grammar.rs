//! Context-free grammars and phrase-structure trees.

use crate::error::raise;
use crate::keywords::choose;
use crate::workers::{Engines, Job, Outcome};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use semichart::Engine;
use semichart_parsers::constituency::{self, HeadRules, Node, Parse, Parser, Refinements, Sentence, Symbol, Tree};
use semichart_parsers::{Result, files};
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
type BestTree = Option<(FlatTree, f64)>;
/// Each sentence's index, and the reason.
type Skipped = Vec<(usize, String)>;

/// The left side; each symbol on the right, with whether it is a word; and the weight.
type Production = (String, Vec<(String, bool)>, f64);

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
            all.head_rules = files::read_text(&path).and_then(|text| HeadRules::parse(&path, &text)).map_err(raise)?;
        }
        if let Some(name) = self.unknown_words {
            all.unknown_words = choose("unknown_words", &name)?;
        }
        Ok(all)
    }
}

fn flatten(tree: &Tree) -> FlatTree {
    let flat = |node: Node<'_>| {
        let children = (!node.is_word()).then(|| node.children().count());
        (node.label().to_owned(), children, node.span().start, node.span().end)
    };
    (tree.to_string(), tree.nodes().map(flat).collect())
}

fn scored(parses: impl IntoIterator<Item = Parse>) -> Vec<(FlatTree, f64)> {
    parses.into_iter().map(|parse| (flatten(&parse.tree), parse.score)).collect()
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
        words: Vec<String>,
        question: impl Fn(&Sentence<'_>, &mut Engine) -> Result<R> + Sync,
    ) -> PyResult<R> {
        Job::run(py, &self.1, |job| {
            job.map([words], |engine, words| question(&self.0.sentence(&words)?, engine)).swap_remove(0)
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
        Self::build(py, || {
            let trees = brackets.iter().map(|tree| tree.parse()).collect::<Result<Vec<Tree>>>()?;
            constituency::Grammar::train(&trees, &refinements)
        })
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
    fn parse(&self, py: Python<'_>, sentences: Vec<Vec<String>>) -> PyResult<Vec<Outcome<BestTree>>> {
        let best = |engine: &mut Engine, words: Vec<String>| Ok(scored(self.0.sentence(&words)?.best(engine)?).pop());
        Job::run(py, &self.1, |job| Ok(job.map(sentences, best))).map(Outcome::of_each)
    }

    fn why_no_parse(&self, words: Vec<String>) -> PyResult<String> {
        Ok(self.0.sentence(&words).map_err(raise)?.why_no_parse())
    }

    fn k_best(&self, py: Python<'_>, words: Vec<String>, k: usize) -> PyResult<Vec<(FlatTree, f64)>> {
        self.ask(py, words, |sentence, engine| sentence.k_best(engine, k).map(scored))
    }

    fn samples(&self, py: Python<'_>, words: Vec<String>, count: usize, seed: u64) -> PyResult<Vec<(FlatTree, f64)>> {
        self.ask(py, words, |sentence, engine| sentence.samples(engine, count, seed).map(scored))
    }

    fn log_z(&self, py: Python<'_>, words: Vec<String>) -> PyResult<f64> {
        self.ask(py, words, |sentence, engine| sentence.log_z(engine))
    }

    fn count(&self, py: Python<'_>, words: Vec<String>) -> PyResult<String> {
        self.ask(py, words, |sentence, engine| Ok(sentence.count(engine)?.to_string()))
    }

    fn span_marginals(&self, py: Python<'_>, words: Vec<String>) -> PyResult<Vec<(String, usize, usize, f64)>> {
        let spans = self.ask(py, words, |sentence, engine| sentence.span_marginals(engine))?;
        Ok(spans.into_iter().map(|span| (span.label, span.from, span.to, span.marginal)).collect())
    }

    fn rule_marginals(&self, py: Python<'_>, words: Vec<String>) -> PyResult<Vec<(String, f64)>> {
        let rules = self.ask(py, words, |sentence, engine| sentence.rule_marginals(engine))?;
        Ok(rules.into_iter().map(|rule| (rule.rule, rule.marginal)).collect())
    }
}
