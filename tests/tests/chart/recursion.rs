//! All six models as one memoized recursion over the definitions of their parts, for sentences too long to enumerate.

use semichart_tests::brute_force::{Model, Scores};
use std::collections::HashMap;

pub type Sum = fn(&[f64]) -> f64;

pub fn max(terms: &[f64]) -> f64 {
    terms.iter().copied().fold(f64::NEG_INFINITY, f64::max)
}

pub fn log_sum(terms: &[f64]) -> f64 {
    let top = max(terms);
    if top.is_finite() { top + terms.iter().map(|term| (term - top).exp()).sum::<f64>().ln() } else { top }
}

pub fn total(scores: &Scores, multi_root: bool, sum: Sum) -> f64 {
    Recursion { scores, multi_root, sum, arcs: HashMap::new(), halves: HashMap::new() }.half(0, 0, scores.n, "")
}

struct Recursion<'a> {
    scores: &'a Scores,
    multi_root: bool,
    sum: Sum,
    arcs: HashMap<[usize; 4], f64>,
    halves: HashMap<([usize; 3], &'static str), f64>,
}

/// From `from` towards `to`, without `to`.
fn towards(from: usize, to: usize) -> std::ops::Range<usize> {
    if from <= to { from..to } else { to + 1..from + 1 }
}

impl Recursion<'_> {
    fn score(&self, name: &str, index: &[usize]) -> f64 {
        if self.scores.arrays.contains_key(name) { self.scores.get(name, index) } else { 0.0 }
    }

    fn grand_parts(&self, g: usize, h: usize, s: usize, m: usize) -> f64 {
        self.score("grand", &[g, h, m]) + self.score("gsib", &[g, h, s, m])
    }

    /// The descendants of `h`, whose head is `g`, as far as `end`. `side` is the part that sees the outermost child.
    fn half(&mut self, g: usize, h: usize, end: usize, side: &'static str) -> f64 {
        let (g, side) = if matches!(self.scores.model, Model::Eisner | Model::Sibling) { (0, "") } else { (g, side) };
        if h == end {
            return self.score(side, &[g, h, h]);
        } else if let Some(&known) = self.halves.get(&([g, h, end], side)) {
            return known;
        }
        let mut terms = Vec::new();
        for m in towards(end, h) {
            let beyond = self.half(h, m, end, "outer") + self.score(side, &[g, h, m]);
            for s in towards(h, m) {
                let outermost = match self.scores.model {
                    Model::Model2 if s != h => self.grand_parts(g, h, s, m) + self.score("grand", &[g, h, s]),
                    Model::Model2 => self.grand_parts(g, h, s, m),
                    _ => 0.0,
                };
                terms.push(self.arc(g, h, s, m) + beyond + outermost);
            }
        }
        *self.halves.entry(([g, h, end], side)).or_insert((self.sum)(&terms))
    }

    /// Everything between `h` and its dependent `m`, which follows `s`.
    fn arc(&mut self, g: usize, h: usize, s: usize, m: usize) -> f64 {
        let sees_grandparent = matches!(self.scores.model, Model::Model0 | Model::Model1);
        let g = if sees_grandparent { g } else { 0 };
        if let Some(&known) = self.arcs.get(&[g, h, s, m]) {
            return known;
        }
        let next = |word: usize| if m > h { word + 1 } else { word - 1 };
        let mut value = self.score("arc", &[h, m]) + self.score("sib", &[h, s, m]);
        value += if sees_grandparent { self.grand_parts(g, h, s, m) } else { 0.0 };
        if s == h {
            value += self.score("tsib", &[h, h, h, m]) + self.half(h, m, next(h), "inner");
        } else if h == 0 && !self.multi_root {
            value = f64::NEG_INFINITY;
        } else {
            let earlier: Vec<_> =
                towards(h, s).map(|t| self.arc(g, h, t, s) + self.score("tsib", &[h, t, s, m])).collect();
            let splits: Vec<_> =
                towards(s, m).map(|r| self.half(h, s, r, "outer") + self.half(h, m, next(r), "inner")).collect();
            value += (self.sum)(&earlier) + (self.sum)(&splits);
        }
        *self.arcs.entry([g, h, s, m]).or_insert(value)
    }
}
