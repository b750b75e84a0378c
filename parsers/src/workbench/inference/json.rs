//! Answers as one line of JSON.

use super::{Answers, Marginals, Request, Structure};
use crate::formats::scores::Sentence;
use semichart::{Derivation, Fact, Rules};
use serde_json::{Map, Value, json};
use std::io::{self, Write};

/// Writes the keys that were asked for. Marginals are among them unless `cells` is `None`.
pub(crate) fn write_json(
    out: &mut impl Write,
    request: &Request<'_>,
    answers: &Answers,
    cells: Option<&[f64]>,
) -> io::Result<()> {
    let asked = request.questions;
    let one = |found: &Option<Structure>| found.as_ref().map_or(Value::Null, |found| structure(request, found));
    let mut line = Object::open(out)?;
    for (key, is_asked, found) in
        [("best", asked.best, &answers.best), ("minimum_risk", asked.minimum_risk, &answers.minimum_risk)]
    {
        if is_asked {
            write!(line.key(key)?, "{}", one(found))?;
        }
    }
    for (key, is_asked, list) in
        [("k_best", asked.k_best, &answers.k_best), ("samples", asked.samples, &answers.samples)]
    {
        if is_asked.is_some() {
            write_list(line.key(key)?, list, |out, found| write!(out, "{}", structure(request, found)))?;
        }
    }
    let [cross_entropy, kl_divergence] = answers.divergences.unwrap_or_default();
    let numbers = [
        ("log_z", asked.log_z, answers.log_z),
        ("entropy", asked.entropy, answers.entropy),
        ("cross_entropy", answers.divergences.is_some(), cross_entropy),
        ("kl_divergence", answers.divergences.is_some(), kl_divergence),
    ];
    for (key, _, number) in numbers.into_iter().filter(|number| number.1) {
        write!(line.key(key)?, "{}", if number == Some(f64::INFINITY) { json!("infinite") } else { json!(number) })?;
    }
    if asked.count {
        write!(line.key("count")?, "\"{}\"", answers.count)?;
    }
    if let Some(cells) = cells.filter(|_| asked.marginals) {
        let mut arrays = Object::open(line.key("marginals")?)?;
        for marginals in request.shapes.split(request.sentence, cells) {
            write_marginals(arrays.key(marginals.predicate.name())?, marginals)?;
        }
        arrays.close()?;
    }
    line.close()?;
    writeln!(out)
}

/// An object written as it goes, since marginals and lists can be far too large to build as values.
struct Object<'a, W> {
    out: &'a mut W,
    is_empty: bool,
}

impl<'a, W: Write> Object<'a, W> {
    fn open(out: &'a mut W) -> io::Result<Self> {
        out.write_all(b"{")?;
        Ok(Self { out, is_empty: true })
    }

    fn key(&mut self, key: &str) -> io::Result<&mut W> {
        write!(self.out, "{}{}:", if std::mem::take(&mut self.is_empty) { "" } else { "," }, json!(key))?;
        Ok(self.out)
    }

    fn close(self) -> io::Result<()> {
        self.out.write_all(b"}")
    }
}

fn write_list<W: Write, T>(
    out: &mut W,
    entries: impl IntoIterator<Item = T>,
    mut write: impl FnMut(&mut W, T) -> io::Result<()>,
) -> io::Result<()> {
    out.write_all(b"[")?;
    for (index, entry) in entries.into_iter().enumerate() {
        out.write_all(if index == 0 { b"" } else { b"," })?;
        write(out, entry)?;
    }
    out.write_all(b"]")
}

/// A score's are nested lists. A relation's are its tuples, each with its marginal in place of its weight.
fn write_marginals(out: &mut impl Write, marginals: Marginals<'_>) -> io::Result<()> {
    let Some(relation) = marginals.sentence.relation(marginals.predicate.id()) else {
        return write_nested(out, marginals.shape, marginals.cells);
    };
    write_list(out, relation.tuples().zip(marginals.cells), |out, ((tuple, _), &marginal)| {
        write!(
            out,
            "{}",
            marginals
                .sentence
                .arguments(Fact { predicate: marginals.predicate.id(), arguments: tuple })
                .chain([json!(marginal)])
                .collect::<Value>()
        )
    })
}

/// It recurses once for each axis.
fn write_nested<W: Write>(out: &mut W, shape: &[usize], cells: &[f64]) -> io::Result<()> {
    let Some((&length, inner)) = shape.split_first() else { return Ok(serde_json::to_writer(out, &cells[0])?) };
    let stride: usize = inner.iter().product();
    write_list(out, 0..length, |out, index| write_nested(out, inner, &cells[index * stride..]))
}

fn structure(request: &Request<'_>, found: &Structure) -> Value {
    let (rules, mut object) = (request.sentence.rules(), json!({ "score": found.score }));
    if let Some(heads) = &found.heads {
        object["heads"] = json!(heads);
    }
    if request.detail.parts || found.heads.is_none() {
        let arcs =
            || found.heads.iter().flatten().zip(1u32..).map(|(head, word)| json!([head, word])).collect::<Value>();
        object["parts"] = found
            .derivation
            .as_ref()
            .map_or_else(|| json!({ "arc": arcs() }), |derivation| parts(request.sentence, derivation));
    }
    if let Some(derivation) = found.derivation.as_ref().filter(|_| request.detail.steps) {
        object["steps"] = steps(rules, derivation);
    }
    object
}

fn parts(sentence: Sentence<'_>, derivation: &Derivation) -> Value {
    let mut parts: Vec<_> = derivation.parts().collect();
    parts.sort_unstable();
    let by_predicate = parts.chunk_by(|a, b| a.predicate == b.predicate).map(|uses| {
        let name = sentence.rules().predicates()[uses[0].predicate.index()].name().to_owned();
        (name, uses.iter().map(|&part| Value::from_iter(sentence.arguments(part))).collect())
    });
    by_predicate.collect::<Map<_, _>>().into()
}

fn steps(rules: &Rules, derivation: &Derivation) -> Value {
    let steps = derivation.steps().map(|step| {
        json!({
            "item": rules.describe(step.item()),
            "rule": rules.rules()[step.rule().index()].label(),
            "children": step.children().map(|child| child.index()).collect::<Vec<_>>(),
            "parts": step.parts().map(|part| rules.describe(part)).collect::<Vec<_>>(),
        })
    });
    steps.collect()
}
