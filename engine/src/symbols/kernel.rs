//! The vector loops. For each key, the sum over splits is taken once, in registers; then each tuple of the key uses it.

use super::algebra::Algebra;
use super::cells::{SLACK, Sums};
use super::work::Work;
use pulp::Simd;
use std::marker::PhantomData;

/// Up to four vectors of a group's lanes. `WIDTH` is the number of inner factors, or 0 to look that up as it runs.
pub(super) struct Tile<'a, A, S: Simd, const VECTORS: usize, const WIDTH: usize> {
    simd: S,
    work: &'a Work<'a>,
    first_lane: usize,
    /// The lanes of the last vector that belong to the group.
    tail: S::m64s,
    algebra: PhantomData<A>,
}

/// A direction through the chart.
pub(super) trait Pass {
    fn run<A: Algebra, S: Simd, const VECTORS: usize, const WIDTH: usize>(
        &mut self,
        tile: Tile<'_, A, S, VECTORS, WIDTH>,
    );
}

#[inline(always)]
pub(super) fn sweep<A: Algebra, S: Simd>(simd: S, work: &Work<'_>, pass: &mut impl Pass) {
    let mut first_lane = 0;
    while first_lane < work.lanes {
        let vectors = (work.lanes - first_lane).div_ceil(S::F64_LANES).min(4);
        match (vectors, work.join.width) {
            (1, 2) => pass.run(Tile::<A, S, 1, 2>::new(simd, work, first_lane)),
            (2, 2) => pass.run(Tile::<A, S, 2, 2>::new(simd, work, first_lane)),
            (3, 2) => pass.run(Tile::<A, S, 3, 2>::new(simd, work, first_lane)),
            (_, 2) => pass.run(Tile::<A, S, 4, 2>::new(simd, work, first_lane)),
            (1, _) => pass.run(Tile::<A, S, 1, 0>::new(simd, work, first_lane)),
            (2, _) => pass.run(Tile::<A, S, 2, 0>::new(simd, work, first_lane)),
            (3, _) => pass.run(Tile::<A, S, 3, 0>::new(simd, work, first_lane)),
            (_, _) => pass.run(Tile::<A, S, 4, 0>::new(simd, work, first_lane)),
        }
        first_lane += vectors * S::F64_LANES;
    }
}

impl<'a, A: Algebra, S: Simd, const VECTORS: usize, const WIDTH: usize> Tile<'a, A, S, VECTORS, WIDTH> {
    #[inline(always)]
    fn new(simd: S, work: &'a Work<'a>, first_lane: usize) -> Self {
        const NUMBERS: [f64; SLACK] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];
        let numbers = bytemuck::pod_read_unaligned(bytemuck::cast_slice(&NUMBERS[..S::F64_LANES]));
        let in_last = work.lanes - first_lane - (VECTORS - 1) * S::F64_LANES;
        let tail = simd.less_than_f64s(numbers, simd.splat_f64s(in_last as f64));
        Self { simd, work, first_lane, tail, algebra: PhantomData }
    }

    #[inline(always)]
    fn splat(&self, value: f64) -> [S::f64s; VECTORS] {
        [self.simd.splat_f64s(value); VECTORS]
    }

    #[inline(always)]
    fn load(&self, values: &[f64], at: usize) -> [S::f64s; VECTORS] {
        let (mut vectors, cells) = (self.splat(0.0), &values[at..at + VECTORS * S::F64_LANES]);
        for (vector, lanes) in vectors.iter_mut().zip(cells.chunks_exact(S::F64_LANES)) {
            *vector = bytemuck::pod_read_unaligned(bytemuck::cast_slice(lanes));
        }
        vectors
    }

    /// `values[at..] += a · b`.
    #[inline(always)]
    fn add_product(&self, values: &mut [f64], at: usize, a: [S::f64s; VECTORS], b: [S::f64s; VECTORS]) {
        let sums = self.multiply_add(a, b, self.load(values, at));
        for (lanes, sum) in values[at..at + VECTORS * S::F64_LANES].chunks_exact_mut(S::F64_LANES).zip(sums) {
            lanes.copy_from_slice(bytemuck::cast_slice(&[sum]));
        }
    }

    #[inline(always)]
    fn times(&self, mut a: [S::f64s; VECTORS], b: [S::f64s; VECTORS]) -> [S::f64s; VECTORS] {
        for vector in 0..VECTORS {
            a[vector] = A::times(self.simd, a[vector], b[vector]);
        }
        a
    }

    #[inline(always)]
    fn multiply_add(
        &self,
        a: [S::f64s; VECTORS],
        b: [S::f64s; VECTORS],
        mut c: [S::f64s; VECTORS],
    ) -> [S::f64s; VECTORS] {
        for vector in 0..VECTORS {
            c[vector] = A::multiply_add(self.simd, a[vector], b[vector], c[vector]);
        }
        c
    }

    /// Zeroes the lanes past the group's, which were read from whatever came next in memory.
    #[inline(always)]
    fn trim(&self, mut a: [S::f64s; VECTORS]) -> [S::f64s; VECTORS] {
        a[VECTORS - 1] = self.simd.select_f64s(self.tail, a[VECTORS - 1], self.simd.splat_f64s(A::ZERO));
        a
    }

    #[inline(always)]
    fn is_zero(&self, a: [S::f64s; VECTORS]) -> bool {
        let mut greatest = a[0];
        for &vector in &a[1..] {
            greatest = self.simd.max_f64s(greatest, vector);
        }
        let nonzero = self.simd.greater_than_f64s(greatest, self.simd.splat_f64s(A::ZERO));
        self.simd.first_true_m64s(nonzero) == S::F64_LANES
    }

    #[inline(always)]
    fn width(&self) -> usize {
        if WIDTH == 0 { self.work.join.width } else { WIDTH }
    }

    /// Where this tile's lanes of one factor are, at one split.
    #[inline(always)]
    fn factor(&self, split: usize, factor: usize, key: &[u32]) -> usize {
        let view = self.work.views[split * self.width() + factor];
        view.table[key[factor] as usize] as usize + view.shift + self.first_lane
    }

    #[inline(always)]
    fn values(&self, split: usize, factor: usize, key: &[u32]) -> [S::f64s; VECTORS] {
        self.load(self.work.values, self.factor(split, factor, key))
    }

    /// The sum over the key's live splits of the product of its factors.
    #[inline(always)]
    fn sum(&self, key: &[u32], mut splits: u32) -> [S::f64s; VECTORS] {
        let mut sum = self.splat(A::ZERO);
        while splits != 0 {
            let split = splits.trailing_zeros() as usize;
            splits &= splits - 1;
            let scale = self.splat(if A::IS_REAL { self.work.scales[split] } else { A::ONE });
            sum = if WIDTH == 2 {
                let (first, second) = (self.values(split, 0, key), self.values(split, 1, key));
                self.multiply_add(if A::IS_REAL { self.times(scale, first) } else { first }, second, sum)
            } else {
                let mut product = self.splat(A::ONE);
                for factor in 0..self.width() {
                    product = self.times(product, self.values(split, factor, key));
                }
                self.multiply_add(scale, product, sum)
            };
        }
        self.trim(sum)
    }

    /// Where an entry's outer factor is, if the clause has one, and its weight times that factor. `None` if that is zero.
    #[inline(always)]
    fn weight(&self, entry: usize, outer: u32) -> Option<(Option<usize>, [S::f64s; VECTORS])> {
        let weight = self.splat(self.work.weights[entry]);
        let Some(view) = self.work.outer else { return Some((None, weight)) };
        let block = view.table[outer as usize] as usize;
        if block == 0 {
            return None;
        }
        let at = block + view.shift + self.first_lane;
        Some((Some(at), self.times(weight, self.trim(self.load(self.work.values, at)))))
    }
}

/// Adds a group's terms to the sums of its row.
impl Pass for Sums {
    #[inline(always)]
    fn run<A: Algebra, S: Simd, const VECTORS: usize, const WIDTH: usize>(
        &mut self,
        tile: Tile<'_, A, S, VECTORS, WIDTH>,
    ) {
        let (join, at) = (tile.work.join, tile.work.head.shift + tile.first_lane);
        for &(key, splits) in tile.work.live {
            let sum = tile.sum(join.key(key), splits);
            if tile.is_zero(sum) {
                continue;
            }
            let entries = join.entries_of(key);
            for (index, entry) in entries.clone().zip(&join.entries[entries]) {
                if let Some((_, weight)) = tile.weight(index, entry.outer) {
                    tile.add_product(self.touch(entry.head), at, sum, weight);
                }
            }
        }
    }
}

/// Passes a group's outside weights from its head down to its factors and tuples.
pub(super) struct Backward<'a> {
    /// The outside weights of the cells from `heads_start` on, among which are the head's.
    pub heads: &'a [f64],
    pub heads_start: usize,
    /// By cell.
    pub outside: &'a mut [f64],
    /// By entry of the join, its expected uses.
    pub uses: &'a mut [f64],
}

impl Pass for Backward<'_> {
    #[inline(always)]
    fn run<A: Algebra, S: Simd, const VECTORS: usize, const WIDTH: usize>(
        &mut self,
        tile: Tile<'_, A, S, VECTORS, WIDTH>,
    ) {
        let join = tile.work.join;
        for &(key, mut splits) in tile.work.live {
            let (symbols, entries) = (join.key(key), join.entries_of(key));
            let sum = tile.sum(symbols, splits);
            if tile.is_zero(sum) {
                continue;
            }
            let around_sum = self.collect(&tile, entries, sum);
            while splits != 0 {
                let split = splits.trailing_zeros() as usize;
                splits &= splits - 1;
                let scale = tile.splat(tile.work.scales[split]);
                if WIDTH == 2 {
                    let (around, first, second) =
                        (tile.times(around_sum, scale), tile.factor(split, 0, symbols), tile.factor(split, 1, symbols));
                    tile.add_product(self.outside, first, around, tile.load(tile.work.values, second));
                    tile.add_product(self.outside, second, around, tile.load(tile.work.values, first));
                    continue;
                }
                for factor in 0..tile.width() {
                    let mut product = around_sum;
                    for other in (0..tile.width()).filter(|&other| other != factor) {
                        product = tile.times(product, tile.values(split, other, symbols));
                    }
                    tile.add_product(self.outside, tile.factor(split, factor, symbols), product, scale);
                }
            }
        }
    }
}

impl Backward<'_> {
    /// Credits a key's tuples and outer factors, and returns the outside weight of its `sum`.
    #[inline(always)]
    fn collect<A: Algebra, S: Simd, const VECTORS: usize, const WIDTH: usize>(
        &mut self,
        tile: &Tile<'_, A, S, VECTORS, WIDTH>,
        entries: std::ops::Range<usize>,
        sum: [S::f64s; VECTORS],
    ) -> [S::f64s; VECTORS] {
        let (head, mut around_sum) = (tile.work.head, tile.splat(A::ZERO));
        for (index, entry) in entries.clone().zip(&tile.work.join.entries[entries]) {
            let block = head.table[entry.head as usize] as usize;
            let Some((outer, weight)) = tile.weight(index, entry.outer) else { continue };
            if block == 0 {
                continue;
            }
            let around = tile.trim(tile.load(self.heads, block - self.heads_start + head.shift + tile.first_lane));
            around_sum = tile.multiply_add(around, weight, around_sum);
            let mut uses = tile.simd.splat_f64s(A::ZERO);
            for (around, sum) in tile.times(around, weight).into_iter().zip(sum) {
                uses = A::multiply_add(tile.simd, around, sum, uses);
            }
            self.uses[index] += A::total(tile.simd, uses);
            if let Some(at) = outer {
                tile.add_product(self.outside, at, tile.times(around, sum), tile.splat(tile.work.weights[index]));
            }
        }
        around_sum
    }
}
