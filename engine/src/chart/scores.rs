//! An input's scores as the chart reads them. Every one is an array: a callback's answers are first stored in one.

use super::placed::{Extents, visit};
use super::plan::Recurrence;
use crate::input::{Cells, Source};
use crate::limits::Budget;
use crate::program::{Linear, Loops, PredicateId};
use crate::{Error, Input, Scorer};
use smallvec::SmallVec;

/// The part with some arguments is `cells[offset + Σ arguments · strides]`.
#[derive(Clone, Copy)]
pub(super) struct Strided<'a> {
    pub cells: Cells<'a>,
    pub offset: isize,
    pub strides: &'a [isize],
}

/// An array's address, offset and strides.
pub(super) type Identity = (usize, isize, SmallVec<[isize; 4]>);

impl Strided<'_> {
    #[inline]
    pub fn cell(&self, arguments: &[u32]) -> usize {
        (self.offset + arguments.iter().zip(self.strides).map(|(&at, stride)| at as isize * stride).sum::<isize>())
            as usize
    }

    /// Equal for two arrays that read the very same cells.
    pub fn identity(&self) -> Identity {
        (self.cells.address(), self.offset, self.strides.into())
    }
}

/// A callback's answers. The parts that it was not asked for are in no derivation, and score 0.
pub(super) struct Answers {
    cells: Vec<f64>,
    offset: isize,
    strides: SmallVec<[isize; 4]>,
    /// A bit for each cell.
    asked: Vec<u64>,
    pub forbids: bool,
}

pub(super) struct Scores<'a> {
    pub input: &'a Input<'a>,
    /// By predicate; empty if the input has no callback.
    pub answers: Vec<Option<Answers>>,
}

impl<'a> Scores<'a> {
    pub fn new(input: &'a Input<'a>) -> Self {
        Self { input, answers: Vec::new() }
    }

    /// `None` for a relation. A score with no array is all zeros.
    #[inline]
    pub fn array(&self, score: PredicateId) -> Option<Strided<'_>> {
        Some(match (self.input.source(score), self.answers.get(score.index())) {
            (Source::Array(array), _) => {
                Strided { cells: array.cells, offset: array.offset as isize, strides: &array.strides }
            }
            (Source::Relation(_), _) => return None,
            (_, Some(Some(answers))) => {
                Strided { cells: Cells::F64(&answers.cells), offset: answers.offset, strides: &answers.strides }
            }
            _ => Strided { cells: Cells::F64(&[0.0]), offset: 0, strides: &[] },
        })
    }
}

/// How many cells the answers of a callback take.
pub(super) fn answers_volume(input: &Input<'_>, recurrence: &Recurrence, score: PredicateId) -> f64 {
    let extents = Vec::from_iter(input.program().predicate(score).extents(&input.sizes));
    let symbols: f64 = recurrence.axes[score.index()].joined.iter().map(|&place| extents[place] as f64).product();
    symbols * Extents::of(&recurrence.used_parts(input.program(), score).layout, &input.sizes).volume()
}

impl Answers {
    pub fn new(input: &Input<'_>, recurrence: &Recurrence, score: PredicateId) -> Self {
        let (layout, axes) = (&recurrence.used_parts(input.program(), score).layout, &recurrence.axes[score.index()]);
        let (extents, sizes) = (Extents::of(layout, &input.sizes), input.sizes.len());
        let (offset, mut cells) = (extents.offset(layout, &extents.strides(1)), extents.volume() as usize);
        let mut strides = SmallVec::from_elem(0, axes.dense.len() + axes.joined.len());
        axes.dense
            .iter()
            .enumerate()
            .for_each(|(index, &place)| strides[place] = offset.coefficient(sizes + index) as isize);
        let lengths = Vec::from_iter(input.program().predicate(score).extents(&input.sizes));
        for &place in &axes.joined {
            strides[place] = cells as isize;
            cells *= lengths[place] as usize;
        }
        let offset = offset.value(&input.sizes) as isize;
        Self { cells: vec![0.0; cells], offset, strides, asked: vec![0; cells.div_ceil(64)], forbids: false }
    }

    fn cell(&self, arguments: &[u32]) -> usize {
        (self.offset + arguments.iter().zip(&self.strides).map(|(&at, stride)| at as isize * stride).sum::<isize>())
            as usize
    }

    /// True the first time.
    fn mark(&mut self, cell: usize) -> bool {
        let before = self.asked[cell / 64];
        self.asked[cell / 64] |= 1 << (cell % 64);
        before != self.asked[cell / 64]
    }

    fn store(&mut self, cell: usize, score: f64) {
        self.cells[cell] = score;
        self.forbids |= score == f64::NEG_INFINITY;
    }

    pub fn ask_one(&mut self, scorer: &dyn Scorer, arguments: &[u32]) {
        let cell = self.cell(arguments);
        if self.mark(cell) {
            self.store(cell, scorer.score(arguments));
        }
    }

    /// Asks for the parts of a row that have not been asked for, as few rows as that takes.
    pub fn ask_row(&mut self, scorer: &dyn Scorer, row: Row<'_>, scores: &mut Vec<f64>) {
        let (first, stride) = (self.cell(row.first) as isize, row.along.map_or(0, |place| self.strides[place]));
        let cell = |index: usize| (first + index as isize * stride) as usize;
        let step = SmallVec::<[i32; 8]>::from_iter((0..row.first.len()).map(|place| (Some(place) == row.along).into()));
        let mut start = 0;
        while start < row.length {
            let fresh = (start..row.length).take_while(|&index| self.mark(cell(index))).count();
            if fresh > 0 {
                let mut arguments = SmallVec::<[u32; 8]>::from_slice(row.first);
                row.along.into_iter().for_each(|place| arguments[place] += start as u32);
                scores.resize(fresh, 0.0);
                scorer.fill_row(&arguments, &step, scores);
                scores.iter().enumerate().for_each(|(index, &score)| self.store(cell(start + index), score));
            }
            start += fresh + 1;
        }
    }
}

/// Parts that differ in one argument, which counts up.
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub first: &'a [u32],
    pub along: Option<usize>,
    pub length: usize,
}

/// Visits the parts of a score that the guards allow; some of them twice.
pub(super) fn for_each_used_row(
    input: &Input<'_>,
    recurrence: &Recurrence,
    score: PredicateId,
    budget: &Budget,
    mut each: impl FnMut(Row<'_>),
) -> Result<(), Error> {
    let (axes, sizes) = (&recurrence.axes[score.index()], input.sizes.len());
    let parameters = &input.program().predicate(score).parameters;
    // The joined arguments range over their whole types, in slots after the dense ones.
    let first_joined = sizes + axes.dense.len();
    let bounds = axes.joined.iter().zip(first_joined..).filter_map(|(&place, slot)| {
        let (first, last) = parameters[place].domain.bounds.as_ref()?;
        Some([&Linear::slot(slot) - first, last - &Linear::slot(slot)])
    });
    let symbols =
        Loops::new(&Vec::from_iter(bounds.flatten()), &Vec::from_iter(first_joined..sizes + parameters.len()));
    let places = [&axes.dense[..], &axes.joined].concat();
    let (mut slots, mut first) = ([&input.sizes[..], &vec![0; places.len()]].concat(), vec![0; places.len()]);
    for region in
        recurrence.used_parts(input.program(), score).regions.iter().filter(|region| region.may_enter(&input.sizes))
    {
        let levels = [&symbols.levels[..], &region.levels].concat();
        let (outer, last) = levels.split_at(levels.len().saturating_sub(1));
        visit(outer, &mut slots, &mut |slots| {
            let (from, to) = last.first().map_or((0, 0), |level| level.bounds(slots));
            last.iter().for_each(|level| slots[level.slot] = from);
            places.iter().zip(&slots[sizes..]).for_each(|(&place, &value)| first[place] = value as u32);
            if from <= to {
                let along = last.first().map(|level| places[level.slot - sizes]);
                each(Row { first: &first, along, length: (to - from + 1) as usize });
            }
            budget.check_interrupt()
        })?;
    }
    Ok(())
}
