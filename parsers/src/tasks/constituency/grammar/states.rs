//! A number for every rule in every combination of states: its expected count, or its weight.

use super::{Grammar, Production};
use rand::RngExt;
use rand_pcg::Pcg64Mcg;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// A state's number fits in a byte.
const MOST_STATES: usize = 256;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct States {
    /// By symbol, how many states it has.
    pub sizes: Vec<usize>,
    /// By rule.
    pub blocks: Vec<Block>,
}

/// One rule's numbers. Combinations of the children's states that are not listed have none.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Block {
    /// The states of the children, in ascending order; 0 for a word or a missing child.
    pub rows: Vec<[u8; 2]>,
    /// By row, and then by the parent's state.
    pub cells: Vec<f32>,
}

impl Block {
    pub fn iter(&self) -> impl Iterator<Item = ([u8; 2], &[f32])> {
        self.rows.iter().copied().zip(self.cells.chunks((self.cells.len() / self.rows.len().max(1)).max(1)))
    }
}

fn child_sizes(sizes: &[usize], rule: &Production) -> [usize; 2] {
    let mut children = rule.symbols().map(|symbol| sizes[symbol as usize]);
    [(); 2].map(|()| children.next().unwrap_or(1))
}

impl States {
    /// One state for each symbol, with these counts by rule.
    pub fn unsplit(plain: &Grammar, counts: &[f32]) -> Self {
        let blocks = counts.iter().map(|&count| Block { rows: vec![[0, 0]], cells: vec![count] }).collect();
        Self { sizes: vec![1; plain.symbols.len()], blocks }
    }

    pub fn fits(&self, plain: &Grammar) -> bool {
        let fits = |(rule, block): (&Production, &Block)| {
            let [left, right] = child_sizes(&self.sizes, rule);
            block.cells.len() == block.rows.len() * self.sizes[rule.parent as usize]
                && (block.rows.len() == 1 || rule.symbols().next().is_some())
                && block.rows.is_sorted_by(|a, b| a < b)
                && block.rows.iter().all(|row| usize::from(row[0]) < left && usize::from(row[1]) < right)
                && block.cells.iter().all(|cell| (0.0..f32::INFINITY).contains(cell))
        };
        (self.sizes.len(), self.blocks.len()) == (plain.symbols.len(), plain.productions.len())
            && self.sizes.iter().all(|size| (1..=MOST_STATES).contains(size))
            && plain.productions.iter().zip(&self.blocks).all(fits)
    }

    /// Of counts: how often each state of each symbol occurs.
    pub fn totals(&self, plain: &Grammar) -> Vec<Vec<f32>> {
        let mut totals: Vec<_> = self.sizes.iter().map(|&size| vec![0.0; size]).collect();
        for (rule, block) in plain.productions.iter().zip(&self.blocks) {
            block.iter().for_each(|(_, counts)| add(&mut totals[rule.parent as usize], counts));
        }
        totals
    }

    /// Of counts: state `x` becomes `2x` and `2x + 1`, which share its counts, each off by up to `noise` of itself.
    /// The start stays whole.
    pub fn split(&self, plain: &Grammar, noise: f32, random: &mut Pcg64Mcg) -> Self {
        let factor = |symbol: u32| if symbol == plain.start { 1 } else { 2 };
        let sizes: Vec<_> = (0..).zip(&self.sizes).map(|(symbol, size)| size * factor(symbol)).collect();
        let split_block = |(rule, block): (&Production, &Block)| {
            let mut children = rule.symbols().map(|symbol| factor(symbol) as u8);
            let ([left, right], parent) = ([(); 2].map(|()| children.next().unwrap_or(1)), factor(rule.parent));
            let halves = (0..left).flat_map(|y| (0..right).map(move |z| [y, z]));
            let rows = block.iter().flat_map(|(row, counts)| {
                halves.clone().map(move |[y, z]| ([row[0] * left + y, row[1] * right + z], counts))
            });
            let (mut split, share) = (Block::default(), (f32::from(left * right) * parent as f32).recip());
            for (row, counts) in rows.collect::<BTreeMap<_, _>>() {
                split.rows.push(row);
                let counts = counts.iter().flat_map(|count| std::iter::repeat_n(count * share, parent));
                split.cells.extend(counts.map(|count| count * (1.0 + random.random_range(-noise..=noise))));
            }
            split
        };
        Self { blocks: plain.productions.iter().zip(&self.blocks).map(split_block).collect(), sizes }
    }

    /// Of counts: state `x` of symbol `a` becomes `targets[a][x]`. The targets of each symbol count up from 0.
    pub fn merge(&self, plain: &Grammar, targets: &[Vec<u8>]) -> Self {
        let sizes: Vec<_> = targets.iter().map(|own| own.last().map_or(1, |&last| usize::from(last) + 1)).collect();
        let merge_block = |(rule, block): (&Production, &Block)| {
            let (parent, mut rows) = (rule.parent as usize, BTreeMap::new());
            for (mut row, counts) in block.iter() {
                row.iter_mut()
                    .zip(rule.symbols())
                    .for_each(|(state, child)| *state = targets[child as usize][*state as usize]);
                let sums = rows.entry(row).or_insert_with(|| vec![0.0; sizes[parent]]);
                counts.iter().zip(&targets[parent]).for_each(|(count, &target)| sums[target as usize] += count);
            }
            Block { rows: rows.keys().copied().collect(), cells: rows.into_values().flatten().collect() }
        };
        Self { blocks: plain.productions.iter().zip(&self.blocks).map(merge_block).collect(), sizes }
    }

    /// Of counts: drops the rows whose count is below `least`, and below that share of their rule's greatest.
    pub fn drop_rare_rows(&mut self, least: f32) {
        for block in self.blocks.iter_mut().filter(|block| block.rows.len() > 1) {
            let totals: Vec<f32> = block.iter().map(|(_, counts)| counts.iter().sum()).collect();
            let (floor, mut kept) = (least * totals.iter().copied().fold(0.0, f32::max).min(1.0), Block::default());
            for ((row, counts), _) in block.iter().zip(totals).filter(|row| row.1 >= floor) {
                kept.rows.push(row);
                kept.cells.extend(counts);
            }
            *block = kept;
        }
    }
}

pub fn add(sums: &mut [f32], terms: &[f32]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
}
