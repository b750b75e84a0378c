//! Context-free grammars: their text, their parses, treebanks, EM and bracket scores.

mod brackets;
mod commands;
mod em;
mod enumeration;
mod evalb;
mod fixtures;
mod grammar_text;
mod latent;
mod lattices;
mod lexicalized;
mod pitfalls;
mod prefixes;
mod pruning;
mod random_grammars;
mod treebank;
