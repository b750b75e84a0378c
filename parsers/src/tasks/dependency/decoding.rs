//! What every kind of parser is asked, and what it answers.

use super::arcs::Table;
use super::labels::Labels;
use super::options::ParseOptions;
use crate::Result;
use crate::formats::conllu::Sentence;
use crate::learn::templates::Words;
use semichart::forest::Forest;

/// One sentence, of at least one word, to decode.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub sentence: &'a Sentence,
    pub words: &'a Words,
    pub labels: &'a Labels,
    /// Empty, or the heads to keep, which some tree of the parser's class has. Any that the answer lacks are put back.
    pub given: &'a [Option<u32>],
    pub options: &'a ParseOptions,
    /// If set, the answer should have a [`Posterior`], with every score divided by this.
    pub temperature: Option<f64>,
}

/// A labelled tree. `heads[m - 1]` is the head of word `m`.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Tree {
    pub heads: Vec<u32>,
    pub labels: Vec<u16>,
    /// That of its best derivation.
    pub score: f64,
    /// The log of the weight of all its derivations at the job's temperature, unless it has just one.
    pub log_weight: Option<f64>,
}

impl Tree {
    pub fn new(heads: Vec<u32>, labels: Vec<u16>, score: f64) -> Self {
        Self { heads, labels, score, log_weight: None }
    }

    #[inline]
    pub fn has(&self, head: u32, dep: u32) -> bool {
        self.heads.get((dep as usize).wrapping_sub(1)) == Some(&head)
    }

    pub fn log_weight_at(&self, temperature: f64) -> f64 {
        self.log_weight.unwrap_or(self.score / temperature)
    }
}

/// The answer to a [`Job`].
#[derive(Clone, Debug, Default)]
pub(crate) struct Decoded {
    /// From one to `options.k_best` trees, best first.
    pub trees: Vec<Tree>,
    /// These three are over the trees that the search kept, and only if the options ask.
    pub log_z: Option<f64>,
    pub count: Option<String>,
    pub forest: Option<Forest>,
    pub posterior: Option<Posterior>,
    /// Whether the rule file derives no tree, so that the tree is a first-order model's.
    pub is_fallback: bool,
}

impl Decoded {
    /// These trees, with what the options ask of the forest that holds them.
    pub fn of_forest(trees: Vec<Tree>, forest: Forest, options: &ParseOptions) -> Result<Self> {
        Ok(Self {
            trees,
            log_z: options.log_z.then(|| forest.log_z(forest.scores())).transpose()?,
            count: options.count.then(|| forest.count(forest.scores())).transpose()?.map(|count| count.to_string()),
            forest: options.forest.then_some(forest),
            ..Self::default()
        })
    }
}

/// The distribution over trees at a temperature.
#[derive(Clone, Debug)]
pub(crate) struct Posterior {
    pub log_z: f64,
    pub marginals: Table,
}

impl Posterior {
    /// As if there were no other trees than these.
    pub fn of_list(trees: &[Tree], temperature: f64) -> Self {
        let highest = trees.iter().map(|tree| tree.log_weight_at(temperature)).fold(f64::NEG_INFINITY, f64::max);
        let weight = |tree: &Tree| (tree.log_weight_at(temperature) - highest).exp();
        let total: f64 = trees.iter().map(weight).sum();
        let mut marginals = Table::filled(trees[0].heads.len(), 0.0);
        for tree in trees {
            tree.heads.iter().zip(1..).for_each(|(&head, dep)| *marginals.at(head, dep) += weight(tree) / total);
        }
        Self { log_z: highest + total.ln(), marginals }
    }

    /// The right arcs that it expects in a tree, less those that the tree has.
    pub fn overconfidence(&self, heads: &[u32], gold: &[Option<u32>]) -> f64 {
        let arcs = heads.iter().zip(1..).zip(gold);
        arcs.filter_map(|((&head, dep), &gold)| Some(self.marginals.get(head, dep) - f64::from(gold? == head))).sum()
    }
}

/// The temperature at which a parser expects as many right arcs as it has, given its `overconfidence` at any.
pub(crate) fn calibrate(mut overconfidence: impl FnMut(f64) -> Result<f64>) -> Result<f64> {
    const HALVINGS: usize = 8;
    let (mut cold, mut hot) = (0.03f64, 3000.0);
    for _ in 0..HALVINGS {
        let temperature = (cold * hot).sqrt();
        // Half an error more than was seen keeps a dev set with none from making the parser certain.
        *(if overconfidence(temperature)? > -0.5 { &mut cold } else { &mut hot }) = temperature;
    }
    Ok((cold * hot).sqrt())
}
