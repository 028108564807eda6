//! Tiles of the tensor's own elements, for data on which factors do not pay.

use std::io::Write;
use std::ops::Range;

use flate2::write::DeflateEncoder;
use flate2::{Compression, Decompress, FlushDecompress, Status};

use super::container::{Bytes, damaged};
use super::gaps::{Gaps, blank};
use super::header::{Header, Window, within};
use crate::context::Context;
use crate::error::{Result, ensure, fail};
use crate::linalg::{Buffer, probe_memory};
use crate::tensor::{Array, Region, Tensor, copy, peak};

/// Deflate cannot expand its input more than this.
pub(super) const MOST_EXPANSION: usize = 1032;
/// What gemm does in the time that a byte takes to deflate. Inflating is about five times as fast.
pub(super) const FLOPS_PER_BYTE: f64 = 500.0;
/// So many tiles are in memory at a time.
pub(super) const BATCH: usize = 8;

/// The first byte of a tile tells how the others are kept.
const PLAIN: u8 = 0;
const DEFLATED: u8 = 1;
/// Deflate aborts if it cannot allocate its tables, which take less than this.
const TABLE_BYTES: usize = 1 << 20;

/// The elements in `window`, with zeros at the gaps that `flags` marks. `block` holds the tubes of `region`.
///
/// It is an error if one of the others is not finite.
pub(super) fn observed(
    cx: &Context,
    header: &Header,
    (block, region): (Tensor<'_>, &Region),
    window: &Window,
    flags: Option<&Array>,
) -> Result<Array> {
    let (mut values, slices) = (Array::zeros(header.dtype, window.shape())?, &window.slices);
    let part = within(region, &window.region).of(block).along(2, slices[0]..slices[0] + slices.len());
    copy(part, values.view_mut());
    flags.inspect(|flags| blank(&mut values, flags));
    if peak(cx, "a", values.view(), [0; 3]).is_err() {
        // Slice by slice, the element's index can be told in the caller's axes.
        for (k, &t) in slices.iter().enumerate() {
            let axes = header
                .axes
                .tube_axes()
                .into_iter()
                .fold(header.block(&window.region).1, |axes, axis| axes.with_extent(axis, 1));
            let origin = header.axes.index_of([window.region.rows.start, window.region.cols.start, t]);
            peak(cx, "a", values.view().along(2, k..k + 1).with_axes(axes), origin)?;
        }
    }
    Ok(values)
}

/// The section for a tile: the lowest byte of each element that is no gap, then the second of each, and so
/// on.
///
/// Bytes of one significance resemble each other more than those of one element do.
pub(super) fn pack(cx: &Context, values: &Array, flags: Option<&Array>) -> Result<Vec<u8>> {
    let (size, gaps) = (values.dtype().size(), flags.map_or(&[][..], Array::bytes));
    let count = values.view().count() - gaps.iter().filter(|&&flag| flag != 0).count();
    let mut planes = Buffer::zeroed(&[count, size])?;
    for (byte, plane) in planes.as_mut_slice::<u8>().chunks_exact_mut(count.max(1)).enumerate() {
        let elements = values.bytes().chunks_exact(size).enumerate();
        let kept = elements.filter(|(at, _)| gaps.get(*at).is_none_or(|&flag| flag == 0));
        plane.iter_mut().zip(kept).for_each(|(to, (_, element))| *to = element[byte]);
    }
    let planes = planes.as_slice::<u8>();
    cx.spend(FLOPS_PER_BYTE * planes.len() as f64)?;
    probe_memory(TABLE_BYTES)?;
    let mut deflater = DeflateEncoder::new(Bytes(vec![DEFLATED]), Compression::new(3));
    deflater.write_all(planes)?;
    let mut section = deflater.finish()?;
    if section.0.len() > planes.len() {
        section.0.clear();
        section.put(&[PLAIN])?;
        section.put(planes)?;
    }
    Ok(section.0)
}

/// The tile with zeros at its gaps.
fn unpack(
    cx: &Context,
    header: &Header,
    section: &[u8],
    tile: &Window,
    flags: Option<&Array>,
) -> Result<Array> {
    let (size, gaps) = (header.dtype.size(), flags.map_or(&[][..], Array::bytes));
    let count = tile.shape().iter().product::<usize>() - gaps.iter().filter(|&&flag| flag != 0).count();
    cx.spend(FLOPS_PER_BYTE / 5.0 * (count * size) as f64)?;
    let mut inflated;
    let planes = match section {
        [PLAIN, planes @ ..] => planes,
        [DEFLATED, stream @ ..] => {
            inflated = Buffer::zeroed(&[count, size])?;
            probe_memory(TABLE_BYTES)?;
            let mut inflater = Decompress::new(false);
            let status = inflater.decompress(stream, inflated.as_mut_slice(), FlushDecompress::Finish);
            let whole = matches!(status, Ok(Status::StreamEnd)) && inflater.total_in() == stream.len() as u64;
            ensure!(whole, Format, "a tile does not inflate to {} bytes", count * size);
            &inflated.as_slice()[..inflater.total_out() as usize]
        }
        _ => fail!(Format, "a tile is kept in a way that this tsketch does not know"),
    };
    ensure!(
        planes.len() == count * size,
        Format,
        "a tile has {} bytes, but needs {}",
        planes.len(),
        count * size
    );
    let mut values = Array::zeros(header.dtype, tile.shape())?;
    for (byte, plane) in planes.chunks_exact(count.max(1)).enumerate() {
        let elements = values.bytes_mut().chunks_exact_mut(size).enumerate();
        let kept = elements.filter(|(at, _)| gaps.get(*at).is_none_or(|&flag| flag == 0));
        kept.zip(plane).for_each(|((_, element), &from)| element[byte] = from);
    }
    Ok(values)
}

/// A tile: its number, the number of its stack, its rows and columns, and its slices.
pub(super) type Tile = (usize, usize, Region, Range<usize>);

/// The tiles that meet `region`, in the order of their sections.
pub(super) fn tiles<'a>(header: &'a Header, region: &Region) -> impl Iterator<Item = Tile> + use<'a> {
    let depth = header.tile_counts()[2];
    let stacks = header.stacks(region);
    stacks.flat_map(move |(stack, region)| {
        (0..depth).map(move |k| (stack * depth + k, stack, region.clone(), header.span(2, k)))
    })
}

/// Refuses sections that cannot hold their tiles, before anyone allocates for them.
pub(super) fn check_lengths(header: &Header, gaps: &Gaps, sections: &[&[u8]]) -> Result<()> {
    for (number, stack, region, slices) in tiles(header, &header.whole()) {
        let absent = gaps.0.get(stack).map_or(0, |stack| slices.clone().map(|t| stack.count(t)).sum());
        let (needed, section) =
            ((region.tubes() * slices.len() - absent) * header.dtype.size(), sections[number]);
        let fits = match section {
            [PLAIN, planes @ ..] => planes.len() == needed,
            _ => needed / MOST_EXPANSION <= section.len(),
        };
        ensure!(fits, Format, "tile {number} has {} bytes, which cannot hold its {needed}", section.len());
    }
    Ok(())
}

/// The elements in `window`, with zeros at the gaps.
pub(super) fn read(
    cx: &Context,
    header: &Header,
    gaps: &Gaps,
    sections: &[&[u8]],
    window: &Window,
) -> Result<Array> {
    let (mut values, size) = (Array::zeros(header.dtype, window.shape())?, header.dtype.size());
    let wanted = |slices: &Range<usize>| {
        window.slices.partition_point(|&t| t < slices.start)
            ..window.slices.partition_point(|&t| t < slices.end)
    };
    let tiles: Vec<_> = tiles(header, &window.region).filter(|tile| !wanted(&tile.3).is_empty()).collect();
    for batch in tiles.chunks(BATCH.min(cx.threads())) {
        let unpacked = cx.map(batch.len(), |k| {
            let (number, _, region, slices) = batch[k].clone();
            let tile = Window::new(region, slices);
            unpack(cx, header, sections[number], &tile, gaps.flags(cx, header, &tile)?.as_ref())
                .map_err(damaged)
        })?;
        for ((.., region, slices), tile) in batch.iter().zip(unpacked) {
            for k in wanted(slices) {
                let target = &mut values.bytes_mut()[k * window.region.tubes() * size..];
                let source = &tile.bytes()[(window.slices[k] - slices.start) * region.tubes() * size..];
                window.shared_runs(region, |to, from| {
                    target[to.start * size..to.end * size]
                        .copy_from_slice(&source[from.start * size..from.end * size]);
                });
            }
        }
    }
    Ok(values)
}
