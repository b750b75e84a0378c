//! The lists of one input as a graph, in an order of evaluation. A node is an item without its symbol.

use super::plan::{ClausePlan, Column, ItemPlan, Plan};
use super::table::{Run, Table};
use crate::input::Source;
use crate::limits::Budget;
use crate::{Error, Input, PredicateId, Relation};
use hashbrown::HashMap;
use smallvec::SmallVec;
use std::ops::Range;
use std::sync::Arc;

/// The node that stands for a missing tail, and weighs 1.
pub(super) const ONE: u32 = 0;
pub(super) const GOAL: u32 = 1;

/// A set with more members than this is taken to be sparse.
const MOST_SYMBOLS: usize = 1024;

type Positions = SmallVec<[u32; 4]>;

/// One tuple of a list. Each end is a node, and the symbol that the list gives it, or 0.
#[derive(Clone, Copy)]
pub(super) struct Bundle {
    pub head: (u32, u32),
    pub tails: [(u32, u32); 2],
    pub clause: u32,
    pub tuple: u32,
    key: u32,
    pub score: f64,
}

struct Node {
    predicate: PredicateId,
    positions: Positions,
    symbol_argument: Option<usize>,
    cells: Range<usize>,
    bundles: Range<usize>,
}

pub(super) struct BoundClause {
    pub list: PredicateId,
    pub table_relation: Option<PredicateId>,
    table: Arc<Table>,
}

#[derive(Default)]
pub(super) struct Graph {
    nodes: Vec<Node>,
    ids: HashMap<(PredicateId, Positions), u32>,
    /// Ordered by head.
    pub bundles: Vec<Bundle>,
    pub clauses: Vec<BoundClause>,
    /// The nodes that the goal needs, each after its tails.
    pub order: Vec<u32>,
}

impl Graph {
    pub fn new(plan: &Plan, input: &Input<'_>, budget: &Budget) -> Result<Option<Self>, Error> {
        let mut graph = Self::default();
        let goal = ItemPlan { predicate: PredicateId::GOAL, positions: Vec::new(), symbol: None };
        graph.node(&goal, &[], 1);
        graph.ids.clear();
        graph.node(&goal, &[], 1);
        if plan.clauses.iter().any(|clause| graph.add_clause(clause, input).is_none()) {
            return Ok(None);
        }
        let bytes = 16 * graph.cell_count() + size_of_val(&*graph.bundles) + 2 * size_of_val(&*graph.nodes);
        budget.check_memory("the chart", bytes as f64)?;
        graph.bundles.sort_by_key(|bundle| bundle.head.0);
        let mut start = 0;
        for alike in graph.bundles.chunk_by(|a, b| a.head.0 == b.head.0) {
            graph.nodes[alike[0].head.0 as usize].bundles = start..start + alike.len();
            start += alike.len();
        }
        Ok(graph.find_order().map(|order| Self { order, ..graph }))
    }

    fn node(&mut self, item: &ItemPlan, tuple: &[u32], symbols: usize) -> u32 {
        let (key, start) = ((item.predicate, item.positions.iter().map(|&at| tuple[at]).collect()), self.cell_count());
        *self.ids.entry(key).or_insert_with_key(|(predicate, positions)| {
            let (predicate, positions, symbol_argument) = (*predicate, positions.clone(), item.symbol.map(|it| it.0));
            self.nodes.push(Node {
                predicate,
                positions,
                symbol_argument,
                cells: start..start + symbols,
                bundles: 0..0,
            });
            self.nodes.len() as u32 - 1
        })
    }

    fn add_clause(&mut self, clause: &ClausePlan, input: &Input<'_>) -> Option<()> {
        let relation = |id| if let Source::Relation(relation) = input.source(id) { Some(*relation) } else { None };
        let table_relation = clause.table.as_ref().map(|table| table.relation);
        let (Some(list), None | Some(Some(_))) = (relation(clause.list), table_relation.map(relation)) else {
            return Some(());
        };
        let mut slots = input.sizes.to_vec();
        slots.resize(slots.len() + clause.variables, 0);
        let table = match table_relation.and_then(relation) {
            Some(tuples) => index(clause, tuples, &mut slots)?,
            None => Arc::new(Table::unit()),
        };
        let symbols = |item: &ItemPlan| {
            let Some((argument, _)) = item.symbol else { return Some(1) };
            Some(input.shape(item.predicate)?[argument]).filter(|&count| count <= MOST_SYMBOLS)
        };
        let symbols: SmallVec<[usize; 3]> = clause.items.iter().map(symbols).collect::<Option<_>>()?;
        for (tuple, (values, score)) in (0..).zip(list.tuples()) {
            clause.slots.iter().zip(values).for_each(|(&slot, &value)| slots[slot] = value.into());
            if score == f64::NEG_INFINITY || clause.guards.iter().any(|guard| guard.value(&slots) < 0) {
                continue;
            }
            let mut ends = [(ONE, 0); 3];
            for ((end, item), &symbols) in ends.iter_mut().zip(&clause.items).zip(&symbols) {
                let symbol = if let Some((_, Column::List(column))) = item.symbol { values[column] } else { 0 };
                *end = (self.node(item, values, symbols), symbol);
            }
            let (key, clause) =
                (clause.table.as_ref().map_or(0, |table| values[table.key.0]), self.clauses.len() as u32);
            self.bundles.push(Bundle { head: ends[0], tails: [ends[1], ends[2]], clause, tuple, key, score });
        }
        self.clauses.push(BoundClause { list: clause.list, table_relation, table });
        Some(())
    }

    /// `None` if there is a cycle.
    fn find_order(&self) -> Option<Vec<u32>> {
        let (mut entered, mut done) = (vec![false; self.nodes.len()], vec![false; self.nodes.len()]);
        let (mut order, mut pending) = (Vec::new(), vec![(GOAL, false)]);
        done[ONE as usize] = true;
        while let Some((node, is_leaving)) = pending.pop() {
            if is_leaving {
                done[node as usize] = true;
                order.push(node);
            } else if !done[node as usize] {
                if std::mem::replace(&mut entered[node as usize], true) {
                    return None;
                }
                pending.push((node, true));
                let tails = self.bundles_of(node).iter().flat_map(|bundle| bundle.tails);
                pending.extend(tails.filter(|tail| !done[tail.0 as usize]).map(|tail| (tail.0, false)));
            }
        }
        Some(order)
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    pub fn cell_count(&self) -> usize {
        self.nodes.last().map_or(0, |node| node.cells.end)
    }

    #[inline(always)]
    pub fn cells(&self, node: u32) -> Range<usize> {
        self.nodes[node as usize].cells.clone()
    }

    #[inline(always)]
    pub fn bundle_range(&self, node: u32) -> Range<usize> {
        self.nodes[node as usize].bundles.clone()
    }

    pub fn bundles_of(&self, node: u32) -> &[Bundle] {
        &self.bundles[self.bundle_range(node)]
    }

    #[inline(always)]
    pub fn runs(&self, bundle: &Bundle) -> (&Table, &[Run]) {
        let table = &*self.clauses[bundle.clause as usize].table;
        (table, table.runs(bundle.key))
    }

    pub fn item(&self, node: u32, symbol: u32) -> (PredicateId, Positions) {
        let node = &self.nodes[node as usize];
        let mut arguments = node.positions.clone();
        node.symbol_argument.inspect(|&argument| arguments.insert(argument, symbol));
        (node.predicate, arguments)
    }
}

/// The clause's view of its table. `None` if a guard might refuse one of its tuples.
fn index(clause: &ClausePlan, tuples: &Relation, slots: &mut [i64]) -> Option<Arc<Table>> {
    let plan = clause.table.as_ref()?;
    for (column, slot, guard) in plan.bounds.iter().filter(|_| !tuples.is_empty()) {
        for end in [0, tuples.extents[*column] - 1] {
            slots[*slot] = end as i64;
            if guard.value(slots) < 0 {
                return None;
            }
        }
    }
    let columns: [_; 3] = std::array::from_fn(|item| match clause.items.get(item)?.symbol? {
        (_, Column::Table(column)) => Some(column),
        (_, Column::List(_)) => None,
    });
    let name = [Some(plan.key.1), columns[0], columns[1], columns[2]].map(|at| at.map_or(u64::MAX, |at| at as u64));
    Option::clone(&tuples.index(&name, || Table::new(tuples, plan.key.1, columns).map(Arc::new)))
}
