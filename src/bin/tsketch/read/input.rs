//! An input that has been opened, and the two ways to read it: whole, or in blocks.

use std::path::PathBuf;
use std::rc::Rc;

use super::array::{Array, Cut};
use super::entries::Entries;
use super::reading::Reading;
use super::sequence::Sequence;
use crate::element::Encoding;
use crate::failure::Result;
use crate::grid::{moved_last, pick};
use crate::survey::{Sample, Survey};
use crate::system::is_dash;
use crate::terminal::Progress;
use crate::units::{product, shortest};
use crate::volume::{View, Visit, Volume};

/// Where a tensor comes from.
pub struct Origin {
    pub name: String,
    pub format: &'static str,
    pub variable: Option<String>,
    /// The file's other arrays, each with its shape and type.
    pub others: Option<String>,
    /// The bytes on the disk; `None` for a pipe.
    pub length: Option<usize>,
    /// All that is read, and must not be written.
    pub paths: Vec<PathBuf>,
}

impl Origin {
    /// Standard input counts as a pipe even where the shell has tied it to a file.
    pub fn is_pipe(&self) -> bool {
        self.length.is_none() || is_dash(&self.paths[0])
    }
}

pub enum Data {
    Array(Box<Array>),
    Frames(Box<Sequence>),
    Entries(Entries),
}

pub struct Input {
    pub origin: Origin,
    pub data: Data,
    pub slice_axes: [usize; 2],
    /// One for each axis; empty where the file gives none.
    pub names: Vec<String>,
    /// The axis of frames that goes to the end once they are all there. An array has it there already.
    pub moved: Option<usize>,
    pub notes: Notes,
}

/// What is said about the values of an input once they have been seen.
pub struct Notes {
    pub reading: Rc<Reading>,
    /// Holds if a gap is found.
    pub on_gaps: Option<String>,
    /// Holds if none is.
    pub without_gaps: Option<String>,
}

impl Notes {
    pub fn tell(&self, has_gaps: bool, sample: Sample) {
        let note = if has_gaps { &self.on_gaps } else { &self.without_gaps };
        note.iter().for_each(|note| self.reading.note(note));
        if let Some((value, share)) = sample.far_out() {
            let (value, percent) = (shortest(value), 100.0 * share);
            self.reading.note(format!(
                "{value} lies far outside the other values, and fills about {percent:.1}% of the entries; \
                 if it marks gaps, give --missing {value}"
            ));
        }
    }
}

impl Input {
    pub fn encoding(&self) -> Encoding {
        match &self.data {
            Data::Array(array) => array.encoding(),
            Data::Frames(sequence) => sequence.first.encoding,
            Data::Entries(_) => Entries::ENCODING,
        }
    }

    pub fn is_matrix(&self) -> bool {
        matches!(&self.data, Data::Array(array) if array.is_matrix())
    }

    /// Of frames whose number is not known, that of one.
    pub fn shape(&self) -> Vec<usize> {
        match &self.data {
            Data::Array(array) => array.shape(),
            Data::Frames(sequence) => pick(&sequence.shape(sequence.expected().unwrap_or(1)), &self.order()),
            Data::Entries(entries) => entries.shape.clone(),
        }
    }

    fn order(&self) -> Vec<usize> {
        moved_last(self.moved.unwrap_or(self.names.len() - 1), self.names.len())
    }

    /// Brings the whole tensor into memory. Its `gap` is `None` unless it has one.
    pub fn load(self, progress: &Progress) -> Result<Volume> {
        let (order, reading) = (self.order(), &self.notes.reading);
        let loaded = match self.data {
            Data::Array(array) => array.load(reading.memory),
            Data::Frames(mut sequence) => {
                let expected = sequence.expected();
                sequence.load(&|count| progress.count("reading", count, expected))
            }
            Data::Entries(entries) => entries.dense(reading),
        };
        let mut volume = loaded.map_err(|failure| failure.about(&self.origin.name))?;
        (volume.grid, volume.slice_axes) = (volume.grid.permuted(&order), self.slice_axes);
        volume.gap = volume.gap.filter(|_| Survey::finds_gap(volume.view()));
        let mut sample = Sample::default();
        sample.add(volume.view(), volume.grid.count());
        self.notes.tell(volume.gap.is_some(), sample);
        Ok(volume)
    }

    /// Shows every element once, in blocks of any shape, without holding them all. Returns the shape.
    pub fn scan(self, visit: Visit<'_>) -> Result<Vec<usize>> {
        const BLOCK_BYTES: usize = 1 << 22;
        let (order, shape, slice_axes) = (self.order(), self.shape(), self.slice_axes);
        let (mut sample, mut has_gaps, total) = (Sample::default(), false, product(&shape));
        let mut seen = 0usize;
        let visit: Visit<'_> = &mut |block, offset| {
            // A pipe may bring any number of frames.
            seen += block.grid.count();
            sample.add(block, total.max(seen));
            has_gaps = has_gaps || Survey::finds_gap(block);
            visit(View { grid: &block.grid.permuted(&order), slice_axes, ..block }, &pick(offset, &order))
        };
        let reading = &self.notes.reading;
        let scanned = match self.data {
            Data::Array(array) => {
                let bytes = BLOCK_BYTES.max(array.grain_bytes().saturating_mul(2 * reading.decoders()));
                let bytes = bytes.min(reading.memory.0.map_or(usize::MAX, |cap| cap / 4));
                array.for_each_block(&shape, Cut { bytes, whole_tubes: false }, visit).map(|()| shape)
            }
            Data::Frames(mut sequence) => {
                sequence.for_each_frame(visit).map(|count| pick(&sequence.shape(count), &order))
            }
            Data::Entries(entries) => entries
                .dense(reading)
                .and_then(|volume| visit(volume.view(), &vec![0; shape.len()]))
                .map(|()| shape),
        };
        let shape = scanned.map_err(|failure| failure.about(&self.origin.name))?;
        self.notes.tell(has_gaps, sample);
        Ok(shape)
    }
}
