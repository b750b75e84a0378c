//! A table of probabilities, shaded.

use super::canvas::{Canvas, Font, INK, WHITE};
use super::{Picture, escape};
use crate::workbench::table::{Align, Table};

const NAME: Font = Font { size: 12.0, colour: INK };

/// A cell below this shows no number.
const FAINT: f64 = 0.005;

/// With more columns than this, cells are small and show no numbers.
const MOST_NUMBERED: usize = 24;

/// Marginals over two axes, such as heads and dependents.
#[derive(Clone, Debug)]
pub struct HeatMap {
    title: String,
    rows: Vec<String>,
    columns: Vec<String>,
    cells: Vec<Vec<f64>>,
}

impl HeatMap {
    /// From the names of the rows and columns, and the value at each `(row, column)`. Shades run from 0 to 1.
    pub fn new(title: &str, rows: Vec<String>, columns: Vec<String>, cell: impl Fn(usize, usize) -> f64) -> Self {
        let cells = (0..rows.len()).map(|row| (0..columns.len()).map(|column| cell(row, column)).collect()).collect();
        Self { title: title.to_owned(), rows, columns, cells }
    }

    fn visible_cells(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let rows = self.cells.iter().enumerate();
        let cells =
            rows.flat_map(|(row, cells)| cells.iter().enumerate().map(move |(column, &cell)| (row, column, cell)));
        cells.filter(|cell| cell.2 >= FAINT)
    }
}

fn shade(value: f64) -> String {
    let mix = |light: f64, dark: f64| (light + (dark - light) * value.clamp(0.0, 1.0).powf(0.7)) as u8;
    format!("#{:02x}{:02x}{:02x}", mix(244.0, 8.0), mix(247.0, 69.0), mix(251.0, 148.0))
}

fn number(value: f64) -> String {
    if value >= FAINT { format!("{value:.2}") } else { String::new() }
}

impl Picture for HeatMap {
    fn svg(&self) -> String {
        let numbered = self.columns.len() <= MOST_NUMBERED;
        let side = if numbered { 32.0 } else { 15.0 };
        let widest = |names: &[String]| names.iter().map(|name| NAME.width(name)).fold(0.0, f64::max);
        let upright = widest(&self.columns) <= side;
        let (left, top) = (widest(&self.rows) + 8.0, 32.0 + if upright { 12.0 } else { widest(&self.columns) });
        let (width, height) = (side * self.columns.len() as f64, side * self.rows.len() as f64);
        let (x, y) = (|column| left + side * column as f64, |row| top + side * row as f64);

        let mut canvas = Canvas::default();
        canvas.text_from(0.0, 6.0, Font::LABEL, &self.title);
        canvas.rectangle((left, top), (width, height), &shade(0.0), None);
        for (row, name) in self.rows.iter().enumerate() {
            canvas.text_until(left - 6.0, y(row) + side / 2.0, NAME, name);
            canvas.line((left, y(row)), (left + width, y(row)), WHITE);
        }
        for (column, name) in self.columns.iter().enumerate() {
            match upright {
                true => canvas.text(x(column) + side / 2.0, top - 11.0, NAME, name),
                false => canvas.text_upward(x(column) + side / 2.0, top - 6.0, NAME, name),
            }
            canvas.line((x(column), top), (x(column), top + height), WHITE);
        }
        for (row, column, value) in self.visible_cells() {
            let tip = format!("{}, {}: {value:.4}", self.rows[row], self.columns[column]);
            canvas.rectangle((x(column) + 0.5, y(row) + 0.5), (side - 1.0, side - 1.0), &shade(value), Some(&tip));
            if numbered {
                let font = Font::LABEL.coloured(if value > 0.5 { WHITE } else { INK });
                canvas.text(x(column) + side / 2.0, y(row) + side / 2.0, font, &number(value));
            }
        }
        canvas.finish((left + width).max(Font::LABEL.width(&self.title)), top + height)
    }

    fn text(&self) -> String {
        let mut table = Table::new([Align::Left]);
        table.row([String::new()].into_iter().chain(self.columns.iter().map(|name| escape::printable(name))));
        for (name, cells) in self.rows.iter().zip(&self.cells) {
            let cells = cells.iter().map(|&cell| if cell >= FAINT { number(cell) } else { "·".to_owned() });
            table.row([escape::printable(name)].into_iter().chain(cells));
        }
        format!("{}\n{}", escape::printable(&self.title), table.text())
    }

    fn latex(&self) -> String {
        let mut latex = format!("% \\usepackage[table]{{xcolor}}\n% {}\n", escape::printable(&self.title));
        latex += &format!("\\begin{{tabular}}{{r*{{{}}}{{c}}}}\n", self.columns.len());
        latex.extend(self.columns.iter().map(|name| format!(" & {}", escape::latex(name))));
        for (name, cells) in self.rows.iter().zip(&self.cells) {
            latex += &format!(" \\\\\n{{{}}}", escape::latex(name));
            let shaded = |&cell: &f64| format!(" & \\cellcolor{{blue!{:.0}}}{}", 50.0 * cell.min(1.0), number(cell));
            latex.extend(cells.iter().map(shaded));
        }
        latex + "\n\\end{tabular}\n"
    }

    fn dot(&self) -> String {
        let mut dot =
            format!("digraph marginals {{\n  label={};\n  node [shape=plaintext];\n", escape::dot(&self.title));
        for (side, names) in [("row", &self.rows), ("column", &self.columns)] {
            dot.extend(
                names.iter().enumerate().map(|(at, name)| format!("  {side}{at} [label={}];\n", escape::dot(name))),
            );
        }
        for (row, column, value) in self.visible_cells() {
            dot += &format!("  row{row} -> column{column} [label=\"{value:.2}\", color=\"{}\"];\n", shade(value));
        }
        dot + "}\n"
    }
}
