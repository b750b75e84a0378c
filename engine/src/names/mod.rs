//! What the numbers in arguments stand for: the members of open sets, and terms.
//!
//! Both tables only grow, so a number keeps its meaning from one question to the next.

mod interner;
mod renumbering;
mod text;

pub(crate) use renumbering::Renumbering;
pub(crate) use text::Unknown;

use crate::Fact;
use crate::program::{Domain, DomainKind, Parameter, Predicate, PredicateId, Program, constant_terms};
use interner::Interner;
use smallvec::SmallVec;
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

/// How an open set's members are given.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Naming {
    /// Names join it as they are read.
    #[default]
    Growing,
    Listed,
    Numbered,
}

#[derive(Clone, Default)]
struct Members {
    names: Interner<u8>,
    naming: Naming,
}

#[derive(Clone, Default)]
struct Terms {
    /// Each is its constructor and then its fields.
    table: Interner<u32>,
    depths: Vec<u32>,
}

/// A clone shares each table until it adds to it.
#[derive(Clone, Default)]
pub(crate) struct Names {
    /// By the name of an open set.
    sets: Vec<(String, Arc<Members>)>,
    terms: Arc<Terms>,
}

/// The names of one [`Rules`](crate::Rules) and its clones.
#[derive(Clone)]
pub(crate) struct SharedNames(Arc<RwLock<Names>>);

impl SharedNames {
    pub fn new(names: Names) -> Self {
        Self(Arc::new(RwLock::new(names)))
    }

    pub fn read(&self) -> RwLockReadGuard<'_, Names> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn write(&self) -> RwLockWriteGuard<'_, Names> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }
}

fn term_key(constructor: PredicateId, fields: &[u32]) -> SmallVec<[u32; 16]> {
    [constructor.0].into_iter().chain(fields.iter().copied()).collect()
}

impl Names {
    /// The constructors without fields come first, in the order declared, so that rules can take them as constants.
    pub fn new(program: &Program) -> Self {
        let mut names = Self::default();
        for constant in constant_terms(&program.predicates) {
            names.build(constant, &[]);
        }
        names
    }

    fn set(&self, name: &str) -> Option<&Members> {
        self.sets.iter().find(|set| set.0 == name).map(|set| &*set.1)
    }

    fn set_mut(&mut self, name: &str) -> &mut Members {
        let place = self.sets.iter().position(|set| set.0 == name).unwrap_or_else(|| {
            self.sets.push((name.to_owned(), Arc::default()));
            self.sets.len() - 1
        });
        Arc::make_mut(&mut self.sets[place].1)
    }

    /// Gives an open set just these members.
    pub fn list(&mut self, set: &str, names: impl IntoIterator<Item: AsRef<str>>) -> Result<(), String> {
        let mut members = Members { naming: Naming::Listed, ..Members::default() };
        for name in names {
            let name = name.as_ref();
            if members.names.find(name.as_bytes()).is_some() {
                return Err(format!("`{name}` is listed twice among the members of `{set}`"));
            }
            members.names.push(name.as_bytes());
        }
        self.sets.retain(|other| other.0 != set);
        self.sets.push((set.to_owned(), Arc::new(members)));
        Ok(())
    }

    /// How many members of an open set have names.
    pub fn member_count(&self, set: &str) -> usize {
        self.set(set).map_or(0, |members| members.names.len())
    }

    /// The names in an open set.
    pub fn members(&self, set: &str) -> Vec<String> {
        let names = (0..).map_while(|member| self.set(set)?.names.get(member));
        names.map(|name| String::from_utf8_lossy(name).into_owned()).collect()
    }

    /// The name of a set's member, from the rule file or from an input.
    pub fn member<'a>(&'a self, set: &'a Domain, value: u32) -> Option<&'a str> {
        let given = || str::from_utf8(self.set(&set.name)?.names.get(value)?).ok();
        set.members.get(value as usize).map(String::as_str).or_else(given)
    }

    /// A term's constructor and fields.
    #[inline]
    pub fn term(&self, number: u32) -> Option<(PredicateId, &[u32])> {
        let (&constructor, fields) = self.terms.table.get(number)?.split_first()?;
        Some((PredicateId(constructor), fields))
    }

    /// How many constructors its longest path passes; 0 if there is no such term.
    #[inline]
    pub fn depth(&self, term: u32) -> u32 {
        self.terms.depths.get(term as usize).copied().unwrap_or(0)
    }

    #[inline]
    pub fn find(&self, constructor: PredicateId, fields: &[u32]) -> Option<u32> {
        self.terms.table.find(&term_key(constructor, fields))
    }

    /// [`build`](Self::build), for fields that come from outside.
    pub fn build_checked(&mut self, program: &Program, constructor: &Predicate, fields: &[u32]) -> Result<u32, String> {
        let term = Fact { predicate: constructor.id, arguments: fields };
        if fields.len() != constructor.parameters.len() || !self.has_terms_of(program, term) {
            return Err(format!("{fields:?} are no fields for `{constructor}`"));
        }
        Ok(self.build(constructor, fields))
    }

    /// Whether each argument that should be a term is one, of the right type.
    pub fn has_terms_of(&self, program: &Program, fact: Fact<'_>) -> bool {
        let domains = program.predicate(fact.predicate).parameters.iter().map(Parameter::domain);
        domains
            .zip(fact.arguments)
            .all(|(it, &value)| it.kind != DomainKind::Term || self.is_term_of(program, it, value))
    }

    pub fn is_term_of(&self, program: &Program, domain: &Domain, number: u32) -> bool {
        self.term(number).is_some_and(|(constructor, _)| program.predicate(constructor).constructs(&domain.name))
    }

    /// The term's number, which it is given if it has none.
    pub fn build(&mut self, constructor: &Predicate, fields: &[u32]) -> u32 {
        self.find(constructor.id, fields).unwrap_or_else(|| {
            let inner = constructor.parameters.iter().zip(fields).filter(|pair| pair.0.domain.kind == DomainKind::Term);
            let depth = 1 + inner.map(|(_, &field)| self.depth(field)).max().unwrap_or(0);
            let terms = Arc::make_mut(&mut self.terms);
            terms.depths.push(depth);
            terms.table.push(&term_key(constructor.id, fields))
        })
    }
}
