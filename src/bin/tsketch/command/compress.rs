//! `tsketch compress`.

use std::path::PathBuf;
use std::time::Instant;

use serde_json::json;
use tsketch::{Compression, Goal, Options, Transform};

use super::report::{Report, check_streams};
use crate::failure::Result;
use crate::memory::Memory;
use crate::options::{Running, Transforms, each_transform, transform_of};
use crate::read::{self, Selection};
use crate::route::Job;
use crate::terminal::Progress;
use crate::units::{parse_bytes, significant};
use crate::write::Output;

/// The note in an archive whose last axis holds the planes of a Y4M video.
pub const YCBCR: &[u8] = b"colour=ycbcr";

const EXAMPLES: &str = "\
Examples:
  tsketch compress cube.npy -o cube.tsk --tol 0.01
  tsketch compress sst.nc -o sst.tsk --tol 0.001 --variable sst --slice-axes lat,lon
  tsketch compress huge.npy -o huge.tsk --tol 0.02 --memory 2G";

/// Make a compact archive of a tensor, with its colour and all its axes
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Any input of tsketch approximate
    input: PathBuf,
    /// The archive to write, or - for standard output
    #[arg(short, long, value_name = "OUT.tsk")]
    output: PathBuf,
    /// The relative error to meet; a root mean square, which bounds no single entry
    #[arg(long, value_name = "T")]
    tol: f64,
    /// What multiplies each tube: u, dct, dft, or a file with a unitary matrix; or one for each tube axis
    #[arg(long, value_name = "NAME|FILE", default_value = "u", value_parser = Transforms::parse)]
    transform: Transforms,
    /// The seed of the random matrices
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Stay within this much memory, such as 2G, by reading the input in passes if need be
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    memory: Option<usize>,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    running: Running,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let (Arguments { running, tol, .. }, start) = (arguments, Instant::now());
    Goal::new(None, Some(*tol))?;
    let progress = Progress::new(running.quiet);
    let show = |fraction| progress.show("compressing", fraction);
    let transforms = arguments.transform.load()?;
    let each = each_transform(&transforms)?;
    let memory = Memory(arguments.memory);
    let input = read::open_data(&arguments.input, &whole(&arguments.selection), memory, running.threads)?;
    let inputs: Vec<_> = input.origin.paths.iter().cloned().chain(arguments.transform.paths()).collect();
    let output = Output::new(&arguments.output, &inputs)?;
    check_streams(running, Some(&output))?;

    let mut compression = Compression::new(*tol);
    (compression.transform, compression.seed) = (transform_of(&each), arguments.seed);
    (compression.matrix, compression.control) = (input.is_matrix(), running.control(&show));
    if input.origin.format == "y4m" && input.names.len() == 4 {
        compression.note = YCBCR;
    }
    let (mut report, encoding, names) = (Report::default(), input.encoding(), input.names.clone());
    report.input(&input.origin);
    // Along a longer axis the library takes the DCT, and needs no memory for a matrix.
    let mut tubes =
        input.shape().into_iter().enumerate().filter(|(axis, _)| !input.slice_axes.contains(axis));
    let is_long = tubes.any(|(_, extent)| extent > Compression::LONGEST_U);
    let planned = if is_long && matches!(compression.transform, Transform::U) {
        Transform::Dct
    } else {
        compression.transform
    };
    let options = Options::with_tol(*tol).transform(planned).control(compression.control);
    let job = Job { options, memory, measure: false, progress: &progress };
    let (axes, route, written) = job.compress(input, compression, &output)?;

    let bytes = report.tensor(&axes.extents()[..axes.order() - usize::from(compression.matrix)], encoding);
    report.axes(axes, &names);
    report.gaps(written.gaps, axes.extents().iter().product());
    let (ratio, seconds) = (bytes as f64 / written.bytes as f64, start.elapsed().as_secs_f64());
    let how = if written.lossless { "without loss" } else { "as rounded factors" };
    report.row("stored", format!("{how}{}", if route == "memory" { "" } else { ", read in pieces" }));
    report.error(written.rel_error, false);
    report.row("ratio", format!("{} to 1", significant(ratio)));
    report.row("time", format!("{seconds:.3} s"));
    report.output(Some(&output));
    report.fields(
        json!({ "lossless": written.lossless, "ratio": ratio, "route": route, "total_seconds": seconds }),
    );
    report.conclude(running, Some(&output))
}

/// The selection under which an output gives back the input's own axes, in their own order.
pub fn whole(given: &Selection) -> Selection {
    let others = given.tube_axis.map(|tube| [u8::from(tube == 0), 1 + u8::from(tube < 2)]);
    let slice_axes = given.slice_axes.clone().or(others.map(|axes| axes.map(|axis| axis.to_string())));
    Selection { all_axes: true, everything: true, tube_axis: None, slice_axes, ..given.clone() }
}
