//! Why an item was not derived.

use super::attempts::{self, Attempt};
use super::notation::Notation;
use crate::input::Source;
use crate::limits::Budget;
use crate::program::{DomainKind, Parameter, Predicate, PredicateKind, suggest};
use crate::{Error, Fact, Input, Limits, PredicateId, RuleId};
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
    /// Each derived item, with a weight of 0, and each tuple of a relation.
    facts: HashMap<(PredicateId, Vec<u32>), f64>,
    /// The values that states are seen to take.
    pub(super) states: BTreeSet<u32>,
}

/// The answer to "why not?".
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Explanation {
    /// The item is derived after all.
    Derived,
    /// An argument lies outside its declared range, as this says.
    OutOfRange(String),
    /// How each rule for the item's predicate fails.
    Stopped(Vec<RuleFailure>),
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

impl<'a> Derivable<'a> {
    /// Derives every item, on the agenda.
    pub fn new(input: &'a Input<'a>, limits: Limits) -> Result<Self, Error> {
        input.validate()?;
        let mut this = Self { input, facts: HashMap::new(), states: BTreeSet::from([0]) };
        crate::agenda::derivable(input, &Budget { limits, interrupt: None }, &mut |item| this.add(item, 0.0))?;
        for predicate in input.rules.predicates() {
            if let Source::Relation(relation) = input.source(predicate.id) {
                relation
                    .tuples()
                    .for_each(|(arguments, weight)| this.add(Fact { predicate: predicate.id, arguments }, weight));
            }
        }
        Ok(this)
    }

    fn add(&mut self, fact: Fact<'_>, weight: f64) {
        let arguments = self.input.program().predicate(fact.predicate).parameters.iter().zip(fact.arguments);
        self.states.extend(arguments.filter(|pair| pair.0.domain.kind == DomainKind::State).map(|pair| pair.1));
        self.facts.insert((fact.predicate, fact.arguments.to_vec()), weight);
    }

    /// `None` for an item that is not derived, or a tuple that is not listed.
    pub(super) fn weight(&self, predicate: PredicateId, arguments: Vec<u32>) -> Option<f64> {
        match self.input.program().predicate(predicate).kind {
            PredicateKind::Score => Some(self.input.score(predicate, &arguments)),
            _ => self.facts.get(&(predicate, arguments)).copied(),
        }
    }

    /// Explains an item written as in a rule file, such as `open(0, 2)`. An argument `_` stands for any value.
    pub fn why_not(&self, item: &str) -> Result<Explanation, Error> {
        let (predicate, wanted) = self.read_item(item).map_err(Error::Input)?;
        let fits = |arguments: &[u32]| {
            arguments.iter().zip(&wanted).all(|(&found, wanted)| wanted.is_none_or(|wanted| wanted == found))
        };
        if self.facts.keys().any(|(found, arguments)| *found == predicate.id && fits(arguments)) {
            return Ok(Explanation::Derived);
        }
        let mut arguments = predicate.parameters.iter().zip(&wanted);
        if let Some(reason) = arguments.find_map(|(parameter, value)| self.out_of_range(parameter, (*value)?)) {
            return Ok(Explanation::OutOfRange(reason));
        }
        let program = self.input.program();
        let rules = program.rules.iter().filter(|rule| rule.head.predicate == predicate.id);
        Ok(Explanation::Stopped(
            rules.map(|rule| attempts::closest(self, Notation { program, rule }, &wanted)).collect(),
        ))
    }

    fn out_of_range(&self, parameter: &Parameter, value: u32) -> Option<String> {
        let (first, last) = parameter.domain.bounds.as_ref()?;
        let (first, last) = (first.value(&self.input.sizes), last.value(&self.input.sizes));
        let reason =
            || format!("`{}` is {value}, and `{}` runs from {first} to {last}", parameter.name, parameter.domain.name);
        (!(first..=last).contains(&value.into())).then(reason)
    }

    fn read_item(&self, text: &str) -> Result<(&'a Predicate, Vec<Option<u32>>), String> {
        let text = text.trim().trim_end_matches('.');
        let (name, arguments) = text.strip_suffix(')').and_then(|text| text.split_once('(')).unwrap_or((text, ""));
        let items = self.input.rules.predicates().iter().filter(|predicate| predicate.kind == PredicateKind::Item);
        let predicate = items.clone().find(|item| item.name == name.trim()).ok_or_else(|| {
            let near = suggest(name, items.clone().map(Predicate::name)).map(|near| format!("did you mean `{near}`?"));
            let all = || format!("its items are {}", items.map(Predicate::to_string).collect::<Vec<_>>().join(", "));
            format!("{} has no item `{name}`; {}", self.input.rules.name(), near.unwrap_or_else(all))
        })?;
        let arguments: Vec<_> = arguments.split_terminator(',').map(str::trim).collect();
        if arguments.len() != predicate.parameters.len() {
            return Err(format!("`{text}` has the wrong number of arguments for `{predicate}`"));
        }
        let values =
            arguments.iter().zip(&predicate.parameters).map(|(text, parameter)| self.read_argument(text, parameter));
        Ok((predicate, values.collect::<Result<_, _>>()?))
    }

    fn read_argument(&self, text: &str, parameter: &Parameter) -> Result<Option<u32>, String> {
        let member = parameter.domain.members.iter().position(|member| member == text).map(|member| member as u32);
        let size = self
            .input
            .rules
            .sizes()
            .iter()
            .position(|size| size.name == text)
            .map(|slot| self.input.sizes[slot] as u32);
        match member.or(size).or(text.parse().ok()) {
            None if text != "_" => {
                Err(format!("`{text}` is no value for `{}`; write a number, a set's member or `_`", parameter.name))
            }
            value => Ok(value),
        }
    }
}
