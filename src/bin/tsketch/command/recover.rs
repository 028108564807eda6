//! `tsketch complete` and `tsketch robust-pca`.

use std::path::PathBuf;
use std::time::Instant;

use serde_json::json;
use tsketch::{Algebra, Array, DType, Missing, Recovered, Recovery};

use super::compress::whole;
use super::report::{Report, check_streams};
use crate::element::{get, is_integer};
use crate::failure::{Failure, Result, ensure, fail};
use crate::memory::Memory;
use crate::options::{Running, Transforms, each_transform, transform_of};
use crate::read::{self, Mark, Selection};
use crate::survey::Survey;
use crate::terminal::{self, Progress};
use crate::units::{parse_count, significant};
use crate::write::{Export, Output, Writing};

const COMPLETE_EXAMPLES: &str = "\
Examples:
  tsketch complete sst.nc -o filled.npy
  tsketch complete cube.npy -o filled.npy --missing -9999
  tsketch complete scratched.png -o mended.png --mask scratches.png";

const ROBUST_PCA_EXAMPLES: &str = "\
Examples:
  tsketch robust-pca speckled.png -o clean.png
  tsketch robust-pca cube.mat -o clean.mat --outliers spikes.mat";

/// Fill the gaps of a tensor
#[derive(clap::Args)]
#[command(after_help = COMPLETE_EXAMPLES)]
pub struct Complete {
    #[command(flatten)]
    shared: Shared,
}

/// Split a tensor into a clean one and sparse outliers
#[derive(clap::Args)]
#[command(after_help = ROBUST_PCA_EXAMPLES)]
pub struct RobustPca {
    /// Where to write the input minus the output; PNG and Y4M get its magnitude
    #[arg(long, value_name = "FILE")]
    outliers: Option<PathBuf>,
    /// What an outlier costs; a lower weight finds more [default: 1 / sqrt(max(m, n)), and over sqrt(p) under dft]
    #[arg(long, value_name = "W", allow_hyphen_values = true)]
    weight: Option<f64>,
    #[command(flatten)]
    shared: Shared,
}

#[derive(clap::Args)]
struct Shared {
    /// A file in a format that tsketch --help lists, a folder of frames, or - for standard input
    input: PathBuf,
    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// An array or a picture that is 1 or white at the gaps, and 0 elsewhere; the same as --missing FILE
    #[arg(long, value_name = "FILE")]
    mask: Option<PathBuf>,
    /// The axes along which neighbours resemble each other, by their names or counting from 0, or none
    /// [default: the data decides]
    #[arg(long, value_name = "A,B,..|none", verbatim_doc_comment)]
    smooth: Option<String>,
    /// dct, dft, u, or a file with a unitary matrix; or one for each tube axis [default: u]
    #[arg(long, value_name = "NAME|FILE", value_parser = Transforms::parse)]
    transform: Option<Transforms>,
    /// Solve the convex problem to this relative change [default: stop when the result stops improving]
    #[arg(long, value_name = "T")]
    tol: Option<f64>,
    /// The most steps [default: 100, and 1000 with --tol]
    #[arg(long, value_name = "N", value_parser = parse_count)]
    max_steps: Option<usize>,
    /// Chooses the entries that the holdout error is measured on
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    writing: Writing,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    running: Running,
}

pub fn complete(Complete { shared }: Complete) -> Result<()> {
    run(shared, false, None, None)
}

pub fn robust_pca(RobustPca { outliers, weight, shared }: RobustPca) -> Result<()> {
    run(shared, true, weight, outliers)
}

fn run(mut arguments: Shared, splits: bool, weight: Option<f64>, outliers: Option<PathBuf>) -> Result<()> {
    arguments.selection = whole(&arguments.selection);
    arguments.selection.missing.extend(arguments.mask.take().map(Mark::Mask));
    let Shared { selection, writing, running, transform, .. } = &arguments;
    let transforms = transform.as_ref().map(Transforms::load).transpose()?.unwrap_or_default();
    let input = read::open_data(&arguments.input, selection, Memory(None), running.threads)?;

    let mut inputs = input.origin.paths.clone();
    inputs.extend(transform.iter().flat_map(Transforms::paths));
    let output = Output::new(&arguments.output, &inputs)?;
    let second = outliers.as_ref().map(|path| Output::new(path, &inputs)).transpose()?;
    let is_same =
        |path: &PathBuf| std::path::absolute(path).ok() == std::path::absolute(&arguments.output).ok();
    ensure!(!outliers.as_ref().is_some_and(is_same), Usage, "-o and --outliers both name {}", output.name());
    [Some(&output), second.as_ref()].into_iter().try_for_each(|output| check_streams(running, output))?;
    let format_of = |output: &Output<'_>| {
        let mut format = writing.format(output)?;
        (format.matrix, format.ycbcr) =
            (input.is_matrix(), input.origin.format == "y4m" && input.names.len() == 4);
        Ok::<_, Failure>(format)
    };
    let (format, second_format) = (format_of(&output)?, second.as_ref().map(format_of).transpose()?);
    if format.ycbcr && !format.is_video() {
        terminal::say("the last axis holds Y, Cb and Cr, not red, green and blue; Y4M keeps that meaning");
    }

    let (mut report, progress) = (Report::default(), Progress::new(running.quiet));
    let (encoding, names, name) = (input.encoding(), input.names.clone(), input.origin.name.clone());
    let smooth = arguments.smooth.as_ref().map(|text| smooth_axes(text, &names)).transpose()?;
    report.input(&input.origin);
    let mut volume = input.load(&progress)?;
    volume.gap = volume.gap.or((!is_integer(volume.dtype)).then_some(f64::NAN));
    let (a, gaps) = (volume.view().tensor()?, Survey::of(volume.view()).gaps);
    if gaps == 0 && !splits {
        terminal::say(format_args!("{name} has no gaps; --missing or --mask can mark some"));
    }

    let (each, show) = (each_transform(&transforms)?, |fraction| progress.show("recovering", fraction));
    let mut options = Recovery::default();
    (options.missing, options.smooth) = (volume.gap.map(Missing::Value), smooth.as_deref());
    options.transform = (!each.is_empty()).then(|| transform_of(&each));
    options.keep_slice_axes = selection.slice_axes.is_some();
    (options.weight, options.tol, options.max_steps) = (weight, arguments.tol, arguments.max_steps);
    (options.seed, options.control) = (arguments.seed, running.control(&show));
    // A complex transform makes the result of real data complex.
    let own = Algebra::new(options.transform.unwrap_or_default()).result_dtype(&[a.dtype()]);
    let dtype = writing.dtype.unwrap_or(if own.is_complex() { own } else { encoding.dtype });
    format.check(a.axes(), dtype)?;
    second_format
        .map_or(Ok(()), |format| format.check(a.axes(), if format.holds_nan() { own } else { dtype }))?;
    let start = Instant::now();
    let found = if splits { tsketch::robust_pca(a, &options) } else { tsketch::complete(a, &options) }?;
    let seconds = start.elapsed().as_secs_f64();

    Export::of_array(&found.tensor, dtype).write(format, &output, &progress)?;
    if let (Some(rest), Some(to), Some(format)) = (&found.outliers, &second, second_format) {
        let magnitudes = (!format.holds_nan()).then(|| magnitudes(rest)).transpose()?;
        let export =
            magnitudes.as_ref().map_or(Export::of_array(rest, own), |array| Export::of_array(array, dtype));
        export.write(format, to, &progress)?;
    }

    report.tensor(a.axes().extents(), encoding);
    report.axes(a.axes().with_slice_axes(found.slice_axes)?, &names);
    report.gaps(gaps, a.count());
    tell_of_solver(&mut report, &found, &names, seconds);
    report.output(Some(&output));
    report.fields(json!({ "outliers": second.as_ref().map(Output::name) }));
    report.conclude(running, Some(second.as_ref().filter(|second| second.is_stdout()).unwrap_or(&output)))
}

/// The axes that `--smooth` names, among those with these `names`, which may be empty.
fn smooth_axes(text: &str, names: &[String]) -> Result<Vec<usize>> {
    let find = |word: &str| {
        let named = || names.iter().position(|name| name == word);
        let Some(axis) = word.parse().ok().filter(|&axis| axis < names.len()).or_else(named) else {
            fail!(
                Usage,
                "--smooth is {text}; give none, or axes from 0 to {} or their names",
                names.len() - 1
            )
        };
        Ok(axis)
    };
    text.split(',').map(str::trim).filter(|word| !["", "none"].contains(word)).map(find).collect()
}

fn magnitudes(array: &Array) -> Result<Array> {
    let mut result = Array::zeros_nd(DType::Float64, array.axes())?;
    for (to, from) in
        result.bytes_mut().as_chunks_mut().0.iter_mut().zip(array.bytes().chunks(array.dtype().size()))
    {
        *to = get(array.dtype(), from).abs().to_ne_bytes();
    }
    Ok(result)
}

fn tell_of_solver(report: &mut Report, found: &Recovered, names: &[String], seconds: f64) {
    let Recovered { steps, converged, holdout_error, smooth, .. } = found;
    let name =
        |&axis: &usize| names.get(axis).filter(|name| !name.is_empty()).cloned().unwrap_or(axis.to_string());
    let axes: Vec<String> = smooth.iter().map(name).collect();
    report.row(
        "smooth",
        if axes.is_empty() { "along no axis".into() } else { format!("along {}", axes.join(", ")) },
    );
    report.row("steps", format!("{steps}, in {seconds:.3} s"));
    if let Some(error) = holdout_error {
        report.row("error", format!("{} relative, on entries that were held out", significant(*error)));
    }
    if !converged {
        terminal::say(format_args!(
            "the solver stopped after {steps} steps, before it converged; raise --max-steps"
        ));
    }
    report.fields(json!({
        "smooth": smooth,
        "steps": steps,
        "converged": converged,
        "holdout_error": holdout_error,
        "seconds": seconds,
    }));
}
