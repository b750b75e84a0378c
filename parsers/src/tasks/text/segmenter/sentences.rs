//! Which tokens of a paragraph make up each sentence.

use super::dictionary::{Dictionary, Key, Usage};
use super::spans::{self, Boundary};
use crate::learn::templates::{NONE, Words, hash, mix, shape};
use crate::tasks::text::letters::{combined, ending, plain_hash};
use crate::tasks::text::stage::{Example, Recipe};
use std::ops::Range;

pub(super) const RECIPE: Recipe = Recipe {
    name: "sentences",
    templates: include_str!("sentences.templates"),
    epochs: 6,
    rate: 0.1,
    margin: 2.0,
    dropout: 0.2,
    cells_per_place: 8,
};

/// What a missed end loses beside a false one. Ends that no stop marks are rare, and would else never be dared.
const MISS: f32 = 1.5;

/// A distance to a mark is counted this far. A window of a long paragraph then sees what the whole would.
const FARTHEST: u32 = 12;

/// For each token, how far back the nearest one that often ends a sentence is.
fn distances<'a>(usages: impl Iterator<Item = &'a Option<&'a Usage>>) -> Vec<u32> {
    let mut distance = 0;
    let step = |usage: &Option<&Usage>| {
        let here = mix(1 + (distance + 1u32).ilog2() + distance.min(3));
        distance = if usage.is_some_and(Usage::is_stop) { 0 } else { FARTHEST.min(distance + 1) };
        here
    };
    usages.map(step).collect()
}

/// `is_start` says, in training, whether the token with an index starts a sentence.
pub(super) fn example(
    dictionary: &Dictionary,
    text: &str,
    tokens: &[Range<usize>],
    is_start: impl Fn(usize) -> bool,
) -> Example {
    let forms: Vec<_> = tokens.iter().map(|token| &text[token.clone()]).collect();
    let each = |attribute: fn(&str) -> u32| forms.iter().map(move |form| attribute(form));
    let usages: Vec<_> = forms.iter().map(|form| dictionary.get(Key::of(form))).collect();
    let listed = |attribute: fn(&Usage) -> u32| usages.iter().map(move |usage| usage.map_or(NONE, attribute));
    let both = || forms.iter().zip(&usages);
    let is_spaced = |at: usize| at == 0 || tokens[at - 1].end < tokens[at].start;
    let mut is_quoting = false;
    let quoting = forms.iter().map(|&form| {
        let before = is_quoting;
        is_quoting =
            matches!(form, "(" | "“") || form == "\"" && !before || before && !matches!(form, ")" | "”" | "\"");
        mix(1 + u32::from(before))
    });
    let words = Words::of_length(tokens.len())
        .with_column("form", each(plain_hash))
        .with_column("word", each(hash))
        .with_column("shape", each(shape))
        .with_column("suffix", each(|form| ending(form, 1)))
        .with_column("space", (0..tokens.len()).map(|at| mix(1 + u32::from(is_spaced(at)))))
        .with_column("upos", both().map(|(form, usage)| usage.map_or_else(|| shape(form), |usage| usage.tag)))
        .with_column("capital", both().map(|(form, usage)| combined([shape(form), usage.map_or(0, Usage::capital)])))
        .with_column("opens", listed(|usage| usage.at_edge(0)))
        .with_column("closes", listed(|usage| usage.at_edge(1)))
        .with_column("quoting", quoting)
        .with_column("since", distances(usages.iter()))
        .with_column("until", distances(usages.iter().rev()).into_iter().rev());
    let boundaries: Vec<_> =
        (0..tokens.len()).map(|at| Boundary { is_forced: false, is_right: is_start(at) }).collect();
    spans::example(words, &boundaries, MISS)
}
