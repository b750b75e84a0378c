//! Which predicted word is which gold word, as CoNLL 2018 defines it (Zeman et al. 2018).
//!
//! Words match if they cover the same text. The words of a multiword token have no text of their own, so in the
//! least stretch that holds such tokens whole, words match by a longest common subsequence of their forms.

use super::passages::{Node, letters};
use crate::{Error, ErrorKind, Result};
use std::ops::Range;

/// The most pairs of words in one stretch of overlapping multiword tokens.
const MOST_PAIRS: usize = 1 << 26;

/// The words of two passages that match.
pub(super) struct Alignment {
    /// For each gold word.
    pub predicted: Vec<Option<usize>>,
    /// For each predicted word.
    pub gold: Vec<Option<usize>>,
}

impl Alignment {
    /// Each of `n` words with itself.
    pub fn identity(n: usize) -> Self {
        Self { predicted: (0..n).map(Some).collect(), gold: (0..n).map(Some).collect() }
    }

    pub fn new(gold: &[Node<'_>], predicted: &[Node<'_>]) -> Result<Self> {
        let mut alignment = Self { predicted: vec![None; gold.len()], gold: vec![None; predicted.len()] };
        let (mut g, mut p) = (0, 0);
        while let (Some(ours), Some(theirs)) = (gold.get(g), predicted.get(p)) {
            if ours.is_multiword || theirs.is_multiword {
                let [in_gold, in_predicted] = stretch([gold, predicted], [g, p]);
                for (a, b) in common_subsequence(&gold[in_gold.clone()], &predicted[in_predicted.clone()])? {
                    alignment.link(in_gold.start + a, in_predicted.start + b);
                }
                (g, p) = (in_gold.end, in_predicted.end);
            } else if ours.span == theirs.span {
                alignment.link(g, p);
                (g, p) = (g + 1, p + 1);
            } else if ours.span.start <= theirs.span.start {
                g += 1;
            } else {
                p += 1;
            }
        }
        Ok(alignment)
    }

    fn link(&mut self, gold: usize, predicted: usize) {
        (self.predicted[gold], self.gold[predicted]) = (Some(predicted), Some(gold));
    }
}

/// The words of each side in the stretch that opens with a multiword token at one of the `starts`.
fn stretch(sides: [&[Node<'_>]; 2], mut starts: [usize; 2]) -> [Range<usize>; 2] {
    let opener = usize::from(!sides[0][starts[0]].is_multiword);
    let (token, facing) = (&sides[opener][starts[opener]].span, &sides[1 - opener][starts[1 - opener]]);
    starts[1 - opener] += usize::from(!facing.is_multiword && facing.span.start < token.start);
    // The opening token is taken even if it has no letters.
    let (mut ends, mut limit) = (starts, token.end.max(token.start + 1));
    loop {
        let next = [0, 1].map(|side| sides[side].get(ends[side]));
        let is_inside =
            |node: &&Node<'_>| if node.is_multiword { node.span.start < limit } else { node.span.end <= limit };
        if !next.iter().flatten().any(is_inside) {
            return [0, 1].map(|side| starts[side]..ends[side]);
        }
        let [ours, theirs] = next.map(|node| node.map_or(usize::MAX, |node| node.span.start));
        let side = usize::from(theirs < ours);
        limit = next[side].filter(|node| node.is_multiword).map_or(limit, |node| limit.max(node.span.end));
        ends[side] += 1;
    }
}

fn common_subsequence(gold: &[Node<'_>], predicted: &[Node<'_>]) -> Result<Vec<(usize, usize)>> {
    if gold.len().saturating_mul(predicted.len()) > MOST_PAIRS {
        let cause = format!("multiword tokens overlap for {} words on end, which is too many to align", gold.len());
        return Err(Error::of_kind(ErrorKind::Limit, cause));
    }
    let form = |node: &Node<'_>| match node.is_multiword {
        true => node.word.form().to_lowercase(),
        false => letters(node.word.form()).collect::<String>().to_lowercase(),
    };
    let [ours, theirs] = [gold, predicted].map(|nodes| nodes.iter().map(form).collect::<Vec<_>>());
    // The length of the longest that starts at or after each pair of places.
    let mut longest = vec![vec![0u32; theirs.len() + 1]; ours.len() + 1];
    for a in (0..ours.len()).rev() {
        for b in (0..theirs.len()).rev() {
            let skipping = longest[a + 1][b].max(longest[a][b + 1]);
            longest[a][b] = if ours[a] == theirs[b] { longest[a + 1][b + 1] + 1 } else { skipping };
        }
    }
    let (mut pairs, mut a, mut b) = (Vec::new(), 0, 0);
    while a < ours.len() && b < theirs.len() {
        if ours[a] == theirs[b] {
            pairs.push((a, b));
            (a, b) = (a + 1, b + 1);
        } else if longest[a + 1][b] == longest[a][b] {
            a += 1;
        } else {
            b += 1;
        }
    }
    Ok(pairs)
}
