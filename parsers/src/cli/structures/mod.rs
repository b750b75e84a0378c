//! `train`, `parse` and `eval` for tags, segments, labelled spans and any parts.

mod eval;
mod parse;
mod train;

pub(super) use eval::eval;
pub(super) use parse::{PARSE_FLAGS, ParseJob, parse};
pub(super) use train::{TrainFlags, TrainJob, is_meant, train};
