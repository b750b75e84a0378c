//! From expected counts to smoothed weights: the M step.

use crate::constituency::grammar::{Child, Grammar, States, add};
use crate::constituency::treebank::{Below, Branch, word_classes};
use hashbrown::HashMap;

/// A state's rules are drawn toward its symbol's by a share of its count, and so many occurrences more.
const RULE_SHARE: f32 = 0.01;
const RULE_PRIOR: f32 = 1.0;
/// What a class's distribution of states is worth, in tokens: for a word, and for a narrower class.
const WORD_PRIOR: f32 = 2.0;
const CLASS_PRIOR: f32 = 10.0;
/// The share of every word's states that is its tag's alone.
const TAG_SHARE: f32 = 0.02;
/// Words seen this often or less show which states their classes take.
const RARE: usize = 5;

/// A lexical rule, and where its states are estimated from when its own counts are few.
struct Entry {
    rule: usize,
    /// The same tag over the next wider class; or else the tag alone.
    wider: Option<usize>,
    /// Its counts go to its classes too: it is a rare word, or a class itself.
    shows_class: bool,
    is_class: bool,
}

pub(super) struct Estimator<'a> {
    plain: &'a Grammar,
    /// Each comes after its wider one.
    entries: Vec<Entry>,
}

impl<'a> Estimator<'a> {
    pub fn new(plain: &'a Grammar, trees: &[Vec<Branch>]) -> Self {
        // By word: how often it is seen, and where last.
        let mut seen = vec![(0, 0); plain.words.len()];
        for branch in trees.iter().flatten() {
            if let Below::Word { word, position } = branch.below {
                seen[word as usize] = (seen[word as usize].0 + 1, position);
            }
        }
        let ids: HashMap<&str, usize> = plain.words.iter().map(String::as_str).zip(0..).collect();
        let (mut wider_words, mut depths) = (vec![None; plain.words.len()], vec![usize::MAX; plain.words.len()]);
        for (word, &(_, position)) in seen.iter().enumerate().filter(|word| word.1.0 > 0) {
            let names = word_classes(&plain.words[word], position, |word| ids.contains_key(word));
            let classes =
                names.iter().filter_map(|name| ids.get(name.as_str()).copied()).filter(|&class| seen[class].0 == 0);
            wider_words[word] = classes.enumerate().fold(None, |wider, (depth, class)| {
                (wider_words[class], depths[class]) = (wider, depth);
                Some(class)
            });
        }
        let lexical =
            plain.productions.iter().enumerate().filter_map(|(rule, production)| match production.children[..] {
                [Child::Word(word)] => Some((rule, production.parent, word as usize)),
                _ => None,
            });
        let mut lexical: Vec<_> = lexical.collect();
        lexical.sort_by_key(|&(_, _, word)| depths[word]);
        let rules: HashMap<_, _> = lexical.iter().map(|&(rule, tag, word)| ((tag, word), rule)).collect();
        let entry = |&(rule, tag, word): &(usize, u32, usize)| {
            let mut classes = std::iter::successors(wider_words[word], |&class| wider_words[class]);
            let wider = classes.find_map(|class| rules.get(&(tag, class)).copied());
            Entry { rule, wider, shows_class: seen[word].0 <= RARE, is_class: seen[word].0 == 0 }
        };
        Self { plain, entries: lexical.iter().map(entry).collect() }
    }

    pub fn weights(&self, counts: &States) -> States {
        let (totals, mut weights) = (counts.totals(self.plain), counts.clone());
        let smooth = |counts: &mut [f32], totals: &[f32]| {
            let pooled = counts.iter().sum::<f32>() / totals.iter().sum::<f32>().max(f32::MIN_POSITIVE);
            for (count, total) in counts.iter_mut().zip(totals) {
                let prior = RULE_PRIOR + RULE_SHARE * total;
                *count = (*count + prior * pooled) / (total + prior);
            }
        };
        let mut as_tags: Vec<_> = counts.sizes.iter().map(|&size| vec![0.0; size]).collect();
        for (rule, block) in self.plain.productions.iter().zip(&mut weights.blocks) {
            let (parent, totals) = (rule.parent as usize, &totals[rule.parent as usize]);
            match rule.symbols().next() {
                Some(_) => block.cells.chunks_mut(totals.len()).for_each(|row| smooth(row, totals)),
                None => add(&mut as_tags[parent], &block.cells),
            }
        }
        self.states_of_words(&mut weights, &as_tags);
        // A label may be both a tag and a phrase's, so its words get only their share.
        as_tags.iter_mut().zip(&totals).for_each(|(counts, totals)| smooth(counts, totals));
        self.words_of_states(&mut weights, &as_tags);
        weights
    }

    /// Replaces each lexical rule's counts with the distribution of its tag's states, given its word.
    fn states_of_words(&self, counts: &mut States, as_tags: &[Vec<f32>]) {
        let blocks = &mut counts.blocks;
        for entry in self.entries.iter().rev().filter(|entry| entry.shows_class) {
            if let Some([own, wider]) = entry.wider.and_then(|wider| blocks.get_disjoint_mut([entry.rule, wider]).ok())
            {
                add(&mut wider.cells, &own.cells);
            }
        }
        let shares = |counts: &Vec<f32>| {
            let total = counts.iter().sum::<f32>() + 0.01 * counts.len() as f32;
            counts.iter().map(|count| (count + 0.01) / total).collect::<Vec<_>>()
        };
        let tags: Vec<_> = as_tags.iter().map(shares).collect();
        for entry in &self.entries {
            let tag = &tags[self.plain.productions[entry.rule].parent as usize];
            let mut own = std::mem::take(&mut blocks[entry.rule].cells);
            let prior = if entry.is_class { CLASS_PRIOR } else { WORD_PRIOR };
            let (total, wider) =
                (own.iter().sum::<f32>() + prior, entry.wider.map_or(tag, |wider| &blocks[wider].cells));
            for ((cell, wider), tag) in own.iter_mut().zip(wider).zip(tag) {
                *cell = (1.0 - TAG_SHARE) * (*cell + prior * wider) / total + TAG_SHARE * tag;
            }
            blocks[entry.rule].cells = own;
        }
    }

    /// Turns those distributions round, by Bayes's rule. The words of each state then weigh its `shares` in all.
    fn words_of_states(&self, weights: &mut States, shares: &[Vec<f32>]) {
        let mut totals: Vec<_> = weights.sizes.iter().map(|&size| vec![0.0; size]).collect();
        for entry in &self.entries {
            let (rule, cells) = (&self.plain.productions[entry.rule], &mut weights.blocks[entry.rule].cells);
            cells.iter_mut().for_each(|cell| *cell *= rule.weight as f32);
            add(&mut totals[rule.parent as usize], cells);
        }
        for entry in &self.entries {
            let tag = self.plain.productions[entry.rule].parent as usize;
            let cells = weights.blocks[entry.rule].cells.iter_mut().zip(shares[tag].iter().zip(&totals[tag]));
            cells.for_each(|(cell, (share, total))| *cell *= share / total.max(f32::MIN_POSITIVE));
        }
    }
}
