//! The words of one input, with whatever else is known of each.

use crate::learn::templates::{Attribute, NONE, Words, folded, hash, hash_letters, mix, shape};
use smallvec::SmallVec;
use std::borrow::Cow;

/// The attributes that every word has beside those of a treebank, all from its spelling.
pub(super) const SPELLINGS: [&str; 9] =
    ["exact", "length", "prefix1", "prefix2", "prefix3", "suffix1", "suffix2", "suffix4", "suffix5"];

/// Every attribute of the mark that follows the last word.
const END: u32 = 0x51ed_270b;

/// The words of one input, with any attributes that they have.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tokens {
    pub(crate) words: Vec<String>,
    /// By name: a value for each word, or a further string of words under the name of the size that counts them.
    pub(crate) attributes: Vec<(String, Vec<String>)>,
    /// Further sizes, whose words are not given.
    pub(crate) lengths: Vec<(String, usize)>,
}

impl Tokens {
    /// The words, from 0.
    pub fn words(&self) -> &[String] {
        &self.words
    }

    /// One value for each word, or the further string of words that the size with this name counts.
    pub fn attribute(&self, name: &str) -> Option<&[String]> {
        self.attributes.iter().find(|list| list.0 == name).map(|list| &list.1[..])
    }

    /// The value of a further size.
    pub(crate) fn size(&self, name: &str) -> Option<usize> {
        self.attribute(name).map(<[_]>::len).or(self.lengths.iter().find(|size| size.0 == name).map(|size| size.1))
    }

    /// What templates see of these strings of words: each in turn, with a mark at its end.
    pub(super) fn hashed(&self, strings: &[Cow<'_, [String]>], attributes: &[String]) -> Words {
        let length = strings.iter().map(|string| string.len() + 1).sum();
        let given = attributes.iter().filter_map(|name| Some((name, self.attribute(name)?)));
        let feats = given.clone().find(|list| list.0 == "feats").map_or(&[][..], |list| list.1);
        let mut words = Words::with_capacity(length);
        let mut spellings = Vec::with_capacity(length);
        for (at, word) in strings.iter().flat_map(|string| string.iter().map(Some).chain([None])).enumerate() {
            let (attributes, spelling) = word.map_or(([END; _], [END; _]), |word| spell(word));
            words.push(attributes, feats.get(at).map(String::as_str).filter(|&feats| feats != "_"));
            spellings.push(spelling);
        }
        for (at, name) in SPELLINGS.into_iter().enumerate() {
            words = words.with_column(name, spellings.iter().map(|spelling| spelling[at]));
        }
        given.fold(words, |words, (name, values)| {
            words.with_column(name, values.iter().map(|value| hash(value)).chain([END]))
        })
    }
}

/// The form stands in for the columns of a treebank, unless they are given as attributes.
fn spell(word: &str) -> ([u32; Attribute::ALL.len()], [u32; SPELLINGS.len()]) {
    let letters: SmallVec<[char; 24]> = match word.is_ascii() {
        true => word
            .bytes()
            .map(|byte| if byte.is_ascii_digit() { '0' } else { byte.to_ascii_lowercase().into() })
            .collect(),
        false => folded(word).collect(),
    };
    let first = |count: usize| hash_letters(letters.iter().copied().take(count));
    let last = |count: usize| hash_letters(letters.iter().copied().rev().take(count));
    let (form, length) = (first(usize::MAX), mix(letters.len().min(12) as u32 + 1));
    (
        [form, first(5), form, form, NONE, form, form, first(4), last(3), shape(word)],
        [hash(word), length, first(1), first(2), first(3), last(1), last(2), last(4), last(5)],
    )
}
