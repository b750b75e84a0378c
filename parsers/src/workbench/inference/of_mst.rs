//! Answers over all spanning trees.

use super::distribution::Distribution;
use super::{Request, Structure, arc_score};
use crate::Result;
use crate::dependency::mst::{BoundedTrees, ScoredTree};
use crate::formats::scores::Sentence;
use semichart::{Engine, Fact, OptionValue, PredicateId};

pub(super) struct OfMst<'a> {
    engine: &'a Engine,
    trees: BoundedTrees<'a>,
    request: &'a Request<'a>,
}

fn arcs(sentence: Sentence<'_>) -> impl Fn(usize, usize) -> f64 {
    let (scorer, predicate) = (sentence.scorer(), arc_score(&sentence.schema.rules).unwrap_or(PredicateId::GOAL));
    move |head, dep| scorer(Fact { predicate, arguments: &[head as u32, dep as u32] })
}

fn trees<'a>(engine: &'a Engine, sentence: Sentence<'_>) -> Result<BoundedTrees<'a>> {
    let multi_root = sentence.schema.rules.options().any(|option| option == ("multi_root", OptionValue::Bool(true)));
    BoundedTrees::new(engine, sentence.sizes()[0], multi_root, arcs(sentence))
}

fn structure(tree: ScoredTree) -> Structure {
    Structure { score: tree.score, heads: Some(tree.heads.into_iter().map(Some).collect()), derivation: None }
}

impl<'a> OfMst<'a> {
    pub fn new(request: &'a Request<'a>, engine: &'a Engine) -> Result<Self> {
        Ok(Self { engine, trees: trees(engine, request.sentence)?, request })
    }

    fn nodes(&self) -> usize {
        self.request.sentence.sizes()[0] + 1
    }
}

impl Distribution for OfMst<'_> {
    fn best(&mut self) -> Result<Option<Structure>> {
        Ok(self.trees.best()?.map(structure))
    }

    fn k_best(&mut self, k: usize) -> Result<Vec<Structure>> {
        Ok(self.trees.k_best(k)?.into_iter().map(structure).collect())
    }

    fn samples(&mut self, count: usize, seed: u64) -> Result<Vec<Structure>> {
        Ok(self.trees.samples(count, seed)?.into_iter().map(structure).collect())
    }

    fn minimum_risk(&mut self) -> Result<Option<Structure>> {
        Ok(self.trees.minimum_risk()?.map(structure))
    }

    fn log_z(&mut self) -> Result<f64> {
        self.trees.log_z()
    }

    fn entropy(&mut self) -> Result<Option<f64>> {
        self.trees.entropy()
    }

    fn count(&mut self) -> Result<String> {
        Ok(self.trees.count()?.to_string())
    }

    fn marginals(&mut self, cells: &mut [f64]) -> Result<f64> {
        let (log_z, marginals) = self.trees.marginals()?;
        for (_, shape, cells) in self.request.shapes.split_mut(cells) {
            for (padded, row) in cells.chunks_mut(shape[1]).zip(marginals.chunks(self.nodes())) {
                padded[..row.len()].copy_from_slice(row);
            }
        }
        Ok(log_z)
    }

    fn divergences(&mut self, other: Sentence<'_>) -> Result<[Option<f64>; 2]> {
        other.input()?;
        let cross_entropy = self.trees.cross_entropy(&trees(self.engine, other)?)?;
        Ok([cross_entropy, cross_entropy.zip(self.trees.entropy()?).map(|(cross, own)| cross - own)])
    }
}
