//! What a clause costs on the chart at given sizes. Sets of a clause's variables are masks, with a bit for each.

use crate::program::{Atom, Clause, Differences, DomainKind, Linear, Loops, PredicateKind, Program};
use hashbrown::HashMap;

/// The unit is one operand of one hyperedge. In a matrix product, a whole hyperedge costs less than that.
const MATRIX_STEP: f64 = 0.7;
/// A sum of one operand still waits for each addition.
const LONE_STEP: f64 = 1.5;
/// Storing a cell, scaling it and loading it again.
const CELL: f64 = 4.0;
/// Starting a clause's loops, once for each width or position.
const START: f64 = 20.0;
/// Loops deeper than this are sampled at their middle alone.
const MOST_BRANCHING: usize = 7;

pub(super) fn bits(mask: u32) -> impl Iterator<Item = usize> + Clone {
    let rests = std::iter::successors(Some(mask), |&rest| Some(rest & rest.wrapping_sub(1)));
    rests.take_while(|&rest| rest != 0).map(|rest| rest.trailing_zeros() as usize)
}

pub(super) fn form_mask(form: &Linear, sizes: usize) -> u32 {
    form.terms().filter_map(|(slot, _)| slot.checked_sub(sizes)).fold(0, |mask, variable| mask | 1 << variable)
}

pub(super) fn atom_mask(atom: &Atom, sizes: usize) -> u32 {
    atom.arguments.iter().fold(0, |mask, form| mask | form_mask(form, sizes))
}

/// An operand, as far as cost goes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Factor {
    pub variables: u32,
    pub kind: PredicateKind,
}

/// One clause's region at given sizes.
pub(super) struct Costs {
    /// Variable `v` is slot `v`. `None` if the region is empty.
    differences: Option<Differences>,
    /// The range of a variable that only guards other than differences bound.
    widest: i64,
    /// The variables that share a guard with another.
    linked: u32,
    counted: HashMap<u32, f64>,
    pub all: u32,
    pub head: u32,
    pub positions: u32,
    pub factors: Vec<Factor>,
}

impl Costs {
    pub fn new(program: &Program, clause: &Clause, sizes: &[i64]) -> Self {
        let (first, count) = (sizes.len(), clause.variables.len());
        let sized = |guard: &Linear| {
            let terms = guard.terms().filter_map(|(slot, factor)| Some((slot.checked_sub(first)?, factor)));
            Linear::from_terms(terms, guard.value(sizes))
        };
        // The sizes stand for a whole class, so a clause that asks for certain ones is taken to apply.
        let guards: Vec<_> = clause.guards.iter().map(sized).filter(|guard| guard.as_constant().is_none()).collect();
        let guards = Loops::new(&guards, &[]).entry;
        let links = guards.iter().map(|guard| form_mask(guard, 0)).filter(|mask| mask.count_ones() > 1);
        let positions = (0..count).filter(|&variable| clause.variables[variable].kind == DomainKind::Position);
        let factor =
            |atom: &Atom| Factor { variables: atom_mask(atom, first), kind: program.predicate(atom.predicate).kind };
        let lengths = sizes.iter().zip(&program.sizes).filter(|(_, size)| !size.counts_set);
        Self {
            differences: Differences::of(&guards, count),
            widest: lengths.map(|(&length, _)| length).max().unwrap_or(1),
            linked: links.fold(0, |all, mask| all | mask),
            counted: HashMap::new(),
            all: (1 << count) - 1,
            head: atom_mask(&clause.head, first),
            positions: positions.fold(0, |mask, variable| mask | 1 << variable),
            factors: clause.body.iter().map(|operand| factor(&operand.atom)).collect(),
        }
    }

    /// About how many values these variables take together.
    pub fn points(&mut self, variables: u32) -> f64 {
        let Some(differences) = &self.differences else { return 0.0 };
        let count = |mask: u32| count(differences, self.widest, &mut Vec::new(), mask);
        let (linked, alone) = (variables & self.linked, bits(variables & !self.linked));
        *self.counted.entry(linked).or_insert_with(|| count(linked)) * alone.map(|at| count(1 << at)).product::<f64>()
    }

    /// The clause as it stands.
    pub fn whole(&mut self) -> f64 {
        let factors = self.factors.clone();
        self.work(self.head, self.all, &factors)
    }

    /// A clause with these variables, and these of them in its head.
    pub fn work(&mut self, head: u32, all: u32, factors: &[Factor]) -> f64 {
        let summed: Vec<_> = factors.iter().filter(|factor| factor.variables & all & !head != 0).collect();
        let step = match summed[..] {
            _ if all == head => 0.0,
            [a, b] if self.is_matrix_product(a, b, head) || self.is_matrix_product(b, a, head) => MATRIX_STEP,
            _ => (summed.len() as f64).max(LONE_STEP),
        };
        // A relation is taken to be as sparse as it can be, so that no dense table replaces a cheap join.
        let relations = factors.iter().filter(|factor| factor.kind == PredicateKind::Relation);
        let density: f64 = relations
            .map(|relation| self.longest(relation.variables) / self.points(relation.variables).max(1.0))
            .product();
        let outer = (factors.len() - summed.len()) as f64;
        let starts = self.longest(head & self.positions);
        self.points(all) * density * step + self.points(head) * (CELL + outer) + starts * START
    }

    fn longest(&mut self, variables: u32) -> f64 {
        bits(variables).map(|variable| self.points(1 << variable)).fold(1.0, f64::max)
    }

    /// Whether `a` has a set to itself, and each of its cells serves many of `b`'s.
    fn is_matrix_product(&self, a: &Factor, b: &Factor, head: u32) -> bool {
        let own = |own: &Factor, other: &Factor| own.variables & !other.variables & head;
        let is_shared = a.variables & self.positions == 0 && own(b, a) != 0;
        own(a, b) & !self.positions != 0 && (is_shared || own(b, a) & !self.positions != 0)
    }
}

/// Sums over each loop by Gauss's rule of two points, which is exact for a cubic.
fn count(differences: &Differences, widest: i64, outer: &mut Vec<(usize, f64)>, variables: u32) -> f64 {
    let Some(variable) = bits(variables).next() else { return 1.0 };
    let (node, rest) = (variable + 1, variables & (variables - 1));
    let bound = |a: usize, b: usize| differences.bound(a, b).map_or(f64::INFINITY, |bound| bound as f64);
    let mut first = -differences.bound(0, node).unwrap_or(0) as f64;
    let mut last = differences.bound(node, 0).unwrap_or(widest) as f64;
    for &(other, value) in outer.iter() {
        (first, last) = (first.max(value - bound(other, node)), last.min(value + bound(node, other)));
    }
    let length = (last - first + 1.0).max(1.0);
    if rest == 0 {
        return length;
    }
    let spread = ((length * length - 1.0) / 12.0).sqrt();
    let offsets = if outer.len() < MOST_BRANCHING { &[-spread, spread][..] } else { &[0.0] };
    let inner = offsets.iter().map(|offset| {
        outer.push((node, (first + last) / 2.0 + offset));
        let inner = count(differences, widest, outer, rest);
        outer.pop();
        inner
    });
    length * inner.sum::<f64>() / offsets.len() as f64
}

pub(super) fn clause_cost(program: &Program, clause: &Clause, sizes: &[i64]) -> f64 {
    Costs::new(program, clause, sizes).whole()
}

pub(super) fn total_cost(program: &Program, sizes: &[i64]) -> f64 {
    program.clauses.iter().map(|clause| clause_cost(program, clause, sizes)).sum()
}
