//! Column files: a line for each word, and an empty line after each sentence.

use crate::files::TextReader;
use crate::{Error, ErrorKind, Result};

/// The most bytes in one sentence, counting each field as a few more.
const LARGEST_SENTENCE: usize = 64 << 20;

/// The rows of one sentence.
#[derive(Debug, Default)]
pub(crate) struct Block {
    /// Each with its line, and at least one field.
    pub rows: Vec<(usize, Vec<String>)>,
    /// Whether spaces, and not tabs, part the fields.
    pub has_spaces: bool,
}

/// Streams the sentences of a column file, and ends at the first error.
///
/// Tabs part the fields of a line that has any, and spaces those of any other. `# key = value` is a comment.
pub(crate) struct ColumnReader<'a> {
    lines: TextReader<'a>,
    /// Whether a line with no tab is one word, whatever spaces it has.
    words_have_spaces: bool,
}

impl<'a> ColumnReader<'a> {
    pub fn new(lines: TextReader<'a>, words_have_spaces: bool) -> Self {
        Self { lines, words_have_spaces }
    }

    fn read(&mut self) -> Result<Option<Block>> {
        let (mut block, mut bytes) = (Block::default(), 0);
        while let Some((number, line)) = self.lines.next_line()? {
            let line = line.trim_ascii();
            let fields: Vec<_> = match line {
                "" if block.rows.is_empty() => continue,
                "" => break,
                _ if line.contains('\t') => line.split('\t').map(|field| field.trim_ascii().to_owned()).collect(),
                _ if block.rows.is_empty() && line.starts_with("# ") && line.contains(" = ") => continue,
                _ if self.words_have_spaces => vec![line.to_owned()],
                _ => line.split_ascii_whitespace().map(str::to_owned).collect(),
            };
            block.has_spaces |= fields.len() > 1 && !line.contains('\t');
            bytes += line.len() + 32 * fields.len();
            if bytes > LARGEST_SENTENCE {
                let cause = format!("one sentence holds more than the limit of {} MiB", LARGEST_SENTENCE >> 20);
                return Err(Error::of_kind(ErrorKind::Limit, cause).in_file(self.lines.path()).at_line(number));
            }
            block.rows.push((number, fields));
        }
        Ok((!block.rows.is_empty()).then_some(block))
    }
}

impl Iterator for ColumnReader<'_> {
    type Item = Result<Block>;

    fn next(&mut self) -> Option<Self::Item> {
        self.read().transpose()
    }
}
