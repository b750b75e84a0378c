//! Keyword arguments that stand for the command's flags, read as the command reads them so that the two never differ.

use crate::error::{Error, raise, with_keywords};
use clap::{Args, Command, FromArgMatches, ValueEnum};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use semichart_parsers::dependency::TrainOptions;
use semichart_parsers::files;
use semichart_parsers::structured::{Algorithm, Options, Predictor};
use std::str::FromStr;
use std::sync::Arc;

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

/// The same for a [`Predictor`].
pub fn structured_options(keywords: &[(String, String)]) -> PyResult<Options> {
    fn read<T: FromStr>(keyword: &str, value: &str) -> PyResult<T> {
        value.parse().map_err(|_| Error::new_err(format!("`{keyword}` cannot be '{value}'")))
    }
    let mut options = Options::default();
    for (keyword, value) in keywords {
        match keyword.as_str() {
            "epochs" => options.epochs = Some(read(keyword, value)?),
            "seed" => options.seed = read(keyword, value)?,
            "learner" => options.learner = Some(choose(keyword, value)?),
            "rate" => options.rate = Some(read(keyword, value)?),
            "margin" => options.margin = Some(read(keyword, value)?),
            "l1" => options.l1 = read(keyword, value)?,
            "l2" => options.l2 = read(keyword, value)?,
            "dropout" => options.dropout = Some(read(keyword, value)?),
            "hash_bits" => options.hash_bits = Some(read(keyword, value)?),
            "without" => options.without = value.split_terminator(',').map(str::to_owned).collect(),
            "k" => options.k = Some(read(keyword, value)?),
            "beam" => options.beam = Some(read(keyword, value)?),
            "no_merging" => options.no_merging = read(keyword, value)?,
            "update" => {
                options.violation = choose(keyword, value)?;
                options.learner.get_or_insert(Algorithm::Perceptron);
            }
            "pruner" => options.pruner = Some(files::load_rules(value, &[]).map_err(raise)?),
            "prune_threshold" => options.prune_threshold = Some(read(keyword, value)?),
            "smoothing" => options.smoothing = read(keyword, value)?,
            "start" => match choose(keyword, value) {
                Ok(start) => options.start = Some(start),
                Err(_) => options.start_from = Some(Arc::new(Predictor::load(value).map_err(raise)?)),
            },
            "supervised" => options.supervised = read(keyword, value)?,
            "predict" => options.column = Some(value.to_lowercase()),
            "max_length" => options.max_length = read(keyword, value)?,
            _ => return Err(PyTypeError::new_err(format!("training has no option `{keyword}`"))),
        }
    }
    Ok(options)
}
