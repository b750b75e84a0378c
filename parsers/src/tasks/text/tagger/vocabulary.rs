//! The words of a treebank with their tags and lemmas: all that a model stores of it, beside weights.

use crate::formats::conllu::{Sentence, Word};
use crate::learn::templates::hash;
use crate::tasks::text::letters::combined;
use crate::tasks::text::stage::{Label, Labels};
use hashbrown::HashMap;
use serde::{Deserialize, Serialize};
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// The most cells in a row for parts of speech, and for those and morphology. A rarer aspect has no cell.
const MOST_CELLS: [usize; 2] = [64, 192];

/// The most tags that an unknown word is tried with.
const MOST_OPEN: usize = 600;

/// UPOS, XPOS and FEATS.
pub(super) type Tag = [String; 3];

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Entry {
    pub form: String,
    pub lemma: String,
    pub tag: u32,
    pub count: u32,
}

/// The tags of a treebank, in order.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Tags(pub Vec<Tag>);

fn columns(word: &Word) -> [&str; 3] {
    [word.upos(), word.xpos(), word.feats()]
}

impl Tags {
    pub fn new(sentences: &[&Sentence]) -> Self {
        let all: hashbrown::HashSet<_> = sentences.iter().flat_map(|sentence| sentence.words()).map(columns).collect();
        let mut tags: Vec<Tag> = all.into_iter().map(|tag| tag.map(str::to_owned)).collect();
        tags.sort_unstable();
        Self(tags)
    }

    /// The word must be from the sentences that made these tags.
    pub fn of(&self, word: &Word) -> u32 {
        let wanted = columns(word);
        self.0.partition_point(|tag| tag.each_ref().map(String::as_str) < wanted) as u32
    }

    /// Each tag's aspects are its UPOS, its XPOS, and each of its features.
    pub fn labels(&self, entries: &[Entry]) -> Labels {
        let (mut uses, mut rare_uses) = (vec![0u64; self.0.len()], vec![0u64; self.0.len()]);
        for entry in entries {
            uses[entry.tag as usize] += u64::from(entry.count);
            rare_uses[entry.tag as usize] += 1;
        }
        fn aspects(tag: &Tag) -> impl Iterator<Item = (usize, &str)> {
            let features = tag[2].split('|').map(|feature| (2, feature));
            [(0, tag[0].as_str()), (1, tag[1].as_str())].into_iter().chain(features).filter(|aspect| aspect.1 != "_")
        }
        let mut totals = BTreeMap::new();
        for (tag, uses) in self.0.iter().zip(&uses) {
            aspects(tag).for_each(|aspect| *totals.entry(aspect).or_insert(0) += uses);
        }
        let mut ranked: Vec<_> = totals.into_iter().collect();
        ranked.sort_by_key(|&((column, _), uses)| (column, Reverse(uses)));
        let (coarse, fine) = ranked.split_at(ranked.partition_point(|&((column, _), _)| column < 2));
        let coarse = &coarse[..coarse.len().min(MOST_CELLS[0])];
        let cells: HashMap<_, u16> =
            coarse.iter().chain(fine).take(MOST_CELLS[1]).map(|entry| entry.0).zip(0..).collect();
        let label = |tag: &Tag| {
            let [upos, xpos, feats] = tag.each_ref().map(|column| hash(column));
            let views = [upos, combined([upos, xpos]), combined([upos, xpos, feats])];
            Label { cells: aspects(tag).filter_map(|aspect| cells.get(&aspect).copied()).collect(), views }
        };
        // A tag that only one word has ever had is closed, unless the treebank is too small to tell.
        let mut open: Vec<u32> = (0..self.0.len() as u32).collect();
        open.retain(|&tag| rare_uses[tag as usize] > 1 || entries.len() < 1000);
        open.sort_by_key(|&tag| Reverse(rare_uses[tag as usize]));
        open.truncate(MOST_OPEN);
        Labels { all: self.0.iter().map(label).collect(), open, widths: [coarse.len(), cells.len()] }
    }
}

/// Each distinct word of the sentences, the most frequent first.
pub(super) fn entries<'a>(tags: &Tags, sentences: impl Iterator<Item = &'a Sentence>) -> Vec<Entry> {
    let mut counts = HashMap::new();
    for word in sentences.flat_map(Sentence::words) {
        counts.entry((word.form(), word.lemma(), columns(word))).or_insert((word, 0)).1 += 1;
    }
    let entry = |(word, count): (&Word, u32)| Entry {
        form: word.form().into(),
        lemma: word.lemma().into(),
        tag: tags.of(word),
        count,
    };
    let mut entries: Vec<_> = counts.into_values().map(entry).collect();
    entries.sort_unstable_by(|a, b| (b.count, &a.form, &a.lemma, a.tag).cmp(&(a.count, &b.form, &b.lemma, b.tag)));
    entries
}
