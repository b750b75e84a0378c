//! The order in which to sum out a clause's variables, as einsum orders a contraction. It works on masks alone.

use super::cost::{Costs, Factor, bits, form_mask};
use super::draft::{Draft, MOST_PARAMETERS, State};
use super::region::atoms;
use crate::program::{Clause, PredicateKind};

/// The partial orders that are kept at each depth. Clauses of up to six summed variables lose none.
const BEAM: usize = 24;
/// A fold must save this share of the cost, since the estimates are rough and every item takes memory.
const LEAST_GAIN: f64 = 0.1;

/// Some operands become a hidden item, which takes the place of the first of them.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fold {
    /// A bit for each operand.
    pub taken: u32,
    /// The variables that the hidden item sums out.
    pub summed: u32,
}

/// The cheapest folds that were found, and what the clause and its hidden items then cost.
pub(super) struct Order {
    pub folds: Vec<Fold>,
    pub cost: f64,
}

/// What is left of a clause after some folds.
#[derive(Clone)]
struct Remainder {
    variables: u32,
    factors: Vec<Factor>,
    /// By factor, the clause's operands that it holds.
    members: Vec<u32>,
    /// The variables of each guard.
    guards: Vec<u32>,
    folds: Vec<Fold>,
    /// The cost of the hidden items so far.
    spent: f64,
    /// With the cost of the remainder.
    cost: f64,
}

impl Draft {
    pub fn cheapest_order(&self, clause: &Clause, sizes: &[i64]) -> Order {
        let mut costs = Costs::new(&self.program, clause, sizes);
        let arguments = atoms(clause).flat_map(|atom| &atom.arguments).filter(|form| form.as_shifted_slot().is_some());
        let typed = arguments.fold(0, |mask, form| mask | form_mask(form, sizes.len()));
        let whole = costs.whole();
        let mut best = Order { folds: Vec::new(), cost: whole };
        if self.origin(clause).state == State::Fixed || costs.all == costs.head {
            return best;
        }
        let mut beam = vec![Remainder {
            variables: costs.all,
            factors: costs.factors.clone(),
            members: (0..clause.body.len()).map(|operand| 1 << operand).collect(),
            guards: clause.guards.iter().map(|guard| form_mask(guard, sizes.len())).collect(),
            folds: Vec::new(),
            spent: 0.0,
            cost: whole,
        }];
        while !beam.is_empty() {
            let mut next = Vec::new();
            for remainder in &beam {
                let groups = remainder.groups(costs.head).into_iter();
                next.extend(groups.filter_map(|taken| remainder.folded(taken, typed, self.too_many_cells, &mut costs)));
            }
            next.sort_by(|a, b| a.cost.total_cmp(&b.cost));
            if let Some(first) = next.first().filter(|first| first.cost < best.cost * (1.0 - LEAST_GAIN)) {
                best = Order { folds: first.folds.clone(), cost: first.cost };
            }
            beam.clear();
            for remainder in next.into_iter().filter(|remainder| remainder.spent < best.cost) {
                let is_same =
                    |other: &Remainder| other.variables == remainder.variables && other.members == remainder.members;
                if beam.len() < BEAM && !beam.iter().any(is_same) {
                    beam.push(remainder);
                }
            }
        }
        best
    }
}

impl Remainder {
    fn operands_where(&self, test: impl Fn(&Factor) -> bool) -> u32 {
        self.factors.iter().enumerate().filter(|(_, factor)| test(factor)).fold(0, |mask, (at, _)| mask | 1 << at)
    }

    fn variables_of(&self, operands: u32) -> u32 {
        bits(operands).fold(0, |mask, at| mask | self.factors[at].variables)
    }

    /// The operands that have one summed variable; and any two under a sum of more than two.
    fn groups(&self, head: u32) -> Vec<u32> {
        let summed = self.variables & !head;
        let mut groups: Vec<_> =
            bits(summed).map(|variable| self.operands_where(|factor| factor.variables >> variable & 1 == 1)).collect();
        let inner = self.operands_where(|factor| factor.variables & summed != 0);
        if inner.count_ones() > 2 {
            groups.extend(bits(inner).flat_map(|a| bits(inner >> a >> 1).map(move |gap| 1 << a | 2 << a << gap)));
        }
        let relations = self.operands_where(|factor| factor.kind == PredicateKind::Relation);
        groups.retain(|&group| group != 0 && group & relations == 0);
        groups.sort_unstable();
        groups.dedup();
        groups
    }

    /// `typed` are the variables that can be arguments.
    fn folded(&self, taken: u32, typed: u32, too_many_cells: f64, costs: &mut Costs) -> Option<Self> {
        let others = self.operands_where(|_| true) & !taken;
        let summed = self.variables_of(taken) & !costs.head & !self.variables_of(others);
        let (within, mut guards): (Vec<u32>, Vec<u32>) = self.guards.iter().partition(|&&guard| guard & summed != 0);
        let inside = within.iter().fold(self.variables_of(taken), |mask, guard| mask | guard);
        let (kept, left_out) = (inside & !summed, self.variables & !inside);
        // A bare product saves only a multiplication, unless it turns the rest into a matrix product.
        let is_useful = if summed == 0 { left_out & !costs.positions != 0 } else { left_out != 0 };
        if !is_useful
            || kept & !typed != 0
            || kept.count_ones() as usize > MOST_PARAMETERS
            || costs.points(kept) >= too_many_cells
        {
            return None;
        }
        guards.push(within.iter().fold(0, |mask, guard| mask | guard) & kept);
        // A score that the hidden item's arguments fix is multiplied once for each cell there.
        let is_fixed = |factor: &Factor| factor.variables & !kept == 0 && factor.variables & !costs.head != 0;
        let taken = taken | self.operands_where(|factor| factor.kind == PredicateKind::Score && is_fixed(factor));

        let inner: Vec<_> = bits(taken).map(|at| self.factors[at]).collect();
        let has_item = inner.iter().any(|factor| factor.kind == PredicateKind::Item);
        let hidden =
            Factor { variables: kept, kind: if has_item { PredicateKind::Item } else { PredicateKind::Score } };
        let factors = with_hidden(&self.factors, taken, hidden);
        let members = with_hidden(&self.members, taken, bits(taken).fold(0, |mask, at| mask | self.members[at]));
        let (variables, spent) = (self.variables & !summed, self.spent + costs.work(kept, inside, &inner));
        let cost = spent + costs.work(costs.head, variables, &factors);
        let folds = [&self.folds[..], &[Fold { taken, summed }]].concat();
        Some(Self { variables, factors, members, guards, folds, spent, cost })
    }
}

/// The operands, with `hidden` for the first that is taken, and without the others that are.
pub(super) fn with_hidden<T: Clone>(operands: &[T], taken: u32, hidden: T) -> Vec<T> {
    let mut left: Vec<_> =
        (0..).zip(operands).filter(|(at, _)| taken >> at & 1 == 0).map(|pair| pair.1.clone()).collect();
    left.insert(taken.trailing_zeros() as usize, hidden);
    left
}
