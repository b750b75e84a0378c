//! The plan bound to one input: how symbols are numbered, and each clause's join.

use super::join::{Join, Query};
use super::plan::{ClausePlan, Plan};
use crate::input::Source;
use crate::program::{Atom, Linear, PredicateId, PredicateKind};
use crate::{Error, Input};
use std::sync::Arc;

/// Joins without a relation to cache them. This many cover a rule file, or a few that take turns.
const MOST_REMEMBERED_JOINS: usize = 64;

pub(super) type JoinCache = Vec<(Query, Arc<Join>)>;

/// One symbol argument, as a digit of the predicate's symbol.
#[derive(Clone, Copy, Debug)]
struct Digit {
    argument: usize,
    least: i64,
    radix: usize,
    unit: usize,
}

/// Numbers the combinations of a predicate's symbol arguments.
#[derive(Debug, Default)]
pub(super) struct Numbering {
    digits: Vec<Digit>,
    pub count: usize,
}

/// A clause that can apply to this input.
#[derive(Debug)]
pub(super) struct Step {
    /// Its place in the plan.
    pub clause: usize,
    /// The clause's factors that the input has: the inner ones, then the outer one if there is any.
    pub factors: Vec<usize>,
    pub join: Arc<Join>,
}

#[derive(Debug)]
pub(super) struct Problem {
    pub plan: Arc<Plan>,
    /// By predicate.
    pub kinds: Vec<PredicateKind>,
    pub numberings: Vec<Numbering>,
    pub steps: Vec<Step>,
}

impl Numbering {
    pub fn symbol(&self, arguments: &[u32]) -> usize {
        self.digits.iter().map(|digit| (i64::from(arguments[digit.argument]) - digit.least) as usize * digit.unit).sum()
    }

    /// Whether no symbol argument is below its range. (An input is checked against the upper ends.)
    pub fn covers(&self, arguments: &[u32]) -> bool {
        self.digits.iter().all(|digit| i64::from(arguments[digit.argument]) >= digit.least)
    }

    pub fn write(&self, symbol: usize, arguments: &mut [u32]) {
        for digit in &self.digits {
            arguments[digit.argument] = (digit.least + (symbol / digit.unit % digit.radix) as i64) as u32;
        }
    }

    fn form(&self, atom: &Atom) -> Linear {
        let term = |digit: &Digit| &atom.arguments[digit.argument].offset(-digit.least) * digit.unit as i64;
        self.digits.iter().fold(Linear::constant(0), |sum, digit| &sum + &term(digit))
    }
}

impl Problem {
    pub fn new(plan: Arc<Plan>, input: &Input<'_>, cache: &mut JoinCache) -> Result<Self, Error> {
        let predicates = &input.program().predicates;
        let kinds = predicates.iter().map(|predicate| predicate.kind).collect();
        let numberings = predicates.iter().map(|predicate| numbering(&plan, input, predicate.id)).collect();
        let mut problem = Self { plan: plan.clone(), kinds, numberings, steps: Vec::new() };
        for (index, clause) in plan.clauses.iter().enumerate() {
            problem.steps.extend(problem.step(index, clause, input, cache)?);
        }
        problem.check_density(input)?;
        Ok(problem)
    }

    pub fn clause(&self, step: &Step) -> &ClausePlan {
        &self.plan.clauses[step.clause]
    }

    /// The predicates of a step's head, and then of its factors.
    pub fn predicates(&self, step: &Step) -> impl Iterator<Item = PredicateId> {
        let clause = self.clause(step);
        [clause.head.predicate].into_iter().chain(step.factors.iter().map(|&factor| clause.factors[factor].predicate))
    }

    fn step(
        &self,
        index: usize,
        clause: &ClausePlan,
        input: &Input<'_>,
        cache: &mut JoinCache,
    ) -> Result<Option<Step>, Error> {
        let is_absent = |atom: &Atom, kind| {
            self.kinds[atom.predicate.index()] == kind && matches!(input.source(atom.predicate), Source::Absent)
        };
        let relation = clause.relation.as_ref().map(|relation| &relation.0);
        if clause.factors.iter().chain(relation).any(|atom| is_absent(atom, PredicateKind::Relation)) {
            return Ok(None);
        }
        let is_present = |factor: &usize| !is_absent(&clause.factors[*factor], PredicateKind::Score);
        let outer = clause.fixed_scores.iter().copied().find(is_present);
        let inner: Vec<_> =
            (0..clause.factors.len()).filter(|factor| is_present(factor) && Some(*factor) != outer).collect();
        let mut atoms =
            [&clause.head].into_iter().chain(inner.iter().chain(&outer).map(|&factor| &clause.factors[factor]));
        if let Some(atom) = atoms.find(|atom| self.numberings[atom.predicate.index()].count > i32::MAX as usize) {
            return Err(too_sparse(input, atom.predicate));
        }
        let query = self.query(clause, &inner, outer, &input.sizes);
        let join = match relation.map(|atom| input.source(atom.predicate)) {
            Some(Source::Relation(tuples)) => {
                Result::clone(&tuples.index(&query.fingerprint(), || query.run(Some(tuples)).map(Arc::new)))?
            }
            _ => remembered(cache, query)?,
        };
        let factors = inner.into_iter().chain(outer).collect();
        Ok((!join.entries.is_empty()).then_some(Step { clause: index, factors, join }))
    }

    fn query(&self, clause: &ClausePlan, inner: &[usize], outer: Option<usize>, sizes: &[i64]) -> Query {
        let image = |slot: usize| sizes.get(slot).map_or_else(|| Linear::slot(slot), |&size| Linear::constant(size));
        let bind = |forms: &[Linear]| forms.iter().map(|form| form.map_slots(image)).collect();
        let symbol = |atom: &Atom| self.numberings[atom.predicate.index()].form(atom).map_slots(image);
        Query {
            variables: clause.symbol_slots.clone(),
            guards: bind(&clause.symbol_guards),
            tuple: bind(clause.relation.as_ref().map_or(&[], |relation| &relation.0.arguments)),
            head: symbol(&clause.head),
            inner: inner.iter().map(|&factor| symbol(&clause.factors[factor])).collect(),
            outer: outer.map(|factor| symbol(&clause.factors[factor])),
        }
    }

    /// Rows have a place for every symbol, which is wasteful if the joins reach few of them.
    fn check_density(&self, input: &Input<'_>) -> Result<(), Error> {
        let most = 16 * self.steps.iter().map(|step| step.join.entries.len()).sum::<usize>() + 1024;
        let mut predicates = self.steps.iter().flat_map(|step| self.predicates(step));
        match predicates.find(|predicate| self.numberings[predicate.index()].count > most) {
            Some(predicate) => Err(too_sparse(input, predicate)),
            None => Ok(()),
        }
    }
}

fn too_sparse(input: &Input<'_>, predicate: PredicateId) -> Error {
    let name = &input.program().predicate(predicate).name;
    Error::Declined(format!("`{name}` has too many combinations of symbols for a dense layout"))
}

fn numbering(plan: &Plan, input: &Input<'_>, predicate: PredicateId) -> Numbering {
    let mut numbering = Numbering { digits: Vec::new(), count: 1 };
    for &argument in plan.shape(predicate).symbols.iter().rev() {
        let bounds = input.program().predicate(predicate).parameters[argument].domain.bounds.as_ref();
        let (least, greatest) =
            bounds.map_or((0, -1), |(least, greatest)| (least.value(&input.sizes), greatest.value(&input.sizes)));
        let radix = (greatest - least + 1).max(0) as usize;
        numbering.digits.push(Digit { argument, least, radix, unit: numbering.count });
        numbering.count = numbering.count.saturating_mul(radix);
    }
    numbering
}

fn remembered(cache: &mut JoinCache, query: Query) -> Result<Arc<Join>, Error> {
    if let Some((_, join)) = cache.iter().find(|known| known.0 == query) {
        return Ok(join.clone());
    }
    let join = Arc::new(query.run(None)?);
    if cache.len() == MOST_REMEMBERED_JOINS {
        cache.remove(0);
    }
    cache.push((query, join.clone()));
    Ok(join)
}
