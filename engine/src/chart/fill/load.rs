//! Brings scores and tuples into their tables, as the chart's kind of number.

use super::super::kernel::{Algebra, Range};
use super::super::numbers::{Cell, NEGLIGIBLE, Numbers, Scale};
use super::super::plan::{Holder, Plan};
use super::super::scores::Identity;

use super::{Fill, Stop};
use crate::input::{Cells, Source};
use smallvec::SmallVec;
use std::any::TypeId;
use std::f64::consts::{LN_2, LOG2_E};
use std::sync::Arc;

/// The largest score that scaled reals take.
const LARGEST_SHIFT: f64 = 1e12;

/// A term may have several scores, so their weights stay nearer to 1 than items do: within so many bits.
const NEAR_SCORES: i64 = 96;

/// What the tables of scores hold.
#[derive(Default)]
pub(super) struct Loaded {
    /// The plan and the kind of number.
    owner: Option<(Arc<Plan>, TypeId)>,
    tables: Vec<LoadedTable>,
}

#[derive(Clone, Default)]
struct LoadedTable {
    /// If the next group can use it as it is: the array that it came from, and its place.
    source: Option<(Identity, [usize; 3])>,
    greatest: f64,
    /// The share of its parts that are forbidden.
    forbidden: f64,
}

impl Loaded {
    /// Whether a kernel that looks first will often find the table's cell, or a tile of its cells, to be zero.
    #[inline]
    pub fn mostly_forbids(&self, table: usize, is_vector: bool) -> bool {
        self.tables[table].forbidden > if is_vector { 0.85 } else { 0.2 }
    }
}

/// The weights of a relation's tuples.
pub(super) struct Weights<N: Numbers> {
    pub cells: Vec<Cell<N>>,
    pub scale: Scale,
    greatest: f64,
}

/// Has `load` make weights of scores less some shift, and finds a shift that keeps them in range.
fn load_in_range<N: Numbers>(mut load: impl FnMut(f64) -> Result<Range, Stop>) -> Result<(Scale, f64), Stop> {
    let mut range = load(0.0)?;
    let (Some(scaling), greatest) = (N::SCALING, range.greatest) else { return Ok((Scale::UNIT, range.greatest)) };
    if range.least == f64::INFINITY && !greatest.is_nan() && greatest < NEGLIGIBLE {
        return Ok((Scale::EMPTY, greatest));
    } else if greatest.is_nan() || greatest.abs() > LARGEST_SHIFT {
        return Err(Stop::OutOfRange);
    }
    let is_near = |range: &Range| (range.greatest * LOG2_E).abs() <= scaling.slack.min(NEAR_SCORES) as f64;
    let exponent = if is_near(&range) { 0 } else { (greatest * LOG2_E).round() as i64 };
    if (range.least - greatest) * LOG2_E < scaling.lowest as f64 {
        return Err(Stop::OutOfRange);
    } else if exponent != 0 {
        range = load(exponent as f64 * LN_2)?;
    }
    let lowest = ((range.least * LOG2_E).floor() as i64 - 1).min(0);
    if is_near(&range) && lowest >= scaling.lowest {
        Ok((Scale { exponent, lowest }, greatest))
    } else {
        Err(Stop::OutOfRange)
    }
}

impl<N: Numbers> Fill<'_, N> {
    pub(super) fn load_scores(&mut self) -> Result<(), Stop> {
        let (placed, scores) = (self.group.placed, self.group.scores);
        let is_own = |(plan, kind): &(Arc<Plan>, TypeId)| Arc::ptr_eq(plan, &placed.plan) && *kind == TypeId::of::<N>();
        if !self.loaded.owner.as_ref().is_some_and(is_own) {
            self.loaded.owner = Some((placed.plan.clone(), TypeId::of::<N>()));
            self.loaded.tables.clear();
            self.loaded.tables.resize(placed.tables.len(), LoadedTable::default());
        }
        // One table that moves may overwrite any after it.
        let mut is_intact = true;
        for (number, (planned, table)) in placed.plan.tables.iter().zip(&placed.tables).enumerate() {
            if !matches!(planned.holder, Holder::Score | Holder::Mask) || planned.is_streamed {
                continue;
            }
            let place = [table.start, table.stride, table.first_stage];
            let before = self.loaded.tables[number].source.take();
            is_intact &= before.as_ref().is_none_or(|before| before.1 == place);
            if table.stages.is_empty() {
                continue;
            }
            let is_array = matches!(scores[0].input.source(planned.predicate), Source::Array(_));
            let can_keep = table.is_steady && is_array && !self.is_joined() && (planned.is_shared || scores.len() == 1);
            let source = scores[0].array(planned.predicate).filter(|_| can_keep).map(|array| (array.identity(), place));
            if !(is_intact && source.is_some() && source == before) {
                let (scale, greatest) = load_in_range::<N>(|shift| self.load_table(number, shift))?;
                self.loaded.tables[number].greatest = greatest;
                if N::SCALING.is_some() {
                    self.scales[table.first_stage] = scale;
                }
            }
            self.loaded.tables[number].source = source;
            self.has_mask |= self.loaded.mostly_forbids(number, false);
            self.greatest_score = self.greatest_score.max(self.loaded.tables[number].greatest);
        }
        Ok(())
    }

    fn load_table(&mut self, number: usize, shift: f64) -> Result<Range, Stop> {
        let placed = self.group.placed;
        let (planned, table) = (&placed.plan.tables[number], &placed.tables[number]);
        let scores = &self.group.scores[..if planned.is_shared { 1 } else { placed.inputs }];
        if N::WEIGHS || scores[0].array(planned.predicate).is_none() {
            placed.runs(number, 0, &mut self.scratch.runs);
        }
        self.liveness.get_mut(number).into_iter().for_each(|liveness| liveness.forget_latest());
        self.loaded.tables[number].forbidden = match scores[0].array(planned.predicate) {
            Some(_) => self.load_arrays(number, scores.len(), shift)?,
            None => self.load_tuples(number, scores.len(), shift),
        };
        let mut range = Range::EMPTY;
        for &symbol in
            self.liveness.get(number).map_or(&[0][..], |liveness| &liveness.latest).iter().filter(|_| N::WEIGHS)
        {
            for run in &self.scratch.runs {
                range
                    .include(N::weigh(self.group.arch, &mut self.cells[symbol as usize * table.stride..][run.clone()]));
            }
        }
        Ok(range)
    }

    /// Returns the share of the parts that are forbidden, as a sample shows it.
    fn load_arrays(&mut self, number: usize, inputs: usize, shift: f64) -> Result<f64, Stop> {
        let (group, cells) = (self.group, &mut *self.cells);
        let (predicate, symbols) =
            (group.placed.plan.tables[number].predicate, group.placed.tables[number].symbols as u32);
        let arrays =
            SmallVec::<[_; 8]>::from_iter(group.scores[..inputs].iter().filter_map(|scores| scores.array(predicate)));
        let shift = move |score: f64| if N::SCALING.is_some() { score - shift } else { score };
        let (mut sampled, mut forbidden) = (0u32, 0u32);
        let strides = Some(arrays[0].strides).filter(|&first| arrays.iter().all(|array| array.strides == first));
        group.for_each_share(number, &SmallVec::<[u32; 1]>::from_iter(0..symbols), strides, &mut |parts| {
            for (input, array) in arrays.iter().enumerate() {
                let (table, offset, strides) = (&mut cells[input..], array.offset, array.strides);
                match array.cells {
                    Cells::F64(from) => {
                        parts.load((from, offset, strides), table, |score, cell| *cell = N::of_score(shift(score)))
                    }
                    Cells::F32(from) => parts
                        .load((from, offset, strides), table, |score, cell| *cell = N::of_score(shift(score.into()))),
                }
            }
            for cell in parts.samples() {
                forbidden = forbidden.saturating_add((cells[cell] == N::of_score(f64::NEG_INFINITY)).into());
                sampled = sampled.saturating_add(1);
            }
        })?;
        self.liveness
            .get_mut(number)
            .into_iter()
            .for_each(|liveness| (0..symbols).for_each(|symbol| liveness.add(symbol, 0)));
        Ok(f64::from(forbidden) / f64::from(sampled.max(1)))
    }

    fn load_tuples(&mut self, number: usize, inputs: usize, shift: f64) -> f64 {
        let (group, planned, stride) =
            (self.group, &self.group.placed.plan.tables[number], self.group.placed.tables[number].stride);
        let (cells, runs, mut liveness) = (&mut *self.cells, &self.scratch.runs, self.liveness.get_mut(number));
        let forbid =
            |cells: &mut [Cell<N>]| runs.iter().for_each(|run| cells[run.clone()].fill(N::of_score(f64::NEG_INFINITY)));
        if liveness.is_none() {
            forbid(cells);
        }
        let mut allowed = 0.0;
        for (input, scores) in group.scores[..inputs].iter().enumerate() {
            let Source::Relation(relation) = scores.input.source(planned.predicate) else { continue };
            group.for_each_tuple(number, relation, |tuple, symbol, cell| {
                let weight = relation.tuple(tuple).1;
                if let Some(liveness) = liveness.as_mut().filter(|liveness| !liveness.has(symbol, 0)) {
                    liveness.add(symbol, 0);
                    forbid(&mut cells[symbol as usize * stride..]);
                }
                let is_present = planned.holder == Holder::Mask && weight > f64::NEG_INFINITY;
                cells[cell + input] = N::of_score(if is_present { 0.0 } else { weight - shift });
                allowed += 1.0;
            });
        }
        1.0 - allowed / runs.iter().map(|run| run.len()).sum::<usize>().max(1) as f64
    }

    /// The weights for a clause's join: those of its relation's tuples, or else a single 1.
    pub(super) fn tuple_weights(&mut self, clause: usize) -> Result<Arc<Weights<N>>, Stop> {
        let (recurrence, arch) = (&self.group.placed.plan.recurrence, self.group.arch);
        let predicate =
            recurrence.joins[clause].relation.map(|place| recurrence.clauses[clause].body[place].atom.predicate);
        let Some(Source::Relation(relation)) = predicate.map(|predicate| self.group.scores[0].input.source(predicate))
        else {
            return Ok(Arc::new(Weights { cells: vec![N::Algebra::ONE], scale: Scale::UNIT, greatest: 0.0 }));
        };
        let weights = relation.index(&[], || {
            let mut cells = Vec::new();
            let (scale, greatest) = load_in_range::<N>(|shift| {
                cells = relation.tuples().map(|(_, weight)| N::of_score(weight - shift)).collect();
                Ok(N::weigh(arch, &mut cells))
            })
            .ok()?;
            Some(Arc::new(Weights::<N> { cells, scale, greatest }))
        });
        let weights = Option::clone(&weights).ok_or(Stop::OutOfRange)?;
        self.greatest_score = self.greatest_score.max(weights.greatest);
        Ok(weights)
    }
}
