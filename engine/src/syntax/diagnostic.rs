//! Errors and warnings that point into a rule file.

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use std::fmt;

/// A stretch of the rule file, in bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Span {
    pub start: usize,
    pub end: usize,
}

/// A diagnostic that has not yet been set against its source.
#[derive(Clone, Debug)]
pub(crate) struct Problem {
    pub span: Option<Span>,
    pub message: String,
    pub help: String,
}

impl Problem {
    pub fn new(span: impl Into<Option<Span>>, message: impl Into<String>, help: impl Into<String>) -> Self {
        Self { span: span.into(), message: message.into(), help: help.into() }
    }

    pub fn into_error(self, file: &str, text: &str) -> Diagnostic {
        self.render(Level::ERROR, file, text)
    }

    pub fn into_warning(self, file: &str, text: &str) -> Diagnostic {
        self.render(Level::WARNING, file, text)
    }

    fn render(self, level: Level<'static>, file: &str, text: &str) -> Diagnostic {
        let title = if self.span.is_some() { self.message.clone() } else { format!("{file}: {}", self.message) };
        let snippet = self.span.map(|span| {
            Snippet::source(text).path(file).annotation(AnnotationKind::Primary.span(span.start..span.end))
        });
        let report = level.primary_title(title).elements(snippet).element(Level::HELP.message(&self.help));
        let rendered = Renderer::plain().render(&[report]);
        let line = self.span.map(|span| 1 + text[..span.start].matches('\n').count());
        Diagnostic { message: self.message, line, rendered }
    }
}

/// An error or a warning about a rule file. It displays as the source line, the cause and what to do.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    message: String,
    line: Option<usize>,
    rendered: String,
}

impl Diagnostic {
    /// The cause alone, on one line.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The line it points at, from 1, unless it concerns the whole file.
    pub fn line(&self) -> Option<usize> {
        self.line
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.rendered)
    }
}

impl std::error::Error for Diagnostic {}

/// The known name that `name` is most likely a slip for.
pub(crate) fn suggest<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let lower = name.to_lowercase();
    let tolerance = (name.chars().count() / 2).max(1);
    known
        .map(|other| (strsim::damerau_levenshtein(&lower, &other.to_lowercase()), other))
        .filter(|&(distance, other)| other != name && (distance <= tolerance || other.starts_with(name)))
        .min_by_key(|candidate| candidate.0)
        .map(|candidate| candidate.1)
}
