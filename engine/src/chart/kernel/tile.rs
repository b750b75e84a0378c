//! A few vectors of one row, which a kernel keeps in registers.
#![allow(unsafe_code)]

use super::{Algebra, WIDEST};
use pulp::Simd;
use std::marker::PhantomData;

/// `V` vectors from the lane `first` on. Where the lanes do not fill the last, it starts early and overlaps the one
/// before. Both then compute the same values, so nothing outside the row is read or written.
pub(super) struct Tile<A, S, const V: usize> {
    pub simd: S,
    first: isize,
    last: isize,
    algebra: PhantomData<A>,
}

/// Cuts `$lanes`, which fill at least one vector, into tiles of at most `$most` vectors, and runs the body on each.
macro_rules! for_each_tile {
    ($simd:expr, $lanes:expr, $most:expr, [$($size:literal)*], |$tile:ident| $body:expr) => {{
        let (mut first, mut left, most): (usize, usize, usize) = (0, $lanes.div_ceil(A::width::<S>()), $most);
        while left > 0 {
            // The last vector must share a tile with the one that it overlaps.
            let take = if left != most + 1 { left.min(most) } else if most == 2 { 3 } else { most - 1 };
            match take {
                $($size => {
                    let $tile = Tile::<A, S, $size>::new($simd, first, $lanes);
                    $body
                })*
                _ => unreachable!("every size of tile is listed"),
            }
            (first, left) = (first + take * A::width::<S>(), left - take);
        }
    }};
}
pub(super) use for_each_tile;

/// The `unsafe` methods take a pointer to lane 0 of a row, which must be valid for all the row's lanes if
/// `is_vector`, and for one cell otherwise.
impl<A: Algebra, S: Simd, const V: usize> Tile<A, S, V> {
    #[inline(always)]
    pub fn new(simd: S, first: usize, lanes: usize) -> Self {
        let last = (first + (V - 1) * A::width::<S>()).min(lanes - A::width::<S>());
        Self { simd, first: first as isize, last: last as isize, algebra: PhantomData }
    }

    /// One that overlaps nothing. The row must have all its lanes.
    #[inline(always)]
    pub fn within(simd: S, first: usize) -> Self {
        Self { simd, first: first as isize, last: (first + (V - 1) * A::width::<S>()) as isize, algebra: PhantomData }
    }

    #[inline(always)]
    fn offset(&self, vector: usize) -> isize {
        if vector + 1 == V { self.last } else { self.first + (vector * A::width::<S>()) as isize }
    }

    #[inline(always)]
    pub fn splat(&self, cell: A::Cell) -> [A::Vector<S>; V] {
        [A::splat(self.simd, cell); V]
    }

    #[inline(always)]
    pub unsafe fn load(&self, row: *const A::Cell, is_vector: bool) -> [A::Vector<S>; V] {
        if !is_vector {
            return self.splat(unsafe { *row });
        }
        let mut vectors = self.splat(A::ZERO);
        for (index, vector) in vectors.iter_mut().enumerate() {
            let cells = unsafe { row.offset(self.offset(index)).cast::<A::Vector<S>>().read_unaligned() };
            *vector = A::unpack(self.simd, cells);
        }
        vectors
    }

    #[inline(always)]
    pub fn times(&self, mut a: [A::Vector<S>; V], b: [A::Vector<S>; V]) -> [A::Vector<S>; V] {
        for index in 0..V {
            a[index] = A::times(self.simd, a[index], b[index]);
        }
        a
    }

    #[inline(always)]
    pub fn plus(&self, mut a: [A::Vector<S>; V], b: [A::Vector<S>; V]) -> [A::Vector<S>; V] {
        for index in 0..V {
            a[index] = A::plus(self.simd, a[index], b[index]);
        }
        a
    }

    #[inline(always)]
    pub fn plus_times(
        &self,
        mut sum: [A::Vector<S>; V],
        a: [A::Vector<S>; V],
        b: [A::Vector<S>; V],
    ) -> [A::Vector<S>; V] {
        for index in 0..V {
            sum[index] = A::plus_times(self.simd, sum[index], a[index], b[index]);
        }
        sum
    }

    #[inline(always)]
    fn fold(&self, vectors: [A::Vector<S>; V]) -> A::Vector<S> {
        let mut sum = vectors[0];
        for &vector in &vectors[1..] {
            sum = A::plus(self.simd, sum, vector);
        }
        sum
    }

    #[inline(always)]
    pub fn is_zero(&self, vectors: [A::Vector<S>; V]) -> bool {
        A::is_zero(self.simd, self.fold(vectors))
    }

    /// Adds `a · b` to the head's lanes, or their sum to its one cell.
    #[inline(always)]
    pub unsafe fn add_product(&self, head: *mut A::Cell, is_vector: bool, a: [A::Vector<S>; V], b: [A::Vector<S>; V]) {
        if is_vector {
            return unsafe { self.store(head, self.plus_times(self.load(head, true), a, b)) };
        }
        let (mut terms, width) = (self.times(a, b), A::width::<S>());
        let overlap = (self.first + ((V - 1) * width) as isize - self.last) as usize;
        let ramp = const { [[A::ZERO; WIDEST], [A::ONE; WIDEST]] };
        let mask = &ramp.as_flattened()[WIDEST - overlap..][..width];
        let mask = A::unpack(self.simd, bytemuck::pod_read_unaligned(bytemuck::cast_slice(mask)));
        terms[V - 1] = A::times(self.simd, terms[V - 1], mask);
        unsafe { *head = A::add(*head, A::total(self.simd, self.fold(terms))) }
    }

    #[inline(always)]
    pub unsafe fn store(&self, row: *mut A::Cell, vectors: [A::Vector<S>; V]) {
        for (index, vector) in vectors.into_iter().enumerate() {
            unsafe { row.offset(self.offset(index)).cast::<A::Vector<S>>().write_unaligned(A::pack(self.simd, vector)) }
        }
    }
}
