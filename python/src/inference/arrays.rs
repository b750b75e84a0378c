//! NumPy's memory as slices that other threads can use. The package passes each array's span as one flat array.

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;
use semichart::Array;

/// Something that holds `f32` or `f64`.
#[derive(Clone, Copy, FromPyObject)]
pub enum Width<Single, Double> {
    Single(Single),
    Double(Double),
}

/// An array whose first axis is the batch: its span, the offset of its first cell there, its shape and its strides.
#[derive(FromPyObject)]
pub struct Strided(Width<Py<PyArray1<f32>>, Py<PyArray1<f64>>>, usize, Vec<usize>, Vec<isize>);

pub struct Borrowed<'a, 'py> {
    array: &'a Strided,
    cells: Width<PyReadonlyArray1<'py, f32>, PyReadonlyArray1<'py, f64>>,
}

#[derive(Clone, Copy)]
pub struct View<'a> {
    cells: Width<&'a [f32], &'a [f64]>,
    offset: usize,
    shape: &'a [usize],
    strides: &'a [isize],
}

/// Keeps the arrays from being written by Rust code while `read` has views of them.
pub fn with_views<R>(py: Python<'_>, arrays: &[Strided], read: impl FnOnce(&[View<'_>]) -> PyResult<R>) -> PyResult<R> {
    let borrowed = arrays.iter().map(|array| Borrowed::new(py, array)).collect::<PyResult<Vec<_>>>()?;
    read(&borrowed.iter().map(Borrowed::view).collect::<PyResult<Vec<_>>>()?)
}

impl<'a, 'py> Borrowed<'a, 'py> {
    fn new(py: Python<'py>, array: &'a Strided) -> PyResult<Self> {
        let cells = match &array.0 {
            Width::Single(cells) => Width::Single(cells.bind(py).try_readonly()?),
            Width::Double(cells) => Width::Double(cells.bind(py).try_readonly()?),
        };
        Ok(Self { array, cells })
    }

    fn view(&self) -> PyResult<View<'_>> {
        let Strided(_, offset, shape, strides) = self.array;
        let cells = match &self.cells {
            Width::Single(cells) => Width::Single(cells.as_slice()?),
            Width::Double(cells) => Width::Double(cells.as_slice()?),
        };
        Ok(View { cells, offset: *offset, shape, strides })
    }
}

impl<'a> View<'a> {
    pub fn is_shared_by_rows(self) -> bool {
        self.strides[0] == 0
    }

    /// Without the batch axis.
    pub fn row(self, row: usize) -> Self {
        let offset = self.offset.wrapping_add_signed(row as isize * self.strides[0]);
        Self { cells: self.cells, offset, shape: &self.shape[1..], strides: &self.strides[1..] }
    }

    pub fn shape(self) -> &'a [usize] {
        self.shape
    }

    pub fn get(self, index: &[u32]) -> f64 {
        let step: isize = index.iter().zip(self.strides).map(|(&at, stride)| at as isize * stride).sum();
        let at = self.offset.wrapping_add_signed(step);
        match self.cells {
            Width::Single(cells) => cells[at].into(),
            Width::Double(cells) => cells[at],
        }
    }

    pub fn array(self) -> Result<Array<'a>, semichart::Error> {
        match self.cells {
            Width::Single(cells) => Array::strided(cells, self.offset, self.shape, self.strides),
            Width::Double(cells) => Array::strided(cells, self.offset, self.shape, self.strides),
        }
    }
}

/// The cells of a row-major array of zeros, which is to be filled.
pub type Output<'py> = Width<PyReadwriteArray1<'py, f32>, PyReadwriteArray1<'py, f64>>;

/// One row of an [`Output`].
pub type Cells<'a> = Width<&'a mut [f32], &'a mut [f64]>;

/// For each row, its cells in each of the outputs.
pub fn split_rows<'a>(outputs: &'a mut [Output<'_>], rows: usize) -> PyResult<Vec<Vec<Cells<'a>>>> {
    fn split<T>(mut cells: &mut [T], rows: usize) -> impl Iterator<Item = &mut [T]> {
        let width = cells.len() / rows.max(1);
        std::iter::from_fn(move || cells.split_off_mut(..width)).take(rows)
    }
    let mut by_row: Vec<_> = (0..rows).map(|_| Vec::new()).collect();
    for output in outputs {
        let cells: Vec<_> = match output {
            Width::Single(array) => split(array.as_slice_mut()?, rows).map(Width::Single).collect(),
            Width::Double(array) => split(array.as_slice_mut()?, rows).map(Width::Double).collect(),
        };
        by_row.iter_mut().zip(cells).for_each(|(row, cells)| row.push(cells));
    }
    Ok(by_row)
}

impl Cells<'_> {
    pub fn write(&mut self, start: usize, values: &[f64]) {
        match self {
            Width::Single(cells) => {
                cells[start..].iter_mut().zip(values).for_each(|(cell, &value)| *cell = value as f32)
            }
            Width::Double(cells) => cells[start..][..values.len()].copy_from_slice(values),
        }
    }

    /// Writes a row-major array of `shape` into the corner of these cells, which have the shape `padded`.
    pub fn write_padded(&mut self, padded: &[usize], shape: &[usize], values: &[f64]) {
        let Some((&width, outer)) = shape.split_last().filter(|_| shape != padded && !values.is_empty()) else {
            return self.write(0, values);
        };
        for (mut number, run) in values.chunks(width).enumerate() {
            let (mut start, mut stride) = (0, 1);
            for (axis, length) in outer.iter().enumerate().rev() {
                stride *= padded[axis + 1];
                (start, number) = (start + number % length * stride, number / length);
            }
            self.write(start, run);
        }
    }
}
