//! Reads Penn brackets: any number of trees, each on one line or on many.

use super::tree::{Tree, TreeBuilder, is_separator};
use crate::files::{TextReader, open_text};
use crate::{Error, Result};
use std::collections::VecDeque;
use std::path::Path;
use std::str::FromStr;

/// Streams the trees of a file, each with the line that it starts on.
///
/// Between trees, a line that starts with `#` or `*` is a comment. After an error there are no more trees.
pub struct TreeReader<'a> {
    lines: TextReader<'a>,
    scanner: Scanner,
    finished: bool,
}

/// Every tree of a file, or of standard input for `-`.
pub fn read_trees(path: impl AsRef<Path>) -> Result<Vec<Tree>> {
    TreeReader::new(open_text(path)?).map(|tree| Ok(tree?.1)).collect()
}

#[derive(Default)]
struct Scanner {
    builder: TreeBuilder,
    /// A bracket has opened, and the next token may be its label.
    awaits_label: bool,
    first_line: usize,
    /// The tree has a word, and it has `()`. Together they betray a bracket that is meant as a word.
    has_word: bool,
    has_bare_pair: bool,
    ready: VecDeque<(usize, Tree)>,
    blank_lines: Vec<usize>,
}

impl<'a> TreeReader<'a> {
    /// Reads trees from these lines.
    pub fn new(lines: TextReader<'a>) -> Self {
        Self { lines, scanner: Scanner::default(), finished: false }
    }

    /// The name that errors use.
    pub fn path(&self) -> &Path {
        self.lines.path()
    }

    /// The blank lines between the trees that have been read.
    pub(crate) fn blank_lines(&self) -> &[usize] {
        &self.scanner.blank_lines
    }

    fn advance(&mut self) -> Result<Option<(usize, Tree)>> {
        while self.scanner.ready.is_empty() {
            match self.lines.next_line()? {
                Some((number, line)) => self.scanner.scan(number, line).map_err(|cause| self.lines.error(cause))?,
                None if self.scanner.is_inside_tree() => {
                    let cause = "the tree that starts here never ends: a `)` is missing";
                    return Err(Error::at(self.path(), self.scanner.first_line, cause));
                }
                None => break,
            }
        }
        Ok(self.scanner.ready.pop_front())
    }
}

impl Iterator for TreeReader<'_> {
    type Item = Result<(usize, Tree)>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.finished {
            return None;
        }
        self.advance().inspect_err(|_| self.finished = true).transpose()
    }
}

impl Scanner {
    fn is_inside_tree(&self) -> bool {
        self.awaits_label || self.builder.depth() > 0
    }

    fn scan(&mut self, number: usize, line: &str) -> Result<(), String> {
        let mut rest = line.trim_start();
        if !self.is_inside_tree() && (rest.is_empty() || rest.starts_with(['#', '*'])) {
            self.blank_lines.extend(rest.is_empty().then_some(number));
            return Ok(());
        }
        while !rest.is_empty() {
            let length = rest.find(|next| is_separator(next) || matches!(next, '(' | ')')).unwrap_or(rest.len());
            let (token, after) = rest.split_at(length.max(1));
            self.take(number, token)?;
            self.has_bare_pair |= rest.starts_with("()");
            if self.has_word && self.has_bare_pair {
                return Err("the tree has `()`; as words and tags, brackets are written -LRB- and -RRB-".to_owned());
            }
            rest = after.trim_start_matches(is_separator);
        }
        Ok(())
    }

    fn take(&mut self, number: usize, token: &str) -> Result<(), String> {
        if std::mem::take(&mut self.awaits_label) {
            let is_label = !matches!(token, "(" | ")");
            self.builder.open(if is_label { token } else { "" });
            if is_label {
                return Ok(());
            }
        }
        match (token, self.is_inside_tree()) {
            ("(", true) => self.awaits_label = true,
            ("(", false) => {
                (self.awaits_label, self.first_line) = (true, number);
                (self.has_word, self.has_bare_pair) = (false, false);
            }
            (")", true) => self.ready.extend(self.builder.close().map(|tree| (self.first_line, tree))),
            (")", false) => return Err("a `)` closes nothing; as a word, it is written -RRB-".to_owned()),
            (word, true) => {
                self.has_word = true;
                self.builder.word(word);
            }
            (space, false) if space.trim().is_empty() => {}
            (word, false) => {
                let word: String = word.chars().take(40).collect();
                return Err(format!("`{word}` is outside any tree; expected brackets such as (S (NP tea) (VP cools))"));
            }
        }
        Ok(())
    }
}

impl FromStr for Tree {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut trees = TreeReader::new(TextReader::new("brackets", text.as_bytes())?);
        match (trees.next().transpose()?, trees.next().transpose()?) {
            (Some((_, tree)), None) => Ok(tree),
            (None, _) => Err(Error::new("the text holds no tree")),
            (_, Some((line, _))) => Err(Error::at("brackets", line, "expected one tree, and a second starts here")),
        }
    }
}
