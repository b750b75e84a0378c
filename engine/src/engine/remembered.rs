//! An input whose callbacks are asked once for each part, though a question takes several passes.

use crate::input::Source;
use crate::{Fact, Input, Scorer};
use hashbrown::HashMap;
use std::cell::RefCell;
use typed_arena::Arena;

/// Holds the arguments of the remembered parts, which would else take an allocation each.
pub(super) type Arguments = Arena<u32>;

struct Memo<'a> {
    scorer: &'a dyn Scorer,
    arguments: &'a Arguments,
    scores: RefCell<HashMap<&'a [u32], f64>>,
}

impl Scorer for Memo<'_> {
    fn score(&self, arguments: &[u32]) -> f64 {
        let known = self.scores.borrow().get(arguments).copied();
        known.unwrap_or_else(|| {
            let score = self.scorer.score(arguments);
            self.scores.borrow_mut().insert(self.arguments.alloc_extend(arguments.iter().copied()), score);
            score
        })
    }
}

pub(super) struct Remembered<'a> {
    original: &'a Input<'a>,
    /// By predicate.
    memos: Vec<Option<Memo<'a>>>,
}

impl<'a> Remembered<'a> {
    pub fn new(original: &'a Input<'a>, arguments: &'a Arguments) -> Self {
        let memo = |source: &Source<'a>| match *source {
            Source::Callback(scorer) => Some(Memo { scorer, arguments, scores: RefCell::default() }),
            _ => None,
        };
        Self { original, memos: original.sources.iter().map(memo).collect() }
    }

    pub fn input(&self) -> Input<'_> {
        let mut input = self.original.clone();
        for (source, memo) in input.sources.iter_mut().zip(&self.memos) {
            if let Some(memo) = memo {
                *source = Source::Callback(memo);
            }
        }
        input
    }

    /// Any part's log weight. A tuple that its relation lacks is forbidden.
    pub fn score(&self, part: Fact<'_>) -> f64 {
        let kind = self.original.program().predicate(part.predicate).kind;
        match (&self.memos[part.predicate.index()], self.original.source(part.predicate)) {
            (Some(memo), _) => memo.score(part.arguments),
            (None, Source::Relation(relation)) => {
                let number = relation.number_of(part.arguments);
                number.map_or(f64::NEG_INFINITY, |number| relation.tuple(number as usize).1)
            }
            (None, _) if kind == crate::PredicateKind::Relation => f64::NEG_INFINITY,
            (None, _) => self.original.score(part.predicate, part.arguments),
        }
    }
}
