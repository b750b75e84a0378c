//! One call of a kernel, shared among threads.
#![allow(unsafe_code)]

use super::{Algebra, Call, Checked};
use pulp::Arch;
use rayon::ThreadPool;

/// A share with fewer hyperedges takes less time than handing it over.
const LEAST_SHARE: usize = 1 << 15;

struct Shared<Cell>(*mut Cell);

// The shares write to different cells, and the plan never has a term read the stage that it writes.
unsafe impl<Cell: Send> Sync for Shared<Cell> {}

impl Checked {
    /// The pool has one thread fewer than are to work.
    pub fn run_on<A: Algebra>(&self, pool: &ThreadPool, arch: Arch, cells: &mut [A::Cell], call: &Call<'_, A::Cell>) {
        let shares = self.shares(call, pool.current_num_threads() + 1);
        let Some((own, others)) = shares.split_first() else { return self.run::<A>(arch, cells, call) };
        shares.iter().for_each(|(blocks, call)| blocks.check(&call.indices, cells.len()));
        let cells = &Shared(cells.as_mut_ptr());
        let run = move |(blocks, call): &(Checked, Call<'_, A::Cell>)| unsafe {
            blocks.run_unchecked::<A>(arch, { cells }.0, call)
        };
        pool.in_place_scope(|scope| {
            others.iter().for_each(|share| scope.spawn(move |_| run(share)));
            run(own);
        });
    }

    /// Cuts the call along its blocks, rows or lanes, so that no two shares have a cell of the head in common.
    fn shares<'a, Cell: Clone>(&self, call: &Call<'a, Cell>, threads: usize) -> Vec<(Self, Call<'a, Cell>)> {
        let (head, first, count) = (self.views[0], call.indices.start, call.indices.len());
        let (start, end) = (self.shape_of(first), self.shape_of(call.indices.end - 1));
        let [rows, steps, lanes] = [start[0].max(end[0]), start[1].max(end[1]), start[2].max(end[2])];
        let threads = threads.min(count.saturating_mul(rows * steps).saturating_mul(lanes) / LEAST_SHARE);
        let row = if head.lane == 0 { 1 } else { lanes };
        let rows_are_apart = rows == 1 || head.row.unsigned_abs() >= row;
        let (axis, length, unit) = match count {
            _ if threads < 2 => return Vec::new(),
            2.. if head.next.unsigned_abs() >= (rows - 1) * head.row.unsigned_abs() + row => (None, count, 1),
            _ if self.growth != [0; 3] && count > 1 || !rows_are_apart || count > 1 && head.next != 0 => {
                return Vec::new();
            }
            _ if rows >= 4 * threads => (Some(0), rows, 4),
            _ if head.lane != 0 => (Some(2), lanes, super::WIDEST),
            _ => return Vec::new(),
        };
        let each = length.div_ceil(threads).next_multiple_of(unit);
        let share = |from: usize| {
            let (mut blocks, length) = (self.clone(), each.min(length - from));
            let Some(axis) = axis else {
                return (blocks, Call { indices: first + from..first + from + length, ..call.clone() });
            };
            blocks.edit(|blocks| {
                (blocks.count, blocks.shape, blocks.growth) = (count, start.map(|length| length as isize), [0; 3]);
                blocks.shape[axis] = length as isize;
                for view in &mut blocks.views {
                    view.at +=
                        first as isize * view.next + from as isize * if axis == 0 { view.row } else { view.lane };
                }
            });
            (
                blocks,
                Call { indices: 0..count, constants: call.constants.get(first..).unwrap_or_default(), ..call.clone() },
            )
        };
        (0..length).step_by(each).map(share).collect()
    }
}
