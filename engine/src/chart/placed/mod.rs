//! A plan at given sizes: where each table lies in memory, and each address as a linear form.

mod nest;
mod table;

pub(super) use table::{Extents, volume};

use super::keys::Keys;
use super::plan::{Holder, Nest, Plan, Sweep, Table, applied};
use super::routes::Routes;
use super::series::Remembered;
use crate::program::{Level, Linear, Program};
use nest::PlacedNest;
use smallvec::SmallVec;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use table::{OneRun, PlacedTable, symbol_count};

/// Tables start on a cache line, whatever their cells.
const ALIGNMENT: usize = 16;

/// `None` if the parts are better taken as rectangles.
pub(super) type Listing = Option<Arc<[[i32; 2]]>>;

type Strides = SmallVec<[isize; 4]>;

pub(super) struct Placed {
    pub plan: Arc<Plan>,
    pub sizes: SmallVec<[i64; 4]>,
    /// How many inputs lie side by side.
    pub inputs: usize,
    pub tables: Vec<PlacedTable>,
    pub nests: Vec<PlacedNest>,
    pub cells: usize,
    /// Where the tables of items start, and how many cells they take.
    pub first_item: usize,
    pub item_cells: usize,
    /// The stages of all tables together.
    pub stages: usize,
    /// For each term and each of its factors that has cells: the table, the address and the stage.
    addresses: OnceLock<Vec<Vec<(usize, Linear, Linear)>>>,
    keys: OnceLock<Option<Arc<Keys>>>,
    /// What one input leaves for the next: each nest's series, and the routes of best derivations.
    series: Mutex<Vec<Remembered>>,
    routes: Mutex<Routes>,
    /// And for a small table and the strides of an array, the cell of each part in both.
    listings: Mutex<Vec<(usize, Strides, Listing)>>,
}

/// Facts whose dense arguments are `first + i · step`, in the cells from `cell` on.
pub(super) struct Neighbours<'a> {
    pub first: &'a [i64],
    pub step: &'a [i64],
    /// The step to the same cell of the next stage.
    pub onward: &'a [i64],
    pub cell: usize,
    pub length: usize,
}

impl Placed {
    /// The caller has checked that the tables' [`volume`]s fit in memory.
    pub fn new(program: &Program, plan: Arc<Plan>, sizes: &[i64], tuples: &[usize], inputs: usize) -> Self {
        let is_steady = |table: &Table| {
            let guards = table.layout.cells.levels.iter().flat_map(|level| &level.guards);
            let mut slots = guards.flat_map(|guard| guard.1.terms());
            table.holder == Holder::Score
                && !table.is_streamed
                && slots.all(|term| program.sizes.get(term.0).is_none_or(|size| size.counts_set))
        };
        let mut order = Vec::from_iter(0..plan.tables.len());
        order.sort_by_cached_key(|&number| !is_steady(&plan.tables[number]));
        let (mut tables, mut cells, mut stages) = (vec![PlacedTable::default(); order.len()], 0, 0);
        for number in order {
            let table = &plan.tables[number];
            let (extents, is_steady) = (Extents::of(&table.layout, sizes), is_steady(table));
            let symbols = symbol_count(program, &plan, table, sizes, tuples) as usize;
            let has_room = symbols > 0 && extents.volume() > 0.0;
            let is_used = has_room && table.layout.cells.may_enter(sizes);
            if !(is_used || has_room && is_steady) {
                continue;
            }
            let mut strides = extents.strides(if table.is_shared { 1 } else { inputs });
            let (first, count) = extents.axes[0];
            let (mut stride, run) = (strides[0] * count, OneRun::of(&table.layout, &extents, &strides, sizes));
            if table.has_one_stage() {
                stride = std::mem::take(&mut strides[0]);
            }
            let first_stage = table.serves.map_or(stages, |served| tables[served].first_stage);
            tables[number] = PlacedTable {
                address: extents.offset(&table.layout, &strides).offset(cells as i64),
                stage: table.layout.coordinates[0].offset(first_stage as i64 - first),
                stages: first..first + if is_used { count as i64 } else { 0 },
                start: cells,
                run,
                symbols,
                stride,
                strides,
                extents,
                first_stage,
                is_steady,
            };
            cells += (symbols * stride).next_multiple_of(ALIGNMENT * inputs);
            stages += if table.serves.is_none() { count } else { 0 };
        }
        let nests = plan.nests.iter().map(|nest| PlacedNest::new(&plan, nest, &tables, sizes, inputs)).collect();
        let items = || tables[..plan.recurrence.tables.len()].iter().filter(|table| !table.stages.is_empty());
        let first_item = items().map(|table| table.start).min().unwrap_or(0);
        let item_cells = items().map(|table| table.start + table.stride - first_item).max().unwrap_or(0);
        let (series, (addresses, keys, routes, listings)) =
            (Mutex::new(vec![Remembered::default(); plan.nests.len()]), Default::default());
        Self {
            plan,
            sizes: sizes.into(),
            inputs,
            tables,
            nests,
            cells,
            first_item,
            item_cells,
            stages,
            addresses,
            keys,
            series,
            routes,
            listings,
        }
    }

    /// The stages of a sweep, in the order of its loop.
    pub fn stages_of(&self, sweep: &Sweep) -> impl Iterator<Item = i64> + use<> {
        let ranges = sweep.groups.iter().flatten().map(|filling| self.tables[filling.table].stages.clone());
        let whole = ranges.filter(|range| !range.is_empty()).reduce(|a, b| a.start.min(b.start)..a.end.max(b.end));
        let (Range { start, end }, descends) = (whole.unwrap_or_default(), sweep.descends);
        (start..end).map(move |stage| if descends { start + end - 1 - stage } else { stage })
    }

    /// Lists the cells of one stage of a table, for symbol 0, and returns their number.
    #[inline(always)]
    pub fn runs(&self, number: usize, stage: i64, runs: &mut Vec<Range<usize>>) -> usize {
        let table = &self.tables[number];
        let start = table.start + (stage - table.stages.start) as usize * table.strides[0];
        runs.clear();
        let Some(OneRun { unit, length, sides }) = &table.run else {
            let mut slots = SmallVec::<[i64; 12]>::from_slice(&self.sizes);
            slots.push(stage);
            table.add_runs(&self.plan.tables[number].layout, 1, start, &mut slots, runs);
            return runs.iter().map(|run| run.len()).sum();
        };
        let (mut first, mut end) = (0, *length);
        for &(is_lower, side) in sides {
            (first, end) = if is_lower { (first.max(side.at(stage)), end) } else { (first, end.min(side.at(stage))) };
        }
        if first < end {
            runs.push(start + first as usize * unit..start + end as usize * unit);
        }
        (end - first).max(0) as usize * unit
    }

    /// Visits the facts of one stage of a table, as lines of neighbouring cells.
    pub fn for_each_line<E>(
        &self,
        number: usize,
        stage: i64,
        each: &mut dyn FnMut(&Neighbours<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let (layout, table) = (&self.plan.tables[number].layout, &self.tables[number]);
        if !table.stages.contains(&stage) {
            return Ok(());
        }
        let (outer, last) = layout.cells.levels[1..].split_at(layout.cells.levels.len().saturating_sub(2));
        let step = SmallVec::<[i64; 8]>::from_iter(
            layout.arguments.iter().map(|form| last.first().map_or(0, |level| form.coefficient(level.slot))),
        );
        let onward =
            SmallVec::<[i64; 8]>::from_iter(layout.arguments.iter().map(|form| form.coefficient(self.sizes.len())));
        let mut slots = SmallVec::<[i64; 16]>::from_elem(stage, self.sizes.len() + 1 + step.len());
        slots[..self.sizes.len()].copy_from_slice(&self.sizes);
        let mut fact = SmallVec::<[i64; 16]>::from_slice(&slots[..slots.len() - 1]);
        visit(outer, &mut slots, &mut |slots| {
            let (from, to) = last.first().map_or((0, 0), |level| level.bounds(slots));
            last.iter().for_each(|level| slots[level.slot] = from);
            fact[self.sizes.len()..]
                .iter_mut()
                .zip(&layout.arguments)
                .for_each(|(value, form)| *value = form.value(slots));
            let (cell, length) = (table.address.value(&fact) as usize, (to - from + 1) as usize);
            if from <= to {
                each(&Neighbours { first: &fact[self.sizes.len()..], step: &step, onward: &onward, cell, length })
            } else {
                Ok(())
            }
        })
    }

    pub fn keys(&self, program: &Program) -> Option<&Arc<Keys>> {
        self.keys.get_or_init(|| Keys::new(program, &self.plan.recurrence, &self.sizes).map(Arc::new)).as_ref()
    }

    pub fn series(&self) -> MutexGuard<'_, Vec<Remembered>> {
        self.series.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn listing(&self, table: usize, strides: &[isize], make: impl FnOnce() -> Listing) -> Listing {
        let mut listings = self.listings.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = listings.iter().find(|known| known.0 == table && known.1[..] == *strides) {
            return known.2.clone();
        }
        listings.truncate(2 * self.tables.len());
        listings.insert(0, (table, strides.into(), make()));
        listings[0].2.clone()
    }

    /// About how much memory it takes.
    pub fn bytes(&self) -> usize {
        let listings = self.listings.lock().unwrap_or_else(PoisonError::into_inner);
        let listed: usize = listings.iter().filter_map(|known| known.2.as_deref()).map(size_of_val).sum();
        listed + self.routes().bytes() + self.series().iter().map(|nest| 2048 + 512 * nest.kept.len()).sum::<usize>()
    }

    pub fn routes(&self) -> MutexGuard<'_, Routes> {
        self.routes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    #[inline]
    pub fn addresses(&self, term: usize) -> &[(usize, Linear, Linear)] {
        let of_term = |(term, nest): (&super::plan::Term, &Nest)| {
            let factors = term.factors.iter().filter(|factor| factor.has_cells()).zip(&nest.accesses[1..]);
            let forms = factors.map(|(factor, access)| {
                let at = |form: &Linear| applied(form, term.sizes, &factor.arguments);
                (access.table, at(&self.tables[access.table].address), at(&self.tables[access.table].stage))
            });
            forms.collect()
        };
        &self.addresses.get_or_init(|| self.plan.recurrence.terms.iter().zip(&self.plan.nests).map(of_term).collect())
            [term]
    }
}

/// Sets the levels' slots to each of their points in turn, and stops at the first error.
pub(super) fn visit<E>(
    levels: &[Level],
    slots: &mut [i64],
    each: &mut impl FnMut(&mut [i64]) -> Result<(), E>,
) -> Result<(), E> {
    let Some((level, inner)) = levels.split_first() else { return each(slots) };
    let (first, last) = level.bounds(slots);
    (first..=last).try_for_each(|value| {
        slots[level.slot] = value;
        visit(inner, slots, each)
    })
}
