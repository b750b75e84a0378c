//! What a rule file takes as input, under the names that the workbench is to know it by.

use super::noise::hash;
use crate::{Error, Result};
use semichart::inspect::values_of;
use semichart::{Domain, DomainKind, Fact, PredicateId, PredicateKind, Rules};
use smallvec::SmallVec;
use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::Range;

pub(crate) type Arguments = SmallVec<[u32; 6]>;

/// One use of a score or a tuple. It means the same in every file that has the name, so a term is the hash of its text.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Part<'a> {
    pub name: &'a str,
    pub arguments: Arguments,
}

impl<'a> Part<'a> {
    pub fn new(name: &'a str, arguments: &[u32]) -> Self {
        Self { name, arguments: arguments.into() }
    }
}

/// A score, relation or function, with its arguments in the order of its new name.
#[derive(Clone, Debug)]
pub(crate) struct Given {
    pub id: PredicateId,
    pub name: String,
    pub kind: PredicateKind,
    pub is_optional: bool,
    pub domains: Vec<Domain>,
    /// For each argument, its place in the file's own declaration.
    order: Vec<usize>,
}

impl Given {
    /// Arguments as the file has them, in the new order.
    pub fn reordered(&self, own: &[u32]) -> Arguments {
        self.order.iter().map(|&place| own[place]).collect()
    }

    pub fn is_position(&self, axis: usize) -> bool {
        self.domains.get(axis).is_some_and(|domain| domain.kind() == DomainKind::Position)
    }

    /// The values of each argument; `None` if one of them cannot be enumerated.
    pub fn ranges(&self, sizes: &[usize]) -> Option<Vec<Range<u32>>> {
        self.domains.iter().map(|domain| values_of(domain, sizes)).collect()
    }

    /// The first of the file's sizes that an argument grows with.
    pub fn size_behind(&self, axis: usize) -> Option<usize> {
        const MOST_SIZES: usize = 16;
        let end = |grown: Option<usize>| {
            let sizes: Vec<_> = (0..MOST_SIZES).map(|slot| 100 + usize::from(Some(slot) == grown)).collect();
            Some(values_of(self.domains.get(axis)?, &sizes)?.end)
        };
        (0..MOST_SIZES).find(|&slot| end(Some(slot)) > end(None))
    }

    /// Whether its parts say where in the input they are. A grammar's rules do not.
    pub fn is_placed(&self) -> bool {
        (0..self.domains.len()).any(|axis| self.is_position(axis))
    }
}

/// `edge` to `arc`, or `edge(m, h)` to `arc(h, m)`.
#[derive(Clone, Debug)]
pub(crate) struct Renaming([(String, Vec<String>); 2]);

impl Renaming {
    pub fn new(from: &str, to: &str) -> Self {
        Self([from, to].map(|side| {
            let mut words = side.split(['(', ',', ')']).map(str::trim).map(str::to_owned);
            (words.next().unwrap_or_default(), words.filter(|word| !word.is_empty()).collect())
        }))
    }
}

pub(crate) struct Interface {
    pub rules: Rules,
    pub givens: Vec<Given>,
    /// In the order of `rules.sizes()`.
    pub size_names: Vec<String>,
    /// The file's own number for each term that a [`Part`] has held.
    terms: RefCell<HashMap<u32, u32>>,
}

impl Interface {
    /// Under the file's own names.
    pub fn new(rules: &Rules) -> Self {
        let kinds = [PredicateKind::Score, PredicateKind::Relation, PredicateKind::Function];
        let inputs = rules.predicates().iter().filter(|predicate| kinds.contains(&predicate.kind()));
        let givens = inputs.map(|predicate| Given {
            id: predicate.id(),
            name: predicate.name().to_owned(),
            kind: predicate.kind(),
            is_optional: predicate.is_optional(),
            domains: predicate.parameters().iter().map(|parameter| parameter.domain().clone()).collect(),
            order: (0..predicate.parameters().len()).collect(),
        });
        let size_names = rules.sizes().iter().map(|size| size.name().to_owned()).collect();
        Self { rules: rules.clone(), givens: givens.collect(), size_names, terms: RefCell::default() }
    }

    /// Each renaming is read from the side whose name the file has, and all are made at once, so two names can be swapped.
    pub fn renamed(rules: &Rules, renamings: &[Renaming]) -> Result<Self> {
        let (own, mut renamed) = (Self::new(rules), Self::new(rules));
        let has = |name: &str| own.named(name).is_some() || own.size_names.iter().any(|size| size == name);
        for Renaming([from, to]) in renamings {
            let (from, to) = if has(&from.0) || !has(&to.0) { (from, to) } else { (to, from) };
            if let Some(slot) = own.size_names.iter().position(|size| *size == from.0) {
                renamed.size_names[slot].clone_from(&to.0);
                continue;
            }
            let missing = || Error::usage(format_args!("{} has no input `{}` to rename", rules.name(), from.0));
            let place = own.givens.iter().position(|given| given.name == from.0).ok_or_else(missing)?;
            let given = &mut renamed.givens[place];
            given.name.clone_from(&to.0);
            if !from.1.is_empty() || !to.1.is_empty() {
                given.order = permutation(&from.1, &to.1, given.domains.len()).ok_or_else(|| {
                    let (name, arity) = (&from.0, given.domains.len());
                    Error::usage(format_args!("to reorder `{name}`, name its {arity} arguments once on each side"))
                })?;
                given.domains = given.order.iter().map(|&axis| own.givens[place].domains[axis].clone()).collect();
            }
        }
        match renamed.givens.iter().find(|given| renamed.named(&given.name).is_some_and(|first| first.id != given.id)) {
            Some(given) => Err(Error::usage(format_args!("two inputs would both be named `{}`", given.name))),
            None => Ok(renamed),
        }
    }

    pub fn named(&self, name: &str) -> Option<&Given> {
        self.givens.iter().find(|given| given.name == name)
    }

    /// The scores and relations.
    pub fn weighted(&self) -> impl Iterator<Item = &Given> {
        self.givens.iter().filter(|given| given.kind != PredicateKind::Function)
    }

    /// Panics on an item, which is no part.
    pub fn part(&self, fact: Fact<'_>) -> Part<'_> {
        let given = self.givens.iter().find(|given| given.id == fact.predicate).expect("a part is of an input");
        let mut arguments = given.reordered(fact.arguments);
        for (value, domain) in arguments.iter_mut().zip(&given.domains).filter(|pair| pair.1.kind() == DomainKind::Term)
        {
            let shared = hash(0, &self.rules.spell(domain, *value), &[]) as u32;
            self.terms.borrow_mut().insert(shared, std::mem::replace(value, shared));
        }
        Part { name: &given.name, arguments }
    }

    /// As the file would spell it. A part that has been stripped of its labels is spelt in numbers.
    pub fn spell(&self, part: &Part<'_>) -> String {
        let Some(given) = self.named(part.name).filter(|given| given.order.len() == part.arguments.len()) else {
            let arguments: Vec<_> = part.arguments.iter().map(u32::to_string).collect();
            return format!("{}({})", part.name, arguments.join(", "));
        };
        let mut arguments = part.arguments.clone();
        for ((&place, &value), domain) in given.order.iter().zip(&part.arguments).zip(&given.domains) {
            let term = self.terms.borrow().get(&value).copied().filter(|_| domain.kind() == DomainKind::Term);
            arguments[place] = term.unwrap_or(value);
        }
        self.rules.describe(Fact { predicate: given.id, arguments: &arguments })
    }
}

fn permutation(from: &[String], to: &[String], arity: usize) -> Option<Vec<usize>> {
    let order = to.iter().map(|name| from.iter().position(|own| own == name)).collect::<Option<Vec<_>>>()?;
    (from.len() == arity && order.len() == arity && (0..arity).all(|axis| order.contains(&axis))).then_some(order)
}
