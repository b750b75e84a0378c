//! The search for the values of a rule's variables that come closest to deriving an item.

use super::derivable::Derivable;
use super::notation::Notation;
use crate::input::Source;
use crate::program::{Atom, Call, Condition, Domain, DomainKind, Linear, PredicateKind, RuleId};
use std::cmp::Ordering;

/// The search tries no more values than this for one rule, and says so if it had to stop.
const MOST_STEPS: usize = 20_000_000;

/// Building a term counts as this many steps, since it takes memory.
const STEPS_PER_TERM: usize = 20;

/// No more attempts of one kind are kept.
const MOST_KEPT: usize = 4;

/// What keeps a rule from applying. Each holds the text of its operand, guard or call.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Obstacle {
    /// An item in the body has no derivation.
    Underived(String),
    /// A score or tuple in the body is minus infinity.
    Forbidden(String),
    /// A relation lacks the tuple.
    Unlisted(String),
    /// An argument lies outside its declared range.
    OutOfRange(String),
    /// A guard is false.
    Guard(String),
    /// A function has no value, or another value than the rule needs.
    Call(String),
}

impl std::fmt::Display for Obstacle {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Underived(item) => write!(formatter, "{item} is not derived"),
            Self::Forbidden(part) => write!(formatter, "{part} is forbidden"),
            Self::Unlisted(tuple) => write!(formatter, "{tuple} is not in the relation"),
            Self::OutOfRange(fact) => write!(formatter, "{fact} has an argument outside its range"),
            Self::Guard(guard) => write!(formatter, "the guard `{guard}` is false"),
            Self::Call(call) => write!(formatter, "{call} does not give the value needed"),
        }
    }
}

/// Values for a rule's variables, and all that stops the rule at those values.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Attempt {
    /// Each variable's name and value.
    pub values: Vec<(String, String)>,
    /// Never empty.
    pub obstacles: Vec<Obstacle>,
}

/// How close one rule comes to deriving an item.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RuleFailure {
    /// The rule.
    pub rule: RuleId,
    /// Those that only operands stop, then those that only guards stop; failing both, those that both stop.
    /// Of each kind, only those with the fewest obstacles are here. With none, the rule's head cannot match the item.
    pub attempts: Vec<Attempt>,
    /// How many more attempts come as close.
    pub others: usize,
    /// False if there were too many values to try them all.
    pub is_complete: bool,
}

#[derive(Clone, Copy)]
enum Check<'a> {
    /// Values that fail these two are no attempt at all.
    Head(&'a Linear, u32),
    Definition(&'a Condition),
    Guard(&'a Condition),
    Call(&'a Call),
    Operand(&'a Atom),
}

/// The attempts of one kind with the fewest obstacles so far.
#[derive(Default)]
struct Closest {
    kept: Vec<Attempt>,
    others: usize,
}

impl Closest {
    fn obstacles(&self) -> usize {
        self.kept.first().map_or(usize::MAX, |attempt| attempt.obstacles.len())
    }
}

const OPERANDS_ONLY: usize = 0;
const GUARDS_ONLY: usize = 1;
const BOTH: usize = 2;

struct Search<'a> {
    derivable: &'a Derivable<'a>,
    notation: Notation<'a>,
    slots: Vec<i64>,
    /// `checks[k]` can be made once the first `k` variables have values.
    checks: Vec<Vec<Check<'a>>>,
    /// By slot, the value that a term in the item gives it.
    matched: Vec<Option<u32>>,
    failed: Vec<Check<'a>>,
    closest: [Closest; 3],
    steps: usize,
}

/// `wanted` holds the item's arguments, with `None` for any value.
pub(super) fn closest<'a>(derivable: &'a Derivable<'a>, notation: Notation<'a>, wanted: &[Option<u32>]) -> RuleFailure {
    let (rule, sizes) = (notation.rule, &derivable.input.sizes);
    let (guards, definitions) = notation.written_and_defining();
    let head = rule.head.arguments.iter().zip(wanted).filter_map(|(form, value)| Some(Check::Head(form, (*value)?)));
    let all = head.chain(definitions.iter().map(Check::Definition)).chain(guards.iter().map(Check::Guard));
    let all =
        all.chain(rule.calls.iter().map(Check::Call)).chain(rule.body.iter().map(|used| Check::Operand(&used.atom)));
    let mut checks = vec![Vec::new(); rule.variables.len() + 1];
    all.for_each(|check| checks[check.slots_needed().saturating_sub(sizes.len())].push(check));
    let slots = sizes.iter().copied().chain(rule.variables.iter().map(|_| 0)).collect();
    let (matched, failed, closest) = (vec![None; sizes.len() + rule.variables.len()], Vec::new(), Default::default());
    let mut search = Search { derivable, notation, slots, checks, matched, failed, closest, steps: 0 };
    if rule.head.arguments.iter().zip(wanted).all(|(form, value)| value.is_none_or(|it| search.take_apart(form, it))) {
        search.extend(0);
    }
    let is_complete = search.steps <= MOST_STEPS;
    let kinds = if search.has_simple_attempt() { &search.closest[..BOTH] } else { &search.closest[BOTH..] };
    let attempts = kinds.iter().flat_map(|closest| closest.kept.clone()).collect();
    RuleFailure { rule: rule.id, attempts, others: kinds.iter().map(|closest| closest.others).sum(), is_complete }
}

impl Check<'_> {
    fn slots_needed(self) -> usize {
        let of_forms = |forms: &[Linear]| forms.iter().map(slots_in).max().unwrap_or(0);
        match self {
            Self::Head(form, _) => slots_in(form),
            Self::Definition(condition) | Self::Guard(condition) => slots_in_condition(condition),
            Self::Call(call) => of_forms(&call.function.arguments).max(slots_in(&call.result)),
            Self::Operand(atom) => of_forms(&atom.arguments),
        }
    }
}

fn slots_in(form: &Linear) -> usize {
    form.terms().last().map_or(0, |term| term.0 + 1)
}

fn slots_in_condition(condition: &Condition) -> usize {
    match condition {
        Condition::AtLeastZero(form) | Condition::Zero(form) => slots_in(form),
        Condition::Flag(..) => 0,
        Condition::Not(inner) => slots_in_condition(inner),
        Condition::All(parts) | Condition::Any(parts) => parts.iter().map(slots_in_condition).max().unwrap_or(0),
    }
}

fn holds(condition: &Condition, slots: &[i64]) -> bool {
    match condition {
        Condition::AtLeastZero(form) => form.value(slots) >= 0,
        Condition::Zero(form) => form.value(slots) == 0,
        Condition::Flag(_, value) => *value,
        Condition::Not(inner) => !holds(inner, slots),
        Condition::All(parts) => parts.iter().all(|part| holds(part, slots)),
        Condition::Any(parts) => parts.iter().any(|part| holds(part, slots)),
    }
}

impl Search<'_> {
    /// Gives values to the variables of a term in the head. False if the item's term has another shape.
    fn take_apart(&mut self, form: &Linear, value: u32) -> bool {
        let Notation { program, rule } = self.notation;
        let is_constructor =
            |call: &&Call| program.predicate(call.function.predicate).kind == PredicateKind::Constructor;
        let Some(call) = rule.calls.iter().filter(is_constructor).find(|call| call.result == *form) else {
            return true;
        };
        let term = self.derivable.rules.term(value).filter(|term| term.0 == call.function.predicate);
        term.is_some_and(|(_, fields)| {
            call.function.arguments.iter().zip(fields).all(|(form, field)| {
                if let Some((slot, 0)) = form.as_shifted_slot() {
                    self.matched[slot] = Some(field);
                }
                self.take_apart(form, field)
            })
        })
    }

    /// Goes on from values for the first `known` variables. It recurses once for each variable of the rule.
    fn extend(&mut self, known: usize) {
        self.steps += 1;
        let before = self.failed.len();
        if self.apply_checks(known) && self.is_promising() {
            if known == self.notation.rule.variables.len() {
                self.record();
            } else {
                self.try_values(known);
            }
        }
        self.failed.truncate(before);
    }

    fn try_values(&mut self, variable: usize) {
        let slot = self.notation.program.sizes.len() + variable;
        let values: Box<dyn Iterator<Item = i64>> =
            match (self.forced(variable, slot), self.notation.rule.variables[variable].kind) {
                (Some(value), _) => Box::new(std::iter::once(value)),
                (None, DomainKind::State) => Box::new(self.derivable.states.iter().map(|&state| state.into())),
                (None, DomainKind::Term) => {
                    let terms = self.notation.domain(slot).and_then(|domain| self.derivable.terms.get(&domain.name));
                    Box::new(terms.into_iter().flatten().map(|&term| term.into()))
                }
                (None, _) => Box::new(self.range(slot)),
            };
        for value in values {
            if self.steps > MOST_STEPS {
                return;
            }
            if self.notation.rule.variables[variable].kind == DomainKind::Term && self.notation.is_computed(slot) {
                self.steps += STEPS_PER_TERM;
            }
            self.slots[slot] = value;
            self.extend(variable + 1);
        }
    }

    /// The one value that the head or a call leaves for a variable.
    fn forced(&self, variable: usize, slot: usize) -> Option<i64> {
        let by_checks = self.checks[variable + 1].iter().find_map(|check| match check {
            Check::Head(form, value) => Some(form.offset(-i64::from(*value)).solve(slot)?.value(&self.slots)),
            Check::Call(call) if call.result.coefficient(slot) != 0 => Some(self.call(&call.function).unwrap_or(0)),
            _ => None,
        });
        self.matched[slot].map(i64::from).or(by_checks)
    }

    /// The values that keep one of the variable's arguments in range, or a generous guess if it is in guards alone.
    fn range(&self, slot: usize) -> std::ops::RangeInclusive<i64> {
        let bounded = self.notation.arguments().filter_map(|(form, domain)| Some((form, self.bounds(domain)?)));
        let (mut reach, mut tightest) = (1, None::<(i64, i64)>);
        for (form, (first, last)) in bounded {
            reach = reach.max(2 * last);
            if let Some((_, shift)) = form.as_shifted_slot().filter(|shifted| shifted.0 == slot) {
                let (low, high) = tightest.unwrap_or((i64::MIN, i64::MAX));
                tightest = Some((low.max(first - shift), high.min(last - shift)));
            }
        }
        let (first, last) = tightest.unwrap_or((-reach, reach));
        first.min(last)..=last
    }

    fn bounds(&self, domain: &Domain) -> Option<(i64, i64)> {
        domain.bounds.as_ref().map(|(first, last)| (first.value(&self.slots), last.value(&self.slots)))
    }

    /// The atom's arguments at the present values, if all are in range.
    fn arguments(&self, atom: &Atom) -> Option<Vec<u32>> {
        let parameters = &self.notation.program.predicate(atom.predicate).parameters;
        let in_range = |(form, parameter): (&Linear, &crate::Parameter)| {
            let (value, (first, last)) =
                (form.value(&self.slots), self.bounds(&parameter.domain).unwrap_or((0, i64::MAX)));
            u32::try_from(value).ok().filter(|_| (first..=last).contains(&value))
        };
        atom.arguments.iter().zip(parameters).map(in_range).collect()
    }

    fn call(&self, function: &Atom) -> Option<i64> {
        let arguments = self.arguments(function)?;
        match self.derivable.input.source(function.predicate) {
            Source::Function(callback) => callback.call(&arguments).map(i64::from),
            _ if self.notation.program.predicate(function.predicate).kind == PredicateKind::Function => Some(0),
            _ => self.derivable.rules.build_term(function.predicate, &arguments).ok().map(i64::from),
        }
    }

    /// Notes the checks that fail. False if the values are no attempt at the item.
    fn apply_checks(&mut self, known: usize) -> bool {
        for &check in &self.checks[known] {
            let passes = match check {
                Check::Head(form, value) => form.value(&self.slots) == i64::from(value),
                Check::Definition(condition) | Check::Guard(condition) => holds(condition, &self.slots),
                Check::Call(call) => self.call(&call.function) == Some(call.result.value(&self.slots)),
                Check::Operand(atom) => {
                    let weight = self.arguments(atom).and_then(|found| self.derivable.weight(atom.predicate, found));
                    weight.is_some_and(|weight| weight != f64::NEG_INFINITY)
                }
            };
            match check {
                _ if passes => {}
                Check::Head(..) | Check::Definition(_) => return false,
                _ => self.failed.push(check),
            }
        }
        true
    }

    fn kind(&self) -> usize {
        match self.failed.iter().filter(|check| matches!(check, Check::Guard(_))).count() {
            0 => OPERANDS_ONLY,
            guards if guards == self.failed.len() => GUARDS_ONLY,
            _ => BOTH,
        }
    }

    fn has_simple_attempt(&self) -> bool {
        self.closest[..BOTH].iter().any(|closest| !closest.kept.is_empty())
    }

    fn is_promising(&self) -> bool {
        let may_improve = |kind: usize| self.failed.len() <= self.closest[kind].obstacles();
        let kind = self.kind();
        (kind != BOTH && may_improve(kind)) || (!self.has_simple_attempt() && may_improve(BOTH))
    }

    fn record(&mut self) {
        let kind = self.kind();
        match self.failed.len().cmp(&self.closest[kind].obstacles()) {
            // With a wildcard in the item, the head may be out of range where nothing else fails.
            _ if self.failed.is_empty() => {}
            Ordering::Less => self.closest[kind] = Closest { kept: vec![self.attempt()], others: 0 },
            Ordering::Equal if self.closest[kind].kept.len() == MOST_KEPT => self.closest[kind].others += 1,
            Ordering::Equal => {
                let attempt = self.attempt();
                self.closest[kind].kept.push(attempt);
            }
            Ordering::Greater => {}
        }
    }

    fn attempt(&self) -> Attempt {
        let notation = self.notation;
        let slots = notation.program.sizes.len()..self.slots.len();
        let named = slots.filter(|&slot| !notation.is_computed(slot) && notation.name(slot) != "_");
        let values =
            named.map(|slot| (notation.name(slot).to_owned(), self.written(notation.domain(slot), self.slots[slot])));
        Attempt {
            values: values.collect(),
            obstacles: self.failed.iter().filter_map(|&check| self.obstacle(check)).collect(),
        }
    }

    fn obstacle(&self, check: Check<'_>) -> Option<Obstacle> {
        Some(match check {
            Check::Head(..) | Check::Definition(_) => return None,
            Check::Guard(condition) => Obstacle::Guard(self.notation.condition(condition)),
            Check::Call(call) => Obstacle::Call(self.describe(&call.function)),
            Check::Operand(atom) => {
                let weight = self.arguments(atom).map(|arguments| self.derivable.weight(atom.predicate, arguments));
                let obstacle = match (weight, self.notation.program.predicate(atom.predicate).kind) {
                    (None, _) => Obstacle::OutOfRange,
                    (Some(Some(_)), _) => Obstacle::Forbidden,
                    (Some(None), PredicateKind::Item) => Obstacle::Underived,
                    (Some(None), _) => Obstacle::Unlisted,
                };
                obstacle(self.describe(atom))
            }
        })
    }

    fn describe(&self, atom: &Atom) -> String {
        let predicate = self.notation.program.predicate(atom.predicate);
        let arguments = atom.arguments.iter().zip(&predicate.parameters);
        predicate.applied_to(
            arguments.map(|(form, parameter)| self.written(Some(&parameter.domain), form.value(&self.slots))),
        )
    }

    fn written(&self, domain: Option<&Domain>, value: i64) -> String {
        let names = self.derivable.rules.names().read();
        let written =
            domain.zip(value.try_into().ok()).map(|(it, value)| names.written(self.notation.program, it, value));
        written.unwrap_or_else(|| value.to_string())
    }
}
