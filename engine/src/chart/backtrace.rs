//! The best derivation, found by walking down from the goal and redoing one sum at each step.

use crate::Derivation;
use crate::plan::{Access, Role, Tape, Term};
use crate::program::{Atom, PredicateId};

/// On a streamed tape some scores are gone by the time of the walk, so their terms remember each lane's winner.
#[derive(Default)]
pub(super) struct Winners {
    /// By term: where its lanes start.
    starts: Vec<Option<u32>>,
    steps: Vec<u32>,
    scores: Vec<f64>,
}

impl Winners {
    pub const BYTES_PER_LANE: usize = 12;

    pub fn clear(&mut self) {
        self.starts.clear();
        self.steps.clear();
        self.scores.clear();
    }

    /// Terms are recorded in order.
    pub fn record(&mut self, tape: &Tape, index: usize, cells: &[f64]) {
        self.starts.resize(index, None);
        self.starts.push(Some(self.steps.len() as u32));
        for offset in 0..tape.terms[index].lanes {
            let (score, step) = best_step(tape, &tape.terms[index], offset, cells);
            self.scores.push(score);
            self.steps.push(step);
        }
    }

    #[inline]
    fn get(&self, term: usize, offset: u32) -> Option<(f64, u32)> {
        let at = ((*self.starts.get(term)?)? + offset) as usize;
        Some((self.scores[at], self.steps[at]))
    }
}

#[inline]
fn best_step(tape: &Tape, term: &Term, offset: u32, cells: &[f64]) -> (f64, u32) {
    let cell = |access: &Access, step: u32| cells[tape.address(access.at(step, offset))];
    let (summed, factors) = tape.accesses_of(term).split_at(term.summed.into());
    let (score, step) = match summed {
        [a, b] => argmax(term.steps, |step| cell(a, step) + cell(b, step)),
        _ => argmax(term.steps, |step| summed.iter().map(|access| cell(access, step)).sum()),
    };
    (score + factors.iter().map(|access| cell(access, 0)).sum::<f64>(), step)
}

#[inline(always)]
fn argmax(steps: u32, score: impl Fn(u32) -> f64) -> (f64, u32) {
    (0..steps).fold((f64::NEG_INFINITY, 0), |best, step| {
        let score = score(step);
        std::hint::select_unpredictable(score > best.0, (score, step), best)
    })
}

#[inline]
fn write(atom: &Atom, slots: &[i64], arguments: &mut Vec<u32>) -> PredicateId {
    arguments.extend(atom.arguments.iter().map(|argument| argument.value(slots) as u32));
    atom.predicate
}

/// Reused from one walk to the next.
#[derive(Default)]
pub(super) struct Backtrace {
    /// The row and lane of each item in the derivation, breadth first.
    queue: Vec<(usize, i32)>,
    slots: Vec<i64>,
}

impl Backtrace {
    /// `cells` hold best scores, and `goal` is derivable. `is_part` says which scores the derivation lists.
    pub fn walk(
        &mut self,
        tape: &Tape,
        goal: usize,
        cells: &[f64],
        winners: &Winners,
        is_part: impl Fn(PredicateId) -> bool,
    ) -> Derivation {
        // The last derivation's size is a good guess at this one's.
        let mut derivation = Derivation::with_capacity(cells[tape.address((goal, 0))], self.queue.len().min(4096) + 4);
        self.queue.clear();
        self.queue.push((goal, 0));
        let mut next = 0;
        while let Some(&(row, lane)) = self.queue.get(next) {
            next += 1;
            let mut best: Option<(f64, u32, &Term, u32)> = None;
            for &index in tape.terms_of(row) {
                let term = &tape.terms[index as usize];
                let Some(offset) = term.offset_of(lane) else { continue };
                let (score, step) =
                    winners.get(index as usize, offset).unwrap_or_else(|| best_step(tape, term, offset, cells));
                if best.is_none_or(|best| score > best.0) {
                    best = Some((score, step, term, offset));
                }
            }
            let (_, step, term, offset) = best.expect("a derivable item has a term");
            let ((nest, sized), accesses, first_child) = (tape.nest_of(term), tape.accesses_of(term), self.queue.len());
            let items = sized.operands.iter().filter(|operand| operand.role == Role::Item);
            self.queue.extend(items.map(|operand| accesses[operand.access].at(step, offset)));
            tape.slots_at(term, step, offset, &mut self.slots);
            derivation.push_step(nest.rule, self.queue.len() - first_child, |arguments| {
                write(&nest.head, &self.slots, arguments)
            });
            for (atom, operand) in nest.body.iter().zip(&sized.operands) {
                if operand.role != Role::Item && is_part(atom.predicate) {
                    derivation.push_part(|arguments| write(atom, &self.slots, arguments));
                }
            }
        }
        derivation
    }
}
