//! Stores the hyperedges of a filled chart that the goal can reach.

use super::order::{self, Ordered};
use super::{check_growth, check_rules_fit};
use crate::forest::graph::Graph;
use crate::forest::{FactTable, Forest};
use crate::limits::Budget;
use crate::ways::{Way, Ways};
use crate::{Error, Rules};

/// Scratch memory for turning charts into forests.
#[derive(Default)]
pub(crate) struct Extractor {
    nodes: Numbering,
    parts: Numbering,
    scores: Vec<f64>,
    draft: Graph,
}

impl Extractor {
    pub fn forest(&mut self, rules: &Rules, source: &impl Ways, budget: &Budget) -> Result<Forest, Error> {
        check_rules_fit(rules)?;
        self.nodes.clear();
        self.parts.clear();
        self.scores.clear();
        self.draft.clear();
        let goal = source.goal().map(|goal| self.nodes.number(goal));
        while let Some(&node) = self.nodes.keys.get(self.draft.node_count()) {
            source.ways(node, &mut |way| self.add(way));
            self.draft.end_node();
            let numbered = self.nodes.keys.len() + self.parts.keys.len();
            check_growth(budget, "the forest", 3 * self.draft.bytes() + 100 * numbered)?;
        }
        let Ordered { graph, nodes, parts } = order::from_goal(&self.draft, goal, self.scores.len(), budget)?;
        let forest = Forest {
            rules: rules.clone(),
            budget: budget.clone(),
            graph,
            items: FactTable::collect(self.nodes.keys_of(&nodes), |key, arguments| source.item(key, arguments)),
            parts: FactTable::collect(self.parts.keys_of(&parts), |key, arguments| source.part(key, arguments)),
            scores: parts.iter().map(|&part| self.scores[part as usize]).collect(),
        };
        forest.check_scores(&forest.scores)?;
        Ok(forest)
    }

    #[inline]
    fn add(&mut self, way: Way<'_>) {
        let parts = way.parts.iter().map(|part| {
            let number = self.parts.number(part.key);
            if number as usize == self.scores.len() {
                self.scores.push(part.score);
            }
            number
        });
        self.draft.push_edge(way.rule, way.tails.iter().map(|&tail| self.nodes.number(tail)), parts);
    }
}

/// Numbers keys in the order first seen. Extraction is mostly these look-ups, which is why it is not a `HashMap`:
/// a probe is one multiplication and one slot of four bytes.
#[derive(Default)]
struct Numbering {
    keys: Vec<u64>,
    /// Open addressing, at most a quarter full. A slot holds a key's number plus 1.
    slots: Vec<u32>,
}

impl Numbering {
    const FEWEST_SLOTS: usize = 1 << 10;

    /// Leaves room for as many keys as there were, since neighbouring inputs tend to be alike.
    fn clear(&mut self) {
        let slots = (4 * self.keys.len()).next_power_of_two().max(Self::FEWEST_SLOTS);
        self.keys.clear();
        self.slots.clear();
        self.slots.resize(slots, 0);
    }

    fn keys_of(&self, numbers: &[u32]) -> impl ExactSizeIterator<Item = u64> {
        numbers.iter().map(|&number| self.keys[number as usize])
    }

    /// The slot that holds the key, or the empty one where it belongs.
    #[inline]
    fn slot(&self, key: u64) -> usize {
        let mask = self.slots.len() - 1;
        let product = u128::from(key) * 0x9e37_79b9_7f4a_7c15;
        let mut slot = ((product as u64 ^ (product >> 64) as u64) >> (mask as u64).leading_zeros()) as usize;
        while self.slots[slot] != 0 && self.keys[self.slots[slot] as usize - 1] != key {
            slot = (slot + 1) & mask;
        }
        slot
    }

    #[inline]
    fn number(&mut self, key: u64) -> u32 {
        let slot = self.slot(key);
        if self.slots[slot] != 0 {
            return self.slots[slot] - 1;
        }
        self.keys.push(key);
        self.slots[slot] = self.keys.len() as u32;
        if 4 * self.keys.len() > self.slots.len() {
            self.grow();
        }
        self.keys.len() as u32 - 1
    }

    #[cold]
    fn grow(&mut self) {
        self.slots = vec![0; 4 * self.slots.len()];
        for number in 0..self.keys.len() {
            let slot = self.slot(self.keys[number]);
            self.slots[slot] = number as u32 + 1;
        }
    }
}
