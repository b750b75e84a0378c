//! The best derivation, found by walking down from the goal and redoing one sum at each step.

use super::kernels::Reader;
use crate::Derivation;
use crate::plan::{Edge, Tape};
use std::hint::select_unpredictable;
use std::sync::Arc;

/// A derivation keeps its tape alive until its steps are spelled, so those of a larger tape are spelled at once.
const MOST_CELLS_KEPT: usize = 1 << 16;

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

/// A hyperedge, by the index of its term.
#[derive(Clone, Copy)]
struct Choice {
    term: u32,
    step: u32,
    offset: u32,
}

impl Choice {
    #[inline(always)]
    fn edge(self, tape: &Tape) -> Edge<'_> {
        Edge { term: &tape.terms[self.term as usize], step: self.step, offset: self.offset }
    }

    /// The first step of a term that has this lane.
    #[inline(always)]
    fn at_lane(tape: &Tape, term: u32, lane: i32) -> Self {
        Self { term, step: 0, offset: lane.wrapping_sub(tape.terms[term as usize].first_lane) as u32 }
    }
}

/// Reused from one walk to the next.
#[derive(Default)]
pub(super) struct Backtrace {
    /// The row and lane of each item in the derivation but those of bare rows, breadth first.
    queue: Vec<(u32, i32)>,
    /// One for each of `queue`.
    choices: Vec<Choice>,
    /// The last derivation's size is a good guess at the next one's.
    capacity: [usize; 3],
}

impl Backtrace {
    /// `cells` hold best scores, and `goal` is derivable.
    pub fn walk(&mut self, tape: &Arc<Tape>, goal: usize, cells: &[f64], winners: &Winners) -> Derivation {
        let score = cells[tape.address((goal, 0))];
        self.choose(tape, goal, Reader::new(tape, cells), winners);
        if tape.cells > MOST_CELLS_KEPT {
            return with_steps(tape, goal, score, &self.choices);
        }
        let mut derivation = Derivation::with_capacities(score, self.capacity);
        for edge in self.choices.iter().map(|choice| choice.edge(tape)) {
            if !tape.sized(edge.term).spelling.parts.is_empty() {
                push_parts(&mut derivation, tape, edge);
            }
        }
        self.capacity = derivation.lengths().map(|length| if length == 0 { 0 } else { length.min(1 << 14) + 4 });
        let (tape, choices) = (Arc::clone(tape), self.choices.clone());
        derivation.defer_steps(move || with_steps(&tape, goal, score, &choices));
        derivation
    }

    fn choose(&mut self, tape: &Tape, goal: usize, reader: Reader<'_, f64>, winners: &Winners) {
        let Self { queue, choices, .. } = self;
        choices.clear();
        queue.clear();
        queue.extend((!tape.bare_rows[goal]).then_some((goal as u32, 0)));
        while let Some(&(row, lane)) = queue.get(choices.len()) {
            let terms = tape.terms_of(row as usize);
            let (mut rivals, mut only) = (0, 0);
            for &index in terms {
                let has_lane = tape.terms[index as usize].offset_of(lane).is_some();
                (rivals, only) = (rivals + usize::from(has_lane), select_unpredictable(has_lane, index, only));
            }
            let choice = if rivals == 1 && winners.starts.is_empty() {
                let (first, term) = (Choice::at_lane(tape, only, lane), &tape.terms[only as usize]);
                if term.summed == 0 { first } else { Choice { step: reader.best_step(term, first.offset).1, ..first } }
            } else {
                best_choice(tape, terms, lane, reader, winners)
            };
            choices.push(choice);
            for (row, lane) in tails(tape, choice.edge(tape)) {
                // A branch on the kind of row would be mispredicted.
                queue.push((row as u32, lane));
                queue.truncate(queue.len() - usize::from(tape.bare_rows[row]));
            }
        }
    }
}

#[inline(always)]
fn tails<'a>(tape: &'a Tape, edge: Edge<'a>) -> impl Iterator<Item = (usize, i32)> {
    let accesses = tape.accesses_of(edge.term);
    tape.sized(edge.term).items.iter().map(move |&item| accesses[item].at(edge.step, edge.offset))
}

#[inline(always)]
fn push_parts(derivation: &mut Derivation, tape: &Tape, edge: Edge<'_>) -> u32 {
    let spelling = &tape.sized(edge.term).spelling;
    let parts = spelling.parts.iter().map(|part| (part.predicate, part.arguments.clone()));
    derivation.push_parts(parts, |all| tape.spell(spelling, edge, all))
}

fn with_steps(tape: &Tape, goal: usize, score: f64, choices: &[Choice]) -> Derivation {
    let mut derivation = Derivation::with_capacity(score, 2 * choices.len());
    let (mut queue, mut choices) = (std::collections::VecDeque::from([(goal, 0)]), choices.iter());
    while let Some((row, lane)) = queue.pop_front() {
        let chosen = if tape.bare_rows[row] { None } else { choices.next().copied() };
        let edge = chosen.unwrap_or_else(|| Choice::at_lane(tape, tape.terms_of(row)[0], lane)).edge(tape);
        queue.extend(tails(tape, edge));
        let (sized, start) = (tape.sized(edge.term), push_parts(&mut derivation, tape, edge));
        derivation.end_step(sized.rule, sized.items.len(), sized.head, start..start + sized.spelling.head_arity as u32);
    }
    derivation
}

#[inline(always)]
fn best_choice(tape: &Tape, terms: &[u32], lane: i32, reader: Reader<'_, f64>, winners: &Winners) -> Choice {
    let mut best: Option<(f64, Choice)> = None;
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
            best = Some((score, Choice { term: index, step, offset }));
        }
    }
    best.expect("a derivable item has a term").1
}
