//! A packed forest for each sentence of a batch.

use crate::error::{raise, raise_in};
use crate::rules::Rules;
use crate::workers::{Callbacks, Engines, Job};
use numpy::ndarray::Array2;
use numpy::{IntoPyArray, PyArray1, PyArray2};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use semichart::forest::{Edge, Forest, NonLocal};
use semichart::{Engine, Fact};
use semichart_parsers::workbench::draw::forest_dot;
use semichart_parsers::{Result, files};
use std::path::PathBuf;
use std::sync::Arc;

/// One sentence's forest, with the place of each part in its score's flat weights.
pub struct Packed {
    pub forest: Forest,
    /// By part, its rank among the parts of its score, in this forest or else in `whole`.
    pub slots: Vec<u32>,
    /// The forest that it was cut from, if it still takes that one's weights.
    whole: Option<Arc<Packed>>,
}

impl Packed {
    pub fn new(forest: Forest) -> Self {
        let mut counts = vec![0; forest.rules().predicates().len()];
        let slot = |part: Fact<'_>| {
            let count = &mut counts[part.predicate.index()];
            std::mem::replace(count, *count + 1)
        };
        Self { slots: forest.parts().map(slot).collect(), forest, whole: None }
    }

    pub fn cut_from(whole: Arc<Self>, forest: Forest) -> Self {
        let known = Slots::of(&whole);
        let slots = forest.parts().filter_map(|part| known.find(&whole, part).copied()).collect();
        Self { forest, slots, whole: Some(whole) }
    }

    /// A copy that obeys an engine, for the questions whose cost the forest's size does not bound.
    pub fn within(&self, engine: &Engine) -> Forest {
        let mut forest = self.forest.clone();
        forest.set_limits_of(engine);
        forest
    }

    /// With other scores, and without what they forbid.
    pub fn rescored(&self, scores: &[f64]) -> Result<Self> {
        if scores.contains(&f64::NEG_INFINITY) {
            return Ok(Self::new(self.forest.prune(scores, 0.0)?));
        }
        let mut forest = self.forest.clone();
        forest.set_scores(scores)?;
        Ok(Self::new(forest))
    }

    /// Whether it, or a forest that it was cut from, has just the hyperedges of `other`.
    pub fn lies_within(&self, other: &Self) -> bool {
        fn edges(forest: &Forest) -> impl Iterator<Item = (usize, &[u32], &[u32], f64)> {
            let all = forest.nodes().flat_map(|node| node.edges());
            all.map(|edge| (edge.head().index(), edge.tails(), edge.parts(), edge.non_local()))
        }
        let is_same = self.forest.parts().eq(other.forest.parts()) && edges(&self.forest).eq(edges(&other.forest));
        is_same || self.whole.as_ref().is_some_and(|whole| whole.lies_within(other))
    }
}

/// The places of a forest's parts, in the ascending order of the parts.
pub struct Slots(Vec<usize>);

impl Slots {
    pub fn of(packed: &Packed) -> Self {
        let mut order = Vec::from_iter(0..packed.slots.len());
        order.sort_unstable_by_key(|&index| packed.forest.part(index));
        Self(order)
    }

    pub fn find<'a>(&self, packed: &'a Packed, part: Fact<'_>) -> Option<&'a u32> {
        let rank = self.0.binary_search_by(|&index| packed.forest.part(index).cmp(&part)).ok()?;
        Some(&packed.slots[self.0[rank]])
    }
}

#[pyclass(frozen, module = "semichart._native")]
pub struct Forests {
    pub rows: Vec<Arc<Packed>>,
}

impl FromIterator<Packed> for Forests {
    fn from_iter<I: IntoIterator<Item = Packed>>(rows: I) -> Self {
        Self { rows: rows.into_iter().map(Arc::new).collect() }
    }
}

/// The head, the rule's name, the tails, the parts and the non-local score.
type Hyperedge<'a> = (usize, String, &'a [u32], &'a [u32], f64);

fn hyperedge<'a>(forest: &Forest, edge: Edge<'a>) -> Hyperedge<'a> {
    let rule = forest.rules().rules()[edge.rule().index()].label();
    (edge.head().index(), rule, edge.tails(), edge.parts(), edge.non_local())
}

/// A row for the sentences and one for each argument; each sentence's start; and the scores.
type PartList<'py> = (Bound<'py, PyArray2<i64>>, Vec<usize>, Bound<'py, PyArray1<f64>>);

#[pymethods]
impl Forests {
    #[staticmethod]
    fn from_bytes(stored: Vec<Bound<'_, PyBytes>>) -> PyResult<Self> {
        stored.iter().map(|bytes| Forest::from_bytes(bytes.as_bytes()).map(Packed::new).map_err(raise)).collect()
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        Job::run(py, &Engines::default(), |job| {
            let forest = Forest::from_bytes(&files::read_bytes(&path, job.limits.memory)?);
            Ok(Self::from_iter([Packed::new(
                forest.map_err(|error| semichart_parsers::Error::from(error).in_file(&path))?,
            )]))
        })
    }

    fn to_bytes<'py>(&self, py: Python<'py>) -> Vec<Bound<'py, PyBytes>> {
        self.rows.iter().map(|row| PyBytes::new(py, &row.forest.to_bytes())).collect()
    }

    fn save(&self, row: usize, path: PathBuf) -> PyResult<()> {
        files::write_atomically(path, |file| Ok(file.write_all(&self.rows[row].forest.to_bytes())?)).map_err(raise)
    }

    fn rules(&self, row: usize) -> Rules {
        self.rows[row].forest.rules().clone().into()
    }

    fn select(&self, row: usize) -> Self {
        Self { rows: vec![self.rows[row].clone()] }
    }

    /// The nodes and the hyperedges of each.
    fn counts(&self) -> Vec<(usize, usize)> {
        self.rows.iter().map(|row| (row.forest.node_count(), row.forest.edge_count())).collect()
    }

    fn has_non_local(&self) -> bool {
        let nodes = self.rows.iter().flat_map(|row| row.forest.nodes());
        nodes.flat_map(|node| node.edges()).any(|edge| edge.non_local() != 0.0)
    }

    /// The least sizes at which all its items and parts are within their ranges.
    fn least_sizes(&self, row: usize) -> Vec<Option<usize>> {
        let forest = &self.rows[row].forest;
        let facts = forest.parts().chain(forest.nodes().map(|node| node.item()));
        let shapes =
            facts.map(|fact| (fact.predicate, Vec::from_iter(fact.arguments.iter().map(|&at| at as usize + 1))));
        semichart::inspect::least_sizes(forest.rules(), shapes)
    }

    /// The parts of one score or relation, in the order of their slots.
    fn parts<'py>(&self, py: Python<'py>, rules: &Rules, name: &str) -> PyResult<PartList<'py>> {
        let id = rules.id(name)?;
        let arity = rules.compiled.predicates()[id.index()].parameters().len();
        let (mut columns, mut starts, mut scores) = (vec![Vec::new(); 1 + arity], vec![0], Vec::new());
        for (sentence, row) in (0..).zip(&self.rows) {
            for (part, &score) in row.forest.parts().zip(row.forest.scores()).filter(|part| part.0.predicate == id) {
                columns[0].push(sentence);
                columns[1..].iter_mut().zip(part.arguments).for_each(|(column, &at)| column.push(i64::from(at)));
                scores.push(score);
            }
            starts.push(scores.len());
        }
        let columns =
            Array2::from_shape_vec((1 + arity, scores.len()), columns.concat()).expect("they are of one length");
        Ok((columns.into_pyarray(py), starts, scores.into_pyarray(py)))
    }

    /// The predicate's place among the declarations, and the arguments.
    fn item(&self, row: usize, node: usize) -> (usize, &[u32]) {
        let item = self.rows[row].forest.node(node).item();
        (item.predicate.index(), item.arguments)
    }

    /// As [`item`](Self::item), and the score.
    fn part(&self, row: usize, index: usize) -> (usize, &[u32], f64) {
        let forest = &self.rows[row].forest;
        (forest.part(index).predicate.index(), forest.part(index).arguments, forest.scores()[index])
    }

    fn edges(&self, row: usize, node: usize) -> Vec<Hyperedge<'_>> {
        let forest = &self.rows[row].forest;
        forest.node(node).edges().map(|edge| hyperedge(forest, edge)).collect()
    }

    fn dot(&self, row: usize) -> String {
        forest_dot(&self.rows[row].forest)
    }

    fn prune(&self, py: Python<'_>, threshold: f64) -> PyResult<Self> {
        let prune = |row: &Arc<Packed>| Ok(Packed::new(row.forest.prune(row.forest.scores(), threshold)?));
        let pruned = Job::run(py, &Engines::default(), |job| Ok(job.map(&self.rows, |_, row| prune(row))))?;
        (0..).zip(pruned).map(|(sentence, row)| row.map_err(|error| raise_in(error, sentence))).collect()
    }

    /// Returns the signature of each node too.
    fn cube_prune(&self, py: Python<'_>, k: usize, scorer: Scorer) -> PyResult<(Self, Vec<Vec<u32>>)> {
        Job::run_here(py, &Engines::default(), |engine, callbacks| {
            let (mut rows, mut signatures) = (Vec::new(), Vec::new());
            for (row, packed) in self.rows.iter().enumerate() {
                let (forest, scorer) = (&packed.within(engine), &scorer);
                let pruned = forest.cube_prune(forest.scores(), k, &mut Foreign { scorer, callbacks, forest, row });
                let pruned = pruned.map_err(|error| raise_in(error, row))?;
                rows.push(Packed::new(pruned.forest));
                signatures.push(pruned.signatures);
            }
            Ok((Self::from_iter(rows), signatures))
        })
    }
}

/// A user's non-local scores. The package numbers the signatures.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Scorer {
    /// Takes the row and the hyperedge.
    choices: Option<Py<PyAny>>,
    /// Takes the row, the hyperedge, the choice and the signatures of the tails.
    combine: Py<PyAny>,
}

struct Foreign<'a> {
    scorer: &'a Scorer,
    callbacks: &'a Callbacks<'a>,
    forest: &'a Forest,
    row: usize,
}

impl NonLocal for Foreign<'_> {
    type Signature = u32;

    fn choices(&mut self, edge: Edge<'_>) -> usize {
        let Some(choices) = &self.scorer.choices else { return 1 };
        self.callbacks.call(|py| choices.call1(py, (self.row, hyperedge(self.forest, edge)))?.extract(py)).unwrap_or(0)
    }

    fn combine(&mut self, edge: Edge<'_>, choice: usize, tails: &[&u32]) -> (u32, f64) {
        let arguments =
            (self.row, hyperedge(self.forest, edge), choice, Vec::from_iter(tails.iter().map(|&&tail| tail)));
        let answer = self.callbacks.call(|py| self.scorer.combine.call1(py, arguments)?.extract(py));
        answer.unwrap_or((0, f64::NEG_INFINITY))
    }
}
