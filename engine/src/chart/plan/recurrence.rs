//! What a program computes, given which of its inputs are there: tables, the terms that fill them, and their order.

use super::stages::{self, Component};
use super::symbols::{self, Axes, Joined, Presence};
use super::tables::{self, ItemTable};
use super::term::{Context, Holder, Operand, Term};
use super::{Layout, polyhedra};
use crate::program::{Clause, Linear, Loops, PredicateId, PredicateKind, Program, add_implied_guards, feasible};
use crate::refusal::Refusal;
use std::sync::OnceLock;

pub(in crate::chart) struct Recurrence {
    /// By predicate.
    pub presences: Vec<Presence>,
    pub axes: Vec<Axes>,
    /// Without those that need an absent relation.
    pub clauses: Vec<Clause>,
    /// By clause.
    pub joins: Vec<Joined>,
    /// Whether any set is joined. Every term then has a join, and every table keeps only the symbols that it derives.
    pub is_joined: bool,
    /// The goal's comes first.
    pub tables: Vec<ItemTable>,
    pub terms: Vec<Term>,
    /// By term, loops over its summed variables.
    pub sums: Vec<Loops>,
    /// By table, the terms that fill it.
    pub writers: Vec<Vec<usize>>,
    pub components: Vec<Component>,
    /// By predicate.
    used_parts: Vec<OnceLock<UsedParts>>,
    streams: Vec<OnceLock<bool>>,
}

/// The parts of one score that the terms can use.
pub(in crate::chart) struct UsedParts {
    /// Loops over the dense arguments, for each use.
    pub regions: Vec<Loops>,
    /// A layout that holds them all, and its region.
    pub layout: Layout,
    pub hull: Vec<Linear>,
}

/// Why no input to this program can run on the chart.
pub(in crate::chart) fn obstacle(program: &Program) -> Option<Refusal> {
    let name = |id: PredicateId| program.predicate(id).name.clone();
    for clause in &program.clauses {
        let rule = || program.rules[clause.rule.index()].label();
        if let Some(call) = clause.calls.first() {
            return Some(Refusal::Call { rule: rule(), function: name(call.function.predicate) });
        }
        let weighed = || clause.body.iter().filter(|operand| !operand.given).map(|operand| &operand.atom);
        let is_existential = |slot: usize| !weighed().chain([&clause.head]).any(|atom| atom.mentions(slot));
        for atom in clause.body.iter().filter(|operand| operand.given).map(|operand| &operand.atom) {
            let mut slots = program.variable_slots(clause);
            if program.is_item(atom.predicate) || slots.any(|slot| atom.mentions(slot) && is_existential(slot)) {
                return Some(Refusal::SideCondition { rule: rule(), condition: name(atom.predicate) });
            }
        }
    }
    let parameters = program.predicates.iter().flat_map(|predicate| &predicate.parameters);
    let results = program.predicates.iter().filter_map(|predicate| predicate.result.as_ref());
    let unbounded = parameters.map(|parameter| &parameter.domain).chain(results).find(|domain| domain.bounds.is_none());
    unbounded.map(|domain| Refusal::Unbounded { domain: domain.name.clone() })
}

impl Recurrence {
    /// The program has no [`obstacle`].
    pub fn new(program: &Program, presences: &[Presence]) -> Self {
        let is_lacking = |id: PredicateId| {
            program.predicate(id).kind == PredicateKind::Relation && presences[id.index()] == Presence::Absent
        };
        let mut clauses = program.clauses.clone();
        clauses.retain(|clause| !clause.body.iter().any(|operand| is_lacking(operand.atom.predicate)));
        if clauses.len() < program.clauses.len() {
            // Without its empty rules, a grammar has no empty phrase, and far fewer cycles.
            let mut smaller = Program { clauses, ..program.clone() };
            add_implied_guards(&mut smaller);
            clauses = smaller.clauses;
        }
        let axes = symbols::axes(program, presences);
        let joins = clauses.iter().map(|clause| symbols::joined_side(program, presences, &axes, clause));
        let Some(joins) = joins.collect::<Option<Vec<_>>>() else {
            let spread = |&presence: &Presence| if presence == Presence::Sparse { Presence::Dense } else { presence };
            return Self::new(program, &Vec::from_iter(presences.iter().map(spread)));
        };
        let context = Context { program, presences, axes: &axes };
        let whole = clauses.iter().zip(&joins).enumerate();
        let whole: Vec<_> =
            whole.map(|(number, (clause, joined))| Term::new(context, number, clause, joined)).collect();
        let (mut tables, mut terms) = tables::cut(context, &whole);
        let components = stages::order(context, &mut tables, &mut terms);
        // Of ways that tie, one that leaves the cycle is then found first.
        terms.sort_by_key(Term::is_cyclic);
        let writes = |table| (0..terms.len()).filter(|&term| terms[term].head.holder == Holder::Item(table)).collect();
        Self {
            writers: (0..tables.len()).map(writes).collect(),
            sums: terms.iter().map(|term| Loops::new(&term.guards, &Vec::from_iter(term.summed_slots()))).collect(),
            is_joined: presences.contains(&Presence::Sparse),
            presences: presences.to_vec(),
            streams: presences.iter().map(|_| OnceLock::new()).collect(),
            used_parts: presences.iter().map(|_| OnceLock::new()).collect(),
            axes,
            clauses,
            joins,
            tables,
            terms,
            components,
        }
    }

    pub(super) fn context<'a>(&'a self, program: &'a Program) -> Context<'a> {
        Context { program, presences: &self.presences, axes: &self.axes }
    }

    pub fn is_cyclic(&self) -> bool {
        self.terms.last().is_some_and(Term::is_cyclic)
    }

    /// The stage of the operand's cell. A table that no recursion fills has the one stage 0.
    pub(super) fn stage(&self, term: &Term, operand: &Operand) -> Linear {
        let stage = |table: usize| polyhedra::applied(&self.tables[table].stage, term.sizes, &operand.arguments);
        operand.item_table().map_or_else(Linear::default, stage)
    }

    /// Whether each part of the score is used by one term in one stage, so that it need not be kept any longer.
    pub fn can_stream(&self, program: &Program, score: PredicateId) -> bool {
        *self.streams[score.index()].get_or_init(|| {
            let (context, mut regions) = (self.context(program), Vec::<Vec<Linear>>::new());
            let uses = self.terms.iter().flat_map(|term| term.factors.iter().map(move |factor| (term, factor)));
            !self.is_joined
                && !self.is_cyclic()
                && uses.filter(|own| own.1.predicate == score).all(|(term, factor)| {
                    let region = term.region_of(context, factor);
                    let is_apart = regions.iter().all(|other| !feasible(&[&other[..], &region].concat()));
                    regions.push(region);
                    is_apart && term.in_terms_of(context, factor, self.stage(term, &term.head)).is_some()
                })
        })
    }

    pub fn used_parts(&self, program: &Program, score: PredicateId) -> &UsedParts {
        self.used_parts[score.index()].get_or_init(|| {
            let (context, sizes, mut regions) = (self.context(program), program.sizes.len(), Vec::new());
            for term in &self.terms {
                let uses = term.factors.iter().filter(|factor| factor.predicate == score);
                for region in uses.map(|factor| term.region_of(context, factor)) {
                    regions.extend((!regions.contains(&region)).then_some(region));
                }
            }
            let (kinds, hull) = (context.kinds(score), context.hull(score, &regions));
            let order = Vec::from_iter(sizes..sizes + kinds.len());
            let layout = Layout::new(sizes, &kinds, &hull, &Linear::default(), &[]);
            UsedParts { regions: regions.iter().map(|region| Loops::new(region, &order)).collect(), layout, hull }
        })
    }
}
