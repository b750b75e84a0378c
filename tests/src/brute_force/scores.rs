//! Score arrays for one sentence, made up from a seed.

use super::trees::digits;
use super::{Model, trees};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use semichart::{Array, Input, Rules};
use serde_json::Value;
use std::collections::{BTreeMap, HashSet};

/// One row-major array for each score of a model. Every axis has length `n + 1`.
#[derive(Clone, Debug)]
pub struct Scores {
    /// The model that they are for.
    pub model: Model,
    /// The number of words.
    pub n: usize,
    /// The cells, by the score's name.
    pub arrays: BTreeMap<&'static str, Vec<f64>>,
}

impl Scores {
    /// Fills each cell with `cell(name, index)`.
    pub fn from_fn(model: Model, n: usize, mut cell: impl FnMut(&'static str, &[usize]) -> f64) -> Self {
        let array = |&(name, axes): &(&'static str, usize)| {
            (name, (0..(n + 1).pow(axes as u32)).map(|at| cell(name, &digits(at, n + 1, axes))).collect())
        };
        Self { model, n, arrays: model.scores().iter().map(array).collect() }
    }

    /// Uniform scores within `±2 · scale`. That share of the arcs is `forbidden`, and a quarter as many other parts.
    pub fn random(model: Model, n: usize, seed: u64, scale: f64, forbidden: f64) -> Self {
        let mut random = Pcg64::seed_from_u64(seed);
        Self::from_fn(model, n, |name, _| {
            let share = if name == "arc" { forbidden } else { forbidden / 4.0 };
            if random.random_bool(share) { f64::NEG_INFINITY } else { scale * random.random_range(-2.0..2.0) }
        })
    }

    /// The same scores with NaN in every cell that no tree can use.
    #[must_use]
    pub fn with_unused_nan(&self, multi_root: bool) -> Self {
        let trees = trees(self.n, multi_root, self.model != Model::Mst);
        let used: HashSet<_> = trees.iter().flat_map(|heads| self.model.parts(heads)).collect();
        Self::from_fn(self.model, self.n, |name, index| {
            if used.contains(&(name, index.to_vec())) { self.get(name, index) } else { f64::NAN }
        })
    }

    /// Where an index lies in its array.
    pub fn offset(&self, index: &[usize]) -> usize {
        index.iter().fold(0, |offset, at| offset * (self.n + 1) + at)
    }

    /// One cell.
    pub fn get(&self, name: &str, index: &[usize]) -> f64 {
        self.arrays[name][self.offset(index)]
    }

    /// The shape of one array.
    pub fn shape(&self, name: &str) -> Vec<usize> {
        let &(_, axes) = self.model.scores().iter().find(|score| score.0 == name).expect("a score of the model");
        vec![self.n + 1; axes]
    }

    /// The score of a tree, of any length.
    pub fn of_tree(&self, heads: &[usize]) -> f64 {
        self.model.parts(heads).iter().map(|(name, index)| self.get(name, index)).sum()
    }

    /// The engine's input over these arrays.
    pub fn input<'a>(&'a self, rules: &'a Rules) -> Input<'a> {
        self.arrays.iter().fold(Input::new(rules).size("n", self.n), |input, (name, cells)| {
            input.array(name, Array::new(cells, &self.shape(name)).expect("the cells fill the shape"))
        })
    }

    /// A line for `semichart infer`, with `null` for every cell that is not finite.
    pub fn to_json(&self) -> Value {
        let mut line = serde_json::json!({ "n": self.n });
        for (&name, cells) in &self.arrays {
            let mut rows: Vec<Value> = cells.iter().map(|&cell| cell.into()).collect();
            for length in self.shape(name) {
                rows = rows.chunks(length).map(Value::from).collect();
            }
            line[name] = rows.remove(0);
        }
        line
    }
}

/// The common table of cases: 1 to 6 words, scores in the thousands and millions, forbidden parts, and no tree at all.
pub fn cases(model: Model, seed: u64) -> Vec<Scores> {
    let plain = (1..=6).map(|n| (n, 1.0, 0.0));
    let hard = [(4, 1e3, 0.0), (5, 1e6, 0.0), (5, 1.0, 0.3), (4, 1e6, 0.3), (5, 30.0, 0.15), (3, 1.0, 1.0)];
    let seeds = seed.wrapping_mul(64)..;
    let case = |((n, scale, forbidden), seed)| Scores::random(model, n, seed, scale, forbidden);
    plain.chain(hard).zip(seeds).map(case).collect()
}
