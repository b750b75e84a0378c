//! NumPy's `.npy` format, and `.npz`, which is a zip archive of such files.

use super::tensor::{Cells, Tensor};
use crate::pages::Pages;
use crate::{Error, ErrorKind, Result};
use bytemuck::Pod;
use std::io::{self, Read, Seek, Write};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

/// NumPy itself refuses a header a sixth as long.
const LONGEST_HEADER: usize = 1 << 16;

struct Header {
    kind: char,
    width: usize,
    big_endian: bool,
    fortran_order: bool,
    shape: Vec<usize>,
}

fn fill(bytes: &mut dyn Read, buffer: &mut [u8]) -> Result<()> {
    bytes.read_exact(buffer).map_err(|error| match error.kind() {
        io::ErrorKind::UnexpectedEof => Error::new("the array is cut short"),
        _ => Error::new(error),
    })
}

impl Header {
    fn read(bytes: &mut dyn Read) -> Result<Self> {
        let mut start = [0; 8];
        if fill(bytes, &mut start).is_err() || !start.starts_with(MAGIC) {
            return Err(Error::new("this is not a NumPy .npy array"));
        }
        let mut length = [0; 4];
        match start[6] {
            1 => fill(bytes, &mut length[..2])?,
            2 | 3 => fill(bytes, &mut length)?,
            version => return Err(Error::new(format_args!("the array is in a later .npy format, version {version}"))),
        }
        let damaged = || Error::new("the array's header is damaged");
        let length = Some(u32::from_le_bytes(length) as usize).filter(|&length| length <= LONGEST_HEADER);
        let mut text = vec![0; length.ok_or_else(damaged)?];
        fill(bytes, &mut text)?;
        let text = String::from_utf8_lossy(&text).replace('"', "'").replace(' ', "");
        let field = |name: &str, end: char| Some(text.split_once(name)?.1.split_once(end)?.0);
        let lengths = field("'shape':(", ')').ok_or_else(damaged)?.split_terminator(',');
        let shape =
            lengths.map(|length| length.trim_end_matches('L').parse().map_err(|_| damaged())).collect::<Result<_>>()?;
        let fortran_order = text.contains("'fortran_order':True");
        if !(fortran_order || text.contains("'fortran_order':False")) || !text.contains("'descr':") {
            return Err(damaged());
        }
        let name = field("'descr':'", '\'').unwrap_or("a record");
        let (kind, width) = number_type(name).ok_or_else(|| {
            Error::new(format_args!("the array's type is `{}`; save it as float32 or float64", name.escape_debug()))
        })?;
        Ok(Self { kind, width, big_endian: name.starts_with('>'), fortran_order, shape })
    }

    /// Reads the cells in blocks, so that a file shorter than its header claims costs only its own size.
    fn cells<T: Pod>(&self, bytes: &mut dyn Read, room: &mut usize, number: impl Fn(u64) -> T) -> Result<Pages<T>> {
        let lengths = self.shape.iter().map(|&length| length.max(1) as f64);
        let needed = lengths.product::<f64>() * size_of::<T>() as f64;
        if needed > *room as f64 {
            let (shape, needed, left) = (&self.shape, needed / f64::from(1 << 20), *room >> 20);
            let cause = format!(
                "an array of shape {shape:?} needs {needed:.0} MiB, and the limit leaves {left} (--max-input-size raises it)"
            );
            return Err(Error::of_kind(ErrorKind::Limit, cause));
        }
        *room -= needed as usize;
        let cells = Pages::try_zeroed(self.shape.iter().product());
        let mut cells = cells.ok_or_else(|| Error::of_kind(ErrorKind::Limit, "the array does not fit in memory"))?;
        let mut block = [0; 1 << 15];
        for cells in cells.chunks_mut(block.len() / self.width) {
            let block = &mut block[..cells.len() * self.width];
            fill(bytes, block)?;
            if self.big_endian {
                block.chunks_exact_mut(self.width).for_each(<[u8]>::reverse);
            }
            let bits = |cell: &[u8]| cell.iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
            let cells = cells.iter_mut();
            match self.width {
                8 => cells.zip(block.as_chunks().0).for_each(|(cell, &read)| *cell = number(u64::from_le_bytes(read))),
                width => cells.zip(block.chunks_exact(width)).for_each(|(cell, read)| *cell = number(bits(read))),
            }
        }
        Ok(cells)
    }
}

fn number_type(name: &str) -> Option<(char, usize)> {
    let mut letters = name.trim_start_matches(['<', '>', '|', '=']).chars();
    let found = (letters.next()?, letters.as_str().parse().ok()?);
    matches!(found, ('f', 2 | 4 | 8) | ('i' | 'u', 1 | 2 | 4 | 8)).then_some(found)
}

fn half_precision(bits: u64) -> f32 {
    let (exponent, fraction) = ((bits >> 10 & 0x1f) as i32, (bits & 0x3ff) as f32 / 1024.0);
    let size = match exponent {
        0 => fraction * 2f32.powi(-14),
        0x1f if fraction == 0.0 => f32::INFINITY,
        0x1f => f32::NAN,
        _ => (1.0 + fraction) * 2f32.powi(exponent - 15),
    };
    if bits >> 15 == 1 { -size } else { size }
}

/// Reads one array, and takes its size from `room`, the bytes that may still be held.
pub(super) fn read(bytes: &mut dyn Read, room: &mut usize) -> Result<Tensor> {
    let header = Header::read(bytes)?;
    let unused_bits = 64 - 8 * header.width as u32;
    let cells = match (header.kind, header.width) {
        ('f', 8) => Cells::F64(header.cells(bytes, room, f64::from_bits)?),
        ('f', 4) => Cells::F32(header.cells(bytes, room, |bits| f32::from_bits(bits as u32))?),
        ('f', _) => Cells::F32(header.cells(bytes, room, half_precision)?),
        ('u', _) => Cells::F64(header.cells(bytes, room, |bits| bits as f64)?),
        _ => Cells::F64(header.cells(bytes, room, |bits| ((bits << unused_bits) as i64 >> unused_bits) as f64)?),
    };
    // Reading on to the end is also what makes gzip and zip compare their checksums.
    if bytes.read(&mut [0]).map_err(Error::new)? > 0 {
        return Err(Error::new("more bytes follow the array; save one batch to a file"));
    }
    Ok(Tensor::new(header.shape, cells, header.fortran_order))
}

/// Each array of an `.npz` archive by name; `None` for those that are not `wanted`.
pub(super) fn read_archive(
    bytes: impl Read + Seek,
    room: &mut usize,
    wanted: impl Fn(&str) -> bool,
) -> Result<Vec<(String, Option<Tensor>)>> {
    let damaged = |error| Error::new(format_args!("the .npz archive is cut short or damaged ({error})"));
    let mut archive = zip::ZipArchive::new(bytes).map_err(damaged)?;
    let count = archive.len();
    let read_entry = |index| {
        let mut entry = archive.by_index(index).map_err(damaged)?;
        let name = String::from_utf8_lossy(entry.name_raw()).trim_end_matches(".npy").to_owned();
        let tensor = wanted(&name).then(|| read(&mut entry, room)).transpose();
        tensor.map(|tensor| (name.clone(), tensor)).map_err(|error| error.context(format_args!("`{name}`")))
    };
    (0..count).map(read_entry).collect()
}

/// Starts a file of little-endian float64 in C order.
pub(crate) fn write_header(file: &mut dyn Write, shape: &[usize]) -> io::Result<()> {
    let lengths: String = shape.iter().map(|length| format!("{length}, ")).collect();
    let lengths = lengths.trim_end_matches(if shape.len() == 1 { &[' '][..] } else { &[' ', ','] });
    let fields = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({lengths}), }}");
    let width = (fields.len() + 11).next_multiple_of(64) - 11;
    file.write_all(&[MAGIC, &[1, 0], &(width as u16 + 1).to_le_bytes()].concat())?;
    writeln!(file, "{fields:width$}")
}

pub(crate) fn write_cells(file: &mut dyn Write, cells: &[f64]) -> io::Result<()> {
    if cfg!(target_endian = "little") {
        return file.write_all(bytemuck::cast_slice(cells));
    }
    cells.iter().try_for_each(|cell| file.write_all(&cell.to_le_bytes()))
}
