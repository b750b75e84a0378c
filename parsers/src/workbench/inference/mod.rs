//! Questions about one input, put to the engine, to a forest or to `mst` alike.

mod distribution;
mod json;
mod marginals;
mod of_forest;
mod of_mst;
mod prose;
mod structure;
mod together;

pub(crate) use json::write_json;
pub(crate) use marginals::{Marginals, Shapes};
pub(crate) use prose::describe;
pub(crate) use structure::{Detail, Structure, arc_score};
pub(crate) use together::Task;

use crate::formats::scores::Sentence;
use crate::{Error, Result};
use distribution::{Distribution, OfInput};
use of_forest::OfForest;
use semichart::beam::Beam;
use semichart::forest::Forest;
use semichart::{Engine, Executor, Instructions, Limits, Precision};
use std::borrow::Cow;

/// Which derivations are searched, and by what.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Method {
    pub executor: Executor,
    pub instructions: Instructions,
    pub precision: Precision,
    /// The chart runs the rules without rewriting them.
    pub as_written: bool,
    pub limits: Limits,
    /// All trees, crossing arcs included, in place of the rules.
    pub mst: bool,
    pub beam: Option<usize>,
    /// Drops hyperedges whose marginal is lower.
    pub prune: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Questions {
    pub best: bool,
    pub k_best: Option<usize>,
    pub samples: Option<usize>,
    pub minimum_risk: bool,
    pub log_z: bool,
    pub entropy: bool,
    pub count: bool,
    pub marginals: bool,
    pub forest: bool,
}

/// Each is empty unless it was asked for. Marginals go to the caller's cells.
#[derive(Default)]
pub(crate) struct Answers {
    pub best: Option<Structure>,
    pub k_best: Vec<Structure>,
    pub samples: Vec<Structure>,
    pub minimum_risk: Option<Structure>,
    pub log_z: Option<f64>,
    pub entropy: Option<f64>,
    pub count: String,
    /// The cross-entropy and the KL divergence, if there were other scores to compare with.
    pub divergences: Option<[Option<f64>; 2]>,
    pub forest: Option<Box<Forest>>,
}

/// One input with all that is asked of it.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub sentence: Sentence<'a>,
    pub questions: Questions,
    pub detail: Detail,
    pub seed: u64,
    pub against: Option<Sentence<'a>>,
    pub shapes: &'a Shapes,
}

impl<'a> Request<'a> {
    /// With no marginals, no other scores and a seed of 0.
    pub fn new(sentence: Sentence<'a>, questions: Questions, detail: Detail) -> Self {
        Self { sentence, questions, detail, seed: 0, against: None, shapes: Shapes::NONE }
    }
}

/// One thread's means of answering.
pub(crate) struct Solver {
    method: Method,
    engine: Engine,
    beam: Option<Beam>,
}

impl Solver {
    pub fn new(method: Method) -> Result<Self> {
        let mut engine = Engine::new();
        engine.set_executor(method.executor);
        engine.set_rewriting(!method.as_written);
        engine.set_instructions(method.instructions);
        engine.set_precision(method.precision);
        engine.set_limits(method.limits);
        let mut beam = method.beam.map(Beam::new).transpose()?;
        beam.iter_mut().for_each(|beam| beam.set_limits(method.limits));
        Ok(Self { method, engine, beam })
    }

    pub fn engine(&mut self) -> &mut Engine {
        &mut self.engine
    }

    /// The derivations that the method keeps.
    pub fn forest<'a>(&mut self, sentence: Sentence<'a>) -> Result<Cow<'a, Forest>> {
        let forest = match (sentence.forest(), &mut self.beam) {
            _ if self.method.mst => return Err(Error::usage("`mst` has no rules, and so no forest, beam or pruning")),
            (Some(saved), None) => Cow::Borrowed(saved),
            (_, Some(beam)) => Cow::Owned(beam.search(&sentence.input()?)?.forest()?),
            (None, None) => Cow::Owned(self.engine.forest(&sentence.input()?)?),
        };
        Ok(match self.method.prune {
            Some(threshold) => Cow::Owned(forest.prune(forest.scores(), threshold)?),
            None => forest,
        })
    }

    /// Adds the marginals, if they are asked for, to `cells`, which `request.shapes` fill.
    pub fn answer(&mut self, request: &Request<'_>, cells: &mut [f64]) -> Result<Answers> {
        let (sentence, method) = (request.sentence, self.method);
        let alike = request.against.map(|other| other.batch.numbered_by(sentence.rules())).transpose()?.flatten();
        let against = request.against.map(|other| Sentence { batch: alike.as_ref().unwrap_or(other.batch), ..other });
        let request = &Request { against, ..*request };
        if self.needs_forest(request) {
            let forest = self.forest(sentence)?;
            let answers = ask(&mut OfForest { forest: &forest, request }, request, cells)?;
            Ok(Answers { forest: request.questions.forest.then(|| Box::new(forest.into_owned())), ..answers })
        } else if method.mst {
            ask(&mut of_mst::OfMst::new(request, &self.engine)?, request, cells)
        } else {
            let (engine, input) = (&mut self.engine, &sentence.input()?);
            ask(&mut OfInput { engine, input, request, best: None, log_z: None }, request, cells)
        }
    }

    fn needs_forest(&self, request: &Request<'_>) -> bool {
        let is_searched = self.method.beam.is_some() || self.method.prune.is_some();
        request.questions.forest || is_searched || request.sentence.forest().is_some()
    }
}

fn ask(distribution: &mut impl Distribution, request: &Request<'_>, cells: &mut [f64]) -> Result<Answers> {
    let asked = request.questions;
    // Each sentence draws its own numbers, so that samples do not depend on the number of threads.
    let seed = request.seed.wrapping_add((request.sentence.number as u64 - 1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    let log_z = match asked {
        Questions { marginals: true, .. } => Some(distribution.marginals(cells)?),
        Questions { log_z: true, .. } => Some(distribution.log_z()?),
        _ => None,
    };
    if let Some(other) = request.against.filter(|other| other.sizes() != request.sentence.sizes()) {
        let (ours, theirs) = (request.sentence.describe_sizes(), other.describe_sizes());
        return Err(Error::new(format_args!("it has {ours}, and its scores under --against have {theirs}")));
    }
    Ok(Answers {
        log_z: log_z.filter(|&log_z| log_z > f64::NEG_INFINITY),
        best: if asked.best { distribution.best()? } else { None },
        k_best: asked.k_best.map_or(Ok(Vec::new()), |k| distribution.k_best(k))?,
        samples: asked.samples.map_or(Ok(Vec::new()), |count| distribution.samples(count, seed))?,
        minimum_risk: if asked.minimum_risk { distribution.minimum_risk()? } else { None },
        entropy: if asked.entropy { distribution.entropy()? } else { None },
        count: if asked.count { distribution.count()? } else { String::new() },
        divergences: request.against.map(|other| distribution.divergences(other)).transpose()?,
        forest: None,
    })
}
