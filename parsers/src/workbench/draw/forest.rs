//! A packed forest, for Graphviz.

use super::canvas::{BLUE, GREY};
use super::escape;
use semichart::forest::Forest;
use std::collections::HashSet;

/// The forest in the DOT language: a box for each item, and a small node for each hyperedge, with its rule and parts.
///
/// The best derivation, if there is one, is in blue.
pub fn forest_dot(forest: &Forest) -> String {
    let rules = forest.rules();
    let best = forest.best_edges(forest.scores()).ok().flatten();
    let best: HashSet<_> = best.iter().flat_map(|(_, edges)| edges).map(|edge| edge.index()).collect();
    let mut dot = String::from("digraph forest {\n  rankdir=BT;\n  node [fontname=Helvetica];\n");
    for node in forest.nodes() {
        let item = node.index();
        dot +=
            &format!("  item{item} [shape=box, style=rounded, label={}];\n", escape::dot(&rules.describe(node.item())));
        for edge in node.edges() {
            let (way, mut label) = (edge.index(), rules.rules()[edge.rule().index()].label());
            label.extend(edge.parts().iter().map(|&part| format!(" {}", rules.describe(forest.part(part as usize)))));
            let (colour, pen) = if best.contains(&way) { (BLUE, 2) } else { (GREY, 1) };
            let (label, style) = (escape::dot(&label), format!("color=\"{colour}\", penwidth={pen}"));
            dot += &format!("  way{way} [shape=plain, fontsize=10, fontcolor=\"{colour}\", label={label}];\n");
            dot.extend(
                edge.tails().iter().map(|tail| format!("  item{tail} -> way{way} [arrowhead=none, {style}];\n")),
            );
            dot += &format!("  way{way} -> item{item} [{style}];\n");
        }
    }
    dot + "}\n"
}
