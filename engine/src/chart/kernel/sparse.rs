//! The kernel for a block whose rows are the entries of a join. For each key, the sum over the steps is taken once, in
//! registers; then each entry of the key uses it.
//!
//! Every pointer here is to a step of a view of a [`Checked`] block, moved on by a symbol that is below its table's count.
#![allow(unsafe_code)]

use super::tile::{Tile, for_each_tile};
use super::{Algebra, Checked, View, dispatch};
use pulp::{Arch, Simd, WithSimd};
use smallvec::SmallVec;

/// As many bits as one unaligned word is sure to hold.
pub(in crate::chart) const MOST_SPARSE_STEPS: usize = 56;

/// Which symbols of a table are derived at which stages. The cells of the others hold anything.
#[derive(Clone, Debug, Default)]
pub(in crate::chart) struct Liveness {
    symbols: usize,
    stages: usize,
    bytes_per_symbol: usize,
    /// A bit for each stage, in rising and in falling order, so that a word gives consecutive steps either way.
    rising: Vec<u8>,
    falling: Vec<u8>,
    /// The symbols of the stage that is being filled.
    pub latest: Vec<u32>,
}

impl Liveness {
    pub fn reset(&mut self, symbols: usize, stages: usize) {
        (self.symbols, self.stages, self.bytes_per_symbol) = (symbols, stages, stages.div_ceil(8));
        for bits in [&mut self.rising, &mut self.falling] {
            bits.clear();
            bits.resize(symbols * self.bytes_per_symbol + 8, 0);
        }
        self.latest.clear();
    }

    #[inline(always)]
    pub fn has(&self, symbol: u32, stage: usize) -> bool {
        self.rising[symbol as usize * self.bytes_per_symbol + stage / 8] >> (stage % 8) & 1 != 0
    }

    /// A bit for each step, from the place's stage on, at which the symbol is derived.
    #[inline]
    pub fn steps(&self, symbol: u32, place: &Place) -> u64 {
        Factor::<u8>::new(std::ptr::null(), &View::default(), place, self).live_steps(symbol)
    }

    #[inline]
    pub fn add(&mut self, symbol: u32, stage: usize) {
        let (start, mirrored) = (symbol as usize * self.bytes_per_symbol, self.stages - 1 - stage);
        self.rising[start + stage / 8] |= 1 << (stage % 8);
        self.falling[start + mirrored / 8] |= 1 << (mirrored % 8);
        self.latest.push(symbol);
    }

    /// Forgets the latest symbols, of a table with one stage.
    pub fn forget_latest(&mut self) {
        for symbol in self.latest.drain(..) {
            (self.rising[symbol as usize], self.falling[symbol as usize]) = (0, 0);
        }
    }
}

/// Where an operand's symbols are.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::chart) struct Place {
    pub table: usize,
    /// The cells from one symbol to the next.
    pub stride: usize,
    /// Its stage at the first step, counted from the table's first, and how that changes at each: by -1, 0 or 1.
    pub stage: usize,
    pub stage_step: isize,
}

/// The solutions of a rule over its symbols, grouped by key: the symbols of the factors inside the sum.
#[derive(Debug, Default)]
pub(in crate::chart) struct Entries {
    /// Each key's symbols, for the block's vectors and then its scalars.
    pub keys: Vec<u32>,
    /// Key `k` has the entries from `starts[k]` to `starts[k + 1]`.
    pub starts: Vec<u32>,
    /// The factor that the keys are sorted by; and for each key, the next one in which that has another symbol.
    pub major: usize,
    pub skips: Vec<u32>,
    /// For each entry: its tuple, the head's symbol, and those of the factors outside the sum.
    pub entries: Vec<u32>,
}

pub(in crate::chart) struct Sparse<'a, A: Algebra> {
    /// Just one, with one row.
    pub block: &'a Checked,
    pub constant: A::Cell,
    pub entries: &'a Entries,
    /// By tuple.
    pub weights: &'a [A::Cell],
    /// The head's, and then the factors' in the block's order.
    pub places: &'a [Place],
    /// Whether the block's last scalar is a change of scale for each step, which has no symbol and no place.
    pub has_scales: bool,
    /// A table that must have the head's symbol, for it to be worth deriving.
    pub gate: Option<usize>,
    /// By table.
    pub liveness: &'a mut [Liveness],
    /// The cells of the head's stage for symbol 0, which are cleared when a symbol is first derived.
    pub runs: &'a [std::ops::Range<usize>],
}

impl<A: Algebra> Sparse<'_, A> {
    pub fn run(self, arch: Arch, cells: &mut [A::Cell]) {
        let reach = |place: &Place| self.liveness[place.table].symbols.saturating_sub(1).saturating_mul(place.stride);
        let (block, [_, steps, lanes]) = (self.block, self.block.shape_of(0));
        block.check(&(0..1), cells.len());
        assert!(steps <= MOST_SPARSE_STEPS && block.scalars >= usize::from(self.has_scales));
        assert!(self.places.len() + usize::from(self.has_scales) == block.views.len());
        assert!(
            self.runs
                .iter()
                .all(|run| run.start <= run.end && run.end.saturating_add(reach(&self.places[0])) <= cells.len())
        );
        let views = (0..block.views.len()).filter(|&view| !self.has_scales || view + 1 != block.first_after());
        for (view, place) in views.zip(self.places) {
            assert!(block.reach(view).is_some_and(|own| own.saturating_add(reach(place)) <= cells.len()));
        }
        match (block.vectors, block.scalars - usize::from(self.has_scales)) {
            (2, 0) if const { A::IS_TUNED } && block.views.len() == block.first_after() => {
                dispatch::<A, _>(arch, lanes, Job::<A, 2>(cells.as_mut_ptr(), self))
            }
            _ => dispatch::<A, _>(arch, lanes, Job::<A, 0>(cells.as_mut_ptr(), self)),
        }
    }
}

/// One factor inside the sum.
#[derive(Clone, Copy)]
struct Factor<Cell> {
    first: *const Cell,
    step: isize,
    stride: usize,
    symbols: usize,
    /// The bits of symbol 0's steps start at this bit of this byte.
    bits: *const u8,
    shift: u32,
    bytes_per_symbol: usize,
    is_still: bool,
}

impl<Cell> Factor<Cell> {
    #[inline(always)]
    fn new(cells: *const Cell, view: &View, place: &Place, liveness: &Liveness) -> Self {
        let Liveness { symbols, stages, bytes_per_symbol, .. } = *liveness;
        assert!(place.stage < stages);
        let (bits, stage) = match place.stage_step {
            ..0 => (&liveness.falling, stages - 1 - place.stage),
            _ => (&liveness.rising, place.stage),
        };
        let (first, bits, shift) = (cells.wrapping_offset(view.at), bits[stage / 8..].as_ptr(), stage as u32 % 8);
        let is_still = place.stage_step == 0;
        Self { first, step: view.step, stride: place.stride, symbols, bits, shift, bytes_per_symbol, is_still }
    }

    /// A bit for each step at which the symbol is derived.
    #[inline(always)]
    fn live_steps(&self, symbol: u32) -> u64 {
        assert!((symbol as usize) < self.symbols);
        // The bits end in a word of padding.
        let word = unsafe { self.bits.add(symbol as usize * self.bytes_per_symbol).cast::<u64>().read_unaligned() };
        let word = u64::from_le(word) >> self.shift;
        if self.is_still { (word & 1).wrapping_neg() } else { word }
    }

    #[inline(always)]
    fn at(&self, symbol: u32, step: u32) -> *const Cell {
        self.first.wrapping_add(symbol as usize * self.stride).wrapping_offset(step as isize * self.step)
    }
}

/// `FACTORS` is 2 for two vectors and nothing after the sum, and otherwise 0.
struct Job<'a, A: Algebra, const FACTORS: usize>(*mut A::Cell, Sparse<'a, A>);

impl<A: Algebra, const FACTORS: usize> WithSimd for Job<'_, A, FACTORS> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let (block, entries, [_, step_count, lanes]) = (self.1.block, self.1.entries, self.1.block.shape_of(0));
        let (summed, after) = block.views[1..].split_at(block.vectors + block.scalars);
        let (summed, scales) = summed.split_at(summed.len() - usize::from(self.1.has_scales));
        let scales = scales.first().map(|view| (self.0.wrapping_offset(view.at).cast_const(), view.step));
        let mut factors = SmallVec::<[Factor<A::Cell>; 4]>::new();
        for (view, place) in summed.iter().zip(&self.1.places[1..]) {
            factors.push(Factor::new(self.0, view, place, &self.1.liveness[place.table]));
        }
        let (place, weights, constant) = (self.1.places[0], self.1.weights, self.1.constant);
        let (head, is_vector) = (self.0.wrapping_offset(block.views[0].at), block.views[0].lane != 0);
        let derived = Column::new(&self.1.liveness[place.table], place.stage);
        let gate = self.1.gate.map(|gate| Column::new(&self.1.liveness[gate], place.stage));
        let width = if FACTORS == 0 { factors.len() } else { FACTORS };
        let (factors, all_steps, mut key) = (&factors[..width], (1u64 << step_count) - 1, 0);
        while key < entries.skips.len() {
            let (symbols, mut steps) = (&entries.keys[key * width..][..width], all_steps);
            if width > 0 && factors[entries.major].live_steps(symbols[entries.major]) & all_steps == 0 {
                key = entries.skips[key] as usize;
                continue;
            }
            for (factor, &symbol) in factors.iter().zip(symbols) {
                steps &= factor.live_steps(symbol);
            }
            let stride = if FACTORS == 0 { 2 + after.len() } else { 2 };
            let own =
                &entries.entries[entries.starts[key] as usize * stride..entries.starts[key + 1] as usize * stride];
            key += 1;
            if steps == 0 || gate.is_some_and(|gate| !own.chunks_exact(stride).any(|entry| gate.has(entry[1]))) {
                continue;
            }
            for_each_tile!(simd, lanes, if A::IS_TUNED { 4 } else { 2 }, [1 2 3 4], |tile| {
                let sum = Self::sum(&tile, factors, block.vectors, scales, symbols, steps);
                if !tile.is_zero(sum) {
                    let mut rest = own;
                    while let Some((entry, others)) = rest.split_at_checked(stride) {
                        rest = others;
                        let (symbol, mut weight) = (entry[1], tile.splat(A::product(weights[entry[0] as usize], constant)));
                        if gate.is_some_and(|gate| !gate.has(symbol)) || FACTORS == 0 && !self.weigh(&tile, after, &entry[2..], &mut weight) {
                            continue;
                        }
                        if !derived.has(symbol) {
                            self.derive(symbol);
                        }
                        unsafe { tile.add_product(head.wrapping_add(symbol as usize * place.stride), is_vector, sum, weight) }
                    }
                }
            });
        }
    }
}

impl<A: Algebra, const FACTORS: usize> Job<'_, A, FACTORS> {
    #[inline(always)]
    fn sum<S: Simd, const V: usize>(
        tile: &Tile<A, S, V>,
        factors: &[Factor<A::Cell>],
        vectors: usize,
        scales: Option<(*const A::Cell, isize)>,
        symbols: &[u32],
        mut steps: u64,
    ) -> [A::Vector<S>; V] {
        let mut sum = tile.splat(A::ZERO);
        while steps != 0 {
            let step = steps.trailing_zeros();
            steps &= steps - 1;
            let scale = |(first, stride): (*const A::Cell, isize)| first.wrapping_offset(step as isize * stride);
            let scale = scales.map(scale);
            if FACTORS == 0 {
                let mut product = tile.splat(if let Some(scale) = scale { unsafe { *scale } } else { A::ONE });
                for (index, (factor, &symbol)) in factors.iter().zip(symbols).enumerate() {
                    product = tile.times(product, unsafe { tile.load(factor.at(symbol, step), index < vectors) });
                }
                sum = tile.plus(sum, product);
            } else {
                let mut first = unsafe { tile.load(factors[0].at(symbols[0], step), true) };
                if let Some(scale) = scale {
                    first = tile.times(first, unsafe { tile.load(scale, false) });
                }
                sum = tile.plus_times(sum, first, unsafe { tile.load(factors[1].at(symbols[1], step), true) });
            }
        }
        sum
    }

    /// Multiplies in the factors after the sum. False if one of them is not derived.
    #[inline(always)]
    fn weigh<S: Simd, const V: usize>(
        &self,
        tile: &Tile<A, S, V>,
        after: &[View],
        symbols: &[u32],
        weight: &mut [A::Vector<S>; V],
    ) -> bool {
        for ((view, place), &symbol) in
            after.iter().zip(&self.1.places[self.1.places.len() - after.len()..]).zip(symbols)
        {
            if !Column::new(&self.1.liveness[place.table], place.stage).has(symbol) {
                return false;
            }
            let row = self.0.wrapping_offset(view.at).wrapping_add(symbol as usize * place.stride);
            *weight = tile.times(*weight, unsafe { tile.load(row, view.lane != 0) });
        }
        true
    }

    /// Clears the head's stage for a symbol, which is below the table's count.
    #[inline(always)]
    fn derive(&mut self, symbol: u32) {
        let place = &self.1.places[0];
        self.1.liveness[place.table].add(symbol, place.stage);
        for run in self.1.runs {
            let start = self.0.wrapping_add(symbol as usize * place.stride + run.start);
            unsafe { std::slice::from_raw_parts_mut(start, run.len()) }.fill(A::ZERO);
        }
    }
}

/// The bits of one stage of a table.
#[derive(Clone, Copy)]
struct Column {
    bits: *const u8,
    mask: u8,
    symbols: usize,
    bytes_per_symbol: usize,
}

impl Column {
    /// The bits may be set later, but they never move.
    #[inline(always)]
    fn new(liveness: &Liveness, stage: usize) -> Self {
        let Liveness { symbols, stages, bytes_per_symbol, .. } = *liveness;
        assert!(stage < stages);
        Self {
            bits: liveness.rising.as_ptr().wrapping_add(stage / 8),
            mask: 1 << (stage % 8),
            symbols,
            bytes_per_symbol,
        }
    }

    #[inline(always)]
    fn has(self, symbol: u32) -> bool {
        assert!((symbol as usize) < self.symbols);
        unsafe { *self.bits.add(symbol as usize * self.bytes_per_symbol) & self.mask != 0 }
    }
}
