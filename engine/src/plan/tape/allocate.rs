//! Gives every needed row its cells, packed end to end: scores first, then items in the order they are derived.

use super::discover::Found;
use super::geometry::{Geometry, Role};
use super::sharing::grouped_terms;
use super::{Block, Tape, TapeKey, Term, point_range};
use crate::Error;
use crate::plan::Layout;
use crate::program::PredicateId;
use std::sync::{Arc, OnceLock};

pub(super) fn allocate(found: Found, layout: Arc<Layout>, geometry: Geometry, key: TapeKey) -> Result<Tape, Error> {
    let terms = grouped_terms(&found, &layout, &geometry);
    let goal = geometry.tables[PredicateId::GOAL.index()].first_row;
    let mut tape = Tape {
        terms: Vec::with_capacity(terms.len()),
        accesses: Vec::with_capacity(terms.iter().map(|(_, term)| usize::from(term.summed + term.factors)).sum()),
        row_starts: vec![0; geometry.rows],
        goal: (!found.needed[goal].is_empty()).then_some(goal),
        blocks: vec![Vec::new(); geometry.tables.len()],
        streamed_blocks: Vec::new(),
        score_cells: 0,
        cells: 0,
        annex: OnceLock::new(),
        row_term_starts: Vec::new(),
        row_terms: Vec::new(),
        integers: Vec::new(),
        key,
        layout,
        geometry,
    };
    terms.iter().for_each(|(_, term)| tape.copy_term(term, &found));
    tape.place_read_once_scores();
    tape.place_score_rows(&found);
    tape.score_cells = tape.cells;
    for &(row, _) in &found.order {
        tape.place_row(row, &found);
    }
    if tape.cells > i32::MAX as usize {
        return Err(Error::memory("the chart", 8.0 * tape.cells as f64, false, 8 * i32::MAX as usize));
    }
    for (index, (row, term)) in terms.iter().enumerate() {
        tape.terms[index].head = tape.address((*row, term.first_lane)) as u32;
    }
    tape.index_terms(&terms);
    Ok(tape)
}

impl Tape {
    fn copy_term(&mut self, term: &Term, found: &Found) {
        self.terms.push(Term { accesses: self.accesses.len() as u32, point: self.integers.len() as u32, ..*term });
        self.accesses
            .extend_from_slice(&found.accesses[term.accesses as usize..][..usize::from(term.summed + term.factors)]);
        self.integers.extend_from_slice(&found.integers[point_range(term, &self.layout.nests[term.nest as usize])]);
    }

    fn place_read_once_scores(&mut self) {
        let (layout, mut slots) = (self.layout.clone(), Vec::new());
        for index in 0..self.terms.len() {
            let term = self.terms[index];
            let nest = &layout.nests[term.nest as usize];
            let mut address = if self.key.streamed { 0 } else { self.cells };
            let operands = nest.body.iter().zip(&self.geometry.nests[term.nest as usize].operands);
            for (atom, operand) in operands.filter(|pair| pair.1.role == Role::ReadOnce) {
                let steps = if operand.access < term.summed.into() { term.steps } else { 1 };
                let lanes = if self.accesses_of(&term)[operand.access].is_broadcast { 1 } else { term.lanes };
                let block = Block {
                    score: atom.predicate,
                    address: address as u32,
                    lanes,
                    steps,
                    arguments: self.integers.len() as u32,
                };
                self.slots_at(&term, 0, 0, &mut slots);
                self.integers.extend(atom.arguments.iter().map(|argument| argument.value(&slots) as i32));
                self.integers.extend(
                    atom.arguments.iter().map(|form| nest.step_slot.map_or(0, |slot| form.coefficient(slot) as i32)),
                );
                let access = &mut self.accesses[term.accesses as usize + operand.access];
                (access.lane, access.lane_step) = (address as i32, if steps > 1 { lanes as i32 } else { 0 });
                address += lanes as usize * steps as usize;
                if self.key.streamed {
                    self.streamed_blocks.push((index as u32, block));
                } else {
                    self.blocks[atom.predicate.index()].push(block);
                }
            }
            self.cells = self.cells.max(address);
        }
        // Blocks that start at neighbouring parts read the same cache lines of a row-major array.
        for (blocks, table) in self.blocks.iter_mut().zip(&self.geometry.tables) {
            blocks.sort_unstable_by_key(|block| &self.integers[block.arguments as usize..][..table.direction.len()]);
        }
    }

    fn place_score_rows(&mut self, found: &Found) {
        for index in 0..self.geometry.tables.len() {
            let table = &self.geometry.tables[index];
            let (rows, arity) = (table.first_row..table.first_row + table.rows, table.direction.len());
            if !self.key.loaded[index] {
                continue;
            }
            for row in rows.filter(|&row| !found.needed[row].is_empty()) {
                let (lanes, start) = (found.needed[row], self.integers.len());
                let (score, address) = (PredicateId(index as u32), self.cells as u32);
                self.blocks[index].push(Block {
                    score,
                    address,
                    lanes: lanes.len(),
                    steps: 1,
                    arguments: start as u32,
                });
                self.integers.resize(start + 2 * arity, 0);
                self.geometry.tables[index]
                    .arguments(row, lanes.first, |axis, value| self.integers[start + axis] = value as i32);
                self.place_row(row, found);
            }
        }
    }

    fn place_row(&mut self, row: usize, found: &Found) {
        self.row_starts[row] = (self.cells as u32).wrapping_sub(found.needed[row].first as u32);
        self.cells += found.needed[row].len() as usize;
    }

    /// A counting sort by row.
    fn index_terms(&mut self, terms: &[(usize, Term)]) {
        let mut starts = vec![0u32; self.geometry.rows + 1];
        terms.iter().for_each(|&(row, _)| starts[row] += 1);
        for row in 1..starts.len() {
            starts[row] += starts[row - 1];
        }
        self.row_terms = vec![0; terms.len()];
        for (index, &(row, _)) in terms.iter().enumerate().rev() {
            starts[row] -= 1;
            self.row_terms[starts[row] as usize] = index as u32;
        }
        self.row_term_starts = starts;
    }
}
