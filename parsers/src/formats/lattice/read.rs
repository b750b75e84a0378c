//! Reads OpenFst's text: `FROM TO WORD [COST]` or `FROM TO INPUT WORD [COST]` for an arc, and `STATE [COST]` for an end.

use super::Lattice;
use super::paths::{Automaton, Transition};
use crate::files::TextReader;
use crate::{Error, Result};
use std::str::FromStr;

const EPSILONS: [&str; 2] = ["<eps>", "<epsilon>"];
const LARGEST_COST: f64 = 1e200;

/// Streams the lattices of a file, which blank lines part, each with the line that it starts on.
///
/// A first line that is a single name, as Kaldi writes, is passed over. After an error there are no more lattices.
pub struct LatticeReader<'a> {
    lines: TextReader<'a>,
    finished: bool,
}

type Row = (usize, Vec<String>);

impl<'a> LatticeReader<'a> {
    /// Reads lattices from these lines.
    pub fn new(lines: TextReader<'a>) -> Self {
        Self { lines, finished: false }
    }

    fn advance(&mut self) -> Result<Option<(usize, Lattice)>> {
        let mut rows = Vec::<Row>::new();
        while let Some((number, line)) = self.lines.next_line()? {
            let fields: Vec<_> = line.split_ascii_whitespace().map(str::to_owned).collect();
            match fields.first() {
                None if !rows.is_empty() => break,
                Some(first) if !first.starts_with('#') => rows.push((number, fields)),
                _ => {}
            }
        }
        let Some(&(first_line, ref first)) = rows.first() else { return Ok(None) };
        let is_named = first.len() == 1
            && (state(&first[0]).is_err() || rows.get(1).is_some_and(|row| row.1.len() > 2 && row.1[0] != first[0]));
        let lattice = automaton(&rows[usize::from(is_named)..]).and_then(Automaton::into_lattice);
        Ok(Some((first_line, lattice.map_err(|error| error.in_file(self.lines.path()).at_line(first_line))?)))
    }
}

impl Iterator for LatticeReader<'_> {
    type Item = Result<(usize, Lattice)>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.finished {
            return None;
        }
        self.advance().inspect_err(|_| self.finished = true).transpose()
    }
}

impl FromStr for Lattice {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let lattices = LatticeReader::new(TextReader::new("lattice", text.as_bytes())?).take(2);
        match &lattices.collect::<Result<Vec<_>>>()?[..] {
            [(_, only)] => Ok(only.clone()),
            [_, (line, _)] => Err(Error::at("lattice", *line, "expected one lattice, and a second starts here")),
            _ => Err(Error::new("the text holds no lattice")),
        }
    }
}

fn automaton(rows: &[Row]) -> Result<Automaton> {
    let (mut automaton, word_column) = (Automaton::default(), if is_transducer(rows) { 3 } else { 2 });
    for (line, fields) in rows {
        add_row(&mut automaton, *line, fields, word_column).map_err(|cause| Error::new(cause).at_line(*line))?;
    }
    Ok(automaton)
}

/// Four fields may be either kind of arc, so the whole lattice decides.
fn is_transducer(rows: &[Row]) -> bool {
    let with = |count: usize| rows.iter().map(|row| &row.1).filter(move |fields| fields.len() == count);
    let has_two_labels = with(4).any(|fields| !is_number(&fields[3])) || with(4).all(|fields| fields[2] == fields[3]);
    with(5).next().is_some() || (with(3).next().is_none() && has_two_labels)
}

fn is_number(text: &str) -> bool {
    text.split(',').next().is_some_and(|first| first.parse::<f64>().is_ok())
}

fn add_row(automaton: &mut Automaton, line: usize, fields: &[String], word_column: usize) -> Result<(), String> {
    let from = automaton.state(state(&fields[0])?);
    let score_in = |column: usize| fields.get(column).map_or(Ok(0.0), |text| score(text));
    if fields.len() <= 2 {
        automaton.states[from].ending = score_in(1)?;
    } else if (word_column + 1..=word_column + 2).contains(&fields.len()) {
        let (to, score) = (automaton.state(state(&fields[1])?), score_in(word_column + 1)?);
        let word = Some(fields[word_column].clone()).filter(|word| !EPSILONS.contains(&word.as_str()));
        automaton.states[from].arcs.extend((score > f64::NEG_INFINITY).then_some(Transition { to, word, score, line }));
    } else {
        let arc = if word_column == 3 { "FROM TO INPUT WORD [COST]" } else { "FROM TO WORD [COST]" };
        return Err(format!("the line has {} fields; expected {arc}, or STATE [COST]", fields.len()));
    }
    Ok(())
}

fn state(text: &str) -> Result<usize, String> {
    let cause = |_| format!("`{text}` is not a state's number; expected an arc such as: 0 1 tea 0.7");
    text.parse::<u32>().map(|number| number as usize).map_err(cause)
}

/// Kaldi writes two costs, and then perhaps an alignment: `1.5,20.25,3_3_7`.
fn score(text: &str) -> Result<f64, String> {
    match text.split(',').take(2).map(str::parse::<f64>).sum::<Result<f64, _>>() {
        Ok(cost) if cost == f64::INFINITY || cost.abs() <= LARGEST_COST => Ok(-cost),
        _ => Err(format!("`{text}` is not a cost, which is minus the logarithm of a weight")),
    }
}
