//! Turns an automaton into a lattice with one end and no silent arc. Paths match one to one, so counts stay true.

use super::{Arc, Lattice};
use crate::{Error, ErrorKind, Result};
use hashbrown::HashMap;

/// Silent arcs can multiply the others; this many steps are spent on them.
const MOST_STEPS: usize = 1 << 22;

pub(super) struct Transition {
    pub to: usize,
    pub word: Option<String>,
    pub score: f64,
    pub line: usize,
}

pub(super) struct State {
    number: usize,
    pub arcs: Vec<Transition>,
    /// The score of ending here.
    pub ending: f64,
}

/// Its first state is the start.
#[derive(Default)]
pub(super) struct Automaton {
    pub states: Vec<State>,
    places: HashMap<usize, usize>,
}

/// What can follow a state, after any silent arcs: words, each with its target and score, and endings.
#[derive(Clone, Default)]
struct Exits<'a> {
    words: Vec<(&'a str, usize, f64)>,
    endings: Vec<f64>,
}

impl Automaton {
    /// The place of the state with this number.
    pub fn state(&mut self, number: usize) -> usize {
        *self.places.entry(number).or_insert_with(|| {
            self.states.push(State { number, arcs: Vec::new(), ending: f64::NEG_INFINITY });
            self.states.len() - 1
        })
    }

    pub fn into_lattice(self) -> Result<Lattice> {
        if self.states.iter().all(|state| state.ending == f64::NEG_INFINITY) {
            return Err(Error::new("the lattice has no final state; a line with only a state's number makes one"));
        }
        let order = self.targets_first()?;
        let exits = self.exits(&order)?;
        let (mut positions, mut states) = (vec![None; self.states.len()], Vec::new());
        let mut is_reached = vec![false; self.states.len()];
        is_reached[0] = true;
        for &state in order.iter().rev() {
            if state == 0 || is_reached[state] && !exits[state].words.is_empty() {
                positions[state] = Some(states.len() as u32);
                states.push(self.states[state].number);
                exits[state].words.iter().for_each(|exit| is_reached[exit.1] = true);
            }
        }
        let (end, mut arcs) = (states.len() as u32, Vec::new());
        for (from, own) in positions.iter().zip(&exits).filter_map(|(from, own)| Some(((*from)?, own))) {
            for &(word, target, score) in &own.words {
                let endings = exits[target].endings.iter().map(|ending| (end, score + ending));
                let ways = positions[target].map(|to| (to, score)).into_iter().chain(endings);
                arcs.extend(ways.map(|(to, score)| Arc { word: word.to_owned(), from, to, score }));
                check_steps(arcs.len())?;
            }
        }
        arcs.sort_by_key(|arc| (arc.from, arc.to));
        states.push(self.end_number());
        Ok(Lattice { arcs, silences: exits[0].endings.clone(), states, is_sentence: false })
    }

    fn end_number(&self) -> usize {
        let mut finals = self.states.iter().filter(|state| state.ending > f64::NEG_INFINITY);
        match (finals.next(), finals.next()) {
            (Some(only), None) if only.arcs.is_empty() => only.number,
            _ => self.places.keys().max().map_or(0, |greatest| greatest + 1),
        }
    }

    /// The states that the start reaches, each after those that it leads to.
    fn targets_first(&self) -> Result<Vec<usize>> {
        let (mut entered, mut done) = (vec![false; self.states.len()], vec![false; self.states.len()]);
        let (mut order, mut path) = (Vec::new(), vec![(0, self.states[0].arcs.iter())]);
        entered[0] = true;
        while let Some((state, arcs)) = path.last_mut() {
            match arcs.find(|arc| !done[arc.to]) {
                Some(arc) if entered[arc.to] => {
                    return Err(Error::new("this arc closes a cycle, and a lattice has none").at_line(arc.line));
                }
                Some(arc) => {
                    entered[arc.to] = true;
                    path.push((arc.to, self.states[arc.to].arcs.iter()));
                }
                None => {
                    done[*state] = true;
                    order.push(*state);
                    path.pop();
                }
            }
        }
        Ok(order)
    }

    fn exits(&self, order: &[usize]) -> Result<Vec<Exits<'_>>> {
        let (mut exits, mut steps) = (vec![Exits::default(); self.states.len()], 0);
        for &place in order {
            let (state, mut own) = (&self.states[place], Exits::default());
            own.endings.extend(Some(state.ending).filter(|&ending| ending > f64::NEG_INFINITY));
            for arc in &state.arcs {
                let Exits { words, endings } = &exits[arc.to];
                match &arc.word {
                    Some(_) if words.is_empty() && endings.is_empty() => {}
                    Some(word) => own.words.push((word, arc.to, arc.score)),
                    None => {
                        steps += words.len() + endings.len();
                        check_steps(steps)?;
                        own.words.extend(words.iter().map(|&(word, to, score)| (word, to, arc.score + score)));
                        own.endings.extend(endings.iter().map(|ending| arc.score + ending));
                    }
                }
            }
            exits[place] = own;
        }
        Ok(exits)
    }
}

fn check_steps(steps: usize) -> Result<()> {
    if steps <= MOST_STEPS {
        return Ok(());
    }
    let cause = format!("without its <eps> arcs the lattice has over {MOST_STEPS} arcs; fstrmepsilon merges them");
    Err(Error::of_kind(ErrorKind::Limit, cause))
}
