//! The scores by which the workbench knows what a file derives: `arc`, `emission`, `segment`, `span` and `pair`.

use super::interface::{Given, Interface, Part};
use semichart::{PredicateKind, Rules};
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Family {
    Trees,
    Taggings,
    Segmentations,
    Bracketings,
    Alignments,
}

impl Family {
    const ALL: [Self; 5] = [Self::Trees, Self::Segmentations, Self::Bracketings, Self::Taggings, Self::Alignments];

    /// The score whose parts make the structure, as it is declared by custom.
    pub fn declaration(self) -> &'static str {
        match self {
            Self::Trees => "arc(head, dep)",
            Self::Taggings => "emission(word, tag)",
            Self::Segmentations => "segment(from, to, label)",
            Self::Bracketings => "span(from, to)",
            Self::Alignments => "pair(source, target)",
        }
    }

    fn score_name(self) -> &'static str {
        self.declaration().split('(').next().unwrap_or_default()
    }

    fn fits(self, score: &Given) -> bool {
        let (arity, size) = (score.domains.len(), |axis| score.size_behind(axis));
        let has_two_positions = score.is_position(0) && score.is_position(1);
        let is_bounded = score.domains.iter().all(|domain| domain.kind().is_bounded());
        (score.kind == PredicateKind::Score || self == Self::Alignments)
            && (is_bounded || self == Self::Trees)
            && match self {
                Self::Trees => has_two_positions,
                Self::Taggings => arity == 2 && score.is_position(0) && size(0).is_some() && size(1) != size(0),
                Self::Segmentations | Self::Bracketings => {
                    has_two_positions && arity <= 3 && size(0).is_some() && size(0) == size(1) && size(2) != size(0)
                }
                Self::Alignments => has_two_positions && arity <= 3 && size(0) != size(1),
            }
    }
}

/// A family, with the score that shows it in one file.
#[derive(Clone, Debug)]
pub(crate) struct Convention {
    pub family: Family,
    pub score: Given,
    /// They hold the names of the labels.
    rules: Rules,
}

/// Words counted from 0, as far as the one before `to`. A tag is a span of one word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Span {
    pub from: u32,
    pub to: u32,
    pub label: u32,
}

/// How one input's words are numbered in the arguments of a score.
#[derive(Clone, Debug)]
pub(crate) struct Numbering {
    pub words: u32,
    /// One label if the score has none.
    pub labels: Range<u32>,
    first: u32,
    /// Whether a span ends in its last word, and not after it.
    is_inclusive: bool,
    is_of_tags: bool,
}

impl Convention {
    /// By the customary name of a score that the file must be given.
    pub fn of(file: &Interface) -> Option<Self> {
        Family::ALL.into_iter().find_map(|family| {
            let score = file.named(family.score_name()).filter(|score| family.fits(score))?;
            (family == Family::Trees || !score.is_optional).then(|| Self {
                family,
                score: score.clone(),
                rules: file.rules.clone(),
            })
        })
    }

    /// By the customary name, or else by the first score whose arguments fit.
    pub fn of_family(file: &Interface, family: Family) -> Option<Self> {
        let mut scores = file.named(family.score_name()).into_iter().chain(file.weighted());
        scores.find(|score| family.fits(score)).map(|score| Self {
            family,
            score: score.clone(),
            rules: file.rules.clone(),
        })
    }

    /// The arguments of those of the parts that make the structure.
    pub fn among<'p>(&self, parts: &'p [&Part<'_>]) -> impl Iterator<Item = &'p [u32]> {
        parts.iter().filter(|part| part.name == self.score.name).map(|part| &part.arguments[..])
    }

    /// The values of an argument that stand for words, though its type may have room for one more.
    pub fn words_of(&self, axis: usize, sizes: &[usize]) -> Option<Range<u32>> {
        let values = self.score.ranges(sizes)?.swap_remove(axis);
        let length = sizes[self.score.size_behind(axis)?] as u32;
        Some(values.start..values.end.min(values.start + length))
    }

    /// For tags, segments and brackets.
    pub fn numbering(&self, sizes: &[usize]) -> Option<Numbering> {
        let (ranges, words) = (self.score.ranges(sizes)?, self.words_of(0, sizes)?);
        let (first, is_of_tags) = (words.start, self.family == Family::Taggings);
        let labels = ranges.get(if is_of_tags { 1 } else { 2 }).cloned().unwrap_or(0..1);
        let places = if is_of_tags { words.len() as u32 } else { ranges[1].end.saturating_sub(first) };
        let is_inclusive = is_of_tags || places as usize == sizes[self.score.size_behind(0)?];
        let words = places.saturating_sub(u32::from(!is_inclusive));
        Some(Numbering { words, labels, first, is_inclusive, is_of_tags })
    }

    /// A label as a picture shows it; empty if the score has none.
    pub fn label_name(&self, label: u32) -> String {
        let domain = self.score.domains.get(if self.family == Family::Taggings { 1 } else { 2 });
        domain.map_or_else(String::new, |domain| self.rules.spell(domain, label))
    }
}

impl Numbering {
    pub fn span(&self, arguments: &[u32]) -> Span {
        let (end, label) = if self.is_of_tags { (0, 1) } else { (1, 2) };
        Span {
            from: arguments[0].saturating_sub(self.first),
            to: (arguments[end] + u32::from(self.is_inclusive)).saturating_sub(self.first),
            label: arguments.get(label).copied().unwrap_or(0),
        }
    }

    /// The number that the file gives to a word.
    pub fn own_number(&self, word: u32) -> u32 {
        self.first + word
    }

    /// The first two arguments of a segment or a bracket.
    pub fn own_ends(&self, from: u32, to: u32) -> [u32; 2] {
        [self.first + from, self.first + to - u32::from(self.is_inclusive)]
    }
}
