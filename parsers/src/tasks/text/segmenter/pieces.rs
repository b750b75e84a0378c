//! Pieces: the runs of characters inside which the treebank gives no reason to look for the end of a token.
//!
//! A piece is a word of an alphabet, a character of Chinese, or a mark. It never parts a letter from its accents, or
//! the halves of an emoji.

use super::paragraphs::Paragraph;
use crate::learn::templates::hash_letters;
use crate::tasks::text::letters::{is_space, plain};
use hashbrown::HashMap;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::ops::Range;
use unicode_segmentation::UnicodeSegmentation;

/// Capitals, small letters, letters without case, digits, and all else.
const CLASSES: usize = 5;
const SIGN: usize = 4;

fn class(letter: char) -> usize {
    match letter {
        'a'..='z' => 1,
        _ if letter.is_uppercase() => 0,
        _ if letter.is_lowercase() => 1,
        _ if letter.is_alphabetic() => 2,
        _ if letter.is_numeric() => 3,
        _ => SIGN,
    }
}

#[derive(Clone, Debug)]
pub(super) struct Piece {
    pub span: Range<usize>,
    /// Whether a token must start here.
    pub is_cut: bool,
}

/// The place before a grapheme.
struct Gap {
    at: usize,
    /// Where the grapheme before it ends; less than `at` if there is space between.
    after: usize,
    /// The first characters of the graphemes on each side.
    letters: [char; 2],
}

impl Gap {
    fn classes(&self) -> usize {
        class(self.letters[0]) * CLASSES + class(self.letters[1])
    }

    /// The letter before it, and up to three that follow in the same run of letters.
    fn surroundings(&self, text: &str) -> u32 {
        let ahead = text[self.at..].chars().take(3).map(|letter| if class(letter) == SIGN { ' ' } else { letter });
        let mut is_over = false;
        let ahead = ahead.take_while(|&letter| !std::mem::replace(&mut is_over, letter == ' '));
        hash_letters([self.letters[0]].into_iter().chain(ahead).map(plain))
    }
}

/// Visits the gap before each grapheme that is not space, and returns where the last of them ends.
fn each_gap(text: &str, mut visit: impl FnMut(Gap)) -> usize {
    let (mut after, mut previous, mut start) = (0, ' ', 0);
    for chunk in text.split_inclusive(is_space) {
        let mut take = |(at, grapheme): (usize, &str)| {
            let letter = grapheme.chars().next().unwrap_or(' ');
            visit(Gap { at: start + at, after, letters: [previous, letter] });
            (after, previous) = (start + at + grapheme.len(), letter);
        };
        match chunk.trim_end_matches(is_space) {
            solid if solid.is_ascii() => (0..solid.len()).map(|at| (at, &solid[at..=at])).for_each(&mut take),
            solid => solid.grapheme_indices(true).for_each(&mut take),
        }
        start += chunk.len();
    }
    after
}

/// Where the treebank's tokens may end.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Cuts {
    /// By the classes on each side: whether tokens often end there with no space.
    often: [bool; CLASSES * CLASSES],
    /// Likewise, whether a token may go on over a space.
    bridged: [bool; CLASSES * CLASSES],
    /// The surroundings of the other cuts, such as that in `alot`.
    rare: BTreeSet<u32>,
}

impl Cuts {
    pub fn new(paragraphs: &[Paragraph<'_>]) -> Self {
        // Joins, and cuts.
        let (mut tight, mut spaced) = ([[0usize; 2]; CLASSES * CLASSES], [[0usize; 2]; CLASSES * CLASSES]);
        let mut surroundings = HashMap::<_, [usize; 2]>::new();
        for Paragraph { text, tokens } in paragraphs {
            each_gap(text, |gap| {
                let is_cut = usize::from(tokens.binary_search_by_key(&gap.at, |token| token.span.start).is_ok());
                if gap.after < gap.at {
                    spaced[gap.classes()][is_cut] += 1;
                } else if gap.at > 0 {
                    tight[gap.classes()][is_cut] += 1;
                    surroundings.entry((gap.classes(), gap.surroundings(text))).or_default()[is_cut] += 1;
                }
            });
        }
        let has_sign = |pair: usize| pair / CLASSES == SIGN || pair % CLASSES == SIGN;
        let often: [bool; CLASSES * CLASSES] =
            std::array::from_fn(|pair| has_sign(pair) || 50 * tight[pair][1] > tight[pair][0]);
        let is_rare = |&((pair, _), [joins, cuts]): &((usize, u32), [usize; 2])| !often[pair] && 20 * cuts > joins;
        Self {
            bridged: spaced.map(|[joins, cuts]| 1000 * joins > cuts),
            rare: surroundings.into_iter().filter(is_rare).map(|((_, key), _)| key).collect(),
            often,
        }
    }

    pub fn pieces(&self, text: &str) -> Vec<Piece> {
        let mut pieces: Vec<Piece> = Vec::with_capacity(text.len() / 4);
        let end = each_gap(text, |gap| {
            let (classes, is_spaced) = (gap.classes(), gap.after < gap.at);
            if pieces.is_empty() || is_spaced || self.often[classes] || self.rare.contains(&gap.surroundings(text)) {
                let is_cut = pieces.is_empty() || is_spaced && !self.bridged[classes];
                pieces.last_mut().into_iter().for_each(|last| last.span.end = gap.after);
                pieces.push(Piece { span: gap.at..gap.at, is_cut });
            }
        });
        pieces.last_mut().into_iter().for_each(|last| last.span.end = end);
        pieces
    }
}
