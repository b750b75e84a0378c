//! The blocks of one nest, over a range of its last outer loop in which the same guards bind.
//!
//! There, every address and length is linear in that loop, so one check and one description serve all the blocks.

use super::kernel::{Checked, View};
use std::ops::Range;

/// Cutting longer sums keeps a matrix product's factors in the cache, and the rounding of `f32` small.
pub(super) const MOST_STEPS: usize = 256;
/// An interrupt can get through after so many hyperedges.
const MOST_WORK: f64 = (1 << 26) as f64;

/// A form as a function of the last loop outside the kernel.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Line {
    pub base: i64,
    pub slope: i64,
}

impl Line {
    #[inline(always)]
    pub fn at(self, x: i64) -> i64 {
        self.base + self.slope * x
    }

    #[inline(always)]
    fn plus(self, other: Self, factor: i64) -> Self {
        Self { base: self.base + factor * other.base, slope: self.slope + factor * other.slope }
    }

    /// Leaves in the range only where the line is at least 0.
    #[inline(always)]
    fn restrict(self, range: &mut Range<i64>) {
        match self.slope {
            0 => {}
            1 => range.start = range.start.max(-self.base),
            -1 => range.end = range.end.min(self.base + 1),
            2.. => range.start = range.start.max(-self.base.div_euclid(self.slope)),
            _ => range.end = range.end.min(self.base.div_euclid(-self.slope) + 1),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Role {
    Head,
    Vector,
    Scalar,
    After,
}

#[derive(Clone, Debug)]
pub(super) struct PlacedOperand {
    pub table: usize,
    pub place: usize,
    pub role: Role,
    /// How its address, and its stage, change along the rows, steps and lanes.
    pub strides: [i64; 3],
    pub stage_strides: [i64; 3],
    /// The distance between its cells in a kernel's lanes.
    pub lane: isize,
}

/// The kernel's side of a nest, at given sizes.
#[derive(Clone, Debug)]
pub(super) struct Pattern {
    /// In order of their roles.
    pub operands: Vec<PlacedOperand>,
    /// For each axis of the kernel, the first and last value that the sizes allow.
    pub bounds: [(i64, i64); 3],
    /// The axes' other guards, each `factor · axis + rest >= 0`: the axis and the factor.
    pub guards: Vec<(usize, i64)>,
    /// The kernel's lanes for each value of the nest's.
    pub inputs: usize,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Series {
    /// The values of the loop, one for each block.
    pub range: Range<i64>,
    pub is_empty: bool,
    /// Whether a kernel can take the blocks as they are: not too large, and with nothing to copy or multiply first.
    pub is_plain: bool,
    pub blocks: Checked,
    /// For each operand, the number of its first stage, from the number of the block.
    pub stages: Vec<Line>,
}

/// What a nest keeps from one block to the next, and from one input to the next of the same sizes.
#[derive(Clone, Debug, Default)]
pub(super) struct Remembered {
    pub latest: Series,
    /// For a short nest with outer loops: its series, and where those of each stage are, once it has been run.
    pub kept: Vec<Series>,
    pub by_stage: Vec<Option<Range<usize>>>,
}

impl Series {
    /// Becomes the series around `x`. `lines` has each operand's address and stage, and then the rest of each guard.
    pub fn find(&mut self, pattern: &Pattern, lines: &[Line], x: i64, mut range: Range<i64>) {
        let constant = |base: i64| Line { base, slope: 0 };
        // For each axis, minus its first value and its last: the least of several lines, both.
        let mut ends = [[Line::default(); 2]; 3];
        for (ends, &(first, last)) in ends.iter_mut().zip(&pattern.bounds) {
            *ends = [constant(-first), constant(last)];
        }
        for (&(axis, factor), &rest) in pattern.guards.iter().zip(&lines[2 * pattern.operands.len()..]) {
            let (end, mut other) = (&mut ends[axis][usize::from(factor < 0)], rest);
            if factor.abs() > 1 {
                (other, range) = (constant(rest.at(x).div_euclid(factor.abs())), x..x + 1);
            }
            if other.at(x) < end.at(x) || other.at(x) == end.at(x) && end.slope == 0 {
                std::mem::swap(end, &mut other);
            }
            other.plus(*end, -1).restrict(&mut range);
        }
        let mut lengths = [Line::default(); 3];
        for (length, [before, last]) in lengths.iter_mut().zip(ends) {
            *length = last.plus(before, 1).plus(constant(1), 1);
            self.is_empty = length.at(x) < 1;
            if self.is_empty {
                Line::default().plus(*length, -1).restrict(&mut range);
                self.range = range;
                return;
            }
            length.plus(constant(1), -1).restrict(&mut range);
        }
        lengths[2] = Line::default().plus(lengths[2], pattern.inputs as i64);

        let at_corner = |line: Line, strides: &[i64; 3]| {
            let line = line.plus(ends[0][0], -strides[0]).plus(ends[1][0], -strides[1]).plus(ends[2][0], -strides[2]);
            Line { base: line.at(range.start), slope: line.slope }
        };
        self.stages.clear();
        self.blocks.edit(|blocks| {
            (blocks.count, blocks.vectors, blocks.scalars) = ((range.end - range.start) as usize, 0, 0);
            for (axis, length) in lengths.iter().enumerate() {
                (blocks.shape[axis], blocks.growth[axis]) = (length.at(range.start) as isize, length.slope as isize);
            }
            blocks.views.clear();
            for (operand, lines) in pattern.operands.iter().zip(lines.chunks_exact(2)) {
                let (Line { base, slope }, [row, step, _]) = (at_corner(lines[0], &operand.strides), operand.strides);
                blocks.views.push(View {
                    at: base as isize,
                    next: slope as isize,
                    row: row as isize,
                    step: step as isize,
                    lane: operand.lane,
                });
                blocks.vectors += usize::from(operand.role == Role::Vector);
                blocks.scalars += usize::from(operand.role == Role::Scalar);
                self.stages.push(at_corner(lines[1], &operand.stage_strides));
            }
        });
        let (first, last) = (self.blocks.shape_of(0), self.blocks.shape_of(self.blocks.count - 1));
        let [rows, steps, lanes] = [first[0].max(last[0]), first[1].max(last[1]), first[2].max(last[2])];
        self.is_plain = steps <= MOST_STEPS
            && rows as f64 * steps as f64 * lanes as f64 <= MOST_WORK
            && pattern.operands.iter().all(|operand| matches!(operand.lane, 0 | 1))
            && !shares_factors(&self.blocks, [rows, steps, lanes]);
        self.range = range;
    }
}

/// Whether a block becomes a matrix product once the factors that all its rows share have been multiplied.
pub(super) fn shares_factors(blocks: &super::kernel::Blocks, [rows, steps, _]: [usize; 3]) -> bool {
    let (vectors, scalars) = blocks.views[1..blocks.first_after()].split_at(blocks.vectors);
    let by_row = |views: &[View]| views.iter().filter(|view| view.row != 0).count();
    let is_worthwhile = rows >= 4 && steps > 1 && vectors.len() + scalars.len() > 2;
    is_worthwhile && blocks.views[0].lane != 0 && !vectors.is_empty() && (by_row(vectors), by_row(scalars)) == (0, 1)
}
