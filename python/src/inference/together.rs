//! The questions that the engine answers for many sentences at once. Each thread takes a run of neighbouring rows.

use super::Answers;
use super::arrays::{Cells, Width};
use super::row::{Row, Rows};
use crate::workers::Job;
use rayon::iter::{IndexedParallelIterator, IntoParallelIterator, ParallelIterator};
use semichart::ArrayMut;
use semichart_parsers::Result;
use std::ops::Range;

/// Where the marginals of one score are to go.
pub struct Wanted<'a> {
    pub place: usize,
    pub cells: Cells<'a>,
    /// Whether the cells have no batch axis, and take the sum over the rows.
    pub is_summed: bool,
}

impl Rows<'_> {
    /// Runs of about equal cost, which cover the rows.
    fn runs(&self, threads: usize) -> Vec<Range<usize>> {
        let (batch, mut runs, mut start) = (self.batch, Vec::new(), 0);
        if threads > 1 && batch.rows > 1 {
            let degree = batch.rules().complexity().time_degree as i32;
            let cost = |row| {
                let sizes = batch.rules().sizes().iter().zip(batch.sizes(row)).filter(|size| !size.0.counts_set());
                (sizes.map(|size| *size.1).max().unwrap_or(0) as f64 + 1.0).powi(degree)
            };
            let (share, mut spent) = ((0..batch.rows).map(cost).sum::<f64>() / threads as f64, 0.0);
            for row in 0..batch.rows {
                if row > start && runs.len() + 1 < threads && spent + cost(row) / 2.0 > share * (runs.len() + 1) as f64
                {
                    runs.push(std::mem::replace(&mut start, row)..row);
                }
                spent += cost(row);
            }
        }
        runs.push(start..batch.rows);
        runs
    }

    /// Puts a question to each run, with what it is to write to.
    fn ask_runs<T: Send, R: Send>(
        &self,
        job: &Job,
        runs: Vec<(Range<usize>, T)>,
        question: impl Fn(&mut semichart::Batch<'_, '_>, Range<usize>, T) -> Vec<Result<R, semichart::Error>> + Sync,
    ) -> Answers<R> {
        let threads = job.threads / runs.len();
        let answer = |(run, item): (Range<usize>, T)| {
            let rows: Vec<_> = run.clone().map(|number| self.get(number)).collect();
            let mut inputs = Vec::with_capacity(rows.len());
            for row in &rows {
                match row.as_ref().map_err(Clone::clone).and_then(Row::input) {
                    Ok(input) => inputs.push(input),
                    Err(error) => return Err((run.start + inputs.len(), error)),
                }
            }
            Ok(job.with_engine(|engine| {
                self.batch.settings.apply(engine, threads);
                question(&mut engine.batch(&inputs), run, item)
            }))
        };
        let mut answers = Vec::with_capacity(self.batch.rows);
        for run in runs.into_par_iter().with_max_len(1).map(answer).collect::<Vec<_>>() {
            for answer in run? {
                answers.push(answer.map_err(|error| (answers.len(), error.into()))?);
            }
        }
        Ok(answers)
    }

    pub fn ask_together<R: Send>(
        &self,
        job: &Job,
        question: impl Fn(&mut semichart::Batch<'_, '_>) -> Vec<Result<R, semichart::Error>> + Sync,
    ) -> Answers<R> {
        let runs = self.runs(job.threads).into_iter().map(|run| (run, ())).collect();
        self.ask_runs(job, runs, |batch, _, ()| question(batch))
    }

    /// Adds each row's marginals, times its factor, and returns log Z. Only dense scores can be wanted.
    pub fn add_marginals(&self, job: &Job, mut wanted: Vec<Wanted<'_>>, factors: Option<&[f64]>) -> Answers<f64> {
        let runs = self.runs(job.threads);
        let cells_in_row = |one: &Wanted<'_>| self.batch.source(one.place).row_length(self.weights[one.place], 0);
        // A lone run adds to a sum in place. Several each have a sum of their own.
        let is_apart = |one: &Wanted<'_>| one.is_summed && runs.len() > 1;
        let zeros = |one| vec![0.0; if is_apart(one) { cells_in_row(one) } else { 0 }];
        let mut sums: Vec<Vec<_>> = runs.iter().map(|_| wanted.iter().map(zeros).collect()).collect();
        let mut shares = Vec::new();
        for (run, sums) in runs.iter().zip(&mut sums) {
            let mut share = Vec::new();
            for (one, sum) in wanted.iter_mut().zip(sums) {
                let length = cells_in_row(one) * if one.is_summed { 1 } else { run.len() };
                let cells = if is_apart(one) { Width::Double(&mut sum[..]) } else { one.cells.split_off(length) };
                share.push(Wanted { cells, ..*one });
            }
            shares.push((run.clone(), share));
        }
        let log_z = self.ask_runs(job, shares, |batch, run, mut share| {
            let targets =
                share.iter_mut().map(|one| Ok((self.batch.source(one.place).id, self.target(one, run.len())?)));
            match targets.collect::<Result<Vec<_>, _>>() {
                Ok(mut targets) => batch.marginals_into(&mut targets, factors.map(|factors| &factors[run])),
                Err(error) => vec![Err(error)],
            }
        });
        for sums in &sums {
            for (one, sum) in wanted.iter_mut().zip(sums) {
                sum.iter().enumerate().for_each(|(at, &value)| one.cells.add(at, value));
            }
        }
        log_z
    }

    fn target<'w>(&self, wanted: &'w mut Wanted<'_>, rows: usize) -> Result<ArrayMut<'w>, semichart::Error> {
        let mut shape = self.weights[wanted.place].shape().to_vec();
        shape[0] = rows;
        wanted.cells.target(&shape[usize::from(wanted.is_summed)..])
    }
}
