//! All that the rules derive from one input.

use crate::input::Source;
use crate::limits::Budget;
use crate::program::{Domain, DomainKind, Parameter, PredicateKind};
use crate::{Error, Fact, Input, Limits, PredicateId, Rules};
use hashbrown::HashMap;
use std::collections::BTreeSet;

/// Every item that the rules derive from one input, whether the goal uses it or not.
///
/// ```
/// use semichart::inspect::{Derivable, Explanation};
/// use semichart::{Input, Limits, Rules};
///
/// let rules = Rules::parse("steps", "
///     size n.  range Place = 0..n.  item reach(place: Place).
///     reach(0).
///     reach(i + 1) :- reach(i) if i <= 1.
///     goal :- reach(n).")?;
/// let input = Input::new(&rules).size("n", 3);
/// let Explanation::Stopped(failures) = Derivable::new(&input, Limits::default())?.why_not("reach(3)")? else { panic!() };
/// assert_eq!(failures[1].attempts[0].obstacles[0].to_string(), "the guard `i <= 1` is false");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Derivable<'a> {
    pub(super) input: &'a Input<'a>,
    /// With names of their own, for the terms that are only tried.
    pub(super) rules: Rules,
    /// Each derived item, with a weight of 0, and each tuple of a relation.
    pub(super) facts: HashMap<(PredicateId, Vec<u32>), f64>,
    /// The values that states are seen to take.
    pub(super) states: BTreeSet<u32>,
    /// By type, the terms in facts, and the terms within those.
    pub(super) terms: HashMap<String, BTreeSet<u32>>,
}

impl<'a> Derivable<'a> {
    /// Derives every item, on the agenda.
    pub fn new(input: &'a Input<'a>, limits: Limits) -> Result<Self, Error> {
        input.validate()?;
        let (rules, facts, terms) = (input.rules.clone(), HashMap::new(), HashMap::new());
        let mut this = Self { input, rules, facts, states: BTreeSet::from([0]), terms };
        crate::join::derivable(input, &Budget { limits, ..Budget::default() }, &mut |item| this.add(item, 0.0))?;
        for predicate in input.rules.predicates() {
            if let Source::Relation(relation) = input.source(predicate.id) {
                relation
                    .tuples()
                    .for_each(|(arguments, weight)| this.add(Fact { predicate: predicate.id, arguments }, weight));
            }
        }
        Ok(Self { rules: input.rules.with_own_names(), ..this })
    }

    fn add(&mut self, fact: Fact<'_>, weight: f64) {
        let program = self.input.program();
        let domains = |id| program.predicate(id).parameters.iter().map(Parameter::domain);
        let mut values: Vec<(&Domain, u32)> = domains(fact.predicate).zip(fact.arguments.iter().copied()).collect();
        while let Some((domain, value)) = values.pop() {
            if domain.kind == DomainKind::State {
                self.states.insert(value);
            } else if domain.kind == DomainKind::Term && self.terms.entry_ref(&domain.name).or_default().insert(value) {
                values.extend(self.rules.term(value).into_iter().flat_map(|(id, fields)| domains(id).zip(fields)));
            }
        }
        self.facts.insert((fact.predicate, fact.arguments.to_vec()), weight);
    }

    /// `None` for an item that is not derived, or a tuple that is not listed.
    pub(super) fn weight(&self, predicate: PredicateId, arguments: Vec<u32>) -> Option<f64> {
        match self.input.program().predicate(predicate).kind {
            PredicateKind::Score => Some(self.input.score(predicate, &arguments)),
            _ => self.facts.get(&(predicate, arguments)).copied(),
        }
    }
}
