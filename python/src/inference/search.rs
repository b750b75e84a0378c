//! Forests that Python's callbacks help to find: with functions, or within a beam.

use super::forests::{Forests, Packed};
use super::row::{Row, Rows};
use crate::error::{raise, raise_in};
use crate::workers::Callbacks;
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;
use semichart::beam::Beam;
use semichart::forest::Forest;
use semichart::{Engine, Function, Scorer};
use semichart_parsers::Result;
use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Search {
    /// The scores whose parts are to be listed, and which have no weights yet.
    pub unscored: Vec<String>,
    /// Each takes the row and the arguments. The package numbers the states.
    functions: Vec<(String, Py<PyAny>)>,
    beam: Option<usize>,
    /// The scores that steer a beam. Each takes the row and the arguments of many parts, end to end.
    scorers: Vec<(String, Py<PyAny>)>,
}

/// One row's function, which is called once for each list of arguments.
struct Memo<'a> {
    row: usize,
    function: &'a Py<PyAny>,
    callbacks: &'a Callbacks<'a>,
    known: RefCell<HashMap<Vec<u32>, Option<u32>>>,
}

impl Function for Memo<'_> {
    fn call(&self, arguments: &[u32]) -> Option<u32> {
        let known = self.known.borrow().get(arguments).copied();
        known.unwrap_or_else(|| {
            let value = self.callbacks.call(|py| self.function.call1(py, (self.row, arguments))?.extract(py)).flatten();
            self.known.borrow_mut().insert(arguments.to_vec(), value);
            value
        })
    }
}

/// One row's score. A part that it does not know is noted, and forbidden for the time being.
#[derive(Default)]
struct Deferred {
    known: HashMap<Vec<u32>, f64>,
    wanted: RefCell<BTreeSet<Vec<u32>>>,
}

impl Scorer for Deferred {
    fn score(&self, arguments: &[u32]) -> f64 {
        self.known.get(arguments).copied().unwrap_or_else(|| {
            self.wanted.borrow_mut().insert(arguments.to_vec());
            f64::NEG_INFINITY
        })
    }
}

struct Pending<'a> {
    row: Row<'a>,
    functions: Vec<Memo<'a>>,
    scores: Vec<Deferred>,
}

impl Search {
    pub fn is_plain(&self) -> bool {
        self.functions.is_empty() && self.beam.is_none()
    }

    /// A beam runs until it needs scores that it lacks, and starts again once they have come. So a callable gets the
    /// parts of one step of all the sentences at once.
    pub fn run(
        &self,
        py: Python<'_>,
        rows: &Rows<'_>,
        engine: &mut Engine,
        callbacks: &Callbacks<'_>,
    ) -> PyResult<Forests> {
        let mut beam = self.beam.map(Beam::new).transpose().map_err(raise)?;
        beam.iter_mut().for_each(|beam| beam.set_limits_of(engine));
        let start = |row| {
            let memo = |(_, function)| Memo { row, function, callbacks, known: RefCell::default() };
            let functions = self.functions.iter().map(|(name, function)| memo((name, function))).collect();
            let scores = self.scorers.iter().map(|_| Deferred::default()).collect();
            Ok(Pending { row: rows.get(row).map_err(|error| raise_in(error, row))?, functions, scores })
        };
        let mut pending = (0..rows.batch.rows).map(start).collect::<PyResult<Vec<_>>>()?;
        let mut found: Vec<_> = pending.iter().map(|_| None).collect();
        while !pending.is_empty() {
            for one in &pending {
                py.check_signals()?;
                let number = one.row.number;
                found[number] = self.attempt(one, engine, beam.as_mut()).map_err(|error| raise_in(error, number))?;
            }
            pending.retain(|one| found[one.row.number].is_none());
            (0..self.scorers.len()).try_for_each(|place| self.fetch(py, place, &mut pending))?;
        }
        Ok(found.into_iter().flatten().map(Packed::new).collect())
    }

    /// `None` if some score was lacking.
    fn attempt(&self, one: &Pending<'_>, engine: &mut Engine, beam: Option<&mut Beam>) -> Result<Option<Forest>> {
        let mut input = self.unscored.iter().fold(one.row.input()?, |input, name| input.zero(name));
        for ((name, _), function) in self.functions.iter().zip(&one.functions) {
            input = input.function(name, function);
        }
        for ((name, _), score) in self.scorers.iter().zip(&one.scores) {
            input = input.callback(name, score);
        }
        let Some(beam) = beam else { return Ok(Some(engine.forest(&input)?)) };
        let search = beam.search(&input)?;
        let is_whole = one.scores.iter().all(|score| score.wanted.borrow().is_empty());
        Ok(is_whole.then(|| search.forest()).transpose()?)
    }

    /// Asks one callable for all the parts that the rows want of it.
    fn fetch(&self, py: Python<'_>, place: usize, pending: &mut [Pending<'_>]) -> PyResult<()> {
        let mut table = Vec::new();
        for one in pending.iter() {
            for arguments in one.scores[place].wanted.borrow().iter() {
                table.push(one.row.number as i64);
                table.extend(arguments.iter().map(|&at| i64::from(at)));
            }
        }
        if !table.is_empty() {
            let scores = self.scorers[place].1.bind(py).call1((table.into_pyarray(py),))?;
            let scores: PyReadonlyArray1<'_, f64> = scores.extract()?;
            let mut scores = scores.as_array().into_iter().copied();
            for score in pending.iter_mut().map(|one| &mut one.scores[place]) {
                score.known.extend(score.wanted.take().into_iter().zip(&mut scores));
            }
        }
        Ok(())
    }
}
