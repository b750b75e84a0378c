//! One sentence of a batch: its input for the engine, and the place of each part's weight.

use super::Batch;
use super::arrays::{Cells, View};
use super::forests::{Packed, Slots};
use super::sources::{Layout, Selection, Source};
use semichart::inspect::axis_lengths;
use semichart::{ArrayMut, Fact, Input, PredicateId};
use semichart_parsers::Result;
use std::cell::OnceCell;
use std::sync::Arc;

/// A batch while its arrays are borrowed.
pub struct Rows<'a> {
    pub batch: &'a Batch,
    pub weights: &'a [View<'a>],
    /// By source, the first row's tuples and their axes, if its weights serve every row.
    shared: Vec<Option<SharedSelection>>,
}

type SharedSelection = (Option<Vec<usize>>, Arc<Selection>);

pub struct Row<'a> {
    pub number: usize,
    pub batch: &'a Batch,
    pub weights: &'a [View<'a>],
    /// The derivations, if they are not all that the rules allow.
    pub packed: Option<&'a Packed>,
    /// With the place of each one's source.
    selections: Vec<(usize, Arc<Selection>)>,
    slots: OnceCell<Slots>,
}

impl<'a> Rows<'a> {
    pub fn new(batch: &'a Batch, weights: &'a [View<'a>]) -> Self {
        let share = |(source, weights): (&Source, &View<'_>)| {
            let Layout::Tuples(tuples) = &source.layout else { return None };
            if !weights.is_shared_by_rows() || batch.rows == 0 || batch.forests.is_some() {
                return None;
            }
            let axes = axis_lengths(batch.rules(), source.id, batch.sizes(0));
            // The row that meets a failure reports it.
            let selection = tuples.select(&source.name, weights.row(0), axes.as_deref()).ok()?;
            Some((axes, Arc::new(selection)))
        };
        Self { batch, weights, shared: batch.sources().zip(weights).map(share).collect() }
    }

    pub fn get(&self, number: usize) -> Result<Row<'a>> {
        let mut row = Row::new(self.batch, self.weights, number);
        for (place, source) in self.batch.sources().enumerate() {
            let Some(tuples) = source.tuples(number).filter(|_| row.packed.is_none()) else { continue };
            let axes = axis_lengths(self.batch.rules(), source.id, self.batch.sizes(number));
            let selection = match &self.shared[place] {
                Some((shared_axes, selection)) if *shared_axes == axes => selection.clone(),
                _ => Arc::new(tuples.select(&source.name, source.row(self.weights[place], number), axes.as_deref())?),
            };
            row.selections.push((place, selection));
        }
        Ok(row)
    }
}

impl<'a> Row<'a> {
    /// A row that can locate parts. [`Rows::get`] makes one that has an input too.
    pub fn new(batch: &'a Batch, weights: &'a [View<'a>], number: usize) -> Self {
        let packed = batch.forests.as_ref().map(|forests| &*forests.get().rows[number]);
        Self { number, batch, weights, packed, selections: Vec::new(), slots: OnceCell::new() }
    }

    fn selection(&self, place: usize) -> Option<&Selection> {
        self.selections.iter().find(|selection| selection.0 == place).map(|selection| &*selection.1)
    }

    pub fn input(&self) -> Result<Input<'_>> {
        let rules = self.batch.rules();
        let sizes = rules.sizes().iter().zip(self.batch.sizes(self.number));
        let mut input = sizes.fold(Input::new(rules), |input, (size, &value)| input.size(size.name(), value));
        for (place, source) in self.batch.sources().enumerate() {
            input = match self.selection(place) {
                Some(selection) => input.relation(&source.name, &selection.relation),
                None => input.array(&source.name, self.weights[place].row(self.number).array()?),
            };
        }
        Ok(input)
    }

    /// The place of a part's source, and the index of its weight within the row; `None` if it is not given.
    pub fn locate<'s>(&'s self, part: Fact<'s>) -> Option<(usize, &'s [u32])> {
        self.locate_with(part, || {
            let packed = self.packed?;
            self.slots.get_or_init(|| Slots::of(packed)).find(packed, part)
        })
    }

    fn locate_with<'s>(&'s self, part: Fact<'s>, slot: impl FnOnce() -> Option<&'s u32>) -> Option<(usize, &'s [u32])> {
        let (place, source) = self.batch.sources().enumerate().find(|source| source.1.id == part.predicate)?;
        let at = match &source.layout {
            Layout::Dense => return Some((place, part.arguments)),
            Layout::Listed { .. } => slot(),
            Layout::Tuples(_) | Layout::OwnTuples { .. } => source.tuples(self.number)?.place(part.arguments),
        };
        Some((place, std::slice::from_ref(at?)))
    }

    /// [`locate`](Self::locate) for each part of the row's own forest.
    fn locate_all<'s>(&'s self, packed: &'s Packed) -> impl Iterator<Item = Option<(usize, &'s [u32])>> {
        packed.forest.parts().zip(&packed.slots).map(|(part, slot)| self.locate_with(part, || Some(slot)))
    }

    fn read(&self, arrays: &[View<'_>], located: Option<(usize, &[u32])>) -> f64 {
        let cell = |(place, index): (usize, _)| self.batch.source(place).row(arrays[place], self.number).get(index);
        located.map_or(f64::NEG_INFINITY, cell)
    }

    /// Looks a part up in arrays that are laid out as the weights are.
    pub fn look_up(&self, arrays: &[View<'_>], part: Fact<'_>) -> f64 {
        self.read(arrays, self.locate(part))
    }

    /// Looks up each part of the row's own forest.
    pub fn gather(&self, arrays: &[View<'_>], packed: &Packed) -> Vec<f64> {
        self.locate_all(packed).map(|located| self.read(arrays, located)).collect()
    }

    /// Writes a value for each part of the row's own forest.
    pub fn scatter(&self, outputs: &mut [Cells<'_>], packed: &Packed, values: &[f64]) {
        for (located, &value) in self.locate_all(packed).zip(values) {
            if let Some((place, index)) = located {
                outputs[place].add(self.offset(place, index), value);
            }
        }
    }

    /// Where a cell is in the row's share of an output.
    pub fn offset(&self, place: usize, index: &[u32]) -> usize {
        let shape = self.weights[place].shape();
        index
            .iter()
            .zip(&shape[shape.len() - index.len()..])
            .fold(0, |offset, (&at, length)| offset * length + at as usize)
    }

    /// Has the engine fill the outputs. It knows only the tuples that were selected, so theirs are moved afterwards.
    pub fn fill<R>(
        &self,
        outputs: &mut [Cells<'_>],
        question: impl FnOnce(&Input<'_>, &mut [(PredicateId, ArrayMut<'_>)]) -> Result<R, semichart::Error>,
    ) -> Result<R> {
        let zeros = |place| vec![0.0; self.selection(place).map_or(0, |selection| selection.places.len())];
        let mut by_tuple: Vec<_> = (0..outputs.len()).map(zeros).collect();
        let mut targets = Vec::new();
        for (place, (output, cells)) in outputs.iter_mut().zip(&mut by_tuple).enumerate() {
            let target = match self.selection(place) {
                Some(selection) => ArrayMut::new(cells, &[selection.places.len()])?,
                None => output.target(&self.weights[place].shape()[1..])?,
            };
            targets.push((self.batch.source(place).id, target));
        }
        let answer = question(&self.input()?, &mut targets)?;
        drop(targets);
        for (place, selection) in &self.selections {
            let values = selection.places.iter().zip(&by_tuple[*place]);
            values.for_each(|(&at, &value)| outputs[*place].add(at as usize, value));
        }
        Ok(answer)
    }
}
