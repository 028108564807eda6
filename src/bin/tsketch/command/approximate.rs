//! `tsketch approximate`.

use std::path::PathBuf;
use std::time::Instant;

use serde_json::json;
use tsketch::PilotKind;

use super::report::{Report, check_streams, mark, numbers, psnr};
use crate::failure::Result;
use crate::memory::Memory;
use crate::options::{Running, Tuning, each_transform, pilot_of, transform_of};
use crate::read::{self, Selection};
use crate::route::{Job, Outcome};
use crate::terminal::{self, Progress};
use crate::units::{Size, parse_bytes, parse_count, product, significant};
use crate::write::Output;

const EXAMPLES: &str = "\
Examples:
  tsketch approximate photo.jpg -o photo.npz --rank 50
  tsketch approximate cube.mat -o cube.npz --tol 0.01 --variable radiance
  tsketch approximate sst.nc -o sst.npz --tol 0.01 --slice-axes lat,lon
  tsketch approximate huge.npy -o huge.npz --rank 40 --memory 2G
  ffmpeg -i clip.mp4 -f yuv4mpegpipe - | tsketch approximate - -o clip.npz --rank 30 --method two-sided";

/// Approximate a tensor by one of low tubal rank, and tell how near it is
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, group = clap::ArgGroup::new("goal").required(true))]
pub struct Arguments {
    /// A file in a format that tsketch --help lists, a folder of frames, or - for standard input
    input: PathBuf,
    /// Where to save the factors; without it only the summary is printed
    #[arg(short, long, value_name = "OUT.npz")]
    output: Option<PathBuf>,
    /// The rank of every slice
    #[arg(short = 'k', long, value_name = "K", value_parser = parse_count, group = "goal")]
    rank: Option<usize>,
    /// The relative error to meet, with a rank of its own for each slice; for auto and t-svd
    #[arg(long, value_name = "T", group = "goal")]
    tol: Option<f64>,
    /// Stay within this much memory, such as 2G, by reading the input in pieces if need be
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    memory: Option<usize>,
    /// Measure the error where the method only estimates it, even on a large input
    #[arg(long)]
    measure: bool,
    #[command(flatten)]
    tuning: Tuning,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    running: Running,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let (Arguments { tuning, running, .. }, start) = (arguments, Instant::now());
    let progress = Progress::new(running.quiet);
    let show = |fraction| progress.show("approximating", fraction);
    let options = tuning.checked(arguments.rank, arguments.tol)?.control(running.control(&show));
    let transforms = tuning.transform.load()?;
    let each = each_transform(&transforms)?;
    let pilot = tuning.pilot.as_ref().map(|pilot| pilot.load(PilotKind::Matrix)).transpose()?;
    let mut options = options.transform(transform_of(&each));
    options.pilot = pilot.as_ref().map(pilot_of).transpose()?;

    let matrices =
        transforms.iter().map(|transform| &transform.1).chain(pilot.as_ref().map(|pilot| &pilot.1)).flatten();
    let held: usize = matrices.map(|matrix| matrix.bytes.len()).sum();
    let memory = Memory(arguments.memory).less(held);
    let input = read::open_data(&arguments.input, &arguments.selection, memory, running.threads)?;
    let mut inputs = input.origin.paths.clone();
    inputs.extend(tuning.transform.paths().chain(tuning.pilot.as_ref().and_then(|pilot| pilot.path())));
    let output = arguments.output.as_ref().map(|path| Output::new(path, &inputs)).transpose()?;
    check_streams(running, output.as_ref())?;

    let (mut report, encoding, length) = (Report::default(), input.encoding(), input.origin.length);
    let names = input.names.clone();
    report.input(&input.origin);
    let outcome = Job { options, memory, measure: arguments.measure, progress: &progress }.run(input)?;
    let Outcome { factors, route, time, .. } = &outcome;
    output.as_ref().map_or(Ok(()), |output| output.save(factors))?;

    let bytes = report.tensor(factors.axes().extents(), encoding);
    report.axes(factors.axes(), &names);
    report.gaps(outcome.seen.gaps, product(&factors.shape()));
    let how = if *route == "memory" { "" } else { ", read in pieces" };
    report.row("method", format!("{}{how}", tuning.method));
    let stored_bytes = report.factors(factors);
    quality(&mut report, &outcome);
    let rounded = outcome.rounded.map(|rounded| rounded.rel_error());
    if let Some(error) = rounded.filter(|&error| Some(error) > arguments.tol) {
        terminal::say(format_args!(
            "rounding to {}, as reconstruct does, raises the error to {}, which exceeds --tol; \
             give reconstruct --dtype float32, or give a lower --tol",
            factors.source_dtype(),
            significant(error)
        ));
    }
    let (seconds, total) = (time.as_secs_f64(), start.elapsed().as_secs_f64());
    report.row("time", format!("{seconds:.3} s; {total:.3} s with reading and writing"));
    report.output(output.as_ref());

    let larger = match length {
        _ if factors.stored() > numbers(&factors.shape(), encoding.dtype) => {
            Some("in numbers and in bytes".into())
        }
        _ if stored_bytes > bytes => {
            Some(format!("in bytes: {} against {}", Size(stored_bytes), Size(bytes)))
        }
        Some(length) if stored_bytes > length => {
            Some(format!("file: {} against {}", Size(stored_bytes), Size(length)))
        }
        _ => None,
    };
    if let Some(how) = &larger {
        report.row(
            "note",
            format!("the factors are larger than the input {how}; tsketch compress makes a small archive"),
        );
    }
    report.fields(json!({
        "method": tuning.method.name(),
        "route": route,
        "rounded_error": rounded,
        "seconds": seconds,
        "total_seconds": total,
        "larger_than_input": larger.is_some(),
    }));
    report.conclude(running, output.as_ref())
}

fn quality(report: &mut Report, Outcome { factors, seen, measured, .. }: &Outcome) {
    let (peak, count) = (seen.peak(), product(&factors.shape()) - seen.gaps);
    let (rel_error, psnr) = match measured {
        Some(measured) => (measured.rel_error(), measured.psnr()),
        None => (factors.rel_error(), psnr(peak, factors.norm(), count, factors.rel_error())),
    };
    let estimated = factors.is_estimated() && measured.is_none();
    report.error(rel_error, estimated);
    report.row("PSNR", format!("{psnr:.2} dB{}", mark(estimated)));
    report.fields(json!({ "psnr": psnr, "peak": peak }));
}
