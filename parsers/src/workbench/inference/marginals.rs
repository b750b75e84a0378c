//! One input's marginals: a row-major array for each score and relation, one after another in a run of cells.

use super::arc_score;
use crate::formats::scores::{Sentence, index_at};
use crate::workbench::draw::HeatMap;
use crate::{Error, ErrorKind, Result};
use semichart::{DomainKind, Fact, Limits, Parameter, Predicate, PredicateId};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Shapes(Vec<(PredicateId, Vec<usize>)>);

impl Shapes {
    pub const NONE: &Self = &Self(Vec::new());

    /// Just large enough for the sentence.
    pub fn of(sentence: Sentence<'_>) -> Self {
        Self(sentence.shapes(false))
    }

    /// Large enough for each of the sentences, with its batch's padding.
    pub fn covering<'a>(sentences: impl Iterator<Item = Sentence<'a>>) -> Self {
        let mut all: Vec<(PredicateId, Vec<usize>)> = Vec::new();
        for (predicate, shape) in sentences.flat_map(|sentence| sentence.shapes(true)) {
            match all.iter_mut().find(|known| known.0 == predicate) {
                Some((_, known)) => known.iter_mut().zip(shape).for_each(|(known, length)| *known = length.max(*known)),
                None => all.push((predicate, shape)),
            }
        }
        Self(all)
    }

    pub fn iter(&self) -> impl Iterator<Item = (PredicateId, &[usize])> {
        self.0.iter().map(|(predicate, shape)| (*predicate, &shape[..]))
    }

    /// The cells in all the arrays, unless they are past the limit.
    pub fn cells(&self, limits: Limits) -> Result<usize> {
        let cells: f64 = self.iter().map(|(_, shape)| shape.iter().map(|&length| length as f64).product::<f64>()).sum();
        if cells * 8.0 > limits.memory as f64 {
            let (needed, limit) = ((cells / f64::from(1 << 17)).ceil(), limits.memory >> 20);
            let cause = format!("the marginals need {needed} MiB of memory, and the limit is {limit}");
            return Err(Error::of_kind(ErrorKind::Limit, cause).with_advice("--max-memory"));
        }
        Ok(cells as usize)
    }

    pub(super) fn split_mut<'a>(
        &'a self,
        mut cells: &'a mut [f64],
    ) -> impl Iterator<Item = (PredicateId, &'a [usize], &'a mut [f64])> {
        self.iter().map_while(move |(predicate, shape)| {
            Some((predicate, shape, cells.split_off_mut(..shape.iter().product())?))
        })
    }

    pub fn split<'a>(&'a self, sentence: Sentence<'a>, mut cells: &'a [f64]) -> impl Iterator<Item = Marginals<'a>> {
        self.iter().map_while(move |(predicate, shape)| {
            let predicate = &sentence.schema.rules.predicates()[predicate.index()];
            Some(Marginals { sentence, predicate, shape, cells: cells.split_off(..shape.iter().product())? })
        })
    }
}

/// The marginals of one score or relation.
#[derive(Clone, Copy)]
pub(crate) struct Marginals<'a> {
    pub sentence: Sentence<'a>,
    pub predicate: &'a Predicate,
    pub shape: &'a [usize],
    pub cells: &'a [f64],
}

impl Marginals<'_> {
    /// The parts with the greatest marginals, as text, and how many more are above zero.
    pub fn likeliest(self, count: usize) -> (Vec<(String, f64)>, usize) {
        let mut used: Vec<_> = self.cells.iter().copied().enumerate().filter(|cell| cell.1 > 0.0).collect();
        used.sort_by(|a, b| b.1.total_cmp(&a.1));
        let describe = |&(offset, marginal): &(usize, f64)| {
            let (predicate, index) = (self.predicate.id(), index_at(self.shape, offset));
            let tuple = self.sentence.relation(predicate).and_then(|relation| relation.tuples().nth(offset));
            let arguments = tuple.map_or(&index[..], |tuple| tuple.0);
            (self.sentence.rules().describe(Fact { predicate, arguments }), marginal)
        };
        (used.iter().take(count).map(describe).collect(), used.len().saturating_sub(count))
    }

    /// Over two of the axes, summed over the others. `None` for a relation, or a score with fewer than two.
    pub fn heat_map(self) -> Option<HeatMap> {
        let parameters = self.predicate.parameters();
        let is_position = |&axis: &usize| parameters[axis].domain().kind() == DomainKind::Position;
        let positions: Vec<_> = (0..self.shape.len()).filter(is_position).collect();
        let (down, across) = match (&positions[..], self.shape.len()) {
            (_, 0 | 1) => return None,
            (&[first, .., last], _) => (first, last),
            (_, axes) => (0, axes - 1),
        };
        let mut sums = vec![vec![0.0; self.shape[across]]; self.shape[down]];
        for (offset, cell) in self.cells.iter().enumerate() {
            let index = index_at(self.shape, offset);
            sums[index[down] as usize][index[across] as usize] += cell;
        }
        let (rows, mut columns) = (self.names(&parameters[down], down), self.names(&parameters[across], across));
        // The root is no word's dependent.
        let skipped =
            usize::from(columns.first().is_some_and(|name| name == "ROOT") && sums.iter().all(|row| row[0] == 0.0));
        columns.drain(..skipped);
        let (name, down, across) = (self.predicate.name(), parameters[down].name(), parameters[across].name());
        let summed = if self.shape.len() > 2 { ", summed over the rest" } else { "" };
        let title = format!("Marginals of {name}: {down} down, {across} across{summed}");
        Some(HeatMap::new(&title, rows, columns, |row, column| sums[row][column + skipped]))
    }

    fn names(self, parameter: &Parameter, axis: usize) -> Vec<String> {
        let (domain, words, length) = (parameter.domain(), self.sentence.words(), self.shape[axis]);
        let is_position = domain.kind() == DomainKind::Position;
        let has_root = is_position && arc_score(&self.sentence.schema.rules).is_some();
        let members = self.sentence.rules().members(domain);
        let name = |value: usize| match members.get(value) {
            Some(member) => member.clone(),
            None if has_root && value == 0 => "ROOT".to_owned(),
            None if is_position && words.len() + usize::from(has_root) == length => {
                words[value - usize::from(has_root)].clone()
            }
            None => value.to_string(),
        };
        (0..length).map(name).collect()
    }
}
