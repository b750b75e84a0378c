//! Several inputs put to the engine at once, so that its chart can lay them side by side.

use super::distribution::OfInput;
use super::{Answers, Request, Solver, ask};
use crate::Result;
use semichart::{ArrayMut, Input};

/// A request, and the number of cells that its marginals take.
pub(crate) type Task<'a> = (Request<'a>, usize);

impl Solver {
    /// The tasks ask the same questions. Their marginals go to `cells`, task after task.
    pub fn answer_all(&mut self, tasks: &[Task<'_>], mut cells: &mut [f64]) -> Vec<Result<Answers>> {
        let mut answers = Vec::with_capacity(tasks.len());
        for alike in tasks.chunk_by(|a, b| a.0.shapes == b.0.shapes) {
            let mut cells = cells.split_off_mut(..alike.len() * alike[0].1).unwrap_or_default();
            cells.fill(0.0);
            let fits = alike[0].0.shapes.cells(self.method.limits);
            let suits = alike.len() > 1
                && fits.is_ok()
                && !self.method.mst
                && !alike.iter().any(|task| self.needs_forest(&task.0) || task.0.against.is_some());
            if suits && self.answer_together(alike, cells, &mut answers).is_ok() {
                continue;
            }
            for (request, count) in alike {
                let cells = cells.split_off_mut(..*count).unwrap_or_default();
                answers.push(request.shapes.cells(self.method.limits).and_then(|_| self.answer(request, cells)));
            }
        }
        answers
    }

    /// If it fails, it has done nothing.
    fn answer_together(
        &mut self,
        tasks: &[Task<'_>],
        mut cells: &mut [f64],
        answers: &mut Vec<Result<Answers>>,
    ) -> Result<()> {
        let inputs = tasks.iter().map(|task| task.0.sentence.input()).collect::<Result<Vec<_>>>()?;
        let asked = tasks[0].0.questions;
        let sums = if asked.marginals || asked.log_z { self.sums(&inputs, &tasks[0], cells)? } else { Vec::new() };
        let best = if asked.best { self.engine.batch(&inputs).best() } else { Vec::new() };
        let (mut sums, mut best) = (sums.into_iter(), best.into_iter());
        for ((request, count), input) in tasks.iter().zip(&inputs) {
            let mut known = OfInput { engine: &mut self.engine, input, request, best: best.next(), log_z: sums.next() };
            answers.push(ask(&mut known, request, cells.split_off_mut(..*count).unwrap_or_default()));
        }
        Ok(())
    }

    fn sums(
        &mut self,
        inputs: &[Input<'_>],
        (request, count): &Task<'_>,
        cells: &mut [f64],
    ) -> Result<Vec<Result<f64, semichart::Error>>> {
        // A batch keeps each score's marginals together, and `cells` each input's. With one score that is the same.
        let mut by_score = vec![0.0; if request.shapes.iter().count() > 1 { cells.len() } else { 0 }];
        let (mut rest, mut targets) = (if by_score.is_empty() { &mut *cells } else { &mut by_score[..] }, Vec::new());
        for (predicate, shape) in request.shapes.iter() {
            let shape = [&[inputs.len()], shape].concat();
            targets.push((
                predicate,
                ArrayMut::new(rest.split_off_mut(..shape.iter().product()).unwrap_or_default(), &shape)?,
            ));
        }
        let log_zs = self.engine.batch(inputs).marginals_into(&mut targets, None);
        drop(targets);
        let (mut rest, mut start) = (&by_score[..], 0);
        for length in request.shapes.iter().map(|(_, shape)| shape.iter().product()).filter(|_| !by_score.is_empty()) {
            for own in cells.chunks_exact_mut(*count) {
                own[start..][..length].copy_from_slice(rest.split_off(..length).unwrap_or_default());
            }
            start += length;
        }
        Ok(log_zs)
    }
}
