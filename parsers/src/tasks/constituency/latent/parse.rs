//! Parses coarse to fine, and picks the tree whose rules have the greatest product of marginals (Petrov and Klein 2007).

use super::forest::{ByEdge, Edge, Forest, LatentRules, Tables, leaf_states};
use super::survivors::{RuleIndex, Survivors};
use crate::Result;
use crate::constituency::grammar::{Finer, Grammar, Latent, States};
use crate::constituency::prepared::LookedUp;
use crate::constituency::problem::{Parse, distinct_trees};
use crate::learn::Pruning;
use semichart::{Engine, Step};

/// The least marginal of a phrase under the plain grammar, and of an anchored rule under the rough one.
const LEAST_PHRASE: f64 = 1e-4;
const LEAST_RULE: f64 = 1e-4;
/// The least marginal of a phrase, where the first try leaves no tree.
const LEAST_PHRASE_AGAIN: f64 = 1e-8;
/// Marginals are raised to this, so that no one grammar of a product can veto a rule.
const FLOOR: f64 = 1e-8;

/// A latent grammar made ready for the engine.
#[derive(Debug)]
pub(in crate::tasks::constituency) struct Passes {
    rules: LatentRules,
    index: RuleIndex,
    /// The rough grammar's, and then each of the others'.
    tables: Vec<Tables>,
    unit: Tables,
}

impl Passes {
    pub fn new(plain: &Grammar, latent: &Latent) -> Result<Self> {
        let tables = stages(latent).map(|weights| Tables::new(plain, weights)).collect::<Result<_>>()?;
        Ok(Self { rules: LatentRules::new()?, index: RuleIndex::new(plain), tables, unit: Tables::unit(plain)? })
    }

    /// Up to `k` different trees, the best first.
    pub fn trees(&self, sentence: &LookedUp<'_>, engine: &mut Engine, k: usize) -> Result<Vec<Parse>> {
        let Some((Survivors { mut forest, phrases }, opinions)) = self.marginals(sentence, engine)? else {
            return Ok(Vec::new());
        };
        for (children, edges) in forest.edges.iter_mut().enumerate() {
            for (place, edge) in edges.iter_mut().enumerate() {
                let logs = opinions.iter().map(|marginals| marginals[children][place].clamp(FLOOR, 1.0).ln());
                edge.score = logs.sum::<f64>() / opinions.len() as f64;
            }
        }
        let (lists, leaves) = (forest.lists()?, leaf_states(forest.edges[0].iter().map(|_| &[1.0][..]))?);
        let input = self.rules.input(&lists, &self.unit, &leaves);
        let [phrase, leaf] = ["phrase", "leaf"].map(|name| self.rules.predicate(name));
        let read = |step: Step<'_>| {
            let node = Some(step.item()).filter(|item| item.predicate == phrase).map(|item| item.arguments[0] as usize);
            let word = step.parts().find(|part| part.predicate == leaf).map(|part| part.arguments[1] as usize);
            (node.map(|node| phrases[node][0]), word.map(|word| forest.edges[0][word].children[0] as usize))
        };
        distinct_trees(k, true, |asked| {
            Ok(engine.k_best(&input, asked)?.iter().map(|found| sentence.parse(found, read)).collect())
        })
    }

    /// Each surviving phrase's symbol and span, with terms that sum to its mean marginal.
    pub fn spans(&self, sentence: &LookedUp<'_>, engine: &mut Engine) -> Result<Vec<([u32; 3], f64)>> {
        let Some((found, opinions)) = self.marginals(sentence, engine)? else { return Ok(Vec::new()) };
        let terms =
            opinions.iter().flat_map(|marginals| found.forest.edges.iter().flatten().zip(marginals.iter().flatten()));
        Ok(terms
            .map(|(edge, marginal)| (found.phrases[edge.node as usize], marginal / opinions.len() as f64))
            .collect())
    }

    /// The forest that survives, with the marginals of each of the finest grammars that has a tree in it.
    fn marginals(&self, sentence: &LookedUp<'_>, engine: &mut Engine) -> Result<Option<(Survivors, Vec<ByEdge>)>> {
        let Some(Finer::Latent(latent)) = &sentence.prepared.grammar.finer else { return Ok(None) };
        let stages: Vec<_> = stages(latent).zip(&self.tables).collect();
        for pruning in [Pruning::new(LEAST_PHRASE), Pruning::new(LEAST_PHRASE_AGAIN).keeping_best()] {
            let mut found = self.index.survivors(sentence, &sentence.plain()?.spans(engine, pruning)?);
            let Some(rough) = self.opinions(engine, &found.forest, &stages[..1])?.pop() else { continue };
            let forest = pruned(&found.forest, &rough, Pruning::new(LEAST_RULE));
            let opinions = self.opinions(engine, &forest, &stages[1..])?;
            if opinions.is_empty() {
                return Ok(Some((found, vec![rough])));
            }
            found.forest = forest;
            return Ok(Some((found, opinions)));
        }
        Ok(None)
    }

    fn opinions(&self, engine: &mut Engine, forest: &Forest, grammars: &[(&States, &Tables)]) -> Result<Vec<ByEdge>> {
        let (lists, mut opinions) = (forest.lists()?, Vec::new());
        for (weights, tables) in grammars {
            let leaves = leaf_states(forest.leaf_weights(weights))?;
            opinions.extend(self.rules.edge_marginals(engine, forest, &self.rules.input(&lists, tables, &leaves))?);
        }
        Ok(opinions)
    }
}

fn stages(latent: &Latent) -> impl Iterator<Item = &States> {
    [&latent.rough].into_iter().chain(&latent.grammars)
}

fn pruned(forest: &Forest, marginals: &ByEdge, pruning: Pruning) -> Forest {
    let floor = pruning.floor(&mut Vec::new());
    let survivors = |children: usize| -> Vec<Edge> {
        let edges = forest.edges[children].iter().zip(&marginals[children]);
        edges.filter(|edge| *edge.1 >= floor).map(|edge| *edge.0).collect()
    };
    Forest { nodes: forest.nodes, edges: [0, 1, 2].map(survivors) }
}
