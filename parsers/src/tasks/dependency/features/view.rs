//! What the options and the data of training change in the attributes of words.

use super::lexicon::Lexicon;
use crate::formats::conllu::Sentence;
use crate::learn::templates::{Attribute, Words, hash, hash_letters};
use serde::{Deserialize, Serialize};

/// The key in MISC of a word's class, and the attributes that hold it and its first four letters.
const CLASS: &str = "Class";
pub(super) const CLASS_ATTRIBUTES: [&str; 2] = ["cluster", "cluster_start"];

/// It reaches the features that are callbacks as well as those that are templates.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct View {
    hides_forms: bool,
    hides_morphology: bool,
    pub has_classes: bool,
}

impl View {
    /// `without` names the groups that are switched off.
    pub fn new(train: &[Sentence], without: &[String]) -> Self {
        let is_off = |group| without.iter().any(|name| name == group);
        let has_classes = Self::has_classes(train) && !is_off("classes");
        Self { hides_forms: is_off("lexical"), hides_morphology: is_off("morphology"), has_classes }
    }

    pub fn has_classes(sentences: &[Sentence]) -> bool {
        sentences.iter().flat_map(Sentence::words).any(|word| word.misc_value(CLASS).is_some())
    }

    pub fn words(&self, lexicon: &Lexicon, sentence: &Sentence) -> Words {
        let (mut words, blank) = (lexicon.words(sentence), || std::iter::repeat(0));
        if self.has_classes {
            let classes = sentence.words().iter().map(|word| word.misc_value(CLASS).unwrap_or_default());
            words = words.with_column(CLASS_ATTRIBUTES[0], classes.clone().map(hash));
            words = words.with_column(CLASS_ATTRIBUTES[1], classes.map(|class| hash_letters(class.chars().take(4))));
        }
        if self.hides_forms {
            let tags: Vec<_> = (1..=words.n()).map(|word| words.get(word, Attribute::Upos)).collect();
            let hide = |words: Words, name| words.with_column(name, blank());
            words =
                ["form", "lemma", "prefix", "suffix", "shape"].into_iter().fold(words, hide).with_column("word", tags);
        }
        if self.hides_morphology { words.with_column("feats", blank()) } else { words }
    }
}
