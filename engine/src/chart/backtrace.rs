//! The best derivation, found by walking down from the goal and redoing one sum at each step.

use super::kernels::Reader;
use crate::Derivation;
use crate::plan::{Edge, Tape};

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
        let reader = Reader::new(tape, cells);
        for offset in 0..tape.terms[index].lanes {
            let (sum, step) = reader.best_step(&tape.terms[index], offset);
            self.scores.push(sum + reader.factors(&tape.terms[index], offset));
            self.steps.push(step);
        }
    }

    #[inline]
    fn get(&self, term: usize, offset: u32) -> Option<(f64, u32)> {
        let at = ((*self.starts.get(term)?)? + offset) as usize;
        Some((self.scores[at], self.steps[at]))
    }
}

/// Reused from one walk to the next.
#[derive(Default)]
pub(super) struct Backtrace {
    /// The row and lane of each item in the derivation, breadth first.
    queue: Vec<(usize, i32)>,
    /// The last derivation's size is a good guess at the next one's.
    capacity: [usize; 3],
}

impl Backtrace {
    /// `cells` hold best scores, and `goal` is derivable.
    pub fn walk(&mut self, tape: &Tape, goal: usize, cells: &[f64], winners: &Winners) -> Derivation {
        let mut derivation = Derivation::with_capacities(cells[tape.address((goal, 0))], self.capacity);
        let (reader, queue, mut next) = (Reader::new(tape, cells), &mut self.queue, 0);
        queue.clear();
        queue.push((goal, 0));
        while let Some(&(row, lane)) = queue.get(next) {
            next += 1;
            let edge = match *tape.terms_of(row) {
                [only] if winners.starts.is_empty() => {
                    let term = &tape.terms[only as usize];
                    let offset = lane.wrapping_sub(term.first_lane) as u32;
                    Edge { term, step: if term.summed == 0 { 0 } else { reader.best_step(term, offset).1 }, offset }
                }
                ref several => best_edge(tape, several, lane, reader, winners),
            };
            let (sized, accesses) = (tape.sized(edge.term), tape.accesses_of(edge.term));
            for &item in &sized.items {
                queue.push(accesses[item].at(edge.step, edge.offset));
            }
            let spelling = &sized.spelling;
            let parts = spelling.parts.iter().map(|part| (part.predicate, part.arguments.clone()));
            let head = (sized.head, spelling.head_arity);
            derivation.push_whole(sized.rule, sized.items.len(), head, parts, |all| tape.spell(spelling, edge, all));
        }
        self.capacity = derivation.lengths().map(|length| length.min(1 << 14) + 4);
        derivation
    }
}

#[inline(always)]
fn best_edge<'a>(tape: &'a Tape, terms: &[u32], lane: i32, reader: Reader<'_, f64>, winners: &Winners) -> Edge<'a> {
    let mut best: Option<(f64, Edge<'_>)> = None;
    for &index in terms {
        let term = &tape.terms[index as usize];
        let Some(offset) = term.offset_of(lane) else { continue };
        let (score, step) = match winners.get(index as usize, offset) {
            Some(remembered) => remembered,
            None => {
                let (sum, step) = if term.summed == 0 { (0.0, 0) } else { reader.best_step(term, offset) };
                (sum + reader.factors(term, offset), step)
            }
        };
        if best.is_none_or(|best| score > best.0) {
            best = Some((score, Edge { term, step, offset }));
        }
    }
    best.expect("a derivable item has a term").1
}
