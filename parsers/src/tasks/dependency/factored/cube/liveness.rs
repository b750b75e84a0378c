//! Finds, for any rule file, the words that may take further dependents above each node of a forest.
//!
//! Items tell each other about a word only through their arguments. So a word stays open while the item names it, and
//! a later rule joins that with another item or an arc that names it too. Below `goal`, nothing stays open.

use crate::dependency::factorization::{Factorization, is_position};
use semichart::forest::{Forest, Node};

/// By node, a bit for each argument that is such a word.
pub(super) struct Liveness(Vec<u16>);

fn has(arguments: &[u32], bits: u16, word: u32) -> bool {
    arguments.iter().enumerate().any(|(at, &value)| bits >> at & 1 == 1 && value == word)
}

impl Liveness {
    pub fn new(rules: &Factorization, forest: &Forest) -> Self {
        let bits = |predicate: &semichart::Predicate| {
            predicate
                .parameters()
                .iter()
                .rev()
                .fold(0u16, |bits, parameter| bits << 1 | u16::from(is_position(parameter)))
        };
        let positions: Vec<_> = rules.rules.predicates().iter().map(bits).collect();
        let named = |node: u32| {
            let item = forest.node(node as usize).item();
            (item.arguments, positions[item.predicate.index()])
        };
        let mut open = vec![0; forest.node_count()];
        for node in forest.nodes().rev() {
            let above = (node.item().arguments, open[node.index()]);
            for edge in node.edges() {
                let parts = edge.parts().iter().map(|&part| forest.part(part as usize));
                let arcs = parts.filter(|part| part.predicate == rules.arc).map(|arc| (arc.arguments, 1));
                for &tail in edge.tails() {
                    let (arguments, bits) = named(tail);
                    let siblings = edge.tails().iter().filter(|&&other| other != tail).map(|&other| named(other));
                    for (others, wanted) in siblings.chain([above]).chain(arcs.clone()) {
                        let shared = arguments
                            .iter()
                            .rev()
                            .fold(0, |shared, &word| shared << 1 | u16::from(has(others, wanted, word)));
                        open[tail as usize] |= bits & shared;
                    }
                }
            }
        }
        Self(open)
    }

    #[inline]
    pub fn is_open(&self, node: Node<'_>, word: u32) -> bool {
        has(node.item().arguments, self.0[node.index()], word)
    }
}
