//! The keys of a part's features in one sentence.

use super::context::Context;
use super::extractor::{Block, Extractor};
use super::joints::{List, Single};
use super::part::MOST_ARGUMENTS;
use super::words::{NONE, Words};

/// Keys are summed this many at a time, and words' pieces too. Buffers have room for a chunk past their end.
const CHUNK: usize = 8;
type Chunk = [u32; CHUNK];

/// Hides a random share of the features from one training example, so that the others learn to do without them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Dropout {
    salt: u32,
    threshold: u32,
}

impl Dropout {
    /// Hides about this share of the features; the salt picks which.
    pub fn new(share: f32, salt: u32) -> Self {
        Self { salt, threshold: (f64::from(share) * f64::from(u32::MAX)) as u32 }
    }

    /// Whether the feature with this key stays.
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
    /// What the singles look up.
    tables: Vec<u32>,
    lists: Vec<List>,
    dropout: Dropout,
    single_values: Vec<u32>,
    keys: Vec<u32>,
    /// By template: the part of a key that does not depend on its lists.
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
        let mut tables = Vec::with_capacity(4 * self.singles.len() * (context.absent + 2));
        Features {
            extractor: self,
            absent: context.absent,
            pieces: self.pieces(&context),
            singles: self.singles.iter().map(|&joint| Single::new(joint, &context, &mut tables)).collect(),
            tables,
            lists: self.lists.iter().map(|&joint| List::new(joint, &context)).collect(),
            dropout: Dropout::default(),
            single_values: vec![0; self.singles.len()],
            keys: vec![0; 2 * self.len() + CHUNK],
            list_sums: vec![0; self.len() + CHUNK],
        }
    }

    fn slots(&self) -> usize {
        self.positions.len().max(1) * self.len()
    }

    fn pieces(&self, context: &Context<'_>) -> Vec<u32> {
        let (words, width) = (context.absent + 1, self.columns.len());
        let mut values = vec![[NONE; CHUNK]; words.div_ceil(CHUNK) * width];
        for (place, column) in self.columns.iter().enumerate() {
            context.column(column, |word, value| values[word / CHUNK * width + place][word % CHUNK] = value);
        }
        let (slots, mut pieces) = (self.slots(), Vec::with_capacity(words * self.slots() + CHUNK));
        let mut sums = vec![[0; CHUNK]; slots];
        for first in (0..words).step_by(CHUNK) {
            let values = &values[first / CHUNK * width..][..width];
            pulp::Arch::new().dispatch(SumTerms { extractor: self, values, sums: &mut sums });
            (0..CHUNK.min(words - first)).for_each(|word| pieces.extend(sums.iter().map(|sum| sum[word])));
        }
        pieces.extend([0; CHUNK]);
        pieces
    }
}

/// Each slot's piece for a chunk of words, compiled for each width of vector.
struct SumTerms<'a> {
    extractor: &'a Extractor,
    /// By column.
    values: &'a [Chunk],
    sums: &'a mut [Chunk],
}

impl pulp::WithSimd for SumTerms<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        let (first, later) = self.sums.split_at_mut(self.extractor.len());
        for (sum, &seed) in first.iter_mut().zip(&self.extractor.seeds) {
            *sum = [seed; CHUNK];
        }
        later.fill([0; CHUNK]);
        for term in &self.extractor.terms {
            let (sum, values) = (&mut self.sums[term.slot as usize], self.values[term.column as usize]);
            for word in 0..CHUNK {
                sum[word] = sum[word].wrapping_add(values[word].wrapping_mul(term.multiplier));
            }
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
        let (words, starts) = self.words(arguments);
        let starts = &starts[..extractor.positions.len().max(1)];
        for ((value, single), multiplier) in
            self.single_values.iter_mut().zip(&self.singles).zip(&extractor.multipliers)
        {
            *value = single.value(&self.tables, arguments, &words).wrapping_mul(*multiplier);
        }
        let (plain, listed) = extractor.blocks.split_at(extractor.plain_blocks);
        for block in plain {
            sum_block(block, &self.single_values, &self.pieces, starts, &mut self.keys);
        }
        let mut count = plain.last().map_or(0, |block| block.templates.end);
        self.lists.iter_mut().for_each(|list| list.select(arguments, &words));
        for block in listed {
            let choices = block.lists.iter().map(|&list| self.lists[list].values().len()).product();
            if choices > 0 {
                sum_block(block, &self.single_values, &self.pieces, starts, &mut self.list_sums);
                count = self.push_listed(block, choices, count);
            }
        }
        if self.dropout.threshold > 0 {
            count = self.dropout.apply(&mut self.keys[..count]);
        }
        &self.keys[..count]
    }

    /// The word that each position stands for, and where its pieces start. It is no word if an earlier argument has
    /// the same position.
    #[inline(always)]
    fn words(&self, arguments: &[u32]) -> ([u32; MOST_ARGUMENTS], [usize; MOST_ARGUMENTS]) {
        let (positions, absent) = (&self.extractor.positions, self.absent as u32);
        let (mut words, mut starts) = ([absent; MOST_ARGUMENTS], [0; MOST_ARGUMENTS]);
        for (place, &argument) in positions.iter().enumerate() {
            let position = arguments[argument];
            let repeats = positions[..place].iter().fold(false, |found, &other| found | (arguments[other] == position));
            let word = std::hint::select_unpredictable(repeats, absent, position.min(absent));
            words[argument] = word;
            starts[place] = (word as usize * positions.len() + place) * self.extractor.len();
        }
        (words, starts)
    }

    /// Writes a block's keys after the first `count`, one for each template and choice from its lists.
    #[inline]
    fn push_listed(&mut self, block: &Block, choices: usize, mut count: usize) -> usize {
        let end = count + choices * block.templates.len();
        if self.keys.len() < end {
            self.keys.resize(2 * end, 0);
        }
        let spread = |offset: u32, value: u32| offset.wrapping_add(value).wrapping_mul(0x2c1b_3c6d);
        let choose = |(offset, rest): (u32, usize), &list: &usize| {
            let values = self.lists[list].values();
            (spread(offset, values[rest % values.len()]), rest / values.len())
        };
        for &sum in &self.list_sums[block.templates.clone()] {
            let keys = &mut self.keys[count..count + choices];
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

/// Writes each of a block's templates' sums, and spoils those that follow, so blocks must be taken in order.
#[inline(always)]
fn sum_block(block: &Block, single_values: &[u32], pieces: &[u32], starts: &[usize], sums: &mut [u32]) {
    let shared = block.singles.iter().fold(0u32, |sum, &single| sum.wrapping_add(single_values[single]));
    let mut template = block.templates.start;
    while template < block.templates.end {
        let mut chunk = [shared; CHUNK];
        for &start in starts {
            let piece = &pieces[start + template..start + template + CHUNK];
            for at in 0..CHUNK {
                chunk[at] = chunk[at].wrapping_add(piece[at]);
            }
        }
        sums[template..template + CHUNK].copy_from_slice(&chunk);
        template += CHUNK;
    }
}
