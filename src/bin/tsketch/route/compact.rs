//! The ways from an input to a compact archive: whole in memory, or in passes over a file.

use std::io::Write;

use memmap2::MmapMut;
use tsketch::{Axes, Compressed, Compression, Error, ErrorKind, Missing, Route, Source, Stored, Tensor};

use super::Job;
use super::need::{Need, PROGRAM};
use super::pieces::unpack_if_worthwhile;
use crate::failure::{Failure, Result};
use crate::grid::Grid;
use crate::memory::Memory;
use crate::read::{Array, Cut, Data, Input};
use crate::terminal;
use crate::units::product;
use crate::volume::with_gaps;
use crate::write::Output;

/// Smaller blocks make the products slow, and larger ones gain nothing.
const BLOCK_BYTES: [usize; 2] = [1 << 20, 1 << 26];
/// A block is held as it is read, as it is decompressed, and without its gaps, each with the flags of those.
const BLOCK_COPIES: usize = 6;

impl Job<'_> {
    /// Returns the axes of the input, the name of the route, and what was written.
    pub fn compress(
        &self,
        input: Input,
        mut options: Compression<'_>,
        output: &Output<'_>,
    ) -> Result<(Axes, &'static str, Compressed)> {
        let (name, slice_axes) = (input.origin.name.clone(), input.slice_axes);
        let about = |failure: Failure| failure.about(&name);
        if self.fits_whole(&input).map_err(about)? {
            let volume = input.load(self.progress)?;
            let a = volume.view().tensor()?;
            options.missing = volume.gap.map(Missing::Value);
            let (archive, written) =
                tsketch::compress_with_summary(a, &options).map_err(|error| about(error.into()))?;
            output.write(|sink| Ok(sink.write_all(&archive)?))?;
            return Ok((a.axes(), "memory", written));
        }

        let mut array = input.into_array().map_err(about)?;
        let axes = Axes::new(&array.shape())?.with_slice_axes(slice_axes)?;
        options.missing = array.gap().map(Missing::Value);
        let (stored, bytes) = self.plan(&mut array, axes, &name).map_err(about)?;
        let (mut source, mut written) = (Blocks { array: &array, bytes, failure: None }, None);
        let outcome = output.write(|sink| {
            match tsketch::compress_blocks(&stored, &mut source, &options, sink) {
                Ok(done) => written = Some(done),
                Err(error) if error.kind() == ErrorKind::Io => return Err(error.into()),
                Err(error) => return Err(Failure::new(source.failure.get_or_insert(error.into()).kind, "")),
            }
            Ok(())
        });
        // What is wrong with the input must not be told as a failure to write.
        source.failure.map_or(outcome, |failure| Err(about(failure)))?;
        let written = written.expect("the archive was written");
        if written.short_of_memory {
            terminal::say(format_args!(
                "{name}: its factors would not fit in --memory, so it is stored without loss; raise that, or --tol"
            ));
        }
        Ok((axes, "passes", written))
    }

    fn fits_whole(&self, input: &Input) -> Result<bool> {
        let axes = Axes::new(&input.shape())?.with_slice_axes(input.slice_axes)?;
        let (dtype, gap, held) = match &input.data {
            Data::Array(array) => (array.dtype(), array.gap(), array.loaded_bytes()),
            Data::Frames(frames) if frames.expected().is_none() => return Ok(self.memory.0.is_none()),
            Data::Frames(frames) => (
                frames.first.dtype,
                frames.first.gap,
                product(&[product(axes.extents()), frames.first.grid.size]),
            ),
            Data::Entries(_) => return Ok(true),
        };
        // Rounding holds the factors, and measuring the tensor, about as many times again as finding them
        // does.
        let need = Need { axes, dtype, options: &with_gaps(self.options, gap) }.by(Route::Memory)?;
        Ok(self.memory.holds(need.saturating_add(held).saturating_mul(2)))
    }

    /// Shares the memory out, and returns the buffer for a block too.
    fn plan(&self, array: &mut Array, axes: Axes, name: &str) -> Result<(Stored, MmapMut)> {
        let need = Need { axes, dtype: array.dtype(), options: &with_gaps(self.options, array.gap()) };
        unpack_if_worthwhile(self, array, &need, name)?;
        // The archive's own copy of the gaps takes a bit for each element.
        let gaps = if array.gap().is_some() { product(axes.extents()) / 8 } else { 0 };
        let (least, library) =
            (BLOCK_BYTES[0].max(array.room_for(axes.shape()[2] + (1 << 13))), need.by(Route::Passes)?);
        let spare =
            self.spare(library.saturating_add(gaps + array.scratch() + array.held() + BLOCK_COPIES * least))?;
        let bytes = (least + spare / (4 * BLOCK_COPIES)).min(BLOCK_BYTES[1].max(least));
        let block = array.block_shape(axes.extents(), Cut { bytes, whole_tubes: true });
        let mut stored = Stored::new(axes, array.dtype(), axes.slice_axes().map(|axis| block[axis]));
        stored.memory = Some(library - PROGRAM + (spare - BLOCK_COPIES * (bytes - least)));
        Ok((stored, Memory(None).pages(bytes)?))
    }
}

struct Blocks<'a> {
    array: &'a Array,
    bytes: MmapMut,
    /// What the library's errors cannot carry.
    failure: Option<Failure>,
}

impl Source for Blocks<'_> {
    fn read(&mut self, offset: &[usize], extents: &[usize]) -> tsketch::Result<Tensor<'_>> {
        match self.array.read(offset, extents, &mut self.bytes) {
            Ok(Grid { shape, strides, first, .. }) => {
                Tensor::strided_nd(&self.bytes, first, self.array.dtype(), &shape, &strides)
            }
            Err(failure) => {
                self.failure = Some(failure);
                Err(Error::new(ErrorKind::Cancelled, "the input could not be read"))
            }
        }
    }
}
