//! The files that examples are read from, and that answers are written to.

mod format;
mod read;
mod write;

pub(crate) use format::Format;
pub(crate) use read::{Reading, Record};

use super::codec::Scheme;
use super::{Example, Task};
use crate::{Error, Result};
use semichart::Rules;
use std::path::Path;

/// What a file of training data holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Examples {
    /// What the file shows, given the rule file.
    pub task: Task,
    /// Its sentences.
    pub examples: Vec<Example>,
    /// What was wrong with each sentence that is left out.
    pub faults: Vec<Error>,
}

/// Reads JSON lines, columns, brackets or CoNLL-U, whichever the file is. `column` says which of CoNLL-U's to predict.
pub fn read_examples(path: impl AsRef<Path>, rules: &Rules, column: Option<&str>) -> Result<Examples> {
    let path = path.as_ref();
    let (format, lines) = Format::open(path, Task::Spans.find_in(rules).is_some())?;
    if column.is_some() && format != Format::Conllu && format != Format::Json {
        return Err(Error::usage(format_args!(
            "--predict names a column of CoNLL-U, and {} is not that",
            path.display()
        )));
    }
    let reading = Reading { column: column.map(read::column_number).transpose()?, ..Reading::default() };
    let (mut examples, mut faults) = (Vec::new(), Vec::new());
    for record in reading.records(format, lines) {
        match record? {
            Record { fault: Some(fault), .. } => faults.push(fault),
            Record { example, .. } if example.tokens.words.is_empty() && format != Format::Json => {}
            Record { example, .. } => examples.push(example),
        }
    }
    if examples.is_empty() {
        return Err(faults.into_iter().next().unwrap_or_else(|| Error::new("there is no sentence").in_file(path)));
    }
    let task = match format {
        Format::Conllu if column.is_some() => Task::Tags,
        Format::Conllu if Task::Heads.find_in(rules).is_none() && Task::Tags.find_in(rules).is_some() => {
            let cause =
                "cannot be trained: a dependency parser needs a score `arc(head, dep)`; to tag, give --predict upos";
            return Err(Error::new(cause).in_file(rules.name()));
        }
        Format::Conllu => Task::Heads,
        Format::Brackets => Task::Spans,
        Format::Columns | Format::Empty => Task::of_tags(rules, &examples),
        Format::Json | Format::Plain => Task::of(rules, &examples),
    };
    Ok(Examples { task, examples, faults })
}

impl Task {
    /// What these examples show, given the rule file.
    pub fn of(rules: &Rules, examples: &[Example]) -> Self {
        let any = |has: fn(&super::Annotation) -> bool| examples.iter().any(|example| has(&example.annotation));
        match () {
            () if any(|known| known.spans.is_some()) && Self::Segments.find_in(rules).is_some() => Self::Segments,
            () if any(|known| known.spans.is_some()) => Self::Spans,
            () if any(|known| !known.parts.is_empty()) => Self::Parts,
            () if any(|known| !known.heads.is_empty()) && Self::Heads.find_in(rules).is_some() => Self::Heads,
            () if any(|known| !known.tags.is_empty()) && Self::has_tags(rules) => Self::of_tags(rules, examples),
            () => Self::Parts,
        }
    }

    fn has_tags(rules: &Rules) -> bool {
        Self::Tags.find_in(rules).or(Self::Segments.find_in(rules)).is_some()
    }

    fn of_tags(rules: &Rules, examples: &[Example]) -> Self {
        let mut tags = examples.iter().flat_map(|example| &example.annotation.tags).flatten();
        let spell_segments = Self::Tags.find_in(rules).is_none() || tags.all(|tag| Scheme::has(tag));
        if spell_segments && Self::Segments.find_in(rules).is_some() { Self::Segments } else { Self::Tags }
    }
}
