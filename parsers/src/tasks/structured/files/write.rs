//! Writes a sentence back in its own format, with its answers.

use super::read::{Record, Source};
use crate::Result;
use crate::structured::{Answer, Prediction, Task};
use serde_json::{Value, json};
use std::io::Write;

/// The keys of a line of JSON that hold an answer. `tags` and `heads` are attributes to a task that has none.
const ANSWERS: [&str; 10] =
    ["parts", "some_parts", "spans", "tree", "score", "rank", "confidences", "probability", "log_z", "count"];

/// What is said about an answer beside the structure, as comments.
fn remarks(prediction: &Prediction, answer: &Answer, rank: usize) -> Vec<(&'static str, Value)> {
    let mut remarks = Vec::new();
    remarks.extend(prediction.log_z.map(|log_z| ("log_z", json!(log_z))));
    remarks.extend(prediction.count.as_ref().map(|count| ("count", json!(count))));
    if prediction.is_list {
        remarks.extend([("rank", json!(rank)), ("score", json!(answer.score))]);
    }
    remarks.extend(answer.probability.map(|probability| ("probability", json!(probability))));
    remarks
}

fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

fn write_comments(out: &mut impl Write, remarks: &[(&str, Value)], answer: &Answer) -> Result<()> {
    remarks.iter().try_for_each(|(key, value)| writeln!(out, "# {key} = {}", plain(value)))?;
    if answer.probability.is_some() {
        let confidences: Vec<_> = answer.confidences.iter().map(|confidence| format!("{confidence:.4}")).collect();
        writeln!(out, "# confidences = {}", confidences.join(" "))?;
    }
    Ok(())
}

impl Record {
    /// Writes it once for each answer, or once with no answers if there are none.
    pub fn write(mut self, out: &mut impl Write, prediction: &Prediction, task: Task) -> Result<()> {
        if prediction.answers.is_empty() {
            return self.write_answer(out, None, &[], task);
        }
        let mut ranked = prediction.answers.iter().zip(1..);
        ranked.try_for_each(|(answer, rank)| {
            self.write_answer(out, Some(answer), &remarks(prediction, answer, rank), task)
        })
    }

    fn write_answer(
        &mut self,
        out: &mut impl Write,
        found: Option<&Answer>,
        remarks: &[(&str, Value)],
        task: Task,
    ) -> Result<()> {
        let (nothing, tokens) = (Answer::default(), &self.example.tokens);
        let answer = found.unwrap_or(&nothing);
        let tag = |word: usize| answer.annotation.tags.get(word).and_then(Option::as_deref).unwrap_or("_");
        match &mut self.source {
            Source::Conllu(sentence, column) => {
                remarks.iter().for_each(|(key, value)| sentence.set_comment(key, plain(value)));
                for word in 0..tokens.words.len() {
                    let head = answer.annotation.heads.get(word).copied().flatten();
                    match *column {
                        Some(column) => sentence.set_column(word, column, tag(word)),
                        None => sentence.attach(word, head.map(|head| (head, if head == 0 { "root" } else { "dep" }))),
                    }
                    answer
                        .confidences
                        .get(word)
                        .into_iter()
                        .for_each(|own| sentence.set_misc(word, "Confidence", format_args!("{own:.4}")));
                }
                write!(out, "{sentence}")?;
            }
            Source::Columns { separator } => {
                write_comments(out, remarks, answer)?;
                for (at, word) in tokens.words.iter().enumerate() {
                    let fields = tokens.attributes.iter().map(|list| list.1[at].as_str()).chain([tag(at)]);
                    out.write_all(word.as_bytes())?;
                    fields.into_iter().try_for_each(|field| write!(out, "{separator}{field}"))?;
                    writeln!(out)?;
                }
                writeln!(out)?;
            }
            Source::Plain if task == Task::Spans => {
                write_comments(out, remarks, answer)?;
                writeln!(out, "{}", answer.tree.as_ref().map_or_else(|| "(())".to_owned(), ToString::to_string))?;
            }
            Source::Json(_) | Source::Plain => {
                let mut object =
                    if let Source::Json(object) = &self.source { object.clone() } else { Default::default() };
                object.entry("words").or_insert_with(|| json!(tokens.words));
                let own =
                    [(Task::Heads, "heads"), (Task::Tags, "tags"), (Task::Segments, "tags"), (Task::Spans, "tags")];
                object.retain(|key, _| !ANSWERS.contains(&key.as_str()) && !own.contains(&(task, key)));
                if let Some(Value::Object(keys)) = found.map(Answer::to_json) {
                    object.extend(keys.into_iter().filter(|(key, _)| key != "latent"));
                }
                object.extend(remarks.iter().map(|(key, value)| ((*key).to_owned(), value.clone())));
                writeln!(out, "{}", Value::Object(object))?;
            }
        }
        Ok(())
    }
}
