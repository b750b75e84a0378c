//! Tags, segments or brackets under a row of words.

use super::canvas::{BLUE, Canvas, Font, GREY};
use super::{Picture, escape};
use unicode_width::UnicodeWidthStr;

const LABEL: Font = Font { size: 13.0, colour: BLUE };
const GAP: f64 = 14.0;
const ROW: f64 = 32.0;

/// Labelled stretches of a sentence. Those that overlap lie in rows of their own, the widest lowest.
#[derive(Clone, Debug)]
pub struct Spans {
    words: Vec<String>,
    /// Each from left to right.
    rows: Vec<Vec<Stretch>>,
}

#[derive(Clone, Debug)]
struct Stretch {
    from: usize,
    to: usize,
    label: String,
}

impl Spans {
    /// From the number of words, and each span's first word, the word after its last, and its label. Words count from
    /// 0, and start as their numbers. A span that is empty or passes the end is left out.
    pub fn new(words: usize, spans: impl IntoIterator<Item = (usize, usize, String)>) -> Self {
        let mut spans: Vec<_> = spans.into_iter().filter(|span| span.0 < span.1 && span.1 <= words).collect();
        spans.sort_by_key(|span| span.1 - span.0);
        let (mut depths, mut rows) = (vec![0; words], Vec::<Vec<Stretch>>::new());
        for (from, to, label) in spans {
            let row = depths[from..to].iter().copied().max().unwrap_or(0);
            depths[from..to].fill(row + 1);
            rows.resize_with(rows.len().max(row + 1), Vec::new);
            rows[row].push(Stretch { from, to, label });
        }
        rows.iter_mut().for_each(|row| row.sort_by_key(|span| span.from));
        Self { words: (0..words).map(|word| word.to_string()).collect(), rows }
    }

    /// Names the words, from the first.
    #[must_use]
    pub fn with_words(mut self, words: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.words.iter_mut().zip(words).for_each(|(place, word)| *place = word.into());
        self
    }

    /// Where each word's column starts, and then where one more would. A column widens to fit the labels that end in it.
    fn columns(&self, gap: f64, word: impl Fn(&str) -> f64, label: impl Fn(&str) -> f64) -> Vec<f64> {
        let mut spans: Vec<_> = self.rows.iter().flatten().collect();
        spans.sort_by_key(|span| span.to);
        let (mut spans, mut starts) = (spans.into_iter().peekable(), vec![0.0]);
        for (place, text) in self.words.iter().enumerate() {
            let mut end = starts[place] + word(text);
            while let Some(span) = spans.next_if(|span| span.to == place + 1) {
                end = end.max(starts[span.from] + label(&span.label));
            }
            starts.push(end + gap);
        }
        starts
    }
}

/// A row of tags needs no brackets.
fn is_of_tags(row: &[Stretch]) -> bool {
    row.iter().all(|span| span.to == span.from + 1 && !span.label.is_empty())
}

impl Picture for Spans {
    fn svg(&self) -> String {
        let starts = self.columns(GAP, |word| Font::WORD.width(word), |label| LABEL.width(label));
        let mut canvas = Canvas::default();
        for (place, word) in self.words.iter().enumerate() {
            canvas.text((starts[place] + starts[place + 1] - GAP) / 2.0, 10.0, Font::WORD, word);
        }
        for (depth, row) in self.rows.iter().enumerate() {
            let top = 23.0 + ROW * depth as f64;
            for span in row {
                let (left, right) = (starts[span.from], starts[span.to] - GAP);
                canvas.path(&format!("M{left:.1} {top}v5H{right:.1}v-5"), GREY);
                canvas.text((left + right) / 2.0, top + 17.0, LABEL, &span.label);
            }
        }
        canvas.finish((starts[self.words.len()] - GAP).max(0.0), 20.0 + ROW * self.rows.len() as f64)
    }

    fn text(&self) -> String {
        let width = |text: &str| escape::printable(text).width().max(2) as f64;
        let starts: Vec<_> = self.columns(2.0, width, width).into_iter().map(|start| start as usize).collect();
        let line = |cells: Vec<(usize, String)>| {
            let (mut line, mut end) = (String::new(), 0);
            for (word, cell) in cells {
                let cell = escape::printable(&cell);
                line += &format!("{}{cell}", " ".repeat(starts[word] - end));
                end = starts[word] + cell.width();
            }
            line.trim_end().to_owned() + "\n"
        };
        let bracket = |span: &Stretch| format!("└{}┘", "─".repeat(starts[span.to] - starts[span.from] - 4));
        let mut text = line(self.words.iter().cloned().enumerate().collect());
        for row in &self.rows {
            if !is_of_tags(row) {
                text += &line(row.iter().map(|span| (span.from, bracket(span))).collect());
            }
            if row.iter().any(|span| !span.label.is_empty()) {
                text += &line(row.iter().map(|span| (span.from, span.label.clone())).collect());
            }
        }
        text
    }

    fn latex(&self) -> String {
        let words: Vec<_> = self.words.iter().map(|word| escape::latex(word)).collect();
        let mut latex = format!("% \\usepackage{{booktabs}}\n\\begin{{tabular}}{{*{{{}}}{{c}}}}\n", words.len().max(1));
        latex += &format!("{} \\\\\n", words.join(" & "));
        for row in &self.rows {
            let (mut cells, mut end) = (Vec::new(), 0);
            for Stretch { from, to, label } in row {
                latex += &format!("\\cmidrule(lr){{{}-{to}}}", from + 1);
                cells.extend((end..*from).map(|_| String::new()));
                cells.push(format!("\\multicolumn{{{}}}{{c}}{{{}}}", to - from, escape::latex(label)));
                end = *to;
            }
            latex += &format!("\n{} \\\\\n", cells.join(" & "));
        }
        latex + "\\end{tabular}\n"
    }

    fn dot(&self) -> String {
        let mut dot = format!("graph spans {{\n  node [shape=plaintext];\n{}", escape::dot_row("word", &self.words));
        for (number, Stretch { from, to, label }) in self.rows.iter().flatten().enumerate() {
            dot += &format!("  span{number} [shape=box, label={}];\n", escape::dot(label));
            dot.extend((*from..*to).map(|word| format!("  word{word} -- span{number};\n")));
        }
        dot + "}\n"
    }
}
