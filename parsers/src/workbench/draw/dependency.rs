//! A dependency tree, alone or against the gold one.

use super::arcs::{Arc, Stack, place_words};
use super::canvas::{Canvas, Font, GREEN, RED};
use super::{Picture, escape};
use crate::dependency::Sentence;
use crate::workbench::table::{Align, Table};

/// Words with their heads and labels. The heads need not make a tree.
#[derive(Clone, Debug)]
pub struct DependencyTree {
    words: Vec<String>,
    arcs: Arcs,
    gold: Option<Arcs>,
}

#[derive(Clone, Debug)]
struct Arcs {
    heads: Vec<Option<usize>>,
    labels: Vec<String>,
}

impl Arcs {
    /// The head and label of a word, which counts from 1.
    fn of(&self, word: usize) -> Option<(usize, &str)> {
        let head = self.heads.get(word - 1).copied().flatten().filter(|&head| head <= self.heads.len())?;
        Some((head, self.labels.get(word - 1).map_or("", String::as_str)))
    }

    /// Each arc as its head, dependent and label, and whether `other` disagrees.
    fn compared<'a>(&'a self, other: Option<&'a Self>) -> impl Iterator<Item = (usize, usize, &'a str, bool)> {
        (1..=self.heads.len()).filter_map(move |word| {
            let (head, label) = self.of(word)?;
            let labels_differ = |theirs: &str| !label.is_empty() && !theirs.is_empty() && label != theirs;
            let theirs = other.and_then(|other| other.of(word));
            Some((head, word, label, theirs.is_some_and(|theirs| theirs.0 != head || labels_differ(theirs.1))))
        })
    }

    fn stack<'a>(&'a self, other: Option<&'a Self>, colour: &'static str) -> Stack<'a> {
        let arcs = self.compared(other).map(|(head, word, label, differs)| Arc {
            head: head.checked_sub(1),
            dependent: word - 1,
            label: if head == 0 && label.is_empty() { "root" } else { label },
            highlight: differs.then_some(colour),
        });
        Stack::new(arcs.collect(), self.heads.len())
    }
}

impl From<&Sentence> for DependencyTree {
    fn from(sentence: &Sentence) -> Self {
        let words = sentence.words().iter();
        let tree = Self::new(words.clone().map(|word| word.head().map(|head| head as usize)));
        tree.with_words(words.clone().map(|word| word.form()))
            .with_labels(words.map(|word| word.label().unwrap_or_default()))
    }
}

impl DependencyTree {
    /// From the head of each word: 0 for the root, `None` if unknown. The words start as their numbers.
    pub fn new(heads: impl IntoIterator<Item = Option<usize>>) -> Self {
        let heads: Vec<_> = heads.into_iter().collect();
        let words = (1..=heads.len()).map(|word| word.to_string()).collect();
        Self { words, arcs: Arcs { heads, labels: Vec::new() }, gold: None }
    }

    /// Names the words, from the first.
    #[must_use]
    pub fn with_words(mut self, words: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.words.iter_mut().zip(words).for_each(|(place, word)| *place = word.into());
        self
    }

    /// Labels the arc into each word.
    #[must_use]
    pub fn with_labels(mut self, labels: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.arcs.labels = labels.into_iter().map(Into::into).collect();
        self
    }

    /// Shows the gold arcs of the same words too, and marks those that differ.
    #[must_use]
    pub fn against(mut self, mut gold: Self) -> Self {
        gold.arcs.heads.resize(self.words.len(), None);
        self.gold = Some(gold.arcs);
        self
    }

    fn gold_arcs(&self) -> impl Iterator<Item = (usize, usize, &str, bool)> {
        self.gold.iter().flat_map(|gold| gold.compared(Some(&self.arcs)))
    }

    /// For each word, the lines that lead to it. Each head has a column that joins it to its dependents.
    fn branches(&self) -> Vec<String> {
        let count = self.words.len();
        let mut dependents = vec![Vec::new(); count + 1];
        self.arcs.compared(None).for_each(|(head, word, ..)| dependents[head].push(word));
        let mut grid = Branches { rows: vec![Vec::new(); count + 1], starts: vec![None; count + 1] };
        // Words that the root does not reach start trees of their own.
        let mut placed = vec![false; count + 1];
        let mut waiting: Vec<_> = (0..=count).rev().collect();
        while let Some(head) = waiting.pop() {
            if !std::mem::replace(&mut placed[head], true) {
                dependents[head].retain(|&word| !placed[word]);
                grid.join(head, &dependents[head]);
                waiting.extend(dependents[head].iter().rev());
            }
        }
        let width = grid.rows.iter().map(Vec::len).max().unwrap_or(0);
        (0..=count).map(|row| grid.line(row, width)).collect()
    }
}

struct Branches {
    rows: Vec<Vec<Option<char>>>,
    /// The column of each word's head, where its own line starts.
    starts: Vec<Option<usize>>,
}

impl Branches {
    fn join(&mut self, head: usize, dependents: &[usize]) {
        let (Some(&first), Some(&last)) = (dependents.first(), dependents.last()) else { return };
        let (top, bottom) = (first.min(head), last.max(head));
        let mut column = self.starts[head].map_or(0, |start| start + 1);
        while self.rows[top..=bottom].iter().any(|row| row.get(column).is_some_and(Option::is_some)) {
            column += 1;
        }
        for row in top..=bottom {
            let is_dependent = dependents.binary_search(&row).is_ok();
            let shapes = match (row == head && self.starts[head].is_some(), row == head || is_dependent) {
                (true, _) => ['┬', '┼', '┴'],
                (_, true) => ['┌', '├', '└'],
                _ => ['│'; 3],
            };
            let cells = &mut self.rows[row];
            cells.resize(cells.len().max(column + 1), None);
            cells[column] = Some(shapes[usize::from(row > top) + usize::from(row == bottom)]);
            if row == head || is_dependent {
                self.starts[row].get_or_insert(column);
            }
        }
    }

    fn line(&self, row: usize, width: usize) -> String {
        let cell = |column: usize| {
            let filler = if self.starts[row].is_some_and(|start| start <= column) { '─' } else { ' ' };
            [self.rows[row].get(column).copied().flatten().unwrap_or(filler), filler]
        };
        (0..width).flat_map(cell).collect()
    }
}

impl Picture for DependencyTree {
    fn svg(&self) -> String {
        const WORD_ROW: f64 = 28.0;
        let mut stacks = vec![self.arcs.stack(self.gold.as_ref(), RED)];
        stacks.extend(self.gold.as_ref().map(|gold| gold.stack(Some(&self.arcs), GREEN)));
        let (mut middles, width) = place_words(&self.words, &stacks);
        let indent = if self.gold.is_some() { Font::LABEL.width("predicted") + 14.0 } else { 0.0 };
        middles.iter_mut().for_each(|middle| *middle += indent);

        let (mut canvas, top) = (Canvas::default(), stacks[0].height());
        stacks[0].paint(&mut canvas, &middles, top, 1.0);
        for (word, &middle) in self.words.iter().zip(&middles) {
            canvas.text(middle, top + WORD_ROW / 2.0, Font::WORD, word);
        }
        if let Some(gold) = stacks.get(1) {
            gold.paint(&mut canvas, &middles, top + WORD_ROW, -1.0);
            canvas.text_from(0.0, top - 10.0, Font::LABEL, "predicted");
            canvas.text_from(0.0, top + WORD_ROW + 10.0, Font::LABEL, "gold");
        }
        canvas.finish(indent + width, WORD_ROW + stacks.iter().map(Stack::height).sum::<f64>())
    }

    fn text(&self) -> String {
        let mut table = Table::new([Align::Left, Align::Right, Align::Left, Align::Left, Align::Left, Align::Left]);
        let mut corrections = vec![String::new(); self.words.len() + 1];
        for (head, word, label, _) in self.gold_arcs().filter(|arc| arc.3) {
            corrections[word] = format!("gold: {head} {}", escape::printable(label));
        }
        for (row, (branch, correction)) in self.branches().into_iter().zip(corrections).enumerate() {
            let number = row.to_string();
            let word = row.checked_sub(1).map_or("ROOT", |index| &self.words[index]);
            let word = if word == number { String::new() } else { escape::printable(word) };
            let arc = (row > 0).then(|| self.arcs.of(row)).flatten();
            let (head, label) = arc.map(|(head, label)| (format!("← {head}"), escape::printable(label))).unzip();
            table.row([branch, number, word, head.unwrap_or_default(), label.unwrap_or_default(), correction]);
        }
        table.text_with_gap(1)
    }

    fn latex(&self) -> String {
        let words: Vec<_> = self.words.iter().map(|word| escape::latex(word)).collect();
        let mut latex = String::from("% \\usepackage{tikz-dependency}\n\\begin{dependency}\n");
        latex += &format!("\\begin{{deptext}}[column sep=1em]\n{} \\\\\n\\end{{deptext}}\n", words.join(" \\& "));
        let predicted = self.arcs.compared(self.gold.as_ref()).map(|arc| (arc, "edge above", "red"));
        let gold = self.gold_arcs().map(|arc| (arc, "edge below", "green!50!black"));
        for ((head, word, label, differs), side, colour) in predicted.chain(gold) {
            let colour = if differs { format!(", edge style={{{colour}}}") } else { String::new() };
            let hidden = if label.is_empty() { ", hide label" } else { "" };
            let edge = if head == 0 { "deproot" } else { "depedge" };
            let from = if head == 0 { String::new() } else { format!("{{{head}}}") };
            latex += &format!("\\{edge}[{side}{colour}{hidden}]{from}{{{word}}}{{{}}}\n", escape::latex(label));
        }
        latex + "\\end{dependency}\n"
    }

    fn dot(&self) -> String {
        let mut dot = String::from("digraph tree {\n  node [shape=plaintext];\n  0 [label=\"ROOT\"];\n");
        for (word, number) in self.words.iter().zip(1..) {
            dot += &format!("  {number} [label={}];\n", escape::dot(word));
        }
        let predicted = self.arcs.compared(self.gold.as_ref()).map(|arc| (arc, if arc.3 { ", color=red" } else { "" }));
        let missed = self.gold_arcs().filter(|arc| arc.3).map(|arc| (arc, ", color=darkgreen, style=dashed"));
        for ((head, word, label, _), style) in predicted.chain(missed) {
            dot += &format!("  {head} -> {word} [label={}{style}];\n", escape::dot(label));
        }
        dot + "}\n"
    }
}
