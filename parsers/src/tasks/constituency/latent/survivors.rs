//! Lists the anchored rules among the phrases that the plain grammar's pass has kept.

use super::forest::{Edge, Forest};
use crate::constituency::grammar::Grammar;
use crate::constituency::prepared::LookedUp;
use crate::learn::Mask;
use hashbrown::HashMap;
use std::collections::BTreeMap;
use std::ops::Range;

/// The plain grammar's rules, by their children. Each has its parent and its number.
#[derive(Debug, Default)]
pub(super) struct RuleIndex {
    /// The likeliest first, each with its child.
    unary: Vec<[u32; 3]>,
    binary: HashMap<[u32; 2], Vec<[u32; 2]>>,
}

/// A forest, and the symbol and span of each of its nodes.
#[derive(Default)]
pub(super) struct Survivors {
    pub forest: Forest,
    pub phrases: Vec<[u32; 3]>,
}

impl RuleIndex {
    pub fn new(plain: &Grammar) -> Self {
        let mut index = Self::default();
        for (rule, production) in (0..).zip(&plain.productions) {
            match production.symbols().collect::<Vec<_>>()[..] {
                [child] => index.unary.push([production.parent, rule, child]),
                [left, right] => index.binary.entry([left, right]).or_default().push([production.parent, rule]),
                _ => {}
            }
        }
        index.unary.sort_by(|a, b| plain.score(Some(b[1])).total_cmp(&plain.score(Some(a[1]))));
        index
    }

    /// The forest is empty unless the start spans the sentence.
    pub fn survivors(&self, sentence: &LookedUp<'_>, kept: &Mask) -> Survivors {
        let (plain, end) = (&sentence.prepared.grammar, sentence.lattice.end() as u32);
        let mut by_width = BTreeMap::<_, Vec<u32>>::new();
        kept.parts().for_each(|(span, _)| by_width.entry((span[2] - span[1], span[1])).or_default().push(span[0]));
        let (mut found, mut nodes) = (Survivors::default(), vec![None; plain.symbols.len()]);
        // By span, its nodes; and by first position, the spans so far.
        let (mut spans, mut starting) = (HashMap::<_, Range<u32>>::new(), vec![Vec::new(); end as usize + 1]);
        for ((width, from), symbols) in by_width {
            let (to, first) = (from + width, found.phrases.len() as u32);
            let (order, unary) = self.acyclic_unary(plain, &symbols, &mut nodes);
            for &symbol in &order {
                nodes[symbol as usize] = Some((found.phrases.len() as u32, sentence.span_score(symbol, from, to)));
                found.phrases.push([symbol, from, to]);
            }
            let edge = |[parent, rule]: [u32; 2], children| {
                nodes[parent as usize].map(|(node, score)| Edge { node, children, rule, score })
            };
            let [_, unary_edges, binary_edges] = &mut found.forest.edges;
            let unary =
                unary.iter().filter_map(|&[parent, rule, child]| edge([parent, rule], [nodes[child as usize]?.0, 0]));
            unary_edges.extend(unary);
            for &middle in &starting[from as usize] {
                let (Some(lefts), Some(rights)) = (spans.get(&[from, middle]), spans.get(&[middle, to])) else {
                    continue;
                };
                for children in lefts.clone().flat_map(|left| rights.clone().map(move |right| [left, right])) {
                    let rules = self.binary.get(&children.map(|child| found.phrases[child as usize][0]));
                    binary_edges.extend(rules.into_iter().flatten().filter_map(|&rule| edge(rule, children)));
                }
            }
            order.iter().for_each(|&symbol| nodes[symbol as usize] = None);
            spans.insert([from, to], first..found.phrases.len() as u32);
            starting[from as usize].push(to);
        }
        if found.phrases.last() != Some(&[plain.start, 0, end]) {
            return Survivors::default();
        }
        for (index, leaf) in (0..).zip(&sentence.leaves) {
            let arc = &sentence.lattice.arcs[leaf.arc as usize];
            let mut here = spans.get(&[arc.from, arc.to]).cloned().unwrap_or_default();
            let node = here.find(|&node| found.phrases[node as usize][0] == leaf.symbol);
            found.forest.edges[0].extend(node.zip(leaf.rule).map(|(node, rule)| Edge {
                node,
                children: [index, 0],
                rule,
                score: arc.score + sentence.span_score(leaf.symbol, arc.from, arc.to),
            }));
        }
        found.forest.nodes = found.phrases.len();
        found
    }

    /// The unary rules among the symbols of one span, without the least likely of each cycle; and the symbols in an
    /// order that has children first, and the start last. `places` is scratch memory, which is all `None`.
    fn acyclic_unary(
        &self,
        plain: &Grammar,
        symbols: &[u32],
        places: &mut [Option<(u32, f64)>],
    ) -> (Vec<u32>, Vec<[u32; 3]>) {
        (0..).zip(symbols).for_each(|(place, &symbol)| places[symbol as usize] = Some((place, 0.0)));
        let (count, mut rules) = (symbols.len(), Vec::new());
        // Whether one symbol leads down to another, or is it.
        let mut leads: Vec<bool> = (0..count * count).map(|cell| cell % (count + 1) == 0).collect();
        for &rule in self.unary.iter().filter(|_| count > 1) {
            let (Some((parent, _)), Some((child, _))) = (places[rule[0] as usize], places[rule[2] as usize]) else {
                continue;
            };
            let (parent, child) = (parent as usize, child as usize);
            if !leads[child * count + parent] {
                for above in 0..count {
                    if leads[above * count + parent] {
                        (0..count).for_each(|below| leads[above * count + below] |= leads[child * count + below]);
                    }
                }
                rules.push(rule);
            }
        }
        let depths = leads.chunks(count).map(|row| row.iter().filter(|&&leads| leads).count());
        let mut order: Vec<_> =
            symbols.iter().zip(depths).map(|(&symbol, depth)| (symbol == plain.start, depth, symbol)).collect();
        order.sort_unstable();
        (order.into_iter().map(|entry| entry.2).collect(), rules)
    }
}
