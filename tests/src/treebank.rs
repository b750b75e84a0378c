//! A treebank from a small grammar, in which a preposition decides where its phrase attaches.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use semichart_parsers::dependency::{Sentence, Word};

struct Builder {
    random: Pcg64Mcg,
    /// Form, tag, head and label.
    rows: Vec<(&'static str, &'static str, u32, &'static str)>,
}

impl Builder {
    fn word(&mut self, forms: &[&'static str], tag: &'static str, label: &'static str) -> u32 {
        self.rows.push((forms[self.random.random_range(0..forms.len())], tag, 0, label));
        self.rows.len() as u32
    }

    /// A noun phrase under `head`; the words from `first` on depend on its noun.
    fn noun_phrase(&mut self, first: usize, head: u32, label: &'static str) -> u32 {
        self.word(&["the", "a"], "DET", "det");
        if self.random.random_bool(0.3) {
            self.word(&["old", "small"], "ADJ", "amod");
        }
        let noun = self.word(&["cat", "dog", "lens", "park", "star"], "NOUN", label);
        self.rows[first..].iter_mut().for_each(|row| row.2 = noun);
        self.rows[noun as usize - 1].2 = head;
        noun
    }

    fn sentence(&mut self) -> Sentence {
        let subject = self.noun_phrase(0, 0, "nsubj");
        let verb = self.word(&["sees", "finds", "likes"], "VERB", "root");
        self.rows[subject as usize - 1].2 = verb;
        let mut noun = self.noun_phrase(self.rows.len(), verb, "obj");
        for _ in 0..self.random.random_range(0..4) {
            let (form, head, label) = if self.random.random() { ("of", noun, "nmod") } else { ("with", verb, "obl") };
            let preposition = self.word(&[form], "ADP", "case");
            noun = self.noun_phrase(preposition as usize - 1, head, label);
        }
        let word = |(form, tag, head, label)| Word::new(form).with_upos(tag).with_head(head).with_label(label);
        Sentence::new(self.rows.drain(..).map(word)).unwrap()
    }
}

/// The same sentences for the same seed.
pub fn treebank(sentences: usize, seed: u64) -> Vec<Sentence> {
    let mut builder = Builder { random: Pcg64Mcg::seed_from_u64(seed), rows: Vec::new() };
    (0..sentences).map(|_| builder.sentence()).collect()
}

/// The text of a treebank file.
pub fn conllu(sentences: &[Sentence]) -> String {
    sentences.iter().map(Sentence::to_string).collect()
}

/// The sentence's words with these heads.
pub fn with_heads(sentence: &Sentence, heads: impl IntoIterator<Item = Option<u32>>) -> Sentence {
    let word = |(word, head): (&Word, Option<u32>)| {
        let bare = Word::new(word.form()).with_upos(word.upos());
        head.into_iter().fold(bare, |bare, head| bare.with_head(head).with_label(word.label().unwrap_or("_")))
    };
    Sentence::new(sentence.words().iter().zip(heads).map(word)).unwrap()
}
