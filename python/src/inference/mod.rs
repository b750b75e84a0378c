//! Questions about a batch of sentences whose weights are NumPy arrays. The package has checked their shapes.

mod arrays;
mod forests;
mod found;
mod observed;
mod questions;
mod row;
mod search;
mod semirings;
mod sources;
mod together;

pub use forests::Forests;
pub use found::Proofs;
pub use sources::Source;

use crate::error::raise_in;
use crate::rules::Rules;
use crate::workers::{Callbacks, Job};
use arrays::{Cells, Output, Strided, with_views};
use forests::Packed;
use found::{Found, Listing};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use row::{Row, Rows};
use search::Search;
use semichart::{Engine, Executor, Fact, Precision};
use semichart_parsers::workbench::draw::forest_dot;
use semichart_parsers::{Error, Result};
use semirings::{Foreign, Operations};
use std::sync::Arc;
use together::Wanted;

/// Each sentence draws its own numbers, as in the command, so that samples do not depend on the number of threads.
const SEED_STEP: u64 = 0x9e37_79b9_7f4a_7c15;

/// Every row's answer, or the first row that has none, and why.
type Answers<R> = Result<Vec<R>, (usize, Error)>;

type Numbers<'py> = Bound<'py, PyArray1<f64>>;

/// The package has checked them.
#[derive(FromPyObject)]
struct Settings {
    is_mst: bool,
    executor: String,
    precision: String,
    rewrite: bool,
}

impl Settings {
    fn apply(&self, engine: &mut Engine, threads: usize) {
        let executor = [Executor::Chart, Executor::Agenda].into_iter().find(|known| known.name() == self.executor);
        engine.set_executor(executor.unwrap_or_default());
        engine.set_precision(if self.precision == "single" { Precision::Single } else { Precision::Double });
        engine.set_rewriting(self.rewrite);
        engine.set_threads(threads.max(1));
    }
}

#[pyclass(frozen, module = "semichart._native")]
pub struct Batch {
    rules: Py<Rules>,
    settings: Settings,
    rows: usize,
    /// For each row, a value for each of the rule file's sizes.
    sizes: Vec<usize>,
    sources: Vec<Py<Source>>,
    /// By source.
    weights: Vec<Strided>,
    /// The derivations, if they are not all that the rules allow.
    forests: Option<Py<Forests>>,
}

impl Batch {
    fn rules(&self) -> &semichart::Rules {
        &self.rules.get().compiled
    }

    fn sizes(&self, row: usize) -> &[usize] {
        let count = self.rules().sizes().len();
        &self.sizes[row * count..][..count]
    }

    fn source(&self, place: usize) -> &Source {
        self.sources[place].get()
    }

    fn sources(&self) -> impl Iterator<Item = &Source> {
        self.sources.iter().map(Py::get)
    }

    /// Whether the engine can take the rows together.
    fn is_plain(&self) -> bool {
        !self.settings.is_mst && self.forests.is_none()
    }

    fn run<R: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Rows<'_>, &Job) -> Answers<R> + Send,
    ) -> PyResult<Vec<R>> {
        with_views(py, &self.weights, |weights| {
            let answers = Job::run(py, &self.rules.get().engines, |job| Ok(work(&Rows::new(self, weights), job)))?;
            answers.map_err(|(row, error)| raise_in(error, row))
        })
    }

    fn run_here<R>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Rows<'_>, &mut Engine, &Callbacks<'_>) -> PyResult<R>,
    ) -> PyResult<R> {
        with_views(py, &self.weights, |weights| {
            Job::run_here(py, &self.rules.get().engines, |engine, callbacks| {
                self.settings.apply(engine, 1);
                work(&Rows::new(self, weights), engine, callbacks)
            })
        })
    }

    /// Puts a question to each row, with its item.
    fn ask_with<T: Send, R: Send>(
        &self,
        py: Python<'_>,
        items: impl FnOnce(&Rows<'_>) -> Vec<T> + Send,
        question: impl Fn(&Row<'_>, &mut Engine, T) -> Result<R> + Sync,
    ) -> PyResult<Vec<R>> {
        self.run(py, |rows, job| {
            let answers = job.map(Vec::from_iter(items(rows).into_iter().enumerate()), |engine, (number, item)| {
                self.settings.apply(engine, job.threads / self.rows);
                question(&rows.get(number)?, engine, item)
            });
            (0..).zip(answers).map(|(row, answer)| answer.map_err(|error| (row, error))).collect()
        })
    }

    fn ask<R: Send>(
        &self,
        py: Python<'_>,
        question: impl Fn(&Row<'_>, &mut Engine) -> Result<R> + Sync,
    ) -> PyResult<Vec<R>> {
        self.ask_with(py, |_| vec![(); self.rows], |row, engine, ()| question(row, engine))
    }

    /// Has each row fill its share of an output for each source.
    fn fill<R: Send>(
        &self,
        py: Python<'_>,
        mut outputs: Vec<Output<'_>>,
        question: impl Fn(&Row<'_>, &mut Engine, &mut [Cells<'_>]) -> Result<R> + Sync,
    ) -> PyResult<Vec<R>> {
        let mut left = outputs.iter_mut().map(Output::cells).collect::<PyResult<Vec<_>>>()?;
        let shares = |rows: &Rows<'_>| {
            let lengths = |row| self.sources().zip(rows.weights).map(move |(source, all)| source.row_length(*all, row));
            let share =
                |row| Vec::from_iter(left.iter_mut().zip(lengths(row)).map(|(left, length)| left.split_off(length)));
            (0..self.rows).map(share).collect()
        };
        self.ask_with(py, shares, |row, engine, mut share: Vec<_>| question(row, engine, &mut share))
    }
}

#[pymethods]
impl Batch {
    #[new]
    fn new(
        rules: Py<Rules>,
        settings: Settings,
        sizes: PyReadonlyArray2<'_, i64>,
        sources: Vec<Py<Source>>,
        weights: Vec<Strided>,
        forests: Option<Py<Forests>>,
    ) -> Self {
        let sizes = sizes.as_array();
        let (rows, sizes) = (sizes.nrows(), sizes.iter().map(|&size| size as usize).collect());
        Self { rules, settings, rows, sizes, sources, weights, forests }
    }

    fn best<'py>(&self, py: Python<'py>) -> PyResult<Listing<'py>> {
        let found = if self.is_plain() {
            let best = self.run(py, |rows, job| rows.ask_together(job, |batch| batch.best()))?;
            best.into_iter().map(|best| Found::Derivations(Vec::from_iter(best))).collect()
        } else {
            self.ask(py, |row, engine| row.best(engine))?
        };
        Ok(found::list(py, self, found, 1))
    }

    fn best_scores<'py>(&self, py: Python<'py>) -> PyResult<Numbers<'py>> {
        let scores = if self.is_plain() {
            self.run(py, |rows, job| rows.ask_together(job, |batch| batch.best_scores()))
        } else {
            self.ask(py, |row, engine| Ok(row.best(engine)?.scores().pop().unwrap_or(f64::NEG_INFINITY)))
        };
        Ok(scores?.into_pyarray(py))
    }

    fn k_best<'py>(&self, py: Python<'py>, k: usize) -> PyResult<Listing<'py>> {
        Ok(found::list(py, self, self.ask(py, |row, engine| row.k_best(engine, k))?, 0))
    }

    fn samples<'py>(&self, py: Python<'py>, count: usize, seed: u64) -> PyResult<Listing<'py>> {
        let seed_of = |row: usize| seed.wrapping_add((row as u64).wrapping_mul(SEED_STEP));
        Ok(found::list(py, self, self.ask(py, |row, engine| row.samples(engine, count, seed_of(row.number)))?, count))
    }

    /// `counted` are places among the sources.
    fn minimum_risk<'py>(&self, py: Python<'py>, counted: Vec<usize>) -> PyResult<Listing<'py>> {
        let counted: Vec<_> = counted.into_iter().map(|place| self.source(place).id).collect();
        Ok(found::list(py, self, self.ask(py, |row, engine| row.minimum_risk(engine, &counted))?, 1))
    }

    fn log_z<'py>(&self, py: Python<'py>) -> PyResult<Numbers<'py>> {
        let log_z = if self.is_plain() {
            self.run(py, |rows, job| rows.ask_together(job, |batch| batch.log_z()))
        } else {
            self.ask(py, |row, engine| row.log_z(engine))
        };
        Ok(log_z?.into_pyarray(py))
    }

    fn entropy<'py>(&self, py: Python<'py>) -> PyResult<Numbers<'py>> {
        Ok(self.ask(py, |row, engine| Ok(row.entropy(engine)?.unwrap_or(f64::NAN)))?.into_pyarray(py))
    }

    fn cross_entropy<'py>(&self, py: Python<'py>, other: &Self) -> PyResult<Numbers<'py>> {
        let values = with_views(py, &other.weights, |weights| {
            let theirs = Rows::new(other, weights);
            self.ask(py, |row, engine| Ok(row.cross_entropy(engine, &theirs.get(row.number)?)?.unwrap_or(f64::NAN)))
        });
        Ok(values?.into_pyarray(py))
    }

    fn count(&self, py: Python<'_>, labels: Vec<Strided>) -> PyResult<Vec<String>> {
        with_views(py, &labels, |labels| self.ask(py, |row, engine| row.count(engine, labels)))
    }

    /// Fills an output for each source, and returns log Z.
    fn marginals<'py>(&self, py: Python<'py>, outputs: Vec<Output<'_>>) -> PyResult<Numbers<'py>> {
        Ok(self.fill(py, outputs, |row, engine, outputs| row.marginals(engine, outputs))?.into_pyarray(py))
    }

    /// The same for some dense scores of a plain batch: each one's place, its output, and whether that takes the sum
    /// over the rows. A row's marginals are multiplied by its factor.
    fn dense_marginals<'py>(
        &self,
        py: Python<'py>,
        mut outputs: Vec<(usize, Output<'_>, bool)>,
        factors: Option<PyReadonlyArray1<'_, f64>>,
    ) -> PyResult<Numbers<'py>> {
        let mut wanted = Vec::new();
        for (place, output, is_summed) in &mut outputs {
            wanted.push(Wanted { place: *place, cells: output.cells()?, is_summed: *is_summed });
        }
        let factors = factors.as_ref().map(|factors| factors.as_slice()).transpose()?;
        Ok(self.run(py, |rows, job| rows.add_marginals(job, wanted, factors))?.into_pyarray(py))
    }

    fn covariances(&self, py: Python<'_>, values: Vec<Strided>, outputs: Vec<Output<'_>>) -> PyResult<()> {
        with_views(py, &values, |values| {
            self.fill(py, outputs, |row, engine, outputs| row.covariances(engine, values, outputs)).map(drop)
        })
    }

    fn evaluate(&self, py: Python<'_>, operations: Operations) -> PyResult<Vec<Option<Py<PyAny>>>> {
        self.run_here(py, |rows, engine, callbacks| {
            let mut value = |number| {
                let row = &rows.get(number)?;
                let value = row.evaluate(engine, &Foreign { operations: &operations, callbacks, row })?;
                Ok::<_, Error>(value.map(|value| value.clone_ref(py)))
            };
            (0..self.rows).map(|number| value(number).map_err(|error| raise_in(error, number))).collect()
        })
    }

    fn forest_dot(&self, py: Python<'_>, row: usize) -> PyResult<String> {
        let draw = |one: &Row<'_>, engine: &mut Engine| Ok(forest_dot(&one.forest(engine, &[])?.forest));
        Ok(self.ask(py, |one, engine| if one.number == row { draw(one, engine) } else { Ok(String::new()) })?.concat())
    }

    fn forests(&self, py: Python<'_>, search: Search) -> PyResult<Forests> {
        if search.is_plain() {
            return Ok(self.ask(py, |row, engine| row.forest(engine, &search.unscored))?.into_iter().collect());
        }
        self.run_here(py, |rows, engine, callbacks| search.run(py, rows, engine, callbacks))
    }

    /// The derivations that use each row's listed parts, given by the place of the source and the arguments.
    fn forests_using(&self, py: Python<'_>, listed: Vec<Vec<(usize, Vec<u32>)>>) -> PyResult<Forests> {
        let rows = self.ask(py, |row, engine| {
            let whole = match &self.forests {
                Some(forests) => forests.get().rows[row.number].clone(),
                None => Arc::new(row.forest(engine, &[])?),
            };
            let parts = listed[row.number]
                .iter()
                .map(|(place, arguments)| Fact { predicate: self.source(*place).id, arguments });
            let forest = observed::using(&whole.within(engine), &row.gather(row.weights, &whole), parts)?;
            Ok(if self.forests.is_some() { Packed::cut_from(whole, forest) } else { Packed::new(forest) })
        });
        Ok(rows?.into_iter().collect())
    }
}
