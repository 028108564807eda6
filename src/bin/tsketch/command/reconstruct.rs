//! `tsketch reconstruct`.

use std::path::PathBuf;
use std::str::FromStr;

use clap::ValueEnum;
use tsketch::{Control, DType, Goal};

use super::report::{Report, check_streams};
use crate::element::Encoding;
use crate::failure::{Result, ensure, fail};
use crate::options::Running;
use crate::read;
use crate::terminal::Progress;
use crate::units::{Span, parse_count, parse_rate};
use crate::write::{Format, Output, Reconstruction};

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
    /// The format to write [default: by the file's extension]
    #[arg(long, value_name = "NAME", ignore_case = true)]
    format: Option<Format>,
    /// The element type, such as uint8 or float32; integers are rounded and clamped [default: the input's]
    #[arg(long, value_name = "TYPE", value_parser = DType::from_str)]
    dtype: Option<DType>,
    /// Write slices A up to but without B, counting from 0
    #[arg(long, value_name = "A:B", value_parser = Span::parse)]
    frames: Option<Span>,
    /// Move the tubes back to this axis, as it was given to tsketch approximate
    #[arg(long, value_name = "AXIS", default_value_t = 2, value_parser = clap::value_parser!(u8).range(0..3))]
    tube_axis: u8,
    /// First truncate to this lower rank
    #[arg(short = 'k', long, value_name = "K", value_parser = parse_count, conflicts_with = "tol")]
    rank: Option<usize>,
    /// First truncate to this looser relative error
    #[arg(long, value_name = "T")]
    tol: Option<f64>,
    /// The frames per second of Y4M, such as 30 or 30000/1001 [default: 25]
    #[arg(long, value_name = "RATE", value_parser = parse_rate)]
    fps: Option<[u32; 2]>,
    #[command(flatten)]
    running: Running,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { running, rank, tol, .. } = arguments;
    let output = Output::new(&arguments.output, std::slice::from_ref(&arguments.input))?;
    check_streams(running, Some(&output))?;
    let Some(format) = arguments.format.or(Format::from_str(&output.extension(), true).ok()) else {
        fail!(
            Usage,
            "{}: its name tells no format; end it in .npy, .png, .tif or .y4m, or give --format",
            output.name()
        )
    };
    ensure!(
        format != Format::Tiff || !output.is_stdout(),
        Usage,
        "a TIFF cannot be written to a pipe; name a file"
    );
    ensure!(format == Format::Y4m || arguments.fps.is_none(), Usage, "--fps is for Y4M; leave it out");

    let (origin, mut factors) = read::open_result(&arguments.input)?;
    if rank.is_some() || tol.is_some() {
        let control = Control { threads: running.threads, progress: None };
        factors = factors.truncate(Goal::new(*rank, *tol)?, &control)?;
    }
    // A complex transform makes the result of real data complex.
    let turned_complex = factors.dtype().is_complex() && !factors.source_dtype().is_complex();
    let progress = Progress::new(running.quiet);
    let slices = arguments.frames.unwrap_or_default().within(factors.shape()[2]);
    let reconstruction = Reconstruction {
        factors: &factors,
        slices: slices.map_err(|failure| failure.about(&origin.name))?,
        tube_axis: arguments.tube_axis.into(),
        dtype: arguments.dtype.unwrap_or(if turned_complex {
            factors.dtype()
        } else {
            factors.source_dtype()
        }),
        threads: running.threads,
        progress: &progress,
    };
    reconstruction.check(format).map_err(|failure| failure.about(output.name()))?;
    output.write(|sink| reconstruction.write(format, arguments.fps.unwrap_or([25, 1]), sink))?;

    let mut report = Report::default();
    report.input(&origin);
    report.tensor(reconstruction.shape(), Encoding::plain(reconstruction.dtype, false));
    report.error(factors.rel_error(), factors.is_estimated());
    report.output(Some(&output));
    report.conclude(running, Some(&output))
}
