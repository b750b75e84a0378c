//! The rules to run for one input: the search's result for its sizes, remembered.

use super::cost::Costs;
use super::draft::Draft;
use super::restore::History;
use super::search::cheapest;
use crate::input::Source;
use crate::{Derivation, Input, Rules, program};
use smallvec::SmallVec;
use std::sync::{Arc, Mutex, PoisonError};

/// The classes of sizes whose choices a rule file remembers.
const MOST_CHOICES: usize = 64;

type Sizes = SmallVec<[i64; 4]>;
type Choice = (Sizes, Option<Arc<Rewritten>>);

/// Cheaper rules with the same derivations and parts. The author's predicates keep their ids.
pub(crate) struct Rewritten {
    pub rules: Rules,
    history: History,
    /// The sizes that they were chosen for, and the cells of the largest item that a fold made at those.
    sizes: Sizes,
    most_cells: f64,
}

impl Rewritten {
    /// `None` if the rules are best as they are.
    pub fn new(written: &Rules, sizes: &[i64]) -> Option<Self> {
        Self::within(written, sizes, f64::INFINITY)
    }

    /// For an input on which these pass the memory limit: the best rules whose largest hidden item is much smaller.
    pub fn leaner(&self, written: &Rules) -> Option<Arc<Self>> {
        (self.most_cells >= 2.0).then(|| Self::within(written, &self.sizes, self.most_cells / 2.0))?.map(Arc::new)
    }

    fn within(written: &Rules, sizes: &[i64], too_many_cells: f64) -> Option<Self> {
        let draft = cheapest(Draft { too_many_cells, ..Draft::new(written.program(), |_| false)? }, sizes)?;
        let sums = draft.program.clauses.iter().filter(|clause| draft.is_sum(clause.head.predicate));
        let costs = sums.map(|clause| Costs::new(&draft.program, clause, sizes));
        let most_cells = costs.map(|mut costs| costs.points(costs.head)).fold(0.0, f64::max);
        // A shared sum is no larger than the items that use it, and is not held to the bound.
        let most_cells = if most_cells < too_many_cells { most_cells } else { 0.0 };
        let (mut program, labels) = draft.to_rules(written.program());
        program::make_clauses(&mut program).ok()?;
        let origins = draft.origins.iter().map(|origin| origin.rule).collect();
        let history = History { labels, origins, changes: draft.changes };
        Some(Self { rules: written.with_program(program), history, sizes: sizes.into(), most_cells })
    }

    /// The same input, for these rules.
    pub fn input<'a>(&'a self, written: &Input<'a>) -> Input<'a> {
        let mut input = written.clone();
        input.rules = &self.rules;
        input.sources.resize(self.rules.predicates().len(), Source::Absent);
        input
    }

    /// Puts a derivation in the author's rules. Its parts are right as they are, so the rest waits until it is read.
    pub fn restore(self: &Arc<Self>, input: &Input<'_>, derivation: &mut Derivation) {
        let (rewritten, sizes) = (self.clone(), input.sizes.clone());
        derivation.map_steps(move |steps| rewritten.history.restore(rewritten.rules.program(), &sizes, steps));
    }

    fn is_same(&self, other: &Self) -> bool {
        let rules = self.rules.rules().iter().zip(other.rules.rules());
        self.history == other.history && rules.into_iter().all(|(a, b)| a.head == b.head && a.body == b.body)
    }
}

/// One engine's way to the rewritten rules.
pub(crate) struct Rewriter {
    pub enabled: bool,
    /// If set, the choice is made as if each size, and each open set, were this large.
    pub assumed: Option<[i64; 2]>,
    /// Saves threads from meeting at the lock.
    latest: Option<(Rules, Choice)>,
}

impl Default for Rewriter {
    fn default() -> Self {
        Self { enabled: true, assumed: None, latest: None }
    }
}

impl Rewriter {
    /// `None` if the input is to run as it is written. It must have been validated.
    pub fn choose(&mut self, input: &Input<'_>) -> Option<&Arc<Rewritten>> {
        if !self.enabled {
            return None;
        }
        let class = |(&size, declared): (&i64, &program::Size)| match self.assumed {
            Some(assumed) => assumed[usize::from(declared.counts_set)],
            None => typical(size, declared.counts_set),
        };
        let sizes: Sizes = input.sizes.iter().zip(input.rules.sizes()).map(class).collect();
        self.latest.take_if(|(rules, choice)| !rules.is_same(input.rules) || choice.0 != sizes);
        self.latest.get_or_insert_with(|| (input.rules.clone(), choice(input.rules, sizes))).1.1.as_ref()
    }
}

/// The size that stands for its class. Lengths change from input to input, so their classes are wide.
fn typical(size: i64, counts_set: bool) -> i64 {
    let bits = size.max(1).ilog2();
    match counts_set {
        true => size >> bits.saturating_sub(2) << bits.saturating_sub(2),
        false => 1 << (bits.div_ceil(2) * 2).max(2),
    }
}

#[derive(Default)]
struct Choices(Mutex<Vec<Choice>>);

fn choice(rules: &Rules, sizes: Sizes) -> Choice {
    let choices = rules.cached(Choices::default);
    let lock = || choices.0.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(known) = lock().iter().find(|known| known.0 == sizes) {
        return known.clone();
    }
    let found = Rewritten::new(rules, &sizes);
    let mut choices = lock();
    // Classes that arrive at one program share it, and with it the chart's plans.
    let shared = found.map(|found| {
        let mut known = choices.iter().filter_map(|known| known.1.as_ref());
        known.find(|known| known.is_same(&found)).cloned().unwrap_or_else(|| Arc::new(found))
    });
    if choices.len() == MOST_CHOICES {
        choices.remove(0);
    }
    choices.push((sizes.clone(), shared.clone()));
    (sizes, shared)
}
