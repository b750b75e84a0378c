//! The meaning of a rule file, spelled out: try every value of every variable, then apply all rules until nothing moves.

use super::program::{Atom, Guard, Kind, POSITIONS, Program, Rule, TAGS, Term, Type, VARIABLES};
use std::collections::{BTreeMap, BTreeSet};

pub type Fact = (usize, Vec<u32>);
type Values = [i64; VARIABLES.len()];

/// An instance of a rule. Existential variables are blanked in `values`, so that their instances are equal.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Instance {
    rule: usize,
    values: Values,
    head: Fact,
    tails: Vec<Fact>,
    parts: Vec<Fact>,
}

/// The goal's values. `None` where they did not settle.
pub struct Answers {
    pub count: Option<f64>,
    pub best: Option<f64>,
    /// Z, and Z times the expected sum of `value` over the parts.
    pub sums: Option<(f64, f64)>,
}

pub struct Naive<'a> {
    pub program: &'a Program,
    pub n: i64,
    pub score: &'a dyn Fn(usize, &[u32]) -> f64,
}

impl Naive<'_> {
    fn value(&self, term: Term, values: &Values) -> i64 {
        match term {
            Term::Variable(variable, by) => values[variable] + by,
            Term::Number(number) => number,
            Term::End => self.n,
        }
    }

    fn holds(&self, guard: &Guard, values: &Values) -> bool {
        match guard {
            Guard::Compare(a, sign, b) => match self.value(*a, values) - self.value(*b, values) {
                0 => ["<=", ">=", "=="].contains(sign),
                ..0 => ["<", "<=", "!="].contains(sign),
                _ => [">=", "!="].contains(sign),
            },
            Guard::Near(a, b, most) => (self.value(*a, values) - self.value(*b, values)).abs() <= *most,
            Guard::Either(guards) => guards.iter().any(|guard| self.holds(guard, values)),
        }
    }

    fn is_in_range(&self, atom: &Atom, values: &Values) -> bool {
        atom.terms.iter().zip(&self.program.predicates[atom.predicate].types).all(|(&term, of)| {
            let range = match of {
                Type::Node => 0..=self.n,
                Type::Word => 1..=self.n,
                Type::Tag => 0..=TAGS - 1,
            };
            range.contains(&self.value(term, values))
        })
    }

    fn assignments(&self, rule: &Rule) -> Vec<Values> {
        let atoms = || rule.body.iter().chain([&rule.head]);
        let mut all = vec![[0; VARIABLES.len()]];
        for variable in (0..VARIABLES.len()).filter(|&variable| atoms().any(|atom| mentions(atom, variable))) {
            let range = if variable < POSITIONS { -1..=self.n + 1 } else { 0..=TAGS - 1 };
            let set = |mut values: Values, value| {
                values[variable] = value;
                values
            };
            all = all.iter().flat_map(|&values| range.clone().map(move |value| set(values, value))).collect();
        }
        all.retain(|values| {
            rule.guards.iter().all(|guard| self.holds(guard, values))
                && atoms().all(|atom| self.is_in_range(atom, values))
        });
        all
    }

    /// Each instance whose parts are allowed, with the items that it needs.
    fn instances(&self) -> Vec<(Instance, Vec<Fact>)> {
        let mut instances = Vec::new();
        for (index, rule) in self.program.rules.iter().enumerate() {
            for all in self.assignments(rule) {
                let fact = |atom: &Atom| {
                    (atom.predicate, atom.terms.iter().map(|&term| self.value(term, &all) as u32).collect())
                };
                let facts = |is_item: bool, givens: bool| -> Vec<Fact> {
                    let atoms = rule.body.iter().filter(|atom| givens || !atom.given);
                    atoms
                        .filter(|atom| (self.program.predicates[atom.predicate].kind == Kind::Item) == is_item)
                        .map(fact)
                        .collect()
                };
                if facts(false, true).iter().all(|part| (self.score)(part.0, &part.1).is_finite()) {
                    let is_shown =
                        |at| rule.body.iter().chain([&rule.head]).any(|atom| !atom.given && mentions(atom, at));
                    let values = std::array::from_fn(|at| if is_shown(at) { all[at] } else { 0 });
                    let instance = Instance {
                        rule: index,
                        values,
                        head: fact(&rule.head),
                        tails: facts(true, false),
                        parts: facts(false, false),
                    };
                    instances.push((instance, facts(true, true)));
                }
            }
        }
        instances
    }

    /// The instances that some derivation of the goal uses.
    fn useful(&self) -> BTreeSet<Instance> {
        let (mut waiting, mut derived, mut fired) = (self.instances(), BTreeSet::new(), Vec::new());
        loop {
            let ready: Vec<_> =
                waiting.extract_if(.., |(_, needs)| needs.iter().all(|item| derived.contains(item))).collect();
            if ready.is_empty() {
                break;
            }
            derived.extend(ready.iter().map(|(instance, _)| instance.head.clone()));
            fired.extend(ready.into_iter().map(|(instance, _)| instance));
        }
        let (mut wanted, mut useful) = (BTreeSet::from([(0, Vec::new())]), BTreeSet::new());
        while !wanted.is_empty() {
            let used: Vec<_> = fired.extract_if(.., |instance| wanted.contains(&instance.head)).collect();
            wanted = used.iter().flat_map(|instance| instance.tails.clone()).collect();
            useful.extend(used);
        }
        useful
    }

    pub fn answers(&self, value: &dyn Fn(usize, &[u32]) -> f64) -> Answers {
        let mut numbers = BTreeMap::from([((0, Vec::new()), 0)]);
        let mut number = |item: &Fact| {
            let next = numbers.len();
            *numbers.entry(item.clone()).or_insert(next)
        };
        let edge = |instance: &Instance| {
            let sum = |of: &dyn Fn(usize, &[u32]) -> f64| instance.parts.iter().map(|part| of(part.0, &part.1)).sum();
            Edge {
                head: number(&instance.head),
                tails: instance.tails.iter().map(&mut number).collect(),
                score: sum(self.score),
                value: sum(value),
            }
        };
        let edges: Vec<Edge> = self.useful().iter().map(edge).collect();
        let items = numbers.len();
        let weigh = |edge: &Edge| [edge.score.exp(), edge.score.exp() * edge.value];
        let sums = settle(
            &edges,
            items,
            [0.0; 2],
            weigh,
            |a, b| [a[0] + b[0], a[1] + b[1]],
            |a, b| [a[0] * b[0], a[0] * b[1] + a[1] * b[0]],
        );
        Answers {
            count: settle(&edges, items, [0.0], |_| [1.0], |a, b| [a[0] + b[0]], |a, b| [a[0] * b[0]])
                .map(|count| count[0]),
            best: settle(
                &edges,
                items,
                [f64::NEG_INFINITY],
                |edge| [edge.score],
                |a, b| [a[0].max(b[0])],
                |a, b| [a[0] + b[0]],
            )
            .map(|best| best[0]),
            sums: sums.map(|sums| (sums[0], sums[1])),
        }
    }
}

fn mentions(atom: &Atom, variable: usize) -> bool {
    atom.terms.iter().any(|term| matches!(term, Term::Variable(other, _) if *other == variable))
}

struct Edge {
    head: usize,
    tails: Vec<usize>,
    score: f64,
    value: f64,
}

type Operation<const N: usize> = fn([f64; N], [f64; N]) -> [f64; N];

fn settle<const N: usize>(
    edges: &[Edge],
    items: usize,
    zero: [f64; N],
    weigh: impl Fn(&Edge) -> [f64; N],
    plus: Operation<N>,
    times: Operation<N>,
) -> Option<[f64; N]> {
    let (weights, mut values): (Vec<_>, _) = (edges.iter().map(weigh).collect(), vec![zero; items]);
    for _ in 0..400 {
        let mut next = vec![zero; items];
        for (edge, &weight) in edges.iter().zip(&weights) {
            next[edge.head] =
                plus(next[edge.head], edge.tails.iter().fold(weight, |product, &tail| times(product, values[tail])));
        }
        if next.as_flattened().iter().any(|&value| value == f64::INFINITY || value.is_nan()) {
            return None;
        }
        if next == values {
            return Some(next[0]);
        }
        values = next;
    }
    None
}
