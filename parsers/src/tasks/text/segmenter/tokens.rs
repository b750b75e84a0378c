//! Which pieces of a text make up each token.

use super::dictionary::{Dictionary, Key};
use super::pieces::Piece;
use super::spans::{self, Boundary};
use crate::learn::templates::{NONE, Words, hash, mix, shape};
use crate::tasks::text::letters::{beginning, combined, ending, plain_hash};
use crate::tasks::text::stage::{Example, Recipe};
use unicode_properties::UnicodeGeneralCategory;

pub(super) const RECIPE: Recipe = Recipe {
    name: "tokens",
    templates: include_str!("tokens.templates"),
    epochs: 8,
    rate: 0.2,
    margin: 2.0,
    dropout: 0.2,
    cells_per_place: 8,
};

/// The Unicode category of a piece's first character, with the block of a letter that has no case.
fn kind(piece: &str) -> u32 {
    let letter = piece.chars().next().unwrap_or(' ');
    let block = match u32::from(letter) {
        0x3041..=0x309f => 1,
        0x3400..=0x9fff => 2,
        code if letter.is_alphabetic() && !letter.is_lowercase() && !letter.is_uppercase() => code >> 7,
        _ => 0,
    };
    combined([letter.general_category_group() as u32, block])
}

/// What the text between two spaces looks like: an address on the web, one for mail, or neither.
fn genre(chunk: &str) -> u32 {
    let is_link = chunk.contains("://") || chunk.contains("www.");
    combined([is_link.into(), chunk.contains('@').into(), chunk.matches(['.', '/']).take(4).count() as u32])
}

/// For each piece, the longest known token of several pieces that starts at it, ends at it, and holds it inside.
fn matches(dictionary: &Dictionary, text: &str, pieces: &[Piece]) -> [Vec<u32>; 3] {
    let mut found = [(); 3].map(|()| vec![0; pieces.len()]);
    for (first, piece) in pieces.iter().enumerate() {
        let mut key = Key::of(&text[piece.span.clone()]);
        for (last, next) in pieces.iter().enumerate().skip(first + 1).take_while(|(_, next)| !next.is_cut) {
            if !dictionary.goes_on(key) {
                break;
            }
            key = key.then(&text[next.span.clone()]);
            if let Some(usage) = dictionary.get(key) {
                let strength = 4 * (last - first).min(4) as u32 + usage.frequency();
                for (column, places) in found.iter_mut().zip([first..first + 1, last..last + 1, first + 1..last]) {
                    column[places].iter_mut().for_each(|longest| *longest = strength.max(*longest));
                }
            }
        }
    }
    found
}

/// `is_start` says, in training, whether a token starts at a byte.
pub(super) fn example(
    dictionary: &Dictionary,
    text: &str,
    pieces: &[Piece],
    is_start: impl Fn(usize) -> bool,
) -> Example {
    let forms: Vec<_> = pieces.iter().map(|piece| &text[piece.span.clone()]).collect();
    let each = |attribute: fn(&str) -> u32| forms.iter().map(move |form| attribute(form));
    let usages: Vec<_> = forms.iter().map(|form| dictionary.get(Key::of(form))).collect();
    let is_spaced =
        |at: usize| at == 0 || pieces.get(at).is_none_or(|piece| pieces[at - 1].span.end < piece.span.start);
    let chunks = || pieces.chunk_by(|a, b| a.span.end == b.span.start);
    let of_chunk = |attribute: fn(&str) -> u32| {
        chunks().flat_map(move |chunk| {
            let value = attribute(&text[chunk[0].span.start..chunk[chunk.len() - 1].span.end]);
            std::iter::repeat_n(value, chunk.len())
        })
    };
    let [starts, ends, inside] =
        matches(dictionary, text, pieces).map(|column| column.into_iter().map(|found| mix(found + 1)));
    let words = Words::of_length(pieces.len())
        .with_column("form", each(plain_hash))
        .with_column("shape", each(shape))
        .with_column("kind", each(kind))
        .with_column("prefix", each(|form| beginning(form, 1)))
        .with_column("suffix", each(|form| ending(form, 2)))
        .with_column("length", each(|form| combined([shape(form), form.chars().take(5).count() as u32])))
        .with_column("spaces", (0..pieces.len()).map(|at| combined([is_spaced(at).into(), is_spaced(at + 1).into()])))
        .with_column("upos", usages.iter().map(|usage| usage.map_or(NONE, |usage| usage.tag)))
        .with_column("frequency", usages.iter().map(|usage| usage.map_or(NONE, |usage| mix(1 + usage.frequency()))))
        .with_column("genre", of_chunk(genre))
        .with_column("chunk", of_chunk(hash))
        .with_column("starts", starts)
        .with_column("ends", ends)
        .with_column("inside", inside);
    let boundary = |piece: &Piece| Boundary { is_forced: piece.is_cut, is_right: is_start(piece.span.start) };
    spans::example(words, &pieces.iter().map(boundary).collect::<Vec<_>>(), 1.0)
}
