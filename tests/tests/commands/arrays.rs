//! NumPy's files, written here and read by npyz, so that neither side rests on the product's code.

use serde_json::Value;
use std::io::{Cursor, Write};
use std::path::Path;
use zip::write::SimpleFileOptions;

pub fn npy_of_bytes(descr: &str, fortran_order: bool, shape: &[usize], cells: impl IntoIterator<Item = u8>) -> Vec<u8> {
    let lengths: String = shape.iter().map(|length| format!("{length},")).collect();
    let order = if fortran_order { "True" } else { "False" };
    let header = format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': ({lengths}), }}\n");
    let start = [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes()].concat();
    start.into_iter().chain(cells).collect()
}

pub fn npy(shape: &[usize], cells: &[f64]) -> Vec<u8> {
    npy_of_bytes("<f8", false, shape, cells.iter().flat_map(|cell| cell.to_le_bytes()))
}

pub fn lengths_npy(lengths: &[usize]) -> Vec<u8> {
    npy_of_bytes("<i8", false, &[lengths.len()], lengths.iter().flat_map(|&length| (length as i64).to_le_bytes()))
}

pub fn npz(arrays: &[(&str, Vec<u8>)], method: zip::CompressionMethod) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in arrays {
        archive.start_file(format!("{name}.npy"), SimpleFileOptions::default().compression_method(method)).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn read_npy(path: &Path) -> (Vec<usize>, Vec<f64>) {
    let file = npyz::NpyFile::new(std::fs::File::open(path).unwrap()).unwrap();
    (file.shape().iter().map(|&length| length as usize).collect(), file.into_vec().unwrap())
}

/// The numbers in nested lists, with each of their `axes` padded to `side`. `null` is minus infinity.
pub fn padded(lists: &Value, axes: usize, side: usize, padding: f64) -> Vec<f64> {
    let Some(rows) = lists.as_array() else { return vec![lists.as_f64().unwrap_or(f64::NEG_INFINITY)] };
    let mut cells: Vec<_> = rows.iter().flat_map(|row| padded(row, axes - 1, side, padding)).collect();
    cells.resize(side.pow(axes as u32), padding);
    cells
}
