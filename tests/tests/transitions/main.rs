//! The transition systems, beam search, and the parsers built on them.

mod commands;
mod exact;
mod narrow;
mod other_rules;
mod parsers;
mod stacks;
mod tabulated;
