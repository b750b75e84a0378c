//! A sentence as features see it: a few hashed attributes for each word.

use super::hashes::hash;

/// Every attribute of the root.
const ROOT: u32 = 0x9e37_79b9;
/// Every attribute of a word that is not there.
pub(crate) const NONE: u32 = 0x7f4a_7c15;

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

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().find(|known| known.0 == name).map(|known| known.1)
    }
}

pub(crate) type Attributes = [u32; Attribute::ALL.len()];

/// The hashed attributes of a sentence. Position 0 is the root, or the start, and the words are `1..=n`.
#[derive(Clone, Debug)]
pub(crate) struct Words {
    attributes: Vec<Attributes>,
    /// The hashes of each morphological feature's name, and of its name and value.
    feats: Vec<(u32, u32)>,
    feat_starts: Vec<u32>,
    /// Further attributes, by the hash of their name, and then by position.
    named: Vec<(u32, Vec<u32>)>,
}

impl Words {
    /// Words of which nothing is known yet.
    pub fn of_length(n: usize) -> Self {
        let mut attributes = vec![[NONE; _]; n + 1];
        attributes[0] = [ROOT; _];
        Self { attributes, feats: Vec::new(), feat_starts: vec![0, 0], named: Vec::new() }
    }

    /// No words yet, and room for this many.
    pub fn with_capacity(n: usize) -> Self {
        let mut words = Self::of_length(0);
        words.attributes.reserve(n);
        words.feat_starts.reserve(n);
        words
    }

    /// Adds a word, with its morphology written as `Case=Nom|Number=Sing`.
    pub fn push(&mut self, attributes: Attributes, feats: Option<&str>) {
        self.attributes.push(attributes);
        let pairs = feats.into_iter().flat_map(|feats| feats.split('|'));
        self.feats.extend(pairs.map(|pair| (hash(pair.split('=').next().unwrap_or(pair)), hash(pair))));
        self.feat_starts.push(self.feats.len() as u32);
    }

    /// Sets an attribute of any name, from a well-mixed hash for each word.
    #[must_use]
    pub fn with_column(mut self, name: &str, values: impl IntoIterator<Item = u32>) -> Self {
        match Attribute::named(name) {
            Some(attribute) => {
                self.attributes[1..].iter_mut().zip(values).for_each(|(word, value)| word[attribute as usize] = value);
            }
            None => {
                let name = hash(name);
                self.named.retain(|column| column.0 != name);
                self.named.push((name, std::iter::once(ROOT).chain(values).collect()));
            }
        }
        self
    }

    /// The number of words.
    pub fn n(&self) -> usize {
        self.attributes.len() - 1
    }

    /// A well-mixed hash; [`NONE`] past the last word.
    #[inline]
    pub fn get(&self, position: usize, attribute: Attribute) -> u32 {
        self.attributes.get(position).map_or(NONE, |word| word[attribute as usize])
    }

    /// By position, the attribute whose name has this hash; empty if there is none.
    pub(super) fn named(&self, name: u32) -> &[u32] {
        self.named.iter().find(|column| column.0 == name).map_or(&[], |column| &column.1)
    }

    /// Each morphological feature of a word: the hash of its name, and of its name and value.
    pub fn feats(&self, position: usize) -> &[(u32, u32)] {
        self.feat_starts.get(position..position + 2).map_or(&[], |ends| &self.feats[ends[0] as usize..ends[1] as usize])
    }
}
