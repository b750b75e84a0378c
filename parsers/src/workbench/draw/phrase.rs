//! A phrase-structure tree.

use super::canvas::{BLUE, Canvas, Font, GREY};
use super::outline::{Outline, Visit};
use super::{Picture, escape};
use crate::constituency::Tree;

const ROW: f64 = 42.0;
const HALF_LINE: f64 = 10.0;

/// Labelled phrases over words.
#[derive(Clone, Debug)]
pub struct PhraseTree(Outline);

impl From<&Tree> for PhraseTree {
    fn from(tree: &Tree) -> Self {
        let (mut outline, mut parents) = (Outline::default(), vec![None; tree.nodes().len()]);
        for node in tree.nodes() {
            node.children().for_each(|child| parents[child.index()] = Some(node.index()));
            outline.add(parents[node.index()], node.label().to_owned());
        }
        Self(outline)
    }
}

impl PhraseTree {
    fn is_word(&self, node: usize) -> bool {
        self.0.children[node].is_empty()
    }

    fn font(&self, node: usize) -> Font {
        if self.is_word(node) { Font::WORD } else { Font { size: 13.0, colour: BLUE } }
    }
}

impl Picture for PhraseTree {
    fn svg(&self) -> String {
        let widths: Vec<_> =
            self.0.labels.iter().enumerate().map(|(node, label)| self.font(node).width(label)).collect();
        let (places, width) = self.0.lay_out(&widths, 12.0, |node, _| (widths[node] / 2.0, widths[node] / 2.0));
        let deepest = places.iter().map(|place| place.depth).max().unwrap_or(0);
        // The words share the last row, so that the sentence can be read.
        let y = |node: usize| HALF_LINE + ROW * if self.is_word(node) { deepest } else { places[node].depth } as f64;
        let mut canvas = Canvas::default();
        for (node, place) in places.iter().enumerate() {
            canvas.text(place.middle, y(node), self.font(node), &self.0.labels[node]);
            for &child in &self.0.children[node] {
                let (x, bend) = (places[child].middle, y(node) + ROW - HALF_LINE);
                let (start, end) = (y(node) + HALF_LINE, y(child) - HALF_LINE);
                canvas.path(&format!("M{:.1} {start}L{x:.1} {bend}V{end}", place.middle), GREY);
            }
        }
        canvas.finish(width, 2.0 * HALF_LINE + ROW * deepest as f64)
    }

    fn text(&self) -> String {
        self.0.text(|node| match self.0.children[node][..] {
            [word] if self.is_word(word) => (format!("{} {}", self.0.labels[node], self.0.labels[word]), false),
            _ => (self.0.labels[node].clone(), true),
        })
    }

    fn latex(&self) -> String {
        let bracket = |visit| match visit {
            Visit::Enter(node) => format!(" [{{{}}}", escape::latex(&self.0.labels[node])),
            Visit::Leave(_) => "]".to_owned(),
        };
        let brackets: String = self.0.visits().map(bracket).collect();
        format!("% \\usepackage{{forest}}\n\\begin{{forest}}\n{}\n\\end{{forest}}\n", brackets.trim_start())
    }

    fn dot(&self) -> String {
        self.0.dot("edge [dir=none]", |node| escape::dot(&self.0.labels[node]))
    }
}
