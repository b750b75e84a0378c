//! The terms that some facts use, numbered as rules that build just those would number them.

use super::Names;
use crate::Fact;
use crate::program::{DomainKind, Program, constant_terms};
use hashbrown::HashMap;

pub(crate) struct Renumbering<'a> {
    program: &'a Program,
    names: &'a Names,
    /// From the old number to the new.
    numbers: HashMap<u32, u32>,
    /// The terms with fields, each as its constructor and then those.
    terms: Vec<u32>,
}

impl<'a> Renumbering<'a> {
    pub fn new(program: &'a Program, names: &'a Names) -> Self {
        let constants = constant_terms(&program.predicates).zip(0..).map(|(_, number)| (number, number));
        Self { program, names, numbers: constants.collect(), terms: Vec::new() }
    }

    /// Each fact as its predicate and then its arguments, with terms under their new numbers.
    pub fn flatten<'f>(&mut self, facts: impl Iterator<Item = Fact<'f>>) -> Vec<u32> {
        let mut flat = Vec::new();
        for fact in facts {
            while let Some(term) = self.unnumbered(fact) {
                self.number(term);
            }
            flat.extend(self.renumbered(fact));
        }
        flat
    }

    /// The terms to build, in order.
    pub fn finish(self) -> Vec<u32> {
        self.terms
    }

    /// Each argument, and whether it is a term.
    fn arguments(&self, fact: Fact<'_>) -> impl Iterator<Item = (u32, bool)> {
        let parameters = self.program.predicate(fact.predicate).parameters.iter();
        fact.arguments.iter().copied().zip(parameters.map(|parameter| parameter.domain.kind == DomainKind::Term))
    }

    fn unnumbered(&self, fact: Fact<'_>) -> Option<u32> {
        self.arguments(fact).find(|(value, is_term)| *is_term && !self.numbers.contains_key(value)).map(|it| it.0)
    }

    fn renumbered(&self, fact: Fact<'_>) -> impl Iterator<Item = u32> {
        let arguments = self.arguments(fact).map(|(value, is_term)| if is_term { self.numbers[&value] } else { value });
        [fact.predicate.0].into_iter().chain(arguments)
    }

    /// Numbers a term after those within it.
    fn number(&mut self, term: u32) {
        let (names, mut path) = (self.names, vec![term]);
        while let Some(&term) = path.last() {
            let fact = names.term(term).map(|(predicate, arguments)| Fact { predicate, arguments });
            if let Some(inner) = fact.and_then(|fact| self.unnumbered(fact)) {
                path.push(inner);
                continue;
            }
            let flat = Vec::from_iter(fact.into_iter().flat_map(|fact| self.renumbered(fact)));
            self.terms.extend(flat);
            self.numbers.insert(term, self.numbers.len() as u32);
            path.pop();
        }
    }
}
