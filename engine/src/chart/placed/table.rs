//! A table at given sizes: the box that holds it, and the runs of cells in each stage.

use super::super::plan::{Holder, Layout, Plan, Table};
use super::super::series::Line;
use crate::program::{Level, Linear, Program};
use smallvec::SmallVec;
use std::ops::Range;

/// A box that holds a layout's region.
#[derive(Clone, Debug, Default)]
pub(in crate::chart) struct Extents {
    /// By coordinate, the least value and the number of values.
    pub axes: SmallVec<[(i64, usize); 6]>,
}

#[derive(Clone, Debug, Default)]
pub(in crate::chart) struct PlacedTable {
    pub start: usize,
    pub symbols: usize,
    /// The cells of one symbol.
    pub stride: usize,
    /// By coordinate.
    pub strides: SmallVec<[usize; 6]>,
    pub extents: Extents,
    /// Empty if the table is.
    pub stages: Range<i64>,
    /// The number of its first stage among those of all tables.
    pub first_stage: usize,
    /// Whether it is the same whatever the lengths of the input, so that it can be kept from one to the next.
    pub is_steady: bool,
    /// If each stage is one run of cells.
    pub(super) run: Option<OneRun>,
    /// Of a fact of symbol 0 and the first input, over the sizes and the dense arguments.
    pub address: Linear,
    /// The number of a fact's stage among those of all tables, likewise.
    pub stage: Linear,
}

/// A stage is some of `length` units of cells.
#[derive(Clone, Debug)]
pub(super) struct OneRun {
    pub unit: usize,
    pub length: i64,
    /// Bounds from the stage: on the first unit if true, and else on the one after the last.
    pub sides: Vec<(bool, Line)>,
}

impl OneRun {
    pub fn of(layout: &Layout, extents: &Extents, strides: &[usize], sizes: &[i64]) -> Option<Self> {
        if layout.run_level != 1 {
            return (layout.run_level == 0).then_some(Self { unit: strides[0], length: 1, sides: Vec::new() });
        }
        let (least, length) = extents.axes[1];
        let side = |(factor, rest): &(i64, Linear)| {
            let (base, slope) = (rest.value(&[sizes, &[0]].concat()), rest.coefficient(sizes.len()));
            match factor {
                1 => Some((true, Line { base: -base - least, slope: -slope })),
                -1 => Some((false, Line { base: base - least + 1, slope })),
                _ => None,
            }
        };
        Some(Self {
            unit: strides[1],
            length: length as i64,
            sides: layout.cells.levels[1].guards.iter().map(side).collect::<Option<_>>()?,
        })
    }
}

impl Extents {
    pub fn of(layout: &Layout, sizes: &[i64]) -> Self {
        let axis = |level: &Level| {
            let (first, last) = level.bounds(sizes);
            (first, (last - first + 1).max(0) as usize)
        };
        Self { axes: layout.extents.iter().map(axis).collect() }
    }

    pub fn volume(&self) -> f64 {
        self.axes.iter().map(|axis| axis.1 as f64).product()
    }

    /// The distance along each coordinate, if the last is `innermost`.
    pub fn strides(&self, innermost: usize) -> SmallVec<[usize; 6]> {
        let mut strides = SmallVec::from_elem(innermost, self.axes.len());
        for axis in (1..strides.len()).rev() {
            strides[axis - 1] = strides[axis] * self.axes[axis].1;
        }
        strides
    }

    /// How far into the box a fact is.
    pub fn offset(&self, layout: &Layout, strides: &[usize]) -> Linear {
        let along =
            |((form, &(first, _)), &stride): ((&Linear, &(i64, usize)), &usize)| &form.offset(-first) * stride as i64;
        let axes = layout.coordinates.iter().zip(&self.axes).zip(strides);
        axes.map(along).fold(Linear::default(), |sum, form| &sum + &form)
    }
}

/// How many symbols each of the plan's tables has. `tuples` is the length of each relation, by predicate.
pub(in crate::chart) fn symbol_count(
    program: &Program,
    plan: &Plan,
    table: &Table,
    sizes: &[i64],
    tuples: &[usize],
) -> f64 {
    if table.holder == Holder::TupleMarginal {
        return tuples[table.predicate.index()] as f64;
    }
    let joined = &plan.recurrence.axes[table.predicate.index()].joined;
    let extents = program.predicate(table.predicate).extents(sizes).enumerate();
    extents.filter(|(place, _)| joined.contains(place)).map(|(_, extent)| extent as f64).product()
}

/// The cells that one input takes in a table.
pub(in crate::chart) fn volume(program: &Program, plan: &Plan, table: &Table, sizes: &[i64], tuples: &[usize]) -> f64 {
    if !table.layout.cells.may_enter(sizes) {
        return 0.0;
    }
    let mut extents = Extents::of(&table.layout, sizes);
    if table.has_one_stage() {
        extents.axes[0].1 = 1;
    }
    symbol_count(program, plan, table, sizes, tuples) * extents.volume()
}

impl PlacedTable {
    pub(super) fn add_runs(
        &self,
        layout: &Layout,
        level: usize,
        start: usize,
        slots: &mut SmallVec<[i64; 12]>,
        runs: &mut Vec<Range<usize>>,
    ) {
        let ((first, last), (least, count)) = (layout.cells.levels[level].bounds(slots), self.extents.axes[level]);
        let (first, last) = (first.max(least), last.min(least + count as i64 - 1));
        let at = |value: i64| start + (value - least) as usize * self.strides[level];
        if level == layout.run_level {
            return runs.extend((first <= last).then(|| at(first)..at(last + 1)));
        }
        for value in first..=last {
            slots.push(value);
            self.add_runs(layout, level + 1, at(value), slots, runs);
            slots.pop();
        }
    }
}
