//! A join: one clause as a short program over registers, started by one of its items.

use crate::program::{Linear, PredicateId, RuleId};
use std::ops::Range;

/// The sizes come first, then the node and arguments of the item that starts a join, and then the join's own values.
pub(super) type Register = u8;

/// As many as a `Register` can name, so that reading one needs no bounds check.
pub(super) type Registers = [u32; 1 << Register::BITS];

/// A linear form over registers.
#[derive(Debug)]
pub(super) struct Form {
    constant: i64,
    terms: Box<[(Register, i64)]>,
}

impl Form {
    pub fn new(linear: &Linear) -> Self {
        let terms = linear.terms().map(|(register, factor)| (register as Register, factor)).collect();
        Self { constant: linear.constant, terms }
    }

    #[inline]
    pub fn value(&self, registers: &Registers) -> i64 {
        self.terms.iter().fold(self.constant, |sum, &(register, factor)| {
            sum.wrapping_add(factor.wrapping_mul(registers[usize::from(register)].into()))
        })
    }
}

/// A predicate whose arguments lie in neighbouring registers, once `gather` has put them there.
#[derive(Clone, Debug)]
pub(super) struct Block {
    pub predicate: PredicateId,
    pub start: Register,
    pub arity: u8,
    /// Where each argument is copied from; empty if they are in place already.
    pub sources: Box<[Register]>,
}

impl Block {
    #[inline]
    pub fn range(&self) -> Range<usize> {
        usize::from(self.start)..usize::from(self.start) + usize::from(self.arity)
    }

    #[inline]
    pub fn gather<'r>(&self, registers: &'r mut Registers) -> &'r [u32] {
        let mut target = self.start;
        for &source in &self.sources {
            registers[usize::from(target)] = registers[usize::from(source)];
            target = target.wrapping_add(1);
        }
        &registers[self.range()]
    }
}

/// A score or a relation's tuple in a rule's body. Its log weight is kept in two registers from `weight` on.
#[derive(Clone, Debug)]
pub(super) struct Part {
    pub block: Block,
    pub weight: Register,
}

impl Part {
    #[inline]
    pub fn set_weight(&self, registers: &mut Registers, weight: f64) {
        registers[usize::from(self.weight)] = weight.to_bits() as u32;
        registers[usize::from(self.weight.wrapping_add(1))] = (weight.to_bits() >> 32) as u32;
    }

    pub fn weight(&self, frame: &[u32]) -> f64 {
        let at = usize::from(self.weight);
        f64::from_bits(u64::from(frame[at]) | u64::from(frame[at + 1]) << 32)
    }
}

/// The arguments that a look-up knows beforehand: `columns[i]` must equal the register `values[i]`.
#[derive(Debug, Default)]
pub(super) struct Key {
    pub columns: Vec<usize>,
    pub values: Vec<Register>,
}

impl Key {
    #[inline]
    pub fn values<'a>(&'a self, registers: &'a Registers) -> impl Iterator<Item = u32> + 'a {
        self.values.iter().map(|&register| registers[usize::from(register)])
    }

    #[inline]
    pub fn matches(&self, arguments: &[u32], registers: &Registers) -> bool {
        self.columns.iter().zip(self.values(registers)).all(|(&column, value)| arguments[column] == value)
    }
}

/// An instruction that does not loop. One that fails ends the attempt.
#[derive(Debug)]
pub(super) enum Simple {
    AtLeastZero(Form),
    Zero(Form),
    Set(Register, Form),
    Call { function: Block, result: Register, default: Form },
}

/// A loop runs the rest of the join once for each value that it finds.
#[derive(Debug)]
pub(super) enum Instruction {
    Simple(Simple),
    Score(Part),
    /// Loops over the active items in an index. `skip` holds an item that may not be matched again.
    Items {
        index: usize,
        key: Key,
        into: Block,
        node: Register,
        skip: Option<Register>,
    },
    /// Loops over a relation's tuples.
    Tuples {
        key: Key,
        into: Part,
        weighted: bool,
    },
    /// Loops over the `x` for which every `factor · x + form >= 0`.
    Values {
        into: Register,
        bounds: Vec<(i64, Form)>,
    },
}

/// A compiled clause. The registers that it fills make a *frame*, which is all that is stored of a hyperedge.
#[derive(Debug)]
pub(super) struct Join {
    pub rule: RuleId,
    /// Finds and scores the candidates.
    pub early: Vec<Instruction>,
    pub early_registers: usize,
    /// Computes the head's state, for the candidates that enter the beam.
    pub late: Vec<Simple>,
    pub registers: usize,
    pub head: Block,
    /// The head's step, if it competes in a beam.
    pub step: Option<Register>,
    /// The nodes of the weighted items, in the order written.
    pub tails: Vec<Register>,
    /// The nodes that may supply the prefix score; the earliest does.
    pub anchors: Vec<Register>,
    /// Whether the anchor is a side condition, and so no tail.
    pub predicted: bool,
    pub parts: Vec<Part>,
    /// Where side conditions can find one hyperedge many times, the registers that tell hyperedges apart.
    pub identity: Option<Vec<Register>>,
}

impl Join {
    /// The node that supplies the prefix score, given the join's registers or a frame.
    #[inline]
    pub fn anchor(&self, frame: &[u32]) -> Option<u32> {
        self.anchors.iter().map(|&register| frame[usize::from(register)]).min()
    }

    #[inline]
    pub fn tails<'a>(&'a self, frame: &'a [u32]) -> impl ExactSizeIterator<Item = u32> + 'a {
        self.tails.iter().map(|&register| frame[usize::from(register)])
    }

    /// The tails that add their inside scores to the anchor's prefix score.
    #[inline]
    pub fn tails_after_anchor<'a>(&'a self, frame: &'a [u32]) -> impl Iterator<Item = u32> + 'a {
        let mut anchor = self.anchor(frame).filter(|_| !self.predicted);
        self.tails(frame).filter(move |&tail| anchor.take_if(|anchor| *anchor == tail).is_none())
    }
}

/// Hashes an item, or a key within an index.
#[inline]
pub(super) fn hash(seed: usize, values: impl Iterator<Item = u32>) -> u64 {
    const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
    let start = (seed as u64 + 1).wrapping_mul(ODD);
    let mixed = values.fold(start, |state, value| (state.rotate_left(26) ^ u64::from(value)).wrapping_mul(ODD));
    mixed ^ mixed >> 32
}
