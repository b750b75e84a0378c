//! A rule file as an entrant: its cost, and its answers on the common scores.

use super::cube::Cube;
use super::record::{Best, Cost, Growth, Outcome, Record};
use crate::formats::scores::{Batch, Schema, ScoreReader, Sentence, sentences};
use crate::workbench::inference::{Answers, Detail, Method, Questions, Request, Solver, Structure, arc_score};
use crate::workbench::interface::{Arguments, Interface};
use crate::workbench::noise::{lowering, noise};
use crate::workbench::tuples::Tuples;
use crate::{Error, ErrorKind, Result};
use rayon::iter::{IntoParallelRefIterator, ParallelIterator};
use semichart::forest::Forest;
use semichart::{Derivation, Engine, Fact, PredicateKind, Relation, Rules};
use std::time::{Duration, Instant};

/// How many members an open set has in made-up scores, unless a size says.
const MEMBERS: usize = 2;

/// The inputs that every entrant gets.
pub(crate) enum Scores<'a> {
    Files {
        arguments: &'a [String],
        most_bytes: usize,
    },
    /// A part has the same score in every file that has it.
    MadeUp {
        inputs: usize,
        length: usize,
        seed: u64,
        /// What is taken from every score, so that cycles converge.
        lowering: f64,
    },
}

impl Scores<'_> {
    /// Scores on which the sums of all these files converge.
    pub fn made_up(files: &[RuleFile], inputs: usize, length: usize, seed: u64) -> Result<Self> {
        let each = files.iter().map(|file| file.lowering(length).map_err(|error| file.blame(error)));
        let lowering = each.collect::<Result<Vec<_>>>()?.into_iter().fold(0.0, f64::max);
        Ok(Self::MadeUp { inputs, length, seed, lowering })
    }

    pub fn lowering(&self) -> f64 {
        match self {
            Self::Files { .. } => 0.0,
            Self::MadeUp { lowering, .. } => *lowering,
        }
    }
}

/// A rule file, with the way that it is searched.
pub(crate) struct RuleFile {
    name: String,
    schema: Schema,
    method: Method,
    cube: Option<Cube>,
    /// Whether made-up inputs have the optional scores and relations.
    has_optional: bool,
}

fn best(solver: &mut Solver, sentence: Sentence<'_>) -> Result<Option<Structure>> {
    let asked = Questions { best: true, ..Questions::default() };
    Ok(solver.answer(&Request::new(sentence, asked, Detail::default()), &mut [])?.best)
}

fn totals(solver: &mut Solver, sentence: Sentence<'_>) -> Result<Answers> {
    let asked = Questions { log_z: true, count: true, ..Questions::default() };
    solver.answer(&Request::new(sentence, asked, Detail::default()), &mut [])
}

impl RuleFile {
    /// With `k`, its scores are searched by cube pruning.
    pub fn new(name: &str, schema: Schema, method: Method, k: Option<usize>, has_optional: bool) -> Result<Self> {
        if k.is_some() && (method.mst || method.beam.is_some() || method.prune.is_some()) {
            return Err(Error::usage("k goes with neither mst, beam nor prune"));
        }
        let cube = k.map(|k| Cube::new(&schema.rules, k)).transpose()?;
        Ok(Self { name: name.to_owned(), schema, method, cube, has_optional })
    }

    /// Measures its growth at these lengths, and answers the inputs on the threads of the current pool.
    pub fn run(&self, scores: &Scores<'_>, lengths: &[usize]) -> Result<Record> {
        self.record(scores, lengths).map_err(|error| match scores {
            Scores::MadeUp { .. } => self.blame(error),
            Scores::Files { .. } => error.context(&self.name),
        })
    }

    fn blame(&self, error: Error) -> Error {
        error.context("on made-up scores").in_file(&self.name)
    }

    fn record(&self, scores: &Scores<'_>, lengths: &[usize]) -> Result<Record> {
        let mut record = Record { name: self.name.clone(), cost: Some(self.cost(lengths)?), ..Record::default() };
        match *scores {
            Scores::Files { arguments, most_bytes } => {
                let mut reader = ScoreReader::new(&self.schema, arguments, most_bytes)?;
                while let batches @ [_, ..] = &reader.next_batches(None)?[..] {
                    self.add(batches, &mut record)?;
                }
            }
            Scores::MadeUp { inputs, length, seed, lowering } => {
                let seeds: Vec<_> = (0..inputs as u64).map(|input| seed.rotate_left(32) ^ input).collect();
                for seeds in seeds.chunks(8 * rayon::current_num_threads()) {
                    let batches = seeds
                        .iter()
                        .map(|&seed| self.made_up(length, |name, index| noise(seed, name, index) - lowering));
                    self.add(&batches.collect::<Result<Vec<_>>>()?, &mut record)?;
                }
            }
        }
        Ok(record)
    }

    fn is_exact(&self) -> bool {
        self.cube.is_none() && self.method.beam.is_none() && self.method.prune.is_none()
    }

    fn made_up(&self, length: usize, weight: impl Fn(&str, &[u32]) -> f64) -> Result<Batch> {
        let (sizes, file) = (self.schema.sizes_at(length, MEMBERS), Interface::new(&self.schema.rules));
        let mut batch =
            Batch::made_up(&self.schema, sizes.clone(), self.has_optional, self.method.limits.memory, &weight)?;
        let relations = file.givens.iter().filter(|given| given.kind == PredicateKind::Relation);
        for given in
            relations.filter(|given| (self.has_optional || !given.is_optional) && given.ranges(&sizes).is_none())
        {
            let weighted = |tuple: Arguments| {
                let part = file.part(Fact { predicate: given.id, arguments: &tuple });
                (tuple, weight(part.name, &part.arguments))
            };
            let tuples = Tuples::new(&file, given, &sizes, MEMBERS)?;
            batch.add_relation(given.id, Relation::new(given.domains.len(), tuples.iter().map(weighted))?);
        }
        Ok(batch)
    }

    fn lowering(&self, length: usize) -> Result<f64> {
        if self.method.mst || self.cube.is_some() || self.method.beam.is_some() {
            return Ok(0.0);
        }
        let mut solver = Solver::new(Method { prune: None, ..self.method })?;
        lowering(|score| {
            let batch = self.made_up(length, |_, _| score)?;
            let input = Sentence::first(&self.schema, &batch).input()?;
            Ok(solver.engine().log_z(&input))
        })
    }

    fn cost(&self, lengths: &[usize]) -> Result<Cost> {
        let executor = match self.method {
            Method { mst: true, .. } => "mst",
            Method { beam: Some(_), .. } => "beam",
            _ if self.cube.is_some() => "cube pruning",
            _ => Engine::choice(&self.schema.rules).executor.name(),
        };
        let growth = lengths.par_iter().map(|&n| match self.growth(n) {
            Err(error) if error.kind() == ErrorKind::Limit => Ok(Growth { n, ..Growth::default() }),
            growth => growth,
        });
        let degrees = (self.cube.is_none() && self.method.beam.is_none()).then(|| self.schema.rules.complexity());
        Ok(Cost {
            time_degree: degrees.map(|degrees| degrees.time_degree),
            space_degree: degrees.map(|degrees| degrees.space_degree),
            executor,
            growth: growth.collect::<Vec<_>>().into_iter().collect::<Result<_>>()?,
        })
    }

    fn growth(&self, n: usize) -> Result<Growth> {
        // Only pruning sums the scores.
        let lowering = if self.method.prune.is_some() { self.lowering(n)? } else { 0.0 };
        let batch = self.made_up(n, |name, index| noise(0, name, index) - lowering)?;
        let mut solver = Solver::new(self.method)?;
        let sentence = Sentence::first(&self.schema, &batch);
        let forest = match &self.cube {
            _ if self.method.mst => {
                let count = totals(&mut solver, sentence)?.count;
                return Ok(Growth { n, derivations: Some(count), ..Growth::default() });
            }
            Some(cube) => cube.forest(solver.engine(), sentence)?,
            None => solver.forest(sentence)?.into_owned(),
        };
        let derivations = Some(forest.count(forest.scores())?.to_string());
        Ok(Growth { n, items: Some(forest.node_count()), hyperedges: Some(forest.edge_count()), derivations })
    }

    fn add(&self, batches: &[Batch], record: &mut Record) -> Result<()> {
        let inputs: Vec<_> = sentences(&self.schema, batches, record.outcomes.len() + 1).collect();
        let exact = Method { beam: None, prune: None, ..self.method };
        let answers = inputs.par_iter().map_init(
            || Ok([Solver::new(self.method)?, Solver::new(exact)?]),
            |solvers: &mut Result<_>, &sentence| {
                let [solver, exact] = solvers.as_mut().map_err(|error| error.clone())?;
                self.answer(solver, exact, sentence).map_err(|error| sentence.locate(error))
            },
        );
        for answer in answers.collect::<Vec<_>>() {
            let (outcome, spent) = answer?;
            record.outcomes.push(outcome);
            record.spent += spent;
        }
        Ok(())
    }

    fn answer(&self, solver: &mut Solver, exact: &mut Solver, sentence: Sentence<'_>) -> Result<(Outcome, Duration)> {
        let attainable = if self.is_exact() { None } else { best(exact, sentence)?.map(|best| best.score) };
        let started = Instant::now();
        if let Some(cube) = &self.cube {
            let forest = cube.forest(solver.engine(), sentence)?;
            let spent = started.elapsed();
            return Ok((Outcome { attainable, ..of_cube(cube.first_order(), &forest, sentence.sizes()[0])? }, spent));
        }
        let best = best(solver, sentence)?;
        let (spent, totals) = (started.elapsed(), totals(solver, sentence)?);
        let (score, best) = best.map(|best| (best.score, describe(sentence.rules(), best))).unzip();
        let (log_z, count) = (totals.log_z, Some(totals.count));
        Ok((Outcome { best, score, attainable, log_z, count, ..Outcome::default() }, spent))
    }
}

fn describe(rules: &Rules, best: Structure) -> Best {
    best.heads.map(Best::Heads).unwrap_or_else(|| {
        let parts = best.derivation.iter().flat_map(|derivation| derivation.parts());
        let mut parts: Vec<_> = parts.map(|part| rules.describe(part)).collect();
        parts.sort_unstable();
        Best::Parts(parts)
    })
}

fn of_cube(rules: &Rules, forest: &Forest, words: usize) -> Result<Outcome> {
    let heads = |best: Derivation| {
        let mut heads = vec![None; words];
        let arcs = arc_score(rules).into_iter().flat_map(|arc| best.parts_of(arc));
        arcs.for_each(|arc| heads[arc[1] as usize - 1] = Some(arc[0]));
        (best.score(), Best::Heads(heads))
    };
    let (score, best) = forest.best(forest.scores())?.map(heads).unzip();
    let log_z = Some(forest.log_z(forest.scores())?).filter(|log_z| log_z.is_finite());
    Ok(Outcome { best, score, log_z, count: Some(forest.count(forest.scores())?.to_string()), ..Outcome::default() })
}
