//! The semirings that only Python asks for.

use super::row::Row;
use crate::workers::Callbacks;
use pyo3::prelude::*;
use semichart::semiring::{Counting, Semiring};
use semichart::{Count, Fact};
use std::rc::Rc;

/// Counts a derivation once for each choice of labels for its parts.
pub struct LabelledCounting<F>(pub F);

impl<F: Fn(Fact<'_>) -> u64> Semiring for LabelledCounting<F> {
    type Value = Count;

    fn zero(&self) -> Count {
        Counting.zero()
    }

    fn one(&self) -> Count {
        Counting.one()
    }

    fn plus(&self, a: &Count, b: &Count) -> Count {
        Counting.plus(a, b)
    }

    fn times(&self, a: &Count, b: &Count) -> Count {
        Counting.times(a, b)
    }

    fn weight(&self, part: Fact<'_>, _: f64) -> Count {
        self.0(part).into()
    }

    fn add_to(&self, sum: &mut Count, term: &Count) {
        Counting.add_to(sum, term);
    }

    fn infinite_sum(&self) -> Option<Count> {
        Counting.infinite_sum()
    }
}

/// A user's semiring.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Operations {
    zero: Py<PyAny>,
    one: Py<PyAny>,
    plus: Py<PyAny>,
    times: Py<PyAny>,
    /// Takes the row; the part's predicate, arguments and score; and where its weight is.
    weight: Py<PyAny>,
    has_converged: Option<Py<PyAny>>,
}

pub struct Foreign<'a> {
    pub operations: &'a Operations,
    pub callbacks: &'a Callbacks<'a>,
    pub row: &'a Row<'a>,
}

/// `None` once an operation has raised an exception.
type Value = Option<Rc<Py<PyAny>>>;

impl Foreign<'_> {
    fn apply(&self, operation: &Py<PyAny>, a: &Value, b: &Value) -> Value {
        let operands = (a.as_deref()?, b.as_deref()?);
        self.callbacks.call(|py| operation.call1(py, operands)).map(Rc::new)
    }
}

impl Semiring for Foreign<'_> {
    type Value = Value;

    fn zero(&self) -> Value {
        self.callbacks.call(|py| Ok(Rc::new(self.operations.zero.clone_ref(py))))
    }

    fn one(&self) -> Value {
        self.callbacks.call(|py| Ok(Rc::new(self.operations.one.clone_ref(py))))
    }

    fn plus(&self, a: &Value, b: &Value) -> Value {
        self.apply(&self.operations.plus, a, b)
    }

    fn times(&self, a: &Value, b: &Value) -> Value {
        self.apply(&self.operations.times, a, b)
    }

    fn weight(&self, part: Fact<'_>, score: f64) -> Value {
        let arguments = (self.row.number, part.predicate.index(), part.arguments, score, self.row.locate(part));
        self.callbacks.call(|py| self.operations.weight.call1(py, arguments)).map(Rc::new)
    }

    fn has_converged(&self, before: &Value, after: &Value) -> Option<bool> {
        let verdict = self.apply(self.operations.has_converged.as_ref()?, before, after)?;
        self.callbacks.call(|py| (!verdict.is_none(py)).then(|| verdict.is_truthy(py)).transpose()).flatten()
    }
}
