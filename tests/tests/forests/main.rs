//! The engine's questions, through every executor and on stored forests.

mod agenda;
mod ccg;
mod cube_parser;
mod cube_pruning;
mod cycles;
mod fixtures;
mod huge_scores;
mod limits;
mod other_rules;
mod pitfalls;
mod random_rules;
mod sampling;
mod stored;
mod table;
mod terms;
