//! A small model whose scores depend on the stack, and a shift-reduce parser for it that shares no code with the engine.

use semichart::{Derivation, Fact, Input, OptionValue, Rules};
use semichart_tests::brute_force::Model;

pub fn systems() -> impl Iterator<Item = Model> {
    Model::all().filter(|model| model.name().starts_with("arc-standard"))
}

pub fn rules(name: &str, multi_root: bool) -> Rules {
    let rules = Rules::parse(name, semichart_grammars::rules(name).unwrap()).unwrap();
    rules.with_option("multi_root", OptionValue::Bool(multi_root)).unwrap()
}

pub fn heads(rules: &Rules, n: usize, derivation: &Derivation) -> Vec<usize> {
    let mut heads = vec![usize::MAX; n];
    for arc in derivation.parts_of(rules.predicate("arc").unwrap().id()) {
        heads[arc[1] as usize - 1] = arc[0] as usize;
    }
    heads
}

/// A repeatable number from -1 to 1.
pub fn noise(seed: u64, values: &[u32]) -> f64 {
    let mix = |state: u64, &value: &u32| {
        let state = (state ^ u64::from(value)).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (state ^ state >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9)
    };
    (values.iter().fold(seed, mix) >> 11) as f64 / (1u64 << 52) as f64 - 1.0
}

const ACTIONS: [&str; 4] = ["shift", "scan", "left", "right"];

/// A tree's state is its head and the parity of its valency. A stack's is its first tree, and the parity of the next.
#[derive(Clone, Copy)]
pub struct StackModel {
    pub n: usize,
    pub seed: u64,
}

fn attach(head: u32) -> u32 {
    head ^ 1
}

fn push(below: u32, tree: u32) -> u32 {
    2 * (tree + 1) + below / 2 % 2
}

impl StackModel {
    fn action(self, action: u32, below: u32, tree: u32) -> f64 {
        noise(self.seed, &[action, below, tree])
    }

    fn arc(self, head: u32, dep: u32) -> f64 {
        noise(self.seed, &[9, head, dep])
    }

    pub fn of_part(self, rules: &Rules, part: Fact<'_>) -> f64 {
        let name = rules.predicates()[part.predicate.index()].name();
        match ACTIONS.iter().position(|&action| action == name) {
            Some(action) => self.action(action as u32, part.arguments[0], part.arguments[1]),
            None => self.arc(part.arguments[0], part.arguments[1]),
        }
    }

    pub fn with_input<T>(self, rules: &Rules, run: impl FnOnce(&Input<'_>) -> T) -> T {
        let leaf = |word: &[u32]| Some(2 * word[0]);
        let attached = |trees: &[u32]| Some(attach(trees[0]));
        let pushed = |state: &[u32]| Some(push(state[0], state[1]));
        let arc = |arc: &[u32]| self.arc(arc[0], arc[1]);
        let scorers = [0, 1, 2, 3].map(|action| move |state: &[u32]| self.action(action, state[0], state[1]));
        let mut input = Input::new(rules).size("n", self.n).callback("arc", &arc);
        input = input.function("leaf", &leaf).function("attach", &attached).function("push", &pushed);
        for (name, scorer) in ACTIONS.iter().zip(&scorers).filter(|(name, _)| rules.predicate(name).is_some()) {
            input = input.callback(name, scorer);
        }
        run(&input)
    }

    /// The sorted beam after each step of a textbook search, with one root and no merging.
    pub fn textbook_beams(self, scan: bool, width: usize) -> Vec<Vec<Configuration>> {
        let (stack, heads) = (vec![0], vec![0; self.n]);
        let start = Configuration { score: 0.0, actions: Vec::new(), stack, next: 1, fresh: false, heads };
        let mut beams = vec![vec![start]];
        for _ in 0..self.n * if scan { 3 } else { 2 } {
            let mut beam: Vec<_> =
                beams.last().unwrap().iter().flat_map(|state| self.successors(state, scan)).collect();
            beam.sort_by(|a, b| b.score.total_cmp(&a.score));
            beam.truncate(width);
            beams.push(beam);
        }
        beams
    }

    fn successors(self, state: &Configuration, scan: bool) -> Vec<Configuration> {
        let (&top, rest) = state.stack.split_last().unwrap();
        let below = rest.iter().fold(0, |below, &tree| push(below, tree));
        let after = |action| Configuration {
            score: state.score + self.action(action, below, top),
            actions: [&state.actions[..], &[action]].concat(),
            ..state.clone()
        };
        let reduce = |action, head: u32, dep: u32| {
            let mut next = after(action);
            next.score += self.arc(head / 2, dep / 2);
            next.heads[dep as usize / 2 - 1] = head as usize / 2;
            next.stack.splice(rest.len() - 1.., [attach(head)]);
            next
        };
        let mut successors = Vec::new();
        if state.fresh {
            successors.push(Configuration { fresh: false, ..after(1) });
        } else if state.next <= self.n {
            let stack = [&state.stack[..], &[2 * state.next as u32]].concat();
            successors.push(Configuration { stack, next: state.next + 1, fresh: scan, ..after(0) });
        }
        if rest.len() > 1 && state.fresh == scan {
            successors.push(reduce(2, top, rest[rest.len() - 1]));
        }
        if !state.fresh && (rest.len() > 1 || rest.len() == 1 && state.next > self.n) {
            successors.push(reduce(3, rest[rest.len() - 1], top));
        }
        successors
    }
}

#[derive(Clone, Debug)]
pub struct Configuration {
    pub score: f64,
    actions: Vec<u32>,
    stack: Vec<u32>,
    next: usize,
    fresh: bool,
    pub heads: Vec<usize>,
}

impl Configuration {
    pub fn passes_through(&self, earlier: &Self) -> bool {
        self.actions.starts_with(&earlier.actions)
    }
}
