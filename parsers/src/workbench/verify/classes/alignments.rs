//! Monotone alignments of two strings: pairs that neither cross nor share a letter.

use super::{Class, MOST_MEMBERS, Shape};
use crate::Result;
use crate::workbench::conventions::Convention;
use crate::workbench::draw::{Alignment, Picture};
use crate::workbench::interface::Part;
use crate::workbench::named_parts::Grandparents;
use crate::workbench::verify::report::Finding;
use std::ops::Range;

/// A shape is the two letters of each pair, in order.
pub(super) struct Alignments<'a> {
    convention: &'a Convention,
    source: Range<u32>,
    target: Range<u32>,
}

/// The ways to interleave two lists of these lengths.
fn interleavings(a: u32, b: u32) -> f64 {
    (1..=a).fold(1.0, |ways, taken| ways * f64::from(b + taken) / f64::from(taken))
}

fn pairs_of(shape: &[u32]) -> &[[u32; 2]] {
    shape.as_chunks().0
}

impl<'a> Alignments<'a> {
    pub fn new(convention: &'a Convention, sizes: &[usize]) -> Option<Self> {
        let (source, target) = (convention.words_of(0, sizes)?, convention.words_of(1, sizes)?);
        Some(Self { convention, source, target })
    }

    /// The letters of each string that lie before each pair, and after the last.
    fn gaps(&self, shape: &[u32]) -> impl Iterator<Item = [Range<u32>; 2]> {
        let after = pairs_of(shape).iter().map(|pair| pair.map(|letter| letter + 1));
        let starts = [[self.source.start, self.target.start]].into_iter().chain(after);
        let ends = pairs_of(shape).iter().copied().chain([[self.source.end, self.target.end]]);
        starts.zip(ends).map(|(start, end)| [start[0]..end[0], start[1]..end[1]])
    }
}

impl Class for Alignments<'_> {
    fn read(&self, parts: &[&Part<'_>]) -> Result<Shape, String> {
        let mut pairs: Vec<_> = self.convention.among(parts).map(|pair| [pair[0], pair[1]]).collect();
        pairs.sort_unstable();
        let spelt = |[a, b]: [u32; 2]| format!("{}({a}, {b})", self.convention.score.name);
        if let Some(&pair) = pairs.iter().find(|[a, b]| !self.source.contains(a) || !self.target.contains(b)) {
            return Err(format!("{} does not join two letters", spelt(pair)));
        }
        match pairs.windows(2).find(|two| two[0][0] >= two[1][0] || two[0][1] >= two[1][1]) {
            Some(two) => Err(format!("{} and {} cross or share a letter", spelt(two[0]), spelt(two[1]))),
            None => Ok(pairs.into_flattened()),
        }
    }

    fn objection(&self, _: &[u32]) -> Option<&'static str> {
        None
    }

    fn members(&self, _: &dyn Fn() -> Result<()>) -> Result<Option<Vec<Shape>>> {
        if interleavings(self.source.len() as u32, self.target.len() as u32) > 2.0 * MOST_MEMBERS {
            return Ok(None);
        }
        let (mut members, mut extended) = (vec![Vec::new()], 0);
        while let Some(shape) = members.get(extended).cloned() {
            let [source, target] = self.gaps(&shape).last().unwrap_or_default();
            for a in source {
                members.extend(target.clone().map(|b| [&shape[..], &[a, b]].concat()));
            }
            extended += 1;
        }
        Ok(Some(members))
    }

    fn parts(&self, shape: &[u32], _: Grandparents) -> Vec<Part<'static>> {
        let unpaired = |[source, target]: [Range<u32>; 2]| {
            source.map(|a| Part::new("delete", &[a])).chain(target.map(|b| Part::new("insert", &[b])))
        };
        self.gaps(shape).flat_map(unpaired).collect()
    }

    /// Between two pairs, deletions and insertions may come in any order.
    fn orders(&self, shape: &[u32]) -> u64 {
        self.gaps(shape).map(|[a, b]| interleavings(a.len() as u32, b.len() as u32)).product::<f64>().round() as u64
    }

    fn show(&self, shape: &[u32], finding: Finding) -> Finding {
        let link = |[a, b]: &[u32; 2]| ((a - self.source.start) as usize, (b - self.target.start) as usize);
        let picture = Alignment::new(self.source.len(), self.target.len(), pairs_of(shape).iter().map(link));
        let numbers = self.source.clone().chain(self.target.clone()).map(|letter| letter.to_string());
        finding.with_picture(&picture.with_words(numbers).text())
    }
}
