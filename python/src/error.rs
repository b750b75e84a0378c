//! Rust's errors as Python's exceptions.

use pyo3::exceptions::{PyKeyboardInterrupt, PyValueError};
use pyo3::{PyErr, create_exception};
use semichart_parsers::ErrorKind;

create_exception!(semichart, Error, PyValueError, "Scores, sentences, a model or a setting cannot be used.");
create_exception!(semichart, RulesError, Error, "A rule file has a mistake, which the message shows in place.");
create_exception!(semichart, LimitError, Error, "An input was refused at a limit; nothing is ever approximated.");

pub fn raise(error: impl Into<semichart_parsers::Error>) -> PyErr {
    let error = error.into();
    let message = error.to_string();
    match error.kind() {
        ErrorKind::Io(kind) => std::io::Error::new(kind, message).into(),
        ErrorKind::Interrupted => PyKeyboardInterrupt::new_err(()),
        ErrorKind::Rules => RulesError::new_err(message),
        ErrorKind::Limit => LimitError::new_err(with_keywords(&message)),
        ErrorKind::Usage => Error::new_err(with_keywords(&message)),
        _ => Error::new_err(message),
    }
}

/// Names one of a batch in its error.
pub fn in_sentence(error: semichart_parsers::Error, index: usize) -> semichart_parsers::Error {
    error.context(format_args!("sentence {index} (counting from 0)"))
}

/// Respells the command's flags, such as `--k-best`, as Python's keywords.
pub fn with_keywords(message: &str) -> String {
    let keyword = |word: &str| match word.split_once("--") {
        Some((opening @ ("" | "(" | "'"), flag)) => format!("{opening}{}", flag.replace('-', "_")),
        _ => word.to_owned(),
    };
    let words = message.split(' ').map(keyword).collect::<Vec<_>>().join(" ");
    words
        .replace("(max_memory", "(semichart.set_limits(max_memory=...)")
        .replace("(max_items", "(semichart.set_limits(max_items=...)")
}
