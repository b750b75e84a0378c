//! A program to a plan for the chart: a layout for every table and a nest of loops for every clause.
//!
//! A table is cut into *rows*, lines of cells along its *direction*. Where moving a clause's head along its direction
//! moves each operand along its own, or not at all, a whole row is derived at once, a cell to a vector *lane*.
//! For given sizes the plan unrolls into a [`Tape`] of such row operations, each after the rows that it reads.

mod describe;
mod directions;
mod nest;
mod sums;
mod tape;

pub(crate) use nest::Nest;
pub(crate) use tape::{Access, Block, Edge, Presence, Tape, TapeKey, Term};

use crate::limits::Budget;
use crate::program::{DomainKind, PredicateId, PredicateKind, Program};
use crate::{Error, Rules};
use directions::Directions;
use std::sync::{Arc, Mutex, PoisonError};
use sums::Sum;
use tape::Failure;

/// Tapes for the sizes seen so far are kept, up to this many bytes.
const TAPE_CACHE_BYTES: usize = 192 << 20;

/// One way to lay out all tables.
pub(crate) struct Layout {
    /// By predicate; all zeros where a table's rows are single cells.
    pub directions: Directions,
    pub nests: Vec<Nest>,
    /// By predicate: whether no part of the score is read twice, so that it can be stored in the order of its use.
    pub read_once: Vec<bool>,
    /// Pairs of nests that take the very same sums.
    pub sharing: Option<Vec<(usize, usize)>>,
}

pub(crate) struct Plan {
    /// The best layout, then a scalar one for sizes at which its rows depend on each other. Or why there is none.
    layouts: Result<Vec<Arc<Layout>>, String>,
    /// The most recently used comes last.
    tapes: Mutex<Vec<Arc<Tape>>>,
}

impl Plan {
    pub fn of(rules: &Rules) -> Arc<Self> {
        rules.cached(|| Self { layouts: layouts(rules.program()), tapes: Mutex::default() })
    }

    /// Why the chart cannot run the program.
    pub fn obstacle(&self) -> Option<&str> {
        self.layouts.as_ref().err().map(String::as_str)
    }

    pub fn is_read_once(&self, score: PredicateId) -> bool {
        self.layouts.as_ref().is_ok_and(|layouts| layouts[0].read_once[score.index()])
    }

    pub fn tape(&self, program: &Program, key: &TapeKey, budget: &Budget) -> Result<Arc<Tape>, Error> {
        let layouts = self.layouts.as_ref().map_err(|obstacle| Error::Declined(obstacle.clone()))?;
        let lock = || self.tapes.lock().unwrap_or_else(PoisonError::into_inner);
        let mut tapes = lock();
        if let Some(known) = tapes.iter().rposition(|tape| tape.key == *key) {
            tapes[known..].rotate_left(1);
            return Ok(tapes[tapes.len() - 1].clone());
        }
        drop(tapes);
        let mut unrolled = Err(Failure::Cycle(String::new()));
        for layout in layouts {
            if let Err(Failure::Cycle(_)) = unrolled {
                unrolled = Tape::unroll(program, layout, key, budget);
            }
        }
        let tape = Arc::new(unrolled?);
        let mut tapes = lock();
        tapes.push(tape.clone());
        let mut bytes = 0;
        let too_many = tapes.iter().rposition(|tape| {
            bytes += tape.bytes() + tape.bytes_of_places();
            bytes > TAPE_CACHE_BYTES
        });
        tapes.drain(..too_many.map_or(0, |last| last + 1));
        Ok(tape)
    }
}

fn sparse_feature(program: &Program) -> Option<String> {
    for clause in &program.clauses {
        let rule = program.rules[clause.rule.index()].label();
        let name = |id| &program.predicate(id).name;
        let is_relation = |id| program.predicate(id).kind == PredicateKind::Relation;
        if let Some(operand) = clause.body.iter().find(|operand| is_relation(operand.atom.predicate)) {
            return Some(format!("`{}` is a sparse relation", name(operand.atom.predicate)));
        } else if let Some(operand) = clause.body.iter().find(|operand| operand.given) {
            return Some(format!("the rule {rule} has the side condition `{}`", name(operand.atom.predicate)));
        } else if let Some(call) = clause.calls.first() {
            return Some(format!("the rule {rule} calls the function `{}`", name(call.function.predicate)));
        }
    }
    let parameters = program.predicates.iter().flat_map(|predicate| &predicate.parameters);
    let state = parameters.map(|parameter| &parameter.domain).find(|domain| domain.kind == DomainKind::State);
    state.map(|domain| format!("`{}` is a state, whose values cannot be enumerated", domain.name))
}

/// Tries each candidate on a small input, which shows whether its rows can be ordered and what they cost.
fn layouts(program: &Program) -> Result<Vec<Arc<Layout>>, String> {
    if let Some(obstacle) = sparse_feature(program) {
        return Err(obstacle);
    }
    let sums: Vec<_> = program.clauses.iter().map(|clause| Sum::new(program, clause)).collect();
    let read_once = sums::read_once(program, &sums);
    let layout = |directions: Directions, sharing| {
        let nests = sums.iter().map(|sum| Nest::new(sum, &directions)).collect();
        Layout { directions, nests, read_once: read_once.clone(), sharing }
    };
    let heaviest = sums.iter().map(|sum| sum.degree).max().unwrap_or(0);
    let sizes = program
        .sizes
        .iter()
        .map(|size| {
            if size.counts_set {
                3
            } else if heaviest <= 5 {
                8
            } else {
                5
            }
        })
        .collect();
    let presences = program.predicates.iter().map(|_| Presence::Loaded).collect();
    let trial_key = TapeKey { sizes, presences, streamed: false };
    let mut budget = Budget::default();
    budget.limits.memory = 256 << 20;
    let trial = |directions: &Directions| {
        Tape::unroll(program, &Arc::new(layout(directions.clone(), None)), &trial_key, &budget)
    };

    let mut best: Option<(Directions, Tape)> = None;
    for (index, directions) in directions::candidates(program, &sums).into_iter().enumerate() {
        let Ok(tape) = trial(&directions) else { continue };
        let mut heavy_nests = sums.iter().zip(&tape.layout.nests).filter(|pair| pair.0.degree == heaviest);
        let is_ideal = index == 0 && heavy_nests.all(|pair| pair.1.is_vector);
        if best.as_ref().is_none_or(|best| tape.cost() < best.1.cost()) {
            best = Some((directions, tape));
        }
        if is_ideal {
            break;
        }
    }
    let scalar = directions::none(program);
    if best.is_none()
        && let Err(Failure::Cycle(cycle)) = trial(&scalar)
    {
        return Err(cycle);
    }
    let vector = best.map(|(directions, tape)| layout(directions, Some(tape.sharing())));
    Ok(vector.into_iter().chain([layout(scalar, Some(Vec::new()))]).map(Arc::new).collect())
}
