//! The one error type of this crate: a cause, and the place where it arose.

use std::fmt::{self, Display};
use std::io;
use std::path::Path;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What sort of failure an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file or value is wrong.
    Input,
    /// The arguments of a command do not go together.
    Usage,
    /// A rule file has a mistake.
    Rules,
    /// A job was refused at a limit.
    Limit,
    /// The operating system could not read or write.
    Io(io::ErrorKind),
    /// The job was told to stop.
    Interrupted,
}

/// A failure, shown as `file:line: cause`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    file: Option<String>,
    line: Option<usize>,
    cause: String,
    subject: Option<Box<Subject>>,
}

/// What the cause speaks of, for callers who act on it.
#[derive(Clone, Debug, PartialEq, Eq)]
enum Subject {
    Part(String, Vec<u32>),
    Limit(semichart::Limit, u64),
}

impl Error {
    /// An error of any kind, with no place yet.
    pub fn of_kind(kind: ErrorKind, cause: impl Display) -> Self {
        Self { kind, file: None, line: None, cause: cause.to_string(), subject: None }
    }

    /// Bad input, with no place yet.
    pub fn new(cause: impl Display) -> Self {
        Self::of_kind(ErrorKind::Input, cause)
    }

    /// Bad input on a line of a file. Lines count from 1.
    pub fn at(file: impl AsRef<Path>, line: usize, cause: impl Display) -> Self {
        Self::new(cause).in_file(file).at_line(line)
    }

    /// Arguments that do not go together.
    pub fn usage(cause: impl Display) -> Self {
        Self::of_kind(ErrorKind::Usage, cause)
    }

    /// A failure to read or write a file.
    pub fn io(file: impl AsRef<Path>, error: &io::Error) -> Self {
        Self::of_kind(ErrorKind::Io(error.kind()), without_code(error)).in_file(file)
    }

    /// Names the file, unless one is named already.
    #[must_use]
    pub fn in_file(mut self, file: impl AsRef<Path>) -> Self {
        let file = file.as_ref();
        let name = || if file == Path::new("-") { "standard input".to_owned() } else { file.display().to_string() };
        self.file.get_or_insert_with(name);
        self
    }

    /// Names the line, unless one is named already.
    #[must_use]
    pub fn at_line(mut self, line: usize) -> Self {
        self.line.get_or_insert(line);
        self
    }

    /// Puts `context`, such as `sentence 3`, before the cause.
    #[must_use]
    pub fn context(mut self, context: impl Display) -> Self {
        self.cause = format!("{context}: {}", self.cause);
        self
    }

    /// Names the flag that raises a limit.
    #[must_use]
    pub(crate) fn with_advice(mut self, flag: &str) -> Self {
        self.cause += &format!(" ({flag} raises it)");
        self
    }

    /// Says which part has a bad score.
    #[must_use]
    pub(crate) fn of_part(self, name: &str, arguments: &[u32]) -> Self {
        Self { subject: Some(Box::new(Subject::Part(name.to_owned(), arguments.to_vec()))), ..self }
    }

    /// Says which limit is too low, and how many bytes or items are needed.
    #[must_use]
    pub(crate) fn of_limit(self, limit: semichart::Limit, needed: u64) -> Self {
        Self { subject: Some(Box::new(Subject::Limit(limit, needed))), ..self }
    }

    /// The name and the arguments of the part whose score is bad.
    pub fn part(&self) -> Option<(&str, &[u32])> {
        let Subject::Part(name, arguments) = self.subject.as_deref()? else { return None };
        Some((name, arguments))
    }

    /// The limit that was reached, and the least value of it that could do. Memory is in bytes.
    pub fn limit(&self) -> Option<(semichart::Limit, u64)> {
        let &Subject::Limit(limit, needed) = self.subject.as_deref()? else { return None };
        Some((limit, needed))
    }

    /// What sort of failure it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The file at fault.
    pub fn file(&self) -> Option<&str> {
        self.file.as_deref()
    }

    /// The line at fault, from 1.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    /// What went wrong, without the place.
    pub fn cause(&self) -> &str {
        &self.cause
    }
}

impl Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.line) {
            (Some(file), Some(line)) => write!(formatter, "{file}:{line}: ")?,
            (Some(file), None) => write!(formatter, "{file}: ")?,
            (None, Some(line)) => write!(formatter, "line {line}: ")?,
            (None, None) => {}
        }
        formatter.write_str(&self.cause)
    }
}

impl std::error::Error for Error {}

impl From<semichart::Error> for Error {
    fn from(error: semichart::Error) -> Self {
        match error {
            semichart::Error::Interrupted => Self::of_kind(ErrorKind::Interrupted, error),
            semichart::Error::BadScore { ref name, ref arguments, .. } => Self::new(&error).of_part(name, arguments),
            semichart::Error::Limit { limit, needed, .. } => {
                let (flag, needed) = match limit {
                    semichart::Limit::Items => ("--max-items", needed),
                    semichart::Limit::TermDepth => ("--max-term-depth", needed),
                    _ => ("--max-memory", needed.saturating_mul(1 << 20)),
                };
                Self::of_kind(ErrorKind::Limit, error).with_advice(flag).of_limit(limit, needed)
            }
            _ => Self::new(error),
        }
    }
}

/// The cause is the whole diagnostic, which shows its own file and line.
impl From<semichart::Diagnostic> for Error {
    fn from(error: semichart::Diagnostic) -> Self {
        let text = error.to_string();
        Self::of_kind(ErrorKind::Rules, text.strip_prefix("error: ").unwrap_or(&text))
    }
}

/// A failure to write results. For reading, use [`Error::io`], which names the file.
impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::of_kind(ErrorKind::Io(error.kind()), format_args!("cannot write: {}", without_code(&error)))
    }
}

fn without_code(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or_default().to_owned()
}
