//! From a treebank's columns to the attributes that features see.

use crate::formats::conllu::{Sentence, Word};
use crate::learn::templates::{Attributes, Words, folded, hash, hash_letters, mix, shape};
use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

/// This many of the most frequent forms stand for themselves in the attribute `word`.
const FREQUENT_FORMS: usize = 200;

/// The morphology that goes into the fine tag of a treebank that has none.
const TAG_FEATS: [&str; 4] = ["Case=", "VerbForm=", "PronType=", "Definite="];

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
        let mut words = Words::of_length(0);
        for word in sentence.words() {
            let given = columns(word);
            let given = std::array::from_fn(|at| Some(given[at]).filter(|&text| self.columns[at] && text != "_"));
            words.push(self.attributes(word, given), given[3]);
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
