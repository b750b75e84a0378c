//! A sentence as features see it: a few hashed attributes for each word.

use crate::dependency::{Sentence, Word};
use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

/// This many of the most frequent forms stand for themselves in [`Attribute::Word`].
const FREQUENT_FORMS: usize = 200;

/// The morphology that goes into the fine tag of a treebank that has none.
const TAG_FEATS: [&str; 4] = ["Case=", "VerbForm=", "PronType=", "Definite="];

/// Every attribute of the root.
const ROOT: u32 = 0x9e37_79b9;
/// Every attribute of a word that is not there.
pub(crate) const NONE: u32 = 0x7f4a_7c15;

/// Spreads the bits of a number. Stored models depend on it, as on [`hash`].
#[inline]
pub(crate) fn mix(mut value: u32) -> u32 {
    value = (value ^ value >> 16).wrapping_mul(0x21f0_aaad);
    value = (value ^ value >> 15).wrapping_mul(0x735a_2d97);
    value ^ value >> 15
}

fn hash_letters(letters: impl Iterator<Item = char>) -> u32 {
    mix(letters.fold(0x811c_9dc5, |hash: u32, letter| (hash ^ u32::from(letter)).wrapping_mul(0x0100_0193)))
}

pub(crate) fn hash(text: &str) -> u32 {
    hash_letters(text.chars())
}

/// Lower case, with every digit 0.
pub(super) fn folded(form: &str) -> impl DoubleEndedIterator<Item = char> + Clone {
    form.chars().flat_map(char::to_lowercase).map(|letter| if letter.is_ascii_digit() { '0' } else { letter })
}

/// Something known about one word. Where a column is missing, the others stand in for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Attribute {
    /// In lower case, with every digit 0.
    Form,
    Lemma,
    Upos,
    Xpos,
    /// All the morphology together.
    Feats,
    /// The form if it is among the most frequent, and otherwise the coarse tag.
    Word,
    /// The universal tag, guessed if the treebank uses another tag set.
    Kind,
    /// The first four letters.
    Prefix,
    /// The last three letters.
    Suffix,
    /// Capitals, digits and other signs.
    Shape,
}

impl Attribute {
    pub const ALL: [(&str, Self); 10] = [
        ("form", Self::Form),
        ("lemma", Self::Lemma),
        ("upos", Self::Upos),
        ("xpos", Self::Xpos),
        ("feats", Self::Feats),
        ("word", Self::Word),
        ("kind", Self::Kind),
        ("prefix", Self::Prefix),
        ("suffix", Self::Suffix),
        ("shape", Self::Shape),
    ];
}

type Attributes = [u32; Attribute::ALL.len()];

/// What a training treebank has: which columns, and which frequent forms.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Lexicon {
    /// LEMMA, UPOS, XPOS and FEATS. A column that training lacked is ignored in parsing too.
    columns: [bool; 4],
    /// Sorted.
    frequent: Vec<u32>,
}

const COLUMN_NAMES: [&str; 4] = ["LEMMA", "UPOS", "XPOS", "FEATS"];

fn columns(word: &Word) -> [&str; 4] {
    [word.lemma(), word.upos(), word.xpos(), word.feats()]
}

fn filled_columns(sentences: &[Sentence]) -> [bool; 4] {
    std::array::from_fn(|at| sentences.iter().flat_map(Sentence::words).any(|word| columns(word)[at] != "_"))
}

impl Lexicon {
    pub fn new(sentences: &[Sentence]) -> Self {
        let mut counts = HashMap::<u32, usize>::new();
        for word in sentences.iter().flat_map(Sentence::words) {
            *counts.entry(hash_letters(folded(word.form()))).or_default() += 1;
        }
        let mut forms: Vec<_> = counts.into_iter().filter(|&(_, count)| count >= 10).collect();
        forms.sort_unstable_by_key(|&(form, count)| (std::cmp::Reverse(count), form));
        let mut frequent: Vec<_> = forms.into_iter().take(FREQUENT_FORMS).map(|(form, _)| form).collect();
        frequent.sort_unstable();
        Self { columns: filled_columns(sentences), frequent }
    }

    /// The columns that training had and these sentences lack.
    pub fn missing_columns(&self, sentences: &[Sentence]) -> Vec<&'static str> {
        let filled = filled_columns(sentences);
        (0..4).filter(|&at| self.columns[at] && !filled[at]).map(|at| COLUMN_NAMES[at]).collect()
    }

    pub fn words(&self, sentence: &Sentence) -> Words {
        let mut words = Words { attributes: vec![[ROOT; _]], feats: Vec::new(), feat_starts: vec![0, 0] };
        for word in sentence.words() {
            let given = columns(word);
            let given = std::array::from_fn(|at| Some(given[at]).filter(|&text| self.columns[at] && text != "_"));
            words.attributes.push(self.attributes(word, given));
            let pairs = given[3].into_iter().flat_map(|feats| feats.split('|'));
            words.feats.extend(pairs.map(|pair| (hash(pair.split('=').next().unwrap_or(pair)), hash(pair))));
            words.feat_starts.push(words.feats.len() as u32);
        }
        words
    }

    fn attributes(&self, word: &Word, [lemma, upos, xpos, feats]: [Option<&str>; 4]) -> Attributes {
        let letters: smallvec::SmallVec<[char; 24]> = folded(word.form()).collect();
        let first = |count: usize| hash_letters(letters.iter().copied().take(count));
        let last = |count: usize| hash_letters(letters.iter().copied().rev().take(count));
        let (form, shape) = (first(usize::MAX), shape(word.form()));
        let is_frequent = self.frequent.binary_search(&form).is_ok();
        let untagged = |letters| if is_frequent { form } else { mix(last(letters) ^ shape) };
        let coarse = upos.map(hash).or(xpos.map(|tag| hash_letters(tag.chars().take(2)))).unwrap_or(untagged(1));
        let fine = xpos.map(hash).unwrap_or_else(|| {
            let pairs = feats.into_iter().flat_map(|feats| feats.split('|'));
            let pairs = pairs.filter(|pair| TAG_FEATS.iter().any(|name| pair.starts_with(name)));
            pairs.fold(if upos.is_some() { coarse } else { untagged(2) }, |tag, pair| mix(tag ^ hash(pair)))
        });
        let kind =
            if upos.is_some() && word.has_universal_tag() { coarse } else { hash(guess_kind(word, xpos.or(upos))) };
        let lemma = lemma.map_or(first(5), |lemma| hash_letters(folded(lemma)));
        let frequent_form = if is_frequent { form } else { coarse };
        [form, lemma, coarse, fine, hash(feats.unwrap_or("_")), frequent_form, kind, first(4), last(3), shape]
    }
}

fn shape(form: &str) -> u32 {
    let class = |letter: char| match letter {
        _ if letter.is_uppercase() => 'A',
        _ if letter.is_alphabetic() => 'a',
        _ if letter.is_numeric() => '0',
        _ => letter,
    };
    let mut previous = None;
    hash_letters(form.chars().map(class).filter(|&class| previous.replace(class) != Some(class)).take(4))
}

/// How the tags of the Penn Treebank, and of most sets like it, begin.
const TAG_BEGINNINGS: [(&str, &str); 15] = [
    ("NUM", "NUM"),
    ("CD", "NUM"),
    ("CC", "CCONJ"),
    ("CONJ", "CCONJ"),
    ("KON", "CCONJ"),
    ("IN", "ADP"),
    ("PREP", "ADP"),
    ("APP", "ADP"),
    ("PR", "PRON"),
    ("ADV", "ADV"),
    ("RB", "ADV"),
    ("JJ", "ADJ"),
    ("ADJ", "ADJ"),
    ("D", "DET"),
    ("N", "NOUN"),
];

fn guess_kind(word: &Word, tag: Option<&str>) -> &'static str {
    let tag = tag.unwrap_or_default().to_ascii_uppercase();
    match TAG_BEGINNINGS.iter().find(|(beginning, _)| tag.starts_with(beginning)) {
        _ if word.is_punctuation() => "PUNCT",
        Some((_, kind)) => kind,
        None if tag.starts_with('V') => "VERB",
        None => "X",
    }
}

/// The hashed attributes of a sentence. Position 0 is the root, and the words are `1..=n`.
#[derive(Clone, Debug)]
pub(crate) struct Words {
    attributes: Vec<Attributes>,
    /// The hashes of each morphological feature's name, and of its name and value.
    feats: Vec<(u32, u32)>,
    feat_starts: Vec<u32>,
}

impl Words {
    /// The number of words.
    pub fn n(&self) -> usize {
        self.attributes.len() - 1
    }

    /// A well-mixed hash; [`NONE`] past the last word.
    #[inline]
    pub fn get(&self, position: usize, attribute: Attribute) -> u32 {
        self.attributes.get(position).map_or(NONE, |word| word[attribute as usize])
    }

    /// Each morphological feature of a word: the hash of its name, and of its name and value.
    pub fn feats(&self, position: usize) -> &[(u32, u32)] {
        self.feat_starts.get(position..position + 2).map_or(&[], |ends| &self.feats[ends[0] as usize..ends[1] as usize])
    }
}
