//! Two strings, with links between their letters or words.

use super::canvas::{BLUE, Canvas, Font};
use super::{Picture, escape};
use crate::workbench::table::{Align, Table};

const GAP: f64 = 14.0;
const HEIGHT: f64 = 76.0;

/// A source above a target. The links may cross, and share their ends.
#[derive(Clone, Debug)]
pub struct Alignment {
    sides: [Vec<String>; 2],
    /// Sorted.
    pairs: Vec<(usize, usize)>,
}

impl Alignment {
    /// From the two lengths, and each link's place in the source and in the target. Words count from 0, and start as
    /// their numbers. A link past an end is left out.
    pub fn new(source: usize, target: usize, pairs: impl IntoIterator<Item = (usize, usize)>) -> Self {
        let mut pairs: Vec<_> = pairs.into_iter().filter(|pair| pair.0 < source && pair.1 < target).collect();
        pairs.sort_unstable();
        Self { sides: [source, target].map(|length| (0..length).map(|word| word.to_string()).collect()), pairs }
    }

    /// Names the words of the source, and then those of the target.
    #[must_use]
    pub fn with_words(mut self, words: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.sides.iter_mut().flatten().zip(words).for_each(|(place, word)| *place = word.into());
        self
    }

    fn is_monotone(&self) -> bool {
        self.pairs.windows(2).all(|two| two[0].0 < two[1].0 && two[0].1 < two[1].1)
    }

    /// The word of each side in each column. In a monotone alignment, a link's ends share a column.
    fn columns(&self) -> Vec<[Option<usize>; 2]> {
        let [source, target] = [0, 1].map(|side| self.sides[side].len());
        if !self.is_monotone() {
            return (0..source.max(target)).map(|at| [source, target].map(|end| (at < end).then_some(at))).collect();
        }
        let (mut columns, mut next) = (Vec::new(), (0, 0));
        for &(above, below) in self.pairs.iter().chain([&(source, target)]) {
            columns.extend((next.0..above).map(|word| [Some(word), None]));
            columns.extend((next.1..below).map(|word| [None, Some(word)]));
            columns.push([Some(above), Some(below)]);
            next = (above + 1, below + 1);
        }
        columns.pop();
        columns
    }

    /// The middle of each word of each side, and the whole width.
    fn places(&self) -> ([Vec<f64>; 2], f64) {
        let (mut middles, mut left) = ([Vec::new(), Vec::new()], 0.0);
        for column in self.columns() {
            let words = || (0..2).filter_map(|side| Some((side, &self.sides[side][column[side]?])));
            let width = words().map(|(_, word)| Font::WORD.width(word)).fold(0.0, f64::max);
            words().for_each(|(side, _)| middles[side].push(left + width / 2.0));
            left += width + GAP;
        }
        (middles, (left - GAP).max(0.0))
    }
}

impl Picture for Alignment {
    fn svg(&self) -> String {
        let ((middles, width), mut canvas) = (self.places(), Canvas::default());
        for (side, y) in [10.0, HEIGHT - 10.0].into_iter().enumerate() {
            self.sides[side].iter().zip(&middles[side]).for_each(|(word, &x)| canvas.text(x, y, Font::WORD, word));
        }
        for &(above, below) in &self.pairs {
            canvas.line((middles[0][above], 22.0), (middles[1][below], HEIGHT - 22.0), BLUE);
        }
        canvas.finish(width, HEIGHT)
    }

    /// Three rows if it is monotone, and else a grid with the source down its side.
    fn text(&self) -> String {
        let word = |side: usize, word: usize| escape::printable(&self.sides[side][word]);
        if self.is_monotone() {
            let columns = self.columns();
            let mut table = Table::new(vec![Align::Left; columns.len()]);
            let row = |side: usize| columns.iter().map(move |at| at[side].map_or("-".to_owned(), |at| word(side, at)));
            table.row(row(0));
            table.row(columns.iter().map(|column| if column.contains(&None) { "" } else { "│" }));
            table.row(row(1));
            return table.text_with_gap(1);
        }
        let (mut table, target) = (Table::new(vec![Align::Left; self.sides[1].len() + 1]), 0..self.sides[1].len());
        table.row([String::new()].into_iter().chain(target.clone().map(|below| word(1, below))));
        for above in 0..self.sides[0].len() {
            let cell = |below| if self.pairs.binary_search(&(above, below)).is_ok() { "●" } else { "·" }.to_owned();
            table.row([word(0, above)].into_iter().chain(target.clone().map(cell)));
        }
        table.text()
    }

    fn latex(&self) -> String {
        let mut latex =
            "% \\usepackage{tikz}\n\\begin{tikzpicture}[x=0.75pt, text height=1.6ex, text depth=0.4ex]\n".to_owned();
        for ((name, y), (words, middles)) in [("s", 1.5), ("t", 0.0)].iter().zip(self.sides.iter().zip(self.places().0))
        {
            for (at, (word, x)) in words.iter().zip(middles).enumerate() {
                latex += &format!("\\node ({name}{at}) at ({x:.1}, {y}) {{{}}};\n", escape::latex(word));
            }
        }
        latex.extend(self.pairs.iter().map(|(above, below)| format!("\\draw (s{above}.south) -- (t{below}.north);\n")));
        latex + "\\end{tikzpicture}\n"
    }

    fn dot(&self) -> String {
        let rows = escape::dot_row("source", &self.sides[0]) + &escape::dot_row("target", &self.sides[1]);
        let links: String =
            self.pairs.iter().map(|(above, below)| format!("  source{above} -- target{below};\n")).collect();
        format!("graph alignment {{\n  node [shape=plaintext];\n{rows}{links}}}\n")
    }
}
