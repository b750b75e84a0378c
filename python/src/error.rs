//! Rust's errors as Python's exceptions, which `_errors.py` defines.

use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::import_exception;
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use semichart::Limit;
use semichart_parsers::ErrorKind;

import_exception!(semichart._errors, Error);
import_exception!(semichart._errors, RulesError);
import_exception!(semichart._errors, LimitError);

pub fn raise(error: impl Into<semichart_parsers::Error>) -> PyErr {
    exception(&error.into(), None)
}

/// The same, for one sentence of a batch.
pub fn raise_in(error: impl Into<semichart_parsers::Error>, sentence: usize) -> PyErr {
    exception(&error.into().context(format_args!("sentence {sentence} (counting from 0)")), Some(sentence))
}

fn exception(error: &semichart_parsers::Error, sentence: Option<usize>) -> PyErr {
    let message = error.to_string();
    let raised = match error.kind() {
        ErrorKind::Io(kind) => return std::io::Error::new(kind, message).into(),
        ErrorKind::Interrupted => return PyKeyboardInterrupt::new_err(()),
        ErrorKind::Rules => RulesError::new_err(message),
        ErrorKind::Limit => LimitError::new_err(with_keywords(&message)),
        ErrorKind::Usage => Error::new_err(with_keywords(&message)),
        _ => Error::new_err(message),
    };
    Python::attach(|py| set_fields(raised.value(py), error, sentence)).err().unwrap_or(raised)
}

fn set_fields(raised: &Bound<'_, PyAny>, error: &semichart_parsers::Error, sentence: Option<usize>) -> PyResult<()> {
    raised.setattr("sentence", sentence)?;
    raised.setattr("file", error.file())?;
    raised.setattr("line", error.line())?;
    if let Some((name, arguments)) = error.part() {
        raised.setattr("part", name)?;
        raised.setattr("index", PyTuple::new(raised.py(), arguments)?)?;
    }
    if let Some((limit, needed)) = error.limit() {
        let keyword = match limit {
            Limit::Items => "max_items",
            Limit::TermDepth => "max_term_depth",
            _ => "max_memory",
        };
        raised.setattr("limit", keyword)?;
        raised.setattr("needed", needed)?;
    }
    Ok(())
}

/// Respells the command's flags, such as `--k-best`, as Python's keywords.
pub fn with_keywords(message: &str) -> String {
    let keyword = |word: &str| match word.split_once("--") {
        Some((opening @ ("" | "(" | "'"), flag)) => format!("{opening}{}", flag.replace('-', "_")),
        _ => word.to_owned(),
    };
    let words = message.split(' ').map(keyword).collect::<Vec<_>>().join(" ");
    let with_call =
        |words: String, limit| words.replace(&format!("({limit}"), &format!("(semichart.set_limits({limit}=...)"));
    ["max_memory", "max_items", "max_term_depth"].into_iter().fold(words, with_call)
}
