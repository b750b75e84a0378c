//! A comparison as tables, for a terminal or in Markdown.

use super::record::{Best, Growth};
use super::summary::{Answer, Comparison, Difference, Entrant};
use crate::workbench::draw::printable;
use crate::workbench::table::{Align, Table, indented};

/// A table as its columns. One with nothing in any cell is left out.
struct Section<'a> {
    title: String,
    names: Vec<&'a str>,
    columns: Vec<(String, Align, Vec<Option<String>>)>,
}

impl<'a> Section<'a> {
    fn new(title: impl Into<String>, names: impl Iterator<Item = &'a String>) -> Self {
        Self { title: title.into(), names: names.map(String::as_str).collect(), columns: Vec::new() }
    }

    fn column<T>(&mut self, heading: &str, align: Align, rows: &[T], cell: impl Fn(&T) -> Option<String>) {
        let cells: Vec<_> = rows.iter().map(cell).collect();
        self.columns.extend(cells.iter().any(Option::is_some).then(|| (heading.to_owned(), align, cells)));
    }

    fn table(&self) -> Table {
        let mut table =
            Table::new([Align::Left].into_iter().chain(self.columns.iter().map(|column| column.1)).collect::<Vec<_>>());
        table.row([""].into_iter().chain(self.columns.iter().map(|column| column.0.as_str())));
        for (row, &name) in self.names.iter().enumerate() {
            let cells = self.columns.iter().map(|column| column.2[row].as_deref().unwrap_or("-"));
            table.row([name].into_iter().chain(cells).map(printable));
        }
        table
    }
}

fn decimals(value: Option<f64>) -> Option<String> {
    value.map(|value| format!("{value:.3}"))
}

/// Three digits of a long count.
fn short(count: &str) -> String {
    if count.len() <= 9 {
        return count.to_owned();
    }
    let leading = format!("{:.2e}", format!("0.{count}").parse().unwrap_or(0.0));
    let (digits, exponent) = leading.split_once('e').unwrap_or_default();
    format!("{digits}e{}", count.len() - usize::from(exponent != "0"))
}

impl Comparison {
    pub fn text(&self, inputs: &str) -> String {
        self.sections(inputs)
            .map(|section| format!("{}\n{}", section.title, indented(&section.table().text(), 2)))
            .collect::<Vec<_>>()
            .join("\n")
    }

    pub fn markdown(&self, inputs: &str) -> String {
        self.sections(inputs)
            .map(|section| format!("{}:\n\n{}", section.title, section.table().markdown()))
            .collect::<Vec<_>>()
            .join("\n")
    }

    fn sections(&self, inputs: &str) -> impl Iterator<Item = Section<'_>> {
        let totals = [self.cost(), self.growth(), self.answers(inputs), self.accuracy()];
        let differences = self.differences.iter().map(|difference| self.difference(difference));
        totals.into_iter().chain(differences).filter(|section| !section.columns.is_empty())
    }

    fn section(&self, title: impl Into<String>) -> Section<'_> {
        Section::new(title, self.entrants.iter().map(|entrant| &entrant.name))
    }

    fn growth_columns(&self, section: &mut Section<'_>, what: &str, cell: fn(&Growth) -> Option<String>) {
        let lengths = self.entrants[0].cost.iter().flat_map(|cost| &cost.growth);
        for (at, Growth { n, .. }) in lengths.enumerate() {
            let heading = if at == 0 { format!("{what}, n = {n}") } else { format!("n = {n}") };
            section.column(&heading, Align::Right, &self.entrants, |entrant| cell(&entrant.cost.as_ref()?.growth[at]));
        }
    }

    fn cost(&self) -> Section<'_> {
        let (mut section, all) = (self.section("Cost and coverage"), &self.entrants);
        let order = |degree: usize| format!("n^{degree}");
        section.column("executor", Align::Left, all, |entrant| Some(entrant.cost.as_ref()?.executor.to_owned()));
        section.column("time", Align::Left, all, |entrant| entrant.cost.as_ref()?.time_degree.map(order));
        section.column("space", Align::Left, all, |entrant| entrant.cost.as_ref()?.space_degree.map(order));
        self.growth_columns(&mut section, "derivations", |growth| growth.derivations.as_deref().map(short));
        section
    }

    fn growth(&self) -> Section<'_> {
        let mut section = self.section("Size of the forest");
        self.growth_columns(&mut section, "items", |growth| growth.items.map(|count| count.to_string()));
        self.growth_columns(&mut section, "hyperedges", |growth| growth.hyperedges.map(|count| count.to_string()));
        section
    }

    fn answers(&self, inputs: &str) -> Section<'_> {
        let (mut section, all) = (self.section(format!("On {inputs}")), &self.entrants);
        let mut column =
            |heading: &str, cell: &dyn Fn(&Entrant) -> Option<String>| section.column(heading, Align::Right, all, cell);
        column("mean best score", &|entrant| decimals(entrant.mean_best_score));
        column("mean log Z", &|entrant| decimals(entrant.mean_log_z));
        column("no derivation", &|entrant| (entrant.no_derivation > 0).then(|| entrant.no_derivation.to_string()));
        column("same best as first", &|entrant| (all.len() > 1).then(|| entrant.same_as_first.to_string()));
        column("search errors", &|entrant| entrant.search_errors.map(|count| count.to_string()));
        column("mean score lost", &|entrant| decimals(entrant.mean_score_lost));
        column("ms each", &|entrant| decimals(entrant.seconds.map(|seconds| 1e3 * seconds / self.inputs as f64)));
        section
    }

    fn accuracy(&self) -> Section<'_> {
        let test = if self.entrants.len() > 1 { "; p is of a paired permutation test against the first" } else { "" };
        let (mut section, all) = (self.section(format!("Accuracy{test}")), &self.entrants);
        for (at, first) in all[0].accuracy.iter().enumerate() {
            section.column(first.measure, Align::Right, all, |entrant| {
                Some(format!("{:.2}", entrant.accuracy.get(at)?.percent))
            });
            section.column("change", Align::Right, all, |entrant| {
                let accuracy = entrant.accuracy.get(at)?;
                accuracy.p_value.map(|_| format!("{:+.2}", accuracy.percent - first.percent))
            });
            section
                .column("p", Align::Right, all, |entrant| entrant.accuracy.get(at)?.p_value.map(|p| format!("{p:.4}")));
        }
        section
    }

    fn difference<'a>(&self, Difference { input, answers }: &'a Difference) -> Section<'a> {
        let title =
            format!("Input {input}; the best structures differ on {} of {}", self.inputs_that_differ, self.inputs);
        let mut section = Section::new(title, answers.iter().map(|answer| &answer.name));
        section.column("score", Align::Right, answers, |answer| decimals(answer.score));
        section.column("log Z", Align::Right, answers, |answer| decimals(answer.log_z));
        let has_heads = answers.iter().any(|answer| matches!(answer.best, Some(Best::Heads(_))));
        let heading = if has_heads { "heads (. is as in the first)" } else { "parts that not all have" };
        section.column(heading, Align::Left, answers, |answer| Some(contrasted(answer, answers)));
        section
    }
}

fn contrasted(answer: &Answer, all: &[Answer]) -> String {
    let words: Vec<_> = match &answer.best {
        None => return "no derivation".to_owned(),
        Some(Best::Heads(heads)) => {
            let first = match &all[0].best {
                Some(Best::Heads(first)) if !std::ptr::eq(answer, &all[0]) => &first[..],
                _ => &[],
            };
            let spelt = |(at, head): (usize, &Option<u32>)| match head {
                _ if first.get(at) == Some(head) => ".".to_owned(),
                Some(head) => head.to_string(),
                None => "_".to_owned(),
            };
            let width = heads.len().to_string().len();
            heads.iter().enumerate().map(|head| format!("{:width$}", spelt(head))).collect()
        }
        Some(Best::Parts(parts)) => {
            let lacks =
                |other: &Answer, part| !matches!(&other.best, Some(Best::Parts(theirs)) if theirs.contains(part));
            parts.iter().filter(|part| all.iter().any(|other| lacks(other, part))).cloned().collect()
        }
    };
    words.join(" ")
}
