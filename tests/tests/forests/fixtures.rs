//! Rule files, engines and graphs that several tests use.

use semichart::{Derivation, Engine, Executor, Input, Relation, Rules};
use semichart_tests::brute_force::Model;

pub fn rules(text: &str) -> Rules {
    Rules::parse("test.rules", text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

pub fn shipped(model: Model, multi_root: bool) -> Rules {
    let text = semichart_grammars::rules(model.name()).expect("a shipped rule file");
    rules(text).with_option("multi_root", multi_root).unwrap()
}

pub fn engine(executor: Executor) -> Engine {
    let mut engine = Engine::new();
    engine.set_executor(executor);
    engine
}

/// The agenda, and the chart if it runs these rules.
pub fn engines(rules: &Rules) -> Vec<(Executor, Engine)> {
    let mut executors = vec![Executor::Agenda, Engine::choice(rules).executor];
    executors.dedup();
    executors.into_iter().map(|executor| (executor, engine(executor))).collect()
}

pub fn heads(rules: &Rules, derivation: &Derivation) -> Vec<usize> {
    let mut arcs: Vec<_> = derivation.parts_of(rules.predicate("arc").unwrap().id()).collect();
    arcs.sort_by_key(|arc| arc[1]);
    arcs.iter().map(|arc| arc[0] as usize).collect()
}

/// A weighted hypergraph, whose vertex 0 is the goal.
pub struct Hypergraph {
    pub rules: Rules,
    vertices: usize,
    /// By the number of tails.
    edges: [Relation; 3],
}

impl Hypergraph {
    /// Each edge is its head and tails, with a probability.
    pub fn new(edges: &[(&[u32], f64)]) -> Self {
        let rules = rules(
            "set Vertex.  item at(vertex: Vertex).  relation start(v: Vertex).
             relation leaf(v: Vertex).  relation link(v: Vertex, a: Vertex).  relation fork(v: Vertex, a: Vertex, b: Vertex).
             at(v) :- leaf(v).  at(v) :- link(v, a), at(a).  at(v) :- fork(v, a, b), at(a), at(b).
             goal :- given start(v), at(v).",
        );
        let relation = |arity: usize| {
            let tuples = edges.iter().filter(|edge| edge.0.len() == arity).map(|&(tuple, weight)| (tuple, weight.ln()));
            Relation::new(arity, tuples).unwrap()
        };
        let vertices = edges.iter().flat_map(|edge| edge.0).max().map_or(1, |&last| last as usize + 1);
        Self { rules, vertices, edges: [1, 2, 3].map(relation) }
    }

    pub fn input(&self) -> Input<'_> {
        static START: std::sync::LazyLock<Relation> =
            std::sync::LazyLock::new(|| Relation::new(1, [([0], 0.0)]).unwrap());
        let input = Input::new(&self.rules).size("Vertex", self.vertices).relation("start", &START);
        ["leaf", "link", "fork"].iter().zip(&self.edges).fold(input, |input, (name, edges)| input.relation(name, edges))
    }
}
