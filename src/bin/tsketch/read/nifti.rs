//! NIfTI 1 and 2, as one file or as a pair, gzipped or not. Voxels stay in their stored order.
//!
//! The `nifti` crate has no version 2, and only a dozen fields of the header matter here.

use std::io::{self, BufReader, Read};

use flate2::bufread::MultiGzDecoder;
use tsketch::DType;

use super::array::Array;
use super::meaning::Meaning;
use super::reading::Reading;
use super::source::Disk;
use super::store::Flat;
use super::variable::check_shape;
use crate::element::Encoding;
use crate::failure::{Failure, Result, sound};
use crate::grid::Grid;
use crate::memory::{DEFLATE_EXPANSION, check_claim};
use crate::units::product;
use crate::volume::Volume;

pub const GZIP: &[u8] = b"\x1f\x8b\x08";
/// The bytes of a header of each version.
const LENGTHS: [usize; 2] = [348, 540];
pub const WAY_OUT: &str = "convert it in Python: numpy.save('a.npy', nibabel.load(FILE).get_fdata())";

/// The length of the header that `start` opens, and whether it is big-endian. Analyze 7.5 starts so too.
pub fn header_length(start: &[u8]) -> Option<(usize, bool)> {
    let word = *start.first_chunk()?;
    let lengths = [(u32::from_le_bytes(word) as usize, false), (u32::from_be_bytes(word) as usize, true)];
    lengths.into_iter().find(|(length, _)| LENGTHS.contains(length))
}

/// If `start` is a header: whether the voxels follow it in the same file.
pub fn is_single(start: &[u8]) -> Option<bool> {
    match start.get(if header_length(start)?.0 == LENGTHS[0] { 344..348 } else { 4..8 })? {
        [b'n', form @ (b'+' | b'i'), b'1' | b'2', 0] => Some(*form == b'+'),
        _ => None,
    }
}

fn unzipped(disk: &Disk) -> impl Read + use<> {
    MultiGzDecoder::new(BufReader::with_capacity(1 << 16, disk.stream(0..disk.len())))
}

fn is_zipped(disk: &Disk) -> bool {
    disk.take(0, GZIP.len()).is_ok_and(|start| start == GZIP)
}

/// As many bytes as a header can have, unpacked if need be.
pub fn start(disk: &Disk) -> Result<Vec<u8>> {
    let source: Box<dyn Read> =
        if is_zipped(disk) { Box::new(unzipped(disk)) } else { Box::new(disk.stream(0..disk.len())) };
    let mut bytes = Vec::new();
    source.take(LENGTHS[1] as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The type that `code` stands for, and how many of it make a voxel.
fn voxel(code: f64) -> Result<(DType, usize)> {
    use DType::*;
    let codes = [2, 4, 8, 16, 32, 64, 256, 512, 768, 1024, 1280, 1792, 128, 2304];
    let types =
        [Uint8, Int16, Int32, Float32, Complex64, Float64, Int8, Uint16, Uint32, Int64, Uint64, Complex128];
    let mut voxels =
        codes.into_iter().zip(types.map(|dtype| (dtype, 1)).into_iter().chain([(Uint8, 3), (Uint8, 4)]));
    sound!(![0.0, 255.0].contains(&code), "it has no datatype");
    let found = voxels.find(|(known, _)| f64::from(*known) == code);
    found
        .map(|(_, voxel)| voxel)
        .ok_or_else(|| Failure::unsupported(format!("its datatype is {code}"), WAY_OUT))
}

/// `data` is the file with the voxels, and `zipped` whether its name says so if it has no header.
pub fn open(header: &[u8], data: Disk, zipped: bool, reading: &Reading) -> Result<Array> {
    use DType::*;
    let (Some((length, big_endian)), Some(single)) = (header_length(header), is_single(header)) else {
        return Err(Failure::unsupported("it is Analyze 7.5", WAY_OUT));
    };
    check_claim(length, header.len(), 1)?;
    // The places of dim, datatype, vox_offset and scl_slope, and the types of an extent, the offset and a real.
    let ([dim, datatype, vox_offset, slope], [integer, offset, real]) = if length == LENGTHS[0] {
        ([40, 70, 108, 112], [Int16, Float32, Float32])
    } else {
        ([16, 12, 168, 176], [Int64, Int64, Float64])
    };
    let field = |at: usize, index: usize, dtype: DType| {
        Encoding::plain(dtype, big_endian).number(&header[at + index * dtype.size()..])
    };

    let order = field(dim, 0, integer);
    sound!((1.0..=7.0).contains(&order), "it has {order} axes");
    let extents: Vec<_> = (1..=order as usize).map(|axis| field(dim, axis, integer)).collect();
    // FreeSurfer has its own ways to store an extent beyond 32767.
    if extents.starts_with(&[-1.0, 1.0, 1.0]) || extents.starts_with(&[27307.0, 1.0, 6.0]) {
        return Err(Failure::unsupported("it is a surface of FreeSurfer", WAY_OUT));
    }
    sound!(extents.iter().all(|&extent| extent >= 0.0), "an extent is negative");
    let (mut shape, (dtype, channels)): (Vec<_>, _) =
        (extents.iter().map(|&extent| extent as usize).collect(), voxel(field(datatype, 0, Int16))?);
    check_shape(&shape)?;
    let (mut axes, mut names): (Vec<_>, Vec<_>) =
        ["x", "y", "z", "t", "u", "v", "w"].into_iter().enumerate().take(shape.len()).unzip();
    if channels > 1 {
        axes.insert(0, shape.len());
        shape.push(channels);
        names.push("colour");
    }
    let first = field(vox_offset, 0, offset);
    sound!(
        first.fract() == 0.0 && first >= if single { length as f64 } else { 0.0 },
        "its voxels start at byte {first}"
    );
    let (grid, encoding) = (
        Grid { first: first as usize, ..Grid::dense(&shape, dtype.size(), &axes) },
        Encoding::plain(dtype, big_endian),
    );

    let (mut meaning, scale) = (Meaning::default(), [0, 1].map(|index| field(slope, index, real)));
    // A slope of zero or NaN says that there is none, and colours have none.
    if scale[0].is_finite() && scale[0] != 0.0 && channels == 1 && !reading.raw {
        sound!(scale[1].is_finite(), "it has a slope, but its intercept is {}", scale[1]);
        meaning.set_scales(vec![scale], 0);
    }
    let zipped = if single { is_zipped(&data) } else { zipped };
    Ok(if zipped {
        Array::new(unzip(&data, &grid, encoding, reading)?, meaning)
    } else {
        Array::new(Flat::new(data, grid, encoding)?, meaning)
    }
    .named(names))
}

/// Reads the elements that `grid` places in a gzipped file.
pub fn unzip(disk: &Disk, grid: &Grid, encoding: Encoding, reading: &Reading) -> Result<Volume> {
    check_claim(grid.bytes().saturating_add(grid.first), disk.len(), DEFLATE_EXPANSION)?;
    let (mut source, room) = (unzipped(disk), product(&[grid.count(), encoding.room()]));
    let mut bytes = reading.memory.less(disk.held()).pages(room)?;
    io::copy(&mut source.by_ref().take(grid.first as u64), &mut io::sink())?;
    source.read_exact(&mut bytes[..grid.bytes()])?;
    // The checksum is tested only at the end.
    io::copy(&mut source, &mut io::sink())?;
    Volume::decode(bytes, grid, encoding)
}
