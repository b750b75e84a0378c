//! The loops that carry scores from a caller's array into a table, and marginals back.

use super::super::kernel::prefetch;
use super::super::keys::Digit;
use super::super::placed::{Listing, visit};
use super::super::plan::Holder;
use super::Group;
use crate::Error;
use smallvec::SmallVec;

/// So many cells of a table, for all inputs together, stay in the nearest cache while each input takes its turn.
const NEAR_CELLS: usize = 1 << 11;

/// The loops cost little beside the copying once a table has more cells than this, or its rows are this long.
const MOST_LISTED: usize = 1 << 20;
const LONG_ROW: usize = 48;
/// How many parts before its use a caller's cell is asked for.
const LOOKAHEAD: usize = 128;

/// Some parts of a table.
pub(in crate::chart) enum Parts<'a> {
    Rectangle(&'a Rectangle<'a>),
    /// Each with its cell in the table and in the array; and as many that come later, if there are.
    Listed(&'a [[i32; 2]], &'a [[i32; 2]]),
}

impl Parts<'_> {
    /// Calls `each` on a part's cell in the array, and on its cell in the table for one input.
    #[inline(always)]
    pub fn load<A: Copy, B>(
        &self,
        (array, offset, strides): (&[A], isize, &[isize]),
        table: &mut [B],
        mut each: impl FnMut(A, &mut B),
    ) {
        match *self {
            Self::Rectangle(own) => own.pair((array, own.in_array(offset, strides)), (table, own.cells), each),
            Self::Listed(now, later) => {
                for (&[cell, at], &[_, coming]) in now.iter().zip(later) {
                    prefetch(array, offset + coming as isize);
                    each(array[(offset + at as isize) as usize], &mut table[cell as usize]);
                }
            }
        }
    }

    /// The other way.
    #[inline(always)]
    pub fn unload<A: Copy, B>(
        &self,
        table: &[A],
        (array, offset, strides): (&mut [B], isize, &[isize]),
        mut each: impl FnMut(A, &mut B),
    ) {
        match *self {
            Self::Rectangle(own) => own.pair((table, own.cells), (array, own.in_array(offset, strides)), each),
            Self::Listed(now, _) => now
                .iter()
                .for_each(|&[cell, at]| each(table[cell as usize], &mut array[(offset + at as isize) as usize])),
        }
    }

    /// A few of the table's cells.
    pub fn samples(&self) -> impl Iterator<Item = usize> + '_ {
        let (one, several) = match *self {
            Self::Rectangle(own) => {
                (Some((own.cells.at + (own.shape[1] / 2) as isize * own.cells.strides[1]) as usize), &[][..])
            }
            Self::Listed(now, _) => (None, now),
        };
        one.into_iter().chain(several.iter().step_by(13).map(|part| part[0] as usize))
    }
}

/// Parts that differ in two arguments.
pub(in crate::chart) struct Rectangle<'a> {
    /// The arguments of the first.
    pub first: &'a [u32],
    /// The argument that counts the rows, and the one that counts the columns.
    pub along: [Option<usize>; 2],
    pub shape: [usize; 2],
    /// In the table, for the first input.
    pub cells: Grid,
}

#[derive(Clone, Copy)]
pub(in crate::chart) struct Grid {
    pub at: isize,
    pub strides: [isize; 2],
}

impl Rectangle<'_> {
    /// The same parts in an array with a stride for each argument.
    #[inline(always)]
    fn in_array(&self, offset: isize, strides: &[isize]) -> Grid {
        let at = offset + self.first.iter().zip(strides).map(|(&value, stride)| value as isize * stride).sum::<isize>();
        Grid { at, strides: self.along.map(|place| place.and_then(|place| strides.get(place).copied()).unwrap_or(0)) }
    }

    /// Calls `each` on every pair of matching cells.
    #[inline(always)]
    fn pair<A: Copy, B>(
        &self,
        (from, source): (&[A], Grid),
        (to, target): (&mut [B], Grid),
        mut each: impl FnMut(A, &mut B),
    ) {
        // Rows that follow one another on both sides are one long row.
        let is_dense = |grid: Grid| grid.strides == [self.shape[1] as isize, 1];
        let [rows, columns] =
            if is_dense(source) && is_dense(target) { [1, self.shape[0] * self.shape[1]] } else { self.shape };
        for row in 0..rows as isize {
            let (mut read, mut write) = (source.at + row * source.strides[0], target.at + row * target.strides[0]);
            match (source.strides[1], target.strides[1]) {
                (1, 1) => {
                    let pairs = from[read as usize..][..columns].iter().zip(&mut to[write as usize..][..columns]);
                    pairs.for_each(|(&from, to)| each(from, to));
                }
                (1, stride) => from[read as usize..][..columns].iter().for_each(|&from| {
                    each(from, &mut to[write as usize]);
                    write += stride;
                }),
                (stride, 1) => to[write as usize..][..columns].iter_mut().for_each(|to| {
                    each(from[read as usize], to);
                    read += stride;
                }),
                (across, along) => (0..columns).for_each(|_| {
                    each(from[read as usize], &mut to[write as usize]);
                    (read, write) = (read + across, write + along);
                }),
            }
        }
    }

    /// Visits each part with its cell.
    pub fn for_each(&self, mut each: impl FnMut(&[u32], usize)) {
        let mut arguments = SmallVec::<[u32; 8]>::from_slice(self.first);
        for (row, column) in (0..self.shape[0]).flat_map(|row| (0..self.shape[1]).map(move |column| (row, column))) {
            for (place, index) in self.along.into_iter().zip([row, column]) {
                place.into_iter().for_each(|place| arguments[place] = self.first[place] + index as u32);
            }
            each(
                &arguments,
                (self.cells.at + row as isize * self.cells.strides[0] + column as isize * self.cells.strides[1])
                    as usize,
            );
        }
    }
}

impl Group<'_> {
    /// Covers a table's region, in shares that suit the cache. `strides` are those of every input's array, if they agree.
    pub fn for_each_share(
        &self,
        number: usize,
        symbols: &[u32],
        strides: Option<&[isize]>,
        each: &mut dyn FnMut(&Parts<'_>),
    ) -> Result<(), Error> {
        let Some(listed) = strides
            .filter(|_| symbols == [0])
            .and_then(|strides| self.placed.listing(number, strides, || self.list(number, strides)))
        else {
            return self.for_each_rectangle(number, symbols.iter().copied(), &mut |rectangle| {
                each(&Parts::Rectangle(rectangle))
            });
        };
        let size = (NEAR_CELLS / self.placed.inputs).max(LOOKAHEAD);
        for (start, now) in (0..).step_by(size).zip(listed.chunks(size)) {
            each(&Parts::Listed(now, &listed[(start + LOOKAHEAD).min(listed.len() - now.len())..]));
        }
        Ok(())
    }

    fn list(&self, number: usize, strides: &[isize]) -> Listing {
        let (placed, mut listed, mut rows, mut fits) = (self.placed, Vec::new(), 0, true);
        if placed.tables[number].stride / placed.inputs > MOST_LISTED || placed.cells > i32::MAX as usize {
            return None;
        }
        let list = &mut |rectangle: &Rectangle<'_>| {
            let (&Rectangle { shape: [height, width], cells, .. }, array) = (rectangle, rectangle.in_array(0, strides));
            rows += height;
            fits &= listed.len() < (rows * LONG_ROW).min(MOST_LISTED / 4) + NEAR_CELLS && width < NEAR_CELLS;
            for row in (0..height as isize).take_while(|_| fits) {
                let at = |grid: Grid, column: isize| grid.at + row * grid.strides[0] + column * grid.strides[1];
                listed.extend((0..width as isize).map(|column| [at(cells, column) as i32, at(array, column) as i32]));
            }
            let reach = array.at.unsigned_abs()
                + height * array.strides[0].unsigned_abs()
                + width * array.strides[1].unsigned_abs();
            fits &= reach < i32::MAX as usize;
        };
        self.for_each_rectangle(number, 0..1, list).ok()?;
        // Scattered reads can be asked for early, and scattered writes cannot. So a large table is filled in its own order.
        if fits
            && placed.inputs == 1
            && listed.len() > 2 * NEAR_CELLS
            && placed.plan.tables[number].holder == Holder::Score
        {
            listed.sort_unstable_by_key(|part| part[0]);
        }
        fits.then(|| listed.into())
    }

    /// Covers the region of a table of scores or marginals, for each of the symbols.
    pub fn for_each_rectangle(
        &self,
        number: usize,
        symbols: impl Iterator<Item = u32>,
        each: &mut dyn FnMut(&Rectangle<'_>),
    ) -> Result<(), Error> {
        let (placed, input) = (self.placed, self.scores[0].input);
        let (planned, table, sizes) = (&placed.plan.tables[number], &placed.tables[number], placed.sizes.len());
        let Some(loops) = planned.transfer.as_ref().filter(|_| !table.stages.is_empty()) else { return Ok(()) };
        let axes = &placed.plan.recurrence.axes[planned.predicate.index()];
        let digits = Digit::all(input.program(), &placed.plan.recurrence, planned.predicate, &placed.sizes);
        let inner = match &loops.levels[..] {
            [.., rows, columns] if columns.guards.iter().all(|guard| guard.1.coefficient(rows.slot) == 0) => {
                [Some(rows), Some(columns)]
            }
            levels => [None, levels.last()],
        };
        let outer = &loops.levels[..loops.levels.len() - inner.iter().flatten().count()];
        let along = inner.map(|level| level.map(|level| axes.dense[level.slot - sizes]));
        let strides = inner.map(|level| level.map_or(0, |level| table.address.coefficient(level.slot) as isize));
        let mut slots = SmallVec::<[i64; 16]>::from_slice(&placed.sizes);
        slots.resize(sizes + axes.dense.len(), 0);
        let mut first = SmallVec::<[u32; 8]>::from_elem(0, axes.dense.len() + axes.joined.len());
        for symbol in symbols {
            digits.iter().for_each(|digit| first[digit.place] = digit.of(symbol));
            visit(outer, &mut slots, &mut |slots| {
                let [(top, bottom), (left, right)] =
                    inner.map(|level| level.map_or((0, 0), |level| level.bounds(slots)));
                let (columns, mut row) = ((right - left + 1).max(0) as usize, top);
                while row <= bottom && columns > 0 {
                    let rows = if top == bottom { 1 } else { (NEAR_CELLS / (columns * placed.inputs)).max(8) };
                    let rows = rows.min((bottom - row + 1) as usize);
                    for (level, value) in inner.into_iter().zip([row, left]) {
                        level.into_iter().for_each(|level| slots[level.slot] = value);
                    }
                    axes.dense.iter().zip(&slots[sizes..]).for_each(|(&place, &value)| first[place] = value as u32);
                    let at = table.address.value(slots) as isize + (symbol as usize * table.stride) as isize;
                    each(&Rectangle { first: &first, along, shape: [rows, columns], cells: Grid { at, strides } });
                    row += rows as i64;
                    self.budget.check_interrupt()?;
                }
                Ok::<_, Error>(())
            })?;
        }
        Ok(())
    }

    /// Visits the tuples that a table of a relation has a cell for: the tuple's number, its symbol, and that cell.
    pub fn for_each_tuple(&self, number: usize, relation: &crate::Relation, mut each: impl FnMut(usize, u32, usize)) {
        let (placed, planned, table) = (self.placed, &self.placed.plan.tables[number], &self.placed.tables[number]);
        let Some(loops) = planned.transfer.as_ref().filter(|_| !table.stages.is_empty()) else { return };
        let dense = &placed.plan.recurrence.axes[planned.predicate.index()].dense;
        let digits =
            Digit::all(self.scores[0].input.program(), &placed.plan.recurrence, planned.predicate, &placed.sizes);
        let mut slots = SmallVec::<[i64; 16]>::from_slice(&placed.sizes);
        for (index, (tuple, _)) in relation.tuples().enumerate() {
            slots.truncate(placed.sizes.len());
            slots.extend(dense.iter().map(|&place| i64::from(tuple[place])));
            let is_within = |level: &crate::program::Level| {
                let (first, last) = level.bounds(&slots);
                (first..=last).contains(&slots[level.slot])
            };
            if loops.levels.iter().all(is_within) {
                let symbol =
                    digits.iter().map(|digit| i64::from(tuple[digit.place]) * digit.unit).sum::<i64>() as usize;
                each(index, symbol as u32, table.address.value(&slots) as usize + symbol * table.stride);
            }
        }
    }
}
