//! The work over positions for one input: rows, the splits that join them, and an order.
//!
//! A row holds the facts of one predicate whose positions differ only by a slide, such as all spans of one width.
//! Each of those is a lane. The order comes from the graph of rows, so no notion of width is built in.

use super::plan::Nest;
use super::problem::Problem;
use crate::limits::Budget;
use crate::program::{Linear, PredicateId, PredicateKind};
use crate::{Error, Input};
use hashbrown::HashMap;
use petgraph::graph::{DiGraph, NodeIndex};
use smallvec::SmallVec;
use std::ops::Range;

/// The splits of a group are the bits of a `u32`.
pub(super) const SPLITS_IN_A_GROUP: usize = 32;

/// The most rows, and the most splits. Keys of items have this many values for their row.
pub(super) const MOST_ROWS: usize = 1 << 23;

type RowKey = (PredicateId, SmallVec<[i32; 4]>);

#[derive(Debug)]
pub(super) struct Row {
    pub predicate: PredicateId,
    /// In lane `l`, the positions are `l + offsets`.
    pub offsets: SmallVec<[i32; 4]>,
    /// The lanes that some split reads or writes.
    pub lanes: Range<u32>,
    pub component: u32,
    /// The groups that write it.
    pub groups: Range<usize>,
}

/// Where a factor is when the head is in its group's first lane.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    pub row: u32,
    pub lane: u32,
}

/// What the splits of a group have in common, in the order of evaluation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Target {
    component: u32,
    pub row: u32,
    /// Some factor is in the head's own component.
    pub is_cyclic: bool,
    pub step: u32,
    pub first_lane: u32,
    pub lanes: u32,
}

/// Splits of one clause into the same lanes of one row.
#[derive(Debug)]
pub(super) struct Group {
    pub target: Target,
    /// For each split, where its factors' places start.
    splits: Range<usize>,
}

#[derive(Debug, Default)]
pub(super) struct Schedule {
    /// If not, every row has one lane: some row would have to be filled lane by lane.
    pub slides: bool,
    pub rows: Vec<Row>,
    pub groups: Vec<Group>,
    /// The groups of each set of rows that depend on one another; each comes after all that it reads.
    pub components: Vec<Range<usize>>,
    row_ids: HashMap<RowKey, u32>,
    splits: Vec<(Target, u32)>,
    places: Vec<Place>,
}

impl Schedule {
    pub fn new(problem: &Problem, input: &Input<'_>, budget: &Budget) -> Result<Self, Error> {
        let mut schedule = Self::list(problem, input, budget, true)?;
        if !schedule.find_components(problem) {
            schedule = Self::list(problem, input, budget, false)?;
            schedule.find_components(problem);
        }
        schedule.form_groups();
        Ok(schedule)
    }

    /// For each split of the group, the places of its step's factors.
    pub fn splits<'a>(&'a self, group: &Group, problem: &Problem) -> impl Iterator<Item = &'a [Place]> + use<'a> {
        let factors = problem.steps[group.target.step as usize].factors.len();
        self.splits[group.splits.clone()].iter().map(move |split| &self.places[split.1 as usize..][..factors])
    }

    /// The place of a fact with these positions, if any split uses it.
    pub fn find(&self, predicate: PredicateId, positions: impl Iterator<Item = i64>) -> Option<Place> {
        let (key, lane) = self.locate(predicate, positions);
        let row = *self.row_ids.get(&key)?;
        self.rows[row as usize].lanes.contains(&lane).then_some(Place { row, lane })
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.splits)
            + size_of_val(&*self.places)
            + 2 * size_of_val(&*self.rows)
            + size_of_val(&*self.groups)
    }

    fn locate(&self, predicate: PredicateId, positions: impl Iterator<Item = i64>) -> (RowKey, u32) {
        let mut positions = positions.peekable();
        let lane = positions.peek().copied().filter(|_| self.slides).unwrap_or(0);
        ((predicate, positions.map(|position| (position - lane) as i32).collect()), lane as u32)
    }

    fn list(problem: &Problem, input: &Input<'_>, budget: &Budget, slides: bool) -> Result<Self, Error> {
        let mut schedule = Self { slides, ..Self::default() };
        for (index, step) in problem.steps.iter().enumerate() {
            let clause = problem.clause(step);
            let slide = clause.slide.as_ref().filter(|_| slides);
            let nest = slide.unwrap_or(&clause.points);
            let mut slots = input.sizes.to_vec();
            slots.resize(slots.len() + clause.symbol_slots.len() + nest.loops.levels.len(), 0);
            let outer_loops = nest.loops.levels.len() - usize::from(slide.is_some());
            nest.loops.visit(outer_loops, &mut slots, &mut |slots| {
                let lanes = nest.loops.levels.get(outer_loops).map_or(1, |level| {
                    let (first, last) = level.bounds(slots);
                    slots[level.slot] = first;
                    last - first + 1
                });
                if lanes > 0 {
                    schedule.add_split(problem, index, nest, slots, lanes as u32);
                }
                if schedule.splits.len().max(schedule.rows.len()) >= MOST_ROWS {
                    return Err(Error::Declined("there are too many combinations of positions to list".to_owned()));
                }
                budget.check_memory("the chart's schedule", schedule.bytes() as f64)?;
                budget.check_interrupt()
            })?;
        }
        Ok(schedule)
    }

    fn add_split(&mut self, problem: &Problem, index: usize, nest: &Nest, slots: &[i64], lanes: u32) {
        let (step, start) = (&problem.steps[index], self.places.len() as u32);
        let clause = problem.clause(step);
        let head = self.place(clause.head.predicate, &nest.positions[0], slots, lanes);
        for &factor in &step.factors {
            let place = self.place(clause.factors[factor].predicate, &nest.positions[factor + 1], slots, lanes);
            self.places.push(place);
        }
        let (row, first_lane) = (head.row, head.lane);
        self.splits
            .push((Target { component: 0, row, is_cyclic: false, step: index as u32, first_lane, lanes }, start));
    }

    /// A score without positions is repeated in as many lanes as it is read in.
    fn place(&mut self, predicate: PredicateId, positions: &[Linear], slots: &[i64], lanes: u32) -> Place {
        let (key, lane) = self.locate(predicate, positions.iter().map(|form| form.value(slots)));
        let row = *self.row_ids.entry(key).or_insert_with_key(|(_, offsets)| {
            self.rows.push(Row { predicate, offsets: offsets.clone(), lanes: lane..lane, component: 0, groups: 0..0 });
            self.rows.len() as u32 - 1
        });
        let used = &mut self.rows[row as usize].lanes;
        *used = used.start.min(lane)..used.end.max(lane + lanes);
        Place { row, lane }
    }

    /// Whether every cycle stays within its lane.
    fn find_components(&mut self, problem: &Problem) -> bool {
        let places = |(target, start): (Target, u32)| {
            &self.places[start as usize..][..problem.steps[target.step as usize].factors.len()]
        };
        let mut graph = DiGraph::<(), ()>::with_capacity(self.rows.len(), self.places.len());
        for _ in &self.rows {
            graph.add_node(());
        }
        for &split in &self.splits {
            let is_item =
                |place: &&Place| problem.kinds[self.rows[place.row as usize].predicate.index()] == PredicateKind::Item;
            for place in places(split).iter().filter(is_item) {
                graph.add_edge(NodeIndex::from(split.0.row), NodeIndex::from(place.row), ());
            }
        }
        // Unlike petgraph's Tarjan, this does not recurse.
        for (component, rows) in (0..).zip(petgraph::algo::kosaraju_scc(&graph)) {
            rows.iter().for_each(|row| self.rows[row.index()].component = component);
        }
        let mut stays_in_lane = true;
        for split in &mut self.splits {
            let (places, target) = (places(*split), &mut split.0);
            target.component = self.rows[target.row as usize].component;
            for place in places.iter().filter(|place| self.rows[place.row as usize].component == target.component) {
                target.is_cyclic = true;
                stays_in_lane &= place.lane == target.first_lane;
            }
        }
        stays_in_lane
    }

    fn form_groups(&mut self) {
        self.splits.sort_unstable();
        let mut start = 0;
        for splits in self.splits.chunk_by(|a, b| a.0 == b.0).flat_map(|alike| alike.chunks(SPLITS_IN_A_GROUP)) {
            let (target, index) = (splits[0].0, self.groups.len());
            let previous = self.groups.last().map(|group| group.target);
            match self.components.last_mut() {
                Some(groups) if previous.is_some_and(|previous| previous.component == target.component) => {
                    groups.end += 1
                }
                _ => self.components.push(index..index + 1),
            }
            let of_row = &mut self.rows[target.row as usize].groups;
            *of_row = if of_row.end == 0 { index } else { of_row.start }..index + 1;
            self.groups.push(Group { target, splits: start..start + splits.len() });
            start += splits.len();
        }
    }
}
