//! One line of a `.jsonl` file. Arrays go straight into flat cells, and may hold the `NaN` and `Infinity` that Python writes.

use super::Schema;
use super::names::{Cell, Spelt, Table};
use super::tensor::{Cells, Tensor};
use crate::{Error, Result};
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::Value;

/// No score has this many axes.
const DEEPEST_NESTING: usize = 64;

pub(super) struct Line {
    /// Each key, with its numbers if it is wanted.
    pub tensors: Vec<(String, Option<Tensor>)>,
    pub words: Vec<String>,
    pub spelt: Spelt,
}

pub(super) fn parse(text: &str, schema: &Schema) -> Result<Line> {
    let mut scanner = Scanner { text, at: 0 };
    let mut line = Line { tensors: Vec::new(), words: Vec::new(), spelt: Spelt::default() };
    scanner.expect(b'{', "a JSON object, such as {\"n\": 1, \"arc\": [[null, 0], [null, null]]}")?;
    let mut is_first = true;
    while !scanner.take(b'}') {
        if !std::mem::take(&mut is_first) {
            scanner.expect(b',', "`,` or `}`; each input is one object on one line")?;
        }
        let key: String = scanner.value("a name in double quotes; each input is one object on one line")?;
        scanner.expect(b':', "`:`")?;
        let in_key = |error: Error| error.context(format_args!("`{key}`"));
        if scanner.spelt(&key, schema, &mut line.spelt).map_err(in_key)? {
            continue;
        }
        let tensor = schema.wants(&key).then(|| scanner.tensor()).transpose().map_err(in_key)?;
        match &tensor {
            Some(_) => {}
            None if key == "words" => line.words = words(scanner.value("a list of words")?),
            None => scanner.skip_value()?,
        }
        line.tensors.push((key, tensor));
    }
    if scanner.peek().is_some() {
        return Err(scanner.expected("the end of the line"));
    }
    Ok(line)
}

fn words(value: Value) -> Vec<String> {
    let text = |word: &Value| word.as_str().map_or_else(|| word.to_string(), str::to_owned);
    match value {
        Value::Array(words) => words.iter().map(text).collect(),
        sentence => text(&sentence).split_whitespace().map(str::to_owned).collect(),
    }
}

struct Scanner<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Scanner<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn peek(&mut self) -> Option<u8> {
        self.at = self.text.len() - self.rest().trim_start().len();
        self.rest().bytes().next()
    }

    fn take(&mut self, mark: u8) -> bool {
        let found = self.peek() == Some(mark);
        self.at += usize::from(found);
        found
    }

    fn expect(&mut self, mark: u8, what: &str) -> Result<()> {
        if self.take(mark) { Ok(()) } else { Err(self.expected(what)) }
    }

    fn expected(&self, what: &str) -> Error {
        let found: String = self.rest().chars().take(12).flat_map(char::escape_debug).collect();
        let found = if found.is_empty() {
            "the line ends".to_owned()
        } else {
            format!("found `{}`", found.replace("\\\"", "\""))
        };
        Error::new(format_args!("{found} at column {}; expected {what}", self.text[..self.at].chars().count() + 1))
    }

    fn value<T: DeserializeOwned>(&mut self, what: &str) -> Result<T> {
        let mut values = serde_json::Deserializer::from_str(self.rest()).into_iter();
        let value = values.next().and_then(Result::ok).ok_or_else(|| self.expected(what))?;
        self.at += values.byte_offset();
        Ok(value)
    }

    /// Another rule file's scores may hold `NaN`, which is not JSON.
    fn skip_value(&mut self) -> Result<()> {
        self.value::<IgnoredAny>("a JSON value").map(drop).or_else(|error| self.tensor().map(drop).map_err(|_| error))
    }

    fn number(&mut self) -> Result<f64> {
        self.peek();
        let rest = self.rest();
        let length =
            rest.bytes().position(|byte| !(byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'-' | b'+' | b'"')));
        let token = &rest[..length.unwrap_or(rest.len())];
        // Some writers put what JSON cannot say in quotes, as "-inf" or "NaN".
        let number = if token == "null" { Ok(f64::NEG_INFINITY) } else { token.trim_matches('"').parse() };
        let number = number.map_err(|_| self.expected("a number, or null for minus infinity"))?;
        self.at += token.len();
        Ok(number)
    }

    /// Whether a list comes next that has text in it.
    fn is_at_list_with_text(&mut self) -> bool {
        let mut depth = 0;
        let is_decisive = |&byte: &u8| {
            depth += i32::from(byte == b'[') - i32::from(byte == b']');
            depth == 0 || byte == b'"'
        };
        self.peek() == Some(b'[') && self.rest().bytes().find(is_decisive) == Some(b'"')
    }

    /// Reads the members of a set or the tuples of a relation, if they are given by name.
    fn spelt(&mut self, key: &str, schema: &Schema, spelt: &mut Spelt) -> Result<bool> {
        let relation = schema.relation(key);
        if (relation.is_none() && !schema.has_open_set(key)) || !self.is_at_list_with_text() {
            return Ok(false);
        }
        let Some(relation) = relation else {
            spelt.members.push((key.to_owned(), self.value("a list of names, each in double quotes")?));
            return Ok(true);
        };
        let cell = |this: &mut Self| match this.peek() {
            Some(b'"') => this.value("text that ends in a double quote").map(Cell::Text),
            _ => this.number().map(Cell::Number),
        };
        let rows = self.list(|this| this.list(cell))?;
        spelt.tables.push(Table { predicate: relation.id(), file: None, rows: (1..).zip(rows).collect() });
        Ok(true)
    }

    fn list<T>(&mut self, entry: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        self.expect(b'[', "`[`; a relation is a list of tuples")?;
        let mut entries = Vec::new();
        while !self.take(b']') {
            if !entries.is_empty() {
                self.expect(b',', "`,` or `]`")?;
            }
            entries.push(entry(self)?);
        }
        Ok(entries)
    }

    /// A number, or nested lists of one shape.
    fn tensor(&mut self) -> Result<Tensor> {
        let mut filled = Vec::new();
        while self.take(b'[') {
            filled.push(0);
            if filled.len() > DEEPEST_NESTING {
                return Err(Error::new(format_args!("lists are nested more than {DEEPEST_NESTING} deep")));
            }
        }
        let (mut shape, mut cells) = (vec![None; filled.len()], Vec::new());
        loop {
            let is_empty = filled.last() == Some(&0) && self.peek() == Some(b']');
            if !is_empty {
                if filled.len() < shape.len() {
                    self.expect(b'[', "`[`, as in the rows before")?;
                    filled.push(0);
                    continue;
                }
                cells.push(self.number()?);
                filled.last_mut().into_iter().for_each(|count| *count += 1);
            }
            if self.close_lists(&mut filled, &mut shape)? {
                return Ok(Tensor::new(shape.into_iter().flatten().collect(), Cells::F64(cells.into()), false));
            }
        }
    }

    /// Reads on to the next entry, and says whether the outermost list has ended instead.
    fn close_lists(&mut self, filled: &mut Vec<usize>, shape: &mut [Option<usize>]) -> Result<bool> {
        while let Some(&count) = filled.last() {
            if self.take(b',') {
                return Ok(false);
            }
            self.expect(b']', "`,` or `]`")?;
            filled.pop();
            let length = *shape[filled.len()].get_or_insert(count);
            if length != count {
                return Err(Error::new(format_args!(
                    "the list at {filled:?} has length {count}, and the first has {length}"
                )));
            }
            filled.last_mut().into_iter().for_each(|count| *count += 1);
        }
        Ok(true)
    }
}
