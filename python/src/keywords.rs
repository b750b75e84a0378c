//! Keyword arguments that stand for the command's flags, read as the command reads them so that the two never differ.

use crate::error::{Error, with_keywords};
use clap::{Args, Command, FromArgMatches, ValueEnum};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use semichart_parsers::dependency::TrainOptions;

/// The value of a command-line choice that a keyword argument names.
pub fn choose<T: ValueEnum>(keyword: &str, name: &str) -> PyResult<T> {
    T::from_str(&name.replace('_', "-"), true).map_err(|_| {
        let known =
            T::value_variants().iter().filter_map(|value| Some(value.to_possible_value()?.get_name().to_owned()));
        Error::new_err(format!("`{keyword}` is '{name}', and must be one of {}", known.collect::<Vec<_>>().join(", ")))
    })
}

/// Each keyword is a flag's name with underscores, and its value is as it would be typed.
pub fn train_options(keywords: &[(String, String)]) -> PyResult<TrainOptions> {
    let command = TrainOptions::augment_args(Command::new("train").no_binary_name(true));
    let mut words = Vec::new();
    for (keyword, value) in keywords {
        let long = keyword.replace('_', "-");
        let Some(flag) = command.get_arguments().find(|flag| flag.get_long() == Some(&long)) else {
            let known = command.get_arguments().filter_map(|flag| Some(flag.get_long()?.replace('-', "_")));
            let known = known.collect::<Vec<_>>().join(", ");
            return Err(PyTypeError::new_err(format!("training has no option `{keyword}`; its options are {known}")));
        };
        match (flag.get_action().takes_values(), value.as_str()) {
            (true, _) => words.push(format!("--{long}={value}")),
            (false, "true") => words.push(format!("--{long}")),
            (false, "false") => {}
            (false, _) => return Err(PyTypeError::new_err(format!("`{keyword}` must be True or False"))),
        }
    }
    let parsed = command.try_get_matches_from(words).and_then(|matches| TrainOptions::from_arg_matches(&matches));
    parsed.map_err(|mistake| {
        let text = mistake.to_string();
        let cause = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
        Error::new_err(with_keywords(cause))
    })
}
