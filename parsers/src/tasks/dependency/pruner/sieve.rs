//! Spares the pruner the arcs that a treebank as good as never has, such as a determiner heading a distant verb.

use crate::dependency::arcs::Arcs;
use crate::dependency::session::Example;
use crate::learn::templates::{Attribute, Words, distance_class};
use serde::{Deserialize, Serialize};

const BITS: u32 = 16;

/// A bit for each hopeless kind of arc: two coarse tags, a direction and a class of distance.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Sieve(Vec<u64>);

#[inline]
fn kind(words: &Words, head: u32, dep: u32) -> usize {
    let tag = |word: u32| words.get(word as usize, Attribute::Upos);
    let key = (tag(head).rotate_left(11) ^ tag(dep)).wrapping_add(distance_class(head, dep));
    (key.wrapping_mul(0x9e37_79b1) >> (32 - BITS)) as usize
}

impl Sieve {
    /// A kind is hopeless if less than `share` of its candidates are in a tree, counting half an arc more than was seen.
    pub fn new(examples: &[Example<'_>], share: f64) -> Self {
        let mut counts = vec![(0u64, 0u64); 1 << BITS];
        for Example { words, heads, .. } in examples {
            for (target, dep) in heads.iter().zip(1..).filter_map(|(head, dep)| Some(((*head)?, dep))) {
                (0..=words.n() as u32).for_each(|head| counts[kind(words, head, dep)].0 += 1);
                counts[kind(words, target, dep)].1 += 1;
            }
        }
        let is_hopeless = |&(candidates, arcs): &(u64, u64)| share * candidates as f64 > arcs as f64 + 0.5;
        let bits = |kinds: &[_]| kinds.iter().rev().fold(0, |bits, kind| bits << 1 | u64::from(is_hopeless(kind)));
        Self(counts.chunks(64).map(bits).collect())
    }

    /// The arcs worth scoring, and any in `known`. Those from the root and between neighbours stay, so there is a tree.
    pub fn arcs(&self, words: &Words, known: &[Option<u32>]) -> Arcs {
        Arcs::new(words.n(), |head, dep| {
            let kind = kind(words, head, dep);
            let is_hopeless = self.0.get(kind / 64).is_some_and(|bits| bits >> (kind % 64) & 1 == 1);
            !is_hopeless | (head == 0) | (head.abs_diff(dep) == 1) | (known.get(dep as usize - 1) == Some(&Some(head)))
        })
    }
}
