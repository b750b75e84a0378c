//! A rule file that parses with a grammar. It is known by the names of its relations alone, so a user's own file serves.

use super::encoding::{Encoding, Form};
use super::grammar::Grammar;
use crate::{Error, Result, files};
use semichart::{Input, Predicate, PredicateId, PredicateKind, Rules};

/// With more rules over phrases than this, a grammar wants nearly every symbol nearly everywhere.
const MOST_RULES_TO_FILTER: usize = 500;

/// A built-in rule file that parses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Algorithm {
    /// `cky.rules`, bottom up over a binarized grammar.
    #[default]
    Cky,
    /// `earley.rules`, from left to right over the rules as written.
    Earley,
}

impl Algorithm {
    pub(super) fn rules(self) -> Result<Rules> {
        let name = clap::ValueEnum::to_possible_value(&self).unwrap_or_default();
        files::load_rules(name.get_name(), &[])
    }
}

#[derive(Clone, Debug)]
pub(super) struct RuleFile {
    pub rules: Rules,
    pub phrase: PredicateId,
    pub word: PredicateId,
    /// `word` is `(symbol, from, to, choice)`, and not `(symbol, at)`.
    pub takes_lattices: bool,
}

/// The numbers that a file's sizes and sets may stand for.
pub(super) struct Sizes {
    pub end: usize,
    pub symbols: usize,
    pub dots: usize,
    pub choices: usize,
}

impl RuleFile {
    pub fn new(rules: Rules) -> Result<Self> {
        let find = |name: &str, kind, arities: &[usize], shape: &str| {
            let fits = |found: &&Predicate| found.kind() == kind && arities.contains(&found.parameters().len());
            rules.predicate(name).filter(fits).ok_or_else(|| lacks(&rules, format_args!("{name}{shape}")))
        };
        find("start", PredicateKind::Relation, &[1], "(symbol)")?;
        let word = find("word", PredicateKind::Relation, &[2, 4], "(symbol, at)")?;
        let phrase = find("phrase", PredicateKind::Item, &[3, 4, 5, 6], "(label, from, to)")?.id();
        Ok(Self { phrase, word: word.id(), takes_lattices: word.parameters().len() == 4, rules })
    }

    pub fn built_in(name: &str) -> Result<Self> {
        Self::new(files::load_rules(name, &[])?)
    }

    /// The file as it is to run this grammar, and the grammar as its relations.
    ///
    /// For a large grammar it turns off the file's option `filters`, if there is one. Filtering then saves little, and
    /// its side conditions keep the file off the chart.
    pub fn encode(self, grammar: &Grammar) -> Result<(Self, Encoding)> {
        let phrasal = grammar.productions.iter().filter(|rule| rule.symbols().next().is_some()).count();
        let stops_filtering =
            phrasal > MOST_RULES_TO_FILTER && self.rules.options().any(|option| option.0 == "filters");
        let form = match ["binary", "production"].map(|name| self.rules.predicate(name).is_some()) {
            [true, _] => Form::Binarized,
            [_, true] if stops_filtering => Form::SharedDots,
            [_, true] => Form::Dotted,
            _ => return Err(lacks(&self.rules, "binary(parent, left, right)` or `production(parent, first)")),
        };
        let encoding = Encoding::new(grammar, form)?;
        for table in encoding.tables.iter().filter(|table| !table.relation.is_empty()) {
            self.predicate(table.name)?;
        }
        let file = if stops_filtering { Self::new(self.rules.with_option("filters", false)?)? } else { self };
        Ok((file, encoding))
    }

    pub fn predicate(&self, name: &str) -> Result<PredicateId> {
        self.rules.predicate(name).map(Predicate::id).ok_or_else(|| lacks(&self.rules, name))
    }

    /// An input whose sizes are set. A set is known by the relation that has it as an argument, whatever its name.
    pub fn input(&self, sizes: &Sizes) -> Input<'_> {
        let members = [("start", 0, sizes.symbols), ("production", 1, sizes.dots), ("word", 3, sizes.choices)];
        let set_of = |relation: &str, argument: usize| {
            Some(self.rules.predicate(relation)?.parameters().get(argument)?.domain().name())
        };
        self.rules.sizes().iter().fold(Input::new(&self.rules), |input, size| {
            match members.iter().find(|member| set_of(member.0, member.1) == Some(size.name())) {
                Some(member) if size.counts_set() => input.size(size.name(), member.2),
                _ if size.counts_set() => input,
                _ => input.size(size.name(), sizes.end),
            }
        })
    }
}

fn lacks(rules: &Rules, what: impl std::fmt::Display) -> Error {
    Error::new(format_args!("{} does not declare `{what}`, which this grammar or question needs", rules.name()))
}
