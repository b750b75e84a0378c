//! The inputs of a rule file as they are stored: JSON lines, NumPy arrays, TSV files and saved forests.

mod batch;
mod json_line;
mod names;
mod npy;
mod reader;
mod schema;
mod sentence;
mod tensor;
mod tsv;

pub(crate) use batch::Batch;
pub(crate) use npy::{write_cells, write_header};
pub(crate) use reader::{DEFAULT_INPUT_BYTES, ScoreReader};
pub(crate) use schema::Schema;
pub(crate) use sentence::{Sentence, sentences};
pub(crate) use tensor::index_at;
