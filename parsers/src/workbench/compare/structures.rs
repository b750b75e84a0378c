//! Models of tags, segments or parts as entrants, and the files of answers that they wrote.

use super::record::{Best, Outcome};
use super::significance::Share;
use crate::files::TextReader;
use crate::structured::files::{Format, Reading};
use crate::structured::{Annotation, Evaluation, Example, Scheme, Task, Value};
use crate::{Error, Result};

/// The sentences of a file with their answers, and how it was read.
pub(crate) struct Annotated {
    pub(super) examples: Vec<Example>,
    pub(super) task: Task,
    has_segments: bool,
    format: Format,
    reading: Reading,
}

impl Annotated {
    pub(super) fn read(format: Format, lines: TextReader<'static>, reading: Reading) -> Result<Self> {
        let (path, mut examples) = (lines.path().to_owned(), Vec::new());
        for record in reading.clone().records(format, lines) {
            let record = record?;
            match &record.fault {
                Some(fault) if !record.is_answer_alone() => return Err(fault.clone()),
                _ if record.is_blank() => {}
                _ => examples.push(record.example),
            }
        }
        let task = examples.iter().find_map(|example| example.annotation().task());
        let task = task.ok_or_else(|| Error::new("there are no answers").in_file(path))?;
        let mut tags = examples.iter().flat_map(|example| &example.annotation().tags).flatten();
        let has_segments = tags.all(|tag| Scheme::has(tag));
        Ok(Self { examples, task, has_segments, format, reading })
    }

    /// Another file of the same kind.
    pub(super) fn read_alike(&self, lines: TextReader<'static>) -> Result<Self> {
        Self::read(self.format, lines, self.reading.clone())
    }

    pub(super) fn outcome(&self, gold: &Example, found: Option<&Annotation>) -> Outcome {
        let mut evaluation = Evaluation::new(self.task);
        evaluation.add(gold, found);
        let shares = evaluation.shares(self.has_segments).into_iter();
        let accuracy = shares.map(|(name, part, whole)| (name, Share { part, whole })).collect();
        Outcome { best: found.map(|found| self.describe(found)), accuracy, ..Outcome::default() }
    }

    pub(super) fn describe(&self, found: &Annotation) -> Best {
        let mut parts: Vec<_> = match self.task {
            Task::Heads => return Best::Heads(found.heads.clone()),
            Task::Spans => {
                found.spans.iter().flatten().map(|(from, to, label)| format!("{label}({from}, {to})")).collect()
            }
            Task::Tags | Task::Segments => found
                .tags
                .iter()
                .enumerate()
                .filter_map(|(word, tag)| Some(format!("{}({word})", tag.as_ref()?)))
                .collect(),
            Task::Parts => {
                let parts = found.parts.iter().flat_map(|(name, parts)| parts.iter().map(move |part| (name, part)));
                let spelled = |part: &[Value]| part.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ");
                parts.map(|(name, part)| format!("{name}({})", spelled(part))).collect()
            }
        };
        parts.sort_unstable();
        Best::Parts(parts)
    }
}
