//! Copies scores, and relations that have positions, into rows of the chart.

use super::cells::Cells;
use super::problem::Problem;
use super::range::Exponents;
use super::schedule::{Place, Schedule};
use crate::input::{LARGEST_SCORE, Source};
use crate::limits::Budget;
use crate::program::PredicateId;
use crate::{Error, Input};
use smallvec::SmallVec;
use std::f64::consts::LN_2;

pub(super) type Arguments = SmallVec<[u32; 8]>;

/// One input with all that is planned for it.
#[derive(Debug)]
pub(super) struct Layout {
    pub problem: Problem,
    pub schedule: Schedule,
}

impl Layout {
    pub fn predicate(&self, row: u32) -> PredicateId {
        self.schedule.rows[row as usize].predicate
    }

    pub fn arguments(&self, place: Place, symbol: usize) -> Arguments {
        let row = &self.schedule.rows[place.row as usize];
        let shape = self.problem.plan.shape(row.predicate);
        let mut arguments = Arguments::from_elem(0, shape.positions.len() + shape.symbols.len());
        for (&argument, &offset) in shape.positions.iter().zip(&row.offsets) {
            arguments[argument] = place.lane.wrapping_add_signed(offset);
        }
        self.problem.numberings[row.predicate.index()].write(symbol, &mut arguments);
        arguments
    }

    /// The place and symbol of a fact, if the chart has room for it.
    pub fn find(&self, predicate: PredicateId, arguments: &[u32]) -> Option<(Place, usize)> {
        let positions = self.problem.plan.shape(predicate).positions.iter().map(|&argument| arguments[argument].into());
        let (place, numbering) =
            (self.schedule.find(predicate, positions)?, &self.problem.numberings[predicate.index()]);
        numbering.covers(arguments).then(|| (place, numbering.symbol(arguments)))
    }
}

/// The scores that callbacks have given, by row, so that a second fill does not ask again.
pub(super) type Answers = hashbrown::HashMap<u32, Vec<f64>>;

pub(super) struct Loader<'a> {
    pub layout: &'a Layout,
    pub input: &'a Input<'a>,
    pub budget: &'a Budget,
    pub answers: &'a mut Answers,
}

impl Loader<'_> {
    pub fn relations(&self, cells: &mut Cells) -> Result<(), Error> {
        let mut found = Vec::new();
        for predicate in self.input.program().predicates.iter().map(|predicate| predicate.id) {
            let Source::Relation(relation) = self.input.source(predicate) else { continue };
            if !self.layout.problem.plan.shape(predicate).positions.is_empty() {
                let allowed = relation.tuples().filter(|tuple| tuple.1 > f64::NEG_INFINITY);
                found.extend(allowed.filter_map(|(tuple, weight)| Some((self.layout.find(predicate, tuple)?, weight))));
            }
        }
        found.sort_unstable_by_key(|((place, symbol), _)| (place.row, *symbol));
        for tuples in found.chunk_by(|((a, _), _), ((b, _), _)| a.row == b.row) {
            let (((Place { row, .. }, _), _), start) = (tuples[0], cells.used);
            for &((place, symbol), weight) in tuples {
                let shift = cells.shift(place);
                cells.block_mut(row, symbol, f64::NEG_INFINITY, self.budget)?[shift] = weight;
            }
            finish(cells, row, start);
        }
        Ok(())
    }

    pub fn score(&mut self, cells: &mut Cells, row: u32) -> Result<(), Error> {
        let (start, lanes) = (cells.used, self.layout.schedule.rows[row as usize].lanes.len());
        let logs = match self.answers.remove(&row) {
            Some(logs) => logs,
            None => self.ask(row)?,
        };
        for (symbol, logs) in logs.chunks(lanes).enumerate() {
            if logs.iter().any(|&log| log > f64::NEG_INFINITY) {
                cells.block_mut(row, symbol, f64::NEG_INFINITY, self.budget)?[..lanes].copy_from_slice(logs);
            }
        }
        if cells.are_real && matches!(self.input.source(self.layout.predicate(row)), Source::Callback(_)) {
            self.answers.insert(row, logs);
        }
        finish(cells, row, start);
        Ok(())
    }

    /// A row's scores, symbol by symbol.
    fn ask(&self, row: u32) -> Result<Vec<f64>, Error> {
        let (score, lanes) = (self.layout.predicate(row), &self.layout.schedule.rows[row as usize].lanes);
        let positions = &self.layout.problem.plan.shape(score).positions;
        let mut logs = vec![0.0; self.layout.problem.numberings[score.index()].count * lanes.len()];
        let arity = self.input.program().predicate(score).parameters.len();
        let step: SmallVec<[i32; 8]> = (0..arity).map(|argument| positions.contains(&argument).into()).collect();
        for (symbol, logs) in logs.chunks_mut(lanes.len()).enumerate() {
            let mut arguments = self.layout.arguments(Place { row, lane: lanes.start }, symbol);
            match self.input.source(score) {
                _ if positions.is_empty() => logs.fill(self.input.score(score, &arguments)),
                Source::Callback(scorer) => scorer.fill_row(&arguments, &step, logs),
                Source::Array(array) => logs.iter_mut().for_each(|log| {
                    *log = array.get(&arguments);
                    positions.iter().for_each(|&argument| arguments[argument] += 1);
                }),
                _ => break,
            }
        }
        // It is an error only if a derivation of the goal uses the part, which the agenda finds out.
        if logs.iter().any(|log| log.is_nan() || *log > LARGEST_SCORE) {
            let name = &self.input.program().predicate(score).name;
            return Err(Error::Declined(format!("some score of `{name}` is NaN or too large")));
        }
        Ok(logs)
    }
}

/// Turns the logarithms from `start` on, which are all of this row, into the chart's own kind of value.
fn finish(cells: &mut Cells, row: u32, start: usize) {
    let (state, logs) = (&mut cells.rows[row as usize], &mut cells.values[start..cells.used]);
    state.is_loaded = true;
    if cells.are_real {
        let Exponents { lowest, highest } = Exponents::of_logs(logs);
        (state.scale, state.exponents) = (highest, Exponents { lowest: lowest - highest, highest: 0.0 });
        for log in logs {
            *log = if *log == f64::NEG_INFINITY { 0.0 } else { (*log - highest * LN_2).exp() };
        }
    }
}
