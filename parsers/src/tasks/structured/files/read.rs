//! Reads the sentences of any format, each with what is needed to write it back.

use super::Format;
use crate::files::TextReader;
use crate::formats::brackets::TreeReader;
use crate::formats::columns::{Block, ColumnReader};
use crate::formats::conllu::{ConlluReader, Sentence};
use crate::learn::templates::look_up;
use crate::structured::{Example, Predictor, Task, json};
use crate::{Error, Result};
use serde_json::{Map, Value};
use std::path::Path;
use std::sync::Arc;

/// The columns of CoNLL-U that can be predicted, with their numbers. The first four are a parser's attributes.
const COLUMNS: [(&str, usize); 6] = [("lemma", 2), ("upos", 3), ("xpos", 4), ("feats", 5), ("deprel", 7), ("misc", 9)];

pub(super) fn column_number(name: &str) -> Result<usize> {
    let at = look_up("column", &name.to_lowercase(), COLUMNS.iter().map(|column| column.0));
    at.map(|at| COLUMNS[at].1).map_err(|cause| Error::usage(format_args!("--predict: {cause}")))
}

pub(super) enum Source {
    /// With the column of its tags.
    Conllu(Sentence, Option<usize>),
    Columns {
        separator: char,
    },
    Json(Map<String, Value>),
    Plain,
}

/// One sentence of a file.
pub(crate) struct Record {
    pub example: Example,
    /// If it is malformed, why. The example is then as much of it as could be read.
    pub fault: Option<Error>,
    pub(super) source: Source,
}

/// How to read a file.
#[derive(Clone, Default)]
pub(crate) struct Reading {
    /// Of CoNLL-U, the one with the tags. Without it, the heads are read, and four columns as attributes.
    pub(super) column: Option<usize>,
    /// The fields between the word and the tag, which may then be missing. By default, all but the last.
    pub(super) attributes: Option<usize>,
    pub(super) words_have_spaces: bool,
    pub(super) ignores_answers: bool,
}

type Records = Box<dyn Iterator<Item = Result<Record>> + Send>;

impl Predictor {
    /// Opens a file to predict from, in any format that suits the task.
    pub(crate) fn read(&self, path: &Path, keeps_given: bool) -> Result<Records> {
        let task = self.task();
        let (format, lines) = match task {
            Task::Tags | Task::Segments => Format::open(path, false)?,
            _ => Format::open_sentences(path)?,
        };
        // A stray first line must not make plain words of a file of JSON.
        let format = if task == Task::Parts && format == Format::Plain { Format::Json } else { format };
        let suits = match format {
            Format::Conllu => matches!(task, Task::Tags | Task::Heads),
            Format::Brackets => task == Task::Spans,
            _ => true,
        };
        if !suits {
            return Err(
                Error::new(format_args!("the model cannot write its answers as {}", format.name())).in_file(path)
            );
        }
        Ok(self.reading(keeps_given)?.records(format, lines))
    }

    /// How to read a file like the one that it was trained on.
    pub(crate) fn reading(&self, keeps_answers: bool) -> Result<Reading> {
        let style = &self.0.style;
        let column = (self.task() == Task::Tags)
            .then(|| column_number(style.column.as_deref().unwrap_or("upos")))
            .transpose()?;
        Ok(Reading {
            column,
            attributes: Some(style.fields),
            words_have_spaces: style.words_have_spaces,
            ignores_answers: !keeps_answers,
        })
    }
}

impl Reading {
    /// An error ends the file. A fault that loses only one sentence is in its record.
    pub fn records(mut self, format: Format, lines: TextReader<'static>) -> Records {
        let file: Arc<str> = lines.path().to_string_lossy().into();
        let placed = move |mut record: Record, line: usize| {
            record.example.place = Some((Arc::clone(&file), line));
            Record { fault: record.fault.map(|fault| record.example.blame(fault)), ..record }
        };
        let plain = |example| Record { example, fault: None, source: Source::Plain };
        match format {
            Format::Conllu => Box::new(ConlluReader::new(lines).map(move |read| {
                read.map(|sentence| (sentence.line().unwrap_or(1), sentence))
                    .map(|(line, one)| placed(self.of_conllu(one), line))
            })),
            Format::Columns | Format::Empty => {
                Box::new(ColumnReader::new(lines, self.words_have_spaces).map(move |read| {
                    read.map(|block| (block.rows[0].0, block)).map(|(line, block)| placed(self.of_columns(block), line))
                }))
            }
            Format::Brackets => Box::new(
                TreeReader::new(lines)
                    .map(move |read| read.map(|(line, tree)| placed(plain(Example::from_tree(&tree)), line))),
            ),
            Format::Json | Format::Plain => {
                let filled = lines.filter(|read| !read.as_ref().is_ok_and(|line| line.1.trim().is_empty()));
                Box::new(filled.map(move |read| {
                    let (line, text) = read?;
                    let record = if format == Format::Json {
                        self.of_json(&text)
                    } else {
                        plain(Example::new(text.split_ascii_whitespace()))
                    };
                    Ok(placed(record, line))
                }))
            }
        }
    }

    fn of_conllu(&self, sentence: Sentence) -> Record {
        let column = |number| sentence.words().iter().map(move |word| word.column(number));
        let example = Example::new(column(1));
        let example = match self.column {
            Some(number) => example.with_tags(column(number)),
            None => COLUMNS[..4].iter().fold(example.with_heads(sentence.heads()), |example, own| {
                example.with_attribute(own.0, column(own.1))
            }),
        };
        Record { example, fault: None, source: Source::Conllu(sentence, self.column) }
    }

    fn of_columns(&mut self, Block { mut rows, has_spaces }: Block) -> Record {
        let fields = rows[0].1.len();
        let attributes = self.attributes.unwrap_or(fields.saturating_sub(2));
        // Unless they are ignored, the tags are in every row of a sentence or in none.
        let allowed = if self.ignores_answers {
            attributes + 1..=attributes + 2
        } else {
            fields.max(attributes + 1)..=fields.max(attributes + 1)
        };
        let fault = rows.iter().find(|row| !allowed.contains(&row.1.len())).map(|(line, row)| {
            let cause =
                format!("the row has {} columns, and should have {}; each word has a row", row.len(), allowed.end());
            Error::new(cause).at_line(*line)
        });
        let mut column = |at: usize| {
            rows.iter_mut().map(|row| row.1.get_mut(at).map(std::mem::take).unwrap_or_default()).collect::<Vec<_>>()
        };
        let mut example = Example::new(column(0));
        example.tokens.attributes.extend((1..=attributes).map(|at| (format!("column{}", at + 1), column(at))));
        if fields > attributes + 1 && !self.ignores_answers {
            example = example.with_tags(column(fields - 1));
        }
        Record { example, fault, source: Source::Columns { separator: if has_spaces { ' ' } else { '\t' } } }
    }

    fn of_json(&self, line: &str) -> Record {
        let (object, mut fault) =
            json::object(line).map_or_else(|fault| (Map::new(), Some(fault)), |object| (object, None));
        let mut example = json::input(&object).unwrap_or_else(|error| {
            fault.get_or_insert(error);
            Example::default()
        });
        match json::annotation(&object) {
            _ if self.ignores_answers => {}
            Ok(annotation) => example.annotation = annotation,
            Err(error) => fault = Some(error),
        }
        Record { example, fault, source: Source::Json(object) }
    }
}

impl Record {
    /// Whether it is a line of `parse --json`, which has an answer and no words.
    pub fn is_answer_alone(&self) -> bool {
        matches!(&self.source, Source::Json(object) if object.contains_key("best") && !object.contains_key("words"))
    }

    /// Whether it is no sentence, but the comments at the end of a file.
    pub fn is_blank(&self) -> bool {
        matches!(self.source, Source::Conllu(..)) && self.example.tokens.words.is_empty()
    }
}
