//! Why an item was not derived.

use super::attempts::{self, RuleFailure};
use super::derivable::Derivable;
use super::notation::Notation;
use crate::Error;
use crate::names::Unknown;
use crate::program::{Parameter, Predicate, PredicateKind, suggest};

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

impl<'a> Derivable<'a> {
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
        let (name, mut rest) = text.strip_suffix(')').and_then(|text| text.split_once('(')).unwrap_or((text, ""));
        let items = self.input.rules.predicates().iter().filter(|predicate| predicate.kind == PredicateKind::Item);
        let predicate = items.clone().find(|item| item.name == name.trim()).ok_or_else(|| {
            let near = suggest(name, items.clone().map(Predicate::name)).map(|near| format!("did you mean `{near}`?"));
            let all = || format!("its items are {}", items.map(Predicate::to_string).collect::<Vec<_>>().join(", "));
            format!("{} has no item `{name}`; {}", self.input.rules.name(), near.unwrap_or_else(all))
        })?;
        let miscounted = || format!("`{text}` has the wrong number of arguments for `{predicate}`");
        let mut values = Vec::new();
        for parameter in &predicate.parameters {
            if rest.trim().is_empty() {
                return Err(miscounted());
            }
            values.push(self.read_argument(&mut rest, parameter)?);
            rest = rest.trim().strip_prefix(',').or(rest.trim().is_empty().then_some("")).ok_or_else(miscounted)?;
        }
        if rest.trim().is_empty() { Ok((predicate, values)) } else { Err(miscounted()) }
    }

    /// Reads one argument from the start of `text`, and leaves what follows it.
    fn read_argument(&self, text: &mut &str, parameter: &Parameter) -> Result<Option<u32>, String> {
        let (word, rest) = text.split_at(text.find(',').unwrap_or(text.len()));
        let (word, domain) = (word.trim(), &parameter.domain);
        let size =
            self.rules.sizes().iter().position(|size| size.name == word).map(|slot| self.input.sizes[slot] as u32);
        let is_named = self.rules.is_named(domain) || domain.members.iter().any(|member| member == word);
        if is_named && word != "_" {
            let value = self.rules.names().write().read(self.input.program(), domain, text, Unknown::Refuse);
            return value.map(Some).map_err(|cause| format!("in `{}`, {cause}", parameter.name));
        }
        *text = rest;
        match size.or(word.parse().ok()) {
            None if word != "_" => {
                Err(format!("`{word}` is no value for `{}`; write a number, a set's member or `_`", parameter.name))
            }
            value => Ok(value),
        }
    }
}
