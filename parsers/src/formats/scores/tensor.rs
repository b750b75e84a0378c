//! An array of numbers as a file holds it.

use crate::pages::Pages;
use crate::{Error, Result};
use semichart::Array;
use smallvec::SmallVec;

#[derive(Debug)]
pub(super) enum Cells {
    F64(Pages<f64>),
    F32(Pages<f32>),
}

#[derive(Debug)]
pub(super) struct Tensor {
    pub shape: Vec<usize>,
    strides: SmallVec<[isize; 6]>,
    cells: Cells,
}

impl Tensor {
    /// `cells` fill `shape`, with the last index moving fastest, or the first in Fortran order.
    pub fn new(shape: Vec<usize>, cells: Cells, fortran_order: bool) -> Self {
        let faster = |axis: usize| if fortran_order { &shape[..axis] } else { &shape[axis + 1..] };
        let stride = |axis| faster(axis).iter().fold(1isize, |stride, &length| stride.wrapping_mul(length as isize));
        Self { strides: (0..shape.len()).map(stride).collect(), shape, cells }
    }

    pub fn bytes(&self) -> usize {
        match &self.cells {
            Cells::F64(cells) => size_of_val(&cells[..]),
            Cells::F32(cells) => size_of_val(&cells[..]),
        }
    }

    /// Indices past the array's axes are ignored, so a scalar serves every row.
    pub fn get(&self, index: impl IntoIterator<Item = usize>) -> f64 {
        let at = index.into_iter().zip(&self.strides).map(|(at, &stride)| at * stride as usize).sum::<usize>();
        match &self.cells {
            Cells::F64(cells) => cells[at],
            Cells::F32(cells) => cells[at].into(),
        }
    }

    /// One row of a batch, or the whole array. Nothing is copied.
    pub fn view(&self, row: Option<usize>) -> Result<Array<'_>, semichart::Error> {
        let (offset, skipped) = row.map_or((0, 0), |row| (row * self.strides[0] as usize, 1));
        let (shape, strides) = (&self.shape[skipped..], &self.strides[skipped..]);
        match &self.cells {
            Cells::F64(cells) => Array::strided(cells, offset, shape, strides),
            Cells::F32(cells) => Array::strided(cells, offset, shape, strides),
        }
    }
}

pub(super) fn whole_number(value: f64, name: &str) -> Result<usize> {
    if value.fract() != 0.0 || !(0.0..=f64::from(1 << 30)).contains(&value) {
        let shown = if value == f64::NEG_INFINITY { "null".to_owned() } else { format!("{value:?}") };
        return Err(Error::new(format_args!("`{name}` holds {shown}, where a whole number from 0 to 2^30 is needed")));
    }
    Ok(value as usize)
}

/// The index of the cell at `offset` in a row-major array.
pub(crate) fn index_at(shape: &[usize], mut offset: usize) -> SmallVec<[u32; 6]> {
    let mut index = SmallVec::from_elem(0, shape.len());
    for (at, &length) in index.iter_mut().zip(shape).rev() {
        (*at, offset) = ((offset % length) as u32, offset / length);
    }
    index
}
