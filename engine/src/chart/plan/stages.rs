//! The order of evaluation. Each table gets a linear *stage*, such as the width of a span, so that no item depends on
//! one of a later stage. Within a stage the tables follow one another, or go round a cycle until they settle.

use super::polyhedra::{self, applied};
use super::tables::ItemTable;
use super::term::{Context, Term};
use crate::program::{DomainKind, Linear, Loops};
use hashbrown::HashMap;
use petgraph::algo::tarjan_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rand::{RngExt, SeedableRng};

/// Candidate stages are tried on this many hyperedges of each term, before any is proved.
const SAMPLES: usize = 40;
/// A gain in the samples below this is taken to have no lower bound.
const LEAST_GAIN: i64 = -6;
const MOST_TRIALS: usize = 200_000;

/// Tables that depend on one another, and so are filled together, stage by stage.
#[derive(Clone, Debug)]
pub(in crate::chart) struct Component {
    /// In the order of evaluation within one stage.
    pub groups: Vec<Group>,
}

/// One table, or those on a cycle within a stage.
#[derive(Clone, Debug)]
pub(in crate::chart) struct Group {
    pub tables: Vec<usize>,
    pub is_cyclic: bool,
}

/// A term's use of an item in its head's component. Tables are numbered within the component.
struct Dependency<'a> {
    term: &'a Term,
    factor: usize,
    head: usize,
    tail: usize,
    /// The arguments of the head and of the item, in some hyperedges.
    samples: Vec<[Vec<i64>; 2]>,
}

/// Sets each table's stage, and splits the terms on a cycle into those that stay within the stage and the others.
pub(super) fn order(context: Context<'_>, tables: &mut [ItemTable], terms: &mut Vec<Term>) -> Vec<Component> {
    let uses = terms.iter().flat_map(|term| term.factors.iter().map(move |factor| (&term.head, factor)));
    let edges: Vec<_> = uses.filter_map(|(head, factor)| head.item_table().zip(factor.item_table())).collect();
    let mut components = Vec::new();
    for Group { tables: members, is_cyclic } in groups(tables.len(), &edges) {
        let ties = if is_cyclic { choose_stages(context, &members, tables, terms) } else { Vec::new() };
        let mut groups = groups(members.len(), &ties);
        for group in &mut groups {
            group.tables.iter_mut().for_each(|table| *table = members[*table]);
            if group.is_cyclic {
                *terms = terms.drain(..).flat_map(|term| split_ties(term, &group.tables, tables)).collect();
            }
        }
        components.push(Component { groups });
    }
    components
}

/// The strongly connected parts of a graph with edges from heads to their items, each after those that it needs.
fn groups(nodes: usize, edges: &[(usize, usize)]) -> Vec<Group> {
    let mut graph = DiGraph::<(), ()>::new();
    (0..nodes).for_each(|_| _ = graph.add_node(()));
    graph.extend_with_edges(edges.iter().map(|&(head, tail)| (NodeIndex::new(head), NodeIndex::new(tail))));
    let group = |nodes: Vec<NodeIndex>| {
        let mut tables: Vec<_> = nodes.iter().map(|node| node.index()).collect();
        tables.sort_unstable();
        Group { is_cyclic: tables.len() > 1 || edges.contains(&(tables[0], tables[0])), tables }
    };
    tarjan_scc(&graph).into_iter().map(group).collect()
}

/// By how much the head's stage exceeds the factor's.
fn gain(term: &Term, factor: usize, [head, tail]: [&Linear; 2]) -> Linear {
    head - &applied(tail, term.sizes, &term.factors[factor].arguments)
}

fn split_ties(term: Term, cycle: &[usize], tables: &[ItemTable]) -> Vec<Term> {
    let on_cycle = |table: &usize| cycle.contains(table);
    let Some(head) = term.head.item_table().filter(on_cycle) else { return vec![term] };
    let mut cases = vec![term.clone()];
    for (place, factor) in term.factors.iter().enumerate() {
        let Some(tail) = factor.item_table().filter(on_cycle) else { continue };
        let gain = gain(&term, place, [&tables[head].stage, &tables[tail].stage]);
        let split = |term: Term| {
            let mut tied = term.case(polyhedra::both_ways(gain.clone()));
            tied.iter_mut().for_each(|tied| tied.factors[place].is_tied = true);
            [term.case([gain.offset(-1)]), tied]
        };
        cases = cases.into_iter().flat_map(split).flatten().collect();
    }
    cases.into_iter().map(|term| Term { guards: polyhedra::essential(&term.guards), ..term }).collect()
}

/// Returns the pairs of members in which the first can need an item of the second at the same stage.
fn choose_stages(
    context: Context<'_>,
    members: &[usize],
    tables: &mut [ItemTable],
    terms: &[Term],
) -> Vec<(usize, usize)> {
    let dependencies = dependencies(context, members, terms);
    let kinds: Vec<_> = members.iter().map(|&table| context.kinds(tables[table].predicate)).collect();
    let search = |largest: i64, allows_cycles: bool| {
        let candidates: Vec<_> = kinds.iter().map(|kinds| candidates(kinds, largest)).collect();
        let (chosen, gains, proved) = (vec![None; members.len()], vec![None; dependencies.len()], HashMap::new());
        let (dependencies, trials) = (&dependencies[..], MOST_TRIALS);
        let mut search = Search { dependencies, candidates, allows_cycles, chosen, gains, proved, trials, best: None };
        search.extend();
        search.best
    };
    let found = search(1, false).or_else(|| search(2, false)).or_else(|| search(1, true));
    let all_at_once = || Solution { stages: vec![Linear::default(); members.len()], ..Solution::default() };
    let Solution { stages, gains, .. } = found.unwrap_or_else(all_at_once);
    members.iter().zip(stages).for_each(|(&table, stage)| tables[table].stage = stage);
    let is_tie = |(index, _): &(usize, _)| gains.get(*index).is_none_or(|&gain| gain == 0);
    dependencies.iter().enumerate().filter(is_tie).map(|(_, tie)| (tie.head, tie.tail)).collect()
}

fn dependencies<'a>(context: Context<'_>, members: &[usize], terms: &'a [Term]) -> Vec<Dependency<'a>> {
    let member = |table: Option<usize>| members.iter().position(|&member| Some(member) == table);
    let (mut found, mut random) = (Vec::new(), rand_pcg::Pcg64Mcg::seed_from_u64(0));
    for term in terms.iter().filter(|term| term.factors.iter().any(|factor| member(factor.item_table()).is_some())) {
        let Some(head) = member(term.head.item_table()) else { continue };
        let loops = Loops::new(&term.guards, &Vec::from_iter(term.sizes..term.slots()));
        let sample = |_| {
            let size = |(slot, size): (usize, &crate::Size)| if size.counts_set { 3 } else { 60 + 7 * slot as i64 };
            let mut slots: Vec<_> = context.program.sizes.iter().enumerate().map(size).collect();
            slots.resize(term.slots(), 0);
            let near_an_end = |first: i64, last: i64| match random.random_range(0..4) {
                0 => first,
                1 => last,
                _ => random.random_range(first..=last),
            };
            polyhedra::descend(&loops, &mut slots, near_an_end).then_some(slots)
        };
        let points: Vec<_> = (0..SAMPLES).filter_map(sample).collect();
        for (factor, operand) in term.factors.iter().enumerate() {
            let Some(tail) = member(operand.item_table()) else { continue };
            let at = |point: &Vec<i64>| {
                [&term.head, operand].map(|operand| operand.arguments.iter().map(|form| form.value(point)).collect())
            };
            found.push(Dependency { term, factor, head, tail, samples: points.iter().map(at).collect() });
        }
    }
    found
}

/// Coefficients for the arguments, the simplest first. One of them is 1 or -1, unless all are 0.
fn candidates(kinds: &[DomainKind], largest: i64) -> Vec<Vec<i64>> {
    let mut all = vec![Vec::new()];
    for &kind in kinds {
        let reach = if kind == DomainKind::Set || all.len() > 3000 { 0 } else { largest };
        let longer = |factor: i64| all.iter().map(move |shorter| [&shorter[..], &[factor]].concat());
        all = (-reach..=reach).rev().flat_map(longer).collect();
    }
    all.retain(|factors| factors.iter().all(|&factor| factor == 0) || factors.iter().any(|factor| factor.abs() == 1));
    all.sort_by_key(|factors| factors.iter().map(|factor| factor.abs()).sum::<i64>());
    all
}

#[derive(Default)]
struct Solution {
    stages: Vec<Linear>,
    /// By dependency, the least that the head's stage exceeds the item's by.
    gains: Vec<i64>,
    /// How many of the samples have a gain of 0.
    ties: usize,
}

/// Backtracking over the candidates of one table after another.
struct Search<'a> {
    dependencies: &'a [Dependency<'a>],
    candidates: Vec<Vec<Vec<i64>>>,
    allows_cycles: bool,
    chosen: Vec<Option<usize>>,
    /// By dependency between chosen tables, the least gain in its samples.
    gains: Vec<Option<i64>>,
    proved: HashMap<[usize; 3], Option<i64>>,
    trials: usize,
    best: Option<Solution>,
}

impl Search<'_> {
    fn sampled_gains<'s>(&'s self, dependency: &'s Dependency<'_>) -> Option<impl Iterator<Item = i64> + 's> {
        let factors = |table: usize| Some(&self.candidates[table][self.chosen[table]?]);
        let (head, tail) = (factors(dependency.head)?, factors(dependency.tail)?);
        let stage = |factors: &[i64], arguments: &[i64]| factors.iter().zip(arguments).map(|(a, b)| a * b).sum::<i64>();
        Some(dependency.samples.iter().map(move |sample| stage(head, &sample[0]) - stage(tail, &sample[1])))
    }

    /// Chooses the candidate, and says whether the samples allow it. `own` are the table's dependencies.
    fn fits(&mut self, table: usize, candidate: usize, own: &[usize]) -> bool {
        self.chosen[table] = Some(candidate);
        let is_bounded = own.iter().all(|&index| {
            let least = |least: i64, gain: i64| (gain >= LEAST_GAIN).then_some(least.min(gain));
            let sampled = self.sampled_gains(&self.dependencies[index]).map(|mut gains| gains.try_fold(1 << 20, least));
            self.gains[index] = sampled.flatten();
            sampled != Some(None)
        });
        is_bounded && self.offsets(&self.gains, !self.allows_cycles).is_some()
    }

    /// True once there is no need to look further.
    fn extend(&mut self) -> bool {
        let links = |table: &usize| {
            let ends = self.dependencies.iter().flat_map(|one| [[one.head, one.tail], [one.tail, one.head]]);
            ends.filter(|&[own, other]| own == *table && (other == own || self.chosen[other].is_some())).count()
        };
        let open = (0..self.chosen.len()).rev().filter(|&table| self.chosen[table].is_none());
        let Some(table) = open.max_by_key(links) else { return self.prove() };
        let own = |index: &usize| [self.dependencies[*index].head, self.dependencies[*index].tail].contains(&table);
        let own: Vec<_> = (0..self.dependencies.len()).filter(own).collect();
        let mut fitting = Vec::new();
        for candidate in 0..self.candidates[table].len() {
            let Some(trials) = self.trials.checked_sub(1) else { return true };
            self.trials = trials;
            if self.fits(table, candidate, &own) {
                // The earlier an item is derived, the more of its arguments are free to be lanes.
                let needs = own.iter().map(|&index| &self.dependencies[index]).filter(|one| one.head == table);
                let delay: i64 = needs.filter_map(|one| self.sampled_gains(one)).flatten().sum();
                fitting.push((
                    self.candidates[table][candidate].iter().map(|factor| factor.abs()).sum::<i64>(),
                    delay,
                    candidate,
                ));
            }
        }
        fitting.sort_unstable();
        if fitting.into_iter().any(|(.., candidate)| self.fits(table, candidate, &own) && self.extend()) {
            return true;
        }
        self.chosen[table] = None;
        own.iter().for_each(|&index| self.gains[index] = None);
        false
    }

    /// A constant for each table that makes every gain at least 0; if `strict`, no cycle may gain 0 in all.
    fn offsets(&self, gains: &[Option<i64>], strict: bool) -> Option<Vec<i64>> {
        let (tables, mut offsets) = (self.chosen.len(), vec![0; self.chosen.len()]);
        for _ in 0..=tables {
            let mut is_settled = true;
            for (dependency, gain) in self.dependencies.iter().zip(gains) {
                let Some(gain) = gain.map(|gain| if strict { gain * (tables as i64 + 1) - 1 } else { gain }) else {
                    continue;
                };
                if offsets[dependency.head] + gain < offsets[dependency.tail] {
                    (offsets[dependency.head], is_settled) = (offsets[dependency.tail] - gain, false);
                }
            }
            if is_settled {
                return Some(offsets);
            }
        }
        None
    }

    /// Checks the chosen candidates on all hyperedges at all sizes, and keeps them if they are the best so far.
    fn prove(&mut self) -> bool {
        let chosen: Vec<_> = self.chosen.iter().flatten().copied().collect();
        let sizes = self.dependencies[0].term.sizes;
        let form = |table: usize| Linear::from_terms((sizes..).zip(self.candidates[table][chosen[table]].clone()), 0);
        let (forms, mut gains): (Vec<_>, _) = ((0..chosen.len()).map(form).collect(), Vec::new());
        for (index, &Dependency { term, factor, head, tail, .. }) in self.dependencies.iter().enumerate() {
            self.trials = self.trials.saturating_sub(20);
            let least = || polyhedra::minimum(&term.guards, &gain(term, factor, [&forms[head], &forms[tail]]));
            let Some(least) = *self.proved.entry([index, chosen[head], chosen[tail]]).or_insert_with(least) else {
                return false;
            };
            gains.push(Some(least));
        }
        let Some(offsets) = self.offsets(&gains, !self.allows_cycles).and_then(|_| self.offsets(&gains, false)) else {
            return false;
        };
        let shift = |dependency: &Dependency<'_>| offsets[dependency.head] - offsets[dependency.tail];
        let ties = |one| self.sampled_gains(one).into_iter().flatten().filter(|gain| gain + shift(one) == 0).count();
        let ties = self.dependencies.iter().map(ties).sum();
        if self.best.as_ref().is_none_or(|best| ties < best.ties) {
            let gains = self.dependencies.iter().zip(gains.into_iter().flatten()).map(|(one, gain)| gain + shift(one));
            let stages = forms.iter().zip(&offsets).map(|(form, &offset)| form.offset(offset)).collect();
            self.best = Some(Solution { stages, gains: gains.collect(), ties });
        }
        !self.allows_cycles
    }
}
