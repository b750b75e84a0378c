//! A program in the course of being rewritten, with the record that leads back to the author's rules.

use super::region::{atoms, tidied};
use super::restore::Change;
use crate::program::{
    Atom, Clause, DomainKind, Linear, Parameter, Predicate, PredicateId, PredicateKind, Program, RuleId, Variable,
};
use crate::syntax::Span;

/// The limits of the rule language, so that a rewritten program can be printed and read back.
pub(super) const MOST_VARIABLES: usize = 24;
pub(super) const MOST_OPERANDS: usize = 16;
pub(super) const MOST_PARAMETERS: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum State {
    /// It must stay as it is.
    Fixed,
    AsWritten,
    Changed,
    /// It derives a hidden item.
    Hidden,
}

/// Where a clause comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Origin {
    pub rule: RuleId,
    pub state: State,
}

/// An item that the author did not write.
#[derive(Clone, Debug)]
pub(super) struct Hidden {
    /// What it holds, for a person to read. A fold's item has neither this nor a name until the draft is finished.
    pub meaning: Option<String>,
}

#[derive(Clone)]
pub(super) struct Draft {
    /// It has no rules. A clause's `rule` is a label of its own, which no other clause has or had.
    pub program: Program,
    /// By label.
    pub origins: Vec<Origin>,
    /// One for each predicate after the author's.
    pub hidden: Vec<Hidden>,
    pub changes: Vec<Change>,
    /// No fold may make an item with this many cells.
    pub too_many_cells: f64,
}

impl Draft {
    /// `None` for a program that no chart can run. The rules that `keep` picks stay as they are.
    pub fn new(written: &Program, keep: impl Fn(RuleId) -> bool) -> Option<Self> {
        let mut parameters = written.predicates.iter().flat_map(|predicate| &predicate.parameters);
        if parameters.any(|parameter| parameter.domain.bounds.is_none())
            || written.clauses.iter().any(|clause| !clause.calls.is_empty())
        {
            return None;
        }
        let (sizes, predicates) = (written.sizes.clone(), written.predicates.clone());
        let program = Program { sizes, predicates, rules: Vec::new(), clauses: Vec::new() };
        let (origins, hidden, changes) = Default::default();
        let mut draft = Self { program, origins, hidden, changes, too_many_cells: f64::INFINITY };
        // What a graph over positions leaves of a dense table cannot be known from the sizes.
        let is_graph = |atom: &Atom| {
            let Predicate { kind, parameters, .. } = written.predicate(atom.predicate);
            let positions = parameters.iter().filter(|parameter| parameter.domain.kind == DomainKind::Position);
            *kind == PredicateKind::Relation && positions.count() > 1
        };
        for clause in &written.clauses {
            let mut clause = clause.clone();
            if keep(clause.rule) || clause.body.iter().any(|operand| operand.given || is_graph(&operand.atom)) {
                clause.rule = draft.label(clause.rule, State::Fixed);
                draft.program.clauses.push(clause);
            } else {
                clause.rule = draft.label(clause.rule, State::AsWritten);
                let implied = clause.guards.split_off(clause.stated_guards);
                let implied: Vec<_> =
                    implied.into_iter().filter(|guard| !mixes_kinds(written, &clause, guard)).collect();
                clause.guards.extend(implied);
                draft.add(clause);
            }
        }
        Some(draft)
    }

    pub fn label(&mut self, rule: RuleId, state: State) -> RuleId {
        self.origins.push(Origin { rule, state });
        RuleId(self.origins.len() as u32 - 1)
    }

    pub fn origin(&self, clause: &Clause) -> Origin {
        self.origins[clause.rule.index()]
    }

    /// Adds a clause, unless it can never apply.
    pub fn add(&mut self, clause: Clause) {
        self.program.clauses.extend(tidied(&self.program, clause));
    }

    /// Adds a clause that takes the place of the one with its label.
    pub fn add_changed(&mut self, clause: Clause) {
        let state = &mut self.origins[clause.rule.index()].state;
        if *state == State::AsWritten {
            *state = State::Changed;
        }
        self.add(clause);
    }

    /// Takes out the clauses that derive or use an item.
    pub fn take_clauses_with(&mut self, item: PredicateId) -> Vec<Clause> {
        self.program.clauses.extract_if(.., |clause| mentions(clause, item)).collect()
    }

    pub fn clauses_with(&self, item: PredicateId) -> impl Iterator<Item = &Clause> + Clone {
        self.program.clauses.iter().filter(move |clause| mentions(clause, item))
    }

    pub fn definitions(&self, item: PredicateId) -> impl DoubleEndedIterator<Item = &Clause> {
        self.program.clauses.iter().filter(move |clause| clause.head.predicate == item)
    }

    /// Whether it is a hidden item that a fold made.
    pub fn is_sum(&self, item: PredicateId) -> bool {
        self.hidden(item).is_some_and(|hidden| hidden.meaning.is_none())
    }

    /// The items that may be changed: all but the goal and those that a fixed clause has.
    pub fn free_items(&self) -> Vec<PredicateId> {
        let is_free = |&item: &PredicateId| {
            self.program.is_item(item)
                && self.clauses_with(item).next().is_some()
                && self.clauses_with(item).all(|clause| self.origin(clause).state != State::Fixed)
        };
        self.program.predicates[1..].iter().map(|predicate| predicate.id).filter(is_free).collect()
    }

    pub fn hidden(&self, item: PredicateId) -> Option<&Hidden> {
        self.hidden.get((item.index() + self.hidden.len()).checked_sub(self.program.predicates.len())?)
    }

    /// The id of the next hidden item.
    pub fn next_item(&self) -> PredicateId {
        PredicateId(self.program.predicates.len() as u32)
    }

    pub fn hide(&mut self, name: String, parameters: Vec<Parameter>, hidden: Hidden) -> PredicateId {
        let (id, kind) = (self.next_item(), PredicateKind::Item);
        let (optional, result, beam_step, span) = (false, None, None, Span::default());
        self.program.predicates.push(Predicate { id, name, kind, optional, parameters, result, beam_step, span });
        self.hidden.push(hidden);
        id
    }
}

/// That a counter stays below a position may be true, but it would tie the two together in every fold.
fn mixes_kinds(program: &Program, clause: &Clause, guard: &Linear) -> bool {
    let variables = guard.terms().filter_map(|(slot, _)| clause.variables.get(slot.checked_sub(program.sizes.len())?));
    let kinds: Vec<_> = variables.map(|variable| variable.kind).collect();
    kinds.iter().any(|&kind| kind != kinds[0] || (kind == DomainKind::Set && kinds.len() > 1))
}

fn mentions(clause: &Clause, predicate: PredicateId) -> bool {
    atoms(clause).any(|atom| atom.predicate == predicate)
}

/// `_` and the values of `abs`, `min` and `max` have no name that could be written twice.
pub(super) fn plain(variable: &Variable) -> &str {
    if variable.name == "_" || variable.name.ends_with(')') { "x" } else { &variable.name }
}

/// The name, with a number after it if it is taken. It is taken from then on.
pub(super) fn unused_name(name: &str, taken: &mut Vec<String>) -> String {
    let (mut unused, mut number) = (name.to_owned(), 1);
    while taken.contains(&unused) {
        number += 1;
        unused = format!("{name}{number}");
    }
    taken.push(unused.clone());
    unused
}
