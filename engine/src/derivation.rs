//! One proof of the goal, stored flat so that nothing recurses on its depth.

use crate::program::{PredicateId, RuleId};
use std::ops::Range;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, OnceLock};

/// A predicate with its arguments: an item, or a part, which is one use of a score or of a relation's tuple.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Fact<'a> {
    /// The item, score or relation.
    pub predicate: PredicateId,
    /// Its arguments, in the declared order.
    pub arguments: &'a [u32],
}

#[derive(Clone, Debug, PartialEq)]
struct StoredFact {
    predicate: PredicateId,
    arguments: Range<u32>,
}

#[derive(Clone, Debug, PartialEq)]
struct StoredStep {
    item: StoredFact,
    rule: RuleId,
    children: Range<u32>,
    parts: Range<u32>,
}

/// A proof tree of the goal, with its score.
///
/// Steps are stored breadth first: the goal is step 0, and the children of a step are neighbours that come after it.
#[derive(Clone, Debug, Default)]
pub struct Derivation {
    score: f64,
    steps: Vec<StoredStep>,
    parts: Vec<StoredFact>,
    arguments: Vec<u32>,
    /// If set, `steps` is empty, and this is the same derivation with them. Most callers want only the parts.
    deferred: Option<Arc<Deferred>>,
}

/// Makes a derivation with steps from one without.
type Completion = Box<dyn Fn(&Derivation) -> Derivation + Send + Sync>;

struct Deferred {
    /// It only reads what it holds, so a panic leaves nothing half done.
    complete: AssertUnwindSafe<Completion>,
    whole: OnceLock<Derivation>,
}

impl std::fmt::Debug for Deferred {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.whole.fmt(formatter)
    }
}

impl PartialEq for Derivation {
    fn eq(&self, other: &Self) -> bool {
        let (a, b) = (self.with_steps(), other.with_steps());
        self.score == other.score && (&a.steps, &a.parts, &a.arguments) == (&b.steps, &b.parts, &b.arguments)
    }
}

fn indices(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}

impl Derivation {
    /// The sum of the log weights of its parts, and of any non-local scores.
    pub fn score(&self) -> f64 {
        self.score
    }

    /// Every part, as often as it is used.
    pub fn parts(&self) -> impl ExactSizeIterator<Item = Fact<'_>> {
        self.parts.iter().map(|part| self.fact(part))
    }

    /// The arguments of every use of one score or relation.
    pub fn parts_of(&self, predicate: PredicateId) -> impl Iterator<Item = &[u32]> {
        self.parts().filter(move |part| part.predicate == predicate).map(|part| part.arguments)
    }

    /// The step that derives the goal.
    pub fn root(&self) -> Step<'_> {
        Step { derivation: self.with_steps(), index: 0 }
    }

    /// Every step, each before its children.
    pub fn steps(&self) -> impl DoubleEndedIterator<Item = Step<'_>> + ExactSizeIterator {
        let derivation = self.with_steps();
        (0..derivation.steps.len()).map(move |index| Step { derivation, index })
    }

    fn with_steps(&self) -> &Self {
        self.deferred.as_deref().map_or(self, |deferred| deferred.whole.get_or_init(|| (deferred.complete.0)(self)))
    }

    /// Gives a derivation that has only parts the way to make itself whole.
    pub(crate) fn defer_steps(&mut self, complete: impl Fn(&Self) -> Self + Send + Sync + 'static) {
        self.deferred =
            Some(Arc::new(Deferred { complete: AssertUnwindSafe(Box::new(complete)), whole: OnceLock::new() }));
    }

    /// Has `map` make the steps, from the present ones, when they are first asked for. It must keep the parts.
    pub(crate) fn map_steps(&mut self, map: impl Fn(&Self) -> Self + Send + Sync + 'static) {
        let (earlier, steps) = (self.deferred.take(), std::mem::take(&mut self.steps));
        self.defer_steps(move |parts| match &earlier {
            Some(earlier) => map(&(earlier.complete.0)(parts)),
            None => map(&Self { steps: steps.clone(), deferred: None, ..parts.clone() }),
        });
    }

    fn fact(&self, stored: &StoredFact) -> Fact<'_> {
        Fact { predicate: stored.predicate, arguments: &self.arguments[indices(&stored.arguments)] }
    }

    /// An empty derivation, to be filled breadth first by `push_step` and `push_part`.
    pub(crate) fn with_capacity(score: f64, steps: usize) -> Self {
        Self::with_capacities(score, [steps, steps, 4 * steps])
    }

    pub(crate) fn with_capacities(score: f64, [steps, parts, arguments]: [usize; 3]) -> Self {
        let (steps, parts) = (Vec::with_capacity(steps), Vec::with_capacity(parts));
        Self { score, steps, parts, arguments: Vec::with_capacity(arguments), deferred: None }
    }

    /// How many steps, parts and arguments it holds.
    pub(crate) fn lengths(&self) -> [usize; 3] {
        [self.steps.len(), self.parts.len(), self.arguments.len()]
    }

    pub(crate) fn set_score(&mut self, score: f64) {
        self.score = score;
    }

    #[inline(always)]
    fn store(&mut self, write: impl FnOnce(&mut Vec<u32>) -> PredicateId) -> StoredFact {
        let start = self.arguments.len() as u32;
        let predicate = write(&mut self.arguments);
        StoredFact { predicate, arguments: start..self.arguments.len() as u32 }
    }

    /// Adds the next step; `item` appends the arguments of the item that it derives.
    #[inline(always)]
    pub(crate) fn push_step(&mut self, rule: RuleId, children: usize, item: impl FnOnce(&mut Vec<u32>) -> PredicateId) {
        let item = self.store(item);
        let first_child = self.steps.last().map_or(1, |step| step.children.end);
        let parts = self.parts.len() as u32;
        let children = first_child..first_child + children as u32;
        self.steps.push(StoredStep { item, rule, children, parts: parts..parts });
    }

    /// Adds a part to the latest step.
    #[inline(always)]
    pub(crate) fn push_part(&mut self, part: impl FnOnce(&mut Vec<u32>) -> PredicateId) {
        let part = self.store(part);
        self.parts.push(part);
        if let Some(step) = self.steps.last_mut() {
            step.parts.end += 1;
        }
    }
}

/// One application of a rule in a [`Derivation`].
#[derive(Clone, Copy, Debug)]
pub struct Step<'a> {
    derivation: &'a Derivation,
    index: usize,
}

impl<'a> Step<'a> {
    fn stored(self) -> &'a StoredStep {
        &self.derivation.steps[self.index]
    }

    /// Its place in [`Derivation::steps`].
    pub fn index(self) -> usize {
        self.index
    }

    /// The item that it derives.
    pub fn item(self) -> Fact<'a> {
        self.derivation.fact(&self.stored().item)
    }

    /// The rule that it applies.
    pub fn rule(self) -> RuleId {
        self.stored().rule
    }

    /// The steps that derive the items in the rule's body, in the order written. Side conditions have none.
    pub fn children(self) -> impl DoubleEndedIterator<Item = Step<'a>> + ExactSizeIterator {
        indices(&self.stored().children).map(move |index| Step { derivation: self.derivation, index })
    }

    /// The scores and tuples in the rule's body, in the order written.
    pub fn parts(self) -> impl ExactSizeIterator<Item = Fact<'a>> {
        self.derivation.parts[indices(&self.stored().parts)].iter().map(move |part| self.derivation.fact(part))
    }
}
