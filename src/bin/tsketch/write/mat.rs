//! A `.mat` file of version 5 with one uncompressed array, `A`.

use std::io::Write;

use tsketch::DType;

use super::Export;
use crate::element::part_size;
use crate::failure::{Result, ensure};
use crate::grid::Grid;
use crate::terminal::Progress;
use crate::units::{Size, product};

/// MATLAB loads no variable of 2^31 bytes or more from this version; the rest is room for the array's header.
const LARGEST: usize = (1 << 31) - 256;

pub fn check(extents: &[usize], dtype: DType) -> Result<()> {
    let bytes = product(&[product(extents), dtype.size()]);
    ensure!(
        bytes <= LARGEST,
        Usage,
        "a .mat holds {}, but this takes {}; write .npy, or a part with --frames",
        Size(LARGEST),
        Size(bytes)
    );
    Ok(())
}

fn words(words: &[usize]) -> Vec<u8> {
    words.iter().flat_map(|&word| (word as u32).to_le_bytes()).collect()
}

/// A type, a length, and `bytes` padded to eight.
fn field(kind: usize, bytes: &[u8]) -> Vec<u8> {
    let mut field = [&words(&[kind, bytes.len()]), bytes].concat();
    field.resize(field.len().next_multiple_of(8), 0);
    field
}

/// The array's class with its flags, and the type of its numbers.
fn codes(dtype: DType) -> [usize; 2] {
    const COMPLEX: usize = 0x800;
    const LOGICAL: usize = 0x200;
    match dtype {
        DType::Float32 => [7, 7],
        DType::Complex64 => [7 | COMPLEX, 7],
        DType::Complex128 => [6 | COMPLEX, 9],
        DType::Bool => [9 | LOGICAL, 2],
        DType::Int8 => [8, 1],
        DType::Uint8 => [9, 2],
        DType::Int16 => [10, 3],
        DType::Uint16 => [11, 4],
        DType::Int32 => [12, 5],
        DType::Uint32 => [13, 6],
        DType::Int64 => [14, 12],
        DType::Uint64 => [15, 13],
        _ => [6, 9],
    }
}

pub fn write(export: &Export<'_>, sink: &mut dyn Write, progress: &Progress) -> Result<()> {
    const MATRIX: usize = 14;
    let (extents, dtype, [class, kind]) = (export.axes.extents(), export.dtype, codes(export.dtype));
    let (size, parts) = (part_size(dtype), 1 + usize::from(dtype.is_complex()));
    let (len, header) = (
        product(extents) * size,
        [field(6, &words(&[class, 0])), field(5, &words(extents)), field(1, b"A")].concat(),
    );
    write!(sink, "{:116}", "MATLAB 5.0 MAT-file, written by tsketch")?;
    sink.write_all(b"\0\0\0\0\0\0\0\0\x00\x01IM")?;
    sink.write_all(
        &[words(&[MATRIX, header.len() + parts * (8 + len.next_multiple_of(8))]), header].concat(),
    )?;
    // All real parts come before the imaginary ones, so a complex tensor is formed twice.
    for part in 0..parts {
        sink.write_all(&words(&[kind, len]))?;
        export.slabs(&(0..extents.len()).rev().collect::<Vec<_>>(), progress, &mut |slab| {
            if parts == 1 {
                return Ok(sink.write_all(slab)?);
            }
            slab.chunks(dtype.size() << 16).try_for_each(|elements| {
                let (to, mut numbers) =
                    (Grid::row_major(&[elements.len() / dtype.size()], size), vec![0; elements.len() / 2]);
                Grid { first: part * size, strides: vec![dtype.size() as isize], ..to.clone() }.copy(
                    elements,
                    &to,
                    &mut numbers,
                );
                Ok(sink.write_all(&numbers)?)
            })
        })?;
        sink.write_all(&[0; 8][..len.next_multiple_of(8) - len])?;
    }
    Ok(())
}
