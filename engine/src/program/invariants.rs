//! Guards that a paper's figure leaves implicit, such as `i < j` for every derivable `phrase(i, j)`.
//!
//! Each item gets upper bounds on the differences between its arguments, by abstract interpretation.
//! They change no answer, but tighten loops and let the planner see that an item depends on smaller ones only.

use super::{Atom, Clause, Linear, Program};

const UNBOUNDED: i64 = i64::MAX / 4;
/// Rounds after which a bound that still grows is given up.
const PATIENCE: usize = 3;

/// `at(a, b)` bounds `a - b` from above. Node 0 is the constant zero.
#[derive(Clone, PartialEq)]
pub(crate) struct Differences {
    nodes: usize,
    bounds: Vec<i64>,
}

impl Differences {
    fn new(nodes: usize, bound: i64) -> Self {
        let bounds = (0..nodes * nodes).map(|cell| if cell / nodes == cell % nodes { 0 } else { bound }).collect();
        Self { nodes, bounds }
    }

    /// What those of the guards that are differences imply; `None` if they contradict each other.
    pub fn of<'a>(guards: impl IntoIterator<Item = &'a Linear>, slots: usize) -> Option<Self> {
        let mut known = Self::new(slots + 1, UNBOUNDED);
        guards.into_iter().for_each(|guard| known.assume(guard));
        known.closed()
    }

    /// The greatest value of `a - b`, if it has one.
    pub fn bound(&self, a: usize, b: usize) -> Option<i64> {
        Some(self.at(a, b)).filter(|&bound| bound < UNBOUNDED)
    }

    fn at(&self, a: usize, b: usize) -> i64 {
        self.bounds[a * self.nodes + b]
    }

    fn tighten(&mut self, a: usize, b: usize, bound: i64) {
        let cell = &mut self.bounds[a * self.nodes + b];
        *cell = bound.min(*cell).max(-UNBOUNDED);
    }

    /// Floyd-Warshall; `None` if the bounds contradict each other.
    fn closed(mut self) -> Option<Self> {
        for via in 0..self.nodes {
            for a in 0..self.nodes {
                let Some(first) = self.bound(a, via) else { continue };
                for b in 0..self.nodes {
                    if let Some(second) = self.bound(via, b) {
                        self.tighten(a, b, first + second);
                    }
                }
            }
        }
        (0..self.nodes).all(|node| self.at(node, node) >= 0).then_some(self)
    }

    /// Takes in `guard >= 0`, if it is a difference. Slot `s` is node `s + 1`.
    fn assume(&mut self, guard: &Linear) {
        if let Some((a, b)) = as_difference(guard) {
            self.tighten(b, a, guard.constant);
        }
    }
}

fn pairs(nodes: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..nodes).flat_map(move |a| (0..nodes).map(move |b| (a, b)))
}

/// The nodes `(a, b)` if the form is `a - b + constant`.
pub(crate) fn as_difference(form: &Linear) -> Option<(usize, usize)> {
    form.terms().try_fold((0, 0), |(a, b), (slot, factor)| match factor {
        1 if a == 0 => Some((slot + 1, b)),
        -1 if b == 0 => Some((a, slot + 1)),
        _ => None,
    })
}

fn argument_difference(atom: &Atom, a: usize, b: usize) -> Linear {
    let node = |index: usize| index.checked_sub(1).map_or_else(Linear::default, |index| atom.arguments[index].clone());
    &node(a) - &node(b)
}

/// By predicate; `None` for an item with no derivation so far.
type Invariants = Vec<Option<Differences>>;

/// What the body's items guarantee, as guards; `None` if one of them has no derivation.
fn body_guards(program: &Program, clause: &Clause, invariants: &Invariants) -> Option<Vec<Linear>> {
    let mut guards = Vec::new();
    for atom in clause.body.iter().map(|operand| &operand.atom).filter(|atom| program.is_item(atom.predicate)) {
        let known = invariants[atom.predicate.index()].as_ref()?;
        let bounded = pairs(known.nodes).filter(|&(a, b)| a != b && known.at(a, b).abs() < 1 << 32);
        guards.extend(bounded.map(|(a, b)| argument_difference(atom, b, a).offset(known.at(a, b))));
    }
    Some(guards)
}

fn consequences<'a>(program: &Program, clause: &'a Clause, extra: &'a [Linear]) -> Option<Differences> {
    Differences::of(clause.guards.iter().chain(extra), program.variable_slots(clause).end)
}

/// The bounds that hold of the heads of all clauses, given `invariants` for their bodies.
fn step(program: &Program, invariants: &Invariants) -> Invariants {
    let mut next: Invariants = vec![None; invariants.len()];
    for clause in &program.clauses {
        let known = body_guards(program, clause, invariants).and_then(|extra| consequences(program, clause, &extra));
        let Some(known) = known else { continue };
        let nodes = clause.head.arguments.len() + 1;
        let head = next[clause.head.predicate.index()].get_or_insert_with(|| Differences::new(nodes, -UNBOUNDED));
        for (a, b) in pairs(nodes) {
            let form = argument_difference(&clause.head, a, b);
            let bound = as_difference(&form).map(|(a, b)| known.at(a, b)).filter(|&bound| bound < UNBOUNDED);
            head.bounds[a * nodes + b] = bound.map_or(UNBOUNDED, |bound| bound + form.constant).max(head.at(a, b));
        }
    }
    next
}

fn solve(program: &Program) -> Invariants {
    let mut invariants: Invariants = vec![None; program.predicates.len()];
    let mut changes = vec![0; invariants.len()];
    let mut growing = true;
    while std::mem::take(&mut growing) {
        for (index, mut new) in
            step(program, &invariants).into_iter().enumerate().filter_map(|(index, new)| Some((index, new?)))
        {
            for (new, &old) in new.bounds.iter_mut().zip(invariants[index].iter().flat_map(|old| &old.bounds)) {
                *new = if *new > old && changes[index] >= PATIENCE { UNBOUNDED } else { old.max(*new) };
            }
            if invariants[index].as_ref() != Some(&new) {
                (invariants[index], growing) = (Some(new), true);
                changes[index] += 1;
            }
        }
    }
    // Stepping down from a fixed point stays sound, and recovers bounds that the guards state outright.
    (0..PATIENCE).fold(invariants, |invariants, _| step(program, &invariants))
}

/// Also drops the clauses that can never apply.
pub(crate) fn add_implied_guards(program: &mut Program) {
    let invariants = solve(program);
    let tightened = std::mem::take(&mut program.clauses).into_iter().filter_map(|mut clause| {
        let extra = body_guards(program, &clause, &invariants)?;
        let mut known = consequences(program, &clause, &[])?;
        for guard in extra {
            if as_difference(&guard).is_none_or(|(a, b)| known.at(b, a) > guard.constant) {
                known.assume(&guard);
                known = known.closed()?;
                clause.guards.push(guard);
            }
        }
        Some(clause)
    });
    program.clauses = tightened.collect();
}
