//! Solves `x = b + Jx` for a sparse matrix `J` with no negative entry.

use crate::Error;
use crate::limits::Budget;

/// Elimination takes the square of this in memory, and at worst its cube in time.
const LARGEST_DENSE: usize = 1500;

/// Multiplications that iteration may take.
const MOST_WORK: usize = 1 << 30;

/// One term of `J`. Terms at one place add up.
#[derive(Clone, Copy)]
pub(in crate::forest) struct Entry {
    pub row: u32,
    pub column: u32,
    pub value: f64,
}

/// Why there is no solution, with an unknown that is to blame.
#[derive(Clone, Copy)]
pub(in crate::forest) enum Unsolved {
    Diverges(usize),
    TooSlow(usize),
}

/// The outer error is a limit or an interrupt.
type Outcome = Result<Result<(), Unsolved>, Error>;

/// Replaces `b` with `b + Jb + JJb + ...`. A cycle that keeps all but `least_pivot` of its weight counts as diverging.
pub(in crate::forest) fn solve(entries: &[Entry], b: &mut [f64], least_pivot: f64, budget: &Budget) -> Outcome {
    if b.len() <= LARGEST_DENSE { eliminate(entries, b, least_pivot, budget) } else { iterate(entries, b, budget) }
}

/// The series converges exactly if every pivot of `I - J` is positive, and then none needs exchanging.
fn eliminate(entries: &[Entry], b: &mut [f64], least_pivot: f64, budget: &Budget) -> Outcome {
    let size = b.len();
    budget.check_memory("the equations of a cycle", (8 * size * size) as f64)?;
    let mut matrix = vec![0.0; size * size];
    matrix.iter_mut().step_by(size + 1).for_each(|diagonal| *diagonal = 1.0);
    entries.iter().for_each(|entry| matrix[entry.row as usize * size + entry.column as usize] -= entry.value);
    for at in 0..size {
        budget.check_interrupt()?;
        let (pivot_row, below) = matrix[at * size..].split_at_mut(size);
        if pivot_row[at].is_nan() || pivot_row[at] <= least_pivot {
            return Ok(Err(Unsolved::Diverges(at)));
        }
        for (row, target) in below.chunks_exact_mut(size).zip(at + 1..).filter(|(row, _)| row[at] != 0.0) {
            let factor = row[at] / pivot_row[at];
            row[at..].iter_mut().zip(&pivot_row[at..]).for_each(|(cell, above)| *cell -= factor * above);
            b[target] -= factor * b[at];
        }
    }
    for (at, row) in matrix.chunks_exact(size).enumerate().rev() {
        let known: f64 = row[at + 1..].iter().zip(&b[at + 1..]).map(|(cell, x)| cell * x).sum();
        b[at] = (b[at] - known) / row[at];
    }
    Ok(Ok(()))
}

/// Gauss-Seidel sweeps, on the terms of the series rather than its sums, so that their rate of decay can be read.
fn iterate(entries: &[Entry], b: &mut [f64], budget: &Budget) -> Outcome {
    let mut by_column = entries.to_vec();
    // Sweep in the direction in which most of the weight flows.
    let forward = 2 * entries.iter().filter(|entry| entry.column < entry.row).count() >= entries.len();
    by_column.sort_by_key(|entry| if forward { entry.column } else { !entry.column });
    let mut unspread = b.to_vec();
    let (mut checkpoint, sweeps) = (f64::INFINITY, (MOST_WORK / (entries.len() + b.len())).max(1000));
    let largest = |terms: &[f64]| (0..terms.len()).max_by(|&a, &b| terms[a].abs().total_cmp(&terms[b].abs()));
    for sweep in 0..sweeps {
        budget.check_interrupt()?;
        let mut moved = 0.0;
        let mut is_settled = true;
        for column in by_column.chunk_by(|a, b| a.column == b.column) {
            let source = column[0].column as usize;
            let term = std::mem::take(&mut unspread[source]);
            moved += term.abs();
            is_settled &= term.abs() <= 1e-17 * b[source].abs();
            for entry in column {
                unspread[entry.row as usize] += entry.value * term;
                b[entry.row as usize] += entry.value * term;
            }
        }
        if is_settled || moved < 1e-200 {
            return Ok(Ok(()));
        }
        if !moved.is_finite() || (sweep + 1 == sweeps && moved >= checkpoint * (1.0 - 1e-9)) {
            return Ok(Err(Unsolved::Diverges(largest(b).unwrap_or(0))));
        }
        if sweep == sweeps / 2 {
            checkpoint = moved;
        }
    }
    Ok(Err(Unsolved::TooSlow(largest(b).unwrap_or(0))))
}
