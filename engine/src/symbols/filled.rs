//! A filled chart. It stores no hyperedge: the ways to derive an item are found again when they are asked for.

use super::cells::Cells;
use super::load::Layout;
use super::problem::Step;
use super::schedule::Place;
use crate::Input;
use crate::input::Source;
use crate::program::{PredicateId, PredicateKind};
use crate::ways::{NodeKey, Way, WayPart, Ways};
use smallvec::SmallVec;

/// A cell's key is its row, and in the low bits its symbol and lane. A tuple's is this flag, its relation and its index.
const TUPLE: u64 = 1 << 63;
const ROW_SHIFT: u32 = 40;
const RELATION_SHIFT: u32 = 32;

pub(super) struct Filled<'a> {
    pub layout: Layout,
    pub cells: &'a Cells,
    pub input: &'a Input<'a>,
}

/// A hyperedge: one entry of a step's join, at one split, `slide` lanes from its group's first.
#[derive(Clone, Copy)]
pub(super) struct Edge<'a> {
    pub step: &'a Step,
    pub entry: u32,
    pub places: &'a [Place],
    slide: u32,
}

#[derive(Default)]
pub(super) struct Body {
    pub tails: SmallVec<[NodeKey; 4]>,
    pub parts: SmallVec<[WayPart; 4]>,
}

impl Edge<'_> {
    pub fn is(&self, other: &Self) -> bool {
        std::ptr::eq(self.step, other.step) && std::ptr::eq(self.places, other.places) && self.entry == other.entry
    }

    #[inline]
    pub fn factor(&self, factor: usize) -> (Place, u32) {
        let (join, place) = (&self.step.join, self.places[factor]);
        let entry = &join.entries[self.entry as usize];
        let symbol = join.key(entry.key).get(factor).copied().unwrap_or(entry.outer);
        (Place { row: place.row, lane: place.lane + self.slide }, symbol)
    }
}

impl Filled<'_> {
    /// The place of the goal, if it has a derivation.
    pub fn goal_place(&self) -> Option<Place> {
        let (place, _) = self.layout.find(PredicateId::GOAL, &[])?;
        (self.cells.log(place, 0) > f64::NEG_INFINITY).then_some(place)
    }

    pub fn goal_weight(&self) -> f64 {
        self.goal_place().map_or(f64::NEG_INFINITY, |place| self.cells.log(place, 0))
    }

    fn key(&self, place: Place, symbol: u32) -> u64 {
        let row = &self.layout.schedule.rows[place.row as usize];
        // A score without positions is one part, however many lanes repeat it.
        let shift = if row.offsets.is_empty() { 0 } else { self.cells.shift(place) };
        (u64::from(place.row) << ROW_SHIFT) | (u64::from(symbol) * row.lanes.len() as u64 + shift as u64)
    }

    pub fn cell(&self, key: u64) -> (Place, u32) {
        let (row, within) = ((key >> ROW_SHIFT) as u32, key & ((1 << ROW_SHIFT) - 1));
        let lanes = &self.layout.schedule.rows[row as usize].lanes;
        let count = lanes.len() as u64;
        (Place { row, lane: lanes.start + (within % count) as u32 }, (within / count) as u32)
    }

    /// Visits the edges whose factors are all nonzero, each with the sum of its factors' cells.
    #[inline]
    pub fn edges<'a>(&'a self, node: NodeKey, mut visit: impl FnMut(Edge<'a>, f64)) {
        let (Layout { problem, schedule }, (head, symbol)) = (&self.layout, self.cell(node));
        let zero = if self.cells.are_real { 0.0 } else { f64::NEG_INFINITY };
        for group in &schedule.groups[schedule.rows[head.row as usize].groups.clone()] {
            let slide = head.lane.wrapping_sub(group.target.first_lane);
            if slide >= group.target.lanes {
                continue;
            }
            let step = &problem.steps[group.target.step as usize];
            let entries = step.join.entries_into(symbol);
            for places in schedule.splits(group, problem).filter(|places| self.cells.are_live(places)) {
                let view = |&place: &Place| (self.cells.table(place.row), self.cells.shift(place) + slide as usize);
                let views: SmallVec<[_; 4]> = places.iter().map(view).collect();
                for &entry in entries {
                    let found = &step.join.entries[entry as usize];
                    let symbols = step.join.key(found.key).iter().chain([&found.outer]);
                    let sum = views.iter().zip(symbols).try_fold(0.0, |sum, (&(table, shift), &symbol)| {
                        let block = Some(table[symbol as usize] as usize).filter(|&block| block != 0)?;
                        Some(self.cells.values[block + shift]).filter(|&value| value != zero).map(|value| sum + value)
                    });
                    if let Some(sum) = sum {
                        visit(Edge { step, entry, places, slide }, sum);
                    }
                }
            }
        }
    }

    pub fn visit(&self, edge: Edge<'_>, visit: &mut dyn FnMut(Way<'_>)) {
        let Body { tails, parts } = self.body(edge);
        visit(Way { rule: self.layout.problem.clause(edge.step).rule, tails: &tails, parts: &parts });
    }

    /// An edge's items and parts, in the order that its rule has them.
    pub fn body(&self, edge: Edge<'_>) -> Body {
        let (problem, join, mut body) = (&self.layout.problem, &edge.step.join, Body::default());
        let clause = problem.clause(edge.step);
        for written in 0..=clause.factors.len() {
            if let Some((relation, _)) = clause.relation.as_ref().filter(|relation| relation.1 == written) {
                let tuple = u64::from(join.entries[edge.entry as usize].tuple);
                let key = TUPLE | (relation.predicate.index() as u64) << RELATION_SHIFT | tuple;
                body.parts.push(WayPart { key, score: join.log_weights[edge.entry as usize] });
            }
            let Some(factor) = edge.step.factors.iter().position(|&factor| factor == written) else { continue };
            let (place, symbol) = edge.factor(factor);
            match problem.kinds[clause.factors[written].predicate.index()] {
                PredicateKind::Item => body.tails.push(self.key(place, symbol)),
                _ => body.parts.push(WayPart { key: self.key(place, symbol), score: self.cells.log(place, symbol) }),
            }
        }
        body
    }
}

impl Ways for Filled<'_> {
    fn goal(&self) -> Option<NodeKey> {
        self.goal_place().map(|place| self.key(place, 0))
    }

    fn inside(&self, node: NodeKey) -> f64 {
        let (place, symbol) = self.cell(node);
        self.cells.log(place, symbol)
    }

    fn ways(&self, node: NodeKey, visit: &mut dyn FnMut(Way<'_>)) {
        self.edges(node, |edge, _| self.visit(edge, visit));
    }

    fn item(&self, node: NodeKey, arguments: &mut Vec<u32>) -> PredicateId {
        let (place, symbol) = self.cell(node);
        arguments.extend(self.layout.arguments(place, symbol as usize));
        self.layout.predicate(place.row)
    }

    fn part(&self, key: u64, arguments: &mut Vec<u32>) -> PredicateId {
        if key & TUPLE == 0 {
            return self.item(key, arguments);
        }
        let relation = PredicateId(((key ^ TUPLE) >> RELATION_SHIFT) as u32);
        if let Source::Relation(tuples) = self.input.source(relation) {
            arguments.extend(tuples.tuple(key as u32 as usize).0);
        }
        relation
    }
}
