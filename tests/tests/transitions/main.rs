//! The transition systems, beam search, and the parsers built on them.

mod exact;
mod narrow;
mod other_rules;
mod stacks;
