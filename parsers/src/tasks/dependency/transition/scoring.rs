//! The callbacks that the rule files run on: they compute states, and score actions with a linear model.

use super::constraints::Constraints;
use super::features;
use super::keys::Keys;
use super::labels::ArcLabels;
use super::state::{Kernel, NO_LABEL, Stack, States, Tree};
use super::system::{Action, System};
use super::tokens::{ABSENT, Tokens};
use crate::learn::templates::{Extractor, Features};
use crate::learn::{Dropout, Weights};
use hashbrown::HashMap;
use semichart::{Fact, Input};
use std::cell::RefCell;

/// A score for each [`Action`].
type Row = [f32; 4];

#[inline]
fn plus(a: Row, b: Row) -> Row {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]]
}

/// The score that a group of features has at this number, computed once.
fn remembered(rows: &mut Vec<Option<Row>>, number: u32, compute: impl FnOnce() -> Row) -> Row {
    if rows.len() <= number as usize {
        rows.resize(number as usize + 32, None);
    }
    *rows[number as usize].get_or_insert_with(compute)
}

/// The states of one sentence and all that is known of them. It is reused for the next sentence.
#[derive(Debug, Default)]
pub(super) struct Memo {
    pub states: States,
    /// By head and dependent's tree.
    labels: HashMap<(u32, u32), u16>,
    /// The scores of the feature groups, by what each depends on.
    heads_and_queues: HashMap<(u32, u32), Row>,
    head_pairs: HashMap<(u32, u32), Row>,
    top_trees: Vec<Option<Row>>,
    stacks: Vec<Option<Row>>,
    kernels: HashMap<Kernel, Row>,
    /// The rules ask for a state's actions one after another.
    latest: Option<(Kernel, Row)>,
}

impl Memo {
    fn restart(&mut self, n: usize) {
        self.states.restart(n as u32);
        self.labels.clear();
        self.heads_and_queues.clear();
        self.head_pairs.clear();
        self.top_trees.clear();
        self.stacks.clear();
        self.kernels.clear();
        self.latest = None;
    }

    /// The label of the arc from `head` to the tree number `dep`.
    pub fn label(&mut self, labels: ArcLabels<'_>, tokens: &Tokens, head: u32, dep: u32) -> u16 {
        *self.labels.entry((head, dep)).or_insert_with(|| labels.of(tokens, head, self.states.trees.get(dep)))
    }

    fn whole_state_keys(&mut self, labels: ArcLabels<'_>, tokens: &Tokens, kernel: Kernel) -> Keys {
        let stack = *self.states.stacks.get(kernel.below);
        let (second, top) = self.states.top_two(kernel);
        let (second, top) = (*second, *top);
        let mut proposed = [NO_LABEL; 2];
        if second.head != ABSENT && second.head != 0 {
            proposed = [(top.head, stack.second), (second.head, kernel.tree)]
                .map(|(head, dep)| self.label(labels, tokens, head, dep));
        }
        features::whole_state(tokens, stack.third_tag, &second, &top, proposed)
    }

    /// All the features of a state.
    fn keys(&mut self, labels: ArcLabels<'_>, tokens: &Tokens, kernel: Kernel) -> [Keys; 5] {
        let whole_state = self.whole_state_keys(labels, tokens, kernel);
        let (second, top) = self.states.top_two(kernel);
        [
            features::head_and_queue(tokens, top.head, top.to),
            features::top_tree(tokens, top),
            features::second_tree(tokens, second, self.states.stacks.get(kernel.below).third_tag),
            features::two_heads(tokens, second.head, top.head),
            whole_state,
        ]
    }
}

/// A shift-reduce model, trained or in training.
#[derive(Clone, Copy)]
pub(super) struct Model<'a> {
    pub system: &'a System,
    pub weights: &'a Weights,
    pub labels: ArcLabels<'a>,
    /// In training, the features that this sentence does not see.
    pub dropout: Option<Dropout>,
}

impl Model<'_> {
    #[inline]
    fn sum(&self, keys: &mut Keys) -> Row {
        keys.drop_out(self.dropout);
        self.weights.sum_rows(keys.as_slice(), 0)
    }
}

/// How known heads bear on a search.
#[derive(Clone, Copy)]
pub(super) enum Guidance<'a> {
    Free,
    /// Only what agrees with them is allowed.
    Within(&'a Constraints),
    /// An arc that contradicts them gains this much.
    Against(&'a Constraints, f64),
}

impl Guidance<'_> {
    fn of_arc(self, arc: &[u32]) -> f64 {
        match self {
            Self::Within(known) if known.contradicts(arc[0], arc[1]) => f64::NEG_INFINITY,
            Self::Against(known, cost) if known.contradicts(arc[0], arc[1]) => cost,
            _ => 0.0,
        }
    }
}

/// A model at work on one sentence. Its searches share their states.
pub(super) struct Scorer<'a> {
    pub model: Model<'a>,
    tokens: &'a Tokens,
    memo: RefCell<&'a mut Memo>,
    /// By predicate.
    templates: RefCell<Vec<Option<Features<'a>>>>,
}

impl<'a> Scorer<'a> {
    pub fn new(model: Model<'a>, tokens: &'a Tokens, memo: &'a mut Memo) -> Self {
        memo.restart(tokens.n());
        let apply = |extractor: &'a Option<Extractor>| {
            Some(extractor.as_ref()?.features(tokens.words.as_ref()?).with_dropout(model.dropout.unwrap_or_default()))
        };
        let templates = RefCell::new(model.system.definition.extractors.iter().map(apply).collect());
        Self { model, tokens, memo: RefCell::new(memo), templates }
    }

    /// Calls `search` with the sentence as an input of the rule file, whose callbacks are bound by name.
    pub fn with_input<T>(&self, guidance: Guidance<'_>, search: impl FnOnce(&Input<'_>) -> T) -> T {
        let (system, n) = (self.model.system, self.tokens.n());
        let leaf = |word: &[u32]| Some(word[0].min(n as u32 + 1));
        let attach = |trees: &[u32]| Some(self.attach(trees[0], trees[1]));
        let push = |kernel: &[u32]| Some(self.push(Kernel::of(kernel)));
        let score = |action| move |kernel: &[u32]| self.score(action, Kernel::of(kernel), guidance);
        let scorers = [Action::Shift, Action::Scan, Action::Left, Action::Right].map(score);
        let (rules, arc) = (&system.definition.rules, |arc: &[u32]| guidance.of_arc(arc));
        let part =
            |&predicate| (predicate, move |arguments: &[u32]| self.part(Fact { predicate, arguments }, guidance));
        let parts: Vec<_> = rules.parts.iter().map(part).collect();
        let mut input = rules.input(n).function("leaf", &leaf).function("attach", &attach).function("push", &push);
        input = match guidance {
            Guidance::Free => input.zero("arc"),
            Guidance::Within(_) if system.definition.has_oracle => input.zero("arc"),
            _ => input.callback("arc", &arc),
        };
        for &(action, name, _) in &system.actions {
            input = input.callback(name, &scorers[action as usize]);
        }
        search(&parts.iter().fold(input, |input, (id, part)| input.callback(rules.predicate(*id).name(), part)))
    }

    /// The score of any part of a derivation.
    pub fn part(&self, part: Fact<'_>, guidance: Guidance<'_>) -> f64 {
        match self.model.system.action(part) {
            Some(action) => self.score(action, Kernel::of(part.arguments), guidance),
            None if part.predicate == self.model.system.arc => guidance.of_arc(part.arguments),
            None => self.with_template_keys(part, |keys| self.model.weights.sum(keys).into()),
        }
    }

    pub fn with_template_keys<T>(&self, part: Fact<'_>, read: impl FnOnce(&[u32]) -> T) -> T {
        let mut templates = self.templates.borrow_mut();
        let features = templates.get_mut(part.predicate.index()).and_then(Option::as_mut);
        read(features.map_or(&[], |features| features.keys(part.arguments)))
    }

    /// All the features of a state that are not hidden.
    pub fn keys(&self, kernel: Kernel) -> [Keys; 5] {
        let mut lists = self.memo.borrow_mut().keys(self.model.labels, self.tokens, kernel);
        lists.iter_mut().for_each(|keys| keys.drop_out(self.model.dropout));
        lists
    }

    fn attach(&self, head: u32, dep: u32) -> u32 {
        let memo = &mut **self.memo.borrow_mut();
        let head: Tree = *memo.states.trees.get(head);
        let label = memo.label(self.model.labels, self.tokens, head.head, dep);
        let tree = head.with_dependent(memo.states.trees.get(dep), label);
        memo.states.trees.number(tree)
    }

    fn push(&self, kernel: Kernel) -> u32 {
        let states = &mut self.memo.borrow_mut().states;
        let third_tag = self.tokens.at(states.top_two(kernel).0.head).tag;
        states.stacks.number(Stack { second: kernel.tree, third_tag })
    }

    #[inline]
    fn score(&self, action: Action, kernel: Kernel, guidance: Guidance<'_>) -> f64 {
        let memo = &mut **self.memo.borrow_mut();
        if let Guidance::Within(constraints) = guidance
            && self.model.system.definition.has_oracle
        {
            let (second, top) = memo.states.top_two(kernel);
            if !constraints.allows(action, second, top) {
                return f64::NEG_INFINITY;
            }
        }
        let row = match memo.latest {
            Some((latest, row)) if latest == kernel => row,
            _ => memo.kernels.get(&kernel).copied().unwrap_or_else(|| self.score_actions(memo, kernel)),
        };
        memo.latest = Some((kernel, row));
        row[action as usize].into()
    }

    fn score_actions(&self, memo: &mut Memo, kernel: Kernel) -> Row {
        let (model, tokens) = (&self.model, self.tokens);
        let whole_state = model.sum(&mut memo.whole_state_keys(self.model.labels, tokens, kernel));
        let (second, top) = memo.states.top_two(kernel);
        let top_tree = remembered(&mut memo.top_trees, kernel.tree, || {
            let queue = memo.heads_and_queues.entry((top.head, top.to));
            let queue = queue.or_insert_with(|| model.sum(&mut features::head_and_queue(tokens, top.head, top.to)));
            let tree = model.sum(&mut features::top_tree(tokens, top));
            plus(*queue, tree)
        });
        let stack = remembered(&mut memo.stacks, kernel.below, || {
            model.sum(&mut features::second_tree(tokens, second, memo.states.stacks.get(kernel.below).third_tag))
        });
        let pair = memo.head_pairs.entry((second.head, top.head));
        let pair = pair.or_insert_with(|| model.sum(&mut features::two_heads(tokens, second.head, top.head)));
        let row = plus(plus(plus(top_tree, stack), *pair), whole_state);
        memo.kernels.insert(kernel, row);
        row
    }
}
