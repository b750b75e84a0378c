//! The terms that one run builds, and the rule to blame if it builds them without end.

use super::Outcome;
use crate::input::Source;
use crate::limits::Budget;
use crate::program::Program;
use crate::{DomainKind, Error, Fact, Input, Limit, Rule, RuleId, Rules};
use petgraph::algo::tarjan_scc;
use petgraph::graphmap::DiGraphMap;
use std::collections::BTreeSet;
use std::sync::Arc;

/// A term's entries in the tables, beside its fields.
const BYTES_PER_TERM: usize = 32;

/// By rule, whether its head leads back to its body. No other rule can go on without end.
struct Recursive(Vec<bool>);

impl Recursive {
    fn new(program: &Program) -> Self {
        let body = |rule: &Rule| Vec::from_iter(rule.body.iter().map(|operand| operand.atom.predicate));
        let needs = program.rules.iter().flat_map(|rule| body(rule).into_iter().map(|it| (rule.head.predicate, it)));
        let mut components = vec![usize::MAX; program.predicates.len()];
        for (number, members) in tarjan_scc(&DiGraphMap::<_, ()>::from_edges(needs)).into_iter().enumerate() {
            members.iter().for_each(|member| components[member.index()] = number);
        }
        let is_recursive =
            |rule: &Rule| body(rule).iter().any(|it| components[it.index()] == components[rule.head.predicate.index()]);
        Self(program.rules.iter().map(is_recursive).collect())
    }
}

#[derive(Default)]
pub(super) struct TermBuilder {
    /// By term, the first recursive rule that built it in this run, or else the last rule.
    builders: Vec<Option<RuleId>>,
    recursive: Option<Arc<Recursive>>,
    /// The greatest depth, and a term that has it.
    deepest: (u32, u32),
    bytes: usize,
}

impl TermBuilder {
    /// Growing vectors double.
    pub fn bytes(&self) -> usize {
        2 * self.bytes
    }

    #[inline(never)]
    pub fn build(&mut self, rules: &Rules, rule: RuleId, term: Fact<'_>, budget: &Budget) -> Outcome<u32> {
        let mut names = rules.names().write();
        let number = names.build(rules.program().predicate(term.predicate), term.arguments);
        if self.builders.len() <= number as usize {
            self.builders.resize(number as usize + 1, None);
        }
        let recursive = &self.recursive.get_or_insert_with(|| rules.cached(|| Recursive::new(rules.program()))).0;
        let builder = &mut self.builders[number as usize];
        if let Some(first) = builder {
            *first = if recursive[first.index()] { *first } else { rule };
        } else {
            *builder = Some(rule);
            self.bytes += BYTES_PER_TERM + size_of_val(term.arguments);
            self.deepest = self.deepest.max((names.depth(number), number));
        }
        let allowed = budget.limits.term_depth as u64;
        if u64::from(self.deepest.0) > allowed {
            let (limit, what, unit) = (Limit::TermDepth, String::new(), "levels in a term");
            return Err(Box::new(Error::Limit { limit, what, needed: allowed, at_least: true, allowed, unit }));
        }
        Ok(number)
    }

    /// Makes an error at a limit name the rule that built most levels of the deepest term, if it built several.
    pub fn blame(&self, mut error: Error, rules: &Rules) -> Error {
        let Error::Limit { what, limit, .. } = &mut error else { return error };
        let (program, names) = (rules.program(), rules.names().read());
        let inner = |&term: &u32| {
            let (constructor, fields) = names.term(term)?;
            let fields = program.predicate(constructor).parameters.iter().zip(fields);
            let terms = fields.filter(|(parameter, _)| parameter.domain.kind == DomainKind::Term);
            terms.map(|(_, &field)| field).max_by_key(|&field| names.depth(field))
        };
        let mut levels = vec![0; program.rules.len()];
        let path = std::iter::successors(Some(self.deepest.1), inner);
        path.filter_map(|term| *self.builders.get(term as usize)?).for_each(|rule| levels[rule.index()] += 1);
        let most = program.rules.iter().zip(levels).max_by_key(|rule| rule.1);
        let domain = names.term(self.deepest.1).and_then(|(constructor, _)| program.predicate(constructor).result());
        if let Some(((rule, _), domain)) = most.filter(|rule| rule.1 > 1 || *limit == Limit::TermDepth).zip(domain) {
            let name = rule.name.as_ref().map(|_| format!(" `{}`", rule.label())).unwrap_or_default();
            let example = shortened(names.written(program, domain, self.deepest.1));
            *what = format!("the rule{name} on line {}, which keeps building terms such as {example},", rule.line);
        }
        error
    }
}

/// The start of a text that may hold a long term.
pub(super) fn shortened(text: String) -> String {
    text.char_indices().nth(80).map(|(end, _)| format!("{}…", &text[..end])).unwrap_or(text)
}

/// A number that is no term of its type would be spelt, and joined, as another term.
pub(super) fn check_relations(input: &Input<'_>) -> Result<(), Error> {
    for predicate in input.rules.predicates() {
        let Source::Relation(relation) = input.source(predicate.id) else { continue };
        let columns = predicate.parameters.iter().enumerate();
        for (column, parameter) in columns.filter(|(_, parameter)| parameter.domain.kind == DomainKind::Term) {
            // A lexicon has far fewer categories than tuples.
            let used =
                relation.index(&[column as u64], || BTreeSet::from_iter(relation.tuples().map(|it| it.0[column])));
            let (names, mut numbers) = (input.rules.names().read(), used.iter().copied());
            if let Some(number) = numbers.find(|&number| !names.is_term_of(input.program(), &parameter.domain, number))
            {
                return Err(Error::Input(format!(
                    "a tuple of `{}` has {} = {number}, which these rules have given to no `{}`",
                    predicate.name, parameter.name, parameter.domain.name
                )));
            }
        }
    }
    Ok(())
}
