//! From the SCORES arguments to batches. A file's format is known by its first bytes, whatever its name.

use super::batch::{Batch, Layout};
use super::names::{Shared, Spelt};
use super::tensor::Tensor;
use super::{Schema, json_line, npy, tsv};
use crate::files::{self, TextReader};
use crate::{Error, ErrorKind, Result};
use rayon::ThreadPool;
use rayon::iter::{IntoParallelRefIterator, ParallelIterator};
use semichart::forest::Forest;
use std::collections::VecDeque;
use std::fs::File;
use std::io::{BufReader, Cursor, Read};
use std::path::Path;

pub(crate) const DEFAULT_INPUT_BYTES: usize = 3 << 30;

const ZIP_MAGIC: &[u8] = b"PK";
const FOREST_MAGIC: &[u8] = b"semichart-forest";

/// JSON lines are read until there are this many, or this many bytes of them, so that memory stays constant.
const LINES_AT_ONCE: usize = 256;
const BYTES_AT_ONCE: usize = 8 << 20;

/// A cell takes 8 bytes, which may be written as just `0,`, in a list that doubles as it grows.
const BYTES_FOR_EACH_OF_JSON: usize = 8;

enum Source {
    File(String),
    /// Each array's name and path.
    Arrays(Vec<(String, String)>),
}

pub(crate) struct ScoreReader<'a> {
    schema: &'a Schema,
    shared: Shared,
    waiting: VecDeque<Source>,
    lines: Option<TextReader<'static>>,
    /// An error that waits until the lines before it are answered.
    failure: Option<Error>,
    most_bytes: usize,
}

impl<'a> ScoreReader<'a> {
    /// Each argument is a path, or `NAME=PATH`; all arrays of the second kind make one batch. A relation or a set that
    /// is given so as text goes with every input.
    pub fn new(schema: &'a Schema, arguments: &[String], most_bytes: usize) -> Result<Self> {
        let named = |argument: &String| {
            let (name, path) = argument.split_once('=').filter(|_| !Path::new(argument).exists())?;
            (!name.contains(['/', '\\'])).then(|| (name.to_owned(), path.to_owned()))
        };
        let (mut spelt, mut rest, mut room) = (Spelt::default(), Vec::new(), most_bytes);
        for argument in arguments {
            let is_spelt = |name: &str| schema.relation(name).is_some() || schema.has_open_set(name);
            let Some((name, path)) = named(argument).filter(|(name, path)| is_spelt(name) && !is_array(path)) else {
                rest.push(argument.clone());
                continue;
            };
            let (text, in_file) = (files::open_text(&path)?, |error: Error| error.in_file(&path));
            match schema.relation(&name) {
                Some(relation) => spelt.tables.push(tsv::table(text, relation, &mut room).map_err(in_file)?),
                None => spelt.members.push((name, tsv::members(text, &mut room).map_err(in_file)?)),
            }
        }
        let (shared, arguments) = (Shared::new(schema, spelt)?, rest);
        let waiting = match arguments.iter().map(named).collect::<Option<Vec<_>>>() {
            Some(arrays) => VecDeque::from([Source::Arrays(arrays)]),
            None if arguments.iter().any(|argument| named(argument).is_some()) => {
                let mut names = arguments.iter().filter_map(named).map(|named| named.0);
                return Err(Error::usage(match names.find(|name| !schema.wants(name)) {
                    Some(name) => format!("{} has no score, relation or open set `{name}`", schema.rules.name()),
                    None => "give either files of scores, or arrays as NAME=FILE.npy, but not both".to_owned(),
                }));
            }
            None => arguments.iter().cloned().map(Source::File).collect(),
        };
        Ok(Self { schema, shared, waiting, lines: None, failure: None, most_bytes })
    }

    /// The next few batches; none at the end. With a pool, JSON lines are parsed on its threads.
    pub fn next_batches(&mut self, pool: Option<&ThreadPool>) -> Result<Vec<Batch>> {
        loop {
            self.failure.take().map_or(Ok(()), Err)?;
            let batches = match self.lines.take() {
                Some(lines) => self.read_lines(lines, pool),
                None => match self.waiting.pop_front() {
                    Some(Source::File(path)) => {
                        self.open(&path).map_err(|error| error.in_file(&path))?.into_iter().collect()
                    }
                    Some(Source::Arrays(arrays)) => vec![self.read_arrays(&arrays)?],
                    None => return Ok(Vec::new()),
                },
            };
            if !batches.is_empty() {
                return Ok(batches);
            }
        }
    }

    /// All the remaining batches.
    pub fn read_all(&mut self, pool: Option<&ThreadPool>) -> Result<Vec<Batch>> {
        let (mut all, mut bytes) = (Vec::new(), 0);
        while let batches @ [_, ..] = &mut self.next_batches(pool)?[..] {
            bytes += batches.iter().map(|batch| size_of::<Batch>() + batch.bytes()).sum::<usize>();
            if bytes > self.most_bytes {
                return Err(self.too_large().in_file(&batches[0].file));
            }
            all.extend(batches.iter_mut().map(std::mem::take));
        }
        Ok(all)
    }

    fn too_large(&self) -> Error {
        let limit = self.most_bytes >> 20;
        Error::of_kind(
            ErrorKind::Limit,
            format_args!("the scores take more than {limit} MiB (--max-input-size raises it)"),
        )
    }

    fn read_lines(&mut self, mut reader: TextReader<'static>, pool: Option<&ThreadPool>) -> Vec<Batch> {
        let (file, mut lines, mut bytes) = (reader.path().display().to_string(), Vec::new(), 0);
        while let Some(line) = reader.next() {
            match line {
                Ok((_, text)) if text.trim().is_empty() => {}
                Ok(line) => {
                    bytes += line.1.len();
                    lines.push(line);
                }
                Err(error) if error.kind() == ErrorKind::Limit => {
                    self.failure = Some(error.with_advice("--max-input-size"))
                }
                Err(error) => self.failure = Some(error),
            }
            // A program that sends one line at a time waits for each answer.
            if lines.len() == LINES_AT_ONCE || bytes > BYTES_AT_ONCE || reader.is_drained() {
                self.lines = Some(reader);
                break;
            }
        }
        let (schema, shared) = (self.schema, &self.shared);
        let parse = |(number, text): &(usize, String)| {
            let batch = parse_line(schema, shared, text).map_err(|error| error.in_file(&file).at_line(*number))?;
            Ok(Batch { file: file.clone(), line: Some(*number), ..batch })
        };
        let parsed: Vec<Result<_>> = match pool {
            Some(pool) => pool.install(|| lines.par_iter().map(parse).collect()),
            None => lines.iter().map(parse).collect(),
        };
        parsed.into_iter().map_while(|batch| batch.map_err(|error| self.failure = Some(error)).ok()).collect()
    }

    /// The file's one batch, or `None` once it is open as JSON lines.
    fn open(&mut self, path: &str) -> Result<Option<Batch>> {
        let peeked = files::peek(files::open_bytes(path)?, FOREST_MAGIC.len() as u64);
        let (start, mut bytes) = peeked.map_err(|error| Error::io(path, &error))?;
        let (schema, mut room) = (self.schema, self.most_bytes);
        let batch = if start.starts_with(npy::MAGIC) {
            let array = (self.name_of_lone_array(path)?, Some(npy::read(&mut bytes, &mut room)?));
            self.fit(vec![array])?
        } else if start.starts_with(ZIP_MAGIC) {
            let wanted = |name: &str| schema.wants(name);
            let arrays = match seekable_archive(path) {
                Some(file) => npy::read_archive(BufReader::new(file), &mut room, wanted)?,
                None => npy::read_archive(Cursor::new(self.read_whole(bytes)?), &mut room, wanted)?,
            };
            self.fit(arrays)?
        } else if start.starts_with(FOREST_MAGIC) {
            Batch::of_forest(schema, Forest::from_bytes(&self.read_whole(bytes)?)?)?
        } else if [".npy", ".npz", ".forest"].iter().any(|extension| path.to_lowercase().ends_with(extension)) {
            return Err(Error::new(
                "the file does not start as its kind of file does; it is empty, cut short or damaged",
            ));
        } else {
            self.lines =
                Some(TextReader::new(path, bytes)?.with_longest_line(self.most_bytes / BYTES_FOR_EACH_OF_JSON));
            return Ok(None);
        };
        Ok(Some(Batch { file: path.to_owned(), ..batch }))
    }

    fn fit(&self, arrays: Vec<(String, Option<Tensor>)>) -> Result<Batch> {
        Batch::fit(self.schema, arrays, self.shared.with(self.schema, &Spelt::default())?, Layout::Padded)
    }

    fn read_whole(&self, bytes: impl Read) -> Result<Vec<u8>> {
        let mut all = Vec::new();
        bytes.take((self.most_bytes as u64).saturating_add(1)).read_to_end(&mut all).map_err(Error::new)?;
        if all.len() > self.most_bytes { Err(self.too_large()) } else { Ok(all) }
    }

    fn name_of_lone_array(&self, path: &str) -> Result<String> {
        let needed = self.schema.weighted().filter(|given| !given.is_optional() && !self.shared.has(given.id()));
        let needed: Vec<_> = needed.map(|given| given.name()).collect();
        match needed[..] {
            [only] => Ok(only.to_owned()),
            _ => Err(Error::usage(format_args!("name each array, as in {}={path}", needed.first().unwrap_or(&"NAME")))),
        }
    }

    fn read_arrays(&self, arrays: &[(String, String)]) -> Result<Batch> {
        let mut room = self.most_bytes;
        let mut read = |(name, path): &(String, String)| {
            let tensor = self.schema.wants(name).then(|| npy::read(&mut files::open_bytes(path)?, &mut room));
            Ok((name.clone(), tensor.transpose().map_err(|error| error.in_file(path))?))
        };
        let named = arrays.iter().map(&mut read).collect::<Result<_>>()?;
        let file = arrays.iter().map(|array| array.1.as_str()).collect::<Vec<_>>().join(", ");
        let file = if arrays.is_empty() { self.schema.rules.name().to_owned() } else { file };
        let mut batch = self.fit(named).map_err(|error| error.in_file(&file))?;
        let unused = arrays.iter().filter(|array| !self.schema.wants(&array.0));
        batch.warnings.extend(
            unused.map(|(name, _)| format!("{} has no score `{name}`, so it is not read", self.schema.rules.name())),
        );
        Ok(Batch { file, ..batch })
    }
}

fn is_array(path: &str) -> bool {
    let start = || files::peek(files::open_bytes(path).ok()?, npy::MAGIC.len() as u64).ok();
    // Looking into a pipe would use it up.
    path.to_lowercase().ends_with(".npy") || (Path::new(path).is_file() && start().is_some_and(|it| it.0 == npy::MAGIC))
}

fn parse_line(schema: &Schema, shared: &Shared, text: &str) -> Result<Batch> {
    let line = json_line::parse(text, schema)?;
    let mut batch = Batch::fit(schema, line.tensors, shared.with(schema, &line.spelt)?, Layout::Exact)?;
    let mut lengths = schema.rules.sizes().iter().zip(&batch.sizes).filter(|(size, _)| !size.counts_set());
    match (lengths.next(), lengths.next()) {
        (Some((size, &length)), None) if ![0, length].contains(&line.words.len()) => batch.warnings.push(format!(
            "`words` is not read where it does not have {} entries; the root is not a word",
            size.name()
        )),
        _ => batch.words = line.words,
    }
    Ok(batch)
}

/// The file itself, unless it is a pipe or is gzipped, so that the archive need not be copied to memory.
fn seekable_archive(path: &str) -> Option<File> {
    let (mut file, mut start) = (Path::new(path).is_file().then(|| File::open(path))?.ok()?, [0; 2]);
    file.read_exact(&mut start).ok()?;
    (start == ZIP_MAGIC).then_some(file)
}
