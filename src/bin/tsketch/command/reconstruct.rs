//! `tsketch reconstruct`.

use std::path::PathBuf;

use tsketch::{Axes, Control, DType, Factors, Goal, MAX_ORDER};

use super::report::{Report, check_streams};
use crate::element::{Encoding, is_integer};
use crate::failure::{Result, ensure};
use crate::grid::moved_last;
use crate::options::Running;
use crate::read;
use crate::route::rounded_error;
use crate::terminal::{self, Progress};
use crate::units::{Span, parse_count, significant};
use crate::write::{Export, Output, Slab, Writing};

const EXAMPLES: &str = "\
Examples:
  tsketch reconstruct photo.npz -o near.png
  tsketch reconstruct cube.npz -o cube.npy --dtype float32
  tsketch reconstruct clip.npz -o frame.png --frames 10:11
  tsketch reconstruct clip.npz -o - --format y4m | ffplay -";

/// Turn a result back into an array, a picture or a video
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// What tsketch approximate, or the library, has saved
    #[arg(value_name = "RESULT.npz")]
    input: PathBuf,
    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    writing: Writing,
    /// Write A up to but without B of the first tube axis, counting from 0
    #[arg(long, value_name = "A:B", value_parser = Span::parse)]
    frames: Option<Span>,
    /// Move the last axis back to this place, as it was given to tsketch approximate
    #[arg(long, value_name = "AXIS", value_parser = clap::value_parser!(u8).range(0..MAX_ORDER as i64))]
    tube_axis: Option<u8>,
    /// Write the model's values at the gaps, in place of NaN
    #[arg(long)]
    fill: bool,
    /// First truncate to this lower rank
    #[arg(short = 'k', long, value_name = "K", value_parser = parse_count, conflicts_with = "tol")]
    rank: Option<usize>,
    /// First truncate to this looser relative error
    #[arg(long, value_name = "T")]
    tol: Option<f64>,
    #[command(flatten)]
    running: Running,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { running, rank, tol, .. } = arguments;
    let output = Output::new(&arguments.output, std::slice::from_ref(&arguments.input))?;
    check_streams(running, Some(&output))?;
    let format = arguments.writing.format(&output)?;

    let (origin, mut factors) = read::open_result(&arguments.input)?;
    if rank.is_some() || tol.is_some() {
        let control = Control { threads: running.threads, progress: None };
        factors = factors.truncate(Goal::new(*rank, *tol)?, &control)?;
    }
    // A complex transform makes the result of real data complex.
    let turned_complex = factors.dtype().is_complex() && !factors.source_dtype().is_complex();
    let needs_nan = factors.missing_count() > 0 && !arguments.fill && format.holds_nan();
    let usual = if turned_complex || needs_nan { factors.dtype() } else { factors.source_dtype() };
    let dtype = arguments.writing.dtype.unwrap_or(usual);
    ensure!(
        format.holds_complex() || !factors.dtype().is_complex(),
        Usage,
        "{}: the values are complex, which only .npy and .mat hold; write one of those",
        output.name()
    );
    let Part { axes, order, start } =
        Part::new(factors.axes(), arguments).map_err(|failure| failure.about(&origin.name))?;
    let fill = |mut slab: Slab<'_>| {
        let offset: Vec<_> =
            order.iter().zip(&start).map(|(&axis, start)| slab.offset[axis] + start).collect();
        let control = Control { threads: running.threads, progress: Some(slab.progress) };
        let write =
            if arguments.fill { Factors::reconstruct_filled_into } else { Factors::reconstruct_into_nd };
        Ok(write(&factors, &offset, slab.permuted(&order)?, &control)?)
    };
    Export { axes, dtype, fill: Box::new(fill) }.write(format, &output, &Progress::new(running.quiet))?;
    tell_of_rounding(&factors, dtype, *tol);
    if factors.missing_count() > 0 && is_integer(dtype) && !arguments.fill {
        terminal::say(format_args!("{dtype} has no NaN, so the gaps get the model's values"));
    }

    let mut report = Report::default();
    report.input(&origin);
    report.tensor(axes.extents(), Encoding::plain(dtype, false));
    report.error(factors.rel_error(), factors.is_estimated());
    report.output(Some(&output));
    report.conclude(running, Some(&output))
}

/// What is written of a result.
struct Part {
    /// Of the output.
    axes: Axes,
    /// For each axis of the result, its place in the output, and its first index that is written.
    order: Vec<usize>,
    start: Vec<usize>,
}

impl Part {
    fn new(whole: Axes, Arguments { frames, tube_axis, .. }: &Arguments) -> Result<Self> {
        let last = whole.order() - 1;
        let moved = tube_axis.map_or(last, usize::from);
        ensure!(
            moved <= last,
            Usage,
            "--tube-axis is {moved}, but it has {} axes; give 0 to {last}",
            last + 1
        );
        ensure!(
            moved == last || whole.slice_axes() == [0, 1],
            Usage,
            "it remembers its axes; leave out --tube-axis"
        );
        let (order, along) =
            (moved_last(moved, last + 1), if tube_axis.is_some() { last } else { whole.tube_axes()[0] });
        let (mut extents, mut start) = (vec![0; last + 1], vec![0; last + 1]);
        order.iter().zip(whole.extents()).for_each(|(&place, &extent)| extents[place] = extent);
        let range = frames.unwrap_or_default().within(whole.extents()[along])?;
        (start[along], extents[order[along]]) = (range.start, range.len());
        Ok(Self { axes: Axes::new(&extents)?.with_slice_axes(whole.slice_axes())?, order, start })
    }
}

/// The original is not at hand, so what rounding adds can only be estimated.
fn tell_of_rounding(factors: &Factors, dtype: DType, tol: Option<f64>) {
    let (before, after) = (factors.rel_error(), rounded_error(factors));
    // Where the errors are well below one half, rounding gives back the integers of the original.
    let restores = is_integer(factors.source_dtype()) && after > 2.0 * before;
    if is_integer(dtype) && !restores && after > tol.unwrap_or(f64::INFINITY).min(1.01 * before) {
        terminal::say(format_args!(
            "rounding to {dtype} may raise the error from {} to about {}, which can exceed --tol; --dtype float32 avoids that",
            significant(before),
            significant(after)
        ));
    }
}
