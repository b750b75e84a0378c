//! `semichart eval` on CoNLL-U.

use super::terminal::output;
use crate::dependency::{Agreement, ConlluReader, Evaluation, Punctuation};
use crate::files::TextReader;
use crate::{Error, Result};
use serde_json::{Value, json};
use std::io::Write;

/// Each rule for punctuation: its name as a flag, and for a person.
const RULES: [(&str, Punctuation, &str); 3] = [
    ("punct", Punctuation::Universal, "the tag PUNCT"),
    ("penn", Punctuation::Penn, "the five Penn tags"),
    ("form", Punctuation::Forms, "by form, as in CoNLL-X"),
];

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "CoNLL-U")]
pub(super) struct Flags {
    /// Leave out punctuation, as the papers do; CoNLL 2018 counts it
    #[arg(long)]
    no_punctuation: bool,

    /// Leave out the tag PUNCT, the five Penn tags, or forms of punctuation alone [default: as the gold tags suggest]
    #[arg(long, value_name = "RULE", value_parser = RULES.map(|rule| rule.0))]
    punctuation_rule: Option<String>,

    /// Add precision and recall for each class of arc length
    #[arg(long)]
    by_length: bool,

    /// Add the table of CoNLL 2018, and crossing arcs, even if the files differ in their arcs alone
    #[arg(long)]
    table: bool,
}

impl Flags {
    /// Fails if a flag asks for what a gold file that has `content` cannot give.
    pub fn check_unused(&self, content: &str) -> Result<()> {
        let flags = [
            ("by-length", self.by_length),
            ("table", self.table),
            ("punctuation-rule", self.punctuation_rule.is_some()),
        ];
        match flags.iter().find(|flag| flag.1) {
            Some((flag, _)) => {
                Err(Error::usage(format_args!("--{flag} is for dependency trees, and the gold file has {content}")))
            }
            None => Ok(()),
        }
    }

    fn punctuation(&self) -> Punctuation {
        let named = RULES.iter().find(|rule| Some(rule.0) == self.punctuation_rule.as_deref());
        named.map_or(if self.no_punctuation { Punctuation::Excluded } else { Punctuation::Counted }, |rule| rule.1)
    }
}

pub(super) fn eval(
    gold: TextReader<'_>,
    predicted: TextReader<'_>,
    json: bool,
    by_label: bool,
    flags: Flags,
) -> Result<()> {
    let (gold_path, predicted_path) = (gold.path().to_owned(), predicted.path().to_owned());
    let mut evaluation = Evaluation::new(flags.punctuation());
    evaluation.add_aligned((&gold_path, ConlluReader::new(gold)), (predicted_path, ConlluReader::new(predicted)))?;
    let mut tables = Vec::new();
    tables.extend(by_label.then(|| ("label", evaluation.by_label().collect())));
    tables.extend(flags.by_length.then(|| ("length", evaluation.by_length().collect())));
    if evaluation.words() == 0 && !flags.table {
        let cause = "there is no word with a known HEAD to score against (--table scores tokens and tags)";
        return Err(Error::new(cause).in_file(gold_path));
    }
    let report = Report { evaluation: &evaluation, wants_table: flags.table, tables };
    let mut out = output();
    if json { writeln!(out, "{}", report.to_json()) } else { report.write_text(&mut out) }?;
    Ok(out.flush()?)
}

struct Report<'a> {
    evaluation: &'a Evaluation,
    wants_table: bool,
    tables: Vec<(&'a str, Vec<(&'a str, Agreement)>)>,
}

pub(super) fn rounded(percent: f64) -> f64 {
    (100.0 * percent).round() / 100.0
}

impl Report<'_> {
    /// Each figure's key in JSON, its name for a person, and its value.
    fn figures(&self) -> [(&str, &str, f64); 5] {
        [
            ("uas", "UAS", self.evaluation.uas()),
            ("las", "LAS", self.evaluation.las()),
            ("root", "root", self.evaluation.root()),
            ("complete_match", "complete match", self.evaluation.complete_match()),
            ("labelled_complete_match", "labelled complete match", self.evaluation.labelled_complete_match()),
        ]
    }

    fn to_json(&self) -> Value {
        let mut line: Value = self.figures().into_iter().map(|(key, _, value)| (key, rounded(value))).collect();
        line["sentences"] = json!(self.evaluation.sentences());
        line["words"] = json!(self.evaluation.words());
        let rule = RULES.iter().find(|rule| rule.1 == self.evaluation.punctuation());
        line["punctuation"] = json!(if rule.is_some() { "left out" } else { "counted" });
        line["punctuation_rule"] = json!(rule.map(|rule| rule.0));
        for (name, row, aligned) in self.evaluation.table() {
            let key = name.to_lowercase();
            line["table"][&key] = row_to_json(row);
            line["table"][&key]["aligned_accuracy"] = json!(aligned.map(rounded));
            // `sentences` and `words` are counts.
            let is_unit = ["tokens", "sentences", "words"].contains(&key.as_str());
            line[if is_unit { key + "_f1" } else { key }] = json!(rounded(row.f1()));
        }
        for (title, rows) in &self.tables {
            line[format!("by_{title}")] = rows.iter().map(|&(name, row)| (name, row_to_json(row))).collect();
        }
        line
    }

    fn write_text(&self, out: &mut impl Write) -> std::io::Result<()> {
        let (sentences, words) = (self.evaluation.sentences(), self.evaluation.words());
        let rule = RULES.iter().find(|rule| rule.1 == self.evaluation.punctuation());
        let punctuation = rule.map_or("counted".to_owned(), |rule| format!("left out ({})", rule.2));
        writeln!(out, "{sentences} sentences, {words} words; punctuation {punctuation}, label subtypes cut")?;
        self.figures().iter().try_for_each(|(_, name, value)| writeln!(out, "{name:<24}{value:>7.2}"))?;
        let mut before_arcs = self.evaluation.table().take_while(|row| row.0 != "UAS");
        if self.wants_table || before_arcs.any(|(_, row, _)| row.correct < row.gold.max(row.predicted)) {
            writeln!(out, "\n{}{:>9}", heading("CoNLL 2018"), "aligned")?;
            for (name, row, aligned) in self.evaluation.table() {
                let aligned = aligned.map(|accuracy| format!("{accuracy:>9.2}")).unwrap_or_default();
                writeln!(out, "{}{aligned}", cells(name, row))?;
            }
        }
        self.tables.iter().try_for_each(|(title, rows)| write_table(out, title, rows))
    }
}

pub(super) fn row_to_json(row: Agreement) -> Value {
    let [precision, recall, f1] = [row.precision(), row.recall(), row.f1()].map(rounded);
    json!({"gold": row.gold, "predicted": row.predicted, "correct": row.correct, "precision": precision, "recall": recall, "f1": f1})
}

pub(super) fn write_table(out: &mut impl Write, title: &str, rows: &[(&str, Agreement)]) -> std::io::Result<()> {
    writeln!(out, "\n{}", heading(title))?;
    rows.iter().try_for_each(|&(name, row)| writeln!(out, "{}", cells(name, row)))
}

fn heading(title: &str) -> String {
    format!("{title:<14}{:>8}{:>11}{:>11}{:>8}{:>8}", "gold", "predicted", "precision", "recall", "F1")
}

fn cells(name: &str, row: Agreement) -> String {
    let (precision, recall, f1) = (row.precision(), row.recall(), row.f1());
    format!("{name:<14}{:>8}{:>11}{precision:>11.2}{recall:>8.2}{f1:>8.2}", row.gold, row.predicted)
}
