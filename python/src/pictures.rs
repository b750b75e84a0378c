//! Pictures, in every format.

use crate::error::raise;
use pyo3::prelude::*;
use semichart_parsers::constituency::Tree;
use semichart_parsers::workbench::draw::{self, DependencyTree, HeatMap, PhraseTree};

#[pyclass(frozen, module = "semichart._native")]
pub struct Picture(Box<dyn draw::Picture + Send + Sync>);

/// The head of each word, and its label.
type Arcs = (Vec<Option<usize>>, Vec<String>);

impl Picture {
    pub fn new(picture: impl draw::Picture + Send + Sync + 'static) -> Self {
        Self(Box::new(picture))
    }
}

#[pymethods]
impl Picture {
    #[staticmethod]
    fn of_arcs(words: Vec<String>, arcs: Arcs, gold: Option<Arcs>) -> Self {
        let tree = |(heads, labels): Arcs| DependencyTree::new(heads).with_words(&words).with_labels(labels);
        Self::new(gold.map(tree).into_iter().fold(tree(arcs), DependencyTree::against))
    }

    #[staticmethod]
    fn of_brackets(brackets: &str) -> PyResult<Self> {
        Ok(Self::new(PhraseTree::from(&brackets.parse::<Tree>().map_err(raise)?)))
    }

    #[staticmethod]
    fn of_spans(words: Vec<String>, spans: Vec<(usize, usize, String)>) -> Self {
        Self::new(draw::Spans::new(words.len(), spans).with_words(&words))
    }

    #[staticmethod]
    fn of_alignment(source: usize, target: usize, pairs: Vec<(usize, usize)>) -> Self {
        Self::new(draw::Alignment::new(source, target, pairs))
    }

    #[staticmethod]
    fn of_table(title: &str, rows: Vec<String>, columns: Vec<String>, cells: Vec<Vec<f64>>) -> Self {
        Self::new(HeatMap::new(title, rows, columns, |row, column| cells[row][column]))
    }

    fn svg(&self) -> String {
        self.0.svg()
    }

    fn text(&self) -> String {
        self.0.text()
    }

    fn latex(&self) -> String {
        self.0.latex()
    }

    fn dot(&self) -> String {
        self.0.dot()
    }
}
