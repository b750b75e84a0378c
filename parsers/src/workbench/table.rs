//! Rows of text in aligned columns, for a terminal or for Markdown.

use unicode_width::UnicodeWidthStr;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Align {
    Left,
    Right,
}

pub(crate) struct Table {
    /// Columns past these are aligned to the right.
    alignments: Vec<Align>,
    rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new(alignments: impl Into<Vec<Align>>) -> Self {
        Self { alignments: alignments.into(), rows: Vec::new() }
    }

    pub fn row(&mut self, cells: impl IntoIterator<Item = impl Into<String>>) {
        self.rows.push(cells.into_iter().map(Into::into).collect());
    }

    pub fn text(&self) -> String {
        self.text_with_gap(2)
    }

    /// Columns with nothing in them take no room.
    pub fn text_with_gap(&self, gap: usize) -> String {
        let line = |mut cells: Vec<String>| {
            cells.retain(|cell| !cell.is_empty());
            cells.join(&" ".repeat(gap)).trim_end().to_owned() + "\n"
        };
        self.padded(&self.rows).into_iter().map(line).collect()
    }

    /// The first row is the heading.
    pub fn markdown(&self) -> String {
        let escaped = |row: &Vec<String>| row.iter().map(|cell| cell.replace('|', "\\|")).collect();
        let mut rows: Vec<Vec<String>> = self.rows.iter().map(escaped).collect();
        let rule = |column| if self.alignment(column) == Align::Left { "---" } else { "--:" }.to_owned();
        rows.insert(1, (0..rows[0].len()).map(rule).collect());
        self.padded(&rows).into_iter().map(|cells| format!("| {} |\n", cells.join(" | "))).collect()
    }

    fn alignment(&self, column: usize) -> Align {
        self.alignments.get(column).copied().unwrap_or(Align::Right)
    }

    fn padded(&self, rows: &[Vec<String>]) -> Vec<Vec<String>> {
        let mut widths = vec![0; rows.iter().map(Vec::len).max().unwrap_or(0)];
        for (column, cell) in rows.iter().flat_map(|row| row.iter().enumerate()) {
            widths[column] = cell.width().max(widths[column]);
        }
        let pad = |(column, cell): (usize, &String)| {
            let padding = " ".repeat(widths[column] - cell.width());
            if self.alignment(column) == Align::Left { format!("{cell}{padding}") } else { padding + cell }
        };
        rows.iter().map(|row| row.iter().enumerate().map(pad).collect()).collect()
    }
}

/// `text` with `spaces` before each line.
pub(crate) fn indented(text: &str, spaces: usize) -> String {
    text.lines().map(|line| format!("{:spaces$}{line}", "").trim_end().to_owned() + "\n").collect()
}
