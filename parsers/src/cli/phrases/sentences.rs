//! What a grammar parses: one sentence a line, with spaces or tabs between its words; or lattices.

use crate::constituency::{Lattice, LatticeReader, Parser, Sentence};
use crate::{Error, ErrorKind, Result, files};
use std::path::Path;

/// What is parsed, with the line that it starts on.
pub(super) enum Item {
    Sentence(Line),
    Lattice(usize, Lattice),
}

impl Item {
    pub fn line(&self) -> usize {
        match self {
            Self::Sentence(line) => line.number,
            Self::Lattice(line, _) => *line,
        }
    }

    pub fn length(&self) -> usize {
        match self {
            Self::Sentence(line) => line.length(),
            Self::Lattice(_, lattice) => lattice.end(),
        }
    }

    /// A lattice is as long as a sentence with as many states.
    pub fn look_up<'a>(&self, parser: &'a Parser, max_length: usize) -> Result<Sentence<'a>> {
        match self {
            Self::Sentence(line) => parser.sentence(&line.words(max_length)?),
            Self::Lattice(_, lattice) => check_length(self.length(), max_length).and_then(|()| parser.lattice(lattice)),
        }
    }
}

pub(super) fn read_lattices(path: &Path) -> Result<impl Iterator<Item = Result<Item>> + Send + use<>> {
    Ok(LatticeReader::new(files::open_text(path)?).map(|read| read.map(|(line, lattice)| Item::Lattice(line, lattice))))
}

pub(super) struct Line {
    pub number: usize,
    text: String,
}

impl Line {
    pub fn length(&self) -> usize {
        self.text.split_ascii_whitespace().count()
    }

    /// Its words, unless there are more than `most`.
    pub fn words(&self, most: usize) -> Result<Vec<&str>> {
        check_length(self.length(), most)?;
        Ok(self.text.split_ascii_whitespace().collect())
    }
}

pub(super) fn check_length(words: usize, most: usize) -> Result<()> {
    if words <= most {
        return Ok(());
    }
    let cause = format!("the sentence has {words} words, and the limit is {most} (--max-length raises it)");
    Err(Error::of_kind(ErrorKind::Limit, cause))
}

pub(super) fn read_lines(path: &Path, keeps_blank: bool) -> Result<impl Iterator<Item = Result<Line>> + Send + use<>> {
    let name = path.to_owned();
    let lines = files::open_text(path)?.map(move |line| {
        let (number, text) = line?;
        // Parsing each row of a treebank as a sentence would give plausible nonsense.
        if text.starts_with("1\t") && text.split('\t').count() == 10 {
            return Err(Error::at(&name, number, "this is CoNLL-U, and a grammar takes one sentence a line"));
        }
        Ok(Line { number, text: text.trim().to_owned() })
    });
    Ok(lines.filter(move |line| keeps_blank || !line.as_ref().is_ok_and(|line| line.text.is_empty())))
}
