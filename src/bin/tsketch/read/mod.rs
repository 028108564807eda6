//! Opens any input. Its content decides the format, not its name.
//!
//! Each format has one module, which turns a file into an [`Array`]: a [`store::Store`] of elements, of which
//! any box can be read, with the [`meaning::Meaning`] that the file gives them. Video and folders, whose
//! frames come one after another, are a [`Sequence`].

// What the formats build on.
mod array;
mod cf;
mod chunks;
mod meaning;
mod reading;
mod source;
mod store;
mod variable;

// The formats.
mod bmp;
mod entries;
mod envi;
mod folder;
mod hdf5;
mod mat;
mod netcdf;
mod nifti;
mod numpy;
mod picture;
mod tiff;
mod video;

// From a path and the options to an input.
mod content;
mod format;
mod input;
mod partner;
mod selection;
mod sequence;
mod spool;

use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use tsketch::{DType, Factors, MAX_ORDER};

pub use array::{Array, Cut};
pub use entries::Entries;
pub use input::{Data, Input, Notes, Origin};
pub use selection::{Mark, Selection};
pub use sequence::Sequence;
pub use video::Y4M_MAGIC;

use crate::element::{Encoding, get};
use crate::failure::{Failure, Result, ensure, fail};
use crate::grid::{Grid, moved_last};
use crate::memory::{Bytes, Memory};
use crate::system::is_dash;
use crate::terminal::Progress;
use crate::units::{Dims, shortest};
use crate::volume::Volume;
use content::{Content, Opener};
use format::Format;
use reading::Reading;
use source::Source;

pub enum Opened {
    Data(Box<Input>),
    Result(Origin, Box<Factors>),
}

fn origin(path: &Path, format: Format) -> Origin {
    let name = if is_dash(path) { "standard input".into() } else { path.display().to_string() };
    Origin {
        name,
        format: format.name(),
        variable: None,
        others: None,
        length: None,
        paths: vec![path.into()],
    }
}

/// `threads` is the most that may decode side by side.
pub fn open(path: &Path, selection: &Selection, memory: Memory, threads: Option<usize>) -> Result<Opened> {
    let (mut origin, &Selection { all_axes, raw, .. }) = (origin(path, Format::Folder), selection);
    let (name, variable) = (origin.name.clone(), selection.variable.clone());
    let reading =
        Rc::new(Reading { name, memory, threads, variable, all_axes, raw, said: Default::default() });
    let content = Opener { path, selection, reading: &reading, origin: &mut origin }.open();
    content
        .and_then(|content| select(content, origin, selection, &reading))
        .map_err(|failure| failure.about(&reading.name))
}

pub fn open_data(
    path: &Path,
    selection: &Selection,
    memory: Memory,
    threads: Option<usize>,
) -> Result<Input> {
    match open(path, selection, memory, threads)? {
        Opened::Data(input) => Ok(*input),
        Opened::Result(Origin { name, .. }, _) => {
            fail!(Input, "{name}: it is a result of tsketch; turn it into a tensor with tsketch reconstruct")
        }
    }
}

/// Reads a result, whatever else the file may be.
pub fn open_result(path: &Path) -> Result<(Origin, Factors)> {
    let (origin, bytes) = open_archive(path)?;
    let factors = Factors::from_bytes(&bytes).map_err(|error| Failure::from(error).about(&origin.name))?;
    Ok((origin, factors))
}

/// The bytes of a `.npz` or a compact archive. A file is mapped.
pub fn open_archive(path: &Path) -> Result<(Origin, Bytes)> {
    let mut origin = Origin { name: path.display().to_string(), ..origin(path, Format::Npz) };
    let mut load = || {
        let source = Source::open(path)?;
        let Some(format @ (Format::Npz | Format::Compact)) = Format::of(&source.start) else {
            fail!(Input, "it is no result of tsketch; make one with tsketch approximate or tsketch compress")
        };
        (origin.format, origin.length) = (format.name(), source.length);
        source.into_disk(Memory(None))?.whole(Memory(None))
    };
    let bytes = load().map_err(|failure| failure.about(path.display()))?;
    Ok((origin, bytes))
}

/// Applies the options to what a file holds.
fn select(
    content: Content,
    mut origin: Origin,
    selection: &Selection,
    reading: &Rc<Reading>,
) -> Result<Opened> {
    let Selection { frames, tube_axis, slice_axes, missing, .. } = selection;
    let as_it_is = frames.is_none() && tube_axis.is_none() && missing.is_empty();
    let mut notes = Notes { reading: reading.clone(), on_gaps: None, without_gaps: None };
    let unnamed = |data: Data, order: usize, origin: Origin, notes: Notes| {
        let names = vec![String::new(); order];
        let (slice_axes, moved) = (selection.slice_axes_of(&names)?, tube_axis.map(usize::from));
        Ok(Opened::Data(Box::new(Input { origin, data, slice_axes, names, moved, notes })))
    };
    let (mut array, spanned) = match content {
        Content::Result(factors) => {
            let options = "--frames, --tube-axis, --slice-axes and --missing";
            ensure!(
                as_it_is && slice_axes.is_none(),
                Usage,
                "it is a result, which is taken whole; leave out {options}"
            );
            return Ok(Opened::Result(origin, factors));
        }
        Content::Array(array, spanned) => (array, spanned),
        Content::Frames(frames) => {
            let mut sequence = Sequence::open(frames, selection.frames.unwrap_or_default(), reading.clone())?;
            if missing.is_empty() {
                let order = sequence.first.grid.shape.len();
                return unnamed(Data::Frames(sequence.into()), order, origin, notes);
            }
            (Array::of_volume(sequence.load(&|_| ())?).into(), true)
        }
        Content::Entries(entries) if as_it_is && (3..=MAX_ORDER).contains(&entries.shape.len()) => {
            let order = entries.shape.len();
            return unnamed(Data::Entries(entries), order, origin, notes);
        }
        Content::Entries(entries) => (Array::of_volume(entries.dense(reading)?).into(), false),
    };

    if matches!(origin.format, "npy" | "npz" | "mat") && slice_axes.is_none() && !selection.everything {
        drop_unit_axes(&mut array);
    }
    array.pad();
    let shape = array.shape();
    ensure!(
        shape.len() <= MAX_ORDER,
        Input,
        "its array is {}, but the limit is {MAX_ORDER} axes; reshape it",
        Dims(&shape)
    );
    array.slice_axes = selection.slice_axes_of(&array.names())?;
    array.meaning.scale_note().into_iter().for_each(|note| reading.note(note));
    notes.on_gaps = array.meaning.gap_note();
    for mark in missing {
        match mark {
            Mark::Value(value) => {
                array.meaning.scaled.values.push(*value);
                notes.without_gaps = (!value.is_nan())
                    .then(|| format!("no entry is {}, which --missing names", shortest(*value)));
            }
            Mark::Mask(path) => array.add_mask(open_mask(path, selection, reading, &mut origin)?)?,
        }
    }
    let mut along = (0..shape.len()).find(|axis| !array.slice_axes.contains(axis)).unwrap_or(2);
    if let Some(axis) = *tube_axis {
        array.permute(&moved_last(axis.into(), shape.len()));
        along = shape.len() - 1;
    }
    if !spanned {
        array.narrow(along, frames.unwrap_or_default().within(array.shape()[along])?);
    }
    if array.encoding().size > array.encoding().dtype.size() {
        reading.note("its long doubles are rounded to double precision");
    }
    let (slice_axes, names) = (array.slice_axes, array.names());
    Ok(Opened::Data(Box::new(Input {
        origin,
        data: Data::Array(array),
        slice_axes,
        names,
        moved: None,
        notes,
    })))
}

/// Drops extents of 1, the last first, if that leaves three axes.
fn drop_unit_axes(array: &mut Array) {
    let shape = array.shape();
    let mut kept: Vec<_> = (0..shape.len()).collect();
    while let Some(place) = kept.iter().rposition(|&axis| shape[axis] == 1).filter(|_| kept.len() > 3) {
        kept.remove(place);
    }
    if kept.len() == 3 {
        array.permute(&kept);
    }
}

/// A byte for each element of the mask, which is not zero at a gap.
fn open_mask(path: &Path, selection: &Selection, reading: &Reading, origin: &mut Origin) -> Result<Volume> {
    let (slice_axes, all_axes) =
        (selection.slice_axes.as_ref().map(|_| ["0", "1"].map(String::from)), selection.all_axes);
    let input = open_data(
        path,
        &Selection {
            slice_axes,
            all_axes,
            everything: selection.everything,
            raw: true,
            ..Selection::default()
        },
        reading.memory,
        reading.threads,
    )?;
    origin.paths.extend_from_slice(&input.origin.paths);
    let mask = input.load(&Progress::new(true))?;
    if mask.dtype == DType::Bool {
        return Ok(mask);
    }
    let order = mask.grid.axes();
    let mut bytes = reading.memory.zeroed(mask.grid.count())?;
    for (byte, place) in bytes.iter_mut().zip(mask.grid.permuted(&order).places()) {
        let value = get(mask.dtype, &mask.bytes[place..]);
        ensure!(
            [0.0, 1.0, 255.0].contains(&value),
            Usage,
            "the mask of --missing holds {value}; give one of 0 and 1, with 1 at the gaps"
        );
        *byte = value as u8;
    }
    Ok(Volume::new(
        Arc::new(bytes),
        Grid::dense(&mask.grid.shape, 1, &order),
        Encoding::plain(DType::Bool, false),
    ))
}
