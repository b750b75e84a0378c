//! Reads batches, has them answered, and writes the answers in order.

use super::Arguments;
use super::marginal_files::MarginalFiles;
use super::workers::Workers;
use crate::cli::terminal;
use crate::formats::scores::{Batch, Schema, Sentence, sentences};
use crate::workbench::inference::{self, Answers, Request, Shapes, Task};
use crate::{Error, ErrorKind, Result, files};
use semichart::Engine;
use std::collections::HashSet;
use std::io::{BufWriter, Stdout, Write};

/// No more requests than this are made ready at a time.
const REQUESTS_AT_ONCE: usize = 1 << 13;

pub(in crate::cli) fn run(arguments: Arguments) -> Result<()> {
    let (problem, output) = (&arguments.problem, &arguments.output);
    let schema = problem.schema()?;
    // Planning belongs with loading the rule file.
    Engine::choice(&schema.rules);
    let mut workers = Workers::new(arguments.search.method(problem), arguments.threads)?;
    let mut reader = problem.input_limit.reader(&schema, &arguments.scores)?;
    let others = match &arguments.asked.against[..] {
        [] => Vec::new(),
        against => problem.input_limit.reader(&schema, against)?.read_all(workers.pool.as_ref())?,
    };
    let against = sentences(&schema, &others, 1).collect();
    let mut session = Session::new(&arguments, &schema, against)?;
    match &output.out {
        // The files' headers hold the number of inputs and the longest of them.
        Some(folder) if arguments.questions().marginals => {
            let batches = reader.read_all(workers.pool.as_ref())?;
            let first_rows = batches.iter().map(|batch| Sentence::first(&schema, batch));
            let shapes = Shapes::covering(first_rows);
            session.files = Some(MarginalFiles::create(folder, &schema, &batches, &shapes)?);
            session.answer(&batches, Some(&shapes), &mut workers)?;
        }
        _ => {
            while let batches @ [_, ..] = &reader.next_batches(workers.pool.as_ref())?[..] {
                session.answer(batches, None, &mut workers)?;
            }
        }
    }
    session.finish()?;
    if output.timing {
        terminal::note_timing(workers.elapsed);
    }
    Ok(())
}

struct Session<'a> {
    arguments: &'a Arguments,
    schema: &'a Schema,
    against: Vec<Sentence<'a>>,
    out: BufWriter<Stdout>,
    files: Option<MarginalFiles>,
    warned: HashSet<String>,
    written: usize,
    refused: usize,
}

impl<'a> Session<'a> {
    fn new(arguments: &'a Arguments, schema: &'a Schema, against: Vec<Sentence<'a>>) -> Result<Self> {
        let output = &arguments.output;
        if output.out.is_some() && !arguments.questions().marginals {
            terminal::note("warning: --out writes marginals, and --marginals is not among the questions");
        }
        for folder in output.out.iter().chain(&output.save_forests) {
            std::fs::create_dir_all(folder)
                .map_err(|error| Error::io(folder, &error).context("cannot make the folder"))?;
        }
        let out = terminal::output();
        Ok(Self { arguments, schema, against, out, files: None, warned: HashSet::new(), written: 0, refused: 0 })
    }

    /// Marginals take the `padded` shapes, or else each sentence's own.
    fn answer(&mut self, batches: &[Batch], padded: Option<&Shapes>, workers: &mut Workers) -> Result<()> {
        for warning in batches.iter().flat_map(|batch| &batch.warnings) {
            if self.warned.insert(warning.clone()) {
                terminal::note(format_args!("warning: {warning}"));
            }
        }
        let needs_shapes = padded.is_none() && self.arguments.questions().marginals;
        let mut waiting = sentences(self.schema, batches, self.written + 1);
        while let some @ [_, ..] = &waiting.by_ref().take(REQUESTS_AT_ONCE).collect::<Vec<_>>()[..] {
            let own: Vec<_> = some
                .iter()
                .map(|&sentence| if needs_shapes { Shapes::of(sentence) } else { Shapes::default() })
                .collect();
            let tasks = some.iter().zip(&own).map(|(&sentence, own)| self.task(sentence, padded.unwrap_or(own)));
            let tasks = tasks.collect::<Result<Vec<_>>>()?;
            let mut rest = &tasks[..];
            while !rest.is_empty() {
                let group = rest.split_off(..workers.group_size(rest)).unwrap_or_default();
                let outcomes = workers.answer(group);
                let mut cells = &mut workers.cells[..];
                for ((request, count), outcome) in group.iter().zip(outcomes) {
                    self.write(request, outcome, cells.split_off_mut(..*count).unwrap_or_default())?;
                }
            }
        }
        Ok(self.out.flush()?)
    }

    fn task<'t>(&self, sentence: Sentence<'t>, shapes: &'t Shapes) -> Result<Task<'t>>
    where
        'a: 't,
    {
        let arguments = self.arguments;
        let against = self.against.get(sentence.number - 1).copied();
        if against.is_none() && !arguments.asked.against.is_empty() {
            return Err(sentence.locate(Error::new("the scores under --against end before it")));
        }
        let cells = match shapes.cells(arguments.problem.limits.limits()) {
            // The worker refuses this sentence alone.
            Err(_) if self.files.is_none() => 0,
            cells => cells.map_err(|error| sentence.locate(error))?,
        };
        let request = Request::new(sentence, arguments.questions(), arguments.detail());
        Ok((Request { seed: arguments.asked.seed, against, shapes, ..request }, cells))
    }

    fn write(&mut self, request: &Request<'_>, outcome: Result<Answers>, cells: &mut [f64]) -> Result<()> {
        self.written += 1;
        match outcome {
            Ok(answers) => self.write_answers(request, &answers, self.files.is_none().then_some(cells))?,
            // One input past a limit loses no other.
            Err(error) if error.kind() == ErrorKind::Limit => {
                self.refused += 1;
                cells.fill(f64::NAN);
                if self.arguments.output.json {
                    writeln!(self.out, "{}", serde_json::json!({ "error": error.cause() }))?;
                }
                terminal::note(format_args!("error: {}", request.sentence.locate(error)));
            }
            Err(error) if error.kind() == ErrorKind::Usage => return Err(error),
            Err(error) => return Err(request.sentence.locate(error)),
        }
        self.files.as_mut().map_or(Ok(()), |files| files.add(request, cells))
    }

    fn write_answers(&mut self, request: &Request<'_>, answers: &Answers, cells: Option<&[f64]>) -> Result<()> {
        let (output, number) = (&self.arguments.output, request.sentence.number);
        if let Some((folder, forest)) = output.save_forests.as_ref().zip(answers.forest.as_ref()) {
            files::write_atomically(folder.join(format!("{number}.forest")), |file| {
                Ok(file.write_all(&forest.to_bytes())?)
            })?;
        }
        if output.json {
            return Ok(inference::write_json(&mut self.out, request, answers, cells)?);
        }
        Ok(write!(self.out, "{}{}", if number > 1 { "\n" } else { "" }, inference::describe(request, answers, cells))?)
    }

    fn finish(self) -> Result<()> {
        let (written, refused) = (self.written, self.refused);
        if written == 0 {
            terminal::note("warning: the scores hold no input");
        }
        if written < self.against.len() {
            return Err(Error::new(format_args!(
                "there are {written} inputs, and {} under --against",
                self.against.len()
            )));
        }
        if let Some(files) = self.files.filter(|_| refused == 0 || refused < written) {
            files.finish()?;
        }
        if refused > 0 {
            return Err(Error::of_kind(
                ErrorKind::Limit,
                format_args!("{refused} of {written} inputs were past a limit"),
            ));
        }
        Ok(())
    }
}
