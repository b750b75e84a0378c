//! A draft as rules: each hidden item is named for what it holds, and comes before the rules that use it.

use super::draft::{Draft, Origin, State, plain, unused_name};
use crate::program::{Clause, Condition, Predicate, PredicateId, PredicateKind, Program, Rule, RuleId, Variable};
use crate::syntax::Span;

/// A name of more words than this says less than `part` with a number.
const MOST_WORDS: usize = 4;

impl Draft {
    /// A program with one rule for each clause, and each rule's label. Its clauses are still to be made.
    pub fn to_rules(&self, written: &Program) -> (Program, Vec<RuleId>) {
        let order = self.sums_in_order();
        let mut clauses: Vec<_> = self.program.clauses.iter().collect();
        clauses.sort_by_key(|clause| {
            let place = order.iter().position(|&item| item == clause.head.predicate);
            (self.origin(clause).rule, place.unwrap_or(order.len()))
        });
        let rule = |(index, clause): (usize, &&Clause)| {
            let Origin { rule, state } = self.origin(clause);
            let source = &written.rules[rule.index()];
            Rule {
                id: RuleId(index as u32),
                name: source.name.clone().filter(|_| state != State::Hidden),
                span: Span::default(),
                variables: named_variables(clause, written),
                head: clause.head.clone(),
                body: clause.body.clone(),
                conditions: clause.guards[..clause.stated_guards].iter().cloned().map(Condition::AtLeastZero).collect(),
                ..source.clone()
            }
        };
        let (sizes, rules) = (self.program.sizes.clone(), clauses.iter().enumerate().map(rule).collect());
        let program = Program { sizes, predicates: self.named_predicates(written, &order), rules, clauses: Vec::new() };
        (program, clauses.iter().map(|clause| clause.rule).collect())
    }

    /// What a hidden item holds, for a person to read.
    pub fn meaning(&self, item: PredicateId) -> Option<String> {
        self.hidden(item)?.meaning.clone().or_else(|| {
            let clause = self.definition(item)?;
            let variables = self.program.variable_slots(clause).zip(&clause.variables);
            let summed = variables.filter(|&(slot, _)| !clause.head.mentions(slot));
            let summed: Vec<_> = summed.map(|(_, variable)| plain(variable)).collect();
            (!summed.is_empty()).then(|| format!("sums out {}", summed.join(", ")))
        })
    }

    /// The item's longest clause.
    fn definition(&self, item: PredicateId) -> Option<&Clause> {
        self.definitions(item).rev().max_by_key(|clause| clause.variables.len())
    }

    /// The hidden items that folds made, each after those in its definition unless they form a cycle.
    fn sums_in_order(&self) -> Vec<PredicateId> {
        let items = self.program.predicates.iter().map(|predicate| predicate.id).filter(|&item| self.is_sum(item));
        let mut waiting: Vec<_> = items.filter_map(|item| self.definition(item)).collect();
        let mut order = Vec::new();
        while !waiting.is_empty() {
            let is_waiting = |item: PredicateId| waiting.iter().any(|clause| clause.head.predicate == item);
            let is_ready = |clause: &&Clause| !clause.body.iter().any(|operand| is_waiting(operand.atom.predicate));
            order.push(waiting.remove(waiting.iter().position(is_ready).unwrap_or(0)).head.predicate);
        }
        order
    }

    /// An item that is gone keeps its id, and has no arguments, so that it takes no memory.
    fn named_predicates(&self, written: &Program, sums: &[PredicateId]) -> Vec<Predicate> {
        let (mut predicates, mut taken) = (self.program.predicates.clone(), Vec::new());
        for predicate in &mut predicates {
            if predicate.kind == PredicateKind::Item && self.clauses_with(predicate.id).next().is_none() {
                predicate.parameters.clear();
            }
            if !predicate.name.is_empty() {
                predicate.name = unused_name(&predicate.name, &mut taken);
            }
        }
        // By predicate: the author's item or score that it is mostly made of, and its name without a number.
        let mut names: Vec<_> = predicates.iter().map(|known| [known.name.clone(), known.name.clone()]).collect();
        for (item, clause) in sums.iter().filter_map(|&item| Some((item.index(), self.definition(item)?))) {
            let operands = clause.body.iter().map(|operand| operand.atom.predicate);
            let (items, scores): (Vec<_>, Vec<_>) = operands.partition(|&operand| self.program.is_item(operand));
            let operands: Vec<_> = items.iter().chain(&scores).map(|operand| &names[operand.index()]).collect();
            let name = match operands[..] {
                [[a, _], [b, _], ..] if items.len() > 1 && a == b => format!("{a}_pair"),
                _ if items.len() > 1 => "pair".to_owned(),
                [[_, a], [_, b], ..] => format!("{a}_{b}"),
                [[_, only]] => format!("any_{only}"),
                [] => "start".to_owned(),
            };
            let is_plain = name.split('_').count() <= MOST_WORDS && name.split('_').all(|word| !word.is_empty());
            let name = if is_plain { name } else { "part".to_owned() };
            let prime = if written.rules[self.origin(clause).rule.index()].mirrored { "'" } else { "" };
            predicates[item].name = unused_name(&format!("{name}{prime}"), &mut taken);
            names[item] = [operands.first().map_or(&name, |first| &first[0]).clone(), name];
        }
        predicates
    }
}

/// Each has a name of its own, which a rule file would read as a variable.
fn named_variables(clause: &Clause, written: &Program) -> Vec<Variable> {
    let parameters = written.predicates.iter().flat_map(|predicate| &predicate.parameters);
    let members = parameters.flat_map(|parameter| parameter.domain.members.iter().cloned());
    let mut taken: Vec<_> = written.sizes.iter().map(|size| size.name.clone()).chain(members).collect();
    let rename = |variable: &Variable| Variable { name: unused_name(plain(variable), &mut taken), ..*variable };
    clause.variables.iter().map(rename).collect()
}
