//! Questions about a batch of sentences whose weights are NumPy arrays. The package has checked their shapes.

mod arrays;
mod found;
mod row;
mod sources;

pub use found::Proofs;

use crate::error::{Error, in_sentence};
use crate::rules::Rules;
use crate::workers::Job;
use arrays::{Output, Strided, split_rows, with_views};
use found::{Found, Listing};
use numpy::PyReadonlyArray2;
use pyo3::prelude::*;
use row::{Row, Rows};
use semichart::{Engine, Executor, PredicateId};
use semichart_parsers::Result;
use sources::Source;

/// Each sentence draws its own numbers, as in the command, so that samples do not depend on the number of threads.
const SEED_STEP: u64 = 0x9e37_79b9_7f4a_7c15;

#[pyclass(frozen, module = "semichart._native")]
pub struct Batch {
    rules: semichart::Rules,
    is_mst: bool,
    executor: Executor,
    /// By row, a value for each of the rule file's sizes.
    sizes: Vec<Vec<usize>>,
    sources: Vec<Source>,
    /// By source.
    weights: Vec<Strided>,
}

impl Batch {
    fn place_of(&self, predicate: PredicateId) -> usize {
        self.sources.iter().position(|source| source.id == predicate).expect("only what is given has parts")
    }

    /// Puts a question to each row that has an item.
    fn ask_with<T: Send, R: Send>(
        &self,
        py: Python<'_>,
        items: Vec<(usize, T)>,
        question: impl Fn(&Row<'_>, &mut Engine, T) -> Result<R> + Sync,
    ) -> PyResult<Vec<R>> {
        with_views(py, &self.weights, |weights| {
            Job::run(py, |job| {
                let rows = Rows::new(self, weights);
                let answer = |engine: &mut Engine, (number, item)| {
                    engine.set_executor(self.executor);
                    let answer = rows.get(number).and_then(|row| question(&row, engine, item));
                    answer.map_err(|error| in_sentence(error, number))
                };
                job.map(items, answer).into_iter().collect()
            })
        })
    }

    fn ask<R: Send>(
        &self,
        py: Python<'_>,
        question: impl Fn(&Row<'_>, &mut Engine) -> Result<R> + Sync,
    ) -> PyResult<Vec<R>> {
        let every_row = (0..self.sizes.len()).map(|number| (number, ())).collect();
        self.ask_with(py, every_row, |row, engine, ()| question(row, engine))
    }

    fn find<'py>(
        &self,
        py: Python<'py>,
        question: impl Fn(&Row<'_>, &mut Engine) -> Result<Found> + Sync,
    ) -> PyResult<Listing<'py>> {
        Ok(found::list(py, self, self.ask(py, question)?))
    }
}

#[pymethods]
impl Batch {
    #[new]
    fn new(
        rules: &Rules,
        is_mst: bool,
        executor: &str,
        sizes: Vec<Vec<usize>>,
        sources: Vec<(String, Option<PyReadonlyArray2<'_, u32>>)>,
        weights: Vec<Strided>,
    ) -> PyResult<Self> {
        let unknown = || Error::new_err(format!("`executor` is '{executor}', and must be 'auto', 'chart' or 'agenda'"));
        let mut executors = [Executor::Auto, Executor::Chart, Executor::Agenda].into_iter();
        let executor = executors.find(|known| known.name() == executor).ok_or_else(unknown)?;
        let sources =
            sources.into_iter().map(|(name, tuples)| Source::new(rules, name, tuples)).collect::<PyResult<_>>()?;
        Ok(Self { rules: rules.0.clone(), is_mst, executor, sizes, sources, weights })
    }

    fn best<'py>(&self, py: Python<'py>) -> PyResult<Listing<'py>> {
        self.find(py, |row, engine| row.best(engine))
    }

    fn k_best<'py>(&self, py: Python<'py>, k: usize) -> PyResult<Listing<'py>> {
        self.find(py, |row, engine| row.k_best(engine, k))
    }

    fn samples<'py>(&self, py: Python<'py>, count: usize, seed: u64) -> PyResult<Listing<'py>> {
        self.find(py, |row, engine| {
            row.samples(engine, count, seed.wrapping_add((row.number as u64).wrapping_mul(SEED_STEP)))
        })
    }

    /// `counted` are places among the sources.
    fn minimum_risk<'py>(&self, py: Python<'py>, counted: Vec<usize>) -> PyResult<Listing<'py>> {
        let counted: Vec<_> = counted.into_iter().map(|place| self.sources[place].id).collect();
        self.find(py, |row, engine| row.minimum_risk(engine, &counted))
    }

    fn log_z(&self, py: Python<'_>) -> PyResult<Vec<f64>> {
        self.ask(py, |row, engine| row.log_z(engine))
    }

    fn entropy(&self, py: Python<'_>) -> PyResult<Vec<f64>> {
        self.ask(py, |row, engine| Ok(row.entropy(engine)?.unwrap_or(f64::NAN)))
    }

    fn cross_entropy(&self, py: Python<'_>, other: &Self) -> PyResult<Vec<f64>> {
        with_views(py, &other.weights, |weights| {
            let theirs = Rows::new(other, weights);
            self.ask(py, |row, engine| Ok(row.cross_entropy(engine, &theirs.get(row.number)?)?.unwrap_or(f64::NAN)))
        })
    }

    fn count(&self, py: Python<'_>, labels: Vec<Strided>) -> PyResult<Vec<String>> {
        with_views(py, &labels, |labels| self.ask(py, |row, engine| row.count(engine, labels)))
    }

    /// Returns log Z.
    fn marginals(&self, py: Python<'_>, mut outputs: Vec<Output<'_>>) -> PyResult<Vec<f64>> {
        let outputs = split_rows(&mut outputs, self.sizes.len())?.into_iter().enumerate().collect();
        self.ask_with(py, outputs, |row, engine, mut outputs| row.marginals(engine, &mut outputs))
    }

    fn covariances(&self, py: Python<'_>, values: Vec<Strided>, mut outputs: Vec<Output<'_>>) -> PyResult<()> {
        let outputs = split_rows(&mut outputs, self.sizes.len())?.into_iter().enumerate().collect();
        with_views(py, &values, |values| {
            self.ask_with(py, outputs, |row, engine, mut outputs| row.covariances(engine, values, &mut outputs))
                .map(drop)
        })
    }

    fn forest_dot(&self, py: Python<'_>, row: usize) -> PyResult<String> {
        Ok(self.ask_with(py, vec![(row, ())], |row, engine, ()| row.forest_dot(engine))?.concat())
    }
}
