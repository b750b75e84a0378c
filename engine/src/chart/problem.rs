//! From a group of inputs to a filled chart: the plan for them, the memory that it needs, and their scores.

use super::fill::{Fill, Group, Stop, Watcher};
use super::numbers::{Cell, Numbers};
use super::placed::{Extents, Placed, volume};
use super::plan::{Holder, Plans, Presence, Recurrence, Situation, Wanted, is_over_sets};
use super::scores::{Scores, answers_volume};
use super::solutions::Solutions;
use super::{Chart, Job};
use crate::input::Source;
use crate::refusal::{Failure, Refusal};
use crate::{Input, Predicate, PredicateId, PredicateKind};
use smallvec::SmallVec;
use std::sync::Arc;

/// An engine forgets its placed plans once they take this many bytes.
const MOST_PLACED: usize = 48 << 20;
/// The agenda takes about as long for a tuple as the chart for so many cells.
const CELLS_PER_TUPLE: f64 = 200.0;
const FEW_CELLS: f64 = (1 << 16) as f64;
/// With more bytes of scores than this to an input, a group would leave the cache between loading them and using them.
const MOST_GROUPED_SCORES: f64 = 1e5;
/// The number of inputs that a plan for groups is made for, in vectors.
const TYPICAL_GROUP: usize = 2;

pub(super) type Wants = SmallVec<[Wanted; 16]>;

/// Inputs with the same rules, sizes and presences.
pub(super) struct Problem<'a> {
    pub job: Job<'a>,
    pub recurrence: Arc<Recurrence>,
    pub scores: SmallVec<[Scores<'a>; 1]>,
    solutions: Option<Vec<Arc<Solutions>>>,
    /// Whether some callback has yet to be asked.
    pub must_ask: bool,
    /// The scores that are loaded a stage at a time.
    pub streamed: SmallVec<[PredicateId; 2]>,
}

/// What a [`Placed`] was made for. The first is the address of the recurrence, which it keeps alive.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct PlacedKey(usize, Situation, SmallVec<[i64; 4]>, usize);

pub(super) fn presence(input: &Input<'_>, predicate: &Predicate) -> Presence {
    match input.source(predicate.id) {
        Source::Zero => Presence::Zero,
        Source::Array(_) | Source::Callback(_) => Presence::Dense,
        Source::Relation(relation) if !relation.is_empty() => {
            let is_sparse = match predicate.parameters.len() {
                2 => predicate.part_count(&input.sizes) > 1024.0 + 32.0 * relation.len() as f64,
                arity => arity > 2,
            };
            let mut uses = input.program().clauses.iter().flat_map(|clause| &clause.body);
            let is_joined = is_sparse
                && is_over_sets(predicate)
                && uses.any(|own| own.atom.predicate == predicate.id && !own.given);
            if is_joined { Presence::Sparse } else { Presence::Dense }
        }
        _ => Presence::Absent,
    }
}

pub(super) fn presences(input: &Input<'_>) -> SmallVec<[Presence; 16]> {
    input.rules.predicates().iter().map(|predicate| presence(input, predicate)).collect()
}

impl<'a> Problem<'a> {
    pub fn input(&self) -> &'a Input<'a> {
        self.job.inputs[0]
    }

    pub fn callbacks(&self) -> impl Iterator<Item = PredicateId> + '_ {
        let is_callback = |score: &PredicateId| {
            self.recurrence.presences[score.index()] == Presence::Dense
                && self.job.inputs.iter().any(|input| matches!(input.source(*score), Source::Callback(_)))
        };
        self.input().rules.scores().map(|score| score.id).filter(is_callback)
    }

    /// For each score and relation that is there.
    pub fn wants(&self, wanted: impl Fn(PredicateId) -> Wanted) -> Wants {
        let of = |predicate: &Predicate| match self.recurrence.presences[predicate.id.index()] {
            Presence::Absent => Wanted::None,
            _ => wanted(predicate.id),
        };
        self.input().rules.predicates().iter().map(of).collect()
    }

    pub fn situation(&self, width: usize, inputs: usize, wanted: &Wants) -> Situation {
        let (first, others) = (self.input(), &self.job.inputs[1..]);
        let is_shared = |predicate: &Predicate| {
            let is_same = |other: &&Input<'_>| match (first.source(predicate.id), other.source(predicate.id)) {
                (Source::Array(a), Source::Array(b)) => a.is_same(b),
                (Source::Relation(a), Source::Relation(b)) => std::ptr::eq(*a, *b),
                _ => false,
            };
            inputs > 1 && others.iter().all(is_same)
        };
        let each_if_alone = |&wanted: &Wanted| if inputs == 1 && wanted == Wanted::Sum { Wanted::Each } else { wanted };
        Situation {
            sizes: first
                .rules
                .sizes()
                .iter()
                .zip(&first.sizes)
                .map(|(size, &value)| Situation::typical(size, value))
                .collect(),
            width,
            inputs: if inputs == 1 { 1 } else { TYPICAL_GROUP * width },
            is_joined: self.recurrence.is_joined,
            shared: first.rules.predicates().iter().map(is_shared).collect(),
            wanted: wanted.iter().map(each_if_alone).collect(),
            streamed: self.streamed.clone(),
        }
    }

    /// By predicate, the length of each relation whose tuples have a table of marginals.
    fn tuples(&self, wanted: &Wants) -> Vec<usize> {
        let length = |(source, &wanted): (&Source<'_>, &Wanted)| match source {
            Source::Relation(relation) if wanted != Wanted::None => relation.len(),
            _ => 0,
        };
        if self.recurrence.is_joined {
            self.input().sources.iter().zip(wanted).map(length).collect()
        } else {
            Vec::new()
        }
    }

    pub fn group<'g>(&'g self, placed: &'g Placed) -> Group<'g> {
        let Job { arch, budget, threads, .. } = self.job;
        Group {
            placed,
            scores: &self.scores,
            solutions: self.solutions.as_deref().unwrap_or_default(),
            arch,
            threads,
            budget,
        }
    }

    /// Streams the scores that can be: callbacks and arrays with more parts than these. One input only.
    pub fn stream(&mut self, most_answers: f64, most_cells: f64) {
        let input = self.input();
        let is_large = |score: &&Predicate| {
            let most = match input.source(score.id) {
                Source::Callback(_) if self.must_ask => most_answers,
                Source::Array(_) => most_cells,
                _ => return false,
            };
            score.part_count(&input.sizes) > most
                && answers_volume(input, &self.recurrence, score.id) > most
                && self.recurrence.can_stream(input.program(), score.id)
        };
        if self.job.inputs.len() == 1 {
            self.streamed = input.rules.scores().filter(is_large).map(|score| score.id).collect();
        }
    }

    /// A relation whose table would be nearly all zeros.
    fn too_sparse(&self, plan: &super::plan::Plan) -> Option<Refusal> {
        let input = self.input();
        plan.tables.iter().filter(|table| matches!(table.holder, Holder::Score | Holder::Mask)).find_map(|table| {
            let Source::Relation(relation) = input.source(table.predicate) else { return None };
            let cells = Extents::of(&table.layout, &input.sizes).volume();
            let predicate = || input.program().predicate(table.predicate).name.clone();
            (cells > FEW_CELLS + CELLS_PER_TUPLE * relation.len() as f64)
                .then(|| Refusal::TooSparse { predicate: predicate() })
        })
    }
}

impl Chart {
    pub(super) fn problem<'a>(&mut self, job: Job<'a>) -> Result<Problem<'a>, Failure> {
        self.problem_with(job, &presences(job.inputs[0]))
    }

    pub(super) fn problem_with<'a>(&mut self, job: Job<'a>, presences: &[Presence]) -> Result<Problem<'a>, Failure> {
        let rules = job.inputs[0].rules;
        let recurrence = match &self.latest {
            Some((known, given, recurrence)) if known.is_same(rules) && given[..] == *presences => recurrence.clone(),
            _ => self
                .latest
                .insert((rules.clone(), presences.to_vec(), Plans::of(rules).recurrence(rules, presences)?))
                .2
                .clone(),
        };
        let scores = job.inputs.iter().map(|input| Scores::new(input)).collect();
        let mut problem =
            Problem { job, recurrence, scores, solutions: None, must_ask: false, streamed: SmallVec::new() };
        let must_ask = problem.callbacks().next().is_some();
        problem.must_ask = must_ask;
        Ok(problem)
    }

    /// Refuses from the plan, before any score is read, a chart that is past the limit.
    pub(super) fn place(
        &mut self,
        problem: &Problem<'_>,
        width: usize,
        cell: usize,
        wanted: &Wants,
    ) -> Result<Arc<Placed>, Failure> {
        let (input, inputs, tuples) = (problem.input(), problem.job.inputs.len(), problem.tuples(wanted));
        let sizes = input.sizes.iter().copied().chain(tuples.iter().map(|&length| length as i64)).collect();
        let key = PlacedKey(
            Arc::as_ptr(&problem.recurrence) as usize,
            problem.situation(width, inputs, wanted),
            sizes,
            inputs,
        );
        let known = self.placed.get(&key).cloned();
        let plan = known.as_ref().map(|placed| placed.plan.clone());
        let plan = plan.unwrap_or_else(|| Plans::of(input.rules).plan(input.rules, &problem.recurrence, &key.1));
        let has_relation = input.rules.predicates().iter().any(|predicate| predicate.kind == PredicateKind::Relation);
        if has_relation && !problem.job.insists {
            problem.too_sparse(&plan).map_or(Ok(()), Err)?;
        }
        let copies = |table: &super::plan::Table| if table.is_shared { 1.0 } else { inputs as f64 };
        let cells = || {
            plan.tables
                .iter()
                .map(|table| copies(table) * volume(input.program(), &plan, table, &input.sizes, &tuples))
                .sum()
        };
        let cells: f64 = known.as_ref().map_or_else(cells, |placed| placed.cells as f64);
        let stored = problem.callbacks().filter(|score| !problem.streamed.contains(score));
        let answers: f64 = stored.map(|score| answers_volume(input, &problem.recurrence, score)).sum();
        let bytes = cells * cell as f64 + answers * (inputs * size_of::<f64>()) as f64;
        problem
            .job
            .budget
            .check_memory("the chart", if bytes > isize::MAX as f64 { bytes.max(2e19) } else { bytes })?;
        if known.is_none()
            && self.placed.len() % 8 == 7
            && self.placed.values().map(|placed| placed.bytes()).sum::<usize>() > MOST_PLACED
        {
            self.placed.clear();
        }
        Ok(known.unwrap_or_else(|| {
            let placed = Arc::new(Placed::new(input.program(), plan, &input.sizes, &tuples, inputs));
            self.placed.entry(key).or_insert(placed).clone()
        }))
    }

    /// Finds the joins' solutions and asks the callbacks, unless that has been done.
    pub(super) fn gather(&mut self, problem: &mut Problem<'_>) -> Result<(), Failure> {
        if problem.solutions.is_none() {
            problem.solutions = Some(self.solutions.solutions(problem.input(), &problem.recurrence)?);
        }
        if std::mem::take(&mut problem.must_ask) { self.ask_callbacks(problem) } else { Ok(()) }
    }

    /// Runs the inside pass, and gives `then` the chart.
    pub(super) fn fill<N: Numbers, T>(
        &mut self,
        problem: &mut Problem<'_>,
        wanted: Option<&Wants>,
        then: impl FnOnce(&mut Fill<'_, N>) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        self.fill_watched(problem, wanted, &mut |_, _, _| Ok(()), then)
    }

    pub(super) fn fill_watched<N: Numbers, T>(
        &mut self,
        problem: &mut Problem<'_>,
        wanted: Option<&Wants>,
        watcher: Watcher<'_, N>,
        then: impl FnOnce(&mut Fill<'_, N>) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        let wanted = &wanted.cloned().unwrap_or_else(|| problem.wants(|_| Wanted::None));
        let (mut placed, streamed) =
            (self.place(problem, N::WIDTH, size_of::<Cell<N>>(), wanted)?, problem.streamed.len());
        self.gather(problem)?;
        if problem.streamed.len() < streamed {
            placed = self.place(problem, N::WIDTH, size_of::<Cell<N>>(), wanted)?;
        }
        then(&mut Fill::new(&mut self.memory, problem.group(&placed), watcher)?)
    }

    /// How many of these inputs are best laid side by side, in cells of so many bytes.
    pub(crate) fn group_size(&mut self, job: Job<'_>, cell: usize, wanted: impl Fn(PredicateId) -> Wanted) -> usize {
        let Some(problem) = self.problem(job).ok().filter(|problem| !problem.recurrence.is_joined) else { return 1 };
        let (input, width, wanted) = (problem.input(), 32 / cell, problem.wants(wanted));
        let plans = Plans::of(input.rules);
        let [alone, together] = [1, 2]
            .map(|inputs| plans.plan(input.rules, &problem.recurrence, &problem.situation(width, inputs, &wanted)));
        let bytes_of = |counts: &dyn Fn(Holder) -> bool| {
            let own = together.tables.iter().filter(|table| !table.is_shared && counts(table.holder));
            cell as f64 * own.map(|table| volume(input.program(), &together, table, &input.sizes, &[])).sum::<f64>()
        };
        if bytes_of(&|holder| holder == Holder::Score) > MOST_GROUPED_SCORES {
            return 1;
        }
        let bytes = bytes_of(&|_| true);
        let most = job.inputs.len().min((job.budget.limits.memory.min(1 << 28) as f64 / bytes) as usize);
        let sizes = [1, 2, 4, 8].map(|vectors| most.min(vectors * width)).into_iter().filter(|&size| size > 1);
        let priced = sizes.map(|size| (together.cycles(size, bytes), size)).chain([(alone.cycles(1, bytes), 1)]);
        priced.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(1, |best| best.1)
    }
}
