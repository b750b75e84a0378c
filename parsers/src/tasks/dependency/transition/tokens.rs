//! A sentence laid out for the features of the transition parsers.

use crate::dependency::arcs::mirror;
use crate::learn::templates::{Attribute, NONE, Words, hash};

/// The position of a word that is not there.
pub(super) const ABSENT: u32 = u32::MAX;

/// What features know of one position.
#[derive(Clone, Copy, Debug)]
pub(super) struct Token {
    pub form: u32,
    pub lemma: u32,
    /// The fine tag.
    pub tag: u32,
    pub coarse: u32,
    pub feats: u32,
    /// The form if it is frequent, and otherwise the coarse tag.
    pub word: u32,
    pub suffix: u32,
    pub shape: u32,
    pub is_adposition: bool,
    pub is_conjunction: bool,
    /// The likely head of the phrase that starts here: the next verb or pronoun, or the last of the next run of nouns.
    pub next_head: u32,
    /// How many verbs, punctuation marks and conjunctions come before this position.
    counts: [u32; 3],
}

const NO_TOKEN: Token = Token {
    form: NONE,
    lemma: NONE,
    tag: NONE,
    coarse: NONE,
    feats: NONE,
    word: NONE,
    suffix: NONE,
    shape: NONE,
    is_adposition: false,
    is_conjunction: false,
    next_head: ABSENT,
    counts: [0; 3],
};

/// The root, the words, and one token that stands for every other position.
#[derive(Clone, Debug)]
pub(super) struct Tokens {
    tokens: Vec<Token>,
    /// For templates, if the rule file has any.
    pub words: Option<Words>,
}

impl Tokens {
    pub fn new(words: &Words, is_mirrored: bool, keeps_words: bool) -> Self {
        let get = |at: usize, attribute| {
            words
                .get(if is_mirrored && at <= words.n() { mirror(words.n(), at as u32) as usize } else { at }, attribute)
        };
        let [verb, punctuation, conjunction, adposition, noun, name, pronoun] =
            ["VERB", "PUNCT", "CCONJ", "ADP", "NOUN", "PROPN", "PRON"].map(hash);
        let kind = |at| get(at, Attribute::Kind);
        let mut counts = [0; 3];
        let mut tokens = Vec::with_capacity(words.n() + 2);
        for at in 0..=words.n() {
            let get = |attribute| get(at, attribute);
            tokens.push(Token {
                form: get(Attribute::Form),
                lemma: get(Attribute::Lemma),
                tag: get(Attribute::Xpos),
                coarse: get(Attribute::Upos),
                feats: get(Attribute::Feats),
                word: get(Attribute::Word),
                suffix: get(Attribute::Suffix),
                shape: get(Attribute::Shape),
                is_adposition: kind(at) == adposition,
                is_conjunction: kind(at) == conjunction,
                next_head: ABSENT,
                counts,
            });
            for (count, counted) in counts.iter_mut().zip([verb, punctuation, conjunction]) {
                *count += u32::from(kind(at) == counted);
            }
        }
        tokens.push(Token { counts, ..NO_TOKEN });
        let is_noun = |at| kind(at) == noun || kind(at) == name;
        for at in (1..=words.n()).rev() {
            let is_head = kind(at) == verb || kind(at) == pronoun || is_noun(at) && !is_noun(at + 1);
            tokens[at].next_head = if is_head { at as u32 } else { tokens[at + 1].next_head };
        }
        Self { tokens, words: keeps_words.then(|| words.clone()) }
    }

    /// The number of words.
    pub fn n(&self) -> usize {
        self.tokens.len() - 2
    }

    #[inline]
    pub fn at(&self, position: u32) -> &Token {
        &self.tokens[(position as usize).min(self.tokens.len() - 1)]
    }

    /// The token `offset` places from a position.
    #[inline]
    pub fn near(&self, position: u32, offset: i32) -> &Token {
        self.at(if position == ABSENT { ABSENT } else { position.wrapping_add_signed(offset) })
    }

    /// The verbs, punctuation marks and conjunctions strictly between two positions, each counted up to 2.
    #[inline]
    pub fn between(&self, left: u32, right: u32) -> [u32; 3] {
        let (before, after) = (self.near(left, 1).counts, self.at(right).counts);
        let count = |kind: usize| after[kind].saturating_sub(before[kind]).min(2);
        [count(0), count(1), count(2)]
    }
}

/// The distance between two positions, in eight classes.
#[inline]
pub(super) fn distance(a: u32, b: u32) -> u32 {
    match a.abs_diff(b) {
        near @ 0..=4 => near,
        5..=6 => 5,
        7..=10 => 6,
        11..=20 => 7,
        _ => 8,
    }
}
