//! Feeds the library a tensor that is never in memory whole.

use std::time::Instant;

use tsketch::{Comparison, Control, Method, Passes, Pilot, Sketch, SketchShape};

use super::need::Need;
use super::{Job, Outcome};
use crate::failure::{Result, ensure};
use crate::read::{Cut, NpyFile, Sequence, Visit};
use crate::terminal;
use crate::units::Size;
use crate::volume::{Grid, View, Volume};

/// Smaller blocks make the products slow, and larger ones gain nothing.
const BLOCK_BYTES: [usize; 2] = [1 << 22, 1 << 27];

struct Pass<'a> {
    /// For the progress bar.
    task: &'a str,
    grid: Grid,
    /// The memory that is in use beside the blocks.
    need: usize,
    whole_tubes: bool,
}

impl Job<'_> {
    /// The memory that is left beside `need`.
    fn spare(&self, need: usize) -> Result<usize> {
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
    fn silent(&self) -> Control<'static> {
        Control { threads: self.options.control.threads, progress: None }
    }

    /// Reads a part of `file` once.
    fn pass(
        &self,
        file: &NpyFile,
        Pass { task, grid, need, whole_tubes }: Pass<'_>,
        visit: Visit<'_>,
    ) -> Result<()> {
        let least = BLOCK_BYTES[0].max(file.room_for(grid.block([0; 3], [1, 1, grid.shape[2]])));
        let bytes = (least + self.spare(need.saturating_add(least))? / 2).min(BLOCK_BYTES[1]);
        let (cut, mut done) = (Cut { bytes, whole_tubes }, 0);
        file.for_each_block(grid, cut, &mut |block, offset| {
            visit(block, offset)?;
            done += block.grid.count();
            self.progress.show(task, done as f64 / grid.count() as f64);
            Ok(())
        })
    }

    fn wants_first_slice(&self) -> bool {
        matches!(self.options.pilot, None | Some(Pilot::First))
    }

    fn new_sketch(
        &self,
        shape: SketchShape,
        like: tsketch::DType,
        first: Option<View<'_>>,
    ) -> Result<Sketch> {
        let mut options = self.options.control(self.silent());
        if self.wants_first_slice() {
            options.pilot = first.map(View::tensor).transpose()?.map(Pilot::Matrix);
        }
        Ok(Sketch::new(shape, like, &options)?)
    }
}

pub fn from_file(job: &Job<'_>, file: &NpyFile, name: &str) -> Result<Outcome> {
    let need = Need { shape: file.grid.shape, dtype: file.encoding.dtype, options: &job.options };
    let (mut outcome, held) = if job.options.method == Some(Method::TwoSided) {
        (by_sketch(job, file, need.sketch(), name)?, need.sketch())
    } else {
        (by_passes(job, file, &need, name)?, need.passes(0))
    };
    if job.measures(&outcome.factors) {
        let mut all = Comparison::default();
        job.pass(
            file,
            Pass { task: "measuring", grid: file.grid, need: held, whole_tubes: true },
            &mut |block, offset| {
                all = all.merge(outcome.factors.compare(block.tensor()?, offset, &job.silent())?);
                Ok(())
            },
        )?;
        outcome.measured = Some(all);
    }
    Ok(outcome)
}

fn by_passes(job: &Job<'_>, file: &NpyFile, need: &Need<'_>, name: &str) -> Result<Outcome> {
    if let Some(Pilot::First | Pilot::Mean) = job.options.pilot {
        terminal::say(format_args!("{name}: it is read in passes, where only a matrix serves as --pilot"));
    }
    job.spare(need.passes(0))?;
    let (start, control, mut peak) = (Instant::now(), job.silent(), 0.0f64);
    let mut passes = Passes::new(need.shape, need.dtype, &job.options.control(control))?;
    while !passes.is_done() {
        let (number, held) = (passes.completed() + 1, need.passes(passes.state_mut()?.len()));
        let pass = Pass { task: &format!("pass {number}"), grid: file.grid, need: held, whole_tubes: true };
        job.pass(file, pass, &mut |block, offset| {
            if number == 1 {
                peak = peak.max(block.peak());
            }
            Ok(passes.add(block.tensor()?, offset, &control)?)
        })?;
        passes.advance(&control)?;
    }
    let factors = passes.finish(&control)?;
    Ok(Outcome { factors, route: "passes", peak, measured: None, time: start.elapsed() })
}

fn by_sketch(job: &Job<'_>, file: &NpyFile, need: usize, name: &str) -> Result<Outcome> {
    job.spare(need)?;
    let (start, mut peak) = (Instant::now(), 0.0f64);
    let first = if job.wants_first_slice() { first_slice(job, file, need, name)? } else { None };
    let mut sketch =
        job.new_sketch(file.grid.shape.into(), file.encoding.dtype, first.as_ref().map(Volume::view))?;
    drop(first);
    job.pass(
        file,
        Pass { task: "sketching", grid: file.grid, need, whole_tubes: false },
        &mut |block, offset| {
            peak = peak.max(block.peak());
            Ok(sketch.add(block.tensor()?, offset, &job.silent())?)
        },
    )?;
    let factors = sketch.finalize(&job.options.control)?;
    Ok(Outcome { factors, route: "stream", peak, measured: None, time: start.elapsed() })
}

/// The default pilot, unless it does not fit.
fn first_slice(job: &Job<'_>, file: &NpyFile, need: usize, name: &str) -> Result<Option<Volume>> {
    let (part, size) = (file.grid.slices(0..1), file.encoding.dtype.size());
    let with_slice = need.saturating_add(part.count() * size);
    if job.options.pilot.is_none() && !job.memory.holds(with_slice.saturating_add(BLOCK_BYTES[0])) {
        terminal::say(format_args!(
            "{name}: its first slice does not fit in --memory, so there is no pilot, which costs accuracy"
        ));
        return Ok(None);
    }
    job.spare(with_slice)?;
    let (mut bytes, grid) =
        (job.memory.zeroed(part.count() * size)?, Grid::dense(part.shape, size, part.axes()));
    let pass = Pass { task: "reading the pilot", grid: part, need: with_slice, whole_tubes: false };
    job.pass(file, pass, &mut |block, offset| {
        block.copy_slice(&mut bytes, grid.block(offset, block.grid.shape));
        Ok(())
    })?;
    Ok(Some(Volume { bytes: Box::new(bytes), grid, encoding: file.encoding }))
}

pub fn from_frames(job: &Job<'_>, frames: &mut Sequence) -> Result<Outcome> {
    let ([rows, cols, _], dtype, expected) =
        (frames.first.grid.shape, frames.first.dtype(), frames.expected());
    // The first frame, the one in hand, and what that is decoded from, which may have four channels.
    let held = 8 * frames.first.bytes.len();
    let check = |slices: usize| {
        job.spare(
            Need { shape: [rows, cols, slices], dtype, options: &job.options }.sketch().saturating_add(held),
        )
    };
    check(expected.unwrap_or(1))?;
    let (start, mut peak) = (Instant::now(), 0.0f64);
    let mut sketch =
        job.new_sketch(SketchShape { rows, cols, slices: None }, dtype, Some(frames.first.view()))?;
    frames.for_each_frame(&mut |frame, offset @ [.., index]| {
        check(index + 1).map_err(|failure| failure.about(format_args!("at frame {index}")))?;
        job.progress.count("sketching", index, expected);
        peak = peak.max(frame.peak());
        Ok(sketch.add(frame.tensor()?, offset, &job.silent())?)
    })?;
    let factors = sketch.finalize(&job.options.control)?;
    Ok(Outcome { factors, route: "stream", peak, measured: None, time: start.elapsed() })
}
