//! Feeds the library a tensor that is never in memory whole.

use std::sync::Arc;
use std::time::Instant;

use tsketch::{
    Axes, Comparison, Control, DType, Factors, Method, Order, Passes, Pilot, Route, Sketch, Tensor,
};

use super::need::Need;
use super::{Job, Outcome};
use crate::failure::{Failure, Result, ensure};
use crate::grid::Grid;
use crate::read::{Array, Cut, Entries, Notes, Sequence};
use crate::survey::{Sample, Survey};
use crate::terminal;
use crate::units::{Size, product};
use crate::volume::{View, Visit, Volume, with_gaps};

/// Smaller blocks make the products slow, and larger ones gain nothing.
const BLOCK_BYTES: [usize; 2] = [1 << 22, 1 << 27];

struct Pass<'a> {
    /// For the progress bar.
    task: &'a str,
    /// Of the box that is read, from the tensor's origin.
    axes: Axes,
    /// The memory that is in use beside the blocks.
    need: usize,
    whole_tubes: bool,
}

impl Job<'_> {
    /// The memory that is left beside `need`.
    pub(super) fn spare(&self, need: usize) -> Result<usize> {
        let cap = self.memory.0.unwrap_or(usize::MAX);
        ensure!(
            need <= cap,
            Usage,
            "even in pieces this takes about {}, but --memory is {}; raise that, or {}",
            Size(need),
            Size(cap),
            if self.options.tol.is_some() { "give a looser --tol, or a --rank" } else { "lower --rank" }
        );
        Ok(cap - need)
    }

    /// For the calls on one block, whose progress is not that of the whole.
    pub(super) fn silent(&self) -> Control<'static> {
        Control { threads: self.options.control.threads, progress: None }
    }

    fn cut(&self, array: &Array, &Pass { axes, need, whole_tubes, .. }: &Pass<'_>) -> Result<Cut> {
        let least = BLOCK_BYTES[0].max(array.room_for(axes.shape()[2]));
        let spare = self.spare(need.saturating_add(least + array.scratch()))?;
        // A chunk that several blocks share is decoded for each of them.
        let most = if array.scratch() > 0 { usize::MAX } else { BLOCK_BYTES[1] };
        Ok(Cut { bytes: (least + spare / 2).min(most), whole_tubes })
    }

    /// Reads a part of `array` once.
    fn pass(&self, array: &Array, pass: Pass<'_>, visit: Visit<'_>) -> Result<()> {
        let (shape, mut done) = (pass.axes.extents(), 0);
        array.for_each_block(shape, self.cut(array, &pass)?, &mut |block, offset| {
            visit(block, offset)?;
            done += block.grid.count();
            self.progress.show(pass.task, done as f64 / product(shape) as f64);
            Ok(())
        })
    }

    /// What marks the gaps of `array`, if it has one. Most files that declare gaps have one early, or none.
    fn find_gap(&self, array: &Array, axes: Axes) -> Result<Option<f64>> {
        let mut found = false;
        if array.gap().is_some() {
            let bytes =
                BLOCK_BYTES[0].max(array.grain_bytes()).min(self.memory.0.map_or(usize::MAX, |cap| cap / 4));
            self.spare(bytes + array.scratch())?;
            array.blocks_while(axes.extents(), Cut { bytes, whole_tubes: false }, &mut |block, _| {
                found = Survey::finds_gap(block);
                Ok(!found)
            })?;
        }
        Ok(array.gap().filter(|_| found))
    }

    fn wants_first_slice(&self) -> bool {
        matches!(self.options.pilot, None | Some(Pilot::First))
    }

    /// `first` is the first slice, with the tensor's own axes.
    fn new_sketch(
        &self,
        axes: Axes,
        open_axis: Option<usize>,
        like: DType,
        first: Option<View<'_>>,
    ) -> Result<Sketch> {
        let mut options = self.options.control(self.silent());
        let grid = first.map(|first| first.grid.permuted(&axes.slice_axes()).with_axis(2, 1));
        if self.wants_first_slice() {
            let matrix = first
                .zip(grid.as_ref())
                .map(|(first, grid)| View { grid, slice_axes: [0, 1], ..first }.tensor());
            options.pilot = matrix.transpose()?.map(Pilot::Matrix);
        }
        Ok(Sketch::new_nd(axes, open_axis, like, &options)?)
    }
}

/// What is gathered from the blocks of the first pass.
#[derive(Default)]
struct Seen {
    survey: Survey,
    sample: Sample,
}

impl Seen {
    fn add(&mut self, block: View<'_>, total: usize) {
        self.survey.add(block);
        self.sample.add(block, total.max(self.survey.count));
    }

    fn outcome(self, factors: Factors, route: &'static str, start: Instant, notes: &Notes) -> Outcome {
        notes.tell(self.survey.gaps > 0, self.sample);
        Outcome { factors, route, seen: self.survey, measured: None, rounded: None, time: start.elapsed() }
    }
}

pub fn from_array(
    job: &Job<'_>,
    array: &mut Array,
    axes: Axes,
    notes: &Notes,
    name: &str,
) -> Result<Outcome> {
    let (start, mut seen) = (Instant::now(), Seen::default());
    let job = &Job { options: with_gaps(job.options, job.find_gap(array, axes)?), ..*job };
    let need = Need { axes, dtype: array.dtype(), options: &job.options };
    let (factors, route, held) = if job.options.method == Some(Method::TwoSided) {
        (by_sketch(job, array, &need, &mut seen, name)?, "stream", need.by(Route::Sketch)?)
    } else {
        unpack_if_worthwhile(job, array, &need, name)?;
        (by_passes(job, array, &need, &mut seen, name)?, "passes", need.by(Route::Passes)?)
    };
    let mut outcome = seen.outcome(factors, route, start, notes);
    let Outcome { factors, measured, rounded, seen, .. } = &mut outcome;
    *measured = job.measures(factors).then(Comparison::default);
    *rounded = job.may_round_beyond_tol(factors, seen).then(Comparison::default);
    if measured.is_some() || rounded.is_some() {
        job.pass(
            array,
            Pass { task: "measuring", axes, need: held, whole_tubes: true },
            &mut |block, offset| {
                if let Some(all) = measured {
                    *all = all.merge(factors.compare_nd(block.tensor()?, offset, &job.silent())?);
                }
                if let Some(all) = rounded {
                    *all = all.merge(job.compare_rounded(factors, block, offset)?);
                }
                Ok(())
            },
        )?;
    }
    Ok(outcome)
}

/// Passes take whole tubes, and many files have a compressed chunk for each slice. Then every block would
/// decode the whole file.
pub(super) fn unpack_if_worthwhile(
    job: &Job<'_>,
    array: &mut Array,
    need: &Need<'_>,
    name: &str,
) -> Result<()> {
    let cut = job
        .cut(array, &Pass { task: "", axes: need.axes, need: need.by(Route::Passes)?, whole_tubes: true })?;
    if array.repeats(cut) > 2 {
        let folder = std::env::temp_dir();
        terminal::say(format_args!(
            "{name}: its chunks lie across its tubes, so it is unpacked into a temporary file in {}",
            folder.display()
        ));
        let unpacked = tempfile::tempfile_in(folder)
            .map_err(Failure::from)
            .and_then(|file| array.unpack_into(file, cut.bytes));
        // If it is the input that is at fault, the first pass says so.
        if unpacked.is_err() {
            terminal::say(format_args!("{name}: that failed, so it is read as it is, which is slower"));
        }
    }
    Ok(())
}

fn by_passes(job: &Job<'_>, array: &Array, need: &Need<'_>, seen: &mut Seen, name: &str) -> Result<Factors> {
    if let Some(Pilot::First | Pilot::Mean) = job.options.pilot {
        terminal::say(format_args!("{name}: it is read in passes, where only a matrix serves as --pilot"));
    }
    job.spare(need.by(Route::Passes)?)?;
    let (axes, control) = (need.axes, job.silent());
    let mut passes = Passes::new_nd(axes, need.dtype, &job.options.control(control))?;
    while !passes.is_done() {
        let (number, held) = (passes.completed() + 1, need.in_pass(&passes)?);
        let pass = Pass { task: &format!("pass {number}"), axes, need: held, whole_tubes: true };
        job.pass(array, pass, &mut |block, offset| {
            if number == 1 {
                seen.add(block, product(axes.extents()));
            }
            Ok(passes.add_nd(block.tensor()?, offset, &control)?)
        })?;
        passes.advance(&control)?;
    }
    Ok(passes.finish(&control)?)
}

fn by_sketch(job: &Job<'_>, array: &Array, need: &Need<'_>, seen: &mut Seen, name: &str) -> Result<Factors> {
    let (axes, need) = (need.axes, need.by(Route::Sketch)?);
    job.spare(need)?;
    let first = if job.wants_first_slice() { first_slice(job, array, axes, need, name)? } else { None };
    let mut sketch = job.new_sketch(axes, None, array.dtype(), first.as_ref().map(Volume::view))?;
    drop(first);
    job.pass(array, Pass { task: "sketching", axes, need, whole_tubes: false }, &mut |block, offset| {
        seen.add(block, product(axes.extents()));
        Ok(sketch.add_nd(block.tensor()?, offset, &job.silent())?)
    })?;
    Ok(sketch.finalize(&job.options.control)?)
}

/// The default pilot, unless it does not fit.
fn first_slice(job: &Job<'_>, array: &Array, whole: Axes, need: usize, name: &str) -> Result<Option<Volume>> {
    let mut shape = whole.extents().to_vec();
    whole.tube_axes().into_iter().for_each(|axis| shape[axis] = 1);
    let grid = Grid::dense(&shape, array.dtype().size(), &array.order());
    let with_slice = need.saturating_add(grid.bytes());
    if job.options.pilot.is_none()
        && !job.memory.holds(with_slice.saturating_add(BLOCK_BYTES[0] + array.scratch()))
    {
        terminal::say(format_args!(
            "{name}: its first slice does not fit in --memory, so there is no pilot, which costs accuracy"
        ));
        return Ok(None);
    }
    job.spare(with_slice)?;
    let (mut bytes, axes) =
        (job.memory.pages(grid.bytes())?, Axes::new(&shape)?.with_slice_axes(whole.slice_axes())?);
    let pass = Pass { task: "reading the pilot", axes, need: with_slice, whole_tubes: false };
    job.pass(array, pass, &mut |block, offset| {
        block.grid.copy(block.bytes, &grid.block(offset, &block.grid.shape), &mut bytes);
        Ok(())
    })?;
    Ok(Some(Volume { dtype: array.dtype(), ..Volume::new(Arc::new(bytes), grid, array.encoding()) }))
}

pub fn from_frames(job: &Job<'_>, frames: &mut Sequence, notes: &Notes) -> Result<Outcome> {
    let (frame, dtype, expected) = (frames.first.grid.clone(), frames.first.dtype, frames.expected());
    // The first frame, the one in hand, and what that is decoded from, which may have four channels.
    let held = 8 * frames.first.bytes.len();
    let check = |count: usize| {
        let axes = Axes::new(&frame.clone().along(2, 0..count).shape)?;
        job.spare(Need { axes, dtype, options: &job.options }.by(Route::Sketch)?.saturating_add(held))
    };
    check(expected.unwrap_or(1))?;
    let (start, mut seen) = (Instant::now(), Seen::default());
    let mut sketch = job.new_sketch(Axes::new(&frame.shape)?, Some(2), dtype, Some(frames.first.view()))?;
    frames.for_each_frame(&mut |block, offset| {
        let index = offset[2];
        check(index + 1).map_err(|failure| failure.about(format_args!("at frame {index}")))?;
        job.progress.count("sketching", index, expected);
        seen.add(block, frame.count() * expected.unwrap_or(1));
        Ok(sketch.add_nd(block.tensor()?, offset, &job.silent())?)
    })?;
    Ok(seen.outcome(sketch.finalize(&job.options.control)?, "stream", start, notes))
}

pub fn from_entries(job: &Job<'_>, entries: &Entries, axes: Axes) -> Result<Outcome> {
    let (start, dtype, mut seen) = (Instant::now(), Entries::ENCODING.dtype, Survey::default());
    job.spare(Need { axes, dtype, options: &job.options }.by(Route::Sketch)?)?;
    let mut sketch = job.new_sketch(axes, None, dtype, None)?;
    entries.for_each_batch(&mut |indices, values| {
        seen.add_values(values);
        Ok(sketch.add_entries(
            indices,
            Tensor::new(values, [values.len(), 1, 1], Order::RowMajor)?,
            &job.silent(),
        )?)
    })?;
    let factors = sketch.finalize(&job.options.control)?;
    Ok(Outcome { factors, route: "entries", seen, measured: None, rounded: None, time: start.elapsed() })
}
