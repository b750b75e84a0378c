//! The rule language, the planner and the dense chart.

mod callbacks;
mod language;
mod long_inputs;
mod messages;
mod plans;
mod recursion;
mod rewriting;
mod vectors;

use semichart::{ArrayMut, Engine, Executor, Input, Instructions, Rules};

const PATHS: [Instructions; 3] = [Instructions::Scalar, Instructions::Avx2, Instructions::Best];

fn built_in(name: &str, multi_root: bool) -> Rules {
    let rules = Rules::parse(name, semichart_grammars::rules(name).unwrap()).unwrap();
    rules.with_option("multi_root", multi_root).unwrap()
}

fn chart(instructions: Instructions) -> Engine {
    let mut engine = Engine::new();
    engine.set_executor(Executor::Chart);
    engine.set_instructions(instructions);
    engine
}

/// Log Z, and one score's marginals as a row-major array.
fn marginals(engine: &mut Engine, input: &Input<'_>, score: &str) -> (f64, Vec<f64>) {
    let score = input.rules().predicate(score).unwrap().id();
    let shape = input.shape(score).unwrap();
    let mut cells = vec![0.0; shape.iter().product()];
    let log_z = engine.marginals_into(input, &mut [(score, ArrayMut::new(&mut cells, &shape).unwrap())]).unwrap();
    (log_z, cells)
}

fn heads(rules: &Rules, derivation: &semichart::Derivation) -> Vec<usize> {
    let mut arcs: Vec<_> = derivation.parts_of(rules.predicate("arc").unwrap().id()).collect();
    arcs.sort_by_key(|arc| arc[1]);
    arcs.iter().map(|arc| arc[0] as usize).collect()
}
