//! Gives every needed row its cells, packed end to end: scores first, then items in the order they are derived.

use super::discover::Found;
use super::geometry::Geometry;
use super::sharing::grouped_terms;
use super::{Block, Edge, Tape, TapeKey, Term, point_range};
use crate::Error;
use crate::plan::Layout;
use crate::program::PredicateId;
use std::sync::{Arc, OnceLock};

pub(super) fn allocate(found: Found, layout: Arc<Layout>, geometry: Geometry, key: TapeKey) -> Result<Tape, Error> {
    let terms = grouped_terms(&found, &layout, &geometry);
    let goal = geometry.tables[PredicateId::GOAL.index()].first_row;
    let quads = terms.iter().map(|(_, term)| geometry.nests[term.nest as usize].spelling.quads());
    let mut tape = Tape {
        terms: Vec::with_capacity(terms.len()),
        accesses: Vec::with_capacity(terms.iter().map(|(_, term)| usize::from(term.summed + term.factors)).sum()),
        row_starts: vec![0; geometry.rows],
        bare_rows: vec![false; geometry.rows],
        goal: (!found.needed[goal].is_empty()).then_some(goal),
        blocks: vec![Vec::new(); geometry.tables.len()],
        streamed_blocks: Vec::new(),
        score_cells: 0,
        cells: 0,
        annex: OnceLock::new(),
        row_term_starts: Vec::new(),
        row_terms: Vec::new(),
        integers: Vec::new(),
        quads: Vec::with_capacity(quads.sum()),
        places: Default::default(),
        cells_of: Vec::new(),
        key,
        layout,
        geometry,
    };
    let mut slots = tape.key.sizes.to_vec();
    terms.iter().for_each(|(_, term)| tape.copy_term(term, &found, &mut slots));
    tape.place_scores(&found);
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
    for access in &mut tape.accesses {
        access.address = tape.row_starts[access.row as usize].wrapping_add_signed(access.lane);
    }
    tape.index_terms(&terms);
    Ok(tape)
}

impl Tape {
    /// `slots` starts with the sizes.
    fn copy_term(&mut self, term: &Term, found: &Found, slots: &mut Vec<i64>) {
        self.terms.push(Term { accesses: self.accesses.len() as u32, point: self.quads.len() as u32, ..*term });
        self.accesses
            .extend_from_slice(&found.accesses[term.accesses as usize..][..usize::from(term.summed + term.factors)]);
        let (nest, sized) = (&self.layout.nests[term.nest as usize], &self.geometry.nests[term.nest as usize]);
        slots.truncate(self.key.sizes.len());
        slots.extend(found.integers[point_range(term, nest)].iter().map(|&value| i64::from(value)));
        sized.spelling.record(slots, &mut self.quads);
    }

    /// The blocks of the scores that are read once, without addresses, each with its term and access.
    fn read_once_blocks(&mut self) -> Vec<(usize, usize, Block)> {
        let (mut blocks, mut integers, mut arguments) = (Vec::new(), Vec::new(), Vec::new());
        for (index, term) in self.terms.iter().enumerate() {
            let spelling = &self.sized(term).spelling;
            let parts = spelling.parts.iter().filter_map(|part| Some((part, part.access?)));
            for (part, access) in parts.filter(|(part, _)| self.layout.read_once[part.predicate.index()]) {
                let steps = if access < term.summed.into() { term.steps } else { 1 };
                let lanes = if self.accesses_of(term)[access].is_broadcast { 1 } else { term.lanes };
                let block = Block { score: part.predicate, address: 0, lanes, steps, arguments: integers.len() as u32 };
                blocks.push((index, term.accesses as usize + access, block));
                arguments.clear();
                self.spell(spelling, Edge { term, step: 0, offset: 0 }, &mut arguments);
                integers.extend(arguments[part.arguments.clone()].iter().map(|&argument| argument as i32));
                integers.extend(spelling.per_step(part));
            }
        }
        self.integers = integers;
        blocks
    }

    /// Gives the block the cells from `address` on, and points its access at them.
    fn settle(&mut self, access: usize, block: Block, address: usize) -> Block {
        let access = &mut self.accesses[access];
        (access.lane, access.lane_step) = (address as i32, if block.steps > 1 { block.lanes as i32 } else { 0 });
        self.cells = self.cells.max(address + block.lanes as usize * block.steps as usize);
        Block { address: address as u32, ..block }
    }

    fn place_scores(&mut self, found: &Found) {
        let mut read_once = self.read_once_blocks();
        if self.key.streamed {
            for of_term in std::mem::take(&mut read_once).chunk_by(|a, b| a.0 == b.0) {
                let mut address = 0;
                for &(term, access, block) in of_term {
                    let block = self.settle(access, block, address);
                    address = block.cells().end;
                    self.streamed_blocks.push((term as u32, block));
                }
            }
        }
        // Blocks that start at neighbouring parts read the same cache lines of a row-major array.
        read_once.sort_by_cached_key(|(_, _, block)| {
            let first = self.parts_of(block).0;
            self.geometry.tables[block.score.index()].part_key(bytemuck::cast_slice(first))
        });
        for score in 0..self.geometry.tables.len() {
            let start = self.cells;
            for &(_, access, block) in read_once.iter().filter(|entry| entry.2.score.index() == score) {
                let block = self.settle(access, block, self.cells);
                self.blocks[score].push(block);
            }
            if self.geometry.tables[score].is_score {
                self.place_score_rows(score, found);
            }
            self.cells_of.push(start..self.cells);
        }
    }

    fn place_score_rows(&mut self, index: usize, found: &Found) {
        let table = &self.geometry.tables[index];
        let (rows, arity) = (table.first_row..table.first_row + table.rows, table.direction.len());
        for row in rows.filter(|&row| !found.needed[row].is_empty()) {
            let (lanes, start) = (found.needed[row], self.integers.len());
            let (score, address) = (PredicateId(index as u32), self.cells as u32);
            self.blocks[index].push(Block { score, address, lanes: lanes.len(), steps: 1, arguments: start as u32 });
            self.integers.resize(start + 2 * arity, 0);
            self.geometry.tables[index]
                .arguments(row, lanes.first, |axis, value| self.integers[start + axis] = value as i32);
            self.place_row(row, found);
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
        for (row, term) in terms {
            let sized = self.sized(term);
            self.bare_rows[*row] =
                sized.items.is_empty() && sized.spelling.parts.is_empty() && self.terms_of(*row).len() == 1;
        }
    }
}
