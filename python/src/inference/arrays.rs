//! NumPy's memory as slices that other threads can use. The package passes each array's span as one flat array.

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;
use semichart::{Array, ArrayMut};

/// Something that holds `f32` or `f64`.
#[derive(Clone, Copy, FromPyObject)]
pub enum Width<Single, Double> {
    Single(Single),
    Double(Double),
}

/// An array: its span, the offset of its first cell there, its shape and its strides.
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

    /// A flat array, from one cell on. Its shape is left as it was.
    pub fn skip(self, cells: usize) -> Self {
        Self { offset: self.offset.wrapping_add_signed(cells as isize * self.strides[0]), ..self }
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

/// Some rows of an [`Output`].
pub type Cells<'a> = Width<&'a mut [f32], &'a mut [f64]>;

impl Output<'_> {
    pub fn cells(&mut self) -> PyResult<Cells<'_>> {
        Ok(match self {
            Width::Single(array) => Width::Single(array.as_slice_mut()?),
            Width::Double(array) => Width::Double(array.as_slice_mut()?),
        })
    }
}

impl<'a> Cells<'a> {
    /// Takes the first `count` cells off.
    pub fn split_off(&mut self, count: usize) -> Cells<'a> {
        match self {
            Width::Single(cells) => Width::Single(cells.split_off_mut(..count).unwrap_or_default()),
            Width::Double(cells) => Width::Double(cells.split_off_mut(..count).unwrap_or_default()),
        }
    }

    pub fn target(&mut self, shape: &[usize]) -> Result<ArrayMut<'_>, semichart::Error> {
        match self {
            Width::Single(cells) => ArrayMut::single(cells, shape),
            Width::Double(cells) => ArrayMut::new(cells, shape),
        }
    }

    pub fn add(&mut self, at: usize, value: f64) {
        match self {
            Width::Single(cells) => cells[at] += value as f32,
            Width::Double(cells) => cells[at] += value,
        }
    }
}
