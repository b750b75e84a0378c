//! The tape run one hyperedge at a time, in a semiring that has no vector kernel.

use super::scores::for_each_part;
use crate::limits::Budget;
use crate::plan::{Tape, Term};
use crate::semiring::Semiring;
use crate::{Error, Fact};
use smallvec::SmallVec;

pub(super) struct Evaluation<'a, S: Semiring> {
    pub tape: &'a Tape,
    pub semiring: &'a S,
    pub budget: &'a Budget,
    /// Which cells are derivable or allowed; the semiring never sees the others.
    pub bits: &'a [u8],
}

impl<S: Semiring> Evaluation<'_, S> {
    /// Calls `visit` with the head of each live hyperedge, and its operands in the order written.
    fn for_each_edge(&self, term: &Term, mut visit: impl FnMut(usize, &[usize])) -> Result<(), Error> {
        let stored = self.tape.sized(term).operands.iter().filter(|operand| operand.role.has_cells());
        let accesses: SmallVec<[_; 8]> = stored.map(|operand| self.tape.accesses_of(term)[operand.access]).collect();
        let mut operands = SmallVec::<[usize; 8]>::new();
        for offset in (0..term.lanes).filter(|offset| self.bits[(term.head + offset) as usize] != 0) {
            self.budget.check_interrupt()?;
            for step in 0..term.steps {
                operands.clear();
                operands.extend(accesses.iter().map(|access| self.tape.address(access.at(step, offset))));
                if operands.iter().all(|&operand| self.bits[operand] != 0) {
                    visit((term.head + offset) as usize, &operands);
                }
            }
        }
        Ok(())
    }

    fn product(&self, values: &[S::Value], operands: &[usize]) -> S::Value {
        match *operands {
            [] => self.semiring.one(),
            [only] => values[only].clone(),
            [first, second, ref rest @ ..] => {
                let start = self.semiring.times(&values[first], &values[second]);
                rest.iter().fold(start, |product, &operand| self.semiring.times(&product, &values[operand]))
            }
        }
    }

    fn for_each_allowed_part(&self, mut visit: impl FnMut(usize, Fact<'_>)) {
        for blocks in self.tape.blocks.iter().filter(|blocks| !blocks.is_empty()) {
            for_each_part(self.tape, blocks, |address, arguments| {
                if self.bits[address] != 0 {
                    visit(address, Fact { predicate: blocks[0].score, arguments });
                }
            });
        }
    }

    /// Every cell's value.
    pub fn inside(&self, scores: &[f64]) -> Result<Vec<S::Value>, Error> {
        // Not `vec!`: valgrind takes the optimized clone of a big integer's zero for a use of uninitialized memory.
        let mut values: Vec<_> = (0..self.tape.cells).map(|_| self.semiring.zero()).collect();
        self.for_each_allowed_part(|address, part| values[address] = self.semiring.weight(part, scores[address]));
        for term in &self.tape.terms {
            self.for_each_edge(term, |head, operands| {
                let product = self.product(&values, operands);
                self.semiring.add_to(&mut values[head], &product);
            })?;
        }
        Ok(values)
    }

    /// Visits each part that the goal can use with the total weight of the derivations that use it, once per use.
    /// The semiring must be commutative.
    pub fn outside(
        &self,
        inside: &[S::Value],
        goal: usize,
        visit: &mut dyn FnMut(Fact<'_>, &S::Value),
    ) -> Result<(), Error> {
        let mut outside = vec![None; inside.len()];
        outside[goal] = Some(self.semiring.one());
        for term in self.tape.terms.iter().rev() {
            self.for_each_edge(term, |head, operands| {
                let Some(mut above): Option<S::Value> = outside[head].clone() else { return };
                for (at, &operand) in operands.iter().enumerate() {
                    let later = operands[at + 1..].iter();
                    let around =
                        later.fold(above.clone(), |product, &other| self.semiring.times(&product, &inside[other]));
                    match &mut outside[operand] {
                        Some(sum) => self.semiring.add_to(sum, &around),
                        empty => *empty = Some(around),
                    }
                    if at + 1 < operands.len() {
                        above = self.semiring.times(&above, &inside[operand]);
                    }
                }
            })?;
        }
        self.for_each_allowed_part(|address, part| {
            if let Some(outside) = &outside[address] {
                visit(part, &self.semiring.times(outside, &inside[address]));
            }
        });
        Ok(())
    }
}
