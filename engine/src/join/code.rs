//! A join: one clause as a short program over registers, started by one of its items.

use crate::Fact;
use crate::program::{Linear, PredicateId, RuleId};
use std::ops::{Index, IndexMut, Range};

/// The sizes come first, then the number and arguments of the item that starts a join, and then the join's own values.
/// They are given out in the order in which they are written, so a write may spill into later ones.
pub(super) type Register = u16;

/// More than a rule within the language's limits can need. As a power of two, it spares each read a bounds check.
pub(super) const MOST_REGISTERS: usize = 2048;

pub(super) struct Registers(pub [u32; MOST_REGISTERS]);

impl Index<Register> for Registers {
    type Output = u32;

    #[inline(always)]
    fn index(&self, register: Register) -> &u32 {
        &self.0[usize::from(register) % MOST_REGISTERS]
    }
}

impl IndexMut<Register> for Registers {
    #[inline(always)]
    fn index_mut(&mut self, register: Register) -> &mut u32 {
        &mut self.0[usize::from(register) % MOST_REGISTERS]
    }
}

/// A linear form over registers. Nearly every one has at most two terms, which take no loop.
#[derive(Debug)]
pub(super) struct Form {
    constant: i64,
    first: [(Register, i64); 2],
    rest: Box<[(Register, i64)]>,
}

impl Form {
    pub fn new(linear: &Linear) -> Self {
        let mut terms = linear.terms().map(|(register, factor)| (register as Register, factor));
        let first = [(); 2].map(|()| terms.next().unwrap_or((0, 0)));
        Self { constant: linear.constant, first, rest: terms.collect() }
    }

    #[inline(always)]
    pub fn value(&self, registers: &Registers) -> i64 {
        let add =
            |sum: i64, &(at, factor): &(Register, i64)| sum.wrapping_add(factor.wrapping_mul(registers[at].into()));
        let sum = add(add(self.constant, &self.first[0]), &self.first[1]);
        if self.rest.is_empty() { sum } else { self.rest.iter().fold(sum, add) }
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
    pub fn gather<'r>(&self, registers: &'r mut Registers) -> Fact<'r> {
        let mut target = self.start;
        for &source in &self.sources {
            registers[target] = registers[source];
            target = target.wrapping_add(1);
        }
        self.fact(&registers.0)
    }

    /// What `gather` left in the registers, or in a frame copied from them.
    #[inline]
    pub fn fact<'r>(&self, frame: &'r [u32]) -> Fact<'r> {
        Fact { predicate: self.predicate, arguments: &frame[self.range()] }
    }
}

/// A score or a relation's tuple in a rule's body.
#[derive(Clone, Debug)]
pub(super) struct Part {
    pub block: Block,
    /// For a relation, the number of the tuple.
    pub tuple: Register,
    /// The first of two registers in which a driver may keep its log weight.
    pub weight: Register,
}

impl Part {
    #[inline]
    pub fn set_weight(&self, registers: &mut Registers, weight: f64) {
        registers[self.weight] = weight.to_bits() as u32;
        registers[self.weight.wrapping_add(1)] = (weight.to_bits() >> 32) as u32;
    }

    pub fn weight(&self, frame: &[u32]) -> f64 {
        let at = usize::from(self.weight);
        f64::from_bits(u64::from(frame[at]) | u64::from(frame[at + 1]) << 32)
    }
}

/// An instruction that does not loop. One that fails ends the attempt.
#[derive(Debug)]
pub(super) enum Simple {
    AtLeastZero(Form),
    Zero(Form),
    Set(Register, Form),
    /// Fails if an array forbids the part.
    Allowed(Block),
    /// Fails unless it is the first time that the registers have these values.
    Once(Vec<Register>),
    /// Fails if the function has no value. A value outside `bounds` is an error.
    Call {
        function: Block,
        result: Register,
        bounds: Option<Box<[Form; 2]>>,
    },
    Build {
        fields: Block,
        term: Register,
    },
    /// Fails if the term has another constructor.
    Unpack {
        term: Register,
        fields: Block,
    },
}

/// A loop runs the rest of the join once for each value that it finds.
#[derive(Debug)]
pub(super) enum Instruction {
    Simple(Simple),
    Lookup(Lookup),
    /// Loops over the `x` for which every `factor · x + form >= 0`. The register holds `x + bias`.
    Values {
        into: Register,
        bias: i64,
        bounds: Vec<(i64, Form)>,
    },
}

/// Loops over the rows of an index that have a key.
#[derive(Debug)]
pub(super) struct Lookup {
    pub view: usize,
    pub key: Vec<Register>,
    pub into: Register,
    /// Holds an item that may not be matched again: a solution that uses it twice is found from its first use alone.
    pub skip: Option<Register>,
    pub newest_first: bool,
}

/// A compiled clause. The registers that it fills make a *frame*, which says all there is to say of a hyperedge.
#[derive(Debug)]
pub(super) struct Join {
    /// Its place in the plan.
    pub id: u32,
    pub rule: RuleId,
    /// Finds the solutions, as far as their parts and the step of their head.
    pub early: Vec<Instruction>,
    pub early_registers: usize,
    /// Calls the functions and builds the terms that only the head needs. A beam does that for few of its candidates.
    pub late: Vec<Simple>,
    pub registers: usize,
    pub head: Block,
    /// The head's step, if it competes in a beam.
    pub step: Option<Register>,
    /// The numbers of the weighted items, in the order written.
    pub tails: Vec<Register>,
    /// In the order written.
    pub parts: Vec<Part>,
    /// In a beam, the items that may supply the prefix score; the earliest does.
    pub anchors: Vec<Register>,
    /// Whether the anchor is a side condition, and so no tail.
    pub predicted: bool,
    /// Where side conditions can find one hyperedge many times, the registers that tell apart those of one head.
    pub identity: Option<Vec<Register>>,
}

impl Join {
    #[inline]
    pub fn tails<'a>(&'a self, frame: &'a [u32]) -> impl ExactSizeIterator<Item = u32> + 'a {
        self.tails.iter().map(|&register| frame[usize::from(register)])
    }

    #[inline]
    pub fn identity<'a>(&'a self, frame: &'a [u32]) -> impl Iterator<Item = u32> + 'a {
        self.identity.iter().flatten().map(|&register| frame[usize::from(register)])
    }

    /// The item that supplies the prefix score.
    #[inline]
    pub fn anchor(&self, frame: &[u32]) -> Option<u32> {
        self.anchors.iter().map(|&register| frame[usize::from(register)]).min()
    }

    /// The tails that add their inside scores to the anchor's prefix score.
    #[inline]
    pub fn tails_after_anchor<'a>(&'a self, frame: &'a [u32]) -> impl Iterator<Item = u32> + 'a {
        let mut anchor = self.anchor(frame).filter(|_| !self.predicted);
        self.tails(frame).filter(move |&tail| anchor.take_if(|anchor| *anchor == tail).is_none())
    }
}
