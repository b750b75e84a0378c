//! One sentence of a batch, and the questions that it answers, by the engine or as `mst`.

use super::Batch;
use super::arrays::{Cells, View};
use super::found::Found;
use super::sources::Selection;
use semichart::inspect::axis_lengths;
use semichart::semiring::{Counting, Semiring};
use semichart::{ArrayMut, Count, Engine, Fact, Input, OptionValue, PredicateId};
use semichart_parsers::dependency::mst::SpanningTrees;
use semichart_parsers::workbench::draw::forest_dot;
use semichart_parsers::{Error, ErrorKind, Result};
use std::sync::Arc;

/// A batch while its arrays are borrowed.
pub struct Rows<'a> {
    batch: &'a Batch,
    weights: &'a [View<'a>],
    /// By source, the first row's tuples and their axes, if its weights serve every row.
    shared: Vec<Option<SharedSelection>>,
}

type SharedSelection = (Option<Vec<usize>>, Arc<Selection>);

pub struct Row<'a> {
    pub number: usize,
    batch: &'a Batch,
    weights: Vec<View<'a>>,
    /// By source.
    selections: Vec<Option<Arc<Selection>>>,
}

impl<'a> Rows<'a> {
    pub fn new(batch: &'a Batch, weights: &'a [View<'a>]) -> Self {
        let share = |(source, weights): (&super::Source, &View<'_>)| {
            let tuples = source.tuples.as_ref().filter(|_| weights.is_shared_by_rows())?;
            let axes = axis_lengths(&batch.rules, source.id, batch.sizes.first()?);
            // The row that meets a failure reports it.
            let selection = tuples.select(&source.name, weights.row(0), axes.as_deref()).ok()?;
            Some((axes, Arc::new(selection)))
        };
        Self { batch, weights, shared: batch.sources.iter().zip(weights).map(share).collect() }
    }

    pub fn get(&self, number: usize) -> Result<Row<'a>> {
        let batch = self.batch;
        let weights: Vec<_> = self.weights.iter().map(|weights| weights.row(number)).collect();
        let select = |(place, source): (usize, &super::Source)| {
            let Some(tuples) = &source.tuples else { return Ok(None) };
            let axes = axis_lengths(&batch.rules, source.id, &batch.sizes[number]);
            Ok(Some(match &self.shared[place] {
                Some((shared_axes, selection)) if *shared_axes == axes => selection.clone(),
                _ => Arc::new(tuples.select(&source.name, weights[place], axes.as_deref())?),
            }))
        };
        let selections = batch.sources.iter().enumerate().map(select).collect::<Result<_>>()?;
        Ok(Row { number, batch, weights, selections })
    }
}

impl Row<'_> {
    fn input(&self) -> Result<Input<'_>> {
        let rules = &self.batch.rules;
        let sizes = rules.sizes().iter().zip(&self.batch.sizes[self.number]);
        let mut input = sizes.fold(Input::new(rules), |input, (size, &value)| input.size(size.name(), value));
        for ((source, weights), selection) in self.batch.sources.iter().zip(&self.weights).zip(&self.selections) {
            input = match selection {
                Some(selection) => input.relation(&source.name, &selection.relation),
                None => input.array(&source.name, weights.array()?),
            };
        }
        Ok(input)
    }

    /// The spanning trees, if the batch is for `mst`, within the memory that is left once `listed` trees are kept.
    fn trees(&self, engine: &Engine, listed: impl FnOnce(usize) -> usize) -> Result<Option<SpanningTrees>> {
        if !self.batch.is_mst {
            return Ok(None);
        }
        let words = self.batch.sizes[self.number][0];
        let needed = SpanningTrees::memory(words).saturating_add(listed(words).saturating_mul(12 * words + 64));
        if needed > engine.limits().memory {
            let (needed, limit) = (needed >> 20, engine.limits().memory >> 20);
            let cause =
                format!("mst needs about {needed} MiB of memory, and the limit is {limit} (--max-memory raises it)");
            return Err(Error::of_kind(ErrorKind::Limit, cause));
        }
        let multi_root = self.batch.rules.options().any(|option| option == ("multi_root", OptionValue::Bool(true)));
        SpanningTrees::new(words, multi_root, by_arc(self.weights[0])).map(Some)
    }

    /// Looks a part up in arrays that are indexed as the weights are.
    fn look_up(&self, arrays: &[View<'_>], part: Fact<'_>) -> f64 {
        let place = self.batch.place_of(part.predicate);
        arrays[place].row(self.number).get(self.batch.sources[place].index(part.arguments))
    }

    pub fn best(&self, engine: &mut Engine) -> Result<Found> {
        Ok(match self.trees(engine, |_| 0)? {
            Some(trees) => Found::Trees(Vec::from_iter(trees.best())),
            None => Found::Derivations(Vec::from_iter(engine.best(&self.input()?)?)),
        })
    }

    pub fn k_best(&self, engine: &mut Engine, k: usize) -> Result<Found> {
        // Each entry of the list leaves up to one subproblem for each word.
        Ok(match self.trees(engine, |words| k.saturating_mul(words))? {
            Some(trees) => Found::Trees(trees.k_best(k)),
            None => Found::Derivations(engine.k_best(&self.input()?, k)?),
        })
    }

    pub fn samples(&self, engine: &mut Engine, count: usize, seed: u64) -> Result<Found> {
        Ok(match self.trees(engine, |_| count)? {
            Some(trees) => Found::Trees(trees.samples(count, seed)),
            None => Found::Derivations(engine.samples(&self.input()?, count, seed)?),
        })
    }

    pub fn minimum_risk(&self, engine: &mut Engine, counted: &[PredicateId]) -> Result<Found> {
        Ok(match self.trees(engine, |_| 0)? {
            Some(trees) => Found::Trees(Vec::from_iter(trees.minimum_risk())),
            None => Found::Derivations(Vec::from_iter(engine.minimum_risk(&self.input()?, counted)?)),
        })
    }

    pub fn log_z(&self, engine: &mut Engine) -> Result<f64> {
        Ok(match self.trees(engine, |_| 0)? {
            Some(trees) => trees.log_z(),
            None => engine.log_z(&self.input()?)?,
        })
    }

    pub fn entropy(&self, engine: &mut Engine) -> Result<Option<f64>> {
        Ok(match self.trees(engine, |_| 0)? {
            Some(trees) => trees.entropy(),
            None => engine.entropy(&self.input()?)?,
        })
    }

    pub fn cross_entropy(&self, engine: &mut Engine, other: &Row<'_>) -> Result<Option<f64>> {
        Ok(match self.trees(engine, |_| 0)?.zip(other.trees(engine, |_| 0)?) {
            Some((ours, theirs)) => ours.cross_entropy(&theirs),
            None => engine.cross_entropy(&self.input()?, &other.input()?)?,
        })
    }

    /// `labels` hold the number of labels that each part may take.
    pub fn count(&self, engine: &mut Engine, labels: &[View<'_>]) -> Result<String> {
        Ok(match self.trees(engine, |_| 0)? {
            Some(trees) => {
                let labels = by_arc(labels[0].row(self.number));
                trees.count_labelled(|head, dep| labels(head, dep) as u32)?.to_string()
            }
            None => {
                let semiring = LabelledCounting(|part: Fact<'_>| self.look_up(labels, part) as u64);
                engine.evaluate(&self.input()?, &semiring)?.to_string()
            }
        })
    }

    /// Returns log Z.
    pub fn marginals(&self, engine: &mut Engine, outputs: &mut [Cells<'_>]) -> Result<f64> {
        let Some(trees) = self.trees(engine, |_| 0)? else {
            return self.fill(outputs, |input, targets| engine.marginals_into(input, targets));
        };
        let (log_z, marginals) = trees.marginals();
        self.write_arcs(&mut outputs[0], &marginals);
        Ok(log_z)
    }

    pub fn covariances(&self, engine: &mut Engine, values: &[View<'_>], outputs: &mut [Cells<'_>]) -> Result<()> {
        match self.trees(engine, |_| 0)? {
            Some(trees) => self.write_arcs(&mut outputs[0], &trees.covariances(by_arc(values[0].row(self.number)))),
            None => {
                let value = |part: Fact<'_>| self.look_up(values, part);
                self.fill(outputs, |input, targets| engine.covariance_into(input, &value, targets))?;
            }
        }
        Ok(())
    }

    pub fn forest_dot(&self, engine: &mut Engine) -> Result<String> {
        Ok(forest_dot(&engine.forest(&self.input()?)?))
    }

    fn write_arcs(&self, output: &mut Cells<'_>, table: &[f64]) {
        output.write_padded(self.weights[0].shape(), &[self.batch.sizes[self.number][0] + 1; 2], table);
    }

    /// Has the engine fill arrays of just this sentence's size, and moves them to the padded outputs.
    fn fill<R>(
        &self,
        outputs: &mut [Cells<'_>],
        question: impl FnOnce(&Input<'_>, &mut [(PredicateId, ArrayMut<'_>)]) -> Result<R, semichart::Error>,
    ) -> Result<R> {
        let (input, sources) = (self.input()?, &self.batch.sources);
        input.validate()?;
        let shapes: Vec<_> = sources.iter().map(|source| input.shape(source.id).unwrap_or_default()).collect();
        let mut arrays: Vec<_> = shapes.iter().map(|shape| vec![0.0; shape.iter().product()]).collect();
        let targets = sources.iter().zip(&mut arrays).zip(&shapes);
        let targets = targets.map(|((source, cells), shape)| Ok((source.id, ArrayMut::new(cells, shape)?)));
        let answer = question(&input, &mut targets.collect::<Result<Vec<_>>>()?)?;
        for (place, (output, values)) in outputs.iter_mut().zip(&arrays).enumerate() {
            match &self.selections[place] {
                Some(selection) => {
                    selection.places.iter().zip(values).for_each(|(&at, &value)| output.write(at as usize, &[value]));
                }
                None => output.write_padded(self.weights[place].shape(), &shapes[place], values),
            }
        }
        Ok(answer)
    }
}

fn by_arc(array: View<'_>) -> impl Fn(usize, usize) -> f64 {
    move |head, dep| array.get(&[head as u32, dep as u32])
}

/// Counts a derivation once for each choice of labels for its parts.
struct LabelledCounting<F>(F);

impl<F: Fn(Fact<'_>) -> u64> Semiring for LabelledCounting<F> {
    type Value = Count;

    fn zero(&self) -> Count {
        Counting.zero()
    }

    fn one(&self) -> Count {
        Counting.one()
    }

    fn plus(&self, a: &Count, b: &Count) -> Count {
        Counting.plus(a, b)
    }

    fn times(&self, a: &Count, b: &Count) -> Count {
        Counting.times(a, b)
    }

    fn weight(&self, part: Fact<'_>, _: f64) -> Count {
        self.0(part).into()
    }

    fn add_to(&self, sum: &mut Count, term: &Count) {
        Counting.add_to(sum, term);
    }

    fn infinite_sum(&self) -> Option<Count> {
        Counting.infinite_sum()
    }
}
