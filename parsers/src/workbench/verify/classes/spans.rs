//! Taggings, segmentations and binary bracketings: labelled spans that tile the words, or nest over them.

use super::guard::Passing;
use super::{Class, Definition, MOST_MEMBERS, Shape};
use crate::Result;
use crate::workbench::conventions::{Convention, Family, Numbering, Span};
use crate::workbench::draw::Picture;
use crate::workbench::interface::{Interface, Part};
use crate::workbench::named_parts::Grandparents;
use crate::workbench::verify::report::Finding;

/// A shape is the start, end and label of each span, in order.
pub(super) struct Spanned<'a> {
    convention: &'a Convention,
    numbering: Numbering,
    segments: Passing,
}

fn shape_of(mut spans: Vec<Span>) -> Shape {
    spans.sort_unstable();
    spans.iter().flat_map(|span| [span.from, span.to, span.label]).collect()
}

fn spans_of(shape: &[u32]) -> impl Iterator<Item = Span> {
    shape.as_chunks().0.iter().map(|&[from, to, label]| Span { from, to, label })
}

/// Each list of `left` followed by each of `right`; `None` if that makes too many.
fn product(left: &[Vec<Span>], right: &[Vec<Span>]) -> Option<Vec<Vec<Span>>> {
    let joined = left.iter().flat_map(|left| right.iter().map(move |right| [&left[..], right].concat()));
    (left.len() as f64 * right.len() as f64 <= MOST_MEMBERS).then(|| joined.collect())
}

impl<'a> Spanned<'a> {
    pub fn new(definition: &'a Definition, file: &Interface, sizes: &[usize]) -> Result<Option<Self>> {
        let convention = &definition.convention;
        let Some(numbering) = convention.numbering(sizes) else { return Ok(None) };
        let words = numbering.words as usize;
        let segments = Passing::new(definition.guard.as_deref(), "segments", ["i", "j"], &file.rules, words)?;
        Ok(Some(Self { convention, numbering, segments }))
    }

    fn spell(&self, from: u32, to: u32) -> String {
        let [from, to] = self.numbering.own_ends(from, to);
        format!("{}({from}, {to})", self.convention.score.name)
    }

    fn gap_in_tiling(&self, spans: &[Span]) -> Option<String> {
        let noun = if self.convention.family == Family::Taggings { "tag" } else { "segment" };
        (0..self.numbering.words).find_map(|word| {
            let number = self.numbering.own_number(word);
            match spans.iter().filter(|span| (span.from..span.to).contains(&word)).count() {
                0 => Some(format!("word {number} has no {noun}")),
                1 => None,
                many => Some(format!("word {number} has {many} {noun}s")),
            }
        })
    }

    fn gap_in_nesting(&self, spans: &[Span]) -> Option<String> {
        let times = |from, to| spans.iter().filter(|span| (span.from, span.to) == (from, to)).count();
        let cross = |a: &Span, b: &Span| a.from < b.from && b.from < a.to && a.to < b.to;
        let words = self.numbering.words;
        let mut needed = (0..words).map(|word| (word, word + 1)).chain([(0, words)]);
        if let Some((from, to)) = needed.find(|&(from, to)| times(from, to) == 0) {
            return Some(format!("{} is not scored", self.spell(from, to)));
        }
        spans.iter().find_map(|span| {
            let spelt = || self.spell(span.from, span.to);
            let is_split_at = |middle| times(span.from, middle) > 0 && times(middle, span.to) > 0;
            if times(span.from, span.to) > 1 {
                Some(format!("{} is scored twice", spelt()))
            } else if let Some(other) = spans.iter().find(|other| cross(span, other)) {
                Some(format!("{} crosses {}", spelt(), self.spell(other.from, other.to)))
            } else {
                let is_binary = span.to == span.from + 1 || (span.from + 1..span.to).any(is_split_at);
                (!is_binary).then(|| format!("{} is not made of two spans", spelt()))
            }
        })
    }

    fn labelled(&self, from: u32, to: u32) -> Vec<Vec<Span>> {
        self.numbering.labels.clone().map(|label| vec![Span { from, to, label }]).collect()
    }

    fn tilings(&self) -> Option<Vec<Vec<Span>>> {
        let mut as_far_as = vec![vec![Vec::new()]];
        for to in 1..=self.numbering.words {
            let earliest = if self.convention.family == Family::Taggings { to - 1 } else { 0 };
            let mut tilings = Vec::new();
            for from in (earliest..to).filter(|&from| self.segments.allows([from, to])) {
                tilings.extend(product(&as_far_as[from as usize], &self.labelled(from, to))?);
            }
            as_far_as.push(tilings);
        }
        as_far_as.pop()
    }

    /// The recursion gives up at a small width, where there are too many.
    fn nestings(&self, from: u32, to: u32) -> Option<Vec<Vec<Span>>> {
        const WIDEST: u32 = 10;
        let mut below = if to == from + 1 { vec![Vec::new()] } else { Vec::new() };
        (to - from <= WIDEST).then_some(())?;
        for middle in from + 1..to {
            below.extend(product(&self.nestings(from, middle)?, &self.nestings(middle, to)?)?);
        }
        product(&below, &self.labelled(from, to))
    }
}

impl Class for Spanned<'_> {
    fn read(&self, parts: &[&Part<'_>]) -> Result<Shape, String> {
        let mut spans = Vec::new();
        for arguments in self.convention.among(parts) {
            let span = self.numbering.span(arguments);
            if span.from >= span.to || span.to > self.numbering.words {
                let (name, [a, b]) = (&self.convention.score.name, [arguments[0], arguments[1]]);
                return Err(format!("{name}({a}, {b}) does not lie over words"));
            }
            spans.push(span);
        }
        let is_nested = self.convention.family == Family::Bracketings;
        let fault = if is_nested { self.gap_in_nesting(&spans) } else { self.gap_in_tiling(&spans) };
        fault.map_or_else(|| Ok(shape_of(spans)), Err)
    }

    fn objection(&self, shape: &[u32]) -> Option<&'static str> {
        let passes = spans_of(shape).all(|span| self.segments.allows([span.from, span.to]));
        (!passes).then_some("one of its segments fails the guard on segments")
    }

    fn members(&self, _: &dyn Fn() -> Result<()>) -> Result<Option<Vec<Shape>>> {
        let is_nested = self.convention.family == Family::Bracketings;
        let members = if is_nested { self.nestings(0, self.numbering.words) } else { self.tilings() };
        Ok(members.map(|members| members.into_iter().map(shape_of).collect()))
    }

    fn parts(&self, shape: &[u32], _: Grandparents) -> Vec<Part<'static>> {
        let labels: Vec<_> = spans_of(shape).map(|span| span.label).collect();
        let ends = [("first", labels.first()), ("last", labels.last())];
        let ends = ends.into_iter().filter_map(|(name, label)| Some(Part::new(name, &[*label?])));
        let trigrams = labels.windows(3).map(|three| Part::new("trigram", three));
        labels.windows(2).map(|two| Part::new("transition", two)).chain(trigrams).chain(ends).collect()
    }

    fn show(&self, shape: &[u32], finding: Finding) -> Finding {
        finding.with_picture(&self.convention.picture(&self.numbering, spans_of(shape)).text())
    }
}
