//! The members of the sets that a rule file leaves open, as the data has them.

use crate::structured::{Example, Value};
use crate::{Error, Result};
use semichart::{Domain, DomainKind, Predicate, Rules};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Members {
    /// By set: one more than the highest number that the data has, and the names that it has, sorted.
    /// The names take the numbers from there on.
    sets: BTreeMap<String, (u32, Vec<String>)>,
}

fn is_open(domain: &Domain) -> bool {
    domain.kind() == DomainKind::Set && domain.members().is_empty()
}

impl Members {
    pub fn new(rules: &Rules, examples: &[&Example]) -> Self {
        let mut sets = BTreeMap::<&str, (u32, BTreeSet<&str>)>::new();
        let lists = examples.iter().flat_map(|one| [&one.annotation.parts, &one.annotation.some_parts, &one.relations]);
        for (name, parts) in lists.flatten() {
            let parameters = rules.predicate(name).map_or(&[][..], Predicate::parameters);
            let values = parts.iter().flat_map(|part| part.iter().zip(parameters));
            for (value, parameter) in values.filter(|(_, parameter)| parameter.domain().kind() == DomainKind::Set) {
                let domain = parameter.domain();
                let (count, names) = sets.entry(domain.name()).or_default();
                match value {
                    Value::Name(_) if !is_open(domain) => names.extend(domain.members().iter().map(String::as_str)),
                    _ if !is_open(domain) => {}
                    // A stray huge number is an error of its own line, and must not size the set.
                    Value::Number(number) if *number < 100_000 => *count = (number + 1).max(*count),
                    Value::Number(_) => {}
                    Value::Name(name) => drop(names.insert(name)),
                }
            }
        }
        let owned = |(set, (count, names)): (&str, (u32, BTreeSet<&str>))| {
            (set.to_owned(), (count, names.into_iter().map(str::to_owned).collect()))
        };
        Self { sets: sets.into_iter().map(owned).collect() }
    }

    /// The size of every open set: as given, or else as the data shows.
    pub fn sizes(&self, rules: &Rules, given: &[(String, usize)]) -> Result<Vec<(String, usize)>> {
        let size = |name: &str| {
            let shown = self.sets.get(name).map(|(count, names)| *count as usize + names.len());
            let size = given.iter().rfind(|size| size.0 == name).map(|size| size.1).or(shown).ok_or_else(|| {
                Error::usage(format_args!(
                    "the data does not show the members of `{name}`; give their number, as in --set {name}=8"
                ))
            });
            Ok((name.to_owned(), size?))
        };
        rules.sizes().iter().filter(|size| size.counts_set()).map(|set| size(set.name())).collect()
    }

    /// The number of the first name, and the names.
    fn names<'a>(&'a self, domain: &'a Domain) -> (u32, &'a [String]) {
        self.sets
            .get(domain.name())
            .filter(|_| is_open(domain))
            .map_or((0, domain.members()), |(first, names)| (*first, names))
    }

    pub fn numbers(&self, predicate: &Predicate, values: &[Value]) -> Result<Vec<u32>> {
        let (name, arity) = (predicate.name(), predicate.parameters().len());
        if values.len() != arity {
            return Err(Error::new(format_args!(
                "`{name}` has {arity} arguments, and {} has {}",
                spell(name, values),
                values.len()
            )));
        }
        let number = |(value, domain): (&Value, &Domain)| match value {
            Value::Number(number) => Ok(*number),
            Value::Name(member) => {
                let (first, names) = self.names(domain);
                let at = if is_open(domain) {
                    names.binary_search(member).ok()
                } else {
                    names.iter().position(|known| known == member)
                };
                let unknown =
                    || format!("in {}, `{member:.40}` is no member of `{}`", spell(name, values), domain.name());
                at.map(|at| first + at as u32).ok_or_else(|| Error::new(unknown()))
            }
        };
        values.iter().zip(predicate.parameters().iter().map(|parameter| parameter.domain())).map(number).collect()
    }

    /// The same, for a part that must lie within its score's array.
    pub fn checked_numbers(&self, score: &Predicate, values: &[Value], shape: Option<&[usize]>) -> Result<Vec<u32>> {
        let numbers = self.numbers(score, values)?;
        for ((&number, &axis), parameter) in numbers.iter().zip(shape.unwrap_or_default()).zip(score.parameters()) {
            let least = parameter.domain().least().unwrap_or(0);
            if number < least || number as usize >= axis {
                let (part, name, last) = (spell(score.name(), values), parameter.name(), axis as i64 - 1);
                return Err(Error::new(format_args!("in {part}, `{name}` must be from {least} to {last}")));
            }
        }
        Ok(numbers)
    }

    /// Numbers, but names where the data had names.
    pub fn values(&self, score: &Predicate, numbers: &[u32]) -> Vec<Value> {
        let value = |(at, &number): (usize, &u32)| {
            let domain = score.parameters().get(at).map(|parameter| parameter.domain());
            let named = domain.filter(|domain| self.sets.get(domain.name()).is_some_and(|set| !set.1.is_empty()));
            let (first, names) = named.map(|domain| self.names(domain)).unwrap_or_default();
            let name = number.checked_sub(first).and_then(|at| names.get(at as usize));
            name.map_or(Value::Number(number), |name| Value::Name(name.clone()))
        };
        numbers.iter().enumerate().map(value).collect()
    }
}

fn spell(name: &str, values: &[Value]) -> String {
    let values: Vec<_> = values.iter().take(12).map(|value| format!("{:.40}", value.to_string())).collect();
    format!("{name}({})", values.join(", "))
}
