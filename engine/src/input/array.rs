//! Borrowed arrays of scores, in the caller's own layout.

use crate::Error;
use smallvec::SmallVec;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Cells<'a> {
    F64(&'a [f64]),
    F32(&'a [f32]),
}

impl Cells<'_> {
    #[inline]
    pub fn get(self, at: usize) -> f64 {
        match self {
            Self::F64(cells) => cells[at],
            Self::F32(cells) => cells[at].into(),
        }
    }

    /// Where they start in memory.
    pub fn address(self) -> usize {
        match self {
            Self::F64(cells) => cells.as_ptr().addr(),
            Self::F32(cells) => cells.as_ptr().addr(),
        }
    }
}

/// `f32` or `f64`. The engine's [`Precision`](crate::Precision) decides what sums are taken in.
pub trait Float: Copy + Into<f64> + sealed::Sealed {}

mod sealed {
    pub trait Sealed: Sized {
        fn widths(cells: &[Self]) -> Result<&[f64], &[f32]>;
    }

    impl Sealed for f64 {
        fn widths(cells: &[f64]) -> Result<&[f64], &[f32]> {
            Ok(cells)
        }
    }

    impl Sealed for f32 {
        fn widths(cells: &[f32]) -> Result<&[f64], &[f32]> {
            Err(cells)
        }
    }
}

impl Float for f64 {}
impl Float for f32 {}

/// A view of a score's array, with one axis per argument, indexed by the argument's value.
///
/// An axis may be longer than the input needs, so one row of a padded batch can be passed as it is.
#[derive(Clone, Debug)]
pub struct Array<'a> {
    pub(crate) cells: Cells<'a>,
    /// Every index within `shape` lands inside `cells`.
    pub(crate) offset: usize,
    pub(crate) shape: SmallVec<[usize; 4]>,
    pub(crate) strides: SmallVec<[isize; 4]>,
}

fn row_major_strides(shape: &[usize]) -> SmallVec<[isize; 4]> {
    let mut strides = SmallVec::<[isize; 4]>::from_elem(1, shape.len());
    for axis in (1..shape.len()).rev() {
        strides[axis - 1] = strides[axis].saturating_mul(shape[axis].try_into().unwrap_or(isize::MAX));
    }
    strides
}

fn check_filled(cells: usize, shape: &[usize]) -> Result<(), Error> {
    if shape.iter().try_fold(1usize, |product, &length| product.checked_mul(length)) != Some(cells) {
        return Err(Error::Input(format!("{cells} cells do not make an array of shape {shape:?}")));
    }
    Ok(())
}

impl<'a> Array<'a> {
    /// An array in row-major (C) order.
    pub fn new<T: Float>(cells: &'a [T], shape: &[usize]) -> Result<Self, Error> {
        check_filled(cells.len(), shape)?;
        Self::strided(cells, 0, shape, &row_major_strides(shape))
    }

    /// An array whose cell `index` is `cells[offset + Σ index · strides]`. A stride may be zero or negative.
    pub fn strided<T: Float>(cells: &'a [T], offset: usize, shape: &[usize], strides: &[isize]) -> Result<Self, Error> {
        let reaches = shape.iter().zip(strides).map(|(&length, &stride)| (length as i128 - 1) * stride as i128);
        let (first, last) = reaches.fold((offset as i128, offset as i128), |(first, last), reach| {
            (first.saturating_add(reach.min(0)), last.saturating_add(reach.max(0)))
        });
        let inside = shape.contains(&0) || (first >= 0 && last < cells.len() as i128);
        if shape.len() != strides.len() || !inside {
            let count = cells.len();
            return Err(Error::Input(format!(
                "shape {shape:?} with strides {strides:?} from offset {offset} does not lie within {count} cells"
            )));
        }
        let cells = T::widths(cells).map_or_else(Cells::F32, Cells::F64);
        Ok(Self { cells, offset, shape: shape.into(), strides: strides.into() })
    }

    #[inline]
    pub(crate) fn get(&self, index: &[u32]) -> f64 {
        let step: isize = index.iter().zip(&self.strides).map(|(&at, stride)| at as isize * stride).sum();
        self.cells.get(self.offset.wrapping_add_signed(step))
    }

    /// Whether both read the very same cells for every index.
    pub(crate) fn is_same(&self, other: &Array<'_>) -> bool {
        (self.cells.address(), self.offset) == (other.cells.address(), other.offset) && self.strides == other.strides
    }
}

#[derive(Debug)]
pub(crate) enum CellsMut<'a> {
    F64(&'a mut [f64]),
    F32(&'a mut [f32]),
}

impl CellsMut<'_> {
    #[inline]
    pub fn add(&mut self, at: usize, value: f64) {
        match self {
            Self::F64(cells) => cells[at] += value,
            Self::F32(cells) => cells[at] += value as f32,
        }
    }
}

/// A row-major array that receives one score's marginals, or one relation's (a cell per tuple).
///
/// Marginals are added to the cells, so start from zeros. An axis may be longer than the input needs.
#[derive(Debug)]
pub struct ArrayMut<'a> {
    pub(crate) cells: CellsMut<'a>,
    pub(crate) shape: SmallVec<[usize; 4]>,
    pub(crate) strides: SmallVec<[isize; 4]>,
}

impl<'a> ArrayMut<'a> {
    /// Wraps `cells`, which must fill `shape` exactly.
    pub fn new(cells: &'a mut [f64], shape: &[usize]) -> Result<Self, Error> {
        check_filled(cells.len(), shape)?;
        Ok(Self { cells: CellsMut::F64(cells), shape: shape.into(), strides: row_major_strides(shape) })
    }

    /// The same for `f32` cells.
    pub fn single(cells: &'a mut [f32], shape: &[usize]) -> Result<Self, Error> {
        check_filled(cells.len(), shape)?;
        Ok(Self { cells: CellsMut::F32(cells), shape: shape.into(), strides: row_major_strides(shape) })
    }

    /// One row of the first axis, which must have it; or the whole array.
    pub(crate) fn row(&mut self, row: Option<usize>) -> ArrayMut<'_> {
        let (start, axis) = row.map_or((0, 0), |row| (row * self.strides[0] as usize, 1));
        let cells = match &mut self.cells {
            CellsMut::F64(cells) => CellsMut::F64(&mut cells[start..]),
            CellsMut::F32(cells) => CellsMut::F32(&mut cells[start..]),
        };
        ArrayMut { cells, shape: self.shape[axis..].into(), strides: self.strides[axis..].into() }
    }

    #[inline]
    pub(crate) fn add(&mut self, index: &[u32], value: f64) {
        let at: isize = index.iter().zip(&self.strides).map(|(&at, stride)| at as isize * stride).sum();
        self.cells.add(at as usize, value);
    }
}
