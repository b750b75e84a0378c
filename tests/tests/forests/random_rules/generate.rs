//! Random rule files. Most are built from spans, as parsers are, so that the chart accepts them and they derive much.

use super::program::{Atom, Guard, Kind, POSITIONS, Predicate, Program, Rule, Term, Type, VARIABLES};
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

const I: Term = Term::Variable(0, 0);
const J: Term = Term::Variable(1, 0);
const K: Term = Term::Variable(2, 0);

struct Generator {
    random: Pcg64Mcg,
    program: Program,
    /// By predicate, the arguments that hold an item's two ends.
    ends: Vec<[usize; 2]>,
    items: usize,
    /// Whether it has relations, side conditions and cycles.
    is_sparse: bool,
}

pub fn program(seed: u64) -> Program {
    let mut random = Pcg64Mcg::seed_from_u64(seed);
    let goal = Predicate { name: "goal".into(), kind: Kind::Item, types: Vec::new() };
    let (items, is_sparse) = (random.random_range(1..=3), random.random_bool(0.35));
    let program = Program { predicates: vec![goal], rules: Vec::new() };
    let mut generator = Generator { random, program, ends: vec![[0; 2]], items, is_sparse };
    generator.declare();
    for item in 1..=items {
        if item == 1 || generator.chance(0.5) {
            generator.axiom(item);
        }
        (0..generator.random.random_range(1..=2)).for_each(|_| generator.step(item));
    }
    let start = if generator.chance(0.8) { Term::Number(0) } else { I };
    let whole = generator.span(items, start, Term::End);
    generator.finish(Atom { predicate: 0, terms: Vec::new(), given: false }, vec![whole], Vec::new());
    generator.program.rules.shuffle(&mut generator.random);
    generator.program
}

impl Generator {
    fn chance(&mut self, probability: f64) -> bool {
        self.random.random_bool(probability)
    }

    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        *options.choose(&mut self.random).unwrap()
    }

    fn declare(&mut self) {
        for item in 0..self.items {
            let mut types = vec![Type::Node; 2];
            if self.chance(0.5) {
                let extra = self.pick(&[Type::Node, Type::Node, Type::Word, Type::Tag, Type::Tag]);
                types.insert(self.random.random_range(0..3), extra);
            }
            let mut nodes: Vec<_> = (0..types.len()).filter(|&at| types[at] == Type::Node).collect();
            nodes.shuffle(&mut self.random);
            self.ends.push([nodes[0], nodes[1]]);
            self.program.predicates.push(Predicate { name: format!("item{item}"), kind: Kind::Item, types });
        }
        for part in 0..3 {
            let kind = if self.is_sparse && self.chance(0.4) { Kind::Relation } else { Kind::Score };
            let pool = if kind == Kind::Relation {
                [Type::Tag, Type::Tag, Type::Tag, Type::Node]
            } else {
                [Type::Node, Type::Node, Type::Word, Type::Tag]
            };
            let types = (0..self.random.random_range(1..=3)).map(|_| self.pick(&pool)).collect();
            self.program.predicates.push(Predicate { name: format!("part{part}"), kind, types });
        }
    }

    fn term(&mut self, of: Type, positions: &[usize]) -> Term {
        if of == Type::Tag {
            return Term::Variable(self.random.random_range(POSITIONS..VARIABLES.len()), 0);
        }
        if positions.is_empty() || self.chance(0.06) {
            return self.pick(&[Term::Number(1), Term::End]);
        }
        Term::Variable(self.pick(positions), self.pick(&[0, 0, 0, 0, 0, 0, 0, 1, -1]))
    }

    fn atom(&mut self, predicate: usize, positions: &[usize]) -> Atom {
        let types = self.program.predicates[predicate].types.clone();
        Atom { predicate, terms: types.into_iter().map(|of| self.term(of, positions)).collect(), given: false }
    }

    fn span(&mut self, item: usize, from: Term, to: Term) -> Atom {
        let ends =
            [from, to].into_iter().filter_map(|end| if let Term::Variable(at, _) = end { Some(at) } else { None });
        let mut atom = self.atom(item, &ends.chain([3]).collect::<Vec<_>>());
        (atom.terms[self.ends[item][0]], atom.terms[self.ends[item][1]]) = (from, to);
        atom
    }

    fn any_span(&mut self, from: Term, to: Term) -> Atom {
        let item = self.random.random_range(1..=self.items);
        self.span(item, from, to)
    }

    fn axiom(&mut self, item: usize) {
        let end = Term::Variable(0, self.pick(&[0, 1, 1]));
        let head = self.span(item, I, end);
        self.finish(head, Vec::new(), Vec::new());
    }

    fn step(&mut self, item: usize) {
        let (head, less) = (self.span(item, I, J), |a, b| Guard::Compare(a, "<", b));
        let (after_i, after_k, before_j) = (Term::Variable(0, 1), Term::Variable(2, 1), Term::Variable(1, -1));
        let (body, guards) = match self.random.random_range(0..8) {
            0 | 1 => (vec![self.any_span(I, K), self.any_span(K, J)], vec![less(I, K), less(K, J)]),
            2 | 3 => {
                (vec![self.any_span(I, K), self.any_span(after_k, J)], vec![Guard::Compare(I, "<=", K), less(K, J)])
            }
            4 => (vec![self.any_span(I, before_j)], vec![less(I, J)]),
            5 => (vec![self.any_span(after_i, K)], vec![less(I, K), Guard::Compare(K, "<=", J)]),
            _ if self.is_sparse => (vec![self.any_span(I, J)], Vec::new()),
            _ if item > 1 => (vec![self.span(item - 1, I, J)], Vec::new()),
            _ => (vec![self.any_span(after_i, J)], vec![less(I, J)]),
        };
        self.finish(head, body, guards);
    }

    fn guard(&mut self, positions: &[usize]) -> Guard {
        let (a, b) = (self.term(Type::Node, positions), self.term(Type::Node, positions));
        match self.random.random_range(0..6) {
            0 => Guard::Near(a, b, self.random.random_range(1..=2)),
            1 | 2 => Guard::Either(Box::new([self.guard(positions), self.guard(positions)])),
            _ => Guard::Compare(a, self.pick(&["<=", ">=", "!=", "!=", "==", "<"]), b),
        }
    }

    /// Adds parts, side conditions and guards over the rule's variables.
    fn finish(&mut self, head: Atom, mut body: Vec<Atom>, mut guards: Vec<Guard>) {
        let terms = || body.iter().chain([&head]).flat_map(|atom| &atom.terms);
        let is_used = |&at: &usize| terms().any(|term| matches!(term, Term::Variable(variable, _) if *variable == at));
        let positions: Vec<_> = (0..POSITIONS).filter(is_used).collect();
        for _ in 0..self.pick(&[0, 1, 1, 2]) {
            let part = self.items + self.random.random_range(1..=3);
            let given = self.program.predicates[part].kind == Kind::Relation && self.chance(0.2);
            body.push(Atom { given, ..self.atom(part, &positions) });
        }
        if self.is_sparse && !body.is_empty() && self.chance(0.2) {
            let item = self.random.random_range(1..=self.items);
            body.push(Atom { given: true, ..self.atom(item, &[0, 1, 2, 3]) });
        }
        if self.chance(0.3) {
            guards.push(self.guard(&positions));
        }
        body.shuffle(&mut self.random);
        self.program.rules.push(Rule { head, body, guards });
    }
}
