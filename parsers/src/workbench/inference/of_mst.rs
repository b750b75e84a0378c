//! Answers over all spanning trees.

use super::distribution::Distribution;
use super::{Request, Structure, arc_score};
use crate::dependency::mst::{ScoredTree, SpanningTrees};
use crate::formats::scores::Sentence;
use crate::{Error, ErrorKind, Result};
use semichart::{Fact, Limits, OptionValue, PredicateId};

pub(super) struct OfMst<'a> {
    trees: SpanningTrees,
    request: &'a Request<'a>,
}

fn arcs(sentence: Sentence<'_>) -> impl Fn(usize, usize) -> f64 {
    let (scorer, predicate) = (sentence.scorer(), arc_score(&sentence.schema.rules).unwrap_or(PredicateId::GOAL));
    move |head, dep| scorer(Fact { predicate, arguments: &[head as u32, dep as u32] })
}

fn trees(sentence: Sentence<'_>) -> Result<SpanningTrees> {
    let multi_root = sentence.schema.rules.options().any(|option| option == ("multi_root", OptionValue::Bool(true)));
    SpanningTrees::new(sentence.sizes()[0], multi_root, arcs(sentence))
}

fn structure(tree: ScoredTree) -> Structure {
    Structure { score: tree.score, heads: Some(tree.heads.into_iter().map(Some).collect()), derivation: None }
}

impl<'a> OfMst<'a> {
    pub fn new(request: &'a Request<'a>, limits: Limits) -> Result<Self> {
        let (sentence, asked) = (request.sentence, request.questions);
        let words = sentence.sizes()[0];
        // Each entry of a k-best list leaves up to one subproblem for each word.
        let listed = asked.samples.unwrap_or(0).saturating_add(asked.k_best.unwrap_or(0).saturating_mul(words));
        let needed = SpanningTrees::memory(words).saturating_add(listed.saturating_mul(12 * words + 64));
        if needed > limits.memory {
            let cause =
                format!("mst needs about {} MiB of memory, and the limit is {}", needed >> 20, limits.memory >> 20);
            return Err(Error::of_kind(ErrorKind::Limit, cause).with_advice("--max-memory"));
        }
        Ok(Self { trees: trees(sentence)?, request })
    }

    fn nodes(&self) -> usize {
        self.request.sentence.sizes()[0] + 1
    }
}

impl Distribution for OfMst<'_> {
    fn best(&mut self) -> Result<Option<Structure>> {
        Ok(self.trees.best().map(structure))
    }

    fn k_best(&mut self, k: usize) -> Result<Vec<Structure>> {
        Ok(self.trees.k_best(k).into_iter().map(structure).collect())
    }

    fn samples(&mut self, count: usize, seed: u64) -> Result<Vec<Structure>> {
        Ok(self.trees.samples(count, seed).into_iter().map(structure).collect())
    }

    fn minimum_risk(&mut self) -> Result<Option<Structure>> {
        Ok(self.trees.minimum_risk().map(structure))
    }

    fn log_z(&mut self) -> Result<f64> {
        Ok(self.trees.log_z())
    }

    fn entropy(&mut self) -> Result<Option<f64>> {
        Ok(self.trees.entropy())
    }

    fn count(&mut self) -> Result<String> {
        Ok(self.trees.count()?.to_string())
    }

    fn marginals(&mut self, cells: &mut [f64]) -> Result<f64> {
        let (log_z, marginals) = self.trees.marginals();
        for (_, shape, cells) in self.request.shapes.split_mut(cells) {
            for (padded, row) in cells.chunks_mut(shape[1]).zip(marginals.chunks(self.nodes())) {
                padded[..row.len()].copy_from_slice(row);
            }
        }
        Ok(log_z)
    }

    fn divergences(&mut self, other: Sentence<'_>) -> Result<[Option<f64>; 2]> {
        other.input()?;
        let cross_entropy = self.trees.cross_entropy(&trees(other)?);
        Ok([cross_entropy, cross_entropy.zip(self.trees.entropy()).map(|(cross, own)| cross - own)])
    }
}
