//! An ordered tree of labels, stored flat: what phrase trees and proofs share.

use super::escape;

/// Node 0 is the top, and every node comes before its children.
#[derive(Clone, Debug, Default)]
pub(super) struct Outline {
    pub labels: Vec<String>,
    pub children: Vec<Vec<usize>>,
}

#[derive(Clone, Copy)]
pub(super) enum Visit {
    Enter(usize),
    Leave(usize),
}

/// Where a node lies: the middle of its label, and how many nodes are above it.
#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    pub middle: f64,
    pub depth: usize,
}

impl Outline {
    pub fn add(&mut self, parent: Option<usize>, label: String) {
        let node = self.labels.len();
        if let Some(siblings) = parent.and_then(|parent| self.children.get_mut(parent)) {
            siblings.push(node);
        }
        self.labels.push(label);
        self.children.push(Vec::new());
    }

    /// Depth first, from left to right.
    pub fn visits(&self) -> impl Iterator<Item = Visit> {
        let mut waiting = vec![Visit::Enter(0)];
        std::iter::from_fn(move || {
            let visit = waiting.pop()?;
            if let Visit::Enter(node) = visit {
                waiting.push(Visit::Leave(node));
                waiting.extend(self.children[node].iter().rev().map(|&child| Visit::Enter(child)));
            }
            Some(visit)
        })
    }

    /// Centres each node on its children, with subtrees side by side. Returns the places and the whole width.
    ///
    /// `reach(node, half)` says how far a node itself extends to the left and right of its middle,
    /// where `half` is the distance from there to the far ends of its children's labels.
    pub fn lay_out(&self, widths: &[f64], gap: f64, reach: impl Fn(usize, f64) -> (f64, f64)) -> (Vec<Place>, f64) {
        let count = self.labels.len();
        let (mut extents, mut offsets) = (vec![(0.0, 0.0); count], vec![0.0; count]);
        for (node, children) in self.children.iter().enumerate().rev() {
            let mut edge = -gap;
            for &child in children {
                offsets[child] = edge + gap + extents[child].0;
                edge = offsets[child] + extents[child].1;
            }
            let ends = children.first().zip(children.last());
            let (from, to) = ends.map_or((0.0, 0.0), |(&first, &last)| {
                (offsets[first] - widths[first] / 2.0, offsets[last] + widths[last] / 2.0)
            });
            let middle = ends.map_or(0.0, |(&first, &last)| (offsets[first] + offsets[last]) / 2.0);
            children.iter().for_each(|&child| offsets[child] -= middle);
            let (left, right) = reach(node, f64::max(middle - from, to - middle));
            extents[node] = (left.max(middle), right.max(edge - middle));
        }
        let mut places = vec![Place { middle: extents[0].0, depth: 0 }; count];
        for (node, children) in self.children.iter().enumerate() {
            for &child in children {
                places[child] = Place { middle: places[node].middle + offsets[child], depth: places[node].depth + 1 };
            }
        }
        (places, extents[0].0 + extents[0].1)
    }

    /// One line for each node, indented under its parent. `line` returns a node's text, and whether to show its children.
    pub fn text(&self, line: impl Fn(usize) -> (String, bool)) -> String {
        let (mut text, mut indent) = (String::new(), String::new());
        let mut waiting = vec![(0, 0, ("", ""))];
        while let Some((node, kept, (branch, below))) = waiting.pop() {
            let (line, open) = line(node);
            indent.truncate(kept);
            text += &format!("{indent}{branch}{}\n", escape::printable(&line));
            indent += below;
            for (from_last, &child) in self.children[node].iter().rev().enumerate().filter(|_| open) {
                waiting.push((child, indent.len(), if from_last == 0 { ("└─ ", "   ") } else { ("├─ ", "│  ") }));
            }
        }
        text
    }

    /// `label` gives a node's text, already quoted.
    pub fn dot(&self, settings: &str, label: impl Fn(usize) -> String) -> String {
        let mut dot = format!("digraph tree {{\n  ordering=out;\n  node [shape=plaintext];\n  {settings};\n");
        for (node, children) in self.children.iter().enumerate() {
            dot += &format!("  {node} [label={}];\n", label(node));
            dot.extend(children.iter().map(|child| format!("  {node} -> {child};\n")));
        }
        dot + "}\n"
    }
}
