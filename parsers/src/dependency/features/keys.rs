//! The keys of a part's features in one sentence.

use super::context::Context;
use super::extractor::{Block, Extractor};
use super::file::MOST_ARGUMENTS;
use super::joints::{List, Single};
use super::words::{NONE, Words};

/// Hides a random share of the features from one training example, so that the others learn to do without them.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Dropout {
    salt: u32,
    threshold: u32,
}

impl Dropout {
    pub fn new(share: f32, salt: u32) -> Self {
        Self { salt, threshold: (f64::from(share) * f64::from(u32::MAX)) as u32 }
    }

    #[inline]
    pub fn keeps(self, key: u32) -> bool {
        (key ^ self.salt).wrapping_mul(0x9e37_79b1) >= self.threshold
    }

    /// Moves the keys that stay to the front, and counts them.
    fn apply(self, keys: &mut [u32]) -> usize {
        let mut kept = 0;
        for at in 0..keys.len() {
            let key = keys[at];
            keys[kept] = key;
            kept += usize::from(self.keeps(key));
        }
        kept
    }
}

/// An [`Extractor`] applied to one sentence.
pub(crate) struct Features<'a> {
    extractor: &'a Extractor,
    /// The position that stands for a word that is not there.
    absent: usize,
    /// By position, then by the extractor's slot. Each template's seed is in the piece of the first argument.
    pieces: Vec<u32>,
    singles: Vec<Single>,
    lists: Vec<List>,
    dropout: Dropout,
    single_values: Vec<u32>,
    /// One sum for each template, and then room for the keys of templates with lists.
    keys: Vec<u32>,
    list_sums: Vec<u32>,
}

impl Extractor {
    /// Does the work that depends on one word.
    pub fn features<'a>(&'a self, words: &'a Words) -> Features<'a> {
        self.features_in_tree(words, &[])
    }

    /// The same, for templates that look at a finished tree.
    pub fn features_in_tree<'a>(&'a self, words: &'a Words, heads: &'a [u32]) -> Features<'a> {
        let context = Context::new(words, heads, &self.classes);
        let slots = self.positions.len() * self.len();
        let mut pieces = vec![0u32; (context.absent + 1) * slots];
        let width = self.columns.len().max(1);
        let mut values = vec![NONE; (context.absent + 1) * width];
        for (place, column) in self.columns.iter().enumerate() {
            context.column(column, |word, value| values[word * width + place] = value);
        }
        for (pieces, values) in pieces.chunks_exact_mut(slots.max(1)).zip(values.chunks_exact(width)) {
            pieces[..self.len()].copy_from_slice(&self.seeds);
            for term in &self.terms {
                let piece = &mut pieces[term.slot as usize];
                *piece = piece.wrapping_add(values[term.column as usize].wrapping_mul(term.multiplier));
            }
        }
        Features {
            extractor: self,
            absent: context.absent,
            pieces,
            singles: self.singles.iter().map(|&joint| Single::new(joint, &context)).collect(),
            lists: self.lists.iter().map(|&joint| List::new(joint, &context)).collect(),
            dropout: Dropout::default(),
            single_values: vec![0; self.singles.len()],
            keys: vec![0; 2 * self.len()],
            list_sums: Vec::new(),
        }
    }
}

impl Features<'_> {
    #[must_use]
    pub fn with_dropout(mut self, dropout: Dropout) -> Self {
        self.dropout = dropout;
        self
    }

    /// The keys of the features of the part with these arguments.
    pub fn keys(&mut self, arguments: &[u32]) -> &[u32] {
        let extractor = self.extractor;
        if arguments.len() < extractor.arity {
            return &[];
        }
        let words = self.words(arguments);
        self.sum_pieces(&words);
        for ((value, single), multiplier) in
            self.single_values.iter_mut().zip(&self.singles).zip(&extractor.multipliers)
        {
            *value = single.value(arguments, &words).wrapping_mul(*multiplier);
        }
        let (plain, listed) = extractor.blocks.split_at(extractor.plain_blocks);
        for block in plain {
            let shared = self.shared(block);
            self.keys[block.templates.clone()].iter_mut().for_each(|key| *key = key.wrapping_add(shared));
        }
        let mut count = extractor.len();
        if let Some(first) = listed.first() {
            count = first.templates.start;
            self.list_sums.clear();
            self.list_sums.extend_from_slice(&self.keys[count..extractor.len()]);
            self.lists.iter_mut().for_each(|list| list.select(arguments, &words));
            count = listed.iter().fold(count, |count, block| self.push_listed(block, first.templates.start, count));
        }
        if self.dropout.threshold > 0 {
            count = self.dropout.apply(&mut self.keys[..count]);
        }
        &self.keys[..count]
    }

    /// The word that each position stands for: none, if an earlier argument has the same position.
    #[inline]
    fn words(&self, arguments: &[u32]) -> [u32; MOST_ARGUMENTS] {
        let (positions, absent) = (&self.extractor.positions, self.absent as u32);
        let (mut words, mut earlier) = ([absent; MOST_ARGUMENTS], [u32::MAX; MOST_ARGUMENTS]);
        for (place, &argument) in positions.iter().enumerate() {
            let position = arguments[argument];
            let repeats = earlier.iter().fold(false, |found, &other| found | (other == position));
            earlier[place] = position;
            words[argument] = if repeats { absent } else { position.min(absent) };
        }
        words
    }

    #[inline]
    fn sum_pieces(&mut self, words: &[u32; MOST_ARGUMENTS]) {
        let (positions, templates) = (&self.extractor.positions, self.extractor.len());
        let piece = |place: usize| {
            &self.pieces[(words[positions[place]] as usize * positions.len() + place) * templates..][..templates]
        };
        let sums = &mut self.keys[..templates];
        match positions.len() {
            0 => sums.copy_from_slice(&self.extractor.seeds),
            1 => sums.copy_from_slice(piece(0)),
            _ => sums.iter_mut().zip(piece(0)).zip(piece(1)).for_each(|((sum, a), &b)| *sum = a.wrapping_add(b)),
        }
        for place in 2..positions.len() {
            sums.iter_mut().zip(piece(place)).for_each(|(sum, &piece)| *sum = sum.wrapping_add(piece));
        }
    }

    #[inline]
    fn shared(&self, block: &Block) -> u32 {
        block.singles.iter().fold(0, |sum, &single| sum.wrapping_add(self.single_values[single]))
    }

    /// Writes a block's keys after the first `count`, one for each template and choice from its lists.
    #[inline]
    fn push_listed(&mut self, block: &Block, first_listed: usize, mut count: usize) -> usize {
        let choices: usize = block.lists.iter().map(|&list| self.lists[list].values().len()).product();
        if choices == 0 {
            return count;
        }
        let (shared, end) = (self.shared(block), count + choices * block.templates.len());
        if self.keys.len() < end {
            self.keys.resize(2 * end, 0);
        }
        let spread = |offset: u32, value: u32| offset.wrapping_add(value).wrapping_mul(0x2c1b_3c6d);
        let choose = |(offset, rest): (u32, usize), &list: &usize| {
            let values = self.lists[list].values();
            (spread(offset, values[rest % values.len()]), rest / values.len())
        };
        for &sum in &self.list_sums[block.templates.start - first_listed..block.templates.end - first_listed] {
            let (keys, sum) = (&mut self.keys[count..count + choices], sum.wrapping_add(shared));
            match block.lists[..] {
                [list] => {
                    keys.iter_mut().zip(self.lists[list].values()).for_each(|(key, &value)| *key = spread(sum, value))
                }
                _ => keys
                    .iter_mut()
                    .zip(0..)
                    .for_each(|(key, choice)| *key = block.lists.iter().fold((sum, choice), choose).0),
            }
            count += choices;
        }
        count
    }
}
