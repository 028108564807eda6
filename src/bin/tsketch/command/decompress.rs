//! `tsketch decompress`.

use std::path::PathBuf;

use serde_json::json;
use tsketch::{Array, Axes, Compact, Control, GapKind};

use super::compress::YCBCR;
use super::report::{Report, check_streams};
use crate::element::Encoding;
use crate::failure::{Failure, Result};
use crate::options::Running;
use crate::read;
use crate::terminal::{self, Progress};
use crate::units::Span;
use crate::write::{Export, Output, Slab, Writing};

const EXAMPLES: &str = "\
Examples:
  tsketch decompress cube.tsk -o cube.npy
  tsketch decompress clip.tsk -o frame.png --frames 10:11";

/// Turn a compact archive back into an array, a picture or a video
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// What tsketch compress, or the library, has written; - for standard input
    #[arg(value_name = "ARCHIVE.tsk")]
    input: PathBuf,
    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    writing: Writing,
    /// Write A up to but without B of the first tube axis, counting from 0
    #[arg(long, value_name = "A:B", value_parser = Span::parse)]
    frames: Option<Span>,
    #[command(flatten)]
    running: Running,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { running, writing, .. } = arguments;
    let output = Output::new(&arguments.output, std::slice::from_ref(&arguments.input))?;
    check_streams(running, Some(&output))?;
    let mut format = writing.format(&output)?;

    let (origin, bytes) = read::open_archive(&arguments.input)?;
    let (about, silent) = (
        |failure: Failure| failure.about(&origin.name),
        Control { threads: running.threads, progress: None },
    );
    let archive = Compact::open(&bytes, &silent).map_err(|error| about(error.into()))?;
    let (whole, dtype) = (archive.axes(), writing.dtype.unwrap_or(archive.dtype()));
    let (mut extents, along) = (whole.extents().to_vec(), whole.tube_axes()[0]);
    let frames = arguments.frames.unwrap_or_default().within(extents[along]).map_err(about)?;
    extents[along] = frames.len();
    (format.matrix, format.ycbcr) = (archive.extents().len() == 2, archive.note() == YCBCR);

    let order: Vec<_> = (0..whole.order()).collect();
    let fill = |mut slab: Slab<'_>| {
        let mut offset = std::mem::replace(&mut slab.offset, vec![0; order.len()]);
        offset[along] += frames.start;
        let (control, target) = (Control { progress: Some(slab.progress), ..silent }, slab.permuted(&order)?);
        if dtype == archive.dtype() {
            return Ok(archive.read(&offset, target, None, &control)?);
        }
        let mut part = Array::zeros_nd(archive.dtype(), target.axes())?;
        archive.read(&offset, part.view_mut(), None, &control)?;
        (Export::of_array(&part, dtype).fill)(slab)
    };
    let axes = Axes::new(&extents)?.with_slice_axes(whole.slice_axes())?;
    Export { axes, dtype, fill: Box::new(fill) }.write(format, &output, &Progress::new(running.quiet))?;
    if format.ycbcr && !format.is_video() {
        terminal::say("the last axis holds Y, Cb and Cr, not red, green and blue; Y4M keeps that meaning");
    }
    if archive.gap_kind() == GapKind::Masked {
        terminal::say(format_args!(
            "{} has no NaN, so the gaps are filled; a binding gives their mask",
            archive.dtype()
        ));
    }

    let mut report = Report::default();
    report.input(&origin);
    report.tensor(&extents[..archive.extents().len()], Encoding::plain(dtype, false));
    report.error(archive.rel_error(), false);
    report.fields(json!({ "lossless": archive.is_lossless() }));
    report.output(Some(&output));
    report.conclude(running, Some(&output))
}
