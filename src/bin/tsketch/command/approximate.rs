//! `tsketch approximate`.

use std::path::PathBuf;
use std::time::Instant;

use serde_json::json;
use tsketch::{PilotKind, TransformKind};

use super::report::{Report, check_streams, mark, numbers, psnr};
use crate::failure::Result;
use crate::options::{Running, Tuning, pilot_of, transform_of};
use crate::read::{self, Selection};
use crate::route::{Job, Outcome};
use crate::terminal::Progress;
use crate::units::{Size, parse_bytes, parse_count};
use crate::volume::Memory;
use crate::write::Output;

const EXAMPLES: &str = "\
Examples:
  tsketch approximate photo.jpg -o photo.npz --rank 50
  tsketch approximate cube.mat -o cube.npz --tol 0.01 --variable radiance
  tsketch approximate huge.npy -o huge.npz --rank 40 --memory 2G
  ffmpeg -i clip.mp4 -f yuv4mpegpipe - | tsketch approximate - -o clip.npz --rank 30 --method two-sided";

/// Approximate a tensor by one of low tubal rank, and tell how near it is
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, group = clap::ArgGroup::new("goal").required(true))]
pub struct Arguments {
    /// .npy, .npz, .mat, PNG, JPEG, TIFF, Y4M, raw YUV, a folder of frames, or - for standard input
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
    let transform = tuning.transform.load(TransformKind::Matrix)?;
    let pilot = tuning.pilot.as_ref().map(|pilot| pilot.load(PilotKind::Matrix)).transpose()?;
    let mut options = options.transform(transform_of(&transform)?);
    options.pilot = pilot.as_ref().map(pilot_of).transpose()?;

    let matrices = [&transform.1].into_iter().chain(pilot.as_ref().map(|pilot| &pilot.1)).flatten();
    let held: usize = matrices.map(|matrix| matrix.bytes.len()).sum();
    let memory = Memory(arguments.memory.map(|cap| cap.saturating_sub(held)));
    let input = read::open_data(&arguments.input, &arguments.selection, memory)?;
    let mut inputs = input.origin.paths.clone();
    inputs.extend(
        tuning.transform.path().into_iter().chain(tuning.pilot.as_ref().and_then(|pilot| pilot.path())),
    );
    let output = arguments.output.as_ref().map(|path| Output::new(path, &inputs)).transpose()?;
    check_streams(running, output.as_ref())?;

    let (mut report, encoding, length) = (Report::default(), input.encoding(), input.origin.length);
    report.input(&input.origin);
    let outcome = Job { options, memory, measure: arguments.measure, progress: &progress }.run(input)?;
    let Outcome { factors, route, time, .. } = &outcome;
    output.as_ref().map_or(Ok(()), |output| output.save(factors))?;

    let bytes = report.tensor(factors.shape(), encoding);
    let how = if *route == "memory" { "" } else { ", read in pieces" };
    report.row("method", format!("{}{how}", tuning.method));
    let stored_bytes = report.factors(factors);
    quality(&mut report, &outcome);
    let (seconds, total) = (time.as_secs_f64(), start.elapsed().as_secs_f64());
    report.row("time", format!("{seconds:.3} s; {total:.3} s with reading and writing"));
    report.output(output.as_ref());

    let larger = match length {
        _ if factors.stored() > numbers(factors.shape(), encoding.dtype) => {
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
        report.row("note", format!("the factors are larger than the input {how}"));
    }
    report.fields(json!({
        "method": tuning.method.name(),
        "route": route,
        "seconds": seconds,
        "total_seconds": total,
        "larger_than_input": larger.is_some(),
    }));
    report.conclude(running, output.as_ref())
}

fn quality(report: &mut Report, Outcome { factors, peak, measured, .. }: &Outcome) {
    let (rel_error, psnr) = match measured {
        Some(measured) => (measured.rel_error(), measured.psnr()),
        None => (factors.rel_error(), psnr(*peak, factors.norm(), factors.shape(), factors.rel_error())),
    };
    let estimated = factors.is_estimated() && measured.is_none();
    report.error(rel_error, estimated);
    report.row("PSNR", format!("{psnr:.2} dB{}", mark(estimated)));
    report.fields(json!({ "psnr": psnr, "peak": peak }));
}
