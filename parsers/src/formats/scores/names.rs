//! Relations and sets whose values are spelt by name, turned into the numbers that the engine takes.

use super::Schema;
use super::tensor::whole_number;
use crate::{Error, Result};
use semichart::{Domain, DomainKind, Fact, Predicate, PredicateId, PredicateKind, Relation, Rules};
use std::collections::HashSet;
use std::sync::Arc;

pub(super) enum Cell {
    Number(f64),
    Text(String),
}

/// A relation as it was written. Each row is a tuple, and may end in its log weight.
pub(super) struct Table {
    pub predicate: PredicateId,
    /// Unless it is part of a JSON line.
    pub file: Option<String>,
    /// Each with its line in the file, or its place in the list.
    pub rows: Vec<(usize, Vec<Cell>)>,
}

/// What one source gives by name.
#[derive(Default)]
pub(super) struct Spelt {
    /// Each open set with its members.
    pub members: Vec<(String, Vec<String>)>,
    pub tables: Vec<Table>,
}

/// The same in numbers.
#[derive(Clone, Default)]
pub(super) struct Numbered {
    /// With the names, if there can be any.
    pub rules: Option<Rules>,
    pub relations: Vec<(PredicateId, Arc<Relation>)>,
    listed: Vec<String>,
    /// Each predicate that has a bare number for an argument, with the place of that argument.
    bare: Vec<(PredicateId, usize)>,
}

/// What all inputs share. It is numbered once, so that its relations keep their indexes.
#[derive(Default)]
pub(super) struct Shared {
    spelt: Spelt,
    numbered: Numbered,
}

impl Shared {
    pub fn new(schema: &Schema, spelt: Spelt) -> Result<Self> {
        Ok(Self { numbered: Numbered::default().extended(schema, &[&spelt])?, spelt })
    }

    pub fn has(&self, relation: PredicateId) -> bool {
        self.spelt.tables.iter().any(|table| table.predicate == relation)
    }

    /// The names and relations of one input. The terms that its rules build are its own too, and are freed with it.
    pub fn with(&self, schema: &Schema, own: &Spelt) -> Result<Numbered> {
        if own.members.is_empty() {
            self.numbered.clone().extended(schema, &[own])
        } else {
            Numbered::default().extended(schema, &[&self.spelt, own])
        }
    }
}

impl Numbered {
    fn extended(mut self, schema: &Schema, sources: &[&Spelt]) -> Result<Self> {
        let has_terms = schema.rules.predicates().iter().any(|it| it.kind() == PredicateKind::Constructor);
        if !has_terms && sources.iter().all(|source| source.members.is_empty() && source.tables.is_empty()) {
            return Ok(self);
        }
        let mut rules = self.rules.as_ref().unwrap_or(&schema.rules).with_own_names();
        for (set, members) in sources.iter().flat_map(|source| &source.members) {
            if self.listed.contains(set) {
                return Err(Error::new(format_args!("`{set}` is given twice")));
            }
            rules = rules.with_members(set, members)?;
            self.listed.push(set.clone());
        }
        let tables = || sources.iter().flat_map(|source| &source.tables);
        tables().for_each(|table| table.meet_names(&rules));
        for table in tables() {
            let predicate = &rules.predicates()[table.predicate.index()];
            if self.relations.iter().any(|relation| relation.0 == table.predicate) {
                return Err(Error::new(format_args!("`{}` is given twice", predicate.name())));
            }
            self.relations.push((table.predicate, Arc::new(table.relation(&rules, predicate)?)));
            let is_bare = |&at: &usize| table.rows.iter().any(|row| matches!(row.1[at], Cell::Number(_)));
            self.bare.extend((0..predicate.parameters().len()).filter(is_bare).map(|at| (table.predicate, at)));
        }
        Ok(Self { rules: Some(rules), ..self })
    }

    /// Refuses numbers for values that were numbered as they were met. `arrays` are the predicates given in numbers alone.
    pub fn check_numbers(&self, arrays: impl Iterator<Item = PredicateId>) -> Result<()> {
        let Some(rules) = &self.rules else { return Ok(()) };
        let parameters = |id: PredicateId| rules.predicates()[id.index()].parameters();
        let columns = arrays.flat_map(|id| (0..parameters(id).len()).map(move |at| (id, at)));
        for (id, at) in columns.chain(self.bare.iter().copied()) {
            let (name, domain) = (rules.predicates()[id.index()].name(), parameters(id)[at].domain());
            let set = domain.name();
            let advice = match domain.kind() {
                _ if !rules.is_named(domain) || self.listed.iter().any(|listed| listed == set) => continue,
                DomainKind::Term => "terms are written as text, in the tuples of a relation".to_owned(),
                _ => format!("list its members in order, as in \"{set}\": [\"first\", \"second\"], or {set}=FILE"),
            };
            return Err(Error::new(format_args!("`{name}` gives `{set}` by number, and it has names; {advice}")));
        }
        Ok(())
    }
}

impl Table {
    /// A set that has one name which is no number takes all its text as names, wherever that name comes.
    fn meet_names(&self, rules: &Rules) {
        let parameters = rules.predicates()[self.predicate.index()].parameters();
        for (cell, parameter) in self.rows.iter().flat_map(|row| row.1.iter().zip(parameters)) {
            if let (Cell::Text(text), DomainKind::Set) = (cell, parameter.domain().kind())
                && !text.bytes().all(|byte| byte.is_ascii_digit())
            {
                // An error comes again with its row.
                drop(rules.read_value(parameter.domain(), text));
            }
        }
    }

    fn relation(&self, rules: &Rules, predicate: &Predicate) -> Result<Relation> {
        let (mut tuples, mut seen) = (Vec::with_capacity(self.rows.len()), HashSet::new());
        for (place, cells) in &self.rows {
            let locate = |error: Error| match &self.file {
                Some(file) => error.in_file(file).at_line(*place),
                None => error.context(format_args!("tuple {place} of `{}`", predicate.name())),
            };
            let (arguments, weight) = tuple(rules, predicate, cells).map_err(locate)?;
            if !seen.insert(arguments.clone()) {
                let tuple = rules.describe(Fact { predicate: predicate.id(), arguments: &arguments });
                return Err(locate(Error::new(format_args!("{tuple} is listed twice"))));
            }
            tuples.push((arguments, weight));
        }
        Relation::new(predicate.parameters().len(), tuples)
            .map_err(|error| Error::from(error).context(format_args!("`{}`", predicate.name())))
    }
}

fn tuple(rules: &Rules, predicate: &Predicate, cells: &[Cell]) -> Result<(Vec<u32>, f64)> {
    let arity = predicate.parameters().len();
    let weight = match cells.get(arity..) {
        Some([]) => 0.0,
        Some([Cell::Number(weight)]) => *weight,
        Some([Cell::Text(text)]) if text == "null" => f64::NEG_INFINITY,
        Some([Cell::Text(text)]) => text.parse().map_err(|_| {
            Error::new(format_args!("`{text:.40}` is no log weight; write a number such as -1.5, or -inf"))
        })?,
        _ => {
            let needed = format!("`{predicate}` takes {arity} and perhaps a log weight");
            return Err(Error::new(format_args!("it has {} columns, and {needed}", cells.len())));
        }
    };
    if weight.is_nan() || weight == f64::INFINITY {
        return Err(Error::new(format_args!("its weight is {weight}; a weight is a finite number, or minus infinity")));
    }
    let value = |cell: &Cell, domain: &Domain| match cell {
        Cell::Number(number) => Ok(whole_number(*number, predicate.name())? as u32),
        Cell::Text(text) => Ok(rules.read_value(domain, text)?),
    };
    let arguments = cells.iter().zip(predicate.parameters()).map(|(cell, parameter)| value(cell, parameter.domain()));
    Ok((arguments.collect::<Result<_>>()?, weight))
}

/// The number of members of an open set that has names.
pub(super) fn member_count(rules: &Rules, set: &str) -> Option<usize> {
    let mut domains = rules.predicates().iter().flat_map(Predicate::parameters).map(|parameter| parameter.domain());
    domains.find(|domain| domain.name() == set).map(|set| rules.member_count(set)).filter(|&count| count > 0)
}

/// A relation under other numbers for the same names.
pub(super) fn renumbered(relation: &Relation, predicate: &Predicate, from: &Rules, to: &Rules) -> Result<Relation> {
    let value = |domain: &Domain, value: u32| {
        if from.is_named(domain) { to.read_value(domain, &from.spell(domain, value)) } else { Ok(value) }
    };
    let tuples = relation.tuples().map(|(tuple, weight)| {
        let arguments =
            predicate.parameters().iter().zip(tuple).map(|(parameter, &old)| value(parameter.domain(), old));
        Ok((arguments.collect::<Result<Vec<_>, _>>()?, weight))
    });
    Ok(Relation::new(relation.arity(), tuples.collect::<Result<Vec<_>>>()?)?)
}
